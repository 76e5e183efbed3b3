"""Maps of coupling between two frequencies within each region."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, Unpack, cast, overload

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
from .._utils.messages import Verbose, listing, say, warn
from .._utils.threads import thread_map
from ..connect.options import check_keywords
from ..measures import cross_frequency as cf
from ..measures.frequencies import (
    Frequencies,
    as_frequencies,
    check_nyquist,
    make_bands,
    nearest_bins,
)
from ..results.comodulogram import Comodulogram
from ..source.activity import ActivityLike
from ..source.options import ActivityKeywords
from .dics import WaveletFilters, wants_filters
from .windows import Windows, segment_length

MapMethod = Literal["bicoherence", "aac", "ppc", "ppc_nm", "vector_length"]
# The caller's f_phase and f_amp under those names; None stands for the default
GivenAxes = Mapping[str, Frequencies | None]

_FOURIER = {
    "bicoherence": cf.bicoherence,
    "aac": cf.amplitude_coupling,
    "ppc": cf.phase_coupling,
    "ppc_nm": cf.ratio_coupling,
}
_TOPS = {"f_phase": 32.0, "f_amp": 100.0}  # Hz; the default axes end here
_WIDE = 4 / 3  # the amplitude's wavelet has half its gain at this times its frequency


@dataclass(frozen=True)
class _Map:
    """The axes of one measure, and how to compute it for a region."""

    f_phase: np.ndarray
    f_amp: np.ndarray
    valid: np.ndarray
    reached: np.ndarray  # the highest frequency that each pair looks at
    compute: Callable[[int], np.ndarray]


def _given(name: str, values: Frequencies, sfreq: float) -> np.ndarray:
    """Check the caller's frequencies, and sort them."""
    freqs = as_frequencies(name, values)
    check_nyquist(freqs.max(), sfreq)
    if not freqs.all():
        raise ValueError(f"{name} holds 0 Hz. Give frequencies above 0.")
    return np.unique(freqs)


def _fourier_map(
    method: str,
    windows: Windows,
    axes: GivenAxes,
    resolution: float | None,
    shifts: np.ndarray,
) -> _Map:
    """Plan a measure on the windows' Fourier coefficients."""
    sfreq = windows.sfreq
    n_fft = 2 * windows.n_times if resolution is None else round(sfreq / resolution)
    if n_fft < windows.n_times:
        raise ValueError(
            f"resolution={resolution:g} Hz is coarser than the window's own, "
            f"{1 / windows.length:.3g} Hz. Lower it, or give f_phase and f_amp."
        )
    grid = np.arange((n_fft + 1) // 2) * sfreq / n_fft  # below Nyquist
    top = windows.recorded("lowpass") or np.inf

    def axis(name: str) -> np.ndarray:
        if (given := axes[name]) is None:
            return np.flatnonzero(grid <= min(_TOPS[name], top) * (1 + 1e-6))[1:]
        bins, moved = nearest_bins(_given(name, given, sfreq), grid)
        if moved:
            say(
                f"Moved {name} to the nearest bins, by up to {moved:.3g} Hz; they are "
                f"{grid[1]:.4g} Hz apart, which resolution= changes."
            )
        return np.unique(np.maximum(bins, 1))

    slow = axis("f_phase")
    fast = axis("f_amp")
    if method == "bicoherence":
        reached = slow[:, None] + fast
        valid = reached < len(grid)
    else:
        reached = np.broadcast_to(fast, (len(slow), len(fast)))
        valid = cf.separate(grid[slow], grid[fast], windows.length)
    n_bins = min(len(grid), max(reached.max(), slow.max()) + 1)

    def compute(region: int) -> np.ndarray:
        coeffs = windows.spectra(region, n_bins, n_fft)
        return _FOURIER[method](coeffs, slow, fast, shifts)

    return _Map(grid[slow], grid[fast], valid, reached * grid[1], compute)


def _wavelet_map(
    windows: Windows,
    axes: GivenAxes,
    shifts: np.ndarray,
    filters: WaveletFilters | None,
) -> _Map:
    """Plan the vector length, which takes phase and amplitude from wavelets."""
    sfreq = windows.sfreq
    lengths = windows.signals.lengths()
    top = min(windows.recorded("lowpass") or np.inf, sfreq / 2) / _WIDE
    grid = 2 ** (np.arange(-1, 33) / 4)  # quarter octaves from 0.84 to 256 Hz

    def fits(freq: float) -> bool:
        # Under a fifth of the data, few cycles are left and the surrogates repeat.
        sizes, counts = np.unique(lengths, return_counts=True)
        inside = [cf.wavelet_samples(n, sfreq, freq) for n in sizes]
        n_inside = counts @ [mask.sum() for mask in inside]
        return n_inside >= counts @ [len(mask) for mask in inside] / 5

    def axis(name: str) -> np.ndarray:
        if (given := axes[name]) is None:
            return grid[grid <= min(_TOPS[name], top)]
        return _given(name, given, sfreq)

    slow = axis("f_phase")
    fast = axis("f_amp")
    long_enough = np.array([fits(freq) for freq in slow], bool)
    valid = (fast >= 2 * slow[:, None] * (1 - 1e-9)) & (fast * _WIDE <= sfreq / 2)
    valid &= long_enough[:, None]
    if axes["f_phase"] is None:
        slow = slow[valid.any(axis=1)]
        valid = valid[valid.any(axis=1)]
    elif not long_enough.all():
        warn(
            f"Vector-length PAC is NaN up to f_phase={slow[~long_enough].max():g} Hz, "
            "where the wavelet is too long for the epochs. Use continuous data."
        )
    if axes["f_amp"] is None:
        fast = fast[valid.any(axis=0)]
        valid = valid[:, valid.any(axis=0)]

    def compute(region: int) -> np.ndarray:
        stretches = [stack[:, region] for stack in windows.stretches]
        shares = shifts / windows.count
        own = None if filters is None else partial(filters.signal, region)
        return cf.vector_length(stretches, sfreq, slow, fast, valid, shares, own)

    return _Map(slow, fast, valid, np.broadcast_to(fast, valid.shape), compute)


def _check(
    method: str, plan: _Map, windows: Windows, f_amp_given: bool, n_surrogates: int
) -> None:
    """Refuse an empty or huge map, and warn of frequencies that hold no signal."""
    if not plan.valid.any():
        rule = {
            "bicoherence": "f_phase + f_amp must lie below the Nyquist frequency",
            "vector_length": "f_amp must be at least twice f_phase and at most 3/4 of "
            "the Nyquist frequency, and the wavelets must fit into the epochs",
        }.get(method, f"f_amp must lie {3 / windows.length:.3g} Hz above f_phase")
        raise ValueError(
            f"No pair of frequencies can be computed for {method} at a sampling rate "
            f"of {windows.sfreq:g} Hz: {rule}. Change f_phase and f_amp."
        )
    check_memory(
        (48.0 * len(windows.activity.names) + 64.0 * n_surrogates) * plan.valid.size,
        f"{method} at {len(plan.f_phase)} by {len(plan.f_amp)} frequencies",
        "Use fewer regions or frequencies.",
    )
    reached = plan.reached[plan.valid]
    lowpass = windows.recorded("lowpass")
    if f_amp_given and lowpass and reached.max() > lowpass * (1 + 1e-6):
        warn(
            f"The frequencies reach {reached.max():g} Hz, past the recording's "
            f"low-pass at {lowpass:g} Hz, where little signal is left. Lower f_amp."
        )
    used = np.union1d(reached, plan.f_amp)
    lines = sorted({freq for found in windows.lines() for freq in found})
    if hit := [f"{f:g}" for f in lines if (abs(used - f) < 2 / windows.length).any()]:
        warn(
            f"Line noise at {listing(hit)} Hz lies within the map. It hides coupling "
            "there, and its own harmonics are coupled. Disregard those frequencies."
        )


def _summarize(method: str, plan: _Map, region: int) -> np.ndarray:
    """Return a region's value, z-score and angle."""
    values = plan.compute(region)
    if method == "aac":
        sizes = values[0]
        compared = np.arctanh(np.clip(values, -1 + 1e-12, 1 - 1e-12))
    else:
        compared = np.abs(values)
        sizes = compared[0]
    scores = cf.zscore(compared) if len(values) > 1 else sizes
    return np.where(plan.valid, [sizes, scores, np.angle(values[0])], np.nan)


def _plan(
    methods: Sequence[str],
    windows: Windows,
    axes: GivenAxes,
    resolution: float | None,
    shifts: np.ndarray,
    filters: WaveletFilters | None,
) -> dict[str, _Map]:
    """Plan and check all maps, before any is computed."""
    plans = {}
    for method in map(str, methods):
        if method in _FOURIER:
            plans[method] = _fourier_map(method, windows, axes, resolution, shifts)
        else:
            plans[method] = _wavelet_map(windows, axes, shifts, filters)
    for method, plan in plans.items():
        _check(method, plan, windows, axes["f_amp"] is not None, len(shifts))
    return plans


class _MapKeywords(ActivityKeywords, total=False):
    """The keywords of `cross_frequency`, for its overloads."""

    band: tuple[float, float] | None
    n_surrogates: int
    segment: float | None
    window: float | None
    resolution: float | None
    tmin: float | None
    tmax: float | None
    remove_evoked: bool
    random_state: RandomState
    n_jobs: int | None
    verbose: Verbose


@overload
def cross_frequency(
    inst: ActivityLike,
    method: MapMethod = ...,
    f_phase: Frequencies | None = ...,
    f_amp: Frequencies | None = ...,
    **options: Unpack[_MapKeywords],
) -> Comodulogram: ...


@overload
def cross_frequency(
    inst: ActivityLike,
    method: list[MapMethod] | tuple[MapMethod, ...],
    f_phase: Frequencies | None = ...,
    f_amp: Frequencies | None = ...,
    **options: Unpack[_MapKeywords],
) -> list[Comodulogram]: ...


def cross_frequency(
    inst: ActivityLike,
    method: MapMethod | Sequence[MapMethod] = "bicoherence",
    f_phase: Frequencies | None = None,
    f_amp: Frequencies | None = None,
    *,
    band: tuple[float, float] | None = None,
    n_surrogates: int = 100,
    segment: float | None = None,
    window: float | None = None,
    resolution: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    remove_evoked: bool = False,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[ActivityKeywords],
) -> Comodulogram | list[Comodulogram]:
    r"""Map the coupling between two frequencies within each region.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    method : str | list of str
        ``"bicoherence"``, amplitude coupling ``"aac"``, phase coupling ``"ppc"`` or
        ``"ppc_nm"``, or the PAC measure ``"vector_length"``.
    f_phase, f_amp : array-like | None
        The lower frequencies :math:`f_1` and the higher ones :math:`f_2` in Hz, which
        are sorted. By default all up to 32 and 100 Hz, for ``"vector_length"`` in
        quarter octaves.
    band : tuple of float | None
        None uses each region's first component. With ``(low, high)`` in Hz, its
        components are mixed for most power in that band, as in :func:`harmonic_test`.
    n_surrogates : int
        The number of circular shifts behind the z-scores; 0 leaves these out.
    segment : float | None
        The length in seconds of the Hann windows, which overlap by half. By default
        1 s, or the length of shorter epochs.
    window : float | None
        Another name for ``segment``.
    resolution : float | None
        The distance of the frequency bins in Hz after zero padding; by default half
        of 1 / ``segment``.
    tmin, tmax, remove_evoked, n_jobs, verbose
        As in :func:`mne_roicouple.roi_connect`.
    random_state : int | numpy.random.Generator | None
        The seed of the shifts, which all regions and methods share.
    **options
        Passed to :func:`mne_roicouple.roi_activity`. For ``"vector_length"``,
        ``inverse="dics"`` without ``dics_band`` fits a filter and its components to
        each wavelet, as the paper does. Phase and amplitude can then come from
        different sources of a region.

    Returns
    -------
    comod : Comodulogram | list of Comodulogram
        One per method. ``data``, ``zscore`` and, except for ``"aac"``, ``angle`` have
        the shape (n_rois, n_phase, n_amp). Pairs that a measure cannot tell apart or
        that pass the Nyquist frequency are NaN.

    Notes
    -----
    With the coefficients :math:`F = A e^{i\varphi}` and means over windows,

    .. math:: \mathrm{bicoherence} = \frac{\langle F(f_1) F(f_2) \bar F(f_1 + f_2)
              \rangle}{\langle |F(f_1) F(f_2) F(f_1 + f_2)| \rangle}, \qquad
              \mathrm{ppc} = \frac{\langle A_1 A_2 e^{i (\varphi_1 f_2 / f_1 -
              \varphi_2)} \rangle}{\langle A_1 A_2 \rangle}.

    ``"ppc"`` sees whole multiples and their surroundings. ``"ppc_nm"`` takes the angle
    :math:`m \varphi_1 - n \varphi_2` for :math:`f_1 : f_2 = n : m` in lowest terms, and
    also sees ratios such as 2:3, at exactly those pairs. ``"aac"`` is the Pearson
    correlation of :math:`A_1` and :math:`A_2`. ``"vector_length"`` is
    :math:`\langle A_2 e^{i \varphi_1} \rangle` from Morlet wavelets half an octave wide
    for the phase and an octave wide for the amplitude, in the unit of the data.

    A shift cannot uncouple a strictly periodic signal, whose z-scores therefore stay
    small however large the values are.

    References
    ----------
    Giehl, Noury and Siegel (2021). Dissociating harmonic and non-harmonic
    phase-amplitude coupling in the human brain. NeuroImage 227.
    """
    given = list(method) if isinstance(method, list | tuple) and method else [method]
    methods = cast(list[str], given)  # checked below
    for name in methods:
        check_option("method", name, (*_FOURIER, "vector_length"))
    if check_count("n_surrogates", n_surrogates, 0):
        check_count("n_surrogates, unless 0,", n_surrogates, 10)
    if resolution is not None:
        check_positive("resolution", resolution)
    if band is not None and np.shape(band) != (2,):
        raise ValueError(f"band must be (low, high) in Hz, got {band!r}.")
    focus = None if band is None else make_bands(*band)[0]
    axes = {"f_phase": f_phase, "f_amp": f_amp}
    rng = make_rng(random_state)
    check_keywords(cross_frequency, options, ActivityKeywords)
    segment = segment_length(segment, window)
    with public_call(verbose, n_jobs) as notes:
        per_wavelet = wants_filters(inst, options, methods, band is not None)
        windows = Windows.open(
            inst,
            {**options, "inverse": "lcmv"} if per_wavelet else options,
            segment,
            default=1.0,
            band=focus,
            tmin=tmin,
            tmax=tmax,
            remove_evoked=remove_evoked,
        )
        if windows.count < 2:
            raise ValueError(
                "The data hold a single window, in which everything is coupled. Use "
                "more data."
            )
        shifts = windows.shifts(n_surrogates, rng)
        names = list(windows.activity.names)
        filters = None
        if per_wavelet:
            filters = WaveletFilters.of(windows.activity, tmin, tmax, remove_evoked)
        plans = _plan(methods, windows, axes, resolution, shifts, filters)
        work = [(name, plans[name], k) for name in plans for k in range(len(names))]
        found = thread_map(lambda job: _summarize(*job), work, "Regions")
    settings = windows.settings(notes) | {"n_surrogates": len(shifts), "band": band}
    if per_wavelet:  # the activity only supplied the sensors and the lead field
        settings["activity"] = {**windows.activity.settings, "inverse": "dics"}
    results = {}
    for k, (name, plan) in enumerate(plans.items()):
        parts = np.stack(found[k * len(names) : (k + 1) * len(names)], axis=1)
        parts[:, ~windows.signals.present()[:, 0]] = np.nan
        values, zscores, angles = parts
        results[name] = Comodulogram(
            values,
            list(names),
            plan.f_phase,
            plan.f_amp,
            name,
            np.tile(np.arange(len(names)), (2, 1)),  # each region with itself
            dict(settings),
            zscores if len(shifts) else None,
            None if name == "aac" else angles,
        )
    return results[method] if isinstance(method, str) else [results[m] for m in method]
