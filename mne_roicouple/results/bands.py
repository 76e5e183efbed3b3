"""The usual bands, the choice of a result's frequencies, and words for them."""

from collections.abc import Sequence

import numpy as np

from .._utils.messages import listing
from ..measures.frequencies import Band, as_frequencies, make_bands
from .containers import StoredSettings

# A band's name, the nearest frequency, inclusive edges in Hz, or everything
BandLike = str | float | tuple[float | None, float | None] | None

CLASSIC_BANDS = (
    Band(1, 4, "delta"),
    Band(4, 8, "theta"),
    Band(8, 13, "alpha"),
    Band(13, 30, "beta"),
    Band(30, 45, "gamma"),
)
# For a short summary: drift lies below these bands, and the mains above them.
CORE_BANDS = CLASSIC_BANDS[1:4]

_HALF_A_STEP = 0.5001  # with room for rounding
_MOST_BANDS_NAMED = 4


def hertz(freqs: float | Sequence[float] | np.ndarray) -> str:
    """Name one frequency, or the range of several."""
    low = f"{round(np.min(freqs), 2):g}"
    high = f"{round(np.max(freqs), 2):g}"
    return f"{low} Hz" if low == high else f"{low}–{high} Hz"


def band_text(band: Band) -> str:
    """Name a band, such as "alpha (8–13 Hz)"."""
    if band.low is None or band.high is None:
        span = str(band)
    else:
        span = hertz([band.low, band.high])
    return span if band.name is None else f"{band.name} ({span})"


def stored_bands(settings: StoredSettings, freqs: np.ndarray) -> list[Band] | None:
    """Return the band behind each column of a result that is averaged in bands."""
    edges = settings.get("bands") or []
    if not settings.get("faverage") or len(edges) != len(freqs):
        return None
    names = settings.get("band_names") or [None] * len(edges)
    used = settings.get("band_freqs") or [[None]] * len(edges)
    return [
        Band(bins[0] if low is None else low, bins[-1] if high is None else high, name)
        for (low, high), name, bins in zip(edges, names, used)
    ]


def covered_bands(bands: Sequence[Band], freqs: np.ndarray) -> list[Band]:
    """Return the bands of which the frequencies span more than half."""
    covered = []
    for band in bands:
        assert band.low is not None and band.high is not None
        overlap = min(band.high, freqs.max()) - max(band.low, freqs.min())
        if overlap > (band.high - band.low) / 2:
            covered.append(band)
    return covered


def choose_band(
    freqs: np.ndarray | None,
    settings: StoredSettings,
    band: BandLike = None,
    fmin: float | None = None,
    fmax: float | None = None,
) -> tuple[np.ndarray, str]:
    """Return the columns of a band, and words for what their mean is."""
    if fmin is not None or fmax is not None:
        if band is not None:
            raise ValueError("Pass either band or fmin and fmax, not both.")
        band = (fmin, fmax)
    if freqs is None:
        if band is not None:
            raise ValueError("This result has no frequency axis. Leave out the band.")
        return np.array([0]), _text_without_axis(settings)
    stored = stored_bands(settings, freqs)
    columns = _columns(freqs, stored, band)
    if not columns.size:
        held = listing(map(band_text, stored)) if stored else hertz(freqs)
        raise ValueError(
            f"The band {band!r} holds none of the result's frequencies: {held}. "
            "Choose another."
        )
    if stored is None:
        text = hertz(freqs[columns])
    else:
        text = listing((band_text(stored[k]) for k in columns), _MOST_BANDS_NAMED)
    return columns, text if len(columns) == 1 else f"mean over {text}"


def _text_without_axis(settings: StoredSettings) -> str:
    """Name the frequencies of a result that has one value per pair."""
    if "f_phase" in settings:
        slow = hertz(settings["f_phase"])
        fast = hertz(settings["f_amp"])
        return f"phase {slow}, amplitude {fast}"
    bands = settings.get("bands")
    if not bands or None in bands[0]:
        return ""
    return hertz(bands[0])


def _columns(
    freqs: np.ndarray, stored: list[Band] | None, band: BandLike
) -> np.ndarray:
    if band is None:
        return np.arange(len(freqs))
    if isinstance(band, str):
        return _named_column(stored or [], band)
    given = np.asarray(band)
    if given.ndim == 0:
        return _nearest_column(freqs, stored, as_frequencies("band", band))
    if given.shape != (2,):
        raise ValueError(
            f"band must be a name, a frequency or (low, high) in Hz, got {band!r}."
        )
    wanted = make_bands(*given.tolist())[0]
    for column, held in enumerate(stored or []):
        if (held.low, held.high) == (wanted.low, wanted.high):
            return np.array([column])
    return np.flatnonzero(wanted.holds(freqs))


def _named_column(stored: list[Band], name: str) -> np.ndarray:
    names = [band.name for band in stored if band.name is not None]
    if name not in names:
        known = f"Its bands are {listing(names)}" if names else "It names none"
        raise ValueError(
            f"The result has no band {name!r}. {known}; or pass edges such as "
            "band=(8, 13)."
        )
    return np.array([names.index(name)])


def _nearest_column(
    freqs: np.ndarray, stored: list[Band] | None, freq: np.ndarray
) -> np.ndarray:
    """Return the nearest column whose bin or band holds a frequency, or none."""
    distances = np.abs(freqs - freq)
    if stored is not None:
        holding = np.flatnonzero([band.holds(freq)[0] for band in stored])
    else:
        step = np.diff(np.sort(freqs)).max() if len(freqs) > 1 else 1.0
        holding = np.flatnonzero(distances <= _HALF_A_STEP * step)
    nearest_first = np.argsort(distances[holding], kind="stable")
    return holding[nearest_first[:1]]
