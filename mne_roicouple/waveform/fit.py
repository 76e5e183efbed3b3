"""Estimate the shape of each region's rhythm."""

from typing import Literal, Unpack

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_option
from .._utils.messages import Verbose
from .._utils.threads import thread_map
from ..connect.options import check_keywords
from ..measures.fourier_series import bispectral_amplitudes, shape_parameters
from ..source.activity import ActivityLike
from ..source.options import ActivityKeywords
from .evidence import Evidence, examine
from .result import Waveforms
from .survey import Components, LineFreq, Search, Survey
from .windows import Windows, segment_length

Estimator = Literal["giehl", "bispectrum"]

# An amplitude estimate is real for a true harmonic, and is excluded from this angle on
# (equation 4 in Giehl, 2024).
_MOST_ANGLE = np.pi / 3


def _shape(
    survey: Survey, region: int, found: Evidence, estimator: Estimator
) -> tuple[np.ndarray, str]:
    """Return amplitudes, phases, coupling and p-values as rows, and the reason."""
    if found.is_overtone:
        return np.empty((4, 0)), f"{found.reason}; lower fmin"
    reasons = []
    if found.obstacle:
        order, cause = found.obstacle
        reasons.append(f"harmonic {order} {cause}")
    if not found.has_shape:
        return np.empty((4, 0)), "; ".join([found.reason, *reasons])
    count = found.n_harmonics
    if count == 1:
        reasons.insert(0, "no significant harmonic")
    freqs = found.base * survey.step * np.arange(1, count + 1)
    coeffs = survey.windows.at(region, freqs)
    ratios, phases, coupling = shape_parameters(coeffs)
    sizes = ratios.real if estimator == "giehl" else bispectral_amplitudes(coeffs)
    pvalues = [np.nan, *(peak.pvalue for peak in found.peaks[: count - 1])]
    rows = np.array([sizes, phases, coupling, pvalues])
    for k, ratio in enumerate(ratios):
        if ratio.real > 1 or abs(np.angle(ratio)) >= _MOST_ANGLE:
            rows[:2, k] = np.nan
            cause = "exceeds the fundamental" if ratio.real > 1 else "is inconsistent"
            reasons.append(f"harmonic {k + 1} is excluded: its amplitude {cause}")
    return rows, "; ".join(reasons)


def fit_waveform(
    inst: ActivityLike,
    fmin: float = 7.0,
    fmax: float = 14.0,
    *,
    n_harmonics: int | None = None,
    estimator: Estimator = "giehl",
    components: Components = "band",
    alpha: float = 0.01,
    n_surrogates: int = 100,
    segment: float | None = None,
    window: float | None = None,
    line_freq: LineFreq = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    remove_evoked: bool = False,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[ActivityKeywords],
) -> Waveforms:
    r"""Estimate the typical cycle of each region's rhythm from its bispectrum.

    No cycle is cut out of the data and nothing is filtered, so the shape comes back
    also where noise hides the single cycles.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data, best several minutes.
    fmin, fmax : float
        The band in Hz in which to look for the fundamental.
    n_harmonics : int | None
        The number of columns of the result, with the fundamental. Harmonics that are
        not significant are NaN all the same. None takes as many as are significant in
        any region, from 2 to 10.
    estimator : "giehl" | "bispectrum"
        For the amplitudes. Giehl's ratio bears noise at the fundamental well, but
        overestimates a harmonic that does not rise above the noise, which shows in a
        ``coupling`` below about 0.5. ``"bispectrum"`` does not, but underestimates
        where the fundamental is weak.
    components, alpha, n_surrogates, segment, window, line_freq
        As in :func:`harmonic_test`. A longer segment lowers the amplitudes of a rhythm
        whose frequency varies.
    tmin, tmax, remove_evoked, n_jobs, verbose
        As in :func:`mne_roicouple.roi_connect`.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates.
    **options
        Passed to :func:`mne_roicouple.roi_activity`.

    Returns
    -------
    waveforms : Waveforms
        The shapes. A region without a rhythm is NaN, and ``reasons`` says why.

    Notes
    -----
    With the coefficients :math:`F_k` at :math:`k f_1` in windows an eighth of their
    length apart, and :math:`T_k = F_1 F_{k-1} \bar F_k`,

    .. math:: \phi_k = -\sum_{n=2}^{k} \arg \langle T_n \rangle, \qquad
              A_k = \Re \frac{\langle T_k \rangle}
                             {\langle T_k\, |F_1| / |F_k| \rangle}.

    An estimate is excluded where :math:`A_k > 1`, or where the angle of that ratio
    reaches :math:`\pi / 3`. ``estimator="bispectrum"`` takes
    :math:`A_k = |\langle T_k \rangle| / (A_{k-1} \langle |F_1|^3 \rangle)` instead.
    Filters that shift the phase, such as causal ones, change the shape.

    References
    ----------
    Giehl (2024). The wave shapes of alpha: cross-frequency relationships in the resting
    human brain. Dissertation, University of Tübingen, chapter 4.

    Examples
    --------
    >>> from mne_roicouple.simulation import simulate_rhythm
    >>> from mne_roicouple.waveform import fit_waveform
    >>> activity = simulate_rhythm(
    ...     amplitudes=[1, 0.3], phases=[0, 1.0], bandwidth=0.5, random_state=0
    ... )
    >>> shape = fit_waveform(activity, random_state=0, verbose="error")
    >>> print(f"{shape.f1[0]:.0f} Hz with {shape.n_harmonics[0]} harmonics")
    10 Hz with 2 harmonics
    >>> print(shape.amplitudes[0].round(1), shape.phases[0].round(1))
    [1.  0.3] [0. 1.]
    """
    check_option("estimator", estimator, ("giehl", "bispectrum"))
    search = Search(fmin, fmax, alpha, n_surrogates, line_freq, components, n_harmonics)
    check_keywords(fit_waveform, options, ActivityKeywords)
    segment = segment_length(segment, window)
    with public_call(verbose, n_jobs) as notes:
        windows = Windows.open(
            inst,
            options,
            segment,
            default=search.default_segment,
            band=search.band,
            tmin=tmin,
            tmax=tmax,
            remove_evoked=remove_evoked,
        )
        survey = Survey.plan(search, windows, random_state)
        names = windows.activity.names

        def fit(region: int) -> tuple[Evidence, np.ndarray, str]:
            found = examine(survey, region)
            return found, *_shape(survey, region, found, estimator)

        found, shapes, reasons = zip(*thread_map(fit, range(len(names)), "Regions"))
        survey.warn_of(evidence.obstacle for evidence in found)
    counts = np.array([shape.shape[1] for shape in shapes])
    table = np.full((4, len(names), n_harmonics or max(2, counts.max())), np.nan)
    for region, shape in enumerate(shapes):
        table[:, region, : counts[region]] = shape
    f1 = np.where(counts, [evidence.base * survey.step for evidence in found], np.nan)
    settings = survey.settings(notes)
    settings["estimator"] = estimator
    amplitudes, phases, coupling, pvalues = table
    return Waveforms(
        list(names),
        f1,
        amplitudes,
        phases,
        coupling,
        pvalues,
        counts,
        [*reasons],
        settings,
    )
