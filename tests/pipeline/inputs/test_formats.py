"""Files give the samples and the events that they mean, or the true cause."""

import re
import struct
import warnings

import mne
import numpy as np
import pytest
import scipy.io
import small_head
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_head import CAP, messages

import mne_roicouple as mrc
from mne_roicouple.pipeline.inputs.formats import open_with, read_file
from mne_roicouple.pipeline.inputs.triggers import find_triggers
from mne_roicouple.pipeline.segments import reject_epochs
from mne_roicouple.quality.spans import clean_spans
from mne_roicouple.source.recording import Recording

edfio = pytest.importorskip("edfio")


def write_edf(path, seconds, notes=(), others=()):
    data = 10 * np.random.default_rng(0).standard_normal((4, 100 * seconds)) + 3000
    signals = [
        edfio.EdfSignal(row, 100, label=name, physical_dimension="uV")
        for row, name in zip(data, CAP)
    ]
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    edfio.Edf([*signals, *others], annotations=annotations).write(path)
    return path


def pause(path, at, seconds):
    """Delay all clock times from a whole second on, as a pause does."""

    def delayed(match):
        return b"+%d" % (int(match[1]) + seconds * (int(match[1]) >= at))

    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(re.sub(rb"\+(\d\d)(?=(\.5)?[\x14\x15])", delayed, content))
    return path


@given(at=st.integers(13, 25), seconds=st.integers(1, 60))
def test_a_pause_is_a_boundary_and_events_keep_their_samples(tmp_path, at, seconds):
    notes = [(12.5, None, "go"), (26, 2, "BAD_move"), (29.5, None, "go")]
    path = pause(write_edf(tmp_path / "a.edf", 30, notes), at, seconds)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        raw = read_file(path)
        Recording(raw, CAP[:4], duration=2)
    assert raw.annotations.onset[raw.annotations.description == "go"].tolist() == [
        12.5,
        29.5,
    ]
    assert clean_spans(raw, CAP) == [(0, 100 * at), (100 * at, 2600), (2800, 3000)]


def test_no_epoch_crosses_a_pause_that_mne_has_joined(tmp_path):
    path = pause(write_edf(tmp_path / "a.edf", 20, [(1, None, "go")]), 13, 5)
    raw = mne.io.read_raw_edf(path).crop(10)
    with pytest.warns(RuntimeWarning, match="discontinuous"):
        starts = Recording(raw, CAP[:4], duration=2).timing.events[:, 0]
    assert starts.tolist() == [1000, 1300, 1500, 1700]


def test_a_clinical_edf_d_without_a_pause_is_left_as_it_is(data_dir):
    path = data_dir / "clinical" / "MB0400FU.EDF"
    assert read_file(path).annotations == mne.io.read_raw_edf(path).annotations


def test_mixed_rates_are_read_as_when_preloaded(tmp_path):
    fast = edfio.EdfSignal(np.arange(4000.0), 200, label="ECG")
    path = write_edf(tmp_path / "a.edf", 20, others=[fast])
    lazy = mne.io.read_raw_edf(path).set_annotations(mne.Annotations(9.3, 1, "BAD"))
    expected = Recording(lazy.copy().load_data(), CAP[:4], 2).read().data
    assert_allclose(Recording(lazy, CAP[:4], 2).read().data, expected)
    assert not lazy.preload
    epochs = mne.make_fixed_length_epochs(lazy, 2)
    with pytest.warns(RuntimeWarning, match="Reading: .*mixed sampling frequencies"):
        Recording(epochs, CAP[:4], 2).read()


def test_only_known_harmless_warnings_stay_hidden(tmp_path):
    def reader():
        warnings.warn("Did not find any event code", RuntimeWarning, stacklevel=1)
        warnings.warn("Damage in /preload/nasion", UserWarning, stacklevel=1)
        warnings.warn("Estimated head radius is large", RuntimeWarning, stacklevel=1)
        return mne.io.RawArray(np.ones((1, 9)), mne.create_info(1, 9.0))

    with messages() as text:
        open_with(tmp_path / "a.raw", [reader])
    assert text == [
        "a.raw: Did not find any event code a.raw: Damage in /preload/nasion"
    ]


@pytest.mark.parametrize("nested", [True, False])
def test_eeglab_epochs_are_named_by_their_event_at_zero(tmp_path, nested):
    def table(rows, names):
        return np.array(rows, dtype=[(name, object) for name in names.split()])

    contents = [
        {"a": 0.0, "b": 500.0},
        {"a": -200.0, "b": 0.0},
        {"b": 0.0},
        {"a": 0.0, "hard": 0.0, "b": 400.0},
    ]
    events = [
        (kind, 100 * k + 31 + ms / 10)
        for k, content in enumerate(contents)
        for kind, ms in content.items()
    ]
    epochs = [
        (np.array([*c], object), np.array([*c.values()], object)) for c in contents
    ]
    content = {
        "data": np.ones((3, 100, 4)),
        "chanlocs": table([(name,) for name in CAP[:3]], "labels"),
        "event": table(events, "type latency"),
        "epoch": table(epochs, "eventtype eventlatency"),
    }
    content |= dict(
        nbchan=3.0, pnts=100.0, trials=4.0, srate=100.0, xmin=-0.3, xmax=0.69
    )
    scipy.io.savemat(
        tmp_path / "a.set", {"EEG": content} if nested else content, appendmat=False
    )
    found = read_file(tmp_path / "a.set")
    assert found.event_id == {"a": 1, "b": 2, "a/hard": 3}
    assert found.events[:, 2].tolist() == [1, 2, 2, 3]


def test_eeglabs_sample_epochs_are_locked_to_the_square(data_dir):
    epochs = read_file(data_dir / "eeglab" / "eeglab_data_epochs_ica.set")
    assert list(epochs.event_id) == ["square"]


def triggers(values, wanted=()):
    info = mne.create_info(["STI 014"], 100.0, "stim")
    raw = mne.io.RawArray([values], info, first_samp=50, verbose="error")
    return (find_triggers(raw, set(wanted)) - [50, 0]).tolist()


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12))
def test_every_change_of_the_code_is_an_event(codes):
    steps = enumerate(zip([0, *codes], codes))
    expected = [[2 * k, code] for k, (before, code) in steps if code not in (0, before)]
    assert triggers(np.repeat([*codes, 0], 2)) == expected


def test_doubtful_triggers_are_named():
    with pytest.warns(RuntimeWarning, match="Ignored 2 trigger codes"):
        assert triggers([0, 1, 3, 3, 2, 0, 1, 0], "1") == [[2, 3], [6, 1]]
    with pytest.warns(RuntimeWarning, match="1 events are a return"):
        assert len(triggers([0, 1, 1, 257, 257, 1, 1, 0], "1")) == 3


@pytest.mark.parametrize(("limit", "n_rejected"), [(2e-4, 3), (5e-3, 0)])
def test_rejection_ignores_the_window_and_limit_of_the_file(
    tmp_path, limit, n_rejected
):
    data = np.zeros((8, 4, 100))
    data[:3, 1, 80] = 1e-3
    stored = {"reject": {"eeg": 3e-4}, "reject_tmax": 0.5}
    mne.EpochsArray(data, small_head.eeg_info(CAP[:4]), **stored).save(
        tmp_path / "a-epo.fif"
    )
    epochs = read_file(tmp_path / "a-epo.fif")
    assert reject_epochs(epochs, CAP[:4], 100, {"eeg": limit}) == n_rejected
    assert epochs.selection.tolist() == list(range(n_rejected, 8))


def write_xdf(path, streams):
    """Write streams of (XML of the header, time stamps, bytes of each sample)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (header, stamps, samples) in enumerate(streams, 1):
        key = struct.pack("<I", number)
        content += chunk(2, key + f"<info>{header}</info>".encode())
        rows = (struct.pack("<Bd", 8, t) + row for t, row in zip(stamps, samples))
        content += chunk(3, key + struct.pack("<BI", 4, len(stamps)) + b"".join(rows))
        for time in (0, 100):  # the clocks agree
            content += chunk(4, key + struct.pack("<dd", time, 0))
    path.write_bytes(content)
    return path


def xdf_header(name, kind, count, rate, number_format, channels=""):
    return (
        f"<name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{number_format}"
        f"</channel_format><desc><channels>{channels}</channels></desc>"
    )


def test_xdf_with_markers_and_a_gap(tmp_path):
    pytest.importorskip("pyxdf")
    data = np.arange(1200, dtype="<f4").reshape(600, 2)
    stamps = 10 + np.arange(600) / 100.002 + 3 * (np.arange(600) >= 400)
    channels = (
        "<channel><label>Cz</label><unit>microvolts</unit><type>EEG</type></channel>"
        "<channel><label>eye</label><unit>mV</unit><type>EOG</type></channel>"
    )
    header = xdf_header("amp", "EEG", 2, 100, "float32", channels)
    eeg = (header, stamps, [row.tobytes() for row in data])
    markers = (
        xdf_header("task", "Markers", 1, 0, "string"),
        [11, 15, 18],
        [b"\1\2go"] * 3,
    )
    with pytest.warns(RuntimeWarning, match="Left out 1 of the 3 markers"):
        raw = read_file(write_xdf(tmp_path / "a.xdf", [markers, eeg]))
    assert (raw.ch_names, raw.get_channel_types()) == (["Cz", "eye"], ["eeg", "eog"])
    assert raw.info["sfreq"] == 100
    assert_allclose(raw.get_data(), (data * [1e-6, 1e-3]).T)
    assert raw.annotations.onset.tolist() == [1, 4, 5]
    assert clean_spans(raw, ["Cz"]) == [(0, 400), (400, 600)]
    with pytest.raises(ValueError, match="candidates are 'amp', 'amp'"):
        read_file(write_xdf(tmp_path / "b.xdf", [eeg, eeg]))


def test_files_without_a_recording_give_the_true_cause(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"data": np.ones((4, 99))})
    scipy.io.savemat(tmp_path / "b.mat", {"EEG": {"chanlocs": 1, "data": 2}})
    (tmp_path / "a.csv").write_text("Cz,Pz\n1,2\n")
    mne.make_ad_hoc_cov(small_head.eeg_info()).save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    causes = {
        "a.mat": "sampling rate.*RawArray",
        "a.csv": "sampling rate.*RawArray",
        "b.mat": "pop_saveset",
        "a_raw.fif": "holds a covariance",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            read_file(tmp_path / name)


def test_rates_that_differ_by_the_clock_share_their_bins():
    data = np.random.default_rng(0).standard_normal((30, 3, 200))
    rates = (99.992, 100.008, 99.998, 100.002)
    results = [
        mrc.ROIActivity(data, rate).roi_connect("mim", fmin=8, fmax=13)
        for rate in rates
    ]
    assert [len(con.freqs) for con in results] == [11] * 4
    assert len(mrc.average(results).freqs) == 11
