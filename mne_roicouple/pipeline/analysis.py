"""From the opened files of one recording to its results."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._utils.files import to_json
from .._utils.messages import Note, listing, say, warn
from ..connect.diagnostics import check_epoch_count
from ..head.channels import good_channels, match_channels
from ..head.forward import as_leadfield, leadfield_for
from ..measures.frequencies import check_nyquist, make_bands
from ..results.containers import Container
from ..results.methods import METHODS
from ..source.activity import ROIActivity
from ..source.entry import roi_activity
from .conditions import annotate_triggers, pool_tasks, segment_length, select_conditions
from .inputs.formats import Data
from .preparation import (
    Preparation,
    apply_filters,
    apply_rejection,
    clean_spans,
    decide,
    measure_quality,
    segment_starts,
)
from .settings import DEFAULT_METHODS, Settings, as_list

# The default range ends below the mains. Wavelets are broad, and end earlier.
_FMIN, _FMAX, _WAVELET_FMAX = 1.0, 45.0, 32.0
_PASSED_ON = (
    "atlas atlas_names subjects_dir positions noise_cov merge regions inverse "
    "n_components reg"
).split()


@dataclass
class Analysis:
    """The results of one recording. Without conditions, the one key is None."""

    activity: ROIActivity
    results: dict[str | None, list[Container]]
    interactions: dict[str | None, Any]
    quality: dict[str, Any]


def _choose_channels(inst: Data, settings: Settings) -> None:
    if settings.bads:
        found = match_channels(list(settings.bads), inst.ch_names)
        if absent := [name for name in settings.bads if name not in found]:
            raise ValueError(
                f"bads= names {listing(absent)}, which the recording lacks. Its "
                f"channels are {listing(inst.ch_names)}."
            )
        inst.info["bads"] = sorted({*inst.info["bads"], *found.values()})
    if settings.ch_type:
        types = dict(zip(inst.ch_names, inst.get_channel_types()))
        wanted = {"mag", "grad"} if settings.ch_type == "meg" else {settings.ch_type}
        if not wanted & set(types.values()):
            raise ValueError(
                f"The recording has no {settings.ch_type} channel, only "
                f"{listing(sorted(set(types.values())))}. Change ch_type=."
            )
        others = {"eeg", "mag", "grad"} - wanted
        inst.drop_channels([name for name, kind in types.items() if kind in others])


def _crop(raw: mne.io.BaseRaw, settings: Settings) -> None:
    start, length = settings.tmin or 0.0, raw.n_times / raw.info["sfreq"]
    stop = length if settings.tmax is None else settings.tmax
    if not 0 <= start < raw.times[-1] or stop > length + 1e-9:
        raise ValueError(
            f"The span from {start:g} to {stop:g} s reaches outside the recording, "
            f"which lasts {length:g} s. Change tmin= and tmax=; they count from the "
            "events only together with conditions=."
        )
    if start or stop < length:
        raw.crop(start, min(stop, raw.times[-1]))
        say(f"Using the recording from {start:g} to {stop:g} s.")


def _check_feasible(inst: Data, settings: Settings) -> None:
    """Refuse, before the head is built, what is bound to fail."""
    sfreq = inst.info["sfreq"]
    bands = make_bands(settings.fmin, settings.fmax, settings.bands)
    edges = [edge for band in bands for edge in (band.low, band.high)]
    for edge in (*edges, *as_list(settings.localize), *as_list(settings.f_amp)):
        check_nyquist(edge, min(sfreq, settings.resample or sfreq))
    names = list(good_channels(inst.info))
    if isinstance(inst, mne.BaseEpochs):
        if not len(inst):
            raise ValueError("The file holds no epochs. Check how it was made.")
        return
    n_times, spans = segment_length(settings, sfreq), clean_spans(inst, names)
    if settings.conditions and spans:
        return
    if not (count := len(segment_starts(spans, n_times))):
        longest = max((b - a for a, b in spans), default=0) / sfreq
        raise ValueError(
            f"The recording is too short for epochs of {n_times / sfreq:.3g} s: its "
            f"longest stretch without BAD spans or boundaries lasts {longest:.3g} s, "
            "and a coupling needs about 30 epochs. Use a longer recording, or a "
            "shorter duration=."
        )
    if count == 1 and (method := settings.methods[0]) != "aec":
        check_epoch_count(count, 1, method)


def _prepare(
    tasks: dict[str, Data], settings: Settings, forward: Any
) -> tuple[Data, Preparation, dict[str, Any]]:
    """Return the data that the filter is fitted to, what was applied, and figures."""
    for inst in tasks.values():
        _choose_channels(inst, settings)
        if isinstance(inst, mne.io.BaseRaw) and settings.conditions:
            annotate_triggers(inst, settings.conditions)
        elif isinstance(inst, mne.io.BaseRaw):
            _crop(inst, settings)
        _check_feasible(inst, settings)
    usable = [
        leadfield_for(
            i.info, good_channels(i.info), forward, settings.positions
        ).ch_names
        for i in tasks.values()
    ]
    names = [name for name in usable[0] if all(name in other for other in usable)]
    figures = [measure_quality(inst, names) for inst in tasks.values()]
    quality = max(figures, key=lambda found: found["line_share"])
    quality["drift_share"] = max(found["drift_share"] for found in figures)
    inst = next(iter(tasks.values()))
    plan = decide(settings, inst, quality)
    for each in tasks.values():
        names = apply_filters(each, names, plan)
    if "" not in tasks:
        inst = pool_tasks(tasks, names, settings)
    elif settings.conditions:
        inst = select_conditions(inst, names, settings)
    apply_rejection(inst, names, segment_length(settings, inst.info["sfreq"]), plan)
    return inst, plan, quality


def _frequencies(method: str, settings: Settings, sfreq: float) -> dict[str, Any]:
    """Return the frequency arguments of `roi_connect` for one method."""
    if settings.bands is not None:
        return {"bands": settings.bands}
    family, fmin, fmax = METHODS[method].family, settings.fmin, settings.fmax
    top = _WAVELET_FMAX if family == "envelope" else _FMAX
    limit = min(sfreq / 2, (family == "var" and settings.gc_fmax) or np.inf)
    if fmax is None and (fmin or 0) < top < limit:
        fmax = top
    if fmin is None and family != "envelope" and (fmax is None or fmax > _FMIN):
        fmin = _FMIN
    return {"fmin": fmin, "fmax": fmax}


def _measure(
    activity: ROIActivity, method: str, settings: Settings, shared: dict[str, Any]
) -> Container:
    if method == "pac_asb":
        return activity.pac_asb(settings.f_phase, settings.f_amp, **shared)
    return activity.roi_connect(
        method,
        snippet=settings.snippet,
        gc_fmax=settings.gc_fmax,
        gc_n_lags=settings.gc_n_lags,
        **_frequencies(method, settings, activity.sfreq),
        **shared,
    )


def _measure_all(
    activity: ROIActivity, settings: Settings, shared: dict[str, Any]
) -> list[Container]:
    """Compute the measures; of the default ones, only the first must succeed."""
    results = []
    for method in settings.methods:
        try:
            results.append(_measure(activity, method, settings, shared))
        except ValueError as error:
            if settings.method is not None or method == DEFAULT_METHODS[0]:
                raise
            warn(f"Left out {method}. {error}")
    return results


def _split(activity: ROIActivity, equalize: bool) -> dict[str | None, ROIActivity]:
    """Return the activity of each condition."""
    codes = activity.events[:, 2]
    if empty := [n for n, code in activity.event_id.items() if code not in codes]:
        raise ValueError(f"No epoch of {listing(empty)} is left. Raise reject=.")
    chosen = {n: np.flatnonzero(codes == c) for n, c in activity.event_id.items()}
    counts = [len(index) for index in chosen.values()]
    if equalize:
        spread = [
            np.linspace(0, n - 1, min(counts)).round().astype(int) for n in counts
        ]
        chosen = {n: index[keep] for (n, index), keep in zip(chosen.items(), spread)}
    sizes = listing(f"{name} ({len(index)} epochs)" for name, index in chosen.items())
    say(f"One filter serves the conditions {sizes}.")
    if not equalize and max(counts) > 1.1 * min(counts):
        warn(
            f"The conditions have unequal numbers of epochs, {listing(counts)}, and "
            "fewer epochs bias most measures upwards. Before comparing them, use "
            "equalize=True or the method mim_debiased."
        )
    return {name: activity[index] for name, index in chosen.items()}


def _join_blocks(activity: ROIActivity) -> None:
    """Let wavelets run across epochs that follow each other within a condition."""
    steps = np.diff(activity.events, axis=0)
    apart = (steps[:, 0] != len(activity.times)) | (steps[:, 2] != 0)
    activity._sequence = np.r_[0, np.cumsum(1 + apart)]


def _artefact_share(activity: ROIActivity) -> float:
    """Return the share of the power in epochs with over five times the median power."""
    power = np.array([epoch[:, 0].var(axis=-1) for epoch in activity.data])
    power = (power / np.maximum(power.sum(axis=0), 1e-300)).mean(axis=1)
    is_strong = power > 5 * np.median(power)
    if (share := float(power[is_strong].sum())) > 0.5:
        warn(
            f"{is_strong.sum()} of the {len(power)} epochs hold {share:.0%} of the "
            "power. Such artefacts look like coupling everywhere. Drop them with "
            "reject=, or clean the recording in MNE."
        )
    return share


def _quality(activity: ROIActivity, plan: Preparation) -> dict[str, Any]:
    recording = activity.settings["recording"]
    return {
        "head": activity.settings["head"],
        "atlas": activity.settings["atlas"],
        "n_regions": len(activity.names),
        "n_channels": recording["n_channels"],
        "n_channels_left_out": len(recording["left_out"]),
        "rank": activity.settings["rank"],
        "sfreq": activity.sfreq,
        "n_epochs": len(activity),
        "n_epochs_rejected": plan.n_rejected,
        "seconds_used": recording["seconds_used"],
        "artefact_share": _artefact_share(activity),
        "explained_variance": float(np.median(activity.explained_variance[:, -1])),
        "drift_removal": f"{plan.highpass:g} Hz"
        if plan.highpass
        else ("detrend" if plan.detrend else "none"),
        "notch": f"{plan.notch[0]:g} Hz" if plan.notch else "none",
    }


def analyse(
    tasks: Mapping[str, Data], settings: Settings, notes: list[Note]
) -> Analysis:
    """Prepare a recording in place, fit its filter, and compute its measures.

    ``tasks`` has the one key "", or else a key for each task that is a condition.
    ``notes`` is the open record of what has been said of this recording.
    """
    forward = None if settings.forward is None else as_leadfield(settings.forward)
    stored_as_epochs = isinstance(next(iter(tasks.values())), mne.BaseEpochs)
    inst, plan, quality = _prepare(dict(tasks), settings, forward)
    options = {name: getattr(settings, name) for name in _PASSED_ON}
    if settings.duration and isinstance(inst, mne.io.BaseRaw):
        options["duration"] = settings.duration
    activity = roi_activity(inst, forward, **options)
    activity.settings["preparation"] = plan.record()
    if settings.forward is not None:
        activity.settings["forward_file"] = os.path.basename(settings.forward)
    if not stored_as_epochs and isinstance(inst, mne.BaseEpochs):
        _join_blocks(activity)
    parts: dict[str | None, ROIActivity] = {None: activity}
    if settings.conditions or "" not in tasks:
        parts = _split(activity, settings.equalize)
    shared: dict[str, Any] = {"remove_evoked": settings.remove_evoked}
    if stored_as_epochs:
        shared |= {"tmin": settings.tmin, "tmax": settings.tmax}
    is_cut = stored_as_epochs or (settings.conditions and settings.tmax is not None)
    segments = {"duration": settings.duration if is_cut else None}
    analysis = Analysis(activity, {}, {}, _quality(activity, plan) | quality)
    activity.notes = list(notes)
    for condition, part in parts.items():
        part.notes = activity.notes
        analysis.results[condition] = _measure_all(part, settings, shared | segments)
        for con in analysis.results[condition]:
            record = json.loads(con.attrs["roicouple"]) | {"condition": condition}
            con.attrs["roicouple"] = to_json(record)
        if settings.localize is not None:
            from ..localize import localize_interactions

            found = localize_interactions(
                part, *settings.localize, random_state=settings.random_state, **shared
            )
            found.settings["condition"] = condition
            analysis.interactions[condition] = found
    activity.notes = list(notes)
    return analysis
