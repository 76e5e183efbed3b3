"""Fit the sampling delays of channels to their cross-spectra.

Volume conduction has no lag, so its cross-spectrum ``S`` is real. The best delays are
those whose undoing leaves the least lagged dependence, ``log det Re(S) - log det S``,
which for Gaussian data is the maximum of the likelihood. This weighs all spatial
patterns alike, however strong: a skew gives each of them a lag, and a true wave only
its own.

A channel's delay is the time in seconds by which it is sampled late.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.optimize

MIN_CHANNELS = 8
SMALLEST_SKEW = 1.5e-3  # s; a smaller one gives hardly any false edges

_N_BANDS = 4
_HIGHEST = 45.0  # Hz; above lie line noise and aliased muscle, whose phase misleads
_LOWEST_TOP = 18.0  # Hz; data that end below this are ruled by true alpha waves
_STOPBAND = 1e-4  # power, relative to the strongest bin above the alpha band
_RIDGE = 3e-3  # of the mean variance; keeps empty dimensions from deciding the fit
_EMPTY = 1e-4  # of the mean variance; a dimension with less holds only rounding
_STEPS = np.arange(1, 20, 2) * 1e-3  # s; the skews that the coarse search tries
_SCREENED_CHANNELS = 32
_PRECISION = 1e-4  # s
_MIN_EVIDENCE = 36.0  # a chi-square with one degree of freedom: six standard errors
_CHANCE_MARGIN = 4.0  # standard deviations; the search tries several skews
_LEAST_RELATED = 3.0  # a channel's squared coherences, over their chance level
_MIN_EXPLAINED = 0.025  # the share of the lagged dependence that a repair must remove
_LARGEST_OFFSET = 0.02  # s
_MAX_ITERATIONS = 12


@dataclass(frozen=True)
class BandSpectra:
    """The cross-spectra of channels of like size, in a few bands."""

    csd: np.ndarray  # (n_bands, n_channels, n_channels)
    freqs: np.ndarray  # (n_bands,), the centres in Hz
    scale: np.ndarray  # (n_channels,), by which the channels were divided
    n_samples: int  # Fourier coefficients per band and channel

    def pick(self, keep: np.ndarray) -> "BandSpectra":
        """Return the spectra of some channels."""
        return replace(self, csd=self.csd[:, keep][:, :, keep], scale=self.scale[keep])

    def undo(self, delays: np.ndarray) -> np.ndarray:
        """Return the regularized cross-spectra with the delays undone."""
        turn = np.exp(-2j * np.pi * np.outer(self.freqs, delays))
        csd = self.csd * (turn[:, :, None] * turn.conj()[:, None])
        return csd + _RIDGE * np.eye(len(delays))


def _usable_bins(freqs: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return the bins of the two highest octaves that filters have left."""
    above_alpha = power[freqs >= 15]
    usable = power > _STOPBAND * above_alpha.max(initial=0)
    top = freqs[usable].max(initial=0)
    return np.flatnonzero(usable & (freqs >= top / 4) & (top >= _LOWEST_TOP))


def band_spectra(
    segments: np.ndarray, sfreq: float, lowpass: float
) -> BandSpectra | None:
    """Return the spectra of (n_segments, n_channels, n_times), if they can be of use.

    High frequencies are preferred, because a delay turns their phase the most and true
    waves are weakest there.
    """
    n_times = segments.shape[-1]
    freqs = scipy.fft.rfftfreq(n_times, 1 / sfreq)
    freqs = freqs[freqs <= min(_HIGHEST, 0.45 * sfreq, 1.1 * lowpass)]
    freqs = freqs[freqs >= _LOWEST_TOP / 4]
    if len(freqs) < _N_BANDS:
        return None
    # So few bins are needed that one matrix product beats centring, taper and FFT.
    times = np.arange(n_times)[:, None] / sfreq
    waves = np.hanning(n_times)[:, None] * np.exp(-2j * np.pi * times * freqs)
    waves -= waves.mean(axis=0)
    flat = segments.reshape(-1, n_times) @ waves.view(float)
    coeffs = flat.view(complex).reshape(*segments.shape[:2], -1)
    coeffs *= 1 / max(flat.max(), 1e-30)  # squared teslas would underflow
    # Single precision is enough from here on: (n_channels, n_freqs, n_segments).
    coeffs = coeffs.transpose(1, 2, 0).astype(np.complex64, order="C")
    power = np.abs(coeffs) ** 2
    bins = _usable_bins(freqs, np.median(power.mean(axis=2), axis=0))
    if len(bins) < _N_BANDS:
        return None
    scale = np.sqrt(np.median(power[:, bins].mean(axis=1), axis=1))
    if not scale.all():
        return None
    # Every segment and bin weighs the same, so that no artefact takes over.
    size = np.sqrt(np.tensordot(scale**-2, power, 1) / len(scale))
    coeffs *= 1 / scale[:, None, None]
    coeffs *= 1 / np.maximum(size, 1e-12)
    bands = np.array_split(bins, _N_BANDS)
    rows = [coeffs.take(band, axis=1).reshape(len(scale), -1) for band in bands]
    return BandSpectra(
        csd=np.array([row @ row.conj().T / row.shape[1] for row in rows], complex),
        freqs=np.array([freqs[band].mean() for band in bands]),
        scale=scale.astype(float),
        n_samples=len(segments) * len(bins) // _N_BANDS,
    )


def independent_channels(spectra: BandSpectra) -> np.ndarray:
    """Return the channels that stay when mixtures of the others are left out.

    An interpolated channel matches its neighbours exactly only while nothing is
    shifted, which would hide a skew.
    """
    values, vectors = np.linalg.eigh(spectra.csd.real.mean(axis=0))
    n_empty = np.count_nonzero(values < _EMPTY)
    if not n_empty or len(values) - n_empty < MIN_CHANNELS:
        return np.arange(len(values))
    _, by_weight = scipy.linalg.qr(vectors[:, :n_empty].T, mode="r", pivoting=True)
    return np.sort(by_weight[n_empty:])


def reference_free(spectra: BandSpectra, *orders: np.ndarray) -> np.ndarray:
    """Return a basis of the patterns that no reference reaches, whatever the skew.

    A new reference subtracts one signal from all channels. Undoing the skew shifts that
    signal by each channel's delay, which to second order is a parabola over the slots.
    The basis avoids the parabolas of all the orders of slots that are given.
    """
    parabolas = np.hstack([np.vander(slots, 3) for slots in orders])
    return scipy.linalg.null_space(parabolas.T / spectra.scale, rcond=1e-10)


def _log_det(matrices: np.ndarray) -> np.ndarray:
    roots = np.linalg.cholesky(matrices).diagonal(axis1=1, axis2=2).real
    return 2 * np.log(roots).sum(axis=1)


def _within(csd: np.ndarray, basis: np.ndarray | None) -> np.ndarray:
    if basis is None:
        return csd
    # Two real products are quicker than a complex one.
    real, imag = (basis.T @ part.copy() @ basis for part in (csd.real, csd.imag))
    return real + 1j * imag


def lagged_dependence(
    spectra: BandSpectra, delays: np.ndarray, basis: np.ndarray | None = None
) -> np.ndarray:
    """Return the lagged dependence in each band, once the delays are undone."""
    csd = _within(spectra.undo(delays), basis)
    return _log_det(csd.real) - _log_det(csd)


def _strongest_wave(
    spectra: BandSpectra, delays: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Return the part of each band's lagged dependence that one pair of patterns has.

    Whitened by its real part, the cross-spectrum has the eigenvalues 1 + c and 1 - c
    for each pair of patterns with the imaginary coherence c.
    """
    csd = _within(spectra.undo(delays), basis)
    values = np.array([scipy.linalg.eigvalsh(band, band.real) for band in csd])
    return -np.log(values[:, 0] * values[:, -1])


def is_better(spectra: BandSpectra, before: np.ndarray, after: np.ndarray) -> bool:
    """Return whether lagged dependence fell beyond chance, and not in one band only."""
    gain = before - after
    # Twice the log-likelihood ratio; the taper halves the independent coefficients.
    evidence = spectra.n_samples * gain
    return bool(
        evidence.sum() > _MIN_EVIDENCE
        and evidence.sum() - evidence.max() > evidence.sum() / 5
        and gain.sum() > _MIN_EXPLAINED * before.sum()
    )


def _chance_spread(spectra: BandSpectra, delays: np.ndarray) -> float:
    """Return the standard deviation of the evidence for delays of unrelated channels.

    The chance coherency of each pair has a real and an imaginary part. Turning it by an
    angle trades one for the other, which changes the evidence with a variance of
    ``4 sin(angle)**2``. Over thousands of pairs that can pass any fixed threshold.
    """
    angles = 2 * np.pi * spectra.freqs[:, None, None] * (delays[:, None] - delays)
    return float(np.sqrt(4 * np.sum(np.sin(angles) ** 2) / 2))  # each pair counts once


def refine_skew(
    spectra: BandSpectra, slots: np.ndarray, start: float, basis: np.ndarray | None
) -> float:
    """Return the best skew within one step of the coarse search from ``start``."""
    step = _STEPS[1] - _STEPS[0]
    fit = scipy.optimize.minimize_scalar(
        lambda seconds: lagged_dependence(spectra, seconds * slots, basis).sum(),
        bounds=(start - step, start + step),
        options={"xatol": _PRECISION},
    )
    return float(fit.x)


def _direction(spectra: BandSpectra, slots: np.ndarray) -> int:
    """Return the sign of a small skew that fits better than none, else 0.

    Most recordings end here, so only some of the channels are looked at.
    """
    some = np.arange(0, len(slots), -(-len(slots) // _SCREENED_CHANNELS))
    spectra = spectra.pick(some)
    basis = reference_free(spectra, slots[some])
    return min(
        (0, 1, -1),
        key=lambda sign: lagged_dependence(
            spectra, sign * _STEPS[0] * slots[some], basis
        ).sum(),
    )


def fit_skew(spectra: BandSpectra, slots: np.ndarray) -> float:
    """Return the skew in seconds, or 0 if the data show none.

    ``slots`` is each channel's place in the amplifier's cycle, from 0 to 1.
    """
    sign = _direction(spectra, slots)
    if not sign:
        return 0.0
    basis = reference_free(spectra, slots)
    before = lagged_dependence(spectra, 0 * slots, basis)
    best = 0.0
    least = before.sum()
    for seconds in sign * _STEPS:
        left = lagged_dependence(spectra, seconds * slots, basis).sum()
        if left >= least:
            break
        best = seconds
        least = left
    best = refine_skew(spectra, slots, best, basis)
    after = lagged_dependence(spectra, best * slots, basis)
    if abs(best) < SMALLEST_SKEW or not is_better(spectra, before, after):
        return 0.0
    evidence = spectra.n_samples * (before - after).sum()
    if evidence < _CHANCE_MARGIN * _chance_spread(spectra, best * slots):
        return 0.0
    # One strong wave can outweigh the rest, whose lags the false repair then raises.
    rest_before = before - _strongest_wave(spectra, 0 * slots, basis)
    rest_after = after - _strongest_wave(spectra, best * slots, basis)
    return best if rest_after.sum() < rest_before.sum() else 0.0


def shows_new_reference(
    spectra: BandSpectra, slots: np.ndarray, seconds: float
) -> bool:
    """Return whether skewed data were re-referenced, to judge by their spectra.

    With the amplifier's reference, undoing the skew helps all patterns together more
    than it helps the reference-free ones alone. With a new reference it does not.
    """
    before, after = 0 * slots, seconds * slots
    whole, free = (
        lagged_dependence(spectra, before, basis).sum()
        - lagged_dependence(spectra, after, basis).sum()
        for basis in (None, reference_free(spectra, slots))
    )
    return bool(spectra.n_samples * free > _MIN_EVIDENCE and whole < 0.95 * free)


def stray_channels(spectra: BandSpectra, delays: np.ndarray) -> np.ndarray:
    """Return a rough extra delay for each channel that is out of phase, else 0.

    The square of a coherency is real and positive without a lag, whatever the polarity.
    """
    csd = spectra.undo(delays)
    power = csd.diagonal(axis1=1, axis2=2).real
    squares = csd * csd * (1 / (power[:, :, None] * power[:, None]))
    with_others = squares.sum(axis=2) - 1
    attainable = (np.abs(squares).sum(axis=2) - 1).sum(axis=0)
    trials = np.linspace(-_LARGEST_OFFSET, _LARGEST_OFFSET, 161)
    fits = (np.exp(-4j * np.pi * np.outer(trials, spectra.freqs)) @ with_others).real
    gain = fits.max(axis=0) - with_others.real.sum(axis=0)
    is_stray = (fits.max(axis=0) > 0.4 * attainable) & (gain > 0.2 * attainable)
    # A channel that is unrelated to the others fits some delay by chance.
    by_chance = 2 * len(csd) * (len(delays) - 1) / spectra.n_samples
    is_stray &= attainable > _LEAST_RELATED * by_chance
    return np.where(is_stray, trials[fits.argmax(axis=0)], 0.0)


def fit_delays(
    spectra: BandSpectra, start: np.ndarray, basis: np.ndarray | None
) -> np.ndarray:
    """Return one free delay per channel, by Fisher scoring from ``start``."""
    omega = 2 * np.pi * spectra.freqs
    patterns = np.eye(len(start)) if basis is None else basis
    delays = start.copy()
    for _ in range(_MAX_ITERATIONS):
        csd = spectra.undo(delays)
        inner = _within(csd, basis)
        precision = patterns @ np.linalg.inv(inner.real) @ patterns.T
        slope = (precision * csd.imag).sum(axis=2)
        if basis is not None:  # only then does log det S depend on the delays
            inverse = basis @ np.linalg.inv(inner) @ basis.T
            slope -= (csd * inverse.conj()).sum(axis=2).imag
        overlap = precision @ csd.real.copy()
        curvature = precision * csd.real - overlap * overlap.swapaxes(1, 2)
        information = np.tensordot(omega**2, curvature, 1)
        # A delay of all channels together has no effect, and needs damping.
        information += 1e-3 * information.diagonal().mean() * np.eye(len(start))
        step = np.linalg.solve(information, omega @ slope)
        delays -= step
        if np.abs(step).max() < _PRECISION:
            break
    return delays
