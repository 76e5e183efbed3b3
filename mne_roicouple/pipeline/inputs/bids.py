"""Read a recording of a BIDS data set with mne-bids, together with its sidecars."""

import csv
import importlib.util
import json
import re
import tempfile
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._utils.checks import import_extra
from ..._utils.messages import say, warn
from ...quality.spans import BOUNDARY
from ...source.inputs import SensorData
from .formats import open_with, read_file, split_name
from .tables import read_events, read_text_table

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


def entities_of(stem: str) -> dict[str, str]:
    """Return the key-value pairs of a file name, such as {"sub": "01"}."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_./]+)", stem))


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


def find_sidecars(path: Path, root: Path) -> dict[str, Path]:
    """Return the sidecars that shape a recording's result, by their ending."""
    located = _bids_path(path, root)
    endings = ["channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json"]
    found = {}
    for ending in (*endings, f"{located.datatype}.json"):
        suffix, extension = ending.split(".")
        match = located.find_matching_sidecar(
            suffix, f".{extension}", on_error="ignore"
        )
        if match is not None:
            found[ending] = Path(match)
    return found


def _copy_clean(source: Path, target: Path) -> dict[str, object]:
    """Copy a sidecar in the one spelling that mne-bids reads; return JSON's content."""
    if source.suffix == ".json":
        try:
            content = dict(json.loads(source.read_bytes()))
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{source} is not valid JSON ({error}). Correct it, and save it as "
                "UTF-8."
            ) from error
        target.write_text(json.dumps(content), encoding="utf-8")
        return content
    is_events = target.name.endswith("events.tsv")
    table = read_text_table(source, "onset" if is_events else "name")
    for column in {"x", "y", "z", "onset", "duration"} & set(table.columns):
        table.columns[column] = [
            cell and cell.replace(",", ".") for cell in table.columns[column]
        ]
    with open(target, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(table.columns)
        rows = zip(*table.columns.values())
        writer.writerows([cell or "n/a" for cell in row] for row in rows)
    return {}


def _read_with_sidecars(path: Path, sidecars: dict[str, Path]) -> SensorData:
    """Let mne-bids read the data in place, beside clean copies of their sidecars."""
    mne_bids = import_mne_bids()
    with tempfile.TemporaryDirectory() as folder:
        located = _bids_path(path, Path(folder))
        located.directory.mkdir(parents=True)
        stem = "_".join(located.basename.split("_")[:-1])
        described: dict[str, object] = {}
        for ending, source in sidecars.items():
            if ending != "events.tsv":
                described |= _copy_clean(source, located.directory / f"{stem}_{ending}")
        is_epoched = described.get("RecordingType") == "epoched"
        if is_epoched and "events.tsv" in sidecars:
            _copy_clean(
                sidecars["events.tsv"], located.directory / f"{stem}_events.tsv"
            )
        if is_epoched and path.suffix == ".fif":
            return _with_bads(read_file(path), sidecars)
        reader = mne_bids.read_epochs_bids if is_epoched else mne_bids.read_raw_bids
        readers = [lambda: reader(located, on_ch_mismatch="reorder")]
        if path.suffix == ".set":  # often epoched without saying so
            readers.append(lambda: mne_bids.read_epochs_bids(located))
        return open_with(path, readers)


def _with_bads(inst: SensorData, sidecars: dict[str, Path]) -> SensorData:
    """Mark the bad channels of channels.tsv in data that mne-bids does not read."""
    if "channels.tsv" in sidecars:
        columns = read_text_table(sidecars["channels.tsv"], "name").columns
        states = zip(columns["name"], columns.get("status", ()))
        bad = {str(name) for name, state in states if (state or "").lower() == "bad"}
        inst.info["bads"] = sorted({*inst.info["bads"], *(bad & set(inst.ch_names))})
    return inst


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
    if ending in _READ_BY_MNE_BIDS and stem.endswith(("_eeg", "_meg")):
        inst = _read_with_sidecars(path, sidecars)
    else:
        inst = _with_bads(read_file(path), sidecars)
    if isinstance(inst, mne.io.BaseRaw) and "events.tsv" in sidecars:
        _add_events(inst, sidecars["events.tsv"])
    return inst
