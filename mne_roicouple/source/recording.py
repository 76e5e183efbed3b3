"""Read epochs, or continuous data cut into epochs, without changing the original."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_memory, check_positive
from .._utils.messages import listing, progress, say
from .._utils.threads import blocks
from .._utils.wording import option
from ..quality.spans import segment_starts, spans_and_losses
from .inputs import SensorData
from .settings import RecordingSettings

_BLOCK = 2**20  # values per block of epochs
_MIN_SAMPLES = 4  # of an epoch


@dataclass
class Timing:
    """How epochs lie in time, and which condition each belongs to."""

    n_epochs: int
    n_times: int
    sfreq: float
    tmin: float = 0.0
    events: np.ndarray | None = None
    event_id: dict[str, int] | None = None
    metadata: pd.DataFrame | None = None
    # For continuous data: epochs adjoin where these numbers differ by one.
    sequence: np.ndarray | None = None
    # How much of the recording was used, and why the rest was not
    account: RecordingSettings = field(default_factory=lambda: RecordingSettings())


class SensorEpochs(NamedTuple):
    """The channels' epochs, and the mean that was taken from each channel."""

    data: np.ndarray  # (n_epochs, n_channels, n_times)
    means: np.ndarray  # (n_channels,)


def samples_per_epoch(duration: float, sfreq: float) -> int:
    """Convert the ``duration`` argument to samples."""
    n_times = round(check_positive("duration", duration) * sfreq)
    if n_times < _MIN_SAMPLES:
        raise ValueError(
            f"{option('duration', duration)} s is {n_times} samples at {sfreq:g} Hz. "
            "Give a longer duration, in seconds."
        )
    return n_times


def _cut(raw: mne.io.BaseRaw, names: list[str], duration: float) -> Timing:
    """Cut continuous data into epochs, around BAD spans and boundaries."""
    sfreq = float(raw.info["sfreq"])
    n_times = samples_per_epoch(duration, sfreq)
    spans, lost = spans_and_losses(raw, names)
    starts = segment_starts(spans, n_times)
    lengths = np.array([stop - start for start, stop in spans], dtype=int)
    if not starts.size:
        raise ValueError(
            f"The recording is too short for one epoch of {n_times / sfreq:g} s: its "
            "longest stretch without BAD spans or boundaries lasts "
            f"{lengths.max(initial=0) / sfreq:.3g} s. Pass a shorter "
            f"{option('duration')}, or use more data."
        )
    lost["shorter than an epoch"] = int((lengths % n_times).sum())
    dropped = {cause: count / sfreq for cause, count in lost.items() if count}
    n_epochs = len(starts)
    used = n_epochs * n_times / sfreq
    n_stretches = np.count_nonzero(lengths >= n_times)
    noun = "stretch" if n_stretches == 1 else "stretches"
    losses = "".join(f", {s:.1f} s dropped ({cause})" for cause, s in dropped.items())
    say(
        f"Cut {raw.n_times / sfreq:.1f} s into {n_epochs} epochs of "
        f"{n_times / sfreq:g} s from {n_stretches} unbroken {noun}: {used:.1f} s "
        f"used{losses}."
    )
    events = np.zeros((n_epochs, 3), dtype=int)
    events[:, 0] = starts + raw.first_samp
    events[:, 2] = 1
    span_of_epoch = np.repeat(np.arange(len(spans)), lengths // n_times)
    return Timing(
        n_epochs,
        n_times,
        sfreq,
        events=events,
        sequence=np.arange(n_epochs) + span_of_epoch,
        account={"seconds_used": used, "seconds_dropped": dropped},
    )


def _timing_of(epochs: mne.BaseEpochs) -> Timing:
    """Describe epochs whose rejection has been carried out."""
    if not len(epochs):
        raise ValueError(
            "There are no epochs: all were dropped. Look at epochs.drop_log and relax "
            "the rejection."
        )
    sfreq = float(epochs.info["sfreq"])
    seconds = len(epochs) * len(epochs.times) / sfreq
    return Timing(
        len(epochs),
        len(epochs.times),
        sfreq,
        tmin=float(epochs.times[0]),
        events=epochs.events.copy(),
        event_id=dict(epochs.event_id),
        metadata=None if epochs.metadata is None else epochs.metadata.copy(),
        account={"seconds_used": seconds, "seconds_dropped": {}},
    )


class Recording:
    """Some channels of `mne.Epochs`, or of `mne.io.Raw` cut into epochs.

    Its ``timing`` is known at once, and `read` fetches the data.
    """

    def __init__(self, inst: SensorData, names: list[str], duration: float) -> None:
        self.names = names
        self._picks = [inst.ch_names.index(name) for name in names]
        if isinstance(inst, mne.io.BaseRaw):
            self._inst = inst
            self.timing = _cut(inst, names, duration)
        else:
            # Rejection is lazy, and would otherwise change the caller's object.
            self._inst = inst if inst.preload else inst.copy().drop_bad(verbose="error")
            self.timing = _timing_of(self._inst)

    def read(self) -> SensorEpochs:
        """Return the epochs without each channel's mean, and those means."""
        shape = (self.timing.n_epochs, len(self.names), self.timing.n_times)
        check_memory(
            8.0 * np.prod(shape), "The sensor data", "Resample or crop the recording."
        )
        block_size = _BLOCK // (self.timing.n_times * len(self._inst.ch_names))
        if isinstance(self._inst, mne.io.BaseRaw):
            parts = self._blocks_of_raw(block_size)
        else:
            parts = self._blocks_of_epochs(block_size)
        data = np.empty(shape)
        for block, part in progress(parts, "Reading"):
            if np.iscomplexobj(part):
                raise ValueError(
                    "The data are complex. Pass the real-valued recording."
                )
            data[block] = part
        epoch_means = data.mean(axis=2)
        self._check_finite(epoch_means)
        means = epoch_means.mean(axis=0)
        data -= means[:, None]
        return SensorEpochs(data, means)

    def _blocks_of_epochs(self, size: int) -> Iterator[tuple[slice, np.ndarray]]:
        takes_all = self._picks == list(range(len(self._inst.ch_names)))
        for block in blocks(self.timing.n_epochs, size):
            part = self._inst.get_data(item=block, copy=False, verbose="error")
            yield block, part if takes_all else part[:, self._picks]

    def _blocks_of_raw(self, size: int) -> Iterator[tuple[slice, np.ndarray]]:
        timing = self.timing
        assert timing.sequence is not None and timing.events is not None
        for stretch in stretch_slices(timing.sequence):
            for block in blocks(stretch.stop - stretch.start, size):
                first = stretch.start + block.start
                count = block.stop - block.start
                start = int(timing.events[first, 0] - self._inst.first_samp)
                stop = start + count * timing.n_times
                part = self._inst.get_data(self._picks, start, stop, verbose="error")
                epochs = part.reshape(-1, count, timing.n_times).swapaxes(0, 1)
                yield slice(first, first + count), epochs

    def _check_finite(self, epoch_means: np.ndarray) -> None:
        epochs, channels = np.nonzero(~np.isfinite(epoch_means))
        if epochs.size:
            raise ValueError(
                "The data hold NaN or infinite values in the channels "
                f"{listing(self.names[k] for k in np.unique(channels))} (epochs "
                f"{listing(np.unique(epochs), 6)}). Mark these channels as bad, drop "
                "the epochs, or cover the spans with mne.preprocessing.annotate_nan()."
            )


def stretch_slices(sequence: np.ndarray) -> list[slice]:
    """Return the runs of adjoining epochs."""
    breaks = np.flatnonzero(np.diff(sequence) != 1) + 1
    edges = [0, *breaks.tolist(), len(sequence)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def covariance(data: np.ndarray) -> np.ndarray:
    """Return the covariance of centred epochs, shape (n_epochs, n_signals, n_times)."""
    n_epochs, n_signals, n_times = data.shape
    total = np.zeros((n_signals, n_signals))
    for block in blocks(n_epochs, _BLOCK // 4 // data[0].size):
        samples = data[block].swapaxes(0, 1).reshape(n_signals, -1)
        total += samples @ samples.T
    return total / max(1, n_epochs * n_times - 1)
