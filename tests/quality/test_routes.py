"""Every way from the data to a result passes through the checks, once."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest
import small_head
from numpy.testing import assert_allclose, assert_array_equal
from recipes import dense, driven_pair

import mne_roicouple as mrc
from mne_roicouple.measures.envelope import fill_gaps
from mne_roicouple.quality import recording
from mne_roicouple.quality.screen import already_checked
from mne_roicouple.results.methods import METHODS

REGIONS = ["precentral-lh", "precentral-rh", "superiorparietal-lh"]
ALPHA = {"fmin": 8, "fmax": 13}


def own():
    return {"forward": small_head.forward(), "regions": REGIONS}


@cache
def ready():
    return {"inverse": small_head.raw(20).roi_activity(**own()).filter}


@cache
def beamformer():
    epochs = small_head.referenced(small_head.epochs(20))
    cov = small_head.covariance(epochs)
    filters = mne.beamformer.make_lcmv(
        epochs.info, small_head.forward(), cov, pick_ori="vector", verbose="error"
    )
    return own() | {"inverse": filters}


def with_dropout():
    raw = small_head.raw(64)
    raw[:, 2050:2150] = 0
    return raw


def with_every_fault():
    """Return a recording and what must be said of it, by the kind of fault."""
    raw = small_head.raw(64)
    data = raw.get_data()
    size = data.std()
    rng = np.random.default_rng(0)
    data += 4 * size * rng.normal(size=(32, 1)) * np.cos(2 * np.pi * 50 * raw.times)
    data += 9 * size * np.sin(0.3 * raw.times * rng.uniform(1, 2, (32, 1)))
    data[7] = 200 * size * rng.normal(size=raw.n_times)
    data[3] = data[20]
    data[11] = data[11].clip(max=np.quantile(data[11], 0.9))
    data[:, 2050:2150] = 0
    said = {
        "dropout": "This dropout was left out",
        "noisy_channel": raw.ch_names[7],
        "bridge": f"{raw.ch_names[3]}, {raw.ch_names[20]} are copies",
        "clipping": f"{raw.ch_names[11]} is clipped",
        "drift": "Slow drift",
        "line_noise": "Line noise at 50 Hz",
    }
    return mne.io.RawArray(data, raw.info, verbose="error"), said


def in_epochs(raw, **options):
    return mne.make_fixed_length_epochs(raw, 2, verbose="error", **options)


def warned(function):
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        result = function()
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize("form", [lambda raw: raw, in_epochs])
@pytest.mark.parametrize("route", [own, ready, beamformer])
def test_each_fault_is_warned_of_once_and_recorded(route, form):
    raw, said = with_every_fault()
    inst = form(raw)
    options = route()
    con, texts = warned(lambda: inst.roi_connect("mim", **options))
    findings = mrc.read_settings(con)["activity"]["findings"]
    assert {finding["kind"] for finding in findings} == set(said)
    for part in said.values():
        assert sum(part in text for text in texts) == 1, part


ENTRIES = {
    "roi_power": mrc.roi_power,
    "pac_asb": lambda raw, **options: mrc.pac_asb(raw, 6, 30, **options),
    "time_delay": lambda raw, **options: mrc.time_delay(
        raw, n_bootstraps=20, **options
    ),
    "mic_patterns": lambda raw, **options: mrc.mic_patterns(
        raw, *REGIONS[:2], **ALPHA, **options
    ),
    "spurious_aec": lambda raw, **options: mrc.spurious_aec(raw, freqs=[10], **options),
    "surrogate_test": lambda raw, **options: mrc.stats.surrogate_test(
        raw, n_surrogates=19, **ALPHA, **options
    ),
    "localize": lambda raw, forward, regions: mrc.localize_interactions(
        raw, 8, 13, n_surrogates=19, forward=forward
    ),
    "waveform": lambda raw, **options: mrc.waveform.cross_frequency(
        raw, n_surrogates=0, **options
    ),
    "detectability": lambda raw, **options: mrc.simulation.detectability(
        raw, strengths=[0], n_repeats=1, **ALPHA, **options
    ),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_each_entry_point_checks_once(entry, monkeypatch):
    calls = []
    gather = recording.gather
    monkeypatch.setattr(recording, "gather", lambda r: calls.append(r) or gather(r))
    _, texts = warned(lambda: ENTRIES[entry](with_dropout(), **own()))
    assert len(calls) == 1
    assert sum("flat for 1.0 s at 20.5 s" in text for text in texts) == 1


def test_a_dropout_is_left_out_as_if_it_were_marked():
    raw = with_dropout()
    marked = raw.copy().set_annotations(mne.Annotations(20.5, 1, "BAD_flat"))
    with pytest.warns(RuntimeWarning, match="This dropout was left out"):
        activity = raw.roi_activity(**own())
    assert not len(raw.annotations)
    assert_array_equal(activity.data, marked.roi_activity(**own()).data)
    assert activity.settings["recording"]["seconds_dropped"]["dropout"] == 1

    epochs = in_epochs(raw, preload=True)
    with pytest.warns(RuntimeWarning, match="in epoch 10"):
        activity = epochs.roi_activity(**own())
    assert len(epochs) == 32
    assert_array_equal(activity.data, epochs.drop(10).roi_activity(**own()).data)
    assert_array_equal(activity.events, epochs.events)


def test_what_does_no_harm_is_recorded_without_a_warning():
    raw = small_head.raw(65)
    raw[:, 6450:] = 0
    for inst, kind in ((raw, "dropout"), (in_epochs(raw, overlap=1)[:40], "overlap")):
        activity, texts = warned(lambda inst=inst: inst.roi_activity(**own()))
        assert [finding["kind"] for finding in activity.settings["findings"]] == [kind]
        assert not texts


def test_earlier_findings_stand_in_for_the_check():
    raw, said = with_every_fault()
    noisy = [f for f in mrc.check_recording(raw).findings if f.kind == "noisy_channel"]
    with already_checked(noisy):
        activity, texts = warned(lambda: small_head.raw(20).roi_activity(**own()))
    assert activity.settings["findings"] == [noisy[0].record()]
    assert len(texts) == 1
    assert said["noisy_channel"] in texts[0]


def test_signals_without_sensors_are_checked():
    activity = driven_pair(0)
    intact = dense(activity[np.arange(60) != 7].roi_connect("aec", freqs=[10]))
    activity.data[7, ..., 40:160] = 0.3
    with pytest.warns(RuntimeWarning, match="flat for 1.[12] s in epoch 7"):
        con = activity.roi_connect("aec", freqs=[10])
    assert_array_equal(dense(con), intact)
    assert len(activity) == 60
    assert not activity.notes

    data = np.random.default_rng(0).normal(size=(20, 1284, 100))
    data[4, :, 20:] = 0
    data[9] *= 30
    vertices = [np.arange(642)] * 2
    stcs = [mne.SourceEstimate(one, vertices, 0, 0.01, "fsaverage") for one in data]
    activity, texts = warned(lambda: mrc.roi_activity(stcs, regions=REGIONS))
    assert len(activity) == 19
    assert [n["text"] for n in activity.notes if n["level"] == "warning"] == texts
    assert "in epoch 4" in texts[0]
    assert "strongest: epoch 9" in texts[1]


@pytest.mark.parametrize("residue", [0, 1e-4])
def test_a_gap_in_one_signal_takes_over_no_measure(residue):
    rng = np.random.default_rng(0)
    intact = driven_pair(0, n_epochs=100, noise=0.5)
    intact.data[:, :2] *= np.exp(0.4 * rng.normal(size=(100, 1, 1, 1)))
    gapped = intact.copy()
    gapped.data[7, 0] *= residue

    def values(activity):
        for name, method in METHODS.items():
            if method.in_roi_connect:
                yield name, activity.roi_connect(name, faverage=True, **ALPHA)
        yield "pac_asb", activity.pac_asb(6, 30)

    before, after = (warned(lambda a=a: dict(values(a)))[0] for a in (intact, gapped))
    assert dense(before["aec"])[0, 1] > 0.2
    for name, con in before.items():
        assert_allclose(dense(after[name]), dense(con), 0.1, 0.02, err_msg=name)


@pytest.mark.parametrize("method", ["canolty", "tort", "ozkurt"])
def test_a_gap_in_one_signal_makes_no_pac(method):
    intact = driven_pair(0, sfreq=200.0)
    gapped = intact.copy()
    gapped.data[7, 0] = 0
    before, after = (
        mrc.comodulogram(a, method=method, f_phase=[6, 10], f_amp=[40, 70]).get_data()
        for a in (intact, gapped)
    )
    assert np.nanmax(after) < 1.3 * np.nanmax(before)


def test_intact_envelopes_are_not_touched():
    noise = np.random.default_rng(0).normal(size=(200, 4000)).view(complex)
    assert fill_gaps(noise)[0] is noise


@pytest.mark.parametrize("form", [lambda raw: raw.filter(1, 45), in_epochs])
def test_the_flat_end_of_a_real_recording_leaves_aec_alone(arithmetic_raw, form):
    raw = arithmetic_raw(0, 2)
    medians = []
    for inst in (raw.copy().crop(0, raw.times[-1] - 2), raw):
        con, texts = warned(lambda x=inst: form(x).roi_connect("aec", freqs=[20]))
        medians.append(np.nanmedian(dense(con)))
    assert any("dropout" in text for text in texts)
    assert medians[1] == pytest.approx(medians[0], abs=0.005)
