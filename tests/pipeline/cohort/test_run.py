import json
import os
import re
import shutil
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal

import mne_roicouple as mrc
from mne_roicouple.pipeline import read_cohort, run_cohort
from mne_roicouple.pipeline.cohort.discovery import find_recordings
from mne_roicouple.pipeline.cohort.ledger import Ledger
from mne_roicouple.pipeline.cohort.matrices import mean_matrices

mne_bids = pytest.importorskip("mne_bids")
pytestmark = pytest.mark.filterwarnings("ignore:Only .. epochs")
STORED = Path(__file__).parents[2] / "data" / "cohort_v1"
FILE = "sub-{0:02}/eeg/sub-{0:02}_task-rest_{1}"


def computed(root, small, **options):
    table = run_cohort(root, **(small.options | options))
    return list(table.loc[table["computed"], "subject"])


def test_from_bids_to_a_group_difference(cli, make_bids, make_raw, save, small):
    root = make_bids(10)
    for k in range(2, 11, 2):  # group a has no coupling
        save(make_raw(k, coupled=False), root / FILE.format(k, "eeg.fif"))
    odd = root / FILE.format(3, "eeg.fif")
    save(mne.io.read_raw(odd, preload=True).apply_function(lambda x: 50 * x), odd)
    done = cli("cohort", root, *small.words)
    assert done.status == 0 and "10 computed, 0 up to date, 0 failed" in done.out
    out = root / "derivatives" / "mne-roicouple"
    description = json.loads((out / "dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"
    table = pd.read_csv(out / "recordings.csv", dtype=str, index_col="subject")
    assert (table["status"] == "done").all() and (table["rank"] == "31").all()
    assert list(table.index[table["outlier"].str.contains("amplitude")]) == ["03"]
    assert "EEG amplitude" in (out / "report.html").read_text(encoding="utf-8")

    cohort = read_cohort(root, "mim")
    assert list(cohort.table["age"]) == list(range(21, 31))
    single = mrc.pipeline.run_recording(odd, root.parent / "one", **small.options)
    con = read_connectivity(single / "sub-03_task-rest_eeg_mim.h5")
    assert_array_equal(
        cohort.select(subject="03").results[0].get_data(), con.get_data()
    )
    (mean,) = mean_matrices(Ledger.read(out)).values()
    stack = [con.get_data("dense")[..., 0] for con in cohort.results]
    between = ~np.eye(7, dtype=bool)
    assert_allclose(mean.matrix()[between], np.mean(stack, axis=0)[between])
    edges = mrc.stats.compare(*cohort.contrast("group", "b", "a")).to_data_frame()
    planted = edges.set_index(["seed", "target"]).loc[small.pair]
    values = np.array(stack)[:, 0, 1]
    expected = scipy.stats.ttest_ind(values[::2], values[1::2]).statistic
    assert planted["statistic"] == pytest.approx(expected) and expected > 0
    assert planted["pvalue"] < 0.05
    assert (
        len(read_cohort(out, query="age > 28")) == len(cohort.select("age > 28")) == 2
    )
    assert mrc.group.CouplingPCA(2).fit_transform(cohort.results).shape == (10, 2)
    with pytest.raises(ValueError, match="only 'b', 'a'"):
        cohort.select(group="c")
    with pytest.raises(ValueError, match="Choose from mim"):
        read_cohort(out, "trgc")


@pytest.mark.usefixtures("no_pictures")
def test_only_what_changed_is_redone(cli, make_bids, make_raw, save, small, snapshot):
    root = make_bids()
    out = root / "derivatives" / "mne-roicouple"
    dry = cli("cohort", root, *small.words, "--dry-run")
    assert dry.out.count("to compute (new)") == 3 and not out.exists()
    assert computed(root, small) == ["01", "02", "03"]
    before = snapshot(out)
    os.utime(root / FILE.format(1, "eeg.fif"))
    assert "0 computed, 3 up to date" in cli("cohort", root, *small.words).out
    assert snapshot(out) == before

    save(make_raw(99), root / FILE.format(2, "eeg.fif"))
    dry = cli("cohort", root, *small.words, "--dry-run").out
    assert "changed input: sub-02_task-rest_eeg.fif" in dry
    assert dry.count("up to date") == 2 and snapshot(out) == before
    with pytest.warns(RuntimeWarning, match=r"sub-02_task-rest \(input changed\)"):
        assert len(read_cohort(out)) == 2
    assert computed(root, small) == ["02"]
    events = root / FILE.format(3, "events.tsv")
    events.write_text("onset;duration;trial_type\r\n0,5;3,5;BAD_move\r\n", "utf-16")
    (out / FILE.format(1, "mim.csv")).unlink()
    assert computed(root, small) == ["01", "03"]
    assert list(read_cohort(out).table["n_epochs"]) == [32, 32, 30]
    (root / "participants.tsv").write_text("id;age\n1;1,5\n2;2\n3;3\n")
    assert list(read_cohort(out).table["age"]) == [1.5, 2, 3]
    root = shutil.move(root, root.with_name("moved"))
    assert list(read_cohort(root).table["age"]) == [21, 22, 23]  # the run's copy
    assert computed(root, small) == []

    # A new setting for one subject must not mix with the others' old results.
    with pytest.warns(RuntimeWarning, match="do not fit the present settings"):
        assert computed(root, small, subject=1, reg=0.1) == ["01"]
    with pytest.warns(RuntimeWarning, match=r"Left out 2 of 3.*\(outdated\)"):
        assert len(read_cohort(root)) == 1
    assert computed(root, small, reg=0.1) == ["02", "03"]
    assert computed(root, small, reg=0.1, subject="sub-03", overwrite=True) == ["03"]


def test_damaged_recording(cli, make_bids, small, no_pictures):
    root = make_bids()
    assert cli("cohort", root, *small.words, "--subject", "02").status == 0
    damaged = root / FILE.format(2, "eeg.fif")
    damaged.write_bytes(damaged.read_bytes()[:5000])
    done = cli("cohort", root, *small.words)
    assert done.status == 1 and "2 computed, 0 up to date, 1 failed" in done.out
    assert f"sub-02_task-rest failed: {damaged} cannot be read" in done.err
    with pytest.warns(RuntimeWarning, match=r"sub-02_task-rest \(failed\)"):
        assert list(read_cohort(root).table["subject"]) == ["01", "03"]


def test_sidecars_from_mne_bids(make_raw, small, tmp_path, no_pictures):
    pytest.importorskip("edfio")
    raw = make_raw()
    raw.info["bads"], raw.info["line_freq"] = ["Cz"], 50
    raw.set_montage("biosemi64", on_missing="ignore")
    raw.set_annotations(mne.Annotations([0, 32], [32, 32], ["open", "closed"]))
    path = mne_bids.BIDSPath("01", "a", "eyes", run=1, root=tmp_path, datatype="eeg")
    mne_bids.write_raw_bids(
        raw, path, format="EDF", allow_preload=True, verbose="error"
    )
    for table in tmp_path.rglob("*.tsv"):  # as a German spreadsheet saves them
        text = table.read_text("utf-8-sig").replace("\t", ";").replace(".", ",")
        table.write_text(text.replace("closed", "zu"), "utf-16")
    options = small.options | {"conditions": ["open", "zu"], "report": True}
    table = run_cohort(tmp_path, session="ses-a", run=1, **options)
    assert table[["status", "n_channels"]].values.tolist() == [["done", 31]]
    folder = tmp_path / "derivatives/mne-roicouple/sub-01/ses-a/eeg"
    assert (folder / "sub-01_ses-a_task-eyes_run-1_report.html").exists()
    direct = raw.roi_activity(regions=small.regions)[16:]
    expected = direct.roi_connect(bands=small.options["bands"]).get_data()
    found = read_cohort(tmp_path).select(condition="zu").results[0]
    assert_allclose(found.get_data(), expected, atol=2e-3)


def test_epoched_derivatives(
    data_dir, eeglab_epochs, save, small, tmp_path, no_pictures
):
    (tmp_path / "participants.tsv").write_text("participant_id\tage\n1\t30\n2\t40\n")
    root = tmp_path / "derivatives" / "clean"
    save(eeglab_epochs, root / FILE.format(1, "proc-clean_epo.fif"))
    save(eeglab_epochs[:40], root / FILE.format(1, "proc-rough_epo.fif"))
    (root / "sub-02/eeg").mkdir(parents=True)
    for end in ("set", "fdt"):
        source = data_dir / "eeglab" / f"eeglab_data_epochs_ica.{end}"
        shutil.copy(source, root / FILE.format(2, f"proc-clean_eeg.{end}"))
    assert computed(root, small, match="proc-clean") == ["01", "02"]
    cohort = read_cohort(root)
    assert list(cohort.table["age"]) == [30, 40]
    assert_allclose(*(con.get_data() for con in cohort.results), atol=1e-9)


def test_tasks_as_conditions(make_bids, small, no_pictures):
    root = make_bids(2, ("on", "off"))
    (root / "sub-01/eeg/sub-01_task-on_eeg.fif").unlink()
    assert computed(root, small, pool_tasks=True) == ["01", "02"]
    cohort = read_cohort(root)
    with pytest.warns(RuntimeWarning, match="only one of the samples: 01"):
        (on,), (off,) = cohort.contrast("condition", "on", "off", paired=True)
    raws = [mne.io.read_raw(p) for p in sorted(root.glob("sub-02/eeg/*.fif"))]
    activity = mne.concatenate_raws(raws).roi_activity(regions=small.regions)
    for con, part in ((off, activity[:32]), (on, activity[32:])):
        expected = part.roi_connect(bands=small.options["bands"])
        assert_allclose(con.get_data(), expected.get_data(), atol=1e-9)
    with pytest.raises(ValueError, match="paired=True"):
        cohort.contrast("condition", "on", "off")
    with pytest.raises(ValueError, match="02 have several results"):
        cohort.contrast("group", "a", "b")


def test_own_forward_where_given(make_bids, make_raw, small, tmp_path, no_pictures):
    root, pattern = make_bids(2), str(tmp_path / "sub-{subject}-fwd.fif")
    with pytest.raises(FileNotFoundError, match="No recording has its forward"):
        run_cohort(root, forward=pattern)
    assert computed(root, small) == ["01", "02"]
    mrc.template_forward(make_raw().info).save(pattern.format(subject="02"))
    with pytest.warns(RuntimeWarning) as caught:
        table = run_cohort(root, forward=pattern, **small.options)
    assert list(table["head"]) == ["template", "own"]
    assert list(table["computed"]) == [False, True]
    assert "differ in head" in " ".join(str(warning.message) for warning in caught)


def test_plain_folder(save, make_raw, small, tmp_path, monkeypatch, no_pictures):
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    save(make_raw(1), "data/=S 01_raw.fif")
    save(mne.make_fixed_length_epochs(make_raw(2), 2.0), "data/x/<b>2-epo.fif")
    (tmp_path / "data/<i>3.edf").write_text("damaged")
    people = "ID,note\n=S 01,=1+1\n<b>2,b\n<i>3,c"
    (tmp_path / "data/participants.csv").write_text(people)
    with pytest.warns(RuntimeWarning, match="i-3 failed"):
        run_cohort(tmp_path / "data", out := tmp_path / "out", **small.options)
    assert (out / "sub-S-01" / "S-01_mim.h5").exists()
    assert "'=1+1" in set(pd.read_csv(out / "recordings.csv")["note"])
    assert "<i>3" not in (out / "report.html").read_text(encoding="utf-8")
    with pytest.warns(RuntimeWarning, match="Left out 1 of 3"):
        table = read_cohort(out).table
    assert dict(zip(table["subject"], table["note"])) == {"=S 01": "=1+1", "<b>2": "b"}


@pytest.mark.parametrize(
    ("bids", "recordings", "others"),
    [
        (
            True,
            {
                "sub-1/meg/sub-1_task-a_split-01_meg.fif": "sub-1_task-a",
                "sub-1/meg/sub-1_proc-clean_epo.fif": "sub-1_proc-clean_epo",
                "sub-2/ses-x/eeg/sub-2_ses-x_task-a_eeg.vhdr": "sub-2_ses-x_task-a",
            },
            "sub-1/meg/sub-1_task-a_fwd.fif "
            "sub-1/meg/sub-1_acq-crosstalk_meg.fif sub-1/ieeg/sub-1_task-a_ieeg.edf "
            "sub-emptyroom/meg/sub-emptyroom_task-noise_meg.fif "
            "sub-2/ses-x/eeg/sub-2_ses-x_task-a_eeg.eeg "
            "derivatives/x/sub-1/eeg/sub-1_task-a_eeg.edf",
        ),
        (
            False,
            {
                "a.edf": "a.edf",
                "A.set": "A.set",
                "x/b_raw.fif": "x_b",
                "y/b.EDF": "y_b",
            },
            "._a.edf A.fdt notes.txt",
        ),
    ],
)
def test_what_counts_as_a_recording(tmp_path, bids, recordings, others):
    for name in (*recordings, *others.split()):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    found = find_recordings(tmp_path, tmp_path / "out", bids)
    names = {r.paths[0].relative_to(tmp_path).as_posix(): r.name for r in found}
    assert names == recordings


def test_quick_refusals(cli, make_bids, tmp_path, monkeypatch):
    def error(*words):
        done = cli("cohort", *words)
        assert done.status == 1 and done.err.count("\n") == 1
        return done.err

    assert "holds no recordings" in error(tmp_path)
    root = make_bids(1)
    assert "there are 01" in error(root, "--subject", "7")
    assert "other work" in error(root, "--out", root)
    assert "does not exist" in error(root, "--atlas", tmp_path / "lh.x.annot")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "dask[distributed]"' in error(root, "--scheduler", "localhost")
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert 'pip install "mne-bids"' in error(root)
    assert not (root / "derivatives").exists()


def test_stored_cohort_of_version_1(tmp_path):
    with pytest.warns(RuntimeWarning, match="without the checks"):
        cohort = read_cohort(STORED)
    assert cohort.table[["subject", "group", "age"]].values.tolist() == [
        ["01", "b", 21]
    ]
    expected = pd.read_csv(STORED / FILE.format(1, "mim.csv"))["value"]
    assert_allclose(
        mrc.to_data_frame(cohort.results[0], unique=True)["value"], expected
    )
    (tmp_path / "roicouple_cohort.json").write_text('{"format_version": 99}')
    with pytest.raises(ValueError, match="Upgrade"):
        read_cohort(tmp_path)


def test_an_unchecked_result_is_not_current(cli, make_bids, small, no_pictures):
    root = make_bids(2)
    assert computed(root, small) == ["01", "02"]
    # The first release wrote the same record without these keys.
    path = root / "derivatives/mne-roicouple" / FILE.format(2, "roicouple.json")
    record = json.loads(path.read_text())
    del record["findings"], record["settings"]["align"], record["quality"]["alignment"]
    path.write_text(json.dumps(record))
    with pytest.warns(
        RuntimeWarning, match="of sub-02_task-rest were computed without"
    ):
        assert len(read_cohort(root)) == 2
    dry = cli("cohort", root, *small.words, "--dry-run").out
    assert "sub-02_task-rest: to compute (computed without the checks" in dry
    assert computed(root, small) == ["02"]


def test_faults_are_counted(cli, make_raw, save, skewed, small, tmp_path, no_pictures):
    raws = [skewed(make_raw(seed, sfreq=160.0)) for seed in range(3)]
    raws[1][:, 1600:1920] = 0.0
    raws[1][:, -160:] = 0.0
    raws[2].apply_function(lambda x: 60 * x, "Cz")
    for number, raw in enumerate(raws):
        save(raw, f"data/p{number}_raw.fif")
    done = cli("cohort", tmp_path / "data", "--out", tmp_path / "out", *small.words)
    assert "Sampling skew in 3 of 3 recordings: 3 repaired (aligned)." in done.out
    assert "Dropout in 1 of 3 recordings: 1 repaired (left out)." in done.out
    assert "Noisy channel in 1 of 3 recordings: 1 not repaired." in done.err
    assert done.err.count("--bads") == 1
    table = pd.read_csv(tmp_path / "out" / "recordings.csv")
    counts = table[["skew", "dropout", "noisy_channel", "bridge"]]
    assert counts.values.tolist() == [[1, 0, 0, 0], [1, 2, 0, 0], [1, 0, 1, 0]]
    assert "--bads" in table["warnings"][2]  # the workers word it for the command line
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Sampling skew 3 3 0 0 aligned" in " ".join(
        re.sub("<.*?>", " ", page).split()
    )


def test_pooled_tasks_are_aligned(make_raw, save, skewed, small, tmp_path, no_pictures):
    options = small.options | {"bands": {"beta": (15, 30)}, "pool_tasks": True}
    for folder, store in (("clean", lambda raw: raw), ("skewed", skewed)):
        save(store(make_raw(1, 160.0)), f"{folder}/sub-1_task-a_raw.fif")
        # Too short for its own estimate
        save(store(make_raw(2, 160.0)).crop(0, 8), f"{folder}/sub-1_task-b_raw.fif")
        table = run_cohort(tmp_path / folder, duration=1, **options)
    assert table["skew"].tolist() == [2]
    clean, aligned = (read_cohort(tmp_path / f).results for f in ("clean", "skewed"))
    for expected, con in zip(clean, aligned):
        assert_allclose(con.get_data(), expected.get_data(), atol=0.03)


def test_physionet_as_stored(
    cli, data_dir, motor_raw, arithmetic_raw, tmp_path, no_pictures
):
    motor_raw(2, 3), arithmetic_raw(0, 2)  # these skip where the files are absent
    words = ["--band", "beta=13-30", "--no-report", "--merge", "lobes", "--method"]
    root = data_dir / "eegmat"
    options = ["--match", "Subject00_2", "--out", tmp_path / "sums", *words, "aec"]
    assert "Dropout in 1 of 1" in cli("cohort", root, *options).out
    (aec,) = read_cohort(tmp_path / "sums", "aec").results
    assert np.nanmedian(aec.get_data()) < 0.15  # near 0.9 with the flat end

    root = data_dir / "MNE-eegbci-data"
    medians = []
    for align in ("auto", "off"):
        options = ["--match", "S002R03", "--out", tmp_path / align, "--align", align]
        done = cli("cohort", root, *options, *words, "mim_debiased")
        told = done.out if align == "auto" else done.err  # unrepaired, it is a warning
        assert "Sampling skew in 1 of 1" in told
        (mim,) = read_cohort(tmp_path / align, "mim_debiased").results
        medians.append(np.nanmedian(mim.get_data()))
    assert medians[0] < medians[1] / 2
