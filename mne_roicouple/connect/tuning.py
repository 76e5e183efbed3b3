"""What the tuned recipe chooses for a measure: a filter and tapers for each band.

Without that recipe, a measure is one task with the options that were given.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._utils.messages import say
from .._utils.wording import option
from ..measures.frequencies import Band, as_frequencies
from ..results.methods import Method
from ..source.recipes import can_focus
from ..source.spectra import BROADBAND, Focus
from .options import PacOptions, SpectralOptions
from .plan import Plan
from .prepare import Prepared

_BANDWIDTH = 4.0  # Hz, of the tapers
_FEWEST_BINS = 4  # of a bandwidth that gives three tapers
_MOST_BINS = 16  # long epochs would otherwise get hundreds of tapers
_SLACK = 1e-6  # bins


class Task(NamedTuple):
    """A part of an estimate that has one filter and one set of tapers."""

    options: SpectralOptions
    focus: Focus | None  # the frequencies of its filter; None keeps the activity's own


def tasks_of(
    prepared: Prepared, method: Method, options: SpectralOptions
) -> list[Task]:
    """Split an estimate into tasks, whose columns follow each other in the result."""
    if prepared.activity.settings.get("recipe") != "tuned":
        return [Task(options, None)]
    has_filters = can_focus(prepared.activity)
    if prepared.route == "dics_per_frequency":
        has_filters = False
    # A Granger model is fitted to the whole spectrum, and so needs one filter for it.
    # Tapers and a fourth component made its direction less often right.
    if method.family == "var":
        return [Task(options, None)]
    tasks = []
    for part in _by_band(options):
        edges = _edges(part, prepared.signals.sfreq)
        if edges is None and has_filters:
            say(
                f"One filter serves all frequencies. With {option('bands')}, the tuned "
                "recipe fits one to each band, which finds more."
            )
        if method.family == "spectral":
            part = _with_tapers(part, edges or BROADBAND, _seconds(prepared))
        tasks.append(Task(part, (edges,) if edges and has_filters else None))
    return tasks


def pac_focus(options: PacOptions) -> Focus:
    """Return the frequencies of the slow rhythm, and the fast with its side bands."""
    slow = as_frequencies("f_phase", options.f_phase)
    fast = as_frequencies("f_amp", options.f_amp)
    of_phase = (float(slow.min()), float(slow.max()))
    lowest = max(fast.min() - slow.max(), slow.min())
    return of_phase, (float(lowest), float(fast.max() + slow.max()))


def _by_band(options: SpectralOptions) -> list[SpectralOptions]:
    """Return the options of each band alone."""
    bands = options.requested_bands()
    if not options.averaged:
        bands = _merged(bands)
    return [
        replace(
            options,
            fmin=band.low,
            fmax=band.high,
            bands=None,
            faverage=options.averaged,
        )
        for band in bands
    ]


def _merged(bands: list[Band]) -> list[Band]:
    """Sort bands and join those that meet, so that no frequency gets two values."""
    merged: list[Band] = []
    for band in sorted(bands, key=lambda band: band.low or 0):
        last = merged[-1] if merged else None
        if last is None or (last.high is not None and last.high < (band.low or 0)):
            merged.append(band)
        elif last.high is not None and (band.high is None or band.high > last.high):
            merged[-1] = Band(last.low, band.high)
    return merged


def _edges(options: SpectralOptions, sfreq: float) -> tuple[float, float] | None:
    """Return the range in Hz of one band, or None if it spans the whole spectrum."""
    (band,) = options.requested_bands()
    low = band.low
    high = band.high
    if options.freqs is not None:
        freqs = as_frequencies("freqs", options.freqs)
        inside = freqs[band.holds(freqs)]
        if inside.size:  # otherwise the plan refuses the band
            low = float(inside.min())
            high = float(inside.max())
    lowest, highest = BROADBAND
    if high is None:
        high = highest if (low or 0) < highest else sfreq / 2
    if low is None:
        low = min(lowest, high)
    return None if low <= lowest and high >= highest else (low, high)


def _seconds(prepared: Prepared) -> float:
    """Return the length of the segments that are transformed."""
    signals = prepared.part()
    if prepared.duration is None:
        return len(signals.times) / signals.sfreq
    return round(prepared.duration * signals.sfreq) / signals.sfreq


def _with_tapers(
    options: SpectralOptions, edges: tuple[float, float], seconds: float
) -> SpectralOptions:
    """Choose the tapers and the detrending of a band, unless these were given."""
    if "mode" in options.given and options.mode != "multitaper":
        return options
    # Slepian tapers let in more of an epoch's offset and drift than Hann's window. A
    # band that keeps this window is detrended too, so that a result has one setting.
    if "detrend" not in options.given:
        options = replace(options, detrend="linear")
    bandwidth = options.mt_bandwidth
    if bandwidth is None:
        low, high = edges
        # The tapers must not blur a narrow band, nor a low one with the drift below it.
        centre = (low + high) / 2
        widest = min(_BANDWIDTH, high - low, centre / 2)
        n_bins = min(int(widest * seconds + _SLACK), _MOST_BINS)
        if n_bins >= _FEWEST_BINS:
            bandwidth = n_bins / seconds
        elif options.mode != "multitaper":
            return options
    return replace(options, mode="multitaper", mt_bandwidth=bandwidth)


def joined_plan(plans: Sequence[Plan], options: SpectralOptions) -> Plan:
    """Return a plan that describes the columns of all tasks; it cannot be carried out.

    ``options`` are those that were split. A setting in which the tasks differ becomes
    a list with one value for each.
    """
    first = plans[0]
    columns = None
    if first.columns is not None:
        starts = np.cumsum([0, *(len(plan.freqs) for plan in plans)])
        columns = [
            start + column
            for start, plan in zip(starts, plans)
            for column in plan.columns or []
        ]
    # Where only some bands have Slepian tapers, these name the mode.
    leading = max(plans, key=lambda plan: plan.options.mode == "multitaper")
    settings = dict(leading.transform_settings)
    for key in settings.keys() & {"n_tapers", "mt_bandwidth"}:
        values = [plan.transform_settings[key] for plan in plans]
        if len(set(values)) > 1:
            settings[key] = values
    return replace(
        leading,
        options=replace(options, detrend=leading.options.detrend),
        freqs=np.concatenate([plan.freqs for plan in plans]),
        columns=columns,
        transform_settings=settings,
    )
