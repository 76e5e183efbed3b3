"""Turn events or tasks into the conditions of one set of epochs."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from .._utils.messages import listing, say, warn
from ..source.recording import samples_per_epoch
from .inputs.formats import Data
from .preparation import clean_spans, cut_epochs, segment_starts
from .settings import Settings


def segment_length(settings: Settings, sfreq: float) -> int:
    """Return the length in samples of the segments of continuous data."""
    return samples_per_epoch(settings.duration or 2.0, sfreq)


def _matches(condition: str, name: str) -> bool:
    """Match an event by its name or, as in MNE, by the tags between its slashes."""

    def tags(text: str) -> set[str]:
        return {" ".join(tag.split()) for tag in text.split("/")}

    return tags(condition) <= tags(name)


def _assign(conditions: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Return the number of the condition of each event name that has one."""
    for condition in conditions:
        if not any(_matches(condition, name) for name in names):
            known = listing(map(repr, names), 20) or "none"
            raise ValueError(
                f"The recording has no event {condition!r}; its events are {known}. "
                "Choose conditions= among them."
            )
    found = {}
    for name in names:
        hits = [c for c in conditions if _matches(c, name)]
        if len(hits) > 1:
            raise ValueError(
                f"The event {name!r} belongs to the conditions {listing(hits)} at "
                "once. Choose conditions that exclude each other."
            )
        if hits:
            found[name] = conditions.index(hits[0]) + 1
    return found


def annotate_triggers(raw: mne.io.BaseRaw, conditions: Sequence[str]) -> None:
    """Turn the trigger channel's codes into annotations, if a condition needs them."""
    names = set(raw.annotations.description)
    missing = [c for c in conditions if not any(_matches(c, name) for name in names)]
    if missing and "stim" in raw.get_channel_types():
        # BioSemi keeps its own status in the upper bits.
        is_biosemi = "Status" in raw.ch_names
        events = mne.find_events(
            raw,
            shortest_event=1,
            mask=2**16 - 1 if is_biosemi else None,
            verbose="error",
        )
        new = events[~np.isin(events[:, 2].astype(str), list(names))]
        raw.annotations.append(new[:, 0] / raw.info["sfreq"], 0, new[:, 2].astype(str))


def _from_events(
    raw: mne.io.BaseRaw, names: list[str], conditions: list[str], settings: Settings
) -> mne.Epochs:
    sfreq, notes = raw.info["sfreq"], raw.annotations
    codes = _assign(conditions, sorted(set(map(str, notes.description))))
    chosen = np.isin(notes.description, list(codes))
    onsets = np.round((notes.onset[chosen] - raw.first_time) * sfreq).astype(int)
    ends = onsets + np.round(notes.duration[chosen] * sfreq).astype(int)
    offset, spans = round((settings.tmin or 0) * sfreq), clean_spans(raw, names)
    n_times = segment_length(settings, sfreq)
    if settings.tmax is not None:
        n_times = round(settings.tmax * sfreq) - offset + 1
        if n_times < 4:
            raise ValueError(
                "The window from tmin= to tmax= holds too few samples. Widen it."
            )
    # An event that lasts longer than a segment is a block, and is cut into several.
    stops = onsets + offset + n_times
    stops = np.maximum(stops, ends) if settings.tmax is None else stops
    found: dict[int, int] = {}
    n_lost = 0
    for first, stop, name in zip(onsets + offset, stops, notes.description[chosen]):
        parts = [(max(a, first), min(b, stop)) for a, b in spans]
        starts = segment_starts(parts, n_times)
        n_lost += (stop - first) // n_times - len(starts)
        for start in starts.tolist():
            if found.setdefault(start, codes[name]) != codes[name]:
                raise ValueError(
                    f"Two conditions have an event at {(start - offset) / sfreq:.3f} "
                    "s. Choose conditions that exclude each other."
                )
    if empty := [c for k, c in enumerate(conditions, 1) if k not in found.values()]:
        raise ValueError(
            f"No epoch of {n_times / sfreq:g} s fits the events of {listing(empty)}: "
            "all touch a BAD span, a boundary or an end. Change tmin= and tmax=."
        )
    starts = np.array(sorted(found))
    say(
        f"Cut {len(starts)} epochs of {n_times / sfreq:.3g} s at the events"
        + (
            f"; {n_lost} more touch a BAD span, a boundary or an end."
            if n_lost
            else "."
        )
    )
    if (overlap := np.mean(np.diff(starts, append=np.inf) < n_times - 1)) > 0.1:
        warn(
            f"{overlap:.0%} of the epochs overlap the next one, so they share data. "
            "Shorten the window with tmin= and tmax=."
        )
    event_id = {condition: k for k, condition in enumerate(conditions, 1)}
    labels = [found[start] for start in starts]
    return cut_epochs(
        raw, starts, n_times, labels, offset, event_id=event_id, preload=True
    )


def select_conditions(inst: Data, names: list[str], settings: Settings) -> Data:
    """Return epochs whose event names are the conditions."""
    conditions = list(settings.conditions or ())
    if isinstance(inst, mne.io.BaseRaw):
        return _from_events(inst, names, conditions, settings)
    present = {n: c for n, c in inst.event_id.items() if c in inst.events[:, 2]}
    new = {present[n]: k for n, k in _assign(conditions, list(present)).items()}
    epochs = inst[np.isin(inst.events[:, 2], list(new))]
    epochs.events[:, 2] = [new[code] for code in epochs.events[:, 2]]
    epochs.event_id = {condition: k for k, condition in enumerate(conditions, 1)}
    return epochs


def pool_tasks(
    tasks: Mapping[str, Data], names: list[str], settings: Settings
) -> mne.BaseEpochs:
    """Join the recordings of several tasks into epochs with one condition each."""
    parts = []
    for code, (task, inst) in enumerate(tasks.items(), 1):
        if isinstance(inst, mne.io.BaseRaw):
            n_times = segment_length(settings, inst.info["sfreq"])
            starts = segment_starts(clean_spans(inst, names), n_times)
            inst = cut_epochs(inst, starts, n_times, preload=True)
        inst.events[:, 2], inst.event_id, inst.metadata = code, {task: code}, None
        parts.append(inst.set_annotations(None))
    bads = sorted({name for part in parts for name in part.info["bads"]})
    try:
        for part in parts:
            part.info["bads"] = list(bads)
            part.reorder_channels(parts[0].ch_names)
        return mne.concatenate_epochs(parts, verbose="error")
    except (ValueError, RuntimeError) as error:
        raise ValueError(
            f"The tasks {listing(tasks)} cannot share one filter: they need the same "
            f"channels, rate, epochs and head position ({error}). Run them separately."
        ) from error
