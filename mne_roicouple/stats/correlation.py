"""Correlate every edge with a score, across subjects or epochs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil, factorial
from typing import Literal, get_args

import numpy as np
import scipy.linalg
import scipy.stats
from numpy.typing import ArrayLike

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, check_option, make_rng
from .._utils.messages import Verbose, progress, say
from ..results.subjects import (
    Subjects,
    as_results,
    common_layout,
    snippet_values,
    stack_subjects,
)
from .comparison import clusters_of, for_alternative
from .corrections import check_alpha, check_correction, check_reach, fdr
from .design import permutation_pvalues
from .result import EdgeTest
from .samples import alike_in_gaps, epoch_counts, warn_of_counts
from .scores import Covariates, read_scores
from .statistics import Alternative, n_tails

Correlation = Literal["pearson", "spearman"]

_USUAL_PERMUTATIONS = 9999
_MOST_FOR_FDR = 200_000  # permutations that are drawn without being asked for
_BATCH_VALUES = 2**17  # statistics per batch of permutations, which then fit the cache
_LEAST_BATCH = 16  # so that the data are not read again for each permutation
_LEAST_FREEDOM = 2
_EXPLAINED = 1e-10  # a residual below this share of the values is rounding
_TIE_DECIMALS = 9  # so that rounding errors do not break ties
_LARGEST_R = 1 - 1e-12  # keeps t finite


@dataclass(frozen=True)
class _RankModel:
    """A score's normal scores, split into what the covariates explain and the rest.

    Ranks are bounded, so their residuals shrink towards the ends of a covariate, in
    score and edge alike. Permuting those would give too many false correlations.
    """

    explained: np.ndarray
    rest: np.ndarray

    @classmethod
    def of(cls, ranks: np.ndarray) -> "_RankModel":
        """Fit the ranks of the score, which come first, by those of the covariates."""
        normal = scipy.stats.norm.ppf((ranks - 0.5) / len(ranks))
        rest = _residuals(normal[:, 0], _basis(normal[:, 1:]))
        return cls(normal[:, 0] - rest, rest)

    def ranks(self, orders: np.ndarray) -> np.ndarray:
        """Return the ranks of the score with its rest in other orders."""
        scores = (self.explained + self.rest[orders]).round(_TIE_DECIMALS)
        return scipy.stats.rankdata(scores, axis=1)


@dataclass(frozen=True)
class _Sample:
    """The tests that have values from the same observations, less the covariates."""

    tests: np.ndarray
    present: np.ndarray  # a mask of all observations
    basis: np.ndarray  # orthonormal columns that span a constant and the covariates
    score: np.ndarray
    directions: np.ndarray  # (n_present, n_tests), each of length 1
    lengths: np.ndarray
    rank_model: _RankModel | None  # for ranks with covariates

    @property
    def freedom(self) -> int:
        return len(self.basis) - self.basis.shape[1] - 1

    def correlations(self, orders: np.ndarray) -> np.ndarray:
        """Return r for scores in the orders (n_orders, n_observations)."""
        place = np.cumsum(self.present) - 1
        own_orders = place[orders[self.present[orders]]].reshape(len(orders), -1)
        if self.rank_model is None:
            permuted = self.score[own_orders]
        else:
            permuted = self.rank_model.ranks(own_orders)
        scores = _residuals(permuted.T, self.basis)
        return (scores / np.linalg.norm(scores, axis=0)).T @ self.directions

    def t(self, orders: np.ndarray) -> np.ndarray:
        """Return `correlations` as t, which is comparable between sample sizes."""
        r = self.correlations(orders).clip(-_LARGEST_R, _LARGEST_R)
        return r * np.sqrt(self.freedom / (1 - r * r))


def _residuals(columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return columns - basis @ (basis.T @ columns)


def _varies(residuals: np.ndarray, columns: np.ndarray) -> np.ndarray:
    limit = _EXPLAINED * np.linalg.norm(columns, axis=0)
    return np.linalg.norm(residuals, axis=0) > limit


def _basis(covariates: np.ndarray) -> np.ndarray:
    """Span a constant and the covariates, whatever their units."""
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    standardized = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    return scipy.linalg.orth(np.c_[np.ones(len(covariates)), standardized], _EXPLAINED)


def _samples(
    data: np.ndarray, predictors: np.ndarray, method: Correlation
) -> Iterator[_Sample]:
    """Group the testable tests; ``predictors`` holds the score, then covariates."""
    for present, tests in alike_in_gaps(data):
        if present.sum() < 2 + _LEAST_FREEDOM:
            continue
        values = data[np.ix_(present, tests)]
        own = predictors[present]
        if method == "spearman":
            values = scipy.stats.rankdata(values, axis=0)
            own = scipy.stats.rankdata(own, axis=0)
        basis = _basis(own[:, 1:])
        score = _residuals(own[:, 0], basis)
        residuals = _residuals(values, basis)
        keep = _varies(residuals, values) & _varies(score, own[:, 0])
        lengths = np.linalg.norm(residuals[:, keep], axis=0)
        directions = residuals[:, keep] / lengths
        is_partial_rank = method == "spearman" and basis.shape[1] > 1
        model = _RankModel.of(own) if is_partial_rank else None
        sample = _Sample(tests[keep], present, basis, score, directions, lengths, model)
        if keep.any() and sample.freedom >= _LEAST_FREEDOM:
            yield sample


def _check_predictors(predictors: np.ndarray, what: str) -> None:
    """Refuse a score that leaves nothing to correlate."""
    score = predictors[:, 0]
    basis = _basis(predictors[:, 1:])
    fewest = predictors.shape[1] + 1 + _LEAST_FREEDOM
    if len(score) < fewest:
        raise ValueError(
            f"A correlation with {predictors.shape[1] - 1} covariate(s) needs at least "
            f"{fewest} {what}, and there are {len(score)}. For one recording, pass "
            "the result of roi_connect(jackknife=True)."
        )
    if not np.ptp(score):
        raise ValueError(f"The score is the same for all {what}. Check values.")
    if not _varies(_residuals(score, basis), score):
        raise ValueError(
            "The covariates explain the score completely. Remove the score, or what "
            "it is computed from, from the covariates."
        )


def _statistics(
    samples: list[_Sample], n_tests: int, needs_t: bool, orders: np.ndarray
) -> np.ndarray:
    """Return t, or r where that puts all tests in the same order and is faster."""
    if len(samples[0].tests) == n_tests and not needs_t:
        return samples[0].correlations(orders)
    values = np.full((len(orders), n_tests), np.nan)
    for sample in samples:
        values[:, sample.tests] = sample.t(orders)
    return values


def _orders(
    n: int, n_tests: int, count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield random orders of the observations in batches."""
    size = max(_LEAST_BATCH, _BATCH_VALUES // max(n_tests, n))
    for start in progress(range(0, count, size), "Permutations"):
        yield rng.random((min(size, count - start), n)).argsort(axis=1)


def _effects(samples: list[_Sample], n_tests: int) -> dict[str, np.ndarray]:
    """Return each test's r, slope and number of observations."""
    r, slope = np.full((2, n_tests), np.nan)
    n = np.zeros(n_tests, int)
    for sample in samples:
        (own,) = sample.correlations(np.arange(len(sample.present))[None])
        r[sample.tests] = own.clip(-1, 1)
        slope[sample.tests] = own * sample.lengths / np.linalg.norm(sample.score)
        n[sample.tests] = sample.present.sum()
    return {"effect": slope, "effect_size": r, "n": n}


def _count_permutations(
    asked: int | None, n: int, n_tests: int, correction: str, alpha: float
) -> int:
    """Return how many to draw, and warn if no single edge can pass with these."""
    count = _USUAL_PERMUTATIONS if asked is None else asked
    for_isolated_edge = ceil(2 * n_tests / alpha)  # twice what just reaches the level
    if asked is None and correction == "fdr" and for_isolated_edge <= _MOST_FOR_FDR:
        count = max(count, for_isolated_edge)
    n_orders = factorial(min(n, 20))
    if n_orders <= count:
        cause = f"{n} observations"
        check_reach(1 / n_orders, n_tests, correction, alpha, cause, "Use more")
    else:
        fix = "Use correction='max' or more n_permutations"
        cause = f"{count} permutations"
        check_reach(1 / (count + 1), n_tests, correction, alpha, cause, fix)
    return count


def correlate(
    results: Subjects,
    values: ArrayLike | str,
    *,
    covariates: Covariates = None,
    method: Correlation = "pearson",
    correction: Literal["max", "fdr", "cluster", "none"] | None = "max",
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    n_permutations: int | None = None,
    cluster_alpha: float = 0.01,
    diagonal: bool = False,
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> EdgeTest:
    """Test which edges or regions follow a score, such as age or a reaction time.

    Parameters
    ----------
    results : list of mne-connectivity containers | of ROIPower | of RegionValues
        One result per subject, as in :func:`compare`. A single container from
        ``roi_connect(jackknife=True)``, or with snippets, gives one observation for
        each of its epochs.
    values : array-like | str
        One number per observation, in their order. For a jackknife it may also be one
        per epoch of the input, or the name of a column of the metadata.
    covariates : array-like | pandas.DataFrame | dict | list of str | None
        What to regress out of both sides, with one row per observation. Columns of text
        are categories. For a jackknife, names are columns of the metadata.
    method : "pearson" | "spearman"
        The correlation of the values, or of their ranks, which resists outliers.
    correction : "max" | "fdr" | "cluster" | None
        As in :func:`compare`.
    alpha : float
        The level at which corrected p-values count as significant.
    alternative : "two-sided" | "greater" | "less"
        Whether the correlation differs from zero, is positive or is negative.
    n_permutations : int | None
        The number of random orders of the score. The default is 9999, or for FDR as
        many as an isolated edge needs, if that is at most 200000.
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
        Its statistic is the (partial) correlation r. The table adds the number ``n`` of
        observations and, for Pearson's r, the ``effect``: the change of the measure per
        unit of the score.

    Notes
    -----
    What the covariates leave of the score is permuted, and the covariates are regressed
    out again (Smith's procedure in Winkler et al., 2014). The level thus holds also
    where a covariate goes with the score. For ranks it holds only roughly: with a
    covariate that explains half of both sides, expect 6% false findings at 5%. A
    subject whose value is NaN is left out for that edge.

    Examples
    --------
    The more region B follows region A, the higher a subject's score:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> rng = np.random.default_rng(0)
    >>> def subject(gain):
    ...     signals = rng.normal(size=(30, 3, 200))
    ...     signals[:, 1, 2:] += gain * signals[:, 0, :-2]
    ...     activity = mrc.ROIActivity(signals, 100.0, ["A", "B", "C"])
    ...     return activity.roi_connect("mim", bands={"alpha": (8, 13)})
    >>> scores = rng.uniform(size=16)
    >>> results = [subject(score) for score in scores]
    >>> test = mrc.stats.correlate(results, scores, alpha=0.001, random_state=0)
    >>> test.to_data_frame(significant=True)[["seed", "target", "band"]]
      seed target   band
    0    A      B  alpha
    """
    check_option("method", method, get_args(Correlation))
    check_option("alternative", alternative, get_args(Alternative))
    corrected_by = check_correction(correction, ("max", "fdr", "cluster"))
    alpha = check_alpha(alpha)
    cluster_alpha = check_alpha(cluster_alpha, "cluster_alpha")
    if n_permutations is not None:
        n_permutations = check_count("n_permutations", n_permutations)
    rng = make_rng(random_state)
    with public_call(verbose) as notes, np.errstate(invalid="ignore", divide="ignore"):
        items = as_results("results", results)
        layout = common_layout({"results": items}, diagonal)
        layout = for_alternative(layout, alternative)
        if len(items) == 1:
            data = snippet_values(layout, items[0])
        else:
            data = stack_subjects(layout, items)
            warn_of_counts(layout, epoch_counts(items))
        n, *shape = data.shape
        scores = read_scores(values, covariates, items, n)
        _check_predictors(scores.predictors, scores.unit)
        n_tests = data[0].size
        samples = list(_samples(data.reshape(n, -1), scores.predictors, method))
        n_tested = _count_tested(samples, n_tests)
        count = _count_permutations(n_permutations, n, n_tested, corrected_by, alpha)
        freedom = max(sample.freedom for sample in samples)
        effects = _effects(samples, n_tests)
        statistics = partial(_statistics, samples, n_tests, corrected_by == "cluster")
        pvalues = permutation_pvalues(
            statistics(np.arange(n)[None]).reshape(shape),
            map(statistics, _orders(n, n_tests, count, rng)),
            alternative,
            clusters_of(layout) if corrected_by == "cluster" else None,
            scipy.stats.t.isf(cluster_alpha / n_tails(alternative), freedom),
        )
    columns = {"statistic": effects["effect_size"].copy()} | pvalues | effects
    if corrected_by == "fdr":
        columns["pvalue_corrected"] = fdr(columns["pvalue"])
    elif corrected_by == "none":
        columns["pvalue_corrected"] = columns["pvalue"].copy()
    if method == "spearman":
        del columns["effect"]  # a slope of ranks has no unit
    settings = {
        "test": "correlation",
        "description": f"{method.title()} correlation with {scores.describe()}, "
        f"tested by {count} permutations",
        "statistic": "r",
        "effect": "slope",
        "correlation": method,
        "covariates": scores.covariates,
        "correction": corrected_by,
        "alpha": alpha,
        "alternative": alternative,
        "n_observations": [n],
        "n_permutations": count,
        "cluster_alpha": cluster_alpha if corrected_by == "cluster" else None,
        "notes": notes,
    }
    shaped = {name: column.reshape(shape) for name, column in columns.items()}
    return EdgeTest(layout, shaped, settings)


def _count_tested(samples: list[_Sample], n_tests: int) -> int:
    n_tested = sum(len(sample.tests) for sample in samples)
    if not n_tested:
        raise ValueError(
            "No edge has enough values that differ between the observations, so there "
            "is nothing to test. Check that the results are not copies, or NaN."
        )
    if n_tested < n_tests:
        say(f"{n_tests - n_tested} tests have too few values, or equal ones: NaN.")
    return n_tested
