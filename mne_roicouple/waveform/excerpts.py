"""The second of a recording in which a fitted rhythm is strongest (Giehl, 2024)."""

import numpy as np
import scipy.signal

from .._utils.messages import listing
from ..measures.fourier_series import shape_parameters
from ..measures.frequencies import Band
from ..measures.spectra import hann
from ..source.activity import ROIActivity
from .result import Waveforms
from .windows import Windows

_LENGTH = 1.0  # s
_FEWEST_CYCLES = 5  # which lengthen the excerpt of a slow rhythm
_SMOOTHING = 1.5  # lengths of the excerpt, over which the amplitude is averaged
_LOWPASS = 55.0  # Hz; it rises where the waveform has harmonics above it


def excerpt(waveforms: Waveforms, activity: ROIActivity, region: int) -> np.ndarray:
    """Return the signal behind a region's shape, around its largest amplitude.

    It has the shape's polarity, and the amplitude of its fundamental is 1.
    """
    windows = _windows(waveforms, activity, region)
    f1 = waveforms.f1[region]
    sfreq = windows.sfreq
    longest = max(stack.shape[-1] for stack in windows.stretches)
    size = min(longest, round(sfreq * max(_LENGTH, _FEWEST_CYCLES / f1)))
    wave = hann(size) * np.exp(2j * np.pi * f1 * np.arange(size) / sfreq)
    wave *= 2 / hann(size).sum()
    smoother = hann(round(_SMOOTHING * size))
    best = (-np.inf, np.empty(0), 0, 1.0)
    for signal in (row for stack in windows.stretches for row in stack[:, 0]):
        if len(signal) < size:
            continue
        amplitude = np.abs(
            scipy.signal.oaconvolve(signal - signal.mean(), wave, "valid")
        )
        weights = scipy.signal.oaconvolve(np.ones(len(amplitude)), smoother, "same")
        smooth = scipy.signal.oaconvolve(amplitude, smoother, "same") / weights
        start = int(smooth.argmax())
        if smooth[start] > best[0]:
            best = (smooth[start], signal, start, amplitude[start])
    _, signal, start, unit = best
    cutoff = max(_LOWPASS, f1 * (waveforms.n_harmonics[region] + 0.5))
    if cutoff < sfreq / 2:
        lowpass = scipy.signal.butter(4, cutoff, fs=sfreq, output="sos")
        signal = scipy.signal.sosfiltfilt(lowpass, signal)
    piece = signal[start : start + size]
    return _polarity(waveforms, windows, region) * (piece - piece.mean()) / unit


def _windows(waveforms: Waveforms, activity: ROIActivity, region: int) -> Windows:
    """Return a region's signal as the fit took it."""
    name = waveforms.names[region]
    settings = waveforms.settings
    if not isinstance(activity, ROIActivity) or "segment" not in settings:
        raise TypeError(
            "Excerpts need one recording's result of fit_waveform(), and as excerpts= "
            "the ROIActivity that it was fitted to. Keep that from roi_activity()."
        )
    if name not in activity.names:
        raise ValueError(
            f"The activity has no region {name!r}, only {listing(activity.names)}. "
            "Pass the one that the waveforms were fitted to."
        )
    is_mixed = settings["components"] == "band"
    return Windows.open(
        activity.pick([name]),
        {},
        settings["segment"],
        default=settings["segment"],
        band=Band(settings["fmin"], settings["fmax"]) if is_mixed else None,
        tmin=settings["tmin"],
        tmax=settings["tmax"],
        remove_evoked=settings["remove_evoked"],
    )


def _polarity(waveforms: Waveforms, windows: Windows, region: int) -> int:
    """Return -1 if the shape has been turned upside down since its fit, or else 1."""
    coeffs = windows.at(0, waveforms.f1[region] * np.array([1, 2]))
    _, phases, _ = shape_parameters(coeffs)
    return -1 if np.cos(phases[1] - waveforms.phases[region, 1]) < 0 else 1
