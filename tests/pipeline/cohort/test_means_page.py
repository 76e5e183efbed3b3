import numpy as np
import pytest
from viz_helpers import symmetric

from mne_roicouple.pipeline.cohort.matrices import MatrixKey, RunningMean
from mne_roicouple.pipeline.cohort.means_page import group_means


@pytest.mark.parametrize("method", ["mim", "dpli"])
def test_each_task_is_one_layer_with_the_means_of_its_bands(method):
    means = {}
    for task in ("rest", "move"):
        for band in ("theta", "alpha"):
            mean = RunningMean()
            for scale in (0.5, 1.5):
                mean.add(["A", "B", "C"], scale * symmetric(3, seed=len(means)))
            means[MatrixKey(task, method, band)] = mean
    _, move = group_means(means, {})
    layer = move.layer()
    assert layer.condition == "Mean of 2, move"
    assert [band.name for band in layer.bands] == ["theta", "alpha"]
    expected = [symmetric(3, seed)[layer.seeds, layer.targets] for seed in (2, 3)]
    np.testing.assert_allclose(layer.values.T, expected, rtol=1e-6)
    assert move.figure().count("<svg") == 2 and "alpha" in move.figure()
