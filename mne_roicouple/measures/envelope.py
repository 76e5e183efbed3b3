"""Correlation of orthogonalized power envelopes (Hipp et al., 2012)."""

import numpy as np
import scipy.ndimage

from .._utils.threads import blocks, thread_map
from .pairs import Tile, tiles

# Amplitudes, as shares of a signal's median. That of Gaussian noise falls below a share
# q with a probability of 0.7 q², and leaves again within a time step.
_NOTHING = 1e-6
_LOW = 1e-2
_FADED = 0.2  # the flanks of a gap
_SHORTEST_GAP = 4  # time steps
_MOST_GAPS = 0.25  # a signal that is silent for longer comes in bursts by its nature


def aec(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Correlate log power with the orthogonalized partner's, averaging both ways.

    .. math::

        y_{\perp x} = \Im\left(y \, \bar x / |x|\right), \qquad
        \mathrm{AEC} = \tfrac12 \left[r(\ln|x|, \ln|y_{\perp x}|)
        + r(\ln|y|, \ln|x_{\perp y}|)\right]

    Here r is Pearson's correlation over time (Hipp et al., 2012).

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_samples, 1)
        Wavelet coefficients, of which each region's first component is used.
    pairs : ndarray of int, shape (2, n_pairs)
        The regions to pair.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        From -1 to 1; NaN for a flat signal and between copies of one signal.

    Notes
    -----
    The part of y orthogonal to x has the log amplitude ln|y| + s, with s the log of
    the absolute sine of their phase difference. So one logarithm per pair and sample
    serves both directions, and four sums of s give both correlations.
    """
    first = coeffs[:, :, 0].reshape(*coeffs.shape[:2], -1)
    pairs = np.ascontiguousarray(pairs, dtype=np.int64)
    cover = tiles(pairs, 18)
    return np.stack([_one_frequency(each, pairs, cover) for each in first], axis=1)


def fill_gaps(
    signals: np.ndarray, only_empty: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return complex signals (n_signals, n_samples) without gaps, and their amplitude.

    The logarithm turns a few samples near zero into outliers that decide a correlation.
    So a gap gets the signal's own samples from half a recording away, which couple with
    nothing here. Signals without a gap are returned as they are. ``only_empty`` is for
    signals sampled far above their bandwidth, which stay low for long by chance.
    """
    amplitude = np.abs(signals)
    means = amplitude.mean(axis=1)
    may_have_gap = amplitude.min(axis=1) < _NOTHING * means
    if not only_empty:
        n_low = np.count_nonzero(amplitude < _LOW * means[:, None], axis=1)
        may_have_gap |= n_low >= _SHORTEST_GAP
    filled = signals
    for row in np.flatnonzero(may_have_gap):
        is_gap = _gaps(amplitude[row], only_empty)
        if 0 < is_gap.mean() <= _MOST_GAPS:
            intact = np.flatnonzero(~is_gap)
            donors = intact[(np.flatnonzero(is_gap) + len(intact) // 2) % len(intact)]
            filled = signals.copy() if filled is signals else filled
            filled[row, is_gap] = signals[row, donors]
            amplitude[row, is_gap] = amplitude[row, donors]
    return filled, amplitude


def _gaps(amplitude: np.ndarray, only_empty: bool) -> np.ndarray:
    """Mark where an envelope is lower, or low for longer, than chance makes it."""
    median = np.median(amplitude)
    is_certain = amplitude < _NOTHING * median
    if not only_empty:
        is_low = amplitude < _LOW * median
        is_certain |= scipy.ndimage.binary_erosion(is_low, np.ones(_SHORTEST_GAP))
    if not is_certain.any():
        return is_certain
    dips, _ = scipy.ndimage.label(amplitude < _FADED * median)
    return np.isin(dips, dips[is_certain])


def _one_frequency(
    signals: np.ndarray, pairs: np.ndarray, cover: list[Tile]
) -> np.ndarray:
    from .pair_loops import log_sine_sums

    n_regions, n = signals.shape
    real, imag, level = np.empty((3, n_regions, n))

    def split(rows: slice) -> None:
        filled, amplitude = fill_gaps(signals[rows])
        with np.errstate(invalid="ignore", divide="ignore"):
            np.divide(filled.real, amplitude, out=real[rows])
            np.divide(filled.imag, amplitude, out=imag[rows])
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
