"""One DICS filter for each wavelet of vector-length PAC (Giehl et al., 2021)."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..connect.sensor_routes import choose_route, dics_filter
from ..measures.wavelets import wavelet_coeffs
from ..source.activity import ActivityLike, ROIActivity
from ..source.filter import ROIFilter
from ..source.options import ActivityOptions
from ..source.signals import prepare_signals


def wants_filters(
    inst: ActivityLike,
    options: Mapping[str, object],
    methods: list[str],
    has_band: bool,
) -> bool:
    """Return whether each wavelet is to get a filter; refuse what cannot have that."""
    record = ActivityOptions.from_keywords(options)
    if record.sensor_route != "dics_per_frequency":
        return False
    if set(methods) != {"vector_length"} or has_band:
        raise ValueError(
            "One DICS filter per frequency is only for method='vector_length', without "
            "band=. The other measures compare phases across frequencies, and need one "
            "filter for all: use inverse='lcmv', or pass dics_band=."
        )
    return choose_route(inst, [], record) is not None


@dataclass(frozen=True)
class WaveletFilters:
    """The sensors' signals, and the filters that have been fitted to them so far."""

    broadband: ROIFilter
    stretches: list[np.ndarray]  # each (n_stretches, n_channels, 1, n_times)
    sfreq: float
    _weights: dict[tuple[float, float], np.ndarray] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @classmethod
    def of(
        cls,
        activity: ROIActivity,
        tmin: float | None,
        tmax: float | None,
        remove_evoked: bool,
    ) -> "WaveletFilters":
        """Take the sensors behind an activity."""
        assert activity.filter is not None
        sensors = prepare_signals(
            activity, tmin=tmin, tmax=tmax, remove_evoked=remove_evoked, sensors=True
        )
        return cls(activity.filter, sensors.stretches(), sensors.sfreq)

    def signal(self, region: int, freq: float, n_cycles: float) -> list[np.ndarray]:
        """Return a region's first component through the filter of one wavelet."""
        with self._lock:  # all regions share one fit
            if (freq, n_cycles) not in self._weights:
                coeffs = wavelet_coeffs(self.stretches, self.sfreq, freq, n_cycles)
                _, weights = dics_filter(self.broadband, coeffs[0])
                self._weights[freq, n_cycles] = weights[:, 0]
        weights = self._weights[freq, n_cycles][region]
        return [weights @ stack[:, :, 0] for stack in self.stretches]
