"""Compiled algebra for many small autoregressive models at once.

The last axis of every array runs over region pairs, so each scalar step of the algebra
is one vector instruction over pairs.
"""

import numpy as np

from .._utils.compiled import compiled

LANES = 32  # pairs per call; a constant, so that the compiler unrolls the loops


@compiled
def _subtract_product(out: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """Subtract the matrix product of a and b, whose inner size is at least 2."""
    n = a.shape[1]
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            for k in range(0, n - 1, 2):
                for q in range(LANES):
                    out[i, j, q] -= (
                        a[i, k, q] * b[k, j, q] + a[i, k + 1, q] * b[k + 1, j, q]
                    )
            if n % 2:
                for q in range(LANES):
                    out[i, j, q] -= a[i, n - 1, q] * b[n - 1, j, q]


@compiled
def _copy(out: np.ndarray, source: np.ndarray, transpose: bool) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            row = source[j, i] if transpose else source[i, j]
            for q in range(LANES):
                out[i, j, q] = row[q]


@compiled
def _cholesky(matrix: np.ndarray, factor: np.ndarray) -> None:
    """Factorize; the diagonal holds reciprocals, and NaN marks a singular matrix."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            for q in range(LANES):
                factor[i, j, q] = 0.5 * (matrix[i, j, q] + matrix[j, i, q])
            for k in range(j):
                for q in range(LANES):
                    factor[i, j, q] -= factor[i, k, q] * factor[j, k, q]
            for q in range(LANES):
                if j < i:
                    factor[i, j, q] *= factor[j, j, q]
                elif factor[i, i, q] > 1e-12 * matrix[i, i, q]:
                    factor[i, i, q] = 1 / np.sqrt(factor[i, i, q])
                else:
                    factor[i, i, q] = np.nan


@compiled
def _substitute(factor: np.ndarray, rows: np.ndarray, backward: bool) -> None:
    """Multiply each row, as a column, by the inverse factor or by its transpose."""
    n = len(factor)
    for r in range(len(rows)):
        for step in range(n):
            i = n - 1 - step if backward else step
            for k in range(i + 1, n) if backward else range(i):
                entry = factor[k, i] if backward else factor[i, k]
                for q in range(LANES):
                    rows[r, i, q] -= entry[q] * rows[r, k, q]
            for q in range(LANES):
                rows[r, i, q] *= factor[i, i, q]


@compiled
def whittle(autocov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve the Yule-Walker equations by Whittle's (1963) recursion.

    From E[x(t + k) x(t)'], shape (n_lags + 1, n, n, LANES), it gives the polynomials
    I, -A1, -A2, ..., shape (2, n_lags + 1, n, n, LANES), and the innovations'
    covariances, shape (2, n, n, LANES). The second of each is the backward model,
    which is the model of the time-reversed process.
    """
    n_terms, n = autocov.shape[:2]
    model = np.zeros((2, n_terms, n, n, LANES))
    noise = np.empty((2, n, n, LANES))
    error = np.empty_like(noise)
    gain = np.empty_like(noise)
    spare = np.empty((n, n, LANES))
    for way in range(2):
        _copy(noise[way], autocov[0], False)
        for i in range(n):
            model[way, 0, i, i] = 1.0
    for order in range(1, n_terms):
        spare[:] = 0.0
        for k in range(order):
            _subtract_product(spare, model[0, k], autocov[order - k])
        for value in range(spare.size):
            spare.flat[value] = -spare.flat[value]
        _copy(error[0], spare, False)
        _copy(error[1], spare, True)
        for way in range(2):
            _cholesky(noise[1 - way], spare)
            _copy(gain[way], error[way], False)
            _substitute(spare, gain[way], False)
            _substitute(spare, gain[way], True)
        for k in range(order + 1):
            _copy(spare, model[0, k], False)
            _subtract_product(model[0, k], gain[0], model[1, order - k])
            _subtract_product(model[1, order - k], gain[1], spare)
        for way in range(2):
            _subtract_product(noise[way], gain[way], error[1 - way])
    return model, noise


@compiled
def whitened_columns(
    model: np.ndarray, noise: np.ndarray, order: np.ndarray, n_from: int
) -> np.ndarray:
    """Return the sender's columns of a polynomial, whitened by the innovations.

    ``order`` lists the receiver's signals and then the sender's ``n_from``. The shape
    is (n_lags + 1, n_from, n, LANES), each column stored as a row.
    """
    n = len(order)
    ordered = np.empty((n, n, LANES))
    factor = np.empty((n, n, LANES))
    columns = np.empty((len(model), n_from, n, LANES))
    for i in range(n):
        for j in range(n):
            for q in range(LANES):
                ordered[i, j, q] = noise[order[i], order[j], q]
    _cholesky(ordered, factor)
    for k in range(len(model)):
        for c in range(n_from):
            for i in range(n):
                entry = model[k, order[i], order[n - n_from + c]]
                for q in range(LANES):
                    columns[k, c, i, q] = entry[q]
        _substitute(factor, columns[k], False)
    return columns


@compiled
def _add_gram(gram: np.ndarray, z: np.ndarray, start: int, stop: int) -> None:
    """Add the lower triangle of Z Z^H over some columns; axis 0 is real, imaginary."""
    for i in range(z.shape[1]):
        for j in range(i + 1):
            for k in range(start, stop):
                ar, ai = z[0, i, k], z[1, i, k]
                br, bi = z[0, j, k], z[1, j, k]
                real, imag = gram[0, i, j], gram[1, i, j]
                for q in range(LANES):
                    real[q] += ar[q] * br[q] + ai[q] * bi[q]
                    imag[q] += ai[q] * br[q] - ar[q] * bi[q]


@compiled
def _eliminate(gram: np.ndarray) -> None:
    """Leave the pivots of a Hermitian matrix, whose product is its determinant."""
    for k in range(gram.shape[1]):
        pivot = gram[0, k, k]
        for i in range(k + 1, gram.shape[1]):
            for j in range(k + 1, i + 1):
                ar, ai = gram[0, i, k], gram[1, i, k]
                br, bi = gram[0, j, k], gram[1, j, k]
                real, imag = gram[0, i, j], gram[1, i, j]
                for q in range(LANES):
                    real[q] -= (ar[q] * br[q] + ai[q] * bi[q]) / pivot[q]
                    imag[q] -= (ai[q] * br[q] - ar[q] * bi[q]) / pivot[q]


@compiled
def power_ratio(columns: np.ndarray) -> np.ndarray:
    """Return exp(Granger causality) from the transformed `whitened_columns`.

    The input has the shape (n_freqs, 2, n_from, n, LANES), and the result
    (n_freqs, LANES).
    """
    n_freqs, _, n_from, n, _ = columns.shape
    ratio = np.ones((n_freqs, LANES))
    own = np.empty((2, n_from, n_from, LANES))
    total = np.empty((2, n_from, n_from, LANES))
    for f in range(n_freqs):
        own[:] = 0.0
        _add_gram(own, columns[f], n - n_from, n)
        _copy(total[0], own[0], False)
        _copy(total[1], own[1], False)
        _add_gram(total, columns[f], 0, n - n_from)
        _eliminate(own)
        _eliminate(total)
        for k in range(n_from):
            for q in range(LANES):
                ratio[f, q] *= total[0, k, k, q] / own[0, k, k, q]
    return ratio
