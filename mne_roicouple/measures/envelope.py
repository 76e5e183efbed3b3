"""Correlation of orthogonalized power envelopes (Hipp et al., 2012)."""

import numpy as np

from .._utils.threads import blocks, thread_map
from .pairs import Tile, tiles


def aec(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Correlate log power with the orthogonalized partner's, averaging both ways.

    The part of y orthogonal to x has the log amplitude ln|y| + s, with s the log of
    the absolute sine of their phase difference. So one logarithm per pair and sample
    serves both directions, and four sums of s give both correlations.
    """
    first = coeffs[:, :, 0].reshape(*coeffs.shape[:2], -1)
    pairs = np.ascontiguousarray(pairs, dtype=np.int64)
    cover = tiles(pairs, 18)
    return np.stack([_one_frequency(each, pairs, cover) for each in first], axis=1)


def _one_frequency(
    signals: np.ndarray, pairs: np.ndarray, cover: list[Tile]
) -> np.ndarray:
    from .pair_loops import log_sine_sums

    n_regions, n = signals.shape
    real, imag, level = np.empty((3, n_regions, n))

    def split(rows: slice) -> None:
        amplitude = np.abs(signals[rows])
        with np.errstate(invalid="ignore", divide="ignore"):
            np.divide(signals[rows].real, amplitude, out=real[rows])
            np.divide(signals[rows].imag, amplitude, out=imag[rows])
            np.log(amplitude, out=level[rows])
            level[rows] -= level[rows].mean(axis=1, keepdims=True)

    thread_map(split, blocks(n_regions, 2**17 // n), "Envelopes")
    seeds, targets = pairs
    sums = np.empty((5, len(seeds)))

    def fill(tile: Tile) -> None:
        sums[:, tile.where] = log_sine_sums(
            real, imag, level, seeds[tile.where], targets[tile.where]
        )

    thread_map(fill, cover, "Region pairs")
    mean, square, with_x, with_y, xy = sums / n
    variance = np.einsum("ij,ij->i", level, level) / n
    xx, yy, ss = variance[seeds], variance[targets], square - mean**2
    with np.errstate(invalid="ignore", divide="ignore"):
        forth = (xy + with_x) / np.sqrt(xx * (yy + 2 * with_y + ss))
        back = (xy + with_y) / np.sqrt(yy * (xx + 2 * with_x + ss))
    # Between copies of one signal, only rounding errors are orthogonal.
    return np.where(mean > np.log(1e-6), (forth + back) / 2, np.nan)
