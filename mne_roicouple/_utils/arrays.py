"""Small operations on arrays that have missing values."""

import numpy as np


def nanmean(
    values: np.ndarray,
    axis: int | tuple[int, ...] | None = None,
    *,
    keepdims: bool = False,
) -> np.ndarray:
    """Average what is not NaN; where all is, give NaN without NumPy's warning."""
    total = np.nansum(values, axis=axis, keepdims=keepdims)
    count = np.sum(~np.isnan(values), axis=axis, keepdims=keepdims)
    with np.errstate(invalid="ignore"):
        return total / count


def finite_or_nan(values: np.ndarray) -> np.ndarray:
    """Return the values with NaN in place of infinity, such as the logarithm of 0."""
    return np.where(np.isfinite(values), values, np.nan)
