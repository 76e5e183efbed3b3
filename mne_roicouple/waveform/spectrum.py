"""What a power spectrum tells: rhythms, leakage and the edge of a filter."""

import numpy as np
import scipy.signal
import scipy.stats

_LEAKAGE_MARGIN = 10.0  # times the leaked power that a frequency must hold
_CLIFF_DB = 30.0  # the fall that marks a low-pass
_EDGE_DB = 6.0  # the fall at its cut-off, where the amplitude is halved
_DB_PER_RELATIVE_CHANGE = 4.34  # 10 / ln(10)
_OVERLAP_VARIANCE = (
    1.06  # by which Hann windows that overlap by half raise the variance
)


def decibels(power: np.ndarray) -> np.ndarray:
    """Return levels that are finite also where there is no power."""
    return 10 * np.log10(np.maximum(power, 1e-30 * power.max() + 1e-300))


def flattened(levels: np.ndarray, low: int, high: int) -> np.ndarray:
    """Take off the power law that fits the levels from bin ``low`` to ``high``."""
    logs = np.log(np.maximum(np.arange(len(levels)), 0.5))
    bins = np.unique(np.linspace(low, high, 60).astype(int))
    slope = scipy.stats.theilslopes(levels[bins], logs[bins])[0]
    return levels - slope * logs


def vertex(values: np.ndarray, index: int) -> float:
    """Return the place between bins of the peak at ``index`` of logarithmic values."""
    before, at, after = values[index - 1 : index + 2]
    bend = before - 2 * at + after
    shift = (before - after) / (2 * bend) if bend < 0 else 0.0
    return index + float(np.clip(shift, -0.5, 0.5))


def rhythms(
    levels: np.ndarray, low: int, high: int, n_windows: int
) -> list[tuple[float, float]]:
    """Return bin and prominence in dB of the peaks in a band, the highest first.

    Bins are half of 1 / window apart.
    """
    flat = flattened(levels, max(2, low // 2), min(3 * high, len(levels) - 1))
    standard_error = _DB_PER_RELATIVE_CHANGE * np.sqrt(_OVERLAP_VARIANCE / n_windows)
    least = max(1.0, 5 * standard_error)
    reach = max(6, round(0.4 * np.sqrt(low * high)))
    bins, found = scipy.signal.find_peaks(flat, prominence=least, wlen=2 * reach + 1)
    peaks = [
        (_refine_peak(levels, flat, k), float(height))
        for k, height in zip(bins, found["prominences"])
        if low <= k <= high
    ]
    return sorted(peaks, key=lambda peak: -peak[1])


def _refine_peak(levels: np.ndarray, flat: np.ndarray, index: int) -> float:
    """Return the spectrum's own peak near one of the flattened spectrum, if any."""
    first = max(0, index - 2)
    near = levels[first : index + 3]
    if 0 < near.argmax() < len(near) - 1:
        return vertex(levels, first + int(near.argmax()))
    return vertex(flat, index)


def leakage_matrix(n_bins: int) -> np.ndarray:
    """Return the most power that each bin (column) leaks into each distant one (row).

    A Hann window has side lobes. Removing the mean adds more at the lowest bins, since
    the mean of an unwindowed stretch holds a share of every rhythm in it.
    """
    cycles = np.arange(n_bins) / 2  # per window
    apart = np.abs(cycles[:, None] - cycles)
    lobes = 1 / (np.pi * np.maximum(apart, 2) * (np.maximum(apart, 2) ** 2 - 1))
    at_zero = np.abs(np.sinc(cycles) + (np.sinc(cycles - 1) + np.sinc(cycles + 1)) / 2)
    gain = lobes + 2 * at_zero[:, None] / (np.pi * np.maximum(cycles, 1))
    # A sinusoid's power, summed over these bins, is three times its peak.
    return np.where(apart >= 2.5, gain**2 / 3, 0.0)


def above_leakage(power: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return the bins whose power is their own, not leaked from other frequencies."""
    return power > _LEAKAGE_MARGIN * (matrix @ power)


def filter_edge(levels: np.ndarray, start: int) -> int | None:
    """Return the bin after ``start`` at which a steep low-pass sets in, if any."""
    for k in range(start, int(len(levels) / 1.6)):
        floor = levels[k // 3 : k + 1].min()
        beyond = levels[int(1.3 * k) :]
        if np.median(beyond[: k // 3 + 1]) < floor - _CLIFF_DB and beyond.max() < floor:
            return k + int(np.argmax(levels[k:] < floor - _EDGE_DB))
    return None
