import mne
import numpy as np
import pytest
from localize_helpers import HEAD, POSITIONS, localize, record
from numpy.testing import assert_allclose

import mne_roicouple as mrc


def test_one_pair_is_one_mode():
    found = localize(record([{1: 0, 5: 0.06}]), recipe="tuned", stability=True)
    [row] = found.to_data_frame().to_dict("records")
    assert found.settings["model"] == "modes"
    assert found.pairs == [("right", "top")] and row["stable"]
    assert_allclose([row[f"receiver_{x}"] for x in "xyz"], POSITIONS[5])
    assert abs(row["delay"] - 0.06) < 0.02 and row["pvalue"] == found.pvalue
    assert_allclose(found.probabilities.sum(axis=1), 1)


def test_true_dipoles_keep_the_joint_fit_and_their_shared_source():
    epochs = record([{1: 0, 5: 0.04}, {1: 0, 9: 0.14}], 0, 120)
    found = localize(epochs, recipe="tuned")
    assert found.settings["model"] == "dipoles"
    assert set(found.pairs) == {("right", "top"), ("right", "back")}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_artefacts_in_a_few_epochs_do_not_hide_a_pair():
    epochs = record([{1: 0, 5: 0.06}])
    data = epochs.get_data()
    rng = np.random.default_rng(0)
    data[::6] += 3e-5 * rng.standard_normal(data[::6].shape)
    spoiled = mne.EpochsArray(data, epochs.info, verbose="error")
    assert ("right", "top") not in localize(spoiled).pairs
    assert localize(spoiled, recipe="tuned").pairs == [("right", "top")]


def with_turning_waves(networks, seed):
    """Add five strong waves at 10 Hz, each of which takes a new direction per epoch."""
    epochs = record(networks, seed)
    rng = np.random.default_rng(seed)
    phases = 2 * np.pi * (10 * epochs.times + rng.random((len(epochs), 5, 1)))
    directions = rng.choice([-1, 1], (len(epochs), 5, 1))
    waves = np.hstack([np.cos(phases), directions * np.sin(phases)])
    fields = 1e-6 * rng.standard_normal((len(epochs.ch_names), 10))
    data = epochs.get_data() + fields @ waves
    return mne.EpochsArray(data, epochs.info, verbose="error")


def test_waves_that_change_direction_do_not_hide_a_steady_pair():
    for seed in range(4):
        found = localize(with_turning_waves([{1: 0, 5: 0.06}], seed), recipe="tuned")
        assert found.pairs == [("right", "top")]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_such_waves_alone_keep_the_level():
    options = {"alpha": 0.2, "n_surrogates": 19, "recipe": "tuned", "max_pairs": 1}
    results = [localize(with_turning_waves([], s), **options) for s in range(30)]
    # The binomial's central 99% for 30 tests at 0.2
    assert 1 <= sum(found.pvalue <= 0.2 for found in results) <= 12


def test_the_weights_keep_the_level():
    activities = [record([{1: 0, 5: 0}], s, 30).roi_activity(**HEAD) for s in range(30)]
    options = {"alpha": 0.2, "n_surrogates": 19, "recipe": "tuned"}
    assert 1 <= sum(bool(localize(each, **options)) for each in activities) <= 12


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_real_alpha_has_a_stable_mode_where_its_map_peaks(motor_raw):
    runs = [mrc.align_channels(motor_raw(1, run)) for run in (3, 4)]
    options = {"max_pairs": 3, "n_surrogates": 39, "random_state": 0}
    found = mrc.localize_interactions(
        mne.concatenate_raws(runs), 8, 13, recipe="tuned", **options
    )
    strongest = found.to_data_frame().iloc[0]
    assert found.settings["model"] == "modes" and strongest["stable"]
    assert max(strongest["sender_y"], strongest["receiver_y"]) < -0.04
    # A beamformer's map of this occipital rhythm peaks in the anterior cingulate.
    peak = found.names[found.region_coupling.argmax()]
    assert peak.startswith(("pericalcarine", "lingual", "lateraloccipital", "cuneus"))
