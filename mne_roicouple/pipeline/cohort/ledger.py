"""The list of a cohort's recordings, and the state that each is in.

The ledger is written before any work starts, and names each result that is no longer
current. A state follows from it and from the recording's own record, so it is right
however a run ends.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..._version import __version__
from ..store import (
    FORMAT_VERSION,
    RECORD_ENDING,
    Record,
    is_intact,
    read_record,
    write_json,
)

LEDGER = "roicouple_cohort.json"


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

    def record(self, out: Path) -> Record | None:
        """Return the record of its result, current or not."""
        return read_record(out / self.folder / f"{self.name}{RECORD_ENDING}")

    def state(self, out: Path) -> tuple[str, Record | None]:
        """Return "done" and the record, or "failed", "outdated" or "pending"."""
        record = self.record(out)
        is_current = record is not None and record["id"] != self.outdated
        if record and is_current and is_intact(record, out / self.folder):
            return "done", record
        return "failed" if self.error else "outdated" if record else "pending", None

    def labels(self) -> dict[str, Any]:
        """Return the columns that identify it in a table."""
        return {"recording": self.name, **self.entities}


@dataclass
class Ledger:
    """The recordings of an output folder."""

    out: Path
    root: Path
    entries: dict[str, Entry]
    # A copy of the participants' table, for when the data set is out of reach
    participants: dict[str, Any] | None = None
    participants_file: str | None = None
    # A digest of what the group report shows, and the outliers that it found
    report: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, out: Path) -> "Ledger | None":
        """Return a folder's ledger, if it has one."""
        if (stored := read_record(out / LEDGER)) is None:
            return None
        entries = {entry["name"]: Entry(**entry) for entry in stored["recordings"]}
        rest = (stored[key] for key in ("participants", "participants_file", "report"))
        return cls(out, Path(stored["root"]), entries, *rest)

    def write(self) -> None:
        """Save the ledger."""
        content = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "root": str(self.root),
            "participants_file": self.participants_file,
            "participants": self.participants,
            "report": self.report,
            "recordings": [asdict(entry) for entry in self.entries.values()],
        }
        write_json(content, self.out / LEDGER)

    def keep_participants(self, people: pd.DataFrame, path: Path) -> None:
        """Note the participants' table and where it comes from."""
        plain = people.astype(object).where(people.notna(), None)
        self.participants = {"subjects": list(people.index)}
        self.participants["columns"] = plain.to_dict("list")
        self.participants_file = str(path)

    def people(self) -> pd.DataFrame:
        """Return the copy of the participants' table, indexed by subject."""
        stored = self.participants or {"subjects": [], "columns": {}}
        return pd.DataFrame(
            stored["columns"], pd.Index(stored["subjects"], dtype="str")
        )

    def finished(self) -> Iterator[tuple[Entry, Record]]:
        """Yield the recordings whose results are current."""
        for entry in self.entries.values():
            if (record := entry.state(self.out)[1]) is not None:
                yield entry, record

    def table(self) -> pd.DataFrame:
        """Return every recording's status and quality figures."""
        rows = []
        for entry in self.entries.values():
            status, record = entry.state(self.out)
            cause = None if record else entry.error or entry.reason
            row = entry.labels() | {"status": status, "cause": cause}
            if record is not None:
                notes = [n["text"] for n in record["notes"] if n["level"] == "warning"]
                row |= record["quality"] | {"warnings": " ".join(notes)}
            rows.append(row | {"file": " ".join(entry.files)})
        table = pd.DataFrame(rows)
        counts = [name for name in table if name.startswith("n_") or name == "rank"]
        table["file"] = table.pop("file")  # the last column, whichever row is first
        return table.astype(dict.fromkeys(counts, "Int64"))
