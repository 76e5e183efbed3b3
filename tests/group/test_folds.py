import numpy as np
import pytest
from group.cohorts import LABELS, features
from numpy.testing import assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.svm import SVC

from mne_roicouple.group import BaggingSelector
from mne_roicouple.group.bags import Bagging
from mne_roicouple.group.features import standardized
from mne_roicouple.group.folds import permuted_within, stratified_folds
from mne_roicouple.group.svm_loops import svm_correct_in_folds

SVM = SVC(kernel="linear", tol=1e-6)
LDA = LinearDiscriminantAnalysis()


@pytest.mark.parametrize("ours, peer", [("svm", SVM), ("lda", LDA), (LDA, LDA)])
@pytest.mark.parametrize("n_patients, size", [(17, 10), (9, 2)])
def test_equals_scikit_learn(ours, peer, n_patients, size):
    rng = np.random.default_rng(0)
    signs = np.where(np.arange(34) < n_patients, 1.0, -1.0)
    values = standardized(features(0, 30, np.linspace(0, 1, 20), signs), 0)
    folds = stratified_folds(signs, 5, rng)
    labels = np.vstack([signs, permuted_within(signs, folds, 1, rng)])
    bagging = Bagging(values.T.copy(), ours, 1.0, size, 0, folds)
    bags = bagging.draw(slice(0, 4))
    split = PredefinedSplit(folds)
    expected = [
        [np.sum(cross_val_predict(peer, values[:, b], y, cv=split) == y) for b in bags]
        for y in labels
    ]
    assert_array_equal(bagging.correct(bags, labels), expected)
    if ours == "svm":  # by its own solver, and not by the fall-back
        own = svm_correct_in_folds(bagging.features, bags, labels, 1.0, folds)
        assert_array_equal(own, expected)


def test_folds_are_stratified_under_every_labeling():
    rng = np.random.default_rng(0)
    folds = stratified_folds(LABELS, 5, rng)
    assert np.ptp(np.bincount(folds)) == 1
    for labels in permuted_within(LABELS, folds, 5, rng):
        assert (labels != LABELS).any()
        assert np.ptp(np.bincount(folds, labels)) == 1


def test_selects_the_planted_features():
    selector = BaggingSelector(
        "lda", n_bags=600, bag_size=3, n_folds=5, n_permutations=100, random_state=0
    )
    selected = selector.fit(features(0, 40, [2.5, 2.5]), LABELS).get_support(True)
    assert selected.tolist() == [0, 1]
    with pytest.raises(ValueError, match="needs both classes"):
        selector.set_params(n_folds=18).fit(features(0, 40), LABELS)
