"""Modulation indices of phase-amplitude coupling, and symmetric orthogonalization."""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.signal
import scipy.sparse
import scipy.special

from .._utils.threads import thread_map
from .envelope import fill_gaps

MARGIN = 1.0  # Hz by which each filter reaches past the frequencies that it is for
_N_PHASE_BINS = 18

Index = Callable[[np.ndarray], np.ndarray]


def canolty(phase: np.ndarray) -> Index:
    r"""Return the mean vector length (Canolty et al., 2006) as a function of amplitude.

    .. math:: \mathrm{MVL} = |\langle a(t) \, e^{i \varphi(t)} \rangle|

    Phase and amplitude have the shapes (n_seeds, n_samples) and (n_targets,
    n_samples), and an index has the shape (n_seeds, n_targets). It is in the
    amplitude's unit.
    """
    cosine = np.cos(phase) / phase.shape[1]
    sine = np.sin(phase) / phase.shape[1]
    return lambda amplitude: np.hypot(cosine @ amplitude.T, sine @ amplitude.T)


def ozkurt(phase: np.ndarray) -> Index:
    r"""Return the vector length over the RMS amplitude (Ozkurt and Schnitzler, 2011).

    .. math:: \mathrm{MVL} / \sqrt{\langle a(t)^2 \rangle}

    It runs from 0 to 1. The shapes are those of `canolty`.
    """
    length = canolty(phase)
    return lambda amplitude: length(amplitude) / np.sqrt(np.mean(amplitude**2, axis=1))


def tort(phase: np.ndarray) -> Index:
    r"""Return how far amplitude over phase is from uniform (Tort et al., 2010).

    With the mean amplitudes in 18 bins of phase, scaled to shares p that sum to 1,

    .. math:: 1 + \sum_k p_k \ln p_k / \ln 18

    It runs from 0 to 1. The shapes are those of `canolty`.
    """
    n_seeds, n_samples = phase.shape
    bins = ((phase + np.pi) * (_N_PHASE_BINS / (2 * np.pi))).astype(int) % _N_PHASE_BINS
    rows = (bins + _N_PHASE_BINS * np.arange(n_seeds)[:, None]).T.ravel()
    counts = np.bincount(rows, minlength=n_seeds * _N_PHASE_BINS)
    # One sparse product averages the amplitudes in the phase bins of all seeds.
    average = scipy.sparse.csc_array(
        (1 / counts[rows], rows, np.arange(n_samples + 1) * n_seeds),
        shape=(len(counts), n_samples),
    )

    def index(amplitude: np.ndarray) -> np.ndarray:
        means = (average @ amplitude.T).reshape(n_seeds, _N_PHASE_BINS, -1)
        shares = means / means.sum(axis=1, keepdims=True)
        return 1 - scipy.special.entr(shares).sum(axis=1) / np.log(_N_PHASE_BINS)

    return index


def band_filter(
    stretches: list[np.ndarray], sfreq: float
) -> Callable[[float, float], np.ndarray]:
    """Return a function that gives the analytic signals between two frequencies.

    The filter is a second-order Butterworth band-pass, applied forwards and backwards
    to each stretch. Stretches have the shape (n_stretches, n_signals, n_times), and
    the result (n_signals, n_samples).
    """
    lengths = [scipy.fft.next_fast_len(s.shape[-1] + int(sfreq)) for s in stretches]
    spectra = [scipy.fft.rfft(s.swapaxes(0, 1), n) for s, n in zip(stretches, lengths)]

    def analytic(low: float, high: float) -> np.ndarray:
        sos = scipy.signal.butter(2, (low, high), "bandpass", fs=sfreq, output="sos")
        pieces = []
        for stretch, spectrum, n in zip(stretches, spectra, lengths):
            freqs = scipy.fft.rfftfreq(n, 1 / sfreq)
            gain = 2 * np.abs(scipy.signal.sosfreqz(sos, freqs, fs=sfreq)[1]) ** 2
            signal = scipy.fft.ifft(spectrum * gain, n)[..., : stretch.shape[-1]]
            pieces.append(signal.reshape(len(signal), -1))
        return np.concatenate(pieces, axis=1)

    return analytic


def phase_of(analytic: np.ndarray) -> np.ndarray:
    """Return the phases of analytic signals, shape (n_signals, n_samples).

    Zeros would all get the phase 0, and so pile up like a preferred phase.
    """
    return np.angle(fill_gaps(analytic, only_empty=True)[0])


def phase_band(f_phase: float) -> tuple[float, float]:
    """Return the band that gives the slow rhythm's phase."""
    return max(f_phase - MARGIN, f_phase / 2), f_phase + MARGIN


def amplitude_band(f_phase: float, low: float) -> tuple[float, float]:
    """Return the band of a carrier and one side band, of which ``low`` is the lower."""
    return low - MARGIN, low + f_phase + MARGIN


def modulation_index(
    phase_data: list[np.ndarray],
    amplitude_data: list[np.ndarray],
    sfreq: float,
    f_phase: np.ndarray,
    f_amp: np.ndarray,
    kind: Callable[[np.ndarray], Index],
) -> np.ndarray:
    """Compute an index with the carrier and each side band in turn, and average.

    The data are stretches as for `band_filter`. The result has the shape (n_phase,
    n_amp, n_seeds, n_targets), with NaN where a filter does not fit the spectrum.
    """
    slow = band_filter(phase_data, sfreq)
    fast = band_filter(amplitude_data, sfreq)
    shape = (phase_data[0].shape[1], amplitude_data[0].shape[1])
    pac = np.full((len(f_phase), len(f_amp), *shape), np.nan)

    def fill(row: int) -> None:
        f1 = f_phase[row]
        fits = (f_amp - f1 > MARGIN) & (f_amp + f1 + MARGIN < sfreq / 2)
        if not fits.any():
            return
        index = kind(phase_of(slow(*phase_band(f1))))
        edges = np.round([f_amp[fits] - f1, f_amp[fits]], 9)
        lows, which = np.unique(edges, return_inverse=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            sides = [index(np.abs(fast(*amplitude_band(f1, f)))) for f in lows]
        pac[row, fits] = np.array(sides)[which.reshape(2, -1)].mean(axis=0)

    thread_map(fill, range(len(f_phase)), "Phase frequencies")
    return pac


def symmetric_orthogonalizer(gram: np.ndarray) -> np.ndarray:
    """Return the matrix that makes signals orthogonal with the least change.

    This is Lowdin's solution (Colclough et al., 2015), from the signals' Gram matrix.
    Each signal keeps its norm.
    """
    norms = np.sqrt(np.diag(gram))
    scale = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)
    spread = np.linalg.eigvalsh(gram * np.outer(scale, scale))
    rank = int((spread > 1e-11 * spread[-1]).sum())
    if rank < len(gram):
        raise ValueError(
            f"Symmetric orthogonalization needs independent signals, but these "
            f"{len(gram)} have rank {rank}. Pick at most {rank} regions, or pass "
            "orthogonalize=False."
        )
    values, vectors = np.linalg.eigh(gram)
    return norms[:, None] * (vectors / np.sqrt(np.abs(values))) @ vectors.T
