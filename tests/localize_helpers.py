"""Recordings with planted pairs in a toy head, made without the package's simulator."""

import mne
import numpy as np

import mne_roicouple as mrc

SFREQ, N_TIMES = 100.0, 200
NAMES = [f"S{k}" for k in range(40)]
# Two sources in each of six regions, which face the six sides of a cube
ATLAS = np.repeat(["right", "front", "top", "left", "back", "bottom"], 2)
AXES = np.repeat(np.r_[np.eye(3), -np.eye(3)], 2, axis=0)
POSITIONS = AXES * np.tile([0.05, 0.065], 6)[:, None]


def _gain():
    sensors = np.random.default_rng(0).standard_normal((len(NAMES), 3))
    sensors *= 0.1 / np.linalg.norm(sensors, axis=1, keepdims=True)
    rays = sensors[:, None] - POSITIONS
    return rays / np.linalg.norm(rays, axis=2, keepdims=True) ** 3


HEAD = {"forward": mrc.Leadfield(_gain(), NAMES, POSITIONS), "atlas": ATLAS}


def record(networks, seed=0, n_epochs=60, gain=None, info=None):
    """Plant one alpha rhythm per network, a dict of sources and their delays."""
    rng, n = np.random.default_rng(seed), n_epochs * N_TIMES
    gain = HEAD["forward"].gain if gain is None else gain
    fields = np.einsum("csk,sk->cs", gain, rng.standard_normal(gain.shape[1:]))
    fields /= fields.std(axis=0)
    fields *= 1 + 0.05 * rng.standard_normal((len(fields), 1))
    freqs = np.fft.rfftfreq(n, 1 / SFREQ)
    sources = 0.6 * rng.standard_normal((fields.shape[1], n))
    for network in networks:
        rhythm = np.fft.rfft(rng.standard_normal(n)) * (np.abs(freqs - 10) < 2.5)
        for source, delay in network.items():
            sources[source] += np.fft.irfft(
                rhythm * np.exp(-2j * np.pi * freqs * delay)
            )
    data = fields @ sources + 0.3 * rng.standard_normal((len(fields), n))
    data = 1e-6 * data.reshape(len(data), n_epochs, N_TIMES).swapaxes(0, 1)
    info = mne.create_info(NAMES, SFREQ, "eeg") if info is None else info
    return mne.EpochsArray(data, info, verbose="error")


def localize(inst, fmin=8, fmax=12, **options):
    head = {} if isinstance(inst, mrc.ROIActivity) else HEAD
    options = {"n_surrogates": 199, "alpha": 0.01, "random_state": 0} | head | options
    options.setdefault("stability", False)  # which takes most of the time
    return mrc.localize_interactions(inst, fmin, fmax, **options)
