import mne
import numpy as np
import pytest
from skew_helpers import N_CHANNELS, SFREQ, TICK, TICKS, in_turn, record

from mne_roicouple.quality.skew import estimate_skew

RAMP = np.arange(N_CHANNELS)
INTERVAL = 1 / SFREQ


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("error"):
        yield


def bare(raw, data):
    """Return data as another program would have exported them, without history."""
    return mne.io.RawArray(data, mne.create_info(len(data), raw.info["sfreq"], "eeg"))


@pytest.mark.parametrize("ticks", [0.5, 1, 2, -1])
def test_the_skew_is_found_with_its_sign(ticks):
    skew = estimate_skew(record(np.round(ticks * RAMP).astype(int)))
    assert skew.seconds == pytest.approx(ticks * INTERVAL, abs=2e-4)
    assert not skew.offsets
    assert not skew.rereferenced
    assert ("last to first" in skew.describe()) == (ticks < 0)


@pytest.mark.parametrize("late", [0, RAMP // 8])
def test_no_skew_or_a_harmless_one_is_not_reported(late):
    assert estimate_skew(record(late)) is None


def with_line_noise(raw):
    phases = np.linspace(0, 2, N_CHANNELS)[:, None]
    hum = 1e-3 * np.sin(2 * np.pi * 50 * raw.times + phases)
    return bare(raw, raw.get_data() + hum)


def with_faults(raw):
    data = raw.get_data()
    data[3] = 0
    data[4] = np.nan
    data[5] = data[6]
    data[7] *= 50
    data[:, 500:1500] = 0
    data[9, 3000:3010] = np.inf
    return bare(raw, data)


def interpolated(raw):
    data = raw.get_data()
    for k in (2, 15, 29):
        data[k] = data[[k - 2, (k + 9) % 32, (k + 19) % 32]].mean(axis=0)
    return bare(raw, data)


STEPS = {
    "resampled": lambda raw: raw.resample(100),
    "high rate": lambda raw: raw.resample(1000),
    "low-passed": lambda raw: raw.filter(1, 30),
    "low-passed elsewhere": lambda raw: bare(raw, raw.filter(1, 30).get_data()),
    "notch": lambda raw: raw.notch_filter(50),
    "line noise": with_line_noise,
    "interpolated": interpolated,
    "faults": with_faults,
    "epochs": lambda raw: mne.make_fixed_length_epochs(raw, 2.0, preload=True),
    "short lazy epochs": lambda raw: mne.make_fixed_length_epochs(raw, 0.5),
    "few channels": lambda raw: raw.pick(raw.ch_names[3::4]),
    "reordered": lambda raw: raw.reorder_channels(sorted(raw.ch_names)),
    "average reference": lambda raw: raw.set_eeg_reference(),
    "one reference": lambda raw: raw.set_eeg_reference(["E20"]),
    "MEG": lambda raw: raw.set_channel_types(dict.fromkeys(raw.ch_names, "mag")),
}


@pytest.mark.parametrize("step", STEPS)
def test_usual_steps_neither_hide_a_skew_nor_make_one(step):
    skew = estimate_skew(STEPS[step](in_turn()))
    assert skew.seconds == pytest.approx(INTERVAL, abs=5e-4)
    assert not skew.offsets
    assert estimate_skew(STEPS[step](record())) is None


def test_a_new_reference_is_seen_without_any_history():
    raw = in_turn()
    skew = estimate_skew(bare(raw, raw.set_eeg_reference().get_data()))
    assert skew.rereferenced


def test_channels_that_stay_out_keep_their_turn():
    raw = in_turn()
    raw.info["bads"] = raw.ch_names[2:8]
    raw.set_channel_types({"E10": "stim"} | dict.fromkeys(raw.ch_names[-8:], "eog"))
    trigger = mne.create_info(["STI"], SFREQ, "stim")
    raw.add_channels([mne.io.RawArray(np.zeros((1, raw.n_times)), trigger)])
    delays = estimate_skew(raw).delays()
    assert delays == pytest.approx({f"E{k + 1}": k * TICK for k in RAMP if k != 9})


def test_a_file_that_was_written_in_its_sampling_order_is_judged_by_that():
    raw = record().reorder_channels(sorted(record().ch_names))
    skewed = mne.io.RawArray(in_turn().get_data(), raw.info)
    delays = estimate_skew(skewed).delays()
    assert [delays[name] for name in raw.ch_names] == pytest.approx(RAMP * TICK)


@pytest.mark.parametrize("ramp", [0, RAMP])
@pytest.mark.parametrize(
    "samples", [{5: 1}, {5: -1, 20: 2}, dict.fromkeys(range(28, 32), 1)]
)
def test_offsets_of_single_channels(ramp, samples):
    late = ramp - TICKS * np.array([samples.get(k, 0) for k in RAMP])
    skew = estimate_skew(record(late))
    assert list(skew.delays().values()) == pytest.approx(late * TICK, abs=1e-4)
    assert skew.offsets == {f"E{k + 1}": n / SFREQ for k, n in samples.items()}
    assert f"E{min(samples) + 1} l" in skew.describe()


@pytest.mark.parametrize("band", [(8, 12), (15, 30), (5, 70)])
@pytest.mark.parametrize(("size", "spread"), [(0.3, 0.2), (1.0, 2.0)])
def test_a_wave_along_the_channel_order_is_no_skew(band, size, spread):
    raw = record()
    rng = np.random.default_rng(0)
    freqs = np.fft.rfftfreq(raw.n_times, INTERVAL)
    source = np.fft.rfft(rng.standard_normal(raw.n_times))
    source *= (freqs >= band[0]) & (freqs <= band[1])
    wave = np.fft.irfft(source * np.exp(2j * np.pi * np.outer(RAMP * TICK, freqs)))
    wave *= rng.uniform(1 - spread, 1 + spread, (N_CHANNELS, 1))
    data = raw.get_data()
    wave *= size * data.std() / wave.std()
    assert estimate_skew(bare(raw, data + wave)) is None


def test_bad_spans_are_no_evidence():
    data = np.hstack([in_turn().get_data(), record().get_data()[:, :2000]])
    raw = bare(record(), data)
    assert estimate_skew(raw)
    assert not estimate_skew(raw.set_annotations(mne.Annotations(0, 50, "BAD_other")))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda raw: raw.crop(0, 0.5),
        lambda raw: raw.pick(raw.ch_names[:5]),
        lambda raw: raw.resample(30),
        lambda raw: raw.apply_hilbert(),
        lambda raw: bare(raw, 0 * raw.get_data()),
        lambda raw: bare(raw, np.nan * raw.get_data()),
        lambda raw: mne.make_fixed_length_epochs(raw, 2.0, preload=True)[:0],
    ],
)
def test_data_that_cannot_tell_give_no_finding(spoil):
    assert estimate_skew(spoil(in_turn())) is None


def test_lazy_epochs_keep_their_drop_log():
    raw = in_turn()
    events = mne.make_fixed_length_events(raw, duration=2)
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1, baseline=None)
    assert estimate_skew(epochs)
    assert len(epochs.events) == len(events)


@pytest.mark.parametrize("person", [1, 2, 3, 9, 14])
def test_the_motor_amplifier(motor_raw, person):
    raw = motor_raw(person, 4)
    skew = estimate_skew(raw)
    assert skew.seconds == INTERVAL
    assert list(skew.offsets) == (raw.ch_names[-4:] if person in (1, 3) else [])


@pytest.mark.parametrize("person", [1, 2, 3])
def test_the_motor_amplifier_after_an_average_reference(motor_raw, person):
    raw = motor_raw(person, 4)
    skew = estimate_skew(bare(raw, raw.set_eeg_reference().get_data()))
    assert skew.seconds == INTERVAL
    assert skew.rereferenced
    assert len(skew.offsets) == (4 if person in (1, 3) else 0)


def test_other_amplifiers(arithmetic_raw, eeglab_raw, eeglab_epochs):
    for inst in (arithmetic_raw(0, 2), arithmetic_raw(1, 2), eeglab_raw, eeglab_epochs):
        assert estimate_skew(inst) is None


@pytest.mark.parametrize("n_channels", [8, 19, 32, 64])
def test_unrelated_channels_fit_no_delays_by_chance(n_channels):
    rng = np.random.default_rng(n_channels)
    info = mne.create_info(n_channels, 100.0, "eeg")
    for _ in range(25):
        noise = mne.io.RawArray(rng.standard_normal((n_channels, 6000)), info)
        assert estimate_skew(noise) is None
