"""Read the tables of participants and events as people save them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..._utils.messages import listing, warn
from ..._utils.tables import is_spreadsheet_error, parse_number, read_rows

_MISSING = ("", "n/a")  # all that BIDS allows
# How other programs mark a missing value. Among texts, it may be a name as well.
_MAYBE_MISSING = ("na", "nan", "#n/a", "null")
_PARTICIPANT_ID = "participant_id"
_ID_SYNONYMS = ("participant", "subject_id", "subject", "sub", "id")
_BIDS_TITLES = ("onset", "duration", "trial_type", "value", "name", "type", "status")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_THOUSANDS_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}([\s.,']\d{3})+([.,]\d+)?")
_NOT_AN_EVENT = re.compile(r"^(bad|edge)|boundary$", re.IGNORECASE)
_LARGEST_EXACT_INTEGER = 2**53  # of a float

Cells = list[str | None]


@dataclass
class TextTable:
    """The cells of a table by column; None is a missing value."""

    path: Path
    columns: dict[str, Cells]
    lines: list[int]

    def fault(self, row: int, text: str) -> ValueError:
        """Return an error that points at a row."""
        return ValueError(f"Line {self.lines[row]} of {self.path}: {text}")

    def numbers(self, column: str) -> np.ndarray:
        """Return a column as numbers, unless one of them can be read in two ways."""
        cells = without_missing(self.columns[column])
        values = [np.nan if cell is None else parse_number(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            raise self.fault(row, f"{column} is {cells[row]!r}, but must be a number.")
        pattern = _THOUSANDS_POINT if self._has_decimal_commas() else _THOUSANDS
        for row, cell in enumerate(cells):
            if cell and pattern.fullmatch(cell):
                raise self.fault(
                    row,
                    f"{column} is {cell!r}, which may mean {cell.replace(',', '.')} or "
                    f"{re.sub('[.,]', '', cell)}. Write the table with decimal points "
                    "and without separators of thousands.",
                )
        return np.array(values, dtype=float)

    def _has_decimal_commas(self) -> bool:
        return any(
            "," in cell
            and parse_number(cell) is not None
            and not _THOUSANDS.fullmatch(cell)
            for cells in self.columns.values()
            for cell in cells
            if cell
        )


def without_missing(cells: Cells) -> Cells:
    """Return cells in which also NA, NaN and the like are None."""
    return [None if (cell or "").lower() in _MAYBE_MISSING else cell for cell in cells]


def _title(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.lower())


def _column_names(header: list[str], wanted: Sequence[str]) -> list[str]:
    """Spell the columns as BIDS does; the key's column is named by ``wanted[0]``."""
    key = wanted[0]
    titles = [_title(cell) for cell in header]
    names = list(header)
    if key != _PARTICIPANT_ID:  # the participants' columns are the user's own
        names = [
            title if title in _BIDS_TITLES else cell
            for title, cell in zip(titles, header)
        ]
    key_column = next(titles.index(title) for title in wanted if title in titles)
    names[key_column] = key
    return names


def read_text_table(path: Path, key: str, synonyms: Sequence[str] = ()) -> TextTable:
    """Read a table whose header is the first row with the column ``key``."""
    rows = read_rows(path)
    wanted = (key, *synonyms)
    headers = (
        index
        for index, (_, cells) in enumerate(rows)
        if set(map(_title, cells)) & set(wanted)
    )
    if (start := next(headers, None)) is None:
        raise ValueError(
            f"{path} has no column {key}; its first row is {listing(rows[0][1])}. Name "
            "the columns in the first row."
        )
    header = rows[start][1]
    body = [row for row in rows[start + 1 :] if row[1] != header]
    names = _column_names(header, wanted)
    if twice := sorted(name for name, n in Counter(names).items() if name and n > 1):
        raise ValueError(f"{path} has the column {listing(twice)} twice. Rename one.")
    lines = [line for line, _ in body]
    table = TextTable(path, {name: [] for name in names if name}, lines)
    width = 1 + max(index for index, name in enumerate(names) if name)
    for row, (_, cells) in enumerate(body):
        if any(cells[width:]):
            raise table.fault(
                row,
                f"there are more cells than columns ({listing(cells)}). Decimal commas "
                "need tabs or semicolons between the cells.",
            )
        for name, cell in zip(names, cells + [""] * len(names)):
            if name:
                text = unicodedata.normalize("NFC", cell)
                table.columns[name].append(None if text.lower() in _MISSING else text)
    return table


def read_events(path: Path) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return the onset and duration in seconds, and the name, of each event."""
    if not path.read_bytes().strip():
        return np.empty(0), np.empty(0), []
    table = read_text_table(path, "onset")
    for column in ("onset", "duration", "trial_type", "value"):
        for row, cell in enumerate(table.columns.get(column, ())):
            if cell and is_spreadsheet_error(cell):
                raise table.fault(
                    row,
                    f"{column} is {cell!r}, a spreadsheet's error. Correct the cell.",
                )
    onsets = table.numbers("onset")
    count = len(table.lines)
    has_duration = "duration" in table.columns
    durations = table.numbers("duration") if has_duration else np.zeros(count)
    kinds = table.columns.get("trial_type", [None] * count)
    values = without_missing(table.columns.get("value", [None] * count))
    _check_spellings(table, "trial_type", kinds)
    tags = {tag for kind in kinds if kind for tag in kind.split("/")}

    def name(kind: str | None, value: str | None) -> str:
        """Add the value as a tag, unless it could be taken for a type."""
        if kind and (value in tags or _NOT_AN_EVENT.search(kind)):
            return kind
        return "/".join(filter(None, (kind, value)))

    names = np.array(list(map(name, kinds, values)), dtype=str)
    if (lost := np.isnan(onsets) & (names != "")).any():
        lines = listing(np.array(table.lines)[lost], 6)
        warn(f"Left out the events of {path.name} that have no onset: lines {lines}.")
    keep = ~np.isnan(onsets) & (names != "")
    return onsets[keep], np.nan_to_num(durations[keep]).clip(0), names[keep].tolist()


def _check_spellings(table: TextTable, column: str, cells: Cells) -> None:
    """Warn of values such as "patient" and "Patient.", which split one group in two."""
    alike = defaultdict(list)
    for cell in dict.fromkeys(filter(None, cells)):
        alike[unicodedata.normalize("NFKC", cell).casefold().rstrip(".")].append(cell)
    if mixed := [cell for same in alike.values() if len(same) > 1 for cell in same]:
        warn(
            f"In the column {column} of {table.path.name}, "
            f"{listing(map(repr, mixed), 6)} count as different values. If they mean "
            "the same, spell them alike."
        )


def bare_label(text: object, prefix: str = "sub") -> str:
    """Return an identifier without its prefix, such as "01" for "sub-01"."""
    return re.sub(rf"^'?({prefix}[-_ ]|{prefix}(?=\d))?", "", str(text), flags=re.I)


def loose_label(label: str) -> str:
    """Return an identifier without what spreadsheets change: case and leading zeros."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFC", label).lower())
    return re.sub(r"[\W_]", "", re.sub(r"(?<!\d)0+(?=\d)", "", text))


def _typed(table: TextTable, name: str) -> pd.Series:
    """Return a column as numbers if it holds nothing else. Codes like 007 are text."""
    stored = table.columns[name]
    cells = [None if is_spreadsheet_error(c or "") else c for c in stored]
    doubtful = {cell for cell, kept in zip(stored, cells) if cell != kept}
    cells = without_missing(cells)
    if any(cell is not None and parse_number(cell) is None for cell in cells):
        doubtful = {cell for cell, kept in zip(stored, cells) if cell != kept}
    if doubtful:
        warn(
            f"In the column {name} of {table.path.name}, "
            f"{listing(sorted(map(repr, doubtful)))} was read as a missing value. "
            "Write n/a for one, and give any group another name."
        )
    given = [cell for cell in cells if cell is not None]
    odd = [cell for cell in given if parse_number(cell) is None]
    if odd or any(re.fullmatch(r"0\d+", cell) for cell in given):
        if 0 < len(odd) < len(given) / 2 or any(map(_GROUPED.fullmatch, odd)):
            warn(
                f"The column {name} of {table.path.name} is read as text because of "
                f"{listing(map(repr, dict.fromkeys(odd)), 3)}. Write plain numbers, "
                "or n/a, in such cells."
            )
        _check_spellings(table, name, cells)
        return pd.Series(cells, dtype="str")
    values = replace(table, columns=table.columns | {name: cells}).numbers(name)
    is_whole = np.array_equal(values, values.round())
    if is_whole and np.abs(values).max(initial=0) < _LARGEST_EXACT_INTEGER:
        return pd.Series(values.astype(int))
    return pd.Series(values)


def _rows_by_label(table: TextTable, ids: Cells) -> dict[str, int]:
    """Return the row of each identifier, which may be repeated with equal values."""
    rows: dict[str, int] = {}
    for row, cell in enumerate(ids):
        if cell is None or is_spreadsheet_error(cell):
            continue
        first = rows.setdefault(bare_label(cell), row)
        if any(cells[first] != cells[row] for cells in table.columns.values()):
            raise table.fault(
                row,
                f"{cell} is also in line {table.lines[first]}, with other values. Keep "
                "one row per participant.",
            )
    return rows


def _match_subjects(
    table: TextTable, listed: dict[str, int], subjects: list[str]
) -> dict[str, int]:
    """Return the row of each subject: by its exact label, or else by a similar one."""
    rows = {subject: listed[subject] for subject in subjects if subject in listed}
    unclaimed = defaultdict(list)
    for label in listed:
        if label not in rows:
            unclaimed[loose_label(label)].append(label)
    owners: dict[str, str] = {}
    for subject in subjects:
        labels = unclaimed[loose_label(subject)]
        if subject in listed or not labels:
            continue
        if len(labels) > 1:
            raise table.fault(
                listed[labels[1]],
                f"both {labels[0]} and {labels[1]} may mean the subject {subject}. "
                "Write the identifiers as in the file names.",
            )
        (label,) = labels
        if owners.setdefault(label, subject) != subject:
            raise table.fault(
                listed[label],
                f"{label} may mean the subject {owners[label]} or {subject}. "
                "Write the identifiers as in the file names.",
            )
        rows[subject] = listed[label]
    return rows


def _without_prefix(cell: str | None, prefix: str, subjects: list[str]) -> str | None:
    """Return "07" for "Subject07", unless the whole of it is a subject's label."""
    if cell is None or cell in subjects or not cell.lower().startswith(prefix.lower()):
        return cell
    return cell[len(prefix) :] if cell == bare_label(cell) else cell


def read_participants(
    path: Path, subjects: Iterable[str], prefix: str = ""
) -> pd.DataFrame:
    """Return the row of each subject, indexed by its label; unlisted ones get NaN.

    An identifier may begin with the ``prefix`` that the label has in the file names.
    """
    table = read_text_table(path, _PARTICIPANT_ID, _ID_SYNONYMS)
    ids = table.columns.pop(_PARTICIPANT_ID)
    subjects = list(dict.fromkeys(subjects))
    if prefix:
        ids = [_without_prefix(cell, prefix, subjects) for cell in ids]
    rows = _match_subjects(table, _rows_by_label(table, ids), subjects)
    if absent := [subject for subject in subjects if subject not in rows]:
        warn(
            f"{path.name} has no row for the subjects {listing(absent)}, so their "
            "columns are empty. Write the identifiers as in the file names."
        )
    # Other rows, such as one of units or of means, have no say in a column's type.
    used = list(rows.values())
    columns = {name: [cells[k] for k in used] for name, cells in table.columns.items()}
    table = TextTable(path, columns, [table.lines[k] for k in used])
    typed = {name: _typed(table, name) for name in columns}
    return pd.DataFrame(typed, range(len(used))).set_axis(list(rows)).reindex(subjects)


def find_participants(root: Path) -> Path | None:
    """Return a data set's table of participants; derivatives may use their source's."""
    folders = [root]
    if root.parent.name == "derivatives":
        folders.append(root.parent.parent)
    paths = (f / f"participants.{end}" for f in folders for end in ("tsv", "csv"))
    return next((path for path in paths if path.is_file()), None)


def join_participants(table: pd.DataFrame, people: pd.DataFrame) -> pd.DataFrame:
    """Add the participants' columns to a table with the column ``subject``."""
    renamed = {name: f"{name}_participant" for name in people if name in table}
    return table.join(people.rename(columns=renamed), on="subject")
