"""Time delays between regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import (
    RandomState,
    check_count,
    check_memory,
    check_option,
    check_positive,
    make_rng,
)
from .._utils.messages import Verbose
from .._utils.threads import thread_map
from ..measures.delay import delay_evidence
from ..measures.frequencies import band_bins, make_bands
from ..measures.spectra import fourier_coeffs, hann
from ..results.containers import make_container
from ..results.delays import Delays
from ..results.edges import Edges
from ..results.methods import DELAY
from ..source.provenance import describe
from ..source.signals import prepare_signals
from .diagnostics import check_epoch_count, check_signals
from .spectral import activity_for


def _lags(max_delay: float | None, sfreq: float, n_times: int) -> np.ndarray:
    """Return the delays to try, in seconds."""
    half, step = n_times / sfreq / 2, max(1 / (4 * sfreq), 0.001)
    seconds = min(0.25, half / 2)
    if max_delay is not None:
        seconds = check_positive("max_delay", max_delay)
    if not step <= seconds < half:
        raise ValueError(
            f"max_delay={seconds:g} s must lie from {step:g} s to below half an epoch, "
            f"{half:g} s. Change it, or use longer epochs."
        )
    reach = int(seconds / step + 1e-9)
    return np.arange(-reach, reach + 1) * step


def _resamples(n_epochs: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the epochs' weights in the data, the bootstraps and the surrogates."""
    draws = rng.multinomial(n_epochs, np.full(n_epochs, 1 / n_epochs), count)
    return np.vstack([np.ones(n_epochs), draws, rng.choice([-1, 1], draws.shape)])


def _summarize(
    curves: np.ndarray, lags: np.ndarray, confidence: float
) -> tuple[float, float, float, float]:
    """Return delay, interval and p-value from the curves of `_resamples`."""
    peaks, count = lags[curves.argmax(axis=1)], len(curves) // 2
    if not count:
        return peaks[0], np.nan, np.nan, np.nan
    shares = [(1 - confidence) / 2, (1 + confidence) / 2]
    lower, upper = np.quantile(peaks[1 : 1 + count], shares)
    # The truth may lie anywhere within half a step of the grid.
    half = (lags[1] - lags[0]) / 2
    higher = (curves[1 + count :].max(axis=1) >= curves[0].max()).sum()
    return peaks[0], lower - half, upper + half, (1 + higher) / (1 + count)


def time_delay(
    inst: Any,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    indices: tuple[Sequence[Any], Sequence[Any]] | None = None,
    max_delay: float | None = None,
    antisymmetrize: bool = True,
    confidence: float = 0.95,
    n_bootstraps: int = 200,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Delays:
    r"""Estimate time delays from the antisymmetrized bispectrum.

    The method suits signals that are not Gaussian, and uses each region's first
    component. Every pair gets a delay, coupled or not: trust only those with a small
    p-value. The resampling takes time, so choose the pairs with ``indices``.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    fmin, fmax : float | None
        The band in Hz of both bispectral frequencies; by default all below 100 Hz.
        The narrower the band, the wider the interval.
    indices : tuple of (seeds, targets) | None
        Chosen pairs, as in :func:`roi_connect`.
    max_delay : float | None
        The largest delay to consider in seconds; by default 0.25 s, or a quarter of
        a shorter epoch.
    antisymmetrize : bool
        Whether to remove the peak at zero delay that volume conduction causes.
    confidence : float
        The level of the percentile interval from resampling the epochs.
    n_bootstraps : int
        The number of resamples, and of surrogates for the p-value, in which one
        region's polarity is flipped in random epochs. With 0, both are NaN.
    tmin, tmax, duration
        As in :func:`roi_connect`.
    random_state : int | numpy.random.Generator | None
        The source of the resamples.
    n_jobs, verbose
        As in :func:`roi_connect`.
    **options
        Passed to :func:`roi_activity`.

    Returns
    -------
    delays : Delays
        In seconds, positive where the target follows, in steps of a quarter sample or
        1 ms, whichever is longer.

    Notes
    -----
    The evidence for a delay :math:`\tau` is method I of Nikias and Pan (1988) with the
    antisymmetrization of Jurhar et al. (2025), on linearly detrended, Hann-windowed
    epochs:

    .. math:: \Big| \big\langle e^{i \arg (B_{xyx} - B_{yxx}) - i \arg B_{xxx}}\,
              e^{i \arg (e^{2\pi i f_2 \tau} - e^{2\pi i f_1 \tau})}
              \big\rangle_{f_1, f_2} \Big|

    It is averaged with its mirror image for the regions swapped. The papers have
    :math:`e^{2\pi i f_2 \tau}` as the last factor, with which a delay shorter than one
    over the bandwidth comes out too long.
    """
    check_option("antisymmetrize", antisymmetrize, (True, False))
    n_bootstraps = check_count("n_bootstraps", n_bootstraps, 0)
    band, *more = make_bands(fmin, fmax)
    if more or not check_positive("confidence", confidence) < 1:
        raise ValueError("Pass one band, and a confidence below 1 such as 0.95.")
    with public_call(verbose, n_jobs) as notes:
        activity = activity_for(inst, options, duration)
        edges = Edges.checked(activity.names, indices)
        signals = prepare_signals(activity, edges.regions, tmin=tmin, tmax=tmax)
        signals = signals.segments(duration).first()
        sfreq, n_epochs, n_times = signals.sfreq, len(signals.data), len(signals.times)
        check_epoch_count(n_epochs, 1, "time_delay")
        grid = np.arange((n_times + 1) // 2) * sfreq / n_times
        bins = band_bins(band, grid, min(sfreq / 2, 100), sfreq)
        if len(bins) < 4 or 2 * bins[0] + 4 > len(grid):
            raise ValueError(
                f"The band {band} cannot give a delay: it needs four bins, and sums of "
                "two of its frequencies below the Nyquist frequency. Widen or lower it."
            )
        lags = _lags(max_delay, sfreq, n_times)
        check_memory(
            24.0 * edges.n_rows * len(lags),
            "The delay curves",
            "Pass indices= or max_delay=.",
        )
        check_signals(signals, grid[bins], 1.5 * grid[1], feels_drift=False)
        needed = np.arange(min(len(grid), 2 * bins[-1] + 1))
        coeffs = fourier_coeffs(signals.data, hann(n_times), needed, detrend="linear")
        weights = _resamples(n_epochs, n_bootstraps, make_rng(random_state))
        pairs, live = edges.pairs(DELAY), signals.present()[:, 0]
        found = np.full((pairs.shape[1], 4), np.nan)
        curves = np.full((pairs.shape[1], len(lags)), np.nan)

        def fill(k: np.intp) -> None:
            # Each region serves as the reference once, so their order does not matter.
            forth, back = (
                delay_evidence(
                    coeffs[:, :, 0, :, 0][:, order],
                    bins,
                    sign * lags * sfreq / n_times,
                    weights,
                    antisymmetrize,
                )
                for order, sign in ((pairs[:, k], 1), (pairs[::-1, k], -1))
            )
            both = (forth + back) / 2
            found[k], curves[k] = _summarize(both, lags, confidence), both[0]

        thread_map(fill, np.flatnonzero(live[pairs].all(axis=0)), "Delays")
    settings = describe(activity, notes) | {
        "n_epochs": n_epochs,
        "bands": [[band.low, band.high]],
        "antisymmetrize": antisymmetrize,
        "confidence": confidence,
        "n_bootstraps": n_bootstraps,
    }

    def arrange(forth: np.ndarray, back: np.ndarray, own: float = 0.0) -> np.ndarray:
        return edges.arrange(np.array([forth, back]), DELAY, own)

    delay, lower, upper, pvalue = found.T
    return Delays(
        make_container(arrange(delay, -delay), edges, "delay", settings),
        make_container(arrange(lower, -upper), edges, "delay", settings),
        make_container(arrange(upper, -lower), edges, "delay", settings),
        make_container(arrange(pvalue, pvalue, np.nan), edges, "pvalue", settings),
        lags,
        arrange(curves, curves[:, ::-1]),
    )
