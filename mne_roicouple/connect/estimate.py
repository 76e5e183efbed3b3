"""Carry out plans: from signals to coefficients, and from these to values.

Coefficients have the shape (n_freqs, n_regions, n_components, n_observations,
n_tapers), and values the shape (n_directions, n_pairs, n_freqs).
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._utils.messages import progress
from ..measures.spectra import as_slice, mean_power, remove_trend
from ..measures.wavelets import INDEPENDENT_STEPS, wavelet_coeffs
from ..quality.lines import MOST_SIGNALS
from ..quality.spectrum import MOST_PIECES, check_spectrum
from ..source.signals import Signals
from ..source.stream import sampled, transform
from .plan import Plan

# Turns a plan's coefficients into values
Measure = Callable[[Plan, np.ndarray], np.ndarray]


class ComponentPairs(NamedTuple):
    """The pairs of components within each of some pairs of regions."""

    pairs: np.ndarray  # (2, n), with the components counted through all regions
    starts: np.ndarray  # the place of each region pair's first one
    counts: np.ndarray

    @classmethod
    def of(cls, region_pairs: np.ndarray, present: np.ndarray) -> "ComponentPairs":
        """List them for the components ``present``, shape (n_regions, n_components)."""
        present = present.copy()
        present[:, 0] |= ~present.any(axis=1)  # a flat region keeps one, and gives NaN
        seeds, targets = region_pairs
        both = present[seeds, :, None] & present[targets, None, :]
        which, *components = np.nonzero(both)
        pairs = region_pairs[:, which] * present.shape[1] + np.array(components)
        counts = both.sum(axis=(1, 2))
        return cls(pairs, np.cumsum(counts) - counts, counts)

    def mean(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Average an axis of component pairs within each pair of regions."""
        if values.shape[axis] == len(self.starts):
            return values
        sums = np.add.reduceat(values, self.starts, axis=axis)
        return sums / self.counts.reshape(-1, *[1] * (values.ndim - axis - 1))

    def part(self, block: slice) -> "ComponentPairs":
        """Return those of some consecutive pairs of regions."""
        starts = self.starts[block]
        counts = self.counts[block]
        pairs = self.pairs[:, starts[0] : starts[-1] + counts[-1]]
        return ComponentPairs(pairs, starts - starts[0], counts)


def diagnose(plan: Plan, signals: Signals) -> None:
    """Warn where line noise or drift will dominate a plan's frequencies."""
    signals = plan.inputs(signals)
    data = sampled(signals.lazy_data, MOST_SIGNALS, MOST_PIECES)
    if plan.fourier is None:
        reach = 2 * plan.freqs / plan.options.n_cycles  # two standard deviations
        check_spectrum(data, signals.sfreq, plan.freqs, reach, feels_drift=False)
        return
    resolution = signals.sfreq / len(signals.times)
    check_spectrum(
        data,
        signals.sfreq,
        plan.freqs,
        (1 + len(plan.fourier.tapers) / 2) * resolution,  # half the tapers' main lobe
        feels_drift=plan.options.detrend != "linear",
        is_model=plan.var is not None,
    )


def coefficients(plan: Plan, signals: Signals) -> Iterator[np.ndarray]:
    """Yield a plan's coefficients: all Fourier bins at once, or wavelet by wavelet."""
    signals = plan.inputs(signals)
    detrend = plan.options.detrend
    if (fourier := plan.fourier) is not None:
        yield transform(
            signals.lazy_data, fourier.tapers, fourier.bins, fourier.n_fft, detrend
        )
        return
    stretches = [remove_trend(stack, detrend) for stack in signals.stretches()]
    for freq in progress(plan.freqs, plan.method.label):
        yield wavelet_coeffs(stretches, signals.sfreq, freq, plan.options.n_cycles)


def measure_pairs(plan: Plan, coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Evaluate a plan's method on pairs of regions, given with the shape (2, n_pairs).

    A bivariate method on several components gives the mean over their pairs.
    """
    method = plan.method
    assert method.function is not None
    if not pairs.size:
        n_directions = 2 if method.symmetry == "general" else 1
        n_freqs = len(coeffs) if plan.var is None else len(plan.freqs)
        return np.empty((n_directions, 0, n_freqs))
    if coeffs.shape[2] > 1 and not method.multivariate:
        components = ComponentPairs.of(pairs, mean_power(coeffs).max(axis=0) > 0)
        as_regions = coeffs.reshape(len(coeffs), -1, 1, *coeffs.shape[3:])
        values = measure_pairs(plan, as_regions, components.pairs)
        return components.mean(values, axis=1)
    if method.debiased and plan.fourier is None:
        # Neighbouring wavelets overlap, and debiasing needs independent observations.
        coeffs = coeffs[:, :, :, ::INDEPENDENT_STEPS].copy()
    if plan.var is None:
        values = method.function(coeffs, pairs)
    else:
        values = method.function(coeffs, pairs, plan.var)
    return values if values.ndim == 3 else values[None]


def band_means(plan: Plan, values: np.ndarray) -> np.ndarray:
    """Average the last axis within the plan's bands, if it has any."""
    if plan.columns is None:
        return values
    if plan.method.sums_band:  # the step from a band's last bin leads out of it
        sums = [values[..., column[:-1]].sum(axis=-1) for column in plan.columns]
        return np.stack(sums, axis=-1)
    # A phase lag is undefined at 0 Hz and Nyquist, which a band may touch.
    defined = ~np.isnan(values).all(axis=tuple(range(values.ndim - 1)))
    means = []
    for column in plan.columns:
        if defined[column].any():
            column = column[defined[column]]
        means.append(values[..., as_slice(column)].mean(axis=-1))
    return np.stack(means, axis=-1)


def join_frequencies(plan: Plan, pieces: list[np.ndarray]) -> np.ndarray:
    """Turn the values of each array of `coefficients` into the result's columns."""
    values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)
    return band_means(plan, values)


def estimate(plans: list[Plan], signals: Signals, measure: Measure) -> list[np.ndarray]:
    """Return each plan's values, with one transform for all plans that can share it."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for k, plan in enumerate(plans):
        # Of orientations, `Signals.first` takes a mixture, which no slice of all gives.
        is_mixture = not signals.principal and not plan.all_components
        groups[plan.transform_key, is_mixture].append(k)
    pieces: list[list[np.ndarray]] = [[] for _ in plans]
    for group in groups.values():
        shared = _covering_plan([plans[k] for k in group])
        for coeffs in coefficients(shared, signals):
            for k in group:
                pieces[k].append(measure(plans[k], _share(plans[k], shared, coeffs)))
            del coeffs  # before the next ones are made
    return [join_frequencies(plan, each) for plan, each in zip(plans, pieces)]


def _covering_plan(plans: list[Plan]) -> Plan:
    """Return a plan whose coefficients hold those of all the given ones."""
    widest = max(plans, key=lambda plan: plan.all_components)
    if widest.fourier is None:
        return widest
    bins = np.concatenate([plan.fourier.bins for plan in plans if plan.fourier])
    return replace(widest, fourier=replace(widest.fourier, bins=np.unique(bins)))


def _share(plan: Plan, shared: Plan, coeffs: np.ndarray) -> np.ndarray:
    """Return a plan's components and bins among the coefficients of a shared plan."""
    if not plan.all_components:
        coeffs = coeffs[:, :, :1]
    if plan.fourier is None or shared.fourier is None:
        return coeffs
    return coeffs[as_slice(np.searchsorted(shared.fourier.bins, plan.fourier.bins))]
