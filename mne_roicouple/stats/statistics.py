"""Statistics of one or two samples, for many tests and relabellings at once.

Data have the shape (n_observations, n_tests), with NaN for missing values. A
relabelling is a row of signs for one sample, or of ones (first sample) and zeros.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, islice, product
from math import comb
from typing import Literal, NamedTuple

import numpy as np
import scipy.stats

Statistic = Callable[[np.ndarray], np.ndarray]
Alternative = Literal["two-sided", "greater", "less"]
_EXACT_UP_TO = 50  # observations, for the null distributions of ranks
_ROUNDING = 1e-15  # of a sum of squares
_Z_DECIMALS = 9  # to which two tests must agree to share a p-value


class Moments(NamedTuple):
    """The count, mean and variance of each test's values."""

    n: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def _standardized(values: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Divide by a standard deviation, where there is one."""
    return values / np.sqrt(np.where(variance > 0, variance, np.nan))


def _count(data: np.ndarray) -> np.ndarray:
    """Return how many values each test has."""
    return (~np.isnan(data)).sum(axis=0)


def moments(data: np.ndarray) -> Moments:
    """Return the count, mean and variance of each test's values."""
    n = _count(data)
    mean = np.nansum(data, axis=0) / n
    squares = np.nansum((data - mean) ** 2, axis=0)
    return Moments(n, mean, np.where(n > 1, squares / (n - 1), np.nan))


def _variance(total: np.ndarray, squares: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return the variance from sums; rounding must not make it zero or negative."""
    return np.maximum(squares - total**2 / n, _ROUNDING * squares) / (n - 1)


def one_sample_t(data: np.ndarray) -> Statistic:
    """Return Student's t as a function of signs."""
    n = _count(data)
    filled = np.nan_to_num(data)
    squares = (filled**2).sum(axis=0)

    def statistic(signs: np.ndarray) -> np.ndarray:
        total = signs @ filled
        return _standardized(total / n, _variance(total, squares, n) / n)

    return statistic


def _first_sample_size(data: np.ndarray) -> Statistic:
    """Return the size of the first sample as a function of labels."""
    present = (~np.isnan(data)).astype(float)
    if present.all():  # one column then serves all tests
        present = present[:, :1]
    return lambda labels: labels @ present


def two_sample_t(data: np.ndarray, equal_var: bool) -> Statistic:
    """Return Student's or Welch's t as a function of labels."""
    n, mean, _ = moments(data)
    size_of_a = _first_sample_size(data)
    # Once centred, the second sample's sum is the negative of the first one's.
    centred = np.nan_to_num(data - mean)
    squared = centred**2
    squares = squared.sum(axis=0)

    def statistic(labels: np.ndarray) -> np.ndarray:
        n_a = size_of_a(labels)
        n_b = n - n_a
        total_a = labels @ centred
        squares_a = labels @ squared
        var_a = _variance(total_a, squares_a, n_a)
        var_b = _variance(total_a, squares - squares_a, n_b)
        if equal_var:
            var_a = var_b = ((n_a - 1) * var_a + (n_b - 1) * var_b) / (n - 2)
        difference = total_a * (1 / n_a + 1 / n_b)
        return _standardized(difference, var_a / n_a + var_b / n_b)

    return statistic


def _ranks(data: np.ndarray) -> np.ndarray:
    """Rank each test's values; missing ones rank last and come back as NaN."""
    ranks = scipy.stats.rankdata(np.where(np.isnan(data), np.inf, data), axis=0)
    return np.where(np.isnan(data), np.nan, ranks)


def _nonzero_magnitudes(data: np.ndarray) -> np.ndarray:
    """Return what Wilcoxon's test ranks, which leaves out zeros."""
    return np.where(data != 0, np.abs(data), np.nan)


def signed_ranks(data: np.ndarray) -> np.ndarray:
    """Return Wilcoxon's signed ranks, which are 0 for zeros and missing values."""
    return np.nan_to_num(np.sign(data) * _ranks(_nonzero_magnitudes(data)))


def centred_ranks(data: np.ndarray) -> np.ndarray:
    """Return the ranks less their mean, which are 0 for missing values."""
    return np.nan_to_num(_ranks(data) - (_count(data) + 1) / 2)


def wilcoxon_z(ranks: np.ndarray) -> Statistic:
    """Return the standardized sum of signed ranks as a function of signs."""
    scaled = _standardized(ranks, (ranks**2).sum(axis=0))
    return lambda signs: signs @ scaled


def mannwhitney_z(data: np.ndarray, ranks: np.ndarray) -> Statistic:
    """Return the standardized rank sum as a function of labels."""
    n = _count(data)
    size_of_a = _first_sample_size(data)
    spread = (ranks**2).sum(axis=0) / (n * (n - 1))

    def statistic(labels: np.ndarray) -> np.ndarray:
        n_a = size_of_a(labels)
        return _standardized(labels @ ranks, n_a * (n - n_a) * spread)

    return statistic


def rank_pvalues(
    data: np.ndarray, n_a: int | None, z: np.ndarray, alternative: Alternative
) -> np.ndarray:
    """Return the p-values of Wilcoxon's test, or with ``n_a`` of Mann-Whitney's.

    They are exact for small samples without ties. Tests that agree in their sample
    sizes and z share one call.
    """
    ranked = data if n_a else _nonzero_magnitudes(data)
    present = ~np.isnan(ranked)
    untied = (np.diff(np.sort(ranked, axis=0), axis=0) != 0).all(axis=0)
    n_first = present[:n_a].sum(axis=0)
    n_all = present.sum(axis=0)
    exact = np.flatnonzero(untied & (n_all <= _EXACT_UP_TO) & ~np.isnan(z))
    keys = np.array([n_first[exact], n_all[exact], z[exact].round(_Z_DECIMALS)])
    _, first, which = np.unique(keys, return_index=True, return_inverse=True, axis=1)
    found = []
    for test in exact[first]:
        sample = data[present[:, test], test]
        if n_a:
            a, b = np.split(sample, [n_first[test]])
            result = scipy.stats.mannwhitneyu(
                a, b, alternative=alternative, method="exact"
            )
        else:
            result = scipy.stats.wilcoxon(
                sample, alternative=alternative, method="exact"
            )
        found.append(result.pvalue)
    pvalues = tail_pvalue(scipy.stats.norm, z, alternative)
    pvalues[exact] = np.array(found)[which.ravel()]
    return pvalues


def orient_by_alternative(
    statistic: np.ndarray, alternative: Alternative
) -> np.ndarray:
    """Return a statistic that is large where the alternative holds."""
    if alternative == "two-sided":
        return np.abs(statistic)
    return statistic if alternative == "greater" else -statistic


def n_tails(alternative: Alternative) -> int:
    """Return how many tails of the null distribution count."""
    return 2 if alternative == "two-sided" else 1


def tail_pvalue(
    null: scipy.stats.rv_continuous, statistic: np.ndarray, alternative: Alternative
) -> np.ndarray:
    """Return p-values under a symmetric null distribution."""
    return n_tails(alternative) * null.sf(orient_by_alternative(statistic, alternative))


def count_relabellings(n: int, n_a: int | None) -> int:
    """Return the number of different relabellings, the true one included."""
    return comb(n, n_a) if n_a else 2**n


def relabellings(
    n: int, n_a: int | None, count: int, size: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield ``count`` relabellings in batches: all but the true one, or random ones."""
    if count + 1 == count_relabellings(n, n_a):
        rows: Iterator[object] = product((1.0, -1.0), repeat=n)
        if n_a:
            rows = (np.bincount(c, minlength=n) for c in combinations(range(n), n_a))
        next(rows)  # the true labels come first
        while batch := list(islice(rows, size)):
            yield np.array(batch, float)
        return
    for start in range(0, count, size):
        draws = rng.random((min(size, count - start), n))
        if n_a:
            yield (draws.argsort(axis=1) < n_a).astype(float)
        else:
            yield np.where(draws < 0.5, 1.0, -1.0)


def sign_flips(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return ones, then up to ``count`` rows of signs: all others, or random ones."""
    count = min(count, count_relabellings(n, None) - 1)
    return np.vstack([np.ones(n), *relabellings(n, None, count, count, rng)])
