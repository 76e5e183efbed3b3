"""Read epochs, or continuous data cut into epochs, without changing the original."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_memory, check_positive
from .._utils.edf import pause_samples, readable_in_pieces
from .._utils.messages import listing, progress, relayed_warnings, say, warn
from .._utils.threads import blocks
from .._utils.wording import option
from ..measures.spectra import as_slice
from ..quality.dropouts import dropout_spans, epochs_with_dropouts
from ..quality.finding import Finding
from ..quality.spans import Span, clean_spans, segment_starts, spans_and_losses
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


def _cut(
    raw: mne.io.BaseRaw, names: list[str], n_times: int, dropouts: Sequence[Span] = ()
) -> Timing:
    """Cut continuous data into epochs, around BAD spans, boundaries and dropouts."""
    sfreq = float(raw.info["sfreq"])
    spans, lost = spans_and_losses(raw, names, dropouts)
    starts = segment_starts(spans, n_times)
    lengths = np.array([stop - start for start, stop in spans], dtype=int)
    if not starts.size:
        raise ValueError(
            f"The recording is too short for one epoch of {n_times / sfreq:g} s: its "
            "longest stretch without BAD spans, boundaries or dropouts lasts "
            f"{lengths.max(initial=0) / sfreq:.3g} s. Pass a shorter "
            f"{option('duration')}, or use more data."
        )
    lost["shorter than an epoch"] = int((lengths % n_times).sum())
    dropped = {cause: count / sfreq for cause, count in lost.items() if count}
    n_epochs = len(starts)
    used = n_epochs * n_times / sfreq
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


def _unmarked_pauses(raw: mne.io.BaseRaw, names: list[str]) -> list[Span]:
    """Return the pauses of an EDF+D file that no annotation marks, as empty spans."""
    if not (samples := pause_samples(raw)):
        return []
    spans = clean_spans(raw, names)
    # A boundary may lie one sample off after resampling.
    unmarked = [k for k in samples if any(a + 1 < k < b - 1 for a, b in spans)]
    if unmarked:
        warn(
            f"The file is discontinuous (EDF+D), and MNE has joined it at "
            f"{len(unmarked)} pauses. No epoch crosses them, but MNE leaves the "
            "annotations after them late, BAD spans too. pipeline.run_recording() "
            "corrects that."
        )
    return [(k, k) for k in unmarked]


def _timing_of(epochs: mne.BaseEpochs, kept: np.ndarray) -> Timing:
    """Describe the ``kept`` ones of epochs whose rejection has been carried out."""
    if not len(epochs):
        raise ValueError(
            "There are no epochs: all were dropped. Look at epochs.drop_log and relax "
            "the rejection."
        )
    sfreq = float(epochs.info["sfreq"])
    length = len(epochs.times) / sfreq
    n_lost = len(epochs) - len(kept)
    return Timing(
        len(kept),
        len(epochs.times),
        sfreq,
        tmin=float(epochs.times[0]),
        events=epochs.events[kept],
        event_id=dict(epochs.event_id),
        metadata=None if epochs.metadata is None else epochs.metadata.iloc[kept].copy(),
        account={
            "seconds_used": len(kept) * length,
            "seconds_dropped": {"dropout": n_lost * length} if n_lost else {},
        },
    )


def _say_cut(timing: Timing, n_samples: int) -> None:
    """Tell how continuous data were cut, and what was lost."""
    assert timing.sequence is not None
    n_stretches = len(stretch_slices(timing.sequence))
    noun = "stretch" if n_stretches == 1 else "stretches"
    dropped = timing.account["seconds_dropped"]
    losses = "".join(f", {s:.1f} s dropped ({cause})" for cause, s in dropped.items())
    say(
        f"Cut {n_samples / timing.sfreq:.1f} s into {timing.n_epochs} epochs of "
        f"{timing.n_times / timing.sfreq:g} s from {n_stretches} unbroken {noun}: "
        f"{timing.account['seconds_used']:.1f} s used{losses}."
    )


class Recording:
    """Some channels of `mne.Epochs`, or of `mne.io.Raw` cut into epochs.

    Its ``timing`` is known at once, and `read` fetches the data.
    """

    def __init__(self, inst: SensorData, names: list[str], duration: float) -> None:
        self.names = names
        self._picks = [inst.ch_names.index(name) for name in names]
        if isinstance(inst, mne.io.BaseRaw):
            self.inst = readable_in_pieces(inst)
            self._pauses = _unmarked_pauses(inst, names)
            n_times = samples_per_epoch(duration, inst.info["sfreq"])
            self.timing = _cut(inst, names, n_times, self._pauses)
        else:
            # Rejection is lazy, and would otherwise change the caller's object.
            self.inst = inst if inst.preload else inst.copy().drop_bad(verbose="error")
            self.timing = _timing_of(self.inst, np.arange(len(self.inst)))
        self._kept = np.arange(self.timing.n_epochs)  # of mne.Epochs

    def leave_out(self, findings: Sequence[Finding]) -> bool:
        """Pass over the dropouts among the findings; return whether epochs change."""
        before = self.timing
        if not (spans := dropout_spans(findings, before.sfreq)):
            return False
        if isinstance(self.inst, mne.io.BaseRaw):
            gaps = [*spans, *self._pauses]
            self.timing = _cut(self.inst, self.names, before.n_times, gaps)
        else:
            is_lost = epochs_with_dropouts(
                findings, before.n_epochs, before.n_times, before.sfreq
            )
            self._kept = np.flatnonzero(~is_lost)
            self.timing = _timing_of(self.inst, self._kept)
        assert before.events is not None and self.timing.events is not None
        return not np.array_equal(before.events, self.timing.events)

    def places(self) -> list[str]:
        """Return for each epoch the words by which the user finds it."""
        if not isinstance(self.inst, mne.io.BaseRaw):
            return [f"epoch {k}" for k in self._kept]
        assert self.timing.events is not None
        onsets = (self.timing.events[:, 0] - self.inst.first_samp) / self.timing.sfreq
        return [f"{onset:.0f} s" for onset in onsets]

    def read(self) -> SensorEpochs:
        """Return the epochs without each channel's mean, and those means."""
        shape = (self.timing.n_epochs, len(self.names), self.timing.n_times)
        check_memory(
            8.0 * np.prod(shape), "The sensor data", "Resample or crop the recording."
        )
        block_size = _BLOCK // (self.timing.n_times * len(self.inst.ch_names))
        if isinstance(self.inst, mne.io.BaseRaw):
            _say_cut(self.timing, self.inst.n_times)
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

    def _reader_warnings(self) -> AbstractContextManager[None]:
        """Pass on what MNE warns of while it reads from a file."""
        return nullcontext() if self.inst.preload else relayed_warnings("Reading")

    def _blocks_of_epochs(self, size: int) -> Iterator[tuple[slice, np.ndarray]]:
        takes_all = self._picks == list(range(len(self.inst.ch_names)))
        for block in blocks(self.timing.n_epochs, size):
            item = as_slice(self._kept[block])
            with self._reader_warnings():
                part = self.inst.get_data(item=item, copy=False)
            yield block, part if takes_all else part[:, self._picks]

    def _blocks_of_raw(self, size: int) -> Iterator[tuple[slice, np.ndarray]]:
        timing = self.timing
        assert timing.sequence is not None and timing.events is not None
        for stretch in stretch_slices(timing.sequence):
            for block in blocks(stretch.stop - stretch.start, size):
                first = stretch.start + block.start
                count = block.stop - block.start
                start = int(timing.events[first, 0] - self.inst.first_samp)
                stop = start + count * timing.n_times
                with self._reader_warnings():
                    part = self.inst.get_data(self._picks, start, stop)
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
