"""The cross-spectrum and coherency of each region's first component."""

import numpy as np

from .pairs import cross_products

_ONLY_ROUNDING = 1e-12  # of a signal's power, left between copies of one signal


def csd(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the cross-spectrum of seed x and target y.

    .. math:: S_{xy} = \langle x \, y^* \rangle

    The mean runs over epochs and tapers.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients. Only each region's first component is used.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        Complex, in the squared unit of the coefficients.
    """
    return cross_products(coeffs, pairs, lambda block: 1 / np.sqrt(block.shape[-1]))


def cohy(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute coherency, the cross-spectrum of signals with unit power.

    .. math:: C_{xy} = S_{xy} / \sqrt{S_{xx} S_{yy}}

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients. Only each region's first component is used.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        Complex. The imaginary part is positive where the seed leads.
    """

    def to_unit_length(block: np.ndarray) -> np.ndarray:
        parts = block.view(float)
        length = np.sqrt(np.vecdot(parts, parts))[..., None]
        return 1 / np.where(length > 0, length, np.nan)

    return cross_products(coeffs, pairs, to_unit_length)


def coh(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute coherence, which volume conduction inflates.

    .. math:: \mathrm{coh}_{xy} = |C_{xy}|

    It runs from 0 to 1. The shapes are those of `cohy`.
    """
    return np.abs(cohy(coeffs, pairs))


def imcoh(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the imaginary part of coherency (Nolte et al., 2004).

    .. math:: \mathrm{imcoh}_{xy} = \Im C_{xy}

    It runs from -1 to 1, and is positive where the seed leads. The shapes are those of
    `cohy`.
    """
    return cohy(coeffs, pairs).imag


def imcoh_abs(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the magnitude of the imaginary part of coherency.

    .. math:: |\Im C_{xy}|

    It runs from 0 to 1. The shapes are those of `cohy`.
    """
    return np.abs(imcoh(coeffs, pairs))


def unexplained(coherency: np.ndarray) -> np.ndarray:
    """Return the share of power that no zero-lag copy explains, or NaN for none."""
    share = 1 - coherency.real**2
    share[share <= _ONLY_ROUNDING] = np.nan
    return share


def lagged_coh(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute lagged coherence (Pascual-Marqui, 2007).

    .. math:: (\Im C_{xy})^2 \big/ \left(1 - (\Re C_{xy})^2\right)

    It runs from 0 to 1, and no real mixing of the two signals changes it. It is the
    squared coherence that is left once their zero-lag relation has been regressed out.
    The shapes are those of `cohy`.
    """
    coherency = cohy(coeffs, pairs)
    return coherency.imag**2 / unexplained(coherency)


def phase_steps(coherency: np.ndarray) -> np.ndarray:
    """Return the terms of `psi`, from coherency with frequency on the last axis."""
    here = coherency[..., :-1]
    above = coherency[..., 1:]
    steps = np.full_like(coherency.real, np.nan)  # in the same layout, which is faster
    np.multiply(here.real, above.imag, out=steps[..., :-1])
    steps[..., :-1] -= here.imag * above.real
    return steps


def psi(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the terms of the phase slope index (Nolte et al., 2008).

    .. math:: \mathrm{PSI} = \sum_f \Im\left[C^*_{xy}(f) \, C_{xy}(f + \delta f)\right]

    Each frequency holds the term that leads to the next one, and the last holds NaN.
    The index of a band is the sum over all its bins but the last. It is positive where
    the seed leads. The shapes are those of `cohy`.
    """
    return phase_steps(cohy(coeffs, pairs))
