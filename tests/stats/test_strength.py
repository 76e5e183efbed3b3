import numpy as np
import pytest
from network_helpers import LOBE, hub_activity
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.stats import surrogate_test

BAND = {"bands": {"wide": (8, 20)}}


@pytest.mark.parametrize(
    ("method", "options", "is_planted"),
    [
        ("mim", BAND, True),
        ("mim_debiased", BAND, True),
        ("psi", BAND, True),
        ("dpli", BAND, True),
        ("pdc", BAND | {"gc_n_lags": 3}, True),
        ("aec_symmetric", {"freqs": [25]}, False),
        ("pac_asb", {"f_phase": 10, "f_amp": 30}, False),
    ],
)
def test_the_statistic_is_the_strength(method, options, is_planted):
    activity = hub_activity(n_epochs=60)
    test = surrogate_test(
        activity, method, strength=True, n_surrogates=49, random_state=0, **options
    )
    if method == "pac_asb":
        con = activity.pac_asb(**options)
    else:
        con = activity.roi_connect(method, **options)
    assert_allclose(test.statistic.data, mrc.network.strength(con).data, atol=1e-9)
    if is_planted:
        assert set(test.to_data_frame(significant=True)["region"]) == set(LOBE[:3])


def test_of_two_regions_it_is_the_test_of_their_edge():
    activity = hub_activity(gain=0.0).pick(LOBE[:2])
    options = {"n_surrogates": 199, "random_state": 0, "fmin": 8, "fmax": 13}
    edge, regions = (
        surrogate_test(activity, strength=strength, **options).columns["pvalue"]
        for strength in (False, True)
    )
    assert_allclose(regions, np.repeat(edge, 2, axis=0))


def test_what_has_no_valid_sum_is_refused():
    with pytest.raises(ValueError, match="edge by edge"):
        surrogate_test(hub_activity(), "aec", strength=True)
    with pytest.raises(ValueError, match="all edges"):
        surrogate_test(hub_activity(), strength=True, indices=([0], [1]))
