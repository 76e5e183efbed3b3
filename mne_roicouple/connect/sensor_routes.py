"""Estimates that start from the sensors' coefficients, not from fixed components."""

import mne
import numpy as np

from .._utils.messages import listing, progress, say, warn
from .._utils.threads import thread_map
from ..measures.multivariate import mim_over_sources
from ..measures.source_pairs import mic_over_sources
from ..results.methods import Method
from ..source.activity import ActivityLike
from ..source.filter import ROIFilter, pick_regions, refit
from ..source.options import ActivityOptions, SensorRoute
from ..source.stream import mix_coeffs
from .estimate import Measure, measure_pairs
from .plan import Plan
from .prepare import Prepared

_MANY_SOURCE_PAIRS = 10**6


def choose_route(
    inst: ActivityLike, methods: list[Method], options: ActivityOptions
) -> SensorRoute | None:
    """Return the route that the options ask for, and refuse what cannot take it."""
    route = options.sensor_route
    if route == "dics_per_frequency":
        if not isinstance(inst, mne.BaseEpochs | mne.io.BaseRaw):
            return None  # the activity's own checks say that these data take no inverse
        if models := [method.name for method in methods if method.family == "var"]:
            raise ValueError(
                f"{listing(models)} cannot use one DICS filter per frequency: its "
                "model needs the same signals at all frequencies. Use inverse='lcmv', "
                "or one filter with dics_band=."
            )
        if slopes := [method.name for method in methods if method.sums_band]:
            raise ValueError(
                f"{listing(slopes)} compares neighbouring frequencies, so they must "
                "share a filter. Use inverse='lcmv', or pass dics_band=."
            )
        if options.aggregate != "pca":
            raise ValueError(
                "One DICS filter per frequency needs aggregate='pca'. Pass dics_band= "
                "for any other."
            )
        say("Fitting one DICS filter, with its own components, per frequency.")
    if route == "mean_over_sources":
        if joint := [method.name for method in methods if method.joint]:
            raise ValueError(
                f"{listing(joint)} needs one signal per region, which "
                "aggregate='after' does not give. Use 'pca'."
            )
        if polar := [method.name for method in methods if method.polar]:
            raise ValueError(
                f"The sign of {listing(polar)} depends on each source's polarity, so "
                "aggregate='after' has no meaning for it. Use 'pca'."
            )
    return route


def pair_measure(prepared: Prepared, methods: list[Method]) -> Measure:
    """Return what turns the prepared signals' coefficients into the pairs' values."""
    pairs = {method.name: prepared.edges.pairs(method) for method in methods}
    if prepared.route is None:
        return lambda plan, coeffs: measure_pairs(plan, coeffs, pairs[plan.method.name])
    assert prepared.activity.filter is not None
    filter_ = pick_regions(prepared.activity.filter, prepared.edges.regions)
    routes = {
        "dics_per_frequency": _dics_per_frequency,
        "mean_over_sources": _mean_over_sources,
    }
    measure = routes[prepared.route]
    return lambda plan, coeffs: measure(filter_, plan, coeffs, pairs[plan.method.name])


def _cross_spectrum(coeffs: np.ndarray) -> np.ndarray:
    """Return the sensors' cross-spectrum from their coefficients at one frequency."""
    observations = coeffs.reshape(len(coeffs), -1)
    return observations @ observations.conj().T / observations.shape[1]


def dics_filter(filter_: ROIFilter, coeffs: np.ndarray) -> tuple[ROIFilter, np.ndarray]:
    """Fit a filter to the sensors' coefficients at one frequency; give its weights too.

    In the weights, first components take the polarity of the broadband ones, so that
    the sign of a phase lag means the same at every frequency.
    """
    cov = _cross_spectrum(coeffs).real
    fitted = refit(filter_, cov)
    assert fitted.matrix is not None and filter_.matrix is not None
    weights = fitted.matrix.copy()
    agreement = np.einsum("rc,rc->r", weights[:, 0] @ cov, filter_.matrix[:, 0])
    weights[agreement < 0, 0] *= -1
    return fitted, weights


def _dics_per_frequency(
    filter_: ROIFilter, plan: Plan, coeffs: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """Measure with a DICS filter and components fitted anew at each frequency."""
    assert filter_.rank is not None
    n_observations = 2 * coeffs[0, 0].size  # real and imaginary parts
    if n_observations < filter_.rank:
        warn(
            "There are too few epochs for a cross-spectrum of full rank at each "
            "frequency, so the DICS filters are unreliable. Use more data, "
            "mode='multitaper', or inverse='lcmv'."
        )
    values = []
    for k in progress(range(len(coeffs)), "DICS filters"):
        _, weights = dics_filter(filter_, coeffs[k])
        if not plan.all_components:
            weights = weights[:, :1]
        of_regions = mix_coeffs(weights, coeffs[k : k + 1])
        values.append(measure_pairs(plan, of_regions, pairs))
    return np.concatenate(values, axis=-1)


def _mean_over_sources(
    filter_: ROIFilter, plan: Plan, coeffs: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """Measure between all sources of two regions, and average."""
    inverse = filter_.inverse
    members = filter_.regions.members
    if inverse is None:  # the coefficients are those of source estimates
        n_sources = filter_.sources.count
        coeffs = coeffs.reshape(len(coeffs), n_sources, -1, *coeffs.shape[3:])
    else:
        coeffs = mix_coeffs(inverse.whitener[:, None], coeffs)
        if plan.method.name in ("mim", "mic"):
            return _from_cross_spectra(plan, coeffs, inverse.kernel, members, pairs)
    if not pairs.size:
        return measure_pairs(plan, coeffs, pairs)
    sizes = np.array([len(sources) for sources in members])
    n_source_pairs = int(sizes[pairs[0]] @ sizes[pairs[1]])
    if n_source_pairs > _MANY_SOURCE_PAIRS:
        warn(
            f"aggregate='after' computes {plan.method.name} for {n_source_pairs} pairs "
            "of sources, which can take hours. Choose some pairs with indices=, or use "
            "'mim' or 'mic' on sensor data."
        )

    def mean_of_pair(pair: np.ndarray) -> np.ndarray:
        seeds, targets = (members[region] for region in pair)
        sources = np.concatenate([seeds, targets])
        if inverse is None:
            of_sources = coeffs[:, sources]
        else:
            of_sources = mix_coeffs(inverse.kernel[sources], coeffs)
        source_pairs = np.indices((len(seeds), len(targets))).reshape(2, -1)
        source_pairs[1] += len(seeds)
        return measure_pairs(plan, of_sources, source_pairs).mean(axis=1)

    return np.stack(thread_map(mean_of_pair, pairs.T, "Region pairs"), axis=1)


def _from_cross_spectra(
    plan: Plan,
    coeffs: np.ndarray,
    kernel: np.ndarray,
    members: list[np.ndarray],
    pairs: np.ndarray,
) -> np.ndarray:
    """Average MIM or MIC over sources, without forming the sources' coefficients."""
    means = []
    for at_frequency in progress(coeffs, "Frequencies"):
        csd = _cross_spectrum(at_frequency)
        if plan.method.name == "mim":
            means.append(mim_over_sources(csd, kernel, members)[tuple(pairs)])
        else:
            means.append(mic_over_sources(csd, kernel, members, pairs))
    return np.stack(means, axis=-1)[None]
