"""Check and carry out an estimate of phase-amplitude coupling."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.checks import check_memory, check_option
from .._utils.messages import say, warn
from ..measures import modulation
from ..measures.bispectrum import bispectral_pac
from ..measures.frequencies import (
    as_frequencies,
    band_bins,
    check_nyquist,
    make_bands,
    nearest_bins,
)
from ..measures.pairs import tiles
from ..measures.spectra import fourier_coeffs, hann, remove_trend
from ..results.methods import METHODS, Method
from ..source.signals import Signals
from .diagnostics import check_epoch_count, check_signals
from .estimate import component_pairs

INDICES = {
    "canolty": modulation.canolty,
    "tort": modulation.tort,
    "ozkurt": modulation.ozkurt,
}


@dataclass(frozen=True)
class PacOptions:
    """The arguments of `pac_asb` and `comodulogram` that shape the estimate."""

    kind: str = "asb"
    normalize: bool | str = True
    components: str = "first"
    orthogonalize: bool = False

    def __post_init__(self) -> None:
        check_option("method", self.kind, ("asb", "bispectrum", *INDICES))
        check_option("normalize", self.normalize, (True, False, "roiconnect"))
        check_option("components", self.components, ("first", "all"))
        check_option("orthogonalize", self.orthogonalize, (True, False))

    @property
    def method(self) -> Method:
        """The measure's row in the table of methods."""
        return METHODS[f"pac_{self.kind}"]


@dataclass(frozen=True)
class PacPlan:
    """The frequencies of an estimate, as bins of the epochs' grid."""

    options: PacOptions
    slow: np.ndarray
    carriers: np.ndarray
    n_bins: int  # from 0 Hz up to the highest side band below Nyquist
    f_phase: np.ndarray
    f_amp: np.ndarray


def _axis(
    name: str, values: Any, grid: np.ndarray, sfreq: float, as_band: bool
) -> np.ndarray:
    freqs = as_frequencies(name, values)
    check_nyquist(freqs.max(), sfreq)
    if as_band and len(freqs) > 2:
        raise ValueError(
            f"{name} must be a frequency or a (low, high) band, got {len(freqs)} "
            "values. For a grid, call comodulogram()."
        )
    if as_band and len(freqs) == 2:
        bins = band_bins(make_bands(*freqs)[0], grid, sfreq / 2, sfreq)
    else:
        bins, moved = nearest_bins(freqs, grid)
        if moved:
            say(
                f"Moved {name} to the nearest bins, by up to {moved:.3g} Hz; they are "
                f"{grid[1]:.4g} Hz apart."
            )
    if not bins.all():
        raise ValueError(
            f"{name}={freqs.min():g} Hz falls on the bin at 0 Hz, since the bins are "
            f"{grid[1]:.4g} Hz apart. Raise it, or use longer epochs."
        )
    return bins


def make_pac_plan(
    options: PacOptions, signals: Signals, f_phase: Any, f_amp: Any, as_bands: bool
) -> PacPlan:
    """Validate the frequencies; in bands all must be possible, on a grid some."""
    sfreq, n_times = signals.sfreq, len(signals.times)
    grid = np.arange(n_times // 2 + 1) * sfreq / n_times
    slow = _axis("f_phase", f_phase, grid, sfreq, as_bands)
    carriers = _axis("f_amp", f_amp, grid, sfreq, as_bands)
    upper, lower = carriers + slow[:, None], carriers - slow[:, None]
    margin = modulation.MARGIN / grid[1] if options.kind in INDICES else 0
    rules = {
        f"f_amp + f_phase must lie below the Nyquist frequency, {sfreq / 2:g} Hz. "
        "Lower them, or keep a higher rate.": 2 * (upper + margin) < n_times,
        "f_amp must lie above f_phase: it is the fast rhythm, whose amplitude follows "
        "the slow one's phase.": lower > margin,
    }
    possible = np.logical_and(*rules.values())
    for rule, kept in rules.items():
        if not kept.all() and (as_bands or not possible.any()):
            raise ValueError(rule)
        if not kept.all():
            warn(f"{(~kept).sum()} pairs of frequencies are NaN: {rule}")
    if (possible & (carriers < 3 * slow[:, None])).any():
        warn(
            "Where f_amp is below 3 times f_phase, its lower side band meets the slow "
            "rhythm or its harmonic, so waveform shape can look like coupling."
        )
    if options.kind not in INDICES:
        check_epoch_count(len(signals.data), 1, options.method.name)
    used = np.unique(
        [upper[possible], lower[possible], (upper - slow[:, None])[possible]]
    )
    check_signals(signals, grid[used], 1.5 * grid[1], feels_drift=False)
    return PacPlan(
        options, slow, carriers, int(used.max()) + 1, grid[slow], grid[carriers]
    )


def pac_signals(options: PacOptions, signals: Signals) -> Signals:
    """Return the components in use, orthogonalized if that is asked for."""
    signals = signals if options.components == "all" else signals.first()
    if not options.orthogonalize:
        return signals
    present, data = signals.present(), np.zeros(signals.data.shape)
    rows = signals.data[:, present]
    rows = rows - rows.mean(axis=(0, 2), keepdims=True)
    gram = np.tensordot(rows, rows, ((0, 2), (0, 2)))
    data[:, present] = modulation.symmetric_orthogonalizer(gram) @ rows
    return replace(signals, data=data)


def pac_coefficients(
    plan: PacPlan, signals: Signals, bins: np.ndarray | None = None
) -> np.ndarray:
    """Return the bispectrum's coefficients, shape (n_bins, n_signals, n_epochs)."""
    window = hann(len(signals.times))
    bins = np.arange(plan.n_bins) if bins is None else bins
    coeffs = fourier_coeffs(signals.data, window, bins, detrend="linear")
    return coeffs.reshape(len(bins), -1, len(signals.data))


def estimate_pac(plan: PacPlan, signals: Signals, pairs: np.ndarray) -> np.ndarray:
    """Return the coupling of ordered pairs, shape (n_pairs, n_phase, n_amp)."""
    options, present = plan.options, signals.present()
    shape = (len(plan.slow), len(plan.carriers))
    check_memory(
        24.0 * pairs.shape[1] * present.shape[1] ** 2 * np.prod(shape),
        f"{pairs.shape[1]} pairs at {shape[0]} by {shape[1]} frequencies",
        "Use fewer regions or frequencies, or chosen pairs (indices=).",
    )
    singles, starts, counts = component_pairs(pairs, present)
    numbers = np.arange(present.size)
    if options.kind in INDICES:
        stacks = [
            remove_trend(s.reshape(len(s), present.size, -1), "linear")
            for s in signals.stretches()
        ]
    else:
        coeffs = pac_coefficients(plan, signals)
    values = np.empty((singles.shape[1], *shape))
    for tile in tiles(singles, 100):
        seeds, targets = numbers[tile.seeds], numbers[tile.targets]
        if options.kind in INDICES:
            block = modulation.modulation_index(
                [stack[:, seeds] for stack in stacks],
                [stack[:, targets] for stack in stacks],
                signals.sfreq,
                plan.f_phase,
                plan.f_amp,
                INDICES[options.kind],
            )
        else:
            block = bispectral_pac(
                coeffs,
                plan.slow,
                plan.carriers,
                seeds,
                targets,
                antisymmetrize=options.kind == "asb",
                normalize=options.normalize,
            )
        values[tile.where] = block.transpose(2, 3, 0, 1)[tile.row, tile.column]
    if len(values) > len(starts):
        values = np.add.reduceat(values, starts) / counts[:, None, None]
    values[~present[pairs].any(axis=2).all(axis=0)] = np.nan
    if not options.method.diagonal:
        values[pairs[0] == pairs[1]] = 0.0
    return values
