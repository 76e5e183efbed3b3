"""Warn where the spectrum of the regions' signals does not suit a measure."""

import numpy as np

from .._utils.messages import has_warned, listing, warn
from .._utils.threads import small_products
from .._utils.wording import either, in_use, option
from . import drift, lines
from .spans import spread

MOST_PIECES = 32
_LONGEST_PIECE = 4.0  # seconds
_EMPTY = 1e-3  # of the peak's power, below which a bin counts as filtered out
_NEAR_BINS = 2.5  # drift leaks most into the lowest bins
_OVERWHELMING_DRIFT = 0.8  # of the power; this leaks into all bins


def _sample(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return pieces from all over (n_epochs, n_regions, n_components, n_times)."""
    n_epochs, n_times = len(data), data.shape[-1]
    length = min(n_times, round(_LONGEST_PIECE * sfreq))
    per_epoch = n_times // length
    glance = data[spread(n_epochs, 3), ..., ::per_epoch]
    present = np.argwhere(glance.any(axis=(0, 3)))
    regions, components = present[spread(len(present), lines.MOST_SIGNALS)].T
    places = (divmod(k, per_epoch) for k in spread(n_epochs * per_epoch, MOST_PIECES))
    return np.array(
        [data[e, regions, components, k * length : (k + 1) * length] for e, k in places]
    )


def _check_broadband(freqs: np.ndarray, power: np.ndarray) -> None:
    """Warn if the power lies within two octaves, as after a narrow band-pass."""
    filled = freqs[power > _EMPTY * power.max()]
    if len(filled) and filled[-1] < 4 * filled[0]:
        warn(
            f"The signals have almost no power outside {filled[0]:.3g} to "
            f"{filled[-1]:.3g} Hz, as after a band-pass. An autoregressive model needs "
            "the broad spectrum, and its values and directions can be wrong here. Pass "
            f"the data without that filter, and choose the band with {option('fmin')} "
            f"and {option('fmax')}."
        )


@small_products()
def check_spectrum(
    data: np.ndarray,
    sfreq: float,
    freqs: np.ndarray,
    reach: np.ndarray | float,
    *,
    feels_drift: bool,
    is_model: bool = False,
) -> None:
    """Warn of line noise within ``reach`` Hz of the frequencies, and of drift.

    ``data`` has the shape (n_epochs, n_regions, n_components, n_times). An
    autoregressive model spreads drift over all its frequencies, and needs power in most
    of them. What this call has already said of the sensors is not said again.
    """
    sample = _sample(data, sfreq)
    if not sample.size:
        return
    near = [line for line in lines.HARMONICS if (np.abs(freqs - line) <= reach).any()]
    peaks = lines.common_peaks(sample, sfreq) if near else []
    hit = [f"{peak:g}" for peak in peaks if peak in near]
    if hit and not has_warned("Line noise"):
        notch = "a notch there too." if in_use("notch") else "--notch."
        warn(
            "Line noise seems to lie within the requested frequencies: the power has "
            f"a sharp peak at {listing(hit)} Hz, which will dominate the coupling "
            f"there. Keep {option('fmax')} below it, or remove it first with "
            + either(python="a notch filter.", command_line=notch)
        )
    if is_model:
        grid, power = lines.mean_spectrum(sample, sfreq)
        _check_broadband(grid, np.median(power, axis=0))
    if not feels_drift or has_warned("Slow drift"):
        return
    steady, trends = drift.split_trend(sample)
    share = drift.drift_share(np.vecdot(steady, steady), trends)
    is_near = is_model or freqs.min() < _NEAR_BINS * sfreq / data.shape[-1]
    if share > (drift.STRONG_SHARE if is_near else _OVERWHELMING_DRIFT):
        by_flag = "Remove it with --highpass 1."
        if in_use("highpass"):
            by_flag = "Raise the high-pass."
        advice = either(
            python="High-pass filter the recording at about 1 Hz, or pass "
            "detrend='linear'.",
            command_line=by_flag,
        )
        warn(
            f"Slow drift makes up {share:.0%} of the signals' power and leaks into "
            f"other frequencies. {advice}"
        )
