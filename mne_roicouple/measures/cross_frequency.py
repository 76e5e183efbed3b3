"""Coupling between two frequencies of one signal (Giehl, Noury and Siegel, 2021).

Each measure takes the coefficients of one signal, shape (n_bins, n_frames), with every
bin from 0 Hz up. It returns shape (1 + n_shifts, n_slow, n_fast): the observed value,
then one surrogate per circular shift of the highest frequency's time series. What
cannot be computed is NaN.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.threads import blocks
from .wavelets import morlet

# f / sigma_f of wavelets whose gain halves over half an octave and over one octave
PHASE_CYCLES, AMPLITUDE_CYCLES = 6.86, 3.53
_STEP = 0.007  # s between the samples of the wavelets
_SEPARATION = 3.0  # least distance of two frequencies, in units of 1 / window


def shifted(series: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Return a series and its circular shifts, shape (1 + n_shifts, n_frames)."""
    doubled = np.concatenate([series, series])
    return sliding_window_view(doubled, len(series))[np.append(0, shifts)]


def _unit_bins(coeffs: np.ndarray) -> np.ndarray:
    """Scale each bin to a mean magnitude of 1, which single precision can multiply."""
    size = np.abs(coeffs).mean(axis=1, keepdims=True)
    return coeffs * (1 / np.where(size > 0, size, np.nan))


def _products(rows: np.ndarray, series: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Multiply rows with a series and its shifts, shape (1 + n_shifts, n_rows).

    Surrogates only give a mean and a spread, so single precision serves for them.
    """
    single = np.complex64 if np.iscomplexobj(rows) else np.float32
    moved = shifted(series.astype(single), shifts)[1:] @ rows.astype(single).T
    return np.vstack([rows @ series, moved])


def locking(slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """Return the sum of products over the sum of their magnitudes.

    ``slow`` and ``fast`` are rows of complex series, and the result has the shape
    (n_fast, n_slow).
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        return (fast.conj() @ slow.T) / (np.abs(fast) @ np.abs(slow).T)


def standardized(series: np.ndarray) -> np.ndarray:
    """Give each row zero mean and unit norm, so that products are correlations."""
    centred = series - series.mean(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


def accelerated(series: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    """Multiply the phase, taken from -pi to pi, and keep the amplitude."""
    return np.abs(series) * np.exp(1j * factor * np.angle(series))


def bicoherence(
    coeffs: np.ndarray, slow: np.ndarray, fast: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    r"""Compute complex bicoherence with the norm of Hagihira et al. (2001).

    .. math::

        \sum_t x(f_1) \, x(f_2) \, x^*(f_1 + f_2) \Big/
        \sum_t |x(f_1) \, x(f_2) \, x(f_1 + f_2)|

    Its magnitude runs from 0 to 1. The shapes are in the module's docstring.
    """
    values = np.full((1 + len(shifts), len(slow), len(fast)), np.nan, complex)
    coeffs = _unit_bins(coeffs)
    sums = slow[:, None] + fast
    size = np.abs(coeffs)
    for top in np.unique(sums[sums < len(coeffs)]):
        rows, columns = np.nonzero(sums == top)
        f1 = slow[rows]
        f2 = fast[columns]
        total = _products(coeffs[f1] * coeffs[f2], coeffs[top].conj(), shifts)
        norm = _products(size[f1] * size[f2], size[top], shifts)
        values[:, rows, columns] = total * (1 / norm)
    return values


def separate(slow: np.ndarray, fast: np.ndarray, window: float) -> np.ndarray:
    """Return the pairs of frequencies in Hz that one window's main lobe keeps apart."""
    return fast - slow[:, None] >= (_SEPARATION - 1e-6) / window


def amplitude_coupling(
    coeffs: np.ndarray, slow: np.ndarray, fast: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    r"""Compute the Pearson correlation of the amplitudes over time.

    .. math:: \operatorname{corr}(|x(f_1)|, |x(f_2)|)

    The shapes are in the module's docstring.
    """
    size = standardized(np.abs(coeffs))
    rows = size[slow]
    return np.stack([_products(rows, size[f2], shifts) for f2 in fast], axis=-1)


def phase_coupling(
    coeffs: np.ndarray, slow: np.ndarray, fast: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    r"""Compute coherence after speeding up the slow phase by the frequencies' ratio.

    With the amplitudes a and the phases :math:`\varphi` at both frequencies,

    .. math::

        \sum_t a_1 a_2 \, e^{i (\varphi_1 f_2 / f_1 - \varphi_2)} \Big/ \sum_t a_1 a_2

    Its magnitude runs from 0 to 1. The shapes are in the module's docstring.
    """
    coeffs = _unit_bins(coeffs)
    size = np.abs(coeffs[slow])
    phase = np.angle(coeffs[slow]) / slow[:, None]
    # A step of one bin multiplies by a fixed factor, far cheaper than an exponential.
    one_step = np.exp(1j * phase)
    faster = size.astype(complex)
    reached = 0
    values = np.empty((1 + len(shifts), len(slow), len(fast)), complex)
    for column in np.argsort(fast):
        f2 = fast[column]
        if f2 == reached + 1:
            faster *= one_step
        else:
            faster *= np.exp(1j * (f2 - reached) * phase)
        reached = f2
        total = _products(faster, coeffs[f2].conj(), shifts)
        values[..., column] = total * (1 / _products(size, np.abs(coeffs[f2]), shifts))
    return values


def ratio_coupling(
    coeffs: np.ndarray, slow: np.ndarray, fast: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    r"""Compute n:m phase locking, for :math:`f_1 : f_2 = n : m` in lowest terms.

    .. math::

        \sum_t a_1 a_2 \, e^{i (m \varphi_1 - n \varphi_2)} \Big/ \sum_t a_1 a_2

    The symbols and shapes are those of `phase_coupling`.
    """
    coeffs = _unit_bins(coeffs)
    n_frames = coeffs.shape[1]
    size = np.abs(coeffs)
    phase = np.angle(coeffs)
    values = np.empty((1 + len(shifts), len(slow), len(fast)), complex)
    n_fft = scipy.fft.next_fast_len(2 * n_frames)
    for column, f2 in enumerate(fast):
        common = np.gcd(slow, f2)[:, None]
        first = size[slow] * np.exp(1j * (f2 // common) * phase[slow])
        factors, which = np.unique(slow // common[:, 0], return_inverse=True)
        second = size[f2] * np.exp(1j * factors[:, None] * phase[f2])
        total = np.empty(values.shape[:2], complex)
        total[0] = np.sum(first * second.conj()[which], axis=1)
        if len(shifts):  # every pair has its own two series: correlate them by FFT
            slow_spectra = scipy.fft.fft(first.astype("complex64"), n_fft)
            fast_spectra = scipy.fft.fft(second.astype("complex64"), n_fft)
            products = slow_spectra * fast_spectra.conj()[which]
            lags = scipy.fft.ifft(products, overwrite_x=True)
            total[1:] = (lags[:, -shifts] + lags[:, n_frames - shifts]).T
        values[..., column] = total * (1 / _products(size[slow], size[f2], shifts))
    return values


def wavelet_samples(n_times: int, sfreq: float, f_phase: float) -> np.ndarray:
    """Return which of the samples, 7 ms apart, have the phase's wavelet in the data."""
    reach = len(morlet(sfreq, f_phase, PHASE_CYCLES)) // 2
    centres = np.arange(0, n_times, _wavelet_step(sfreq))
    return (centres >= reach) & (centres < n_times - reach)


def _wavelet_step(sfreq: float) -> int:
    return max(1, round(_STEP * sfreq))


def vector_length(
    stretches: list[np.ndarray],
    sfreq: float,
    f_phase: np.ndarray,
    f_amp: np.ndarray,
    valid: np.ndarray,
    shares: np.ndarray,
    signal_for: Callable[[float, float], list[np.ndarray]] | None = None,
) -> np.ndarray:
    r"""Compute the complex mean vector of Canolty et al. (2006) with Morlet wavelets.

    .. math:: \langle a_\mathrm{fast}(t) \, e^{i \varphi_\mathrm{slow}(t)} \rangle

    ``stretches`` are stacks (n_stretches, n_times) of one signal, ``valid`` says which
    pairs of frequencies to compute, and ``shares`` are the shifts as shares of the
    data's length. A sinusoid of amplitude 1 has an envelope of 1. Where each wavelet
    has a signal of its own, ``signal_for`` gives it from the frequency and the cycles.
    """

    def transform(freq: float, n_cycles: float) -> np.ndarray:
        kernel = morlet(sfreq, freq, n_cycles)
        kernel = kernel[None] * (2 / np.abs(kernel).sum())
        stacks = stretches if signal_for is None else signal_for(freq, n_cycles)
        parts = [scipy.signal.oaconvolve(s, kernel, "same", axes=1) for s in stacks]
        return np.concatenate([p[:, :: _wavelet_step(sfreq)].ravel() for p in parts])

    values = np.full((1 + len(shares), *valid.shape), np.nan, complex)
    used = valid.any(axis=0)
    envelopes = np.array([np.abs(transform(f, AMPLITUDE_CYCLES)) for f in f_amp[used]])
    for row in np.flatnonzero(valid.any(axis=1)):
        inside = np.concatenate(
            [
                np.tile(wavelet_samples(s.shape[1], sfreq, f_phase[row]), len(s))
                for s in stretches
            ]
        )
        phase = np.angle(transform(f_phase[row], PHASE_CYCLES)[inside])
        size = envelopes[valid[row, used]].compress(inside, axis=1)
        n = len(phase)
        steps = np.append(0, np.round(shares * n).astype(int))
        parts = np.tile([np.cos(phase), np.sin(phase)], 2)
        windows = sliding_window_view(parts, n, axis=1)
        # Moving the phase back is moving the amplitudes forth. Blocks fit the cache.
        total = sum(
            windows[:, n - steps, span] @ size[:, span].T for span in blocks(n, 512)
        )
        values[:, row, valid[row]] = np.tensordot([1 / n, 1j / n], total, 1)
    return values


def zscore(values: np.ndarray) -> np.ndarray:
    """Compare the first entry of the first axis with the surrogates after it."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return (values[0] - values[1:].mean(axis=0)) / values[1:].std(axis=0, ddof=1)
