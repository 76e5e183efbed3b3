"""Fit one autoregressive model per pair of regions, from the cross-spectrum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._utils.threads import blocks, thread_map
from .pairs import TILE_SIGNALS, Tile, tiles
from .spectra import CACHE_VALUES, mean_power, observations

Evaluate = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


@dataclass(frozen=True)
class VarSettings:
    """How to model coefficients that hold every bin from 0 Hz upwards.

    Stopping below the Nyquist frequency amounts to an ideal decimation to ``n_times``
    samples per epoch.
    """

    n_times: int  # samples per epoch at the model's rate; n_times // 2 + 1 bins
    n_lags: int
    freqs: np.ndarray  # where to evaluate the model, in cycles per sample

    def phases(self) -> np.ndarray:
        """Return exp(-2 pi i f k), shape (n_freqs, n_lags + 1)."""
        return np.exp(-2j * np.pi * np.outer(self.freqs, np.arange(self.n_lags + 1)))

    def lag_transforms(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the cosines and sines from bins to lags, (n_lags + 1, n_bins) each."""
        bins = np.arange(self.n_times // 2 + 1)
        # Each bin stands for its negative frequency too, except 0 Hz and Nyquist.
        weights = np.where((bins == 0) | (2 * bins == self.n_times), 1.0, 2.0)
        angles = 2 * np.pi * np.outer(np.arange(self.n_lags + 1), bins) / self.n_times
        return weights * np.cos(angles), weights * np.sin(angles)


def _autocovariance(a: np.ndarray, b: np.ndarray, settings: VarSettings) -> np.ndarray:
    """Return sums of a(t + k) b(t)' for k = -n_lags to n_lags, on the first axis."""
    cosines, sines = settings.lag_transforms()
    real = np.empty((len(a), a.shape[1], b.shape[1]))
    imag = np.empty_like(real)
    for block in blocks(len(a), CACHE_VALUES // 2 // b[0].size):
        left = a[block].view(float)
        np.matmul(left, b[block].view(float).mT, out=real[block])
        np.matmul(left, (1j * b[block]).view(float).mT, out=imag[block])
    even = np.tensordot(cosines, real, 1)
    odd = np.tensordot(sines, imag, 1)
    return np.concatenate([(even + odd)[:0:-1], even - odd])


def _own_autocovariance(pooled: np.ndarray, settings: VarSettings) -> np.ndarray:
    """Return each region's autocovariance, shape (n_lags + 1, k, k, n_regions)."""

    def compute(regions: slice) -> np.ndarray:
        part = pooled[:, regions]
        spectrum = np.vecdot(part[:, :, None], part[:, :, :, None])
        lags = np.fft.irfft(spectrum, settings.n_times, axis=0)[: settings.n_lags + 1]
        return settings.n_times * lags.transpose(0, 2, 3, 1)

    parts = thread_map(compute, blocks(pooled.shape[1], 16), "Autocovariances")
    return np.concatenate(parts, axis=-1)


def _batches(
    n_seed: np.ndarray, n_target: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, int, int]]:
    """Yield up to ``size`` pairs with equal numbers of components, and these numbers.

    Pairs with a region that holds no signal are left out.
    """
    for seed_count in np.unique(n_seed[n_seed > 0]):
        for target_count in np.unique(n_target[n_target > 0]):
            alike = np.flatnonzero((n_seed == seed_count) & (n_target == target_count))
            for start in range(0, len(alike), size):
                yield alike[start : start + size], int(seed_count), int(target_count)


def _joint_autocovariance(
    seed: np.ndarray, target: np.ndarray, between: np.ndarray
) -> np.ndarray:
    """Join the blocks of pairs into the shape (n_lags + 1, n, n, n_pairs).

    ``between`` holds the negative lags too, whose transposes are the lower block.
    """
    n_terms, n_seed, _, n_pairs = seed.shape
    n_signals = n_seed + target.shape[1]
    lag_zero = n_terms - 1
    joint = np.empty((n_terms, n_signals, n_signals, n_pairs))
    joint[:, :n_seed, :n_seed] = seed
    joint[:, n_seed:, n_seed:] = target
    joint[:, :n_seed, n_seed:] = between[lag_zero:]
    joint[:, n_seed:, :n_seed] = between[lag_zero::-1].transpose(0, 2, 1, 3)
    return joint


def map_models(
    coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings, evaluate: Evaluate
) -> np.ndarray:
    """Fit the models of all pairs, forward and time-reversed, and evaluate them.

    ``evaluate(model, noise, n_seed)`` gets the output of `whittle`, in which the
    seed's ``n_seed`` components come first, and returns the values from seed to target
    and back, shape (2, n_freqs, n_models). The result has the shape
    (2, n_pairs, n_freqs), with NaN for singular models.
    """
    from .var_loops import LANES, whittle

    pooled = observations(coeffs)
    n_bins, _, n_components, n_observations = pooled.shape
    present = mean_power(coeffs).any(axis=0)
    counts = present.sum(axis=1)
    slots = np.argsort(~present, axis=1, kind="stable")  # components in use come first
    own = _own_autocovariance(pooled, settings)
    values = np.full((2, pairs.shape[1], len(settings.freqs)), np.nan)

    def fit(tile: Tile) -> None:
        on_rows = pooled[:, tile.seeds].reshape(n_bins, -1, n_observations)
        on_columns = pooled[:, tile.targets].reshape(n_bins, -1, n_observations)
        cross = _autocovariance(on_rows, on_columns, settings)
        seeds, targets = pairs[:, tile.where]
        batches = _batches(counts[seeds], counts[targets], LANES)
        for chosen, n_seed, n_target in batches:
            lanes = np.resize(chosen, LANES)  # a short batch repeats its pairs
            seed_slots = slots[seeds[lanes], :n_seed].T
            target_slots = slots[targets[lanes], :n_target].T
            rows = n_components * tile.row[lanes] + seed_slots
            columns = n_components * tile.column[lanes] + target_slots
            autocov = _joint_autocovariance(
                own[:, seed_slots[:, None], seed_slots, seeds[lanes]],
                own[:, target_slots[:, None], target_slots, targets[lanes]],
                cross[:, rows[:, None], columns],
            )
            model, noise = whittle(autocov)
            with np.errstate(invalid="ignore", divide="ignore"):
                result = evaluate(model, noise, n_seed)
            values[:, tile.where[chosen]] = result.mT[:, : len(chosen)]

    cover = tiles(pairs, TILE_SIGNALS // n_components)
    thread_map(fit, cover, "Autoregressive models")
    values[:, ~np.isfinite(values).all(axis=(0, 2))] = np.nan
    return values
