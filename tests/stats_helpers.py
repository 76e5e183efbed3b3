"""Small seeded data for the tests of statistics."""

import numpy as np
import scipy.signal
from mne_connectivity import SpectralConnectivity

from mne_roicouple import ROIActivity


def names(n):
    return [f"r{k}" for k in range(n)]


def container(dense, method="mim", freqs=None, **attrs):
    n = len(dense)
    freqs = 8.0 + np.arange(dense.shape[2]) if freqs is None else freqs
    attrs = {"names": names(n), "indices": "all", "method": method} | attrs
    return SpectralConnectivity(dense.reshape(n * n, -1), list(freqs), n, **attrs)


def cohort(rng, n_subjects, n=6, n_freqs=2, sign=1, effects=(), **attrs):
    """Return symmetric (sign 1), antisymmetric (-1) or general (0) noise."""
    noise = rng.standard_normal((n_subjects, n, n, n_freqs))
    for place, size in effects:
        noise[(slice(None), *place)] += size
    if sign:
        noise *= np.triu(np.ones((n, n)), 1)[..., None]
        noise = noise + sign * noise.swapaxes(1, 2)
    attrs.setdefault("method", "score")
    return [container(each, **attrs) for each in noise], noise


def lagged(seed=0, n_epochs=40, n=4, k=1, strength=1.0, n_times=100):
    """Return noise at 100 Hz in which r0 drives r1 with a delay of 20 ms."""
    data = np.random.default_rng(seed).standard_normal((n_epochs, n, k, n_times))
    data[:, 1, 0] += strength * np.roll(data[:, 0, 0], 2, axis=-1)
    return ROIActivity(data, 100.0, names(n))


def continuous(series, sfreq=100.0, n_times=200):
    """Cut signals of the shape (n_regions, n_samples) into adjoining epochs."""
    data = series.reshape(len(series), -1, n_times).swapaxes(0, 1)
    activity = ROIActivity(data, sfreq, names(len(series)))
    activity.sequence = np.arange(len(data))
    return activity


def dense(con):
    return con.get_data("dense")


def _rhythm(rng, band, shape):
    sos = scipy.signal.butter(2, band, "bandpass", fs=100, output="sos")
    rhythm = scipy.signal.sosfiltfilt(sos, rng.standard_normal(shape))
    return rhythm / rhythm.std()


def modulated(seed=0, depth=1.0):
    """Return 80 s in which r0's phase at 6 Hz sets r1's amplitude at 30 Hz."""
    rng = np.random.default_rng(seed)
    series, slow = rng.standard_normal((3, 8000)), _rhythm(rng, (5, 7), 8000)
    series[0] += 2 * slow
    series[1] += (1 + depth * slow) * _rhythm(rng, (29, 31), 8000)
    return continuous(series)


def shared_envelope(seed=0):
    """Return 80 s in which the 10 Hz rhythms of r0 and r1 wax and wane together."""
    rng = np.random.default_rng(seed)
    series = _rhythm(rng, (7, 14), (3, 8000))
    series[:2] *= np.exp(_rhythm(rng, (0.1, 1), 12000)[2000:-2000])
    return continuous(series + 0.1 * rng.standard_normal(series.shape))
