import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from recipes import fourier, mixed_noise

from mne_roicouple.measures.autoregressive import VarSettings
from mne_roicouple.measures.granger import trgc
from mne_roicouple.measures.granger_linear import LinearTrgc


def coefficients(seed, n_components, n_times, n_tapers=1):
    data = mixed_noise(seed, n_components=n_components, n_times=n_times).data
    coeffs = fourier(data).swapaxes(0, 3)
    return coeffs.reshape(*coeffs.shape[:3], -1, n_tapers)


def with_lags_scaled(coeffs, factors):
    """Scale each epoch's imaginary cross-spectrum, and keep the real one."""
    forward = coeffs * np.sqrt((1 + factors[:, None]) / 2)
    backward = coeffs.conj() * np.sqrt((1 - factors[:, None]) / 2)
    return np.concatenate([forward, backward], axis=3)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32 - 1),
    st.integers(1, 3),
    st.integers(30, 41),
    st.integers(1, 8),
    st.integers(1, 2),
)
def test_terms_are_the_finite_differences_of_trgc(seed, k, n_times, n_lags, n_tapers):
    coeffs = coefficients(seed, k, n_times, n_tapers)
    coeffs[:, 0, : k - 1] = 0  # regions of unequal size
    rng = np.random.default_rng(seed)
    model = VarSettings(n_times, n_lags, rng.uniform(0, 0.5, 5))
    weights = rng.normal(size=(5, 3))
    factors = rng.normal(size=coeffs.shape[3])
    step = 1e-5
    pairs = np.array([[0, 2], [1, 1]])
    slopes = trgc(with_lags_scaled(coeffs, step * factors), pairs, model) / step
    linear = LinearTrgc(coeffs, model, weights)
    found = [factors @ linear.terms(*pair) for pair in pairs.T]
    assert_allclose(found, slopes @ weights, rtol=1e-5, atol=1e-8)


def test_reversing_epochs_changes_the_sign_of_their_terms_alone():
    coeffs = coefficients(0, 2, 32)
    model = VarSettings(32, 4, np.array([0.1, 0.3]))
    before = LinearTrgc(coeffs, model, np.eye(2)).terms(0, 1)
    coeffs[:, :, :, :5] = coeffs[:, :, :, :5].conj()
    after = LinearTrgc(coeffs, model, np.eye(2)).terms(0, 1)
    assert_allclose(after, np.vstack([-before[:5], before[5:]]), rtol=1e-9)


@pytest.mark.parametrize("gain", [0, 1])
def test_a_flat_region_or_a_copy_has_no_terms(gain):
    coeffs = coefficients(1, 2, 32)
    coeffs[:, 1] = gain * coeffs[:, 0]
    linear = LinearTrgc(coeffs, VarSettings(32, 4, np.array([0.1])), np.eye(1))
    assert np.isnan(linear.terms(0, 1)).all()
    assert np.isfinite(linear.terms(0, 2)).all()
