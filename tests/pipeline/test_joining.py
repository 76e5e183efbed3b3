import json

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.pipeline import run_recording

pytestmark = pytest.mark.filterwarnings("ignore:Only .. epochs")


def pooled(runs, save, small, tmp_path, end="raw", **options):
    paths = [save(run, f"r{k}_{end}.fif") for k, run in enumerate(runs)]
    options = small.options | options
    return run_recording(paths, tmp_path / "out", overwrite=True, **options)


def test_runs_share_a_filter_and_their_bad_channels(make_raw, save, small, tmp_path):
    runs = [make_raw(1), make_raw(2), make_raw(3)]
    whole = mne.concatenate_raws([run.copy() for run in runs])
    whole.info["bads"] = ["Cz", "Pz", "Oz"]
    runs[0].info["bads"] = ["Cz"]
    runs[1].info["bads"] = ["Pz"]
    runs[1].reorder_channels(runs[1].ch_names[::-1])
    runs[2].apply_function(lambda x: 0 * x, "Oz")
    with pytest.warns(RuntimeWarning, match="flat in one: Oz"):
        out = pooled(runs, save, small, tmp_path)
    activity = whole.roi_activity(regions=small.regions)
    expected = activity.roi_connect(bands=small.options["bands"])
    con = read_connectivity(out / "r0_raw_pooled_mim.h5")
    assert_allclose(con.get_data(), expected.get_data(), atol=1e-9)
    power = mrc.read_result(out / "r0_raw_pooled_power.h5")
    assert_allclose(power.data, activity.compute_psd(bands={"alpha": (8, 12)}).data)
    totals = pd.read_csv(out / "r0_raw_pooled_strength.csv")
    assert_allclose(totals["value"], expected.get_data("dense").sum(axis=1)[:, 0])


def test_events_keep_their_samples_and_names(make_raw, save, small, tmp_path):
    runs = [make_raw(1), make_raw(2)]
    for run, names in zip(runs, ("ab", "ba")):
        run.set_annotations(mne.Annotations(range(4, 64, 2), 0, list(names * 15)))
        run.crop(3)  # so that the first sample is not zero
    options = {"conditions": ["a", "b"], "tmin": 0, "tmax": 1.99}
    of_raw = (
        pooled(runs, save, small, tmp_path, **options) / "r0_raw_pooled_cond-a_mim.h5"
    )
    of_raw = read_connectivity(of_raw).get_data()

    def cut(run, codes):
        events, _ = mne.events_from_annotations(run, codes)
        return mne.Epochs(run, events, codes, 0, 1.99, baseline=None, preload=True)

    same = [cut(run, {"a": 1, "b": 2}) for run in runs]
    activity = mne.concatenate_epochs(same).roi_activity(regions=small.regions)
    expected = activity["a"].roi_connect(bands=small.options["bands"]).get_data()
    assert_allclose(of_raw, expected, atol=1e-9)
    swapped = [same[0], cut(runs[1], {"a": 2, "b": 1})]
    out = pooled(swapped, save, small, tmp_path, "epo", conditions=["a", "b"])
    con = read_connectivity(out / "r0_epo_pooled_cond-a_mim.h5")
    assert_allclose(con.get_data(), expected, atol=1e-9)


def test_a_missed_skew_is_undone_or_named(make_raw, save, skewed, small, tmp_path):
    def beta(runs):
        out = pooled(runs, save, small, tmp_path, bands={"beta": (15, 30)}, duration=1)
        record = json.loads((out / "r0_raw_pooled_roicouple.json").read_text())
        con = read_connectivity(out / "r0_raw_pooled_mim.h5")
        return con.get_data(), " ".join(note["text"] for note in record["notes"])

    long, short = make_raw(1, 160.0), make_raw(2, 160.0)
    expected, _ = beta([long, short.copy().crop(0, 8)])
    found, notes = beta([skewed(long), skewed(short).crop(0, 8)])
    assert "No skew showed in r1_raw.fif" in notes
    assert_allclose(found, expected, atol=0.02)
    # A run without the skew must not be given one.
    expected, _ = beta([long, short])
    with pytest.warns(RuntimeWarning, match="r1_raw.fif shows none"):
        found, _ = beta([skewed(long), short])
    assert_allclose(found, expected, atol=0.02)


def test_runs_that_do_not_belong_together(cli, make_raw, save, small, tmp_path):
    first = save(make_raw(), "a_raw.fif")

    def error(other, *words):
        done = cli("run", first, other, "--out", tmp_path / "out", *small.words, *words)
        assert done.err.count("\n") == done.status
        return done.err

    faster = save(make_raw(sfreq=160.0), "b_raw.fif")
    assert "100 and 160 Hz. Give them one with --resample 100" in error(faster)
    fewer = save(make_raw().drop_channels("Cz"), "c_raw.fif")
    assert "only one of them has the channels Cz" in error(fewer)
    epochs = save(mne.make_fixed_length_epochs(make_raw(), 2), "d_epo.fif")
    assert "cut into epochs" in error(epochs)
    assert "given twice" in error(first)
    assert not (tmp_path / "out").exists()
    assert error(faster, "--resample", "100") == ""


def test_power_is_that_of_the_window(make_raw, save, small, tmp_path):
    epochs = mne.make_fixed_length_epochs(make_raw(), 2, preload=True)
    epochs.apply_function(lambda x: x * np.repeat([1, 3], 100))
    powers = []
    for tmin in (0, 1):
        window = {"tmin": tmin, "tmax": tmin + 0.99, "overwrite": True}
        out = run_recording(
            save(epochs, "a_epo.fif"), tmp_path, **small.options, **window
        )
        powers.append(mrc.read_result(out / "a_epo_power.h5").data)
    assert np.median(powers[1] / powers[0]) == pytest.approx(9, rel=0.2)


def test_surrogate_test_of_one_recording(cli, make_raw, save, small, tmp_path):
    raw = make_raw()
    words = [*small.words, "--report", "--test", "--surrogates", "99", "--seed", "3"]
    done = cli("run", save(raw), "--out", tmp_path, *words)
    assert done.status == 0 and "of 21 tests are significant" in done.out
    expected = mrc.stats.surrogate_test(
        raw.roi_activity(regions=small.regions),
        bands=small.options["bands"],
        n_surrogates=99,
        random_state=3,
    ).to_data_frame()
    for name in ("a_raw_mim.csv", "a_raw_mim_test.csv"):
        table = pd.read_csv(tmp_path / name).set_index(["seed", "target"])
        assert_allclose(table["pvalue_corrected"], expected["pvalue_corrected"])
        assert table.loc[small.pair, "pvalue_corrected"] <= 0.05
    assert "99 surrogates" in (tmp_path / "report.html").read_text("utf-8")
