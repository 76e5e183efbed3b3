"""Prepare an activity's signals for a measure: times, conditions and components."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from .._utils.checks import check_number, check_option
from .._utils.messages import listing, say, warn
from ..measures.spectra import as_slice
from .activity import ROIActivity
from .aggregate import fix_signs
from .recording import samples_per_epoch, stretch_slices


@dataclass(frozen=True)
class Signals:
    """Epochs on their way to a measure. The data may be a view: never change them."""

    data: np.ndarray  # (n_epochs, n_regions, n_components, n_times)
    sfreq: float
    times: np.ndarray
    sequence: np.ndarray  # epochs adjoin where these numbers differ by one
    principal: bool = True  # whether the first component is the one to stand alone

    def epochs(self, index: slice | np.ndarray) -> "Signals":
        """Return some epochs."""
        return replace(self, data=self.data[index], sequence=self.sequence[index])

    def samples(self, span: slice) -> "Signals":
        """Return a part of each epoch; the parts no longer adjoin."""
        if len(self.times[span]) == len(self.times):
            return self
        data, sequence = self.data[..., span], 2 * np.arange(len(self.data))
        return replace(self, data=data, times=self.times[span], sequence=sequence)

    def segments(self, duration: float | None) -> "Signals":
        """Cut each epoch into segments of ``duration`` seconds."""
        n_times = len(self.times)
        n = n_times if duration is None else samples_per_epoch(duration, self.sfreq)
        if n > n_times:
            raise ValueError(
                f"duration={duration:g} s is longer than the epochs, "
                f"{n_times / self.sfreq:g} s. Shorten it, or make longer epochs."
            )
        if n == n_times:
            return self
        count = n_times // n
        pieces = self.data[..., : count * n].reshape(*self.data.shape[:3], count, n)
        data = np.moveaxis(pieces, 3, 1).reshape(-1, *self.data.shape[1:3], n)
        sequence = self.sequence[:, None] * (count + bool(n_times % n)) + np.arange(
            count
        )
        return replace(self, data=data, times=self.times[:n], sequence=sequence.ravel())

    def first(self) -> "Signals":
        """Return one component per region: the first, or the strongest orientation."""
        if self.principal:
            return replace(self, data=self.data[:, :, :1])
        scatter = np.einsum("erit,erjt->rij", self.data, self.data)
        axis = fix_signs(np.linalg.eigh(scatter)[1][..., -1])
        data = np.einsum("ri,erit->ert", axis, self.data)[:, :, None]
        return replace(self, data=data, principal=True)

    def present(self) -> np.ndarray:
        """Return which components are not zero, shape (n_regions, n_components)."""
        found = np.asarray(self.data[0, ..., :64].any(axis=-1))
        found[~found] = self.data[:, ~found].any(axis=(0, 2))
        return found

    def lengths(self) -> list[int]:
        """Return the number of samples of each unbroken stretch."""
        return [
            (s.stop - s.start) * len(self.times) for s in stretch_slices(self.sequence)
        ]

    def stretches(self) -> list[np.ndarray]:
        """Join adjoining epochs, and stack the stretches of equal length.

        Each stack has the shape (n_stretches, n_regions, n_components, n_times).
        """
        starts = defaultdict(list)
        for run in stretch_slices(self.sequence):
            starts[run.stop - run.start].append(run.start)
        stacks = []
        for length, first in starts.items():
            index = as_slice((np.array(first)[:, None] + np.arange(length)).ravel())
            runs = self.data[index].reshape(len(first), length, *self.data.shape[1:])
            joined = np.moveaxis(runs, 1, 3).reshape(len(first), *runs.shape[2:4], -1)
            stacks.append(np.ascontiguousarray(joined))
        return stacks


def _time_span(activity: ROIActivity, tmin: float | None, tmax: float | None) -> slice:
    times, step = activity.times, 1 / activity.sfreq
    start = times[0] if tmin is None else check_number("tmin", tmin)
    stop = times[-1] if tmax is None else check_number("tmax", tmax)
    # An epoch's nominal end lies one sample past its last one.
    if start < times[0] - 0.5 * step or stop > times[-1] + 1.001 * step:
        raise ValueError(
            f"The window {start:g} to {stop:g} s reaches outside the epochs, which run "
            f"from {times[0]:g} to {times[-1]:g} s. Change tmin and tmax. They count "
            "within each epoch; for a part of a continuous recording, use raw.crop()."
        )
    inside = np.flatnonzero(
        (times >= start - 1e-3 * step) & (times <= stop + 1e-3 * step)
    )
    if len(inside) < 4:
        raise ValueError(
            f"The window {start:g} to {stop:g} s holds {len(inside)} samples, too few "
            "for a spectrum. Use longer epochs, or set tmin well below tmax."
        )
    return slice(inside[0], inside[-1] + 1)


def _without_evoked(data: np.ndarray, codes: np.ndarray) -> np.ndarray:
    result = np.empty(data.shape)
    for code in np.unique(codes):
        chosen = codes == code
        if chosen.sum() < 2:
            raise ValueError(
                f"remove_evoked needs at least two epochs per condition, and event "
                f"code {code} has one. Leave that epoch out, or merge conditions."
            )
        result[chosen] = data[chosen] - data[chosen].mean(axis=0)
    say(f"Removed the evoked response of each of {len(np.unique(codes))} conditions.")
    return result


def _without_flat(data: np.ndarray, names: list[str]) -> np.ndarray:
    """Turn constant components into zeros, which the measures ignore."""
    flat = ~np.ptp(data[0, ..., :64], axis=-1).astype(bool)
    flat[flat] = ~np.ptp(data[:, flat], axis=-1).any(axis=0)
    if flat.all():
        raise ValueError(
            "The signals of all chosen regions are flat, so there is nothing to "
            "couple. Check the data and the time window."
        )
    if silent := [name for name, row in zip(names, flat) if row.all()]:
        warn(f"The regions {listing(silent)} are flat; their couplings are NaN.")
    return data * ~flat[..., None] if data[:, flat].any() else data


def prepare_signals(
    activity: ROIActivity,
    regions: np.ndarray | None = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    remove_evoked: bool = False,
    sensors: bool = False,
) -> Signals:
    """Return the signals of some regions, or of the sensors behind them."""
    check_option("remove_evoked", remove_evoked, (True, False))
    span = _time_span(activity, tmin, tmax)
    if sensors:
        assert activity._sensors is not None
        data = activity._sensors[:, :, None]
    else:
        data = activity.data if regions is None else activity.data[:, as_slice(regions)]
    principal = sensors or activity.settings.get("aggregate", "pca") == "pca"
    signals = Signals(
        data, activity.sfreq, activity.times, activity._sequence, principal
    )
    signals = signals.samples(span)
    data = signals.data
    if remove_evoked:
        data = _without_evoked(data, activity.events[:, 2])
    if not sensors:
        names = (
            activity.names if regions is None else [activity.names[k] for k in regions]
        )
        data = _without_flat(data, names)
    return replace(signals, data=data)
