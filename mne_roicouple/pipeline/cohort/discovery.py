"""Find the recordings of a BIDS data set or of a plain folder."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path

from ..._utils.messages import describe_error, listing, say, warn
from ..._utils.wording import option
from ..inputs import fif
from ..inputs.bids import entities_of
from ..inputs.formats import ENDINGS, main_file, split_name
from ..inputs.tables import bare_label, loose_label
from ..settings import as_list
from ..store import safe_name
from .pattern import ENTITIES, FoundLabels, NamePattern

_SKIPPED_FOLDERS = ("derivatives", "sourcedata", "code", "stimuli", "__MACOSX")
_KIND = re.compile(r"[_-](eeg|meg|raw|epo|epochs)$", re.IGNORECASE)
# Endings that recordings share with other files
_DOUBTFUL_ENDINGS = (".eeg", ".mat", ".raw", ".dat", ".data", ".bin", ".ns3")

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


def _pass_over(reason: str, paths: Iterable[Path], root: Path) -> None:
    if names := [path.relative_to(root).as_posix() for path in paths]:
        say(f"Passed over, {reason}: {listing(names, 6)}.")


def _walk(root: Path, out: Path) -> Iterator[Path]:
    """Yield the files and folders below a folder; links are followed, but only once."""

    def unreadable(error: OSError) -> None:
        warn(f"Passed over a folder that cannot be read. {describe_error(error)}")

    seen = {os.path.realpath(out)} - {os.path.realpath(root)}
    skipped = []
    for folder, folders, files in os.walk(root, onerror=unreadable, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        visible = sorted(name for name in folders if not name.startswith("."))
        files = [name for name in files if not name.startswith(".")]
        yield from (Path(folder, name) for name in (*visible, *files))
        skipped += [Path(folder, name) for name in visible if name in _SKIPPED_FOLDERS]
        folders[:] = [
            name
            for name in visible
            if name not in _SKIPPED_FOLDERS and not name.lower().endswith(ENDINGS)
        ]
    others = [folder for folder in skipped if folder not in out.parents]
    _pass_over("folders that are not searched", others, root)


def _recording_files(root: Path, out: Path) -> list[Path]:
    """Return the first file of each recording, and name the files that are none."""
    everything = sorted(_walk(root, out))
    paths = [path for path in everything if split_name(path)[1] in ENDINGS]
    fifs = {
        path: fif.inspect_fif(path)
        for path in paths
        # To look into a pipe would hold up the whole search.
        if split_name(path)[1] in fif.ENDINGS and not path.is_fifo()
    }
    later_parts = {content.next_part for content in fifs.values()}
    if parts := [path.name for path in paths if path in later_parts]:
        say(f"Read together with their first parts: {listing(parts, 6)}.")
    others = [path for path, content in fifs.items() if not content.may_be_recording]
    _pass_over("FIF files without a recording", others, root)
    doubtful = (
        path
        for path in everything
        if split_name(path)[1] in _DOUBTFUL_ENDINGS and main_file(path) == path
    )
    _pass_over("since their ending does not tell a recording", doubtful, root)
    left_out = later_parts.union(others)
    return [path for path in paths if path not in left_out]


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


def _labelled_recording(path: Path, labels: FoundLabels) -> RecordingFiles:
    """Name a recording after its labels, in the manner of BIDS."""
    parts = [
        f"{ENTITIES[entity]}-{safe_name(label).replace('_', '-')}"
        for entity, label in labels.items()
        if label is not None
    ]
    return RecordingFiles("_".join(parts), parts[0], labels, (path,))


def _patterned_recordings(
    paths: list[Path], root: Path, pattern: NamePattern, match: str | None
) -> list[RecordingFiles]:
    """Return the files that fit a pattern, each of which must be a recording apart."""
    found = {path: pattern.labels(path.relative_to(root)) for path in paths}
    given = option("pattern", pattern.text)
    if not any(found.values()):
        names = (path.relative_to(root).as_posix() for path in paths)
        raise ValueError(
            f"{given} fits none of the {len(paths)} recordings, such as "
            f"{listing(names, 3)}. Spell it like these, with * for a part that does "
            "not matter."
        )
    _pass_over(
        "since they do not fit the pattern", (p for p in paths if not found[p]), root
    )
    recordings: dict[str, RecordingFiles] = {}
    doubts = []
    for path, labels in found.items():
        if labels is None or not _has_name(path.name, match):
            continue
        recording = _labelled_recording(path, labels)
        other = recordings.setdefault(recording.name.lower(), recording)
        if other is not recording:
            raise ValueError(
                f"{given} takes both {other.paths[0].relative_to(root)} and "
                f"{path.relative_to(root)} for the recording {recording.name}. Add the "
                "label or the folder that tells them apart, such as {run}, or spell "
                "out the one that is meant."
            )
        if pattern.labels(path.relative_to(root), shortest=False) != labels:
            read = listing(f"{name} {x}" for name, x in labels.items() if x is not None)
            doubts.append(f"{path.name} was read as {read}")
    if doubts:
        warn(
            f"{len(doubts)} names fit the pattern in more than one way; {doubts[0]}. "
            "If that is wrong, spell out more of the name."
        )
    return list(recordings.values())


def _has_name(file_name: str, match: str | None) -> bool:
    if match is None:
        return True
    return fnmatch(file_name, match if set(match) & set("*?[") else f"*{match}*")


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


def find_recordings(
    root: Path,
    out: Path,
    bids: bool,
    pattern: NamePattern | None = None,
    match: str | None = None,
) -> list[RecordingFiles]:
    """Return all the recordings below a folder.

    With a pattern, ``match`` comes first, since it may tell two versions of one apart.
    """
    paths = _recording_files(root, out)
    if pattern is not None and paths:
        if recordings := _patterned_recordings(paths, root, pattern, match):
            return recordings
        raise ValueError(
            f"No file that fits the pattern passes {option('match', match)}. Loosen it."
        )
    if bids:
        found = {path: _bids_recording(path, root) for path in paths}
        recordings = [recording for recording in found.values() if recording]
        others = (path for path in paths if found[path] is None)
        _pass_over("not a subject's EEG or MEG by the rules of BIDS", others, root)
    else:
        recordings = _plain_recordings(paths, root)
    if not recordings:
        where = "sub-*/[ses-*/]eeg or meg" if bids else "it or its subfolders"
        raise ValueError(
            f"{root} holds no recordings: in {where}, no recording ends in "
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
    given: list[object] = as_list(values)
    for value in given:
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
    chosen = [r for r in chosen if _has_name(r.file_name, match)]
    if not chosen:
        raise ValueError(
            f"None of the {len(recordings)} recordings, such as "
            f"{recordings[0].file_name}, passes all the filters. Loosen them."
        )
    return chosen


def pool(recordings: list[RecordingFiles], by: Sequence[str]) -> list[RecordingFiles]:
    """Join the recordings whose names differ only in their "task", "run" or both."""
    pools: dict[tuple[str, str], list[RecordingFiles]] = defaultdict(list)
    for recording in recordings:
        name = re.sub(rf"(^|_)({'|'.join(by)})-[^_]+", "", recording.name).lstrip("_")
        pools[recording.folder, name].append(recording)
    return [
        RecordingFiles(
            name,
            folder,
            entities=members[0].entities | dict.fromkeys(by),
            paths=tuple(member.paths[0] for member in members),
            tasks=tuple(str(m.entities["task"]) for m in members if "task" in by),
        )
        for (folder, name), members in pools.items()
    ]


def check_poolable(recordings: list[RecordingFiles], by: Sequence[str]) -> None:
    """Refuse to pool by a label that the names do not have."""
    for entity in by:
        lacking = [r for r in recordings if r.entities[entity] is None]
        # A task that was recorded once needs no number.
        if lacking and (entity == "task" or len(lacking) == len(recordings)):
            raise ValueError(
                f"{lacking[0].file_name} names no {entity}. Put {{{entity}}} where it "
                f"stands in {option('pattern')}, or leave out "
                f"{option(f'pool_{entity}s', True)}."
            )
