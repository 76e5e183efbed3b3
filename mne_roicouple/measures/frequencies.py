"""Choose frequencies and bands on a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._utils.wording import option

Frequencies = float | Sequence[float] | np.ndarray  # one or more, in Hz
# Relative. A measured sampling rate misses its nominal value by up to 100 ppm.
TOLERANCE = 1e-4
_MOST_SLACK = 0.009  # Hz; less than the distance of the bins in epochs of 100 s


def _slack(edge: float) -> float:
    """Return by how many Hz a bin may lie outside a band's edge."""
    return min(TOLERANCE * edge, _MOST_SLACK)


@dataclass(frozen=True)
class Band:
    """A range of frequencies with inclusive edges; None leaves an edge open."""

    low: float | None = None
    high: float | None = None
    name: str | None = None

    def __str__(self) -> str:
        low = "0" if self.low is None else f"{self.low:g}"
        return f"from {low} Hz" if self.high is None else f"{low}-{self.high:g} Hz"

    def holds(self, freqs: np.ndarray) -> np.ndarray:
        """Return which frequencies lie in the band."""
        low = -np.inf if self.low is None else self.low - _slack(self.low)
        high = np.inf if self.high is None else self.high + _slack(self.high)
        return (freqs >= low) & (freqs <= high)


def as_frequencies(name: str, values: object) -> np.ndarray:
    """Return one or more frequencies as a 1-D array."""
    try:
        freqs = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        freqs = np.array([np.nan])
    if freqs.ndim != 1 or not freqs.size or not (freqs >= 0).all():
        raise ValueError(
            f"{name} must be one or more frequencies of at least 0 Hz, got {values!r}."
        )
    return freqs


def _edges(name: str, values: object, count: int) -> list[float | None]:
    """Return one edge of each band; without values, all ``count`` edges are open."""
    if values is None:
        return [None] * count
    return as_frequencies(name, values).tolist()


def make_bands(
    fmin: Frequencies | None,
    fmax: Frequencies | None,
    bands: Mapping[str, Frequencies] | None = None,
) -> list[Band]:
    """Turn the arguments ``fmin``, ``fmax`` and ``bands`` into bands."""
    if bands is not None:
        if fmin is not None or fmax is not None:
            raise ValueError("Pass either bands or fmin and fmax, not both.")
        if (
            not isinstance(bands, Mapping)
            or not bands
            or any(np.shape(edges) != (2,) for edges in bands.values())
        ):
            raise ValueError(
                f"bands must be a dict such as {{'alpha': (8, 13)}}, got {bands!r}."
            )
        fmin, fmax = np.array(list(bands.values()), dtype=object).T.tolist()
    count = np.asarray(fmax if fmin is None else fmin).size
    lows = _edges("fmin", fmin, count)
    highs = _edges("fmax", fmax, count)
    if len(lows) != len(highs):
        raise ValueError(
            f"fmin and fmax must be equally long, got {len(lows)} and {len(highs)} "
            "values. Give both edges of each band."
        )
    names = [None] * count if bands is None else list(map(str, bands))
    found = []
    for low, high, name in zip(lows, highs, names):
        if low is not None and high is not None and low > high:
            raise ValueError(
                f"{option('fmin', low)} Hz lies above {option('fmax', high)} Hz. Swap "
                "them."
            )
        found.append(Band(low, None if high == np.inf else high, name))
    return found


def check_nyquist(freq: float | None, sfreq: float) -> None:
    """Refuse a frequency that the sampling rate cannot hold."""
    if freq is not None and freq > sfreq / 2 * (1 + TOLERANCE):
        raise ValueError(
            f"{freq:g} Hz lies past the Nyquist frequency, {sfreq / 2:g} Hz. Choose "
            "lower frequencies, or keep a higher sampling rate."
        )


def band_bins(band: Band, grid: np.ndarray, top: float, sfreq: float) -> np.ndarray:
    """Return a band's bins; open edges stay above 0 Hz and below ``top``."""
    check_nyquist(band.low, sfreq)
    check_nyquist(band.high, sfreq)
    inside = band.holds(grid)
    if band.low is None:
        inside &= grid > 0
    if band.high is None:
        inside &= grid < top * (1 - TOLERANCE)
    if not inside.any():
        raise ValueError(
            f"The band {band} holds no frequency bin: the bins are {grid[1]:.4g} Hz "
            "apart. Widen the band, or use longer epochs."
        )
    return np.flatnonzero(inside)


def nearest_bins(freqs: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each frequency's nearest bin, and the largest move beyond rounding."""
    bins = np.floor(np.minimum(freqs / grid[1] + 0.5 + 1e-9, len(grid) - 1)).astype(int)
    moves = np.abs(grid[bins] - freqs)
    moves[moves <= TOLERANCE * freqs] = 0
    return bins, float(moves.max())
