"""Couplings between regions at one frequency."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product
from typing import NamedTuple, Unpack, overload

import numpy as np

from .._utils.calls import given_arguments, public_call, records_arguments
from .._utils.messages import Note, Verbose, listing, progress, record_notes, warn
from .._utils.wording import option
from ..measures.frequencies import Frequencies
from ..measures.wavelets import HALF_OCTAVE
from ..results.containers import Container, make_container
from ..results.edges import Edges, IndicesLike
from ..results.methods import find_method
from ..source.activity import ActivityLike
from ..source.options import ActivityOptions, FilterKeywords
from ..source.recipes import is_tuned
from ..source.spectra import Focus
from .estimate import diagnose, estimate
from .jackknife import (
    check_jackknife,
    epoch_settings,
    pseudo_values,
    unfold,
    with_epochs_apart,
)
from .options import (
    Bands,
    Components,
    ConnectKeywords,
    Detrend,
    Mode,
    Selection,
    SpectralOptions,
    Splitting,
    check_keywords,
)
from .plan import Measurement, Plan, check_all_pairs, make_plans
from .prepare import FilterRecord, Prepared, prepare
from .sensor_routes import choose_route, pair_measure
from .tuning import joined_plan, tasks_of


class TaskValues(NamedTuple):
    """The values of one task; see `label_values` for their shape."""

    plan: Plan
    values: np.ndarray
    filters: tuple[FilterRecord, ...]


@overload
def roi_connect(
    inst: ActivityLike,
    method: str = ...,
    *,
    jackknife: bool = ...,
    n_jobs: int | None = ...,
    verbose: Verbose = ...,
    **options: Unpack[ConnectKeywords],
) -> Container: ...


@overload
def roi_connect(
    inst: ActivityLike,
    method: list[str] | tuple[str, ...],
    *,
    jackknife: bool = ...,
    n_jobs: int | None = ...,
    verbose: Verbose = ...,
    **options: Unpack[ConnectKeywords],
) -> list[Container]: ...


@records_arguments
def roi_connect(
    inst: ActivityLike,
    method: str | Sequence[str] = "mim",
    *,
    fmin: Frequencies | None = None,
    fmax: Frequencies | None = None,
    faverage: bool = False,
    freqs: Frequencies | None = None,
    bands: Bands | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    indices: IndicesLike | None = None,
    gc_n_lags: int | None = None,
    gc_fmax: float | None = None,
    mode: Mode = "fourier",
    mt_bandwidth: float | None = None,
    n_cycles: float = HALF_OCTAVE,
    n_fft: int | None = None,
    components: Components = "first",
    detrend: Detrend = None,
    remove_evoked: bool = False,
    duration: float | None = None,
    window: float | None = None,
    step: float | None = None,
    snippet: float | None = None,
    average_snippets: bool = True,
    jackknife: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[FilterKeywords],
) -> Container | list[Container]:
    r"""Compute the coupling between regions.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data. Anything but an activity first goes through :func:`roi_activity`.
    method : str | list of str
        One or more measures, which share their spectra; see :func:`list_methods`.
        Robust to volume conduction are ``"mim"``, ``"mim_debiased"``, ``"mic"``,
        ``"trgc"``, ``"aec"``, ``"aec_symmetric"``, ``"wpli"``, ``"wpli2_debiased"``,
        ``"pli"``, ``"dpli"``, ``"ciplv"``, ``"imcoh"``, ``"imcoh_abs"``,
        ``"lagged_coh"``, ``"psi"``, ``"trpdc"`` and ``"trdtf"``. It can fool ``"coh"``,
        ``"cohy"``, ``"csd"``, ``"plv"``, ``"ppc"``, ``"gc"``, ``"net_gc"``, ``"pdc"``
        and ``"dtf"``. ``"psi"`` needs bands, and has one value for each.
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
    jackknife : bool
        Whether to return one value per epoch, to relate to behaviour with
        :func:`.stats.correlate`. It is n times the measure of all n epochs, less n - 1
        times the measure without that epoch, and so is high where the epoch adds
        coupling. The result's ``events`` and ``metadata`` tell which epoch is which.
    n_jobs : int | None
        The number of threads; -1 is all cores, and None as many as NumPy uses.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Passed to :func:`roi_activity`. With ``recipe="tuned"``, or an activity made
        with it, each band gets its own filter and tapers; Granger measures keep one
        filter. Two more values are possible here: ``aggregate="after"`` couples all
        sources and then averages within region pairs, and ``inverse="dics"`` without
        ``dics_band`` fits one filter per frequency.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity | list
        One result per method. ``con.get_data("dense")`` has the shape (n_rois, n_rois,
        n_freqs), and ``[i, j]`` is from region i to region j. A sliding window gives
        ``SpectroTemporalConnectivity``, and a jackknife or separate snippets the
        ``Epoch`` classes.

    See Also
    --------
    pac_asb : Coupling between two frequencies.
    mne_roicouple.stats.surrogate_test : Test which edges are coupled.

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

    Examples
    --------
    From a recording, one call such as ``epochs.roi_connect("mim", fmin=8, fmax=13)``
    does everything. Here, region B repeats region A after 20 ms:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> data = np.random.default_rng(0).standard_normal((60, 3, 200))
    >>> data[:, 1, 2:] += data[:, 0, :-2]
    >>> activity = mrc.ROIActivity(data, sfreq=100, names=["A", "B", "C"])
    >>> mim, trgc = mrc.roi_connect(
    ...     activity, ["mim", "trgc"], bands={"alpha": (8, 13)}, verbose=False
    ... )
    >>> mim.get_data("dense")[..., 0].round(1)
    array([[0. , 0.4, 0. ],
           [0.4, 0. , 0. ],
           [0. , 0. , 0. ]])
    >>> strongest = mrc.to_data_frame(trgc).nlargest(1, "value").iloc[0]
    >>> print(strongest["seed"], "drives", strongest["target"])
    A drives B
    """
    check_keywords(roi_connect, options)
    spectral = SpectralOptions(
        fmin=fmin,
        fmax=fmax,
        faverage=faverage,
        freqs=freqs,
        bands=bands,
        mode=mode,
        components=components,
        detrend=detrend,
        n_fft=n_fft,
        mt_bandwidth=mt_bandwidth,
        n_cycles=n_cycles,
        gc_n_lags=gc_n_lags,
        gc_fmax=gc_fmax,
        given=given_arguments(),
    )
    is_single = isinstance(method, str) or not np.iterable(method)
    names: list[object] = [method] if is_single else list(method)
    if not names:
        raise ValueError("The list of methods is empty. Name one, such as 'mim'.")
    with public_call(verbose, n_jobs):
        results = connect_each(
            inst,
            [(name, spectral) for name in names],
            Selection(indices, tmin, tmax, duration, remove_evoked),
            Splitting(window, step, snippet, average_snippets, jackknife),
            ActivityOptions.from_keywords(options),
        )
    return results[0] if is_single else results


def connect_each(
    inst: ActivityLike,
    requests: Sequence[tuple[object, SpectralOptions]],
    selection: Selection,
    splitting: Splitting,
    activity_options: ActivityOptions | None = None,
) -> list[Container]:
    """Compute methods that each have their own options, on shared transforms."""
    activity_options = activity_options or ActivityOptions()
    measurements = [(find_method(name), options) for name, options in requests]
    with record_notes() as notes:
        methods = [method for method, _ in measurements]
        route = choose_route(inst, methods, activity_options)
        if route == "mean_over_sources":  # a source's orientations all count
            measurements = [
                (method, replace(options, components="all"))
                for method, options in measurements
            ]
        measurements = [(row, options.for_method(row)) for row, options in measurements]
        for _, options in measurements:
            options.check_bandwidth(is_tuned(inst, activity_options))
        preflight = None
        if selection.keeps_everything and splitting.window is None:
            preflight = partial(check_all_pairs, measurements)
        prepared = prepare(
            inst,
            activity_options,
            selection,
            splitting,
            route=route,
            preflight=preflight,
            lazy=True,
        )
        if splitting.jackknife:
            record = epoch_settings(inst, prepared.activity)
            prepared = replace(prepared, epoch_record=record)
            prepared.warn_of_overlap("neighbouring epochs share their values")
        estimates = _estimate_tasks(prepared, measurements)
        if any(method.debiased for method in methods):
            prepared.warn_of_overlap("debiased measures keep a part of their bias")
    return [
        label_tasks(prepared, options, each, notes)
        for (_, options), each in zip(measurements, estimates)
    ]


def _estimate_tasks(
    prepared: Prepared, measurements: Sequence[Measurement]
) -> list[list[TaskValues]]:
    """Carry out each measurement's tasks, fitting every filter only once."""
    tasks = [tasks_of(prepared, *measurement) for measurement in measurements]
    # Each task is known by the number of its measurement, and its own within that.
    by_focus: dict[Focus | None, dict[tuple[int, int], Measurement]] = defaultdict(dict)
    for k, (method, _) in enumerate(measurements):
        for j, task in enumerate(tasks[k]):
            by_focus[task.focus][k, j] = (method, task.options)
    done = {}
    for focus, group in by_focus.items():
        filtered = prepared.focused(focus)
        if prepared.splitting.jackknife:
            filtered = with_epochs_apart(filtered)
        plans = make_plans(filtered, list(group.values()))
        for plan in plans:
            diagnose(plan, filtered.signals)
        for key, plan, values in zip(group, plans, _estimate_parts(filtered, plans)):
            check_values(plan, values, prepared.edges)
            done[key] = TaskValues(plan, values, filtered.filters)
    return [[done[k, j] for j in range(len(own))] for k, own in enumerate(tasks)]


def _estimate_parts(prepared: Prepared, plans: list[Plan]) -> list[np.ndarray]:
    """Return each plan's values in all snippets and windows; see `label_values`."""
    measure = pair_measure(prepared, [plan.method for plan in plans])
    if prepared.splitting.jackknife:
        check_jackknife(prepared, plans)
        measure = pseudo_values(measure, prepared)
    n_snippets = len(prepared.parts.snippets)
    n_windows = len(prepared.parts.windows)
    parts = list(product(range(n_snippets), range(n_windows)))
    by_part = [
        estimate(plans, prepared.part(snippet, window), measure)
        for snippet, window in progress(parts, "Windows")
    ]
    values = []
    for each in zip(*by_part):
        # A single part is not copied, since it can fill much of the memory.
        stacked = each[0] if len(each) == 1 else np.stack(each, axis=-1)
        values.append(stacked.reshape(*each[0].shape, n_snippets, n_windows))
    if prepared.splitting.jackknife:
        return [unfold(each, len(prepared.activity)) for each in values]
    return values


def check_values(plan: Plan, values: np.ndarray, edges: Edges) -> None:
    """Name the pairs that could not be computed at any frequency."""
    failed = np.isnan(values[0]).all(axis=1).any(axis=(1, 2))
    if not failed.any():
        return
    pairs = edges.regions[edges.pairs(plan.method)[:, failed]]
    examples = listing(
        f"{edges.names[a]} with {edges.names[b]}" for a, b in pairs.T[:3]
    )
    if plan.var is None:
        cause = "their signals are flat or have no phase lag at all"
        fix = "Check the data"
    else:
        cause = "their model is singular: the signals are flat, dependent or noise-free"
        fix = (
            f"Lower {option('n_components')}, {option('gc_n_lags')} or "
            f"{option('gc_fmax')}"
        )
    text = (
        f"{plan.method.name} cannot be computed for {failed.sum()} of {len(failed)} "
        f"pairs (such as {examples}), because {cause}. {fix}."
    )
    if failed.all() and plan.var is not None:
        raise ValueError(text)
    warn(f"{text} They are NaN.")


def label_tasks(
    prepared: Prepared,
    options: SpectralOptions,
    estimates: Sequence[TaskValues],
    notes: list[Note],
) -> Container:
    """Make one result of the tasks into which ``options`` were split."""
    plans, values, filters = zip(*estimates)
    prepared = replace(prepared, filters=tuple(chain(*filters)))
    # The values of a single task are not copied, since they can fill the memory.
    joined = values[0] if len(values) == 1 else np.concatenate(values, axis=2)
    return label_values(prepared, joined_plan(plans, options), joined, notes)


def label_values(
    prepared: Prepared, plan: Plan, values: np.ndarray, notes: list[Note]
) -> Container:
    """Make the result of values (n_directions, n_pairs, n_freqs, snippets, windows)."""
    splitting = prepared.splitting
    n_snippets = len(prepared.parts.snippets)
    rows = prepared.edges.arrange(values, plan.method)
    if plan.method.centre:
        rows += plan.method.centre
    if splitting.window is None:
        rows = rows[..., 0]
    keeps_snippets = splitting.snippet is not None and not splitting.average_snippets
    if keeps_snippets or splitting.jackknife:
        rows = np.moveaxis(rows, 2, 0)
    elif n_snippets == 1:
        rows = rows[:, :, 0]
    else:
        rows = rows.mean(axis=2)
    settings = prepared.settings(notes)
    settings |= {"window": splitting.window, "snippet": splitting.snippet}
    settings |= plan.settings(prepared.part(), n_snippets)
    return make_container(
        rows,
        prepared.edges,
        plan.method.name,
        settings,
        plan.result_freqs,
        prepared.parts.times,
        prepared.activity if splitting.jackknife else None,
    )
