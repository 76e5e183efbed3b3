import numpy as np
import pytest
from network_helpers import LOBE, container, hub_activity, symmetric
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.viz.maps import make_map
from mne_roicouple.viz.style import offscreen

ALPHA = {"alpha": (8, 13)}
FLOW = np.array([[0, 3, 1], [1, 0, 0], [0, 2, 0]])


@pytest.mark.parametrize(
    ("method", "matrix", "summary", "expected"),
    [
        ("mim", FLOW + FLOW.T, "auto", [5, 6, 3]),
        ("aec", -FLOW - FLOW.T, "auto", [-5, -6, -3]),
        ("gc", FLOW, "auto", [3, -4, 1]),
        ("gc", FLOW, "inflow", [1, 5, 1]),
        ("trgc", FLOW - FLOW.T, "auto", [3, -4, 1]),
        ("imcoh", FLOW - FLOW.T, "auto", [3, 4, 3]),
    ],
)
def test_sums_by_hand(method, matrix, summary, expected):
    con = container(matrix, method)
    values = mrc.network.strength(con, summary=summary)
    assert_allclose(values.data[:, 0], expected)
    assert_allclose(make_map(con, summary=summary).values, expected)


def test_a_flat_region_is_nan_and_unequal_counts_warn():
    matrix = symmetric(np.random.default_rng(0), 4)
    matrix[3] = matrix[:, 3] = np.nan
    values = mrc.network.strength(container(matrix)).data[:, 0]
    assert_allclose(values, [*matrix[:3, :3].sum(axis=1), np.nan])
    matrix[0, 1] = matrix[1, 0] = np.nan
    with pytest.warns(RuntimeWarning, match="between 1 and 2 edges"):
        mrc.network.strength(container(matrix))


def test_group_tests_and_pictures_take_strength(tmp_path):
    def group(gain):
        cons = [hub_activity(k, gain).roi_connect("mim", bands=ALPHA) for k in range(8)]
        return [mrc.network.strength(con) for con in cons]

    coupled, plain = group(1.0), group(0.0)
    test = mrc.stats.compare(coupled, plain, paired=True, alpha=0.001)
    assert set(test.to_data_frame(significant=True)["region"]) == set(LOBE[:3])
    test.save(tmp_path / "test.h5")
    again = mrc.read_result(tmp_path / "test.h5")
    assert isinstance(again.statistic, mrc.RegionValues)
    assert make_map(again).label == "t of strength (MIM)"
    with offscreen():
        again.plot("alpha")
    with pytest.warns(RuntimeWarning, match="never negative"):
        mrc.stats.compare(coupled)
    with pytest.raises(TypeError, match="one value per region"):
        mrc.viz.plot_matrix(coupled[0])
    power = hub_activity().compute_psd(bands=ALPHA)
    with pytest.raises(ValueError, match="mim_strength and power"):
        mrc.stats.compare(coupled, [power, power])


def test_values_without_a_frequency_axis():
    con = hub_activity().pac_asb(f_phase=10, f_amp=30)
    values = mrc.network.strength(con)
    assert values.data.shape == (5, 1)
    assert "phase 10 Hz" in make_map(values).title


def test_own_values_are_checked():
    with pytest.raises(ValueError, match=r"shape \(2, 1\), got \(2,\)"):
        mrc.RegionValues([1, 2], [10], ["a", "b"])
