"""Check and carry out an estimate of phase-amplitude coupling."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._utils.checks import check_memory
from .._utils.messages import say, warn
from .._utils.wording import either, label, option
from ..measures import modulation
from ..measures.bispectrum import bispectral_pac
from ..measures.frequencies import (
    Frequencies,
    as_frequencies,
    band_bins,
    check_nyquist,
    make_bands,
    nearest_bins,
)
from ..measures.pairs import tiles
from ..measures.spectra import as_slice, fourier_coeffs, hann, remove_trend
from ..quality.spectrum import check_spectrum
from ..source.signals import Signals
from .estimate import ComponentPairs
from .options import PacOptions
from .plan import check_epoch_count
from .prepare import Prepared

HANN_REACH = 1.5  # bins over which Hann's window spreads a sinusoid to each side
_LOWEST_CARRIER = 3  # times the slow frequency, to keep clear of its second harmonic
_TILE = 100  # signals per side of a block of pairs that is computed at once


@dataclass(frozen=True)
class PacPlan:
    """The frequencies of an estimate, in Hz and as bins of the epochs' spectrum."""

    options: PacOptions
    f_phase: np.ndarray
    f_amp: np.ndarray
    phase_bins: np.ndarray
    carrier_bins: np.ndarray
    bins: np.ndarray  # all that are needed, the side bands included


def pac_signals(prepared: Prepared, options: PacOptions) -> Signals:
    """Return the segments and components in use, orthogonalized if that is asked."""
    signals = prepared.signals.segments(prepared.duration)
    if options.components == "first":
        signals = signals.first()
    if not options.orthogonalize:
        return signals
    present = signals.present()
    centred = signals.data[:, present]
    centred = centred - centred.mean(axis=(0, 2), keepdims=True)
    gram = np.tensordot(centred, centred, ((0, 2), (0, 2)))
    data = np.zeros(signals.data.shape)
    data[:, present] = modulation.symmetric_orthogonalizer(gram) @ centred
    # All regions were orthogonalized, whichever pairs are asked for.
    return replace(signals, lazy_data=data[:, as_slice(prepared.edges.regions)])


def make_pac_plan(options: PacOptions, signals: Signals) -> PacPlan:
    """Validate the frequencies; in bands all must be possible, on a grid some."""
    sfreq = signals.sfreq
    n_times = len(signals.times)
    grid = np.arange(n_times // 2 + 1) * sfreq / n_times
    slow = _axis_bins("f_phase", options.f_phase, grid, sfreq, options.as_bands)
    carriers = _axis_bins("f_amp", options.f_amp, grid, sfreq, options.as_bands)
    upper = carriers + slow[:, None]
    lower = carriers - slow[:, None]
    margin = 0 if options.method.bispectral else modulation.MARGIN / grid[1]
    f_phase = label("f_phase")
    f_amp = label("f_amp")
    rules = {
        f"{f_amp} + {f_phase} must lie below the Nyquist frequency, {sfreq / 2:g} Hz. "
        "Lower them, or keep a higher rate.": 2 * (upper + margin) < n_times,
        f"{f_amp} must lie above {f_phase}: it is the fast rhythm, whose amplitude "
        "follows the slow one's phase.": lower > margin,
    }
    possible = np.logical_and(*rules.values())
    for rule, holds in rules.items():
        if holds.all():
            continue
        if options.as_bands or not possible.any():
            raise ValueError(rule)
        warn(f"{(~holds).sum()} pairs of frequencies are NaN: {rule}")
    if (possible & (carriers < _LOWEST_CARRIER * slow[:, None])).any():
        warn(
            f"Where {f_amp} is below {_LOWEST_CARRIER} times {f_phase}, its lower side "
            "band meets the slow rhythm or its harmonic, so waveform shape can look "
            "like coupling."
        )
    if options.method.bispectral:
        check_epoch_count(len(signals.data), 1, options.method.name)
    rows, columns = np.nonzero(possible)
    fast = np.unique([lower[possible], carriers[columns], upper[possible]])
    check_spectrum(
        signals.data, signals.sfreq, grid[fast], HANN_REACH * grid[1], feels_drift=False
    )
    bins = np.union1d(slow[rows], fast)
    return PacPlan(options, grid[slow], grid[carriers], slow, carriers, bins)


def _axis_bins(
    name: str, values: Frequencies, grid: np.ndarray, sfreq: float, as_band: bool
) -> np.ndarray:
    """Return the bins of the argument ``f_phase`` or ``f_amp``."""
    freqs = as_frequencies(name, values)
    check_nyquist(freqs.max(), sfreq)
    if as_band and len(freqs) > 2:
        for_grid = either(python=" For a grid, call comodulogram().", command_line="")
        raise ValueError(
            f"{name} must be a frequency or a (low, high) band, got {len(freqs)} "
            f"values.{for_grid}"
        )
    if as_band and len(freqs) == 2:
        (band,) = make_bands(freqs[0], freqs[1])
        bins = band_bins(band, grid, sfreq / 2, sfreq)
    else:
        bins, moved = nearest_bins(freqs, grid)
        if moved:
            say(
                f"Moved {label(name)} to the nearest bins, by up to {moved:.3g} Hz; "
                f"they are {grid[1]:.4g} Hz apart."
            )
    if 0 in bins:
        raise ValueError(
            f"{option(name, freqs.min())} Hz falls on the bin at 0 Hz, since the bins "
            f"are {grid[1]:.4g} Hz apart. Raise it, or use longer epochs."
        )
    return bins


def pac_coefficients(plan: PacPlan, signals: Signals) -> np.ndarray:
    """Return the bispectrum's coefficients, shaped as by `fourier_coeffs`."""
    window = hann(len(signals.times))
    return fourier_coeffs(signals.data, window, plan.bins, detrend="linear")


def bispectra(
    plan: PacPlan, coeffs: np.ndarray, seeds: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Return the coupling of components, shape (n_phase, n_amp, n_seeds, n_targets).

    Seeds and targets are counted through all regions.
    """
    return bispectral_pac(
        coeffs.reshape(len(coeffs), -1, coeffs.shape[3]),
        plan.phase_bins,
        plan.carrier_bins,
        seeds,
        targets,
        antisymmetrize=plan.options.kind == "asb",
        normalize=plan.options.normalize,
        bins=plan.bins,
    )


def detrended_stretches(signals: Signals) -> list[np.ndarray]:
    """Return the stacks to filter, each of shape (n_stretches, n_signals, n_times)."""
    return [
        remove_trend(stack.reshape(len(stack), -1, stack.shape[-1]), "linear")
        for stack in signals.stretches()
    ]


def estimate_pac(
    plan: PacPlan, signals: Signals, pairs: np.ndarray, coeffs: np.ndarray | None = None
) -> np.ndarray:
    """Return the coupling of ordered pairs, shape (n_pairs, n_phase, n_amp).

    ``coeffs`` are the signals' `pac_coefficients`, where the caller has them.
    """
    method = plan.options.method
    present = signals.present()
    shape = (len(plan.f_phase), len(plan.f_amp))
    check_memory(
        3 * 8.0 * pairs.shape[1] * present.shape[1] ** 2 * np.prod(shape),
        f"{pairs.shape[1]} pairs at {shape[0]} by {shape[1]} frequencies",
        "Use fewer regions or frequencies, or chosen pairs (indices=).",
    )
    if not method.bispectral:
        couple = partial(_modulation, plan, detrended_stretches(signals), signals.sfreq)
    elif coeffs is None:
        couple = partial(bispectra, plan, pac_coefficients(plan, signals))
    else:
        couple = partial(bispectra, plan, coeffs)
    components = ComponentPairs.of(pairs, present)
    numbers = np.arange(present.size)
    values = np.empty((components.pairs.shape[1], *shape))
    for tile in tiles(components.pairs, _TILE):
        block = couple(numbers[tile.seeds], numbers[tile.targets])
        values[tile.where] = block.transpose(2, 3, 0, 1)[tile.row, tile.column]
    values = components.mean(values)
    is_flat = present.sum(axis=1) == 0
    values[is_flat[pairs].any(axis=0)] = np.nan
    if not method.diagonal:
        values[pairs[0] == pairs[1]] = 0.0
    return values


def _modulation(
    plan: PacPlan,
    stretches: list[np.ndarray],
    sfreq: float,
    seeds: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """Return a modulation index, shaped as by `bispectra`."""
    index = plan.options.method.function
    assert index is not None
    return modulation.modulation_index(
        [stack[:, seeds] for stack in stretches],
        [stack[:, targets] for stack in stretches],
        sfreq,
        plan.f_phase,
        plan.f_amp,
        index,
    )
