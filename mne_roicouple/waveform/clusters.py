"""Test cross-frequency maps across subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.stats
from scipy.spatial import KDTree

from .._utils.arrays import nanmean
from .._utils.calls import public_call
from .._utils.checks import (
    RandomState,
    check_count,
    check_option,
    find_regions,
    make_rng,
)
from .._utils.messages import Verbose, say
from .._utils.result import Result
from .._utils.threads import blocks, thread_map
from ..results.comodulogram import Comodulogram
from ..results.subjects import as_subjects, in_order
from ..stats.corrections import (
    Clusters,
    adjoining,
    check_alpha,
    check_reach,
)
from ..stats.statistics import moments, one_sample_t, sign_flips
from .peaks import smoothed, within_zscores

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Average = Literal["regions", "frequencies"] | None
Adjacency: TypeAlias = np.ndarray | scipy.sparse.sparray | scipy.sparse.spmatrix | None

_N_NEIGHBOURS = 4
_SMOOTHED = ("bicoherence", "ppc")
_SMOOTHING_BINS = 5


@dataclass(frozen=True, repr=False, eq=False)
class ClusterTest(Result):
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
    def settings(self) -> dict[str, Any]:
        """How the test was made, with its ``cluster_alpha`` and ``notes``."""
        return self.mean.settings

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
        cells["cluster"] = self.clusters.ravel()
        cells["pvalue"] = self.pvalue.ravel()
        cells["t"] = self.statistic.ravel()
        groups = cells[cells["cluster"] > 0].groupby("cluster")
        table = cells.loc[groups["zscore"].idxmax()].reset_index(drop=True)
        table["mass"] = groups["t"].sum().to_numpy()
        table["n_cells"] = groups.size().to_numpy()
        peak = ["region", "f_phase", "f_amp", "zscore"]
        return table[["cluster", "pvalue", "mass", "n_cells", *peak]]

    def plot(
        self,
        region: str | int | None = None,
        *,
        ax: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the t-values, and mark the significant clusters.

        Parameters
        ----------
        region : str | int | None
            With ``average=None``, the region whose map to draw; by default that of the
            heaviest cluster. With ``average="frequencies"`` the regions are bars.
        ax : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.group_tests import plot_cluster_test

        if region is not None:
            region = int(find_regions([region], self.mean.names)[0])
        return plot_cluster_test(self, region, ax=ax, show=show)


def _on_one_grid(comods: list[Comodulogram]) -> list[Comodulogram]:
    """Refuse maps of different methods or frequencies, and order their regions."""
    first = comods[0]
    for k, comod in enumerate(comods):
        axes = zip((first.f_phase, first.f_amp), (comod.f_phase, comod.f_amp))
        if comod.method != first.method:
            raise ValueError(
                f"Result 0 holds {first.method} and result {k} {comod.method}. Test "
                "one method at a time."
            )
        if not all(a.shape == b.shape and np.allclose(a, b, 0.005) for a, b in axes):
            raise ValueError(
                f"Results 0 and {k} have different frequencies: {first} and {comod}. "
                "Compute all with the same f_phase, f_amp and window, or .crop() them."
            )
    return in_order(comods)


def _neighbours(comod: Comodulogram, adjacency: Adjacency) -> scipy.sparse.csr_array:
    """Return which regions touch: as given, or else those with the nearest centres."""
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


def _averaged(
    comods: list[Comodulogram], average: Average
) -> tuple[np.ndarray, Comodulogram]:
    """Return each subject's averaged z-scores, and the mean over the subjects."""
    axes = {"regions": (0,), "frequencies": (1, 2), None: ()}[average]
    values = np.array([nanmean(comod.data, axes, keepdims=True) for comod in comods])
    scores = np.array(
        [nanmean(comod.get_data("zscore"), axes, keepdims=True) for comod in comods]
    )
    first = comods[0]
    labels: dict[str, Any] = {}
    if average == "regions" and len(first.names) > 1:
        labels["names"] = ["mean"]
        labels["indices"] = np.zeros((2, 1), int)
    elif average == "frequencies":
        labels["f_phase"] = first.f_phase.mean(keepdims=True)
        labels["f_amp"] = first.f_amp.mean(keepdims=True)
    mean = replace(
        first,
        data=nanmean(values, 0),
        zscore=nanmean(scores, 0),
        angle=None,
        **labels,
    )
    return scores, mean


def _permute(
    scores: np.ndarray, signs: np.ndarray, clusters: Clusters, cluster_alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's t-value, corrected p-value and cluster.

    ``scores`` has the subjects first, and the first row of ``signs`` flips none.
    """
    n_subjects, *shape = scores.shape
    flat = scores.reshape(n_subjects, -1)
    statistic = one_sample_t(flat)
    # A cell that some subjects lack has fewer degrees of freedom.
    counts = moments(flat)[0]
    critical = scipy.stats.t.isf(cluster_alpha, np.arange(n_subjects + 1) - 1)[counts]

    def thresholded(rows: slice) -> np.ndarray:
        with np.errstate(all="ignore"):
            t = statistic(signs[rows])
        return np.where(t > critical, t, 0.0).reshape(-1, *shape)

    def largest_masses(rows: slice) -> list[float]:
        return [clusters.largest(t, 0.0) for t in thresholded(rows)]

    work = blocks(len(signs), 2**20 // flat.shape[1])
    maxima = np.concatenate(thread_map(largest_masses, work, "Permutations"))[1:]
    t = statistic(signs[:1]).reshape(shape)
    pvalue, numbers = clusters.pvalues(thresholded(slice(1))[0], 0.0, maxima)
    return t, np.where(np.isnan(t), np.nan, pvalue), numbers


def cluster_test(
    comods: Sequence[Comodulogram],
    *,
    average: Average = "regions",
    adjacency: Adjacency = None,
    cluster_alpha: float | None = None,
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
    cluster_alpha : float | None
        The one-sided p-value of the t-test below which a cell joins a cluster; None is
        0.01.
    threshold : float
        Another name for ``cluster_alpha``, which takes precedence.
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
    alpha = check_alpha(alpha)
    if cluster_alpha is None:
        cluster_alpha = check_alpha(threshold, "threshold")
    else:
        cluster_alpha = check_alpha(cluster_alpha, "cluster_alpha")
    n_permutations = check_count("n_permutations", n_permutations)
    comods = as_subjects("comods", comods, "result of cross_frequency()", 2)
    for k, comod in enumerate(comods):
        within_zscores(f"comods[{k}]", comod)
    comods = _on_one_grid(comods)
    scores, mean = _averaged(comods, average)
    signs = sign_flips(len(comods), n_permutations, make_rng(random_state))
    with public_call(verbose, n_jobs) as notes, np.errstate(all="ignore"):
        fix = "Use more subjects or permutations"
        check_reach(1 / len(signs), 1, "cluster", alpha, f"{len(comods)} subjects", fix)
        if average == "frequencies":
            clusters = Clusters.of_regions(_neighbours(comods[0], adjacency))
        else:
            assert mean.indices is not None
            adjoins = (adjoining(mean.f_phase), adjoining(mean.f_amp))
            clusters = Clusters(mean.indices, adjoins)
            if mean.method in _SMOOTHED:
                scores = smoothed(scores, _SMOOTHING_BINS)
        t, pvalue, numbers = _permute(scores, signs, clusters, cluster_alpha)
    settings = {
        "anatomy": mean.settings.get("anatomy", {}),
        "n_subjects": len(comods),
        "average": average,
        "cluster_alpha": cluster_alpha,
        "threshold": cluster_alpha,
        "n_permutations": len(signs) - 1,
        "notes": notes,
    }
    return ClusterTest(replace(mean, settings=settings), t, pvalue, numbers, alpha)
