import sys
from pathlib import Path

import numpy as np
import pytest

import mne_roicouple as mrc


def spectrum_of(exponents, peak=None, scale=1e-9):
    rng, freqs = np.random.default_rng(0), np.fft.rfftfreq(60000, 1 / 100)
    power = np.maximum(freqs, 0.5) ** -np.array(exponents)[:, None]
    if peak:
        power *= 10 ** np.exp(-((freqs - peak) ** 2) / 2)
    white = np.fft.rfft(rng.standard_normal((len(exponents), 60000)))
    data = np.fft.irfft(white * np.sqrt(50 * power)) * scale
    return mrc.ROIActivity(data.reshape(len(data), -1, 200).swapaxes(0, 1), 100)


def test_planted_background_and_alpha_peak_come_back():
    fit = mrc.fit_aperiodic(spectrum_of([1.0, 1.6], peak=10.3))
    np.testing.assert_allclose(fit.exponent, [1.0, 1.6], atol=0.06)
    np.testing.assert_allclose(fit.offset, -18, atol=0.1)
    assert fit.corrected.data.max(axis=1) == pytest.approx(1, abs=0.1)
    assert fit.alpha_frequency() == pytest.approx(10.3, abs=0.15)
    highest = fit.peaks.sort_values("height").iloc[-1]
    assert (highest.freq, highest.height) == pytest.approx((10.3, 1), abs=0.15)
    assert fit.to_data_frame().r_squared.min() > 0.98


def test_power_serves_as_input():
    activity = spectrum_of([1.3])
    fit = mrc.fit_aperiodic(activity.compute_psd())
    assert fit.exponent == mrc.fit_aperiodic(activity).exponent
    with pytest.raises(ValueError, match="without log"):
        mrc.fit_aperiodic(activity.compute_psd(log=True))


def test_no_peak_gives_no_alpha_frequency():
    fit = mrc.fit_aperiodic(spectrum_of([1.0] * 4))
    with pytest.warns(RuntimeWarning, match="no alpha peak"):
        assert np.isnan(fit.alpha_frequency())


def test_individual_bands():
    assert mrc.individual_bands(10) == {"theta_alpha": (4, 12), "beta": (12, 30)}
    with pytest.raises(ValueError, match="finite number"):
        mrc.individual_bands(np.nan)


def test_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "specparam", None)
    with pytest.raises(ImportError, match="pip install"):
        mrc.fit_aperiodic(spectrum_of([1.0]))


def test_fit_is_saved_whole_and_drawn(tmp_path):
    fit = mrc.fit_aperiodic(spectrum_of([1.0, 1.6], peak=10.3), max_n_peaks=2)
    fit.save(tmp_path / "fit.h5")
    read = mrc.read_result(tmp_path / "fit.h5")
    assert read.settings == fit.settings
    assert read.settings["max_n_peaks"] == 2
    assert read.peaks.equals(fit.peaks)
    np.testing.assert_array_equal(read.corrected.data, fit.corrected.data)
    assert read.plot(show=False).axes[0].lines


def test_file_of_version_1():
    fit = mrc.read_result(Path(__file__).parents[1] / "data" / "aperiodic_fit_v1.h5")
    np.testing.assert_allclose(fit.exponent, [1.0, 1.6], atol=0.06)
    assert fit.alpha_frequency() == pytest.approx(10.3, abs=0.15)
