"""One pass over a recording that gathers what the detectors need, in little memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from .._utils.edf import readable_in_pieces
from .._utils.messages import progress
from .._utils.threads import blocks
from ..head.channels import UNITS
from .drift import trend_basis
from .dropouts import Liveliness, block_length, curvature, stride_for, thinned
from .spans import Span, clean_spans, segment_starts, spread

PIECE = 2.0  # seconds
_N_SAMPLED = 32  # pieces, for spectra and covariances
_CHUNK = 2**19  # values that are read at once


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

    def samples(self, start: int, stop: int) -> np.ndarray:
        """Return a part of continuous data, shape (n_channels, n_times)."""
        return _real(self.inst[self.picks, start:stop][0])

    @cached_property
    def _loaded(self) -> np.ndarray:
        """A view of all loaded epochs; each request to MNE takes milliseconds."""
        return _real(self.inst.get_data(copy=False, verbose="error"))

    def epochs(self, item: slice | np.ndarray) -> np.ndarray:
        """Return some epochs, which may be a view of the caller's data."""
        if self.inst.preload:
            data = self._loaded[item]
        else:
            data = _real(self.inst.get_data(item=item, verbose="error"))
        if np.array_equal(self.picks, np.arange(data.shape[1])):
            return data
        return data[:, self.picks]

    def chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each chunk's first sample and its pieces, (n, n_channels, n_times).

        What remains at the end of a stretch comes as one shorter piece.
        """
        size = max(1, _CHUNK // (self.n_times * len(self.inst.ch_names)))
        if not self.is_continuous:
            for block in blocks(len(self.spans), size):
                yield block.start * self.n_times, self.epochs(block)
            return
        for first, last in self.spans:
            for start in range(first, last, size * self.n_times):
                data = self.samples(start, min(last, start + size * self.n_times))
                count = data.shape[1] // self.n_times
                whole, rest = np.split(data, [count * self.n_times], axis=1)
                if count:
                    pieces = whole.reshape(len(data), count, self.n_times)
                    yield start, pieces.swapaxes(0, 1)
                if rest.size:
                    yield start + count * self.n_times, rest[None]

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


def survey(reader: Reader) -> PieceFigures:
    """Read the recording once. It must hold at least one piece."""
    block = block_length(reader.sfreq)
    n_counted = len(range(0, reader.n_times, stride_for(reader.sfreq)))
    basis = (trend_basis(n_counted) / np.sqrt(n_counted)).astype(np.float32)
    sizes, starts, variances, trends, extremes, counts = [], [], [], [], [], []
    for start, pieces in progress(reader.chunks(), "Checking"):
        samples = thinned(pieces, reader.sfreq, 1 / reader.units)
        sizes.append(curvature(samples, pieces.shape[-1] // block))
        if pieces.shape[-1] < reader.n_times:
            continue
        starts.append(start + reader.n_times * np.arange(len(pieces)))
        highest = samples.max(axis=0)
        lowest = samples.min(axis=0)
        extremes.append([highest, -lowest])
        counts.append(
            [
                np.sum(samples == end, axis=0, dtype=np.int32)
                for end in (highest, lowest)
            ]
        )
        with np.errstate(invalid="ignore", over="ignore"):
            first = samples[0].copy()
            samples -= first  # so that no offset swamps the sums
            mean, slope = np.tensordot(basis, samples, 1)
            squares = np.einsum("tpc,tpc->pc", samples, samples) / len(samples)
            variance = (squares - mean**2).clip(0)
            trends.append(np.stack([first.astype(float) + mean, slope], axis=-1))
        variances.append(variance * reader.units**2)
    lengths = [b - a for a, b in reader.spans]
    return PieceFigures(
        Liveliness(np.concatenate(sizes), lengths, reader.sfreq, reader.groups),
        np.concatenate(starts),
        np.concatenate(variances),
        np.concatenate(trends),
        np.concatenate(extremes, axis=1),
        np.concatenate(counts, axis=1),
        n_counted,
    )
