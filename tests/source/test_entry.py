"""Whole recordings through roi_activity, against ROIconnect, MNE and themselves."""

from functools import partial

import mne
import numpy as np
import pytest
import small_head
from hypothesis import given, settings
from hypothesis import strategies as st
from small_head import CAP, assert_close, joined, said

import mne_roicouple as mrc
from mne_roicouple.connect.options import SpectralOptions
from mne_roicouple.connect.plan import check_all_pairs
from mne_roicouple.results.methods import find_method
from mne_roicouple.source.entry import as_activity


@pytest.fixture(scope="module")
def epochs():
    return small_head.epochs()


@pytest.fixture(scope="module")
def expected(epochs):
    return epochs.roi_activity().data


def stored_case(reference):
    stored = reference("activity")
    names = [f"c{k}" for k in range(24)]
    epochs = mne.EpochsArray(stored["data"].astype(float), small_head.eeg_info(names))
    return stored, epochs, mrc.Leadfield(stored["leadfield"], names)


@pytest.mark.filterwarnings("ignore:.*low spatial resolution")
def test_equals_roiconnect(reference):
    stored, epochs, leadfield = stored_case(reference)
    activity = epochs.roi_activity(
        leadfield, stored["labels"], weight_norm="roiconnect"
    )
    for region in range(5):
        theirs = np.concatenate(stored["roi_data"][:, region], axis=-1)
        r = np.corrcoef(joined(activity, region), theirs).diagonal(3)
        assert np.abs(r).min() > 1 - 1e-9
    assert_close(activity.explained_variance, stored["explained_variance"], 1e-9)
    inverse = activity.filter.inverse
    filters = np.moveaxis(inverse.kernel @ inverse.whitener, -1, 0)
    assert_close(filters, 1000 * stored["lcmv_filter"], 1e-5)


def test_offsets_steer_roiconnects_components_and_are_warned_of(epochs, expected):
    offsets = np.linspace(-0.04, 0.04, 32)[:, None]  # volts, as from a DC amplifier
    shifted = mne.EpochsArray(epochs.get_data() + offsets, epochs.info)
    assert_close(shifted.roi_activity().data, expected)
    with pytest.warns(RuntimeWarning, match="offsets are larger"):
        shifted.roi_activity(weight_norm="roiconnect")


@settings(max_examples=5)
@given(
    st.permutations(CAP),
    st.sampled_from(["EEG {}-Ref", "{:.<4}", "{}"]),
    st.sampled_from([["Cz"], ["T7", "T8"], "average", "projector"]),
)
def test_names_order_and_reference_change_nothing(
    epochs, expected, order, pattern, reference
):
    if reference == "projector":
        changed = small_head.referenced(epochs)
    else:
        changed = epochs.copy().set_eeg_reference(reference)
    changed.reorder_channels(order)
    changed.rename_channels(lambda name: pattern.format(name.upper()))
    assert_close(changed.roi_activity().data, expected, 1e-7)


def test_real_recording_is_the_same_under_all_three(eeglab_epochs):
    changed = eeglab_epochs.copy().set_eeg_reference(["Cz"])
    changed.reorder_channels(changed.ch_names[::-1])
    changed.rename_channels(lambda name: f"EEG {name}-Ref")
    results = [
        inst.roi_connect(["mim", "trgc"], fmin=8, fmax=13, indices=([0, 5], [40, 61]))
        for inst in (changed, eeglab_epochs)
    ]
    for ours, theirs in zip(*results):
        assert_close(ours.get_data(), theirs.get_data(), 1e-6)


def test_other_signals_and_bad_channels_have_no_influence(epochs, expected):
    noise = np.random.default_rng(1).normal(size=(len(epochs), 5, 100))
    extra = ["EOG1", "EOG2", "ECG", "AF7", "AF8"]
    info = small_head.eeg_info([*extra, *CAP])
    info["bads"] = extra[3:]
    noise[:, 3] = np.nan
    data = np.concatenate([noise, epochs.get_data()], axis=1)
    activity = mne.EpochsArray(data, info).roi_activity()
    assert_close(activity.data, expected, 1e-9)
    assert activity.settings["recording"]["left_out"] == extra
    assert list(activity.settings["recording"]["electrodes"]) == CAP
    assert all(name in said(activity) for name in extra)


def test_callers_objects_do_not_change():
    raw = small_head.referenced(small_head.raw(10))
    raw.set_annotations(mne.Annotations([3.3], [0], ["boundary"]))
    lazy = mne.make_fixed_length_epochs(raw, 1.0, proj=False)
    forward = mne.convert_forward_solution(small_head.forward(), surf_ori=True)
    data, info, gain = raw.get_data(), raw.info.copy(), forward["sol"]["data"].copy()
    raw.roi_activity(forward)
    assert len(lazy.roi_activity(forward)) == 10
    np.testing.assert_array_equal(raw.get_data(), data)
    np.testing.assert_array_equal(forward["sol"]["data"], gain)
    assert not mne.utils.object_diff(raw.info, info)
    assert list(raw.annotations.description) == ["boundary"]
    with pytest.raises(RuntimeError, match="bad epochs"):
        len(lazy)


def test_one_filter_serves_all_conditions(epochs):
    pooled = epochs.roi_activity(small_head.forward())
    other = epochs.copy().set_eeg_reference(["Cz"]).reorder_channels(CAP[::-1])
    other.rename_channels(str.upper)
    again = other[:10].roi_activity(inverse=pooled.filter)
    part = pooled.data[:10]
    assert_close(again.data, part - part.mean(axis=(0, 3), keepdims=True), 1e-9)
    assert again.settings["recording"]["left_out"] == []
    by_hand = np.einsum("rkc,ect->erkt", pooled.filter.matrix, epochs.get_data())
    assert_close(by_hand - by_hand.mean(axis=(0, 3), keepdims=True), pooled.data, 1e-9)
    with pytest.raises(ValueError, match="needs the channels Cz"):
        epochs.copy().drop_channels("Cz").roi_activity(inverse=pooled.filter)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"inverse": "sloreta"}, "Unknown inverse"),
        ({"inverse": "dics"}, "needs its band"),
        ({"inverse": "dics", "dics_band": (8.2, 8.4)}, "no.* bin"),
        ({"inverse": "dics", "dics_band": (40, 60)}, "Nyquist"),
        ({"dics_band": (8, 12)}, "is for inverse='dics'"),
        ({"aggregate": "after"}, "roi_connect"),
        ({"aggregate": "median"}, "Unknown aggregate"),
        ({"n_components": 0}, "n_components must"),
        ({"n_components": 1.5}, "n_components must"),
        ({"reg": -1}, "too small"),
        ({"reg": "cv"}, "is for 'eloreta'"),
        ({"weight_norm": "unit"}, "Unknown weight_norm"),
        ({"rank": 32}, "exceeds the rank"),
        ({"regions": ["cuneus"]}, "Did you mean cuneus-"),
        ({"forward": np.ones((32, 5))}, "Wrap an array"),
        ({"forward": "absent-fwd.fif"}, "does not exist"),
        ({"forward": __file__}, "cannot be read as a forward"),
        ({"noise_cov": __file__}, "cannot be read as a covariance"),
        ({"noise_cov": np.eye(32)}, "mne.Covariance or a path"),
        ({"atlas": "aparc.a2009s"}, "subjects_dir="),
        ({"atlas": 68}, "atlas must be"),
    ],
)
def test_bad_arguments(epochs, options, cause):
    with pytest.raises((ValueError, TypeError, FileNotFoundError), match=cause):
        epochs.roi_activity(**options)


def test_bad_data(epochs):
    data = epochs.get_data()
    data[3, CAP.index("Pz"), 7] = np.nan
    for inst, cause in [
        (mne.EpochsArray(data, epochs.info), r"NaN.*Pz \(epochs 3\)"),
        (mne.EpochsArray(np.ones_like(data), epochs.info), "flat in 32 of 32"),
        (epochs.copy().pick(CAP[:3]), "at least 5 independent"),
        (epochs.copy().drop(range(40)), "no epochs"),
        (epochs.average(), "got EvokedArray"),
        ("recording.fif", "Read a file with MNE"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            mrc.roi_activity(inst)


def test_preflight_comes_before_reading():
    raw = small_head.raw(80)
    raw.get_data = None  # reading would fail
    check = partial(check_all_pairs, [(find_method("mim"), SpectralOptions())] * 40)
    with pytest.raises(MemoryError, match="26255376 pairs at 99 frequencies"):
        as_activity(raw, {"atlas": None}, preflight=check)


def test_result_too_large_is_refused_before_reading(monkeypatch):
    monkeypatch.setattr("mne_roicouple._utils.checks.total_memory", lambda: 5e8)
    raw = small_head.raw(80)
    raw.get_data = None  # reading would fail
    with pytest.raises(MemoryError, match=r"1\.0 GB.*fewer regions"):
        raw.roi_activity(atlas=None)
