"""The envelope correlation that leakage and phase coupling give, and its removal."""

from dataclasses import replace
from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_memory, check_option
from .._utils.messages import Verbose, listing, say, warn
from ..measures.frequencies import Frequencies
from ..measures.phase_lag import wpli
from ..measures.spurious import expected_aec, zero_lag_mixing
from ..measures.wavelets import HALF_OCTAVE
from ..results.containers import (
    Container,
    edges_of,
    make_container,
    read_settings,
    rows_of,
)
from ..results.methods import METHODS
from ..source.activity import ActivityLike, ROIActivity
from ..source.filter import ROIFilter, combine
from ..source.options import ActivityKeywords, ActivityOptions
from ..source.signals import Signals
from ..source.stream import mix_coeffs
from .estimate import diagnose, estimate
from .options import (
    Bands,
    Detrend,
    Selection,
    SpectralOptions,
    check_keywords,
)
from .plan import Plan, make_plan
from .prepare import FilterRecord, Prepared, prepare
from .sensor_routes import choose_route, dics_filter
from .tuning import joined_plan, tasks_of

Mixing = Literal["resolution", "zero-lag"] | ArrayLike | None

_FEWEST_REGIONS = 5  # a line through fewer than four targets leaves next to nothing
_FLAT_VARIANCE = 1e-12  # of a spurious pattern, within the accuracy of its model


def spurious_aec(
    activity: ActivityLike,
    *,
    freqs: Frequencies | None = None,
    mixing: Mixing = None,
    random_state: RandomState = None,
    fmin: Frequencies | None = None,
    fmax: Frequencies | None = None,
    faverage: bool = False,
    bands: Bands | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_cycles: float = HALF_OCTAVE,
    detrend: Detrend = None,
    remove_evoked: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[ActivityKeywords],
) -> Container:
    r"""Predict the AEC that would be measured without any amplitude coupling.

    Orthogonalization does not remove leakage between sources whose phases are coupled
    (Palva et al., 2018). This is the envelope correlation that each pair's leakage and
    phase coupling give on their own (Siems and Siegel, 2020).

    Parameters
    ----------
    activity : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data. Anything but an activity first goes through :func:`roi_activity`.
    freqs : array-like | None
        The wavelets' frequencies in Hz; by default those of ``roi_connect("aec")``.
    mixing : "resolution" | "zero-lag" | float | array-like | None
        The leakage. ``"resolution"`` takes the resolution matrix of the activity's
        filter as it is, like the paper. ``"zero-lag"`` takes the size of each pair's
        leakage from its zero-lag coherence, and only the balance of its two directions
        from that matrix, if there is one. The default is the first where the filter
        has no more sources than its rank, and otherwise the second; see Notes.

        In a matrix of the shape (n_rois, n_rois), ``mixing[i, j]`` is the signed weight
        of source j in signal i. The diagonal holds each source's weight in its own
        signal, and counts as 1 if it is all zero. A number serves for all pairs.
    random_state : int | numpy.random.Generator | None
        Has no effect: the model is integrated, not sampled, so results always repeat.
    fmin, fmax, faverage, bands, tmin, tmax, n_cycles, detrend, remove_evoked
        As in :func:`roi_connect`. Use the values that gave the measured AEC.
    n_jobs : int | None
        The number of threads.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Passed to :func:`roi_activity`. ``inverse="dics"`` without ``dics_band`` fits
        a filter to each frequency, as the paper and :func:`roi_connect` do, and takes
        the leakage from that.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        The symmetric result of the method ``"aec_spurious"``, with the dense shape
        (n_rois, n_rois, n_freqs).

    See Also
    --------
    correct_aec : Remove this pattern from the measured one.

    Notes
    -----
    Two sources :math:`u` and :math:`v` with independent Rayleigh amplitudes and coupled
    phases are measured as

    .. math:: x = u + m_{xy} v, \qquad y = v + m_{yx} u

    Their phase coupling and shift are those that reproduce the measured wPLI and the
    phase of the measured coherency. The result is the AEC of :math:`x` and :math:`y`.

    The model has no third source. Where sources outnumber the sensors, as in any real
    head, the others also leak into both signals, and the resolution matrix of a pair no
    longer fits its zero-lag coherence. The model then takes the misfit for phase
    coupling, and predicts envelope correlations where there are none. ``"zero-lag"``
    avoids this, at the price of counting true zero-lag coupling as leakage.
    """
    check_keywords(spurious_aec, options, ActivityKeywords)
    spectral = SpectralOptions(
        fmin, fmax, faverage, freqs, bands, detrend=detrend, n_cycles=n_cycles
    )
    selection = Selection(tmin=tmin, tmax=tmax, remove_evoked=remove_evoked)
    method = METHODS["aec_spurious"]
    with public_call(verbose, n_jobs) as notes:
        activity_options = ActivityOptions.from_keywords(options)
        route = None
        if activity_options.sensor_route == "dics_per_frequency":
            route = choose_route(activity, [METHODS["aec"]], activity_options)
        if route is not None and not isinstance(mixing, str | None):
            raise ValueError(
                "With one DICS filter per frequency, each has a leakage of its own. "
                "Leave out mixing=, or pass dics_band= for a single filter."
            )
        prepared = prepare(activity, activity_options, selection, route=route)
        plans = []
        by_task = []
        filters: list[FilterRecord] = []
        for task in tasks_of(prepared, METHODS["aec"], spectral):
            filtered = prepared.focused(task.focus)
            plan, of_task, origin = _expected(filtered, task.options, mixing)
            plans.append(plan)
            by_task.append(of_task)
            filters += filtered.filters
    edges = prepared.edges
    plan = joined_plan(plans, spectral)
    settings = replace(prepared, filters=tuple(filters)).settings(notes)
    settings |= plan.settings(prepared.signals) | {"mixing": origin}
    rows = edges.arrange(np.concatenate(by_task, axis=2), method)
    return make_container(rows, edges, method.name, settings, plan.result_freqs)


def _expected(
    prepared: Prepared, options: SpectralOptions, mixing: Mixing
) -> tuple[Plan, np.ndarray, str]:
    """Return the plan and the values for one filter, and its leakage's origin."""
    edges = prepared.edges
    signals = prepared.signals
    origin, leakage = _leakage(mixing, prepared.activity, signals)
    plan = make_plan(METHODS["aec"], options, signals)
    check_memory(
        edges.n_rows * (16 * len(plan.freqs) + 300),  # values, and the rows' names
        f"{edges.n_rows} pairs at {len(plan.freqs)} frequencies",
        "Use fewer regions or frequencies.",
    )
    diagnose(plan, signals)
    pairs = edges.pairs(METHODS["aec_spurious"])

    def measure(plan: Plan, coeffs: np.ndarray) -> np.ndarray:
        mixed = leakage
        if prepared.route is not None:  # the coefficients are the sensors'
            assert prepared.activity.filter is not None
            fitted, _ = dics_filter(prepared.activity.filter, coeffs[0])
            assert fitted.matrix is not None
            coeffs = mix_coeffs(fitted.matrix[:, :1], coeffs)
            mixed = _resolution(fitted, signals)
        samples = coeffs[0, :, 0, :, 0]
        csd = samples @ samples.conj().T
        if origin == "zero-lag":
            mixed = zero_lag_mixing(csd, mixed)
        phase_coupling = wpli(coeffs, pairs)[:, 0]
        return expected_aec(csd, phase_coupling, mixed, pairs)[None, :, None]

    (values,) = estimate([plan], signals, measure)
    if n_failed := np.isnan(values[0]).all(axis=1).sum():
        warn(
            f"{n_failed} of {pairs.shape[1]} pairs are flat or copies of one "
            "signal, so their spurious AEC is NaN. Check the data."
        )
    return plan, values, origin


def _leakage(
    mixing: Mixing, activity: ROIActivity, signals: Signals
) -> tuple[str, np.ndarray]:
    """Return where the leakage comes from, and its matrix."""
    if mixing is not None and not isinstance(mixing, str):
        return "given", _checked_mixing(mixing, activity.names)
    check_option("mixing", mixing, ("resolution", "zero-lag", None))
    filter_ = activity.filter
    if filter_ is None or filter_.inverse is None or filter_.inverse.gain is None:
        if mixing == "zero-lag":
            return "zero-lag", np.eye(len(activity.names))
        raise ValueError(
            "The leakage between these signals is unknown, because they were not made "
            "by one of roi_activity()'s own inverses. Pass the resolution matrix "
            "(filters times lead field) as mixing=, or mixing='zero-lag'."
        )
    n_sources, _, rank = filter_.inverse.gain.shape
    if mixing is None and n_sources <= rank:
        mixing = "resolution"
        say("Taking the leakage from the filter's resolution matrix.")
    elif mixing is None:
        mixing = "zero-lag"
        say(
            f"{n_sources} sources share a rank of {rank}, so the leakage of the "
            "filter's resolution matrix is matched to the zero-lag coherence."
        )
    return mixing, _resolution(filter_, signals)


def _resolution(filter_: ROIFilter, signals: Signals) -> np.ndarray:
    """Multiply the regions' filters and lead fields.

    The result is that of the components that are measured, with a diagonal of 1.
    """
    assert filter_.inverse is not None and filter_.inverse.gain is not None
    weights = combine(filter_, filter_.inverse.kernel)
    fields = combine(filter_, filter_.inverse.gain)
    if signals.principal:
        resolution = weights[:, 0] @ fields[:, 0].T
    else:
        # The orientation that is measured, up to a factor that cancels below
        axes = np.einsum("erit,ert->ri", signals.data, signals.first().data[:, :, 0])
        lengths = np.linalg.norm(axes, axis=1, keepdims=True)
        axes /= np.where(lengths == 0, 1, lengths)
        weights = np.einsum("ri,rin->rn", axes, weights)
        fields = np.einsum("ri,rin->rn", axes, fields)
        resolution = weights @ fields.T
    own = np.diag(resolution)
    return resolution / np.where(own == 0, np.nan, own)


def _checked_mixing(mixing: ArrayLike, names: list[str]) -> np.ndarray:
    """Return a given leakage as a matrix, relative to each source's own weight."""
    n = len(names)
    matrix = np.asarray(mixing)
    if matrix.dtype.kind not in "fiu" or matrix.shape not in ((), (n, n)):
        raise ValueError(
            f"mixing must be a real number, or a real matrix of shape ({n}, {n}) with "
            f"a row and a column per region, got {matrix.dtype} of shape "
            f"{matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        raise ValueError("mixing holds NaN or infinite values. Use 0 for no leakage.")
    if matrix.ndim == 0:
        if abs(matrix) >= 1:
            raise ValueError(f"mixing={float(matrix):g} must lie between -1 and 1.")
        return np.full((n, n), float(matrix))
    own = np.diag(matrix)
    if not own.any():
        return matrix.astype(float)
    if not own.all():
        raise ValueError(
            f"The diagonal of mixing is 0 for {listing(np.array(names)[own == 0])}. "
            "Give each source's weight in its own signal, usually 1."
        )
    return matrix / own


def correct_aec(measured: Container, spurious: Container) -> Container:
    r"""Regress the spurious pattern out of each seed's measured AEC.

    Parameters
    ----------
    measured : mne_connectivity.SpectralConnectivity
        The result of ``roi_connect("aec")``, for all pairs of at least five regions.
    spurious : mne_connectivity.SpectralConnectivity
        The result of :func:`spurious_aec` for the same data and frequencies.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity
        The result of the method ``"aec_corrected"``. Row i of its dense data is the
        corrected pattern of seed i. Each seed has its own regression, so ``[i, j]``
        and ``[j, i]`` differ a little; that is no direction of coupling.

    Notes
    -----
    With the least-squares slope :math:`b_i` over the targets :math:`j` of seed
    :math:`i`, at each frequency (Siems and Siegel, 2020):

    .. math:: \mathrm{AEC}^\mathrm{corrected}_{ij} = \mathrm{AEC}_{ij}
              - b_i \, \mathrm{AEC}^\mathrm{spurious}_{ij}

    The line is fitted with an intercept, which stays in the result: coupling that a
    seed shares with all its targets is kept. True coupling that happens to follow the
    spurious pattern is removed with it, so the correction is conservative.
    """
    measured_patterns = _seed_patterns(measured, "measured")
    spurious_patterns = _seed_patterns(spurious, "spurious")
    _check_match(measured, spurious)
    corrected = _regress_out(measured_patterns, spurious_patterns)
    edges = edges_of(measured)
    freqs = measured.freqs if "freqs" in measured.dims else None
    rows = corrected.ravel() if freqs is None else corrected.reshape(edges.n_rows, -1)
    mixing = read_settings(spurious).get("mixing")
    settings = {**read_settings(measured), "mixing": mixing}
    return make_container(rows, edges, "aec_corrected", settings, freqs)


def _seed_patterns(con: Container, what: str) -> np.ndarray:
    """Return a copy of the shape (n_rois, n_rois, n_freqs), NaN on the diagonal."""
    edges = edges_of(con)
    if edges.indices is not None or con.is_epoched or "times" in con.dims:
        raise ValueError(
            f"The {what} AEC must hold all pairs of regions once. Compute it without "
            "indices=, window= and separate snippets."
        )
    n_rois = len(edges.names)
    dense = rows_of(con).reshape(n_rois, n_rois, -1).astype(float)
    dense[np.diag_indices(n_rois)] = np.nan
    return dense


def _check_match(measured: Container, spurious: Container) -> None:
    """Refuse two results that are not a measured AEC and its spurious one."""
    if measured.method == "aec_spurious":
        raise ValueError("Pass the measured AEC first, and the spurious one second.")
    for con, method in ((measured, "aec"), (spurious, "aec_spurious")):
        if read_settings(con) and con.method != method:
            raise ValueError(
                f"Expected a result of the method {method!r}, got {con.method!r}. Pass "
                "the results of roi_connect('aec') and of spurious_aec()."
            )
    names = edges_of(measured).names
    if names != edges_of(spurious).names:
        raise ValueError(
            "The measured and the spurious AEC have different regions. Compute both "
            "from one activity."
        )
    same_freqs = rows_of(measured).size == rows_of(spurious).size
    if same_freqs and "freqs" in measured.dims and "freqs" in spurious.dims:
        same_freqs = np.allclose(measured.freqs, spurious.freqs)
    if not same_freqs:
        raise ValueError(
            "The measured and the spurious AEC have different frequencies. Compute "
            "both with the same freqs, fmin, fmax and faverage."
        )
    if len(names) < _FEWEST_REGIONS:
        raise ValueError(
            f"The regression needs at least {_FEWEST_REGIONS} regions, and there are "
            f"{len(names)}. Use more, or compare the two values of each pair directly."
        )


def _regress_out(measured: np.ndarray, spurious: np.ndarray) -> np.ndarray:
    """Subtract the spurious patterns, by the slope over each seed's known targets."""
    known = np.isfinite(spurious) & np.isfinite(measured)

    def sum_over_targets(values: np.ndarray) -> np.ndarray:
        return np.where(known, values, 0).sum(axis=1, keepdims=True)

    n_targets = known.sum(axis=1, keepdims=True)
    centred = spurious - sum_over_targets(spurious) / np.maximum(n_targets, 1)
    squares = sum_over_targets(centred**2)
    squares[squares <= _FLAT_VARIANCE * n_targets] = np.inf  # it explains nothing
    slope = sum_over_targets(centred * measured) / squares
    enough = n_targets >= _FEWEST_REGIONS - 1
    corrected = np.where(enough, measured - slope * spurious, np.nan)
    corrected[np.diag_indices(len(corrected))] = 0
    return corrected
