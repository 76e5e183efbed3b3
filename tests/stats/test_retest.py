import numpy as np
import pytest
from network_helpers import container, symmetric
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.stats import reliability

# Table 2 of Shrout and Fleiss (1979): four judges rate six targets.
RATINGS = np.array(
    [
        [9, 2, 5, 8],
        [6, 1, 3, 2],
        [8, 4, 6, 8],
        [7, 1, 2, 6],
        [10, 5, 6, 9],
        [6, 2, 4, 7],
    ]
)


@pytest.mark.parametrize(
    ("kind", "published"), [("agreement", 0.29), ("consistency", 0.71)]
)
def test_shrout_and_fleiss(kind, published):
    ratings = np.vstack([RATINGS, [1, np.nan, 9, 3]])  # who has a gap is left out
    sessions = [
        [container([[0, x], [-x, 0]], "trgc") for x in judge] for judge in ratings.T
    ]
    result = reliability(*sessions, kind=kind)
    icc = result.icc.get_data("dense")[..., 0]
    assert_allclose([icc[0, 1], icc[1, 0]], published, atol=0.005)
    assert np.isnan(result.identification)


def sessions_of(people, rng, noise):
    return [
        [container(each + noise * symmetric(rng, 12, 2)) for each in people]
        for _ in range(2)
    ]


def test_patterns_identify_people_only_if_they_differ():
    rng = np.random.default_rng(0)
    spectrum = np.array([100, 0])  # the same for all, and no pattern
    people = [symmetric(rng, 12, 2) + spectrum for _ in range(10)]
    a, b = sessions_of(people, rng, 0.5)
    result = reliability(a, b)
    assert result.identification == 1
    assert result.to_data_frame()["icc"].median() == pytest.approx(0.8, abs=0.05)
    first, second = (
        con.get_data("dense")[np.triu_indices(12, 1)] for con in (a[0], b[3])
    )
    expected = np.mean([np.corrcoef(x, y)[0, 1] for x, y in zip(first.T, second.T)])
    assert_allclose(result.similarity[0, 3], expected)

    alike = reliability(*sessions_of([people[0]] * 10, rng, 0.5))
    assert alike.identification < 0.35
    assert_allclose(alike.pattern_r.mean(), alike.pattern_r_others.mean(), atol=0.03)
    assert abs(alike.to_data_frame()["icc"].median()) < 0.1

    of_regions = reliability(*([*map(mrc.network.strength, each)] for each in (a, b)))
    assert isinstance(of_regions.icc, mrc.RegionValues)
    assert "10 subjects" in repr(of_regions)


def test_unfit_sessions_are_refused():
    rng = np.random.default_rng(0)
    a, b = sessions_of(np.zeros((4, 12, 12, 2)), rng, 1)
    with pytest.raises(ValueError, match="4 and 3 results"):
        reliability(a, b[:3])
    with pytest.raises(ValueError, match="at least 3 subjects"):
        reliability(a[:2], b[:2])
    with pytest.raises(ValueError, match="different regions"):
        reliability(a, [container(symmetric(rng, 11, 2))] * 4)
