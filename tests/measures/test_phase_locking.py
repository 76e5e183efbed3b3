"""The phase measures, against mne-connectivity and closed forms."""

import mne
import mne_connectivity
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_roicouple as mrc
from mne_roicouple.measures import coherence, symmetric_envelope
from mne_roicouple.measures.pairs import all_pairs
from mne_roicouple.report.sections import title_of
from mne_roicouple.results.view import make_view

PAIRS = ([0, 2, 1], [1, 0, 2])
ALPHA = {"alpha": (8, 13)}
MULTITAPER = {"mode": "multitaper", "mt_bandwidth": 4.0}


def signals(seed=0, n_epochs=40):
    """Three regions; the second repeats the first after 20 ms."""
    data = np.random.default_rng(seed).normal(size=(n_epochs, 3, 100))
    data[:, 1, 2:] += data[:, 0, :-2]
    return data - data.mean(axis=-1, keepdims=True)


def with_mnes_window(data):
    """Return data whose Hann window without zeros gives MNE's, which has them."""
    return data * np.hanning(100) / np.hanning(102)[1:-1]


@pytest.mark.parametrize("options", [{"mode": "fourier"}, MULTITAPER])
def test_values_are_mne_connectivitys(options):
    data = signals()
    methods = ["plv", "ciplv", "ppc", "pli", "dpli"]
    shared = {"indices": PAIRS, "fmin": 6, "fmax": 20, **options}
    theirs = mne_connectivity.spectral_connectivity_epochs(
        data, method=methods, sfreq=100, **shared
    )
    # Its bands leave out their edges.
    theirs.append(
        mne_connectivity.phase_slope_index(
            data, sfreq=100, **shared | {"fmin": 5.5, "fmax": 20.5}
        )
    )
    if options["mode"] == "fourier":
        data = with_mnes_window(data)
    ours = mrc.ROIActivity(data, 100).roi_connect([*methods, "psi"], **shared)
    for con, expected in zip(ours, theirs):
        assert_allclose(con.get_data(), expected.get_data(), atol=1e-9)
    assert ours[-1].get_data()[0, 0] > 0.3


@given(st.integers(0, 100))
def test_lagged_coherence_ignores_mixing(seed):
    rng = np.random.default_rng(seed)
    coeffs = rng.normal(size=(2, 30, 2)).view(complex)[..., 0]
    mixed = (np.eye(2) + rng.uniform(-0.8, 0.8, (2, 2)) * (1 - np.eye(2))) @ coeffs
    cross = coeffs @ coeffs.conj().T
    expected = 1 - np.linalg.det(cross).real / np.linalg.det(cross.real)
    found = coherence.lagged_coh(mixed[None, :, None, :, None], all_pairs(2))
    assert_allclose(found.item(), expected, atol=1e-10)


@pytest.mark.parametrize("method", ["ciplv", "pli", "lagged_coh"])
def test_copies_of_one_signal_have_no_lag(method):
    data = signals()
    data[:, 2] = -3 * data[:, 0]
    with pytest.warns(RuntimeWarning, match="no phase lag at all"):
        con = mrc.ROIActivity(data, 100).roi_connect(method, bands=ALPHA)
    assert np.isnan(con.get_data("dense")[0, 2, 0])


def test_dpli_is_centred_on_one_half_everywhere():
    activities = [mrc.ROIActivity(signals(seed), 100) for seed in range(8)]
    cons = [each.roi_connect("dpli", bands=ALPHA) for each in activities]
    dense = np.array([con.get_data("dense")[..., 0] for con in cons])
    assert_allclose(dense + dense.mT, 1)
    view = make_view(cons[0])
    assert view.method.label == "dPLI − 0.5"
    assert_allclose(view.matrix[1, 0], dense[0, 1, 0] - 0.5)
    change = mrc.difference(cons[0], cons[1])
    assert_allclose(make_view(change).matrix[0, 1], dense[0, 0, 1] - dense[1, 0, 1])
    with pytest.warns(RuntimeWarning, match="polarity"):
        mean = mrc.average(cons)
        group = mrc.stats.compare(cons, alpha=0.001)
    assert_allclose(mean.get_data("dense")[..., 0], dense.mean(axis=0))
    assert group.significant[..., 0].sum(axis=0).tolist() == [1, 1, 0]
    test = mrc.stats.surrogate_test(activities[0], "dpli", bands=ALPHA, n_surrogates=19)
    assert_allclose(test.statistic.get_data("dense")[1, 0, 0], dense[0, 1, 0])
    assert_allclose(test.to_data_frame()["statistic"][0], dense[0, 0, 1])


def test_psi_has_one_value_per_band_and_ignores_polarity():
    data = signals()
    bands = {"low": (5, 12), "high": (10, 20)}
    both = mrc.ROIActivity(data, 100).roi_connect("psi", bands=bands)
    data[:, 1] *= -1
    one = mrc.ROIActivity(data, 100).roi_connect("psi", fmin=10, fmax=20)
    assert_allclose(one.get_data("dense"), both.get_data("dense")[..., 1:])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs one"),
        ({"fmin": 8}, "needs one"),
        ({"fmin": 10, "fmax": 10.5}, "two frequency bins"),
        ({"bands": ALPHA, "mode": "cwt_morlet"}, "each Fourier bin"),
    ],
)
def test_psi_needs_a_band(options, cause):
    with pytest.raises(ValueError, match=cause):
        mrc.ROIActivity(signals(), 100).roi_connect("psi", **options)


@pytest.mark.parametrize(
    "method", ["plv", "ciplv", "ppc", "pli", "dpli", "lagged_coh", "psi"]
)
def test_surrogates_find_the_planted_edge(method):
    activity = mrc.ROIActivity(signals(n_epochs=100), 100)
    test = mrc.stats.surrogate_test(
        activity,
        method,
        fmin=6,
        fmax=20,
        faverage=True,
        n_surrogates=99,
        alpha=0.01,
        random_state=0,
    )
    found = test.to_data_frame(significant=True)
    assert found[["seed", "target"]].to_numpy().tolist() == [["0", "1"]]


def test_the_two_measures_named_ppc_keep_their_labels():
    activity = mrc.ROIActivity(signals(), 100)
    assert title_of(activity.roi_connect("ppc", bands=ALPHA)) == "PPC"
    comod = mrc.Comodulogram(
        data=np.ones((1, 1, 1)),
        names=["a"],
        f_phase=np.array([10.0]),
        f_amp=np.array([20.0]),
        method="ppc",
        indices=np.zeros((2, 1), int),
        settings={},
    )
    assert title_of(comod) == "Comodulogram, Phase coupling"
    assert title_of(comod.to_connectivity()) == "Phase coupling"


def test_symmetric_aec_is_mne_connectivitys():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(4, 3000)) * (1 + rng.random(3000))
    mixed = (np.eye(4) + 0.3 * rng.normal(size=(4, 4))) @ sources
    narrow = mne.filter.filter_data(mixed, 100, 8, 30)
    theirs = mne_connectivity.envelope_correlation(
        mne_connectivity.symmetric_orth(narrow[None], tol=1e-12, n_iter=500),
        orthogonalize=False,
    )
    coeffs = scipy.signal.hilbert(narrow)[None, :, None, :, None]
    pairs = all_pairs(4)
    ours = symmetric_envelope.aec_symmetric(coeffs, pairs)[:, 0]
    assert_allclose(ours, theirs.get_data("dense")[0, *pairs, 0], atol=1e-4)


def test_symmetric_aec_is_tested_and_refuses_dependent_regions():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(1, 3, 8000))
    data[:, :2] *= np.exp(np.repeat(rng.normal(size=80), 100) / 2)
    activity = mrc.ROIActivity(data, 100)
    test = mrc.stats.surrogate_test(
        activity, "aec_symmetric", freqs=[16], n_surrogates=99, random_state=0
    )
    assert test.significant[..., 0].sum(axis=0).tolist() == [1, 1, 0]
    with pytest.raises(ValueError, match="depends on all regions"):
        activity.roi_connect("aec_symmetric", freqs=[16], indices=([0], [1]))
    data[:, 2] = data[:, 0] + data[:, 1]
    with pytest.raises(ValueError, match="3 regions have rank 2"):
        mrc.ROIActivity(data, 100).roi_connect("aec_symmetric", freqs=[16])
