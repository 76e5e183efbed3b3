import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm
from network_helpers import container
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.stats import correlate


def results_of(edges, method="mim"):
    """Label values of the shape (n_subjects, n_edges)."""
    n_rois = round((1 + np.sqrt(1 + 8 * edges.shape[1])) / 2)
    matrices = np.zeros((len(edges), n_rois, n_rois))
    matrices[:, *np.triu_indices(n_rois, 1)] = edges
    sign = -1 if method == "trgc" else 1
    return [container(each + sign * each.T, method) for each in matrices]


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_values_are_scipys_also_with_gaps(method):
    rng = np.random.default_rng(0)
    edges = rng.normal(size=(30, 6))
    score = edges[:, 0] + 2 * rng.normal(size=30)
    edges[[3, 7], 1] = np.nan
    table = correlate(
        results_of(edges), score, method=method, random_state=0
    ).to_data_frame()
    peer = getattr(scipy.stats, f"{method}r")
    expected = np.array([peer(x[x == x], score[x == x])[:2] for x in edges.T])
    assert_allclose(table["statistic"], expected[:, 0])
    assert_allclose(table["pvalue"], expected[:, 1], atol=0.02)
    assert table["n"].tolist() == [30, 28, 30, 30, 30, 30]


def test_covariates_give_the_regressions_slope():
    rng = np.random.default_rng(0)
    edges = rng.normal(size=(30, 3))
    people = pd.DataFrame(
        {"age": 1e6 * rng.normal(size=30), "site": list("abc") * 10},
        index=np.arange(30)[::-1],
    )
    score = people["age"] / 1e6 + rng.normal(size=30)
    test = correlate(results_of(edges), score, covariates=people, n_permutations=99)
    design = sm.add_constant(
        np.c_[score, pd.get_dummies(people, drop_first=True)] * 1.0
    )
    fit = sm.OLS(edges[:, 2], design.astype(float)).fit()
    row = test.to_data_frame().iloc[2]
    assert_allclose(row["effect"], fit.params[1])
    t = fit.tvalues[1]
    assert_allclose(row["statistic"], t / np.sqrt(t**2 + fit.df_resid))
    as_dict = correlate(results_of(edges), score, covariates=dict(people))
    assert_allclose(as_dict.columns["statistic"], test.columns["statistic"])


def test_partial_spearman_is_that_of_the_ranks_also_with_ties():
    rng = np.random.default_rng(0)
    edges = rng.normal(size=(30, 3))
    age = rng.normal(size=30)
    score = np.round(age + rng.normal(size=30))
    test = correlate(
        results_of(edges), score, covariates=age, method="spearman", n_permutations=99
    )
    precision = np.linalg.inv(scipy.stats.spearmanr(np.c_[edges[:, 0], score, age])[0])
    expected = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    assert_allclose(test.columns["statistic"][0], expected)


def test_the_level_holds_with_a_covariate_that_goes_with_the_score():
    rng = np.random.default_rng(0)
    shares = []
    for _ in range(5):
        age = rng.normal(size=24)
        score = age + 0.7 * rng.normal(size=24)
        results = results_of(age[:, None] + rng.exponential(size=(24, 780)))
        options = {"correction": None, "n_permutations": 199, "random_state": rng}
        tests = (
            correlate(results, score, covariates=c, **options) for c in (age, None)
        )
        shares.append([np.mean(test.columns["pvalue"] <= 0.05) for test in tests])
    controlled, confounded = np.mean(shares, axis=0)
    assert 0.04 < controlled < 0.06
    assert confounded > 0.5


@pytest.mark.parametrize(("correction", "n_edges"), [("max", 2278), ("fdr", 630)])
def test_one_planted_edge_is_found(correction, n_edges, tmp_path):
    rng = np.random.default_rng(0)
    edges = rng.normal(size=(24, n_edges))
    score = rng.normal(size=24)
    edges[:, 0] -= 2 * score
    results = results_of(edges, "trgc")
    test = correlate(results, score, correction=correction, random_state=0)
    test.save(tmp_path / "test.h5")
    found = mrc.read_result(tmp_path / "test.h5").to_data_frame(significant=True)
    assert found[["seed", "target"]].to_numpy().tolist() == [["r1", "r0"]]
    assert test.statistic.get_data("dense")[0, 1, 0] == -found["statistic"][0] < 0


def test_clusters_and_regions():
    rng = np.random.default_rng(0)
    score = rng.normal(size=20)
    edges = rng.normal(size=(20, 45))
    edges[:, :9] += score[:, None]  # all edges of the first region
    options = {"alternative": "greater", "n_permutations": 199, "random_state": 0}
    test = correlate(results_of(edges), score, correction="cluster", **options)
    assert test.significant[0].sum() >= 7
    strengths = [mrc.network.strength(con) for con in results_of(edges)]
    found = correlate(strengths, score, **options).to_data_frame(significant=True)
    assert found["region"][0] == "r0"


@pytest.mark.parametrize(
    ("n", "score", "covariates", "cause"),
    [
        (6, [1, 2, 3], None, "3 entries, and there are 6 subjects"),
        (6, [1, 2, None, 4, "n/a", 6], None, r"position\(s\) 2 \(None\), 4 \(n/a\)"),
        (6, range(6), {"sex": [*"fmfmf", None]}, "'sex' is missing .* 5"),
        (6, range(6), {"age": [30, 31, 32, "?", 34, 35]}, "'age' is missing .* 3"),
        (6, range(6), np.ones((2, 6)), "covariates has 2 entries"),
        (6, [1] * 6, None, "same for all"),
        (6, range(6), 3 * np.arange(6), "explain the score"),
        (6, "rt", None, "metadata hold no columns"),
        (3, range(3), None, "at least 4 subjects"),
    ],
)
def test_bad_scores_are_refused(n, score, covariates, cause):
    results = results_of(np.random.default_rng(0).normal(size=(n, 3)))
    with pytest.raises(ValueError, match=cause):
        correlate(results, score, covariates=covariates)
