from pathlib import PurePath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_roicouple.pipeline.cohort.discovery import find_recordings, pool
from mne_roicouple.pipeline.cohort.pattern import NamePattern
from mne_roicouple.pipeline.inputs.tables import read_participants

LABEL = st.text("ab01 +(.é", min_size=1, max_size=4)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(subject=LABEL, session=LABEL, task=LABEL, run=LABEL)
def test_labels_come_back(**labels):
    text = "P{subject}/[{session}]_{task}-{run}_P{subject}.edf"
    assert NamePattern(text).labels(PurePath("x", text.format(**labels))) == labels


@pytest.mark.parametrize(
    ("text", "path", "labels"),
    [
        ("S{subject}R{run}.edf", "S001/S001R03.EDF", ["001", None, None, "03"]),
        ("{subject}_{task}", "p1_rest.fif.gz", ["p1", None, "rest", None]),
        (r"{task}\*_{subject}.set", "rest/2024_7.set", ["7", None, "rest", None]),
        ("{subject}/{subject}.edf", "a/b.edf", None),
        ("S{subject}.edf", "XS1.edf", None),
    ],
)
def test_names(text, path, labels):
    found = NamePattern(text).labels(PurePath(path))
    assert (found and list(found.values())) == labels


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("P{subject}.edf", "fits none of the 2 recordings, such as S1R1.edf"),
        ("S{subject}R*.edf", "takes both S1R1.edf and S1R2.edf"),
        ("S{subj}R{run}.edf", "unknown label {subj}"),
        ("S1R{run}.edf", "where the subject stands"),
        ("S{subject}{run}.edf", "nothing between"),
        ("S{subject}R{run.edf", "brace"),
        ("S{subject}R{task}.edf", "names no run"),
    ],
)
def test_bad_pattern(cli, tmp_path, pattern, cause):
    for name in ("S1R1.edf", "S1R2.edf"):
        (tmp_path / name).touch()
    done = cli("cohort", tmp_path, "--pattern", pattern, "--pool-runs")
    assert done.status == 1 and cause in done.err and done.err.count("\n") == 1
    assert not (tmp_path / "derivatives").exists()


def test_pools(tmp_path):
    for name in ("a_eyes_open.1", "a_eyes_open.2", "a_rest.1", "b_rest.1"):
        (tmp_path / f"{name}.edf").touch()
    pattern = NamePattern("{subject}_{task}.{run}.edf")
    with pytest.warns(RuntimeWarning, match="subject a, task eyes_open, run 1"):
        found = find_recordings(tmp_path, tmp_path / "out", False, pattern)
    assert {r.name: len(r.paths) for r in pool(found, ["run"])} == {
        "sub-a_task-eyes-open": 2,
        "sub-a_task-rest": 1,
        "sub-b_task-rest": 1,
    }
    assert {r.name: r.tasks for r in pool(found, ["task", "run"])} == {
        "sub-a": ("eyes_open", "eyes_open", "rest"),
        "sub-b": ("rest",),
    }


def test_participants_with_the_prefix_of_the_names(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("Subject,age\nSubject00,21\nsubject1,18\nsub-02,30\n3,40\nP4,50\n")
    prefix = NamePattern("raw/Subject{subject}_{task}.edf").subject_prefix
    with pytest.warns(RuntimeWarning, match="no row for the subjects 04,"):
        people = read_participants(path, ["00", "01", "02", "03", "04"], prefix)
    assert people["age"].tolist()[:4] == [21, 18, 30, 40]
