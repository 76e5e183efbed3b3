from pathlib import Path

import mne
import numpy as np
import pytest
import scipy.signal
from recipes import mixed_noise

import mne_roicouple as mrc


def test_roiconnects_numbers(reference):
    stored, names = reference("activity"), [f"E{k}" for k in range(24)]
    epochs = mne.EpochsArray(stored["data"], mne.create_info(names, 100, "eeg"))
    power = mrc.roi_power(
        epochs,
        0,
        50,
        forward=mrc.Leadfield(stored["leadfield"], names),
        atlas=stored["labels"],
        weight_norm="roiconnect",
    )
    np.testing.assert_allclose(power.data, stored["roi_power"], rtol=1e-6)


@pytest.mark.parametrize("n_fft", [None, 200])
def test_signals_from_elsewhere_sum_their_components(n_fft):
    activity = mixed_noise(0)
    freqs, each = scipy.signal.periodogram(
        activity.data, 64, np.hamming(64), n_fft, detrend=False
    )
    power = activity.compute_psd(n_fft=n_fft)
    np.testing.assert_allclose(power.freqs, freqs[1:-1])
    np.testing.assert_allclose(power.data, each.mean(0).sum(1)[:, 1:-1])


def test_relative_log_and_band_power():
    activity = mixed_noise(0, n_times=128)
    relative = activity.compute_psd(relative=True)
    np.testing.assert_allclose(relative.data.sum(axis=1) * 0.5, 1)
    bands = activity.compute_psd(bands={"alpha": (8, 13)}, relative=True, log=True)
    expected = np.log10(relative.data[:, 15:26].mean(axis=1))
    np.testing.assert_allclose(bands.data[:, 0], expected)
    table = bands.pick(["2"]).to_data_frame()
    assert table.values.tolist() == [["2", 10.5, bands.data[2, 0], "alpha"]]
    with pytest.raises(ValueError, match="Nyquist"):
        activity.compute_psd(fmax=40)


def test_power_is_saved_whole_and_drawn(tmp_path):
    power = mixed_noise(0).compute_psd(bands={"alpha": (8, 13), "beta": (14, 30)})
    power.save(tmp_path / "power.h5")
    np.testing.assert_equal(vars(mrc.read_result(tmp_path / "power.h5")), vars(power))
    figure = mixed_noise(0).compute_psd().plot(["1"], aperiodic=False, show=False)
    assert figure.axes[0].lines


def test_file_of_version_1():
    power = mrc.read_result(Path(__file__).parents[1] / "data" / "roi_power_v1.h5")
    assert power.names == ["0", "1"]
    assert power.settings["n_fft"] == 200
    # The signals were made with a density of 1e-18 / f and 1e-18 / f ** 1.6.
    assert power.data[0, power.freqs == 20] == pytest.approx(5e-20, rel=0.15, abs=0)


def test_power_relative_to_its_flanks():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(200, 1, 200)).repeat(2, axis=1)
    data[:, 1] = 7 * (data[:, 1] + np.cos(2 * np.pi * 10 * np.arange(200) / 100))
    activity = mrc.ROIActivity(data, 100)
    power = mrc.roi_power(activity, relative_to=[(3, 7), (15, 40), (20, 30)])
    # The flanks hold 60 bins of 0.5 Hz, whatever the scale and the rhythm.
    flanks = (np.abs(power.freqs - 5) <= 2) | (np.abs(power.freqs - 27.5) <= 12.5)
    np.testing.assert_allclose(power.data[:, flanks].sum(axis=1), 2)
    np.testing.assert_allclose(*power.data[:, flanks], rtol=1e-3)
    assert np.divide(*power.data[::-1, power.freqs == 10]) > 30
    with pytest.raises(ValueError, match="list of"):
        mrc.roi_power(activity, relative_to=[3, 7, 15])
    with pytest.raises(ValueError, match="Nyquist"):
        mrc.roi_power(activity, relative_to=(15, 80))
