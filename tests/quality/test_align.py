import json

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skew_helpers import N_CHANNELS, SFREQ, TICK, TICKS, error, in_turn, record

import mne_roicouple as mrc
from mne_roicouple.quality.alignment import Alignment, read_alignment
from mne_roicouple.quality.skew import estimate_skew

RAMP = np.arange(N_CHANNELS)
INTERVAL = 1 / SFREQ


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("warning"):
        yield


@pytest.mark.parametrize(
    "delays",
    ["auto", INTERVAL, RAMP * TICK, {f"E{k + 1}": k * TICK for k in RAMP[:0:-1]}],
)
def test_alignment_gives_what_a_simultaneous_amplifier_records(delays):
    raw = in_turn()
    truth = record().get_data()
    aligned = mrc.align_channels(raw, delays)
    assert error(raw.get_data(), truth) > 0.1
    assert error(aligned.get_data()[:, 20:-20], truth[:, 20:-20]) < 1e-3
    assert_array_equal(raw.get_data(), in_turn().get_data())
    assert raw.info["description"] is None
    assert not aligned.info["projs"]


@given(st.lists(st.integers(-2 * TICKS, 2 * TICKS), min_size=32, max_size=32))
def test_any_delays_are_undone_whatever_the_offset_and_drift(late):
    late = np.array(late)
    raw = record(late).crop(0, 5)
    drift = 0.05 + 0.01 * (raw.times + TICK * late[:, None])
    raw = mne.io.RawArray(raw.get_data() + drift, raw.info)
    aligned = mrc.align_channels(raw, late * TICK).get_data() - 0.05 - 0.01 * raw.times
    truth = record().crop(0, 5).get_data()
    assert error(aligned[:, 20:-20], truth[:, 20:-20]) < 3e-3


def test_epochs_are_aligned_one_by_one():
    epochs = mne.make_fixed_length_epochs(in_turn(), 2.0)
    truth = mne.make_fixed_length_epochs(record(), 2.0).get_data()
    aligned = mrc.align_channels(epochs)
    assert error(aligned.get_data()[..., 5:-5], truth[..., 5:-5]) < 0.01
    assert not epochs.preload


def test_triggers_stay_and_bad_and_eye_channels_move():
    raw = in_turn().set_channel_types({"E9": "eog", "E20": "stim"}, verbose="error")
    raw.info["bads"] = ["E30"]
    aligned = mrc.align_channels(raw, INTERVAL)
    assert_array_equal(aligned.get_data("stim"), raw.get_data("stim"))
    moved = ["E9", "E30"]
    assert error(aligned.get_data(moved), record().get_data(moved)) < 0.01


@pytest.mark.parametrize("kind", ["boundary", "BAD span", "zeros", "held", "NaN"])
def test_nothing_crosses_a_break(kind):
    raw = in_turn()
    data = raw.get_data()
    notes = mne.Annotations([], [], [])
    if kind == "boundary":
        data[:, 1600:] += 1.0
        notes.append(10, 0, "EDGE boundary")
    elif kind == "BAD span":
        data[:, 1600:1760] *= 1e4
        notes.append(10, 1, "BAD_jump")
    elif kind == "NaN":
        data[10:, 1600:1760] = np.nan
    else:
        data[:, 1600:1760] = 0.0 if kind == "zeros" else 1.0
    broken = mne.io.RawArray(data, raw.info).set_annotations(notes)
    aligned = mrc.align_channels(broken, INTERVAL).get_data()
    truth = record().get_data()
    assert error(aligned[:, 1500:1595], truth[:, 1500:1595]) < 0.01
    assert error(np.diff(aligned[:, 1765:1900]), np.diff(truth[:, 1765:1900])) < 0.02
    if kind in ("zeros", "held", "NaN"):
        assert_array_equal(aligned[10:, 1600:1760], data[10:, 1600:1760])


@pytest.mark.parametrize("reference", ["average", ["E5"], ["E10", "E31"]])
@pytest.mark.parametrize("delays", ["auto", INTERVAL])
def test_rereferenced_data_are_right_within_the_projectors(reference, delays):
    raw = in_turn().filter(None, 45).set_eeg_reference(reference)
    aligned = mrc.align_channels(raw, delays)
    projs = [p for p in aligned.info["projs"] if p["desc"].startswith("Shifted")]
    assert len(projs) == read_alignment(aligned.info).n_projectors
    assert all(proj["active"] for proj in projs)
    removed = np.vstack([np.ones(N_CHANNELS), *(p["data"]["data"] for p in projs)])
    rest = np.eye(N_CHANNELS) - np.linalg.pinv(removed) @ removed
    truth = record().filter(None, 45).get_data()[:, 100:-100]
    assert len(removed) <= 4
    assert error(rest @ aligned.get_data()[:, 100:-100], rest @ truth) < 0.003
    assert_allclose(removed[1:] @ aligned.get_data(), 0, atol=1e-15)


def test_aligning_twice_changes_nothing_even_after_saving(tmp_path):
    raw = in_turn()
    raw.info["description"] = "Séance 3"
    mrc.align_channels(raw).save(tmp_path / "a_raw.fif")
    aligned = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    assert aligned.info["description"].startswith("Séance 3\n")
    assert estimate_skew(aligned) is None
    for delays in ("auto", INTERVAL):
        again = mrc.align_channels(aligned, delays)
        assert_array_equal(again.get_data(), aligned.get_data())
    with pytest.warns(RuntimeWarning, match="done before.*6.25 ms"):
        again = mrc.align_channels(aligned, 0.003)
    assert_array_equal(again.get_data(), aligned.get_data())
    epochs = mne.make_fixed_length_epochs(again.resample(100), 2.0)
    stored = json.loads(json.dumps(read_alignment(epochs.info).to_dict()))
    assert "6.25 ms across all channels, estimated" in stored["text"]


def test_auto_mends_what_a_given_skew_left():
    raw = record(RAMP - TICKS * (RAMP == 7))
    aligned = mrc.align_channels(mrc.align_channels(raw, INTERVAL))
    assert error(aligned.get_data(), record().get_data()) < 0.01
    assert read_alignment(aligned.info) == Alignment(
        INTERVAL, {"E8": INTERVAL}, True, 0
    )


def test_a_sound_recording_comes_back_as_an_equal_copy():
    raw = record()
    aligned = mrc.align_channels(raw)
    assert aligned is not raw
    assert_array_equal(aligned.get_data(), raw.get_data())
    assert read_alignment(aligned.info) is None


def test_the_first_format_of_the_record_opens():
    info = mne.create_info(1, 100)
    info["description"] = (
        'mne-roicouple alignment 1: {"seconds": 0.00625, "offsets": {"Oz": 0.004}, '
        '"estimated": true, "n_projectors": 2}'
    )
    assert read_alignment(info) == Alignment(0.00625, {"Oz": 0.004}, True, 2)
    info["description"] = info["description"][:50]
    assert read_alignment(info) is None


@pytest.mark.parametrize(
    ("delays", "message"),
    [
        (6.25, "in seconds"),
        ("on", "Unknown delays"),
        (np.nan, "finite"),
        (None, "finite"),
        (True, "finite"),
        ([0.001] * 5, "32 channels"),
        ({"Cz": 0.001}, "lacks: Cz"),
    ],
)
def test_bad_delays_are_refused(delays, message):
    with pytest.raises(ValueError, match=message):
        mrc.align_channels(record(), delays)


def test_other_data_are_refused():
    with pytest.raises(TypeError, match="Raw or mne.Epochs"):
        mrc.align_channels(np.zeros((3, 100)))
    with pytest.raises(ValueError, match="complex"):
        mrc.align_channels(record().apply_hilbert(), INTERVAL)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_false_coupling_of_a_real_recording_goes(motor_raw):
    def beta_mim(raw):
        con = raw.roi_connect("mim_debiased", bands={"beta": (13, 30)})
        return np.nanmean(con.get_data("dense"))

    raw = motor_raw(2, 3).crop(0, 60)
    aligned = beta_mim(mrc.align_channels(raw))
    assert aligned < beta_mim(raw) / 3
    late = mrc.align_channels(raw.set_eeg_reference(), INTERVAL)
    assert beta_mim(late) == pytest.approx(aligned, rel=0.3)


@pytest.mark.parametrize(("samples", "is_named"), [(1, False), (0.75, True)])
def test_an_offset_of_no_whole_sample_comes_with_advice(samples, is_named):
    late = RAMP - round(samples * TICKS) * (RAMP == 5)
    with mne.utils.catch_logging() as log:
        aligned = mrc.align_channels(record(late), verbose="info")
    lag = read_alignment(aligned.info).offsets["E6"]
    assert lag == pytest.approx(samples * INTERVAL, abs=2e-4)
    assert ("E6 is no whole number of samples" in log.getvalue()) == is_named
