"""Time delays between regions."""

from dataclasses import dataclass
from typing import Unpack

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
from ..measures.frequencies import Band, band_bins, make_bands
from ..measures.spectra import fourier_coeffs, hann
from ..quality.spectrum import check_spectrum
from ..results.containers import Container, make_container
from ..results.delays import Delays
from ..results.edges import Edges, IndicesLike
from ..results.methods import DELAY
from ..source.activity import ActivityLike
from ..source.options import ActivityOptions, FilterKeywords
from ..source.provenance import describe
from ..source.signals import Signals
from .options import Selection, check_keywords
from .pac_plan import HANN_REACH
from .plan import check_epoch_count
from .prepare import prepare

_DEFAULT_FMAX = 100.0  # Hz
_DEFAULT_MAX_DELAY = 0.25  # s
_FINEST_STEP = 0.001  # s
_STEPS_PER_SAMPLE = 4
_FEWEST_BINS = 4


@dataclass(frozen=True)
class _Search:
    """The delays to try, and how each pair's best one is judged."""

    bins: np.ndarray  # of both bispectral frequencies
    lags: np.ndarray  # in seconds
    weights: np.ndarray  # see `_epoch_weights`
    antisymmetrize: bool
    confidence: float


def time_delay(
    inst: ActivityLike,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    indices: IndicesLike | None = None,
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
    **options: Unpack[FilterKeywords],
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

    Examples
    --------
    Region B repeats the skewed signal of region A after 30 ms:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> data = np.random.default_rng(0).exponential(size=(40, 2, 100))
    >>> data[:, 1, 3:] += data[:, 0, :-3]
    >>> activity = mrc.ROIActivity(data, sfreq=100, names=["A", "B"])
    >>> delays = mrc.time_delay(activity, indices=(["A"], ["B"]), random_state=0)
    >>> pair = delays.to_data_frame().iloc[0]
    >>> print(f"{1000 * pair['delay']:.0f} ms, p = {pair['pvalue']:.3f}")
    30 ms, p = 0.005
    """
    check_keywords(time_delay, options)
    check_option("antisymmetrize", antisymmetrize, (True, False))
    n_bootstraps = check_count("n_bootstraps", n_bootstraps, 0)
    band, *other_bands = make_bands(fmin, fmax)
    if other_bands or check_positive("confidence", confidence) >= 1:
        raise ValueError("Pass one band, and a confidence below 1 such as 0.95.")
    selection = Selection(indices, tmin, tmax, duration)
    with public_call(verbose, n_jobs) as notes:
        prepared = prepare(inst, ActivityOptions.from_keywords(options), selection)
        signals = prepared.signals.segments(duration).first()
        n_epochs = len(signals.data)
        check_epoch_count(n_epochs, 1, "time_delay")
        if n_bootstraps:
            prepared.warn_of_overlap(
                "p-values can be too small and intervals too narrow"
            )
        search = _Search(
            _delay_bins(band, signals),
            _lags(max_delay, signals),
            _epoch_weights(n_epochs, n_bootstraps, make_rng(random_state)),
            antisymmetrize,
            confidence,
        )
        summaries, curves = _estimate_delays(search, signals, prepared.edges)
    settings: dict[str, object] = {
        **describe(prepared.activity, notes),
        "n_epochs": n_epochs,
        "bands": [[band.low, band.high]],
        "antisymmetrize": antisymmetrize,
        "confidence": confidence,
        "n_bootstraps": n_bootstraps,
    }
    return _label_delays(summaries, curves, search.lags, prepared.edges, settings)


def _delay_bins(band: Band, signals: Signals) -> np.ndarray:
    """Return the band's bins, if they are enough for a delay."""
    sfreq = signals.sfreq
    n_times = len(signals.times)
    grid = np.arange((n_times + 1) // 2) * sfreq / n_times  # below Nyquist
    bins = band_bins(band, grid, min(sfreq / 2, _DEFAULT_FMAX), sfreq)
    if len(bins) < _FEWEST_BINS or 2 * bins[0] + _FEWEST_BINS > len(grid):
        raise ValueError(
            f"The band {band} cannot give a delay: it needs {_FEWEST_BINS} bins, and "
            "sums of two of its frequencies below the Nyquist frequency. Widen or "
            "lower it."
        )
    check_spectrum(
        signals.data, signals.sfreq, grid[bins], HANN_REACH * grid[1], feels_drift=False
    )
    return bins


def _lags(max_delay: float | None, signals: Signals) -> np.ndarray:
    """Return the delays to try, in seconds."""
    half_epoch = len(signals.times) / signals.sfreq / 2
    step = max(1 / (_STEPS_PER_SAMPLE * signals.sfreq), _FINEST_STEP)
    if max_delay is None:
        max_delay = min(_DEFAULT_MAX_DELAY, half_epoch / 2)
    max_delay = check_positive("max_delay", max_delay)
    if not step <= max_delay < half_epoch:
        raise ValueError(
            f"max_delay={max_delay:g} s must lie from {step:g} s to below half an "
            f"epoch, {half_epoch:g} s. Change it, or use longer epochs."
        )
    n_steps = int(max_delay / step + 1e-9)  # rounding must not lose the last step
    return np.arange(-n_steps, n_steps + 1) * step


def _epoch_weights(
    n_epochs: int, n_bootstraps: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the epochs' weights in the data, the bootstraps and the surrogates.

    The shape is (1 + 2 * n_bootstraps, n_epochs).
    """
    counts = rng.multinomial(n_epochs, np.full(n_epochs, 1 / n_epochs), n_bootstraps)
    polarities = rng.choice([-1, 1], counts.shape)
    return np.vstack([np.ones(n_epochs), counts, polarities])


def _estimate_delays(
    search: _Search, signals: Signals, edges: Edges
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's `_summarize` and its evidence, NaN if a region is flat."""
    check_memory(
        3 * 8.0 * edges.n_rows * len(search.lags),
        "The delay curves",
        "Pass indices= or max_delay=.",
    )
    n_times = len(signals.times)
    # The bispectrum reaches to the sum of two of the band's frequencies.
    needed = np.arange(min((n_times + 1) // 2, 2 * search.bins[-1] + 1))
    coeffs = fourier_coeffs(signals.data, hann(n_times), needed, detrend="linear")
    coeffs = coeffs[:, :, 0, :, 0]
    fractions = search.lags * signals.sfreq / n_times  # of an epoch
    pairs = edges.pairs(DELAY)
    summaries = np.full((pairs.shape[1], 4), np.nan)
    curves = np.full((pairs.shape[1], len(search.lags)), np.nan)

    def evidence(pair: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return delay_evidence(
            coeffs[:, pair], search.bins, lags, search.weights, search.antisymmetrize
        )

    def fill(k: np.intp) -> None:
        # Each region serves as the reference once, so their order does not matter.
        pair = pairs[:, k]
        resampled = (evidence(pair, fractions) + evidence(pair[::-1], -fractions)) / 2
        summaries[k] = _summarize(resampled, search)
        curves[k] = resampled[0]

    has_signal = signals.present()[:, 0]
    thread_map(fill, np.flatnonzero(has_signal[pairs].all(axis=0)), "Delays")
    return summaries, curves


def _summarize(
    resampled: np.ndarray, search: _Search
) -> tuple[float, float, float, float]:
    """Return delay, interval and p-value, from one curve per row of the weights."""
    lags = search.lags
    observed = resampled[0]
    delay = lags[observed.argmax()]
    if len(resampled) == 1:
        return delay, np.nan, np.nan, np.nan
    bootstraps, surrogates = np.split(resampled[1:], 2)
    levels = [(1 - search.confidence) / 2, (1 + search.confidence) / 2]
    lower, upper = np.quantile(lags[bootstraps.argmax(axis=1)], levels)
    # The truth may lie anywhere within half a step of the grid.
    half_step = (lags[1] - lags[0]) / 2
    n_higher = (surrogates.max(axis=1) >= observed.max()).sum()
    pvalue = (1 + n_higher) / (1 + len(surrogates))
    return delay, lower - half_step, upper + half_step, pvalue


def _label_delays(
    summaries: np.ndarray,
    curves: np.ndarray,
    lags: np.ndarray,
    edges: Edges,
    settings: dict[str, object],
) -> Delays:
    """Make the result, in which a pair's way back has the opposite delay."""

    def container(
        name: str, forth: np.ndarray, back: np.ndarray, diagonal: float = 0.0
    ) -> Container:
        rows = edges.arrange(np.array([forth, back]), DELAY, diagonal)
        return make_container(rows, edges, name, settings)

    delay, lower, upper, pvalue = summaries.T
    return Delays(
        delay=container("delay", delay, -delay),
        lower=container("delay", lower, -upper),
        upper=container("delay", upper, -lower),
        pvalue=container("pvalue", pvalue, pvalue, diagonal=np.nan),
        lags=lags,
        evidence=edges.arrange(np.array([curves, curves[:, ::-1]]), DELAY),
    )
