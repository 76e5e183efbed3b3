import sys

import mne
import numpy as np
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal

import mne_roicouple as mrc
from mne_roicouple.head.anatomy import standard_positions
from mne_roicouple.head.channels import electrode_key
from mne_roicouple.quality.cleaning import read_cleaning

pytest.importorskip("mne_icalabel")
ALPHA = {"alpha": (8, 12)}


@pytest.fixture(scope="module")
def truth():
    """Return 80 s of EEG, and the same with blinks, a bad channel and a jolt."""
    epochs = mrc.simulation.simulate_phase_coupling(
        channels=32, n_epochs=40, random_state=0
    ).epochs
    data = np.hstack(epochs.get_data())
    data *= 1e-5 / data.std()
    info = mne.create_info(epochs.ch_names, 100.0, "eeg")
    rng = np.random.default_rng(0)
    places = np.array(
        [standard_positions()[electrode_key(name)] for name in epochs.ch_names]
    )
    eyes = np.array([(-0.03, 0.075, -0.035), (0.03, 0.075, -0.035)])
    pattern = (np.linalg.norm(places[:, None] - eyes, axis=2) ** -2).sum(axis=1)
    blinks = np.convolve(rng.random(8000) < 0.004, np.hanning(35), "same")
    spoiled = data + 2e-4 * np.outer(pattern / pattern.max(), blinks)
    spoiled[epochs.ch_names.index("C3")] = 1e-4 * rng.normal(size=8000)
    spoiled[:, 4020:4180] *= 6
    return mne.io.RawArray(data, info), mne.io.RawArray(spoiled, info), blinks


@pytest.fixture(scope="module")
def cleaned(truth):
    before = truth[1].get_data()
    cleaned = mrc.clean_recording(truth[1])
    assert_array_equal(truth[1].get_data(), before)
    assert not truth[1].info["bads"] and not truth[1].info["projs"]
    return cleaned


def test_what_was_added_is_removed(truth, cleaned):
    record = read_cleaning(cleaned.info)
    assert record["bad_channels"] == cleaned.info["bads"] == ["C3"]
    blink = max(record["components"], key=lambda each: each["variance"])
    assert (blink["kind"], blink["channel"][:2]) == ("eye", "Fp")
    assert len(record["components"]) <= 2  # ICLabel can take a frontal source along
    assert record["bad_epochs"] == [40]
    assert list(cleaned.annotations.description) == ["BAD_clean"]
    _, spoiled, blinks = truth
    assert np.corrcoef(spoiled.get_data("Fp1"), blinks)[0, 1] > 0.7
    assert abs(np.corrcoef(cleaned.get_data("Fp1"), blinks)[0, 1]) < 0.2
    assert_array_equal(mrc.clean_recording(cleaned).get_data(), cleaned.get_data())


def test_the_lost_rank_reaches_the_lead_field(truth, cleaned):
    activity = cleaned.roi_activity(merge="lobes")
    removed = np.vstack([proj["data"]["data"] for proj in cleaned.info["projs"]])
    assert len(removed) == len(read_cleaning(cleaned.info)["components"])
    assert activity.settings["rank"] == 32 - 2 - len(removed)  # C3, and the reference
    whitener = activity.filter.inverse.whitener
    assert np.abs(whitener @ removed.T).max() < 1e-6 * np.abs(whitener).max()
    assert activity.settings["recording"]["cleaning"] == read_cleaning(cleaned.info)


def test_the_flag_equals_the_call(truth, cleaned, tmp_path):
    truth[1].save(tmp_path / "a_raw.fif", fmt="double")
    options = {"method": "mim", "bands": ALPHA, "merge": "lobes"}
    out = mrc.pipeline.run_recording(
        tmp_path / "a_raw.fif", tmp_path, clean=True, highpass=None, **options
    )
    con = read_connectivity(out / "a_raw_mim.h5")
    assert_allclose(
        con.get_data(), cleaned.roi_connect(**options).get_data(), atol=1e-4
    )
    page = (out / "report.html").read_text("utf-8")
    assert "removed the channels C3, " in page and "Pion-Tonachini" in page


def test_epochs_are_dropped(truth):
    epochs = mne.make_fixed_length_epochs(truth[1], 2)
    cleaned = mrc.clean_recording(epochs)
    assert cleaned.drop_log[20] == ("clean",) and len(cleaned) == 39


def test_where_it_does_not_apply(truth, monkeypatch):
    raw = truth[0]
    meg = mne.io.RawArray(raw.get_data(), mne.create_info(32, 100.0, "mag"))
    for inst, cause in (
        (meg, "this is MEG"),
        (raw.copy().pick(raw.ch_names[:12]), "there are 12"),
        (raw.copy().crop(0, 20), "there are 20 s"),
        (mne.make_fixed_length_epochs(raw, 0.5, preload=True), "not 0.5 s"),
    ):
        with pytest.warns(RuntimeWarning, match=f"not cleaned.*{cause}"):
            assert_array_equal(mrc.clean_recording(inst).get_data(), inst.get_data())
    monkeypatch.setitem(sys.modules, "pyprep", None)
    with pytest.raises(ImportError, match=r"mne-roicouple\[clean\]"):
        mrc.clean_recording(raw)
