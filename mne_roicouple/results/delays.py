"""The result of a delay estimate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._utils.checks import RegionChoice
from .._utils.result import Result
from .containers import Container, StoredSettings, read_settings, to_data_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Delays(Result):
    """Time delays with their confidence intervals, from :func:`time_delay`.

    Attributes
    ----------
    delay : mne_connectivity.Connectivity
        In seconds. ``[i, j]`` is positive where region j follows region i.
    lower, upper : mne_connectivity.Connectivity
        The ends of the confidence interval.
    pvalue : mne_connectivity.Connectivity
        The chance of so high a peak without any delayed coupling, not corrected for
        the number of pairs.
    lags : ndarray, shape (n_lags,)
        The delays that were tried, in seconds.
    evidence : ndarray, shape (n_rows, n_lags)
        The curve, from 0 to 1, whose peak is the delay, for each row of ``delay``.
    """

    delay: Container
    lower: Container
    upper: Container
    pvalue: Container
    lags: np.ndarray
    evidence: np.ndarray

    def __repr__(self) -> str:
        return f"<Delays | {self.delay.n_nodes} regions, up to {self.lags[-1]:g} s>"

    @property
    def settings(self) -> StoredSettings:
        """How the delays were estimated."""
        return read_settings(self.delay)

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table of seed, target, delay, lower, upper and pvalue."""
        return to_data_frame(self.delay)[["seed", "target"]].assign(
            delay=to_data_frame(self.delay)["value"],
            lower=to_data_frame(self.lower)["value"],
            upper=to_data_frame(self.upper)["value"],
            pvalue=to_data_frame(self.pvalue)["value"],
        )

    def plot(
        self,
        seed: RegionChoice | None = None,
        target: RegionChoice | None = None,
        *,
        n_edges: int = 15,
        title: str | None = None,
        ax: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the delays, as :func:`mne_roicouple.viz.plot_delays` does."""
        from ..viz.delays import plot_delays

        return plot_delays(
            self, seed, target, n_edges=n_edges, title=title, ax=ax, show=show
        )
