import mne
import numpy as np
import pytest
import small_head
from hypothesis import given
from hypothesis import strategies as st
from small_head import assert_close, said

from mne_roicouple.source.recording import Recording


def fit(inst, **options):
    return inst.roi_activity(small_head.forward(), regions=[0, 30], **options)


@given(
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 60)), max_size=4),
    st.sampled_from([0, 1234]),
    st.sampled_from([None, 0]),
)
def test_epochs_avoid_bad_spans_and_waste_nothing(spans, first_samp, date):
    counter = np.arange(1100.0)[None]
    raw = mne.io.RawArray(counter, small_head.eeg_info(["Cz"]), first_samp)
    raw.set_meas_date(date)
    onsets, lengths = np.reshape(spans, (-1, 2)).T / 100
    raw.set_annotations(mne.Annotations(onsets, lengths, ["bad_x"] * len(spans)))
    recording = Recording(raw, ["Cz"], 0.5)
    data, mean, _ = recording.read()
    starts, sample = [], 0
    while sample + 50 <= 1100:
        if any(sample < a + n and a < sample + 50 for a, n in spans):
            sample += 1
        else:
            starts.append(sample)
            sample += 50
    np.testing.assert_allclose(
        data[:, 0] + mean, np.add.outer(starts, np.arange(50)), atol=1e-9
    )
    account = recording.timing.account
    total = account["seconds_used"] + sum(account["seconds_dropped"].values())
    assert total == pytest.approx(11)


@pytest.mark.parametrize("text", ["boundary", "EDGE boundary", "New Segment/"])
def test_no_epoch_spans_a_boundary(text):
    data = small_head.raw(10).get_data()[:1]
    data[:, 330:] += 1
    raw = mne.io.RawArray(data, small_head.eeg_info(["Cz"]))
    raw.set_annotations(mne.Annotations([3.295], [0.5], [text]))
    recording = Recording(raw, ["Cz"], 2.0)
    assert np.ptp(recording.read()[0], axis=-1).max() < 0.5
    assert recording.timing.events[:, 0].tolist() == [0, 330, 530, 730]
    assert np.diff(recording.timing.sequence).tolist() == [2, 1, 1]


def test_artefact_in_a_bad_span_has_no_influence_also_from_disk(tmp_path):
    raw = mne.concatenate_raws([small_head.raw(9), small_head.raw(11, seed=1)])
    raw.annotations.append(12.0, 1.5, "BAD_blink")
    dirty = raw.copy()
    dirty[:4, 1200:1350] = np.nan
    dirty[4:, 1200:1350] = 1e3
    dirty.save(tmp_path / "dirty_raw.fif", fmt="double")
    lazy = mne.io.read_raw_fif(tmp_path / "dirty_raw.fif")
    activity = fit(lazy)
    assert not lazy.preload
    assert_close(activity.data, fit(raw).data, 1e-9)
    assert "16.0 s used, 1.5 s dropped (BAD_blink)" in said(activity)


@pytest.mark.parametrize("n_times", [187, 188])
def test_any_epoch_length_has_a_true_frequency_axis(n_times):
    data = small_head.sensor_data(small_head.forward(), 30 * n_times)
    activity = fit(small_head.cut(data, small_head.eeg_info(sfreq=250.0), n_times))
    freqs = np.fft.rfftfreq(n_times, 1 / 250)
    np.testing.assert_allclose(activity.roi_connect().freqs, freqs[1:94])
    with pytest.raises(ValueError, match="no.* bin"):
        activity.roi_connect(fmin=8.1, fmax=9)


def test_too_little_data():
    with pytest.raises(ValueError, match="longest stretch.* 1.5 s"):
        fit(small_head.raw(1.5))
    with pytest.raises(ValueError, match="Too few epochs"):
        fit(small_head.raw(2)).roi_connect()


def test_repeats_within_continuous_data_get_their_own_advice():
    raw = small_head.raw()
    raw[:, 3000:4000] = raw.get_data(start=1050, stop=2050)
    with pytest.warns(RuntimeWarning, match="continuous recording itself repeats"):
        fit(raw).roi_connect("mim_debiased")
