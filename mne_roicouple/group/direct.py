"""Compare two groups edge by edge, and test which way their differences lean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.stats

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, make_rng
from .._utils.messages import Verbose, progress
from .._utils.result import Result
from .._utils.threads import blocks
from .._version import __version__
from ..results.containers import Container
from ..results.layout import shared_layout
from ..results.subjects import as_results
from ..stats import statistics
from ..stats.comparison import compare
from ..stats.corrections import check_alpha, fdr, surrogate_pvalue
from ..stats.result import EdgeTest
from .features import stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST = 3  # subjects in each group


@dataclass(frozen=True, repr=False, eq=False)
class EdgeComparison(Result):
    """The direct comparison of two groups, from :func:`compare_edges`.

    Attributes
    ----------
    edges : mne_roicouple.stats.EdgeTest
        The Mann-Whitney test of every edge, with FDR within each frequency. Its
        statistic is positive where the patients' coupling is larger.
    signs : pandas.DataFrame
        One row per ``freq``. ``increased`` and ``decreased`` are the shares of edges
        that differ in the patients before correction, and ``significant`` the share
        after it. ``pvalue`` tests by permutation whether increases and decreases are
        equally many, and ``pvalue_binomial`` by the paper's binomial test. Each has a
        ``_corrected`` column, with FDR across frequencies.
    settings : dict
        The ``method``, ``alpha``, ``dof``, the ``n_permutations`` that were used, the
        sizes of both groups and the ``notes``.
    """

    edges: EdgeTest
    signs: pd.DataFrame
    settings: dict[str, object] = field(default_factory=dict)

    def __repr__(self) -> str:
        n_prevailing = (self.signs["pvalue_corrected"] <= self.edges.alpha).sum()
        return (
            f"<EdgeComparison | {len(self.edges.to_data_frame(significant=True))} of "
            f"{self.edges.n_tests} tests significant, a prevailing sign at "
            f"{n_prevailing} of {len(self.signs)} frequencies>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """List the tests of the edges.

        Returns
        -------
        table : pandas.DataFrame
            The table of ``edges``. That of the frequencies is ``signs``.
        """
        return self.edges.to_data_frame()

    def plot(self, *, ax: "Axes | None" = None, show: bool = True) -> "Figure":
        """Draw the shares of increased and decreased edges at each frequency.

        Parameters
        ----------
        ax : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure. A star marks the frequencies at which one sign prevails.
        """
        from ..viz.group_tests import plot_edge_signs

        return plot_edge_signs(self, ax=ax, show=show)


def compare_edges(
    patients: Sequence[Container],
    controls: Sequence[Container],
    *,
    alpha: float = 0.05,
    dof: int = 40,
    n_permutations: int = 9999,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> EdgeComparison:
    """Test every edge between two groups, and the differences' sign per frequency.

    Single edges seldom survive the correction, but increases may still outnumber
    decreases, or the reverse (Siems et al., 2022).

    Parameters
    ----------
    patients, controls : list of mne-connectivity containers
        One result per subject, all of one measure with the same regions and
        frequencies. Epochs or snippets are averaged.
    alpha : float
        The level at which an edge counts as different.
    dof : int
        The number of independent edges that the binomial test assumes. The paper's 40
        is the rank of its forward model. It is at most the number of differing edges.
    n_permutations : int
        The number of random relabellings. Where fewer exist, all are used.
    random_state : int | numpy.random.Generator | None
        The seed of the permutations.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    comparison : EdgeComparison
        The tests of the edges and of the signs.

    Notes
    -----
    The binomial test takes edges for independent. Where subjects differ in their
    overall coupling, all edges lean the same way by chance and it rejects far too
    often. The permutation test holds its level, so rely on ``pvalue``.
    """
    alpha = check_alpha(alpha)
    rng = make_rng(random_state)
    dof = check_count("dof", dof)
    n_permutations = check_count("n_permutations", n_permutations)
    with public_call(verbose) as notes:
        a = as_results("patients", patients)
        b = as_results("controls", controls)
        if min(len(a), len(b)) < _FEWEST:
            raise ValueError(
                f"Too few subjects: there are {len(a)} patients and {len(b)} controls, "
                f"and each group needs at least {_FEWEST}."
            )
        layout, first = stack("patients", a)
        groups = ["The patients", "the controls"]
        other, second = stack("controls", b, layout, groups)
        shared_layout([layout, other], groups)  # these must also hold one measure
        if layout.symmetry == "antisymmetric":
            raise ValueError(
                f"An increase of {layout.method} in one direction is a decrease in the "
                "other, so its signs cannot be counted. Use stats.compare()."
            )
        test = compare(a, b, test="mannwhitney", correction=None, alpha=alpha)
        shape = test.columns["pvalue"].shape
        pvalues, z = (
            test.columns[name].reshape(shape[0], -1) for name in ("pvalue", "statistic")
        )
        corrected = np.stack([fdr(column) for column in pvalues.T], axis=1)
        n = len(a) + len(b)
        n_a = len(a)
        count = min(n_permutations, statistics.count_relabellings(n, n_a) - 1)
        shuffled = statistics.relabellings(n, n_a, count, count, rng)
        labels = np.vstack([np.arange(n) < n_a, *shuffled]).astype(np.float32)
        sign_pvalues = [
            _sign_pvalue(np.vstack([first[..., k], second[..., k]]), labels, alpha)
            for k in progress(range(first.shape[2]), "Frequencies")
        ]
    up = ((pvalues <= alpha) & (z > 0)).sum(axis=0)
    down = ((pvalues <= alpha) & (z < 0)).sum(axis=0)
    binomial = [_binomial(n_up, n_down, dof) for n_up, n_down in zip(up, down)]
    signs = {
        "freq": [np.nan] if layout.freqs is None else layout.freqs,
        "increased": up / len(z),
        "decreased": down / len(z),
        "significant": (corrected <= alpha).mean(axis=0),
        "pvalue": sign_pvalues,
        "pvalue_corrected": fdr(sign_pvalues),
        "pvalue_binomial": binomial,
        "pvalue_binomial_corrected": fdr(binomial),
    }
    columns = test.columns | {"pvalue_corrected": corrected.reshape(shape)}
    settings = test.settings | {"correction": "fdr"}
    settings["description"] += ", corrected within each frequency"
    return EdgeComparison(
        EdgeTest(test.layout, columns, settings),
        pd.DataFrame(signs),
        {
            "version": __version__,
            "method": layout.method,
            "alpha": alpha,
            "dof": dof,
            "n_permutations": count,
            "n_patients": len(a),
            "n_controls": len(b),
            "notes": notes,
        },
    )


def _sign_pvalue(values: np.ndarray, labels: np.ndarray, alpha: float) -> float:
    """Test whether increased and decreased edges are equally many.

    ``values`` has the shape (n_subjects, n_edges). Each row of ``labels`` marks the
    patients, and the first row is the true one.
    """
    n = len(values)
    n_a = float(labels[0].sum())
    ranks = statistics.centred_ranks(values)
    spread = np.sqrt((ranks**2).sum(axis=0) * n_a * (n - n_a) / (n * (n - 1)))
    thresholds = (scipy.stats.norm.isf(alpha / 2) * spread).astype(np.float32)
    ranks = ranks.astype(np.float32)
    excess = np.zeros(len(labels), int)
    for block in blocks(len(thresholds), 2**19 // len(labels)):
        sums = ranks[:, block].T @ labels.T
        threshold = thresholds[block, None]
        signs = (sums > threshold).view(np.int8) - (sums < -threshold).view(np.int8)
        excess += signs.sum(axis=0, dtype=np.int32)
    return float(surrogate_pvalue(abs(excess[0]), np.abs(excess[1:])))


def _binomial(up: int, down: int, dof: int) -> float:
    """Test the share of increases against one half, as if from ``dof`` edges."""
    if not (n := int(min(dof, up + down))):
        return 1.0
    return scipy.stats.binomtest(round(n * up / (up + down)), n).pvalue
