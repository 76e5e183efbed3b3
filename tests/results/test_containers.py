import json
from pathlib import Path

import mne_connectivity
import numpy as np
import pytest
from recipes import dense, driven_pair, mixed_noise

import mne_roicouple as mrc

BANDS = {"alpha": (8, 13), "β, wide": (13, 30)}


def test_named_bands_survive_saving(tmp_path):
    con = driven_pair(0).roi_connect("trgc", bands=BANDS)
    con.save(tmp_path / "trgc.h5")
    back = mne_connectivity.read_connectivity(tmp_path / "trgc.h5")
    np.testing.assert_array_equal(dense(back), dense(con))
    assert (back.names, back.freqs, back.method) == (con.names, con.freqs, "trgc")
    settings = mrc.read_settings(back)
    assert settings["bands"] == [[8, 13], [13, 30]]
    assert settings["band_names"] == list(BANDS)
    assert (settings["n_epochs"], settings["gc_n_lags"]) == (60, 20)


def test_format_version_1_opens():
    path = Path(__file__).parents[1] / "data" / "connectivity_v1.h5"
    con = mne_connectivity.read_connectivity(path)
    assert mrc.read_settings(con)["format_version"] == 1
    table = mrc.to_data_frame(con)
    fresh = mrc.to_data_frame(driven_pair(0).roi_connect("trgc", bands=BANDS))
    assert table.drop(columns="value").equals(fresh.drop(columns="value"))
    np.testing.assert_allclose(table.value, fresh.value, atol=1e-9)


def test_a_newer_format_is_refused():
    con = driven_pair(0).roi_connect()
    con.attrs["roicouple"] = json.dumps({"format_version": 99})
    with pytest.raises(ValueError, match="Upgrade"):
        mrc.to_data_frame(con)


def test_table_holds_the_matrix():
    con = driven_pair(0).roi_connect("trgc", freqs=[9, 10])
    table = mrc.to_data_frame(con)
    assert list(table) == ["seed", "target", "freq", "value"]
    assert len(table) == 12 and len(mrc.to_data_frame(con, unique=True)) == 6
    values = table.set_index(["seed", "target", "freq"]).value
    assert values["B", "A", 10] == dense(con)[1, 0, 1] < 0


@pytest.mark.parametrize("method", ["imcoh", "wpli", "cohy", "dpli"])
def test_mne_connectivitys_half_matrices_are_completed(method):
    data = mixed_noise(0).data[:, :, 0]
    shared = {"method": method, "sfreq": 64, "fmin": 10, "fmax": 10}
    half = mne_connectivity.spectral_connectivity_epochs(data, **shared)
    upper = mne_connectivity.spectral_connectivity_epochs(
        data, indices=([0], [2]), **shared
    )
    values = mrc.to_data_frame(half).set_index(["seed", "target"]).value
    assert values["0", "2"] == pytest.approx(upper.get_data().item())


def test_a_list_is_no_result():
    with pytest.raises(TypeError, match="Pass one of its items"):
        mrc.to_data_frame(driven_pair(0).roi_connect(["mim"]))


def test_snippets_can_be_appended_also_after_saving(tmp_path):
    data = np.random.default_rng(0).standard_normal((2, 60, 3, 200))
    options = {"snippet": 60, "average_snippets": False, "bands": {"alpha": (8, 13)}}
    a, b = (mrc.ROIActivity(x, 100.0).roi_connect("mim", **options) for x in data)
    expected = np.concatenate([a.get_data(), b.get_data()])
    b.save(tmp_path / "b.h5")
    joined = a.append(mrc.read_result(tmp_path / "b.h5"))
    np.testing.assert_array_equal(joined.get_data(), expected)
    assert set(mrc.to_data_frame(joined)["snippet"]) == {0, 1, 2, 3}


@pytest.mark.parametrize("model", ["avg-epochs", "dynamic"])
@pytest.mark.parametrize("lags", [1, 2])
def test_a_foreign_autoregression_runs_from_seed_to_target(model, lags):
    data = np.random.default_rng(0).standard_normal((4, 2, 500))
    data[:, 1, 1:] += 0.9 * data[:, 0, :-1]
    con = mne_connectivity.vector_auto_regression(
        data, names=["sender", "receiver"], lags=lags, model=model
    )
    table = mrc.to_data_frame(con)
    strongest = table.loc[table["value"].idxmax()]
    assert (strongest["seed"], strongest["target"]) == ("sender", "receiver")
