"""From a recording to its interacting pairs of sources."""

from dataclasses import replace
from itertools import compress
from typing import Unpack, get_args

import mne
import numpy as np

from .._utils.calls import public_call
from .._utils.checks import (
    RandomState,
    check_count,
    check_number,
    check_option,
    check_positive,
    make_rng,
)
from .._utils.messages import Verbose, say, warn
from .._utils.wording import either, option
from ..connect.options import check_keywords
from ..connect.prepare import activity_for
from ..measures.frequencies import Band, band_bins, make_bands
from ..quality.spectrum import check_spectrum
from ..source.activity import ROIActivity
from ..source.filter import ROIFilter
from ..source.inputs import SensorData
from ..source.options import FilterKeywords, Recipe
from ..source.provenance import describe
from ..source.signals import Signals, prepare_signals, warn_of_overlap
from ..stats.corrections import check_alpha
from .band import BandData, band_data
from .detect import Detection, detect, reversals
from .maps import coupling_map, explained_share
from .model import Localizer, Model
from .refit import SourceNetwork
from .result import Interactions
from .stability import STABLE, Places
from .table import make_table

_FEWEST_BINS = 3
_FEWEST_EPOCHS = 8
_ADVISED_EPOCHS = 30
_AXES_PER_SOURCE = 3  # of the data's rank, to separate the sources


def localize_interactions(
    inst: SensorData | ROIActivity,
    fmin: float,
    fmax: float,
    *,
    alpha: float = 0.05,
    n_surrogates: int = 999,
    max_pairs: int = 10,
    max_delay: float = 0.25,
    loose: float = 1.0,
    stability: bool = True,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float | None = None,
    remove_evoked: bool = False,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **activity_options: Unpack[FilterKeywords],
) -> Interactions:
    r"""Find the pairs of sources that explain the lagged coupling in a band.

    In a matrix of regions, one interaction leaks into the neighbours of both its ends,
    and these ghost edges are truly significant. This function instead explains the
    sensors' imaginary cross-spectrum by as few dipoles as the data require,

    .. math:: \Im S(f) = \sum_{(i, j)} b_{ij}(f) \, (a_i a_j^\top - a_j a_i^\top),

    with a scalp pattern :math:`a_i` per source and a spectrum :math:`b_{ij}` per
    coupled pair. A source may take part in several pairs.

    Real rhythms are seldom a few dipoles, and most pairs fitted to them do not come
    back in other minutes of the same person. Each pair is therefore looked for again
    in ten halves of the recording. **Report only the stable pairs.** For real data,
    pass ``recipe="tuned"``, which finds more of the true pairs in real noise. Where no
    pair is stable, :meth:`Interactions.to_map` still shows where the coupling is.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw | ROIActivity
        EEG or MEG, or an activity that :func:`roi_activity` made from them. Of an
        activity, the sensor data, the head model and the atlas are used.
    fmin, fmax : float
        The edges of one band in Hz, which must hold at least three bins.
    alpha : float
        The chance of reporting a pair where nothing is coupled.
    n_surrogates : int
        The number of surrogates, in which random epochs are reversed in time.
    max_pairs : int
        The most pairs to look for. The sources are also limited to a third of the
        data's rank.
    max_delay : float
        The longest delay in seconds for which the search has its full power.
    loose : float
        As in :func:`mne.minimum_norm.make_inverse_operator`, the variance of a dipole
        along the cortex relative to that normal to it: 1 leaves the orientation free,
        and 0 fixes it. A value such as 0.2 names regions better if the forward model
        holds the subject's own cortex. The template's folds are not the subject's.
    stability : bool
        Whether to assess which pairs are stable, which takes about half of the time.
    tmin, tmax : float | None
        The time window within each epoch, in seconds.
    duration : float | None
        The length in seconds of the segments into which the data are cut. By default
        epochs stay whole, and continuous data are cut into 2 s.
    remove_evoked : bool
        Whether to subtract each condition's mean first. An evoked response that
        reaches two sources at different times is otherwise found as a pair.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates and of the delays' standard errors.
    n_jobs : int | None
        The number of threads; -1 is all cores, and None as many as NumPy uses.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **activity_options
        Passed to :func:`roi_activity`, such as ``forward``, ``atlas`` and
        ``noise_cov``. The choice of inverse and of components has no effect.
        ``recipe="tuned"``, here or in the activity, weights down epochs with artefacts,
        and finds a weak pair more often beside strong rhythms. Where linked dipoles do
        not explain the coupling, it fits one pair to each of its modes instead.

    Returns
    -------
    interactions : Interactions
        The pairs with their regions, positions, direction, delay, p-value and
        stability, and a map of the coupling.

    Notes
    -----
    The p-values say that there is coupling, and need no head model. Where it lies is
    a separate estimate, which assumes that each source is one dipole and comes with a
    probability. Coupling without a phase lag is invisible. The method is new in this
    package; :doc:`/methods/localize` derives it and says where it fails.

    Examples
    --------
    >>> from mne_roicouple import localize_interactions
    >>> from mne_roicouple.simulation import simulate_phase_coupling
    >>> pair = ("precentral-lh", "lateraloccipital-rh")
    >>> sim = simulate_phase_coupling(pairs=[pair], channels=64, random_state=0)
    >>> found = localize_interactions(
    ...     sim.epochs, 8, 12, forward=sim.forward, n_surrogates=199, random_state=0
    ... )
    >>> found.pairs
    [('precentral-lh', 'lateraloccipital-rh')]
    """
    check_keywords(localize_interactions, activity_options)
    with public_call(verbose, n_jobs) as notes:
        wanted = _one_band(fmin, fmax)
        options = {
            "alpha": check_alpha(alpha),
            "n_surrogates": check_count("n_surrogates", n_surrogates),
            "max_pairs": check_count("max_pairs", max_pairs),
            "max_delay": check_positive("max_delay", max_delay),
            "loose": check_number("loose", loose),
            "stability": bool(stability),
        }
        check_option("stability", stability, (True, False))
        # A recipe's spatial filter would be of no use here.
        recipe: str | None = activity_options.pop("recipe", None)
        check_option("recipe", recipe, (None, *get_args(Recipe)))
        _check_ranges(alpha, n_surrogates, max_delay, loose)
        rng = make_rng(random_state)
        if not isinstance(inst, mne.BaseEpochs | mne.io.BaseRaw | ROIActivity):
            raise TypeError(
                "A localization needs the sensors' data. Pass mne.Epochs, mne.io.Raw "
                f"or their ROIActivity, not {type(inst).__name__}."
            )
        activity = activity_for(inst, activity_options, duration)
        recipe = recipe or activity.settings.get("recipe")
        filter_, projection, free_gain, gain = _head_of(activity, loose)
        signals = prepare_signals(
            activity, tmin=tmin, tmax=tmax, remove_evoked=remove_evoked, sensors=True
        ).segments(duration)
        warn_of_overlap(activity, "false pairs can be found", tmin=tmin, tmax=tmax)
        is_tuned = recipe == "tuned"
        band = _band_of(signals, projection, wanted, max_delay, is_tuned)

        signs = reversals(band, n_surrogates, rng)
        max_sources = min(2 * max_pairs, len(band.whitener) // _AXES_PER_SOURCE)
        found = detect(band, signs, alpha, max_sources)
        places = Places(filter_.sources.positions, filter_.regions)
        localizer = Localizer(band, gain, free_gain, projection, places)
        model: Model = "dipoles"
        if is_tuned:
            model = localizer.choose_model(found, signs, alpha)
        network = localizer.fit(model, found.subspace, signs, alpha)
        if shortfall := _shortfall(band, found, len(network.links), max_pairs, alpha):
            warn(shortfall)
        network = replace(network, links=network.links[:max_pairs])
        say(f"Interacting pairs at {wanted}: {len(network.links)}.")
        stabilities = np.full(len(network.links), np.nan)
        explained = np.nan
        if stability and network.links:
            stabilities = localizer.stability(model, network)
            explained = _judge(band, found, network, stabilities, is_tuned)
        table, probabilities = make_table(
            band, found, network, stabilities, places.regions, places.positions, rng
        )
        region_coupling = coupling_map(band, free_gain, places.regions)
    settings = {
        **describe(activity, notes),
        **options,
        "fmin": wanted.low,
        "fmax": wanted.high,
        "tmin": float(signals.times[0]),
        "tmax": float(signals.times[-1]),
        "n_epochs": band.n_epochs,
        "n_times": len(signals.times),
        "remove_evoked": bool(remove_evoked),
        "recipe": recipe,
        "model": model,
        "complete": shortfall is None,
    }
    return Interactions(
        table,
        activity.names,
        found.pvalue,
        probabilities,
        settings,
        explained,
        region_coupling,
    )


def _judge(
    band: BandData,
    found: Detection,
    network: SourceNetwork,
    stabilities: np.ndarray,
    is_tuned: bool,
) -> float:
    """Say how many pairs are stable, and return the share that these explain."""
    stable = list(compress(network.links, stabilities >= STABLE))
    if stable:
        say(f"Stable pairs: {len(stable)}.")
    else:
        remedy = "more data" if is_tuned else option("recipe", "tuned")
        shown = either(python="result's to_map()", command_line="report's map")
        warn(
            "No localized pair is stable: the coupling is real, but its pairs change "
            f"between halves of the recording. The {shown} shows where it is, and "
            f"{remedy} may give pairs that repeat."
        )
    return explained_share(band, found.subspace.filters, network.filters, stable)


def _shortfall(
    band: BandData, found: Detection, n_links: int, max_pairs: int, alpha: float
) -> str | None:
    """Return a warning if the pairs do not explain all significant coupling."""
    if found.pvalue <= alpha and not n_links:
        return (
            f"The band holds lagged coupling (p = {found.pvalue:.3g}), but no single "
            "pair of sources is significant. Use more epochs or channels."
        )
    if found.exhausted and n_links <= max_pairs:
        return None
    rank = len(band.whitener)
    advice = either(
        python="Raise max_pairs, or narrow the band.", command_line="Narrow the band."
    )
    if not found.exhausted and rank // _AXES_PER_SOURCE < 2 * max_pairs:
        advice = f"Data of rank {rank} cannot separate more sources."
    return (
        f"Significant coupling is left after {min(n_links, max_pairs)} pairs, and may "
        f"blur their positions. {advice}"
    )


def _one_band(fmin: float, fmax: float) -> Band:
    """Return the band, and refuse a list of them."""
    if np.ndim(fmin) or np.ndim(fmax):
        raise ValueError(
            f"A localization takes one band, got fmin={fmin!r} and fmax={fmax!r}. Call "
            "it once per band."
        )
    return make_bands(check_number("fmin", fmin), check_number("fmax", fmax))[0]


def _check_ranges(
    alpha: float, n_surrogates: int, max_delay: float, loose: float
) -> None:
    if not 0 <= loose <= 1:
        raise ValueError(f"loose must lie from 0 to 1, got {loose}.")
    if max_delay > 2:
        raise ValueError(
            f"max_delay is in seconds and at most 2, got {max_delay}. Pass 0.1 for "
            "100 ms."
        )
    if 1 / (1 + n_surrogates) > alpha:
        warn(
            f"With {n_surrogates} surrogates no p-value can reach alpha={alpha:g}, so "
            f"no pair will be found. Use at least {int(np.ceil(1 / alpha)) - 1}."
        )


def _head_of(
    activity: ROIActivity, loose: float
) -> tuple[ROIFilter, np.ndarray, np.ndarray, np.ndarray]:
    """Return the activity's filter, its sensor space, and two lead fields in that.

    The first has free orientations, and the second the prior of ``loose``.
    """
    filter_ = activity.filter
    if filter_ is None or filter_.inverse is None or activity.sensors is None:
        raise ValueError(
            "This activity holds no sensor data, which a localization needs. Pass the "
            "Epochs or Raw, or an activity that roi_activity() made from them."
        )
    gain = filter_.inverse.gain
    normals = filter_.sources.normals
    if gain is None:
        raise ValueError(
            "A filter made with MNE brings no lead field, which a localization needs. "
            "Leave out inverse=, and pass the head model as forward=."
        )
    free_gain = gain
    if loose < 1 and gain.shape[1] == 3:
        if normals is None or not normals.any():
            raise ValueError(
                f"loose={loose:g} needs the normals of a cortical surface, and this "
                "head model has none. Pass a surface mne.Forward, or leave out loose=."
            )
        if activity.settings.get("head") == "template":
            warn(
                f"loose={loose:g} trusts the folds of the template's cortex, which are "
                "not the subject's. Pass their own forward=, or leave out loose=."
            )
        along = normals[:, :, None] * normals[:, None]
        along[~normals.any(axis=1)] = np.eye(3)  # sources in a volume stay free
        gain = (along + np.sqrt(loose) * (np.eye(3) - along)) @ gain
    return filter_, filter_.inverse.whitener, free_gain, gain


def _band_of(
    signals: Signals,
    projection: np.ndarray,
    wanted: Band,
    max_delay: float,
    robust: bool,
) -> BandData:
    """Check that the epochs suit the band, and transform them."""
    n_epochs = len(signals.data)
    n_times = len(signals.times)
    sfreq = signals.sfreq
    grid = np.fft.rfftfreq(n_times, 1 / sfreq)
    bins = band_bins(wanted, grid, sfreq / 2, sfreq)
    bins = bins[(bins > 0) & (2 * bins < n_times)]  # the others have no imaginary part
    if len(bins) < _FEWEST_BINS:
        raise ValueError(
            f"The band {wanted} holds {len(bins)} usable bins, {grid[1]:.3g} Hz apart, "
            f"and direction and delay need at least {_FEWEST_BINS}. Widen it, or use "
            "longer epochs."
        )
    if n_epochs < _FEWEST_EPOCHS:
        raise ValueError(
            f"Too few epochs: a localization needs at least {_FEWEST_EPOCHS} segments, "
            f"and there are {n_epochs}. Use more data, or cut it with "
            f"{option('duration')}."
        )
    if n_epochs < _ADVISED_EPOCHS:
        warn(
            f"Only {n_epochs} epochs: with fewer than {_ADVISED_EPOCHS}, pairs are "
            "easily missed or misplaced. Use more data, or a shorter "
            f"{option('duration')}."
        )
    check_spectrum(signals.data, sfreq, grid[bins], 2 * grid[1], feels_drift=False)
    return band_data(signals, projection, bins, max_delay, robust)
