import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose, assert_array_equal
from stats_helpers import dense, lagged, names

import mne_roicouple as mrc
from mne_roicouple.report.methods_text import methods_paragraph
from mne_roicouple.stats import combine, read_edge_test, surrogate_test
from mne_roicouple.stats.linearized import linearized_blocks, warn_of_directions
from mne_roicouple.stats.observation import Request, observe
from mne_roicouple.stats.resampling import Draws

BAND = {"fmin": 8, "fmax": 13, "faverage": True}


def linear(activity, **options):
    options = {"n_surrogates": 199, "random_state": 0} | options
    return surrogate_test(activity, "trgc", linearize=True, **options)


@pytest.mark.parametrize(
    "options",
    [
        BAND,
        {"fmin": 5, "fmax": 40, "correction": None},
        {"bands": {"a": (4, 8), "b": (6, 20)}, "correction": "fdr"},
        BAND | {"indices": ([1, 2, 0], [0, 3, 1])},
        BAND | {"mode": "multitaper", "gc_fmax": 30, "n_fft": 128},
        BAND | {"window": 0.5},
        BAND | {"strength": True},
    ],
)
def test_weak_coupling_gives_nearly_the_full_test(options):
    activity = lagged(k=2, strength=0.35, n_epochs=80)
    options = options | {"n_surrogates": 49, "random_state": 0, "alpha": 0.25}
    full = surrogate_test(activity, "trgc", **options).columns
    found = linear(activity, **options).columns
    assert_array_equal(found["statistic"], full["statistic"])
    size = np.abs(full["statistic"]).max()
    assert_allclose(found["linearized"], full["statistic"], atol=0.15 * size)
    assert np.abs(found["pvalue"] - full["pvalue"]).mean() < 0.05


def test_surrogates_are_the_observed_values_of_reversed_epochs():
    activity, draws = lagged(k=2), Draws(3, 7)
    request = Request.checked(surrogate_test, "trgc", BAND)
    _, _, (estimator,) = observe(request, request.prepare(activity), [])
    (block,) = (make() for make in linearized_blocks(estimator))
    (found,) = block.surrogates(draws)
    for (signs,), values in zip(draws.signs(40), found, strict=True):
        data = activity.data.copy()
        data[signs < 0] = data[signs < 0, ..., ::-1]
        wanted = linear(mrc.ROIActivity(data, 100), **BAND).columns["linearized"]
        assert_allclose(values, wanted, rtol=1e-8)


def test_the_level_holds_under_mixing():
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((30, 150, 3, 64))
    sources[:, :, 0] = sources[:, :, 0].cumsum(axis=-1) / 4  # unequal spectra
    data = (rng.standard_normal((150, 2, 3)) @ sources).reshape(30, 300, 64)
    pairs = np.arange(300).reshape(-1, 2).T
    options = {"indices": pairs, "correction": None, "fmin": 8, "detrend": "linear"}
    test = linear(mrc.ROIActivity(data, 64), **options)
    assert 0.035 < np.mean(test.columns["pvalue"] <= 0.05) < 0.065


def test_the_result_names_the_sender_and_its_method(tmp_path):
    activity = lagged().pick(["r3", "r1", "r0"])
    test = linear(activity, **BAND)
    test.save(tmp_path / "test.h5")
    test = read_edge_test(tmp_path / "test.h5")
    (row,) = test.to_data_frame(significant=True).itertuples()
    assert (row.seed, row.target) == ("r0", "r1")
    assert row.statistic > 0 and row.linearized > 0 and row.effect_size > 0
    assert test.settings["linearize"]
    assert "linearized" in methods_paragraph(activity, [test])[0]


def test_the_tuned_recipe_linearizes_each_bands_own_signals(eeglab_epochs):
    epochs = eeglab_epochs.copy().crop(0, 0.6)  # longer ones overlap
    activity = epochs.roi_activity(merge="lobes", recipe="tuned")
    bands = {"theta": (4, 7), "beta": (15, 25)}
    both = linear(activity, bands=bands, correction=None).columns
    for k, name in enumerate(bands):
        one = linear(activity, bands={name: bands[name]}, correction=None).columns
        assert_allclose(both["linearized"][:, k], one["linearized"][:, 0], rtol=1e-6)
        assert np.corrcoef(one["linearized"].T, one["statistic"].T)[0, 1] > 0.95


def test_a_flat_region_is_not_tested():
    activity = lagged()
    activity.data[:, 2] = 0
    with pytest.warns(RuntimeWarning, match="flat|singular"):
        edges = linear(activity, **BAND)
        regions = linear(activity, strength=True, **BAND)
    assert edges.n_tests == 3 and edges.significant[0, 1, 0]
    assert regions.significant[:, 0].tolist() == [True, True, False, False]


def test_a_significant_test_of_the_other_sign_warns():
    columns = {
        "statistic": np.array([1.0, 1.0, 1.0]),
        "linearized": np.array([1.0, -1.0, -1.0]),
        "pvalue_corrected": np.array([0.01, 0.01, 0.5]),
    }
    with pytest.warns(RuntimeWarning, match="In 1 of 2 significant tests"):
        warn_of_directions(columns, 0.05)


def test_only_linearized_tests_are_pooled_together():
    tests = [linear(lagged(seed), **BAND) for seed in range(2)]
    assert dense(combine(tests).statistic)[0, 1, 0] > 4
    full = surrogate_test(lagged(), "trgc", n_surrogates=19, **BAND)
    with pytest.raises(ValueError, match="differ in their linearize"):
        combine([*tests, full])


@pytest.mark.parametrize(
    "method, options, message",
    [
        ("mim", {}, "shortcut for 'trgc', and mim has none"),
        ("net_gc", {}, "net_gc has none"),
        ("trgc", {"null": "shuffle"}, "null='shuffle' needs new models"),
        ("trgc", {"linearize": "yes"}, "linearize"),
    ],
)
def test_bad_input_is_refused(method, options, message):
    with pytest.raises(ValueError, match=message):
        surrogate_test(lagged(), method, **{"linearize": True} | options)


@settings(max_examples=8)
@given(some.integers(0, 10**6), some.permutations(range(4)), some.integers(-12, 12))
def test_units_and_the_order_of_regions_change_nothing(seed, order, exponent):
    activity = lagged(seed, k=2, strength=0.3)
    scales = 10.0 ** (exponent + np.arange(4))[:, None, None]
    other = mrc.ROIActivity(activity.data * scales, 100, names(4)).pick(order)
    one, two = (linear(each, **BAND).pvalue_corrected for each in (activity, other))
    assert_allclose(dense(two), dense(one)[np.ix_(order, order)])
