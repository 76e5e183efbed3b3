import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stats_helpers import container

from mne_roicouple import RegionValues
from mne_roicouple.stats import mixed_model

formula_api = pytest.importorskip("statsmodels.formula.api")
TABLE = pd.DataFrame({"subject": np.repeat(range(8), 4), "walk": [0, 0, 1, 1] * 8})
WALK = TABLE.walk.to_numpy()


def fit(results, term, formula="value ~ walk * hemisphere"):
    test = mixed_model(results, TABLE, formula, groups="subject", term=term)
    return test.to_data_frame()


@pytest.fixture(scope="module")
def values():
    """Walking raises A on both sides; B rises on the left and falls on the right."""
    rng = np.random.default_rng(0)
    data = rng.normal(size=(32, 5)) + rng.normal(size=(8, 1))[TABLE.subject]
    return data + np.outer(WALK, [2, 2, 2, -2, 9])


def regions(values):
    names = ["A-lh", "A-rh", "B-lh", "B-rh", "stem"]
    return [RegionValues(row[:, None], [10], names) for row in values]


@pytest.mark.parametrize(
    "term, planted",
    [("walk", ["A-lh"]), ("walk:hemisphere", ["B-lh"]), ("hemisphere", [])],
)
def test_terms_equal_those_of_the_long_table(values, term, planted):
    table = fit(regions(values), term)
    assert table.region.tolist() == ["A-lh", "B-lh"]
    assert table.region[table.significant].tolist() == planted
    long = pd.concat(
        TABLE.assign(value=values[:, k], hemisphere=code)
        for k, code in ((2, 0.5), (3, -0.5))
    )
    expected = formula_api.ols("value ~ walk * hemisphere", long).fit().params[term]
    assert_allclose(table.effect[1], expected, rtol=1e-5)


def test_two_equal_sides_count_once(values):
    twice = regions(values[:, [0, 0, 2, 2, 4]])
    alone = fit(twice, "walk", "value ~ walk").pvalue[[0, 2]]
    assert_allclose(fit(twice, "walk", "value ~ walk + hemisphere").pvalue, alone)


def test_a_flow_keeps_its_direction_in_the_mirror(values):
    flows = np.zeros((32, 4, 4, 1))
    flows[:, 0, 1, 0] = values[:, 0]  # from A to B on the left
    flows[:, 3, 2, 0] = values[:, 1]  # and on the right
    names = ["A-lh", "B-lh", "B-rh", "A-rh"]
    results = [container(f - f.swapaxes(0, 1), "trgc", names=names) for f in flows]
    (row,) = fit(results, "walk").itertuples()
    assert (row.seed, row.target, row.significant) == ("A-lh", "B-lh", True)


def test_refusals(values):
    with pytest.raises(ValueError, match="plainly"):
        fit(regions(values), "walk", "value ~ walk + C(hemisphere)")
    with pytest.raises(ValueError, match="both sides"):
        fit([each.pick(["A-lh", "B-rh"]) for each in regions(values)], "walk")
