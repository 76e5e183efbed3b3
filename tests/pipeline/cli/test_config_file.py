import json

import pytest

from mne_roicouple.pipeline import run_recording
from mne_roicouple.pipeline.cli.arguments import parse

TEXT = """# Zürich
root = "data"
pattern = "S{subject}R{run}.edf"
pool-runs = true
condition = ["T1", "T2"]
contrast = [1, 2]
tmin = -0.5
align = 6.25
atlas = "aparc"
participants = "tables/Zürich.csv"
reject = 150
localize = [8, 13]
report = false

[band]
alpha = [8, 13]
beta = "13-30"
"""
FLAGS = (
    "--pattern S{subject}R{run}.edf --pool-runs --condition T1 T2 --contrast 1 2 "
    "--tmin -0.5 --align 6.25 --atlas aparc --reject 150 --localize 8-13 --no-report "
    "--band alpha=8-13 beta=13-30"
)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_a_file_equals_its_flags(tmp_path, encoding, newline):
    (tmp_path / "study.toml").write_text(TEXT, encoding, newline=newline)
    typed = ["cohort", str(tmp_path / "data"), *FLAGS.split()]
    typed += ["--participants", str(tmp_path / "tables" / "Zürich.csv")]
    assert parse(["cohort", "--config", str(tmp_path / "study.toml")]) == parse(typed)


def test_flags_win(tmp_path):
    (path := tmp_path / "study.toml").write_text(TEXT, "utf-8")
    words = "other --no-pool-runs --report --condition T0 --fmin 4 --config".split()
    found = parse(["cohort", *words, str(path)])
    assert (found["root"], found["conditions"], found["tmin"]) == (
        "other",
        ["T0"],
        -0.5,
    )
    assert (found["pool_runs"], found["report"]) == (False, True)
    assert found["fmin"] == 4 and "bands" not in found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pool-run = true", "Did you mean pool-runs?"),
        ('tmin = "soon"', "tmin = 'soon': 'soon' is not a number"),
        ("tmin = [1, 2]", "one value"),
        ("tmin = true", "not true or false"),
        ('clean = "yes"', "true or false, without quotes"),
        ("seed = 1.5", "seed = 1.5"),
        ('inverse = "mne"', "invalid choice"),
        ("tmin = 0,5", "line 1"),
        ("atlas = “aparc”", "curly quotes"),
        (r'out = "C:\Users\me"', "single quotes"),
        (r'out = "C:\temp\new"', "single quotes"),
        ("[cohort]\ntmin = 1", "section [cohort]"),
        ("[band]\nalpha = [8, 13]\ntmin = 1", "below [band]"),
        ('band = "a=1-2"\nbands = "b=2-3"', "twice"),
        ('file = "a.edf"', "unknown key 'file'"),
    ],
)
def test_bad_configuration(cli, tmp_path, text, cause):
    (path := tmp_path / "study.toml").write_text(text, "utf-8")
    done = cli("cohort", tmp_path, "--config", path)
    assert done.status == 2 and done.err.count("\n") == 1
    assert cause in done.err and "study.toml" in done.err


def test_the_written_file_repeats_the_analysis(cli, make_raw, save, small, tmp_path):
    options = small.options | {
        "merge": {"back": small.regions[:1], "front": small.regions[1:3]},
        "regions": None,
        "reject": {"eeg": 150e-6},
        "align": 0.0011,
        "highpass": None,
        "notch": None,
        "n_components": 0.9,
        "method": ["mim", "pac_asb"],
        "f_phase": (8, 10),
        "f_amp": 35,
    }
    first = run_recording(save(make_raw()), tmp_path / "first", **options)
    second = tmp_path / "second"
    config = first / "a_raw_roicouple.toml"
    assert cli("run", "--config", config, "--out", second).status == 0
    records = [
        json.loads((x / "a_raw_roicouple.json").read_text()) for x in (first, second)
    ]
    assert records[0]["settings"] == records[1]["settings"]
    assert (first / "a_raw_mim.csv").read_text() == (
        second / "a_raw_mim.csv"
    ).read_text()
