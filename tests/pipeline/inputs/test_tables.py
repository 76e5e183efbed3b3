import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_roicouple.pipeline.inputs.tables import read_events, read_participants
from mne_roicouple.pipeline.store import condition_labels, safe_name

PEOPLE = (
    "participant_id\tgroup\tage\tcode\n"
    "sub-01\tKontrolle ä\t31.5\t007\n"
    "sub-02\t=patient\tn/a\t010\n"
    "sub-10\tNone\t40\t123\n"
)
EVENTS = "onset\tduration\ttrial_type\n0.5\tn/a\tä\nn/a\t0\tx\n12.125\t2.5\tright\n"
SPELLINGS = {
    "clean": lambda text: text.encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\t\t\n\n").encode(),
    "empty cells": lambda text: text.replace("n/a", "").encode(),
    "title": lambda text: f"Study of 2024\n\n{text}".encode(),
    "empty column": lambda text: text.replace("\n", "\t\n").encode(),
    "no prefix": lambda text: text.replace("sub-", "").encode(),
    "no zeros": lambda text: text.replace("sub-0", "").encode(),
    "more zeros": lambda text: text.replace("sub-", "SUB-0").encode(),
    "titles": lambda text: (
        text.replace("participant_id", "Subject ID").replace("onset", "Onset").encode()
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.filterwarnings("ignore:.*Windows-1252|.*no onset")
def test_tables_as_people_save_them(tmp_path, spelling):
    (path := tmp_path / "table.tsv").write_bytes(SPELLINGS[spelling](PEOPLE))
    people = read_participants(path, ["10", "01", "02"])
    assert list(people.index) == ["10", "01", "02"]
    assert list(people["group"]) == ["None", "Kontrolle ä", "=patient"]
    assert list(people["code"]) == ["123", "007", "010"]
    np.testing.assert_array_equal(people["age"], [40, 31.5, np.nan])
    path.write_bytes(SPELLINGS[spelling](EVENTS))
    onsets, durations, names = read_events(path)
    assert (list(onsets), list(durations)) == ([0.5, 12.125], [0, 2.5])
    assert names == ["ä", "right"]


@pytest.mark.parametrize(
    ("text", "subjects", "cause"),
    [
        ("name\tage\n01\t3\n", ["01"], "no column participant_id"),
        ("id\tage\n01\t3\nsub-01\t4\n", ["01"], "Line 3.*also in line 2"),
        ("id\tage\n1\t3\n001\t4\n", ["01"], "both 1 and 001"),
        ("id\tage\n1\t3\n", ["01", "001"], "subject 01 or 001"),
        ("id\tpay\n01\t1,250\n", ["01"], "1.250 or 1250"),
        ("id;age;pay\n01;31,5;1.250\n", ["01"], "1.250 or 1250"),
        ("id,age\n01,31,5\n02,30\n", ["01"], "Line 2.*more cells"),
        ("id\tage\tage\n01\t3\t4\n", ["01"], "age twice"),
    ],
)
def test_ambiguous_participants(tmp_path, text, subjects, cause):
    (path := tmp_path / "participants.tsv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_participants(path, subjects)


def test_doubtful_participants(tmp_path):
    (path := tmp_path / "participants.tsv").write_text(
        "id\tage\n1\t3\n01\t4\n02\t89+\n"
    )
    with pytest.warns(RuntimeWarning) as caught:
        ages = read_participants(path, ["01", "1", "2", "7"])["age"]
    assert list(ages[:2]) == ["4", "3"] and pd.isna(ages["7"])
    assert "subjects 7" in str(caught[0].message) and "'89+'" in str(caught[1].message)


def test_spellings_that_split_a_group(tmp_path):
    text = "id\tgroup\tage\n-\t-\tyears\n1\tpatient\t3\n2\tPatient.\t4\n"
    (path := tmp_path / "participants.tsv").write_text(text)
    with pytest.warns(RuntimeWarning, match="'patient', 'Patient.' count as different"):
        assert list(read_participants(path, ["1", "2"])["age"]) == [3, 4]


def test_event_values_become_tags(tmp_path):
    rows = "onset,trial_type,value 1,tone,7 2,n/a,8 3,2,1 4,5,2 5,boundary,9 n/a,tone,7"
    (path := tmp_path / "events.tsv").write_text(rows.replace(" ", "\n"))
    with pytest.warns(RuntimeWarning, match="no onset: lines 7"):
        assert read_events(path)[2] == ["tone/7", "8", "2/1", "5", "boundary"]


def test_onset_that_is_no_number(tmp_path):
    (path := tmp_path / "events.tsv").write_text("onset\tvalue\n1\t5\n00:02\t6\n")
    with pytest.raises(ValueError, match="Line 3.*'00:02'"):
        read_events(path)


@pytest.mark.parametrize("row", ["#DIV/0!\t0\tgo", "####\t0\tgo", "3\t0\t#REF!"])
def test_a_failed_formula_is_an_error_with_its_line(tmp_path, row):
    path = tmp_path / "events.tsv"
    path.write_text(f"onset\tduration\ttrial_type\n1\t0\tgo\n{row}\n")
    with pytest.raises(ValueError, match="Line 3.*spreadsheet's error"):
        read_events(path)


def test_a_row_that_looks_like_a_comment_is_named(tmp_path):
    (path := tmp_path / "events.tsv").write_text("trial_type,onset\ngo,1\n#2,2\n")
    with pytest.warns(RuntimeWarning, match="lines 3 of events.tsv begin with #"):
        assert read_events(path)[2] == ["go"]


def test_doubtful_missing_values_of_participants(tmp_path):
    text = "id,site,age\n1,NA,NA\n2,EU,#VALUE!\n3,EU,30\n"
    (path := tmp_path / "participants.csv").write_text(text)
    with pytest.warns(RuntimeWarning) as caught:
        people = read_participants(path, "123")
    np.testing.assert_array_equal(people["age"], [np.nan, np.nan, 30])
    assert "'NA'" in str(caught[0].message) and "'#VALUE!'" in str(caught[1].message)


def test_a_million_events_are_refused(tmp_path):
    (path := tmp_path / "events.tsv").write_text("onset\tvalue\n" + "1\t2\n" * 10**6)
    with pytest.raises(ValueError, match="limit of 200000"):
        read_events(path)


@given(
    st.lists(
        st.tuples(st.integers(0, 10**5), st.sampled_from(["NA", "null", "a, b;c"]))
    ),
    st.sampled_from("\t;,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_events_survive_any_spreadsheet(tmp_path, events, delimiter, encoding):
    table = pd.DataFrame(events, columns=["onset", "trial_type"]).astype(
        {"onset": float}
    )
    table["onset"] /= 16
    path = tmp_path / "events.tsv"
    decimal = "," if delimiter == ";" else "."
    table.to_csv(
        path,
        sep=delimiter,
        index=False,
        decimal=decimal,
        encoding=encoding,
        float_format="%.4f",
    )
    onsets, _, names = read_events(path)
    assert list(zip(onsets * 16, names)) == events


@given(st.sets(st.text(max_size=200) | st.sampled_from(["a/b", "A-b", ".."])))
def test_any_texts_give_distinct_plain_file_names(texts):
    labels = condition_labels(texts).values()
    assert len({label.lower() for label in labels}) == len(texts)
    for name in map(safe_name, texts):
        assert 0 < len(name.encode()) <= 100 and not name.startswith(".")
        assert not set(name) & set('/\\:*?"<>|\0\n')
