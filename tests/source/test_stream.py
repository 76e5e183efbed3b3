"""A streamed recording must give what one that is copied whole gives."""

import tracemalloc

import mne
import numpy as np
import pytest
import small_head
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.measures.spectra import fourier_coeffs, hann
from mne_roicouple.source import recording, stream

ALPHA = {"bands": {"alpha": (8, 13)}}
REGIONS = list(range(0, 68, 8))


@pytest.fixture
def always_stream(monkeypatch):
    def switch_on():
        monkeypatch.setattr(recording, "_MOST_LOADED", 0)
        monkeypatch.setattr(stream, "BLOCK", 2**15)

    return switch_on


def make_raw():
    """Return a recording with large offsets, a BAD span, a dropout and an artefact."""
    clean = small_head.raw(140)
    data = clean.get_data()
    data[:, 9000:9200] *= 30
    data += np.linspace(-0.02, 0.02, len(data))[:, None]
    data[:, 5000:5150] = data[:, 5000:5001]
    raw = mne.io.RawArray(data, clean.info, first_samp=77)
    return raw.set_annotations(mne.Annotations([21.3], [1.1], ["BAD_move"]))


def connect(inst, method, **options):
    options = {"forward": small_head.forward(), "regions": REGIONS} | options
    return inst.roi_connect(method, **options)


def assert_same(found, expected):
    assert_allclose(found.get_data(), expected.get_data(), rtol=1e-6, atol=1e-9)
    ours, theirs = mrc.read_settings(found), mrc.read_settings(expected)
    assert ours["notes"] == theirs["notes"]
    share = theirs["activity"]["recording"]["artefact_share"]
    assert ours["activity"]["recording"]["artefact_share"] == pytest.approx(share)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("mim", {}),
        ("mim", {"duration": 3.0, "detrend": "linear", "mode": "multitaper"}),
        ("mim", {"recipe": "tuned"}),
        ("mim", {"n_components": 0.9}),
        ("mim", {"inverse": "dics", "dics_band": (8, 13)}),
        ("mim", {"tmin": 0.5, "snippet": 40}),
        ("mim", {"window": 1.0}),
        ("mim", {"remove_evoked": True}),
        ("mim_debiased", {}),
        ("trgc", {}),
        ("wpli", {"indices": ([0], [3]), "jackknife": True}),
        ("wpli", {"aggregate": "mean"}),
        ("aec", {}),
    ],
)
def test_measures_of_a_stream(always_stream, method, options):
    raw = make_raw()
    before = raw.get_data()
    expected = connect(raw, method, **ALPHA, **options)
    always_stream()
    assert_same(connect(raw, method, n_jobs=2, **ALPHA, **options), expected)
    assert np.array_equal(raw.get_data(), before)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", ["raw.fif", "raw.fif.gz", "epochs", "lazy epochs"])
def test_inputs_with_a_flat_channel(always_stream, tmp_path, kind):
    inst = make_raw().apply_function(lambda x: 0 * x + 1e-3, picks=[5])
    if "epochs" in kind:
        events = mne.make_fixed_length_events(inst, duration=1.5)
        inst = mne.Epochs(inst, events, tmax=2, preload=kind == "epochs")
    else:
        inst.save(tmp_path / kind, fmt="double")
        inst = mne.io.read_raw(tmp_path / kind)
    head = {"forward": small_head.forward(), "weight_norm": "roiconnect"}
    expected = connect(inst, "mim", **ALPHA)
    expected_power = mrc.roi_power(inst, relative=True, **head)
    always_stream()
    assert_same(connect(inst, "mim", n_jobs=2, **ALPHA), expected)
    power = mrc.roi_power(inst, relative=True, **head)
    assert_allclose(power.data, expected_power.data, rtol=1e-5)
    assert inst.preload == (kind == "epochs")


def test_missing_values_are_refused(always_stream):
    raw = small_head.raw()
    raw[3, 10] = raw[7, 4000] = np.nan
    always_stream()
    with pytest.raises(ValueError, match="NaN or infinite values in .* F3, C3"):
        connect(raw, "mim")


def test_an_activity_does_not_follow_later_changes_of_its_recording(always_stream):
    always_stream()
    raw = small_head.raw()
    activity = raw.roi_activity(small_head.forward())
    raw.apply_function(lambda x: 0 * x)
    assert activity.data.any(axis=-1).all()
    assert activity.sensors.any(axis=-1).all()


def test_a_band_of_a_long_recording_needs_no_copy_of_it(always_stream):
    always_stream()
    data = small_head.sensor_data(small_head.forward(), 600_000)
    raw = mne.io.RawArray(data, small_head.eeg_info(sfreq=1000.0))
    tracemalloc.start()
    connect(raw, "mim", regions=None, **ALPHA)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 2


def slices(length):
    return st.builds(
        slice, st.integers(0, length // 2), st.integers(length - 1, length)
    )


@given(
    st.integers(0, 99),
    st.lists(st.integers(0, 5), min_size=1, max_size=4).map(np.array) | slices(6),
    slices(4),
    slices(32),
)
def test_selecting_commutes_with_filtering(seed, epochs, regions, samples):
    rng = np.random.default_rng(seed)
    sensors = rng.standard_normal((6, 9, 32))
    weights = rng.standard_normal((4, 2, 9))
    covs = np.array([np.cov(epoch, bias=True) for epoch in sensors])
    lazy = stream.Stream(sensors.__getitem__, np.arange(6), 9, range(32), None, covs)
    lazy = stream.select(stream.mix(weights, lazy), epochs, regions, samples=samples)
    whole = np.einsum("rkc,ect->erkt", weights, sensors)[epochs][:, regions, :, samples]
    assert_allclose(stream.load(lazy), whole, atol=1e-12)
    assert_allclose(stream.variances(lazy), whole.var(axis=-1))
    window = hann(whole.shape[-1])
    bins = np.array([1, 4])
    assert_allclose(
        stream.transform(lazy, window, bins, detrend="linear"),
        fourier_coeffs(whole, window, bins, detrend="linear"),
        atol=1e-10,
    )
