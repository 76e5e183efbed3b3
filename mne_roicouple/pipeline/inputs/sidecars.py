"""Find a recording's sidecars by the inheritance principle of BIDS.

mne-bids also takes the sidecars of other acquisitions, and finds none where two match.
"""

import re
from pathlib import Path

from ..._utils.messages import listing, say
from .formats import split_name

_ENDINGS = ("channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json")
_PREFERRED_SPACE = "CapTrak"  # MNE's head frame


def entities_of(stem: str) -> dict[str, str]:
    """Return the key-value pairs of a file name, such as {"sub": "01"}."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_./]+)", stem))


def _identity(path: Path) -> set[tuple[str, str]]:
    """Return the entities that say which recordings a file belongs to."""
    entities = entities_of(split_name(path)[0])
    return {
        (key, label.lstrip("0") if key == "run" else label)  # a run is a number
        for key, label in entities.items()
        if key not in ("split", "space")
    }


def _space(path: Path) -> str | None:
    return entities_of(path.name).get("space")


def _applicable(path: Path, root: Path) -> dict[str, list[Path]]:
    """Return the sidecars that apply by their ending, the nearest last."""
    endings = (*_ENDINGS, f"{path.parent.name}.json")
    identity = _identity(path)
    found: dict[str, list[Path]] = {}
    for folder in reversed(
        [each for each in path.parents if each.is_relative_to(root)]
    ):
        files = (each for each in sorted(folder.iterdir()) if each.name[0] != ".")
        candidates = [f for f in files if f.name.rpartition("_")[2] in endings]
        for file in sorted(candidates, key=lambda each: len(_identity(each))):
            if _identity(file) <= identity:
                found.setdefault(file.name.rpartition("_")[2], []).append(file)
    return found


def _nearest(files: list[Path], recording: Path) -> Path:
    """Return the table that overrides the others."""
    last = files[-1]
    tied = [
        file
        for file in files
        if file.parent == last.parent and len(_identity(file)) == len(_identity(last))
    ]
    if len(tied) == 1:
        return last
    if len(set(map(_space, tied))) == len(tied):  # one cap, in several frames
        chosen = max(tied, key=lambda file: _space(file) == _PREFERRED_SPACE)
        say(f"Of the positions in several spaces, {chosen.name} is used.")
        return chosen
    raise ValueError(
        f"{listing(file.name for file in tied)} apply equally to "
        f"{recording.name}, which BIDS does not allow. Give it a sidecar with all its "
        "entities."
    )


def sidecar_files(path: Path, root: Path) -> list[Path]:
    """Return all sidecars that may shape a recording's result."""
    return [file for files in _applicable(path, root).values() for file in files]


def find_sidecars(path: Path, root: Path) -> dict[str, list[Path]]:
    """Return by their ending the one table, or the JSON files to merge in order."""
    found = _applicable(path, root)
    for ending, files in found.items():
        if ending.endswith(".tsv"):
            found[ending] = [_nearest(files, path)]
    if "electrodes.tsv" in found:
        spaces = (None, _space(found["electrodes.tsv"][0]))
        frames = [f for f in found.pop("coordsystem.json", []) if _space(f) in spaces]
        if frames:
            found["coordsystem.json"] = frames
    return found
