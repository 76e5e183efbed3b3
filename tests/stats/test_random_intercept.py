import warnings

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose

from mne_roicouple.stats.random_intercept import fit_random_intercept

models = pytest.importorskip("statsmodels.regression.mixed_linear_model")


def unbalanced(seed, deviations):
    """Return outcomes whose subjects differ by the deviations, predictors, subjects."""
    rng = np.random.default_rng(seed)
    subjects = np.repeat(np.arange(8), rng.integers(1, 7, 8) + [2, 2, *[0] * 6])
    n = len(subjects)
    fixed = np.c_[np.ones(n), rng.normal(size=n), rng.normal(size=8)[subjects]]
    own = rng.normal(size=(8, len(deviations))) * deviations
    return rng.normal(size=(n, len(deviations))) + own[subjects], fixed, subjects


def most_likely(outcome, fixed, subjects):
    """Run statsmodels to the end; its default optimizer often stops short."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = models.MixedLM(outcome, fixed, subjects)
        return model.fit(method="nm", xtol=1e-7, ftol=1e-12, maxiter=500)


def test_unequal_groups_agree_with_statsmodels_from_no_variance_to_much():
    outcomes, fixed, subjects = unbalanced(0, [0, 0, 0, 0, 0.3, 1, 5, 50])
    fits = [most_likely(outcome, fixed, subjects) for outcome in outcomes.T]
    between = np.array([fit.cov_re[0, 0] for fit in fits])
    within = np.array([fit.scale for fit in fits])
    assert between.min() < 1e-8 and between.max() > 100
    together = subjects[:, None] == subjects
    covs = [b * together + w * np.eye(len(fixed)) for b, w in zip(between, within)]
    errors = np.linalg.inv(fixed.T @ np.linalg.inv(covs) @ fixed)
    for k in range(3):
        found = fit_random_intercept(outcomes, fixed, subjects, k)
        assert_allclose(found.effect, [fit.fe_params[k] for fit in fits], atol=1e-5)
        assert_allclose(found.error, np.sqrt(errors[:, k, k]), rtol=1e-5)
        assert_allclose(found.spread, np.sqrt(between + within), rtol=1e-5)


def test_subjects_with_equal_means_give_ordinary_least_squares():
    rng = np.random.default_rng(1)
    x, y = scipy.stats.zscore(rng.normal(size=(2, 5, 4)), axis=2).reshape(2, 20)
    fixed = np.c_[np.ones(20), x]
    found = fit_random_intercept(y[:, None], fixed, np.arange(20) // 4, 1)
    line = scipy.stats.linregress(x, y)
    assert_allclose(found[:2], [[line.slope], [line.stderr]], rtol=1e-12)


def test_copies_within_subjects_give_the_test_of_their_means():
    values = np.random.default_rng(2).normal(size=(8, 3))
    subjects = np.arange(24) // 3
    fixed = np.c_[np.ones(24), subjects % 2]
    found = fit_random_intercept(values[subjects], fixed, subjects, 1)
    wanted = scipy.stats.ttest_ind(values[1::2], values[::2]).statistic
    assert_allclose(found.effect / found.error, wanted, rtol=1e-4)


def test_an_outcome_without_residuals_has_no_error():
    _, fixed, subjects = unbalanced(3, [1])
    assert np.isnan(fit_random_intercept(fixed[:, 1:], fixed, subjects, 1).error).all()


@settings(max_examples=15)
@given(some.integers(0, 10**6), some.integers(-15, 15), some.floats(-1e3, 1e3))
def test_order_units_and_other_effects_leave_t_alone(seed, exponent, shift):
    outcomes, fixed, subjects = unbalanced(seed, [0, 1, 10])
    order = np.random.default_rng(seed).permutation(len(fixed))
    changed = (outcomes + shift * fixed[:, :2].sum(axis=1)[:, None]) * 10.0**exponent
    one = fit_random_intercept(outcomes, fixed, subjects, 2)
    two = fit_random_intercept(changed[order], fixed[order], -subjects[order], 2)
    assert_allclose(two.effect / two.error, one.effect / one.error, atol=1e-7)
