"""The envelope correlation that leakage and phase coupling give, and its removal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_memory, check_option
from .._utils.messages import Verbose, listing, say, warn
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
from ..results.edges import Edges
from ..results.methods import METHODS
from ..source.activity import ROIActivity
from ..source.entry import as_activity
from ..source.provenance import describe
from ..source.signals import Signals, prepare_signals
from .estimate import diagnose, estimate
from .plan import Options, Plan, make_plan
from .spectral import plan_settings

_MIN_REGIONS = 5  # a line through fewer than four targets leaves next to nothing


def spurious_aec(
    activity: Any,
    *,
    freqs: Sequence[float] | np.ndarray | None = None,
    mixing: ArrayLike | str | None = None,
    random_state: RandomState = None,
    fmin: float | Sequence[float] | None = None,
    fmax: float | Sequence[float] | None = None,
    faverage: bool = False,
    bands: Mapping[str, tuple[float, float]] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_cycles: float = HALF_OCTAVE,
    detrend: str | None = None,
    remove_evoked: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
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
        Passed to :func:`roi_activity`.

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
    chosen = Options(
        fmin, fmax, faverage, freqs, bands, detrend=detrend, n_cycles=n_cycles
    )
    method = METHODS["aec_spurious"]
    with public_call(verbose, n_jobs) as notes:
        activity = as_activity(activity, options)
        edges = Edges.checked(activity.names, None)
        signals = prepare_signals(
            activity, tmin=tmin, tmax=tmax, remove_evoked=remove_evoked
        )
        kind, leakage = _leakage(mixing, activity, signals)
        plan = make_plan(METHODS["aec"], chosen, signals)
        check_memory(
            edges.n_rows * (16 * len(plan.freqs) + 300),
            f"{edges.n_rows} pairs at {len(plan.freqs)} frequencies",
            "Use fewer regions or frequencies.",
        )
        diagnose(plan, signals)
        pairs = edges.pairs(method)

        def measure(plan: Plan, coeffs: np.ndarray) -> np.ndarray:
            samples = coeffs[0, :, 0, :, 0]
            csd, lag = samples @ samples.conj().T, wpli(coeffs, pairs)[:, 0]
            mixed = zero_lag_mixing(csd, leakage) if kind == "zero-lag" else leakage
            return expected_aec(csd, lag, mixed, pairs)[None, :, None]

        (values,) = estimate([plan], signals, measure)
        if failed := np.isnan(values[0]).all(axis=1).sum():
            warn(
                f"{failed} of {pairs.shape[1]} pairs are flat or copies of one signal, "
                "so their spurious AEC is NaN. Check the data."
            )
    settings = describe(activity, notes) | plan_settings(plan, signals)
    settings |= {"tmin": signals.times[0], "tmax": signals.times[-1]}
    settings["remove_evoked"] = remove_evoked
    settings["mixing"] = kind
    rows = edges.arrange(values, method)
    return make_container(rows, edges, method.name, settings, plan.result_freqs)


def _leakage(
    mixing: Any, activity: ROIActivity, signals: Signals
) -> tuple[str, np.ndarray]:
    """Return where the leakage comes from, and its matrix."""
    if mixing is not None and not isinstance(mixing, str):
        return "given", _checked_mixing(mixing, activity.names)
    check_option("mixing", mixing, ("resolution", "zero-lag", None))
    filter_ = activity.filter
    if filter_ is None or filter_._inverse is None or filter_._inverse.gain is None:
        if mixing == "zero-lag":
            return mixing, np.eye(len(activity.names))
        raise ValueError(
            "The leakage between these signals is unknown, because they were not made "
            "by one of roi_activity()'s own inverses. Pass the resolution matrix "
            "(filters times lead field) as mixing=, or mixing='zero-lag'."
        )
    kernel, gain = filter_._inverse.kernel, filter_._inverse.gain
    if mixing is None and len(gain) <= gain.shape[2]:
        mixing = "resolution"
        say("Taking the leakage from the filter's resolution matrix.")
    elif mixing is None:
        mixing = "zero-lag"
        say(
            f"{len(gain)} sources share a rank of {gain.shape[2]}, so the leakage of "
            "the filter's resolution matrix is matched to the zero-lag coherence."
        )
    both = np.stack([filter_._combine(kernel), filter_._combine(gain)])
    return mixing, _resolution(both, signals)


def _resolution(both: np.ndarray, signals: Signals) -> np.ndarray:
    """Multiply filters and lead fields, given as (2, n_rois, n_components, rank)."""
    if signals.principal:
        weights, fields = both[:, :, 0]
    else:  # the orientation that is measured, up to a factor that cancels below
        axes = np.einsum("erit,ert->ri", signals.data, signals.first().data[:, :, 0])
        axes /= np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-300)
        weights, fields = np.einsum("ri,krin->krn", axes, both)
    resolution = weights @ fields.T
    own = np.diag(resolution)
    return resolution / np.where(own == 0, np.nan, own)


def _checked_mixing(mixing: ArrayLike, names: list[str]) -> np.ndarray:
    n, matrix = len(names), np.asarray(mixing)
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
    if own.any() and not own.all():
        raise ValueError(
            f"The diagonal of mixing is 0 for {listing(np.array(names)[own == 0])}. "
            "Give each source's weight in its own signal, usually 1."
        )
    return matrix / (own if own.any() else 1.0)


def _patterns(con: Container, what: str) -> np.ndarray:
    """Return a copy of the shape (n_rois, n_rois, n_freqs), NaN on the diagonal."""
    edges, rows = edges_of(con), rows_of(con)
    if edges.indices is not None or con.is_epoched or "times" in con.dims:
        raise ValueError(
            f"The {what} AEC must hold all pairs of regions once. Compute it without "
            "indices=, window= and separate snippets."
        )
    dense = rows.reshape(len(edges.names), len(edges.names), -1).astype(float)
    dense[np.diag_indices(len(dense))] = np.nan
    return dense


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
    y, x = _patterns(measured, "measured"), _patterns(spurious, "spurious")
    if measured.method == "aec_spurious":
        raise ValueError("Pass the measured AEC first, and the spurious one second.")
    settings, edges = read_settings(measured), edges_of(measured)
    for con, method in ((measured, "aec"), (spurious, "aec_spurious")):
        if read_settings(con) and con.method != method:
            raise ValueError(
                f"Expected a result of the method {method!r}, got {con.method!r}. Pass "
                "the results of roi_connect('aec') and of spurious_aec()."
            )
    if edges.names != edges_of(spurious).names:
        raise ValueError(
            "The measured and the spurious AEC have different regions. Compute both "
            "from one activity."
        )
    freqs, others = (getattr(con, "freqs", None) for con in (measured, spurious))
    if y.shape != x.shape or (freqs and others and not np.allclose(freqs, others)):
        raise ValueError(
            "The measured and the spurious AEC have different frequencies. Compute "
            "both with the same freqs, fmin, fmax and faverage."
        )
    if len(y) < _MIN_REGIONS:
        raise ValueError(
            f"The regression needs at least {_MIN_REGIONS} regions, and there are "
            f"{len(y)}. Use more, or compare the two values of each pair directly."
        )
    known = np.isfinite(x) & np.isfinite(y)
    count = known.sum(axis=1, keepdims=True)
    mean = np.where(known, x, 0).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    centred = np.where(known, x - mean, 0)
    spread = (centred**2).sum(axis=1, keepdims=True)
    # A pattern that is flat to the table's accuracy explains nothing.
    spread[spread <= 1e-12 * count] = np.inf
    slope = (centred * np.where(known, y, 0)).sum(axis=1, keepdims=True) / spread
    corrected = np.where(count >= _MIN_REGIONS - 1, y - slope * x, np.nan)
    corrected[np.diag_indices(len(y))] = 0
    rows = corrected.reshape((edges.n_rows, -1) if freqs else edges.n_rows)
    settings["mixing"] = read_settings(spurious).get("mixing")
    return make_container(rows, edges, "aec_corrected", settings, freqs)
