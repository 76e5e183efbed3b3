"""The phase lag indices of the first components."""

from itertools import product

import numpy as np

from .._utils.threads import blocks, thread_map
from .spectra import mean_power

_PRODUCTS_PER_TASK = 2**24  # enough to outweigh the cost of handing work to a thread
_PAIRS_PER_REGION = 16
_VECTOR = 32  # epochs that the compiled loop takes in one step, at most
_LEAST_LAG = 1e-6  # the mean imaginary coherency below which only rounding is left


def _sums(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Sum the epochs' imaginary cross-spectra, their magnitudes, squares and signs."""
    from .pair_loops import imaginary_sums

    n_freqs, n_regions, _, n_epochs, n_tapers = coeffs.shape
    sums = np.empty((n_freqs, 4, pairs.shape[1]))
    seeds, targets = np.ascontiguousarray(pairs, dtype=np.uint32)
    amplitude = np.sqrt(mean_power(coeffs[:, :, :1])[:, :, 0])

    def evaluate(task: tuple[int, slice]) -> None:
        freq, block = task
        first = coeffs[freq, :, 0].transpose(0, 2, 1)
        # Zeros add nothing, and spare the vectorized loops a slow remainder.
        real, imag = np.zeros((2, n_regions, n_tapers, n_epochs + -n_epochs % _VECTOR))
        real[..., :n_epochs] = first.real
        imag[..., :n_epochs] = first.imag
        part = imaginary_sums(real, imag, seeds[block], targets[block])
        # Without any imaginary part, as at 0 Hz or between copies of one signal, the
        # index would be a ratio of rounding errors.
        of_seed, of_target = amplitude[freq].take(pairs[:, block])
        floor = _LEAST_LAG * n_epochs * n_tapers * of_seed * of_target
        part[1, ~(part[1] > floor)] = np.nan
        sums[freq, :, block] = part

    # A task has enough pairs to outweigh the copying of all regions.
    size = max(_PRODUCTS_PER_TASK // n_epochs, _PAIRS_PER_REGION * n_regions)
    tasks = product(range(n_freqs), blocks(len(seeds), size))
    thread_map(evaluate, tasks, "Frequencies")
    return sums.transpose(1, 2, 0)


def wpli(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the weighted phase lag index (Vinck et al., 2011).

    With the imaginary cross-spectrum :math:`m_e = \Im(x_e y_e^*)` of each epoch,

    .. math:: \mathrm{wPLI} = \Big| \sum_e m_e \Big| \Big/ \sum_e |m_e|

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients. Only each region's first component is used.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        From 0 to 1.
    """
    total, magnitudes, _, _ = _sums(coeffs, pairs)
    return np.abs(total) / magnitudes


def wpli2_debiased(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the debiased square of the weighted phase lag index.

    .. math:: \sum_{e \ne f} m_e m_f \Big/ \sum_{e \ne f} |m_e m_f|

    It is at most 1, and around 0 without coupling (Vinck et al., 2011). The symbols and
    shapes are those of `wpli`.
    """
    total, magnitudes, squares, _ = _sums(coeffs, pairs)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (total**2 - squares) / (magnitudes**2 - squares)


def _mean_sign(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Average the sign of each epoch's imaginary cross-spectrum."""
    _, magnitudes, _, signs = _sums(coeffs, pairs)
    return np.where(np.isnan(magnitudes), np.nan, signs / coeffs.shape[3])


def pli(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the phase lag index (Stam et al., 2007).

    .. math:: \mathrm{PLI} = |\langle \operatorname{sign} m_e \rangle|

    It runs from 0 to 1. The symbols and shapes are those of `wpli`.
    """
    return np.abs(_mean_sign(coeffs, pairs))


def centred_dpli(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the directed phase lag index less 0.5 (Stam and van Straaten, 2012).

    .. math:: \mathrm{dPLI} - \tfrac12 = \tfrac12 \langle\operatorname{sign} m_e\rangle

    The index is the share of epochs in which the seed's phase is ahead. Without its
    centre it is antisymmetric. The symbols and shapes are those of `wpli`.
    """
    return _mean_sign(coeffs, pairs) / 2
