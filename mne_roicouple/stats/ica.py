"""Independent components, and how they mix into the signals of regions."""

import warnings
from dataclasses import replace

import numpy as np

from .._utils.messages import say
from ..source.signals import Signals

_MOST_SAMPLES = 30_000  # to fit on


def _rows(signals: Signals) -> np.ndarray:
    n_epochs, *_, n_times = signals.data.shape
    return np.moveaxis(signals.data, 0, 2).reshape(-1, n_epochs * n_times)


def unmixing(signals: Signals, rng: np.random.Generator) -> np.ndarray:
    """Return FastICA's weights, shape (rank, n_signals)."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    rows = _rows(signals)
    rows = rows - rows.mean(axis=1, keepdims=True)
    cov = rows @ rows.T / rows.shape[1]
    size = np.sqrt(np.diag(cov))
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    values, vectors = np.linalg.eigh(cov * np.outer(scale, scale))
    kept = values > 1e-10 * values[-1]
    whitener = (vectors[:, kept] / np.sqrt(values[kept])).T * scale
    say(f"Fitting {kept.sum()} independent components.")
    chosen = np.sort(rng.permutation(rows.shape[1])[:_MOST_SAMPLES])
    ica = FastICA(whiten=False, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        # Among Gaussian components every rotation is as good, so they never settle.
        warnings.simplefilter("ignore", ConvergenceWarning)
        # Their updates are also nearly singular, and blow up in single precision.
        ica.fit((whitener @ rows[:, chosen]).T)
    return ica.components_ @ whitener


def components_behind(
    signals: Signals, sources: Signals, weights: np.ndarray
) -> tuple[Signals, np.ndarray]:
    """Unmix the sources, and return the components and their mixing into the signals.

    The mixing has the shape (n_regions * n_components, n_independent).
    """
    n_epochs, *_, n_times = sources.data.shape
    data = weights @ sources.data.reshape(n_epochs, -1, n_times)
    found = replace(sources, data=data[:, :, None], principal=True)
    rows = _rows(found)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return found, np.linalg.lstsq(rows @ rows.T, rows @ _rows(signals).T)[0].T
