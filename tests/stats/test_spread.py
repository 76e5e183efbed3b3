import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from stats_helpers import cohort, container

from mne_roicouple.stats import compare

UPPER = np.triu_indices(6, 1)


def test_equals_brown_and_forsythe():
    rng = np.random.default_rng(0)
    (a, x), (b, y) = (cohort(rng, n, n_freqs=1) for n in (9, 12))
    table = compare(a, b, spread="absolute").to_data_frame()
    expected = scipy.stats.levene(x[:, *UPPER, 0], y[:, *UPPER, 0], center="median")
    assert_allclose(table.pvalue, expected.pvalue)


@pytest.mark.parametrize("sign", [1, -1])
def test_finds_a_wider_edge_and_no_higher_one(sign):
    rng = np.random.default_rng(1)
    _, values = cohort(rng, 30, n_freqs=1, sign=sign, effects=[((2, 3), 5)])
    values[:, [0, 1], [1, 0]] *= 5
    controls, _ = cohort(rng, 30, n_freqs=1, sign=sign, method="score")
    patients = [container(each, "score") for each in values]
    test = compare(patients, controls, test="mannwhitney", spread="absolute")
    assert np.argwhere(test.significant[..., 0]).tolist() == [[0, 1], [1, 0]]
    assert (test.statistic.get_data("dense")[[0, 1], [1, 0]] > 0).all()


def test_skewed_values_keep_the_level_of_t_and_make_ranks_warn():
    rng = np.random.default_rng(3)
    a, b = (
        [container(np.exp(each)) for each in cohort(rng, n, n=30, n_freqs=8)[1]]
        for n in (10, 30)
    )
    test = compare(a, b, spread="absolute")
    assert 0.03 < np.mean(test.columns["pvalue"] <= 0.05) < 0.055
    with pytest.warns(RuntimeWarning, match="values are skewed"):
        compare(a, b, spread="absolute", test="mannwhitney")
    of_logs = compare(a, b, spread="relative", test="mannwhitney")
    assert not [note for note in of_logs.settings["notes"] if "skew" in str(note)]


def test_a_relative_spread_ignores_the_scale():
    _, values = cohort(np.random.default_rng(2), 20)
    small, large = ([container(k * np.exp(v)) for v in values] for k in (1, 10))
    relative = compare(large, small, spread="relative").to_data_frame()
    assert_allclose(relative.effect, 0, atol=1e-12)
    assert (compare(large, small, spread="absolute").to_data_frame().effect > 0).all()


@pytest.mark.parametrize(
    "options, text",
    [
        ({"spread": "relative"}, "above 0"),
        ({"spread": "absolute", "paired": True}, "separate groups"),
        ({"spread": "absolute", "correction": "max"}, "cannot be permuted"),
    ],
)
def test_refusals(options, text):
    results, _ = cohort(np.random.default_rng(0), 10)
    with pytest.raises(ValueError, match=text):
        compare(results[:5], results[5:], **options)
