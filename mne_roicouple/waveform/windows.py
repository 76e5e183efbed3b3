"""Cut each region's signal into overlapping windows, and shift them for surrogates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.checks import check_positive
from .._utils.messages import Note, say, warn
from ..measures.frequencies import Band
from ..measures.spectra import fourier_coeffs, hann, remove_trend
from ..quality.lines import sharp_peaks
from ..source.activity import ActivityLike, ROIActivity
from ..source.aggregate import fix_signs
from ..source.entry import as_activity
from ..source.provenance import describe
from ..source.signals import Signals, prepare_signals, warn_of_overlap

_MARGIN = 4  # windows by which a surrogate is shifted at least: two window lengths
_FEWEST_SHIFTS = 30
_ADVISED = 100  # windows
_LINE_PIECE = 4.0  # seconds
_FEWEST_SAMPLES = 16  # in a window


def segment_length(segment: float | None, window: float | None) -> float | None:
    """Return the windows' length in seconds, which has two names, if it was given."""
    if segment is not None and window is not None:
        raise ValueError("segment and window mean the same here. Pass only segment.")
    if window is not None:
        return check_positive("window", window)
    return None if segment is None else check_positive("segment", segment)


def _kernel(freqs: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    """Return Hann-windowed waves as columns, real and imaginary parts in turn."""
    times = np.arange(n_times) / sfreq
    waves = hann(n_times) * np.exp(-2j * np.pi * freqs[:, None] * times)
    # Taking the mean off the wave takes it off the data.
    return np.ascontiguousarray(remove_trend(waves, "constant").T).view(float)


def _usual_length(signals: Signals) -> int:
    """Return the length that the stretches of half of the data reach."""
    lengths = np.sort(signals.lengths())
    return int(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])


def _strongest_in(band: Band, signals: Signals, n_times: int) -> Signals:
    """Return the mixture of each region's components with most power in a band.

    A focal rhythm in a large region often lies in the second or third component.
    """
    if signals.data.shape[2] == 1:
        return signals.first()
    pieces = signals.segments(min(n_times, len(signals.times)) / signals.sfreq).data
    n = pieces.shape[-1]
    half_bin = signals.sfreq / n / 2
    wide = Band((band.low or 0) - half_bin, (band.high or np.inf) + half_bin)
    bins = np.flatnonzero(wide.holds(np.fft.rfftfreq(n, 1 / signals.sfreq)))
    coeffs = fourier_coeffs(pieces, hann(n), bins, None, "constant")[..., 0]
    scatter = np.einsum("frie,frje->rij", coeffs, coeffs.conj()).real
    axis = fix_signs(np.linalg.eigh(scatter)[1][..., -1])
    data = np.einsum("ri,erit->ert", axis, signals.data)[:, :, None]
    return replace(signals, lazy_data=data, principal=True)


@dataclass(frozen=True)
class Windows:
    """One signal per region, seen through Hann windows that overlap by half."""

    activity: ROIActivity
    signals: Signals
    stretches: list[np.ndarray]  # each (n_stretches, n_rois, n_times)
    n_times: int  # of one window
    remove_evoked: bool

    @classmethod
    def open(
        cls,
        inst: ActivityLike,
        options: Mapping[str, object],
        segment: float | None,
        *,
        default: float,
        band: Band | None,
        tmin: float | None,
        tmax: float | None,
        remove_evoked: bool,
    ) -> "Windows":
        """Prepare ``inst``; without a ``segment``, take the default or what fits.

        Each region gives its first component, or what is strongest in a ``band``.
        """
        seconds = default if segment is None else segment
        activity = as_activity(inst, options)
        signals = prepare_signals(
            activity, tmin=tmin, tmax=tmax, remove_evoked=remove_evoked
        )
        longest = max(signals.lengths())
        sfreq = signals.sfreq
        n_times = round(seconds * sfreq)
        usual = _usual_length(signals)
        if segment is None and n_times > usual:
            n_times = usual
            say(
                f"Used windows of {usual / sfreq:.3g} s instead of {seconds:.3g} s, "
                "since the epochs are no longer."
            )
        if n_times > longest:
            raise ValueError(
                f"segment={seconds:g} s is longer than the unbroken data, "
                f"{longest / sfreq:g} s. Shorten it, or make longer epochs."
            )
        if n_times < _FEWEST_SAMPLES:
            raise ValueError(
                f"A window of {n_times / sfreq:g} s has {n_times} samples, and at "
                f"least {_FEWEST_SAMPLES} are needed. Use a longer segment= or longer "
                "epochs."
            )
        signals = _strongest_in(band, signals, n_times) if band else signals.first()
        stretches = [s[:, :, 0] for s in signals.stretches()]
        return cls(activity, signals, stretches, n_times, remove_evoked)

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self.signals.sfreq

    @property
    def length(self) -> float:
        """The length of a window in seconds."""
        return self.n_times / self.sfreq

    @property
    def count(self) -> int:
        """The number of windows."""
        return sum(
            max(0, (n - self.n_times) // (self.n_times // 2) + 1)
            for n in self.signals.lengths()
        )

    def recorded(self, key: Literal["lowpass", "line_freq"]) -> float | None:
        """Return the recording's "lowpass" or "line_freq", where it is known."""
        return self.activity.settings.get("recording", {}).get(key) or None

    def cut(self, region: int, overlap: int = 2) -> np.ndarray:
        """Return a region's windows, of which ``overlap`` start within one length."""
        return np.concatenate(
            [
                sliding_window_view(stack[:, region], self.n_times, axis=1)[
                    :, :: self.n_times // overlap
                ].reshape(-1, self.n_times)
                for stack in self.stretches
                if stack.shape[-1] >= self.n_times
            ]
        )

    def spectra(self, region: int, n_bins: int, n_fft: int) -> np.ndarray:
        """Return a region's coefficients from 0 Hz up, shape (n_bins, n_windows)."""
        data = self.cut(region)[:, None, None]
        window = hann(self.n_times)
        coeffs = fourier_coeffs(data, window, np.arange(n_bins), n_fft, "constant")
        return coeffs.reshape(n_bins, -1)

    def at(self, region: int, freqs: np.ndarray) -> np.ndarray:
        """Return coefficients at any frequencies, an eighth of a window apart."""
        kernel = _kernel(freqs, self.n_times, self.sfreq)
        return (self.cut(region, 8) @ kernel).view(complex).T

    def lines(self) -> list[list[float]]:
        """Return for each region the multiples of 50 and 60 Hz that hold line noise."""
        # Long pieces tell the mains from a harmonic of alpha at the same frequency.
        wanted = round(_LINE_PIECE * self.sfreq)
        n_times = max(self.n_times, min(wanted, _usual_length(self.signals)))
        freqs, is_sharp = sharp_peaks(self.stretches, self.sfreq, n_times)
        return [freqs[row].tolist() for row in is_sharp]

    def shifts(self, n_surrogates: int, rng: np.random.Generator) -> np.ndarray:
        """Draw different circular shifts, none so small that windows still overlap."""
        count = self.count
        possible = np.arange(_MARGIN, count - _MARGIN + 1)
        if n_surrogates and len(possible) < _FEWEST_SHIFTS:
            needed = _FEWEST_SHIFTS + 2 * _MARGIN - 1
            raise ValueError(
                f"The data are too short for the surrogates: they hold {count} "
                f"half-overlapping windows of {self.length:.3g} s, and shifting them "
                f"needs {needed}, or {(needed + 1) * self.length / 2:.3g} s of "
                "unbroken data. Use more data, best several minutes."
            )
        if n_surrogates:
            times = self.signals.times
            warn_of_overlap(self.activity, tmin=times[0], tmax=times[-1])
        if count < _ADVISED:
            warn(
                f"Only {count} windows of {self.length:.3g} s: couplings are noisy and "
                "weak ones will be missed. Several minutes of data are usual."
            )
        if 0 < len(possible) < n_surrogates:
            say(f"Used {len(possible)} surrogates: the data allow no more shifts.")
        return rng.permutation(possible)[:n_surrogates]

    def settings(self, notes: list[Note]) -> dict[str, Any]:
        """Return what a result records of the activity and the windows."""
        return {
            **describe(self.activity, notes),
            "tmin": self.signals.times[0],
            "tmax": self.signals.times[-1],
            "remove_evoked": self.remove_evoked,
            "segment": self.length,
            "window": self.length,
            "n_windows": self.count,
        }
