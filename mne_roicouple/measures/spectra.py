"""Fourier coefficients of epochs."""

import numpy as np
import scipy.fft
import scipy.signal

from .._utils.threads import blocks, thread_map

CACHE_VALUES = 2**17  # how many values of a block stay in the processor's cache
_CONCENTRATION = 0.9  # the least share of a taper's power within its band, as in MNE
_FEW_BINS = 64  # up to which one matrix product is faster than an FFT for each taper
_LONG_EPOCH = 1000  # samples, from which on half as many bins are few for one taper


def hann(n_times: int) -> np.ndarray:
    """Return MATLAB's Hann window, which has no zeros at its ends."""
    return np.hanning(n_times + 2)[1:-1]


def slepian(n_times: int, half_bandwidth: float) -> np.ndarray:
    """Return the well-concentrated Slepian tapers, weighted by their concentration."""
    tapers, shares = scipy.signal.windows.dpss(
        n_times, half_bandwidth, int(2 * half_bandwidth), sym=False, return_ratios=True
    )
    keep = shares > min(_CONCENTRATION, shares[0] - 1e-12)  # the first always stays
    return tapers[keep] * np.sqrt(shares[keep, None])


def density_scale(tapers: np.ndarray, sfreq: float) -> float:
    """Return the factor on tapers that makes mean products a one-sided density."""
    energy = np.sum(np.atleast_2d(tapers) ** 2, axis=1).mean()
    return float(np.sqrt(2 / (sfreq * energy)))


def remove_trend(data: np.ndarray, kind: str | None) -> np.ndarray:
    """Return the data without each row's "constant" or "linear" trend."""
    if kind is None:
        return data
    centred = data - data.mean(axis=-1, keepdims=True)
    if kind == "linear":
        ramp = np.arange(data.shape[-1]) - (data.shape[-1] - 1) / 2
        centred -= (centred @ (ramp / (ramp @ ramp)))[..., None] * ramp
    return centred


def fourier_coeffs(
    data: np.ndarray,
    tapers: np.ndarray,
    bins: np.ndarray,
    n_fft: int | None = None,
    detrend: str | None = None,
) -> np.ndarray:
    """Transform tapered epochs.

    Parameters
    ----------
    data : ndarray, shape (n_epochs, n_regions, n_components, n_times)
        The signals.
    tapers : ndarray, shape (n_times,) or (n_tapers, n_times)
        The windows.
    bins : ndarray of int
        The frequency bins to keep.
    n_fft : int | None
        The length after zero padding.
    detrend : "constant" | "linear" | None
        What to remove from each epoch first.

    Returns
    -------
    coeffs : ndarray, shape (n_bins, n_regions, n_components, n_epochs, n_tapers)
        The unscaled coefficients.
    """
    tapers = np.atleast_2d(tapers)
    is_long = data.shape[-1] >= _LONG_EPOCH and len(bins) <= _FEW_BINS // 2
    if is_long or (len(tapers) > 1 and len(bins) <= _FEW_BINS):
        return _direct_coeffs(data, tapers, bins, n_fft or data.shape[-1], detrend)
    n_epochs, n_regions, n_components, n_times = data.shape
    coeffs = np.empty(
        (len(bins), n_regions, n_components, n_epochs, len(tapers)), complex
    )
    keep = as_slice(bins)
    # Blocks that fit the processor's cache make the transposition cheap.
    n_rows = max(1, CACHE_VALUES // (n_components * len(tapers) * (n_fft or n_times)))

    def transform(block: tuple[slice, slice]) -> None:
        regions, epochs = block
        part = remove_trend(data[epochs, regions].transpose(1, 2, 0, 3), detrend)
        tapered = np.multiply(part[..., None, :], tapers, order="C")
        spectrum = scipy.fft.rfft(tapered, n_fft, overwrite_x=True)
        coeffs[:, regions, :, epochs] = np.moveaxis(spectrum[..., keep], -1, 0)

    work = [
        (regions, epochs)
        for regions in blocks(n_regions, n_rows // n_epochs)
        for epochs in blocks(n_epochs, n_rows)
    ]
    thread_map(transform, work, "Spectra")
    return coeffs


def _direct_coeffs(
    data: np.ndarray,
    tapers: np.ndarray,
    bins: np.ndarray,
    n_fft: int,
    detrend: str | None,
) -> np.ndarray:
    """Do the work of `fourier_coeffs` by products with tapered sinusoids."""
    n_epochs, n_regions, n_components, n_times = data.shape
    circle = np.exp(-2j * np.pi * (np.arange(n_fft) / n_fft))
    waves = circle[np.outer(bins, np.arange(n_times)) % n_fft][:, None] * tapers
    # Detrending is an orthogonal projection, so it can act on the waves instead.
    waves = remove_trend(waves, detrend).reshape(-1, n_times)
    real_waves = np.ascontiguousarray(waves.T).view(float)
    coeffs = np.empty(
        (len(bins), n_regions, n_components, n_epochs, len(tapers)), complex
    )

    def transform(region: int) -> None:
        rows = data[:, region].swapaxes(0, 1).reshape(-1, n_times)
        products = (rows @ real_waves).view(complex)
        products = products.reshape(n_components, n_epochs, len(bins), len(tapers))
        coeffs[:, region] = np.moveaxis(products, 2, 0)

    thread_map(transform, range(n_regions), "Spectra")
    return coeffs


def as_slice(index: np.ndarray) -> slice | np.ndarray:
    """Return consecutive indices as a slice, which selects without copying."""
    if len(index) and np.array_equal(index, np.arange(index[0], index[0] + len(index))):
        return slice(int(index[0]), int(index[0]) + len(index))
    return index


def observations(coeffs: np.ndarray) -> np.ndarray:
    """Pool epochs and tapers into one last axis that is contiguous in memory."""
    pooled = coeffs.reshape(*coeffs.shape[:3], -1)
    return pooled if pooled.strides[-1] == pooled.itemsize else pooled.copy()


def mean_power(coeffs: np.ndarray) -> np.ndarray:
    """Return the mean squared magnitude, shape (n_freqs, n_regions, n_components)."""
    parts = observations(coeffs).view(float)
    return np.einsum("...e,...e", parts, parts) / (parts.shape[-1] // 2)


def welch_coeffs(
    data: np.ndarray, sfreq: float, n_fft: int | None = None
) -> np.ndarray:
    """Transform with ROIconnect's window for power, Hamming's over the whole epoch.

    The squared magnitudes are a one-sided density, with frequency on the last axis.
    """
    window = np.hamming(data.shape[-1])
    n_fft = n_fft or data.shape[-1]
    coeffs = scipy.fft.rfft(data * (window * density_scale(window, sfreq)), n_fft)
    # 0 Hz and the Nyquist frequency have no negative twin to stand for.
    coeffs[..., 0] /= np.sqrt(2)
    if n_fft % 2 == 0:
        coeffs[..., -1] /= np.sqrt(2)
    return coeffs


def welch_power(data: np.ndarray, sfreq: float, n_fft: int | None = None) -> np.ndarray:
    """Return the one-sided spectral density of each row."""
    coeffs = welch_coeffs(data, sfreq, n_fft)
    return coeffs.real**2 + coeffs.imag**2
