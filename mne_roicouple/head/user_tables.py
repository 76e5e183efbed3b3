"""Read the tables that users supply: electrode positions and region names."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from .._utils.files import PathLike
from .._utils.tables import (
    Row,
    is_spreadsheet_error,
    parse_number,
    read_rows,
    without_summaries,
)

_NAME_TITLES = (
    "name",
    "label",
    "region",
    "electrode",
    "channel",
    "ch",
    "roi",
    "struct",
)
_VALUE_TITLES = ("index", "id", "value", "code", "number", "no", "label", "roi")
_MISSING = ("", "n/a", "na", "nan")
_AXES = ("x", "y", "z")
_MOST_ROWS = 20_000
# EEGLAB has x to the nose and y to the left ear, and marks its tables by these titles.
_EEGLAB_TITLES = {"theta", "radius", "sph"}


def _title(cell: str) -> str:
    """Reduce a column title such as "X (mm)", "pos_x" or "labels" to its key word."""
    words = re.findall(r"[a-z]+", cell.lower())
    words = [word[:-1] if word[:-1] in _NAME_TITLES else word for word in words]
    keys = [w for w in words if w in ("x", "y", "z", "name", "index", "id")]
    return (keys or words or [""])[0]


def _fault(path: PathLike, row: Row, expected: str) -> ValueError:
    number, cells = row
    return ValueError(
        f"Line {number} of {Path(path).name} reads {cells}, but should hold "
        f"{expected}. Correct or remove it."
    )


def _is_name(cell: str) -> bool:
    return bool(cell) and not is_spreadsheet_error(cell)


def _header_and_body(rows: list[Row], n_numbers: int) -> tuple[list[str], list[Row]]:
    """Split off the titles: all that stands above the first row with numbers."""
    for k, (_, cells) in enumerate(rows):
        header = [_title(cell) for cell in rows[k - 1][1]] if k else []
        has_numbers = sum(parse_number(c) is not None for c in cells) >= n_numbers
        # A title may hold a year; a real header below it gives that away.
        below = [_title(cell) for _, row in rows[k + 1 : k + 3] for cell in row]
        is_title = not header and "name" in below
        is_data = has_numbers and len(cells) > n_numbers and not is_title
        if is_data or set(_AXES) <= set(header):
            return header, rows[k:]
    return [], []


def read_electrode_table(path: PathLike) -> dict[str, np.ndarray]:
    """Read a table of electrode names and x, y, z positions, which may be NaN."""
    header, body = _header_and_body(read_rows(path, _MOST_ROWS), 3)
    body = without_summaries(body, path)
    if not body:
        raise ValueError(
            f"{path} has no row with a name and x, y, z. Save the electrode positions "
            "with the columns name, x, y, z."
        )
    if set(_AXES) <= set(header):
        axes = [header.index(axis) for axis in _AXES]
        named = [header.index(title) for title in _NAME_TITLES if title in header]
        name_at = named[0] if named else min({0, 1, 2, 3} - set(axes))
        width = len(header)
    else:
        name_at = 0
        axes = [1, 2, 3]
        width = 4
    positions: dict[str, np.ndarray] = {}
    for row in body:
        cells = row[1] + [""] * width
        if any(cells[width:]):
            raise _fault(
                path,
                row,
                f"{width} cells; further columns need a header with name, x, y, z, and "
                "decimal commas need tabs or semicolons between the cells",
            )
        if all(cells[k].lower() in _MISSING for k in axes):
            if cells[name_at]:  # it still counts in the order of the electrodes
                positions.setdefault(cells[name_at], np.full(3, np.nan))
            continue
        values = [parse_number(cells[k]) for k in axes]
        if None in values or not _is_name(cells[name_at]):
            raise _fault(path, row, "a name and three numbers")
        if np.isfinite(positions.get(cells[name_at], np.nan)).all():
            raise _fault(path, row, "an electrode that no earlier line has")
        positions[cells[name_at]] = np.array(values, dtype=float)
    if _EEGLAB_TITLES <= set(header):
        return {name: np.array([-y, x, z]) for name, (x, y, z) in positions.items()}
    return positions


def _names_alone(rows: list[Row]) -> list[str]:
    """Return the names of a list that has one in each line, below any title."""
    names = [" ".join(filter(None, cells)) for _, cells in rows]
    has_title = names[0].lower().removesuffix("s") in _NAME_TITLES
    return names[1:] if has_title else names


def _column_of_values(
    body: list[Row], columns: list[int], values: Collection[int]
) -> int | None:
    """Return the column that holds most of an atlas's values, if that decides it."""

    def lines_of_values(column: int) -> dict[float | None, int]:
        cells = ((number, cells[column : column + 1]) for number, cells in body)
        found = {parse_number(cell[0]): number for number, cell in cells if cell}
        return {value: found[value] for value in values if value in found}

    first, second = (lines_of_values(column) for column in columns)
    if len(first) == len(second):
        return columns[0] if first and first == second else None
    return columns[0] if len(first) > len(second) else columns[1]


def read_name_table(
    path: PathLike, values: Collection[int] = ()
) -> dict[int, str] | list[str]:
    """Read the regions' names, by their integer values if the table has these.

    Of two columns of numbers without a title, that with the atlas's ``values`` counts.
    """
    rows = read_rows(path, _MOST_ROWS)
    header, body = _header_and_body(rows, 1)
    # In a list of names, a few may end in a number, as "Vermis 3" does.
    n_numbered = sum(any(parse_number(c) is not None for c in row) for _, row in body)
    is_titled = set(header) & set(_VALUE_TITLES) and set(header) & set(_NAME_TITLES)
    if not body or (n_numbered < len(rows) / 3 and not is_titled):
        return _names_alone(rows)
    body = without_summaries(body, path) or body
    first = body[0][1]
    numeric = [k for k, cell in enumerate(first) if parse_number(cell) is not None]
    textual = [k for k, cell in enumerate(first) if cell and k not in numeric]
    if not textual:
        raise _fault(path, body[0], "a region's value and its name")

    def titled(titles: tuple[str, ...], columns: list[int]) -> list[int]:
        """Return those of the columns that have one of the titles, the best first."""
        return [k for t in titles for k in columns if header[k : k + 1] == [t]]

    value_at = (titled(_VALUE_TITLES, numeric) or numeric)[0]
    name_at = (titled(_NAME_TITLES, textual) or textual)[0]
    if len(numeric) == 2 and not titled(_VALUE_TITLES, numeric):
        chosen = _column_of_values(body, numeric, values)
        if chosen is None:
            expected = "one number, or stand below a header that calls one 'index'"
            raise _fault(path, body[0], expected)
        value_at = chosen
    # In a plain list such as "12 Left putamen", the name is the rest of the line.
    name_is_rest = value_at == 0 and len(numeric) == 1 and len(header) < 3
    width = max(len(first), len(header))
    names: dict[int, str] = {}
    for row in body:
        cells = row[1] + [""] * len(first)
        value = parse_number(cells[value_at])
        name = cells[name_at]
        if name_is_rest:
            name = " ".join(cell for cell in cells[name_at:] if cell)
        if value is None or not value.is_integer() or not _is_name(name):
            raise _fault(path, row, "a whole number and a name")
        if not name_is_rest and any(cells[width:]):
            raise _fault(path, row, f"{len(first)} cells; put quotes around a name")
        if names.setdefault(int(value), name) != name:
            raise _fault(path, row, "a value that no earlier line has")
    return names
