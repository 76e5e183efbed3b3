"""Read the EEG stream of a Lab Streaming Layer recording, with its markers."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._utils.checks import import_extra
from ..._utils.messages import listing, say, warn

# As pyxdf returns it: the header's XML as nested dicts of lists, and the samples
Stream = dict[str, Any]

_LONGEST_JITTER = 0.25  # s; samples that lie further apart have a gap between them
_SAME_RATE = 1e-3  # relative; the clocks of amplifier and computer differ by less
_VOLTS = {"v": 1.0, "volt": 1.0, "mv": 1e-3, "millivolt": 1e-3, "nanovolt": 1e-9}
_MICROVOLT = 1e-6  # the unit that LSL recommends
_TYPES = {
    "": "eeg",
    "eeg": "eeg",
    "eog": "eog",
    "ecg": "ecg",
    "emg": "emg",
    "trigger": "stim",
    "trig": "stim",
    "trg": "stim",
    "stim": "stim",
    "marker": "stim",
    "markers": "stim",
}


def _first(node: Any, *keys: str) -> Any:
    """Descend through a header, to the first element of each name."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


def _nominal_rate(stream: Stream) -> float:
    return float(_first(stream["info"], "nominal_srate") or 0)


def _title(stream: Stream) -> str:
    return repr(_first(stream["info"], "name"))


def _is_signal(stream: Stream) -> bool:
    is_text = _first(stream["info"], "channel_format") == "string"
    return _nominal_rate(stream) > 0 and not is_text


@contextmanager
def _relayed_log(source: str) -> Iterator[None]:
    """Warn of what pyxdf logs, such as a damaged part that it has skipped."""
    texts = []

    def collect(record: logging.LogRecord) -> bool:
        is_of_gap = "clock-segments differ" in record.getMessage()  # said later
        if record.levelno >= logging.WARNING and not is_of_gap:
            texts.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(collect)
    try:
        yield
    finally:
        logger.removeFilter(collect)
    for text in dict.fromkeys(texts):
        warn(f"{source}: {text}")


def _eeg_stream(streams: list[Stream], path: Path) -> Stream:
    signals = [s for s in streams if _is_signal(s) and len(s["time_stamps"]) > 1]
    eeg = [s for s in signals if str(_first(s["info"], "type")).lower() == "eeg"]
    if len(eeg or signals) != 1:
        raise ValueError(
            f"{path} must have one EEG stream with samples; the candidates are "
            f"{listing(map(_title, eeg or signals)) or 'none'}. Export the one that "
            "you want as FIF, for example with MNELAB."
        )
    (chosen,) = eeg or signals
    if others := [stream for stream in signals if stream is not chosen]:
        say(f"Streams that are not used: {listing(map(_title, others))}.")
    return chosen


def _rate(stream: Stream) -> float:
    """Return the nominal rate, unless the time stamps contradict it."""
    nominal = _nominal_rate(stream)
    effective = float(stream["info"]["effective_srate"])
    if not effective or abs(effective / nominal - 1) < _SAME_RATE:
        return nominal
    warn(
        f"The stream {_title(stream)} states {nominal:g} Hz, but its time stamps give "
        f"{effective:.6g} Hz, which is used. Samples may have been lost."
    )
    return effective


def _as_raw(stream: Stream) -> mne.io.RawArray:
    data = np.array(stream["time_series"], dtype=float).T
    listed = _first(stream["info"], "desc", "channels") or {}
    channels = listed.get("channel", [])
    if len(channels) != len(data):
        channels = [None] * len(data)
    names = []
    types = []
    for k, channel in enumerate(channels):
        names.append(_first(channel, "label") or _first(channel, "name") or str(k + 1))
        types.append(_TYPES.get((_first(channel, "type") or "").lower(), "misc"))
        if types[-1] not in ("stim", "misc"):
            unit = (_first(channel, "unit") or "").lower().removesuffix("s")
            data[k] *= _VOLTS.get(unit, _MICROVOLT)
    info = mne.create_info(names, _rate(stream), types)
    return mne.io.RawArray(data, info, verbose="warning")


def _marker_text(sample: list[str] | np.ndarray) -> str:
    parts = (part if isinstance(part, str) else f"{part:.10g}" for part in sample)
    return "/".join(filter(None, parts))


def _add_markers(raw: mne.io.BaseRaw, stamps: np.ndarray, stream: Stream) -> None:
    """Put each marker at the sample whose time stamp is nearest."""
    sfreq = raw.info["sfreq"]
    times = stream["time_stamps"]
    samples = np.rint(np.interp(times, stamps, np.arange(len(stamps)))).astype(int)
    texts = np.array([_marker_text(sample) for sample in stream["time_series"]], str)
    is_recorded = np.abs(stamps[samples] - times) <= 1 / sfreq
    if not is_recorded.all():
        warn(
            f"Left out {(~is_recorded).sum()} of the {len(times)} markers of "
            f"{_title(stream)}, at whose time no EEG was recorded."
        )
    kept = is_recorded & (texts != "")
    raw.annotations.append(samples[kept] / sfreq, 0, texts[kept])


def read_xdf(path: Path) -> mne.io.RawArray:
    """Return the EEG, with the markers and the gaps as annotations."""
    pyxdf = import_extra("pyxdf", "pyxdf")
    try:
        with _relayed_log(path.name):
            streams, _ = pyxdf.load_xdf(
                path,
                jitter_break_threshold_seconds=_LONGEST_JITTER,
                jitter_break_threshold_samples=2,
            )
    except MemoryError:
        raise
    except Exception as error:  # pyxdf fails in many ways
        raise ValueError(
            f"{path} cannot be read as XDF ({error}). Check that it is complete."
        ) from error
    eeg = _eeg_stream(streams, path)
    raw = _as_raw(eeg)
    stamps = eeg["time_stamps"]
    after_gap = np.array([first for first, _ in eeg["info"]["segments"][1:]], int)
    if after_gap.size:
        say(f"The stream has {len(after_gap)} gaps, which count as boundaries.")
        raw.annotations.append(after_gap / raw.info["sfreq"], 0, "EDGE boundary")
    for stream in streams:
        if not _is_signal(stream) and len(stream["time_stamps"]):
            _add_markers(raw, stamps, stream)
    return raw
