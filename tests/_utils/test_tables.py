import csv

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mne_roicouple._utils.files import read_h5, write_h5
from mne_roicouple._utils.tables import (
    pack_table,
    parse_number,
    read_rows,
    unpack_table,
    write_csv,
)


def test_rows_keep_their_line_numbers_and_quoted_cells(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(b'sep=;\r\n;a;"b;c"\r\n;;\r\n; 1,5 ;d\r\n')
    assert read_rows(path) == [(2, ["a", "b;c"]), (4, ["1,5", "d"])]


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1,5", 1.5), ("\u22122", -2), ("1E-3", 0.001), ("1,234.5", None), ("nan", None)],
)
def test_numbers(cell, value):
    assert parse_number(cell) == value


def test_no_text_becomes_a_formula(tmp_path):
    names = ["=1+1", "@a", " -x", "Größe, left"]
    write_csv(pd.DataFrame({"=h": names, "value": [-1.5] * 4}), tmp_path / "a.csv")
    with open(tmp_path / "a.csv", encoding="utf-8", newline="") as file:
        first, second = zip(*csv.reader(file))
    assert first == ("'=h", "'=1+1", "'@a", "' -x", "Größe, left")
    assert set(second[1:]) == {"-1.5"}


def test_packed_table_returns_unchanged(tmp_path):
    table = pd.DataFrame(
        {
            "count": pd.array([1, None], "Int64"),
            "flag": [True, False],
            "level": pd.Categorical(["b", None], ["b", "a"], ordered=True),
            "lag": pd.to_timedelta([1, None], "s"),
            "mixed": [1, "one"],
            "list": [[1, 2], []],
            3: [0.5, float("nan")],
        },
        index=[4, 9],
    )
    write_h5(tmp_path / "a.h5", "table", 1, pack_table(table))
    read = unpack_table(read_h5(tmp_path / "a.h5", "table", 1))
    pd.testing.assert_frame_equal(read, table)


@given(
    st.lists(
        st.tuples(
            st.none() | st.text('ab,"\n\r ä').map("x{}".format) | st.just(""),
            st.floats(),
            st.integers(-(2**63), 2**63 - 1),
            st.booleans(),
        ),
        max_size=8,
    )
)
@example([("a", x, 0, True) for x in (1e-4, 9.9e-5, 1e16, 9.9e15, 0.0, -0.0, 1 / 3)])
def test_tables_are_written_as_pandas_writes_them(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    table = pd.DataFrame(rows, columns=["name, quoted", "value", "count", "flag"])
    write_csv(table, path)
    assert path.read_bytes() == table.to_csv(index=False).encode()
