"""The options of an estimate: records that hold them, and types that pass them on."""

import difflib
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from .._utils.checks import check_option, check_positive
from .._utils.messages import listing
from .._utils.wording import option
from ..measures.frequencies import Band, Frequencies, as_frequencies, make_bands
from ..measures.wavelets import HALF_OCTAVE
from ..results.edges import IndicesLike
from ..results.methods import METHODS, Method
from ..source.options import FilterKeywords

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")

Bands = Mapping[str, tuple[float, float]]
Mode = Literal["fourier", "multitaper", "cwt_morlet"]
Components = Literal["first", "all"]
Detrend = Literal["constant", "linear"] | None
PacKind = Literal["asb", "bispectrum", "canolty", "tort", "ozkurt"]
Normalize = bool | Literal["roiconnect"]

# Names for one thing, here and in other packages. A function takes one of each group.
_SYNONYMS = (
    {"n_surrogates", "n_permutations", "n_bootstraps"},
    {"freqs", "cwt_freqs"},
    {"n_cycles", "cwt_n_cycles"},
    {"random_state", "seed"},
)


@dataclass(frozen=True)
class Selection:
    """Which pairs and times are measured, and in segments of what length."""

    indices: IndicesLike | None = None
    tmin: float | None = None
    tmax: float | None = None
    duration: float | None = None
    remove_evoked: bool = False

    @property
    def keeps_everything(self) -> bool:
        """Whether all pairs are measured, on the epochs as they are."""
        limits = (self.indices, self.tmin, self.tmax, self.duration)
        return all(limit is None for limit in limits)


@dataclass(frozen=True)
class Splitting:
    """The sliding windows and the snippets that each get an estimate of their own."""

    window: float | None = None
    step: float | None = None
    snippet: float | None = None
    average_snippets: bool = True
    jackknife: bool = False  # one value per epoch

    def __post_init__(self) -> None:
        check_option("jackknife", self.jackknife, (True, False))
        if self.jackknife and self.snippet is not None:
            raise ValueError(
                "jackknife=True gives one value per epoch, and snippet= one per group "
                "of epochs. Pass only one of them."
            )

    @property
    def splits(self) -> bool:
        """Whether windows or snippets are asked for."""
        return self.window is not None or self.snippet is not None


@dataclass(frozen=True)
class SpectralOptions:
    """The frequencies and the transform of a method of `roi_connect`."""

    fmin: Frequencies | None = None
    fmax: Frequencies | None = None
    faverage: bool = False
    freqs: Frequencies | None = None
    bands: Bands | None = None
    mode: Mode = "fourier"
    components: Components = "first"
    detrend: Detrend = None
    n_fft: int | None = None
    mt_bandwidth: float | None = None
    n_cycles: float = HALF_OCTAVE
    gc_n_lags: int | None = None
    gc_fmax: float | None = None
    # The names of the options that the user passed; a recipe leaves these alone.
    given: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        check_option("mode", self.mode, get_args(Mode))
        check_option("components", self.components, get_args(Components))
        check_option("detrend", self.detrend, (None, "constant", "linear"))
        check_option("faverage", self.faverage, (True, False))
        check_positive("n_cycles", self.n_cycles)
        if self.freqs is not None:
            as_frequencies("freqs", self.freqs)
        self.requested_bands()  # refuses edges that make no band

    def requested_bands(self) -> list[Band]:
        """Return the bands of ``bands``, or of ``fmin`` and ``fmax``."""
        return make_bands(self.fmin, self.fmax, self.bands)

    @property
    def averaged(self) -> bool:
        """Whether each band gives one column."""
        return bool(self.faverage) or self.bands is not None

    def check_bandwidth(self, is_tuned: bool) -> None:
        """Refuse a bandwidth without tapers; the tuned recipe brings its own."""
        has_tapers = self.mode == "multitaper" or (
            is_tuned and "mode" not in self.given
        )
        if self.mt_bandwidth is not None and not has_tapers:
            raise ValueError(
                "mt_bandwidth needs mode='multitaper'. Pass both or neither."
            )

    def for_method(self, method: Method) -> "SpectralOptions":
        """Return the options as a method takes them, and refuse those it cannot."""
        if method.family == "var" and self.mode == "cwt_morlet":
            raise ValueError(
                f"{method.name} needs the whole spectrum on an even grid. Use "
                "mode='fourier' or 'multitaper'."
            )
        if method.polar and self.components == "all":
            raise ValueError(
                f"The sign of {method.name} depends on each component's polarity, so a "
                "mean over components has no meaning. Use components='first'."
            )
        if method.joint and self.components == "all":
            raise ValueError(
                f"{method.name} takes one signal per region. Use components='first'."
            )
        if not method.sums_band:
            return self
        if self.mode == "cwt_morlet" or self.freqs is not None:
            raise ValueError(
                f"{method.name} follows the phase from each Fourier bin to the next. "
                "Leave out freqs=, and use mode='fourier' or 'multitaper'."
            )
        if any(None in (band.low, band.high) for band in self.requested_bands()):
            raise ValueError(
                f"{method.name} is the slope of the phase across a band, so it needs "
                f"one. Give {option('bands')}, or both {option('fmin')} and "
                f"{option('fmax')}."
            )
        return replace(self, faverage=True)


@dataclass(frozen=True)
class PacOptions:
    """The frequencies and the measure of `pac_asb` and `comodulogram`."""

    f_phase: Frequencies
    f_amp: Frequencies
    as_bands: bool  # whether two frequencies are a band's edges, and not a grid
    kind: PacKind = "asb"
    normalize: Normalize = True
    components: Components = "first"
    orthogonalize: bool = False

    def __post_init__(self) -> None:
        check_option("method", self.kind, get_args(PacKind))
        check_option("normalize", self.normalize, (True, False, "roiconnect"))
        check_option("components", self.components, get_args(Components))
        check_option("orthogonalize", self.orthogonalize, (True, False))

    @property
    def method(self) -> Method:
        """The measure's row in the table of methods."""
        return METHODS[f"pac_{self.kind}"]


class _SharedKeywords(FilterKeywords, total=False):
    indices: IndicesLike | None
    tmin: float | None
    tmax: float | None
    duration: float | None
    remove_evoked: bool
    components: Components


class ConnectKeywords(_SharedKeywords, total=False):
    """The options of `roi_connect`, for a function that passes them on."""

    fmin: Frequencies | None
    fmax: Frequencies | None
    faverage: bool
    freqs: Frequencies | None
    bands: Bands | None
    mode: Mode
    detrend: Detrend
    n_fft: int | None
    mt_bandwidth: float | None
    n_cycles: float
    gc_n_lags: int | None
    gc_fmax: float | None
    window: float | None
    step: float | None
    snippet: float | None
    average_snippets: bool


class PacKeywords(_SharedKeywords, total=False):
    """The options of phase-amplitude coupling, for a function that passes them on."""

    f_phase: Frequencies
    f_amp: Frequencies
    antisymmetrize: bool
    normalize: Normalize
    orthogonalize: bool


class MeasureKeywords(ConnectKeywords, PacKeywords, total=False):
    """The options of any measure."""


def record_from(record: type[Record], keywords: Mapping[str, object]) -> Record:
    """Fill a record with those of the keywords that are its fields."""
    names = [field.name for field in fields(record)]
    return record(**{name: keywords[name] for name in names if name in keywords})


def check_keywords(
    function: Callable[..., object],
    keywords: Collection[str],
    passed_on: type = FilterKeywords,
) -> None:
    """Refuse an unknown keyword, with an answer that names the function's options.

    ``passed_on`` is the TypedDict of what the function takes beside its parameters.
    """
    accepted = list(passed_on.__annotations__)
    unknown = sorted(set(keywords) - set(accepted))
    if not unknown:
        return
    own = [
        name
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty
    ]
    of_activity = [name for name in accepted if name in FilterKeywords.__annotations__]
    of_measure = [name for name in accepted if name not in of_activity]
    sentences = [f"Unknown argument {listing(unknown)} for {function.__name__}()."]
    sentences += [_hint(name, own + accepted) for name in unknown]
    sentences.append(f"Its own options are {', '.join(own)}.")
    if of_measure:
        sentences.append(f"It also takes {', '.join(of_measure)}.")
    sentences.append(
        f"These are passed on to roi_activity(): {', '.join(of_activity)}."
    )
    raise TypeError(" ".join(filter(None, sentences)))


def _hint(name: str, known: list[str]) -> str:
    """Return a sentence that points to the option that was probably meant, or none."""
    for group in _SYNONYMS:
        if name in group:
            ours = sorted(group.intersection(known))
            return f"Pass {ours[0]}= instead of {name}=." if ours else ""
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
    return f"Did you mean {close[0]}=?" if close else ""
