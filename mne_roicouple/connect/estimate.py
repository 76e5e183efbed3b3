"""Carry out plans: from signals to coefficients, and from these to values."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._utils.messages import progress
from ..measures.spectra import as_slice, fourier_coeffs, mean_power, remove_trend
from ..measures.wavelets import INDEPENDENT_STEPS, wavelet_coeffs
from ..source.signals import Signals
from .diagnostics import check_signals
from .plan import Plan

# Turns coefficients into values of the shape (n_directions, n_pairs, n_freqs)
Measure = Callable[[Plan, np.ndarray], np.ndarray]


def _signals_for(plan: Plan, signals: Signals) -> Signals:
    return signals if plan.all_components else signals.first()


def diagnose(plan: Plan, signals: Signals) -> None:
    """Warn where line noise or drift will dominate a plan's frequencies."""
    signals = _signals_for(plan, signals)
    if plan.tapers is None:
        reach = 2 * plan.freqs / plan.options.n_cycles
        check_signals(signals, plan.freqs, reach, feels_drift=False)
        return
    signals = signals.segments(plan.options.duration)
    check_signals(
        signals,
        plan.freqs,
        (1 + len(plan.tapers) / 2) * signals.sfreq / len(signals.times),
        feels_drift=plan.options.detrend != "linear",
        is_model=plan.var is not None,
    )


def coefficients(plan: Plan, signals: Signals) -> Iterator[np.ndarray]:
    """Yield a plan's coefficients: all Fourier bins at once, or wavelet by wavelet."""
    signals, options = _signals_for(plan, signals), plan.options
    if plan.tapers is not None and plan.bins is not None:
        data = signals.segments(options.duration).data
        yield fourier_coeffs(data, plan.tapers, plan.bins, plan.n_fft, options.detrend)
        return
    stretches = [remove_trend(s, options.detrend) for s in signals.stretches()]
    for freq in progress(plan.freqs, plan.method.label):
        yield wavelet_coeffs(stretches, signals.sfreq, freq, options.n_cycles)


def measure_pairs(plan: Plan, coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Evaluate a plan's method, shape (n_directions, n_pairs, n_freqs).

    A bivariate method on several components gives the mean over their pairs.
    """
    method, k = plan.method, coeffs.shape[2]
    assert method.function is not None
    extra = () if plan.var is None else (plan.var,)
    if not pairs.size:
        n_freqs = len(coeffs) if plan.var is None else len(plan.freqs)
        return np.empty((1 + (method.symmetry == "general"), 0, n_freqs))
    if method.multivariate or k == 1:
        if method.debiased and plan.tapers is None:
            coeffs = coeffs[:, :, :, ::INDEPENDENT_STEPS].copy()
        values = method.function(coeffs, pairs, *extra)
        return values if values.ndim == 3 else values[None]
    present = mean_power(coeffs).max(axis=0) > 0
    singles, starts, counts = component_pairs(pairs, present)
    flat = coeffs.reshape(len(coeffs), -1, 1, *coeffs.shape[3:])
    sums = np.add.reduceat(measure_pairs(plan, flat, singles), starts, axis=1)
    return sums / counts[:, None]


def component_pairs(
    pairs: np.ndarray, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the pairs of components of each pair of regions, for ``np.add.reduceat``.

    Returns the pairs, with components counted through all regions, and each region
    pair's first place and count.
    """
    present = present.copy()
    present[:, 0] |= ~present.any(axis=1)  # a flat region keeps one, which gives NaN
    both = present[pairs[0], :, None] & present[pairs[1], None, :]
    which, i, j = np.nonzero(both)
    counts = both.sum(axis=(1, 2))
    singles = pairs[:, which] * present.shape[1] + np.array([i, j])
    return singles, np.cumsum(counts) - counts, counts


def band_means(plan: Plan, values: np.ndarray) -> np.ndarray:
    """Average the last axis within the plan's bands, if it has any."""
    if plan.columns is None:
        return values
    # A phase lag is undefined at 0 Hz and Nyquist, which a band may touch.
    defined = ~np.isnan(values).all(axis=tuple(range(values.ndim - 1)))
    columns = [c[defined[c]] if defined[c].any() else c for c in plan.columns]
    return np.stack([values[..., as_slice(c)].mean(axis=-1) for c in columns], axis=-1)


def estimate(plans: list[Plan], signals: Signals, measure: Measure) -> list[np.ndarray]:
    """Return each plan's values, shape (n_directions, n_pairs, n_columns).

    Fourier plans share one transform.
    """
    groups: dict[tuple, list[int]] = {}
    for k, plan in enumerate(plans):
        # Orientations are turned before the first is taken, so they cannot be shared.
        width = (
            plan.all_components if plan.bins is None or not signals.principal else None
        )
        groups.setdefault((plan.n_fft, width), []).append(k)
    results: dict[int, list[np.ndarray]] = {k: [] for k in range(len(plans))}
    for group in groups.values():
        shared = _widest([plans[k] for k in group])
        for coeffs in coefficients(shared, signals):
            for k in group:
                part = coeffs if plans[k].all_components else coeffs[:, :, :1]
                if (bins := plans[k].bins) is not None and shared.bins is not None:
                    part = part[as_slice(np.searchsorted(shared.bins, bins))]
                results[k].append(measure(plans[k], part))
    joined = (r[0] if len(r) == 1 else np.concatenate(r, -1) for r in results.values())
    return [band_means(plan, values) for plan, values in zip(plans, joined)]


def _widest(plans: list[Plan]) -> Plan:
    """Return a plan whose coefficients hold those of all the others."""
    widest = max(plans, key=lambda plan: plan.all_components)
    bins = [plan.bins for plan in plans if plan.bins is not None]
    return replace(widest, bins=np.unique(np.concatenate(bins))) if bins else widest
