"""Slow drift: the offsets and straight trends of pieces of a few seconds."""

import numpy as np
import scipy.linalg

from .._utils.wording import either
from .finding import Finding

STRONG_SHARE = 0.5  # of the median signal's power
_SPREAD_SHARE = 0.4  # of the power in the median spatial direction
_REGULARIZATION = 0.05  # the beamformer's default, which hides weaker directions


def trend_basis(n_times: int) -> np.ndarray:
    """Return a constant and a ramp of unit norm, shape (2, n_times)."""
    basis = np.array([np.ones(n_times), np.arange(n_times) - (n_times - 1) / 2])
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


def split_trend(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pieces without offset and trend, and the sizes of these two.

    The sizes have the shape (..., 2), and their squares add up to the power removed.
    """
    basis = trend_basis(pieces.shape[-1]).astype(pieces.dtype)
    trends = np.tensordot(pieces, basis.T, 1)
    fitted = np.tensordot(trends, basis, 1)
    return np.subtract(pieces, fitted, out=fitted), trends


def drift_share(
    energies: np.ndarray, trends: np.ndarray, line_shares: np.ndarray | float = 0.0
) -> float:
    """Return the share of drift in the median signal's power.

    ``energies`` are the sums of squares of what `split_trend` leaves of each piece.
    Line noise does not count as power, so that it cannot hide the drift.
    """
    drift = np.einsum("pst,pst->s", trends, trends).astype(float)
    rest = energies.sum(axis=0) * (1 - line_shares)
    return float(np.median(drift / (drift + rest).clip(1e-300)))


def drift_covariance(trends: np.ndarray) -> np.ndarray:
    """Return the covariance of offsets and slopes, shape (n_pieces, n_signals, 2)."""
    centred = trends.copy()
    centred[..., 0] -= trends[..., 0].mean(axis=0)
    return np.tensordot(centred, centred, ((0, 2), (0, 2))) / len(trends)


def spatial_share(steady_cov: np.ndarray, drift_cov: np.ndarray) -> float:
    """Return the share of drift in the median direction of the sensors' space.

    Electrodes that drift each in their own way fill the weak directions, on which a
    beamformer depends. They move its result far more than their power suggests.
    """

    def regularized(cov: np.ndarray) -> np.ndarray:
        return cov + _REGULARIZATION * np.trace(cov) / len(cov) * np.eye(len(cov))

    if not np.trace(steady_cov) > 0:
        return 0.0
    remaining = scipy.linalg.eigvalsh(
        regularized(steady_cov), regularized(steady_cov + drift_cov)
    )
    return float(1 - np.median(remaining))


def find_drift(share: float, spatial: float) -> list[Finding]:
    """Name the drift of a recording, given `drift_share` and `spatial_share`."""
    if share <= STRONG_SHARE and spatial <= _SPREAD_SHARE:
        return []
    value = max(share, spatial)
    where = "channel" if share >= spatial else "spatial pattern"
    text = f"Slow drift makes up {value:.0%} of the power in a typical {where}."
    advice = "It changes the spatial filter, and so every band. " + either(
        python="High-pass the continuous recording, as with raw.filter(1, None).",
        command_line="Remove it with --highpass 1.",
    )
    return [Finding("drift", text, advice, value)]
