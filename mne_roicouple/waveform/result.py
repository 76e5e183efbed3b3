"""The shapes of the regions' rhythms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils.checks import check_count, check_positive, check_unique, find_regions
from .._utils.files import PathLike
from .._utils.result import Result, read_as
from ..measures.fourier_series import analytic_series, inverted, symmetry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PER_HARMONIC = ("amplitudes", "phases", "coupling", "pvalues")


@dataclass(frozen=True, repr=False, eq=False)
class Waveforms(Result):
    r"""Each region's typical cycle as a Fourier series, from :func:`fit_waveform`.

    The cycle is :math:`\sum_k A_k \cos(2 \pi k f_1 t + \phi_k)`. Column 0 of each array
    is the fundamental, with :math:`A_1 = 1` and :math:`\phi_1 = 0`. A harmonic that is
    not significant or was excluded is NaN, and so is all of a region without a shape.

    Attributes
    ----------
    names : list of str
        The regions.
    f1 : ndarray, shape (n_rois,)
        The fundamental in Hz.
    amplitudes : ndarray, shape (n_rois, n_harmonics)
        Relative to the fundamental.
    phases : ndarray, shape (n_rois, n_harmonics)
        Relative to the fundamental, from -pi to pi. A source's polarity is arbitrary,
        and its reversal adds pi to the phases of the even harmonics.
    coupling : ndarray, shape (n_rois, n_harmonics)
        How stable the shape is, from 0 to 1: for harmonic k the bicoherence at
        (f1, (k - 1) f1). NaN in column 0.
    pvalues : ndarray, shape (n_rois, n_harmonics)
        Of that bicoherence.
    n_harmonics : ndarray of int, shape (n_rois,)
        The significant harmonics in a row, with the fundamental: 1 for a sinusoid and
        0 for a region without a shape.
    reasons : list of str
        For each region, why its shape or a harmonic is missing; otherwise empty.
    settings : dict
        How they were computed.
    """

    names: list[str]
    f1: np.ndarray
    amplitudes: np.ndarray
    phases: np.ndarray
    coupling: np.ndarray
    pvalues: np.ndarray
    n_harmonics: np.ndarray
    reasons: list[str]
    settings: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Waveforms | {len(self.names)} regions, {(self.n_harmonics > 0).sum()} "
            f"with a shape, {(self.n_harmonics > 1).sum()} with harmonics>"
        )

    @property
    def peak_trough(self) -> np.ndarray:
        """The cycle's skewness, shape (n_rois,); positive where peaks are sharper."""
        return symmetry(self.amplitudes, self.phases)[0]

    @property
    def rise_decay(self) -> np.ndarray:
        """Minus its Hilbert transform's skewness; positive for a steeper rise."""
        return symmetry(self.amplitudes, self.phases)[1]

    def reconstruct(self, n_cycles: float = 1, n_samples: int = 200) -> np.ndarray:
        """Return the cycles, which begin at the fundamental's peak.

        Parameters
        ----------
        n_cycles : float
            How many cycles.
        n_samples : int
            The number of samples in all. Sample j of region r lies at
            ``j / n_samples * n_cycles / f1[r]`` seconds.

        Returns
        -------
        cycles : ndarray, shape (n_rois, n_samples)
            In units of the fundamental's amplitude; NaN for a region without a shape.
        """
        count = check_count("n_samples", n_samples)
        cycles = np.arange(count) * check_positive("n_cycles", n_cycles) / count
        return analytic_series(self.amplitudes, self.phases, cycles).real.copy()

    def pick(self, names: str | Sequence[str | int]) -> "Waveforms":
        """Return some regions, in the order given.

        Parameters
        ----------
        names : str | list of str or int
            The regions' names or numbers.

        Returns
        -------
        waveforms : Waveforms
            A new object.
        """
        index = find_regions(names, self.names)
        arrays = ("f1", "n_harmonics", *_PER_HARMONIC)
        return replace(
            self,
            names=check_unique("picked regions", (self.names[k] for k in index)),
            reasons=[self.reasons[k] for k in index],
            **{name: getattr(self, name)[index] for name in arrays},
        )

    def flip(self, names: str | Sequence[str | int] | None = None) -> "Waveforms":
        """Return the waveforms with some regions upside down.

        Parameters
        ----------
        names : str | list of str or int | None
            The regions whose polarity to reverse; None is all.

        Returns
        -------
        waveforms : Waveforms
            A new object.
        """
        index = slice(None) if names is None else find_regions(names, self.names)
        phases = self.phases.copy()
        phases[index] = inverted(phases[index])
        return replace(self, phases=phases)

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with one row per region.

        Returns
        -------
        table : pandas.DataFrame
            The columns ``region``, ``f1``, ``n_harmonics``, ``peak_trough`` and
            ``rise_decay``; ``amplitude_k``, ``phase_k``, ``coupling_k`` and
            ``pvalue_k`` for each harmonic k from 2 on; and ``reason``.
        """
        table: dict[str, object] = {"region": self.names}
        for name in ("f1", "n_harmonics", "peak_trough", "rise_decay"):
            table[name] = getattr(self, name)
        for k in range(1, self.amplitudes.shape[1]):
            for name in _PER_HARMONIC:
                column = f"{name.removesuffix('s')}_{k + 1}"
                table[column] = getattr(self, name)[:, k]
        return pd.DataFrame(table | {"reason": self.reasons})

    def plot(
        self, regions: str | Sequence[str | int] | None = None, **options: Any
    ) -> "Figure":
        """Draw the cycles, with the arguments of :func:`.viz.plot_waveform`."""
        from ..viz.waveform import plot_waveform

        return plot_waveform(self, regions, **options)


def read_waveforms(path: PathLike) -> Waveforms:
    """Read saved waveforms.

    Parameters
    ----------
    path : path-like
        A file from :meth:`Waveforms.save`.

    Returns
    -------
    waveforms : Waveforms
        The waveforms as they were saved.
    """
    return read_as(Waveforms, path)
