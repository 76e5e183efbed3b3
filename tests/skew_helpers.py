"""Recordings from an amplifier that really samples its channels one after another."""

from functools import cache

import mne
import numpy as np
import scipy.signal

SFREQ = 160.0
N_CHANNELS = 32
TICKS = 32  # of the amplifier's clock, per sample
TICK = 1 / (SFREQ * TICKS)
MARGIN = 4 * TICKS


@cache
def scalp(seed=0):
    """Return 50 s of mixed pink sources without any lag, at every tick."""
    rng = np.random.default_rng(seed)
    n_sources = 2 * N_CHANNELS
    n_times = 50 * int(SFREQ)
    freqs = np.fft.rfftfreq(n_times, 1 / SFREQ)
    coeffs = np.fft.rfft(rng.standard_normal((n_sources, n_times)))
    coeffs *= (freqs < 70) / np.sqrt(1 + freqs)
    places = rng.uniform(-1, 1, (N_CHANNELS + n_sources, 1, 2))
    distance = np.linalg.norm(places[:N_CHANNELS] - places[N_CHANNELS:, 0], axis=-1)
    mixed = np.fft.irfft(1e-5 / (0.2 + distance**2) @ coeffs)
    return scipy.signal.resample(mixed, n_times * TICKS, axis=1)


def record(late=0, seed=0):
    """Sample each channel some ticks late. One tick per channel makes 6.25 ms."""
    late = np.broadcast_to(late, N_CHANNELS)
    ticks = np.arange(MARGIN, scalp(seed).shape[1] - MARGIN, TICKS)
    data = np.take_along_axis(scalp(seed), ticks + late[:, None], axis=1)
    info = mne.create_info([f"E{k + 1}" for k in range(N_CHANNELS)], SFREQ, "eeg")
    return mne.io.RawArray(data, info, verbose="error")


def in_turn(seed=0):
    return record(np.arange(N_CHANNELS), seed)


def error(data, truth):
    """Return the size of the difference, relative to the truth."""
    return np.linalg.norm(data - truth) / np.linalg.norm(truth)
