import json
from itertools import permutations

import numpy as np
import pytest
import scipy.stats
from group.cohorts import containers, symmetric
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_connectivity import SpectralConnectivity, envelope_correlation
from numpy.testing import assert_allclose

from mne_roicouple.group import pattern_similarity


def cohort(true, noise, n_subjects=12, n=12, n_freqs=2, seed=0):
    x, y = symmetric(seed, 2, n, n_freqs)
    a, b = noise * symmetric(seed + 1, 2 * n_subjects, n, n_freqs).reshape(
        2, n_subjects, n, n, n_freqs
    )
    return a + x, b + true * x + np.sqrt(1 - true**2) * y


def test_equals_the_papers_formulas():
    a, b = cohort(0.6, 0.5, n_subjects=7)
    found = pattern_similarity(containers(a), containers(b))
    x, y = (np.delete(each[:, 3, :, 1], 3, axis=1) for each in (a, b))

    def mean(p, q, subjects):
        r = [np.corrcoef(p[i], q[j])[0, 1] for i, j in permutations(subjects, 2)]
        return np.tanh(np.mean(np.arctanh(r)))

    def corrected(who):
        return mean(x, y, who) / np.sqrt(mean(x, x, who) * mean(y, y, who))

    everyone = set(range(7))
    assert_allclose(found.raw[3, 1], mean(x, y, everyone))
    assert_allclose(found.reliability_a[3, 1], mean(x, x, everyone))
    assert_allclose(found.reliability_b[3, 1], mean(y, y, everyone))
    assert_allclose(found.corrected[3, 1], corrected(everyone))
    pseudo = [7 * corrected(everyone) - 6 * corrected(everyone - {k}) for k in range(7)]
    for pvalue, level, side in (
        (found.pvalue_zero, 0, "greater"),
        (found.pvalue_one, 1, "less"),
    ):
        test = scipy.stats.ttest_1samp(pseudo, level, alternative=side)
        assert_allclose(pvalue[3, 1], test.pvalue, rtol=1e-6)
    adjusted = scipy.stats.false_discovery_control(found.pvalue_one[3])
    assert_allclose(found.pvalue_one_fdr[3], adjusted)
    row = found.to_data_frame().query("seed == 'r3' and freq == 11")
    assert row["corrected"].item() == found.corrected[3, 1]


@pytest.mark.parametrize("true", [0.3, 0.6, 1.0])
@pytest.mark.parametrize("noise", [0.5, 1, 2])
def test_recovers_the_true_correlation(true, noise):
    a, b = cohort(true, noise, n_subjects=40, n=46, n_freqs=3)
    found = pattern_similarity(containers(a), containers(b))
    assert abs(np.nanmean(found.corrected) - true) < 0.06
    assert abs(found.raw.mean() - true / (1 + noise**2)) < 0.05


def test_noise_shared_within_subjects_is_no_similarity():
    a, b = cohort(0, 0, n_subjects=20, n=30)
    noise = symmetric(5, 20, 30, 2)
    found = pattern_similarity(containers(a + noise), containers(b + noise))
    assert abs(found.corrected.mean()) < 0.08
    assert (found.pvalue_one_fdr < 0.05).all()


def test_unreliable_patterns_are_left_out():
    a, b = cohort(1, 0.5, n=20)
    b[..., 1] = symmetric(9, 12, 20, 1)[..., 0]
    found = pattern_similarity(containers(a), containers(b))
    assert found.reliable[:, 0].all() and not found.reliable[:, 1].any()
    assert np.isnan(found.corrected[:, 1]).all() and np.isfinite(found.raw).all()
    assert np.isnan(found.pvalue_one_fdr[:, 1]).all()
    with pytest.warns(RuntimeWarning, match="No pattern is reliable"):
        pattern_similarity(containers(a[..., 1:]), containers(b[..., 1:]))


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 1000))
def test_order_scale_and_offset_do_not_matter(seed):
    rng, (a, b) = np.random.default_rng(seed), cohort(0.5, 0.4, 6, seed=seed)
    found = pattern_similarity(containers(a), containers(b))
    order, (scale, offset) = rng.permutation(6), rng.uniform(0.1, 9, (2, 6, 1, 1, 1))
    other = pattern_similarity(
        containers(b[order]), containers(scale * a[order] + offset)
    )
    assert_allclose(other.corrected, found.corrected, atol=1e-9)


def test_a_lower_triangle_from_elsewhere_gives_the_same():
    a, b = cohort(0.6, 0.5)
    lower = a * np.tri(12, k=-1)[..., None]
    halves = [
        SpectralConnectivity(x.reshape(144, 2), [10, 11], 12, c.names, None, "wpli")
        for x, c in zip(lower, containers(a))
    ]
    expected = pattern_similarity(containers(a), containers(b)).corrected
    assert_allclose(pattern_similarity(halves, containers(b)).corrected, expected)


def test_envelope_correlations_of_mne_connectivity():
    rng = np.random.default_rng(0)
    gains = np.exp(rng.standard_normal((6, 3, 2, 300)))[:, :, np.arange(8) % 2]
    signals = gains * (rng.standard_normal((6, 3, 8, 300, 2)) @ [1, 1j])
    results = [envelope_correlation(epochs, log=True) for epochs in signals]
    means = np.array([each.get_data("dense").mean(axis=0) for each in results])
    found = pattern_similarity(results, results)
    expected = pattern_similarity(containers(means), containers(means))
    assert_allclose(found.raw, expected.raw)
    assert_allclose(found.corrected, 1)


def test_bad_input():
    x, y = cohort(1, 1, 6)
    a, b = containers(x), containers(y)
    x[4, 2, 5, 1] = x[4, 5, 2, 1] = np.nan
    renamed = containers(y, names=list("abcdefghijkl"))
    moved = containers(y, freqs=[10, 12])
    for first, second, message in (
        (a[:3], b[:3], "Too few subjects"),
        (a, b[:5], "6 subjects and b holds 5"),
        (containers(x), b, r"Subject 4 \(a\[4\]\).*r2 and r5 at 11 Hz"),
        (a, b[:2] + renamed[2:], r"b\[2\] have different regions"),
        (a, b[:5] + moved[5:], r"b\[5\] have different frequencies"),
        (a, moved, "a and b have different frequencies"),
        (containers(y[:, :4, :4]), containers(y[:, :4, :4]), "at least 4 targets"),
    ):
        with pytest.raises(ValueError, match=message):
            pattern_similarity(first, second)


def test_ranks_see_through_a_curved_relation():
    a, b = cohort(1.0, 0.2, n=20)
    bent = containers(a), containers(np.exp(3 * b))
    ranked = pattern_similarity(*bent, correlation="spearman")
    straight = pattern_similarity(containers(a), containers(b), correlation="spearman")
    assert_allclose(ranked.corrected, straight.corrected)
    assert_allclose(ranked.corrected, 1, atol=0.03)
    assert np.nanmean(pattern_similarity(*bent).corrected) < 0.85


def test_short_edges_agree_and_long_ones_differ():
    angles = 2 * np.pi * np.arange(41) / 41
    points = 0.07 * np.array([np.cos(angles), np.sin(angles), 0 * angles]).T
    lengths = np.linalg.norm(points[:, None] - points, axis=-1)
    a, same = cohort(1.0, 0.3, n=41)
    _, unrelated = cohort(0.0, 0.3, n=41)
    results = containers(a)
    others = containers(np.where(lengths[..., None] < 0.1, same, unrelated))
    with pytest.raises(ValueError, match="where their regions lie"):
        pattern_similarity(results, others, length_quantiles=(0, 0.25))
    centres = dict(zip(results[0].names, points.tolist()))
    for con in results:
        con.attrs["roicouple"] = json.dumps({"anatomy": {"centres": centres}})
    near, far = (
        pattern_similarity(results, others, length_quantiles=quantiles)
        for quantiles in ((0, 0.4), (0.6, 1))
    )
    assert near.settings["lengths"][1] < 0.1 < far.settings["lengths"][0]
    assert_allclose([near.corrected.mean(), far.corrected.mean()], [1, 0], atol=0.1)
    with pytest.raises(ValueError, match="between 0 and 1"):
        pattern_similarity(results, others, length_quantiles=(75, 100))
