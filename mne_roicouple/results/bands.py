"""Choose the frequencies that a picture shows, and name them truthfully."""

from typing import Any

import numpy as np

from .._utils.messages import listing
from ..measures.frequencies import Band, as_frequencies, make_bands

BandLike = str | float | tuple[float, float] | None


def hertz(freqs: Any) -> str:
    """Name one frequency, or the range of several."""
    low, high = (f"{round(edge, 2):g}" for edge in (np.min(freqs), np.max(freqs)))
    return f"{low} Hz" if low == high else f"{low}–{high} Hz"


def stored_bands(settings: dict[str, Any], freqs: np.ndarray) -> list[Band] | None:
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


def band_text(band: Band) -> str:
    """Name a band."""
    span = str(band) if None in (band.low, band.high) else hertz([band.low, band.high])
    return span if band.name is None else f"{band.name} ({span})"


def _columns(freqs: np.ndarray, stored: list[Band] | None, band: Any) -> np.ndarray:
    if isinstance(band, str):
        names = [b.name for b in stored or [] if b.name is not None]
        if band not in names:
            known = f"Its bands are {listing(names)}" if names else "It names none"
            raise ValueError(
                f"The result has no band {band!r}. {known}; or pass edges such as "
                "band=(8, 13)."
            )
        return np.array([names.index(band)])
    if np.ndim(band) == 0:
        freq = as_frequencies("band", band)
        distance = np.abs(freqs - freq)
        if stored is not None:
            near = np.array([b.holds(freq)[0] for b in stored])
        else:
            step = np.diff(np.sort(freqs)).max() if len(freqs) > 1 else 1.0
            near = distance <= 0.5001 * step
        return np.flatnonzero(
            near & (distance == distance.min(initial=1e9, where=near))
        )[:1]
    if np.shape(band) != (2,):
        raise ValueError(
            f"band must be a name, a frequency or (low, high) in Hz, got {band!r}."
        )
    wanted = make_bands(*band)[0]
    same = [(b.low, b.high) == (wanted.low, wanted.high) for b in stored or []]
    return (
        np.flatnonzero(same)[:1] if any(same) else np.flatnonzero(wanted.holds(freqs))
    )


def choose_band(
    freqs: np.ndarray | None,
    settings: dict[str, Any],
    band: BandLike = None,
    fmin: float | None = None,
    fmax: float | None = None,
) -> tuple[np.ndarray, str]:
    """Return the columns of a band, and words for what their mean is."""
    if fmin is not None or fmax is not None:
        if band is not None:
            raise ValueError("Pass either band or fmin and fmax, not both.")
        band = (fmin, fmax)  # type: ignore[assignment]
    if freqs is None:
        if band is not None:
            raise ValueError("This result has no frequency axis. Leave out the band.")
        if "f_phase" in settings:
            slow, fast = hertz(settings["f_phase"]), hertz(settings["f_amp"])
            return np.array([0]), f"phase {slow}, amplitude {fast}"
        edges = (settings.get("bands") or [[None]])[0]
        return np.array([0]), "" if None in edges else hertz(edges)
    stored = stored_bands(settings, freqs)
    columns = np.arange(len(freqs)) if band is None else _columns(freqs, stored, band)
    if not columns.size:
        held = listing(map(band_text, stored)) if stored else hertz(freqs)
        raise ValueError(
            f"The band {band!r} holds none of the result's frequencies: {held}. "
            "Choose another."
        )
    text = hertz(freqs[columns])
    if stored is not None:
        text = listing((band_text(stored[k]) for k in columns), 4)
    return columns, text if len(columns) == 1 else f"mean over {text}"
