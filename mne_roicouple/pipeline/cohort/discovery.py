"""Find the recordings of a BIDS data set or of a plain folder."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path

from ..._utils.messages import listing
from ..._utils.wording import option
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

# One label or several, with or without their prefix
Labels = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class RecordingFiles:
    """The files that share one filter."""

    name: str  # unique; begins its files' names
    folder: str  # of its results, within the output folder
    entities: dict[str, str | None]
    paths: tuple[Path, ...]
    tasks: tuple[str, ...] = ()  # of each path, where tasks are pooled

    @property
    def file_name(self) -> str:
        """The name of its first file."""
        return self.paths[0].name


def _is_later_split(path: Path) -> bool:
    stem, ending = split_name(path)
    if (split := entities_of(stem).get("split", "")).isdigit():
        return int(split) > 1
    first = re.fullmatch(r"(.+(?:raw|epo|sss|eeg|meg|mc))-\d+", stem)
    if first is None or ending != ".fif":
        return False
    return path.with_name(first[1] + ending).exists()


def _is_recording(path: Path) -> bool:
    stem, ending = split_name(path)
    if ending not in ENDINGS or path.name.startswith("."):
        return False
    if ending.startswith(".fif") and _OTHER_FIF.search(stem):
        return False
    return not _is_later_split(path)


def _may_hold_recordings(folder_name: str) -> bool:
    is_itself_one = folder_name.lower().endswith(ENDINGS)
    is_hidden = folder_name.startswith(".")
    return not (is_itself_one or is_hidden or folder_name in _SKIPPED_FOLDERS)


def _walk(root: Path, out: Path) -> Iterator[Path]:
    """Yield the recordings below a folder; links are followed, but only once."""
    seen = {os.path.realpath(out)} - {os.path.realpath(root)}
    for folder, folders, files in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        paths = (Path(folder, name) for name in (*folders, *files))
        yield from filter(_is_recording, paths)
        folders[:] = sorted(filter(_may_hold_recordings, folders))


def _bids_recording(path: Path, root: Path) -> RecordingFiles | None:
    stem = split_name(path)[0]
    folder = path.parent.relative_to(root)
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
    return RecordingFiles(safe_name(name), folder.as_posix(), entities, (path,))


def _plain_recordings(paths: list[Path], root: Path) -> list[RecordingFiles]:
    stems = [_KIND.sub("", split_name(path)[0]) or path.name for path in paths]
    folders_of_stem = defaultdict(set)
    for path, stem in zip(paths, stems):
        folders_of_stem[stem].add(path.parent)
    recordings = []
    for path, stem in zip(paths, stems):
        name = "_".join([*path.parent.relative_to(root).parts, stem])
        found = entities_of(name)
        # Where folders hold files of one name, it takes the folder to tell a subject.
        is_unique = len(folders_of_stem[stem]) == 1
        subject = found.get("sub") or bare_label(stem if is_unique else name)
        entities = {long: found.get(short) for long, short in ENTITIES.items()}
        entities["subject"] = subject
        folder = f"sub-{safe_name(subject)}"
        recordings.append(RecordingFiles(safe_name(name), folder, entities, (path,)))
    return recordings


def _with_unique_names(recordings: list[RecordingFiles]) -> list[RecordingFiles]:
    """Tell apart names that are equal on some system, by the files' kind and ending."""
    counts = Counter(recording.name.lower() for recording in recordings)
    taken = set()
    unique = []
    for recording in recordings:
        name = recording.name
        if counts[name.lower()] > 1:
            name = safe_name(recording.file_name)
        while name.lower() in taken:
            name += "+"
        taken.add(name.lower())
        unique.append(replace(recording, name=name))
    return unique


def find_recordings(root: Path, out: Path, bids: bool) -> list[RecordingFiles]:
    """Return all the recordings below a folder."""
    paths = sorted(_walk(root, out))
    if bids:
        recordings = [found for p in paths if (found := _bids_recording(p, root))]
    else:
        recordings = _plain_recordings(paths, root)
    if not recordings:
        where = "sub-*/[ses-*/]eeg or meg" if bids else "it or its subfolders"
        raise ValueError(
            f"{root} holds no recordings: in {where}, no file ends in "
            f"{listing(ENDINGS, 8)}. Name the root of a BIDS data set, or a folder of "
            "recordings."
        )
    return _with_unique_names(recordings)


def _wanted_labels(
    recordings: list[RecordingFiles], entity: str, values: Labels
) -> set[str]:
    """Return the labels that these values mean, as the file names spell them."""
    known = sorted({label for r in recordings if (label := r.entities[entity])})
    labels = set()
    for value in as_list(values):
        wanted = bare_label(value, ENTITIES[entity])
        alike = [label for label in known if loose_label(label) == loose_label(wanted)]
        if not alike:
            raise ValueError(
                f"No recording has the {entity} {wanted}; there are "
                f"{listing(known) or 'none'}. Change {option(entity)}."
            )
        labels.update([wanted] if wanted in known else alike)
    return labels


def select(
    recordings: list[RecordingFiles], filters: Mapping[str, Labels], match: str | None
) -> list[RecordingFiles]:
    """Keep the recordings with the wanted entities and file names."""
    chosen = recordings
    for entity, values in filters.items():
        if labels := _wanted_labels(recordings, entity, values):
            chosen = [r for r in chosen if r.entities[entity] in labels]
    if match is not None:
        pattern = match if set(match) & set("*?[") else f"*{match}*"
        chosen = [r for r in chosen if fnmatch(r.file_name, pattern)]
    if not chosen:
        raise ValueError(
            f"None of the {len(recordings)} recordings, such as "
            f"{recordings[0].file_name}, passes all the filters. Loosen them."
        )
    return chosen


def pool(recordings: list[RecordingFiles]) -> list[RecordingFiles]:
    """Join the recordings whose names differ only in their task."""
    pools: dict[tuple[str, str], list[RecordingFiles]] = defaultdict(list)
    for recording in recordings:
        if recording.entities["task"] is None:
            raise ValueError(
                f"{recording.file_name} names no task, as in sub-01_task-rest_eeg.edf. "
                f"Rename it, or leave out {option('pool_tasks', True)}."
            )
        name = re.sub(r"_?task-[^_]+", "", recording.name)
        pools[recording.folder, name].append(recording)
    return [
        RecordingFiles(
            name,
            folder,
            entities=members[0].entities | {"task": None},
            paths=tuple(member.paths[0] for member in members),
            tasks=tuple(str(member.entities["task"]) for member in members),
        )
        for (folder, name), members in pools.items()
    ]
