"""What MNE does not tell of an EDF or BDF file: its pauses, and its channels' rates.

The layout is that of Kemp and Olivan (2003), European data format 'plus' (EDF+).
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from .checks import check_memory
from .messages import relayed_warnings, say

ENDINGS = (".edf", ".bdf")
_BLOCK = 256  # bytes of the header for the file, and for each signal
_BEFORE_SAMPLE_COUNTS = 216  # bytes per signal
_ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
# An onset, perhaps a duration, and texts
_TIMED_TEXTS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


@dataclass(frozen=True)
class _Header:
    is_discontinuous: bool
    record_seconds: float
    sample_bytes: int
    sample_counts: list[int]  # of each signal in one record
    holds_annotations: list[bool]


class Event(NamedTuple):
    """An annotation, with its times in seconds."""

    onset: float
    duration: float
    text: str


@dataclass(frozen=True)
class Timeline:
    """The clock times of a recording that may have been paused."""

    record_onsets: np.ndarray  # in seconds after the first
    record_seconds: float
    pauses: np.ndarray  # in seconds of the data, in which the records adjoin
    events: list[Event]  # at their clock times

    def in_data(self, clock: float) -> tuple[float, bool]:
        """Return where a clock time lies in the data, and whether it was recorded."""
        record = max(0, int(np.searchsorted(self.record_onsets, clock, "right")) - 1)
        within = clock - self.record_onsets[record]
        place = record * self.record_seconds + np.clip(within, 0, self.record_seconds)
        return float(place), bool(0 <= within < self.record_seconds)


def _number(field: bytes) -> float:
    return float(field.split(b"\0")[0].replace(b",", b"."))


def _read_header(path: Path) -> _Header | None:
    """Return the header, or None if it is damaged, which MNE's reader will explain."""
    try:
        with open(path, "rb") as file:
            fixed = file.read(_BLOCK)
            n_signals = int(_number(fixed[252:256]))
            fields = file.read(_BLOCK * n_signals)
        counts = fields[_BEFORE_SAMPLE_COUNTS * n_signals :]
        labels = [fields[16 * k : 16 * (k + 1)].strip() for k in range(n_signals)]
        return _Header(
            is_discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
            record_seconds=_number(fixed[244:252]),
            sample_bytes=3 if fixed[0] == 0xFF else 2,
            sample_counts=[
                int(_number(counts[8 * k : 8 * (k + 1)])) for k in range(n_signals)
            ],
            holds_annotations=[label in _ANNOTATION_LABELS for label in labels],
        )
    except (OSError, ValueError, OverflowError):
        return None


def _annotation_bytes(path: Path, header: _Header) -> Iterator[bytes]:
    """Yield the annotation signals of each whole record."""
    edges = (header.sample_bytes * np.cumsum([0, *header.sample_counts])).tolist()
    first = _BLOCK * (1 + len(header.sample_counts))
    with open(path, "rb") as file:
        for start in range(first, path.stat().st_size - edges[-1] + 1, edges[-1]):
            parts = []
            for signal in np.flatnonzero(header.holds_annotations):
                file.seek(start + edges[signal])
                parts.append(file.read(edges[signal + 1] - edges[signal]))
            yield b"\0".join([*parts, b""])


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:  # clinical systems write a Windows code page
        return text.decode("latin-1")


def read_timeline(path: Path) -> Timeline | None:
    """Return the timeline of an EDF+D file that has a pause, and else None."""
    header = _read_header(path) if path.suffix.lower() in ENDINGS else None
    if header is None or not header.is_discontinuous or header.record_seconds <= 0:
        return None
    onsets: list[float] = []
    events = []
    for content in _annotation_bytes(path, header):
        entries = _TIMED_TEXTS.findall(content)
        # A record's first entry gives its own onset.
        expected = onsets[-1] + header.record_seconds if onsets else 0.0
        onsets.append(float(entries[0][0]) if entries else expected)
        events += [
            Event(float(onset) - onsets[0], float(duration or 0), _decode(text))
            for onset, duration, texts in entries
            for text in texts.split(b"\x14")
            if text
        ]
    sample = header.record_seconds / max(header.sample_counts)
    gaps = np.diff(onsets) - header.record_seconds
    after_pause = np.flatnonzero(np.abs(gaps) > sample) + 1
    if not after_pause.size:
        return None
    return Timeline(
        np.array(onsets) - onsets[0],
        header.record_seconds,
        after_pause * header.record_seconds,
        events,
    )


def _files(raw: mne.io.BaseRaw) -> list[Path]:
    return [Path(name) for name in raw.filenames if name]


def pause_samples(raw: mne.io.BaseRaw) -> list[int]:
    """Return the samples that follow a pause, if the data come from one EDF+D file."""
    if len(raw.filenames) != 1 or not _files(raw):
        return []
    if (timeline := read_timeline(_files(raw)[0])) is None:
        return []
    samples = np.rint((timeline.pauses - raw.first_time) * raw.info["sfreq"])
    return [int(sample) for sample in samples if 0 < sample < raw.n_times]


def _may_have_mixed_rates(path: Path) -> bool:
    if path.suffix.lower() not in ENDINGS or (header := _read_header(path)) is None:
        return path.suffix.lower() == ".gdf"
    counts = zip(header.sample_counts, header.holds_annotations)
    return len({count for count, is_annotation in counts if not is_annotation}) > 1


def readable_in_pieces(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return the recording, or a loaded copy if its pieces would be distorted or slow.

    For each piece that is read, MNE resamples the slower channels of a file anew, and
    unpacks a compressed file from its start.
    """
    if raw.preload:
        return raw
    if any(map(_may_have_mixed_rates, _files(raw))):
        say("The file is loaded whole, because its channels may differ in their rates.")
    elif not any(path.suffix == ".gz" for path in _files(raw)):
        return raw
    check_memory(8.0 * len(raw.ch_names) * raw.n_times, "The recording", "Crop it.")
    with relayed_warnings("Reading"):
        return raw.copy().load_data()
