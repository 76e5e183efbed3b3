import inspect
from dataclasses import fields

import numpy as np
import pytest
from recipes import dense, mixed_noise

import mne_roicouple as mrc
from mne_roicouple.connect import pac_plan, prepare
from mne_roicouple.connect.options import (
    ConnectKeywords,
    Selection,
    SpectralOptions,
    Splitting,
)
from mne_roicouple.connect.spectral import connect_each
from mne_roicouple.source import stream
from mne_roicouple.source.options import FilterKeywords

PAC = {"f_phase": 4, "f_amp": 20}


def test_signature_records_and_keywords_hold_the_same_options():
    signature = {
        name: parameter.default
        for name, parameter in inspect.signature(mrc.roi_connect).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    records = {
        field.name: field.default
        for record in (Selection, Splitting, SpectralOptions)
        for field in fields(record)
    }
    del records["given"]
    assert signature == records | {"n_jobs": None, "verbose": None}
    typed = ConnectKeywords.__optional_keys__ - FilterKeywords.__optional_keys__
    # The functions that pass options on test or rank one value per edge, not per epoch.
    assert typed == set(records) - {"jackknife"}


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (mrc.stats.surrogate_test, {"n_permutations": 8}, "Pass n_surrogates= instead"),
        (
            mrc.stats.compare_conditions,
            {"conditions": ([0], [1]), "n_surrogates": 8},
            "Pass n_permutations= instead",
        ),
        (mrc.stats.surrogate_test, {"cwt_freqs": [8]}, "Pass freqs= instead"),
        (mrc.time_delay, {"n_surrogates": 8}, "Pass n_bootstraps= instead"),
        (mrc.roi_connect, {"faverag": True}, "Did you mean faverage=.*own.* fmin"),
        (
            mrc.pac_asb,
            PAC | {"cwt_freqs": [8]},
            r"pac_asb\(\). Its own options are anti",
        ),
    ],
)
def test_unknown_arguments_get_the_functions_own_options(function, options, message):
    with pytest.raises(TypeError, match=message):
        function(mixed_noise(0), **options)


def count_calls(monkeypatch, module, name):
    calls = []
    original = getattr(module, name)

    def counted(*args, **kwargs):
        calls.append(args)
        return original(*args, **kwargs)

    monkeypatch.setattr(module, name, counted)
    return calls


@pytest.mark.parametrize(
    ("method", "options", "module"), [("mim", {}, stream), ("pac_asb", PAC, pac_plan)]
)
def test_a_test_prepares_and_transforms_once(monkeypatch, method, options, module):
    preparations = count_calls(monkeypatch, prepare, "prepare_signals")
    transforms = count_calls(monkeypatch, module, "fourier_coeffs")
    activity = mixed_noise(0, n_epochs=60)
    mrc.stats.surrogate_test(activity, method, n_surrogates=19, **options)
    assert (len(preparations), len(transforms)) == (1, 1)
    halves = (slice(0, None, 2), slice(1, None, 2))
    mrc.stats.compare_conditions(activity, halves, method, n_permutations=19, **options)
    assert (len(preparations), len(transforms)) == (2, 2)


def test_methods_share_a_transform_only_where_it_is_the_same(monkeypatch):
    activity = mixed_noise(0)
    asked = [
        ("mim", {"fmin": 8, "fmax": 13}),
        ("coh", {"fmin": 20}),
        ("mim", {"detrend": "linear"}),
        ("coh", {"mode": "multitaper"}),
    ]
    alone = [activity.roi_connect(name, **options) for name, options in asked]
    transforms = count_calls(monkeypatch, stream, "fourier_coeffs")
    requests = [(name, SpectralOptions(**options)) for name, options in asked]
    together = connect_each(activity, requests, Selection(), Splitting())
    assert len(transforms) == 3
    for found, wanted in zip(together, alone):
        np.testing.assert_allclose(dense(found), dense(wanted), atol=1e-12)
