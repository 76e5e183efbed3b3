import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import r2_score

from mne_roicouple.waveform import peak_regression

OPTIONS = {"n_permutations": 199, "random_state": 0}
F1 = np.random.default_rng(0).normal(10, 0.7, 12)
NOISE = np.random.default_rng(1).normal(0, 0.3, (12, 2))


def tables(f1, f2, region="r"):
    return [
        pd.DataFrame(
            {"region": region, "f1": a, "f2": b, "zscore": 9 - np.arange(len(b))}
        )
        for a, b in zip(f1, f2)
    ]


def test_harmonics_follow_the_rhythm():
    f2 = np.outer(F1, [1, 3]) + NOISE
    weaker = np.column_stack([f2, f2[:, 1] + 2])  # at the same multiple
    table = peak_regression(tables(F1, weaker), **OPTIONS).set_index("multiple")
    assert table.n.tolist() == [12, 0, 12, 0]
    assert_allclose(table.r2[3], r2_score(f2[:, 1], 3 * F1))
    assert table.pvalue[[1, 3]].tolist() == [0.005, 0.005]
    assert table.pvalue[[2, 4]].isna().all()


def test_error_rate_with_independent_carriers():
    rng = np.random.default_rng(2)
    regions = [f"r{k}" for k in range(200)]
    peaks = tables(rng.normal(10, 1, (12, 200)), rng.normal(20, 2, (12, 200)), regions)
    table = peak_regression(peaks, n_multiples=2, **OPTIONS).query("multiple == 2")
    assert 0.015 < (table.pvalue <= 0.05).mean() < 0.09


def test_leakage_lies_below_the_harmonics():
    slow = np.random.default_rng(3).uniform(0.5, 1.5, 12)
    peaks = tables(slow, np.outer(F1, [1, 2]) - slow[:, None] + NOISE / 10)
    table = peak_regression(peaks, tables(F1, F1[:, None]), n_multiples=2, **OPTIONS)
    assert (table.r2 > 0.99).all()
    assert (table.pvalue == 0.005).all()


def test_bad_input():
    peaks = tables(F1, F1[:, None])
    assert peak_regression([each[:0] for each in peaks]).empty
    with pytest.raises(TypeError, match="one table per subject"):
        peak_regression(peaks[0])
    with pytest.raises(TypeError, match=r"peaks\[2\]"):
        peak_regression([*peaks[:2], 3])
    with pytest.raises(ValueError, match="rhythms.*same subjects"):
        peak_regression(peaks, peaks[1:])
