"""Find the recordings of a BIDS data set or of a plain folder."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from ..._utils.messages import listing
from ..inputs.bids import entities_of
from ..inputs.formats import ENDINGS, split_name
from ..inputs.tables import bare_label, loose_label
from ..settings import as_list
from ..store import safe_name

ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "run": "run"}
_SKIPPED_FOLDERS = ("derivatives", "sourcedata", "code", "stimuli", "__MACOSX")
_KIND = re.compile(r"[_-](eeg|meg|raw|epo|epochs)$", re.IGNORECASE)
# What MNE stores in FIF files other than recordings
_OTHER_FIF = re.compile(
    r"[_-](fwd|inv|cov|trans|src|bem|sol|ave|ica|proj|eve|annot|head|fiducials|dig|"
    r"montage|info|ctsparse)$"
)


@dataclass(frozen=True)
class Recording:
    """The files that share one filter."""

    name: str  # unique; begins its files' names
    folder: str  # of its results, within the output folder
    entities: dict[str, str | None]
    paths: dict[str, Path]  # by task where tasks are pooled, and else under ""


def _is_later_split(path: Path) -> bool:
    stem, ending = split_name(path)
    if (split := entities_of(stem).get("split", "")).isdigit():
        return int(split) > 1
    first = re.fullmatch(r"(.+(?:raw|epo|sss|eeg|meg|mc))-\d+", stem)
    return bool(
        first and ending == ".fif" and path.with_name(first[1] + ending).exists()
    )


def _walk(root: Path, out: Path) -> Iterator[Path]:
    seen = {os.path.realpath(out)} - {os.path.realpath(root)}
    for folder, folders, files in os.walk(root, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            folders.clear()
            continue
        seen.add(real)
        for name in (*folders, *files):
            path = Path(folder, name)
            stem, ending = split_name(path)
            is_other = ending.startswith(".fif") and _OTHER_FIF.search(stem)
            if ending in ENDINGS and not name.startswith("."):
                if not is_other and not _is_later_split(path):
                    yield path
        folders[:] = [
            name
            for name in sorted(folders)
            if not name.lower().endswith(ENDINGS)
            and not name.startswith(".")
            and name not in _SKIPPED_FOLDERS
        ]


def _bids_recording(path: Path, root: Path) -> Recording | None:
    stem, folder = split_name(path)[0], path.parent.relative_to(root)
    found = entities_of(stem)
    if (
        not _KIND.search(stem)
        or folder.name not in ("eeg", "meg")
        or folder.parts[0] != f"sub-{found.get('sub')}"
        or found["sub"] == "emptyroom"
        or found.get("task") == "noise"
        or found.get("acq") in ("calibration", "crosstalk")
    ):
        return None
    name = re.sub(r"_split-\d+|_(eeg|meg)$", "", stem)
    entities = {long: found.get(short) for long, short in ENTITIES.items()}
    return Recording(safe_name(name), folder.as_posix(), entities, {"": path})


def _plain_recordings(paths: list[Path], root: Path) -> list[Recording]:
    stems = [_KIND.sub("", split_name(path)[0]) or path.name for path in paths]
    places = Counter(stem for stem, _ in set(zip(stems, (p.parent for p in paths))))
    recordings = []
    for path, stem in zip(paths, stems):
        whole = "_".join([*path.parent.relative_to(root).parts, stem])
        found = entities_of(whole)
        entities = {long: found.get(short) for long, short in ENTITIES.items()}
        subject = found.get("sub") or bare_label(stem if places[stem] == 1 else whole)
        entities["subject"] = subject
        folder = f"sub-{safe_name(subject)}"
        recordings.append(Recording(safe_name(whole), folder, entities, {"": path}))
    return recordings


def _with_unique_names(recordings: list[Recording], root: Path) -> list[Recording]:
    """Tell apart names that are equal on some system, by the files' kind and ending."""
    counts, taken, unique = Counter(r.name.lower() for r in recordings), set(), []
    for recording in recordings:
        name = recording.name
        if counts[name.lower()] > 1:
            name = safe_name(recording.paths[""].relative_to(root).name)
        while name.lower() in taken:
            name += "+"
        taken.add(name.lower())
        unique.append(replace(recording, name=name))
    return unique


def find_recordings(root: Path, out: Path, bids: bool) -> list[Recording]:
    """Return all the recordings below a folder."""
    paths = sorted(_walk(root, out))
    if bids:
        recordings = [r for path in paths if (r := _bids_recording(path, root))]
    else:
        recordings = _plain_recordings(paths, root)
    if not recordings:
        where = "sub-*/[ses-*/]eeg or meg" if bids else "it or its subfolders"
        raise ValueError(
            f"{root} holds no recordings: in {where}, no file ends in "
            f"{listing(ENDINGS, 8)}. Name the root of a BIDS data set, or a folder of "
            "recordings."
        )
    return _with_unique_names(recordings, root)


def select(
    recordings: list[Recording], filters: Mapping[str, Any], match: str | None
) -> list[Recording]:
    """Keep the recordings with the wanted entities and file names."""
    chosen = recordings
    for entity, values in filters.items():
        if not (wanted := [bare_label(v, ENTITIES[entity]) for v in as_list(values)]):
            continue
        known = sorted({label for r in recordings if (label := r.entities[entity])})
        labels: set[str | None] = set()
        for value in wanted:
            alike = [k for k in known if loose_label(k) == loose_label(value)]
            if not alike:
                raise ValueError(
                    f"No recording has the {entity} {value}; there are "
                    f"{listing(known) or 'none'}. Change {entity}=."
                )
            labels.update([value] if value in known else alike)
        chosen = [r for r in chosen if r.entities[entity] in labels]
    if match is not None:
        pattern = match if set(match) & set("*?[") else f"*{match}*"
        chosen = [r for r in chosen if fnmatch(r.paths[""].name, pattern)]
    if not chosen:
        raise ValueError(
            f"None of the {len(recordings)} recordings, such as "
            f"{recordings[0].paths[''].name}, passes all the filters. Loosen them."
        )
    return chosen


def pool(recordings: list[Recording]) -> list[Recording]:
    """Join the recordings whose names differ only in their task."""
    groups: dict[tuple[str, str], list[Recording]] = defaultdict(list)
    for recording in recordings:
        if recording.entities["task"] is None:
            raise ValueError(
                f"{recording.paths[''].name} names no task, as in "
                "sub-01_task-rest_eeg.edf. Rename it, or leave out pool_tasks=True."
            )
        name = re.sub(r"_?task-[^_]+", "", recording.name)
        groups[recording.folder, name].append(recording)
    return [
        Recording(
            name,
            folder,
            group[0].entities | {"task": None},
            {str(r.entities["task"]): r.paths[""] for r in group},
        )
        for (folder, name), group in groups.items()
    ]
