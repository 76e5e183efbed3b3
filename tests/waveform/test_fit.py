from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from waveform.rhythms import SFREQ, activity, series, wandering, waveforms

from mne_roicouple.measures.fourier_series import shape_parameters, wrap
from mne_roicouple.simulation import simulate_harmonics, simulate_rhythm
from mne_roicouple.waveform import fit_waveform, read_waveforms

AMPLITUDES, PHASES = [1, 0.3, 0.15, 0.08], [0, 1.0, -2.0, 0.5]
ANGLES = st.floats(-3, 3)
TIMES = np.arange(int(60 * SFREQ)) / SFREQ


def assert_recovered(found, f1):
    assert found.f1[0] == pytest.approx(f1, abs=0.3)
    assert_allclose(found.amplitudes[0], AMPLITUDES, rtol=0.3)
    assert np.abs(wrap(found.phases[0] - PHASES)).max() < 0.2


def test_noisy_rhythm_comes_back():
    rhythm = simulate_rhythm(
        f1=10.3, amplitudes=AMPLITUDES, phases=PHASES, snr_db=15, random_state=0
    )
    found = fit_waveform(rhythm, random_state=0)
    assert_recovered(found, 10.3)
    assert found.n_harmonics[0] == 4 and found.reasons == [""]
    assert (np.diff(found.coupling[0, 1:]) < 0).all()


@pytest.mark.parametrize("estimator", ["giehl", "bispectrum"])
def test_narrow_rhythm_comes_back_without_bias(estimator):
    # Only a varying frequency lowers the higher harmonics, and here it hardly varies.
    signal = series(*wandering(10.3, spread=0.02), AMPLITUDES, PHASES)
    found = fit_waveform(
        activity(signal, noise=0.02), estimator=estimator, random_state=0
    )
    assert found.f1[0] == pytest.approx(10.3, abs=0.02)
    assert_allclose(found.amplitudes[0], AMPLITUDES, rtol=0.01)
    assert np.abs(wrap(found.phases[0] - PHASES)).max() < 0.01


def test_harmonic_below_the_noise():
    size, phase = wandering(10, 600, spread=0.1)
    noisy = activity(series(size, phase, [1, 0.3, 0.02]), noise=0.5)
    ratio, product = (
        fit_waveform(noisy, estimator=name, random_state=0)
        for name in ("giehl", "bispectrum")
    )
    assert ratio.coupling[0, 2] < 0.5 and ratio.amplitudes[0, 2] > 0.04
    assert_allclose(product.amplitudes[0, :3], [1, 0.3, 0.02], rtol=0.25)


def test_rhythm_comes_back_through_the_beamformer():
    sim = simulate_harmonics(
        regions="postcentral-lh",
        amplitudes=AMPLITUDES,
        phases=PHASES,
        channels=32,
        sfreq=128,
        random_state=0,
    )
    assert sim.truth == [("postcentral-lh", "postcentral-lh")]
    found = fit_waveform(
        sim.epochs, n_harmonics=4, regions=["postcentral-lh"], random_state=0
    )
    assert_recovered(found if found.phases[0, 1] > 0 else found.flip(), 10)


@settings(max_examples=6)
@given(st.floats(7.2, 13.8), ANGLES, ANGLES)
def test_periodic_signal_is_exact_between_bins(f1, second, third):
    shape = [1, 0.4, 0.2], [0, second, third]
    signal = series(3.0, 2 * np.pi * f1 * TIMES + 1, *shape)
    found = fit_waveform(activity(signal, noise=0.01), random_state=0, n_harmonics=3)
    assert found.f1[0] == pytest.approx(f1, abs=0.02)
    assert_allclose([found.amplitudes[0], found.phases[0]], shape, atol=0.005)
    cycle = series(1, 2 * np.pi * np.arange(50) / 25, *shape)
    assert_allclose(found.reconstruct(2, 50)[0], cycle, atol=0.01)


def test_equations_ignore_amplitude_and_phase_of_each_window():
    rng = np.random.default_rng(0)
    size, phase = rng.rayleigh(size=50), rng.uniform(0, 7, 50)
    orders = np.arange(1, 5)[:, None]
    coeffs = np.c_[AMPLITUDES] * size * np.exp(1j * (orders * phase + np.c_[PHASES]))
    amplitudes, phases, coupling = shape_parameters(coeffs)
    assert_allclose([amplitudes, phases], [AMPLITUDES, PHASES], atol=1e-12)
    assert_allclose(coupling[1:], 1)


def test_regions_without_a_shape_get_a_reason():
    size, phase = wandering(10)
    signals = (
        0 * size,
        size * np.cos(phase),
        series(size, phase, [1, 1.5]),
        series(size, phase, [1, 0, 0.3]),
        series(*wandering(5, spread=0.2), [1, 0.5, 0.3]),
    )
    found = fit_waveform(activity(*signals), random_state=0)
    assert_array_equal(found.n_harmonics, [0, 1, 2, 0, 0])
    words = (
        "no rhythm",
        "no significant",
        "exceeds the fundamental",
        "odd",
        "lower fmin",
    )
    assert all(word in reason for word, reason in zip(words, found.reasons))
    for values in (found.f1, found.amplitudes, found.peak_trough, found.reconstruct()):
        assert np.isnan(values[[0, 3, 4]]).all()
    assert np.isnan(found.amplitudes[1:3, 1]).all() and found.coupling[2, 1] > 0.9
    assert_allclose(found.f1[1:3], 10, atol=0.15)
    assert_allclose([found.peak_trough[1], found.rise_decay[1]], 0, atol=1e-12)


def test_carrier_at_twice_the_rhythm_is_no_shape():
    found = fit_waveform(
        simulate_rhythm("E", sfreq=128, random_state=0), random_state=0
    )
    assert np.isnan(found.amplitudes).all() and "carrier" in found.reasons[0]


def test_requested_harmonics_that_are_cut_off():
    rhythm = activity(series(*wandering(12, sfreq=80), [1, 0.3, 0.1]), sfreq=80)
    with pytest.raises(ValueError, match="Harmonic 6 .* Nyquist.* Lower n_harmonics"):
        fit_waveform(rhythm, n_harmonics=6)
    with pytest.warns(RuntimeWarning, match=r"Nyquist.*harmonic 4"):
        found = fit_waveform(rhythm, n_harmonics=5, random_state=0)
    assert_array_equal(np.isnan(found.amplitudes), [[0, 0, 0, 1, 1]])
    assert fit_waveform(rhythm, n_harmonics=2).amplitudes.shape == (1, 2)


@given(ANGLES)
def test_symmetries_of_the_thesis_appendix(angle):
    steps = np.arange(1, 25)
    shape = waveforms(2.34521**-steps, steps * angle)
    assert shape.peak_trough[0] == pytest.approx(np.cos(angle), abs=1e-4)
    assert shape.rise_decay[0] == pytest.approx(np.sin(angle), abs=1e-4)


@given(ANGLES, ANGLES, ANGLES)
def test_symmetries_and_flip_follow_the_cycle(a, b, c):
    shape = waveforms(AMPLITUDES[1:], [a, b, c])
    cycle = shape.reconstruct(5, 1000)[0]
    skews = scipy.stats.skew([cycle, -scipy.signal.hilbert(cycle).imag], axis=1)
    assert_allclose([shape.peak_trough[0], shape.rise_decay[0]], skews, atol=1e-9)
    flipped = shape.flip().reconstruct(5, 1000)[0]
    assert_allclose(flipped, -np.roll(cycle, 100), atol=1e-9)


def test_steep_rise_is_positive():
    rising = scipy.signal.sawtooth(2 * np.pi * 8.2 * TIMES, width=0.15)
    found = fit_waveform(activity(rising), n_harmonics=4, random_state=0)
    assert found.rise_decay[0] > 0.5 and abs(found.peak_trough[0]) < 0.05


def test_table_pick_and_files(tmp_path):
    shapes = waveforms([[0.3, 0.1], [0.2, np.nan]], [[1, 2], [-1, np.nan]], [9, 11.5])
    table = shapes.pick(["1", "0"]).to_data_frame()
    assert list(table.region) == ["1", "0"] and list(table.amplitude_2) == [0.2, 0.3]
    assert list(table.phase_2) == [-1, 1] and list(table.f1) == [11.5, 9]
    shapes.save(path := tmp_path / "shapes.h5")
    with pytest.raises(FileExistsError):
        shapes.save(path)
    stored = Path(__file__).parents[1] / "data" / "waveforms_v1.h5"
    for source in (path, stored):
        assert read_waveforms(source).to_data_frame().equals(shapes.to_data_frame())
