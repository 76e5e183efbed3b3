"""Where regions, names and edges lie in a circle of radius one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..results.view import View
from .lines import bezier, line_widths
from .ordering import Sector, members_of
from .style import INK, SMALL, shorten, spread, text_width

_OUTER = 1.06  # the outer radius of the regions' ring
_FAINT = "#858585"  # the names of regions without an edge
# Gaps, in widths of a region of an atlas with so many regions
_USUAL_N_ROIS = 68
_HEMISPHERE_GAP = 2.0
_SECTOR_GAP = 0.4
# In points
_MARGIN = 5
_LABEL_PAD = 3
_LEADER = 4
_MOST_NAMED_ANGLE = 5.5  # radians of a crowded circle that names may fill


@dataclass(frozen=True)
class Label:
    """A name that points away from the centre."""

    place: np.ndarray
    text: str
    degrees: float
    side: str  # the end of the text that lies at the place
    color: str


@dataclass(frozen=True)
class Ring:
    """All parts of a circle plot."""

    radius: float  # in points
    size: float  # of the letters, in points
    wedges: np.ndarray  # (n_regions, n_points, 2)
    colors: list[str]
    labels: list[Label]
    leaders: np.ndarray  # (n, 2, 2): from regions to names that had to move
    curves: np.ndarray  # (n_edges, n_points, 2), the strongest last
    values: np.ndarray
    widths: np.ndarray  # in points


class _Lettering(NamedTuple):
    """How large the circle and its names are, in points."""

    radius: float
    size: float
    crowded: bool  # only the regions that have an edge are named


def _on_circle(angles: np.ndarray, radius: float = 1.0) -> np.ndarray:
    """Return the points at angles that run counter-clockwise from the top."""
    return np.stack([-radius * np.sin(angles), radius * np.cos(angles)], axis=-1)


def _around(sectors: list[Sector]) -> list[Sector]:
    """Let each hemisphere run down its own side, so that the front is at the top."""
    left = [sector for sector in sectors if sector.hemi == "lh"]
    middle = [sector for sector in sectors if sector.hemi is None]
    right = [sector for sector in sectors if sector.hemi == "rh"]
    upwards = [replace(sector, members=sector.members[::-1]) for sector in right[::-1]]
    return left + middle + upwards


def _angles(sectors: list[Sector]) -> tuple[np.ndarray, float]:
    """Return the angle of each region's middle, and the angle that a region takes."""
    unit = len(members_of(sectors)) / _USUAL_N_ROIS
    middles = []
    filled = 0.0
    gap = 0.0
    for sector, following in zip(sectors, sectors[1:] + sectors[:1]):
        middles.append(filled + 0.5 + np.arange(len(sector.members)))
        if sector.hemi != following.hemi:
            gap = unit * _HEMISPHERE_GAP
        elif len(sectors) > 1:
            gap = unit * _SECTOR_GAP
        filled += len(sector.members) + gap
    width = 2 * np.pi / filled
    return (np.concatenate(middles) + gap / 2) * width, width  # the last gap is on top


def _end_angles(ends: np.ndarray, angles: np.ndarray, width: float) -> np.ndarray:
    """Fan out the ends (2, n_edges) that meet at a region, without crossings."""
    own = angles[ends].ravel()
    turn = (angles[ends[::-1]].ravel() - own) % (2 * np.pi)
    fanned = own.copy()
    for place in np.unique(ends):
        meeting = np.flatnonzero(ends.ravel() == place)
        offsets = (np.arange(len(meeting)) + 0.5) / len(meeting) - 0.5
        fanned[meeting[np.argsort(-turn[meeting])]] += 0.9 * width * offsets
    return fanned.reshape(ends.shape)


def _relative_length(texts: list[str]) -> float:
    """Return the width of the widest text, in font sizes."""
    return max(text_width(texts, 10) / 10, 1)


def _lettering(
    texts: list[str], angles: np.ndarray, linked: np.ndarray, room: float, least: float
) -> _Lettering:
    """Fit the circle and its names into a radius of ``room`` points."""
    length = _relative_length(texts)
    largest = min(SMALL + 1, 0.5 * room / length)
    # The largest letters at which neighbours do not touch
    nearest = np.diff(angles).min(initial=1)
    size = min(largest, (room - _MARGIN) / (1.02 / nearest + length))
    crowded = size < min(least, largest)
    margin = _MARGIN
    if crowded:
        length = _relative_length([texts[k] for k in linked])
        share = 0.45 if room > 200 else 0.35  # of the room, for the names
        size = max(least, min(share * room / length, SMALL - 0.5))
        margin += _LEADER
    radius = max(room - margin - size * length, 0.3 * room) / _OUTER
    return _Lettering(radius, size, crowded)


def _labels(
    texts: list[str], angles: np.ndarray, linked: np.ndarray, lettering: _Lettering
) -> tuple[list[Label], np.ndarray]:
    """Return the labels, and the leaders to those that had to move."""
    radius, size, crowded = lettering
    if crowded:
        reach = _OUTER + (_LABEL_PAD + _LEADER) / radius
        gap = 1.1 * size / (radius * _OUTER)
        shown = np.sort(linked[: int(_MOST_NAMED_ANGLE / gap)])
        steps = gap * (0.5 + np.arange(len(shown)))
        places = spread(angles[shown], gap).clip(steps, 2 * np.pi - steps[::-1])
        starts = _on_circle(angles[shown], _OUTER)
        leaders = np.stack([starts, _on_circle(places, reach - 1 / radius)], axis=1)
    else:
        reach = _OUTER + _LABEL_PAD / radius
        shown = np.arange(len(texts))
        places = angles
        leaders = np.empty((0, 2, 2))
    labels = []
    for region, angle in zip(shown, places):
        on_left = angle <= np.pi
        label = Label(
            place=_on_circle(angle, reach),
            text=texts[region],
            degrees=np.degrees(angle) + (-90 if on_left else 90),
            side="right" if on_left else "left",
            color=INK if region in linked or not linked.size else _FAINT,
        )
        labels.append(label)
    return labels, leaders


def _chords(ends: np.ndarray, angles: np.ndarray, width: float) -> np.ndarray:
    """Return curves between places, which pass the nearer the centre the longer."""
    start, end = _on_circle(_end_angles(ends, angles, width), 0.99)
    half_length = np.linalg.norm(end - start, axis=1, keepdims=True) / 2
    outwards = np.minimum((1 - half_length) ** 1.5, 0.7)
    return bezier(start, (start + end) / 2 * outwards, end)


def lay_out(
    view: View, sectors: list[Sector], edges: np.ndarray, side: float, least: float
) -> Ring:
    """Place edges, given the strongest first, in a square of ``side`` points.

    No name is set in letters of fewer than ``least`` points if that can be helped.
    """
    sectors = _around(sectors)
    angles, width = _angles(sectors)
    order = members_of(sectors)
    place = np.zeros(len(view.names), int)
    place[order] = np.arange(len(order))
    arcs = angles[:, None] + 0.46 * width * np.linspace(-1, 1, 2 + int(20 * width))
    texts = [shorten(view.names[k], 32) for k in order]
    linked = np.array(list(dict.fromkeys(place[edges.T].ravel())), int)
    lettering = _lettering(texts, angles, linked, side / 2, least)
    labels, leaders = _labels(texts, angles, linked, lettering)
    weakest_first = edges[:, ::-1]
    values = view.matrix[tuple(weakest_first)]
    widest = np.clip(lettering.radius / 50, 1.5, 3.0)
    return Ring(
        radius=lettering.radius,
        size=lettering.size,
        wedges=np.hstack([_on_circle(arcs), _on_circle(arcs[:, ::-1], _OUTER)]),
        colors=[sector.color for sector in sectors for _ in sector.members],
        labels=labels,
        leaders=leaders,
        curves=_chords(place[weakest_first], angles, width),
        values=values,
        widths=line_widths(view.strength(values), widest),
    )
