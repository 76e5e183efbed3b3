import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_roicouple.head.user_tables import read_electrode_table, read_name_table

PLACES = {
    "Fp1": [-29.4, 83.9, -7.5],
    "Cz": [0.4, -9.0, 100.2],
    "O2": [29.8, -112.2, 8.8],
}
NAMES = {2001: "Precentral_L", 2002: "Gyrus präcentralis", 7: "=Insula"}

saved_forms = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from([",", ";", "\t", " ; "]),
    st.sampled_from([[], [["Study 2024"]], [["# comment, with, commas"], ["", ""]]]),
    st.booleans(),
)


def save(folder, header, rows, form):
    encoding, newline, delimiter, above, decimal_comma = form
    text = newline.join(delimiter.join(map(str, r)) for r in [*above, header, *rows])
    if decimal_comma and delimiter != ",":
        text = text.replace(".", ",")
    (folder / "table.txt").write_bytes(text.encode(encoding))
    return folder / "table.txt"


@given(saved_forms)
def test_positions_as_people_save_them(tmp_path, form):
    rows = [[y, name, x, z, "cup"] for name, (x, y, z) in PLACES.items()]
    rows.append(["n/a", "EOG", "n/a", "n/a", "cup"])
    path = save(tmp_path, ["Y (mm)", "Label", "X (mm)", "Z (mm)", "type"], rows, form)
    np.testing.assert_equal(read_electrode_table(path), PLACES | {"EOG": [np.nan] * 3})


@given(saved_forms)
def test_names_as_people_save_them(tmp_path, form):
    rows = [[name, value] for value, name in NAMES.items()]
    assert read_name_table(save(tmp_path, ["name", "index"], rows, form)) == NAMES


def written(folder, text, encoding="utf-8"):
    (folder / "table.txt").write_bytes(text.encode(encoding))
    return folder / "table.txt"


@pytest.mark.parametrize(
    "text",
    [
        "#No. Label Name: R G B A\n 17  Hip  220 216 20 0\n",
        "17 Hip\n",
        'index,name,colour\n17,"Hip",red\n',
    ],
)
def test_other_tables_of_names(tmp_path, text):
    assert read_name_table(written(tmp_path, text)) == {17: "Hip"}


def test_blanks_with_decimal_commas_and_no_header(tmp_path):
    path = written(tmp_path, "1  0,5 -2,25  3\n2  1,5 2,0 -3,5\n")
    expected = {"1": [0.5, -2.25, 3], "2": [1.5, 2, -3.5]}
    np.testing.assert_equal(read_electrode_table(path), expected)


def test_windows_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(RuntimeWarning, match="Windows-1252.*Gyrus präcentralis"):
        names = read_name_table(written(tmp_path, "1;Gyrus präcentralis", "cp1252"))
    assert names == {1: "Gyrus präcentralis"}


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_electrode_table, "name,x,y,z\nCz,0,4,-9,2,100,2", "decimal commas need"),
        (read_electrode_table, "name,x,y,z\nCz,1,2,3\nCz,1,2,4", "Line 3"),
        (read_electrode_table, "name,x,y,z\nCz,1,,3", "three numbers"),
        (read_electrode_table, 'name,x,y,z\n"C\nz",1,2,3', "line break inside"),
        (read_electrode_table, "\n \n", "is empty"),
        (read_name_table, "1 Precentral_L 2001\n2 Precentral_R 2002", "'index'"),
        (read_name_table, "1;a\n#REF!;b\n3;c", "Line 2"),
        (read_name_table, "1;a\n2;#N/A", "Line 2"),
        (read_electrode_table, "name,x,y,z\nCz,1,2,3\n#REF!,1,2,4", "Line 3"),
        (read_name_table, "PK\x03\x04", "workbook"),
        (read_name_table, "1,a\n1,b", "no earlier line"),
        (read_name_table, "1,first\0name", "known encoding"),
    ],
)
def test_ambiguous_tables_name_the_cause(tmp_path, read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(written(tmp_path, text))


@pytest.mark.parametrize("last", ["Total,0.8,-37.3,101.5", "Mean,,,33.8", "SUM:,1,2,3"])
def test_a_summary_is_no_electrode(tmp_path, last):
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in PLACES.items()]
    path = written(tmp_path, "\n".join(["name,x,y,z", *rows, last]))
    with pytest.warns(RuntimeWarning, match="Line 5.*summary"):
        np.testing.assert_equal(read_electrode_table(path), PLACES)


@pytest.mark.parametrize("values", [[2001, 2002], [1, 2]])
def test_the_atlas_decides_between_two_columns_of_numbers(tmp_path, values):
    path = written(tmp_path, "1 Precentral_L 2001\n2 Precentral_R 2002")
    expected = dict(zip(values, ["Precentral_L", "Precentral_R"]))
    assert read_name_table(path, values) == expected


def test_two_columns_that_fit_in_different_ways_are_refused(tmp_path):
    with pytest.raises(ValueError, match="'index'"):
        read_name_table(written(tmp_path, "1 a 2\n2 b 1"), [1, 2])


def test_names_alone(tmp_path):
    path = written(tmp_path, "Names\nLeft putamen\nInsula\nCuneus\nVermis 3")
    assert read_name_table(path) == ["Left putamen", "Insula", "Cuneus", "Vermis 3"]


@pytest.mark.parametrize("read", [read_electrode_table, read_name_table])
def test_a_million_rows_are_refused(tmp_path, read):
    with pytest.raises(ValueError, match="limit of 20000"):
        read(written(tmp_path, "Cz,1,2,3\n" * 10**6))


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(st.text(st.sampled_from([*'0123.,;\t \n\n"#e-xyz', "\u2212"]), max_size=60))
def test_any_text_is_read_or_refused_by_its_name(tmp_path, text):
    for read in (read_electrode_table, read_name_table):
        try:
            read(written(tmp_path, text))
        except ValueError as error:
            assert "table.txt" in str(error)
