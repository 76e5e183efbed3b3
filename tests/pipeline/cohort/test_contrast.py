import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.pipeline import read_cohort, run_cohort
from mne_roicouple.pipeline.matched import MatchedFile, Rung, ladder

pytestmark = pytest.mark.filterwarnings("ignore:Only .. epochs")
STORED = Path(__file__).parents[2] / "data"
PATTERN = "P{subject}_{task}_raw.fif"
ALPHA = {"alpha": (8.0, 12.0)}
N_SUBJECTS = 6


@pytest.fixture(scope="module")
def study(tmp_path_factory, make_raw):
    """Each person's one recording is cut into 24 epochs of "long" and 8 of "short"."""
    root = tmp_path_factory.mktemp("study")
    for k in range(N_SUBJECTS):
        raw = make_raw(k)
        for task, span in (("long", (0, 47.99)), ("short", (48, None))):
            raw.copy().crop(*span).save(root / f"P{k}_{task}_raw.fif", fmt="double")
    rows = [f"P{k};{k % 2}" for k in range(N_SUBJECTS)]
    (root / "participants.csv").write_text("\n".join(["ID;Group", *rows]))
    return root


def table_of(out, name):
    return pd.read_csv(out / "contrast" / f"{name}.csv")


def upper(con):
    return con.get_data("dense")[..., 0][np.triu_indices(con.n_nodes, 1)]


def test_unequal_tasks(cli, study, make_raw, small, snapshot, tmp_path, monkeypatch):
    monkeypatch.setattr("mne_roicouple.viz.svg.find_patches", lambda *_: {})  # is slow
    words = ["cohort", study, "--out", tmp_path, "--pattern", PATTERN, "--pool-tasks"]
    words += [*small.words, "--method", "aec", "trgc"]
    plain = cli(*words)
    assert plain.err.count("unequal numbers") == 1 and "--contrast" in plain.err
    assert plain.err.count("In 6 of 6 recordings (such as sub-0): Only") == 1
    assert "rest on unequal numbers" in (tmp_path / "report.html").read_text("utf-8")
    samples = read_cohort(tmp_path).contrast("task", "short", "long", paired=True)
    with pytest.warns(RuntimeWarning, match="unequal"):
        assert mrc.stats.compare(*samples, paired=True).significant.mean() > 0.5

    before = snapshot(tmp_path / "sub-0")
    done = cli(*words, "--contrast", "long", "short")
    assert "0 computed" in done.out and snapshot(tmp_path / "sub-0") == before
    assert "paired t test of 6" in done.out and "equally many epochs (8)" in done.out
    assert "--contrast" not in done.err and "--equalize" not in done.err
    activities = [make_raw(k).roi_activity(regions=small.regions) for k in range(6)]
    for method in ("mim", "aec", "trgc"):
        first, second = (
            [
                mrc.ROIActivity(each.data[part], 100, each.names).roi_connect(
                    method, bands=ALPHA
                )
                for each in activities
            ]
            for part in (slice(0, 8), slice(24, 32))
        )
        t, p = scipy.stats.ttest_rel(list(map(upper, first)), list(map(upper, second)))
        table = table_of(tmp_path, f"{method}_edges")
        assert_allclose(
            table["statistic"], abs(t) if method == "trgc" else t, atol=1e-4
        )
        corrected = scipy.stats.false_discovery_control(p)
        assert_allclose(table["pvalue_corrected"], corrected, atol=1e-4)
        assert not table["significant"].any()
        totals = [
            [np.nansum(con.get_data("dense")[..., 0], axis=1) for con in sample]
            for sample in (first, second)
        ]
        regions = table_of(tmp_path, f"{method}_regions")
        assert_allclose(
            regions["statistic"], scipy.stats.ttest_rel(*totals)[0], atol=1e-4
        )
    powers = read_cohort(tmp_path, "power").contrast(
        "task", "long", "short", paired=True
    )
    logs = [[np.log(power.data[:, 0]) for power in sample] for sample in powers]
    power = table_of(tmp_path, "power_regions")
    assert_allclose(power["statistic"], scipy.stats.ttest_rel(*logs)[0])
    totals = read_cohort(tmp_path, "mim_strength").select(subject=0, task="long")
    stored = pd.read_csv(tmp_path / "sub-0/sub-0_cond-long_strength.csv")
    assert_allclose(
        totals.results[0].data[:, 0], stored.query("method == 'mim'")["value"]
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Mean of task long" in page and "0 of 21 edges differ" in page

    before = snapshot(tmp_path)
    config = tmp_path / "roicouple_cohort.toml"
    assert "0 computed" in cli("cohort", "--config", config, "--out", tmp_path).out
    assert snapshot(tmp_path) == before
    done = cli(*words, "--by", "group", "--contrast", "1", "0")
    assert "0 computed" in done.out and "Welch's t test of 3 against 3" in done.out
    assert "were averaged" in done.out


def test_groups_of_unequal_length(make_raw, save, small, tmp_path, no_pictures):
    raws = [make_raw(k, coupled=k < 4) for k in range(8)]
    for k, raw in enumerate(raws):
        if k < 4:
            raw.crop(0, 44 + 2 * k).apply_function(lambda x: 3 * x)
        save(raw, f"data/p{k}_raw.fif")
    rows = [f"p{k},{'on' if k < 4 else 'off'}" for k in range(8)]
    (tmp_path / "data/participants.csv").write_text("\n".join(["id,group", *rows]))
    out = tmp_path / "out"
    run_cohort(
        tmp_path / "data", out, contrast=("on", "off"), by="group", **small.options
    )
    record = json.loads((out / "contrast/contrast.json").read_text())
    assert set(record["n_epochs"]["mim"].values()) == {20} and not record["paired"]
    values = [
        upper(raw.roi_activity(regions=small.regions)[:20].roi_connect(bands=ALPHA))
        for raw in raws
    ]
    expected = scipy.stats.ttest_ind(values[:4], values[4:], equal_var=False)
    table = table_of(out, "mim_edges")
    assert_allclose(table["statistic"], expected.statistic, atol=1e-4)
    assert table.set_index(["seed", "target"]).loc[small.pair, "statistic"] > 2
    assert table["power_differs"].all()
    test = mrc.read_result(out / "contrast/mim_edges.h5")
    assert_allclose(test.to_data_frame()["pvalue"], table["pvalue"])


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(20, 5000), min_size=2, max_size=5))
def test_any_recordings_share_a_rung_near_the_shortest(counts):
    for method, share in (("mim", 0.7), ("trgc", 0.5)):
        shared = set.intersection(*(set(ladder(method, n, n)) for n in counts))
        assert share * min(counts) <= max(shared) <= min(counts)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--contrast long brief", "'brief': the values of task are long, short"),
        ("--contrast long", "two different levels"),
        ("--contrast 0 1", "pass --by Group"),
        ("--contrast 0 2 --by group", "'2': the values of Group are 0, 1"),
        ("--contrast 0 1 --by age", "there are task, Group"),
        ("--by group", "--contrast"),
        ("--contrast long short --subject 1", "has 1 and 1 subjects"),
        ("--contrast long short --alpha 5", "between 0 and 1"),
    ],
)
def test_bad_contrast(cli, study, tmp_path, words, cause):
    options = ["--out", tmp_path / "out", "--pattern", PATTERN, "--pool-tasks"]
    done = cli("cohort", study, *options, *words.split())
    assert done.status == 1 and cause in done.err and done.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_subjects_who_lack_a_level(cli, make_raw, save, small, tmp_path, no_pictures):
    for k in range(4):
        raw = make_raw(k)
        names = list("ab" * 16 if k < 2 else "a" * 32)
        raw.set_annotations(mne.Annotations(range(0, 64, 2), 0, names))
        save(raw, f"P{k}_x_raw.fif")
    words = ["cohort", tmp_path, "--pattern", PATTERN, *small.words]
    done = cli(*words, "--condition", "a", "b", "--contrast", "a", "b")
    assert done.status == 1 and "paired t test of 2" in done.out
    assert done.err.count("no event 'b'") == 1
    assert "sub-2_task-x, sub-3_task-x failed" in done.err

    for k in range(3):
        shutil.copy(tmp_path / f"P{k}_x_raw.fif", tmp_path / f"P{k}_y_raw.fif")
    done = cli(*words, "--contrast", "x", "y", "--dry-run")
    assert done.status == 0 and done.err.count("\n") == 1
    assert "The subjects 3 lack a task" in done.err


def test_stored_cohort_of_version_2():
    folder = STORED / "cohort_v2"
    for method in ("mim", "mim_strength", "power"):
        cohort = read_cohort(folder, method)
        assert cohort.table["task"].tolist() == ["a", "b", "a", "b"]
    table = pd.read_csv(folder / "sub-1/sub-1_cond-a_power.csv")
    assert_allclose(cohort.results[0].data.ravel(), table["value"])
    matched = MatchedFile(folder / "sub-1/sub-1_matched.npz")
    assert matched.counts("a", "mim") == {10, 12, 14, 20}
    con = read_cohort(folder).results[0]
    assert_allclose(
        matched.read(Rung("a", "mim", 20)).values[0, 1], upper(con)[0], 1e-6
    )
    test = mrc.read_result(folder / "contrast/mim_edges.h5")
    assert_allclose(
        test.to_data_frame()["pvalue"], table_of(folder, "mim_edges")["pvalue"]
    )


def test_a_released_folder_resumes(make_bids, small, no_pictures):
    root = make_bids(2)
    out = shutil.copytree(STORED / "cohort_v1", root / "derivatives" / "mne-roicouple")
    with pytest.warns(RuntimeWarning, match="without the checks"):
        assert len(read_cohort(out, "mim_strength")) == 1
    assert run_cohort(root, **small.options)["computed"].all()
    assert len(read_cohort(out, "power")) == 2
