"""Each kind of fault is planted, and must be found with its place and size."""

import mne
import numpy as np
import pytest
import scipy.signal
import small_head
from hypothesis import given
from hypothesis import strategies as st

import mne_roicouple as mrc
from mne_roicouple.quality.dropouts import dropout_epochs, mark_dropouts
from mne_roicouple.quality.lines import common_peaks
from mne_roicouple.quality.overlap import overlap_share, shared_samples

SFREQ = 250.0


def background(seconds=40, n_channels=12, seed=0):
    """Smooth noise of 10 µV that neighbouring channels share."""
    white = np.random.default_rng(seed).normal(size=(n_channels, int(seconds * SFREQ)))
    data = scipy.signal.lfilter([1], [1, -0.8], white + np.roll(white, 1, axis=0))
    return 1e-5 * data / data.std()


def as_raw(data, types="eeg"):
    info = mne.create_info([f"E{k}" for k in range(len(data))], SFREQ, types)
    return mne.io.RawArray(data, info, first_samp=123, verbose="error")


def as_epochs(data, **options):
    return mne.make_fixed_length_epochs(as_raw(data), 2, verbose="error", **options)


def found(inst, kind=None):
    inst = as_raw(inst) if isinstance(inst, np.ndarray) else inst
    findings = mrc.check_recording(inst, verbose="error").findings
    return [finding for finding in findings if kind in (None, finding.kind)]


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_sound_data_have_no_finding_in_any_unit(scale):
    assert not found(scale * background())
    assert not found(as_epochs(scale * background() + 0.01 * scale))


@given(st.integers(0, 9900), st.integers(50, 3000), st.booleans())
def test_a_dropout_is_found_to_the_sample(start, length, is_held):
    data = background()
    stop = min(start + length, data.shape[1])
    data[:, start:stop] = data[:, [start]] if is_held else 0
    (dropout,) = found(data)
    assert dropout.kind == "dropout"
    assert dropout.onset == pytest.approx(start / SFREQ)
    assert dropout.duration == pytest.approx((stop - start) / SFREQ)


@pytest.mark.parametrize(
    "step",
    [
        lambda raw: raw.filter(1, 45),
        lambda raw: raw.filter(1, 45, method="iir"),
        lambda raw: raw.filter(8, 13),
        lambda raw: raw.notch_filter(50),
        lambda raw: raw.resample(100),
        lambda raw: raw.set_eeg_reference(),
    ],
)
@pytest.mark.parametrize("start", [20, 38])
def test_a_dropout_is_found_after_ordinary_steps(step, start):
    raw = as_raw(background())
    first = int(start * SFREQ)
    raw[:, first : first + 500] = raw.get_data()[:, [first]]
    (dropout,) = found(step(raw), "dropout")
    assert dropout.onset == pytest.approx(start, abs=0.3)
    assert dropout.duration == pytest.approx(2, abs=0.5)


def test_a_recording_that_dies_early_or_in_one_amplifier():
    data = background()
    data[:, 2500:] = 0
    assert [(f.onset, f.duration) for f in found(data, "dropout")] == [(10, 30)]
    assert dropout_epochs(as_epochs(data).get_data(), SFREQ).sum() == 15
    data = background()
    data[:6, 2500:3000] = 0
    assert [(f.kind, f.onset, f.duration) for f in found(data)] == [("dropout", 10, 2)]


def test_dropouts_are_found_and_marked_without_loading(tmp_path):
    data = background()
    data[:, 2600:2800] = 0
    as_raw(data).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    epochs = mne.make_fixed_length_epochs(raw, 2)
    mark_dropouts(epochs, found(epochs))
    assert epochs.drop_log[5] == ("BAD_dropout",)
    assert len(epochs) == 19
    (marked,) = mark_dropouts(raw, found(raw))
    assert (marked.onset, marked.repair) == (10.4, "left out")
    assert not found(raw)
    assert not raw.preload


def test_what_is_quiet_for_a_reason_is_no_dropout():
    data = background()
    times = np.arange(data.shape[1]) / SFREQ
    beside_artefacts = data * np.where(times < 26, 300, 1)
    bursts = data * np.where(times % 4 < 2, 1, 0.005)
    faded = data * scipy.signal.windows.hann(len(times))
    tapered = as_epochs(data * np.tile(scipy.signal.windows.hann(500), 20))
    for inst in (beside_artefacts, bursts, faded, tapered):
        assert not found(inst, "dropout")


def test_padding_of_every_epoch_is_named_but_kept():
    data = background().reshape(12, 20, 500)
    data[..., 400:] = 0
    (padding,) = found(as_epochs(data.reshape(12, -1)), "dropout")
    assert padding.onset is None
    assert padding.value == pytest.approx(8, abs=1)


@pytest.mark.parametrize("form", ["noise", "gain", "now and then", "average reference"])
def test_a_noisy_channel_is_named(form):
    data = background(n_channels=32)
    noise = 5e-4 * np.random.default_rng(1).normal(size=data.shape[1])
    data[7] = 50 * data[7] if form == "gain" else noise
    if form == "now and then":
        data[7, 2000:] = background(n_channels=32)[7, 2000:]
    if form == "average reference":
        data -= data.mean(axis=0)
    (noisy,) = found(data, "noisy_channel")
    assert (noisy.channels, noisy.harmful) == (("E7",), True)
    assert 20 < noisy.value < 65


def test_blinks_and_sensor_types_are_no_noisy_channels():
    data = background(n_channels=24)
    data[:3] += 12 * background(n_channels=1, seed=1) / 1.4
    data[16:] *= 1e-8
    assert not found(as_raw(data, ["eeg"] * 16 + ["mag"] * 8), "noisy_channel")


def test_flat_channels_and_the_reference():
    data = background()
    data[0] = 0
    assert [(f.channels, f.harmful) for f in found(data)] == [(("E0",), False)]
    data[1] = 1e-3
    data[2, 1000:3000] = 0
    flat = {f.channels: f.value for f in found(data, "flat_channel") if f.harmful}
    assert flat == pytest.approx({("E0",): 1, ("E1",): 1, ("E2",): 0.2}, abs=0.01)


def test_copies_warn_and_a_bridge_is_only_listed():
    data = background()
    data[[3, 9]] = data[0] + 1e-4
    data[5] = data[4] + 0.03 * background(seed=1)[0]
    copies, bridge = found(data - data.mean(axis=0), "bridge")
    assert (copies.channels, copies.harmful) == (("E0", "E3", "E9"), True)
    assert bridge.channels == ("E4", "E5")
    data = background()
    data[5] = data[4] + 0.03 * background(seed=1)[0]
    assert [(f.channels, f.harmful) for f in found(data)] == [(("E4", "E5"), False)]


@pytest.mark.parametrize("form", [as_raw, as_epochs])
def test_clipping_is_measured_and_coarse_steps_are_none(form):
    data = np.round(background() / 1e-6) * 1e-6
    share = np.mean(np.abs(data[4]) > 1.45e-5)
    data[4] = data[4].clip(-1.5e-5, 1.5e-5)
    (clipping,) = found(form(data))
    assert (clipping.kind, clipping.channels) == ("clipping", ("E4",))
    assert clipping.value == pytest.approx(share, rel=0.1)


def test_artefacts_are_placed():
    data = background()
    data[:, 3000:3500] *= 10
    (artefact,) = found(as_epochs(data))
    assert artefact.value == pytest.approx(100 / 119, abs=0.03)
    assert "epoch 6" in artefact.text
    assert "12 s" in found(data, "artefact")[0].text


@pytest.mark.parametrize("overlap", [0, 0.4, 1, 1.5])
def test_overlap_is_read_from_the_data(overlap):
    data = background()
    data += 3e-5 * np.sin(2 * np.pi * 50 * np.arange(data.shape[1]) / SFREQ)
    epochs = as_epochs(data, overlap=overlap, preload=True).apply_baseline((0, 0.5))
    expected = overlap / 2 * (len(epochs) - 1) / len(epochs)
    assert sum(f.value for f in found(epochs, "overlap")) == pytest.approx(expected)
    order = np.random.default_rng(0).permutation(len(epochs))
    shuffled = epochs[order].resample(125)
    share = overlap_share(shuffled.get_data(), shuffled.events[:, 0])
    if overlap != 1.5:  # those epochs begin half a sample of the new rate apart
        assert share == pytest.approx(expected)
    earlier, later, _ = shared_samples(epochs.get_data()[order], order)
    assert (order[later] == order[earlier] + 1).all()


@pytest.mark.parametrize("mains", [50, 60])
def test_line_noise_warns_only_when_strong(mains):
    data = background()
    gains = np.random.default_rng(0).normal(size=(12, 1))
    wave = gains * np.sin(2 * np.pi * (mains + 0.05) * np.arange(data.shape[1]) / SFREQ)
    (weak,) = found(data + 4e-6 * wave)
    (strong,) = found(data + 4e-5 * wave)
    assert (weak.kind, weak.harmful, strong.harmful) == ("line_noise", False, True)
    assert f"{mains} Hz" in strong.text
    assert weak.value < 0.1 < 0.6 < strong.value


@given(st.integers(0, 1000), st.integers(1, 32))
def test_noise_has_no_line(seed, n_pieces):
    noise = np.random.default_rng(seed).normal(size=(n_pieces, 24, 500))
    assert not common_peaks(noise, SFREQ)


def test_drift_of_single_electrodes_counts_though_its_power_is_small():
    rng = np.random.default_rng(0)
    data = 3 * rng.normal(size=(12, 3)) @ background(n_channels=3) + background(seed=1)
    slow = scipy.signal.resample(rng.normal(size=(12, 8)), data.shape[1], axis=1)
    quality = mrc.check_recording(as_raw(data + 3e-5 * slow))
    assert quality.figures["drift_share"] < 0.4
    assert [finding.kind for finding in quality.findings] == ["drift"]
    assert not found(as_raw(data + 3e-5 * slow).filter(1, None))


def test_real_drift_is_named_until_it_is_filtered(eeglab_raw):
    assert [f.kind for f in found(eeglab_raw) if f.harmful] == ["drift"]
    assert not any(f.harmful for f in found(eeglab_raw.copy().filter(1, None)))


def test_table_summary_picture_and_file(tmp_path):
    data = background()
    data[3] *= 50
    data[:, 5000:5500] = 0
    raw = as_raw(data).rename_channels({"E3": "$x_1$"})
    raw.annotations.append(raw.first_time + 30, 6, "BAD_blink")
    before = raw.get_data()
    quality = mrc.check_recording(raw)
    assert np.array_equal(raw.get_data(), before)
    assert len(raw.annotations) == 1
    table = quality.to_data_frame()
    assert table["kind"].tolist() == ["dropout", "noisy_channel"]
    assert table["channels"].tolist() == ["", "$x_1$"]
    assert table.loc[0, ["onset", "duration", "value"]].tolist() == [20, 2, 2]
    assert "flat for 2.0 s at 20.0 s" in str(quality)
    assert np.isnan(quality.amplitudes[:, 15:18]).all()
    labels = [label.get_text() for label in quality.plot().axes[0].get_yticklabels()]
    assert r"\$x_1\$ (noisy)" in labels
    quality.save(tmp_path / "quality.h5")
    read = mrc.read_result(tmp_path / "quality.h5")
    assert read.findings == quality.findings
    assert read.settings == quality.settings
    assert list(mrc.check_recording(as_raw(background())).to_data_frame()) == list(
        table
    )


def test_what_cannot_be_checked():
    with pytest.raises(TypeError, match="Raw or mne.Epochs, got str"):
        mrc.check_recording("rest.edf")
    raw = small_head.raw(4)
    raw.annotations.append(0, 4, "BAD_all")
    with pytest.raises(ValueError, match="nothing to check"):
        mrc.check_recording(raw)
    data = background()
    data[2, 700:800] = np.nan
    (missing,) = found(data)
    assert missing.channels == ("E2",)
    assert "annotate_nan" in missing.advice
    assert len(found(np.zeros_like(data), "flat_channel")) == 12
