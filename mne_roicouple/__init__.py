"""Coupling between brain regions from EEG and MEG, robust to volume conduction.

Importing the package gives MNE's ``Epochs``, ``Raw`` and source estimates the methods
``roi_activity``, ``roi_connect`` and ``pac_asb``.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import mne

from ._utils.calls import as_method as _as_method
from ._version import __version__
from .connect.delays import time_delay
from .connect.pac import comodulogram, pac_asb
from .connect.patterns import MICPatterns, mic_patterns
from .connect.spectral import roi_connect
from .head.atlas import read_atlas
from .head.leadfield import Leadfield
from .head.template import template_forward
from .quality.align import align_channels
from .quality.check import Quality, check_recording
from .quality.clean import clean_recording
from .reading import read_result
from .results.comodulogram import Comodulogram, read_comodulogram
from .results.containers import read_settings, to_data_frame
from .results.delays import Delays
from .results.methods import list_methods
from .results.networks import network_means
from .results.regions import RegionValues
from .source.activity import ROIActivity, read_roi_activity
from .source.aperiodic import AperiodicFit, fit_aperiodic, individual_bands
from .source.entry import roi_activity
from .source.filter import ROIFilter
from .source.inputs import ESTIMATE_CLASSES as _ESTIMATE_CLASSES
from .source.power import ROIPower, roi_power

if TYPE_CHECKING:
    from . import group, network, pipeline, simulation, stats, viz, waveform
    from .connect.spurious import correct_aec, spurious_aec
    from .localize import Interactions, localize_interactions, read_interactions
    from .pipeline import make_report
    from .stats.arithmetic import average, difference

# These load on first use, which keeps the import quick.
_SUBPACKAGES = (
    "group",
    "network",
    "pipeline",
    "simulation",
    "stats",
    "viz",
    "waveform",
)
_LAZY = {
    "Interactions": ".localize",
    "average": ".stats.arithmetic",
    "correct_aec": ".connect.spurious",
    "difference": ".stats.arithmetic",
    "localize_interactions": ".localize",
    "make_report": ".report.entry",
    "read_interactions": ".localize",
    "spurious_aec": ".connect.spurious",
}

__all__ = [
    "AperiodicFit",
    "Comodulogram",
    "Delays",
    "Interactions",
    "Leadfield",
    "MICPatterns",
    "Quality",
    "ROIActivity",
    "ROIFilter",
    "ROIPower",
    "RegionValues",
    "__version__",
    "align_channels",
    "average",
    "check_recording",
    "clean_recording",
    "comodulogram",
    "correct_aec",
    "difference",
    "fit_aperiodic",
    "group",
    "individual_bands",
    "list_methods",
    "localize_interactions",
    "make_report",
    "mic_patterns",
    "network",
    "network_means",
    "pac_asb",
    "pipeline",
    "read_atlas",
    "read_comodulogram",
    "read_interactions",
    "read_result",
    "read_roi_activity",
    "read_settings",
    "roi_activity",
    "roi_connect",
    "roi_power",
    "simulation",
    "spurious_aec",
    "stats",
    "template_forward",
    "time_delay",
    "to_data_frame",
    "viz",
    "waveform",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


for _class in (mne.BaseEpochs, mne.io.BaseRaw, *_ESTIMATE_CLASSES):
    for _function in (roi_activity, roi_connect, pac_asb):
        setattr(_class, _function.__name__, _function)

# An activity's methods are these functions, so that help() shows all their options.
_METHODS: dict[str, Callable[..., object]] = {
    "compute_psd": roi_power,
    "roi_connect": roi_connect,
    "pac_asb": pac_asb,
}
for _name, _method in _METHODS.items():
    setattr(ROIActivity, _name, _as_method(_method, ROIActivity, _name))
