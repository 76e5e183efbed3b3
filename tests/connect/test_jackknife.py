import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recipes import mixed_noise

import mne_roicouple as mrc
from mne_roicouple.measures.jackknife import WITHOUT_EACH_EPOCH

BANDS = {"bands": {"low": (8, 13), "high": (12, 20)}}
TAPERS = {"mode": "multitaper", "mt_bandwidth": 4, "duration": 1}


def by_hand(activity, method, epoch, **options):
    n = len(activity)
    others = activity[np.arange(n) != epoch]
    whole, rest = (x.roi_connect(method, **options) for x in (activity, others))
    return n * whole.get_data("raveled") - (n - 1) * rest.get_data("raveled")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, BANDS) for method in WITHOUT_EACH_EPOCH),
        *(
            (method, BANDS | TAPERS)
            for method in ("mim", "csd", "ppc", "wpli2_debiased")
        ),
        ("mim", {"freqs": [16], "mode": "cwt_morlet"}),
        ("aec", {"freqs": [16]}),
        ("gc", {"gc_n_lags": 3, "indices": ([2, 0], [0, 1])} | BANDS),
        ("wpli", {"components": "all", "window": 1} | BANDS),
    ],
)
def test_pseudo_values_are_those_of_leaving_epochs_out(method, options):
    activity = mixed_noise(0, n_epochs=32, n_components=3, n_times=128)
    con = activity.roi_connect(method, jackknife=True, **options)
    assert con.is_epoched
    expected = by_hand(activity, method, 5, **options)
    assert_allclose(con.get_data("raveled")[5], expected, atol=1e-8)


def test_trials_keep_their_reaction_times_past_a_dropout(tmp_path):
    rng = np.random.default_rng(0)
    times = rng.uniform(size=120)
    data = rng.normal(size=(120, 3, 100))
    data[:, 1, 2:] += 2 * times[:, None] * data[:, 0, :-2]
    data[7] = 0
    events = np.c_[1000 * np.arange(120), np.zeros(120), 1 + np.arange(120) % 2]
    metadata = pd.DataFrame({"rt": times, "trial": np.arange(120)})
    activity = mrc.ROIActivity(data, 100, events=events, metadata=metadata)
    with pytest.warns(RuntimeWarning):
        con = activity.roi_connect(
            "mim", fmin=8, fmax=18, faverage=True, jackknife=True
        )
    con.save(tmp_path / "con.h5")
    con = mrc.read_result(tmp_path / "con.h5")
    assert type(con) is mne_connectivity.EpochSpectralConnectivity
    kept = np.delete(np.arange(120), 7)
    assert_array_equal(con.events, events[kept])
    assert_array_equal(con.metadata["trial"], kept)
    assert_array_equal(mrc.to_data_frame(con)["epoch"].unique(), kept)

    options = {"n_permutations": 199, "random_state": 0}
    tests = [
        mrc.stats.correlate(con, "rt", covariates=["trial"], **options),
        mrc.stats.correlate(con, times, covariates=np.arange(120), **options),
        mrc.stats.correlate(con, times[kept], covariates=kept, **options),
    ]
    for test in tests:
        assert_allclose(test.columns["statistic"], tests[0].columns["statistic"])
        assert test.significant[..., 0].sum(axis=0).tolist() == [1, 1, 0]
        assert test.columns["statistic"][0] > 0.3


def test_real_epochs_keep_their_events(eeglab_epochs):
    con = eeglab_epochs.roi_connect(merge="lobes", jackknife=True, **BANDS)
    assert_array_equal(con.events, eeglab_epochs.events)


def test_snippets_are_refused():
    with pytest.raises(ValueError, match="snippet"):
        mixed_noise(0).roi_connect(jackknife=True, snippet=10)
