"""The cross-spectrum and coherency of each region's first component."""

import numpy as np

from .pairs import Tile, map_products
from .spectra import mean_power, observations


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
