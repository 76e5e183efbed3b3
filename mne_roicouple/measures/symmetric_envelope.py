"""Envelope correlation after symmetric orthogonalization (Colclough et al., 2015)."""

import numpy as np

from .._utils.wording import option
from .envelope import fill_gaps

_LEAST_EIGENVALUE = 1e-11  # of the signals' correlations, as a share of the largest
_MOST_ITERATIONS = 200
_CONVERGED = 1e-9  # the change of the norms, as a share of the largest


def closest_orthogonal(gram: np.ndarray) -> np.ndarray:
    """Return the matrix that turns signals into the nearest orthonormal directions.

    The orthogonal signals may have any norms, so directions and norms are fitted in
    turn. A square factor of the Gram matrix stands in for the signals themselves.
    """
    norms = np.sqrt(np.diag(gram))
    values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    rank = np.count_nonzero(values > _LEAST_EIGENVALUE * values[-1])
    if rank < len(gram):
        raise ValueError(
            f"Symmetric orthogonalization needs independent signals, but these "
            f"{len(gram)} regions have rank {rank}, which the number of channels "
            f"limits. Keep fewer regions with {option('merge')} or "
            f"{option('regions')}, or use the method aec."
        )
    factor = norms[:, None] * vectors * np.sqrt(values)
    for _ in range(_MOST_ITERATIONS):
        left, _, right = np.linalg.svd(norms[:, None] * factor)
        directions = left @ right
        previous = norms
        norms = np.vecdot(factor, directions)
        if np.abs(norms - previous).max() < _CONVERGED * norms.max():
            break
    return np.linalg.solve(factor.T, directions.T).T


def aec_symmetric(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Correlate the amplitudes of signals that were all orthogonalized together.

    .. math:: \mathrm{AEC}_{ij} = r(|z_i|, |z_j|)

    Here r is Pearson's correlation over time. At each frequency, the z are the real
    mixtures of the regions that lie closest to them and have no zero-lag correlation.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_samples, 1)
        Wavelet coefficients. The first components of all regions are orthogonalized,
        whichever pairs are asked for.
    pairs : ndarray of int, shape (2, n_pairs)
        The regions to pair.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        From -1 to 1; NaN for a flat signal.
    """
    n_freqs, n_regions = coeffs.shape[:2]
    values = np.full((n_regions, n_regions, n_freqs), np.nan)
    for freq, signals in enumerate(coeffs[:, :, 0].reshape(n_freqs, n_regions, -1)):
        present = np.flatnonzero(signals.any(axis=1))
        parts = signals[present].view(float)  # real and imaginary parts side by side
        orthogonal = closest_orthogonal(parts @ parts.T) @ parts
        _, amplitude = fill_gaps(orthogonal.view(complex))
        values[present[:, None], present, freq] = np.corrcoef(amplitude)
    return values[pairs[0], pairs[1]]
