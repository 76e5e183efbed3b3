"""Phase locking of the first components, whatever their amplitude."""

import numpy as np

from .._utils.threads import thread_map
from .coherence import unexplained
from .pairs import cross_products
from .spectra import mean_power


def unit_phasors(values: np.ndarray) -> np.ndarray:
    """Return complex values with the magnitude 1; zero has no phase and gives NaN."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return values * (1 / np.abs(values))


def _to_equal_weight(block: np.ndarray) -> np.ndarray:
    """Return the factors that make a sum of products the mean of their phases."""
    sizes = np.abs(block)
    sizes[sizes == 0] = np.inf
    return np.divide(1 / np.sqrt(block.shape[-1]), sizes, out=sizes)


def _mean_phasor(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Average the phase of each epoch's cross-spectrum, as a complex number.

    An epoch in which a signal is flat adds nothing. A signal that always is gives NaN.
    """
    first = coeffs[:, :, :1]
    if coeffs.shape[-1] == 1:  # the phase of a product is then that of its factors
        mean = cross_products(first, pairs, _to_equal_weight)
    else:
        mean = _mean_over_tapered_epochs(first, pairs)
    is_flat = mean_power(first)[:, :, 0].T == 0
    if is_flat.any():
        mean[is_flat[pairs[0]] | is_flat[pairs[1]]] = complex(np.nan, np.nan)
    return mean


def _mean_over_tapered_epochs(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    from .pair_loops import phasor_sums

    seeds, targets = np.ascontiguousarray(pairs, dtype=np.int64)

    def evaluate(at_frequency: np.ndarray) -> np.ndarray:
        first = at_frequency[:, 0].transpose(0, 2, 1)
        return phasor_sums(first.real.copy(), first.imag.copy(), seeds, targets)

    return np.stack(thread_map(evaluate, coeffs, "Frequencies"), 1) / coeffs.shape[3]


def plv(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the phase-locking value (Lachaux et al., 1999).

    With the cross-spectrum :math:`S_e` of each epoch, summed over its tapers,

    .. math:: \mathrm{PLV} = |P|, \qquad P = \langle S_e / |S_e| \rangle

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients. Only each region's first component is used.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        From 0 to 1. Volume conduction inflates it.
    """
    return np.abs(_mean_phasor(coeffs, pairs))


def ciplv(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the corrected imaginary phase-locking value (Bruña et al., 2018).

    .. math:: \mathrm{ciPLV} = |\Im P| \big/ \sqrt{1 - (\Re P)^2}

    It runs from 0 to 1. The symbols and shapes are those of `plv`.
    """
    phasor = _mean_phasor(coeffs, pairs)
    return np.abs(phasor.imag) / np.sqrt(unexplained(phasor))


def ppc(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the pairwise phase consistency of n epochs (Vinck et al., 2010).

    .. math:: \mathrm{PPC} = (n \, \mathrm{PLV}^2 - 1) / (n - 1)

    It estimates the square of `plv` without bias, and so lies around 0 without
    coupling. The shapes are those of `plv`.
    """
    n_epochs = coeffs.shape[3]
    return (n_epochs * plv(coeffs, pairs) ** 2 - 1) / (n_epochs - 1)
