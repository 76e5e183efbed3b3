import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from localize_helpers import HEAD, localize, record
from scipy.spatial.distance import cdist, pdist

from mne_roicouple.localize.band import BandData
from mne_roicouple.localize.stability import Places, coarse_grid, halves

LASTING = {1: 0, 5: 0.03}


def joined(*parts):
    data = np.concatenate([part.get_data() for part in parts])
    return mne.EpochsArray(data, parts[0].info, verbose="error")


@pytest.fixture(scope="module")
def episode():
    """One pair lasts, and a strong one is there only in the first eighth."""
    # One seed gives both parts the same dipoles.
    brief = record([LASTING, *[{7: 0, 2: 0.12}] * 12], n_epochs=20)
    return joined(brief, record([LASTING], n_epochs=140))


@pytest.mark.parametrize("recipe", [None, "tuned"])
def test_a_brief_episode_returns_only_in_its_halves(episode, recipe):
    found = localize(episode, recipe=recipe, stability=True)
    table = found.to_data_frame().set_index("sender")
    assert table.loc["right", "stability"] == 1 and table.loc["right", "stable"]
    # Five halves hold the episode, and in so small a head another can hit by chance.
    assert table.loc["left", "stability"] in (0.5, 0.6)


def test_a_recording_without_a_stable_pair_warns():
    brief = record([{7: 0, 2: 0.12}] * 12, n_epochs=20)
    with pytest.warns(RuntimeWarning, match="No localized pair is stable.*tuned"):
        found = localize(joined(brief, record([], n_epochs=140)), stability=True)
    assert found.pairs == [("left", "front")] and found.explained == 0
    assert set(np.take(found.names, np.argsort(found.region_coupling)[-2:])) == {
        "left",
        "front",
    }


def test_assessing_changes_no_other_column(episode):
    full = localize(episode, stability=True).to_data_frame()
    quick = localize(episode, stability=False)
    table = quick.to_data_frame()
    pd.testing.assert_frame_equal(table.iloc[:, :-2], full.iloc[:, :-2])
    assert table["stability"].isna().all() and np.isnan(quick.explained)


@given(st.integers(8, 100))
def test_the_halves_of_a_split_share_no_epoch_and_miss_none(n_epochs):
    numbers = np.arange(n_epochs).reshape(1, 1, -1)
    band = BandData(numbers, np.ones(1), np.eye(1), None, 0.25, 2 * n_epochs)
    parts = [tuple(half.coeffs.ravel()) for half in halves(band)]
    assert len(set(parts)) == 10
    for first, second in zip(parts[::2], parts[1::2]):
        assert sorted(first + second) == list(range(n_epochs))
        assert abs(len(first) - len(second)) <= 4


def test_a_pair_comes_back_only_with_both_ends():
    regions = record([], n_epochs=30).roi_activity(**HEAD).filter.regions
    line = np.outer([0, 0.024, 0.026, 0.1], [1, 0, 0])
    pair = np.array([[0, 3]])
    for others, expected in (
        ([[3, 1]], True),
        ([[2, 3]], False),
        ([[0, 1], [3, 3]], False),
    ):
        assert Places(line, regions).come_back(pair, np.array(others)) == expected
    # Without positions the regions decide, and each holds two neighbouring numbers.
    assert Places(None, regions).come_back(pair, np.array([[2, 1]]))
    assert not Places(None, regions).come_back(pair, np.array([[4, 1]]))


def test_the_coarse_grid_is_sparse_and_leaves_no_gap():
    positions = np.random.default_rng(0).uniform(0, 0.04, (800, 3))
    kept = positions[coarse_grid(positions, np.ones(800))]
    assert pdist(kept).min() > 0.008 >= cdist(positions, kept).min(axis=1).max()
