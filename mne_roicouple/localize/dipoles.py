"""Weigh all positions of a dipole by how well they explain a scalp pattern."""

from dataclasses import dataclass

import numpy as np
import scipy.special

from ..source.orientations import gram, times
from .band import BandData

# The relative errors that a head model is expected to have
_GAIN_ERROR = 0.05  # of each channel's own value
_ROUGH_ERROR = 0.03  # of the pattern's size, independently in each channel
_SMOOTH_ERROR = 0.1  # of the pattern's size, shaped like the fields of other sources
# How many times larger than assumed the variance of the head model's error may be
_INFLATIONS = np.geomspace(1, 256, 9)


@dataclass(frozen=True)
class DipoleFit:
    """What the head model makes of one pattern."""

    posterior: np.ndarray  # (n_positions,)
    # (n_axes,) the best dipole's residual, divided by its covariance
    weighted_residual: np.ndarray
    inflation: float  # of the variance of the head model's error


class HeadModel:
    """A lead field and its likely errors, in the coordinates of a band."""

    def __init__(
        self,
        gain: np.ndarray,
        prior: np.ndarray,
        projection: np.ndarray,
        band: BandData,
    ) -> None:
        """Take the gain (n_positions, n_orientations, rank) after ``projection``."""
        sizes = np.linalg.norm(gain, axis=(1, 2), keepdims=True)
        # With unit sizes, a deep source is as likely as a superficial one.
        self.gain = times(gain / np.where(sizes > 0, sizes, 1), band.whitener.T)
        self.log_prior = np.log(prior)
        self._to_sensors = np.linalg.pinv(band.whitener)
        # Each channel counts in the unit in which it enters, whatever its type.
        scales = np.linalg.norm(projection, axis=0)
        channels = projection / np.where(scales > 0, scales, 1)
        self._from_channels = band.whitener @ channels
        self._to_channels = np.linalg.pinv(channels, 1e-10) @ self._to_sensors
        rows = self.gain.reshape(-1, self.gain.shape[-1])
        self._field_cov = rows.T @ rows / len(gain)

    def _size(self, pattern: np.ndarray) -> float:
        """Return a pattern's sum of squares at the sensors."""
        return float(np.sum((self._to_sensors @ pattern) ** 2))

    def _error(self, pattern: np.ndarray) -> np.ndarray:
        """Return the covariance by which a true pattern departs from the model's."""
        squares = (self._to_channels @ pattern) ** 2
        rough = _GAIN_ERROR**2 * squares + _ROUGH_ERROR**2 * squares.mean()
        smooth = _SMOOTH_ERROR**2 * self._size(pattern) * self._field_cov
        return (self._from_channels * rough) @ self._from_channels.T + smooth

    def fit(
        self, pattern: np.ndarray, noise: np.ndarray, inflation: float
    ) -> DipoleFit:
        """Integrate over the moment at each position, given a pattern's covariance."""
        error = self._error(pattern)
        size = self._size(pattern)
        whitener = np.linalg.inv(np.linalg.cholesky(noise + inflation * error))
        gain = times(self.gain, whitener.T)
        target = whitener @ pattern
        # A Gaussian prior on the moment gives the log evidence in closed form.
        inner = gram(gain, gain) + np.eye(gain.shape[1]) / size
        match = gain @ target
        moments = np.linalg.solve(inner, match[..., None])[..., 0]
        evidence = (np.vecdot(moments, match) - np.linalg.slogdet(inner)[1]) / 2
        posterior = scipy.special.softmax(self.log_prior + evidence)
        best = posterior.argmax()
        dipole = moments[best] @ self.gain[best]
        # Choose the size of the head model's error that makes the residual likeliest.
        levels = noise + _INFLATIONS[:, None, None] * error
        costs = np.linalg.solve(levels, pattern - dipole) @ (pattern - dipole)
        return DipoleFit(
            posterior,
            whitener.T @ (whitener @ (pattern - dipole)),
            _INFLATIONS[np.argmin(costs + np.linalg.slogdet(levels)[1])],
        )

    def misfits(
        self, patterns: np.ndarray, variances: np.ndarray, mixtures: np.ndarray
    ) -> np.ndarray:
        """Return the share of each mixture of patterns that a dipole leaves over.

        ``mixtures`` has the shape (n, n_patterns), and the result (n, n_positions).
        """
        cov = np.mean([self._error(pattern) for pattern in patterns], axis=0)
        cov += variances.mean() * np.eye(len(cov))
        size = np.mean([self._size(pattern) for pattern in patterns])
        whitener = np.linalg.inv(np.linalg.cholesky(cov))
        gain = times(self.gain, whitener.T)
        targets = whitener @ patterns.T
        inner = gram(gain, gain) + np.eye(gain.shape[1]) / size
        match = times(gain, targets)
        # What a dipole explains, and the whole, are quadratic forms of the mixture.
        explained = (match.mT @ np.linalg.solve(inner, match)).reshape(len(gain), -1)
        products = (mixtures[:, :, None] * mixtures[:, None]).reshape(len(mixtures), -1)
        whole = products @ (targets.T @ targets).ravel()
        return np.maximum(1 - products @ explained.T / whole[:, None], 1e-12)

    def split(self, patterns: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Return combinations of patterns that are dipolar, found by RAP-MUSIC."""
        eye = np.eye(patterns.shape[1])
        cov = sum(
            (variance * eye + self._error(pattern)) / (pattern @ pattern)
            for pattern, variance in zip(patterns, variances)
        )
        whitener = np.linalg.inv(np.linalg.cholesky(cov))
        gain = times(self.gain, whitener.T)
        span, triangle = np.linalg.qr(whitener @ patterns.T)
        inner = gram(gain, gain)
        inside = times(gain, span)
        inner += 1e-9 * inner.max() * np.eye(inner.shape[1])
        free = np.eye(len(patterns))
        found = []
        for _ in patterns:
            scale = np.linalg.inv(np.linalg.cholesky(inner))
            unit = scale @ times(inside, free)
            fits, orientations = np.linalg.eigh(gram(unit, unit))
            best = fits[:, -1].argmax()
            found.append(orientations[best, :, -1] @ scale[best] @ inside[best])
            # Project out the dipole that was found, before looking for the next.
            taken = free @ found[-1] / np.linalg.norm(free @ found[-1])
            along = inside @ taken
            inner -= along[:, :, None] * along[:, None]
            free -= np.outer(taken, taken)
        return np.linalg.solve(triangle, np.array(found).T).T
