"""The options that `run_recording` and `run_cohort` share."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Literal, Self, TypedDict, TypeVar, get_args

import numpy as np

from .._utils.checks import check_count, check_number, check_option, check_positive
from .._utils.files import PathLike, to_json
from .._utils.messages import listing
from .._utils.wording import label, option
from ..connect.options import SpectralOptions
from ..head.channels import UNITS
from ..measures.frequencies import as_frequencies, make_bands
from ..quality.clean import import_cleaners
from ..results.methods import METHODS
from ..source.aggregate import Aggregation
from ..source.options import ActivityKeywords, ActivityOptions, Recipe
from ..source.recipes import RECIPES

T = TypeVar("T")
ChannelType = Literal["eeg", "meg", "mag", "grad"]
InverseName = Literal["lcmv", "eloreta", "champagne"]
MergeName = Literal["lobes", "yeo7", "yeo17"]
Auto = Literal["auto"]

DEFAULT_METHODS = ("mim", "trgc", "aec")
CHANNEL_TYPES = get_args(ChannelType)
MERGES = get_args(MergeName)
INVERSES = get_args(InverseName)
# These options may name a file, and in a cohort one file per subject.
FILE_OPTIONS = ("forward", "atlas", "atlas_names", "noise_cov", "positions")
PATH_OPTIONS = (*FILE_OPTIONS, "subjects_dir")


class RunKeywords(TypedDict, total=False):
    """The options as a caller may spell them; `run_recording` describes each."""

    method: str | Sequence[str] | None
    bands: Mapping[str, tuple[float, float]] | None
    fmin: float | None
    fmax: float | None
    f_phase: float | tuple[float, float] | None
    f_amp: float | tuple[float, float] | None
    localize: tuple[float, float] | None
    test: bool
    n_surrogates: int | None
    conditions: str | Sequence[str] | None
    equalize: bool
    tmin: float | None
    tmax: float | None
    duration: float | None
    snippet: float | None
    remove_evoked: bool
    gc_fmax: float | None
    gc_n_lags: int | None
    ch_type: ChannelType | None
    bads: str | Sequence[str] | None
    align: float | Literal["auto", "off"] | None
    highpass: float | Auto | None
    notch: float | Sequence[float] | Auto | None
    resample: float | None
    clean: bool
    reject: Mapping[str, float] | None
    forward: PathLike | None
    atlas: PathLike
    atlas_names: PathLike | None
    subjects_dir: PathLike | None
    positions: PathLike
    noise_cov: PathLike | None
    merge: MergeName | Mapping[str, Sequence[str]] | None
    regions: str | Sequence[str] | None
    recipe: Recipe | None
    inverse: InverseName
    n_components: int | float | None
    reg: float | None
    report: bool
    save_activity: bool
    random_state: int


@dataclass(frozen=True)
class RunSettings:
    """What to compute for one recording, with each value in one spelling."""

    method: list[str] | None = None  # None lets default measures fail with a warning
    bands: Mapping[str, tuple[float, float]] | None = None
    fmin: float | None = None
    fmax: float | None = None
    f_phase: float | tuple[float, float] | None = None
    f_amp: float | tuple[float, float] | None = None
    localize: tuple[float, float] | None = None
    test: bool = False
    n_surrogates: int | None = None
    conditions: list[str] | None = None
    equalize: bool = False
    tmin: float | None = None
    tmax: float | None = None
    duration: float | None = None
    snippet: float | None = None
    remove_evoked: bool = False
    gc_fmax: float | None = None
    gc_n_lags: int | None = None
    ch_type: ChannelType | None = None
    bads: list[str] | None = None
    align: float | Auto | None = "auto"  # in seconds
    highpass: float | Auto | None = "auto"
    notch: list[float] | Auto | None = "auto"
    resample: float | None = None
    clean: bool = False
    reject: Mapping[str, float] | None = None
    forward: str | None = None
    atlas: str = "aparc"
    atlas_names: str | None = None
    subjects_dir: str | None = None
    positions: str = "auto"
    noise_cov: str | None = None
    merge: MergeName | Mapping[str, Sequence[str]] | None = None
    regions: list[str] | None = None
    recipe: Recipe | None = None
    inverse: InverseName = "lcmv"
    n_components: int | float | None = None  # None is the default, or the recipe's
    reg: float | None = None
    report: bool = True
    save_activity: bool = False
    random_state: int = 0

    @classmethod
    def checked(cls, keywords: Mapping[str, object]) -> Self:
        """Validate a caller's keywords, before any file is read."""
        known = [field.name for field in fields(cls)]
        if unknown := sorted(set(keywords) - set(known)):
            raise TypeError(
                f"Unknown option {listing(unknown)}. Choose from {listing(known, 50)}."
            )
        given = cls(**keywords)  # type: ignore[arg-type]
        settings = replace(
            given,
            method=_method_list(given.method),
            conditions=_names(given.conditions),
            bads=_names(given.bads),
            regions=as_list(given.regions) or None,
            align=_alignment(given.align),
            highpass=_highpass(given.highpass),
            notch=_notches(given.notch),
        )
        settings = settings.with_paths(
            {name: _path_or_name(name, getattr(given, name)) for name in PATH_OPTIONS}
        )
        settings._check_measures()
        settings._check_times()
        settings._check_preparation()
        settings._check_head()
        return settings

    @property
    def methods(self) -> list[str]:
        """The measures to compute."""
        return self.method or list(DEFAULT_METHODS)

    @property
    def given_for_filter(self) -> ActivityKeywords:
        """The options that a recipe would choose, as far as they were given."""
        given: ActivityKeywords = {}
        if self.n_components is not None:
            given["n_components"] = self.n_components
        if self.reg is not None:
            given["reg"] = self.reg
        return given

    def with_paths(self, paths: Mapping[str, str | None]) -> Self:
        """Return the settings with other values for some of `PATH_OPTIONS`."""
        return replace(self, **paths)  # type: ignore[arg-type]

    def record(self) -> dict[str, object]:
        """Return the settings as they are stored in JSON."""
        stored = asdict(self) | {"method": self.methods}
        if self.recipe != "tuned":  # which chooses these anew for each recording
            stored["n_components"] = ActivityOptions.n_components
            stored["reg"] = ActivityOptions.reg
            stored |= self.given_for_filter
        if self.bands:  # as a list, because their order counts
            stored["bands"] = [[name, *edges] for name, edges in self.bands.items()]
        return json.loads(to_json(stored))

    def _check_measures(self) -> None:
        for name in ("fmin", "fmax", "gc_fmax"):
            if getattr(self, name) is not None:
                check_number(label(name), getattr(self, name))
        make_bands(self.fmin, self.fmax, self.bands)
        for name in self.methods:
            if METHODS[name].sums_band:  # the default range is no band of the user's
                spectral = SpectralOptions(self.fmin, self.fmax, bands=self.bands)
                spectral.for_method(METHODS[name])
        if self.gc_n_lags is not None:
            check_count(label("gc_n_lags"), self.gc_n_lags)
        wants_pac = "pac_asb" in self.methods
        if any((freq is not None) != wants_pac for freq in (self.f_phase, self.f_amp)):
            raise ValueError(
                f"The method pac_asb and the options {option('f_phase')} and "
                f"{option('f_amp')} need each other. Give all three, or none."
            )
        if self.localize is not None:
            if np.shape(self.localize) != (2,):
                raise ValueError(
                    f"localize must be a band such as (8, 13), got {self.localize!r}."
                )
            make_bands(*self.localize)
        check_option("test", self.test, (True, False))
        if self.n_surrogates is not None:
            check_count(label("n_surrogates"), self.n_surrogates)
            if not self.test:
                raise ValueError(
                    f"{label('n_surrogates')} belongs to the surrogate test. Add "
                    f"{option('test', True)}, or leave it out."
                )
        check_count(label("random_state"), self.random_state, 0)

    def _check_times(self) -> None:
        for name in ("duration", "snippet"):
            if getattr(self, name) is not None:
                check_positive(label(name), getattr(self, name))
        start = -np.inf if self.tmin is None else check_number(label("tmin"), self.tmin)
        if self.tmax is not None and check_number(label("tmax"), self.tmax) <= start:
            raise ValueError(
                f"{option('tmax', self.tmax)} must lie after {option('tmin', start)}."
            )

    def _check_preparation(self) -> None:
        check_option("ch_type", self.ch_type, (None, *CHANNEL_TYPES))
        check_option("clean", self.clean, (True, False))
        if self.clean:
            import_cleaners()
        if self.resample is not None:
            check_positive(label("resample"), self.resample)
        if not isinstance(self.reject, Mapping | None):
            raise TypeError(
                f"reject must be a dict such as {{'eeg': 150e-6}}, got {self.reject!r}."
            )
        for kind, limit in (self.reject or {}).items():
            check_option("channel type in reject", kind, list(UNITS))
            check_positive("The limit of reject", limit)

    def _check_head(self) -> None:
        check_option("inverse", self.inverse, INVERSES)
        check_option("recipe", self.recipe, (None, *RECIPES))
        if self.n_components is not None:
            Aggregation.checked("pca", self.n_components)
        if self.reg is not None:
            check_number(label("reg"), self.reg)


def method_names() -> list[str]:
    """Return the measures that can be asked for."""
    names = [method.name for method in METHODS.values() if method.in_roi_connect]
    return [*names, "pac_asb"]


def as_list(value: T | Iterable[T] | None) -> list[T]:
    """Return one item, several or None as a list."""
    if value is None:
        return []
    if isinstance(value, str) or not np.iterable(value):
        return [value]  # type: ignore[list-item]
    return list(value)


def is_path(name: str, value: PathLike) -> bool:
    """Return whether an option's value is a file rather than a name like "aparc"."""
    if name not in ("atlas", "positions") or not isinstance(value, str):
        return True
    return Path(value).name != value or "{" in value or Path(value).is_file()


def _is_word(value: object, word: str) -> bool:
    return isinstance(value, str) and value == word  # it may be an array


def _names(value: object) -> list[str] | None:
    return list(dict.fromkeys(map(str, as_list(value)))) or None


def _method_list(value: object) -> list[str] | None:
    if value is None:
        return None
    names = [str(name).lower() for name in as_list(value)]
    for name in names or [""]:
        check_option("method", name, method_names())
    return list(dict.fromkeys(names))


def _alignment(value: object) -> float | Auto | None:
    if _is_word(value, "auto"):
        return "auto"
    if value is None or value is False or _is_word(value, "off"):
        return None
    if isinstance(value, str | bool):
        raise ValueError(
            "align must be 'auto', 'off' or the time in seconds that the amplifier "
            f"takes for all channels, got {value!r}."
        )
    return check_number(label("align"), value) or None


def _highpass(value: object) -> float | Auto | None:
    if _is_word(value, "auto"):
        return "auto"
    return check_positive(label("highpass"), value) if value else None


def _notches(value: object) -> list[float] | Auto | None:
    if _is_word(value, "auto"):
        return "auto"
    freqs = as_frequencies("notch", as_list(value) or 0)
    return sorted(freqs[freqs > 0].tolist()) or None


def _path_or_name(name: str, value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise TypeError(
            f"{name} must be a name or a path here, got {type(value).__name__}. Save "
            "it to a file, and pass the path."
        )
    if is_path(name, value):
        # Workers may run in another folder.
        return os.path.abspath(os.path.expanduser(value))
    return str(value)
