"""A band's Fourier coefficients, in coordinates that whiten their real part."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.signal

from .._utils.threads import blocks
from ..measures.spectra import fourier_coeffs
from ..source.signals import Signals

_MOST_GROUPS = 128  # beyond this count, neighbouring epochs are reversed together
_MOST_AXES = 128
_FEWEST_AXES = 6
_SAMPLES_PER_AXIS = 5  # independent samples that it takes to whiten one more axis
_WEAKEST_LAG = 0.05  # the smallest eigenvalue kept in `lags`, relative to the largest
_TAPERED = 0.25  # the share of an epoch under the slopes of Tukey's window
_N_WEIGHTINGS = 2  # the epochs' weights hardly change after so many rounds
_LEAST_SPREAD = 1e-4  # of the largest variance; an axis without lags is raised no more
_WEAKEST_EPOCH = 0.1  # of the median power; a weaker epoch is raised no further


@dataclass(frozen=True)
class BandData:
    """Principal components of unit power in the band, the strongest first."""

    coeffs: np.ndarray  # (n_freqs, n_axes, n_epochs)
    freqs: np.ndarray
    whitener: np.ndarray  # (n_axes, n_inputs) with orthogonal rows
    background: np.ndarray | None  # the real cross-spectrum beside the band
    max_delay: float
    n_samples: float  # independent real samples per bin
    robust: bool = False  # whether epochs are weighted, and lags judged by their spread

    @property
    def n_epochs(self) -> int:
        """The number of epochs."""
        return self.coeffs.shape[-1]

    @property
    def groups(self) -> list[slice]:
        """The epochs that are reversed or resampled together."""
        return blocks(self.n_epochs, math.ceil(self.n_epochs / _MOST_GROUPS))

    @cached_property
    def lags(self) -> np.ndarray:
        """The principal spectra that delays can produce, shape (n_lags, n_freqs)."""
        steps = self.freqs - self.freqs[:, None]
        values, vectors = np.linalg.eigh(np.sinc(2 * self.max_delay * steps))
        count = max(3, int((values > _WEAKEST_LAG * values[-1]).sum()))
        return vectors[:, ::-1][:, :count].T

    def part(self, kept: np.ndarray) -> "BandData":
        """Return the epochs that a boolean mask keeps, on the same axes."""
        return replace(
            self,
            coeffs=np.ascontiguousarray(self.coeffs[..., kept]),
            n_samples=self.n_samples * kept.mean(),
        )

    def lagged(self, filters: np.ndarray) -> np.ndarray:
        """Return each group's share of some signals' imaginary cross-spectrum.

        ``filters`` has the shape (n, n_axes), and the result (n_groups, n_lags, n, n).
        """
        return np.array(list(self.each_lagged(filters)))

    def each_lagged(self, filters: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the shares of `lagged` one by one, to spare the memory for all."""
        count = len(filters)
        signals = (filters @ self.coeffs).transpose(2, 0, 1)
        real = np.ascontiguousarray(signals.real)  # (n_epochs, n_freqs, n)
        imag = np.ascontiguousarray(signals.imag)
        weights = self.lags[:, None, :, None] / self.n_epochs
        for group in self.groups:
            weighted = (weights * imag[group]).reshape(len(weights), -1, count)
            half = weighted.mT @ real[group].reshape(-1, count)
            yield half - half.mT

    def total_lagged(self, filters: np.ndarray) -> np.ndarray:
        """Return the sum of `lagged` over the groups, shape (n_lags, n, n)."""
        signals = filters @ self.coeffs
        spectra = (signals @ signals.conj().mT).imag
        return np.tensordot(self.lags, spectra, 1) / self.n_epochs


def spread_whitener(rows: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that gives all axes' lags the same sum of squares.

    ``rows`` (..., n_axes) are the groups' shares. Unit power does not make these alike:
    a rhythm that comes in bursts, or a wave that changes its direction, gives its axes
    large lags of either sign, which hide a steady weak coupling on other axes. Time
    reversal changes only the sign of a share, and so leaves this matrix as it is.
    """
    flat = rows.reshape(-1, rows.shape[-1])
    values, vectors = np.linalg.eigh(flat.T @ flat)
    values = np.maximum(values / (values[-1] or 1), _LEAST_SPREAD)
    return (vectors / np.sqrt(values)) @ vectors.T


def _real_covariance(coeffs: np.ndarray) -> np.ndarray:
    """Return the real part of the cross-spectrum, averaged over bins and epochs."""
    parts = np.ascontiguousarray(coeffs).view(float)
    return np.asarray(sum(part @ part.T for part in parts)) / coeffs[:, 0].size


def _whitener(coeffs: np.ndarray, most: int) -> np.ndarray:
    """Return up to ``most`` principal axes as rows, scaled to give unit power."""
    values, vectors = np.linalg.eigh(_real_covariance(coeffs))
    kept = np.flatnonzero(values > 1e-12 * values[-1])[::-1][:most]
    return (vectors[:, kept] / np.sqrt(values[kept])).T


def _flank_bins(bins: np.ndarray, n_times: int) -> np.ndarray:
    """Return as many bins on each side of a band as it has, one bin away from it."""
    steps = 2 + np.arange(max(len(bins), 6))
    flanks = np.r_[bins[0] - steps[::-1], bins[-1] + steps]
    return flanks[(flanks >= max(2, bins[0] / 3)) & (2 * flanks < n_times)]


def _epoch_sizes(white: np.ndarray) -> np.ndarray:
    """Return each epoch's root mean square, from whitened coefficients."""
    power = np.mean(np.abs(white) ** 2, axis=(0, 1))
    return np.sqrt(np.maximum(power, _WEAKEST_EPOCH * np.median(power) or 1.0))


def band_data(
    signals: Signals,
    projection: np.ndarray,
    bins: np.ndarray,
    max_delay: float,
    robust: bool = False,
) -> BandData:
    """Transform the sensors, and whiten them after ``projection`` (rank, n_channels).

    ``robust`` gives all epochs the same whitened power, as Tyler's (1987) estimator of
    a covariance does, so that one with an artefact counts no more than any other.
    Every choice rests on real parts alone, which time reversal does not change.
    """
    n_times = len(signals.times)
    n_band = len(bins)
    # Hann's window would waste half of the data, and a band needs no fine resolution.
    taper = scipy.signal.windows.tukey(n_times + 2, _TAPERED)[1:-1]
    n_samples = 2 * len(signals.data) * np.mean(taper**2) ** 2 / np.mean(taper**4)
    wanted = np.r_[bins, _flank_bins(bins, n_times)]
    coeffs = fourier_coeffs(signals.data, taper, wanted, detrend="linear")
    coeffs = projection @ coeffs[:, :, 0, :, 0]
    most = min(_MOST_AXES, int(n_samples * n_band / _SAMPLES_PER_AXIS))
    whitener = _whitener(coeffs[:n_band], most)
    if len(whitener) < _FEWEST_AXES:
        raise ValueError(
            f"In this band the data have only {len(whitener)} independent components, "
            f"and a localization needs at least {_FEWEST_AXES}. Use more channels, "
            "more epochs or a wider band."
        )
    # Equalize the bins' power, or the lowest would dominate a wide band.
    power = np.mean(np.abs(whitener[: len(whitener) // 2] @ coeffs) ** 2, axis=-1)
    coeffs /= np.sqrt(np.maximum(np.median(power, axis=1), 1e-12))[:, None, None]
    whitener = _whitener(coeffs[:n_band], len(whitener))
    for _ in range(_N_WEIGHTINGS if robust else 0):
        coeffs /= _epoch_sizes(whitener @ coeffs[:n_band])
        whitener = _whitener(coeffs[:n_band], len(whitener))
    coeffs = whitener @ coeffs
    return BandData(
        coeffs[:n_band],
        bins * signals.sfreq / n_times,
        whitener,
        _real_covariance(coeffs[n_band:]) if len(wanted) > n_band else None,
        max_delay,
        n_samples,
        robust,
    )
