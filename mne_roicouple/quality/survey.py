"""One pass over a recording that gathers what the detectors need, in little memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from .._utils.edf import readable_in_pieces
from .._utils.threads import thread_map, use_threads
from ..head.channels import UNITS
from .drift import trend_basis
from .dropouts import Liveliness, block_length, curvature, stride_for, thinned
from .spans import Span, clean_spans, segment_starts, spread

PIECE = 2.0  # seconds
_N_SAMPLED = 32  # pieces, for spectra and covariances
_CHUNK = 2**20  # values that are read at once


class Reader:
    """The channels in use of a recording, as stretches: unbroken spans, or epochs.

    Samples are counted from the start of the data, with epochs laid end to end.
    """

    def __init__(
        self, inst: mne.io.BaseRaw | mne.BaseEpochs, names: Sequence[str]
    ) -> None:
        self.names = list(names)
        self.sfreq = float(inst.info["sfreq"])
        numbers = {name: k for k, name in enumerate(inst.ch_names)}
        self.picks = np.array([numbers[name] for name in names])
        self.types = np.array(inst.get_channel_types(self.picks))
        self.units = np.array([UNITS[kind][0] for kind in self.types])
        self.groups = [np.flatnonzero(self.types == t) for t in np.unique(self.types)]
        self.is_continuous = isinstance(inst, mne.io.BaseRaw)
        if self.is_continuous:
            self.inst = readable_in_pieces(inst)
            self.spans = clean_spans(inst, names)
            self.n_samples = int(inst.n_times)
            # Pieces hold whole blocks, so that no block is lost between two of them.
            block = block_length(self.sfreq)
            longest = max((b - a for a, b in self.spans), default=0)
            wanted = min(round(PIECE * self.sfreq / block), longest // block)
            self.n_times = block * max(1, wanted)
        else:
            # Rejection is lazy, and would otherwise change the caller's object.
            self.inst = inst if inst.preload else inst.copy().drop_bad(verbose="error")
            self.n_times = len(inst.times)
            self.n_samples = len(self.inst) * self.n_times
            starts = range(0, self.n_samples, self.n_times)
            self.spans = [(start, start + self.n_times) for start in starts]
            if inst.preload:  # one view of all; each request to MNE takes milliseconds
                self._loaded = _real(inst.get_data(copy=False, verbose="error"))

    def samples(self, start: int, stop: int) -> np.ndarray:
        """Return a part of continuous data, shape (n_channels, n_times)."""
        return _real(self.inst[self.picks, start:stop][0])

    def epochs(self, item: slice | np.ndarray) -> np.ndarray:
        """Return some epochs, which may be a view of the caller's data."""
        if self.inst.preload:
            data = self._loaded[item]
        else:
            data = _real(self.inst.get_data(item=item, verbose="error"))
        if np.array_equal(self.picks, np.arange(data.shape[1])):
            return data
        return data[:, self.picks]

    def chunks(self) -> list[Span]:
        """Return the parts that are read at once; each holds pieces of one length.

        What remains at the end of a stretch is one shorter piece.
        """
        size = max(1, _CHUNK // (self.n_times * len(self.inst.ch_names)))
        spans = self.spans if self.is_continuous else [(0, self.n_samples)]
        edges: list[Span] = []
        for first, last in spans:
            end = last - (last - first) % self.n_times
            edges += pairwise([*range(first, end, size * self.n_times), end])
            if end < last:
                edges.append((end, last))
        return edges

    def pieces(self, chunk: Span) -> np.ndarray:
        """Return a chunk's data, shape (n_pieces, n_channels, n_times)."""
        start, stop = chunk
        if not self.is_continuous:
            return self.epochs(slice(start // self.n_times, stop // self.n_times))
        data = self.samples(start, stop)
        n_times = min(self.n_times, stop - start)
        return data.reshape(len(data), -1, n_times).swapaxes(0, 1)

    def sample(self, avoid: Sequence[Span]) -> list[np.ndarray]:
        """Return pieces of the shape (n_channels, n_times) from all over the data."""
        longest = max(b - a for a, b in self.spans)
        n_times = min(round(PIECE * self.sfreq), longest)
        length = n_times if self.is_continuous else self.n_times
        starts = segment_starts(self.spans, length)
        is_clear = ~touches(starts, length, avoid)
        starts = starts[is_clear] if is_clear.any() else starts
        starts = starts[spread(len(starts), _N_SAMPLED)]
        if self.is_continuous:
            return [self.samples(k, k + n_times) for k in starts]
        if self.inst.preload:  # single epochs are views
            numbers = starts // self.n_times
            return [self.epochs(slice(k, k + 1))[0, :, :n_times] for k in numbers]
        return list(self.epochs(starts // self.n_times)[..., :n_times])


def _real(data: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(data):
        raise ValueError("The data are complex. Pass the real-valued recording.")
    return data


def touches(starts: np.ndarray, n_times: int, spans: Sequence[Span]) -> np.ndarray:
    """Return which pieces share a sample with any of the spans."""
    found = np.zeros(len(starts), bool)
    for first, last in spans:
        found |= (starts < last) & (starts + n_times > first)
    return found


@dataclass(frozen=True)
class PieceFigures:
    """Figures of every piece of a recording, taken from a sample about every 8 ms."""

    liveliness: Liveliness
    starts: np.ndarray  # (n_pieces,), in samples
    variances: np.ndarray  # (n_pieces, n_channels); NaN where a value is not finite
    trends: np.ndarray  # (n_pieces, n_channels, 2): mean, and slope as its RMS
    extremes: np.ndarray  # (2, n_pieces, n_channels): the maximum, the negated minimum
    counts: np.ndarray  # how many samples equal each extreme
    n_counted: int  # samples per piece


class _ChunkFigures(NamedTuple):
    """The fields of `PieceFigures` that each chunk of whole pieces adds to."""

    starts: np.ndarray
    variances: np.ndarray
    trends: np.ndarray
    extremes: np.ndarray
    counts: np.ndarray


def _measure(reader: Reader, chunk: Span) -> tuple[np.ndarray, _ChunkFigures | None]:
    """Return a chunk's curvature, and its figures unless it is less than a piece."""
    pieces = reader.pieces(chunk)
    samples = thinned(pieces, reader.sfreq, 1 / reader.units)
    sizes = curvature(samples, pieces.shape[-1] // block_length(reader.sfreq))
    if pieces.shape[-1] < reader.n_times:
        return sizes, None
    highest = samples.max(axis=0)
    lowest = samples.min(axis=0)
    counts = [
        np.sum(samples == end, axis=0, dtype=np.int32) for end in (highest, lowest)
    ]
    basis = (trend_basis(len(samples)) / np.sqrt(len(samples))).astype(np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        first = samples[0].copy()
        samples -= first  # so that no offset swamps the sums
        mean, slope = np.tensordot(basis, samples, 1)
        squares = np.einsum("tpc,tpc->pc", samples, samples) / len(samples)
        variances = (squares - mean**2).clip(0) * reader.units**2
        trends = np.stack([first.astype(float) + mean, slope], axis=-1)
    starts = np.arange(*chunk, reader.n_times)
    extremes = np.array([highest, -lowest])
    return sizes, _ChunkFigures(starts, variances, trends, extremes, np.array(counts))


def survey(reader: Reader) -> PieceFigures:
    """Read the recording once. It must hold at least one piece."""
    # MNE's readers of files are not made for threads.
    with use_threads(None if reader.inst.preload else 1):
        measured = thread_map(partial(_measure, reader), reader.chunks(), "Checking")
    sizes = np.concatenate([sizes for sizes, _ in measured])
    whole = [figures for _, figures in measured if figures is not None]
    lengths = [b - a for a, b in reader.spans]
    return PieceFigures(
        Liveliness(sizes, lengths, reader.sfreq, reader.groups),
        np.concatenate([each.starts for each in whole]),
        np.concatenate([each.variances for each in whole]),
        np.concatenate([each.trends for each in whole]),
        np.concatenate([each.extremes for each in whole], axis=1),
        np.concatenate([each.counts for each in whole], axis=1),
        len(range(0, reader.n_times, stride_for(reader.sfreq))),
    )
