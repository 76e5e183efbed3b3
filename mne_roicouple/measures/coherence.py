"""The cross-spectrum and coherency of each region's first component."""

import numpy as np

from .pairs import Tile, map_products
from .spectra import mean_power, observations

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

    def prepare(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pooled = observations(block)
        return pooled, pooled.conj() / pooled.shape[-1]

    def reduce(products: np.ndarray, tile: Tile) -> np.ndarray:
        return products[:, tile.row, 0, tile.column, 0]

    return map_products(coeffs[:, :, :1], pairs, prepare, reduce, complex)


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
    amplitude = np.sqrt(mean_power(coeffs[:, :, :1])[:, :, 0]).T
    with np.errstate(invalid="ignore", divide="ignore"):
        return csd(coeffs, pairs) / amplitude[pairs[0]] / amplitude[pairs[1]]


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
    return np.where(share > _ONLY_ROUNDING, share, np.nan)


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
    steps = np.full(coherency.shape, np.nan)
    steps[..., :-1] = (coherency[..., :-1].conj() * coherency[..., 1:]).imag
    return steps


def psi(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the terms of the phase slope index (Nolte et al., 2008).

    .. math:: \mathrm{PSI} = \sum_f \Im\left[C^*_{xy}(f) \, C_{xy}(f + \delta f)\right]

    Each frequency holds the term that leads to the next one, and the last holds NaN.
    The index of a band is the sum over all its bins but the last. It is positive where
    the seed leads. The shapes are those of `cohy`.
    """
    return phase_steps(cohy(coeffs, pairs))
