"""P-values from surrogates, and corrections for many tests. NaN is not a test."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.stats
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from .._utils.checks import check_number, check_option
from .._utils.messages import warn

_TIE = 1e-9  # the relative rounding error within which two statistics are equal
_GAP = 1.5  # a step of more than this many usual ones parts two clusters

LABELS = {
    "max": "the maximum statistic",
    "fdr": "FDR",
    "cluster": "clusters",
    "none": "no correction",
}


def check_correction(correction: str | None, allowed: tuple[str, ...]) -> str:
    """Return the name of a correction, which is "none" for None."""
    check_option("correction", correction, (*allowed, "none", None))
    return correction or "none"


def check_alpha(alpha: float, name: str = "alpha") -> float:
    """Return a level between 0 and 1."""
    level = check_number(name, alpha)
    if not 0 < level < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.05; got {alpha}.")
    return level


def check_reach(
    smallest: float, n_tests: int, correction: str, alpha: float, cause: str, fix: str
) -> None:
    """Warn if even the smallest p-value cannot make an isolated edge significant."""
    if smallest > alpha * (1 + _TIE):
        warn(
            f"With {cause} the smallest p-value is {smallest:.3g}, so nothing can be "
            f"significant at {alpha:g}. {fix}."
        )
    elif correction == "fdr" and smallest * n_tests > alpha * (1 + _TIE):
        warn(
            f"With {cause} the smallest p-value is {smallest:.3g}. Among {n_tests} "
            "tests, FDR then passes nothing until "
            f"{np.ceil(smallest * n_tests / alpha):.0f} reach it, so an isolated edge "
            f"cannot survive. {fix}, or test fewer edges and frequencies."
        )


def tie_threshold(observed: np.ndarray, tolerance: float = _TIE) -> np.ndarray:
    """Return what a surrogate must reach to count as at least as large."""
    return observed * (1 - tolerance * np.sign(observed))


def count_pvalue(
    count: np.ndarray, n_surrogates: int, observed: ArrayLike
) -> np.ndarray:
    """Turn the count of surrogates that are at least as large into p-values."""
    return np.where(np.isnan(observed), np.nan, (1 + count) / (1 + n_surrogates))


def surrogate_pvalue(observed: ArrayLike, surrogates: np.ndarray) -> np.ndarray:
    """Return (1 + surrogates at least as large) / (1 + surrogates on the first axis).

    A surrogate that is NaN counts as larger.
    """
    count = (~(surrogates < tie_threshold(np.asarray(observed)))).sum(axis=0)
    return count_pvalue(count, len(surrogates), observed)


def max_pvalue(observed: ArrayLike, maxima: np.ndarray) -> np.ndarray:
    """Return family-wise p-values, given each surrogate's maximum over all tests."""
    below = np.searchsorted(np.sort(maxima), tie_threshold(np.asarray(observed)))
    return count_pvalue(len(maxima) - below, len(maxima), observed)


def fdr(pvalues: ArrayLike) -> np.ndarray:
    """Adjust p-values of any shape as Benjamini and Hochberg (1995) do."""
    adjusted = np.array(pvalues, dtype=float)
    tested = ~np.isnan(adjusted)
    if tested.any():
        adjusted[tested] = scipy.stats.false_discovery_control(adjusted[tested])
    return adjusted


class Clustering(NamedTuple):
    """The clusters of one statistic."""

    cells: np.ndarray  # the flat positions that pass the threshold
    labels: np.ndarray  # each cell's cluster
    masses: np.ndarray  # each cluster's sum of magnitudes


@dataclass(frozen=True)
class Clusters:
    """Joins tests that touch in space, or that lie side by side on an axis.

    Statistics have the shape (n_rows, ...). Rows touch if their pairs share a region,
    or, for the rows of `of_regions`, if an adjacency says so.
    """

    pairs: np.ndarray  # (2, n_rows); seed and target are the same for a region
    adjoins: tuple[np.ndarray, ...]  # for each further axis: does k touch k + 1?
    by_sign: bool = True  # False where the sign depends on the order of the regions
    neighbours: np.ndarray | None = None  # (2, n_neighbours) more rows that touch

    @classmethod
    def of_regions(
        cls,
        adjacency: np.ndarray | scipy.sparse.sparray,
        adjoins: tuple[np.ndarray, ...] = (),
    ) -> "Clusters":
        """Join regions where a square matrix is not 0, in either direction."""
        regions = np.arange(adjacency.shape[0])
        neighbours = np.array(adjacency.nonzero())
        return cls(np.array([regions, regions]), adjoins, neighbours=neighbours)

    def find(self, statistic: np.ndarray, threshold: float) -> Clustering:
        """Return the clusters of the cells whose magnitude passes the threshold."""
        flat = statistic.ravel()
        cells = np.flatnonzero(np.abs(flat) > threshold)
        if not cells.size:
            return Clustering(cells, cells, np.zeros(0))
        positive = (flat[cells] > 0) & self.by_sign
        n_columns = statistic[0].size
        links = [self._links_by_region(cells, positive, n_columns)]
        for starts, stops in self._touching(cells, n_columns):
            found = np.minimum(np.searchsorted(cells, stops), len(cells) - 1)
            joined = (cells[found] == stops) & (positive[found] == positive[starts])
            links.append(np.array([starts[joined], found[joined]]))
        starts, stops = np.hstack(links)
        n_nodes = stops.max() + 1
        graph = scipy.sparse.coo_array(
            (np.ones(len(starts)), (starts, stops)), (n_nodes, n_nodes)
        )
        labels = connected_components(graph, directed=False)[1][: len(cells)]
        return Clustering(cells, labels, np.bincount(labels, np.abs(flat[cells])))

    def _links_by_region(
        self, cells: np.ndarray, positive: np.ndarray, n_columns: int
    ) -> np.ndarray:
        """Link each cell to two hubs, which are numbered after the cells.

        There is one hub per region, column and sign. That takes far fewer links than
        joining every two edges of a region.
        """
        row, column = np.divmod(cells, n_columns)
        keys = (self.pairs[:, row] * n_columns + column) * 2 + positive
        hubs = len(cells) + np.unique(keys.ravel(), return_inverse=True)[1]
        return np.array([np.tile(np.arange(len(cells)), 2), hubs])

    def _touching(
        self, cells: np.ndarray, n_columns: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield places in ``cells``, and the flat positions that these cells touch."""
        row, column = np.divmod(cells, n_columns)
        stride = n_columns
        for adjoins in self.adjoins:
            length = len(adjoins) + 1
            stride //= length
            has_next = np.append(adjoins, False)[column // stride % length]
            yield np.flatnonzero(has_next), cells[has_next] + stride
        if self.neighbours is not None:
            starts, which = np.nonzero(row[:, None] == self.neighbours[0])
            yield starts, self.neighbours[1, which] * n_columns + column[starts]

    def largest(self, statistic: np.ndarray, threshold: float) -> float:
        """Return the largest cluster's mass, or 0."""
        return float(self.find(statistic, threshold).masses.max(initial=0))

    def pvalues(
        self, statistic: np.ndarray, threshold: float, maxima: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each test's cluster p-value and cluster, counted from 1 by mass.

        Outside all clusters they are 1 and 0, and a NaN statistic has a NaN p-value.
        """
        cells, labels, masses = self.find(statistic, threshold)
        pvalues = np.where(np.isnan(statistic), np.nan, 1.0)
        pvalues.flat[cells] = max_pvalue(masses, maxima)[labels]
        ranks = 1 + np.argsort(np.argsort(-masses))
        numbers = np.zeros(statistic.shape, int)
        numbers.flat[cells] = ranks[labels]
        return pvalues, numbers


def adjoining(axis: np.ndarray) -> np.ndarray:
    """Return which steps of an even or logarithmic grid are no gaps."""
    if len(axis) < 2:
        return np.zeros(0, bool)
    steps = np.abs(np.diff(axis))
    found = steps <= _GAP * np.median(steps)
    is_even = np.isclose(steps.min(), np.median(steps), rtol=1e-3)
    if axis.min() > 0 and not is_even:
        log_steps = np.abs(np.diff(np.log(axis)))
        found |= log_steps <= _GAP * np.median(log_steps)
    return found
