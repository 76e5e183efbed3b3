"""Read text tables as people save them, and store tables safely."""

import codecs
import csv
import io
import math
import os
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from .files import PathLike, existing_file
from .messages import listing, warn
from .threads import blocks

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# What a spreadsheet shows for a failed formula, or in a column that is too narrow
_SPREADSHEET_ERROR = r"#(?:[A-Z/0]{3,}[!?]|N/?[AV]|###+)"
_COMMENT = re.compile(rf"\s*#(?!{_SPREADSHEET_ERROR[1:]}\s*[\t;|,]|[A-Z/0]{{3,}}[!?])")
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|mean|average|median|count|sd|std|stdev|min|max|"
    r"summe|gesamt|ergebnis|mittelwert|somme|moyenne|suma|promedio):?",
    re.IGNORECASE,
)
MOST_ROWS = 200_000
_MOST_COLUMNS = 10_000
_MOST_MEGABYTES = 100
_ROWS_AT_ONCE = 2**14  # so that their text stays in the cache
_N_SAMPLED_LINES = 500  # from which the delimiter is judged

Row = tuple[int, list[str]]


def read_text(path: Path) -> str:
    """Return the text of a file, in whichever encoding it was saved."""
    if (megabytes := path.stat().st_size / 1e6) > _MOST_MEGABYTES:
        raise ValueError(
            f"{path} has {megabytes:.0f} MB, and the limit for a table is "
            f"{_MOST_MEGABYTES} MB. Check that it is the right file."
        )
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook. Save its sheet as UTF-8 CSV.")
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
            f"{path} is not a text in a known encoding. Save it as UTF-8 text or CSV."
        )
    return text.replace("\ufeff", "").rstrip("\x1a")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """Return the first delimiter that splits most lines, or else a blank."""
    # Between blanks, a comma inside a number is a decimal comma.
    decimal = re.compile(r"\s[+-]?\d+,\d+\s+[+-]?\d+(,\d+)?(\s|$)")
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    for candidate in "\t;|,":
        n_split = sum(
            candidate in line and not (candidate == "," and decimal.search(line))
            for line in unquoted
        )
        if n_split > len(lines) / 2:
            return candidate
    return " "


def _filled_lines(path: Path, most_rows: int) -> list[tuple[int, str]]:
    """Return the lines that hold anything, with their numbers."""
    has_content = re.compile(r'[^\s,;|"]').search
    all_lines = read_text(path).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    filled = (each for each in enumerate(all_lines, 1) if has_content(each[1]))
    lines = list(islice(filled, most_rows + 1))
    if len(lines) > most_rows:
        raise ValueError(
            f"{path} has more rows than the limit of {most_rows} for such a table. "
            "Check that it is the right file."
        )
    return [each for each in lines if not re.match(r'\s*"?sep=.?"?\s*$', each[1])]


def _check_lines(path: Path, lines: list[tuple[int, str]]) -> None:
    if not lines:
        raise ValueError(f"The table {path} is empty. Check the file.")
    longest = csv.field_size_limit()
    for number, line in lines:
        if len(line) > longest:
            raise ValueError(
                f"Line {number} of {path.name} is longer than the limit of {longest} "
                "characters. Check that it is the right file."
            )
        if line.count('"') % 2 and re.search(r'(^|[\t;|,])\s*"[^"]*$', line):
            raise ValueError(
                f"Line {number} of {path.name} opens a quote that it does not close. "
                "Remove the quote, or the line break inside the cell."
            )


def read_rows(path: PathLike, most_rows: int = MOST_ROWS) -> list[Row]:
    """Return (line number, cells) for each row of a text table that is not empty.

    Cells may be separated by tabs, semicolons, bars, commas or blanks. Lines that
    begin with ``#`` are comments, and columns without any entry are left out.
    """
    found = existing_file(path, "table")
    filled = _filled_lines(found, most_rows)
    lines = [(number, line) for number, line in filled if not _COMMENT.match(line)]
    _check_lines(found, lines)
    delimiter = _delimiter([line for _, line in lines[:_N_SAMPLED_LINES]])
    rows = [(number, _split(line, delimiter)) for number, line in lines]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    like_rows = [
        number
        for number, line in filled
        if number > lines[0][0]
        and _COMMENT.match(line)
        and delimiter != " "
        and line.count(delimiter) == width - 1
    ]
    if like_rows:
        warn(
            f"The lines {listing(like_rows, 6)} of {found.name} begin with #, and were "
            "left out as comments. If they are rows, put their first cell in quotes."
        )
    used = {k for _, cells in rows for k, cell in enumerate(cells) if cell}
    if len(used) > _MOST_COLUMNS:
        raise ValueError(
            f"{found} has {len(used)} columns, and the limit is {_MOST_COLUMNS}. Check "
            "that it is the right file."
        )
    return [
        (number, [cell for k, cell in enumerate(cells) if k in used])
        for number, cells in rows
    ]


def is_spreadsheet_error(cell: str) -> bool:
    """Return whether a cell holds a failed formula, such as ``#DIV/0!``."""
    return re.fullmatch(_SPREADSHEET_ERROR, cell) is not None


def without_summaries(rows: list[Row], path: PathLike) -> list[Row]:
    """Leave out rows such as "Total" or "Mean", and name them."""
    kept = []
    for number, cells in rows:
        texts = [cell for cell in cells if cell and parse_number(cell) is None]
        if texts and _SUMMARY.fullmatch(texts[0]):
            warn(
                f"Line {number} of {Path(path).name}, {texts[0]!r}, was left out as a "
                "summary of the table."
            )
        else:
            kept.append((number, cells))
    return kept


def parse_number(cell: str) -> float | None:
    """Read a number with a decimal point or comma; other text gives None."""
    cell = cell.replace("\u2212", "-").lstrip("'")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _is_plain(column: pd.Series) -> bool:
    """Return whether a column holds only doubles, whole numbers or text."""
    if column.dtype in (np.float64, np.int64, np.bool_):
        return True
    return pd.api.types.infer_dtype(column) == "string"


def _quoted(text: str) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator=os.linesep).writerow([text, ""])
    return line.getvalue().removesuffix(f",{os.linesep}")


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from taking a text for a formula."""
    risky = isinstance(cell, str) and re.match(r"[\t\r\n]|\s*[=+\-@]", cell)
    return f"'{cell}" if risky else cell


def _numbers(values: np.ndarray, end: str) -> list[str]:
    """Return doubles as `repr` writes them, and NaN as nothing."""
    listed = orjson.dumps(values.copy(), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    texts = f"{listed[1:-1]},".replace(",", f"{end};").split(";")[:-1]
    # JSON spells exponents in another way, and has no infinity.
    sizes = np.abs(values)
    for k in np.flatnonzero(~((sizes >= 1e-4) & (sizes < 1e16))).tolist():
        texts[k] = end if math.isnan(values[k]) else f"{values.item(k)!r}{end}"
    return texts


def _cells(column: pd.Series, end: str) -> list[str]:
    """Return a plain column as the cells of a CSV file, each followed by ``end``."""
    if column.dtype == np.float64:
        return _numbers(column.to_numpy(), end)
    codes, values = pd.factorize(np.asarray(column))
    texts = [_quoted(str(_as_text(value))) + end for value in values]
    return np.array([*texts, end], dtype=object)[codes].tolist()  # -1 is a gap


def _lines(table: pd.DataFrame) -> str:
    """Return plain columns as pandas writes them, but several times as fast."""
    n_columns = table.shape[1]
    cells = [""] * table.size
    for k, (_, column) in enumerate(table.items()):
        cells[k::n_columns] = _cells(column, "," if k < n_columns - 1 else os.linesep)
    return "".join(cells)


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in which no spreadsheet takes a text for a formula."""
    safe = table.rename(columns=_as_text)
    if safe.shape[1] > 1 and all(_is_plain(column) for _, column in safe.items()):
        with open(path, "w", encoding="utf-8", newline="") as file:
            safe.iloc[:0].to_csv(file, index=False)
            for block in blocks(len(safe), _ROWS_AT_ONCE):
                file.write(_lines(safe.iloc[block]))
        return
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map({v: _as_text(v) for v in safe[name].unique()})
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
