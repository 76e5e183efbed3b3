"""Tell coupling between two rhythms from the harmonics of one."""

from typing import Unpack

import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import RandomState
from .._utils.messages import Verbose
from .._utils.threads import thread_map
from ..connect.options import check_keywords
from ..source.activity import ActivityLike
from ..source.options import ActivityKeywords
from .evidence import Evidence, Score, examine
from .survey import Components, LineFreq, Search, Survey
from .windows import Windows, segment_length


class HarmonicKeywords(ActivityKeywords, total=False):
    """The options of `harmonic_test`, for a function that passes them on."""

    fmin: float
    fmax: float
    components: Components
    alpha: float
    n_surrogates: int
    segment: float | None
    window: float | None
    line_freq: LineFreq
    tmin: float | None
    tmax: float | None
    remove_evoked: bool


def _row(name: str, found: Evidence, step: float) -> dict[str, object]:
    """Return a region's row of the table; ``step`` turns bins into Hz."""
    first, second = (*found.peaks, Score(), Score())[:2]
    reason = found.reason
    if found.obstacle:
        order, cause = found.obstacle
        reason += f"; harmonic {order} {cause}"
    return {
        "region": name,
        "f1": found.base * step,
        "verdict": found.verdict,
        "reason": reason,
        "n_harmonics": found.n_harmonics,
        "f_carrier": found.carrier * step,
        "pvalue": found.pvalue,
        "peak_db": found.prominence,
        "bicoherence": first.value,
        "bicoherence_pvalue": first.pvalue,
        "bicoherence_upper": second.value,
        "bicoherence_upper_pvalue": second.pvalue,
        "aac": found.aac.value,
        "aac_pvalue": found.aac.pvalue,
        "aac_upper": found.aac_upper.value,
        "ppc": found.ppc.value,
        "ppc_pvalue": found.ppc.pvalue,
    }


def harmonic_test(
    inst: ActivityLike,
    fmin: float = 7.0,
    fmax: float = 14.0,
    *,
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
) -> pd.DataFrame:
    """Decide whether each region's coupling across frequencies is one rhythm's shape.

    A rhythm that is not a sinusoid has harmonics, and every measure of phase-amplitude
    coupling responds to them. Bicoherence, amplitude coupling (AAC) and phase coupling
    (PPC) together tell them from a slow rhythm that modulates a fast one.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data, best several minutes.
    fmin, fmax : float
        The band in Hz in which to look for the slow rhythm.
    components : "band" | "first"
        Which signal stands for a region: the mixture of its components with most power
        in the band, or the first component, which :func:`mne_roicouple.pac_asb` uses.
    alpha : float
        The level of the tests. It bounds the chance that a region without coupling
        gets a verdict, and is not corrected for the number of regions.
    n_surrogates : int
        The number of circular shifts.
    segment : float | None
        The length of the Hann windows in seconds. By default 1 s or three cycles of
        ``fmin``, whichever is longer, and at most the length of the epochs.
    window : float | None
        Another name for ``segment``.
    line_freq : "auto" | float | None
        The mains frequency, at whose multiples no harmonic can be seen. ``"auto"``
        takes ``info["line_freq"]`` and any sharp peaks at multiples of 50 or 60 Hz.
    tmin, tmax, remove_evoked, n_jobs, verbose
        As in :func:`mne_roicouple.roi_connect`.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates.
    **options
        Passed to :func:`mne_roicouple.roi_activity`.

    Returns
    -------
    table : pandas.DataFrame
        One row per region, with the settings in ``table.attrs``.

        ``region``, ``f1``
            The name, and the base frequency in Hz; NaN without a rhythm. It lies
            below ``fmin`` where the rhythm in the band is a slower one's harmonic.
        ``verdict``, ``reason``
            ``"harmonic"``, ``"non-harmonic"``, ``"ambiguous"`` or ``"none"``, and the
            rule that decided.
        ``n_harmonics``
            The significant harmonics in a row, with the fundamental.
        ``f_carrier``
            The modulated frequency in Hz, where there is one.
        ``pvalue``
            Of any bicoherence with the band, corrected for the frequencies searched.
        ``peak_db``
            The prominence of the rhythm in the spectrum.
        ``bicoherence``, ``bicoherence_upper``
            At (f1, f1) and (f1, 2 f1), each with its p-value.
        ``aac``, ``ppc``
            Between f1 and 2 f1, or the higher multiple that decided, each with its
            p-value. ``aac_upper`` is between 2 f1 and 3 f1.

    See Also
    --------
    check_pac, fit_waveform, cross_frequency

    References
    ----------
    Giehl, Noury and Siegel (2021). Dissociating harmonic and non-harmonic
    phase-amplitude coupling in the human brain. NeuroImage 227.

    Examples
    --------
    Signal A is one rhythm with harmonics. In signal B a rhythm modulates a faster one.

    >>> from mne_roicouple.simulation import simulate_rhythm
    >>> from mne_roicouple.waveform import harmonic_test
    >>> for signal in "AB":
    ...     activity = simulate_rhythm(signal, random_state=0)
    ...     row = harmonic_test(activity, random_state=0, verbose="error").iloc[0]
    ...     print(f"{signal}: {row.verdict} at {row.f1:.0f} Hz")
    A: harmonic at 10 Hz
    B: non-harmonic at 10 Hz
    """
    search = Search(fmin, fmax, alpha, n_surrogates, line_freq, components)
    check_keywords(harmonic_test, options, ActivityKeywords)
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
        found = thread_map(lambda k: examine(survey, k), range(len(names)), "Regions")
        survey.warn_of(evidence.obstacle for evidence in found)
    table = pd.DataFrame([_row(*row, survey.step) for row in zip(names, found)])
    # pandas copies these with every selection, so the large anatomy stays out.
    settings = survey.settings(notes)
    table.attrs = {key: value for key, value in settings.items() if key != "anatomy"}
    return table
