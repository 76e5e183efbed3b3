"""Phase-amplitude coupling between regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import check_option
from .._utils.messages import Verbose
from ..results.comodulogram import Comodulogram
from ..results.containers import Container
from ..results.edges import Edges
from ..source.provenance import describe
from ..source.signals import prepare_signals
from .pac_plan import PacOptions, estimate_pac, make_pac_plan, pac_signals
from .spectral import activity_for


def pac_asb(
    inst: Any,
    f_phase: float | tuple[float, float],
    f_amp: float | tuple[float, float],
    *,
    antisymmetrize: bool = True,
    normalize: bool | str = True,
    components: str = "first",
    indices: tuple[Sequence[Any], Sequence[Any]] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float | None = None,
    remove_evoked: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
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
    """
    check_option("antisymmetrize", antisymmetrize, (True, False))
    chosen = PacOptions(
        "asb" if antisymmetrize else "bispectrum", normalize, components
    )
    return couple(chosen, True, **_shared(locals())).to_connectivity()


def comodulogram(
    inst: Any,
    f_phase: Sequence[float] | np.ndarray,
    f_amp: Sequence[float] | np.ndarray,
    *,
    method: str = "asb",
    normalize: bool | str = True,
    orthogonalize: bool = False,
    components: str = "first",
    indices: tuple[Sequence[Any], Sequence[Any]] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float | None = None,
    remove_evoked: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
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
    """
    chosen = PacOptions(method, normalize, components, orthogonalize)
    return couple(chosen, False, **_shared(locals()))


def _shared(arguments: dict[str, Any]) -> dict[str, Any]:
    own = (
        "chosen",
        "method",
        "antisymmetrize",
        "normalize",
        "orthogonalize",
        "components",
    )
    return {name: value for name, value in arguments.items() if name not in own}


def couple(
    chosen: PacOptions,
    as_bands: bool,
    *,
    inst: Any,
    f_phase: Any,
    f_amp: Any,
    indices: Any,
    duration: float | None,
    n_jobs: int | None,
    verbose: Verbose,
    options: dict[str, Any],
    **selection: Any,
) -> Comodulogram:
    """Estimate PAC on a grid, or on the bins of two bands."""
    with public_call(verbose, n_jobs) as notes:
        activity = activity_for(inst, options, duration)
        names = list(activity.names)
        alone = len(names) == 1 and chosen.method.diagonal and indices is None
        edges = Edges(names, None) if alone else Edges.checked(names, indices)
        # Orthogonalization involves all regions, whichever pairs are asked for.
        regions = None if chosen.orthogonalize else edges.regions
        signals = prepare_signals(activity, regions, **selection)
        span = {"tmin": signals.times[0], "tmax": signals.times[-1]}
        signals = pac_signals(chosen, signals.segments(duration))
        plan = make_pac_plan(chosen, signals, f_phase, f_amp, as_bands)
        pairs = edges.regions[edges.rows()] if regions is None else edges.rows()
        values = estimate_pac(plan, signals, pairs)
    settings = (
        describe(activity, notes)
        | selection
        | span
        | {
            "n_epochs": len(signals.data),
            "n_times": len(signals.times),
            "normalize": chosen.normalize,
            "components": chosen.components,
            "orthogonalize": chosen.orthogonalize,
        }
    )
    if edges.indices is None:
        values = values.reshape(len(names), len(names), *values.shape[1:])
    return Comodulogram(
        values,
        names,
        plan.f_phase,
        plan.f_amp,
        chosen.method.name,
        edges.indices,
        settings,
    )
