"""The pairs of sources that a localization found."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils.checks import check_option
from .._utils.files import PathLike
from .._utils.result import Content, Result, read_as
from .._utils.tables import pack_table, unpack_table
from ..results.containers import Container, make_container
from ..results.edges import Edges
from ..results.regions import RegionValues
from .wording import describe_pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDS = ("sender", "receiver")
UNASSIGNED = "unassigned"


class Interactions(Result):
    """Interacting pairs of sources, from :func:`localize_interactions`.

    ``len()`` gives the number of pairs, which may be 0. Printing the result
    shows the stable pairs first, and the probability of each region.

    Attributes
    ----------
    names : list of str
        All regions of the atlas.
    pairs : list of tuple of str
        The regions (sender, receiver) of each pair, stable or not.
    fmin, fmax : float
        The band in Hz.
    pvalue : float
        The p-value of the first test: that the band holds any lagged coupling.
    probabilities : ndarray, shape (n_sources, n_rois)
        For each source that was found, the probability that it lies in each region.
    explained : float
        The share of the lagged coupling that the tests found, from 0 to 1, which the
        stable pairs explain. NaN without pairs, or if stability was not assessed.
    region_coupling : ndarray, shape (n_rois,) | None
        The values of :meth:`to_map`. None in a file of format 1.
    settings : dict
        How the result was computed, with the decisions and warnings as ``"notes"``.
    """

    _format_version = 2
    settings: dict[str, Any]

    def __init__(
        self,
        table: pd.DataFrame,
        names: list[str],
        pvalue: float,
        probabilities: np.ndarray,
        settings: dict[str, Any],
        explained: float = np.nan,
        region_coupling: np.ndarray | None = None,
    ) -> None:
        self._table = table.drop(columns="directed", errors="ignore")
        if "stability" not in table:  # as in format 1
            self._table = self._table.assign(stability=np.nan, stable=False)
        self.names = list(names)
        self.pvalue = pvalue
        self.probabilities = probabilities
        self.explained = explained
        self.region_coupling = region_coupling
        self.settings = settings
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
        return "\n".join([head, *describe_pairs(self)])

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
            ``stability``
                The share of ten halves of the recording, each fitted alone, in which
                both ends come back within 25 mm, in either order. Without positions
                they must return in the same regions. NaN if it was not assessed.
            ``stable``
                Whether the stability is at least 0.6. Report only these pairs.
        """
        table = self._table.copy()
        directed = table["delay"] > 2 * table["delay_se"]
        table.insert(table.columns.get_loc("delay_se") + 1, "directed", directed)
        return table

    def to_connectivity(
        self, *, directed: bool = True, only_stable: bool = False
    ) -> Container:
        """Return the pairs as a matrix of regions.

        Parameters
        ----------
        directed : bool
            Whether to fill only [sender, receiver], or [receiver, sender] as well.
        only_stable : bool
            Whether to leave out the pairs that are not stable.

        Returns
        -------
        con : mne_connectivity.SpectralConnectivity
            One column for the band, with the strength of the strongest pair between
            two regions and 0 where none was found. Pairs within one region or with an
            end outside the atlas are only in the table.
        """
        check_option("directed", directed, (True, False))
        check_option("only_stable", only_stable, (True, False))
        table = self._table[self._table["stable"]] if only_stable else self._table
        index = {name: k for k, name in enumerate(self.names)}
        matrix = np.zeros((len(index), len(index)))
        for sender, receiver, strength in table[[*ENDS, "strength"]].to_numpy():
            if sender != receiver and sender in index and receiver in index:
                place = index[sender], index[receiver]
                matrix[place] = max(matrix[place], strength)
        if not directed:
            matrix = np.maximum(matrix, matrix.T)
        return make_container(
            matrix.reshape(-1, 1),
            Edges(self.names, None),
            "interactions",
            self.settings,
            np.array([(self.fmin + self.fmax) / 2]),
        )

    def to_map(self, *, standardize: bool = False) -> RegionValues:
        """Return how much lagged coupling each region has, without any dipole fit.

        Each direction of the coupled subspace adds its squared imaginary coherency,
        times the share of its scalp pattern that a dipole in the region can explain.
        The value is near zero where nothing is coupled. The map is blurred, and
        neighbouring regions rise together.

        Parameters
        ----------
        standardize : bool
            Whether to give z-scores across the regions, so that each person weighs
            alike in a group and zero is their own mean.

        Returns
        -------
        values : RegionValues
            One column for the band. Its ``plot()`` draws it on the cortex.

        Notes
        -----
        This finds the regions that stand out in a group, with one result per person::

            maps = [found.to_map(standardize=True) for found in results]
            test = mrc.stats.compare(maps, alternative="greater", correction="max")
        """
        check_option("standardize", standardize, (True, False))
        if self.region_coupling is None:
            raise ValueError(
                "This result was saved in format 1, which holds no map. Run "
                "localize_interactions() again."
            )
        values = self.region_coupling.copy()
        method = "lagged_coupling"
        label = "Lagged coupling"
        if standardize:
            if not np.ptp(values):
                raise ValueError(
                    "A map needs at least two regions that differ to be standardized. "
                    "Use more regions, or leave out standardize=."
                )
            values = (values - values.mean()) / values.std()
            method = "lagged_coupling_z"
            label = "Lagged coupling (z)"
        settings = self.settings | {
            "method": method,
            "label": label,
            "signed": standardize,
            "faverage": True,
            "bands": [[self.fmin, self.fmax]],
        }
        centre = np.array([(self.fmin + self.fmax) / 2])
        return RegionValues(values[:, None], centre, self.names, settings)

    def plot(self, **options: Any) -> "Figure":
        """Draw the pairs, with the arguments of :func:`.viz.plot_interactions`."""
        from ..viz.interactions import plot_interactions

        return plot_interactions(self, **options)

    def _to_content(self) -> Content:
        return {
            "names": self.names,
            "pvalue": self.pvalue,
            "probabilities": self.probabilities,
            "explained": self.explained,
            "region_coupling": self.region_coupling,
            "settings": self.settings,
            "table": pack_table(self._table),
        }

    @classmethod
    def _from_content(cls, content: Content, version: int) -> "Interactions":
        return cls(**content | {"table": unpack_table(content["table"])})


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
    return read_as(Interactions, path)
