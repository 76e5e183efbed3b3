"""Random signals, held as Fourier coefficients.

Zero-phase filters, delays and norms within a band are products and sums there, so a
recording takes one inverse transform. The signals are periodic and have no transients.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
import scipy.fft
import scipy.signal
from scipy.special import expit

from .._utils.checks import check_count, check_number, check_positive

BandEdges: TypeAlias = tuple[float, float]  # low and high, in Hz

_FEWEST_SAMPLES = 8  # per epoch


def signal_share(name: str, decibels: float) -> float:
    """Return the weight θ of a mixture whose ratio is 20 log10(θ / (1 - θ)) dB."""
    if not (isinstance(decibels, Real) and np.isinf(float(decibels))):
        check_number(name, decibels)
    return float(expit(float(decibels) * np.log(10) / 20))


@dataclass(frozen=True)
class Clock:
    """The sampling of a recording that is cut into adjoining epochs."""

    sfreq: float
    n_epochs: int
    n_times: int

    @classmethod
    def checked(cls, sfreq: float, n_epochs: int, duration: float) -> "Clock":
        """Validate the arguments of a simulator."""
        rate = check_positive("sfreq", sfreq)
        n_times = round(check_positive("duration", duration) * rate)
        if n_times < _FEWEST_SAMPLES:
            raise ValueError(
                f"Epochs of {duration} s have {n_times} samples at {rate:g} Hz, and at "
                f"least {_FEWEST_SAMPLES} are needed. duration is in seconds and sfreq "
                "in Hz."
            )
        return cls(rate, check_count("n_epochs", n_epochs), n_times)

    @property
    def n_samples(self) -> int:
        """The length of the whole recording."""
        return self.n_epochs * self.n_times

    @cached_property
    def freqs(self) -> np.ndarray:
        """The frequency of each coefficient."""
        return scipy.fft.rfftfreq(self.n_samples, 1 / self.sfreq)

    def band(self, name: str, edges: BandEdges) -> BandEdges:
        """Validate a band that a filter must pass."""
        if np.shape(edges) != (2,):
            raise ValueError(f"{name} must be (low, high) in Hz, got {edges!r}.")
        low, high = (check_positive(f"Each edge of {name}", edge) for edge in edges)
        if low >= high:
            raise ValueError(f"{name} must be (low, high) in Hz, got {edges!r}.")
        if high >= self.sfreq / 2:
            raise ValueError(
                f"{name} reaches {high:g} Hz, which is not below the Nyquist frequency "
                f"of {self.sfreq / 2:g} Hz. Lower it, or raise the sampling rate."
            )
        if high - low < 2 * self.freqs[1]:
            raise ValueError(
                f"{name} of {low:g} to {high:g} Hz is too narrow for a recording of "
                f"{self.n_samples / self.sfreq:g} s. Widen it, or use more epochs."
            )
        return low, high

    def response(
        self,
        edges: BandEdges | float,
        kind: Literal["bandpass", "highpass", "lowpass"] = "bandpass",
    ) -> np.ndarray:
        """Return the gain of a second-order Butterworth filter without phase shift."""
        sos = scipy.signal.butter(2, edges, kind, output="sos", fs=self.sfreq)
        return np.abs(scipy.signal.freqz_sos(sos, self.freqs, fs=self.sfreq)[1]) ** 2

    def white(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw Gaussian white noise without a mean, shape (count, n_freqs)."""
        coeffs = rng.standard_normal((count, 2 * len(self.freqs))).view(complex)
        coeffs[:, 0] = 0
        if self.n_samples % 2 == 0:  # the coefficient at Nyquist is real
            coeffs[:, -1] = np.sqrt(2) * coeffs[:, -1].real
        return coeffs

    def pink(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw Gaussian noise whose power falls as 1/f."""
        coeffs = self.white(count, rng)
        coeffs[:, 1:] *= self.freqs[1:] ** -0.5
        return coeffs

    def delayed(self, coeffs: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """Delay each row by its time in seconds, which may be part of a sample."""
        return coeffs * np.exp(-2j * np.pi * delays[:, None] * self.freqs)

    def to_time(self, coeffs: np.ndarray) -> np.ndarray:
        """Return the samples, shape (count, n_samples)."""
        return scipy.fft.irfft(coeffs, self.n_samples)

    def analytic(self, coeffs: np.ndarray) -> np.ndarray:
        """Return the analytic signals of rows that hold no power at 0 Hz or Nyquist."""
        return 2 * scipy.fft.ifft(coeffs, self.n_samples)

    def cut(self, samples: np.ndarray) -> np.ndarray:
        """Return a view of samples as (n_epochs, count, n_times)."""
        return samples.reshape(-1, self.n_epochs, self.n_times).transpose(1, 0, 2)


def total_norm(coeffs: np.ndarray, response: np.ndarray | None = None) -> float:
    """Return the Frobenius norm of signals after a filter, up to a constant."""
    parts = coeffs.view(float)
    power = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
    return float(np.sqrt(power.sum() if response is None else power @ response**2))


def unit_rows(coeffs: np.ndarray, response: np.ndarray | float = 1.0) -> np.ndarray:
    """Scale each signal to unit norm after a filter."""
    return coeffs / np.linalg.norm(coeffs * response, axis=-1, keepdims=True)


def mix(matrix: np.ndarray, coeffs: np.ndarray) -> np.ndarray:
    """Apply a real matrix to complex rows."""
    return (matrix @ np.ascontiguousarray(coeffs).view(float)).view(complex)
