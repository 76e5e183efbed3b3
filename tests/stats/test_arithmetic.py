import numpy as np
import pytest
from network_helpers import container, hub_activity, symmetric
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.viz.maps import make_map
from mne_roicouple.viz.style import offscreen

ALPHA = {"alpha": (8, 13)}


def test_regions_are_matched_by_name_and_gaps_are_left_out():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 3, 3, 2))
    b[0, 1] = np.nan
    first = container(a, "gc", list("xyz"))
    second = container(b[::-1, ::-1], "gc", list("zyx"))
    mean = mrc.average([first, second])
    assert mean.names == list("xyz")
    assert_allclose(mean.get_data("dense"), np.nanmean([a, b], axis=0))
    assert_allclose(mrc.difference(first, second).get_data("dense"), a - b)


def test_settings_are_kept_where_they_agree():
    matrix = symmetric(np.random.default_rng(0), 3)
    left = container(matrix, condition="left", n_epochs=20, mode="fourier")
    right = container(matrix, condition="right", n_epochs=60, mode="fourier")
    settings = mrc.read_settings(mrc.average([left, right]))
    assert settings["mode"] == "fourier"
    assert settings["n_epochs_per_estimate"] == 30
    assert "condition" not in settings
    with pytest.warns(RuntimeWarning, match="unequal numbers of epochs"):
        change = mrc.difference(left, right)
    assert mrc.read_settings(change)["condition"] == "left − right"


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"method": "coh"}, "different methods"),
        ({"names": list("abc")}, "different regions"),
        ({"freqs": [20.0]}, "different frequencies"),
        ({"difference": True}, "only one is a difference"),
    ],
)
def test_unlike_results_are_refused(other, cause):
    matrix = symmetric(np.random.default_rng(0), 3)
    with pytest.raises(ValueError, match=cause):
        mrc.average([container(matrix), container(matrix, **other)])
    with pytest.raises(TypeError, match="one result"):
        mrc.difference([container(matrix)], container(matrix))


def test_differences_are_tested_like_pairs():
    rng = np.random.default_rng(0)
    a, b = ([container(symmetric(rng, 4)) for _ in range(6)] for _ in range(2))
    of_differences = mrc.stats.compare(list(map(mrc.difference, a, b)))
    paired = mrc.stats.compare(a, b, paired=True)
    assert_allclose(of_differences.columns["pvalue"], paired.columns["pvalue"])


def test_pictures_take_differences():
    activities = [hub_activity(0, 1.0), hub_activity(0, 0.0)]
    cons = [each.roi_connect("mim", fmin=5, fmax=20) for each in activities]
    con = mrc.difference(*cons)
    power = mrc.difference(*(each.compute_psd() for each in activities))
    regions = mrc.difference(*map(mrc.network.strength, cons))
    assert_allclose(regions.data, mrc.network.strength(con).data, atol=1e-12)
    assert make_map(con).label == "Total (Difference in MIM)"
    assert make_map(regions).label == "Difference in strength (MIM)"
    assert make_map(power).signed
    with offscreen():
        low, high = mrc.viz.plot_matrix(con).axes[0].images[0].get_clim()
        assert low == -high
        assert mrc.viz.plot_power(power).axes[0].get_yscale() == "linear"
        mrc.viz.plot_spectrum(con)
