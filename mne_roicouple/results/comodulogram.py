"""Couplings between two frequencies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, Unpack, get_args

import numpy as np
import pandas as pd

from .._utils.arrays import nanmean
from .._utils.checks import RegionChoice, check_option, check_unique, find_regions
from .._utils.files import PathLike
from .._utils.result import Result, read_as
from ..measures.frequencies import Band, Frequencies, as_frequencies, make_bands
from .containers import Container, StoredSettings, make_container
from .edges import Edges
from .methods import METHODS, row_key

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..viz.keywords import ComodulogramKeywords

Output = Literal["value", "zscore", "angle", "complex"]
_REACH = 0.5  # Hz past the ends of an axis, within which a frequency finds its nearest


def _select(name: str, wanted: Frequencies | None, freqs: np.ndarray) -> np.ndarray:
    """Return the places of a band's frequencies, or of the one nearest a number."""
    if wanted is None:
        return np.arange(len(freqs))
    edges = as_frequencies(name, wanted)
    axis = Band(freqs.min() - _REACH, freqs.max() + _REACH)
    if len(edges) == 2:
        found = np.flatnonzero(make_bands(*edges)[0].holds(freqs))
    elif len(edges) == 1 and axis.holds(edges)[0]:
        found = np.abs(freqs - edges[0]).argmin(keepdims=True)
    else:
        found = np.array([], dtype=int)
    if not found.size:
        raise ValueError(
            f"{name}={wanted!r} selects nothing. Give a frequency or a (low, high) "
            f"band within {freqs.min():g} to {freqs.max():g} Hz."
        )
    return found


@dataclass(frozen=True, repr=False, eq=False)
class Comodulogram(Result):
    """Coupling over two frequency axes, from :func:`comodulogram`.

    :func:`mne_roicouple.waveform.cross_frequency` returns one too. Its pairs are each
    region with itself, and its axes the lower and the higher frequency.

    Attributes
    ----------
    data : ndarray, shape (n_rois, n_rois, n_phase, n_amp)
        ``[i, j]`` couples the phase of region i to the amplitude of region j. For
        chosen pairs the shape is (n_pairs, n_phase, n_amp).
    names : list of str
        The regions.
    f_phase, f_amp : ndarray
        The frequencies that were used, in Hz.
    method : str
        The measure.
    indices : ndarray, shape (2, n_pairs) | None
        The seeds and targets of chosen pairs.
    settings : dict
        How it was computed, with the ``notes`` on frequencies that were moved.
    zscore : ndarray | None
        Like ``data``, the values as z-scores against surrogates, where there were any.
    angle : ndarray | None
        Like ``data``, the angle in radians of a complex measure, whose magnitude
        ``data`` holds.
    """

    data: np.ndarray
    names: list[str]
    f_phase: np.ndarray
    f_amp: np.ndarray
    method: str
    indices: np.ndarray | None = None
    settings: StoredSettings = field(default_factory=dict)
    zscore: np.ndarray | None = None
    angle: np.ndarray | None = None

    def __repr__(self) -> str:
        return (
            f"<Comodulogram | {self.method}, {len(self.names)} regions, "
            f"{self.f_phase.min():g}-{self.f_phase.max():g} Hz by "
            f"{self.f_amp.min():g}-{self.f_amp.max():g} Hz>"
        )

    def get_data(self, output: Output = "value") -> np.ndarray:
        """Return a copy of the values.

        Parameters
        ----------
        output : "value" | "zscore" | "angle" | "complex"
            ``data``, ``zscore``, ``angle``, or magnitude and angle as one number.

        Returns
        -------
        values : ndarray
            Shaped like ``data``.
        """
        return values_of(self, output).copy()

    def get_pair(
        self, seed: str | int, target: str | int | None = None, output: Output = "value"
    ) -> np.ndarray:
        """Return the values from one region's phase to another's amplitude.

        Parameters
        ----------
        seed, target : str | int
            The regions' names or numbers. Without a target, the coupling within the
            seed.
        output : "value" | "zscore" | "angle" | "complex"
            As in :meth:`get_data`.

        Returns
        -------
        values : ndarray, shape (n_phase, n_amp)
            A copy.
        """
        pairs, rows = pair_rows(self, output)
        if target is None:
            target = seed
        wanted = find_regions([seed, target], self.names)
        found = np.flatnonzero((pairs.T == wanted).all(axis=1))
        if not found.size:
            raise ValueError(
                f"{seed!r} to {target!r} was not computed. Add it to indices."
            )
        return rows[found[0]].copy()

    def pick(self, names: str | Sequence[str | int]) -> "Comodulogram":
        """Return the pairs among some regions.

        Parameters
        ----------
        names : str | list of str or int
            The regions' names or numbers.

        Returns
        -------
        comod : Comodulogram
            A new object.
        """
        index = find_regions(names, self.names)
        kept = check_unique("picked regions", (self.names[k] for k in index))
        if self.indices is None:
            part = _sliced(self, lambda values: values[np.ix_(index, index)])
            return replace(part, names=kept)
        new_number = np.full(len(self.names), -1)
        new_number[index] = np.arange(len(index))
        if is_within(self):  # row k stays region k
            rows = index
        else:
            rows = np.flatnonzero((new_number[self.indices] >= 0).all(axis=0))
        if not rows.size:
            raise ValueError("No computed pair lies among these regions. Pick others.")
        part = _sliced(self, lambda values: values[rows])
        return replace(part, names=kept, indices=new_number[self.indices[:, rows]])

    def crop(
        self, f_phase: Frequencies | None = None, f_amp: Frequencies | None = None
    ) -> "Comodulogram":
        """Return some frequencies.

        Parameters
        ----------
        f_phase, f_amp : float | tuple of float | None
            The nearest frequency, an inclusive ``(low, high)`` band, or all.

        Returns
        -------
        comod : Comodulogram
            A new object.
        """
        slow = _select("f_phase", f_phase, self.f_phase)
        fast = _select("f_amp", f_amp, self.f_amp)
        part = _sliced(self, lambda values: values[..., slow[:, None], fast])
        return replace(part, f_phase=self.f_phase[slow], f_amp=self.f_amp[fast])

    def to_connectivity(
        self, f_phase: Frequencies | None = None, f_amp: Frequencies | None = None
    ) -> Container:
        """Average over frequencies, leaving out those that could not be computed.

        Parameters
        ----------
        f_phase, f_amp : float | tuple of float | None
            As in :meth:`crop`.

        Returns
        -------
        con : mne_connectivity.Connectivity
            One value per pair.
        """
        part = self.crop(f_phase, f_amp)
        _, rows = pair_rows(part)
        edges = Edges(self.names, self.indices)
        settings = self.settings | {"f_phase": part.f_phase, "f_amp": part.f_amp}
        return make_container(nanmean(rows, (1, 2)), edges, self.method, settings)

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with the columns seed, target, f_phase, f_amp and value.

        ``zscore`` and ``angle`` follow where the result has them.
        """
        pairs, rows = pair_rows(self)
        method = METHODS.get(row_key(self.method, two_frequencies=True))
        listed = np.ones(len(rows), bool)
        if self.indices is None and method is not None and not method.diagonal:
            listed = pairs[0] != pairs[1]
        pair, slow, fast = np.indices(rows[listed].shape).reshape(3, -1)
        seeds, targets = np.array(self.names, dtype=object)[pairs[:, listed]]
        table = {
            "seed": seeds[pair],
            "target": targets[pair],
            "f_phase": self.f_phase[slow],
            "f_amp": self.f_amp[fast],
        }
        arrays = {"value": self.data, "zscore": self.zscore, "angle": self.angle}
        for name, values in arrays.items():
            if values is not None:
                table[name] = values.reshape(rows.shape)[listed].ravel()
        return pd.DataFrame(table)

    def plot(
        self,
        seed: RegionChoice | None = None,
        target: RegionChoice | None = None,
        **options: "Unpack[ComodulogramKeywords]",
    ) -> "Figure":
        """Draw one pair, as :func:`mne_roicouple.viz.plot_comodulogram` does."""
        from ..viz.comodulogram import plot_comodulogram

        return plot_comodulogram(self, seed, target, **options)


def _sliced(
    comod: Comodulogram, select: Callable[[np.ndarray], np.ndarray]
) -> Comodulogram:
    """Return the same selection of every array, still under the old labels."""
    return replace(
        comod,
        data=select(comod.data),
        zscore=None if comod.zscore is None else select(comod.zscore),
        angle=None if comod.angle is None else select(comod.angle),
    )


def values_of(comod: Comodulogram, output: Output) -> np.ndarray:
    """Return what `Comodulogram.get_data` does, without copying."""
    check_option("output", output, get_args(Output))
    if output == "value":
        return comod.data
    if output == "zscore":
        if comod.zscore is None:
            raise ValueError(
                "This result has no z-scores. They come from waveform."
                "cross_frequency() with n_surrogates above 0."
            )
        return comod.zscore
    if comod.angle is None:
        raise ValueError(
            f"{comod.method} has no angle. Use output='value', or compute "
            "bicoherence with waveform.cross_frequency()."
        )
    return comod.angle if output == "angle" else comod.data * np.exp(1j * comod.angle)


def pair_rows(
    comod: Comodulogram, output: Output = "value"
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's seed and target, and the rows (n_rows, n_phase, n_amp)."""
    values = values_of(comod, output)
    ends = Edges(comod.names, comod.indices).ends
    return ends, values.reshape(-1, *values.shape[-2:])


def is_within(comod: Comodulogram) -> bool:
    """Return whether the rows are each region with itself, in their order."""
    own = np.arange(len(comod.names))
    return comod.indices is not None and np.array_equal(comod.indices, [own, own])


def strongest_peaks(comod: Comodulogram, count: int) -> pd.DataFrame:
    """Return the highest cell of each of the strongest pairs, as a table."""
    pairs, rows = pair_rows(comod)
    cells = np.nan_to_num(rows.reshape(len(rows), -1), nan=-np.inf)
    peaks = cells.max(axis=1)
    order = np.argsort(-peaks, kind="stable")[:count]
    order = order[np.isfinite(peaks[order]) & (peaks[order] != 0)]
    slow, fast = np.unravel_index(cells[order].argmax(axis=1), rows.shape[1:])
    seeds, targets = np.array(comod.names, dtype=object)[pairs[:, order]]
    return pd.DataFrame(
        {
            "seed": seeds,
            "target": targets,
            "f_phase": comod.f_phase[slow],
            "f_amp": comod.f_amp[fast],
            "value": peaks[order],
        }
    )


def read_comodulogram(path: PathLike) -> Comodulogram:
    """Read a saved comodulogram.

    Parameters
    ----------
    path : path-like
        A file from :meth:`Comodulogram.save`.

    Returns
    -------
    comod : Comodulogram
        The comodulogram as it was saved.
    """
    return read_as(Comodulogram, path)
