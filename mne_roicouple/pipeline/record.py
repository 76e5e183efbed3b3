"""The JSON record of a recording's results; doc/formats/pipeline.md lists its keys."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from .._utils.files import atomic_write, check_version, to_json
from .._utils.messages import Note
from ..quality.finding import Finding, FindingRecord

FORMAT_VERSION = 2
RECORD_ENDING = "_roicouple.json"

# A recording's quality figures, which become columns of a cohort's table
Columns = dict[str, object]


class ListedResult(TypedDict):
    """One saved result."""

    condition: str | None
    method: str
    file: str
    n_epochs: int


class Fingerprint(TypedDict):
    """What tells whether an input file has changed."""

    stamp: list[int]  # its size, and two dates
    sha256: str


class CohortInputs(TypedDict):
    """What a cohort adds to a record, to tell later whether it is current."""

    settings: dict[str, object]
    inputs: dict[str, Fingerprint]
    continued_in: dict[str, Fingerprint]


class RunRecord(TypedDict):
    """What was computed for one recording, and which files hold it."""

    format_version: int
    version: str
    id: str
    settings: dict[str, object]
    results: list[ListedResult]  # couplings and localized pairs
    # Power and tests stand apart, so that scripts can go on opening all `results`.
    further_results: NotRequired[list[ListedResult]]
    report: str | None
    files: dict[str, int]
    quality: Columns
    notes: list[Note]
    findings: NotRequired[list[FindingRecord]]
    inputs: NotRequired[dict[str, Fingerprint]]
    continued_in: NotRequired[dict[str, Fingerprint]]


def write_if_changed(text: str, path: Path) -> None:
    """Write a text file whole or not at all, unless that would change nothing."""
    if not path.exists() or path.read_bytes() != text.encode():
        with atomic_write(path, overwrite=True) as temporary:
            temporary.write_bytes(text.encode())


def write_json(content: Mapping[str, object], path: Path) -> None:
    """Write one of the pipeline's JSON files."""
    write_if_changed(json.dumps(json.loads(to_json(content)), indent=1) + "\n", path)


def read_json(path: Path) -> dict[str, Any] | None:
    """Read one of the pipeline's JSON files; None if it is absent or damaged."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = int(content["format_version"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    check_version(str(path), version, FORMAT_VERSION)
    return content


def read_record(folder: Path, name: str) -> RunRecord | None:
    """Return the record of the recording with this name, if the folder has one."""
    return cast(RunRecord | None, read_json(folder / f"{name}{RECORD_ENDING}"))


def is_intact(record: RunRecord, folder: Path) -> bool:
    """Return whether all the files that a record lists are there, at their size."""
    return all(
        (folder / name).is_file() and (folder / name).stat().st_size == size
        for name, size in record["files"].items()
    )


def was_checked(record: RunRecord) -> bool:
    """Return whether the recording was searched for faults.

    The first release did not do that, so a dropout or a skew makes its results wrong.
    """
    return "findings" in record


def findings_of(record: RunRecord) -> list[Finding]:
    """Return the faults that were found in the recording."""
    return [Finding.from_record(stored) for stored in record.get("findings", [])]
