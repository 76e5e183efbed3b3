"""Small results with chosen values."""

import numpy as np

import mne_roicouple as mrc
from mne_roicouple.results.containers import make_container
from mne_roicouple.results.edges import Edges

LOBE = ["cuneus-lh", "cuneus-rh", "precentral-lh", "precentral-rh", "insula-lh"]


def container(matrix, method="mim", names=None, freqs=None, **settings):
    """Label a matrix of the shape (n_rois, n_rois[, n_freqs])."""
    matrix = np.asarray(matrix)
    n_rois = len(matrix)
    rows = matrix.reshape(n_rois**2, -1) * 1.0
    names = names or [f"r{k}" for k in range(n_rois)]
    freqs = 10.0 + np.arange(rows.shape[1]) if freqs is None else freqs
    return make_container(rows, Edges(names, None), method, settings, np.array(freqs))


def symmetric(rng, n_rois, *shape):
    values = rng.uniform(0.1, 1, (n_rois, n_rois, *shape))
    values = values + values.swapaxes(0, 1)
    values[np.arange(n_rois), np.arange(n_rois)] = 0
    return values


def hub_activity(seed=0, gain=1.0, n_epochs=40):
    """Five regions, of which the first drives the second and third."""
    signals = np.random.default_rng(seed).normal(size=(n_epochs, 5, 100))
    signals[:, 1:3, 2:] += gain * signals[:, :1, :-2]
    return mrc.ROIActivity(signals, 100.0, LOBE)
