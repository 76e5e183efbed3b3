"""Prepare an activity's signals for a measure: times, conditions and components."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._utils.checks import check_number, check_option, check_positive
from .._utils.messages import listing, say, warn
from .._utils.wording import either, option
from ..measures.spectra import as_slice
from ..quality.overlap import N_SIGNALS, repeated_samples
from .activity import ROIActivity
from .aggregate import fix_signs
from .recording import samples_per_epoch, stretch_slices
from .stream import (
    GLANCE,
    EpochData,
    Stream,
    allocate,
    load,
    map_blocks,
    present,
    sampled,
    select,
)

_FEWEST_SAMPLES = 4  # of a spectrum
_ROUNDING = 1e-3  # samples by which a time may miss its sample
# Tapers and wavelets give an epoch's ends almost no weight, so two epochs may share
# this part of their length.
_HARMLESS_OVERLAP = 0.1
_HARMLESS_REPEATS = 0.01  # as a share of all samples


@dataclass(frozen=True)
class Signals:
    """Epochs on their way to a measure. The data may be a view: never change them."""

    lazy_data: EpochData  # (n_epochs, n_regions, n_components, n_times)
    sfreq: float
    times: np.ndarray
    sequence: np.ndarray  # epochs adjoin where these numbers differ by one
    principal: bool = True  # whether the first component is the one to stand alone

    @cached_property
    def data(self) -> np.ndarray:
        """The signals as an array."""
        return load(self.lazy_data)

    @property
    def n_epochs(self) -> int:
        """The number of epochs."""
        return len(self.lazy_data)

    def epochs(self, index: slice | np.ndarray) -> "Signals":
        """Return some epochs."""
        data = select(self.lazy_data, index)
        return replace(self, lazy_data=data, sequence=self.sequence[index])

    def segment_mask(self, mask: np.ndarray) -> np.ndarray:
        """Spread a mask of the epochs that were cut over all their segments."""
        return np.repeat(mask, self.n_epochs // len(mask))

    def whole_epochs(self, mask: np.ndarray) -> "Signals":
        """Return all segments of some of the epochs that were cut."""
        return self.epochs(self.segment_mask(mask))

    def samples(self, span: slice) -> "Signals":
        """Return a part of each epoch; the parts no longer adjoin."""
        times = self.times[span]
        if len(times) == len(self.times):
            return self
        apart = 2 * np.arange(self.n_epochs)
        data = select(self.lazy_data, samples=span)
        return replace(self, lazy_data=data, times=times, sequence=apart)

    def segments(self, duration: float | None) -> "Signals":
        """Cut each epoch into segments of ``duration`` seconds; None cuts nothing."""
        if duration is None:
            return self
        _, n_regions, n_components, n_times = self.lazy_data.shape
        length = samples_per_epoch(duration, self.sfreq)
        if length > n_times:
            raise ValueError(
                f"{option('duration', duration)} s is longer than the epochs, "
                f"{n_times / self.sfreq:g} s. Shorten it, or make longer epochs."
            )
        if length == n_times:
            return self
        count, left_over = divmod(n_times, length)
        pieces = self.data[..., : count * length]
        pieces = pieces.reshape(-1, n_regions, n_components, count, length)
        data = np.moveaxis(pieces, 3, 1).reshape(-1, n_regions, n_components, length)
        # Samples that are left over part an epoch's last segment from the next epoch.
        stride = count + 1 if left_over else count
        sequence = (stride * self.sequence[:, None] + np.arange(count)).ravel()
        return replace(
            self, lazy_data=data, times=self.times[:length], sequence=sequence
        )

    def first(self) -> "Signals":
        """Return one component per region: the first, or the strongest orientation."""
        if self.principal:
            return replace(self, lazy_data=select(self.lazy_data, components=slice(1)))
        scatter = np.einsum("erit,erjt->rij", self.data, self.data)
        strongest = fix_signs(np.linalg.eigh(scatter).eigenvectors[..., -1])
        data = np.einsum("ri,erit->ert", strongest, self.data)[:, :, None]
        return replace(self, lazy_data=data, principal=True)

    def present(self) -> np.ndarray:
        """Return which components are not zero, shape (n_regions, n_components)."""
        return present(self.lazy_data)

    def lengths(self) -> list[int]:
        """Return the number of samples of each unbroken stretch."""
        runs = stretch_slices(self.sequence)
        return [(run.stop - run.start) * len(self.times) for run in runs]

    def stretches(self) -> list[np.ndarray]:
        """Join adjoining epochs, and stack the stretches of equal length.

        Each stack has the shape (n_stretches, n_regions, n_components, n_times).
        """
        starts_by_length = defaultdict(list)
        for run in stretch_slices(self.sequence):
            starts_by_length[run.stop - run.start].append(run.start)
        stacks = []
        for n_epochs, starts in starts_by_length.items():
            epochs = np.add.outer(starts, np.arange(n_epochs)).ravel()
            stacks.append(_joined(select(self.lazy_data, as_slice(epochs)), n_epochs))
        return stacks


def _joined(data: EpochData, n_epochs: int) -> np.ndarray:
    """Lay each ``n_epochs`` consecutive epochs end to end."""
    _, *signals, n_times = data.shape
    if isinstance(data, Stream):
        shape = (len(data) // n_epochs, *signals, n_epochs, n_times)
        joined = allocate(shape, "The signals for wavelets")

        def place(block: slice, part: np.ndarray) -> None:
            stretch, epoch = np.divmod(np.arange(block.start, block.stop), n_epochs)
            joined[stretch, :, :, epoch] = part

        map_blocks(place, data, "Reading")
    else:
        joined = np.moveaxis(data.reshape(-1, n_epochs, *signals, n_times), 1, 3)
    return np.ascontiguousarray(joined.reshape(-1, *signals, n_epochs * n_times))


def prepare_signals(
    activity: ROIActivity,
    regions: np.ndarray | None = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    remove_evoked: bool = False,
    sensors: bool = False,
    lazy: bool = False,
) -> Signals:
    """Return the signals of some regions, or of the sensors behind them.

    With ``lazy``, a streamed activity stays so unless a step needs all of its data.
    """
    check_option("remove_evoked", remove_evoked, (True, False))
    span = _time_span(activity, tmin, tmax)
    data = activity.lazy_data
    names = activity.names
    if sensors:
        assert activity.sensors is not None
        data = activity.sensors[:, :, None]
    elif regions is not None:
        data = select(data, regions=as_slice(regions))
        names = [names[k] for k in regions]
    principal = sensors or activity.settings.get("aggregate", "pca") == "pca"
    whole = Signals(data, activity.sfreq, activity.times, activity.sequence, principal)
    signals = whole.samples(span)
    if lazy and principal and not remove_evoked and _is_lively(signals.lazy_data):
        return signals
    data = signals.data
    if remove_evoked:
        data = _without_evoked(data, activity.events[:, 2])
    if not sensors:
        data = _without_flat(data, names)
    return replace(signals, lazy_data=data)


def _is_lively(data: EpochData) -> bool:
    """Return whether these are streamed signals with nothing for `_without_flat`."""
    if not isinstance(data, Stream):
        return False
    glance = load(select(data, slice(1), samples=slice(GLANCE)))[0]
    varies = np.ptp(glance, axis=-1) > 0
    return bool(varies.any(axis=1).all() and (varies == present(data)).all())


def warn_of_overlap(
    activity: ROIActivity,
    harm: str = "p-values can be too small",
    *,
    tmin: float | None = None,
    tmax: float | None = None,
) -> None:
    """Warn if epochs share samples within a time window, and name the harm.

    Overlap leaves a plain measure right, so only what counts the epochs as independent
    calls this: tests, intervals and debiased measures.
    """
    span = _time_span(activity, tmin, tmax)
    data = sampled(select(activity.lazy_data, samples=span), N_SIGNALS)
    n_epochs = len(data)
    n_times = data.shape[-1]
    repeated = repeated_samples(data, activity.events[:, 0])
    repeated[repeated <= _HARMLESS_OVERLAP * n_times] = 0
    if repeated.sum() <= _HARMLESS_REPEATS * n_epochs * n_times:
        return
    fix = either(
        python="Cut the epochs without overlap, narrow tmin and tmax, drop repeated "
        "epochs, or pass the continuous recording.",
        command_line="Cut the epochs without overlap, or narrow --tmin and --tmax.",
    )
    if (np.diff(activity.sequence) == 1).any():  # these were cut without overlap
        fix = (
            "The continuous recording itself repeats, as when it was joined from "
            "overlapping epochs. Use the original one."
        )
    warn(
        f"The epochs overlap: {np.count_nonzero(repeated)} of {n_epochs} repeat up to "
        f"{repeated.max() / n_times:.0%} of another one. They are not independent, so "
        f"{harm}. {fix}"
    )


def _time_span(activity: ROIActivity, tmin: float | None, tmax: float | None) -> slice:
    """Return the samples from ``tmin`` to ``tmax``, both included."""
    times = activity.times
    step = 1 / activity.sfreq
    slack = _ROUNDING * step
    start = times[0] if tmin is None else check_number("tmin", tmin)
    stop = times[-1] if tmax is None else check_number("tmax", tmax)
    # An epoch's nominal end lies one sample past its last one.
    if start < times[0] - step / 2 or stop > times[-1] + step + slack:
        fix = either(
            python="Change tmin and tmax. They count within each epoch; for a part of "
            "a continuous recording, use raw.crop().",
            command_line="Change --tmin and --tmax, which count within each epoch.",
        )
        raise ValueError(
            f"The window {start:g} to {stop:g} s reaches outside the epochs, which run "
            f"from {times[0]:g} to {times[-1]:g} s. {fix}"
        )
    inside = np.flatnonzero((times >= start - slack) & (times <= stop + slack))
    if len(inside) < _FEWEST_SAMPLES:
        raise ValueError(
            f"The window {start:g} to {stop:g} s holds {len(inside)} samples, too few "
            f"for a spectrum. Use longer epochs, or set {option('tmin')} well below "
            f"{option('tmax')}."
        )
    return slice(inside[0], inside[-1] + 1)


def _without_evoked(data: np.ndarray, event_codes: np.ndarray) -> np.ndarray:
    """Subtract each condition's mean over epochs."""
    conditions = np.unique(event_codes)
    result = np.empty(data.shape)
    for code in conditions:
        chosen = event_codes == code
        if chosen.sum() < 2:
            raise ValueError(
                f"{option('remove_evoked', True)} needs at least two epochs per "
                f"condition, and event code {code} has one. Leave that epoch out, or "
                "merge conditions."
            )
        result[chosen] = data[chosen] - data[chosen].mean(axis=0)
    say(f"Removed the evoked response of each of {len(conditions)} conditions.")
    return result


def _without_flat(data: np.ndarray, names: list[str]) -> np.ndarray:
    """Turn constant components into zeros, which the measures ignore."""
    flat = np.ptp(data[0, ..., :GLANCE], axis=-1) == 0
    flat[flat] = ~np.ptp(data[:, flat], axis=-1).any(axis=0)
    if flat.all():
        raise ValueError(
            "The signals of all chosen regions are flat, so there is nothing to "
            "couple. Check the data and the time window."
        )
    if silent := [name for name, row in zip(names, flat) if row.all()]:
        warn(f"The regions {listing(silent)} are flat; their couplings are NaN.")
    if data[:, flat].any():
        return np.where(flat[..., None], 0.0, data)
    return data


@dataclass(frozen=True)
class Parts:
    """Snippets and sliding windows, each of which gets an estimate of its own."""

    snippets: list[slice]  # of the epochs
    windows: list[slice]  # of the samples
    times: np.ndarray | None  # the windows' centres; None without a sliding window


def make_parts(
    signals: Signals, snippet: float | None, window: float | None, step: float | None
) -> Parts:
    """Validate the arguments ``snippet``, ``window`` and ``step``."""
    snippets = [slice(None)] if snippet is None else _snippets(signals, snippet)
    if window is None:
        if step is not None:
            raise ValueError("step moves a sliding window. Pass window= too.")
        return Parts(snippets, [slice(None)], None)
    windows = _windows(signals, window, step)
    centres = np.array([signals.times[span].mean() for span in windows])
    return Parts(snippets, windows, centres)


def _snippets(signals: Signals, seconds: float) -> list[slice]:
    n_epochs = signals.n_epochs
    duration = len(signals.times) / signals.sfreq
    size = round(check_positive("snippet", seconds) / duration)
    if not 1 <= size <= n_epochs:
        raise ValueError(
            f"{option('snippet', seconds)} s must lie between one epoch, {duration:g} "
            f"s, and all data, {n_epochs * duration:g} s. Change it, or cut epochs "
            f"with {option('duration')}."
        )
    say(
        f"Made {n_epochs // size} snippets of {size} epochs ({size * duration:g} s), "
        f"and left out the last {n_epochs % size} epochs."
    )
    return [slice(start, start + size) for start in range(0, n_epochs - size + 1, size)]


def _windows(signals: Signals, seconds: float, step: float | None) -> list[slice]:
    n_times = len(signals.times)
    size = round(check_positive("window", seconds) * signals.sfreq)
    if not _FEWEST_SAMPLES <= size <= n_times:
        raise ValueError(
            f"window={seconds:g} s must lie between {_FEWEST_SAMPLES} samples and the "
            f"epoch's {n_times / signals.sfreq:g} s. Change window, or tmin and tmax."
        )
    hop = size / 2 if step is None else check_positive("step", step) * signals.sfreq
    starts = np.arange(0, n_times - size + 0.5, max(hop, 1))
    return [slice(k, k + size) for k in np.unique(starts.round()).astype(int).tolist()]
