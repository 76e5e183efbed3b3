"""Warn of data that would make a coupling misleading."""

import numpy as np

from .._utils.messages import listing, warn
from ..measures.spectra import hann, remove_trend
from ..source.signals import Signals

_LINE_RATIO = 2.0  # of the power at the mains frequency to that beside it
_EMPTY = 1e-3  # of the peak's power, below which a bin counts as filtered out


def check_epoch_count(n_epochs: int, n_components: int, method: str) -> None:
    """Refuse or doubt too few epochs for a Fourier measure."""
    if n_epochs <= n_components:
        fewer = ", or lower n_components" if n_epochs > 1 else ""
        raise ValueError(
            f"Too few epochs: {method} on {n_components} component(s) per region needs "
            f"more segments than that, and there are {n_epochs}. Use more data, or cut "
            f"it into shorter segments with duration={fewer}."
        )
    if n_epochs < 30:
        warn(
            f"Only {n_epochs} epochs: with fewer than 30, couplings are noisy and "
            "biased upwards. Use more data, or a shorter duration=."
        )


def _sample(signals: Signals) -> np.ndarray:
    """Return up to 24 signals in up to 32 pieces of at most 4 s, spread over all."""
    n_epochs, _, _, n_times = signals.data.shape
    length = min(n_times, round(4 * signals.sfreq))
    count = n_times // length

    def spread(n: int, most: int) -> np.ndarray:
        return np.linspace(0, n - 1, min(n, most)).astype(int)

    rows = np.argwhere(signals.present())
    regions, components = rows[spread(len(rows), 24)].T
    pieces = (divmod(k, count) for k in spread(n_epochs * count, 32))
    return np.array(
        [
            signals.data[e, regions, components, k * length : (k + 1) * length]
            for e, k in pieces
        ]
    )


def _power(sample: np.ndarray) -> np.ndarray:
    """Return each signal's spectrum, shape (n_signals, n_bins)."""
    return np.mean(np.abs(np.fft.rfft(sample * hann(sample.shape[-1]))) ** 2, axis=0)


def _check_broadband(sample: np.ndarray, sfreq: float) -> None:
    """Warn if the power lies within two octaves, as after a narrow band-pass."""
    power = np.median(_power(sample), axis=0)
    filled = np.flatnonzero(power > _EMPTY * power.max())
    if len(filled) and filled[-1] < 4 * filled[0]:
        low, high = filled[[0, -1]] * sfreq / sample.shape[-1]
        warn(
            f"The signals have almost no power outside {low:.3g} to {high:.3g} Hz, as "
            "after a band-pass. An autoregressive model needs the broad spectrum, and "
            "its values and directions can be wrong here. Pass the data without that "
            "filter, and choose the band with fmin and fmax."
        )


def _line_peaks(sample: np.ndarray, sfreq: float) -> list[float]:
    """Return the mains frequencies and harmonics at which the power peaks sharply."""
    n_times, power = sample.shape[-1], _power(sample)
    # Noise alone must not pass: the threshold grows as the spectrum gets less certain.
    threshold = _LINE_RATIO + 12 / len(sample)
    found = []
    for freq in sorted({k * mains for mains in (50.0, 60.0) for k in range(1, 6)}):
        centre = round(freq * n_times / sfreq)
        sides = [k for k in centre + np.array([-4, -3, 3, 4]) if 0 < k < power.shape[1]]
        if freq <= sfreq / 2 and centre > 6 and sides:
            peak = power[:, centre - 1 : centre + 2].max(axis=1)
            if np.mean(peak > threshold * power[:, sides].max(axis=1)) >= 0.25:
                found.append(freq)
    return found


def check_signals(
    signals: Signals,
    freqs: np.ndarray,
    reach: np.ndarray | float,
    *,
    feels_drift: bool,
    is_model: bool = False,
) -> None:
    """Warn of line noise within ``reach`` Hz of the frequencies, and of drift.

    An autoregressive model spreads drift over all its frequencies, and needs power in
    most of them.
    """
    sample = _sample(signals)
    steady = remove_trend(sample, "linear")
    lines = _line_peaks(steady, signals.sfreq)
    if hit := [f"{f:g}" for f in lines if (np.abs(freqs - f) <= reach).any()]:
        warn(
            f"Line noise seems to lie within the requested frequencies: the power has "
            f"a sharp peak at {listing(hit)} Hz, which will dominate the coupling "
            "there. Keep fmax below it, or remove it first with a notch filter."
        )
    if is_model:
        _check_broadband(sample, signals.sfreq)
    with np.errstate(invalid="ignore"):
        share = np.median(1 - (steady**2).sum((0, 2)) / (sample**2).sum((0, 2)))
    is_near = is_model or freqs.min() < 2.5 * signals.sfreq / len(signals.times)
    if feels_drift and share > (0.5 if is_near else 0.8):
        warn(
            f"Slow drift makes up {share:.0%} of the signals' power and leaks into "
            "other frequencies. High-pass filter the recording at about 1 Hz, or pass "
            "detrend='linear'."
        )
