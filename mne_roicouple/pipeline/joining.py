"""Treat the files that share a filter alike, and join the runs among them."""

from collections.abc import Iterable, Sequence

import mne
import numpy as np

from .._utils.messages import listing, say, silenced, warn
from .._utils.wording import either, option
from ..head.channels import UNITS
from ..quality.align import undo_skew
from ..quality.alignment import read_alignment
from ..quality.check import Quality
from ..quality.skew import Skew, estimate_skew
from ..source.inputs import SensorData

_SAME_RATE = 1e-4  # relative; headers round their rates
_SAME_POSITION = 1e-3  # m, and the same number for rotations


def _apart() -> str:
    return either(
        python="Analyse them separately, or leave one out.",
        command_line="Analyse them separately, or leave one out with --run or --match.",
    )


def _sensors(inst: SensorData) -> set[str]:
    types = zip(inst.ch_names, inst.get_channel_types())
    return {name for name, kind in types if kind in UNITS}


def _has_moved(first: mne.Info, other: mne.Info) -> bool:
    if set(first.get_channel_types()).isdisjoint({"mag", "grad"}):
        return False
    places = [info["dev_head_t"] for info in (first, other)]
    if None in places:
        return places[0] is not places[1]
    return not np.allclose(places[0]["trans"], places[1]["trans"], atol=_SAME_POSITION)


def _mismatch(first: SensorData, other: SensorData, resamples: bool) -> str | None:
    """Return why two files cannot share a filter, and what to do."""
    if isinstance(first, mne.BaseEpochs) != isinstance(other, mne.BaseEpochs):
        return f"only one of them is cut into epochs. {_apart()}"
    rates = [inst.info["sfreq"] for inst in (first, other)]
    if not resamples and not np.isclose(rates[0], rates[1], rtol=_SAME_RATE):
        return (
            f"their sampling rates are {rates[0]:g} and {rates[1]:g} Hz. Give them one "
            f"with {option('resample', min(rates))}."
        )
    if unshared := sorted(_sensors(first) ^ _sensors(other)):
        return f"only one of them has the channels {listing(unshared)}. {_apart()}"
    if _has_moved(first.info, other.info):
        return f"the head lay elsewhere in the helmet. {_apart()}"
    if first.info["projs"] != other.info["projs"]:
        return f"they have different projectors. {_apart()}"
    return None


def check_joinable(
    recordings: Sequence[SensorData], files: Sequence[str], resamples: bool
) -> None:
    """Refuse runs that differ in what a filter depends on."""
    for inst, file in zip(recordings[1:], files[1:]):
        if cause := _mismatch(recordings[0], inst, resamples):
            raise ValueError(f"{files[0]} and {file} cannot share one filter: {cause}")


def share_bads(recordings: Sequence[SensorData], more: Iterable[str] = ()) -> None:
    """Mark in every file the channels that are bad in any."""
    bads = {name for inst in recordings for name in inst.info["bads"]}.union(more)
    for inst in recordings:
        inst.info["bads"] = [name for name in inst.ch_names if name in bads]


def dead_in_some(qualities: Sequence[Quality]) -> list[str]:
    """Return the channels that are flat throughout some files, but not in all.

    Once the files are joined, nothing would tell such a channel from a good one.
    """
    dead = [
        {
            name
            for finding in quality.findings
            if finding.kind == "flat_channel" and finding.value == 1
            for name in finding.channels
        }
        for quality in qualities
    ]
    return sorted(set.union(*dead) - set.intersection(*dead))


def _tolerates(inst: SensorData, skew: Skew) -> bool:
    """Return whether a file in which no skew showed has none after this is undone."""
    with silenced():
        trial = inst.copy().load_data()
        undo_skew(trial, skew)
        return estimate_skew(trial) is None


def share_skews(
    recordings: Sequence[SensorData], files: Sequence[str], skews: list[Skew | None]
) -> list[Skew | None]:
    """Return the skew to undo in each file, so that none is missed.

    A file in which none shows takes that of another with the same channels, unless that
    would give it one. So do re-referenced data, whose alignment adds projectors that
    all files must share.
    """
    amplifiers = [(inst.info["sfreq"], *inst.ch_names) for inst in recordings]
    known = {amplifier: skew for amplifier, skew in zip(amplifiers, skews) if skew}
    shared: list[Skew | None] = []
    for inst, file, amplifier, own in zip(recordings, files, amplifiers, skews):
        other = known.get(amplifier)
        if own is not None:
            shared.append(other if other is not None and other.rereferenced else own)
        elif not known or read_alignment(inst.info):
            shared.append(None)
        elif other is not None and _tolerates(inst, other):
            say(f"No skew showed in {file}, so it is taken to have that of the others.")
            shared.append(other)
        else:
            warn(
                f"Not all files have the sampling skew: {file} shows none, and that of "
                "the others does not fit it, so it is used as it is. Check that all "
                "come from one amplifier and were exported alike."
            )
            shared.append(None)
    return shared


def _join_raws(raws: Sequence[mne.io.BaseRaw]) -> mne.io.BaseRaw:
    # MNE refuses files whose calibrations or rounded rates differ, so all get one info.
    parts = []
    for raw in raws:
        part = mne.io.RawArray(raw.get_data(), raws[0].info)
        notes = raw.annotations
        onsets = (notes.onset - raw.first_time) * raw.info["sfreq"] / part.info["sfreq"]
        part.annotations.append(
            onsets, notes.duration, notes.description, notes.ch_names
        )
        parts.append(part)
    return mne.concatenate_raws(parts)


def _join_epochs(runs: Sequence[mne.BaseEpochs]) -> mne.BaseEpochs:
    # One code can stand for different events in different files.
    names = dict.fromkeys(name for epochs in runs for name in epochs.event_id)
    codes = {name: code for code, name in enumerate(names, 1)}
    for epochs in runs:
        renamed = {old: codes[name] for name, old in epochs.event_id.items()}
        epochs.events[:, 2] = [renamed[old] for old in epochs.events[:, 2]]
        epochs.event_id = {name: codes[name] for name in epochs.event_id}
        epochs.metadata = None
        epochs.set_annotations(None)
    return mne.concatenate_epochs(list(runs), on_mismatch="ignore")


def join_runs(runs: Sequence[SensorData], files: Sequence[str]) -> SensorData:
    """Return runs as one recording, with a boundary between each two."""
    if len(runs) == 1:
        return runs[0]
    share_bads(runs)
    names = [n for n in runs[0].ch_names if all(n in run.ch_names for run in runs)]
    try:
        with mne.use_log_level("error"):
            for run in runs:
                run.load_data().pick(names)
            if any(run.info["projs"] != runs[0].info["projs"] for run in runs):
                raise ValueError("their alignment has left different projectors")
            is_cut = isinstance(runs[0], mne.BaseEpochs)
            joined = _join_epochs(runs) if is_cut else _join_raws(runs)
    except ValueError as error:
        raise ValueError(
            f"{listing(files)} cannot be joined ({error}). {_apart()}"
        ) from error
    say(f"Joined {len(runs)} runs: {listing(files)}.")
    return joined
