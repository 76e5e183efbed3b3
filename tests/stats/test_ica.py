import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_roicouple.source.signals import Signals
from mne_roicouple.stats.ica import components_behind, unmixing


@pytest.mark.parametrize("seed", range(3))
def test_gaussian_sources_give_uncorrelated_components_that_span_the_data(seed):
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((40, 40)) @ rng.standard_normal((20, 40, 100))
    data -= data.mean(axis=(0, 2), keepdims=True)
    signals = Signals(data[:, :, None], 100.0, np.arange(100) / 100, np.arange(20))
    found, mixing = components_behind(signals, signals, unmixing(signals, rng))
    rows = np.hstack(found.data[:, :, 0])
    assert_allclose(np.cov(rows, ddof=0), np.eye(40), atol=1e-7)
    assert_allclose(mixing @ rows, np.hstack(data), atol=1e-9)
