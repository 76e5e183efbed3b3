import mne
import numpy as np
import pytest
import small_head
from mne.beamformer import apply_dics, apply_lcmv, make_dics, make_lcmv
from mne.minimum_norm import apply_inverse, make_inverse_operator
from small_head import CAP, assert_close, joined

import mne_roicouple as mrc

REGIONS = ["cuneus-lh", "precentral-rh"]


@pytest.fixture(scope="module")
def epochs():
    return small_head.referenced(small_head.epochs(6))


@pytest.fixture(scope="module")
def cov(epochs):
    return mne.compute_covariance(epochs)


def check(epochs, inverse, apply, **options):
    """Compare means and components with MNE's own application of a filter."""
    data = np.hstack(epochs.get_data())
    evoked = mne.EvokedArray(data - data.mean(axis=1, keepdims=True), epochs.info)
    sources = np.real(apply(evoked).data)
    shuffled = epochs.copy().reorder_channels(CAP[::-1])
    pca, mean = (
        shuffled.roi_activity(inverse=inverse, regions=REGIONS, aggregate=a, **options)
        for a in ("pca", "mean")
    )
    for k, index in enumerate(small_head.members(small_head.forward(), REGIONS)):
        expected = small_head.principal_components(sources[None, index])
        small_head.assert_same_up_to_sign(joined(pca, k), expected, 1e-5)
        assert_close(joined(mean, k), np.atleast_2d(sources[index].mean(axis=0)), 1e-5)


@pytest.mark.parametrize(
    ("pick_ori", "surf_ori"),
    [("vector", False), ("vector", True), ("max-power", False), ("normal", True)],
)
def test_lcmv_beamformer(epochs, cov, pick_ori, surf_ori):
    forward = mne.convert_forward_solution(small_head.forward(), surf_ori=surf_ori)
    noise = mne.make_ad_hoc_cov(epochs.info)
    filters = make_lcmv(epochs.info, forward, cov, noise_cov=noise, pick_ori=pick_ori)
    check(epochs, filters, lambda evoked: apply_lcmv(evoked, filters))


def test_dics_beamformer(epochs):
    csd = mne.time_frequency.csd_fourier(epochs, fmin=8, fmax=12)
    filters = make_dics(
        epochs.info, small_head.forward(), csd.mean(), pick_ori="vector"
    )
    check(epochs, filters, lambda evoked: apply_dics(evoked, filters))
    with pytest.raises(ValueError, match="one real filter"):
        epochs.roi_activity(inverse=make_dics(epochs.info, small_head.forward(), csd))


@pytest.mark.parametrize(
    ("method", "fixed"), [("dSPM", False), ("sLORETA", False), ("MNE", True)]
)
def test_inverse_operator(epochs, method, fixed):
    info = epochs.info.copy()
    info["bads"] = ["Pz"]
    noise = mne.make_ad_hoc_cov(epochs.info)
    operator = make_inverse_operator(info, small_head.forward(), noise, fixed=fixed)
    check(
        epochs,
        operator,
        lambda e: apply_inverse(e, operator, 0.2, method, None if fixed else "vector"),
        operator_method=method,
        lambda2=0.2,
    )


def test_filter_without_average_reference_is_refused():
    epochs = small_head.epochs(6)
    with mne.use_log_level("error"):
        cov = mne.compute_covariance(epochs)
        filters = make_lcmv(epochs.info, small_head.forward(), cov)
    with pytest.raises(ValueError, match="without the average reference"):
        epochs.roi_activity(inverse=filters)


@pytest.mark.parametrize("surf_ori", [False, True])
def test_a_beamformer_for_a_label_gives_that_regions_signals(surf_ori):
    epochs = small_head.referenced(small_head.epochs())
    forward = mne.convert_forward_solution(small_head.forward(), surf_ori=surf_ori)
    left, right = mrc.read_atlas()[14:16]
    cov = small_head.covariance(epochs)
    whole, part = (
        make_lcmv(epochs.info, forward, cov, label=label, rank=None)
        for label in (None, left + right)
    )
    expected, found = (
        epochs.roi_activity(inverse=filters, atlas=[left, right])
        for filters in (whole, part)
    )
    for region in (0, 1):
        small_head.assert_same_up_to_sign(
            small_head.joined(found, region), small_head.joined(expected, region)
        )


def test_channels_that_are_bad_in_the_noise_covariance_stay_out():
    epochs = small_head.epochs()
    noise = small_head.covariance(small_head.epochs(seed=1))
    options = {"forward": small_head.forward(), "noise_cov": noise, "merge": "lobes"}
    expected = epochs.copy().drop_channels("C3").roi_activity(**options)
    noise["bads"] = ["C3"]
    found = epochs.roi_activity(**options)
    assert found.settings["recording"]["left_out"] == ["C3"]
    small_head.assert_close(found.data, expected.data)
