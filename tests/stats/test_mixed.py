import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from stats_helpers import cohort, container, dense, lagged

from mne_roicouple.stats import mixed_model

formula_api = pytest.importorskip("statsmodels.formula.api")
UPPER = np.triu_indices(3, 1)


def study(seed=0, n_subjects=6, n_snippets=3, scale=1.0):
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(n_subjects), 2 * n_snippets)
    table = pd.DataFrame(
        {
            "subject": [f"s{k}" for k in subject],
            "condition": np.tile(np.repeat(["rest", "walk"], n_snippets), n_subjects),
            "patient": subject % 2,
        }
    )
    values = cohort(rng, len(table), 3, 1)[1]
    values += 2 * cohort(rng, n_subjects, 3, 1)[1][subject]
    values[:, [0, 1], [1, 0], 0] += (
        2.0 * (table.condition == "walk").to_numpy()[:, None]
    )
    return [container(scale * each, "score") for each in values], table, values


def test_unbalanced_fits_are_statsmodels_at_any_scale():
    results, table, values = study(scale=1e-9)
    options = {"groups": "subject", "term": "condition", "small_sample": False}
    result = mixed_model(results[2:], table[2:], "mim ~ condition + patient", **options)
    data = table.assign(y=values[:, 0, 1, 0])[2:]
    fit = formula_api.mixedlm("y ~ condition + patient", data, groups="subject").fit()
    name = "condition[T.walk]"
    assert dense(result.effect)[0, 1, 0] == pytest.approx(1e-9 * fit.params[name], 1e-3)
    assert dense(result.statistic)[0, 1, 0] == pytest.approx(fit.tvalues[name], 1e-2)
    assert np.argwhere(result.significant).tolist() == [[0, 1, 0], [1, 0, 0]]


def test_balanced_designs_give_the_classical_tests():
    results, table, values = study(1, n_snippets=1)
    edges = values[:, *UPPER, 0]
    within = mixed_model(
        results, table, "~ C(condition)", groups="subject", term="condition"
    )
    wanted = scipy.stats.ttest_rel(edges[1::2], edges[::2]).pvalue
    assert_allclose(dense(within.pvalue)[*UPPER, 0], wanted, rtol=0.01)
    between = mixed_model(
        results, table, "~ patient + condition", groups="subject", term="patient"
    )
    means = edges.reshape(6, 2, 3).mean(axis=1)
    wanted = scipy.stats.ttest_ind(means[1::2], means[::2]).pvalue
    assert_allclose(dense(between.pvalue)[*UPPER, 0], wanted, rtol=0.01)


def test_each_edge_is_fitted_to_the_observations_that_it_has():
    _, table, values = study(3)
    gaps = [0, 1, 2, 3, 4, 5, 8]  # a whole subject, and one more snippet
    values[np.ix_(gaps, [0, 1], [0, 1])] = np.nan
    values[:, [1, 2], [2, 1]] = np.nan
    results = [container(each, "score") for each in values]
    options = {"formula": "~ condition", "groups": "subject", "term": "condition"}
    with pytest.warns(RuntimeWarning, match="1 of 3 models could not be fitted"):
        found = mixed_model(results, table, **options).to_data_frame()
    assert found.n.tolist() == [29, 36] and found.df.tolist() == [23, 29]
    for row, target in zip(found.itertuples(), (1, 2)):
        data = table.assign(y=values[:, 0, target, 0]).dropna()
        fit = formula_api.mixedlm("y ~ condition", data, groups="subject").fit()
        assert row.effect == pytest.approx(fit.params["condition[T.walk]"], 1e-4)
        assert row.statistic == pytest.approx(fit.tvalues["condition[T.walk]"], 1e-3)


def test_a_random_slope_is_judged_between_subjects():
    results, table, _ = study(2)
    options = {"groups": "subject", "term": "condition[T.walk]"}
    slope = mixed_model(
        results, table, "~ condition", re_formula="~ condition", **options
    )
    assert set(slope.to_data_frame().df) == {5}
    assert set(
        mixed_model(results, table, "~ condition", **options).to_data_frame().df
    ) == {29}


def test_snippets_share_their_results_row():
    options = {"fmin": 8, "fmax": 13, "faverage": True, "average_snippets": False}
    results = [
        lagged(k, 60 + 30 * (k == 0), 3, strength=k % 2).roi_connect(
            snippet=30, **options
        )
        for k in range(8)
    ]
    table = pd.DataFrame({"subject": np.arange(8) // 2, "walks": np.arange(8) % 2})
    result = mixed_model(results, table, "v ~ walks", groups="subject", term="walks")
    top = result.to_data_frame(significant=True).iloc[0]
    assert (top.seed, top.target, top.n) == ("r0", "r1", 17)
    assert not [note for note in result.settings["notes"] if note["level"] == "warning"]


@pytest.mark.parametrize(
    "change, message",
    [
        ({"groups": "id"}, "not a column"),
        ({"term": "age"}, r"Choose from.*condition\[T.walk\]"),
        ({"formula": "y ~ age"}, "does not fit the table"),
        ({"formula": "log(y) ~ condition"}, "plain name"),
        ({"formula": "y ~ subject + patient"}, "depend on each other"),
        ({"table": lambda t: t[1:]}, "35 rows for 36 results"),
        ({"table": lambda t: t.assign(condition=t.condition[1:])}, "missing values"),
        ({"table": lambda t: t.assign(subject=range(36))}, "call compare"),
        ({"table": lambda t: "table.csv"}, "read_csv"),
    ],
)
def test_bad_input_is_refused(change, message):
    results, table, _ = study()
    options = {"formula": "y ~ condition", "groups": "subject", "term": "condition"}
    options |= change | {"table": change.get("table", lambda t: t)(table)}
    with pytest.raises((ValueError, TypeError), match=message):
        mixed_model(results, **options)
