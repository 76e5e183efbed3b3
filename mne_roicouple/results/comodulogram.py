"""Couplings between two frequencies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.checks import check_option, check_unique, find_regions
from .._utils.files import PathLike, read_h5, write_h5
from ..measures.frequencies import Band, as_frequencies, make_bands
from .containers import Container, make_container
from .edges import Edges
from .methods import METHODS

FORMAT_VERSION = 1


def _select(name: str, wanted: Any, freqs: np.ndarray) -> np.ndarray:
    """Return the places of a band's frequencies, or of the one nearest a number."""
    if wanted is None:
        return np.arange(len(freqs))
    edges = as_frequencies(name, wanted)
    if len(edges) == 2:
        found = np.flatnonzero(make_bands(*edges)[0].holds(freqs))
    elif len(edges) == 1 and Band(freqs.min() - 0.5, freqs.max() + 0.5).holds(edges)[0]:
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
class Comodulogram:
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
    settings: dict[str, Any] = field(default_factory=dict)
    zscore: np.ndarray | None = None
    angle: np.ndarray | None = None

    def __repr__(self) -> str:
        return (
            f"<Comodulogram | {self.method}, {len(self.names)} regions, "
            f"{self.f_phase.min():g}-{self.f_phase.max():g} Hz by "
            f"{self.f_amp.min():g}-{self.f_amp.max():g} Hz>"
        )

    def _rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's seed and target, and the rows (n_rows, n_phase, n_amp)."""
        edges = Edges(self.names, self.indices)
        return edges.regions[edges.rows()], self.data.reshape(-1, *self.data.shape[-2:])

    def _is_within(self) -> bool:
        """Return whether the rows are each region with itself, in their order."""
        own = np.arange(len(self.names))
        return self.indices is not None and np.array_equal(self.indices, [own, own])

    def _part(
        self, select: Callable[[np.ndarray], np.ndarray], **labels: Any
    ) -> "Comodulogram":
        """Return the same selection of every array."""
        arrays = {name: getattr(self, name) for name in ("data", "zscore", "angle")}
        labels.update({name: select(a) for name, a in arrays.items() if a is not None})
        return replace(self, **labels)

    def get_data(self, output: str = "value") -> np.ndarray:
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
        return self._output(output).copy()

    def _output(self, output: str) -> np.ndarray:
        check_option("output", output, ("value", "zscore", "angle", "complex"))
        found = {"value": self.data, "zscore": self.zscore}.get(output, self.angle)
        if found is None and output == "zscore":
            raise ValueError(
                "This result has no z-scores. They come from waveform."
                "cross_frequency() with n_surrogates above 0."
            )
        if found is None:
            raise ValueError(
                f"{self.method} has no angle. Use output='value', or compute "
                "bicoherence with waveform.cross_frequency()."
            )
        return self.data * np.exp(1j * found) if output == "complex" else found

    def get_pair(
        self, seed: str | int, target: str | int | None = None, output: str = "value"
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
        pairs, rows = self._rows()
        rows = self._output(output).reshape(rows.shape)
        target = seed if target is None else target
        found = np.flatnonzero(
            (pairs.T == find_regions([seed, target], self.names)).all(1)
        )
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
            return self._part(lambda a: a[np.ix_(index, index)], names=kept)
        place = np.full(len(self.names), -1)
        place[index] = np.arange(len(index))
        inside = np.flatnonzero((place[self.indices] >= 0).all(axis=0))
        if self._is_within():  # row k stays region k
            inside = index
        if not inside.size:
            raise ValueError("No computed pair lies among these regions. Pick others.")
        pairs = place[self.indices[:, inside]]
        return self._part(lambda a: a[inside], names=kept, indices=pairs)

    def crop(self, f_phase: Any = None, f_amp: Any = None) -> "Comodulogram":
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
        rows, columns = (
            _select("f_phase", f_phase, self.f_phase),
            _select("f_amp", f_amp, self.f_amp),
        )
        return self._part(
            lambda a: a[..., rows[:, None], columns],
            f_phase=self.f_phase[rows],
            f_amp=self.f_amp[columns],
        )

    def to_connectivity(self, f_phase: Any = None, f_amp: Any = None) -> Container:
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
        rows = part._rows()[1]
        with np.errstate(invalid="ignore"):
            means = np.nansum(rows, axis=(1, 2)) / (~np.isnan(rows)).sum(axis=(1, 2))
        settings = self.settings | {"f_phase": part.f_phase, "f_amp": part.f_amp}
        return make_container(
            means, Edges(self.names, self.indices), self.method, settings
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with the columns seed, target, f_phase, f_amp and value.

        ``zscore`` and ``angle`` follow where the result has them.
        """
        pairs, rows = self._rows()
        row = METHODS.get(self.method)
        if self.indices is None and row is not None and not row.diagonal:
            pairs, rows = pairs[:, pairs[0] != pairs[1]], rows[pairs[0] != pairs[1]]
        pair, phase, amplitude = np.indices(rows.shape).reshape(3, -1)
        seeds, targets = np.array(self.names, dtype=object)[pairs]
        return pd.DataFrame(
            {
                "seed": seeds[pair],
                "target": targets[pair],
                "f_phase": self.f_phase[phase],
                "f_amp": self.f_amp[amplitude],
                "value": rows.ravel(),
                **{
                    name: values.ravel()
                    for name in ("zscore", "angle")
                    if (values := getattr(self, name)) is not None
                },
            }
        )

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save as HDF5.

        Parameters
        ----------
        path : path-like
            The file, which :func:`read_comodulogram` reads.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_h5(path, "Comodulogram", FORMAT_VERSION, vars(self), overwrite)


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
    return Comodulogram(**read_h5(path, "Comodulogram", FORMAT_VERSION))
