import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from recipes import all_pairs, dense, driven_pair, error, fourier, granger, mixed_noise

import mne_roicouple as mrc
from mne_roicouple.measures import granger as measures
from mne_roicouple.measures.autoregressive import VarSettings


@given(
    st.integers(0, 2**32 - 1), st.integers(1, 4), st.integers(30, 41), st.integers(1, 8)
)
def test_granger_measures_follow_their_definition(seed, k, n_times, n_lags):
    activity = mixed_noise(seed, n_components=k, n_times=n_times)
    found = activity.roi_connect(["gc", "net_gc", "trgc"], gc_n_lags=n_lags)
    coeffs = fourier(activity.data)
    forth, back = (
        all_pairs(lambda a, b, r=r: granger(a, b, n_times, n_lags, r), coeffs)[
            ..., 1 : (n_times + 1) // 2
        ]
        for r in (False, True)
    )
    net, net_back = forth - forth.swapaxes(0, 1), back - back.swapaxes(0, 1)
    for con, expected in zip(found, (forth, net, net - net_back)):
        assert error(dense(con), expected) < 1e-8


def test_closed_form_of_a_delayed_copy():
    # y(t) = c x(t - 1) + noise has the Granger causality ln(1 + c^2) everywhere.
    c, freqs = 0.8, np.arange(33) / 64
    coeffs = np.zeros((33, 2, 1, 2, 1), complex)
    coeffs[:, 0, 0, 0, 0], coeffs[:, 1, 0, 1, 0] = 1, 1
    coeffs[:, 1, 0, 0, 0] = c * np.exp(-2j * np.pi * freqs)
    forth, back = measures.gc(coeffs, np.array([[0], [1]]), VarSettings(64, 4, freqs))
    np.testing.assert_allclose(forth, np.log(1 + c**2), atol=1e-12)
    np.testing.assert_allclose(back, 0, atol=1e-12)


def test_regions_with_unequal_numbers_of_components():
    data = mixed_noise(1, n_components=3).data
    data[:, 0, 1:], data[:, 1, 0] = 0, 0
    found = dense(mrc.ROIActivity(data, 64).roi_connect("gc", gc_n_lags=5))
    coeffs = fourier(data)
    a, b = coeffs[:, 0, :1], coeffs[:, 1, 1:]
    np.testing.assert_allclose(found[0, 1], granger(a, b, 64, 5)[1:-1], atol=1e-10)
    np.testing.assert_allclose(found[1, 0], granger(b, a, 64, 5)[1:-1], atol=1e-10)


def test_more_pairs_than_one_tile_holds():
    activity = mixed_noise(2, n_rois=40, n_components=3, n_times=32, n_epochs=60)
    found = dense(activity.roi_connect("gc", gc_n_lags=3))
    coeffs = fourier(activity.data)
    for i, j in [(0, 39), (39, 0), (17, 18), (25, 3), (38, 39)]:
        expected = granger(coeffs[:, i], coeffs[:, j], 32, 3)[1:-1]
        np.testing.assert_allclose(found[i, j], expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_sampling_rate_changes_neither_direction_nor_size(seed):
    fast = driven_pair(seed, sfreq=1000.0)
    slow = mrc.ROIActivity(scipy.signal.resample(fast.data, 400, axis=-1), 200)
    a, b = (
        dense(x.roi_connect("trgc", fmin=8, fmax=12, faverage=True))[..., 0]
        for x in (fast, slow)
    )
    assert a[0, 1] > 3 * abs(a[0, 2])
    assert a[1, 0] == -a[0, 1]
    assert b[0, 1] == pytest.approx(a[0, 1], rel=0.02)


def test_singular_models_are_named():
    data = mixed_noise(0).data
    data[:, 1] = 2 * data[:, 0]
    with pytest.warns(RuntimeWarning, match=r"1 of 3 pairs \(such as 0 with 1\)"):
        found = dense(mrc.ROIActivity(data, 64).roi_connect("trgc"))
    assert np.isnan(found[0, 1]).all() and np.isfinite(found[0, 2]).all()
    with pytest.raises(ValueError, match="singular.*n_components=, gc_n_lags="):
        mrc.ROIActivity(data[:, :2], 64).roi_connect("trgc")
