import re

import numpy as np
import pytest
from viz_helpers import driven, foreign, result, symmetric

import mne_roicouple as mrc
from mne_roicouple.report.methods_text import methods_paragraph
from mne_roicouple.results.methods import METHODS


@pytest.fixture(scope="module")
def epochs():
    simulate = mrc.simulation.simulate_phase_coupling
    return simulate(channels=32, n_epochs=30, random_state=0).epochs


def assert_cited(text, references):
    """Every citation has its reference, and every reference is cited."""
    cited = re.findall(r"[(;] ?([^\s(;,]+)[^(;,]*, (\d{4}[ab]?)\)", text)
    listed = [
        re.match(r"(\S+).*? \((\d{4}[ab]?)\)", entry).groups() for entry in references
    ]
    assert sorted(set(cited)) == sorted(listed)


@pytest.mark.parametrize("method", METHODS)
def test_every_measure_is_named_with_its_reference(method):
    text, references = methods_paragraph(
        driven(), [result(symmetric(3), method=method)]
    )
    assert METHODS[method].paper[-5:-1].rstrip("b") in text and "We computed" in text
    assert_cited(text, references)


@pytest.mark.parametrize(
    ("options", "present", "absent"),
    [
        (
            {},
            [
                "32 EEG channels (average reference, rank 31)",
                "Van Veen",
                "first 3 princ",
            ],
            ["eLORETA"],
        ),
        (
            {"inverse": "eloreta", "reg": 0.1, "aggregate": "mean"},
            ["eLORETA", "regularization of 0.1", "the mean of its sources"],
            ["Van Veen", "principal", "weights"],
        ),
        (
            {"weight_norm": None, "n_components": 0.9, "merge": "lobes"},
            ["unit gain", "90% of its variance", "12 regions based on the Desikan"],
            ["noise-gain"],
        ),
    ],
)
def test_the_sources_are_described_as_they_were_made(epochs, options, present, absent):
    text, references = methods_paragraph(epochs.roi_activity(**options))
    assert all(part in text for part in present), text
    assert not any(part in text for part in absent)
    assert_cited(text, references)


def test_a_result_of_other_sources_says_so(epochs):
    regions = ["cuneus-lh", "cuneus-rh"]
    other = epochs.roi_connect("wpli", fmin=8, fmax=9, regions=regions, reg=0.2)
    text, _ = methods_paragraph(epochs.roi_activity(regions=regions), [other])
    assert re.search(r"0\.05.*weighted phase lag.*For this, sources .* of 0\.2", text)


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("trgc", {"gc_n_lags": 7}, "model of order 7 over 0 to 50 Hz"),
        ("mim", {"bands": {"mu": (9, 11)}}, "averaged within mu (9–11 Hz)"),
        ("mim", {"fmin": 5, "faverage": True}, "averaged over 5–49 Hz"),
        ("mim", {"mode": "multitaper", "mt_bandwidth": 4}, "3 Slepian tapers"),
        ("mim", {"detrend": "linear"}, "linearly detrended 1-s epochs"),
        ("mim", {"tmin": 0.5}, "the time from 0.5 to 0.99 s"),
        ("mim", {"remove_evoked": True}, "evoked response"),
        ("aec", {"freqs": [30], "n_cycles": 4}, "Morlet wavelets of 4 cycles"),
    ],
)
def test_the_settings_of_a_measure_are_told(method, options, expected):
    activity = driven()
    assert (
        expected
        in methods_paragraph(activity, [activity.roi_connect(method, **options)])[0]
    )


def test_preparation_selection_and_tests_are_told():
    activity = driven()
    activity.settings["preparation"] = {
        "highpass": 1.0, "notch": [50.0], "reject": {"eeg": 150e-6}, "n_rejected": 4,
    }  # fmt: skip
    test = mrc.stats.surrogate_test(
        activity[:32],
        "mim",
        fmin=8,
        fmax=9,
        n_surrogates=199,
        correction="fdr",
        random_state=0,
    )
    text, references = methods_paragraph(activity, [test, foreign(np.eye(3), "coh")])
    for part in (
        "high-pass filtered at 1 Hz and notch filtered at 50 Hz",
        "150 µV from peak to peak were rejected (n = 4)",
        "This used 32 epochs.",
        "against 199 surrogates by time reversal",
        "at 0.05 (6 tests)",
        "'coh' was computed separately",
    ):
        assert part in text
    assert_cited(text, references)


def test_an_alignment_is_told(epochs):
    activity = mrc.align_channels(epochs, 0.002).roi_activity(merge="lobes")
    assert "sampling skew of 2 ms" in methods_paragraph(activity)[0]
