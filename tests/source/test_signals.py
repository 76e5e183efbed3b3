import warnings

import mne
import mne_connectivity
import numpy as np
import pytest
from recipes import dense, driven_pair, mixed_noise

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


def test_sliding_window_follows_a_coupling_in_time():
    data = driven_pair(0).data
    data[..., :100] = np.random.default_rng(1).standard_normal((60, 3, 1, 100))
    activity = mrc.ROIActivity(data, 100, tmin=-1)
    con = activity.roi_connect(fmin=8, fmax=12, faverage=True, window=0.5, step=0.25)
    assert type(con) is mne_connectivity.SpectroTemporalConnectivity
    np.testing.assert_allclose(con.times, -0.755 + 0.25 * np.arange(7))
    course = dense(con)[0, 1, 0]
    assert course[4:].min() > 5 * course[:3].max()
    last = activity.roi_connect(fmin=8, fmax=12, faverage=True, tmin=0.5)
    np.testing.assert_allclose(dense(con)[..., -1], dense(last))
    assert set(mrc.to_data_frame(con).time) == set(con.times)


def test_snippets_have_equal_length():
    activity = mixed_noise(0, n_epochs=70)
    each = [dense(activity[k : k + 30].roi_connect("trgc")) for k in (0, 30)]
    apart = activity.roi_connect("trgc", snippet=30, average_snippets=False)
    assert type(apart) is mne_connectivity.EpochSpectralConnectivity
    np.testing.assert_allclose(dense(apart), each, atol=1e-12)
    mean = activity.roi_connect("trgc", snippet=30)
    np.testing.assert_allclose(dense(mean), np.mean(each, axis=0), atol=1e-12)
    assert mrc.read_settings(mean)["n_epochs_per_estimate"] == 30
    assert set(mrc.to_data_frame(apart).snippet) == {0, 1}


def cut_noise(starts, n_times=128):
    """Cut epochs from one recording of noise at 64 Hz, each with its own baseline."""
    series = np.random.default_rng(0).standard_normal((2, max(starts) + n_times))
    data = np.array([series[:, k : k + n_times] for k in starts])
    return mrc.ROIActivity(data - data[..., :10].mean(axis=-1, keepdims=True), 64)


def names_overlap(function, activity, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(activity, **options)
    return any("epochs overlap" in str(each.message) for each in caught)


HALVES = (slice(0, None, 2), slice(1, None, 2))
NEED_INDEPENDENCE = [
    (mrc.roi_connect, {"method": "mim_debiased"}),
    (mrc.roi_connect, {"method": "wpli2_debiased", "remove_evoked": True}),
    (mrc.stats.surrogate_test, {"n_surrogates": 19, "duration": 0.5}),
    (mrc.stats.surrogate_test, {"method": "aec", "n_surrogates": 19, "freqs": [16]}),
    (mrc.stats.surrogate_test, {"method": "pac_asb", "f_phase": 4, "f_amp": 20}),
    (mrc.stats.compare_conditions, {"conditions": HALVES, "n_permutations": 19}),
    (mrc.time_delay, {"fmax": 10, "n_bootstraps": 5}),
    (mrc.waveform.cross_frequency, {"n_surrogates": 19}),
    (mrc.waveform.harmonic_test, {"fmin": 6, "fmax": 10}),
]


@pytest.mark.parametrize(("function", "options"), NEED_INDEPENDENCE)
def test_what_needs_independent_epochs_names_their_overlap(function, options):
    assert names_overlap(function, cut_noise(64 * np.arange(40)), **options)
    assert not names_overlap(function, cut_noise(128 * np.arange(40)), **options)


@pytest.mark.parametrize(
    "starts",
    [
        np.random.default_rng(0).integers(70, 200, 40).cumsum(),
        np.random.default_rng(0).permutation(64 * np.arange(40)),
        np.tile(128 * np.arange(20), 2),
        np.r_[128 * np.arange(39), 256],
    ],
    ids=["close events", "shuffled", "concatenated twice", "one duplicate"],
)
def test_every_kind_of_overlap_is_found(starts):
    assert names_overlap(mrc.roi_connect, cut_noise(starts), method="mim_debiased")


def test_harmless_overlap_is_not_named():
    halfway = cut_noise(64 * np.arange(40))
    assert not names_overlap(mrc.roi_connect, halfway, method="mim")
    for options in ({"tmax": 0.99}, {"window": 1, "step": 0.25}):
        assert not names_overlap(
            mrc.roi_connect, halfway, method="mim_debiased", **options
        )
    touching = cut_noise(127 * np.arange(40))  # as when MNE includes both ends
    assert not names_overlap(mrc.roi_connect, touching, method="mim_debiased")
