from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from waveform.rhythms import waveforms

from mne_roicouple import read_result
from mne_roicouple.waveform import (
    align_polarity,
    manova,
    mean_waveform,
    phase_uniformity,
    stability,
)
from mne_roicouple.waveform.differences import paired_f, repeated_f

AMPLITUDES, PHASES = np.array([0.3, 0.15, 0.08]), np.array([2.9, -1.0, 0.5])


def cohort(seed, n=16, n_rois=3, spread=0.2, shift=0.0, missing=0.0):
    """Draw subjects of random polarity; ``shift`` turns region 0's third harmonic."""
    rng, subjects = np.random.default_rng(seed), []
    for _ in range(n):
        amplitudes = AMPLITUDES * rng.lognormal(0, 0.15, (n_rois, 3))
        phases = PHASES + spread * rng.normal(size=(n_rois, 3))
        phases[0, 1] += shift
        phases[:, [0, 2]] += np.pi * rng.integers(2, size=(n_rois, 1))
        gone = np.cumsum(rng.random((n_rois, 3)) < missing, axis=1) > 0
        amplitudes[gone] = phases[gone] = np.nan
        f1 = rng.normal(10) + 0.2 * rng.normal(size=n_rois)
        subjects.append(waveforms(amplitudes, phases, f1))
    return subjects


@given(st.integers(0, 99))
def test_alignment_removes_polarity(seed):
    subjects = cohort(seed, 6)
    aligned = align_polarity(subjects)
    second = np.exp(1j * np.array([one.phases[:, 1] for one in aligned]))
    assert abs(second.mean()) > 0.9
    for other in (
        align_polarity([s.flip("1") for s in subjects]),
        align_polarity(aligned),
    ):
        for a, b in zip(aligned, other):
            assert_allclose(a.reconstruct(), b.reconstruct(), atol=1e-9)


def test_mean_waveform():
    mean = mean_waveform(cohort(0, 30, missing=0.05), random_state=0)
    mean = mean if mean.phases[0, 3] > 0 else mean.flip()
    assert_allclose(mean.amplitudes[:, 1:], [AMPLITUDES] * 3, rtol=0.1)
    assert_allclose(mean.phases[:, 1:], [PHASES] * 3, atol=0.15)
    assert_array_equal(mean.n_harmonics, 4)


def test_mean_leaves_out_rare_and_random_harmonics():
    rng, subjects = np.random.default_rng(0), cohort(0, 20)
    for k, one in enumerate(subjects):
        one.phases[0, 3] = rng.uniform(-np.pi, np.pi)
        if k > 5:
            one.amplitudes[1, 2:] = one.phases[1, 2:] = np.nan
            one.f1[2] = one.amplitudes[2] = one.phases[2] = np.nan
    mean = mean_waveform(subjects, random_state=0)
    assert_array_equal(mean.n_harmonics, [3, 2, 0])
    assert "share no phase of harmonic 4" in mean.reasons[0]
    assert np.isnan(mean.f1[2]) and "fewer than 10" in mean.reasons[2]
    assert_array_equal(
        mean_waveform(subjects, alpha=None, min_subjects=2).n_harmonics, 4
    )


def test_mean_of_few_subjects_warns():
    with pytest.warns(RuntimeWarning, match="alpha=None"):
        assert_array_equal(mean_waveform(cohort(0, 2)).n_harmonics, 1)


def test_regions_match_by_name_and_widths_may_differ():
    subjects = cohort(0, 8)
    mixed = [subjects[0], *(one.pick(["2", "0", "1"]) for one in subjects[1:])]
    a, b = (mean_waveform(s, random_state=0).to_data_frame() for s in (subjects, mixed))
    pd.testing.assert_frame_equal(a, b)
    narrow = waveforms([[0.3]] * 3, [[2.9]] * 3)
    assert mean_waveform([narrow, *subjects], alpha=None).amplitudes.shape == (3, 4)


@pytest.mark.parametrize("kind", ["harmonic", "bicoherence"])
def test_shared_phases_are_found_whatever_the_polarity(kind):
    table = phase_uniformity(cohort(0), kind=kind, random_state=0)
    assert (table.pvalue_corrected < 0.01).all() and (table.n == 16).all()


def test_alignment_does_not_make_random_phases_significant():
    aligned = align_polarity(cohort(0, 40, 20, spread=50))
    axial, plain = (
        phase_uniformity(aligned, axial=flag, random_state=0).query("harmonic == 2")
        for flag in (True, False)
    )
    assert (axial.pvalue < 0.05).mean() <= 0.15
    assert (plain.pvalue < 0.05).mean() > 0.9
    rayleigh = np.exp(-40 * axial.vector_length**2)
    assert_allclose(axial.pvalue, rayleigh, atol=0.06)


def test_stability():
    rng, first = np.random.default_rng(1), cohort(0, spread=0.6)
    again = [replace(one.flip(), f1=one.f1 + 0.3 * rng.normal(size=3)) for one in first]
    table = stability(first, again, random_state=0).query("parameter != 'coupling'")
    assert (table.pvalue_corrected < 0.01).all()
    assert_allclose(table.query("parameter == 'phase'").r, 1)
    f1 = [[one.f1[0] for one in session] for session in (first, again)]
    assert table.r.iloc[0] == pytest.approx(scipy.stats.spearmanr(*f1)[0])
    others = stability(first, cohort(1, spread=0.6, missing=0.1), random_state=0)
    assert (others.pvalue.dropna() < 0.05).mean() < 0.2


def test_f_is_that_of_a_repeated_measures_anova():
    anova = pytest.importorskip("statsmodels.stats.anova")
    values = np.random.default_rng(0).normal(size=(7, 4, 1))
    subject, level = np.indices((7, 4)).reshape(2, -1)
    frame = pd.DataFrame({"y": values.ravel(), "s": subject, "level": level})
    expected = anova.AnovaRM(frame, "y", "s", ["level"]).fit().anova_table["F Value"]
    found = repeated_f(values, np.tile(np.arange(4), (7, 1, 1)))
    assert found.item() == pytest.approx(expected.item())


@given(st.integers(0, 99), st.floats(0, 6))
def test_circular_f(seed, turn):
    phases = np.exp(1j * np.random.default_rng(seed).normal(size=(9, 2, 1)))
    phases[0, 0] = np.nan
    a, b = phases[1:, 0, 0], phases[1:, 1, 0]

    def squares(z):
        return np.sum(abs(z) ** 2) - abs(z.sum()) ** 2 / z.size

    effect = 8 * squares(np.array([a.mean(), b.mean()]))
    error = squares(np.r_[a, b]) - effect - 2 * squares((a + b) / 2)
    turned = phases * np.exp(1j * turn)
    general = repeated_f(turned, np.tile([0, 1], (9, 1, 1)))
    paired = paired_f(turned[:, 0] - turned[:, 1], np.ones((1, 9)))
    assert_allclose([general.item(), paired.item()], effect / (error / 7))


def test_manova_names_the_difference():
    test = manova(cohort(0, 30, shift=0.6, missing=0.05), random_state=0)
    assert test.pvalue < 0.05 and len(test.parameters) == 7
    assert list(test.parameters.query("pvalue_corrected < 0.05").parameter) == [
        "phase_3"
    ]
    found = test.contrast_parameters.query("pvalue_corrected < 0.05")
    assert found[["region", "other", "parameter"]].values.tolist() == [
        ["0", "1", "phase_3"],
        ["0", "2", "phase_3"],
    ]
    assert_allclose(found.difference, 0.6, atol=0.15)
    assert test.contrasts.pvalue.idxmax() == 2


def test_manova_between_conditions_and_groups_of_regions():
    a, b = cohort(0, shift=1.5), cohort(1)
    test = manova(a, b, n_permutations=999, random_state=0)
    assert test.contrasts.pvalue.idxmin() == 0
    assert test.parameters.set_index("parameter").pvalue.idxmin() == "phase_3"
    sessions = list(zip(a, cohort(2, shift=1.5)))
    groups = {"one": ["0"], "rest": ["1", "2"]}
    test = manova(sessions, regions=groups, features="symmetry", random_state=0)
    assert list(test.parameters.parameter) == ["f1", "peak_trough", "rise_decay"]
    assert test.pvalue < 0.01 and len(test.contrasts) == 1


def test_manova_holds_its_level():
    pvalues = [
        manova(
            cohort(k, 10, spread=1, missing=0.1), n_permutations=99, random_state=k
        ).pvalue
        for k in range(60)
    ]
    assert scipy.stats.kstest(pvalues, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda s: manova(s[0]), TypeError, "one Waveforms per subject"),
        (lambda s: manova(s[:2]), ValueError, "at least 3"),
        (lambda s: manova(s, s[1:]), ValueError, "same subjects"),
        (lambda s: manova(s, regions=["0"]), ValueError, "One region"),
        (lambda s: stability(s, s[1:]), ValueError, "same subjects"),
        (lambda s: mean_waveform([*s, s[0].pick("0")]), ValueError, "1, 2 in only"),
        (lambda s: align_polarity([*s, 1]), TypeError, "fit_waveform"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(cohort(0, 8))


def test_manova_is_saved_and_drawn(tmp_path):
    rng = np.random.default_rng(0)
    amplitudes = 0.2 + 0.01 * rng.normal(size=(10, 3, 1))
    amplitudes[:, 2] += 0.2
    subjects = [waveforms(row, 0.1 * rng.normal(size=(3, 1))) for row in amplitudes]
    test = manova(subjects, n_harmonics=2, random_state=0)
    test.save(tmp_path / "test.h5")
    read = read_result(tmp_path / "test.h5")
    assert_frame_equal(read.to_data_frame(), test.contrast_parameters)
    axes = read.plot(show=False).axes[0]
    rows = [label.get_text() for label in axes.get_yticklabels()]
    columns = [label.get_text() for label in axes.get_xticklabels()]
    marked = {
        (rows[int(y)], columns[int(x)]) for x, y in axes.collections[0].get_offsets()
    }
    assert marked == {("0 vs 2", "amplitude_2"), ("1 vs 2", "amplitude_2")}


def test_coupling_strength_differs_where_the_shape_does_not():
    rng = np.random.default_rng(0)
    subjects = []
    for _ in range(12):
        shape = waveforms(rng.normal(0.3, 0.02, (2, 2)), rng.normal(0, 0.1, (2, 2)))
        coupling = rng.normal([[np.nan, 0.6, 0.3], [np.nan, 0.4, 0.3]], 0.05)
        subjects.append(replace(shape, coupling=coupling))
    options = {"n_harmonics": 3, "n_permutations": 500, "random_state": 0}
    table = manova(subjects, features="coupling", **options).to_data_frame()
    assert table.parameter[table.pvalue_corrected < 0.05].tolist() == ["coupling_2"]
    assert_allclose(table.difference, [0.2, 0], atol=0.05)
    assert manova(subjects, **options).pvalue > 0.05
