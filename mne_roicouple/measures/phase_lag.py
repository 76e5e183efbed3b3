"""The weighted phase lag index (Vinck et al., 2011) of the first components."""

import numpy as np

from .._utils.threads import blocks, thread_map
from .spectra import mean_power


def _sums(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Sum the epochs' imaginary cross-spectra, their magnitudes and their squares."""
    from .pair_loops import imaginary_sums

    n_freqs, _, _, n_epochs, n_tapers = coeffs.shape
    sums = np.empty((n_freqs, 3, pairs.shape[1]))
    seeds, targets = np.ascontiguousarray(pairs, dtype=np.int64)

    def evaluate(freq: int) -> None:
        first = coeffs[freq, :, 0].transpose(0, 2, 1)
        real, imag = first.real.copy(), first.imag.copy()

        def fill(block: slice) -> None:
            sums[freq, :, block] = imaginary_sums(
                real, imag, seeds[block], targets[block]
            )

        thread_map(fill, blocks(len(seeds), 2**24 // n_epochs), "Region pairs")

    thread_map(evaluate, range(n_freqs), "Frequencies")
    # Without any imaginary part, as at 0 Hz or between copies of one signal, the
    # index would be a ratio of rounding errors.
    amplitude = np.sqrt(mean_power(coeffs[:, :, :1])[:, :, 0])
    floor = 1e-6 * n_epochs * n_tapers * amplitude[:, seeds] * amplitude[:, targets]
    sums[:, 1][~(sums[:, 1] > floor)] = np.nan
    return sums.transpose(1, 2, 0)


def wpli(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Compute the weighted phase lag index."""
    total, magnitudes, _ = _sums(coeffs, pairs)
    return np.abs(total) / magnitudes


def wpli2_debiased(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Compute the debiased square of the weighted phase lag index."""
    total, magnitudes, squares = _sums(coeffs, pairs)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (total**2 - squares) / (magnitudes**2 - squares)
