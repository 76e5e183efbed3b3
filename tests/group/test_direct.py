import numpy as np
import pytest
import scipy.stats
from group.cohorts import containers, symmetric
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_roicouple import read_result
from mne_roicouple.group import CouplingPCA, compare_edges, pattern_similarity

UPPER = np.triu_indices(20, 1)


def test_edges_and_signs():
    dense = symmetric(0, 34, 20, 3)
    dense[:17, :, :, 1] -= 0.3
    dense[:17, [2, 5], [5, 2], 2] += 3
    cohort = containers(dense)
    found = compare_edges(cohort[:17], cohort[17:], n_permutations=999, random_state=0)
    values = dense[:, *UPPER]
    u, p = scipy.stats.mannwhitneyu(values[:17], values[17:], method="exact")
    assert_allclose(found.edges.pvalue.get_data("dense")[UPPER], p)
    within = scipy.stats.false_discovery_control(p, axis=0)
    assert_allclose(found.edges.pvalue_corrected.get_data("dense")[UPPER], within)
    assert found.edges.significant[2, 5, 2]
    up, down = (((p <= 0.05) & (way * (u - 144.5) > 0)).sum(0) for way in (1, -1))
    signs = found.signs
    assert_allclose(signs[["increased", "decreased"]].T, [up / 190, down / 190])
    assert (signs["pvalue_corrected"] <= 0.05).tolist() == [False, True, False]
    expected = scipy.stats.binomtest(int(up[0]), int(up[0] + down[0])).pvalue
    assert_allclose(signs["pvalue_binomial"][0], expected)


def test_only_the_permutation_test_survives_overall_differences_of_subjects():
    offsets = np.random.default_rng(1).standard_normal((20, 1, 1, 100))
    cohort = containers(symmetric(0, 20, 20, 100) + 0.5 * offsets)
    signs = compare_edges(
        cohort[:10], cohort[10:], n_permutations=199, random_state=0
    ).signs
    assert (signs["pvalue"] <= 0.05).mean() <= 0.1
    assert (signs["pvalue_binomial"] <= 0.05).mean() > 0.2


def test_bad_input():
    dense = symmetric(0, 10, 6, 1)
    cohort = containers(dense)
    with pytest.raises(ValueError, match="2 patients and 8 controls"):
        compare_edges(cohort[:2], cohort[2:])
    with pytest.raises(ValueError, match="the controls have different frequencies"):
        compare_edges(cohort[:5], containers(dense[5:], freqs=[8]))
    flows = containers(dense * np.sign(np.arange(6) - np.arange(6)[:, None])[..., None])
    with pytest.raises(ValueError, match="signs cannot be counted"):
        compare_edges(flows[:5], flows[5:])
    dense[7] = np.nan
    with pytest.raises(ValueError, match=r"controls\[2\]"):
        compare_edges(cohort[:5], containers(dense[5:]))


def test_saved_and_drawn(tmp_path):
    dense = symmetric(0, 16, 10, 2)
    dense[:8, :, :, 1] -= 1
    cohort = containers(dense)
    found = compare_edges(cohort[:8], cohort[8:], n_permutations=199, random_state=0)
    found.save(tmp_path / "comparison.h5")
    read = read_result(tmp_path / "comparison.h5")
    assert_frame_equal(read.signs, found.signs)
    assert_frame_equal(read.to_data_frame(), found.edges.to_data_frame())
    assert read.settings["n_patients"] == 8
    axes = read.plot(show=False).axes[0]
    heights = [bar.get_height() / 100 for bar in axes.patches]
    assert_allclose(heights, [*found.signs.increased, *-found.signs.decreased])
    (star,) = axes.collections[0].get_offsets()
    assert star[0] == 1 and star[1] < 0


def test_regions_are_matched_by_name():
    dense = symmetric(0, 12, 6, 2) + 2 * symmetric(1, 1, 6, 2)
    a = containers(dense[:6])
    b = containers(dense[6:])
    order = [3, 0, 5, 1, 4, 2]
    names = [f"r{k}" for k in order]
    shuffled = containers(dense[6:, order][:, :, order], names=names)
    for analysis in (compare_edges, pattern_similarity):
        assert_frame_equal(
            analysis(a, shuffled).to_data_frame(), analysis(a, b).to_data_frame()
        )
    pca = CouplingPCA(3).fit(a)
    assert_allclose(pca.transform(shuffled), pca.transform(b))
