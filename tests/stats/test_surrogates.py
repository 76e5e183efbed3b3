import tracemalloc

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose, assert_array_equal
from stats_helpers import continuous, dense, lagged, modulated, names, shared_envelope

import mne_roicouple as mrc
from mne_roicouple.results.methods import METHODS
from mne_roicouple.stats import observation, surrogate_test
from mne_roicouple.stats.nulls import null_blocks
from mne_roicouple.stats.observation import Request, observe
from mne_roicouple.stats.resampling import Draws
from mne_roicouple.stats.surrogates import _scoring

BAND = {"fmin": 8, "fmax": 13, "faverage": True}
PAC = {"f_phase": 6, "f_amp": 30}
VALID = [(row.name, null) for row in METHODS.values() for null in row.nulls]


def quick(activity, method="mim", n_surrogates=99, **options):
    return surrogate_test(
        activity, method, n_surrogates=n_surrogates, random_state=0, **options
    )


def example(method):
    family = METHODS[method].family
    if family == "pac":
        return modulated(), PAC
    return (shared_envelope() if family == "envelope" else lagged(n=3, k=2)), BAND


def blocks_of(activity, method, null, draws, **options):
    """Return the values of the measure's own function, and the tests' blocks."""
    request = Request.checked(surrogate_test, method, options)
    layout, observed, (estimator,) = observe(request, request.prepare(activity), [])
    if request.method.family != "pac":
        result = mrc.roi_connect(activity, method, **options)
    else:
        grid = {"f_phase": estimator.plan.f_phase, "f_amp": estimator.plan.f_amp}
        kind = method.removeprefix("pac_")
        comod = mrc.comodulogram(activity, method=kind, **(options | grid))
        result = comod.to_connectivity()
    wanted = layout.take(result)[0]
    assert_allclose(observed, wanted, rtol=1e-12)
    return wanted, [make() for make in null_blocks(null, estimator, draws)]


@pytest.mark.parametrize("method, null", VALID)
def test_every_valid_null_finds_the_planted_edge(method, null):
    activity, options = example(method)
    result = quick(activity, method, 19, null=null, correction=None, **options)
    pvalue = dense(result.pvalue).reshape(3, 3)
    assert pvalue[0, 1] == pytest.approx(0.05)
    assert np.isnan(np.diag(pvalue)).all()
    assert np.nanmax(pvalue) > 0.1
    assert result.n_tests == (6 if METHODS[method].symmetry == "general" else 3)


@pytest.mark.parametrize(
    "method, null, options",
    [
        ("mim", "reverse", BAND),
        ("mim", "reverse", {"mode": "multitaper", "fmax": 9, "duration": 1}),
        ("mim", "reverse", {"mode": "cwt_morlet", "fmin": 20, "fmax": 30}),
        ("trgc", "reverse", {"indices": ([2, 1], [0, 0]), "tmin": 0.3}),
        ("wpli", "shuffle", {"components": "all", "bands": {"a": (4, 8), "b": (6, 9)}}),
        ("aec", "shift", BAND | {"components": "all", "detrend": "linear"}),
        ("aec", "shift", {"fmin": 10, "remove_evoked": True}),
        (
            "pac_asb",
            "flip",
            {"f_phase": (5, 7), "f_amp": (28, 31), "components": "all"},
        ),
        ("pac_bispectrum", "shift", PAC | {"normalize": False, "duration": 1}),
        (
            "pac_tort",
            "shift",
            {"f_phase": (1.5, 2), "f_amp": (25, 27), "components": "all"},
        ),
        (
            "pac_canolty",
            "shuffle",
            PAC | {"orthogonalize": True, "indices": ([2], [0])},
        ),
    ],
)
def test_surrogates_are_set_against_the_measures_own_values(method, null, options):
    activity = lagged(n=3, k=2, n_times=200)
    if "orthogonalize" not in options:
        activity.data[:, 2, 1] = 0
    activity.sequence = np.cumsum(1 + (np.arange(40) % 7 == 3))
    wanted, blocks = blocks_of(activity, method, null, Draws(5, 0), **options)
    found = np.concatenate([block.observed for block in blocks])
    assert_allclose(found.reshape(wanted.shape), wanted, rtol=1e-4, atol=2e-6)


@pytest.mark.parametrize("method", ["mim", "wpli", "trgc"])
def test_reversal_is_running_epochs_backwards(method):
    activity, draws = lagged(k=3), Draws(2, 7)
    _, (block,) = blocks_of(activity, method, "reverse", draws, fmin=8, fmax=13)
    found = np.concatenate(list(block.surrogates(draws)))
    for (signs,), values in zip(draws.signs(40), found):
        data = activity.data.copy()
        data[signs < 0] = data[signs < 0, ..., ::-1]
        wanted = mrc.ROIActivity(data, 100).roi_connect(method, fmin=8, fmax=13)
        assert_allclose(values, dense(wanted)[np.triu_indices(4, 1)], 1e-4, 1e-8)


def test_strong_coupling_and_99_surrogates_give_one_percent(capsys):
    activity = lagged(n=8, k=3, n_epochs=60)
    before = activity.data.copy()
    result = quick(activity, verbose="info", **BAND)
    assert "time reversal" in capsys.readouterr().out
    assert np.nanmin(dense(result.pvalue)) == pytest.approx(0.01)
    assert np.argwhere(result.significant[..., 0]).tolist() == [[0, 1], [1, 0]]
    wanted = dense(activity.roi_connect(**BAND)).copy()
    wanted[range(8), range(8)] = np.nan
    assert_array_equal(dense(result.statistic), wanted)
    assert_array_equal(activity.data, before)
    again = quick(activity, n_jobs=2, **BAND)
    assert_array_equal(dense(result.pvalue_corrected), dense(again.pvalue_corrected))
    debiased = quick(activity, "mim_debiased", **BAND)
    assert_array_equal(dense(result.pvalue), dense(debiased.pvalue))


def test_the_sender_comes_first():
    result = quick(lagged().pick(["r3", "r1", "r0"]), "trgc", **BAND)
    (row,) = result.to_data_frame(significant=True).itertuples()
    assert (row.seed, row.target) == ("r0", "r1") and row.statistic > 0


def test_windows_are_corrected_together():
    activity = lagged(strength=0, n_times=200)
    activity.data[:, 1, 0, 100:] += activity.data[:, 0, 0, 98:-2]
    result = quick(activity, window=1, step=1, **BAND)
    assert np.argwhere(result.significant).tolist() == [[0, 1, 0, 1], [1, 0, 0, 1]]
    assert result.to_data_frame(significant=True)["time"][0] == pytest.approx(1.495)


def mixed_pairs(rng, sources, leak=0.8):
    """Mix neighbouring signals on the second axis, and return them and their pairs."""
    x, y = sources[:, ::2], sources[:, 1::2]
    n = x.shape[1]
    data = np.concatenate([x + leak * y, y + leak * x], axis=1)
    return data, (np.arange(n), n + np.arange(n))


def rate(result):
    return (result.to_data_frame()["pvalue"] <= 0.05).mean()


def test_reversal_holds_its_level_under_mixing_where_shuffling_does_not():
    rng = np.random.default_rng(0)
    data, pairs = mixed_pairs(rng, rng.standard_normal((40, 60, 100)))
    activity = mrc.ROIActivity(data, 100)
    options = {"indices": pairs, "correction": None}
    assert 0.035 < rate(quick(activity, **options)) < 0.065
    assert rate(quick(activity, n_surrogates=19, null="shuffle", **options)) < 0.005


@pytest.mark.parametrize("adjoining", [True, False])
def test_shifts_hold_their_level_with_leakage_and_slow_envelopes(adjoining):
    rng = np.random.default_rng(1)
    noise = rng.standard_normal((1, 1200, 3000))
    if adjoining:
        slow = scipy.signal.lfilter([0.15], [1, -0.95], rng.standard_normal((600, 150)))
        noise[0, :600] *= np.exp(slow).repeat(20, axis=1)
    series, pairs = mixed_pairs(
        rng, noise, 0.8 * (np.arange(600) >= 300 * adjoining)[:, None]
    )
    activity = continuous(series[0], 50.0, 100)
    if not adjoining:
        activity.sequence *= 2
    result = quick(activity, "aec", indices=pairs, correction=None, **BAND)
    assert 0.02 < rate(result) < 0.07  # it errs on the safe side


def test_flips_hold_their_level_where_shuffling_does_not():
    rng = np.random.default_rng(2)
    slow, fast = (
        scipy.signal.sosfiltfilt(
            scipy.signal.butter(3, band, "bandpass", fs=100, output="sos"),
            rng.standard_normal((50, 150, 100)),
        )
        for band in ((3, 10), (20, 40))
    )
    # The fast source has opposite signs in the two signals, and the slow one does not.
    data = np.concatenate([slow + fast, slow - fast], axis=1)
    activity = mrc.ROIActivity(data + 0.1 * rng.standard_normal(data.shape), 100)
    pairs = np.arange(150), np.arange(150, 300)
    options = PAC | {"indices": pairs, "correction": None, "n_surrogates": 19}
    assert rate(quick(activity, "pac_asb", **options)) < 0.1
    assert rate(quick(activity, "pac_asb", null="shuffle", **options)) > 0.15


def test_ica_keeps_the_mixing_of_sources_that_it_can_separate():
    rng = np.random.default_rng(3)
    sources = rng.laplace(size=(40, 3, 100))
    activity = mrc.ROIActivity(rng.uniform(0.5, 1, (3, 3)) @ sources, 100)
    assert not quick(activity, "coh", null="ica", **BAND).significant.any()
    assert quick(activity, "coh", **BAND).significant.sum() == 6


def test_the_maximum_holds_its_level_and_is_fair_to_small_scales():
    false, found = 0, 0
    for seed in range(40):
        activity = lagged(seed, 30, n=6, k=5, strength=0.55, n_times=50)
        activity.data[:, :2, 1:] = 0  # so their null lies far below the other edges'
        mask = surrogate_test(
            activity, n_surrogates=59, random_state=seed, fmin=8, fmax=16, faverage=True
        ).significant
        found += mask[0, 1, 0]
        false += mask.sum() > 2 * mask[0, 1, 0]
    values = dense(activity.roi_connect(fmin=8, fmax=16, faverage=True))
    assert values[0, 1] < values.max() and found >= 30 and false <= 5


def test_memory_does_not_grow_with_the_surrogates():
    activity, peaks = lagged(n=12, k=3), []
    for count in (200, 2000):
        tracemalloc.start()
        quick(activity, n_surrogates=count, fmax=30)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.05 * peaks[0]


@pytest.mark.parametrize("method", ["mim", "wpli", "aec", "pac_asb", "pac_ozkurt"])
def test_a_flat_region_is_not_tested(method):
    activity, options = example(method)
    activity.data[:, 2] = 0
    with pytest.warns(RuntimeWarning, match="flat"):
        result = quick(activity, method, 39, **options)
    assert np.isnan(dense(result.pvalue_corrected)[2]).all()
    assert result.significant[0, 1].all() and result.n_tests <= 2


def test_one_long_epoch_can_be_tested():
    series = shared_envelope().data[:, :, 0].swapaxes(0, 1).reshape(1, 3, -1)
    assert quick(mrc.ROIActivity(series, 100), "aec", **BAND).significant[0, 1, 0]
    series = modulated().data[:, :, 0].swapaxes(0, 1).reshape(1, 3, -1)
    result = quick(mrc.ROIActivity(series, 100), "pac_canolty", **PAC)
    assert result.settings["null"] == "shift" and result.significant[0, 1]


def test_wavelets_on_continuous_data():
    activity = continuous(lagged(n_epochs=1, n_times=8000).data[0, :, 0])
    for method in ("mim", "mim_debiased", "coh"):
        result = quick(activity, method, 39, mode="cwt_morlet", **BAND)
        assert np.argwhere(result.significant[..., 0]).tolist() == [[0, 1], [1, 0]]


def test_doubtful_tests_warn():
    with pytest.warns(RuntimeWarning, match="isolated edge cannot survive"):
        quick(lagged(), correction="fdr", **BAND)
    with pytest.warns(RuntimeWarning, match="nothing can be significant"):
        quick(lagged(), n_surrogates=9, **BAND)
    with pytest.warns(RuntimeWarning) as caught:
        quick(lagged(n_epochs=4), **BAND)
    assert any("8 arrangements" in str(each.message) for each in caught)
    series = np.random.default_rng(4).standard_normal((3, 2050))
    overlapping = np.array([series[:, k : k + 100] + k for k in range(0, 1950, 50)])
    with pytest.warns(RuntimeWarning, match="epochs overlap"):
        quick(mrc.ROIActivity(overlapping, 100), detrend="linear", **BAND)
    result = quick(modulated(), "pac_asb", null="shift", **PAC)
    assert result.settings["n_surrogates"] == 39


@pytest.mark.parametrize(
    "method, options, message",
    [
        ("aec", {"null": "reverse"}, "not valid for aec.*'shift'"),
        ("aec", {"null": "shuffle"}, "not valid"),
        ("coh", {"null": "reverse"}, "not valid"),
        ("mim", {"null": "shift"}, "not valid"),
        ("mim", {"null": "flip"}, "not valid"),
        ("pac_asb", PAC | {"null": "reverse"}, "not valid"),
        ("mim", {"null": "phase"}, "Unknown null"),
        ("pac_asb", {}, "f_phase"),
        ("pac_asb", PAC | {"fmin": 3}, "Unknown argument fmin"),
        (["mim", "trgc"], {}, "one method"),
        ("plvv", {}, "Unknown method"),
        ("mim", {"snippet": 20}, "snippet"),
        ("mim", {"aggregate": "after"}, "one set of signals"),
        ("mim", {"indices": ([0], [0])}, "nothing to test"),
        ("mim", {"n_surrogates": 0}, "n_surrogates"),
        ("mim", {"correction": "cluster"}, "Unknown correction"),
    ],
)
def test_bad_input_is_refused(method, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        surrogate_test(lagged(), method, **options)


@settings(max_examples=8, deadline=None)
@given(some.integers(0, 10**6), some.permutations(range(4)), some.integers(-12, 12))
def test_units_and_the_order_of_regions_change_nothing(seed, order, exponent):
    activity = lagged(seed, k=2, strength=0.3)
    other = mrc.ROIActivity(activity.data * 10.0**exponent, 100, names(4)).pick(order)
    one, two = (quick(each, fmin=8, fmax=10) for each in (activity, other))
    for name in ("pvalue", "pvalue_corrected"):
        wanted = dense(getattr(one, name))[np.ix_(order, order)]
        assert_allclose(dense(getattr(two, name)), wanted, atol=0.011)
    assert not (dense(one.pvalue_corrected) < dense(one.pvalue)).any()


def test_a_real_recording(eeglab_epochs):
    result = quick(eeglab_epochs, **BAND)
    assert result.n_tests == 2278 and 0 < result.significant.sum() < 2 * 2278


@pytest.mark.parametrize(
    "method, null",
    [("mim", "shuffle"), ("mim_debiased", "reverse")],
)
def test_the_maximum_is_fair_to_edges_with_few_degrees_of_freedom(method, null):
    # At one frequency, the null of two single components has one degree of freedom and
    # a long tail. Unless the exponent evens that out, these edges set the threshold.
    activity = lagged(n=14, k=4, n_epochs=100, n_times=16, strength=0)
    activity.data[:, 7:, 1:] = 0
    options = {"fmin": 10, "fmax": 15}
    request = Request.checked(surrogate_test, method, options)
    _, _, (estimator,) = observe(request, request.prepare(activity), [])
    draws = Draws(400, 0)
    blocks = [make() for make in null_blocks(null, estimator, draws)]
    values = np.hstack([np.vstack(list(each.surrogates(draws))) for each in blocks])
    sizes = _scoring(estimator, null).shaped(values[..., 0])
    in_tail = scipy.stats.zscore(sizes) > 2.5
    few = (estimator.pairs >= 7).all(axis=0)
    many = (estimator.pairs < 7).all(axis=0)
    assert in_tail[:, few].mean() < 1.5 * in_tail[:, many].mean() + 0.002
    assert in_tail[:, few].mean() < 0.02


def test_windows_beyond_the_memory_kept_give_the_same_test(monkeypatch):
    activity = lagged(strength=0.3, n_times=200)
    kept = quick(activity, window=1, **BAND).to_data_frame()
    monkeypatch.setattr(observation, "_MOST_BYTES_KEPT", 0)
    assert quick(activity, window=1, **BAND).to_data_frame().equals(kept)
