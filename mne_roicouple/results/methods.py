"""The table of methods. A row holds all that the package knows of a measure."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import pandas as pd

from .._utils.checks import check_option, check_unique
from ..measures import (
    bispectrum,
    coherence,
    envelope,
    granger,
    modulation,
    multivariate,
    phase_lag,
    phase_locking,
    symmetric_envelope,
    transfer,
)
from . import papers
from .papers import Paper

Family = Literal[
    "spectral",  # of Fourier or wavelet coefficients
    "envelope",  # of wavelet coefficients only
    "var",  # of an autoregressive model
    "pac",  # between two frequencies, from `pac_asb` and `comodulogram`
    "within",  # between two frequencies of one region, from `cross_frequency`
    "derived",  # computed from other results
    "other",  # no row of the table, such as a delay or another package's result
]
Symmetry = Literal["symmetric", "antisymmetric", "hermitian", "general"]
Null = Literal["reverse", "flip", "shuffle", "shift", "ica"]

# Powers that make a null distribution nearly normal, so that edges can be compared.
# The cube root does so for a sum of squares (Wilson and Hilferty, 1931).
CUBE_ROOT = 1 / 3
CUBE_ROOT_OF_SQUARE = 2 / 3
UNTRANSFORMED = 1.0

_LAGGED_NULLS: tuple[Null, ...] = ("reverse", "shuffle", "ica")
_INDEPENDENCE_NULLS: tuple[Null, ...] = ("shuffle", "ica")
_BISPECTRAL_NULLS: tuple[Null, ...] = ("flip", "shuffle", "shift", "ica")
_MODULATION_NULLS: tuple[Null, ...] = ("shuffle", "shift", "ica")
# The surrogates that exist for each family that can be asked for by name
_POSSIBLE_NULLS: dict[Family, tuple[Null, ...]] = {
    "spectral": _LAGGED_NULLS,
    "var": _LAGGED_NULLS,
    "envelope": ("shift", "ica"),
    "pac": _BISPECTRAL_NULLS,
}


@dataclass(frozen=True)
class Method:
    """A coupling measure and its properties."""

    name: str
    _: KW_ONLY

    # Words
    label: str  # for titles and colour bars
    prose: str = ""  # completes "We computed ..." in a methods paragraph
    abbreviation: str = ""  # follows the prose in brackets
    reference: Paper | None = None

    # Computation
    function: Callable[..., Any] | None = None
    family: Family
    multivariate: bool = False  # uses all components together
    bispectral: bool = False  # PAC from Fourier coefficients, without filters
    debiased: bool = False  # relies on observations being independent
    sums_band: bool = False  # sums the steps between a band's bins, and needs a band
    joint: bool = False  # each value depends on all regions

    # Values
    symmetry: Symmetry
    robust: bool = True  # volume conduction of independent sources cannot fake it
    signed: bool = False  # can lie below its centre, or be complex
    either_sign: bool = False  # a negative value is a coupling too, as of a correlation
    polar: bool = False  # its sign follows the components' arbitrary polarity
    diagonal: bool = False  # has a value within a region
    # What a result holds without coupling. Functions, tests and pictures leave it out.
    centre: float = 0.0

    # Surrogate tests
    nulls: tuple[Null, ...] = ()  # the valid ones; the first is the default
    null_exponent: float = CUBE_ROOT_OF_SQUARE
    quadratic: bool = False  # orders the surrogates of time reversal as MIM does

    def __post_init__(self) -> None:
        check_option(f"family of {self.name}", self.family, get_args(Family))
        check_option(f"symmetry of {self.name}", self.symmetry, get_args(Symmetry))
        for null in self.nulls:
            possible = _POSSIBLE_NULLS.get(self.family, ())
            check_option(f"null of {self.name}", null, possible)
        if "reverse" in self.nulls and not self.robust:
            raise ValueError(
                f"Time reversal tests only lagged coupling, and {self.name} is not "
                "robust. Remove 'reverse' from its nulls."
            )
        if self.family in _POSSIBLE_NULLS:
            needed = ("function", "prose", "reference", "nulls")
            if missing := [field for field in needed if not getattr(self, field)]:
                raise ValueError(f"The row of {self.name} lacks {', '.join(missing)}.")

    @property
    def paper(self) -> str:
        """The reference in short, such as "Ewald et al. (2012)"."""
        return "" if self.reference is None else str(self.reference)

    @property
    def two_sided(self) -> bool:
        """Whether tests and rankings go by the magnitude of a value.

        If not, a negative value means no coupling, as it does for a debiased measure.
        """
        return self.either_sign or self.symmetry in ("antisymmetric", "hermitian")

    @property
    def directed(self) -> bool:
        """Whether the values tell a sender from a receiver."""
        # The two directions of a derived AEC differ only in their regression.
        if self.polar or self.family == "derived":
            return False
        return self.symmetry != "symmetric"

    @property
    def in_roi_connect(self) -> bool:
        """Whether `roi_connect` computes it."""
        return self.family in ("spectral", "envelope", "var")


def _within(name: str, label: str, prose: str, signed: bool = False) -> Method:
    """Return the row of a measure of `waveform.cross_frequency`."""
    return Method(
        name,
        label=label,
        prose=prose,
        reference=papers.GIEHL_2021,
        family="within",
        symmetry="general",
        robust=False,
        signed=signed,
        diagonal=True,
    )


_ROWS = (
    Method(
        "mim",
        label="MIM",
        prose="the multivariate interaction measure",
        abbreviation="MIM",
        reference=papers.EWALD_2012,
        function=multivariate.mim,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
        null_exponent=CUBE_ROOT,
        multivariate=True,
        quadratic=True,
    ),
    Method(
        "mim_debiased",
        label="Debiased MIM",
        prose="a bias-corrected form of the multivariate interaction measure",
        reference=papers.EWALD_2012,
        function=multivariate.mim_debiased,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
        null_exponent=UNTRANSFORMED,
        multivariate=True,
        quadratic=True,
        signed=True,
        debiased=True,
    ),
    Method(
        "mic",
        label="MIC",
        prose="the maximized imaginary part of coherency",
        abbreviation="MIC",
        reference=papers.EWALD_2012,
        function=multivariate.mic,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
        multivariate=True,
    ),
    Method(
        "gc",
        label="Granger causality",
        prose="spectral Granger causality",
        reference=papers.GEWEKE_1982,
        function=granger.gc,
        family="var",
        symmetry="general",
        nulls=_INDEPENDENCE_NULLS,
        null_exponent=CUBE_ROOT,
        multivariate=True,
        robust=False,
    ),
    Method(
        "net_gc",
        label="Net Granger causality",
        prose="net spectral Granger causality",
        reference=papers.GEWEKE_1982,
        function=granger.net_gc,
        family="var",
        symmetry="antisymmetric",
        nulls=_INDEPENDENCE_NULLS,
        multivariate=True,
        robust=False,
        signed=True,
    ),
    Method(
        "trgc",
        label="TRGC",
        prose="net time-reversed Granger causality",
        abbreviation="TRGC",
        reference=papers.HAUFE_2013,
        function=granger.trgc,
        family="var",
        symmetry="antisymmetric",
        nulls=_LAGGED_NULLS,
        multivariate=True,
        signed=True,
    ),
    Method(
        "coh",
        label="Coherence",
        prose="the coherence",
        reference=papers.NOLTE_2004,
        function=coherence.coh,
        family="spectral",
        symmetry="symmetric",
        nulls=_INDEPENDENCE_NULLS,
        robust=False,
    ),
    Method(
        "imcoh_abs",
        label="Absolute imaginary coherency",
        prose="the absolute imaginary coherency",
        reference=papers.NOLTE_2004,
        function=coherence.imcoh_abs,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
    ),
    Method(
        "imcoh",
        label="Imaginary coherency",
        prose="the imaginary coherency",
        reference=papers.NOLTE_2004,
        function=coherence.imcoh,
        family="spectral",
        symmetry="antisymmetric",
        nulls=_LAGGED_NULLS,
        signed=True,
        polar=True,
    ),
    Method(
        "cohy",
        label="Coherency",
        prose="the coherency",
        reference=papers.NOLTE_2004,
        function=coherence.cohy,
        family="spectral",
        symmetry="hermitian",
        nulls=_INDEPENDENCE_NULLS,
        robust=False,
        signed=True,
        polar=True,
    ),
    Method(
        "csd",
        label="Cross-spectrum",
        prose="the cross-spectrum",
        reference=papers.NOLTE_2004,
        function=coherence.csd,
        family="spectral",
        symmetry="hermitian",
        nulls=_INDEPENDENCE_NULLS,
        robust=False,
        signed=True,
        polar=True,
        diagonal=True,
    ),
    Method(
        "wpli",
        label="wPLI",
        prose="the weighted phase lag index",
        abbreviation="wPLI",
        reference=papers.VINCK_2011,
        function=phase_lag.wpli,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
    ),
    Method(
        "wpli2_debiased",
        label="Debiased squared wPLI",
        prose="the debiased squared weighted phase lag index",
        reference=papers.VINCK_2011,
        function=phase_lag.wpli2_debiased,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
        null_exponent=UNTRANSFORMED,
        signed=True,
        debiased=True,
    ),
    Method(
        "pli",
        label="PLI",
        prose="the phase lag index",
        abbreviation="PLI",
        reference=papers.STAM_2007,
        function=phase_lag.pli,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
    ),
    Method(
        "dpli",
        label="dPLI",
        prose="the directed phase lag index",
        abbreviation="dPLI",
        reference=papers.STAM_2012,
        function=phase_lag.centred_dpli,
        family="spectral",
        symmetry="antisymmetric",
        nulls=_LAGGED_NULLS,
        signed=True,
        polar=True,
        centre=0.5,
    ),
    Method(
        "plv",
        label="PLV",
        prose="the phase-locking value",
        abbreviation="PLV",
        reference=papers.LACHAUX_1999,
        function=phase_locking.plv,
        family="spectral",
        symmetry="symmetric",
        nulls=_INDEPENDENCE_NULLS,
        robust=False,
    ),
    Method(
        "ciplv",
        label="ciPLV",
        prose="the corrected imaginary phase-locking value",
        abbreviation="ciPLV",
        reference=papers.BRUNA_2018,
        function=phase_locking.ciplv,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
    ),
    Method(
        "ppc",
        label="PPC",
        prose="the pairwise phase consistency",
        abbreviation="PPC",
        reference=papers.VINCK_2010,
        function=phase_locking.ppc,
        family="spectral",
        symmetry="symmetric",
        nulls=_INDEPENDENCE_NULLS,
        null_exponent=UNTRANSFORMED,
        robust=False,
        signed=True,
        debiased=True,
    ),
    Method(
        "lagged_coh",
        label="Lagged coherence",
        prose="the lagged coherence",
        reference=papers.PASCUAL_MARQUI_2007_LAGGED,
        function=coherence.lagged_coh,
        family="spectral",
        symmetry="symmetric",
        nulls=_LAGGED_NULLS,
        null_exponent=CUBE_ROOT,
    ),
    Method(
        "psi",
        label="PSI",
        prose="the unnormalized phase slope index",
        abbreviation="PSI",
        reference=papers.NOLTE_2008,
        function=coherence.psi,
        family="spectral",
        symmetry="antisymmetric",
        nulls=_LAGGED_NULLS,
        signed=True,
        sums_band=True,
    ),
    Method(
        "aec",
        label="Orthogonalized AEC",
        prose="the signed correlation of pairwise orthogonalized log-power envelopes",
        reference=papers.HIPP_2012,
        function=envelope.aec,
        family="envelope",
        symmetry="symmetric",
        nulls=("shift", "ica"),
        signed=True,
        either_sign=True,
    ),
    Method(
        "aec_symmetric",
        label="Symmetrically orthogonalized AEC",
        prose="the correlation of symmetrically orthogonalized amplitude envelopes",
        reference=papers.COLCLOUGH_2015,
        function=symmetric_envelope.aec_symmetric,
        family="envelope",
        symmetry="symmetric",
        nulls=("shift", "ica"),
        joint=True,
        signed=True,
        either_sign=True,
    ),
    Method(
        "pdc",
        label="PDC",
        prose="partial directed coherence",
        abbreviation="PDC",
        reference=papers.BACCALA_2001,
        function=transfer.pdc,
        family="var",
        symmetry="general",
        nulls=_INDEPENDENCE_NULLS,
        robust=False,
    ),
    Method(
        "dtf",
        label="DTF",
        prose="the directed transfer function",
        abbreviation="DTF",
        reference=papers.KAMINSKI_1991,
        function=transfer.pdc,
        family="var",
        symmetry="general",
        nulls=_INDEPENDENCE_NULLS,
        robust=False,
    ),
    Method(
        "trpdc",
        label="Time-reversed PDC",
        prose="time-reversed partial directed coherence",
        reference=papers.BACCALA_2001,
        function=transfer.trpdc,
        family="var",
        symmetry="general",
        nulls=_LAGGED_NULLS,
        null_exponent=UNTRANSFORMED,
        signed=True,
    ),
    Method(
        "trdtf",
        label="Time-reversed DTF",
        prose="the time-reversed directed transfer function",
        reference=papers.KAMINSKI_1991,
        function=transfer.trpdc,
        family="var",
        symmetry="general",
        nulls=_LAGGED_NULLS,
        null_exponent=UNTRANSFORMED,
        signed=True,
    ),
    Method(
        "pac_asb",
        label="PAC (antisymmetrized bispectrum)",
        prose="phase-amplitude coupling as the antisymmetrized bispectrum",
        reference=papers.PELLEGRINI_2023_PAC,
        function=bispectrum.bispectral_pac,
        family="pac",
        symmetry="general",
        nulls=_BISPECTRAL_NULLS,
        bispectral=True,
    ),
    Method(
        "pac_bispectrum",
        label="PAC (bispectrum)",
        prose="phase-amplitude coupling as the bispectrum",
        reference=papers.ZANDVOORT_2021,
        function=bispectrum.bispectral_pac,
        family="pac",
        symmetry="general",
        nulls=_BISPECTRAL_NULLS,
        bispectral=True,
        robust=False,
        diagonal=True,
    ),
    Method(
        "pac_canolty",
        label="PAC (mean vector length)",
        prose="phase-amplitude coupling as the mean vector length",
        reference=papers.CANOLTY_2006,
        function=modulation.canolty,
        family="pac",
        symmetry="general",
        nulls=_MODULATION_NULLS,
        robust=False,
        diagonal=True,
    ),
    Method(
        "pac_tort",
        label="PAC (Tort's index)",
        prose="phase-amplitude coupling as the Kullback-Leibler modulation index",
        reference=papers.TORT_2010,
        function=modulation.tort,
        family="pac",
        symmetry="general",
        nulls=_MODULATION_NULLS,
        null_exponent=CUBE_ROOT,
        robust=False,
        diagonal=True,
    ),
    Method(
        "pac_ozkurt",
        label="PAC (Özkurt's index)",
        prose="phase-amplitude coupling as the normalized mean vector length",
        reference=papers.OZKURT_2011,
        function=modulation.ozkurt,
        family="pac",
        symmetry="general",
        nulls=_MODULATION_NULLS,
        robust=False,
        diagonal=True,
    ),
    _within("bicoherence", "Bicoherence", "the bicoherence"),
    _within("aac", "Amplitude coupling", "the amplitude coupling", signed=True),
    _within("ppc_nm", "n:m phase coupling", "the n:m phase coupling"),
    _within("vector_length", "Vector-length PAC", "the vector-length PAC"),
    Method(
        "aec_spurious",
        label="Spurious AEC",
        prose="the envelope correlation that leakage and phase coupling explain",
        reference=papers.SIEMS_2020,
        family="derived",
        symmetry="symmetric",
        robust=False,
        signed=True,
        either_sign=True,
    ),
    Method(
        "aec_corrected",
        label="Corrected AEC",
        prose="the envelope correlation less its spurious part",
        reference=papers.SIEMS_2020,
        family="derived",
        symmetry="general",
        signed=True,
        either_sign=True,
    ),
)
check_unique("names of methods", (row.name for row in _ROWS))
METHODS = {row.name: row for row in _ROWS}
# The field has two measures of this name; `row_key` tells them apart.
METHODS["ppc_within"] = _within("ppc", "Phase coupling", "the phase coupling")

# `time_delay` fills each direction on its own, because the ends of an interval swap.
DELAY = Method(
    "delay",
    label="Delay (s)",
    reference=papers.JURHAR_2025,
    family="other",
    symmetry="general",
    signed=True,
)
# Labels of results that are no measure, and whose symmetry their values tell
OTHER_LABELS = {"interactions": "Lagged coherence of localized pairs"}
# Methods of mne-connectivity whose symmetry a result of chosen pairs does not show
FOREIGN_SYMMETRIC = ("pli2_unbiased",)
# and those that change their sign with the direction
FOREIGN_ANTISYMMETRIC = ("imcoh", "phase-slope-index")


def row_key(name: str, two_frequencies: bool) -> str:
    """Return the key in `METHODS` of a result's method."""
    return "ppc_within" if name == "ppc" and two_frequencies else name


def find_method(name: object) -> Method:
    """Return the row of a method of `roi_connect`, in any letter case."""
    if isinstance(name, str):
        name = name.lower()
        if name.startswith("pac"):
            raise ValueError(
                f"{name!r} relates two frequencies and is no method of roi_connect(). "
                "Call pac_asb() or comodulogram()."
            )
    known = [row.name for row in METHODS.values() if row.in_roi_connect]
    check_option("method", name, known)
    return METHODS[str(name)]


def list_methods() -> pd.DataFrame:
    """List the coupling measures.

    Returns
    -------
    table : pandas.DataFrame
        One row per ``method``, with its ``label``, the ``components`` that it uses, the
        ``symmetry`` of its matrix, whether it is ``robust`` to volume conduction, the
        ``nulls`` that can test it (the default first), and its ``paper``.
    """
    return pd.DataFrame(
        {
            "method": row.name,
            "label": row.label,
            "components": "all" if row.multivariate else "first",
            "symmetry": row.symmetry,
            "robust": row.robust,
            "nulls": ", ".join(row.nulls),
            "paper": row.paper,
        }
        for row in METHODS.values()
        if row.function is not None
    )
