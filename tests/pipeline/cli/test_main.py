import json
import re
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.pipeline.cli.arguments import parse


def test_run_equals_the_python_call(cli, save, make_raw, small, tmp_path):
    raw, out = make_raw(), tmp_path / "out"
    done = cli(
        "run", save(raw), "--out", out, "--no-report", "--regions", *small.regions
    )
    assert done.status == 0
    methods = ("mim", "trgc", "aec", "power")
    kinds = [f"a_raw_{m}.{e}" for m in methods for e in ("h5", "csv")]
    shown = {path.name for path in out.iterdir()}
    assert shown == {
        *kinds,
        "a_raw_strength.csv",
        "a_raw_roicouple.json",
        "a_raw_roicouple.toml",
    }
    for method in ("mim", "trgc"):
        con = read_connectivity(out / f"a_raw_{method}.h5")
        direct = raw.roi_connect(method, fmin=1, fmax=45, regions=small.regions)
        assert_allclose(con.get_data("dense"), direct.get_data("dense"), atol=1e-9)
        table = pd.read_csv(out / f"a_raw_{method}.csv")
        assert_allclose(table["value"], mrc.to_data_frame(con, unique=True)["value"])
    assert re.search(rf"MIM, alpha.*\n.*{small.pair[0]} -- {small.pair[1]}", done.out)
    assert re.search(rf"TRGC, alpha.*\n.*{small.pair[0]} -> {small.pair[1]}", done.out)


def test_only_overwrite_replaces(cli, save, make_raw, small, snapshot, tmp_path):
    words = ["run", save(make_raw()), "--out", (out := tmp_path / "out"), *small.words]
    assert cli(*words, "--method", "wpli").status == 0
    before = snapshot(out)
    refused = cli(*words)
    assert refused.status == 1 and "--overwrite" in refused.err
    assert cli(*words, "--overwrite", "--band", "x=60-70").status == 1
    assert snapshot(out) == before
    assert cli(*words, "--overwrite").status == 0
    assert set(snapshot(out)) == {
        "a_raw_mim.h5",
        "a_raw_mim.csv",
        "a_raw_power.h5",
        "a_raw_power.csv",
        "a_raw_strength.csv",
        "a_raw_roicouple.json",
        "a_raw_roicouple.toml",
    }


def spoil(raw, kind):
    if kind == "nan":
        raw[3, 100] = np.nan
    elif kind == "flat":
        raw[:, :] = 0.0
    elif kind == "short":
        raw.crop(0, 2.5)
    elif kind == "misc":
        raw.set_channel_types(dict.fromkeys(raw.ch_names, "misc"), verbose="error")
    return raw


@pytest.mark.parametrize(
    ("kind", "words", "cause"),
    [
        ("nan", [], "NaN"),
        ("nan", ["--highpass", "1"], "NaN"),
        ("flat", [], "flat"),
        ("short", [], "Too few epochs"),
        ("misc", [], "No usable EEG"),
        ("", ["--band", "x=8.1-8.2"], "no frequency bin"),
        ("", ["--band", "x=40-60"], "Nyquist"),
        ("", ["--band", "x=13-8"], "lower frequency first"),
        ("", ["--band", "gamma"], "such as 8-13"),
        ("", ["--band", "alpha=1-2"], "twice"),
        ("", ["--method", "plvv"], "Unknown method"),
        ("", ["--method", "pac_asb"], "--f-phase"),
        ("", ["--regions", "cuneus"], "cuneus-lh"),
        ("", ["--forward", "absent-fwd.fif"], "does not exist"),
        ("", ["--condition", "left"], "no event 'left'"),
        ("", ["--tmin", "-1"], "outside the recording"),
        ("", ["--notch", "50"], "Nyquist"),
        ("", ["--reject", "1"], "Raise --reject"),
        ("", ["--reject", "150e-6"], "µV"),
        ("", ["--bads", "X9"], "X9"),
        ("", ["--ch-type", "meg"], "no meg channel"),
        ("", ["--align", "on"], "auto, off or a time"),
        ("", ["--colour"], "--help"),
    ],
)
def test_bad_input(cli, save, make_raw, small, tmp_path, kind, words, cause):
    path = save(spoil(make_raw(), kind))
    done = cli("run", path, "--out", tmp_path / "out", *small.words, *words)
    assert done.status in (1, 2)
    assert cause in done.err and done.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent.edf", "does not exist"),
        ("empty.edf", "is empty"),
        ("folder", "cohort"),
        *((f"text{end}", "cannot be read") for end in (".edf", ".set", ".fif", ".doc")),
        ("cut_raw.fif", "cannot be read"),
    ],
)
def test_unreadable_file(cli, tmp_path, monkeypatch, save, make_raw, name, cause):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / name
    if name == "folder":
        path.mkdir()
    elif name == "cut_raw.fif":
        path.write_bytes(save(make_raw()).read_bytes()[:800_000])
    elif name != "absent.edf":
        path.write_text("no recording\n" * 50 * name.startswith("text"))
    done = cli("run", name)
    assert done.status == 1 and cause in done.err and done.err.count("\n") == 1
    assert name in done.err and not list(tmp_path.glob("*_roicouple"))


def test_pac_localization_and_activity(cli, save, tmp_path):
    words = ["--method", "pac_asb", "--f-phase", "8-10", "--f-amp", "35"]
    words += ["--localize", "8-12", "--save-activity", "--no-report"]
    epochs = mrc.simulation.simulate_phase_coupling(
        n_pairs=1, channels=32, snr_db=10, random_state=0
    ).epochs
    done = cli("run", save(epochs, "a_epo.fif"), "--out", tmp_path, *words)
    activity = mrc.read_roi_activity(tmp_path / "a_epo_activity.h5")
    assert_allclose(
        read_connectivity(tmp_path / "a_epo_pac_asb.h5").get_data(),
        activity.pac_asb((8, 10), 35).get_data(),
    )
    found = mrc.read_interactions(tmp_path / "a_epo_interactions.h5")
    table = pd.read_csv(tmp_path / "a_epo_interactions.csv")
    assert len(found) and list(zip(table["sender"], table["receiver"])) == found.pairs
    assert table["stable"][0] and "1 stable pair explains" in done.out
    assert repr(found).splitlines()[2] in done.out  # the pair, under "Stable:"


def test_names_stay_text(save, make_raw, small, tmp_path):
    names = ["=1+1", "<img src=x onerror=alert(1)>", "$a_b^$"]
    merge = {name: [region] for name, region in zip(names, small.regions)}
    raw, condition = make_raw(), "../<script>x</script>"
    raw.set_annotations(mne.Annotations([0], [64], [condition]))
    options = {"merge": merge, "conditions": condition, "bands": {"<u>a": (8, 12)}}
    out = mrc.pipeline.run_recording(save(raw), tmp_path / "o", method="mim", **options)
    (csv,) = out.glob("*_mim.csv")
    assert csv.name == "a_raw_cond-script-x-script_mim.csv"
    assert "'=1+1" in set(pd.read_csv(csv)["seed"])
    report = (out / "report.html").read_text(encoding="utf-8")
    assert not any(text in report for text in (names[1], "<script>x", "<u>a"))


def test_demo(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (out := tmp_path / "demo_roicouple").mkdir()
    (out / "report.html").write_text("mine")
    assert "--overwrite" in cli("demo").err
    assert (out / "report.html").read_text() == "mine"
    (out / "report.html").unlink()
    done = cli("demo")
    simulation = mrc.simulation.simulate_phase_coupling(random_state=0)
    assert all(f"{a} -> {b}" in done.out for a, b in simulation.truth)
    con = read_connectivity(out / "demo_mim.h5")
    score = mrc.simulation.percentile_rank(con, simulation, fmin=8, fmax=12)
    assert done.status == 0 and f"{score:.3f}" in done.out and score > 0.9

    # Running it again gets past the check of the folder.
    def stop(**options):
        raise KeyboardInterrupt

    monkeypatch.setattr("mne_roicouple.pipeline.cli.demo.simulate_phase_coupling", stop)
    assert cli("demo").status == 130 and (out / "report.html").exists()


@pytest.mark.parametrize("name", ["eeglab_data", "eeglab_data_epochs_ica"])
def test_real_eeg_peaks_in_alpha(cli, data_dir, tmp_path, name):
    path = data_dir / "eeglab" / f"{name}.set"
    words = ["--method", "mim", "--no-report", "--merge", "lobes"]
    done = cli("run", path, "--out", tmp_path, *words)
    has_drift = name == "eeglab_data"  # too little for "auto", enough to be named
    assert done.status == 0 and done.err.count("Warning") == has_drift
    assert ("--highpass 1" in done.err) == has_drift
    con = read_connectivity(tmp_path / f"{name}_mim.h5")
    freqs, mean = np.array(con.freqs), con.get_data("dense").mean(axis=(0, 1))
    assert freqs.max() <= 45  # below its line noise
    assert 8 <= freqs[np.argmax(mean * ((freqs >= 6) & (freqs <= 30)))] <= 13


def test_clinical_file_is_notched_and_doubted(cli, data_dir, small, tmp_path):
    path = data_dir / "clinical" / "MB0400FU.EDF"
    done = cli("run", path, "--out", tmp_path, *small.words)
    record = json.loads((tmp_path / "MB0400FU_roicouple.json").read_text())
    assert [record["quality"][k] for k in ("notch", "drift_removal")] == [
        "50 Hz",
        "1 Hz",
    ]
    assert record["findings"][0]["kind"] == "dropout"  # within its first seconds
    assert "Only 13 epochs" in done.err and "Filtering" not in done.err, done.err


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("clinical/egi_dig_raw.fif", "too short"),
        ("sample-subject/sample_audvis_trunc_raw_sss.fif", "too short"),
        ("meg/141027_cropped_90Hz_raw.fif", "--forward"),
        ("sample-subject/sample_audvis_trunc-cov.fif", "holds a covariance"),
    ],
)
def test_real_files_that_must_be_refused(cli, data_dir, tmp_path, name, cause):
    done = cli("run", data_dir / name, "--out", tmp_path / "out")
    assert done.status == 1 and cause in done.err


def test_eeglab_file_without_its_data(cli, data_dir, tmp_path):
    for name in ("eeglab_data", "eeglab_data_epochs_ica"):
        path = shutil.copy(data_dir / "eeglab" / f"{name}.set", tmp_path)
        assert f"{name}.fdt" in cli("run", path, "--out", tmp_path / "out").err


def test_options_become_keywords():
    words = "run f --band a=1,5-4 8–13 --reject 150 mag=4000 --notch auto --method a,b"
    options = parse(words.split())
    assert options["bands"] == {"a": (1.5, 4), "8-13": (8, 13)}
    assert options["reject"] == pytest.approx({"eeg": 150e-6, "mag": 4e-12}, abs=0)
    assert parse("run f --align 6,25".split())["align"] == 0.00625
    assert (options["notch"], options["method"]) == ("auto", ["a", "b"])
