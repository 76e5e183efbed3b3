import mne
import numpy as np
import pytest
import small_head
from small_head import assert_close

import mne_roicouple as mrc
from mne_roicouple.source import priors


def kernel(activity):
    inverse = activity.filter.inverse
    return inverse.kernel @ inverse.whitener


def test_eloreta_equals_mne():
    epochs, forward = small_head.referenced(small_head.epochs(4)), small_head.forward()
    ours = kernel(epochs.roi_activity(forward, inverse="eloreta", reg=0.1))
    operator = mne.minimum_norm.make_inverse_operator(
        epochs.info, forward, mne.make_ad_hoc_cov(epochs.info), loose=1.0, depth=None
    )
    theirs = mne.minimum_norm.apply_inverse(
        mne.EvokedArray(np.eye(32), epochs.info),
        operator,
        0.1 * 31 / 32,  # MNE's mean is over the rank, not over the channels
        "eLORETA",
        "vector",
    )
    assert_close(ours, theirs.data, 1e-4)
    for source in (3, 700, 1200):  # its defining property: no localization error
        response = ours @ small_head.gain(forward)[:, source, 1]
        assert (response**2).sum(axis=1).argmax() == source


def planted(noise, seed=0):
    """Record three dipoles among 161, with noise as a share of their variance."""
    rng = np.random.default_rng(seed)
    gain = small_head.gain(small_head.forward())[:, ::8]
    gain = gain - gain.mean(axis=0)
    active, signals = [10, 75, 130], rng.normal(size=(3, 2000))
    maps = np.einsum("csi,si->cs", gain[:, active], rng.normal(size=(3, 3)))
    data = maps / np.linalg.norm(maps, axis=0) @ signals
    data += np.sqrt(noise * data.var()) * rng.normal(size=data.shape)
    epochs = small_head.cut(1e-5 * data, small_head.eeg_info())
    return epochs, mrc.Leadfield(gain, small_head.CAP), active, signals


def test_champagne_finds_planted_dipoles_and_their_signals():
    epochs, leadfield, active, signals = planted(0.03)
    activity = epochs.roi_activity(leadfield, None, inverse="champagne")
    power = (activity.data**2).sum(axis=(0, 2, 3))
    assert power[active].sum() > 0.95 * power.sum()
    for source, signal in zip(active, signals):
        assert (
            abs(np.corrcoef(activity.data[:, source, 0].ravel(), signal)[0, 1]) > 0.95
        )


def test_champagne_assumes_no_less_noise_than_the_data_show():
    epochs, leadfield, _, _ = planted(1.0)  # half of the variance
    activity = epochs.roi_activity(leadfield, None, inverse="champagne")
    assert 0.35 < activity.settings["reg"] < 0.5
    assert "Raised Champagne's noise" in small_head.said(activity)


def test_champagne_raises_the_evidence_at_every_step():
    epochs, leadfield, _, _ = planted(0.1)
    gain = leadfield.gain.transpose(1, 2, 0) / leadfield.gain.std()
    cov = np.cov(np.hstack(epochs.get_data()))
    cov /= cov.diagonal().mean()
    prior, costs = np.tile(np.eye(3) / 500, (len(gain), 1, 1)), []
    for _ in range(12):
        model = np.einsum("sic,sij,sjd->cd", gain, prior, gain) + 0.1 * np.eye(32)
        costs.append(
            np.trace(np.linalg.solve(model, cov)) + np.linalg.slogdet(model)[1]
        )
        prior = priors.champagne(gain, cov, prior, 0.1)
    assert (np.diff(costs) < 0).all()


@pytest.mark.parametrize("inverse", ["eloreta", "champagne"])
def test_cross_validation_follows_the_noise(inverse):
    def chosen(epochs, leadfield, *_):
        labels = np.arange(161) // 40
        activity = epochs.roi_activity(leadfield, labels, inverse=inverse, reg="cv")
        return activity.settings["reg"]

    quiet, loud = chosen(*planted(0.01)), chosen(*planted(1.0))
    assert quiet < 0.05
    assert loud > 0.3
