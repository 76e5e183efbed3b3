"""Couplings between regions at one frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import product
from typing import Any

import mne
import numpy as np

from .._utils.calls import public_call
from .._utils.messages import Verbose, listing, progress, say, warn
from ..measures.wavelets import HALF_OCTAVE
from ..results.containers import make_container
from ..results.edges import Edges
from ..results.methods import Method, find_method
from ..source.activity import ROIActivity
from ..source.entry import Preflight, as_activity
from ..source.parts import Parts, make_parts
from ..source.provenance import describe
from ..source.signals import Signals, prepare_signals
from .estimate import diagnose, estimate, measure_pairs
from .plan import Options, Plan, make_plan
from .preflight import check_all_pairs, check_size
from .sensor_routes import filter_per_frequency, mean_over_sources


def roi_connect(
    inst: Any,
    method: str | Sequence[str] = "mim",
    *,
    fmin: float | Sequence[float] | None = None,
    fmax: float | Sequence[float] | None = None,
    faverage: bool = False,
    freqs: Sequence[float] | np.ndarray | None = None,
    bands: Mapping[str, tuple[float, float]] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    indices: tuple[Sequence[Any], Sequence[Any]] | None = None,
    gc_n_lags: int | None = None,
    gc_fmax: float | None = None,
    mode: str = "fourier",
    mt_bandwidth: float | None = None,
    n_cycles: float = HALF_OCTAVE,
    n_fft: int | None = None,
    components: str = "first",
    detrend: str | None = None,
    remove_evoked: bool = False,
    duration: float | None = None,
    window: float | None = None,
    step: float | None = None,
    snippet: float | None = None,
    average_snippets: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Any:
    r"""Compute the coupling between regions.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data. Anything but an activity first goes through :func:`roi_activity`.
    method : str | list of str
        One or more measures, which share their spectra; see :func:`list_methods`.
        Robust to volume conduction are ``"mim"``, ``"mim_debiased"``, ``"mic"``,
        ``"trgc"``, ``"aec"``, ``"wpli"``, ``"wpli2_debiased"``, ``"imcoh"``,
        ``"imcoh_abs"``, ``"trpdc"`` and ``"trdtf"``. It can fool ``"coh"``, ``"cohy"``,
        ``"csd"``, ``"gc"``, ``"net_gc"``, ``"pdc"`` and ``"dtf"``.
    fmin, fmax : float | sequence of float | None
        The inclusive edges of one or more bands in Hz. The default is every bin above
        0 Hz and below Nyquist (or ``gc_fmax``). For wavelets it is every 2^(k/4) Hz
        from 1 Hz up that fits the data.
    faverage : bool
        Whether to average within each band.
    freqs : array-like | None
        The wavelets' frequencies in Hz. Fourier measures take the nearest bins.
    bands : dict | None
        Named bands to average in, such as ``{"alpha": (8, 13)}``.
    tmin, tmax : float | None
        The inclusive time window in seconds, on the epochs' own time axis.
    indices : tuple of (seeds, targets) | None
        Two equally long lists of region names or numbers, for just these pairs.
    gc_n_lags : int | None
        The autoregressive model's order, in samples at twice ``gc_fmax``. The default
        spans 0.2 s, or a quarter of a shorter epoch.
    gc_fmax : float | None
        The model covers 0 Hz to this frequency, whatever band is asked for. The default
        is Nyquist, but at most 100 Hz.
    mode : "fourier" | "multitaper" | "cwt_morlet"
        A Hann window, Slepian tapers, or Morlet wavelets pooled over time and epochs.
        ``"aec"`` always uses wavelets, which run across the joins of continuous data.
    mt_bandwidth : float | None
        The tapers' full bandwidth in Hz; by default 8 bins.
    n_cycles : float
        Each wavelet's frequency over its spectral standard deviation, as in MNE. The
        default gives half an octave.
    n_fft : int | None
        The length in samples to which epochs are padded with zeros, for a finer grid.
    components : "first" | "all"
        Whether bivariate measures take each region's first component, or the mean over
        all pairs of components.
    detrend : None | "constant" | "linear"
        What to remove from each epoch. Like ROIconnect, the default removes nothing.
    remove_evoked : bool
        Whether to subtract each condition's mean over epochs. By default the evoked
        response stays, and a lag in it counts as coupling.
    duration : float | None
        The length in seconds of the segments to cut the data into. By default epochs
        stay whole, and continuous data are cut into 2 s.
    window, step : float | None
        The length and step in seconds of a window that slides through the epochs. The
        step is half the length by default.
    snippet : float | None
        The length in seconds of groups of epochs that each give their own estimate, so
        that recordings of unequal length have the same bias.
    average_snippets : bool
        Whether to average the snippets, or return them on a first axis.
    n_jobs : int | None
        The number of threads; -1 is all cores, and None as many as NumPy uses.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Passed to :func:`roi_activity`. Two more values are possible here:
        ``aggregate="after"`` couples all sources and then averages within region
        pairs, and ``inverse="dics"`` without ``dics_band`` fits one filter per
        frequency.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity | list
        One result per method. ``con.get_data("dense")`` has the shape (n_rois, n_rois,
        n_freqs), and ``[i, j]`` is from region i to region j. A sliding window gives
        ``SpectroTemporalConnectivity``, and separate snippets the ``Epoch`` classes.

    Notes
    -----
    With the cross-spectrum :math:`S` of two regions' components, the multivariate
    interaction measure (Ewald et al., 2012) lies between 0 and their number:

    .. math:: \mathrm{MIM}_{ab} = \operatorname{tr}\left[(\Re S_{aa})^{-1}\,
              \Im S_{ab}\,(\Re S_{bb})^{-1}(\Im S_{ab})^\top\right]

    Time-reversed Granger causality (Haufe et al., 2013) is positive where a leads b.
    With Granger causality :math:`F`, and :math:`\tilde F` for reversed time:

    .. math:: \mathrm{TRGC}_{a \to b} = (F_{a \to b} - F_{b \to a})
              - (\tilde F_{a \to b} - \tilde F_{b \to a})

    The weighted phase lag index (Vinck et al., 2011) lies between 0 and 1:

    .. math:: \mathrm{wPLI} = |\langle \Im\, x \bar y \rangle| \,/\,
              \langle |\Im\, x \bar y| \rangle

    Envelope correlation (Hipp et al., 2012) keeps its sign, and is the mean over both
    orders of :math:`x` and :math:`y` of

    .. math:: \operatorname{corr}\left(\ln |x|^2,\;
              \ln (\Im\, y \bar x / |x|)^2\right)

    The manual's page on methods has the other formulas.
    """
    given = locals()
    chosen = Options(**{field.name: given[field.name] for field in fields(Options)})
    names = [method] if isinstance(method, str) or not np.iterable(method) else method
    methods = [find_method(name) for name in names]
    if not methods:
        raise ValueError("The list of methods is empty. Name one, such as 'mim'.")
    with public_call(verbose, n_jobs) as notes:
        route = _route(inst, methods, options)
        if route is mean_over_sources:
            chosen = replace(chosen, components="all")
        for each in methods:
            chosen.check_method(each)
        whole = all(part is None for part in (indices, window, tmin, tmax))
        preflight = partial(check_all_pairs, methods, chosen) if whole else None
        activity = activity_for(
            inst, options, duration, route is mean_over_sources, preflight
        )
        edges = Edges.checked(activity.names, indices)
        signals = prepare_signals(
            activity,
            edges.regions,
            tmin=tmin,
            tmax=tmax,
            remove_evoked=remove_evoked,
            sensors=route is not None,
        )
        span = {"tmin": signals.times[0], "tmax": signals.times[-1]}
        if snippet is not None or window is not None:
            signals = signals.segments(duration)
            chosen = replace(chosen, duration=None)
        parts = make_parts(signals, snippet, window, step)
        one = signals.epochs(parts.snippets[0]).samples(parts.windows[0])
        width = None if route is None else activity.data.shape[2]
        plans = [_shared_plan(m, chosen, signals, parts, width) for m in methods]
        check_size(plans, edges, one, parts)
        for plan in plans:
            diagnose(plan, signals)
        values = _compute(plans, signals, parts, edges, activity, route)
        for plan, value in zip(plans, values):
            _check_values(plan, value, edges)
    cut = one.segments(chosen.duration)
    shared = describe(activity, notes) | span
    shared |= {"remove_evoked": remove_evoked, "window": window, "snippet": snippet}
    if route is not None:
        change = (
            {"aggregate": "after"}
            if route is mean_over_sources
            else {"inverse": "dics"}
        )
        shared["activity"] = shared["activity"] | change
    results = []
    for plan, value in zip(plans, values):
        rows = edges.arrange(value, plan.method)  # (n_rows, n_freqs, snippets, windows)
        rows = rows if window is not None else rows[..., 0]
        if average_snippets or snippet is None:
            rows = rows[:, :, 0] if rows.shape[2] == 1 else rows.mean(axis=2)
        else:
            rows = np.moveaxis(rows, 2, 0)
        used = one if plan.tapers is None else cut
        settings = shared | plan_settings(plan, used, len(parts.snippets))
        results.append(
            make_container(
                rows, edges, plan.method.name, settings, plan.result_freqs, parts.times
            )
        )
    return results[0] if isinstance(method, str) else results


def activity_for(
    inst: Any,
    options: dict[str, Any],
    duration: float | None,
    keep_sources: bool = False,
    preflight: Preflight | None = None,
) -> ROIActivity:
    """Return the activity to measure; continuous data are cut into ``duration``."""
    if foreign := sorted({"cwt_freqs", "cwt_n_cycles"} & set(options)):
        raise TypeError(
            f"{foreign[0]}= is mne-connectivity's name. Pass {foreign[0][4:]}= instead."
        )
    if duration is not None and not isinstance(inst, ROIActivity | mne.BaseEpochs):
        options = options | {"duration": duration}
    return as_activity(inst, options, keep_sources, preflight)


def plan_settings(plan: Plan, signals: Signals, n_snippets: int = 1) -> dict[str, Any]:
    """Return what a result records of its plan and of one estimate's signals."""
    options, bands = plan.options, plan.options.wanted()
    return plan.settings | {
        "n_epochs": len(signals.data) * n_snippets,
        "n_epochs_per_estimate": len(signals.data),
        "n_times": len(signals.times),
        "faverage": options.averaged,
        "bands": [[band.low, band.high] for band in bands],
        "band_names": None if options.bands is None else [band.name for band in bands],
        "band_freqs": plan.columns and [plan.freqs[column] for column in plan.columns],
        "components": "all" if plan.all_components else "first",
        "detrend": options.detrend,
    }


def _route(inst: Any, methods: list[Method], options: dict[str, Any]) -> Any:
    """Return the function of an estimate that starts at the sensors, if one is asked.

    The options are changed to those of the activity that supplies filters and sensors.
    """

    def asked(name: str, value: str) -> bool:
        return isinstance(options.get(name), str) and options[name] == value

    per_frequency = asked("inverse", "dics") and options.get("dics_band") is None
    if per_frequency and isinstance(inst, mne.BaseEpochs | mne.io.BaseRaw):
        if models := [method.name for method in methods if method.family == "var"]:
            raise ValueError(
                f"{listing(models)} cannot use one DICS filter per frequency: its "
                "model needs the same signals at all frequencies. Use inverse='lcmv', "
                "or one filter with dics_band=."
            )
        if not asked("aggregate", "pca") and "aggregate" in options:
            raise ValueError(
                "One DICS filter per frequency needs aggregate='pca'. Pass dics_band= "
                "for any other."
            )
        say("Fitting one DICS filter, with its own components, per frequency.")
        options["inverse"] = "lcmv"
        return filter_per_frequency
    if asked("aggregate", "after"):
        if polar := [method.name for method in methods if method.polar]:
            raise ValueError(
                f"The sign of {listing(polar)} depends on each source's polarity, so "
                "aggregate='after' has no meaning for it. Use 'pca'."
            )
        options["aggregate"] = "mean"
        return mean_over_sources
    return None


def _shared_plan(
    method: Method, options: Options, signals: Signals, parts: Parts, width: int | None
) -> Plan:
    """Plan on the most broken snippet, so that every snippet's wavelets fit."""
    snippets = [signals.epochs(s).samples(parts.windows[0]) for s in parts.snippets]
    return make_plan(
        method, options, min(snippets, key=lambda s: max(s.lengths())), width
    )


def _compute(
    plans: list[Plan],
    signals: Signals,
    parts: Parts,
    edges: Edges,
    activity: ROIActivity,
    route: Any,
) -> list[np.ndarray]:
    """Return arrays (n_directions, n_pairs, n_freqs, n_snippets, n_windows)."""
    pairs = {plan.method.name: edges.pairs(plan.method) for plan in plans}
    function: Any = measure_pairs
    if route is not None and activity.filter is not None:
        function = partial(route, activity.filter._pick(edges.regions))

    def measure(plan: Plan, coeffs: np.ndarray) -> np.ndarray:
        return function(plan, coeffs, pairs[plan.method.name])

    work = list(product(parts.snippets, parts.windows))
    found = [
        estimate(plans, signals.epochs(snippet).samples(window), measure)
        for snippet, window in progress(work, "Windows")
    ]
    stacked = (v[0][..., None] if len(v) == 1 else np.stack(v, -1) for v in zip(*found))
    return [
        v.reshape(*v.shape[:3], len(parts.snippets), len(parts.windows))
        for v in stacked
    ]


def _check_values(plan: Plan, values: np.ndarray, edges: Edges) -> None:
    """Name the pairs that could not be computed at any frequency."""
    failed = np.isnan(values[0]).all(axis=1).any(axis=(1, 2))
    if not failed.any():
        return
    names = np.array(edges.names)[edges.regions][edges.pairs(plan.method)[:, failed]]
    cause, fix = "their signals are flat or have no phase lag at all", "Check the data"
    if plan.var is not None:
        cause = "their model is singular: the signals are flat, dependent or noise-free"
        fix = "Lower n_components, gc_n_lags or gc_fmax"
    examples = listing(f"{a} with {b}" for a, b in names.T[:3])
    text = (
        f"{plan.method.name} cannot be computed for {failed.sum()} of {len(failed)} "
        f"pairs (such as {examples}), because {cause}. {fix}."
    )
    if failed.all() and plan.var is not None:
        raise ValueError(text)
    warn(f"{text} They are NaN.")
