import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stats_helpers import dense, lagged, modulated, names

import mne_roicouple as mrc
from mne_roicouple.stats import compare_conditions

BAND = {"fmin": 8, "fmax": 13, "faverage": True}


def session(a, b, seed=0):
    """Interleave two sets of epochs at random, as the conditions a and b."""
    codes = np.repeat([1, 2], [len(a), len(b)])
    order = np.random.default_rng(seed).permutation(len(codes))
    events = np.column_stack([np.arange(len(codes)), 0 * codes, codes[order]])
    return mrc.ROIActivity(
        np.concatenate([a.data, b.data])[order],
        100,
        names(a.data.shape[1]),
        events=events,
        event_id={"a": 1, "b": 2},
        metadata=pd.DataFrame({"code": codes[order]}),
    )


def quick(activity, conditions=("a", "b"), method="mim", **options):
    options.setdefault("n_permutations", 39)
    return compare_conditions(activity, conditions, method, random_state=0, **options)


@pytest.mark.parametrize(
    "method, options",
    [
        ("mim", BAND),
        ("trgc", BAND | {"duration": 1}),
        ("wpli", BAND | {"mode": "cwt_morlet"}),
        ("mim", BAND | {"window": 1, "step": 1}),
    ],
)
def test_the_statistic_is_the_difference_of_the_measures(method, options):
    activity = session(lagged(0, n_times=200), lagged(1, strength=0, n_times=200))
    result = quick(activity, ("a", "code == 2"), method, **options)
    a, b = (dense(activity[name].roi_connect(method, **options)) for name in "ab")
    upper = np.triu_indices(4, 1)
    assert_allclose(dense(result.statistic)[upper], (a - b)[upper], atol=1e-12)
    table = result.to_data_frame(significant=True)
    assert set(zip(table.seed, table.target)) == {("r0", "r1")}
    assert_allclose(table.mean_a - table.mean_b, table.statistic)


@pytest.mark.parametrize("method", ["pac_asb", "pac_ozkurt"])
def test_a_change_of_pac_is_found(method):
    activity = session(modulated(0), modulated(1, depth=0))
    options = {"f_phase": 6, "f_amp": 30, "correction": None, "n_permutations": 19}
    assert quick(activity, method=method, **options).significant[0, 1]


def test_unequal_counts_warn_and_keep_the_level():
    activity = session(lagged(2, 30, 8, 3, 0), lagged(3, 60, 8, 3, 0))
    with pytest.warns(RuntimeWarning, match="30 to 60.*mim_debiased"):
        table = quick(activity, correction=None).to_data_frame()
    assert table.statistic.mean() > 0.05  # the bias
    assert 0.03 < table.significant.mean() < 0.07


def test_bad_conditions():
    activity = lagged(n_epochs=80)
    with pytest.warns(RuntimeWarning, match="2 blocks"):
        quick(activity, (slice(40), slice(40, None)), **BAND)
    with pytest.raises(ValueError, match="10 epochs belong to both"):
        quick(activity, (slice(50), slice(40, None)))
    with pytest.raises(KeyError, match="neither a condition"):
        quick(activity)
    with pytest.raises(ValueError, match="must be a pair"):
        quick(activity, "ab")
    with pytest.raises(ValueError, match="complex"):
        quick(activity, method="cohy")


@pytest.mark.parametrize("as_mask", [False, True])
def test_numbers_mean_the_callers_epochs_after_a_dropout(as_mask):
    data = lagged(n_epochs=81, strength=0).data
    data[::2, 1, 0] += np.roll(data[::2, 0, 0], 2, axis=-1)
    data[3] = 0
    even = np.arange(81) % 2 == 0
    conditions = (even, ~even) if as_mask else (slice(0, None, 2), slice(1, None, 2))
    with pytest.warns(RuntimeWarning):
        result = quick(mrc.ROIActivity(data, 100), conditions, **BAND)
    assert result.settings["n_epochs"] == [41, 39]
    wanted = dense(mrc.ROIActivity(data[even], 100).roi_connect(**BAND))
    assert_allclose(result.to_data_frame().mean_a.max(), wanted[0, 1, 0])
