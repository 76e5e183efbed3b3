import numpy as np
import pytest
import scipy.stats
from waveform.rhythms import SFREQ, activity, series, wandering

from mne_roicouple.viz import plot_waveform
from mne_roicouple.waveform import fit_waveform
from mne_roicouple.waveform.excerpts import excerpt


@pytest.fixture(scope="module")
def burst():
    """An arch that is strongest at 40 s, and a region of noise."""
    size, phase = wandering(10, seconds=60)
    times = np.arange(len(size)) / SFREQ
    signal = series(1 + 3 * np.exp(-((times - 40) ** 2)), phase, [1, 0.4])
    data = activity(signal, 0 * signal)
    return signal, data, fit_waveform(data, random_state=0)


def test_is_the_strongest_second_with_the_shapes_polarity(burst):
    signal, data, shapes = burst
    piece = excerpt(shapes, data, 0)
    assert len(piece) == SFREQ
    middle = (np.correlate(signal, piece).argmax() + len(piece) / 2) / SFREQ
    assert abs(middle - 40) < 0.1
    assert abs(piece.max() - 1.4) < 0.2
    assert abs(scipy.stats.skew(piece) - shapes.peak_trough[0]) < 0.1
    np.testing.assert_allclose(excerpt(shapes.flip(), data, 0), -piece)


def test_picture(burst):
    _, data, shapes = burst
    figure = plot_waveform(shapes, [0, 1], excerpts=data, show=False)
    assert [len(axes.lines) for axes in figure.axes] == [1, 1, 0, 0]
    with pytest.raises(ValueError, match="no region '0'"):
        plot_waveform(shapes, excerpts=data.pick([1]))
    with pytest.raises(TypeError, match="ROIActivity"):
        plot_waveform(shapes, excerpts=data.data)
