"""Morlet wavelets, evaluated only at the time steps that are used."""

import numpy as np

from .._utils.threads import blocks, thread_map

HALF_OCTAVE = 5.83  # f / sigma_f of a wavelet that is half an octave wide
INDEPENDENT_STEPS = 6  # this many time steps apart, cross-spectra correlate at 0.01
_CHUNK = 16  # time steps per matrix product
_LEAST_ROWS = 128  # signals per matrix product, below which it is slow
_SAMPLES_PER_TASK = 2**20  # enough to outweigh the cost of handing work to a thread


def _width(sfreq: float, freq: float, n_cycles: float) -> float:
    """Return the temporal standard deviation in samples."""
    return n_cycles * sfreq / (2 * np.pi * freq)


def _reach(sigma: float) -> int:
    """Return the samples on each side of the centre: five deviations, as in MNE."""
    return int(np.ceil(5 * sigma)) - 1


def morlet(sfreq: float, freq: float, n_cycles: float) -> np.ndarray:
    """Return MNE's zero-mean wavelet, scaled so that power is a one-sided density."""
    sigma = _width(sfreq, freq, n_cycles)
    reach = _reach(sigma)
    t = np.arange(-reach, reach + 1)
    wave = np.exp(2j * np.pi * freq * t / sfreq) - np.exp(-(n_cycles**2) / 2)
    wavelet = wave * np.exp(-(t**2) / (2 * sigma**2))
    return wavelet * np.sqrt(2 / sfreq) / np.linalg.norm(wavelet)


def time_steps(n_times: int, sfreq: float, freq: float, n_cycles: float) -> range:
    """Return the centres, half a standard deviation apart, of wavelets that fit."""
    sigma = _width(sfreq, freq, n_cycles)
    reach = _reach(sigma)
    return range(reach, n_times - reach, max(1, round(sigma / 2)))


def wavelet_coeffs(
    stretches: list[np.ndarray], sfreq: float, freq: float, n_cycles: float
) -> np.ndarray:
    """Convolve unbroken stretches of data with one wavelet.

    Parameters
    ----------
    stretches : list of ndarray, shape (n_stretches, n_regions, n_components, n_times)
        The signals, in groups of equal length.
    sfreq, freq : float
        The sampling rate and the wavelet's frequency in Hz.
    n_cycles : float
        The wavelet's frequency over its spectral standard deviation.

    Returns
    -------
    coeffs : ndarray, shape (1, n_regions, n_components, n_samples, 1)
        The coefficients of all stretches in turn, at their `time_steps`.
    """
    kernel = morlet(sfreq, freq, n_cycles)[::-1]
    pieces = []
    for group in stretches:
        steps = time_steps(group.shape[-1], sfreq, freq, n_cycles)
        if steps:
            rows = _convolve(group.reshape(-1, group.shape[-1]), kernel, steps)
            piece = np.moveaxis(rows.reshape(*group.shape[:3], -1), 0, 2)
            pieces.append(piece.reshape(*group.shape[1:3], -1))
    joined = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)
    return joined[None, ..., None]


def _convolve(rows: np.ndarray, kernel: np.ndarray, steps: range) -> np.ndarray:
    # A banded matrix of shifted kernels gives several time steps in one product.
    band = np.zeros((len(kernel) + (_CHUNK - 1) * steps.step, _CHUNK), complex)
    for k in range(_CHUNK):
        band[k * steps.step : k * steps.step + len(kernel), k] = kernel
    result = np.empty((len(rows), len(steps)), complex)

    def convolve(task: tuple[slice, range]) -> None:
        block, firsts = task
        for first in firsts:
            count = min(_CHUNK, len(steps) - first)
            start = first * steps.step
            span = len(kernel) + (count - 1) * steps.step
            kernels = band.view(float)[:span, : 2 * count]
            part = rows[block, start : start + span] @ kernels
            result[block, first : first + count] = part.view(complex)

    row_blocks = blocks(len(rows), max(_LEAST_ROWS, _SAMPLES_PER_TASK // rows.shape[1]))
    # A few long signals are shared out by time.
    firsts = range(0, len(steps), _CHUNK)
    samples_per_chunk = min(len(rows), _LEAST_ROWS) * _CHUNK * steps.step
    time_blocks = blocks(len(firsts), 4 * _SAMPLES_PER_TASK // samples_per_chunk)
    tasks = [(block, firsts[time]) for block in row_blocks for time in time_blocks]
    thread_map(convolve, tasks, "Wavelets")
    return result
