import mne
import mne_connectivity
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recipes import dense, driven_pair, error, mixed_noise, off_diagonal

import mne_roicouple as mrc

METHODS = (
    "mim mim_debiased mic gc net_gc trgc coh imcoh_abs imcoh cohy csd wpli "
    "wpli2_debiased aec pdc dtf trpdc trdtf plv ciplv ppc lagged_coh"
).split()
STORED = {"gc": "gc_directed", "net_gc": "gc", "imcoh_abs": "icoh"} | {
    name: name for name in "mim mic trgc coh cohy wpli pdc dtf trpdc trdtf".split()
}


@pytest.mark.parametrize("method", STORED)
def test_roiconnects_numbers(reference, method):
    stored = reference("connect")
    con = mrc.ROIActivity(stored["data"], 100).roi_connect(method)
    np.testing.assert_allclose(con.freqs, stored["freqs"][1:-1])
    assert error(dense(con), stored[STORED[method]][..., 1:-1]) < 1e-9


def test_padding_gives_roiconnects_fine_grid(reference):
    stored = reference("connect")
    con = mrc.ROIActivity(stored["data"], 100).roi_connect("trgc", n_fft=400)
    assert error(dense(con), stored["trgc_fine"][..., 1:-1]) < 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_conventions_of_every_method(method, tmp_path):
    activity = mixed_noise(0, n_rois=4, n_times=128)
    before = activity.data.copy()
    con = activity.roi_connect(method)
    matrix = dense(con)
    np.testing.assert_array_equal(activity.data, before)
    assert type(con) is mne_connectivity.SpectralConnectivity
    assert np.isfinite(matrix).all() and off_diagonal(matrix).all()
    assert np.diagonal(matrix).any() == (method == "csd")
    assert np.iscomplexobj(matrix) == (method in ("csd", "cohy"))

    # Reversing the regions reverses the matrix, so [j, i] is what (j, i) would give.
    backwards = activity.pick([3, 2, 1, 0]).roi_connect(method)
    np.testing.assert_allclose(dense(backwards)[::-1, ::-1], matrix, atol=1e-9)

    seeds, targets = [3, 0, 1, 3, 1], [0, 3, 1, 0, 3]
    chosen = activity.roi_connect(method, indices=(list(map(str, seeds)), targets))
    np.testing.assert_allclose(
        chosen.get_data("raveled"), matrix[seeds, targets], atol=1e-12
    )

    for result in (con, chosen):
        result.save(tmp_path / "con.h5")
        back = mne_connectivity.read_connectivity(tmp_path / "con.h5")
        assert mrc.to_data_frame(back).equals(mrc.to_data_frame(result))
        assert mrc.read_settings(back) == mrc.read_settings(result)


@given(st.sampled_from(METHODS), st.floats(6, 12), st.floats(3, 10))
def test_a_narrower_range_changes_no_value(method, fmin, width):
    activity = mixed_noise(1, n_times=128)
    whole = activity.roi_connect(method)
    part = activity.roi_connect(method, fmin=fmin, fmax=fmin + width)
    shared = np.isin(whole.freqs, part.freqs)
    np.testing.assert_allclose(dense(part), dense(whole)[..., shared], atol=1e-12)


def test_a_list_equals_single_calls_with_any_number_of_threads():
    activity = mixed_noise(2, n_times=128)
    together = activity.roi_connect(METHODS, fmin=8, fmax=20, n_jobs=2)
    for method, con in zip(METHODS, together):
        alone = activity.roi_connect(method, fmin=8, fmax=20, n_jobs=1)
        np.testing.assert_allclose(dense(con), dense(alone), atol=1e-12)


@pytest.mark.parametrize("method", ["trgc", "net_gc", "gc", "pdc", "trpdc", "imcoh"])
def test_rows_send_and_columns_receive(method):
    con = driven_pair(0).roi_connect(method, bands={"alpha": (8, 12)})
    top = mrc.to_data_frame(con).sort_values("value").iloc[-1]
    assert (top.seed, top.target, top.band) == ("A", "B", "alpha")


def test_bands_include_both_edges():
    activity = driven_pair(0)
    bins = activity.roi_connect(fmin=8, fmax=13)
    assert bins.freqs == list(np.arange(8, 13.5, 0.5))
    bands = activity.roi_connect(fmin=(8, 13), fmax=(13, 30), faverage=True)
    assert bands.freqs == [10.5, 21.5]
    np.testing.assert_allclose(dense(bands)[..., 0], dense(bins).mean(-1))


@pytest.mark.parametrize("n_times", [187, 188])
def test_frequencies_are_true_to_the_length(n_times):
    con = mixed_noise(0, n_times=n_times, sfreq=250).roi_connect(["mim", "trgc"])
    np.testing.assert_allclose(con[0].freqs, np.arange(1, 94) * 250 / n_times)
    assert 98 < con[1].freqs[-1] < 100


@pytest.mark.parametrize("method", ["coh", "wpli", "aec", "pdc"])
def test_mean_over_all_pairs_of_components(method):
    data = mixed_noise(0, n_times=128).data
    data[:, 2, 1] = 0
    found = mrc.ROIActivity(data, 64).roi_connect(method, components="all")
    apart = mrc.ROIActivity(data.reshape(40, 6, -1)[:, :5], 64).roi_connect(method)
    np.testing.assert_allclose(dense(found)[1, 0], dense(apart)[2:4, :2].mean((0, 1)))
    np.testing.assert_allclose(dense(found)[0, 2], dense(apart)[:2, 4].mean(0))


def test_wavelet_defaults_are_those_that_fit():
    short = mixed_noise(0, n_times=128).roi_connect("aec")
    long = mixed_noise(0, n_epochs=1, n_times=12800).roi_connect("aec")
    assert long.freqs[0] == 1 and 4.6 < short.freqs[0] < 6
    steps = 4 * np.log2(short.freqs)
    np.testing.assert_allclose(steps, np.arange(len(steps)) + round(steps[0]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mimm"}, "Unknown method 'mimm'. Choose from 'mim'"),
        ({"method": "pac_asb"}, "Call pac_asb"),
        ({"method": []}, "list of methods is empty"),
        ({"fmin": 8.1, "fmax": 8.9}, "no frequency bin.*Widen"),
        ({"fmin": 13, "fmax": 8}, "Swap them"),
        ({"fmin": (4, 8), "fmax": 13}, "equally long"),
        ({"fmin": np.nan}, "fmin must be"),
        ({"fmax": 40}, "past the Nyquist frequency, 32 Hz"),
        ({"freqs": [40]}, "past the Nyquist"),
        ({"bands": {"a": 8}}, "bands must be a dict"),
        ({"bands": {"a": (8, 9)}, "fmin": 3}, "not both"),
        ({"method": "aec", "freqs": [2]}, "No wavelet at 2 Hz fits"),
        ({"method": "aec", "fmin": 1, "fmax": 4}, "No wavelet in the band"),
        ({"method": "trgc", "gc_n_lags": 32}, "gc_n_lags=32.*at most 31"),
        ({"method": "trgc", "gc_fmax": 20, "fmax": 25}, "Raise gc_fmax"),
        ({"method": "trgc", "mode": "cwt_morlet"}, "mode='fourier'"),
        ({"method": "imcoh", "components": "all"}, "polarity"),
        ({"mt_bandwidth": 4}, "mode='multitaper'"),
        ({"mode": "multitaper", "mt_bandwidth": 0.1}, "mt_bandwidth must lie"),
        ({"n_fft": 10}, "n_fft must be .* at least 64"),
        ({"tmin": -1}, "outside the epochs.*tmin and tmax"),
        ({"tmin": 0.5, "tmax": 0.51}, "too few"),
        ({"duration": 3}, "duration=3 s is longer"),
        ({"window": 3}, "window=3 s must lie"),
        ({"step": 0.1}, "Pass window="),
        ({"snippet": 60}, "snippet=60 s must lie"),
        ({"indices": (["x"], ["0"])}, "Unknown region 'x'"),
        ({"indices": ([0, 1], [2])}, "one target per seed"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        mixed_noise(0).roi_connect(**options)


def test_a_result_too_large_for_memory_is_refused():
    activity = mixed_noise(0, n_epochs=30, n_rois=300, n_components=1)
    with pytest.raises(MemoryError, match="GB of memory.*indices="):
        activity.roi_connect(n_fft=2**20)


def test_real_eeg_has_its_strongest_mim_in_the_alpha_band(eeglab_epochs, eeglab_raw):
    for inst in (eeglab_epochs, eeglab_raw):
        con = inst.roi_connect("mim", fmin=6, fmax=30)
        assert con.n_nodes == 68
        assert 8 <= con.freqs[dense(con).mean(axis=(0, 1)).argmax()] <= 13


def test_mne_classes_have_the_methods():
    classes = [mne.Epochs, mne.EpochsArray, mne.io.RawArray, mne.SourceEstimate]
    for cls in [*classes, mne.VolVectorSourceEstimate, mne.MixedSourceEstimate]:
        assert cls.roi_activity is mrc.roi_activity
        assert cls.roi_connect is mrc.roi_connect
        assert cls.pac_asb is mrc.pac_asb


def test_every_source_as_a_region_is_refused_before_the_fit(monkeypatch):
    names = [f"E{k}" for k in range(30)]
    rng = np.random.default_rng(0)
    info = mne.create_info(names, 1000, "eeg")
    epochs = mne.EpochsArray(rng.standard_normal((2, 30, 4000)) * 1e-6, info)
    head = mrc.Leadfield(rng.standard_normal((30, 20000)), names)
    monkeypatch.delattr(mrc.ROIActivity, "__init__")
    with pytest.raises(MemoryError, match="400000000 pairs"):
        epochs.roi_connect(forward=head, atlas=None)


@pytest.mark.parametrize("name", ["freqs", "n_cycles"])
def test_mne_connectivitys_names_for_wavelets_point_to_ours(name):
    activity = mrc.ROIActivity(np.ones((4, 2, 100)), 100)
    with pytest.raises(TypeError, match=f"Pass {name}= instead"):
        activity.roi_connect("wpli", mode="cwt_morlet", **{f"cwt_{name}": 5})
