"""Read epochs, or continuous data cut into epochs, without changing the original."""

import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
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
from .stream import BLOCK, EpochData, Stream, sum_blocks

_MOST_LOADED = 2**24  # values; longer data are streamed where that is allowed
# Each epoch's covariance spares a later pass, if it is no more than this of its size.
_SHARE_FOR_COVARIANCES = 1 / 8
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
    """The channels' epochs without their means, those means, and the covariance."""

    data: EpochData  # (n_epochs, n_channels, n_times)
    means: np.ndarray  # (n_channels,)
    cov: np.ndarray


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

    Its ``timing`` is known at once, and `read` or `stream` fetches the data.
    """

    def __init__(self, inst: SensorData, names: list[str], duration: float) -> None:
        self.names = names
        self._picks = np.array([inst.ch_names.index(name) for name in names])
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

    @property
    def is_long(self) -> bool:
        """Whether the data are better read in blocks, again and again, than copied."""
        n_samples = self.timing.n_epochs * self.timing.n_times
        return n_samples * len(self.names) > _MOST_LOADED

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
        """Return a copy of the epochs."""
        shape = (self.timing.n_epochs, len(self.names), self.timing.n_times)
        check_memory(
            8.0 * np.prod(shape), "The sensor data", "Resample or crop the recording."
        )
        self._say_cut()
        data = np.empty(shape)
        size = BLOCK // (self.timing.n_times * len(self.inst.ch_names))
        for block in progress(blocks(len(data), size), "Reading"):
            with self._reader_warnings():
                data[block] = self._fetch(np.arange(block.start, block.stop))
        epoch_means = data.mean(axis=2)
        self._check_finite(epoch_means)
        means = epoch_means.mean(axis=0)
        data -= means[:, None]
        return SensorEpochs(data, means, covariance(data))

    def stream(self) -> SensorEpochs:
        """Return the epochs as a stream, after one pass for means and covariance."""
        self._say_cut()
        # Products about a rough mean lose no digits to the channels' offsets.
        with self._reader_warnings(), np.errstate(invalid="ignore"):
            rough = self._fetch(np.arange(1))[0].mean(axis=1)
        rough[~np.isfinite(rough)] = 0

        n_epochs = self.timing.n_epochs
        n_times = self.timing.n_times
        n_channels = len(self.names)
        epoch_means = np.empty((n_epochs, n_channels))
        epoch_covs = None
        if n_channels <= _SHARE_FOR_COVARIANCES * n_times:
            epoch_covs = np.empty((n_epochs, n_channels, n_channels))

        @np.errstate(invalid="ignore")  # missing values get their message below
        def scatter_of(block: slice, part: np.ndarray) -> np.ndarray:
            epoch_means[block] = means = part @ np.full(n_times, 1 / n_times)
            if epoch_covs is None:
                return _scatter(part)
            scatters = part @ part.mT
            epoch_covs[block] = scatters / n_times - means[:, :, None] * means[:, None]
            return scatters.sum(axis=0)

        with np.errstate(invalid="ignore"):
            scatter = sum_blocks(scatter_of, self._without(rough), "Reading")
        self._check_finite(epoch_means)
        rest = epoch_means.mean(axis=0)
        n_samples = n_epochs * n_times
        cov = (scatter - n_samples * np.outer(rest, rest)) / (n_samples - 1)
        stream = replace(self._without(rough + rest), epoch_covs=epoch_covs)
        return SensorEpochs(stream, rough + rest, cov)

    def _without(self, means: np.ndarray) -> Stream:
        lock = threading.Lock()

        def read(epochs: np.ndarray) -> np.ndarray:
            if self.inst.preload:
                part = self._fetch(epochs)
            else:
                # MNE's readers are not made for threads, and have given their warnings.
                with lock, mne.use_log_level("error"):
                    part = self._fetch(epochs)
            is_copy = isinstance(self.inst, mne.io.BaseRaw) and part.dtype == float
            return np.subtract(part, means[:, None], out=part if is_copy else None)

        epochs = np.arange(self.timing.n_epochs)
        return Stream(read, epochs, len(self.names), range(self.timing.n_times))

    def _say_cut(self) -> None:
        if isinstance(self.inst, mne.io.BaseRaw):
            _say_cut(self.timing, self.inst.n_times)

    def _reader_warnings(self) -> AbstractContextManager[None]:
        """Pass on what MNE warns of while it reads from a file."""
        return nullcontext() if self.inst.preload else relayed_warnings("Reading")

    def _fetch(self, epochs: np.ndarray) -> np.ndarray:
        """Return some epochs as they are stored, perhaps as a view of the caller's."""
        if isinstance(self.inst, mne.io.BaseRaw):
            data = self._fetch_from_raw(epochs)
        else:
            data = self.inst.get_data(item=as_slice(self._kept[epochs]), copy=False)
            if not np.array_equal(self._picks, np.arange(data.shape[1])):
                data = data[:, self._picks]
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Pass the real-valued recording.")
        return data

    def _fetch_from_raw(self, epochs: np.ndarray) -> np.ndarray:
        assert self.timing.events is not None
        n_times = self.timing.n_times
        starts = self.timing.events[epochs, 0] - self.inst.first_samp
        adjoining = np.split(starts, np.flatnonzero(np.diff(starts) != n_times) + 1)
        parts = [
            self.inst.get_data(self._picks, int(run[0]), int(run[-1]) + n_times)
            for run in adjoining
        ]
        joined = parts[0] if len(parts) == 1 else np.hstack(parts)
        return joined.reshape(-1, len(epochs), n_times).swapaxes(0, 1)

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


def _scatter(data: np.ndarray) -> np.ndarray:
    """Return the sums of products of (n_epochs, n_signals, n_times)."""
    samples = data.swapaxes(0, 1).reshape(data.shape[1], -1)
    return samples @ samples.T


def covariance(data: np.ndarray) -> np.ndarray:
    """Return the covariance of centred epochs, shape (n_epochs, n_signals, n_times)."""
    n_epochs, n_signals, n_times = data.shape
    total = np.zeros((n_signals, n_signals))
    for block in blocks(n_epochs, BLOCK // 4 // data[0].size):
        total += _scatter(data[block])
    return total / max(1, n_epochs * n_times - 1)
