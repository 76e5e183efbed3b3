"""The list of a cohort's recordings, and the state that each is in.

The ledger is written before any work starts, and names each result that is no longer
current. A state follows from it and from the recording's own record, so it is right
however a run ends.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal, Self, TypedDict

import pandas as pd

from ..._version import __version__
from ...quality.finding import KINDS
from ..record import (
    FORMAT_VERSION,
    RunRecord,
    is_intact,
    read_json,
    read_record,
    write_json,
)
from .faults import findings_per_kind

LEDGER = "roicouple_cohort.json"
Status = Literal["done", "failed", "outdated", "pending"]


class _Participants(TypedDict):
    """A copy of the participants' table, for when the data set is out of reach."""

    subjects: list[str]
    columns: dict[str, list[object]]


class _ReportState(TypedDict, total=False):
    """A digest of what the group report shows, and the outliers that it found."""

    digest: str
    outliers: dict[str, list[str]]


@dataclass
class Entry:
    """One recording in the ledger."""

    name: str
    folder: str
    entities: dict[str, str | None]
    files: list[str]
    outdated: str | None = None  # the id of a result that must not be used
    reason: str | None = None  # why it is to be computed
    error: str | None = None

    def record(self, out: Path) -> RunRecord | None:
        """Return the record of its result, current or not."""
        return read_record(out / self.folder, self.name)

    def state(self, out: Path) -> tuple[Status, RunRecord | None]:
        """Return its status, and the record if that is "done"."""
        record = self.record(out)
        if record and record["id"] != self.outdated:
            if is_intact(record, out / self.folder):
                return "done", record
        if self.error:
            return "failed", None
        return ("outdated" if record else "pending"), None

    def labels(self) -> dict[str, object]:
        """Return the columns that identify it in a table."""
        return {"recording": self.name, **self.entities}


@dataclass
class Ledger:
    """The recordings of an output folder."""

    out: Path
    root: Path
    entries: dict[str, Entry] = field(default_factory=dict)
    participants: _Participants | None = None
    participants_file: str | None = None
    report: _ReportState = field(default_factory=lambda: _ReportState())
    subject_prefix: str = ""  # that the participants' identifiers may have

    @classmethod
    def read(cls, out: Path) -> Self | None:
        """Return a folder's ledger, if it has one."""
        stored = read_json(out / LEDGER)
        if stored is None:
            return None
        return cls(
            out,
            Path(stored["root"]),
            {entry["name"]: Entry(**entry) for entry in stored["recordings"]},
            stored["participants"],
            stored["participants_file"],
            stored["report"],
            stored.get("subject_prefix", ""),
        )

    def write(self) -> None:
        """Save the ledger."""
        content = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "root": str(self.root),
            "participants_file": self.participants_file,
            "participants": self.participants,
            "subject_prefix": self.subject_prefix,
            "report": self.report,
            "recordings": [asdict(entry) for entry in self.entries.values()],
        }
        write_json(content, self.out / LEDGER)

    def keep_participants(self, people: pd.DataFrame, path: Path) -> None:
        """Note the participants' table and where it comes from."""
        plain = people.astype(object).where(people.notna(), None)
        self.participants = {
            "subjects": list(people.index),
            "columns": plain.to_dict("list"),
        }
        self.participants_file = str(path)

    def people(self) -> pd.DataFrame:
        """Return the copy of the participants' table, indexed by subject."""
        stored = self.participants or {"subjects": [], "columns": {}}
        return pd.DataFrame(
            stored["columns"], pd.Index(stored["subjects"], dtype="str")
        )

    def finished(self) -> Iterator[tuple[Entry, RunRecord]]:
        """Yield the recordings whose results are current."""
        for entry in self.entries.values():
            _, record = entry.state(self.out)
            if record is not None:
                yield entry, record

    def table(self) -> pd.DataFrame:
        """Return every recording's status, quality figures and findings."""
        table = pd.DataFrame([self._row(entry) for entry in self.entries.values()])
        table["file"] = [" ".join(entry.files) for entry in self.entries.values()]
        counts = [
            column
            for column in table
            if column.startswith("n_") or column in ("rank", *KINDS)
        ]
        return table.astype(dict.fromkeys(counts, "Int64"))

    def _row(self, entry: Entry) -> dict[str, object]:
        status, record = entry.state(self.out)
        row = entry.labels() | {"status": status}
        if record is None:
            return row | {"cause": entry.error or entry.reason}
        warnings = [n["text"] for n in record["notes"] if n["level"] == "warning"]
        return {
            **row,
            "cause": None,
            **record["quality"],
            **findings_per_kind(record),
            "warnings": " ".join(warnings),
        }
