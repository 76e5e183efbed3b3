"""Partial directed coherence and the directed transfer function of two signals.

With two signals the transfer function is the adjugate of the model's polynomial over
its determinant, so PDC (Baccala and Sameshima, 2001) and DTF (Kaminski and Blinowska,
1991) are the same number.
"""

import numpy as np

from .autoregressive import VarSettings, map_models


def _pdc(
    coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings, time_reversed: bool
) -> np.ndarray:
    phases = settings.phases()

    def both_ways(model: np.ndarray) -> np.ndarray:
        size = np.abs(np.tensordot(phases, model, 1))
        share = size / np.linalg.norm(size, axis=1, keepdims=True)
        return np.array([share[:, 1, 0], share[:, 0, 1]])

    def evaluate(model: np.ndarray, noise: np.ndarray, n_seed: int) -> np.ndarray:
        values = both_ways(model[0])
        if time_reversed:
            values -= both_ways(model[1])
        return values

    return map_models(coeffs[:, :, :1], pairs, settings, evaluate)


def pdc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    r"""Compute partial directed coherence (Baccala and Sameshima, 2001).

    For the Fourier transform A of the polynomial of the pair's autoregressive model,

    .. math:: \mathrm{PDC}_{x \to y} = |A_{yx}| / \sqrt{|A_{xx}|^2 + |A_{yx}|^2}

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients. Only each region's first component is used.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.
    settings : VarSettings
        The model's order, and where to evaluate it.

    Returns
    -------
    values : ndarray, shape (2, n_pairs, n_freqs)
        From seed to target, then back. From 0 to 1, not squared.
    """
    return _pdc(coeffs, pairs, settings, time_reversed=False)


def trpdc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    r"""Compute PDC minus the PDC of reversed time, in both directions.

    .. math:: \mathrm{PDC}_{x \to y} - \mathrm{PDC}^\mathrm{reversed}_{x \to y}

    It runs from -1 to 1. The shapes are those of `pdc`.
    """
    return _pdc(coeffs, pairs, settings, time_reversed=True)
