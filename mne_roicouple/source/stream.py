"""Epochs of a long recording that exist only a block at a time.

The functions here take an array or a `Stream`, so most code need not tell them apart.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeAlias, TypeVar

import numpy as np

from .._utils.checks import check_memory
from .._utils.threads import blocks, thread_results
from .._utils.wording import option
from ..measures.spectra import fourier_coeffs
from ..quality.spans import spread

T = TypeVar("T")
Index: TypeAlias = slice | np.ndarray

BLOCK = 2**20  # values per block of epochs
GLANCE = 64  # samples that show most signals not to be flat, without reading them all
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Stream:
    """Epochs that are read anew, and filtered, each time that they are needed.

    It refers to the caller's recording, so it must not outlive the public call.
    """

    # Takes the numbers of epochs, and returns (n_epochs, n_channels, n_times)
    read: Callable[[np.ndarray], np.ndarray]
    epochs: np.ndarray
    n_channels: int
    samples: range
    # (..., n_channels), which turn the channels into signals; None keeps the channels
    weights: np.ndarray | None = None
    # The channels' covariance within each whole epoch, by the epochs' numbers
    epoch_covs: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.epochs)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the data have once they are loaded."""
        if self.weights is None:
            return len(self), self.n_channels, len(self.samples)
        return len(self), *self.weights.shape[:-1], len(self.samples)

    def block(self, part: slice) -> np.ndarray:
        """Return some of the epochs."""
        data = self.read(self.epochs[part])[..., self.samples.start : self.samples.stop]
        if self.weights is None:
            return data
        signals = self.weights.reshape(-1, self.n_channels) @ data
        return signals.reshape(len(data), *self.shape[1:])


EpochData: TypeAlias = np.ndarray | Stream


def _each_block(
    function: Callable[[slice, np.ndarray], T], data: EpochData, text: str
) -> Iterator[T]:
    n_epochs, *signals, n_times = data.shape
    n_rows = int(np.prod(signals))
    if isinstance(data, Stream):
        n_rows = max(n_rows, data.n_channels)
    fetch = data.block if isinstance(data, Stream) else data.__getitem__
    parts = blocks(n_epochs, BLOCK // (n_rows * n_times))
    return thread_results(lambda part: function(part, fetch(part)), parts, text)


def map_blocks(
    function: Callable[[slice, np.ndarray], T], data: EpochData, text: str
) -> list[T]:
    """Call a function with the place and the data of each block, in threads."""
    return list(_each_block(function, data, text))


def sum_blocks(
    function: Callable[[slice, np.ndarray], np.ndarray], data: EpochData, text: str
) -> np.ndarray:
    """Add up the results of `map_blocks` in their order, holding only a few at once."""
    return reduce(np.add, _each_block(function, data, text))


def check_signals_fit(n_values: float, what: str) -> None:
    """Refuse signals of regions that would not fit in memory."""
    check_memory(
        8.0 * n_values,
        what,
        f"Use fewer regions ({option('atlas')}, {option('regions')}) or "
        f"{option('n_components')}, or resample or crop.",
    )


def allocate(shape: tuple[int, ...], what: str) -> np.ndarray:
    """Return room for loaded signals, or refuse if there is none."""
    check_signals_fit(float(np.prod(shape, dtype=float)), what)
    return np.empty(shape)


def load(data: EpochData) -> np.ndarray:
    """Return the data as an array; one that exists is not copied."""
    if not isinstance(data, Stream):
        return data
    loaded = allocate(data.shape, f"The signals of {len(data)} epochs")
    map_blocks(loaded.__setitem__, data, "Reading")
    return loaded


def select(
    data: EpochData,
    epochs: Index = _ALL,
    regions: Index = _ALL,
    components: slice = _ALL,
    samples: slice = _ALL,
) -> EpochData:
    """Return a part of the data. That of a stream is not read yet."""
    if not isinstance(data, Stream):
        return data[epochs][:, regions][:, :, components][..., samples]
    weights = data.weights
    if regions is not _ALL or components is not _ALL:
        weights = np.eye(data.n_channels) if weights is None else weights
        weights = weights[regions][:, components]
    if len(data.samples[samples]) < len(data.samples):
        data = replace(data, epoch_covs=None)
    return replace(
        data, epochs=data.epochs[epochs], weights=weights, samples=data.samples[samples]
    )


def mix(weights: np.ndarray, sensors: EpochData) -> EpochData:
    """Apply weights (..., n_channels) to epochs of channels."""
    if isinstance(sensors, Stream):
        if sensors.weights is not None:
            weights = weights @ sensors.weights
        return replace(sensors, weights=weights)
    n_epochs, n_channels, n_times = sensors.shape
    matrix = weights.reshape(-1, n_channels)
    signals = np.empty((n_epochs, len(matrix), n_times))
    map_blocks(
        lambda part, out: np.matmul(matrix, sensors[part], out=out),
        signals,
        "Filtering",
    )
    return signals.reshape(n_epochs, *weights.shape[:-1], n_times)


def as_regions(sensors: EpochData) -> EpochData:
    """Return epochs of channels as regions of one component each."""
    if isinstance(sensors, Stream):
        return mix(np.eye(sensors.shape[1])[:, None], sensors)
    return sensors[:, :, None]


def present(data: EpochData) -> np.ndarray:
    """Return which components are not zero, shape (n_regions, n_components)."""
    if isinstance(data, Stream):
        assert data.weights is not None
        return np.asarray(data.weights.any(axis=-1))
    found = np.asarray(data[0, ..., :GLANCE].any(axis=-1))
    found[~found] = data[:, ~found].any(axis=(0, 2))
    return found


def variances(data: EpochData) -> np.ndarray:
    """Return the variance of each signal within each epoch."""
    if isinstance(data, Stream) and data.epoch_covs is not None:
        assert data.weights is not None
        rows = data.weights.reshape(-1, data.n_channels)
        found = [np.vecdot(rows @ data.epoch_covs[k], rows) for k in data.epochs]
        return np.reshape(found, data.shape[:-1]).clip(0)

    def of_block(_: slice, part: np.ndarray) -> np.ndarray:
        n_times = part.shape[-1]
        means = np.vecdot(part, np.full(n_times, 1 / n_times))
        return np.vecdot(part, part) / n_times - means**2

    return np.concatenate(map_blocks(of_block, data, "Checking")).clip(0)


def sampled(data: EpochData, n_signals: int, n_epochs: int | None = None) -> np.ndarray:
    """Return what a detector needs that looks at only so many signals and epochs.

    Of an array that is all of it, since the detector makes the same choice by itself.
    """
    if not isinstance(data, Stream):
        return data
    assert data.weights is not None
    rows = data.weights[present(data)]
    some = replace(data, weights=rows[spread(len(rows), n_signals), None])
    return load(select(some, spread(len(data), n_epochs or len(data))))


def mix_coeffs(weights: np.ndarray, coeffs: np.ndarray) -> np.ndarray:
    """Apply real weights (n_nodes, n_components, n_sensors) to sensor coefficients."""
    n_freqs, n_sensors = coeffs.shape[:2]
    # Real and imaginary parts side by side make this a real product, at half the cost.
    parts = np.ascontiguousarray(coeffs).reshape(n_freqs, n_sensors, -1).view(float)
    filtered = (weights.reshape(-1, n_sensors) @ parts).view(complex)
    return filtered.reshape(n_freqs, *weights.shape[:2], *coeffs.shape[3:])


def transform(
    data: EpochData,
    tapers: np.ndarray,
    bins: np.ndarray,
    n_fft: int | None = None,
    detrend: str | None = None,
) -> np.ndarray:
    """Do as `fourier_coeffs` for (n_epochs, n_regions, n_components, n_times).

    The transform commutes with the spatial filter. So a stream's channels are
    transformed, and only the wanted bins are filtered.
    """
    if not isinstance(data, Stream):
        return fourier_coeffs(data, tapers, bins, n_fft, detrend)
    weights = data.weights
    assert weights is not None
    n_epochs, n_regions, n_components, _ = data.shape
    n_tapers = len(np.atleast_2d(tapers))
    coeffs = np.empty((len(bins), n_regions, n_components, n_epochs, n_tapers), complex)

    def of_signals(part: slice, signals: np.ndarray) -> None:
        coeffs[..., part, :] = fourier_coeffs(signals, tapers, bins, n_fft, detrend)

    def of_channels(part: slice, channels: np.ndarray) -> None:
        # As the components of one region, all channels go through one product.
        spectra = fourier_coeffs(channels[:, None], tapers, bins, n_fft, detrend)
        coeffs[..., part, :] = mix_coeffs(weights, spectra.swapaxes(1, 2))

    # Filtering all samples first pays only for a few regions.
    if 4 * n_regions * n_components < data.n_channels:
        map_blocks(of_signals, data, "Spectra")
    else:
        map_blocks(of_channels, replace(data, weights=None), "Spectra")
    return coeffs
