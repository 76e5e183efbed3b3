"""Preparation, conditions and file formats, through `run_recording`."""

import json
import warnings

import mne
import numpy as np
import pytest
import scipy.io
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose

import mne_roicouple as mrc

pytestmark = pytest.mark.filterwarnings("ignore:Only .* epochs")


@pytest.fixture
def run(save, small, tmp_path):
    """Return the matrices of a recording by their condition, and its record."""

    def analyse(inst, **options):
        if isinstance(inst, mne.BaseEpochs | mne.io.BaseRaw):
            inst = save(inst, "a_epo.fif" if hasattr(inst, "events") else "a_raw.fif")
        out = mrc.pipeline.run_recording(
            inst, tmp_path / "out", overwrite=True, **(small.options | options)
        )
        record = json.loads((out / f"{inst.stem}_roicouple.json").read_text())
        found = {
            result["condition"]: read_connectivity(out / result["file"]).get_data(
                "dense"
            )
            for result in record["results"]
        }
        return found, record

    return analyse


@pytest.fixture
def mim(small):
    def compute(inst, **options):
        if not isinstance(inst, mrc.ROIActivity):
            options["regions"] = small.regions
        return inst.roi_connect(bands=small.options["bands"], **options).get_data(
            "dense"
        )

    return compute


def epochs_of(raw):
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)


def test_filters_are_those_of_mne(run, mim, make_raw, tmp_path):
    raw = make_raw(sfreq=250.0)
    found, record = run(raw, highpass=2, notch=50, resample=100)
    direct = raw.copy().filter(2, None).notch_filter([50, 100]).resample(100)
    assert_allclose(found[None], mim(direct), atol=1e-4)
    con = read_connectivity(tmp_path / "out" / "a_raw_mim.h5")
    applied = mrc.read_settings(con)["activity"]["preparation"]
    assert [applied[k] for k in ("highpass", "notch", "resample")] == [
        2,
        [50, 100],
        100,
    ]
    assert any("high-pass at 2 Hz" in note["text"] for note in record["notes"])


@pytest.mark.parametrize("cut", [lambda raw: raw, epochs_of])
@pytest.mark.parametrize("fault", ["highpass", "notch"])
@pytest.mark.filterwarnings("ignore:Slow drift")
def test_strong_drift_and_mains_are_removed(run, make_raw, cut, fault):
    raw, rng = make_raw(sfreq=200.0), np.random.default_rng(0)
    clean, record = run(cut(raw))
    assert record["quality"]["drift_removal"] == record["quality"]["notch"] == "none"
    freq = 50 if fault == "notch" else rng.uniform(0.01, 0.04, (32, 1))
    wave = np.sin(2 * np.pi * (freq * raw.times + rng.random((32, 1))))
    raw[:, :] = raw.get_data() + 3e-4 * rng.random((32, 1)) * wave
    mended, kept = run(cut(raw))[0], run(cut(raw), **{fault: 0})[0]
    errors = [np.abs(found[None] - clean[None]).max() for found in (mended, kept)]
    assert errors[0] < errors[1] / 2


@pytest.mark.parametrize("options", [{"highpass": 1}, {"highpass": 0, "resample": 50}])
def test_bad_spans_and_steps_do_not_spread(run, make_raw, options):
    raw = make_raw()
    raw.set_annotations(mne.Annotations([10, 39.995], [2, 5], ["BAD_x", "boundary"]))
    clean = run(raw, **options)[0]
    raw[:, 1000:1200] = np.nan
    raw[:, 4000:] = raw.get_data(start=4000) + np.arange(32)[:, None] * 1e-2
    assert_allclose(run(raw, **options)[0][None], clean[None], atol=1e-6)


def test_flat_channel_stays_out_after_filtering(run, make_raw):
    raw = make_raw()
    without = run(raw, highpass=1, bads=["cz"])[0]
    raw[raw.ch_names.index("Cz"), :] = 0.0123
    with pytest.warns(RuntimeWarning, match="flat: Cz"):
        assert_allclose(run(raw, highpass=1)[0][None], without[None], atol=1e-9)


@pytest.mark.parametrize("cut", [lambda raw: raw, epochs_of])
def test_rejection(run, mim, make_raw, cut):
    raw = make_raw()
    raw.rename_channels({raw.ch_names[0]: "EOG1"})
    raw[0, :] = 1.0 * (np.arange(6400) % 100 == 0)  # not in use, so it rejects nothing
    for burst in (slice(1010, 1150), slice(3050, 3190)):
        raw[1:, burst] = 100 * raw[1:, burst][0]
    with pytest.warns(RuntimeWarning, match="2 of the 32 epochs hold"):
        run(cut(raw), highpass=0)
    found, record = run(cut(raw), reject={"eeg": 1e-3})
    assert record["quality"]["n_epochs_rejected"] == 2
    assert_allclose(found[None], mim(epochs_of(raw).drop([5, 15])), atol=1e-9)


@pytest.mark.parametrize("source", ["annotations", "triggers", "epochs"])
def test_conditions_share_one_filter(run, mim, small, make_raw, source):
    raw = make_raw()
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp=777)
    events = np.c_[777 + 100 + 150 * np.arange(42), [0] * 42, [1, 2, 3] * 14]
    event_id = {"1": 1, "2": 2, "3": 3}
    epochs = mne.Epochs(raw, events, event_id, -0.5, 0.5, baseline=None, preload=True)
    if source == "annotations":
        onsets = (events[:, 0] - 777) / 100
        raw.set_annotations(
            mne.Annotations(onsets, 0, [f"S/{c}" for c in events[:, 2]])
        )
    elif source == "triggers":
        info = mne.create_info(["STI 014"], 100.0, "stim")
        raw.add_channels([mne.io.RawArray(np.zeros((1, 6400)), info, first_samp=777)])
        raw.add_events(events)
    inst = epochs if source == "epochs" else raw
    found = run(inst, conditions=["2", "1"], tmin=-0.5, tmax=0.5)[0]
    activity = epochs[["1", "2"]].roi_activity(regions=small.regions)
    assert list(found) == ["2", "1"]
    for name in found:
        assert_allclose(found[name], mim(activity[name]), atol=1e-9)


def test_blocks_are_cut_into_segments(run, mim, small, make_raw):
    raw = make_raw()
    names = ["open", "closed", "BAD_blink"]
    raw.set_annotations(mne.Annotations([0, 40, 10], [40, 24, 2], names))
    with pytest.warns(RuntimeWarning, match="unequal numbers of epochs, 19, 12"):
        found = run(raw, conditions=names[:2], method="aec")[0]
    activity = raw.roi_activity(regions=small.regions)
    assert_allclose(found["open"], mim(activity[:19], method="aec"), atol=1e-9)
    record = run(raw, conditions=names[:2], equalize=True)[1]
    assert [result["n_epochs"] for result in record["results"]] == [12, 12]


def test_default_method_that_cannot_run_is_left_out(run, make_raw):
    epochs = epochs_of(make_raw()).crop(0, 0.3)
    with pytest.warns(RuntimeWarning, match="Left out aec"):
        record = run(epochs, method=None)[1]
    assert [result["method"] for result in record["results"]] == ["mim", "trgc"]
    with pytest.raises(ValueError, match="wavelet"):
        run(epochs, method=["mim", "aec"])


@pytest.mark.parametrize("name", ["a.edf", "b.BDF", "c.fif", "d.mat"])
def test_formats(run, mim, make_raw, tmp_path, name):
    raw, path = make_raw(), tmp_path / name
    if name == "c.fif":  # epochs, under a name that does not say so
        epochs_of(raw).save(path, verbose="error")
    elif name == "d.mat":  # FieldTrip's trials
        trials, times = np.empty(32, object), np.empty(32, object)
        trials[:], times[:] = list(epochs_of(raw).get_data()), [raw.times[:200]] * 32
        labels = np.array(raw.ch_names, dtype=object)
        data = {"trial": trials, "time": times, "label": labels, "fsample": 100.0}
        scipy.io.savemat(path, {"data": data})
    else:
        pytest.importorskip("edfio")
        raw.export(path, fmt=path.suffix[1:].lower())
    assert_allclose(run(path)[0][None], mim(raw), atol=2e-3)


def kinds(record, repair=None):
    return [f["kind"] for f in record["findings"] if repair in (None, f["repair"])]


@pytest.mark.parametrize("cut", [lambda raw: raw, epochs_of])
def test_a_dropout_is_left_out_before_the_filters(run, make_raw, cut):
    raw = make_raw()
    marked = raw.copy().set_annotations(mne.Annotations([20], [2], ["BAD_flat"]))
    options = {"method": "aec", "highpass": 1}  # a filter longer than the dropout
    expected = run(cut(marked), **options)[0][None]
    raw[:, 2000:2200] = 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # what is repaired is no doubt
        found, record = run(cut(raw), **options)
    assert kinds(record, "left out") == ["dropout"]
    assert record["quality"]["n_epochs"] == 31
    assert_allclose(found[None], expected, atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"align": 0.006},
        {"bads": ["Fp1", "F7", "Cz"], "highpass": 1, "resample": 80},
        {"tmin": 10, "tmax": 20, "duration": 0.5},
    ],
)
def test_a_skew_is_undone_first(run, make_raw, skewed, options):
    raw = make_raw(sfreq=160.0)
    options = {"bands": {"beta": (15, 30)}, "method": "mim_debiased"} | options
    clean = run(raw, **options | {"align": "off"})[0][None]
    with pytest.warns(RuntimeWarning, match="sampled in turn") as caught:
        stored, record = run(skewed(raw), **options | {"align": "off"})
    assert sum("in turn" in str(warning.message) for warning in caught) == 1
    assert kinds(record, "") == ["skew"] and record["quality"]["alignment"] == "none"
    aligned, record = run(skewed(raw), **options)
    assert kinds(record, "aligned") == ["skew"]
    assert any("aligned in time" in note["text"] for note in record["notes"])
    errors = [np.abs(found[None] - clean).max() for found in (aligned, stored)]
    assert errors[0] < errors[1] / 4


def test_a_wrong_given_skew_is_doubted(run, make_raw, skewed):
    with pytest.warns(RuntimeWarning, match="sampled in turn"):
        record = run(skewed(make_raw(sfreq=160.0)), align=0.001)[1]
    assert kinds(record, "") == ["skew"]


def test_the_head_and_the_checks_are_asked_for_once(run, make_raw, monkeypatch):
    calls = []

    def count(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, **k: calls.append(name) or function(*a, **k)
        )

    count(mrc.head.forward, "template_leadfield")
    count(mrc.quality.survey.Reader, "__init__")
    run(make_raw(), method=["mim", "trgc", "aec"])
    assert sorted(calls) == ["__init__", "template_leadfield"]
