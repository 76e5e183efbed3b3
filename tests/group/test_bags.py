import numpy as np
import pytest
from group.cohorts import features
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC

from mne_roicouple.group.bags import Bagging, top_shares
from mne_roicouple.group.features import standardized
from mne_roicouple.group.svm_loops import svm_correct


def both_ways(values, labels, name, peer, size, cost=1.0, count=4):
    rows, signs = standardized(values, 0).T.copy(), 2.0 * labels[None] - 1
    fast, plain = (Bagging(rows, c, cost, size, 0) for c in (name, peer))
    bags = fast.draw(slice(0, count))
    return fast.correct(bags, signs), plain.correct(bags, signs)


@pytest.mark.parametrize(
    "n, n_patients, size, cost",
    [(34, 17, 10, 1.0), (15, 5, 3, 1.0), (14, 7, 2, 0.05), (10, 5, 20, 10.0)],
)
def test_svm_equals_scikit_learn(n, n_patients, size, cost):
    labels = np.arange(n) < n_patients
    values = features(0, 40, np.linspace(0, 1.5, 20), labels)
    peer = SVC(kernel="linear", C=cost, tol=1e-5)
    assert_array_equal(*both_ways(values, labels, "svm", peer, size, cost))


@pytest.mark.parametrize("n, n_patients, size", [(34, 17, 10), (15, 4, 3), (9, 3, 1)])
def test_lda_equals_scikit_learn(n, n_patients, size):
    labels = np.arange(n) < n_patients
    values = features(1, 40, np.linspace(0, 1.5, 20), labels)
    peer = LinearDiscriminantAnalysis()
    assert_array_equal(*both_ways(values, labels, "lda", peer, size))


@pytest.mark.parametrize(
    "name, peer",
    [("svm", SVC(kernel="linear", tol=1e-5)), ("lda", LinearDiscriminantAnalysis())],
)
def test_copied_constant_and_lone_features(name, peer):
    labels = np.arange(14) % 2
    values = features(2, 7, [1.0, 1.0], labels)
    values[:, 2], values[:, 3], values[:, 4] = values[:, 0], 0.1, np.arange(14) == 3
    values[12] = values[10]
    assert_array_equal(*both_ways(values, labels, name, peer, 5))


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 1000), st.integers(8, 40), st.integers(2, 12))
def test_svm_does_not_depend_on_the_order_of_subjects_or_classes(seed, n, size):
    rng, labels = np.random.default_rng(seed), np.arange(n) % 2
    rows = standardized(features(seed, 30, [1.0] * 15, labels), 0).T.copy()
    bags, order = (
        Bagging(rows, "svm", 1, size, 0).draw(slice(0, 20)),
        rng.permutation(n),
    )
    signs = 2.0 * labels[None] - 1
    counts = svm_correct(rows, bags, signs, 1.0)
    assert counts.min() >= 0
    turned = svm_correct(rows[:, order].copy(), bags, -signs[:, order].copy(), 1.0)
    assert_array_equal(turned, counts)


@settings(max_examples=20, deadline=None)
@given(st.integers(11, 60), st.integers(1, 10), st.integers(1, 2500))
def test_bags_are_even_and_do_not_depend_on_blocks(n_features, size, cut):
    bagging = Bagging(np.zeros((n_features, 6)), "svm", 1, size, 3)
    bags = bagging.draw(slice(0, 3000))
    assert (np.diff(np.sort(bags), axis=1) > 0).all()
    assert len(np.unique(bags[: bagging.round_size])) == n_features
    assert_array_equal(bagging.draw(slice(cut, 3000)), bags[cut:])


def test_ties_share_the_top_equally():
    # Bags of one feature. The top half holds the best bag and a third of the tied ones.
    table = np.zeros((1, 3, 4), int)
    table[0, 2, 0], table[0, 1, 1:] = 1, 1
    assert_allclose(top_shares(table, 0.5), [[1, 1 / 3, 1 / 3, 1 / 3]])
