"""Compiled sums over samples that no matrix product expresses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._utils.compiled import compiled

_SQRT_HALF = 0x3FE6A09E667F3BCD  # the bits of sqrt(1/2)
_CHUNK = 512  # samples of a tile's regions that stay in the cache together
# 2 artanh(z) / z as a polynomial in the square of z
_SERIES: tuple[float, ...] = tuple(
    np.polynomial.Chebyshev.interpolate(
        lambda w: 2 * np.arctanh(np.sqrt(w)) / np.sqrt(w), 4, (0, (3 - 8**0.5) ** 2)
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef.astype(float)
    .tolist()
)


@intrinsic
def _reinterpret(typing_context: object, value: types.Type) -> tuple[object, Callable]:
    """Read a float's bits as an integer, or the reverse."""
    other = types.int64 if value == types.float64 else types.float64

    def generate(
        context: Any, builder: Any, signature: object, arguments: list
    ) -> object:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(value), generate


@compiled
def _reduce(x: float) -> tuple[float, float]:
    """Return z and k with ln(x) = 2 artanh(z) + k, in a form that vectorizes."""
    bits = _reinterpret(x)
    exponent = (bits - _SQRT_HALF) & (-1 << 52)
    mantissa = _reinterpret(bits - exponent)  # sqrt(1/2) to sqrt(2)
    high = np.int32(np.uint64(exponent) >> np.uint64(32))
    return (mantissa - 1) / (mantissa + 1), np.float64(high) * (np.log(2.0) / 2**20)


@compiled
def _double_artanh(z: float) -> float:
    """Return 2 artanh(z) to 1e-11, within the range of `_reduce`."""
    w = z * z
    c = _SERIES
    return z * (c[0] + w * (c[1] + w * (c[2] + w * (c[3] + w * c[4]))))


@compiled
def log_sine_sums(
    real: np.ndarray,
    imag: np.ndarray,
    level: np.ndarray,
    seeds: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """Sum s, s s, s x, s y and x y per pair, shape (5, n_pairs).

    s is ln|sin| of the phase difference of two unit phasors; x and y are their levels.
    """
    sums = np.zeros((5, len(seeds)))
    z = np.empty(_CHUNK)
    k = np.empty(_CHUNK)
    for start in range(0, real.shape[1], _CHUNK):
        stop = start + _CHUNK
        for pair in range(len(seeds)):
            i, j = seeds[pair], targets[pair]
            xr, xi, x = real[i, start:stop], imag[i, start:stop], level[i, start:stop]
            yr, yi, y = real[j, start:stop], imag[j, start:stop], level[j, start:stop]
            # Two short loops keep the processor busier than one long one.
            for t in range(len(x)):
                z[t], k[t] = _reduce(abs(yi[t] * xr[t] - yr[t] * xi[t]) + 1e-18)
            s1 = s2 = sx = sy = xy = 0.0
            for t in range(len(x)):
                s = _double_artanh(z[t]) + k[t]
                s1 += s
                s2 += s * s
                sx += s * x[t]
                sy += s * y[t]
                xy += x[t] * y[t]
            sums[0, pair] += s1
            sums[1, pair] += s2
            sums[2, pair] += sx
            sums[3, pair] += sy
            sums[4, pair] += xy
    return sums


@compiled
def imaginary_sums(
    real: np.ndarray, imag: np.ndarray, seeds: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Sum m, |m|, m m and sign(m) over epochs per pair, shape (4, n_pairs).

    m is the imaginary cross-spectrum of an epoch, summed over tapers. The inputs have
    the shape (n_regions, n_tapers, n_epochs).
    """
    _, n_tapers, n_epochs = real.shape
    sums = np.empty((4, len(seeds)))
    earlier = np.zeros(n_epochs)  # the sum over all tapers but the last
    last = n_tapers - 1
    for pair in range(len(seeds)):
        i, j = seeds[pair], targets[pair]
        if last:
            earlier[:] = 0
        for t in range(last):
            for e in range(n_epochs):
                earlier[e] += (
                    imag[i, t, e] * real[j, t, e] - real[i, t, e] * imag[j, t, e]
                )
        total = magnitudes = squares = 0.0
        signs = 0
        for e in range(n_epochs):
            m = (
                imag[i, last, e] * real[j, last, e]
                - real[i, last, e] * imag[j, last, e]
            )
            m += earlier[e]
            total += m
            magnitudes += abs(m)
            squares += m * m
            signs += (m > 0) - (m < 0)  # np.sign branches
        sums[0, pair] = total
        sums[1, pair] = magnitudes
        sums[2, pair] = squares
        sums[3, pair] = signs
    return sums


@compiled
def phasor_sums(
    real: np.ndarray, imag: np.ndarray, seeds: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Sum S / |S| over epochs per pair, for each epoch's cross-spectrum S.

    The inputs are those of `imaginary_sums`.
    """
    _, n_tapers, n_epochs = real.shape
    sums = np.empty(len(seeds), np.complex128)
    in_phase = np.empty(n_epochs)
    lagged = np.empty(n_epochs)
    for pair in range(len(seeds)):
        i, j = seeds[pair], targets[pair]
        in_phase[:] = 0
        lagged[:] = 0
        for taper in range(n_tapers):
            xr, xi = real[i, taper], imag[i, taper]
            yr, yi = real[j, taper], imag[j, taper]
            for e in range(n_epochs):
                in_phase[e] += xr[e] * yr[e] + xi[e] * yi[e]
                lagged[e] += xi[e] * yr[e] - xr[e] * yi[e]
        cosines = sines = 0.0
        for e in range(n_epochs):
            size = np.sqrt(in_phase[e] ** 2 + lagged[e] ** 2)
            scale = 1 / size if size > 0 else 0.0  # zero has no phase
            cosines += in_phase[e] * scale
            sines += lagged[e] * scale
        sums[pair] = complex(cosines, sines)
    return sums


@compiled
def epoch_cross_spectra(
    real: np.ndarray, imag: np.ndarray, signals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cross-spectra among n of the signals, summed over tapers.

    The inputs have the shape (n_signals, n_bins, n_tapers, n_epochs). The real part is
    summed over epochs too, (n_bins, n, n). The imaginary part holds the entries above
    the diagonal, (n_bins, n (n - 1) / 2, n_epochs).
    """
    _, n_bins, n_tapers, n_epochs = real.shape
    n = len(signals)
    in_phase = np.empty((n_bins, n, n))
    lagged = np.zeros((n_bins, n * (n - 1) // 2, n_epochs))
    for f in range(n_bins):
        entry = 0
        for a in range(n):
            for b in range(a, n):
                i, j = signals[a], signals[b]
                total = 0.0
                for t in range(n_tapers):
                    for e in range(n_epochs):
                        total += real[i, f, t, e] * real[j, f, t, e]
                        total += imag[i, f, t, e] * imag[j, f, t, e]
                    if b > a:
                        for e in range(n_epochs):
                            lagged[f, entry, e] += (
                                imag[i, f, t, e] * real[j, f, t, e]
                                - real[i, f, t, e] * imag[j, f, t, e]
                            )
                in_phase[f, a, b] = in_phase[f, b, a] = total
                entry += b > a
    return in_phase, lagged


@compiled
def mim_without_each(
    real: np.ndarray,
    imag: np.ndarray,
    whiteners: np.ndarray,
    seeds: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """Return MIM without each epoch in turn, shape (n_pairs, n_epochs).

    The coefficients have the shape (n_regions, n_components, n_terms, n_epochs). The
    whiteners of the other epochs, (n_regions, n_components, n_components, n_epochs),
    are lower triangular. Epochs come last, so that every inner loop vectorizes.
    """
    _, size, n_terms, n_epochs = real.shape
    values = np.zeros((len(seeds), n_epochs))
    others = np.empty((size, size, n_epochs))  # imaginary cross-spectra
    row = np.empty((size, n_epochs))  # one row of them, whitened on the seed's side
    entry = np.empty(n_epochs)  # one entry, whitened on both sides
    for pair in range(len(seeds)):
        i, j = seeds[pair], targets[pair]
        for a in range(size):
            for b in range(size):
                entry[:] = 0
                for term in range(n_terms):
                    xr, xi = real[i, a, term], imag[i, a, term]
                    yr, yi = real[j, b, term], imag[j, b, term]
                    for e in range(n_epochs):
                        entry[e] += xi[e] * yr[e] - xr[e] * yi[e]
                total = entry.sum()
                for e in range(n_epochs):
                    others[a, b, e] = total - entry[e]
        for a in range(size):
            row[:] = 0
            for c in range(a + 1):
                for b in range(size):
                    for e in range(n_epochs):
                        row[b, e] += whiteners[i, a, c, e] * others[c, b, e]
            for b in range(size):
                entry[:] = 0
                for c in range(b + 1):
                    for e in range(n_epochs):
                        entry[e] += whiteners[j, b, c, e] * row[c, e]
                for e in range(n_epochs):
                    values[pair, e] += entry[e] * entry[e]
    return values
