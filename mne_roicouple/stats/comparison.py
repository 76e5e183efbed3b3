"""Compare the results of subjects, edge by edge."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, check_option, make_rng
from .._utils.messages import Verbose, say, warn
from ..results.layout import Layout
from ..results.subjects import (
    Subjects,
    as_results,
    common_layout,
    snippet_values,
    stack_subjects,
)
from .corrections import (
    Clusters,
    adjoining,
    check_alpha,
    check_correction,
    check_reach,
    fdr,
)
from .design import Design, Test
from .result import EdgeTest
from .samples import epoch_counts, warn_of_counts
from .spread import Spread, check_spread, deviations
from .statistics import Alternative

_TEST_NAMES = {"wilcoxon": "Wilcoxon", "mannwhitney": "Mann-Whitney"}


def compare(
    a: Subjects,
    b: Subjects | None = None,
    *,
    paired: bool = False,
    test: Test = "t",
    correction: Literal["fdr", "max", "cluster", "none"] | None = "fdr",
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    equal_var: bool = False,
    spread: Spread | None = None,
    n_permutations: int = 9999,
    cluster_alpha: float = 0.01,
    diagonal: bool = False,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> EdgeTest:
    """Compare two groups or conditions across subjects, or test one against zero.

    Parameters
    ----------
    a, b : list of mne-connectivity containers | of ROIPower | of RegionValues
        One result per subject, all with the same regions, frequencies and method.
        Regions are matched by name, and a subject's snippets are averaged. Without
        ``b``, ``a`` is tested against zero (dPLI: 0.5).
        A single container with epochs or snippets
        gives one observation for each.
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
    spread : None | "absolute" | "relative"
        Test whether two separate groups differ in their variability, and not in their
        mean. Each value becomes its distance from its group's median; with
        ``"relative"`` in logarithms, which compares coefficients of variation and needs
        positive values. With t this is the test of Brown and Forsythe (1974), which
        always pools the variances. Unlike ranks, it holds its level for skewed values.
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

    Examples
    --------
    In the first of two groups, region B follows region A by two samples:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> rng = np.random.default_rng(0)
    >>> def subject(strength):
    ...     signals = rng.normal(size=(30, 3, 200))
    ...     signals[:, 1, 2:] += strength * signals[:, 0, :-2]
    ...     activity = mrc.ROIActivity(signals, 100.0, ["A", "B", "C"])
    ...     return activity.roi_connect("mim", bands={"alpha": (8, 13)})
    >>> patients = [subject(1.0) for _ in range(8)]
    >>> controls = [subject(0.0) for _ in range(8)]
    >>> test = mrc.stats.compare(patients, controls, alpha=0.001)
    >>> test.to_data_frame(significant=True)[["seed", "target", "band"]]
      seed target   band
    0    A      B  alpha
    """
    check_option("paired", paired, (True, False))
    check_option("equal_var", equal_var, (True, False))
    check_option("test", test, get_args(Test))
    check_option("alternative", alternative, get_args(Alternative))
    corrected_by = check_correction(correction, ("fdr", "max", "cluster"))
    alpha = check_alpha(alpha)
    cluster_alpha = check_alpha(cluster_alpha, "cluster_alpha")
    n_permutations = check_count("n_permutations", n_permutations)
    _check_design(b is not None, paired, test)
    permutes = test == "permutation" or corrected_by in ("max", "cluster")
    check_spread(spread, b is not None and not paired, permutes)
    rng = make_rng(random_state)
    with public_call(verbose) as notes, np.errstate(invalid="ignore", divide="ignore"):
        layout, samples = _samples(a, b, paired, diagonal, alternative)
        if spread is not None:
            samples = deviations(samples, spread, by_ranks=test == "mannwhitney")
            # Groups of equal spread have equally variable distances. Those are skewed,
            # which makes Welch's test too liberal for groups of unequal size.
            equal_var = True
            if layout.symmetry == "antisymmetric":  # a spread has no direction
                layout = replace(layout, symmetry="symmetric")
        shape = samples[0].shape[1:]
        design = Design.of(samples, paired, test, equal_var, alternative)
        count = min(n_permutations, design.n_relabellings - 1) if permutes else 0
        _check_power(design, test, corrected_by, alpha, count)
        columns = design.columns()
        if permutes:
            clusters = clusters_of(layout) if corrected_by == "cluster" else None
            permuted = design.permute(count, rng, shape, clusters, cluster_alpha)
            if test != "permutation":
                del permuted["pvalue"]
            columns |= permuted
        if corrected_by == "fdr":
            columns["pvalue_corrected"] = fdr(columns["pvalue"])
        elif corrected_by == "none":
            columns["pvalue_corrected"] = columns["pvalue"].copy()
    sizes = [len(sample) for sample in samples]
    settings = {
        "test": test,
        "description": _describe(test, paired, equal_var, sizes),
        "statistic": "t" if design.ranks is None else "z",
        "effect": "mean" if b is None else "difference",
        "correction": corrected_by,
        "alpha": alpha,
        "paired": paired,
        "alternative": alternative,
        "n_observations": sizes,
        "n_permutations": count,
        "cluster_alpha": cluster_alpha if corrected_by == "cluster" else None,
        "notes": notes,
    }
    if spread is not None:
        settings["spread"] = spread
        settings["directed"] = layout.symmetry == "general"
        settings["description"] = f"{settings['description']}, of their {spread} spread"
    shaped = {name: values.reshape(shape) for name, values in columns.items()}
    return EdgeTest(layout, shaped, settings)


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


def _describe(test: Test, paired: bool, equal_var: bool, sizes: list[int]) -> str:
    name = _TEST_NAMES.get(test, test)
    if len(sizes) == 1:
        return f"a {name} test of {sizes[0]} observations against zero"
    if paired:
        return f"a {name} test of {sizes[0]} pairs"
    article = "Welch's" if test == "t" and not equal_var else "a"
    return f"{article} {name} test of {sizes[0]} against {sizes[1]} observations"


def for_alternative(layout: Layout, alternative: Alternative) -> Layout:
    """Return the tests of an alternative, which may tell the directions apart."""
    if alternative == "two-sided" or layout.symmetry != "antisymmetric":
        return layout
    if layout.indices is None:
        raise ValueError(
            "What is greater from one region to another is less in return, so a "
            f"one-sided test of {layout.method} needs directions. Choose them "
            "with indices= in roi_connect(), or keep alternative='two-sided'."
        )
    return replace(layout, symmetry="general")


def _samples(
    a: Subjects,
    b: Subjects | None,
    paired: bool,
    diagonal: bool,
    alternative: Alternative,
) -> tuple[Layout, list[np.ndarray]]:
    """Return the values of each sample, shape (n_observations, n_tests, ...)."""
    groups = {"a": as_results("a", a)}
    if b is not None:
        groups["b"] = as_results("b", b)
    layout = for_alternative(common_layout(groups, diagonal), alternative)
    samples = []
    for name, results in groups.items():
        if len(results) == 1:
            sample = snippet_values(layout, results[0])
        else:
            sample = stack_subjects(layout, results)
        if len(sample) < 2:
            raise ValueError(
                f"{name} holds one result, and a test needs at least two subjects. For "
                "one recording, call surrogate_test() or compare_conditions()."
            )
        samples.append(sample)
    if paired and len(samples[0]) != len(samples[1]):
        raise ValueError(
            f"Paired samples must be equally long, got {len(samples[0])} and "
            f"{len(samples[1])} results. Pass both results of each subject."
        )
    if b is not None:
        counts_a, counts_b = map(epoch_counts, groups.values())
        if not (paired and counts_a == counts_b):
            warn_of_counts(layout, counts_a + counts_b)
    elif _is_never_negative(layout):
        warn(
            f"{layout.method} is never negative, so noise alone differs from zero. "
            "Compare two conditions, use 'mim_debiased', or combine() surrogate tests."
        )
    return layout, samples


def _is_never_negative(layout: Layout) -> bool:
    if layout.settings.get("difference") or layout.settings.get("jackknife"):
        return False
    if layout.regional:
        return not layout.settings.get("signed", True)
    return layout.measure is not None and not layout.measure.signed


def _check_power(
    design: Design, test: Test, correction: str, alpha: float, count: int
) -> None:
    """Warn where ranks or permutations cannot give a p-value that is small enough."""
    n = len(design.data)
    n_tests = int((~np.isnan(design.observed)).sum())
    n_untested = len(design.observed) - n_tests
    if n_untested and n_tests:
        say(f"{n_untested} tests have too few values, or equal ones, and are NaN.")
    if test == "t" and not count:
        return
    # Flipping all signs, or swapping equally large groups, is as extreme as the truth.
    has_mirror_image = not design.n_a or 2 * design.n_a == n
    n_extremes = design.n_tails if has_mirror_image else 1
    smallest = n_extremes / design.n_relabellings
    cause = f"{n} observations"
    fix = "Use test='t' with FDR, or more subjects"
    if count and 1 / (count + 1) > smallest:
        smallest = 1 / (count + 1)
        cause = f"{count} permutations"
        fix = "Use correction='max' or more n_permutations"
    check_reach(smallest, n_tests, correction, alpha, cause, fix)
    extreme_by_chance = n_tests * design.n_tails / design.n_relabellings
    is_max_of_ranks = correction == "max" and design.ranks is not None
    if is_max_of_ranks and extreme_by_chance > alpha >= smallest:
        warn(
            f"Among {n_tests} tests, {n} observations often reach their most extreme "
            "ranks by chance, so an isolated edge may not survive. Use test='t'."
        )


def clusters_of(layout: Layout) -> Clusters:
    """Return what joins tests that share a region, or adjoin in frequency or time."""
    axes = [adjoining(x) for x in (layout.freqs, layout.times) if x is not None]
    if layout.freqs is not None and layout.settings.get("faverage"):
        axes[0][:] = False  # bands stand apart
    return Clusters(layout.pairs, tuple(axes), layout.symmetry != "antisymmetric")
