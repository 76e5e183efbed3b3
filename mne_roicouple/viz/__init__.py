"""Pictures of results: figures for a paper, and a page to click through."""

from .circle import plot_circle
from .comodulogram import plot_comodulogram
from .cortex import plot_cortex
from .curves import plot_spectrum, plot_time_course, plot_time_frequency
from .delays import plot_delays
from .detectability import plot_detectability
from .electrodes import plot_electrodes
from .explorer import Explorer, explore
from .group import plot_distances, plot_feature_scores, plot_similarity
from .interactions import plot_interactions
from .matrix import plot_matrix
from .power import plot_power
from .waveform import plot_cross_frequency, plot_waveform

__all__ = [
    "Explorer",
    "explore",
    "plot_circle",
    "plot_comodulogram",
    "plot_cortex",
    "plot_cross_frequency",
    "plot_delays",
    "plot_detectability",
    "plot_distances",
    "plot_electrodes",
    "plot_feature_scores",
    "plot_interactions",
    "plot_matrix",
    "plot_power",
    "plot_similarity",
    "plot_spectrum",
    "plot_time_course",
    "plot_time_frequency",
    "plot_waveform",
]
