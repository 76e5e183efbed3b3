import mne
import numpy as np
import pandas as pd
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from waveform.rhythms import SFREQ, activity, series, wandering

from mne_roicouple import ROIActivity
from mne_roicouple.simulation import simulate_rhythm
from mne_roicouple.waveform import cross_frequency, harmonic_test

TIMES = np.arange(int(120 * SFREQ)) / SFREQ


def verdict(inst, *band, **options):
    return harmonic_test(inst, *band, random_state=0, **options).iloc[0]


def modulated(phase, f_carrier, size):
    strength, fast = wandering(f_carrier, spread=0.8, seed=5)
    return size * (1 + np.cos(phase)) * strength * np.cos(fast)


@pytest.mark.parametrize(
    "signal, expected, n_harmonics, carrier",
    [
        ("A", "harmonic", 5, np.nan),
        ("B", "non-harmonic", 1, 40),
        ("C", "harmonic", 3, np.nan),
        ("D", "non-harmonic", 1, 40),
        ("E", "non-harmonic", 1, 20),
        ("mu", "harmonic", 4, np.nan),
        ("sinusoid", "none", 1, np.nan),
    ],
)
def test_signals_of_the_paper(signal, expected, n_harmonics, carrier):
    row = verdict(simulate_rhythm(signal, sfreq=160, random_state=0))
    assert (row.verdict, row.n_harmonics) == (expected, n_harmonics)
    assert row.f1 == pytest.approx(10, abs=0.15)
    assert row.f_carrier == pytest.approx(carrier, abs=2, nan_ok=True)


@pytest.mark.parametrize("f_carrier", [30, 35, 44, 67])
def test_carrier_on_and_off_the_multiples(f_carrier):
    size, phase = wandering(10)
    row = verdict(activity(size * np.cos(phase) + modulated(phase, f_carrier, 0.15)))
    assert row.verdict == "non-harmonic"
    assert row.f_carrier == pytest.approx(f_carrier, abs=2)


@pytest.mark.parametrize("f_carrier", [65, 70])
def test_harmonics_do_not_hide_a_carrier(f_carrier):
    size, phase = wandering(10)
    signal = series(size, phase, [1, 0.3, 0.1]) + modulated(phase, f_carrier, 0.15)
    row = verdict(activity(signal))
    assert (row.verdict, row.n_harmonics) == ("ambiguous", 3)
    assert row.f_carrier == pytest.approx(f_carrier, abs=2)


@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("f1", [8.0, 10.3])
def test_strictly_periodic_signals(f1, noise):
    # A circular shift does not uncouple these, and without noise all is leakage.
    phase = 2 * np.pi * f1 * TIMES
    signals = np.cos(phase), series(1, phase, [1, 0.3])
    table = harmonic_test(activity(*signals, noise=noise), random_state=0)
    assert list(table.verdict) == ["none", "harmonic"]
    assert list(table.n_harmonics) == [1, 2]
    np.testing.assert_allclose(table.f1, f1, atol=0.03)


@pytest.mark.parametrize(
    "harmonic, ratio, expected", [(0.1, 0.70, "non-harmonic"), (0.15, 0.86, "harmonic")]
)
def test_carrier_at_twice_the_rhythm_needs_a_clearly_weaker_first_peak(
    harmonic, ratio, expected
):
    # A true harmonic under the carrier raises the first peak, here to either side of
    # the limit of 0.8 of the second.
    size, phase = wandering(10)
    signal = series(size, phase, [1, harmonic]) + modulated(phase, 20, 0.25)
    row = verdict(activity(signal))
    assert row.bicoherence / row.bicoherence_upper == pytest.approx(ratio, abs=0.03)
    assert row.verdict == expected


def test_window_is_another_name_for_segment():
    rhythm = activity(series(*wandering(10), [1, 0.3]))
    table = harmonic_test(rhythm, segment=2, random_state=0)
    pd.testing.assert_frame_equal(
        table, harmonic_test(rhythm, window=2, random_state=0)
    )
    assert table.attrs["segment"] == table.attrs["window"] == 2


def test_odd_harmonics_have_no_bicoherence():
    row = verdict(activity(series(*wandering(10), [1, 0, 0.25])))
    assert row.verdict == "harmonic" and "odd" in row.reason


def test_phase_locking_alone_is_ambiguous():
    size, phase = wandering(10)
    row = verdict(activity(size * np.cos(phase) + 0.2 * np.cos(2 * phase) / size))
    assert row.verdict == "ambiguous" and "no amplitude coupling" in row.reason


def test_rhythm_that_is_a_slower_ones_harmonic():
    row = verdict(activity(series(*wandering(5.2, spread=0.2), [1, 0.5, 0.3, 0.2])))
    assert row.verdict == "harmonic" and "harmonic 2 of one at 5.2 Hz" in row.reason
    assert row.f1 == pytest.approx(5.2, abs=0.1)


def test_weaker_rhythm_with_harmonics_beside_a_sinusoid():
    strong = 2 * series(*wandering(8, seed=3), [1])
    row = verdict(activity(strong + series(*wandering(12), [1, 0.3, 0.1])))
    assert row.verdict == "harmonic"
    assert row.f1 == pytest.approx(12, abs=0.2)


def test_rhythm_in_a_later_component():
    rhythm = series(*wandering(10), [1, 0.3, 0.1])
    noise = 1.5 * np.random.default_rng(0).normal(size=len(rhythm))
    parts = activity(noise, rhythm).data.swapaxes(1, 2)
    region = ROIActivity(np.pad(parts, [(0, 0), (0, 0), (0, 1), (0, 0)]), SFREQ)
    assert verdict(region).n_harmonics == 3
    assert verdict(region, components="first").verdict == "none"
    pair = {"f_phase": [10], "f_amp": [10], "n_surrogates": 0}
    assert cross_frequency(region, band=(7, 14), **pair).data > 0.9
    assert cross_frequency(region, **pair).data < 0.3


def test_spikes_are_no_harmonics():
    spikes = 25.0 * (np.random.default_rng(0).random(len(TIMES)) < 0.7 / SFREQ)
    table = harmonic_test(
        activity(spikes, spikes + series(*wandering(10), [1])), random_state=0
    )
    assert list(table.verdict) == ["none", "ambiguous"]
    assert "no rhythm" in table.reason[0] and "transients" in table.reason[1]


def test_one_artefact_is_no_coupling():
    signal = series(*wandering(10), [1])
    signal[5000:5004] += 40
    assert verdict(activity(signal)).verdict == "none"


@pytest.mark.parametrize("segment", [None, 1.0, 2.0])
def test_leakage_into_delta_is_not_reported(segment):
    phase = wandering(10.4, 240, spread=0.2)[1]
    mu = activity(series(1, phase, [1, -0.35, 0.2, -0.05]), noise=1e-4)
    leaked = cross_frequency(mu, f_phase=[1], f_amp=range(5, 40), random_state=0)
    assert leaked.zscore.max() > 8  # what the test must not fall for
    assert verdict(mu, 0.5, 4, segment=segment).verdict == "none"


def test_true_delta_coupling_is_reported():
    size, phase = wandering(2.5, spread=0.1)
    row = verdict(activity(size * np.cos(phase) + modulated(phase, 41, 0.3)), 1, 4)
    assert row.verdict == "non-harmonic"
    assert row.f1 == pytest.approx(2.5, abs=0.1)


def test_noise_and_flat_regions_have_no_rhythm():
    data = np.cumsum(np.random.default_rng(0).normal(size=(1, 12, 12000)), axis=-1)
    data[:, 3] = 7.0
    with pytest.warns(RuntimeWarning, match="flat"):
        table = harmonic_test(ROIActivity(data, SFREQ), random_state=0)
    assert set(table.verdict) == {"none"} and table.f1.isna().all()
    assert table.reason[3] == "no rhythm: the signal is flat"


@settings(max_examples=4)
@given(st.integers(-15, 9), st.sampled_from([-1, 1]), st.floats(-50, 50))
def test_unit_polarity_and_offset_do_not_matter(exponent, sign, offset):
    plain = activity(series(*wandering(10, 60), [1, 0.3, 0.1]))
    other = ROIActivity((sign * plain.data + offset) * 10.0**exponent, SFREQ)
    tables = [harmonic_test(one, random_state=0) for one in (plain, other)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


def test_regions_and_threads_do_not_change_a_row():
    many = simulate_rhythm("C", n_signals=3, n_epochs=40, random_state=0)
    before = many.data.copy()
    table = harmonic_test(many, random_state=0, n_jobs=2)
    pd.testing.assert_series_equal(
        table.iloc[2], verdict(many.pick("2")), check_names=False
    )
    np.testing.assert_array_equal(many.data, before)


@pytest.mark.parametrize("sfreq, n_times", [(250, 187), (600.615, 1202), (128, 129)])
def test_epochs_of_any_length_and_rate(sfreq, n_times):
    signal = series(*wandering(10.3, sfreq=sfreq), [1, 0.3, 0.1])
    data = activity(signal, sfreq=sfreq).data.ravel()
    epochs = data[: len(data) // n_times * n_times].reshape(-1, 1, n_times)
    row = verdict(ROIActivity(epochs, sfreq), alpha=1e-4)
    assert (row.verdict, row.n_harmonics) == ("harmonic", 3)
    assert row.f1 == pytest.approx(10.3, abs=0.15)


def test_harmonic_on_line_noise():
    signal = series(*wandering(12.5), [1, 0.3, 0.2, 0.1])
    noisy = activity(signal + 0.3 * np.cos(2 * np.pi * 50.02 * TIMES), signal)
    with pytest.warns(RuntimeWarning, match=r"line noise at 50 Hz.* in 0 \(harmonic 4"):
        table = harmonic_test(noisy, random_state=0)
    assert list(table.n_harmonics) == [3, 4]
    assert "harmonic 4 falls on line noise" in table.reason[0]
    assert verdict(noisy, line_freq=None).n_harmonics == 4
    with pytest.warns(RuntimeWarning, match="line noise at 25 Hz"):
        assert verdict(noisy, line_freq=25).n_harmonics == 1


def test_low_pass_is_named_whether_recorded_or_not():
    rhythm = activity(series(*wandering(10), [1, 0.3, 0.2, 0.1, 0.1]))
    data = mne.filter.filter_data(rhythm.data[0], SFREQ, None, 32, verbose="error")
    filtered = ROIActivity(data, SFREQ)
    with pytest.warns(RuntimeWarning, match="seems a low-pass near 3"):
        assert verdict(filtered).n_harmonics == 3
    filtered.settings["recording"] = {"lowpass": 32.0}
    with pytest.warns(RuntimeWarning, match="recording's low-pass at 32 Hz"):
        assert verdict(filtered).n_harmonics == 3
    filtered.settings["recording"] = {"lowpass": 13.0}
    with pytest.raises(ValueError, match="Harmonic 2 .* low-pass at 13 Hz"):
        verdict(filtered)


def test_sampling_rate_is_named():
    slow = scipy.signal.decimate(series(*wandering(10), [1, 0.3, 0.2]), 4)
    with pytest.warns(RuntimeWarning, match="Nyquist frequency, 25 Hz"):
        assert verdict(activity(slow, sfreq=50, noise=0.1)).n_harmonics == 2
    with pytest.raises(ValueError, match="Harmonic 2 .* Nyquist"):
        verdict(activity(slow, sfreq=50), 13, 20)


def test_short_data():
    with pytest.raises(ValueError, match="too short for the surrogates.* 19 s"):
        verdict(activity(series(*wandering(10, 18), [1, 0.3])))
    with pytest.warns(RuntimeWarning, match="Only 59 windows"):
        table = harmonic_test(activity(series(*wandering(10, 30), [1, 0.4])))
    assert table.attrs["n_surrogates"] == 52


@pytest.mark.parametrize(
    "options, message",
    [
        ({"fmin": 14, "fmax": 7}, "must lie below fmax"),
        ({"fmin": 0}, "fmin must be above 0"),
        ({"fmin": 0.5, "fmax": 1, "window": 1}, "cannot tell a rhythm below 2 Hz"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"n_surrogates": 5}, "at least 20"),
        ({"segment": 500}, "longer than the unbroken data"),
        ({"window": 0.01}, "at least 16"),
        ({"segment": 1, "window": 1}, "Pass only segment"),
        ({"line_freq": "50"}, "line_freq"),
        ({"atlas": "aparc"}, "already fitted"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        harmonic_test(activity(np.zeros(len(TIMES))), **options)


def test_real_eeg_has_alpha_harmonics(eeglab_raw):
    regions = ["postcentral-lh", "lateraloccipital-lh"]
    table = harmonic_test(eeglab_raw, regions=regions, random_state=0)
    assert set(table.verdict) == {"harmonic"} and table.f1.between(8, 13).all()


def test_line_noise_is_no_rhythm():
    row = verdict(activity(np.cos(2 * np.pi * 50 * TIMES)), 30, 60)
    assert row.reason.startswith("no rhythm")
