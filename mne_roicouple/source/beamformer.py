"""The vector beamformer: LCMV on a covariance, DICS on a real cross-spectrum."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from .orientations import gram, matrix_function, matrix_power, times

WeightNorm: TypeAlias = Literal[
    "unit-noise-gain-invariant",
    "unit-noise-gain",
    "nai",
    None,
    "array-gain",
    "roiconnect",
]
WEIGHT_NORMS: tuple[WeightNorm, ...] = get_args(WeightNorm)

_SINGULAR = 1e-14  # the smallest eigenvalue, as a share of the largest
_ROICONNECT_FACTOR = 1000  # by which ROIconnect multiplies its source activity
# The tuned recipe's loading, as shares of the covariance's mean and median eigenvalue
_SHARE_OF_MEAN = 0.015
_SHARE_OF_MEDIAN = 0.3


def reg_from_data(cov: np.ndarray, n_channels: int) -> float:
    """Return the tuned recipe's ``reg`` for a whitened covariance.

    A small loading lets the filter suppress the background, but an error in the head
    model then makes it cancel strong sources; the share of the mean prevents that. The
    median is the level of the sensors' noise, which is the greater in dense arrays.
    """
    values = np.linalg.eigvalsh(cov)
    loading = max(_SHARE_OF_MEAN * values.mean(), _SHARE_OF_MEDIAN * np.median(values))
    return float(loading * n_channels / values.sum())


def beamformer(
    gain: np.ndarray, cov: np.ndarray, loading: float, weight_norm: str | None
) -> np.ndarray:
    r"""Compute minimum variance filters (Van Veen et al., 1997).

    With a source's lead field :math:`L` and the regularized covariance :math:`C`, the
    filter of unit gain is

    .. math:: W = (L^\top C^{-1} L)^{-1} L^\top C^{-1}

    Parameters
    ----------
    gain : ndarray, shape (n_sources, n_orientations, rank)
        The whitened lead field.
    cov : ndarray, shape (rank, rank)
        The whitened covariance.
    loading : float
        What regularization adds to its diagonal.
    weight_norm : str | None
        How the filters are scaled; one of `WEIGHT_NORMS`.

    Returns
    -------
    kernel : ndarray, shape (n_sources, n_orientations, rank)
        The filters.
    """
    eigenvalues = np.linalg.eigvalsh(cov)
    if eigenvalues[0] + loading <= _SINGULAR * eigenvalues[-1]:
        raise ValueError(
            "The covariance is singular, because there are too few samples for this "
            "many channels. Pass reg above 0."
        )
    precision = matrix_function(cov, lambda values: 1 / (values + loading))
    if weight_norm == "array-gain":  # unit gain for fields of unit norm
        gain = matrix_power(gram(gain, gain), -0.5) @ gain
    numerator = times(gain, precision)
    if weight_norm == "unit-noise-gain-invariant":
        return matrix_power(gram(numerator, numerator), -0.5) @ numerator
    kernel = matrix_power(gram(numerator, gain), -1) @ numerator
    if weight_norm in (None, "array-gain"):
        return kernel
    if weight_norm == "roiconnect":
        inverse_gram = matrix_power(gram(gain, gain), -1)
        squares = np.diagonal(inverse_gram, axis1=1, axis2=2) / _ROICONNECT_FACTOR**2
    else:
        squares = np.einsum("nir,nir->ni", kernel, kernel)
    if weight_norm == "nai":
        noise = max(eigenvalues[0], loading)
        squares = squares * noise
    # A silent orientation keeps its filter of zeros.
    return kernel / np.sqrt(np.where(squares > 0, squares, np.inf))[..., None]
