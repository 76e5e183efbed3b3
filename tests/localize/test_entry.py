import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from localize_helpers import ATLAS, HEAD, NAMES, POSITIONS, SFREQ, localize, record
from numpy.testing import assert_allclose, assert_array_equal

import mne_roicouple as mrc

TWO = [{1: 0, 5: 0.03}, {7: 0, 2: 0.12}]
TRUTH = {("right", "top"), ("left", "front")}


@pytest.fixture(scope="module")
def epochs():
    return record(TWO)


@pytest.fixture(scope="module")
def found(epochs):
    return localize(epochs, stability=True)


def test_planted_pairs_come_back(found):
    assert set(found.pairs) == TRUTH and len(found) == 2
    table = found.to_data_frame().set_index("sender")
    for name, sender, receiver, delay in (("right", 1, 5, 0.03), ("left", 7, 2, 0.12)):
        row = table.loc[name]
        assert_allclose([row[f"sender_{x}"] for x in "xyz"], POSITIONS[sender])
        assert_allclose([row[f"receiver_{x}"] for x in "xyz"], POSITIONS[receiver])
        assert abs(row.delay - delay) < min(0.02, 3 * row.delay_se)
    assert table.strength.is_monotonic_decreasing
    assert found.pvalue == 1 / 200 and (table.pvalue == 1 / 200).all()
    assert_allclose(found.probabilities.sum(axis=1), 1)
    assert found.settings["complete"]
    assert table.stable.all() and found.explained > 0.95


@settings(max_examples=4)
@given(st.permutations(range(6)), st.floats(0.03, 0.2), st.integers(0, 99))
def test_time_reversal_swaps_sender_and_receiver(order, delay, seed):
    a, b = 2 * order[0] + 1, 2 * order[1]
    forth = record([{a: 0, b: delay}], seed)
    back = mne.EpochsArray(forth.get_data()[..., ::-1], forth.info, verbose="error")
    assert localize(forth).pairs[0] == (ATLAS[a], ATLAS[b])
    assert localize(back).pairs[0] == (ATLAS[b], ATLAS[a])


def test_a_source_in_several_pairs():
    table = localize(record([{1: 0, 5: 0.04}, {1: 0, 9: 0.14}], 0, 120)).to_data_frame()
    assert list(table.sender) == ["right"] * 2 and set(table.receiver) == {
        "top",
        "back",
    }
    assert table.sender_source.nunique() == 1


def test_level_under_strong_rhythms_without_lag():
    results = [
        localize(record([{1: 0, 5: 0}, {8: 0}], s, 30), alpha=0.2, n_surrogates=19)
        for s in range(40)
    ]
    assert 2 <= sum(result.pvalue <= 0.2 for result in results) <= 15
    assert all(len(result) == 0 for result in results if result.pvalue > 0.2)


def test_every_kind_of_input_agrees(epochs, found, tmp_path):
    before = epochs.get_data().copy()
    raw = mne.io.RawArray(np.hstack(before), epochs.info, verbose="error")
    epochs.roi_activity(inverse="eloreta", **HEAD).save(tmp_path / "activity.h5")
    referenced = epochs.copy().set_eeg_reference(["S3"], verbose="error")
    scaled = mne.EpochsArray(1e6 * before, epochs.info, verbose="error")
    long = mne.make_fixed_length_epochs(raw, 6.0, preload=True, verbose="error")
    for result in (
        localize(raw),
        localize(mrc.read_roi_activity(tmp_path / "activity.h5")),
        localize(referenced),
        localize(scaled, n_jobs=2),
        localize(long, duration=2.0),
        localize(epochs.copy().reorder_channels(NAMES[::-1])),
    ):
        pd.testing.assert_frame_equal(
            result.to_data_frame().iloc[:, :-2],
            found.to_data_frame().iloc[:, :-2],
            rtol=1e-4,
        )
        assert_allclose(result.region_coupling, found.region_coupling, rtol=1e-4)
    assert_array_equal(epochs.get_data(), before)


def test_many_epochs_short_windows_and_wide_bands():
    epochs = record(TWO, n_epochs=150)
    assert set(localize(epochs, tmin=0.5, tmax=1.5).pairs) == TRUTH
    assert set(localize(epochs, 0, 50).pairs) == TRUTH  # no flanks are left


def test_a_shared_filter_on_data_of_lower_rank(epochs):
    filter_ = epochs.roi_activity(**HEAD).filter
    data = epochs.get_data().copy()
    data[:, 0] = data[:, 1:4].mean(axis=1)
    poorer = mne.EpochsArray(data, epochs.info, verbose="error")
    assert set(localize(poorer.roi_activity(inverse=filter_)).pairs) == TRUTH


def test_sources_outside_the_chosen_regions_are_not_forced_in(epochs):
    result = localize(epochs.roi_activity(**HEAD).pick(["top", "right", "front"]))
    assert set(result.pairs) == {("right", "top"), ("unassigned", "front")}
    assert np.count_nonzero(result.to_connectivity().get_data()) == 1


def test_fixed_orientations_without_positions():
    gain = HEAD["forward"].gain[..., :1]
    forward = mrc.Leadfield(gain[..., 0], NAMES)
    options = {"forward": forward, "atlas": None, "loose": 0.2, "stability": True}
    result = localize(record(TWO, gain=gain), **options)
    assert set(result.pairs) == {("1", "5"), ("7", "2")}
    assert result.to_data_frame().stable.all()
    assert result.to_data_frame().sender_x.isna().all()
    with pytest.raises(ValueError, match="no positions"):
        result.plot(show=False)


@pytest.mark.parametrize("kinds", [["mag"] * 160, ["mag", "grad"] * 80])
def test_meg_in_a_sphere_with_its_silent_orientation(kinds):
    # Radial sensors see only the primary current, and nothing of a radial dipole.
    sensors = np.random.default_rng(0).standard_normal((160, 1, 3))
    sensors *= 0.11 / np.linalg.norm(sensors, axis=2, keepdims=True)
    distances = np.linalg.norm(sensors - POSITIONS, axis=2, keepdims=True)
    gain = np.cross(sensors, POSITIONS) / distances**3
    info = mne.create_info([f"M{k}" for k in range(160)], SFREQ, kinds)
    units = np.where(np.array(kinds) == "mag", 1e-7, 3e-6)[:, None]
    data = record([{1: 0, 2: 0.06}], gain=gain, info=info).get_data() * units
    forward = mrc.Leadfield(gain * units[..., None], info.ch_names, POSITIONS)
    result = localize(mne.EpochsArray(data, info, verbose="error"), forward=forward)
    assert result.pairs == [("right", "front")]


def test_the_template_head_and_the_orientation_prior():
    sim = mrc.simulation.simulate_phase_coupling(
        pairs=[("precentral-lh", "lateraloccipital-rh")],
        gain_error=0.05,
        channels=64,
        random_state=0,
    )
    activity = sim.epochs.roi_activity()
    with pytest.warns(RuntimeWarning, match="folds of the template"):
        fixed = localize(activity, loose=0)
    assert fixed.pairs == localize(activity).pairs == sim.truth
    points = fixed.to_data_frame().filter(regex="_[xyz]$").to_numpy()
    assert_allclose(points.reshape(1, 2, 3), sim.positions, atol=1e-6)


def test_an_evoked_response_is_a_pair_until_it_is_removed():
    epochs, times = record([]), np.arange(200) / SFREQ
    for source, onset in ((1, 0.8), (5, 0.83)):
        wave = np.sin(20 * np.pi * (times - onset)) * np.exp(-50 * (times - onset) ** 2)
        field = HEAD["forward"].gain[:, source, 0]
        epochs.get_data(copy=False)[:] += 2e-6 * np.outer(field / field.std(), wave)
    assert localize(epochs).pairs == [("right", "top")]
    assert not localize(epochs, remove_evoked=True)


def test_real_alpha_is_posterior(eeglab_epochs):
    with pytest.warns(RuntimeWarning, match="rank 29 cannot separate"):
        result = mrc.localize_interactions(
            eeglab_epochs, 8, 13, n_surrogates=99, stability=False, random_state=0
        )
    # The pairs of so rich a recording vary with the seed, but lie in the back half.
    assert result.pvalue == 0.01
    assert np.median(result.to_data_frame()[["sender_y", "receiver_y"]]) < -0.04


def test_coupling_that_no_pair_carries_is_not_reported_as_none(epochs, monkeypatch):
    monkeypatch.setattr("mne_roicouple.localize.model.find_links", lambda *a, **k: [])
    with pytest.warns(RuntimeWarning, match="no single pair"):
        result = localize(epochs, stability=True)
    assert result.pvalue < 0.05 and not result and not result.settings["complete"]
    assert "map of the coupling is highest" in repr(result)


def test_doubtful_cases_warn(epochs):
    with pytest.warns(RuntimeWarning, match="Raise max_pairs"):
        result = localize(epochs, max_pairs=1)
    assert len(result) == 1 and not result.settings["complete"]
    with pytest.warns(RuntimeWarning, match="at least 99"):
        assert not localize(epochs, n_surrogates=19)
    with pytest.warns(RuntimeWarning, match="Only 20 epochs"):
        localize(epochs[:20])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fmin": [8, 13], "fmax": [13, 30]}, "one band"),
        ({"fmin": 12, "fmax": 8}, "Swap"),
        ({"fmax": None}, "fmax must be a finite"),
        ({"fmax": 80}, "Nyquist"),
        ({"fmin": 10, "fmax": 10.5}, "at least 3"),
        ({"alpha": 5}, "alpha must lie"),
        ({"stability": 0.5}, "stability"),
        ({"recipe": "best"}, "tuned"),
        ({"max_pairs": 0}, "max_pairs"),
        ({"max_delay": 250}, "in seconds"),
        ({"loose": 2}, "from 0 to 1"),
        ({"loose": 0.2}, "normals"),
    ],
)
def test_bad_options(epochs, options, message):
    with pytest.raises(ValueError, match=message):
        localize(epochs, **options)


@pytest.mark.filterwarnings("ignore:.*low spatial resolution")
def test_unfit_data(epochs):
    with pytest.raises(ValueError, match="Too few epochs"):
        localize(epochs[:7])
    with pytest.raises(ValueError, match="only 4 independent"):
        localize(epochs.copy().pick(NAMES[:5]))
    with pytest.raises(ValueError, match="no sensor data"):
        localize(mrc.ROIActivity(epochs.get_data(), SFREQ))
    with pytest.raises(TypeError, match="not ndarray"):
        localize(epochs.get_data())


def test_overlapping_epochs_are_named():
    epochs = record([])
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    overlapping = mne.make_fixed_length_epochs(raw, 2, overlap=1)[:40]
    with pytest.warns(RuntimeWarning, match="epochs overlap.*false pairs"):
        localize(overlapping, n_surrogates=19, alpha=0.05)
