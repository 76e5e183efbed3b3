"""Read text tables as people save them, and store tables safely."""

import codecs
import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .files import PathLike, existing_file
from .messages import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")

Row = tuple[int, list[str]]


def _decode(path: Path) -> str:
    content = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.count(0) > len(content) / 4:
        low_first = content[1::2].count(0) > content[::2].count(0)
        encoding = "utf-16-le" if low_first else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        if "\ufffd" not in text and "\0" not in text:
            number, line = next(
                (number, line)
                for number, line in enumerate([*text.splitlines(), "\xff"], 1)
                if not line.isascii()
            )
            warn(
                f"{path.name} is not Unicode and was read as Windows-1252, which "
                f"gives {line.strip()!r} in line {number}. If that is wrong, save the "
                "file as UTF-8."
            )
    if "\0" in text or "\ufffd" in text:
        raise ValueError(
            f"{path} is not a text table in a known encoding. Save it as UTF-8 CSV."
        )
    return text.replace("\ufeff", "").rstrip("\x1a")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def read_rows(path: PathLike) -> list[Row]:
    """Return (line number, cells) for each row of a text table that is not empty.

    Cells may be separated by tabs, semicolons, bars, commas or blanks. Lines that
    begin with ``#`` are comments, and columns without any entry are left out.
    """
    found = existing_file(path, "table")
    lines = [
        (number, line)
        for number, line in enumerate(re.split(r"\r\n|\r|\n", _decode(found)), 1)
        if re.search(r'[^\s,;|"]', line)
        and not re.match(r'\s*(#|"?sep=.?"?\s*$)', line)
    ]
    if not lines:
        raise ValueError(f"The table {found} is empty. Check the file.")
    for number, line in lines:
        if re.search(r'(^|[\t;|,])\s*"[^"]*$', line) and line.count('"') % 2:
            raise ValueError(
                f"Line {number} of {found.name} opens a quote that it does not close. "
                "Remove the quote, or the line break inside the cell."
            )
    # Between blanks, a comma inside a number is a decimal comma.
    decimal = re.compile(r"\s[+-]?\d+,\d+\s+[+-]?\d+(,\d+)?(\s|$)")
    delimiter = " "
    for candidate in "\t;|,":
        n_split = sum(
            len(_split(line, candidate)) > 1
            and not (candidate == "," and decimal.search(line))
            for _, line in lines
        )
        if n_split > len(lines) / 2:
            delimiter = candidate
            break
    rows = [(number, _split(line, delimiter)) for number, line in lines]
    used = {k for _, cells in rows for k, cell in enumerate(cells) if cell}
    return [
        (number, [cell for k, cell in enumerate(cells) if k in used])
        for number, cells in rows
    ]


def parse_number(cell: str) -> float | None:
    """Read a number with a decimal point or comma; other text gives None."""
    cell = cell.replace("\u2212", "-").lstrip("'")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in which no spreadsheet takes a text for a formula."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and re.match(r"[\t\r\n]|\s*[=+\-@]", cell)
        return f"'{cell}" if risky else cell

    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map({v: as_text(v) for v in safe[name].unique()})
    safe.to_csv(path, index=False, encoding="utf-8")


def pack_table(table: pd.DataFrame) -> dict[str, object]:
    """Turn a table into arrays and JSON values, for `write_h5`."""

    def pack(column: pd.Series | pd.Index) -> dict[str, object]:
        entry = {"name": column.name, "dtype": str(column.dtype)}
        if isinstance(column.dtype, pd.CategoricalDtype):
            entry["categories"] = pack(column.dtype.categories)
            entry["ordered"] = bool(column.dtype.ordered)
            entry["values"] = np.asarray(pd.Categorical(column).codes)
        elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufc":
            entry["values"] = column.to_numpy()
        else:
            entry["values"] = [_plain(value) for value in column]
        return entry

    columns = [pack(column) for _, column in table.items()]
    return {"index": pack(table.index.to_flat_index()), "columns": columns}


def _plain(value: object) -> object:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return value
    if pd.isna(value):
        return None
    if isinstance(value, int | float | np.number | np.bool_):
        return value
    return str(value)


def unpack_table(packed: dict[str, Any]) -> pd.DataFrame:
    """Restore a table from `pack_table`."""

    def unpack(entry: dict[str, Any]) -> pd.Series:
        values = entry["values"]
        if "categories" in entry:
            categories = pd.Index(unpack(entry["categories"]))
            values = pd.Categorical.from_codes(values, categories, entry["ordered"])
        return pd.Series(values, dtype=entry["dtype"], name=entry["name"])

    index = pd.Index(unpack(packed["index"]))
    columns = [unpack(entry) for entry in packed["columns"]]
    if not columns:
        return pd.DataFrame(index=index)
    return pd.concat(columns, axis=1).set_axis(index)
