import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose, assert_array_equal

from mne_roicouple.stats.corrections import (
    Clusters,
    adjoining,
    fdr,
    max_pvalue,
    surrogate_pvalue,
)


def test_pvalues_count_ties_and_are_never_zero():
    surrogates, observed = np.array([1.0, 2, 2, 3]), np.array([0, 2 + 1e-14, 9, np.nan])
    wanted = [1, 0.8, 0.2, np.nan]
    assert_allclose(surrogate_pvalue(observed, surrogates[:, None]), wanted)
    assert_allclose(max_pvalue(observed, surrogates), wanted)


def test_fdr_does_not_count_what_was_not_tested():
    assert_allclose(fdr([[0.01, np.nan], [0.04, 0.03]]), [[0.03, np.nan], [0.04, 0.04]])


def test_gaps_between_frequencies_part_clusters():
    assert adjoining(np.array([8, 8.5, 9, 20, 20.5])).tolist() == [1, 1, 0, 1]
    assert adjoining(2 ** (np.arange(24) / 4)).all()


@settings(max_examples=20, deadline=None)
@given(some.integers(0, 10**6), some.booleans())
def test_clusters_are_the_closure_of_touching_tests(seed, by_sign):
    rng = np.random.default_rng(seed)
    pairs, adjoins = (
        np.array(np.triu_indices(5, 1)),
        (rng.random(3) < 0.7, np.ones(1, bool)),
    )
    statistic = rng.standard_normal((10, 4, 2))
    cells, labels, masses = Clusters(pairs, adjoins, by_sign).find(statistic, 1.0)
    places = np.argwhere(np.abs(statistic) > 1)

    def touch(a, b):
        if by_sign and statistic[*a] * statistic[*b] < 0:
            return False
        if (a[1:] == b[1:]).all():
            return bool(set(pairs[:, a[0]]) & set(pairs[:, b[0]]))
        beside = a[0] == b[0] and np.abs(a - b).sum() == 1
        return beside and (a[1] == b[1] or adjoins[0][min(a[1], b[1])])

    joined = np.array([[touch(a, b) for b in places] for a in places], bool)
    joined = np.linalg.matrix_power(joined, len(joined))
    assert_array_equal(labels[:, None] == labels, joined)
    assert_allclose(masses[labels], joined @ np.abs(statistic.flat[cells]))


def test_regions_cluster_where_an_adjacency_joins_them():
    adjacency = np.zeros((4, 4))
    adjacency[[1, 1], [0, 2]] = 1  # a chain of three, given in one direction
    statistic = np.array([[3.0, 0], [4, 2], [-5, 2], [6, 0]])
    clusters = Clusters.of_regions(adjacency, (np.array([True]),))
    pvalues, numbers = clusters.pvalues(statistic, 1.0, np.array([5.5, 7, 12]))
    assert numbers.tolist() == [[1, 0], [1, 1], [3, 1], [2, 0]]
    assert pvalues[:, 0].tolist() == [0.5, 0.5, 1, 0.75]
