"""Turn events or tasks into the conditions of one set of epochs."""

from collections.abc import Sequence

import mne
import numpy as np

from .._utils.messages import listing, say
from .._utils.wording import option
from ..quality.spans import clean_spans, segment_starts
from ..source.inputs import SensorData
from .inputs.triggers import find_triggers
from .segments import cut_epochs, segment_length
from .settings import RunSettings

_FEWEST_SAMPLES = 4  # of an epoch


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
                f"Choose {option('conditions')} among them."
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
        samples, numbers = find_triggers(raw, set(missing)).T
        codes = numbers.astype(str)
        is_new = ~np.isin(codes, list(names))
        raw.annotations.append(samples[is_new] / raw.info["sfreq"], 0, codes[is_new])


def _epoch_length(settings: RunSettings, sfreq: float, offset: int) -> int:
    if settings.tmax is None:
        return segment_length(settings, sfreq)
    n_times = round(settings.tmax * sfreq) - offset + 1
    if n_times < _FEWEST_SAMPLES:
        raise ValueError(
            f"The window from {option('tmin')} to {option('tmax')} holds too few "
            "samples. Widen it."
        )
    return n_times


def _from_events(
    raw: mne.io.BaseRaw, names: list[str], conditions: list[str], settings: RunSettings
) -> mne.Epochs:
    sfreq = raw.info["sfreq"]
    codes = _assign(conditions, sorted(set(map(str, raw.annotations.description))))
    offset = round((settings.tmin or 0) * sfreq)
    n_times = _epoch_length(settings, sfreq, offset)
    spans = clean_spans(raw, names)
    code_at: dict[int, int] = {}  # by the first sample of each epoch
    n_lost = 0
    for event in raw.annotations:
        if (code := codes.get(event["description"])) is None:
            continue
        onset = round((event["onset"] - raw.first_time) * sfreq)
        first = onset + offset
        stop = first + n_times
        if settings.tmax is None:  # an event that lasts long is cut into several
            stop = max(stop, onset + round(event["duration"] * sfreq))
        within = [(max(a, first), min(b, stop)) for a, b in spans]
        starts = segment_starts(within, n_times)
        n_lost += (stop - first) // n_times - len(starts)
        for start in starts.tolist():
            if code_at.setdefault(start, code) != code:
                raise ValueError(
                    f"Two conditions have an event at {(start - offset) / sfreq:.3f} "
                    "s. Choose conditions that exclude each other."
                )
    event_id = _numbered(conditions)
    if empty := [name for name in event_id if event_id[name] not in code_at.values()]:
        raise ValueError(
            f"No epoch of {n_times / sfreq:g} s fits the events of {listing(empty)}: "
            f"all touch a BAD span, a boundary or an end. Change {option('tmin')} and "
            f"{option('tmax')}."
        )
    text = f"Cut {len(code_at)} epochs of {n_times / sfreq:.3g} s at the events"
    if n_lost:
        text += f"; {n_lost} more touch a BAD span, a boundary or an end"
    say(f"{text}.")
    starts = np.array(sorted(code_at))
    return cut_epochs(
        raw,
        starts,
        n_times,
        codes=[code_at[start] for start in starts],
        event_id=event_id,
        offset=offset,
        preload=True,
    )


def _numbered(conditions: Sequence[str]) -> dict[str, int]:
    return {condition: code for code, condition in enumerate(conditions, 1)}


def select_conditions(
    inst: SensorData, names: list[str], settings: RunSettings
) -> mne.BaseEpochs:
    """Return epochs whose event names are the conditions."""
    conditions = settings.conditions or []
    if isinstance(inst, mne.io.BaseRaw):
        return _from_events(inst, names, conditions, settings)
    old_codes = {
        name: code for name, code in inst.event_id.items() if code in inst.events[:, 2]
    }
    assigned = _assign(conditions, list(old_codes))
    new_codes = {old_codes[name]: code for name, code in assigned.items()}
    epochs = inst[np.isin(inst.events[:, 2], list(new_codes))]
    epochs.events[:, 2] = [new_codes[code] for code in epochs.events[:, 2]]
    epochs.event_id = _numbered(conditions)
    return epochs


def pool_tasks(
    recordings: Sequence[SensorData],
    tasks: Sequence[str],
    names: list[str],
    settings: RunSettings,
) -> mne.BaseEpochs:
    """Join the recordings of several tasks into epochs with one condition each."""
    parts = []
    for inst, (task, code) in zip(recordings, _numbered(tasks).items()):
        if isinstance(inst, mne.io.BaseRaw):
            n_times = segment_length(settings, inst.info["sfreq"])
            starts = segment_starts(clean_spans(inst, names), n_times)
            inst = cut_epochs(inst, starts, n_times, preload=True)
        inst.events[:, 2] = code
        inst.event_id = {task: code}
        inst.metadata = None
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
