import mne
import numpy as np
import pytest
import scipy.signal
import small_head
from hypothesis import given
from hypothesis import strategies as st
from small_head import assert_close, assert_same_up_to_sign, joined, said

import mne_roicouple as mrc
from mne_roicouple.source.beamformer import beamformer, reg_from_data
from mne_roicouple.source.recipes import focused
from mne_roicouple.source.spectra import SensorSpectra

REGIONS = ["cuneus-lh", "precentral-rh", "frontalpole-rh"]
ALPHA = {"bands": {"alpha": (8, 13)}}


@pytest.fixture(scope="module")
def epochs():
    return small_head.referenced(small_head.epochs(40))


@pytest.fixture(scope="module")
def head():
    return {"forward": small_head.forward(), "regions": REGIONS}


@pytest.fixture(scope="module")
def meg():
    """Magnetometers, with a lead field whose third orientation is nearly silent."""
    rng = np.random.default_rng(0)
    info = mne.create_info(30, 100.0, "mag")
    gain = rng.normal(size=(30, 12, 3)) * [1, 1, 0.01]
    data = 1e-12 * rng.normal(size=(40, 30, 100))
    head = {"forward": mrc.Leadfield(gain, info.ch_names), "atlas": list("abc") * 4}
    return mne.EpochsArray(data, info, verbose="error"), head


def test_roiconnect_is_its_scaling_for_eeg(epochs, head):
    ours = epochs.roi_activity(recipe="roiconnect", **head)
    spelled_out = epochs.roi_activity(weight_norm="roiconnect", **head)
    np.testing.assert_array_equal(ours.data, spelled_out.data)
    assert ours.settings["recipe"] == "roiconnect"
    assert "reduce_rank" not in ours.settings


@pytest.mark.parametrize("recipe", ["roiconnect", "tuned"])
def test_recipes_reduce_the_rank_for_meg_unless_told_not_to(meg, recipe):
    epochs, head = meg
    for options, rank in (({}, 2), ({"reduce_rank": False}, 3)):
        activity = epochs.roi_activity(recipe=recipe, **head, **options)
        kernel = activity.filter.inverse.kernel
        assert set(np.linalg.matrix_rank(kernel, rtol=1e-9)) == {rank}
        assert "suit MEG" not in said(activity)


def test_meg_without_a_recipe_is_told_of_them(meg):
    epochs, head = meg
    text = said(epochs.roi_activity(**head))
    assert "recipe='tuned'" in text and "recipe='roiconnect'" in text


def test_reduce_rank_equals_mne(epochs, head):
    forward = head["forward"]
    filters = mne.beamformer.make_lcmv(
        epochs.info,
        forward,
        small_head.covariance(epochs),
        pick_ori="vector",
        weight_norm=None,
        reduce_rank=True,
    )
    stcs = mne.beamformer.apply_lcmv_epochs(epochs, filters)
    sources = np.array([stc.data for stc in stcs])
    ours = epochs.roi_activity(weight_norm=None, reduce_rank=True, **head)
    for k, members in enumerate(small_head.members(forward, REGIONS)):
        theirs = small_head.principal_components(sources[:, members])
        assert_same_up_to_sign(joined(ours, k), theirs, 1e-5)


def test_fixed_orientations_have_no_rank_to_reduce(meg):
    epochs, head = meg
    fixed = mrc.Leadfield(head["forward"].gain[..., 0], epochs.ch_names)
    with pytest.raises(ValueError, match="one of three orientations"):
        epochs.roi_activity(fixed, head["atlas"], reduce_rank=True)
    activity = epochs.roi_activity(fixed, head["atlas"], recipe="roiconnect")
    assert "reduce_rank" not in activity.settings


@given(st.integers(0, 1000))
def test_array_gain_keeps_the_norm_of_every_field(seed):
    rng = np.random.default_rng(seed)
    gain = rng.normal(size=(4, 3, 10)) * rng.uniform(0.1, 10, (4, 3, 1))
    kernel = beamformer(gain, np.cov(rng.normal(size=(10, 50))), 0.1, "array-gain")
    moment = rng.normal(size=3)
    fields = moment @ gain
    outputs = np.einsum("sic,sc->si", kernel, fields)
    assert_close(np.linalg.norm(outputs, axis=1), np.linalg.norm(fields, axis=1), 1e-8)


def test_the_regularization_follows_the_eigenvalues():
    assert reg_from_data(np.eye(10), 10) == pytest.approx(0.3)
    assert reg_from_data(np.diag([1e6, *[1] * 9]), 10) == pytest.approx(0.015)


def test_the_covariance_of_a_band_is_that_of_scipy():
    data = np.random.default_rng(0).normal(size=(20, 3, 200))
    freqs, csd = scipy.signal.csd(
        data[:, :, None],
        data[:, None],
        fs=100,
        window=scipy.signal.windows.tukey(200, 0.25),
        noverlap=0,
        detrend="linear",
    )
    expected = csd[..., (freqs >= 8) & (freqs <= 13)].real.mean(axis=(0, 3))
    ours = SensorSpectra.of(data, 100).covariance(((8, 13),), np.eye(3))
    assert_close(ours, expected, 1e-10)


def test_a_strong_slow_rhythm_does_not_own_a_wide_range():
    times = np.arange(200) / 100
    noise = np.random.default_rng(0).normal(size=(50, 2, 200))
    noise[:, 0] = 1e-3 * noise[:, 0] + np.sin(6 * np.pi * times) * 30
    cov = SensorSpectra.of(noise, 100).covariance(((1, 45),), np.eye(2))
    assert cov[1, 1] > cov[0, 0] / 3


def test_options_that_are_given_win_even_at_their_defaults(epochs, head):
    given = {"reg": 0.05, "n_components": 3, "weight_norm": "unit-noise-gain-invariant"}
    chosen = epochs.roi_activity(recipe="tuned", **head).settings
    assert chosen["reg"] != 0.05 and "n_components_of_bands" in chosen
    assert chosen["weight_norm"] == "array-gain"
    con = epochs.roi_connect(recipe="tuned", **given, **head, **ALPHA)
    settings = mrc.read_settings(con)
    assert settings["activity"].items() >= given.items()
    assert "n_components_of_bands" not in settings["activity"]
    assert settings["filters"] == [
        {"ranges": [[8, 13]], "reg": 0.05, "n_components": 3}
    ]


@pytest.mark.parametrize(("n_channels", "count"), [(19, 2), (32, 3), (64, 4)])
def test_the_components_of_a_band_follow_the_rank(n_channels, count):
    rng = np.random.default_rng(0)
    info = mne.create_info(n_channels, 100.0, "eeg")
    forward = mrc.Leadfield(rng.normal(size=(n_channels, 6, 3)), info.ch_names)
    epochs = mne.EpochsArray(1e-5 * rng.normal(size=(30, n_channels, 100)), info)
    activity = epochs.roi_activity(forward, list("aabbcc"), recipe="tuned")
    assert activity.data.shape[2] == 3
    assert focused(activity, ((8, 13),)).data.shape[2] == count


def test_a_saved_selection_and_a_reused_filter_keep_the_filters_of_bands(
    epochs, head, tmp_path
):
    activity = epochs.roi_activity(recipe="tuned", **head)
    expected = activity[:30].roi_connect(**ALPHA).get_data()
    activity[:30].save(tmp_path / "part.h5")
    read = mrc.read_roi_activity(tmp_path / "part.h5")
    assert_close(read.roi_connect(**ALPHA).get_data(), expected, 1e-12)
    reused = epochs[:30].roi_connect(inverse=activity.filter, **ALPHA)
    assert_close(reused.get_data(), expected, 1e-9)
    alone = epochs[:30].roi_connect(recipe="tuned", **head, **ALPHA)
    assert not np.allclose(alone.get_data(), expected, rtol=1e-3)


def test_a_recipe_that_cannot_apply_says_what_it_does(epochs, head):
    with pytest.raises(ValueError, match="roiconnect.*tuned"):
        epochs.roi_activity(recipe="best", **head)
    plain = epochs.roi_activity(**head)
    with pytest.raises(ValueError, match="recipe cannot change an activity"):
        plain.roi_connect(recipe="tuned", **ALPHA)

    rng = np.random.default_rng(0)
    vertices = [np.arange(642)] * 2
    estimates = [
        mne.SourceEstimate(rng.normal(size=(1284, 100)), vertices, 0, 0.01, "fsaverage")
        for _ in range(30)
    ]
    cases = {
        "Source estimates": (estimates, {"regions": REGIONS}),
        "only the tapers.": (epochs, {"inverse": plain.filter}),
        "is no beamformer": (epochs, head | {"inverse": "eloreta"}),
    }
    for words, (inst, options) in cases.items():
        con = mrc.roi_connect(inst, recipe="tuned", **options, **ALPHA)
        settings = mrc.read_settings(con)
        assert words in said(settings["notes"])
        assert settings["mode"] == "multitaper" and "filters" not in settings
    unchanged = mrc.roi_activity(estimates, recipe="roiconnect", regions=REGIONS)
    assert "changes nothing" in said(unchanged)
