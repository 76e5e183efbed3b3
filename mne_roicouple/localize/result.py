"""The pairs of sources that a localization found."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.checks import check_option
from .._utils.files import PathLike, read_h5, write_h5
from .._utils.tables import pack_table, unpack_table
from ..results.containers import Container, make_container
from ..results.edges import Edges

FORMAT_VERSION = 1
ENDS = ("sender", "receiver")
UNASSIGNED = "unassigned"


class Interactions:
    """Interacting pairs of sources, from :func:`localize_interactions`.

    ``len()`` gives the number of pairs, which may be 0.

    Attributes
    ----------
    names : list of str
        All regions of the atlas.
    pairs : list of tuple of str
        The regions (sender, receiver) of each pair.
    fmin, fmax : float
        The band in Hz.
    pvalue : float
        The p-value of the first test: that the band holds any lagged coupling.
    probabilities : ndarray, shape (n_sources, n_rois)
        For each source that was found, the probability that it lies in each region.
    settings : dict
        How the result was computed, with the decisions and warnings as ``"notes"``.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        names: list[str],
        pvalue: float,
        probabilities: np.ndarray,
        settings: dict[str, Any],
    ) -> None:
        self._table = table.drop(columns="directed", errors="ignore")
        self.names, self.pvalue = list(names), pvalue
        self.probabilities, self.settings = probabilities, settings
        self.fmin: float = settings["fmin"]
        self.fmax: float = settings["fmax"]

    @property
    def pairs(self) -> list[tuple[str, str]]:  # noqa: D102
        return list(zip(self._table["sender"], self._table["receiver"]))

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        count = {0: "no pair", 1: "1 pair"}.get(len(self), f"{len(self)} pairs")
        head = (
            f"<Interactions | {count} at {self.fmin:g}-{self.fmax:g} Hz, "
            f"{self.settings['n_epochs']} epochs, p = {self.pvalue:.3g}>"
        )
        return head + "".join(
            f"\n  {row.sender} ({row.sender_probability:.0%}) "
            f"{'->' if row.directed else '--'} {row.receiver} "
            f"({row.receiver_probability:.0%}): strength {row.strength:.2f}, delay "
            f"{1000 * row.delay:.0f} +/- {1000 * row.delay_se:.0f} ms, "
            f"p = {row.pvalue:.3g}"
            for row in self.to_data_frame().itertuples()
        )

    def to_data_frame(self) -> pd.DataFrame:
        """List the pairs, the strongest first.

        Returns
        -------
        table : pandas.DataFrame
            One row per pair of sources, with these columns:

            ``sender``, ``receiver``
                The most probable regions, or "unassigned" outside the atlas.
            ``pvalue``
                Of the pair's lagged coupling, given the pairs found before it and
                corrected for the search.
            ``strength``
                The lagged coherence of the two sources in the band, from 0 to 1.
            ``delay``, ``delay_se``
                The seconds by which the receiver follows, and their standard error.
            ``directed``
                Whether the delay exceeds two standard errors. If not, sender and
                receiver may be the other way round, and the pair prints with "--".
            ``sender_probability``, ``receiver_probability``
                The probability of the named region.
            ``sender_x``, ``sender_y``, ``sender_z`` and the same for ``receiver``
                The region's most probable position in metres, in the MRI frame (MNI305
                on the template head). NaN for a lead field without positions.
            ``sender_source``, ``receiver_source``
                The row of `probabilities`. Pairs that share a source share the number.
        """
        table = self._table.copy()
        directed = table["delay"] > 2 * table["delay_se"]
        table.insert(table.columns.get_loc("delay_se") + 1, "directed", directed)
        return table

    def to_connectivity(self, *, directed: bool = True) -> Container:
        """Return the pairs as a matrix of regions.

        Parameters
        ----------
        directed : bool
            Whether to fill only [sender, receiver], or [receiver, sender] as well.

        Returns
        -------
        con : mne_connectivity.SpectralConnectivity
            One column for the band, with the strength of the strongest pair between
            two regions and 0 where none was found. Pairs within one region or with an
            end outside the atlas are only in the table.
        """
        check_option("directed", directed, (True, False))
        index = {name: k for k, name in enumerate(self.names)}
        matrix = np.zeros((len(index), len(index)))
        for (sender, receiver), strength in zip(self.pairs, self._table["strength"]):
            if sender != receiver and sender in index and receiver in index:
                place = index[sender], index[receiver]
                matrix[place] = max(matrix[place], strength)
        return make_container(
            (matrix if directed else np.maximum(matrix, matrix.T)).reshape(-1, 1),
            Edges(self.names, None),
            "interactions",
            self.settings,
            np.array([(self.fmin + self.fmax) / 2]),
        )

    def plot(self, **options: Any) -> Any:
        """Draw the pairs, with the arguments of :func:`.viz.plot_interactions`."""
        from ..viz.interactions import plot_interactions

        return plot_interactions(self, **options)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save the result as HDF5.

        Parameters
        ----------
        path : path-like
            The file, which :func:`read_interactions` reads.
        overwrite : bool
            Whether to replace an existing file.
        """
        keys = ("names", "pvalue", "probabilities", "settings")
        content = {key: getattr(self, key) for key in keys}
        content["table"] = pack_table(self._table)
        write_h5(path, "Interactions", FORMAT_VERSION, content, overwrite)


def read_interactions(path: PathLike) -> Interactions:
    """Read a saved localization.

    Parameters
    ----------
    path : path-like
        A file from :meth:`Interactions.save`.

    Returns
    -------
    interactions : Interactions
        The result as it was saved.
    """
    content = read_h5(path, "Interactions", FORMAT_VERSION)
    return Interactions(**content | {"table": unpack_table(content["table"])})
