"""Compare the results of subjects, edge by edge."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.stats

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, check_option, make_rng
from .._utils.messages import Verbose, progress, say, warn
from ..results.layout import Layout
from ..results.methods import METHODS
from . import statistics as st
from .corrections import (
    Clusters,
    adjoining,
    check_alpha,
    check_correction,
    check_reach,
    count_pvalue,
    fdr,
    lowered,
    max_pvalue,
)
from .result import EdgeTest
from .samples import as_results, common_layout, epoch_counts, finite, warn_of_counts


def compare(
    a: Any,
    b: Any = None,
    *,
    paired: bool = False,
    test: str = "t",
    correction: str | None = "fdr",
    alpha: float = 0.05,
    alternative: str = "two-sided",
    equal_var: bool = False,
    n_permutations: int = 9999,
    cluster_alpha: float = 0.01,
    diagonal: bool = False,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> EdgeTest:
    """Compare two groups or conditions across subjects, or test one against zero.

    Parameters
    ----------
    a, b : list of mne-connectivity containers | list of ROIPower
        One result per subject, all with the same regions, frequencies and method. A
        subject's snippets are averaged. Without ``b``, ``a`` is tested against zero. A
        single container with epochs or snippets gives one observation for each.
    paired : bool
        Whether ``a[k]`` and ``b[k]`` come from the same subject.
    test : "t" | "wilcoxon" | "mannwhitney" | "permutation"
        Student's t; Wilcoxon's signed ranks, for one sample or pairs; Mann and
        Whitney's rank sum, for unpaired groups; or t with p-values from permutations.
    correction : "fdr" | "max" | "cluster" | None
        The false discovery rate (Benjamini and Hochberg, 1995), or the family-wise
        error rate by permutation: of the largest statistic, or of the largest cluster
        over neighbouring frequencies and edges that share a region (the network-based
        statistic of Zalesky et al., 2010).
    alpha : float
        The level at which corrected p-values count as significant.
    alternative : "two-sided" | "greater" | "less"
        Whether ``a`` differs from ``b``, exceeds it or falls short of it.
    equal_var : bool
        Whether the unpaired t pools the variances. The default is Welch's test.
    n_permutations : int
        The number of random relabellings. Where fewer exist, all are used.
    cluster_alpha : float
        The uncorrected p-value below which a test joins a cluster.
    diagonal : bool
        Whether to test the values within a region or network too.
    random_state : int | numpy.random.Generator | None
        The seed of the permutations.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    test : EdgeTest
        Its statistic is t, or z for ranks, and is positive where ``a`` is larger. The
        table adds ``effect`` (the mean of ``a`` less that of ``b``), ``effect_size``
        (Cohen's d, of the differences for pairs, or for ranks the rank-biserial
        correlation), ``mean_a``, ``mean_b``, the number ``n`` of observations, and for
        clusters their number ``cluster``, which is 0 outside them.

    See Also
    --------
    compare_conditions : Two conditions within one recording.

    Notes
    -----
    A subject whose value is NaN is left out for that edge. A cluster's p-value belongs
    to the cluster as a whole, not to its single edges.
    """
    check_option("paired", paired, (True, False))
    check_option("equal_var", equal_var, (True, False))
    check_option("test", test, ("t", "wilcoxon", "mannwhitney", "permutation"))
    check_option("alternative", alternative, ("two-sided", "greater", "less"))
    correction = check_correction(correction, ("fdr", "max", "cluster"))
    alpha, rng = check_alpha(alpha), make_rng(random_state)
    cluster_alpha = check_alpha(cluster_alpha, "cluster_alpha")
    n_permutations = check_count("n_permutations", n_permutations)
    _check_design(b is not None, paired, test)
    with public_call(verbose) as notes:
        layout, samples = _samples(a, b, paired, diagonal, alternative)
        shape = samples[0].shape[1:]
        with np.errstate(invalid="ignore", divide="ignore"):
            design = _Design.of(samples, paired, test, equal_var, alternative)
            permutes = test == "permutation" or correction in ("max", "cluster")
            count = min(n_permutations, design.n_relabellings - 1) if permutes else 0
            _check_power(design, test, correction, alpha, count)
            columns = design.columns()
            if permutes:
                clusters = _clusters(layout) if correction == "cluster" else None
                found = _permute(design, count, rng, shape, clusters, cluster_alpha)
                if test != "permutation":
                    del found["pvalue"]
                columns |= found
        if correction in ("fdr", "none"):
            adjust = fdr if correction == "fdr" else np.copy
            columns["pvalue_corrected"] = adjust(columns["pvalue"])
    sizes = [len(sample) for sample in samples]
    settings = {
        "test": test,
        "description": _describe(test, paired, equal_var, sizes),
        "statistic": "z" if test in ("wilcoxon", "mannwhitney") else "t",
        "effect": "mean" if b is None else "difference",
        "correction": correction,
        "alpha": alpha,
        "paired": paired,
        "alternative": alternative,
        "n_observations": sizes,
        "n_permutations": count,
        "cluster_alpha": cluster_alpha if correction == "cluster" else None,
        "notes": notes,
    }
    return EdgeTest(layout, {k: v.reshape(shape) for k, v in columns.items()}, settings)


def _check_design(has_b: bool, paired: bool, test: str) -> None:
    if paired and not has_b:
        raise ValueError("paired=True compares a with b. Pass b too.")
    if test == "wilcoxon" and has_b and not paired:
        raise ValueError(
            "Wilcoxon's test is for one sample or pairs. Pass paired=True, or for "
            "separate groups test='mannwhitney'."
        )
    if test == "mannwhitney" and (paired or not has_b):
        raise ValueError(
            "The Mann-Whitney test is for two separate groups. For one sample or "
            "pairs, pass test='wilcoxon'."
        )


def _describe(test: str, paired: bool, equal_var: bool, sizes: list[int]) -> str:
    name = {"wilcoxon": "Wilcoxon", "mannwhitney": "Mann-Whitney"}.get(test, test)
    if len(sizes) == 1:
        return f"a {name} test of {sizes[0]} observations against zero"
    if paired:
        return f"a {name} test of {sizes[0]} pairs"
    welch = "Welch's " if test == "t" and not equal_var else "a "
    return f"{welch}{name} test of {sizes[0]} against {sizes[1]} observations"


def _samples(
    a: Any, b: Any, paired: bool, diagonal: bool, alternative: str
) -> tuple[Layout, list[np.ndarray]]:
    """Return the values of each sample, shape (n_observations, n_tests, ...)."""
    given = {"a": a} if b is None else {"a": a, "b": b}
    groups = {name: as_results(name, results) for name, results in given.items()}
    layout = common_layout(groups, diagonal)
    if alternative != "two-sided" and layout.symmetry == "antisymmetric":
        if layout.indices is None:
            raise ValueError(
                "What is greater from one region to another is less in return, so a "
                f"one-sided test of {layout.method} needs directions. Choose them "
                "with indices= in roi_connect(), or keep alternative='two-sided'."
            )
        layout = replace(layout, symmetry="general")
    samples = []
    for name, results in groups.items():
        values = [finite(layout.take(result)) for result in results]
        if len(values) > 1 and any(len(each) > 1 for each in values):
            say("Averaged each subject's snippets; mixed_model() keeps them apart.")
            with np.errstate(invalid="ignore", divide="ignore"):
                values = [st.moments(each)[1][None] for each in values]
        samples.append(np.concatenate(values))
        if len(samples[-1]) < 2:
            raise ValueError(
                f"{name} holds one result, and a test needs at least two subjects. For "
                "one recording, call surrogate_test() or compare_conditions()."
            )
    if paired and len(samples[0]) != len(samples[1]):
        raise ValueError(
            f"Paired samples must be equally long, got {len(samples[0])} and "
            f"{len(samples[1])} results. Pass both results of each subject."
        )
    counts = [epoch_counts(results) for results in groups.values()]
    if b is not None and not (paired and counts[0] == counts[1]):
        warn_of_counts(layout.method, counts[0] + counts[1])
    if b is None and layout.method in METHODS and not METHODS[layout.method].signed:
        warn(
            f"{layout.method} is never negative, so noise alone differs from zero. "
            "Compare two conditions, use 'mim_debiased', or combine() surrogate tests."
        )
    return layout, samples


@dataclass(frozen=True)
class _Design:
    """Observations of the shape (n_observations, n_tests), and how to test them."""

    samples: list[np.ndarray]
    data: np.ndarray  # both samples in turn, or the differences of pairs
    n_a: int | None  # None: signs flip in place of labels
    ranks: np.ndarray | None
    statistic: st.Statistic
    observed: np.ndarray
    equal_var: bool
    alternative: str

    @classmethod
    def of(
        cls,
        samples: list[np.ndarray],
        paired: bool,
        test: str,
        equal_var: bool,
        alternative: str,
    ) -> "_Design":
        samples = [sample.reshape(len(sample), -1) for sample in samples]
        n_a = len(samples[0]) if len(samples) == 2 and not paired else None
        data = samples[0] - samples[1] if paired else np.concatenate(samples)
        parts = samples if n_a else [data]
        enough = np.all([(~np.isnan(part)).sum(axis=0) > 1 for part in parts], axis=0)
        varies = np.fmax.reduce(data) > np.fmin.reduce(data)
        if not (enough & varies).any():
            raise ValueError(
                "No edge has values that differ between the observations, so there is "
                "nothing to test. Check that the results are not copies, or NaN."
            )
        data = np.where(enough & varies, data, np.nan)
        if paired:
            samples = [np.where(np.isnan(data), np.nan, sample) for sample in samples]
        ranks = None
        if test == "wilcoxon":
            statistic = st.wilcoxon_z(ranks := st.signed_ranks(data))
        elif test == "mannwhitney":
            statistic = st.mannwhitney_z(data, ranks := st.centred_ranks(data))
        else:
            statistic = (
                st.two_sample_t(data, equal_var) if n_a else st.one_sample_t(data)
            )
        observed = statistic(1.0 * (np.arange(len(data)) < (n_a or len(data)))[None])[0]
        return cls(
            samples, data, n_a, ranks, statistic, observed, equal_var, alternative
        )

    @property
    def n_relabellings(self) -> int:
        return st.count_relabellings(len(self.data), self.n_a)

    @property
    def n_sides(self) -> int:
        return 1 + (self.alternative == "two-sided")

    def columns(self) -> dict[str, np.ndarray]:
        """Return the statistic, its classical p-value and the effect sizes."""
        n, effect, variance = st.moments(self.data)
        each, freedom = [st.moments(sample) for sample in self.samples], n - 1
        if self.n_a:
            (n_a, mean_a, var_a), (n_b, mean_b, var_b) = each
            effect, freedom = mean_a - mean_b, n - 2
            variance = ((n_a - 1) * var_a + (n_b - 1) * var_b) / freedom
            if not self.equal_var:
                u, v = var_a / n_a, var_b / n_b
                freedom = (u + v) ** 2 / (u**2 / (n_a - 1) + v**2 / (n_b - 1))
        if self.ranks is None:
            size = effect / np.sqrt(variance)
            null = scipy.stats.t(freedom)
            pvalue = st.tail_pvalue(null, self.observed, self.alternative)
        else:
            most = n_a * n_b / 2 if self.n_a else np.abs(self.ranks).sum(axis=0)
            size = self.ranks[: self.n_a].sum(axis=0) / most
            pvalue = st.rank_pvalues(
                self.data, self.n_a, self.observed, self.alternative
            )
        columns = {"statistic": self.observed, "pvalue": pvalue}
        columns |= {"pvalue_corrected": pvalue, "effect": effect, "effect_size": size}
        if len(each) == 2:
            columns |= {"mean_a": each[0][1], "mean_b": each[1][1]}
        return columns | {"n": n}


def _check_power(
    design: _Design, test: str, correction: str, alpha: float, count: int
) -> None:
    """Warn where ranks or permutations cannot give a p-value that is small enough."""
    n, n_tests = len(design.data), int((~np.isnan(design.observed)).sum())
    if (left := design.data.shape[1] - n_tests) and n_tests:
        say(f"{left} tests have too few values, or equal ones, and are NaN.")
    if test == "t" and not count:
        return
    mirrored = design.n_sides == 2 and (not design.n_a or 2 * design.n_a == n)
    smallest = (1 + mirrored) / design.n_relabellings
    cause, fix = f"{n} observations", "Use test='t' with FDR, or more subjects"
    if count and 1 / (count + 1) > smallest:
        smallest, cause = 1 / (count + 1), f"{count} permutations"
        fix = "Use correction='max' or more n_permutations"
    check_reach(smallest, n_tests, correction, alpha, cause, fix)
    perfect = n_tests * design.n_sides / design.n_relabellings
    if correction == "max" and design.ranks is not None and perfect > alpha >= smallest:
        warn(
            f"Among {n_tests} tests, {n} observations often reach their most extreme "
            "ranks by chance, so an isolated edge may not survive. Use test='t'."
        )


def _clusters(layout: Layout) -> Clusters:
    axes = [adjoining(x) for x in (layout.freqs, layout.times) if x is not None]
    if layout.freqs is not None and layout.settings.get("faverage"):
        axes[0][:] = False  # bands stand apart
    return Clusters(layout.pairs, tuple(axes), layout.symmetry != "antisymmetric")


def _permute(
    design: _Design,
    count: int,
    rng: np.random.Generator,
    shape: tuple[int, ...],
    clusters: Clusters | None,
    cluster_alpha: float,
) -> dict[str, np.ndarray]:
    """Return the permutation p-values, uncorrected and family-wise."""
    n, observed = len(design.data), st.towards(design.observed, design.alternative)
    null = scipy.stats.t(n - 1 - bool(design.n_a))
    null = null if design.ranks is None else scipy.stats.norm
    threshold = null.isf(cluster_alpha / design.n_sides)

    def signed(statistic: np.ndarray) -> np.ndarray:
        if design.n_sides == 1:
            statistic = np.maximum(st.towards(statistic, design.alternative), 0)
        return statistic.reshape(shape)

    bar, exceeded, maxima = lowered(observed), np.zeros(len(observed), int), []
    size = max(1, 2**17 // len(observed))
    batches = st.relabellings(n, design.n_a, count, size, rng)
    for labels in progress(batches, "Permutations", -(-count // size)):
        statistics = design.statistic(labels)
        sizes = st.towards(statistics, design.alternative)
        exceeded += len(sizes) - (sizes < bar).sum(axis=0)
        if clusters is None:
            maxima.extend(np.fmax.reduce(sizes, axis=1))
        else:
            maxima.extend(clusters.largest(signed(s), threshold) for s in statistics)
    found = {"pvalue": count_pvalue(exceeded, count, observed)}
    if clusters is None:
        return found | {"pvalue_corrected": max_pvalue(observed, np.array(maxima))}
    corrected, numbers = clusters.pvalues(
        signed(design.observed), threshold, np.array(maxima)
    )
    return found | {"pvalue_corrected": corrected, "cluster": numbers}
