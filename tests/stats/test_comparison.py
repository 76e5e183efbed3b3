import mne
import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as some
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose, assert_array_equal
from stats_helpers import cohort, container, dense, lagged

import mne_roicouple as mrc
from mne_roicouple.stats import compare

UPPER = np.triu_indices(6, 1)
quiet = pytest.mark.filterwarnings("ignore:With .* the smallest p-value")


@quiet
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    "options, oracle",
    [
        ({}, lambda a, b, **k: scipy.stats.ttest_ind(a, b, equal_var=False, **k)),
        ({"equal_var": True}, scipy.stats.ttest_ind),
        ({"paired": True}, scipy.stats.ttest_rel),
        ({"paired": True, "test": "wilcoxon"}, scipy.stats.wilcoxon),
        (
            {"test": "mannwhitney"},
            lambda a, b, **k: scipy.stats.mannwhitneyu(a, b, method="exact", **k),
        ),
    ],
)
def test_pvalues_are_scipys_also_with_missing_values(options, oracle, alternative):
    rng = np.random.default_rng(0)
    _, x = cohort(rng, 9, effects=[((0, 1), 2)])
    b, y = cohort(rng, 9 if options.get("paired") else 13)
    x[2, 0, 3] = x[2, 3, 0] = np.nan
    a = [container(each, "score") for each in x]
    result = compare(a, b, alternative=alternative, **options)
    wanted = oracle(
        x[:, *UPPER], y[:, *UPPER], alternative=alternative, nan_policy="omit"
    )
    assert_allclose(dense(result.pvalue)[UPPER], wanted.pvalue, rtol=1e-9)
    if "test" not in options:
        assert_allclose(dense(result.statistic)[UPPER], wanted.statistic)
    adjusted = mne.stats.fdr_correction(wanted.pvalue)[1]
    assert_allclose(dense(result.pvalue_corrected)[UPPER], adjusted, rtol=1e-9)
    assert np.isnan(dense(result.pvalue)[range(6), range(6)]).all()


@quiet
def test_tied_ranks_take_the_normal_approximation():
    x = np.random.default_rng(1).integers(-3, 5, (2, 20, 6, 6, 1)).astype(float)
    a, b = ([container(each, "score") for each in side] for side in x)
    options = {"method": "asymptotic"}
    wanted = scipy.stats.wilcoxon(x[0], **options).pvalue
    assert_allclose(dense(compare(a, test="wilcoxon").pvalue)[UPPER], wanted[UPPER])
    wanted = scipy.stats.mannwhitneyu(*x, use_continuity=False, **options)
    result = compare(a, b, test="mannwhitney")
    assert_allclose(dense(result.pvalue)[UPPER], wanted.pvalue[UPPER])
    biserial = 2 * wanted.statistic[0, 1, 0] / 400 - 1
    assert result.to_data_frame()["effect_size"][0] == pytest.approx(biserial)


@pytest.mark.parametrize("paired", [True, False])
def test_all_permutations_give_scipys_exact_pvalues(paired):
    rng = np.random.default_rng(2)
    (a, x), (b, y) = (
        cohort(rng, 7, effects=[((0, 1), 3)]),
        cohort(rng, 7 - (not paired)),
    )
    x, y = x[:, *UPPER].reshape(7, -1), y[:, *UPPER].reshape(len(b), -1)

    def size(x, y, axis):
        if paired:
            return np.abs(scipy.stats.ttest_rel(x, y, axis=axis).statistic)
        return np.abs(scipy.stats.ttest_ind(x, y, axis=axis, equal_var=False).statistic)

    kind = "samples" if paired else "independent"
    wanted = scipy.stats.permutation_test(
        (x, y), size, permutation_type=kind, alternative="greater", axis=0
    )
    result = compare(a, b, paired=paired, test="permutation", correction="max")
    assert_allclose(dense(result.pvalue)[UPPER].ravel(), wanted.pvalue)
    maxima = wanted.null_distribution.max(axis=1)
    family = (maxima[:, None] >= wanted.statistic * (1 - 1e-9)).mean(axis=0)
    assert_allclose(dense(result.pvalue_corrected)[UPPER].ravel(), family)


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("correction", ["fdr", "max"])
def test_one_planted_edge_is_named_once(paired, correction):
    rng = np.random.default_rng(3)
    a, x = cohort(rng, 12, 20, 1, effects=[((3, 7), 4)])
    b, y = cohort(rng, 12, 20, 1)
    result = compare(a, b, paired=paired, correction=correction, random_state=0)
    table = result.to_data_frame(significant=True)
    assert table[["seed", "target"]].values.tolist() == [["r3", "r7"]]
    assert result.n_tests == len(result.to_data_frame()) == 190
    assert np.argwhere(result.significant).tolist() == [[3, 7, 0], [7, 3, 0]]
    x, y = x[:, 3, 7, 0], y[:, 3, 7, 0]
    spread = (x - y).var(ddof=1) if paired else (x.var(ddof=1) + y.var(ddof=1)) / 2
    assert table["effect"][0] == pytest.approx(x.mean() - y.mean())
    assert table["effect_size"][0] == pytest.approx((x - y).mean() / spread**0.5)
    assert "r3" in str(result) and "1 of 190" in repr(result)


def test_antisymmetric_edges_count_once_and_point_from_the_sender():
    a, _ = cohort(
        np.random.default_rng(4), 12, sign=-1, effects=[((1, 4), -3)], method="trgc"
    )
    result = compare(a)
    assert result.n_tests == 30
    assert_array_equal(dense(result.statistic), -dense(result.statistic).swapaxes(0, 1))
    assert_array_equal(dense(result.pvalue), dense(result.pvalue).swapaxes(0, 1))
    top = result.to_data_frame(significant=True).iloc[0]
    assert (top.seed, top.target) == ("r4", "r1") and top.statistic > 0 < top.effect
    with pytest.raises(ValueError, match="needs directions"):
        compare(a, alternative="greater")


def test_directed_edges_are_separate_tests():
    a, _ = cohort(
        np.random.default_rng(5), 12, n_freqs=1, sign=0, effects=[((4, 1), 3)]
    )
    result = compare(a)
    assert result.n_tests == 30
    assert np.argwhere(result.significant).tolist() == [[4, 1, 0]]
    assert compare(a, diagonal=True).n_tests == 36


def test_clusters_find_a_weak_network():
    rng = np.random.default_rng(6)
    effects = [((0, k, slice(2, 5)), 1.1) for k in range(1, 7)]
    a, _ = cohort(rng, 12, 12, 8, effects=effects)
    result = compare(a, correction="cluster", n_permutations=299, random_state=0)
    table = result.to_data_frame(significant=True)
    planted = (table.seed == "r0") & table.freq.between(10, 12)
    assert planted.sum() >= 12 and planted.mean() > 0.8
    assert set(table.cluster) == {1} and table.pvalue_corrected.max() < 0.01


def test_clusters_of_power_are_mnes():
    rng = np.random.default_rng(7)
    x = rng.standard_normal((9, 1, 30)) + 1.2 * (np.abs(np.arange(30) - 12) < 4)
    powers = [mrc.ROIPower(each, np.arange(1.0, 31), ["r0"]) for each in x]
    result = compare(powers, correction="cluster", cluster_alpha=0.05)
    _, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        x[:, 0], scipy.stats.t(8).isf(0.025), 1024, verbose="error"
    )
    assert len(clusters) > 1
    for cluster, pvalue in zip(clusters, pvalues):
        assert_allclose(result.pvalue_corrected.data[0][cluster], pvalue, atol=1 / 256)
    assert result.significant.shape == (1, 30)
    assert list(result.to_data_frame())[:2] == ["region", "freq"]


def test_results_of_mne_connectivity_are_symmetric():
    results = [
        spectral_connectivity_epochs(
            lagged(seed, strength=seed % 2).data[:, :, 0],
            method="wpli",
            sfreq=100,
            mode="fourier",
            fmin=8,
            fmax=13,
            faverage=True,
            verbose="error",
        )
        for seed in range(12)
    ]
    result = compare(results[1::2], results[::2])
    assert result.n_tests == 6 and result.significant[0, 1, 0]


def test_unequal_epoch_counts_warn_unless_debiased():
    def results(method, n_epochs):
        return [
            lagged(seed, n_epochs).roi_connect(method, fmin=8, fmax=9)
            for seed in range(n_epochs, n_epochs + 3)
        ]

    with pytest.warns(RuntimeWarning, match="30 to 60.*mim_debiased"):
        compare(results("mim", 30), results("mim", 60))
    with pytest.warns(RuntimeWarning, match="never negative"):
        compare(results("mim", 30))
    fair = compare(results("mim_debiased", 30), results("mim_debiased", 60))
    assert not fair.settings["notes"]


def test_snippets_are_averaged_or_serve_as_observations():
    options = {"fmin": 8, "fmax": 9, "snippet": 30}
    activities = [lagged(seed, 90) for seed in range(3)]
    apart, averaged = (
        [
            each.roi_connect("trgc", average_snippets=flag, **options)
            for each in activities
        ]
        for flag in (False, True)
    )
    assert_allclose(dense(compare(apart).statistic), dense(compare(averaged).statistic))
    assert compare(apart[0]).settings["n_observations"] == [3]


@pytest.mark.parametrize(
    "change, message",
    [
        ({"names": list("abcdef")}, r"a\[0\] and b\[0\] have different regions"),
        ({"freqs": [8.0, 10.0]}, "different frequencies"),
        ({"method": "wpli"}, "different methods"),
    ],
)
def test_different_results_are_refused(change, message):
    rng = np.random.default_rng(8)
    with pytest.raises(ValueError, match=message):
        compare(cohort(rng, 3)[0], cohort(rng, 3, **change)[0])


def test_bands_with_the_same_centre_are_refused():
    a, b = (
        [lagged(s).roi_connect(fmin=low, fmax=21 - low, faverage=True) for s in (0, 1)]
        for low in (8, 9)
    )
    with pytest.raises(ValueError, match="frequencies in their bands"):
        compare(a, b)


def test_bad_designs_name_the_fix():
    a, _ = cohort(np.random.default_rng(9), 8)
    for arguments, options, message in [
        ((a[:1],), {}, "surrogate_test"),
        ((a, a[:3]), {"paired": True}, "equally long"),
        ((a, a), {"paired": True}, "nothing to test"),
        ((a,), {"paired": True}, "Pass b"),
        ((a, a), {"test": "wilcoxon"}, "mannwhitney"),
        ((a,), {"test": "mannwhitney"}, "wilcoxon"),
        ((a,), {"alpha": 5}, "between 0 and 1"),
        ((a,), {"correction": "holm"}, "Unknown correction"),
        (([],), {}, "empty"),
        ((lagged(), lagged()), {}, "compare_conditions"),
        (([lagged(s).roi_connect("cohy") for s in (0, 1)],), {}, "complex"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            compare(*arguments, **options)
    with pytest.warns(RuntimeWarning, match="isolated edge cannot survive"):
        compare(a, test="wilcoxon")
    with pytest.warns(RuntimeWarning, match="nothing can be significant"):
        compare(a[:4], correction="max")


@settings(max_examples=15, deadline=None)
@given(some.integers(0, 10**6), some.integers(-30, 30), some.booleans())
def test_swapping_and_scaling_keep_the_pvalues(seed, exponent, paired):
    rng = np.random.default_rng(seed)
    (a, x), (b, y) = cohort(rng, 5), cohort(rng, 5)
    c, d = ([container(10.0**exponent * v, "score") for v in z] for z in (y, x))
    one, two = compare(a, b, paired=paired), compare(c, d, paired=paired)
    assert_allclose(dense(one.pvalue), dense(two.pvalue), rtol=1e-7)
    assert_allclose(dense(one.statistic), -dense(two.statistic), rtol=1e-7)
