"""Estimate the scalp patterns of the coupled sources, without a head model.

Let z be filtered signals that carry these sources, and S_xz(f) their cross-spectrum
with the sensors. All that is not coupled adds only to its real part, so the patterns U
obey Im S_xz(f) = U Im S_zz(f), which is solved by weighted least squares.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .band import BandData

_N_LEADING = 10  # principal components among which filters are refined
_SMOOTHING = 0.1  # in cycles of the phase that the longest delay turns


def strongest_filters(band: BandData, space: np.ndarray, count: int) -> np.ndarray:
    """Return the filters with the most lagged coupling, the strongest last.

    They are orthonormal combinations of the rows of ``space`` (n, n_axes).
    """
    basis = scipy.linalg.orth(space.T).T
    lagged = band.total_lagged(basis)
    vectors = np.linalg.eigh((lagged @ lagged.mT).sum(axis=0))[1]
    return vectors[:, -count:].T @ basis


@dataclass(frozen=True)
class Subspace:
    """Patterns that span the imaginary cross-spectrum, and their sampling error."""

    filters: np.ndarray  # (n_sources, n_axes) orthonormal
    patterns: np.ndarray  # (n_sources, n_axes); patterns @ filters.T is the identity
    error: np.ndarray  # (n_sources, n_sources) covariance of each column of these

    @classmethod
    def fit(cls, band: BandData, filters: np.ndarray) -> "Subspace":
        """Refine ``filters`` (n_sources, n_axes) together, and find their patterns."""
        # In a small space, noise cannot mislead the search for the best filters.
        space = np.r_[np.eye(len(band.whitener))[:_N_LEADING], filters]
        return cls.of(band, strongest_filters(band, space, len(filters)))

    @classmethod
    def of(cls, band: BandData, filters: np.ndarray) -> "Subspace":
        """Find the patterns of the signals that orthonormal ``filters`` pass."""
        cross = band.coeffs @ (filters @ band.coeffs).conj().mT / band.n_epochs
        inner = filters @ cross
        # The weights come from smoothed spectra, so that they fit no noise.
        steps = (band.freqs - band.freqs[:, None]) * band.max_delay / _SMOOTHING
        smooth = np.tensordot(np.exp(-(steps**2) / 2), inner, 1)
        weights = np.linalg.pinv(smooth.real, hermitian=True) @ smooth.imag
        weights = weights @ np.linalg.pinv((inner.imag @ weights).sum(axis=0))
        error = (weights.mT @ inner.real @ weights).sum(axis=0) / band.n_samples
        return cls(filters, (cross.imag @ weights).sum(axis=0).T, error)
