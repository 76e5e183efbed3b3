"""Line noise: the peaks of the mains in a spectrum, and the power that they hold."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from .._utils.wording import either
from ..measures.spectra import hann, remove_trend
from .finding import Finding
from .spans import spread

MAINS = (50.0, 60.0)
# Above this share of the power, line noise bends the spatial filter in every band.
STRONG_SHARE = 0.2
HARMONICS = np.unique(np.outer(MAINS, np.arange(1, 7)))
_WANDER = 0.002  # how far the mains stray from their frequency, as a share of it
_SIDE = 2  # bins from a sinusoid to the first zero of the Hann window's spectrum
MOST_SIGNALS = 24  # that are searched for a common peak
_COMMON = 0.25  # the share of signals that must show a peak


def sharp_peaks(
    stretches: Sequence[np.ndarray], sfreq: float, n_times: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the multiples of 50 and 60 Hz, and which signals have a peak at each.

    The stretches have the shape (n_stretches, n_signals, n_samples) and are cut into
    pieces of ``n_times``. A harmonic of alpha may lie at such a frequency too, so the
    peak must be as narrow as a sinusoid's.
    """
    step = sfreq / n_times
    freqs = HARMONICS[(HARMONICS <= sfreq / 2) & (HARMONICS > 3 * _SIDE * step)]
    centres = freqs[:, None] + np.outer(np.minimum(_WANDER * freqs, step), [-1, 0, 1])
    probes = centres[..., None] + step * np.array([-_SIDE, 0, _SIDE])
    cycles = np.outer(probes, np.arange(n_times) / sfreq)
    # Taking the trend off the waves takes it off the data.
    waves = remove_trend(hann(n_times) * np.exp(-2j * np.pi * cycles), "linear")
    kernel = np.ascontiguousarray(waves.T).view(float)

    power = np.zeros((stretches[0].shape[1], probes.size))
    count = 0
    for stack in stretches:
        n_pieces = stack.shape[-1] // n_times
        pieces = stack[..., : n_pieces * n_times]
        pieces = pieces.reshape(*stack.shape[:2], n_pieces, n_times)
        coeffs = np.tensordot(pieces, kernel, 1).view(complex)
        power += np.sum(coeffs.real**2 + coeffs.imag**2, axis=(0, 2))
        count += len(stack) * n_pieces
    below, at, above = np.moveaxis(power.reshape(len(power), *probes.shape), -1, 0)
    # Noise alone must not pass: the threshold grows as the spectrum gets less certain.
    threshold = 1.5 + 8 / np.sqrt(count)
    return freqs, (at > threshold * np.maximum(below, above)).any(axis=-1)


def common_peaks(pieces: np.ndarray, sfreq: float) -> list[float]:
    """Return the peaks that many signals of (n_pieces, n_signals, n_times) share."""
    some = pieces.take(spread(pieces.shape[1], MOST_SIGNALS), 1).astype(
        float, copy=False
    )
    # Pieces count alike, or one artefact would make the spectrum as rough as its own.
    some /= np.sqrt(np.einsum("pst,pst->p", some, some)).clip(1e-300)[:, None, None]
    freqs, is_sharp = sharp_peaks([some], sfreq, pieces.shape[-1])
    return freqs[is_sharp.mean(axis=0) >= _COMMON].tolist()


def mean_spectrum(pieces: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies and each signal's power density, shape (n_signals, n_bins)."""
    window = hann(pieces.shape[-1])
    coeffs = scipy.fft.rfft(pieces * window.astype(pieces.dtype))
    parts = coeffs.view(pieces.dtype)  # real and imaginary in turn
    squares = np.einsum("psf,psf->sf", parts, parts).astype(float)
    power = (squares[:, ::2] + squares[:, 1::2]) / len(pieces)
    freqs = scipy.fft.rfftfreq(len(window), 1 / sfreq)
    power[:, (freqs > 0) & (freqs < sfreq / 2)] *= 2
    return freqs, power / (sfreq * np.sum(window**2))


def line_shares(freqs: np.ndarray, power: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the stronger of the mains, and its share of each signal's power."""
    # Short epochs cannot tell the mains from a broad band.
    if len(freqs) < 2 or freqs[1] > 3:
        return MAINS[0], np.zeros(len(power))
    reach = max(1.0, 1.5 * freqs[1])
    total = power.sum(axis=1).clip(1e-300)
    shares = {
        mains: power[:, np.abs(freqs - mains) <= reach].sum(axis=1) / total
        for mains in MAINS
    }
    mains = max(shares, key=lambda freq: float(np.median(shares[freq])))
    return mains, shares[mains]


def find_line_noise(
    peaks: Sequence[float], mains: float, share: float
) -> list[Finding]:
    """Name the line noise of a recording, which has these peaks and this share."""
    is_strong = share > STRONG_SHARE
    if not is_strong and mains not in peaks:
        return []
    text = f"Line noise at {mains:g} Hz makes up {share:.0%} of the power."
    if share < 0.01:
        text = f"Line noise at {mains:g} Hz makes up less than 1% of the power."
    notch = either(
        python=f"Remove it with raw.notch_filter({mains:g}).",
        command_line=f"Remove it with --notch {mains:g}.",
    )
    if is_strong:
        advice = f"That much changes the spatial filter, and so every band. {notch}"
    else:
        advice = f"It matters only near that frequency and its multiples. {notch}"
    return [Finding("line_noise", text, advice, share, harmful=is_strong)]
