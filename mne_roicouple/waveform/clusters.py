"""Test cross-frequency maps across subjects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.stats
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, check_option, make_rng
from .._utils.messages import Verbose, say
from .._utils.threads import blocks, thread_map
from ..results.comodulogram import Comodulogram
from ..stats.corrections import (
    Clusters,
    adjoining,
    check_alpha,
    check_reach,
    max_pvalue,
)
from ..stats.statistics import moments, one_sample_t
from .peaks import smoothed, within_zscores
from .subjects import as_subjects, in_order, sign_flips

_N_NEIGHBOURS = 4
_SMOOTHED = ("bicoherence", "ppc")

Finder = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True, repr=False, eq=False)
class ClusterTest:
    """Where coupling exceeds its surrogates across subjects, from :func:`cluster_test`.

    The arrays have the shape (n_rois, n_phase, n_amp). What was averaged has length 1.

    Attributes
    ----------
    mean : Comodulogram
        The mean values and z-scores, with the regions and frequencies of the arrays.
    statistic : ndarray
        The t-value of the z-scores.
    pvalue : ndarray
        The corrected p-value of each cell's cluster, and 1 outside all clusters.
    clusters : ndarray of int
        Each cell's cluster, counted from 1 by falling mass, or 0.
    alpha : float
        The level at which a cluster counts as significant.
    """

    mean: Comodulogram
    statistic: np.ndarray
    pvalue: np.ndarray
    clusters: np.ndarray
    alpha: float

    def __repr__(self) -> str:
        count = len(np.unique(self.clusters[self.significant]))
        return (
            f"<ClusterTest | {self.mean.method}, {self.mean.settings['n_subjects']} "
            f"subjects, {count} significant clusters>"
        )

    @property
    def significant(self) -> np.ndarray:
        """Which cells lie in a significant cluster."""
        return self.pvalue <= self.alpha

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with one row per cluster.

        Returns
        -------
        table : pandas.DataFrame
            The ``cluster``, its ``pvalue``, ``mass`` and ``n_cells``, and the
            ``region``, ``f_phase``, ``f_amp`` and ``zscore`` of its highest mean
            z-score.
        """
        cells = self.mean.to_data_frame().rename(columns={"seed": "region"})
        cells["cluster"], cells["pvalue"] = self.clusters.ravel(), self.pvalue.ravel()
        cells["t"] = self.statistic.ravel()
        groups = cells[cells["cluster"] > 0].groupby("cluster")
        table = cells.loc[groups["zscore"].idxmax()].reset_index(drop=True)
        table["mass"] = groups["t"].sum().to_numpy()
        table["n_cells"] = groups.size().to_numpy()
        peak = ["region", "f_phase", "f_amp", "zscore"]
        return table[["cluster", "pvalue", "mass", "n_cells", *peak]]


def _on_one_grid(comods: list[Comodulogram]) -> list[Comodulogram]:
    first = comods[0]
    for k, one in enumerate(comods):
        axes = zip((first.f_phase, first.f_amp), (one.f_phase, one.f_amp))
        if one.method != first.method:
            raise ValueError(
                f"Result 0 holds {first.method} and result {k} {one.method}. Test one "
                "method at a time."
            )
        if not all(a.shape == b.shape and np.allclose(a, b, 0.005) for a, b in axes):
            raise ValueError(
                f"Results 0 and {k} have different frequencies: {first} and {one}. "
                "Compute all with the same f_phase, f_amp and window, or .crop() them."
            )
    return in_order(comods)


def _neighbours(comod: Comodulogram, adjacency: Any) -> scipy.sparse.csr_array:
    count = len(comod.names)
    if adjacency is not None:
        if np.shape(adjacency) != (count, count):
            raise ValueError(
                f"adjacency must have the shape ({count}, {count}), one row and column "
                f"per region, got {np.shape(adjacency)}."
            )
        return scipy.sparse.csr_array(adjacency != 0)
    centres = comod.settings.get("anatomy", {}).get("centres", {})
    if not set(comod.names) <= set(centres):
        raise ValueError(
            "These regions have no known positions, so their neighbours are unknown. "
            "Pass adjacency=, a square matrix that is not 0 where two regions touch."
        )
    say(f"Each region's neighbours are the {_N_NEIGHBOURS} with the nearest centres.")
    points = np.array([centres[name] for name in comod.names])
    nearest = KDTree(points).query(points, range(1, min(count, _N_NEIGHBOURS + 1) + 1))
    matrix = np.zeros((count, count), bool)
    np.put_along_axis(matrix, nearest[1], True, axis=1)
    return scipy.sparse.csr_array(matrix)


def _over_regions(neighbours: scipy.sparse.csr_array) -> Finder:
    def find(t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cells = np.flatnonzero(t)
        labels = connected_components(neighbours[cells][:, cells], directed=False)[1]
        return cells, labels, np.bincount(labels, t.ravel()[cells])

    return find


def _over_frequencies(mean: Comodulogram) -> Finder:
    assert mean.indices is not None
    clusters = Clusters(mean.indices, (adjoining(mean.f_phase), adjoining(mean.f_amp)))
    return lambda t: clusters.find(t, 0.0)


def _mean(values: np.ndarray, axis: tuple[int, ...]) -> np.ndarray:
    """Average what is not NaN, and keep the axes."""
    count = (~np.isnan(values)).sum(axis, keepdims=True)
    return np.nansum(values, axis, keepdims=True) / np.where(count, count, np.nan)


def cluster_test(
    comods: Any,
    *,
    average: str | None = "regions",
    adjacency: Any = None,
    threshold: float = 0.01,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> ClusterTest:
    """Test across subjects where the z-scores of cross-frequency coupling exceed 0.

    Neighbouring cells whose t-value passes a threshold form a cluster. Its mass, the
    sum of the t-values, is compared with the largest mass after flipping the signs of
    whole subjects. Bicoherence and ``"ppc"`` are first smoothed over 5 by 5 bins
    (Giehl et al., 2021). A significant cluster does not show that each of its cells is.

    Parameters
    ----------
    comods : list of Comodulogram
        One result of :func:`cross_frequency` per subject. Use ``.pick()`` and
        ``.crop()`` first to test some regions or frequencies.
    average : "regions" | "frequencies" | None
        What to average first. Clusters form over the frequencies of the mean map, over
        neighbouring regions, or over the frequencies of each region's map, corrected
        for all regions.
    adjacency : array-like or sparse matrix, shape (n_rois, n_rois) | None
        For ``average="frequencies"``, which regions touch. By default each joins the
        four with the nearest centres.
    threshold : float
        The one-sided p-value of the t-test below which a cell joins a cluster.
    alpha : float
        The level for clusters.
    n_permutations : int
        The number of sign flips. Where fewer exist, all are used.
    random_state : int | numpy.random.Generator | None
        Their seed.
    n_jobs, verbose
        As in :func:`mne_roicouple.roi_connect`.

    Returns
    -------
    test : ClusterTest
        The clusters.
    """
    check_option("average", average, ("regions", "frequencies", None))
    level, entry = check_alpha(alpha), check_alpha(threshold, "threshold")
    comods = as_subjects("comods", comods, "result of cross_frequency()", 2)
    for k, one in enumerate(comods):
        within_zscores(f"comods[{k}]", one)
    comods = _on_one_grid(comods)
    first, n = comods[0], len(comods)
    axes = {"regions": (0,), "frequencies": (1, 2), None: ()}[average]
    values = np.array([_mean(one.data, axes) for one in comods])
    scores = np.array([_mean(one.get_data("zscore"), axes) for one in comods])
    labels: dict[str, Any] = {}
    if average == "regions" and len(first.names) > 1:
        labels = {"names": ["mean"], "indices": np.zeros((2, 1), int)}
    elif average == "frequencies":
        labels = {
            k: getattr(first, k).mean(keepdims=True) for k in ("f_phase", "f_amp")
        }
    mean = replace(
        first,
        data=_mean(values, (0,))[0],
        zscore=_mean(scores, (0,))[0],
        angle=None,
        **labels,
    )
    count = check_count("n_permutations", n_permutations)
    signs = sign_flips(n, count, make_rng(random_state))
    with public_call(verbose, n_jobs) as notes, np.errstate(all="ignore"):
        fix = "Use more subjects or permutations"
        check_reach(1 / len(signs), 1, "cluster", level, f"{n} subjects", fix)
        if average == "frequencies":
            find = _over_regions(_neighbours(first, adjacency))
        else:
            find = _over_frequencies(mean)
            scores = smoothed(scores, 5) if first.method in _SMOOTHED else scores
        flat, shape = scores.reshape(n, -1), scores.shape[1:]
        statistic, counts = one_sample_t(flat), moments(flat)[0]
        least = scipy.stats.t.isf(entry, np.arange(n + 1) - 1)[counts]

        def passed(rows: slice) -> np.ndarray:
            with np.errstate(all="ignore"):
                t = statistic(signs[rows])
            return np.where(t > least, t, 0.0).reshape(-1, *shape)

        def largest(rows: slice) -> list[float]:
            return [find(t)[2].max(initial=0) for t in passed(rows)]

        work = blocks(len(signs), 2**20 // flat.shape[1])
        maxima = np.concatenate(thread_map(largest, work, "Permutations"))[1:]
        t = statistic(signs[:1]).reshape(shape)
    cells, which, masses = find(passed(slice(1))[0])
    pvalue, clusters = np.where(np.isnan(t), np.nan, 1.0), np.zeros(shape, int)
    pvalue.flat[cells] = max_pvalue(masses, maxima)[which]
    clusters.flat[cells] = 1 + np.argsort(np.argsort(-masses))[which]
    settings = {
        "anatomy": first.settings.get("anatomy", {}),
        "n_subjects": n,
        "average": average,
        "threshold": entry,
        "n_permutations": len(maxima),
        "notes": notes,
    }
    return ClusterTest(replace(mean, settings=settings), t, pvalue, clusters, level)
