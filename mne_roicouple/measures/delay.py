"""Time delays from the bispectrum (Nikias and Pan, 1988; Jurhar et al., 2025)."""

import numpy as np

from .._utils.threads import blocks

_PAIRS_PER_BLOCK = 256  # of frequencies, whose products stay in the cache


def _unit(values: np.ndarray) -> np.ndarray:
    """Keep only the phase of each value; zeros stay zero."""
    return values * (1 / np.maximum(np.abs(values), np.float32(1e-30)))


def delay_evidence(
    coeffs: np.ndarray,
    bins: np.ndarray,
    lags: np.ndarray,
    weights: np.ndarray,
    antisymmetrize: bool,
) -> np.ndarray:
    """Match the phase of B_xyx relative to B_xxx with that of each delay.

    If y is x delayed by d, the ratio is exp(-2 pi i f2 d). Antisymmetrization subtracts
    exp(-2 pi i f1 d) from it, and so the pattern to match must do the same.

    Parameters
    ----------
    coeffs : ndarray of complex, shape (n_bins, 2, n_epochs)
        The coefficients of x and y, from 0 Hz to the highest usable sum of two bins.
    bins : ndarray of int
        The bins that serve as first and as second frequency.
    lags : ndarray, shape (n_lags,)
        The delays to try, as fractions of an epoch.
    weights : ndarray, shape (n_resamples, n_epochs)
        How often each epoch counts in each resample. A negative weight flips the
        polarity of y in that epoch.
    antisymmetrize : bool
        Whether to subtract B_yxx, which removes what instantaneous mixing explains.

    Returns
    -------
    evidence : ndarray, shape (n_resamples, n_lags)
        From 0 to 1.
    """
    # Only phases matter, so single precision is ample.
    scaled = coeffs / np.abs(coeffs).max(axis=(0, 2), keepdims=True)
    x, y = scaled.astype(np.complex64).transpose(1, 2, 0)
    signed = weights.astype(np.float32)
    unsigned = np.abs(signed)
    turns = np.exp(2j * np.pi * np.outer(np.arange(len(coeffs)), lags))
    used = bins[:, None] + bins < len(coeffs)
    # Swapping the frequencies only flips the sign of antisymmetric term and pattern.
    if antisymmetrize:
        used = np.triu(used, 1)
    first, second = bins[np.argwhere(used).T]

    def resample(counts: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        products = np.multiply(a, b, order="C").view(np.float32)
        return _unit((counts @ products).view(np.complex64))

    total = np.zeros((len(weights), len(lags)), np.complex64)
    for block in blocks(len(first), _PAIRS_PER_BLOCK):
        f1 = first[block]
        f2 = second[block]
        top = x[:, f1 + f2].conj()
        cross = x[:, f1] * y[:, f2]
        pattern = turns[f2]
        if antisymmetrize:
            cross -= y[:, f1] * x[:, f2]
            pattern = pattern - turns[f1]
            # Where both terms cancel, the rest is rounding and has no phase.
            pattern = _unit(np.where(np.abs(pattern) > 1e-9, pattern, 0))
        own = resample(unsigned, x[:, f1] * x[:, f2], top)
        phases = resample(signed, cross, top) * own.conj()
        total += phases @ pattern.astype(np.complex64)
    return np.abs(total) / len(first)
