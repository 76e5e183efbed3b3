"""One or two samples with their statistic, its p-values and its permutations."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import Literal

import numpy as np
import scipy.stats

from .._utils.messages import progress
from . import statistics as st
from .corrections import Clusters, count_pvalue, max_pvalue, tie_threshold

Test = Literal["t", "wilcoxon", "mannwhitney", "permutation"]
_BATCH_VALUES = 2**17  # statistics per batch of permutations, which then fit the cache


@dataclass(frozen=True)
class Design:
    """Observations of the shape (n_observations, n_tests), and how to test them."""

    samples: list[np.ndarray]
    data: np.ndarray  # both samples in turn, or the differences of pairs
    n_a: int | None  # None: signs flip in place of labels
    ranks: np.ndarray | None
    statistic: st.Statistic
    observed: np.ndarray
    equal_var: bool
    alternative: st.Alternative

    @classmethod
    def of(
        cls,
        samples: list[np.ndarray],
        paired: bool,
        test: Test,
        equal_var: bool,
        alternative: st.Alternative,
    ) -> "Design":
        """Set up a test of samples of the shape (n_observations, ...)."""
        samples = [sample.reshape(len(sample), -1) for sample in samples]
        n_a = len(samples[0]) if len(samples) == 2 and not paired else None
        data = samples[0] - samples[1] if paired else np.concatenate(samples)
        data = _testable(data, samples if n_a else [data])
        if paired:
            samples = [np.where(np.isnan(data), np.nan, sample) for sample in samples]
        ranks = None
        if test == "wilcoxon":
            ranks = st.signed_ranks(data)
            statistic = st.wilcoxon_z(ranks)
        elif test == "mannwhitney":
            ranks = st.centred_ranks(data)
            statistic = st.mannwhitney_z(data, ranks)
        elif n_a:
            statistic = st.two_sample_t(data, equal_var)
        else:
            statistic = st.one_sample_t(data)
        true_labels = np.ones((1, len(data)))
        if n_a:
            true_labels[:, n_a:] = 0
        observed = statistic(true_labels)[0]
        return cls(
            samples, data, n_a, ranks, statistic, observed, equal_var, alternative
        )

    @property
    def n_relabellings(self) -> int:
        """The number of different relabellings, the true one included."""
        return st.count_relabellings(len(self.data), self.n_a)

    @property
    def n_tails(self) -> int:
        """The number of tails of the null distribution that count."""
        return st.n_tails(self.alternative)

    def columns(self) -> dict[str, np.ndarray]:
        """Return the statistic, its classical p-value and the effect sizes."""
        n, effect, variance = st.moments(self.data)
        freedom = n - 1
        each = [st.moments(sample) for sample in self.samples]
        if self.n_a:
            a, b = each
            effect = a.mean - b.mean
            variance = ((a.n - 1) * a.variance + (b.n - 1) * b.variance) / (n - 2)
            freedom = n - 2 if self.equal_var else _welch_freedom(a, b)
        if self.ranks is None:
            effect_size = effect / np.sqrt(variance)
            null = scipy.stats.t(freedom)
            pvalue = st.tail_pvalue(null, self.observed, self.alternative)
        else:
            largest_sum = a.n * b.n / 2 if self.n_a else np.abs(self.ranks).sum(axis=0)
            effect_size = self.ranks[: self.n_a].sum(axis=0) / largest_sum
            pvalue = st.rank_pvalues(
                self.data, self.n_a, self.observed, self.alternative
            )
        columns = {
            "statistic": self.observed,
            "pvalue": pvalue,
            "pvalue_corrected": pvalue,
            "effect": effect,
            "effect_size": effect_size,
        }
        if len(each) == 2:
            columns["mean_a"] = each[0].mean
            columns["mean_b"] = each[1].mean
        columns["n"] = n
        return columns

    def permute(
        self,
        count: int,
        rng: np.random.Generator,
        shape: tuple[int, ...],
        clusters: Clusters | None,
        cluster_alpha: float,
    ) -> dict[str, np.ndarray]:
        """Return the permutation p-values, uncorrected and family-wise."""
        size = max(1, _BATCH_VALUES // len(self.observed))
        batches = st.relabellings(len(self.data), self.n_a, count, size, rng)
        return permutation_pvalues(
            self.observed.reshape(shape),
            map(self.statistic, progress(batches, "Permutations", ceil(count / size))),
            self.alternative,
            clusters,
            self._critical_value(cluster_alpha),
        )

    def _critical_value(self, alpha: float) -> float:
        """Return the statistic whose uncorrected p-value is ``alpha``."""
        if self.ranks is not None:
            return scipy.stats.norm.isf(alpha / self.n_tails)
        n_means = 2 if self.n_a else 1
        return scipy.stats.t.isf(alpha / self.n_tails, len(self.data) - n_means)


def permutation_pvalues(
    observed: np.ndarray,
    batches: Iterable[np.ndarray],
    alternative: st.Alternative,
    clusters: Clusters | None,
    threshold: float,
) -> dict[str, np.ndarray]:
    """Set statistics against batches of permuted ones, shape (n, observed.size).

    The family-wise p-values are those of the largest statistic, or of the largest of
    the ``clusters`` that pass the threshold.
    """
    own = st.orient_by_alternative(observed.ravel(), alternative)
    to_reach = tie_threshold(own)
    n_reached = np.zeros(len(own), int)
    maxima: list[float] = []
    for statistics in batches:
        oriented = st.orient_by_alternative(statistics, alternative)
        n_reached += len(oriented) - (oriented < to_reach).sum(axis=0)  # with NaN
        if clusters is None:
            maxima.extend(np.fmax.reduce(oriented, axis=1))
        else:
            maps = _for_clusters(statistics, alternative).reshape(-1, *observed.shape)
            maxima.extend(clusters.largest(each, threshold) for each in maps)
    found = {"pvalue": count_pvalue(n_reached, len(maxima), own)}
    if clusters is None:
        found["pvalue_corrected"] = max_pvalue(own, np.array(maxima))
    else:
        found["pvalue_corrected"], found["cluster"] = clusters.pvalues(
            _for_clusters(observed, alternative), threshold, np.array(maxima)
        )
    return found


def _for_clusters(statistic: np.ndarray, alternative: st.Alternative) -> np.ndarray:
    """Return the statistic with 0 on a side that is not tested."""
    if alternative == "two-sided":
        return statistic
    return np.maximum(st.orient_by_alternative(statistic, alternative), 0)


def _testable(data: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
    """Return the data with NaN for tests that are constant or lack values in a part."""
    enough = np.all([(~np.isnan(part)).sum(axis=0) > 1 for part in parts], axis=0)
    varies = np.fmax.reduce(data) > np.fmin.reduce(data)
    if not (enough & varies).any():
        raise ValueError(
            "No edge has values that differ between the observations, so there is "
            "nothing to test. Check that the results are not copies, or NaN."
        )
    return np.where(enough & varies, data, np.nan)


def _welch_freedom(a: st.Moments, b: st.Moments) -> np.ndarray:
    """Return the degrees of freedom of Welch and Satterthwaite."""
    error_a = a.variance / a.n
    error_b = b.variance / b.n
    return (error_a + error_b) ** 2 / (error_a**2 / (a.n - 1) + error_b**2 / (b.n - 1))
