from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_roicouple import Comodulogram, read_result
from mne_roicouple.waveform import cluster_test


def maps(seed, n=10, effect=0.0, method="aac"):
    """Return z-scores of four regions; the first two are coupled in one patch."""
    scores = np.random.default_rng(seed).normal(size=(n, 4, 8, 12))
    scores[:, :2, 2:5, 6:9] += effect
    scores[:, :, 6:, :2] = np.nan
    axes, own = (
        (np.arange(8.0) + 6, np.arange(12.0) + 14),
        np.tile(np.arange(4), (2, 1)),
    )
    centres = {"centres": {name: [k, 0, 0] for k, name in enumerate("abcd")}}
    return [
        Comodulogram(z / 10, list("abcd"), *axes, method, own, {"anatomy": centres}, z)
        for z in scores
    ]


def test_clusters_equal_mne():
    subjects = [one.pick("a").crop((6, 11)) for one in maps(0, 8, effect=1.2)]
    test = cluster_test(subjects)
    scores = np.array([one.zscore[0] for one in subjects])
    t, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        scores, 2.997952, "all", tail=1, out_type="mask", verbose="error"
    )
    assert_allclose(test.statistic[0], t)
    assert len(clusters) == test.clusters.max() > 0
    for mask, pvalue in zip(clusters, pvalues):
        assert_allclose(test.pvalue[0][mask], pvalue, atol=1.01 / 256)


@pytest.mark.parametrize("method", ["aac", "bicoherence"])
def test_patch_is_found_in_its_regions(method):
    test = cluster_test(maps(0, effect=2, method=method), average=None, random_state=0)
    assert_array_equal(test.significant.any(axis=(1, 2)), [1, 1, 0, 0])
    assert np.isnan(test.pvalue[:, 6:, :2]).all()
    table = test.to_data_frame().query("pvalue <= 0.05")
    assert set(table.region) == {"a", "b"}
    assert table.f_phase.between(8, 10).all() and table.f_amp.between(20, 22).all()


def test_clusters_over_regions():
    subjects = maps(0, effect=4)
    joined = cluster_test(subjects, average="frequencies", random_state=0)
    assert_array_equal(joined.clusters.ravel(), [1, 1, 0, 0])
    apart = cluster_test(subjects, average="frequencies", adjacency=np.eye(4))
    assert sorted(apart.clusters.ravel()) == [0, 0, 1, 2]


def test_threshold_is_another_name_for_cluster_alpha():
    subjects = maps(0, 6, effect=1)
    loose = cluster_test(subjects, cluster_alpha=0.2)
    assert_array_equal(loose.clusters, cluster_test(subjects, threshold=0.2).clusters)
    assert (loose.clusters > 0).sum() > (cluster_test(subjects).clusters > 0).sum()
    assert loose.settings["cluster_alpha"] == 0.2


def test_saved_and_drawn(tmp_path):
    test = cluster_test([one.pick(list("dcba")) for one in maps(0, 8, 3)], average=None)
    test.save(tmp_path / "test.h5")
    read = read_result(tmp_path / "test.h5")
    assert read.to_data_frame().equals(test.to_data_frame())
    axes = read.plot(show=False).axes[0]
    region = read.to_data_frame().region[0]
    assert f"aac, {region}" in axes.get_title()
    cells = np.argwhere(test.significant[test.mean.names.index(region)])
    assert len(cells) >= 9
    assert_array_equal(axes.collections[0].get_offsets(), cells)


def test_no_cluster_in_noise():
    tests = [cluster_test(maps(k, 7), random_state=k) for k in range(20)]
    assert sum(test.significant.any() for test in tests) <= 3
    assert tests[0].mean.names == ["mean"]
    below = [replace(one, zscore=one.zscore - 9) for one in maps(0)]
    assert cluster_test(below, n_permutations=50).to_data_frame().empty


def test_bad_input():
    subjects = maps(0)
    with pytest.raises(ValueError, match="different frequencies"):
        cluster_test([*subjects, subjects[0].crop(8)])
    with pytest.raises(ValueError, match="one method"):
        cluster_test(subjects + maps(0, method="ppc"))
    with pytest.raises(ValueError, match="adjacency="):
        cluster_test([replace(s, settings={}) for s in subjects], average="frequencies")
    with pytest.warns(RuntimeWarning, match="nothing can be significant"):
        cluster_test(subjects[:4])
