"""The table of methods, which statistics, pictures and the command line read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.checks import check_option
from ..measures import coherence, envelope, granger, multivariate, phase_lag, transfer


@dataclass(frozen=True)
class Method:
    """A coupling measure and its properties."""

    name: str
    label: str  # for titles and colour bars
    function: Callable[..., np.ndarray] | None
    # "spectral" takes any mode, "envelope" needs wavelets, "var" fits a model, and
    # "pac" relates two frequencies outside `roi_connect`.
    family: str
    symmetry: str  # "symmetric", "antisymmetric", "hermitian" or "general"
    paper: str
    multivariate: bool = False  # uses all components together
    robust: bool = True  # volume conduction of independent sources cannot fake it
    signed: bool = False  # can be negative or complex
    polar: bool = False  # its sign follows the components' arbitrary polarity
    diagonal: bool = False  # has a value within a region
    debiased: bool = False  # relies on observations being independent

    @property
    def nulls(self) -> tuple[str, ...]:
        """The valid nulls of a surrogate test; the first is the default."""
        if self.name in ("pac_asb", "pac_bispectrum"):
            return ("flip", "shuffle", "shift", "ica")
        if self.family in ("spectral", "var"):
            return ("reverse", "shuffle", "ica") if self.robust else ("shuffle", "ica")
        others = {"envelope": ("shift", "ica"), "pac": ("shuffle", "shift", "ica")}
        return others.get(self.family, ())


_EWALD, _NOLTE, _VINCK = (
    "Ewald et al. (2012)",
    "Nolte et al. (2004)",
    "Vinck et al. (2011)",
)
_GEWEKE, _HAUFE = "Geweke (1982)", "Haufe et al. (2013)"
_PDC, _DTF = "Baccalá and Sameshima (2001)", "Kamiński and Blinowska (1991)"

# fmt: off
_ROWS = (
    Method("mim", "MIM", multivariate.mim, "spectral", "symmetric", _EWALD,
           multivariate=True),
    Method("mim_debiased", "Debiased MIM", multivariate.mim_debiased, "spectral",
           "symmetric", _EWALD, multivariate=True, signed=True, debiased=True),
    Method("mic", "MIC", multivariate.mic, "spectral", "symmetric", _EWALD,
           multivariate=True),
    Method("gc", "Granger causality", granger.gc, "var", "general", _GEWEKE,
           multivariate=True, robust=False),
    Method("net_gc", "Net Granger causality", granger.net_gc, "var", "antisymmetric",
           _GEWEKE, multivariate=True, robust=False, signed=True),
    Method("trgc", "TRGC", granger.trgc, "var", "antisymmetric", _HAUFE,
           multivariate=True, signed=True),
    Method("coh", "Coherence", coherence.coh, "spectral", "symmetric", _NOLTE,
           robust=False),
    Method("imcoh_abs", "Absolute imaginary coherency", coherence.imcoh_abs, "spectral",
           "symmetric", _NOLTE),
    Method("imcoh", "Imaginary coherency", coherence.imcoh, "spectral", "antisymmetric",
           _NOLTE, signed=True, polar=True),
    Method("cohy", "Coherency", coherence.cohy, "spectral", "hermitian", _NOLTE,
           robust=False, signed=True, polar=True),
    Method("csd", "Cross-spectrum", coherence.csd, "spectral", "hermitian", _NOLTE,
           robust=False, signed=True, polar=True, diagonal=True),
    Method("wpli", "wPLI", phase_lag.wpli, "spectral", "symmetric", _VINCK),
    Method("wpli2_debiased", "Debiased squared wPLI", phase_lag.wpli2_debiased,
           "spectral", "symmetric", _VINCK, signed=True, debiased=True),
    Method("aec", "Orthogonalized AEC", envelope.aec, "envelope", "symmetric",
           "Hipp et al. (2012)", signed=True),
    Method("pdc", "PDC", transfer.pdc, "var", "general", _PDC, robust=False),
    Method("dtf", "DTF", transfer.pdc, "var", "general", _DTF, robust=False),
    Method("trpdc", "Time-reversed PDC", transfer.trpdc, "var", "general", _PDC,
           signed=True),
    Method("trdtf", "Time-reversed DTF", transfer.trpdc, "var", "general", _DTF,
           signed=True),
    Method("pac_asb", "PAC (antisymmetrized bispectrum)", None, "pac", "general",
           "Pellegrini et al. (2023b)"),
    Method("pac_bispectrum", "PAC (bispectrum)", None, "pac", "general",
           "Zandvoort and Nolte (2021)", robust=False, diagonal=True),
    Method("pac_canolty", "PAC (mean vector length)", None, "pac", "general",
           "Canolty et al. (2006)", robust=False, diagonal=True),
    Method("pac_tort", "PAC (Tort's index)", None, "pac", "general",
           "Tort et al. (2010)", robust=False, diagonal=True),
    Method("pac_ozkurt", "PAC (Özkurt's index)", None, "pac", "general",
           "Özkurt and Schnitzler (2011)", robust=False, diagonal=True),
)
# Results that are derived from a measure, and cannot be asked for by name
_DERIVED = (
    Method("aec_spurious", "Spurious AEC", None, "derived", "symmetric",
           "Siems and Siegel (2020)", robust=False, signed=True),
    Method("aec_corrected", "Corrected AEC", None, "derived", "general",
           "Siems and Siegel (2020)", signed=True),
)
# Couplings between two frequencies within a region, from `waveform.cross_frequency`
_WITHIN = tuple(
    Method(name, label, None, "within", "general", "Giehl et al. (2021)", robust=False,
           signed=name == "aac", diagonal=True)
    for name, label in (
        ("bicoherence", "Bicoherence"), ("aac", "Amplitude coupling"),
        ("ppc", "Phase coupling"), ("ppc_nm", "n:m phase coupling"),
        ("vector_length", "Vector-length PAC"),
    )
)
# fmt: on
METHODS = {row.name: row for row in (*_ROWS, *_WITHIN, *_DERIVED)}


def find_method(name: Any) -> Method:
    """Return the row of a method of `roi_connect`, in any letter case."""
    name = name.lower() if isinstance(name, str) else name
    if isinstance(name, str) and name.startswith("pac"):
        raise ValueError(
            f"{name!r} relates two frequencies and is no method of roi_connect(). Call "
            "pac_asb() or comodulogram()."
        )
    check_option("method", name, [row.name for row in _ROWS if row.family != "pac"])
    return METHODS[name]


def mirrored(values: np.ndarray, symmetry: str) -> np.ndarray:
    """Return the values from target to seed of a measure that is not "general"."""
    return -values if symmetry == "antisymmetric" else values.conj()


def list_methods() -> pd.DataFrame:
    """List the coupling measures.

    Returns
    -------
    table : pandas.DataFrame
        One row per ``method``, with its ``label``, the ``components`` that it uses, the
        ``symmetry`` of its matrix, whether it is ``robust`` to volume conduction, the
        ``nulls`` that can test it (the default first), and its ``paper``.
    """
    rows = [
        (
            m.name,
            m.label,
            "all" if m.multivariate else "first",
            m.symmetry,
            m.robust,
            ", ".join(m.nulls),
            m.paper,
        )
        for m in _ROWS
    ]
    columns = ["method", "label", "components", "symmetry", "robust", "nulls", "paper"]
    return pd.DataFrame(rows, columns=columns)
