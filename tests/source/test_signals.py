import mne
import numpy as np
import pytest
from recipes import dense, mixed_noise

import mne_roicouple as mrc


def test_time_window_is_inclusive_and_on_the_epochs_axis():
    data = mixed_noise(0, n_times=128).data
    found = mrc.ROIActivity(data, 64, tmin=-1).roi_connect(tmin=-0.5, tmax=0.25)
    expected = mrc.ROIActivity(data[..., 32:81], 64).roi_connect()
    np.testing.assert_array_equal(dense(found), dense(expected))


def test_long_epochs_are_cut_into_segments():
    data = mixed_noise(0, n_epochs=20, n_times=140).data
    pieces = np.concatenate([data[..., :64], data[..., 64:128]])
    found = mrc.ROIActivity(data, 64).roi_connect(duration=1)
    np.testing.assert_allclose(
        dense(found), dense(mrc.ROIActivity(pieces, 64).roi_connect())
    )
    assert found.n_epochs_used == mrc.read_settings(found)["n_epochs"] == 40


def test_evoked_response_is_removed_per_condition():
    rng = np.random.default_rng(0)
    data, t = rng.standard_normal((80, 2, 128)), np.arange(128) / 64
    codes = np.tile([1, 2], 40)
    waves = np.sin(2 * np.pi * 10 * (t - [[0], [0.025]]))
    data += np.where(codes == 1, 1, -2)[:, None, None] * waves
    events = np.c_[np.arange(80), 0 * codes, codes]
    activity = mrc.ROIActivity(data, 64, events=events)
    kept, removed = (
        dense(activity.roi_connect(freqs=[10], remove_evoked=remove))[0, 1, 0]
        for remove in (False, True)
    )
    assert kept > 0.9 and removed < 0.05


def test_flat_regions_are_nan_and_flat_data_an_error():
    data = mixed_noise(0, n_times=128).data
    data[:, 1] = 7
    for method in ("mim", "mim_debiased", "mic", "coh", "wpli", "trgc", "aec"):
        with pytest.warns(RuntimeWarning) as caught:
            found = dense(mrc.ROIActivity(data, 64).roi_connect(method))
        assert "regions 1 are flat" in str(caught[0].message)
        assert np.isnan(found[1, [0, 2]]).all() and np.isfinite(found[0, 2]).all()
    with pytest.raises(ValueError, match="all chosen regions are flat"):
        mrc.ROIActivity(np.ones((40, 2, 64)), 64).roi_connect()


def test_wavelets_run_across_the_joins_of_continuous_data():
    rng, names = np.random.default_rng(0), list("abcdefgh")
    info = mne.create_info(names, 64, "eeg")
    raw = mne.io.RawArray(rng.standard_normal((8, 64 * 120)) * 1e-5, info)
    head = mrc.Leadfield(rng.standard_normal((8, 4)), names)
    activity = raw.roi_activity(head, None)
    joined = mrc.ROIActivity(np.concatenate(activity.data, axis=-1)[None], 64)
    found, expected = (a.roi_connect("aec", freqs=[2, 8]) for a in (activity, joined))
    np.testing.assert_allclose(dense(found), dense(expected), atol=1e-12)
    with pytest.raises(ValueError, match="longest unbroken stretch is 2 s"):
        activity[::2].roi_connect("aec", freqs=[2])
