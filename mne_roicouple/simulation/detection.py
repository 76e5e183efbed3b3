"""The outcome of planting couplings in a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._utils.result import Content, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Detectability(Result):
    """How well an analysis finds planted couplings, from :func:`detectability`.

    Attributes
    ----------
    settings : dict
        The ``method``, the kind of ``coupling``, its ``bands``, the ``unit`` of
        strength, the number of edges ``n_edges`` and the ``notes``.
    """

    _table: pd.DataFrame
    settings: dict[str, Any]

    def __repr__(self) -> str:
        settings = self.settings
        table = self.summary().round(3).to_string()
        return (
            f"<Detectability | {settings['method']}, {settings['n_edges']} edges, "
            f"strength in {settings['unit']}>\n{table}"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """List every planted coupling at every strength.

        Returns
        -------
        table : pandas.DataFrame
            One row per analysis. The strength ``-inf`` dB or 0 nAm is the recording as
            it is, judged by the same pairs. The columns are:

            ``strength``, ``repeat``, ``sender``, ``receiver``, ``delay``
                What was planted; the delay is in seconds.
            ``snr_db``, ``moment_nam``
                The strength in both units.
            ``value``, ``rank``, ``percentile_rank``
                The planted edge's measure; its place among all, from 1 for the
                strongest; and the same as :func:`percentile_rank`.
            ``right_direction``
                1 if the sender was found to lead, 0 if not, and NaN if unknown.
            ``strongest``, ``distance_mm``
                The strongest edge, and the mean distance between the centres of its
                two regions and those of the planted pair.
            ``pvalue``, ``significant``
                With ``test``, the planted edge's corrected p-value, and 1 if that is
                at most ``alpha``.
            ``localized``
                With ``localize``, 1 if exactly this pair of regions was reported.
        """
        return self._table.copy()

    def summary(self) -> pd.DataFrame:
        """Sum up each strength.

        Returns
        -------
        table : pandas.DataFrame
            Indexed by strength: the number ``n`` of plantings, their ``median_rank``,
            the share that ranked ``first``, and the means of the other scores. For
            those that are 0 or 1, this is how often they succeeded.
        """
        groups = self._table.groupby("strength")
        scores = ["percentile_rank", "right_direction", "distance_mm"]
        scores += [name for name in ("significant", "localized") if name in self._table]
        ranks = groups["rank"].agg(
            n="size", median_rank="median", first=lambda rank: (rank == 1).mean()
        )
        return ranks.join(groups[scores].mean())

    def plot(
        self, *, ax: "Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Draw the scores, as :func:`~mne_roicouple.viz.plot_detectability` does.

        Parameters
        ----------
        ax : list of three Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.detectability import plot_detectability

        return plot_detectability(self, ax=ax, show=show)

    def _to_content(self) -> Content:
        return {"table": self._table, "settings": self.settings}

    @classmethod
    def _from_content(cls, content: Content, version: int) -> "Detectability":
        return cls(content["table"], content["settings"])
