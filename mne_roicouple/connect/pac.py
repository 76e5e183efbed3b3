"""Phase-amplitude coupling between regions."""

from typing import Unpack

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import check_option
from .._utils.messages import Note, Verbose
from ..measures.frequencies import Frequencies
from ..results.comodulogram import Comodulogram
from ..results.containers import Container
from ..results.edges import IndicesLike
from ..source.activity import ActivityLike
from ..source.options import ActivityOptions, FilterKeywords
from ..source.recipes import can_focus
from ..source.signals import Signals
from .options import (
    Components,
    Normalize,
    PacKind,
    PacOptions,
    Selection,
    check_keywords,
)
from .pac_plan import PacPlan, estimate_pac, make_pac_plan, pac_signals
from .prepare import Prepared, prepare
from .tuning import pac_focus


def pac_asb(
    inst: ActivityLike,
    f_phase: float | tuple[float, float],
    f_amp: float | tuple[float, float],
    *,
    antisymmetrize: bool = True,
    normalize: Normalize = True,
    components: Components = "first",
    indices: IndicesLike | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float | None = None,
    remove_evoked: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[FilterKeywords],
) -> Container:
    r"""Compute phase-amplitude coupling from the antisymmetrized bispectrum.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    f_phase : float | tuple of float
        The slow rhythm in Hz: a frequency, or a ``(low, high)`` band to average over.
    f_amp : float | tuple of float
        The fast rhythm, or carrier, likewise. ``f_amp + f_phase`` must lie below the
        Nyquist frequency, and ``f_amp`` should be at least three times ``f_phase``.
    antisymmetrize : bool
        Whether to subtract what one source's own coupling leaks into two regions.
    normalize : bool | "roiconnect"
        True gives values from 0 to 1, and False the magnitude of the unscaled
        bispectrum. ``"roiconnect"`` divides each term by its own norm; that form does
        not vanish under mixing, and is only for comparison.
    components : "first" | "all"
        Each region's first component, or the mean over all pairs of components.
    indices, tmin, tmax, duration, remove_evoked, n_jobs, verbose
        As in :func:`roi_connect`.
    **options
        Passed to :func:`roi_activity`.

    Returns
    -------
    con : mne_connectivity.Connectivity
        ``con.get_data("dense")[k, m]`` couples the phase of region k to the amplitude
        of region m. The diagonal is 0, or without antisymmetrization the coupling
        within a region.

    Notes
    -----
    With Fourier coefficients :math:`X` of linearly detrended, Hann-windowed epochs,

    .. math:: B_{abc} = \langle X_a(f_1)\, X_b(f_2)\, \bar X_c(f_1 + f_2) \rangle,
              \qquad
              \mathrm{ASB}_{km} = \frac{|B_{kmm} - B_{mkm}|}{N_{kmm} + N_{mkm}},

    where :math:`N_{abc}` is the product of the three coefficients'
    :math:`\langle |X|^3 \rangle^{1/3}`. The result is the mean over both side bands,
    :math:`f_2 = f_\mathrm{amp} - f_1` and :math:`f_2 = f_\mathrm{amp}`, with
    :math:`f_1 = f_\mathrm{phase}`.

    References
    ----------
    Pellegrini, Nguyen, Herrera, Nikulin, Nolte and Haufe (2023). Distinguishing
    between- from within-site phase-amplitude coupling using antisymmetrized bispectra.
    bioRxiv.

    Examples
    --------
    The phase of region A at 6 Hz sets the amplitude of region B at 30 Hz:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> rng = np.random.default_rng(0)
    >>> data = rng.standard_normal((60, 2, 200))
    >>> times = np.arange(200) / 100
    >>> slow, fast = (
    ...     np.cos(2 * np.pi * (freq * times + rng.random((60, 1)))) for freq in (6, 30)
    ... )
    >>> data[:, 0] += slow
    >>> data[:, 1] += (1 + slow) * fast
    >>> activity = mrc.ROIActivity(data, sfreq=100, names=["A", "B"])
    >>> con = mrc.pac_asb(activity, f_phase=6, f_amp=30)
    >>> con.get_data("dense").round(1)
    array([[0. , 0.8],
           [0.1, 0. ]])
    """
    check_keywords(pac_asb, options)
    check_option("antisymmetrize", antisymmetrize, (True, False))
    pac = PacOptions(
        f_phase,
        f_amp,
        as_bands=True,
        kind="asb" if antisymmetrize else "bispectrum",
        normalize=normalize,
        components=components,
    )
    selection = Selection(indices, tmin, tmax, duration, remove_evoked)
    with public_call(verbose, n_jobs) as notes:
        activity_options = ActivityOptions.from_keywords(options)
        comod = _compute_pac(inst, activity_options, selection, pac, notes)
    return comod.to_connectivity()


def comodulogram(
    inst: ActivityLike,
    f_phase: Frequencies,
    f_amp: Frequencies,
    *,
    method: PacKind = "asb",
    normalize: Normalize = True,
    orthogonalize: bool = False,
    components: Components = "first",
    indices: IndicesLike | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float | None = None,
    remove_evoked: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[FilterKeywords],
) -> Comodulogram:
    r"""Compute phase-amplitude coupling on a grid of frequencies.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    f_phase, f_amp : array-like
        The frequencies of each axis in Hz. Each goes to the nearest bin of the epochs'
        spectrum, and the result holds the frequencies that were used.
    method : "asb" | "bispectrum" | "canolty" | "tort" | "ozkurt"
        The bispectrum with or without antisymmetrization, as in :func:`pac_asb`, or a
        modulation index. Only ``"asb"`` is robust to volume conduction.
    normalize : bool | "roiconnect"
        For the bispectrum, as in :func:`pac_asb`.
    orthogonalize : bool
        Whether to orthogonalize all regions' signals symmetrically first (Colclough et
        al., 2015). This needs no more signals than the rank of the data.
    components : "first" | "all"
        Each region's first component, or the mean over all pairs of components.
    indices, tmin, tmax, duration, remove_evoked, n_jobs, verbose
        As in :func:`roi_connect`.
    **options
        Passed to :func:`roi_activity`.

    Returns
    -------
    comod : Comodulogram
        Its data have the shape (n_rois, n_rois, n_phase, n_amp), from phase region to
        amplitude region. Impossible pairs of frequencies are NaN.

    Notes
    -----
    The modulation indices take the phase :math:`\varphi` within 1 Hz of ``f_phase``,
    and the amplitude :math:`a` of the carrier with each side band in turn. They are
    :math:`|\langle a e^{i\varphi} \rangle|` (Canolty et al., 2006), the same over
    :math:`\langle a^2 \rangle^{1/2}` (Özkurt and Schnitzler, 2011), and the
    Kullback-Leibler distance from uniform of the mean amplitude in 18 phase bins, over
    :math:`\ln 18` (Tort et al., 2010). They filter the data for every pair of
    frequencies, so they are far slower than the bispectrum, and they want long epochs
    or continuous data.

    Examples
    --------
    Find the frequencies at which the phase of region A sets the amplitude of region B:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> rng = np.random.default_rng(0)
    >>> data = rng.standard_normal((60, 2, 200))
    >>> times = np.arange(200) / 100
    >>> slow, fast = (
    ...     np.cos(2 * np.pi * (freq * times + rng.random((60, 1)))) for freq in (6, 30)
    ... )
    >>> data[:, 0] += slow
    >>> data[:, 1] += (1 + slow) * fast
    >>> activity = mrc.ROIActivity(data, sfreq=100, names=["A", "B"])
    >>> comod = mrc.comodulogram(activity, f_phase=[4, 6, 8], f_amp=[25, 30, 35, 40])
    >>> peak = comod.to_data_frame().nlargest(1, "value").iloc[0]
    >>> print("{seed} at {f_phase} Hz to {target} at {f_amp} Hz".format(**peak))
    A at 6.0 Hz to B at 30.0 Hz
    """
    check_keywords(comodulogram, options)
    pac = PacOptions(
        f_phase,
        f_amp,
        as_bands=False,
        kind=method,
        normalize=normalize,
        components=components,
        orthogonalize=orthogonalize,
    )
    selection = Selection(indices, tmin, tmax, duration, remove_evoked)
    with public_call(verbose, n_jobs) as notes:
        activity_options = ActivityOptions.from_keywords(options)
        return _compute_pac(inst, activity_options, selection, pac, notes)


def _compute_pac(
    inst: ActivityLike,
    activity_options: ActivityOptions,
    selection: Selection,
    options: PacOptions,
    notes: list[Note],
) -> Comodulogram:
    prepared = prepare_pac(inst, activity_options, selection, options)
    signals = pac_signals(prepared, options)
    plan = make_pac_plan(options, signals)
    values = estimate_pac(plan, signals, prepared.edges.rows())
    return label_pac(prepared, plan, signals, values, notes)


def prepare_pac(
    inst: ActivityLike,
    activity_options: ActivityOptions,
    selection: Selection,
    options: PacOptions,
) -> Prepared:
    """Call `prepare` for the regions that a measure of PAC needs."""
    prepared = prepare(
        inst,
        activity_options,
        selection,
        all_regions=options.orthogonalize,
        allow_one_region=options.method.diagonal,
    )
    return prepared.focused(
        pac_focus(options) if can_focus(prepared.activity) else None
    )


def label_pac(
    prepared: Prepared,
    plan: PacPlan,
    signals: Signals,
    values: np.ndarray,
    notes: list[Note],
) -> Comodulogram:
    """Make the result of values of the shape (n_rows, n_phase, n_amp)."""
    edges = prepared.edges
    settings = prepared.settings(notes) | {
        "n_epochs": len(signals.data),
        "n_times": len(signals.times),
        "normalize": plan.options.normalize,
        "components": plan.options.components,
        "orthogonalize": plan.options.orthogonalize,
    }
    if edges.indices is None:
        values = values.reshape(len(edges.names), len(edges.names), *values.shape[1:])
    return Comodulogram(
        values,
        edges.names,
        plan.f_phase,
        plan.f_amp,
        plan.options.method.name,
        edges.indices,
        settings,
    )
