"""Stretches in which the signals stand still: zeros, a held value, or these filtered.

A filter leaves slow waves in such a stretch, but next to no curvature. So the evidence
is the size of the second difference in short blocks, relative to the signal's median.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np

from .._utils.threads import blocks, thread_map
from .finding import LEFT_OUT, Finding
from .spans import Span, runs, spread

ANNOTATION = "BAD_dropout"

_BLOCK = 2**20  # values that one thread measures at a time
_FEWEST_AT_ONCE = 32  # signals, below which the rows are too short to be quick
# Curvature, as a share of the usual
_EMPTY = 1e-5  # nothing but rounding
_WEAK = 0.03  # no more than a filter leaves
_FADED = 0.3  # a filter's ringing, on the way in and out
# Durations in seconds
_SHORTEST_EMPTY = 0.075
_SHORTEST_WEAK = 0.2
_LONGEST_FADE = 1.0  # a signal that dies away more slowly was tapered, not lost
_SHORTEST_USEFUL = 0.5  # between two dropouts
_SHORTEST_FLAT = 0.5  # of a single signal
# If more than this share is weak, it is the signal, and the rest bursts or artefacts.
_MOST_WEAK = 0.25


def stride_for(sfreq: float) -> int:
    """Return the step between the samples that are looked at, about 8 ms.

    It is even, which hides the ringing at the Nyquist frequency that resampling leaves.
    """
    return 2 * max(1, round(sfreq / 250))


def block_length(sfreq: float) -> int:
    """Return the number of samples that give one value of `curvature`."""
    return 4 * stride_for(sfreq)


def thinned(data: np.ndarray, sfreq: float, scales: np.ndarray | float) -> np.ndarray:
    """Return the samples that are looked at, scaled for single precision.

    ``data`` has the shape (n_pieces, n_signals, n_times). The result has time as its
    first axis, so that every step along it works on long rows.
    """
    chosen = np.moveaxis(data[..., :: stride_for(sfreq)], -1, 0)
    with np.errstate(over="ignore"):
        samples = np.empty(chosen.shape, np.float32)
        return np.multiply(chosen, scales, out=samples, casting="same_kind")


def curvature(samples: np.ndarray, n_blocks: int) -> np.ndarray:
    """Return the size of the second differences within each block of `thinned` samples.

    The result has the shape (n_pieces * n_blocks, n_signals).
    """
    a, b, c, d = (samples[k : 4 * n_blocks : 4] for k in range(4))
    with np.errstate(invalid="ignore", over="ignore"):
        middle = c - b
        size = np.abs(middle - (b - a)) + np.abs((d - c) - middle)
    return size.swapaxes(0, 1).reshape(-1, samples.shape[-1])


def _live_median(sizes: np.ndarray) -> np.ndarray:
    """Return each signal's median over the blocks that are not empty, or else 0."""
    some = np.ascontiguousarray(sizes[spread(len(sizes), 256)].T)
    some[~np.isfinite(some)] = 0
    some.sort(axis=1)
    n_empty = (some <= _EMPTY / 10 * some.mean(axis=1, keepdims=True)).sum(axis=1)
    middle = np.minimum((n_empty + some.shape[1]) // 2, some.shape[1] - 1)
    return some[np.arange(len(some)), middle]


@dataclass(frozen=True)
class Dropout:
    """A flat part of one stretch, in samples from the stretch's start."""

    stretch: int
    span: Span  # with a margin for whatever fades in and out
    core: Span  # the part that is certainly flat
    is_empty: bool  # whether nothing at all is left, or only little


@dataclass(frozen=True)
class Liveliness:
    """The curvature of signals in unbroken stretches, or epochs, laid end to end."""

    sizes: np.ndarray  # (n_blocks, n_signals)
    lengths: Sequence[int]  # of the stretches, in samples
    sfreq: float
    # The columns of each sensor type. Without them, the signals are those of regions.
    groups: Sequence[np.ndarray] | None = None

    @classmethod
    def of_epochs(cls, data: np.ndarray, sfreq: float) -> "Liveliness":
        """Measure epochs of the shape (n_epochs, n_signals, n_times)."""
        n_epochs, n_signals, n_times = data.shape
        step = max(block_length(sfreq), n_times // 64)
        largest = np.abs(data[spread(n_epochs, 8), :, ::step]).max()
        scale = 1 / largest if largest > 0 else 1.0

        def measure(signals: slice) -> np.ndarray:
            samples = thinned(data[:, signals], sfreq, scale)
            return curvature(samples, n_times // block_length(sfreq))

        parts = blocks(n_signals, max(_FEWEST_AT_ONCE, _BLOCK // (n_epochs * n_times)))
        sizes = np.hstack(thread_map(measure, parts, "Checking"))
        return cls(sizes, [n_times] * n_epochs, sfreq)

    @cached_property
    def _usual(self) -> np.ndarray:
        if not self.sizes.size:
            return np.zeros(self.sizes.shape[1])
        return _live_median(self.sizes)

    @cached_property
    def _relative(self) -> np.ndarray:
        """The sizes over their usual value; NaN for a signal that is always flat."""
        return self.sizes / np.where(self._usual > 0, self._usual, np.nan)

    @cached_property
    def _level(self) -> np.ndarray:
        """The relative size that half of some type of sensors, or all regions, keep to.

        One of two amplifiers can fail alone. Regions mix all sensors, so a dropout
        takes them all, whereas each may well have bursts of its own.
        """
        level = np.full(len(self.sizes), np.inf)
        is_live = self._usual > 0
        if self.groups is None:
            return np.fmax.reduce(self._relative, axis=1) if is_live.any() else level
        for group in self.groups:
            live = group[is_live[group]]
            if len(live) and len(live) >= min(4, is_live.sum()):
                ordered = self._relative.take(live, axis=1)
                ordered.sort()
                level = np.fmin(level, ordered[:, (len(live) - 1) // 2])
        return level

    def _blocks_in(self, seconds: float) -> float:
        return seconds * self.sfreq / block_length(self.sfreq)

    def dropouts(self) -> list[Dropout]:
        """Return the dropouts in the order of time."""
        level = self._level
        if not (level < _WEAK).any():
            return []
        n_weak = np.count_nonzero(level < _WEAK) - np.count_nonzero(level < _EMPTY)
        weak_is_rare = n_weak < _MOST_WEAK * len(level)
        counts = np.array(self.lengths) // block_length(self.sfreq)
        found: list[Dropout] = []
        for k, part in enumerate(np.split(level, np.cumsum(counts)[:-1])):
            for dropout in self._within(k, part, bool(weak_is_rare)):
                if found and self._adjoin(found[-1], dropout):
                    found[-1] = _joined(found[-1], dropout)
                else:
                    found.append(dropout)
        return found

    def _within(
        self, stretch: int, level: np.ndarray, weak_counts: bool
    ) -> Iterable[Dropout]:
        """Yield the dropouts of one stretch."""
        length = block_length(self.sfreq)
        for first, stop in runs(level < _FADED):
            faded = level[first:stop]
            weak = first + np.flatnonzero(faded < _WEAK)
            if not len(weak):
                continue
            is_empty = np.sum(faded < _EMPTY) >= self._blocks_in(_SHORTEST_EMPTY)
            # A side that the end of the stretch cuts off says nothing of the fade.
            fades = [weak[0] - first] if first > 0 else []
            if stop < len(level):
                fades.append(stop - 1 - weak[-1])
            is_sudden = min(fades, default=0) <= self._blocks_in(_LONGEST_FADE)
            is_long = len(weak) >= self._blocks_in(_SHORTEST_WEAK)
            if is_empty or (weak_counts and is_long and is_sudden):
                end = self.lengths[stretch]
                if stop + 1 < len(level):
                    end = (stop + 1) * length
                span = (max(0, first - 1) * length, end)
                core = (int(weak[0]) * length, int(weak[-1] + 1) * length)
                yield Dropout(stretch, span, core, bool(is_empty))

    def _adjoin(self, earlier: Dropout, later: Dropout) -> bool:
        gap = later.span[0] - earlier.span[1]
        return earlier.stretch == later.stretch and gap < _SHORTEST_USEFUL * self.sfreq

    @cached_property
    def flat_seconds(self) -> np.ndarray:
        """For how long each signal is flat while the others are not."""
        is_flat = (self._relative < _EMPTY).T & (self._level >= _FADED)
        shortest = self._blocks_in(_SHORTEST_FLAT)
        n_blocks = np.zeros(len(is_flat))
        for row in np.flatnonzero(is_flat.sum(axis=1) >= shortest):
            lengths = np.diff(runs(is_flat[row]))
            n_blocks[row] = lengths[lengths >= shortest].sum()
        return n_blocks / self._blocks_in(1.0)


def _joined(earlier: Dropout, later: Dropout) -> Dropout:
    return Dropout(
        earlier.stretch,
        (earlier.span[0], later.span[1]),
        (earlier.core[0], later.core[1]),
        earlier.is_empty or later.is_empty,
    )


def _n_held(samples: np.ndarray) -> int:
    """Count the first samples of (n_signals, n_times) in which half stay the same."""
    changes = np.abs(samples - samples[:, :1])
    is_same = changes <= 1e-9 * np.ptp(samples, axis=1, keepdims=True)
    return int(np.append(is_same.mean(axis=0) >= 0.5, False).argmin())


def exact_span(
    dropout: Dropout, read: Callable[[int, int], np.ndarray], sfreq: float
) -> Span:
    """Drop the margin on each side where the held values show the very edge.

    ``read`` returns the samples between two places of the dropout's stretch.
    """
    start, stop = dropout.span
    inside = (
        block_length(sfreq) - stride_for(sfreq) + 1
    )  # samples that a block looks at
    early = dropout.core[0] + inside
    late = dropout.core[1] - block_length(sfreq)
    if (n_before := _n_held(read(start, early)[:, ::-1])) >= inside:
        start = early - n_before
    if (n_after := _n_held(read(late, stop))) >= inside:
        stop = late + n_after
    return start, stop


def is_by_design(
    dropouts: Sequence[Dropout], lengths: Sequence[int], shortest: int
) -> bool:
    """Return whether leaving the dropouts out would cost most of the intact signal.

    So it is with padded or tapered epochs, and with bursts that lack a background.
    A piece of fewer than ``shortest`` samples beside a dropout counts as lost.
    """
    edges: dict[int, list[int]] = {}
    for dropout in dropouts:
        edges.setdefault(dropout.stretch, []).extend(dropout.span)
    intact = sum(lengths) - sum(d.span[1] - d.span[0] for d in dropouts)
    lost = 0
    for stretch, inner in edges.items():
        pieces = np.diff([0, *inner, lengths[stretch]])[::2]
        lost += pieces[pieces < shortest].sum()
    return bool(dropouts) and lost >= intact / 2


def dropout_finding(onset: float, duration: float, place: str) -> Finding:
    """Return the finding for one dropout; ``place`` is such as "in epoch 3"."""
    return Finding(
        "dropout",
        f"The signals are flat for {duration:.1f} s {place}.",
        "The analyses leave such a dropout out.",
        duration,
        onset=onset,
        duration=duration,
    )


def recurring_finding(dropouts: Sequence[Dropout], sfreq: float) -> list[Finding]:
    """Name flat stretches that are too many to leave out, unless they are tapers."""
    empty = [dropout for dropout in dropouts if dropout.is_empty]
    if not empty:
        return []
    seconds = sum(d.core[1] - d.core[0] for d in empty) / sfreq
    text = (
        f"The signals are flat for {seconds:.3g} s in all, in {len(empty)} places, and "
        "too little would remain without the epochs that hold them."
    )
    advice = (
        "They were kept, and look like envelope coupling. Crop any padding off the "
        "epochs, or cut shorter ones."
    )
    return [Finding("dropout", text, advice, seconds)]


def find_in_epochs(liveliness: Liveliness) -> list[Finding]:
    """Return the dropouts of epochs, with onsets as if these lay end to end."""
    dropouts = liveliness.dropouts()
    n_times, sfreq = liveliness.lengths[0], liveliness.sfreq
    if is_by_design(dropouts, liveliness.lengths, n_times):
        return recurring_finding(dropouts, sfreq)
    return [
        dropout_finding(
            (d.stretch * n_times + d.core[0]) / sfreq,
            (d.core[1] - d.core[0]) / sfreq,
            f"in epoch {d.stretch}",
        )
        for d in dropouts
    ]


def dropout_spans(findings: Iterable[Finding], sfreq: float) -> list[Span]:
    """Return the samples of the dropouts that are to be left out."""
    return [
        (round(f.onset * sfreq), round((f.onset + f.duration) * sfreq))
        for f in findings
        if f.kind == "dropout" and f.onset is not None and f.duration is not None
    ]


def epochs_with_dropouts(
    findings: Iterable[Finding], n_epochs: int, n_times: int, sfreq: float
) -> np.ndarray:
    """Return for each epoch whether one of the findings is a dropout in it."""
    holds = np.zeros(n_epochs, bool)
    holds[[start // n_times for start, _ in dropout_spans(findings, sfreq)]] = True
    return holds


def dropout_epochs(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return which of the epochs (n_epochs, n_signals, n_times) hold a dropout."""
    findings = find_in_epochs(Liveliness.of_epochs(data, sfreq))
    return epochs_with_dropouts(findings, len(data), data.shape[-1], sfreq)


def as_left_out(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings, with each dropout that has a place noted as left out."""
    return [
        replace(f, repair=LEFT_OUT)
        if f.kind == "dropout" and f.onset is not None
        else f
        for f in findings
    ]


def mark_dropouts(
    inst: mne.io.BaseRaw | mne.BaseEpochs, findings: Sequence[Finding]
) -> list[Finding]:
    """Annotate a recording's dropouts as BAD, or drop their epochs, in place.

    The findings are those of this very recording, and come back with the repair noted.
    """
    sfreq = inst.info["sfreq"]
    if isinstance(inst, mne.BaseEpochs):
        inst.drop_bad(verbose="error")
        holds = epochs_with_dropouts(findings, len(inst), len(inst.times), sfreq)
        inst.drop(holds, ANNOTATION, verbose="error")
    else:
        for start, stop in dropout_spans(findings, sfreq):
            onset = inst.first_time + start / sfreq
            inst.annotations.append(onset, (stop - start) / sfreq, ANNOTATION)
    return as_left_out(findings)
