"""What the search for harmonics shares between regions: band, limits and surrogates."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._utils.checks import (
    RandomState,
    check_count,
    check_option,
    check_positive,
    make_rng,
)
from .._utils.messages import Note, listing, say, warn
from ..measures.frequencies import Band
from ..stats.corrections import check_alpha
from .spectrum import decibels, filter_edge, leakage_matrix
from .windows import Windows

Components = Literal["band", "first"]
LineFreq = Literal["auto"] | float | None

MOST_HARMONICS = 10  # unless more are asked for
_N_BLOCKS = 24  # of windows, each with its own random angle in a surrogate
_N_SAMPLED_REGIONS = 5  # whose mean spectrum is searched for a low-pass
_LINE_WIDTH = 3  # bins on each side that line noise or its notch spoils
LOWEST_BIN = 4  # two cycles per window; below, harmonics share one main lobe


@dataclass(frozen=True)
class Search:
    """The arguments that `harmonic_test` and `fit_waveform` have in common."""

    fmin: float
    fmax: float
    alpha: float
    n_surrogates: int
    line_freq: LineFreq
    components: Components
    n_harmonics: int | None = None

    def __post_init__(self) -> None:
        if check_positive("fmin", self.fmin) >= check_positive("fmax", self.fmax):
            raise ValueError(
                f"fmin={self.fmin:g} Hz must lie below fmax={self.fmax:g} Hz. Give the "
                "band in which to look for the rhythm, such as 7 to 14 Hz."
            )
        check_option("components", self.components, ("band", "first"))
        check_alpha(self.alpha)
        check_count("n_surrogates", self.n_surrogates, 20)
        if self.line_freq not in ("auto", None):
            check_positive("line_freq, unless 'auto' or None,", self.line_freq)
        if self.n_harmonics is not None:
            check_count("n_harmonics, with the fundamental,", self.n_harmonics, 2)

    @property
    def band(self) -> Band | None:
        """The band for which each region's components are mixed, if they are."""
        return Band(self.fmin, self.fmax) if self.components == "band" else None

    @property
    def default_segment(self) -> float:
        """The length in seconds of a window that holds at least three cycles."""
        return max(1.0, 3 / self.fmin)


@dataclass(frozen=True)
class Survey:
    """A search laid over the bins of some windows, half of 1 / window apart."""

    search: Search
    windows: Windows
    low: int  # the band's first and last bin
    high: int
    n_bins: int  # from 0 Hz up to the highest frequency that can be used
    ceiling: str  # what ends them
    lines: np.ndarray  # (n_rois, n_bins): the frequency of the line noise there, or 0
    leakage: np.ndarray
    shifts: np.ndarray
    # (1 + n_shifts, n_windows): a random angle for each of some blocks of a surrogate.
    # This changes nothing for a rhythm whose phase drifts, and uncouples one that is
    # so regular that a shift does not.
    block_phases: np.ndarray

    @classmethod
    def plan(
        cls, search: Search, windows: Windows, random_state: RandomState
    ) -> "Survey":
        """Check the band against the data, and draw the surrogates."""
        step = 0.5 / windows.length
        rng = make_rng(random_state)
        low = round(search.fmin / step)
        high = round(search.fmax / step)
        if high < LOWEST_BIN:
            raise ValueError(
                f"Windows of {windows.length:.3g} s cannot tell a rhythm below "
                f"{LOWEST_BIN * step:.3g} Hz from its harmonics. Raise fmax, or use "
                "continuous data and a longer segment=."
            )
        if low < LOWEST_BIN:
            low = LOWEST_BIN
            say(f"Searched from {low * step:.3g} Hz, two cycles per window.")
        shifts = windows.shifts(search.n_surrogates, rng)
        top, ceiling = _ceiling(windows, high)
        order = search.n_harmonics or 2
        if order * low * step > top:
            fewer = " Lower n_harmonics." if order > 2 else ""
            raise ValueError(
                f"Harmonic {order} of a rhythm of {search.fmin:g} Hz or more lies past "
                f"{ceiling}.{fewer} Use data with a higher sampling rate and low-pass."
            )
        enough = max(200.0, (max(order, MOST_HARMONICS) + 1) * search.fmax)
        n_bins = int(min(top, enough) / step + 1e-6) + 1
        angles = rng.uniform(0, 2 * np.pi, (1 + len(shifts), _N_BLOCKS))
        angles[0] = 0
        block = np.arange(windows.count) * _N_BLOCKS // windows.count
        return cls(
            search,
            windows,
            low,
            min(high, n_bins - 5),
            n_bins,
            ceiling,
            _lines(windows, search.line_freq, np.arange(n_bins) * step),
            leakage_matrix(n_bins),
            shifts,
            np.exp(1j * angles)[:, block],
        )

    @property
    def step(self) -> float:
        """The distance of the bins in Hz."""
        return 0.5 / self.windows.length

    def spectra(self, region: int) -> np.ndarray:
        """Return a region's coefficients, shape (n_bins, n_windows)."""
        return self.windows.spectra(region, self.n_bins, 2 * self.windows.n_times)

    def obstacle(self, region: int, base: float) -> tuple[int, str] | None:
        """Return the first harmonic of a base in bins that is hidden, and why."""
        for order in range(2, (self.search.n_harmonics or MOST_HARMONICS) + 1):
            if (place := round(order * base)) >= self.n_bins:
                return order, f"lies past {self.ceiling}"
            if line := self.lines[region, place]:
                return order, f"falls on line noise at {line:g} Hz"
        return None

    def warn_of(self, obstacles: Iterable[tuple[int, str] | None]) -> None:
        """Tell which regions lost harmonics, given each region's obstacle."""
        regions = defaultdict(list)
        for name, obstacle in zip(self.windows.activity.names, obstacles):
            if obstacle is not None:
                regions[obstacle[1]].append(f"{name} (harmonic {obstacle[0]})")
        for cause, names in regions.items():
            fix = (
                "If that is no line noise, pass line_freq=None."
                if "line noise" in cause
                else "Use data with a higher sampling rate and low-pass to see them."
            )
            warn(
                f"A harmonic {cause}, so it and all higher ones are left out, in "
                f"{listing(names, 6)}. {fix}"
            )

    def settings(self, notes: list[Note]) -> dict[str, Any]:
        """Return what a result records of the search."""
        used = vars(self.search) | {"n_surrogates": len(self.shifts)}
        return self.windows.settings(notes) | used


def _ceiling(windows: Windows, start: int) -> tuple[float, str]:
    """Return the highest frequency that can be used, and its cause."""
    nyquist = windows.sfreq / 2
    step = 0.5 / windows.length
    limits = {
        nyquist - 2 * step: f"the Nyquist frequency, {nyquist:g} Hz, or too near it"
    }
    if lowpass := windows.recorded("lowpass"):
        limits[lowpass] = f"the recording's low-pass at {lowpass:g} Hz"
    if not lowpass or lowpass >= nyquist:
        # Files and arrays often do not say that they were filtered.
        present = np.flatnonzero(windows.signals.present()[:, 0])
        levels = []
        for region in present[:: math.ceil(len(present) / _N_SAMPLED_REGIONS)]:
            coeffs = windows.spectra(region, windows.n_times, 2 * windows.n_times)
            levels.append(decibels(np.mean(np.abs(coeffs) ** 2, axis=1)))
        if (edge := filter_edge(np.mean(levels, axis=0), start)) is not None:
            limits[edge * step] = f"what seems a low-pass near {edge * step:.0f} Hz"
    return min(limits.items())


def _lines(windows: Windows, line_freq: LineFreq, freqs: np.ndarray) -> np.ndarray:
    """Mark the bins that hold line noise, or the notch that took it out."""
    lines = np.zeros((len(windows.activity.names), len(freqs)))
    if line_freq == "auto":
        found = windows.lines()
        mains = windows.recorded("line_freq")
    else:
        found = [[] for _ in lines]
        mains = line_freq
    known = np.arange(mains, freqs[-1] + mains, mains) if mains else np.empty(0)
    for row, own in zip(lines, found):
        for freq in (*own, *known):
            row[np.abs(freqs - freq) <= (_LINE_WIDTH + 1e-3) * freqs[1]] = freq
    return lines
