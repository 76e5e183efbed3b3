"""The sensors' spectra, from which the tuned recipe takes the covariance of a band."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy.signal

from ..measures.frequencies import Band
from ..measures.spectra import density_scale
from .stream import EpochData, as_regions, transform

# The frequencies that a filter is fitted to: one or more ranges, with edges in Hz
Focus: TypeAlias = tuple[tuple[float, float], ...]

BROADBAND = (1.0, 45.0)  # Hz, above the drift and below the mains
_NARROWEST = 4.0  # Hz; fewer bins make a poor covariance, and the tapers reach as far
_TAPERED = 0.25  # the share of an epoch in the window's slopes


@dataclass(frozen=True)
class SensorSpectra:
    """The Fourier coefficients of all epochs that a filter was fitted to."""

    freqs: np.ndarray  # every bin above 0 Hz
    coeffs: np.ndarray  # (n_freqs, n_channels, n_epochs)

    @classmethod
    def of(cls, data: EpochData, sfreq: float) -> "SensorSpectra":
        """Transform epochs of the shape (n_epochs, n_channels, n_times)."""
        n_times = data.shape[-1]
        # A flat top wastes few samples. The window is symmetric, so that reversing an
        # epoch in time leaves the filter as it is, and the surrogate test exact.
        window = scipy.signal.windows.tukey(n_times, _TAPERED)
        window *= density_scale(window, sfreq)
        bins = np.arange(1, n_times // 2 + 1)
        coeffs = transform(as_regions(data), window, bins, detrend="linear")
        return cls(bins * sfreq / n_times, coeffs[:, :, 0, :, 0])

    def covariance(self, focus: Focus, whitener: np.ndarray) -> np.ndarray:
        """Return the channels' real cross-spectrum, with all octaves weighted alike.

        Otherwise the slowest frequencies of a wide range would decide it alone.
        """
        parts = [
            self._cross_spectrum(octave)
            for edges in focus
            for octave in _octaves(*self._widened(*edges))
        ]
        powers = np.array([np.vdot(whitener @ part, whitener) for part in parts])
        if not powers.all():
            raise ValueError(
                "The data hold no signal at some of the frequencies that the filter is "
                "to be fitted to. Check the data, or leave out the recipe."
            )
        return np.tensordot(powers.mean() / powers / len(parts), parts, axes=1)

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        """Return the edges of a range that is not too narrow and lies on the grid."""
        centre = (low + high) / 2
        reach = max(high - low, min(_NARROWEST, centre)) / 2
        edges = np.clip([centre - reach, centre + reach], *self.freqs[[0, -1]])
        return edges[0], edges[1]

    def _cross_spectrum(self, band: Band) -> np.ndarray:
        bins = np.flatnonzero(band.holds(self.freqs))
        if not bins.size:  # the band lies between two bins
            bins = np.abs(self.freqs - band.low).argmin(keepdims=True)
        # Real and imaginary parts count as samples: Re(x y*) = Re x Re y + Im x Im y.
        samples = np.concatenate(self.coeffs[bins], axis=1).view(float)
        return samples @ samples.T / (len(bins) * self.coeffs.shape[2])


def _octaves(low: float, high: float) -> list[Band]:
    """Cut a range into equal parts of about an octave."""
    count = max(1, round(np.log2(high / low)))
    edges = np.geomspace(low, high, count + 1)
    return [Band(edges[k], edges[k + 1]) for k in range(count)]
