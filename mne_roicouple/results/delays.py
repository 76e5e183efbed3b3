"""The result of a delay estimate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .containers import Container, to_data_frame


@dataclass(frozen=True, repr=False, eq=False)
class Delays:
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

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table of seed, target, delay, lower, upper and pvalue."""
        ends = {
            n: to_data_frame(getattr(self, n))["value"]
            for n in ("delay", "lower", "upper", "pvalue")
        }
        return to_data_frame(self.delay)[["seed", "target"]].assign(**ends)
