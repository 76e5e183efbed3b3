"""Fit one autoregressive model per pair of regions, from the cross-spectrum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.threads import blocks, thread_map
from .pairs import Tile, tiles
from .spectra import mean_power, observations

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


def _autocovariance(a: np.ndarray, b: np.ndarray, settings: VarSettings) -> np.ndarray:
    """Return sums of a(t + k) b(t)' for k = -n_lags to n_lags, on the first axis."""
    bins = np.arange(len(a))
    weights = np.where((bins == 0) | (2 * bins == settings.n_times), 1.0, 2.0)
    angles = (
        2 * np.pi * np.outer(np.arange(settings.n_lags + 1), bins) / settings.n_times
    )
    real = np.empty((len(a), a.shape[1], b.shape[1]))
    imag = np.empty_like(real)
    for block in blocks(len(a), 2**16 // b[0].size):
        left = a[block].view(float)
        np.matmul(left, b[block].view(float).mT, out=real[block])
        np.matmul(left, (1j * b[block]).view(float).mT, out=imag[block])
    even = np.tensordot(weights * np.cos(angles), real, 1)
    odd = np.tensordot(weights * np.sin(angles), imag, 1)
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
    n_bins, _, k, n_observations = pooled.shape
    present = mean_power(coeffs).any(axis=0)
    counts = present.sum(axis=1)
    slots = np.argsort(~present, axis=1, kind="stable")  # components in use come first
    own = _own_autocovariance(pooled, settings)
    values = np.full((2, pairs.shape[1], len(settings.freqs)), np.nan)
    p = settings.n_lags

    def fit(tile: Tile) -> None:
        a = pooled[:, tile.seeds].reshape(n_bins, -1, n_observations)
        b = pooled[:, tile.targets].reshape(n_bins, -1, n_observations)
        cross = _autocovariance(a, b, settings)
        seeds, targets = pairs[:, tile.where]
        sizes = counts[seeds] * (k + 1) + counts[targets]
        for size in np.unique(sizes):
            m, n = divmod(int(size), k + 1)
            alike = np.flatnonzero(sizes == size) if m and n else np.array([], int)
            for start in range(0, len(alike), LANES):
                chosen = alike[start : start + LANES]
                lanes = np.resize(chosen, LANES)
                i, j = seeds[lanes], targets[lanes]
                u, v = slots[i, :m].T, slots[j, :n].T
                rows, columns = k * tile.row[lanes] + u, k * tile.column[lanes] + v
                between = cross[:, rows[:, None], columns]
                autocov = np.empty((p + 1, m + n, m + n, LANES))
                autocov[:, :m, :m] = own[:, u[:, None], u, i]
                autocov[:, m:, m:] = own[:, v[:, None], v, j]
                autocov[:, :m, m:] = between[p:]
                autocov[:, m:, :m] = between[p::-1].transpose(0, 2, 1, 3)
                model, noise = whittle(autocov)
                with np.errstate(invalid="ignore", divide="ignore"):
                    result = evaluate(model, noise, m)
                values[:, tile.where[chosen]] = result.mT[:, : len(chosen)]

    thread_map(fit, tiles(pairs, 54 // k), "Autoregressive models")
    values[:, ~np.isfinite(values).all(axis=(0, 2))] = np.nan
    return values
