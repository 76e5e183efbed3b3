"""Harmonics and waveform shape: tell one rhythm from two coupled ones."""

from .across_subjects import align_polarity, mean_waveform, phase_uniformity, stability
from .clusters import ClusterTest, cluster_test
from .coupling import cross_frequency
from .differences import WaveformTest, manova
from .edges import check_pac
from .fit import fit_waveform
from .harmonics import harmonic_test
from .peaks import find_peaks
from .regression import peak_regression
from .result import Waveforms, read_waveforms

__all__ = [
    "ClusterTest",
    "WaveformTest",
    "Waveforms",
    "align_polarity",
    "check_pac",
    "cluster_test",
    "cross_frequency",
    "find_peaks",
    "fit_waveform",
    "harmonic_test",
    "manova",
    "mean_waveform",
    "peak_regression",
    "phase_uniformity",
    "read_waveforms",
    "stability",
]
