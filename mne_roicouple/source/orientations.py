"""Algebra on the small matrices that relate each source's orientations."""

from collections.abc import Callable

import numpy as np

_TINY = 1e-300  # keeps a divisor above zero
# Shares of a matrix's largest eigenvalue, below which a direction counts as empty
_NULL = 1e-14
_SILENT = 1e-11  # for a lead field, which files hold in single precision
_UNCORRELATED = 1e-10  # a correlation that is only a rounding error


def matrix_power(matrices: np.ndarray, power: float) -> np.ndarray:
    """Raise positive semidefinite matrices to a power, leaving out null directions."""
    values, vectors = np.linalg.eigh(matrices)
    kept = values > np.maximum(_NULL * values[..., -1:], _TINY)
    raised = np.power(values, power, out=np.zeros_like(values), where=kept)
    return (vectors * raised[..., None, :]) @ vectors.mT


def gram(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a b' per source, for shapes (n_sources, n_orientations, n_sensors)."""
    return np.vecdot(a[:, :, None], b[:, None])


def times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Multiply all sources' rows by one matrix, or by its diagonal."""
    if matrix.ndim == 1:
        return rows * matrix
    return (rows.reshape(-1, rows.shape[-1]) @ matrix).reshape(*rows.shape[:-1], -1)


def matrix_function(
    cov: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Apply a function to a covariance's eigenvalues, and return a matrix for `times`.

    Whitened channels are mostly principal axes already. The result is then only a
    diagonal, which spares a product with every source.
    """
    values = np.diag(cov)
    limit = _UNCORRELATED * np.sqrt(np.abs(np.outer(values, values)))
    if (np.abs(cov - np.diag(values)) <= limit).all():
        return function(values)
    values, vectors = np.linalg.eigh(cov)
    return (vectors * function(values)) @ vectors.T


def drop_weakest(gain: np.ndarray) -> np.ndarray:
    """Return the lead field without each source's weakest direction, in its axes."""
    strongest = np.linalg.eigh(gram(gain, gain)).eigenvectors[..., 1:]
    return strongest @ strongest.mT @ gain


def drop_silent(gain: np.ndarray) -> np.ndarray:
    """Clear, in place, orientations that hold only rounding errors.

    A radial dipole in a spherical MEG model is the usual case.
    """
    inner = gram(gain, gain)
    size = np.maximum(np.trace(inner, axis1=1, axis2=2), _TINY)[:, None, None]
    # The determinant picks the few sources that need a decomposition.
    doubtful = np.flatnonzero(np.linalg.det(inner / size) < _SILENT)
    values, vectors = np.linalg.eigh(inner[doubtful])
    is_audible = values > _SILENT * values[:, -1:]
    vectors = np.where(is_audible[:, None, :], vectors, 0)
    gain[doubtful] = vectors @ vectors.mT @ gain[doubtful]
    return gain
