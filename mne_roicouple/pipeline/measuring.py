"""The measures, the power and the tests of one condition's activity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._utils.messages import warn
from ..connect.options import MeasureKeywords, Selection, SpectralOptions, Splitting
from ..connect.pac import pac_asb
from ..connect.spectral import connect_each
from ..results.bands import CORE_BANDS
from ..results.containers import Container
from ..results.methods import METHODS
from ..source.activity import Origin, ROIActivity
from ..source.power import ROIPower, roi_power
from ..source.signals import prepare_signals
from .settings import RunSettings

if TYPE_CHECKING:
    from ..localize import Interactions
    from ..stats.result import EdgeTest

Bands = Mapping[str, tuple[float, float]]

# The default range in Hz ends below the mains. Wavelets are broad, and end earlier.
_FMIN = 1.0
_FMAX = 45.0
_WAVELET_FMAX = 32.0
_N_SURROGATES = 999
_N_SURROGATES_OF_MODELS = 199  # each of which fits all autoregressive models anew


@dataclass(frozen=True)
class ConditionResults:
    """The results of one condition."""

    couplings: list[Container]
    power: ROIPower | None
    tests: dict[str, "EdgeTest"]  # by measure
    interactions: "Interactions | None"


def make_selection(settings: RunSettings, stored_as_epochs: bool) -> Selection:
    """Return what is still to be selected of the epochs when they are measured."""
    if stored_as_epochs:
        return Selection(
            tmin=settings.tmin,
            tmax=settings.tmax,
            duration=settings.duration,
            remove_evoked=settings.remove_evoked,
        )
    # Continuous data have been cut to the duration, unless a window set their length.
    has_window = settings.conditions and settings.tmax is not None
    return Selection(
        duration=settings.duration if has_window else None,
        remove_evoked=settings.remove_evoked,
    )


def _default_range(
    family: str, settings: RunSettings, sfreq: float
) -> tuple[float | None, float | None]:
    """Complete ``fmin`` and ``fmax``, where the defaults lie within reach."""
    reach = sfreq / 2
    if family == "var" and settings.gc_fmax:
        reach = min(reach, settings.gc_fmax)
    default_fmax = _WAVELET_FMAX if family == "envelope" else _FMAX
    fmin = settings.fmin
    fmax = settings.fmax
    if fmax is None and (fmin or 0) < default_fmax < reach:
        fmax = default_fmax
    # The lowest wavelet depends on the length of the data.
    if fmin is None and family != "envelope" and (fmax is None or fmax > _FMIN):
        fmin = _FMIN
    return fmin, fmax


def bands_to_test(settings: RunSettings, sfreq: float) -> Bands:
    """Return the given bands, or else those of theta, alpha and beta that are kept."""
    if settings.bands:
        return settings.bands
    lowest = settings.fmin or 0
    highest = min(settings.fmax or _FMAX, settings.gc_fmax or _FMAX, sfreq / 2)
    bands = {}
    for band in CORE_BANDS:
        assert band.name and band.low and band.high
        low = max(band.low, lowest)
        high = min(band.high, highest)
        if high - low > (band.high - band.low) / 2:
            bands[band.name] = (low, high)
    if bands:
        return bands
    low = settings.fmin or _FMIN
    high = settings.fmax or (_FMAX if low < _FMAX < sfreq / 2 else sfreq / 2)
    return {f"{low:g}-{high:g}": (low, high)}


def _spectral_options(
    method: str, settings: RunSettings, sfreq: float
) -> SpectralOptions:
    fmin = fmax = None
    if settings.bands is None:
        fmin, fmax = _default_range(METHODS[method].family, settings, sfreq)
    return SpectralOptions(
        fmin=fmin,
        fmax=fmax,
        bands=settings.bands,
        gc_fmax=settings.gc_fmax,
        gc_n_lags=settings.gc_n_lags,
    )


def measure(
    activity: ROIActivity,
    methods: list[str],
    settings: RunSettings,
    selection: Selection,
) -> list[Container]:
    """Compute these measures, from one transform where they can share it."""
    requests = [
        (method, _spectral_options(method, settings, activity.sfreq))
        for method in methods
        if method != "pac_asb"
    ]
    results = []
    if requests:
        splitting = Splitting(snippet=settings.snippet)
        results = connect_each(activity, requests, selection, splitting)
    if "pac_asb" in methods:
        assert settings.f_phase is not None and settings.f_amp is not None
        pac = pac_asb(
            activity,
            settings.f_phase,
            settings.f_amp,
            tmin=selection.tmin,
            tmax=selection.tmax,
            duration=selection.duration,
            remove_evoked=selection.remove_evoked,
        )
        results.insert(methods.index("pac_asb"), pac)
    return results


def _measure_all(
    activity: ROIActivity, settings: RunSettings, selection: Selection
) -> list[Container]:
    """Compute the measures; of the default ones, only the first must succeed."""
    try:
        return measure(activity, settings.methods, settings, selection)
    except ValueError:
        if settings.method is not None:
            raise
    first, *others = settings.methods
    results = measure(activity, [first], settings, selection)
    for method in others:
        try:
            results += measure(activity, [method], settings, selection)
        except ValueError as error:
            warn(f"Left out {method}. {error}")
    return results


def _selected(activity: ROIActivity, selection: Selection) -> ROIActivity:
    """Return the part of the epochs that the measures take, as an activity."""
    if selection.keeps_everything and not selection.remove_evoked:
        return activity
    regions, sensors = (
        prepare_signals(
            activity,
            tmin=selection.tmin,
            tmax=selection.tmax,
            remove_evoked=selection.remove_evoked,
            sensors=of_sensors,
        ).segments(selection.duration)
        for of_sensors in (False, True)
    )
    origin = Origin(
        filter=activity.filter,
        settings=activity.settings,
        notes=activity.notes,
        sensors=sensors.data[:, :, 0],
        sensor_means=activity.sensor_means,
    )
    return ROIActivity(regions.data, activity.sfreq, activity.names, origin=origin)


def measure_power(
    activity: ROIActivity, settings: RunSettings, selection: Selection
) -> ROIPower:
    """Compute the regions' power from the same times and bands as the couplings."""
    activity = _selected(activity, selection)
    if settings.bands:
        return roi_power(activity, bands=settings.bands)
    return roi_power(activity, *_default_range("spectral", settings, activity.sfreq))


def _surrogate_tests(
    activity: ROIActivity,
    methods: list[str],
    settings: RunSettings,
    selection: Selection,
) -> dict[str, "EdgeTest"]:
    """Test each measure against its surrogates, and name those that cannot be."""
    from ..stats import surrogate_test  # slow to import

    tests = {}
    for method in methods:
        options: MeasureKeywords = {
            "tmin": selection.tmin,
            "tmax": selection.tmax,
            "duration": selection.duration,
            "remove_evoked": selection.remove_evoked,
        }
        if method == "pac_asb":
            assert settings.f_phase is not None and settings.f_amp is not None
            options["f_phase"] = settings.f_phase
            options["f_amp"] = settings.f_amp
        else:
            options["bands"] = bands_to_test(settings, activity.sfreq)
            options["gc_fmax"] = settings.gc_fmax
            options["gc_n_lags"] = settings.gc_n_lags
        linearize = method == "trgc"  # in full, its test would take minutes
        is_model = METHODS[method].family == "var" and not linearize
        usual_count = _N_SURROGATES_OF_MODELS if is_model else _N_SURROGATES
        try:
            tests[method] = surrogate_test(
                activity,
                method,
                linearize=linearize,
                n_surrogates=settings.n_surrogates or usual_count,
                random_state=settings.random_state,
                **options,
            )
        except ValueError as error:
            warn(f"Left out the test of {method}. {error}")
    return tests


def _localize(
    activity: ROIActivity,
    band: tuple[float, float],
    selection: Selection,
    random_state: int,
) -> "Interactions":
    """Find the pairs of sources that interact in a band."""
    from ..localize import localize_interactions  # slow to import

    return localize_interactions(
        activity,
        *band,
        tmin=selection.tmin,
        tmax=selection.tmax,
        remove_evoked=selection.remove_evoked,
        random_state=random_state,
    )


def measure_condition(
    activity: ROIActivity, settings: RunSettings, selection: Selection
) -> ConditionResults:
    """Compute all that is asked for of one condition."""
    couplings = _measure_all(activity, settings, selection)
    power = None
    try:
        power = measure_power(activity, settings, selection)
    except ValueError as error:  # a band can hold a wavelet and no Fourier bin
        warn(f"Left out power. {error}")
    tests = {}
    if settings.test:
        methods = [con.method for con in couplings]
        tests = _surrogate_tests(activity, methods, settings, selection)
    interactions = None
    if settings.localize is not None:
        interactions = _localize(
            activity, settings.localize, selection, settings.random_state
        )
    return ConditionResults(couplings, power, tests, interactions)
