"""How well results repeat when the same people are recorded again."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd

from .._utils.arrays import nanmean
from .._utils.calls import public_call
from .._utils.checks import check_option
from .._utils.messages import Verbose
from .._utils.result import Result
from .._version import __version__
from ..results.containers import StoredSettings, to_data_frame
from ..results.layout import Layout, Testable
from ..results.regions import Regional
from ..results.subjects import Subjects, as_results, common_layout, stack_subjects
from .samples import epoch_counts, warn_of_counts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal["agreement", "consistency"]
_FEWEST_SUBJECTS = 3
_FEWEST_IN_PATTERN = 3  # edges or regions
_ROUNDING = 1e-24  # a variance below this share of the mean square is none


@dataclass(frozen=True, repr=False, eq=False)
class Reliability(Result):
    """How well results repeat, from :func:`reliability`.

    Attributes
    ----------
    icc : mne-connectivity container | RegionValues | ROIPower
        The intraclass correlation of each edge or region, shaped like the results.
    identification : float
        The share of recordings whose pattern resembles the same person's in another
        session more than anyone else's. Chance is one over the number of subjects.
    similarity : ndarray, shape (n_subjects, n_subjects)
        The correlation of each subject's pattern in the first session (rows) with each
        subject's in the second. With more sessions, the mean over all their pairs.
    settings : dict
        The ``kind`` of intraclass correlation, the ``method`` and the sizes.
    """

    icc: Testable
    identification: float
    similarity: np.ndarray
    settings: StoredSettings

    @property
    def pattern_r(self) -> np.ndarray:
        """Each subject's correlation of patterns between the sessions."""
        return self.similarity.diagonal().copy()

    @property
    def pattern_r_others(self) -> np.ndarray:
        """Each subject's mean correlation with the others: what all people share."""
        others = np.where(np.eye(len(self.similarity)), np.nan, self.similarity)
        return nanmean(np.hstack([others, others.T]), 1)

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with the ``icc`` of each edge or region, and frequency."""
        if isinstance(self.icc, Regional):
            table = self.icc.to_data_frame()
        else:
            table = to_data_frame(self.icc, unique=True)
        return table.rename(columns={"value": "icc"})

    def __repr__(self) -> str:
        n_subjects = len(self.similarity)
        text = (
            f"<Reliability | {self.settings['method']}, {n_subjects} subjects, median "
            f"ICC {self.to_data_frame()['icc'].median():.2f}"
        )
        if np.isnan(self.identification):
            return f"{text}>"
        return (
            f"{text}, pattern r {nanmean(self.pattern_r):.2f} (between people "
            f"{nanmean(self.pattern_r_others):.2f}), {self.identification:.0%} "
            f"identified (chance {1 / n_subjects:.0%})>"
        )

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw the intraclass correlations, and who resembles whom."""
        from ..viz.reliability import plot_reliability

        return plot_reliability(self, show)


def intraclass(values: np.ndarray, kind: Kind) -> np.ndarray:
    """Return ICC(2,1) or ICC(3,1) of values (n_sessions, n_subjects, ...)."""
    k = len(values)
    values = np.where(np.isnan(values).any(axis=0), np.nan, values)
    n = (~np.isnan(values[0])).sum(axis=0)
    centred = values - nanmean(values, (0, 1))
    of_subjects = centred.mean(axis=0)
    of_sessions = nanmean(centred, 1)
    residuals = centred - of_subjects - of_sessions[:, None]
    # The mean squares of a two-way analysis of variance
    subjects = k * np.nansum(of_subjects**2, axis=0) / (n - 1)
    sessions = n * np.sum(of_sessions**2, axis=0) / (k - 1)
    error = np.nansum(residuals**2, axis=(0, 1)) / ((n - 1) * (k - 1))
    total = subjects + (k - 1) * error
    if kind == "agreement":
        total = total + k * (sessions - error) / n
    is_known = (n >= _FEWEST_SUBJECTS) & (
        total > _ROUNDING * nanmean(values**2, (0, 1))
    )
    return np.where(is_known, (subjects - error) / total, np.nan)


def _patterns(values: np.ndarray, layout: Layout) -> np.ndarray:
    """Scale values so that the dot product of two subjects is their correlation.

    The shape is (n_sessions, n_subjects, n_values). Each frequency is standardized on
    its own, so that the shape of the spectrum does not count as a pattern.
    """
    values = values.reshape(*values.shape[:3], -1)
    is_shared = ~np.isnan(values).any(axis=(0, 1))
    is_pattern = is_shared.sum(axis=0) >= _FEWEST_IN_PATTERN
    if not is_pattern.any():
        return np.full((*values.shape[:2], 1), np.nan)
    values = np.where(is_shared, values, np.nan)[..., is_pattern]
    # With both directions of each edge, an antisymmetric pattern has the mean zero.
    if layout.symmetry != "antisymmetric":
        values = values - nanmean(values, 2, keepdims=True)
    values = np.nan_to_num(values)
    lengths = np.linalg.norm(values, axis=2, keepdims=True) * np.sqrt(is_pattern.sum())
    return (values / lengths).reshape(*values.shape[:2], -1)


def _share_identified(similarities: list[np.ndarray]) -> float:
    """Match each session against each other one; a tie identifies nobody."""
    both_ways = np.array([*similarities, *(each.T for each in similarities)])
    if np.isnan(both_ways).all():
        return np.nan
    own = both_ways.diagonal(axis1=1, axis2=2)
    others = np.where(np.eye(own.shape[1]), -np.inf, both_ways)
    return float((own > np.fmax.reduce(others, axis=2)).mean())


def reliability(
    a: Subjects,
    b: Subjects,
    *more: Subjects,
    kind: Kind = "agreement",
    diagonal: bool = False,
    verbose: Verbose = None,
) -> Reliability:
    r"""Measure how well results repeat between sessions of the same people.

    Parameters
    ----------
    a, b, *more : list of mne-connectivity containers | of ROIPower | of RegionValues
        One result per subject in each session, with the subjects in the same order.
    kind : "agreement" | "consistency"
        Whether a shift of all subjects between sessions counts as an error: ICC(2,1)
        or ICC(3,1) of Shrout and Fleiss (1979).
    diagonal : bool
        Whether to include the values within a region or network.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    reliability : Reliability
        The ``icc`` of each edge, each subject's ``pattern_r``, and the rate of
        ``identification`` (Finn et al., 2015).

    Notes
    -----
    With the mean squares of :math:`n` subjects (S), :math:`k` sessions (T) and the
    error (E), agreement is

    .. math:: \mathrm{ICC} = \frac{S - E}{S + (k - 1) E + k (T - E) / n}

    and consistency lacks the last term. Both can be negative by chance. A subject whose
    value is NaN in any session is left out for that edge.

    Patterns are correlated over the edges that all results have, at each frequency, and
    the correlations are averaged. With fewer than three edges or regions they are NaN.

    Examples
    --------
    Each of eight people has a coupling of their own strength from A to B:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> rng = np.random.default_rng(0)
    >>> def session(gain):
    ...     signals = rng.normal(size=(60, 3, 200))
    ...     signals[:, 1, 2:] += gain * signals[:, 0, :-2]
    ...     activity = mrc.ROIActivity(signals, 100.0, ["A", "B", "C"])
    ...     return activity.roi_connect("mim", bands={"alpha": (8, 13)})
    >>> gains = np.linspace(0, 2, 8)
    >>> first, second = ([session(gain) for gain in gains] for _ in range(2))
    >>> table = mrc.stats.reliability(first, second).to_data_frame()
    >>> table.query("icc > 0.95")[["seed", "target"]]
      seed target
    0    A      B
    """
    check_option("kind", kind, get_args(Kind))
    labels = ["a", "b", *(f"more[{k}]" for k in range(len(more)))]
    sessions = {
        label: as_results(label, given) for label, given in zip(labels, (a, b, *more))
    }
    sizes = [len(results) for results in sessions.values()]
    if len(set(sizes)) > 1:
        raise ValueError(
            f"The sessions hold {' and '.join(map(str, sizes))} results. Pass one per "
            "subject in each, and leave out whoever missed a session."
        )
    if sizes[0] < _FEWEST_SUBJECTS:
        raise ValueError(
            f"Reliability compares the differences between people, so it needs at "
            f"least {_FEWEST_SUBJECTS} subjects, got {sizes[0]}. Pass a list with one "
            "result per subject for each session."
        )
    with public_call(verbose) as notes, np.errstate(invalid="ignore", divide="ignore"):
        layout = common_layout(sessions, diagonal)
        everyone = [result for results in sessions.values() for result in results]
        warn_of_counts(layout, epoch_counts(everyone))
        values = np.array([stack_subjects(layout, each) for each in sessions.values()])
        icc = intraclass(values, kind)
        patterns = _patterns(values, layout)
        similarities = [one @ other.T for one, other in combinations(patterns, 2)]
    settings = {
        "version": __version__,
        "method": layout.method,
        "kind": kind,
        "n_subjects": sizes[0],
        "n_sessions": len(sizes),
        "notes": notes,
    }
    return Reliability(
        icc=layout.container(icc, "icc", directed=False),
        identification=_share_identified(similarities),
        similarity=np.mean(similarities, axis=0),
        settings=settings,
    )
