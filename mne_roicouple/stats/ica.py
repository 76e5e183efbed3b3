"""Independent components, and how they mix into the signals of regions."""

import warnings
from dataclasses import replace

import numpy as np

from .._utils.messages import say
from ..source.signals import Signals

_MOST_SAMPLES = 30_000  # to fit on
_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue of the correlation matrix


def _joined(signals: Signals) -> np.ndarray:
    """Return all epochs end to end, shape (n_signals, n_samples)."""
    n_epochs, *_, n_times = signals.data.shape
    return np.moveaxis(signals.data, 0, 2).reshape(-1, n_epochs * n_times)


def _centred(signals: Signals) -> np.ndarray:
    series = _joined(signals)
    return series - series.mean(axis=1, keepdims=True)


def _whitener(series: np.ndarray) -> np.ndarray:
    """Return the whitening of centred signals, shape (rank, n_signals)."""
    cov = series @ series.T / series.shape[1]
    # The rank is read off the correlations, since sensor types differ in their units.
    deviations = np.sqrt(np.diag(cov))
    scale = np.divide(1, deviations, out=np.zeros(len(cov)), where=deviations > 0)
    values, vectors = np.linalg.eigh(cov * np.outer(scale, scale))
    kept = values > _RANK_TOLERANCE * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T * scale


def unmixing(signals: Signals, rng: np.random.Generator) -> np.ndarray:
    """Return FastICA's weights, shape (rank, n_signals)."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    series = _centred(signals)
    whitener = _whitener(series)
    say(f"Fitting {len(whitener)} independent components.")
    samples = np.sort(rng.permutation(series.shape[1])[:_MOST_SAMPLES])
    ica = FastICA(whiten=False, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        # Among Gaussian components every rotation is as good, so they never settle.
        warnings.simplefilter("ignore", ConvergenceWarning)
        # Their updates are also nearly singular, and blow up in single precision.
        ica.fit((whitener @ series[:, samples]).T)
    return ica.components_ @ whitener


def components_behind(
    signals: Signals, inputs: Signals, weights: np.ndarray
) -> tuple[Signals, np.ndarray]:
    """Unmix the inputs, and return the components and their mixing into the signals.

    The mixing is the least-squares fit, shape (n_regions * n_components, rank).
    """
    n_epochs, *_, n_times = inputs.data.shape
    data = weights @ inputs.data.reshape(n_epochs, -1, n_times)
    components = replace(inputs, lazy_data=data[:, :, None], principal=True)
    series = _centred(components)
    mixing, *_ = np.linalg.lstsq(series @ series.T, series @ _joined(signals).T)
    return components, mixing.T
