import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from stats_helpers import modulated

import mne_roicouple as mrc
from mne_roicouple.stats import combine, surrogate_test

pytestmark = pytest.mark.filterwarnings("ignore:Where some epochs are louder")

GRID = {"f_phase": [3, 6, 9], "f_amp": [30, 39], "random_state": 0}


def run(activity, n_surrogates=199, **options):
    options = GRID | options
    return surrogate_test(
        activity, "comodulogram", n_surrogates=n_surrogates, **options
    )


def found(test):
    table = test.to_data_frame(significant=True)
    return table[["seed", "target", "f_phase", "f_amp"]].to_numpy().tolist()


@pytest.fixture(scope="module")
def planted():
    return run(modulated())


def test_finds_the_planted_cell(planted):
    assert found(planted) == [["r0", "r1", 6, 30]]
    assert planted.n_tests == 6 * 6
    assert planted.significant[0, 1, 1, 0]
    assert "f_amp" in planted.summary()
    comod = mrc.comodulogram(modulated(), GRID["f_phase"], GRID["f_amp"])
    others = ~np.eye(3, dtype=bool)
    assert_allclose(planted.statistic.data[others], comod.data[others])


@pytest.mark.parametrize("null", ["flip", "shuffle"])
def test_within_a_region(null):
    data = modulated().data
    both = mrc.ROIActivity(data[:, :1] + data[:, 1:2], 100, ["r"])
    assert found(run(both, antisymmetrize=False, null=null)) == [["r", "r", 6, 30]]


@pytest.mark.parametrize("components", ["first", "all"])
def test_a_cell_equals_the_test_of_its_frequencies(components):
    data = np.random.default_rng(0).normal(size=(30, 3, 2, 100))
    data[:, 2, 1] = 0
    activity = mrc.ROIActivity(data, 100)
    options = {"components": components, "indices": ([2, 0, 2], [1, 2, 0])}
    cells = (
        run(activity, **options).to_data_frame().query("f_phase == 9 and f_amp == 30")
    )
    options |= {"f_phase": 9, "f_amp": 30, "n_surrogates": 199, "random_state": 0}
    single = surrogate_test(activity, "pac_asb", **options).to_data_frame()
    columns = ["statistic", "pvalue", "effect_size"]
    assert_allclose(cells[columns], single[columns], rtol=1e-5)


@pytest.mark.parametrize("null", ["flip", "shuffle"])
def test_error_rate(null):
    data = np.random.default_rng(1).normal(size=(40, 8, 100))
    grid = {"f_phase": [2, 5, 8], "f_amp": [25, 30, 35, 40]}
    test = run(mrc.ROIActivity(data, 100), antisymmetrize=False, null=null, **grid)
    assert 0.025 < (test.to_data_frame().pvalue <= 0.05).mean() < 0.075


def test_pooling_matches_regions_by_name(planted):
    other = modulated(1, 0.6)
    pooled = combine([planted, run(other)])
    assert found(pooled)[0] == ["r0", "r1", 6, 30]
    turned = combine([planted, run(other.pick([2, 1, 0]))])
    assert_allclose(turned.statistic.data, pooled.statistic.data)
    with pytest.raises(ValueError, match="different settings for f_amp"):
        combine([planted, run(other, f_amp=[30, 38])])


def test_saved_drawn_reported_and_checked(planted, tmp_path):
    planted.save(tmp_path / "test.h5")
    again = mrc.read_result(tmp_path / "test.h5")
    assert again.to_data_frame().equals(planted.to_data_frame())
    (dots,) = again.plot(show=False).axes[0].lines
    assert_array_equal(dots.get_xydata(), [[6, 30]])
    with pytest.raises(TypeError, match="plot_comodulogram"):
        mrc.viz.plot_matrix(planted)
    assert "The strongest pair" in "".join(mrc.make_report(modulated(), [planted]).html)
    checked = mrc.waveform.check_pac(planted, modulated(), random_state=0)
    assert checked[["seed", "target"]].to_numpy().tolist() == [["r0", "r1"]]


def test_other_nulls_are_refused():
    with pytest.raises(ValueError, match="not available for a comodulogram"):
        run(modulated(), null="shift")


def test_shuffles_come_with_a_warning():
    with pytest.warns(RuntimeWarning, match="Prefer null='flip'"):
        run(modulated(), 19, null="shuffle")
