"""Read a recording of a BIDS data set with mne-bids, together with its sidecars."""

import csv
import importlib.util
import json
import tempfile
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._utils.checks import import_extra
from ..._utils.messages import listing, say, warn
from ...head.channels import match_channels
from ...quality.spans import BOUNDARY
from ...source.inputs import SensorData
from . import fif
from .formats import open_with, read_file, split_name
from .sidecars import entities_of, find_sidecars
from .tables import read_events, read_text_table, without_missing

if TYPE_CHECKING:
    from mne_bids import BIDSPath

_ENTITIES = {
    "sub": "subject",
    "ses": "session",
    "task": "task",
    "acq": "acquisition",
    "run": "run",
    "proc": "processing",
    "rec": "recording",
    "space": "space",
    "split": "split",
    "desc": "description",
}
_READ_BY_MNE_BIDS = (".fif", ".set", ".edf", ".bdf", ".vhdr", ".ds", ".con", ".sqd")


def import_mne_bids() -> ModuleType:
    """Import mne-bids, or give the command that installs it."""
    return import_extra("mne_bids", "mne-bids")


def is_bids(root: Path) -> bool:
    """Return whether a folder is laid out as a BIDS data set."""
    patterns = ("sub-*/[em]eg/sub-*", "sub-*/ses-*/[em]eg/sub-*")
    return any(next(root.glob(pattern), None) for pattern in patterns)


def bids_root_of(path: Path) -> Path | None:
    """Return the root of the BIDS data set that a file lies in, if there is one."""
    subject = f"sub-{entities_of(path.name).get('sub')}"
    homes = [folder for folder in path.parents[1:3] if folder.name == subject]
    if not homes or path.parent.name not in ("eeg", "meg"):
        return None
    if importlib.util.find_spec("mne_bids") is None:
        warn(
            f"{path.name} lies in a BIDS data set, but its bad channels and events "
            'cannot be read from the sidecars without: pip install "mne-bids"'
        )
        return None
    return homes[0].parent


def _bids_path(path: Path, root: Path) -> "BIDSPath":
    """Return a path under ``root`` for mne-bids whose data are in ``path``."""
    stem, ending = split_name(path)
    kind = path.parent.name

    class Located(import_mne_bids().BIDSPath):  # type: ignore[misc]
        @property
        def fpath(self) -> Path:
            is_data = (self.suffix, self.extension) == (kind, ending)
            return path if is_data else super().fpath

    found = {
        _ENTITIES[key]: label
        for key, label in entities_of(stem).items()
        if key in _ENTITIES
    }
    return Located(
        root=root, datatype=kind, suffix=kind, extension=ending, check=False, **found
    )


def _merge_json(sources: list[Path], target: Path) -> dict[str, object]:
    """Write inherited JSON files as one, in which the nearer file's keys win."""
    content: dict[str, object] = {}
    for source in sources:
        try:
            content |= json.loads(source.read_bytes())
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{source} is not valid JSON ({error}). Correct it, and save it as "
                "UTF-8."
            ) from error
    target.write_text(json.dumps(content), encoding="utf-8")
    return content


def _copy_table(source: Path, target: Path) -> None:
    """Copy a table in the one spelling that mne-bids reads."""
    is_events = target.name.endswith("events.tsv")
    table = read_text_table(source, "onset" if is_events else "name")
    for column in {"x", "y", "z", "onset", "duration"} & set(table.columns):
        cells = without_missing(table.columns[column])
        table.columns[column] = [cell and cell.replace(",", ".") for cell in cells]
    table.columns.pop("status", None)  # mne-bids would erase the file's bad channels
    with open(target, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(table.columns)
        rows = zip(*table.columns.values())
        writer.writerows([cell or "n/a" for cell in row] for row in rows)


def _read_with_sidecars(path: Path, sidecars: dict[str, list[Path]]) -> SensorData:
    """Let mne-bids read the data in place, beside clean copies of their sidecars."""
    mne_bids = import_mne_bids()
    with tempfile.TemporaryDirectory() as folder:
        located = _bids_path(path, Path(folder))
        located.directory.mkdir(parents=True)
        stem = "_".join(located.basename.split("_")[:-1])
        copies = {ending: located.directory / f"{stem}_{ending}" for ending in sidecars}
        described: dict[str, object] = {}
        for ending, sources in sidecars.items():
            if ending.endswith(".json"):
                described |= _merge_json(sources, copies[ending])
        is_epoched = described.get("RecordingType") == "epoched"
        for ending, sources in sidecars.items():
            if ending.endswith(".tsv") and (is_epoched or ending != "events.tsv"):
                _copy_table(sources[0], copies[ending])
        function = mne_bids.read_epochs_bids if is_epoched else mne_bids.read_raw_bids
        read = partial(function, located, on_ch_mismatch="reorder")
        readers = [read]
        if located.extension == ".set":  # often epoched without saying so
            readers.append(partial(mne_bids.read_epochs_bids, located))
        elif located.extension in (".edf", ".bdf"):
            readers.append(partial(read, extra_params={"encoding": "latin1"}))
        return open_with(path, list(readers))


def _apply_status(inst: SensorData, table: Path, may_clear: bool) -> None:
    """Mark the bad channels of channels.tsv; n/a leaves a channel as it is."""
    columns = read_text_table(table, "name").columns
    states = {
        name: state.lower()
        for name, state in zip(columns["name"], columns.get("status", ()))
        if name and state
    }
    if odd := sorted(set(states.values()) - {"good", "bad"}):
        warn(f"{table.name} has the status {listing(odd)}; only 'bad' marks a channel.")
    channels = match_channels(list(states), inst.ch_names)
    if absent := [n for n in states if states[n] == "bad" and n not in channels]:
        warn(f"{table.name} marks {listing(absent)} as bad, which the recording lacks.")
    bad = {channels[name] for name in channels if states[name] == "bad"}
    good = {channels[name] for name in channels if states[name] == "good"}
    cleared = good.intersection(inst.info["bads"]) if may_clear else set()
    if cleared:
        say(f"Bad in the file, but good by {table.name}: {listing(sorted(cleared))}.")
    inst.info["bads"] = sorted(bad.union(inst.info["bads"]) - cleared)


def _add_events(raw: mne.io.BaseRaw, table: Path) -> None:
    """Let the table's events replace the file's, but keep its BAD spans and breaks."""
    onsets, durations, names = read_events(table)
    if not names:
        return
    outside = (onsets + durations < 0) | (onsets > raw.n_times / raw.info["sfreq"])
    if outside.mean() > 0.5:
        warn(
            f"{outside.sum()} of {len(names)} events in {table.name} lie outside the "
            "recording. Check that the onsets are in seconds."
        )
    is_event = [
        not text.lower().startswith("bad") and not BOUNDARY.match(text)
        for text in raw.annotations.description
    ]
    raw.annotations.delete(np.flatnonzero(is_event))
    inside = ~outside
    raw.annotations.append(
        raw.first_time + onsets[inside], durations[inside], np.array(names)[inside]
    )
    say(f"Read {inside.sum()} events from {table.name}.")


def read_recording(path: Path, root: Path | None) -> SensorData:
    """Open a recording, with its sidecars if ``root`` is a BIDS data set."""
    if root is None:
        return read_file(path)
    stem, ending = split_name(path)
    sidecars = find_sidecars(path, root)
    is_original = ending in _READ_BY_MNE_BIDS and stem.endswith(("_eeg", "_meg"))
    if ending == ".fif" and fif.inspect_fif(path).what != fif.CONTINUOUS:
        is_original = False
    inst = _read_with_sidecars(path, sidecars) if is_original else read_file(path)
    for table in sidecars.get("channels.tsv", ()):
        # A table from before the cleaning cannot vouch for the channels after it.
        cleaning = entities_of(stem).keys() & {"proc", "desc"}
        is_current = is_original and cleaning <= entities_of(table.name).keys()
        _apply_status(inst, table, may_clear=is_current)
    if isinstance(inst, mne.io.BaseRaw) and "events.tsv" in sidecars:
        _add_events(inst, sidecars["events.tsv"][0])
    return inst
