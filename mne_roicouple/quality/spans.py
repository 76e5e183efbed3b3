"""The stretches of a continuous recording between BAD spans and boundaries."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import mne
import numpy as np

Span = tuple[int, int]  # the first sample, and the one after the last

# EEGLAB's "boundary", MNE's "EDGE boundary" and BrainVision's "New Segment"
BOUNDARY = re.compile(r"edge|new segment|(.*[/ _])?boundary$", re.IGNORECASE)


def spans_and_losses(
    raw: mne.io.BaseRaw, names: Sequence[str], dropouts: Sequence[Span] = ()
) -> tuple[list[Span], Counter[str]]:
    """Return the unbroken stretches, and the samples lost to each cause."""
    sfreq = raw.info["sfreq"]
    good = np.ones(raw.n_times, bool)
    cuts = {0, int(raw.n_times)}
    lost = Counter[str]()
    for note in raw.annotations:
        text = note["description"]
        channels = note.get("ch_names", ())
        is_bad = text.lower().startswith("bad")
        if channels and not set(channels) & set(names):
            continue
        if not is_bad and not BOUNDARY.match(text):
            continue
        # A quarter sample of slack absorbs the rounding of stored onsets. EEGLAB puts a
        # boundary between two samples, and its duration is that of data already cut.
        start = (note["onset"] - raw.first_time) * sfreq
        if is_bad and note["duration"] > 0:
            stop = start + note["duration"] * sfreq
            ends = [np.floor(start + 0.25), np.ceil(stop - 0.25)]
        else:
            ends = [np.floor(start + 0.75)] * 2
        first, last = (int(np.clip(end, 0, raw.n_times)) for end in ends)
        lost[text] += int(good[first:last].sum())
        good[first:last] = False
        cuts |= {first, last}
    for first, last in dropouts:
        lost["dropout"] += int(good[first:last].sum())
        good[first:last] = False
        cuts |= {first, last}
    return [(a, b) for a, b in pairwise(sorted(cuts)) if good[a]], +lost


def clean_spans(raw: mne.io.BaseRaw, names: Sequence[str]) -> list[Span]:
    """Return the ranges of samples between BAD spans and boundaries."""
    return spans_and_losses(raw, names)[0]


def segment_starts(spans: Sequence[Span], n_times: int) -> np.ndarray:
    """Return the first sample of each segment that fits into the spans."""
    starts = [k for a, b in spans for k in range(a, b - n_times + 1, n_times)]
    return np.array(starts, dtype=int)


def runs(mask: np.ndarray) -> list[Span]:
    """Return the ranges over which a row of booleans is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def spread(n: int, most: int) -> np.ndarray:
    """Return up to ``most`` evenly spaced indices below ``n``."""
    return np.linspace(0, n - 1, min(n, most)).astype(int)
