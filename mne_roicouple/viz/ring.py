"""Where regions, names and edges lie in a circle of radius one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..results.view import View
from .lines import bezier, line_widths
from .ordering import Group, members_of
from .style import INK, SMALL, shorten, spread, text_width

_OUTER = 1.06  # the outer radius of the regions' ring
_FAINT = "#858585"  # the names of regions without an edge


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


def _on_circle(angles: Any, radius: Any = 1.0) -> np.ndarray:
    """Return the points at angles that run counter-clockwise from the top."""
    return np.stack([-radius * np.sin(angles), radius * np.cos(angles)], axis=-1)


def _places(groups: list[Group]) -> tuple[list[Group], np.ndarray, float]:
    """Return the groups in their order around the circle, the angles, and a width.

    Each hemisphere runs down its own side, so that the front is at the top.
    """
    left, middle, right = (
        [group for group in groups if group.hemi == hemi] for hemi in ("lh", None, "rh")
    )
    groups = left + middle + [replace(g, members=g.members[::-1]) for g in right[::-1]]
    unit, slots, edge = sum(len(g.members) for g in groups) / 68, [], 0.0
    for group, following in zip(groups, groups[1:] + groups[:1]):
        slots.append(edge + 0.5 + np.arange(len(group.members)))
        gap = unit * (2.0 if group.hemi != following.hemi else 0.4 * (len(groups) > 1))
        edge += len(group.members) + gap
    width = 2 * np.pi / edge
    return groups, (np.concatenate(slots) + gap / 2) * width, width


def _end_angles(ends: np.ndarray, angles: np.ndarray, width: float) -> np.ndarray:
    """Fan out the ends (2, n_edges) that meet at a region, without crossings."""
    own, other = angles[ends].ravel(), angles[ends[::-1]].ravel()
    turn, fanned = (other - own) % (2 * np.pi), own.copy()
    for place in np.unique(ends):
        meeting = np.flatnonzero(ends.ravel() == place)
        offsets = (np.arange(len(meeting)) + 0.5) / len(meeting) - 0.5
        fanned[meeting[np.argsort(-turn[meeting])]] += 0.9 * width * offsets
    return fanned.reshape(ends.shape)


def _labels(
    texts: list[str], angles: np.ndarray, linked: np.ndarray, room: float, least: float
) -> tuple[float, float, list[Label], np.ndarray]:
    """Return radius, font size, labels and leaders that fit in ``room`` points."""
    shown, length = np.arange(len(texts)), max(text_width(texts, 10) / 10, 1)
    largest = min(SMALL + 1, 0.5 * room / length)
    # The largest letters at which neighbours do not touch
    size = min(largest, (room - 5) / (1.02 / np.diff(angles).min(initial=1) + length))
    crowded = size < min(least, largest)
    if crowded:  # name only the regions that have an edge
        length = max(text_width([texts[k] for k in linked], 10) / 10, 1)
        share = 0.45 if room > 200 else 0.35  # of the room, for the names
        size = max(least, min(share * room / length, SMALL - 0.5))
    radius = max(room - 5 - 4 * crowded - size * length, 0.3 * room) / _OUTER
    places, reach = angles, _OUTER + (3 + 4 * crowded) / radius
    if crowded:
        gap = 1.1 * size / (radius * _OUTER)
        shown = np.sort(linked[: int(5.5 / gap)])
        steps = gap * (0.5 + np.arange(len(shown)))
        places = spread(angles[shown], gap).clip(steps, 2 * np.pi - steps[::-1])
    labels = [
        Label(
            _on_circle(place, reach),
            texts[k],
            np.degrees(place) + (-90 if place <= np.pi else 90),
            "right" if place <= np.pi else "left",
            INK if k in linked or not linked.size else _FAINT,
        )
        for k, place in zip(shown, places)
    ]
    ends = _on_circle(angles[shown], _OUTER), _on_circle(places, reach - 1 / radius)
    return radius, size, labels, np.stack(ends, axis=1)[: len(shown) * crowded]


def lay_out(
    view: View, groups: list[Group], edges: np.ndarray, side: float, least: float
) -> Ring:
    """Place edges, given the strongest first, in a square of ``side`` points.

    No name is set in letters of fewer than ``least`` points if that can be helped.
    """
    groups, angles, width = _places(groups)
    order = members_of(groups)
    place = np.zeros(len(view.names), int)
    place[order] = np.arange(len(order))
    arcs = angles[:, None] + 0.46 * width * np.linspace(-1, 1, 2 + int(20 * width))
    wedges = np.hstack([_on_circle(arcs), _on_circle(arcs[:, ::-1], _OUTER)])
    colors = [group.color for group in groups for _ in group.members]
    texts = [shorten(view.names[k], 32) for k in order]
    linked = np.array(list(dict.fromkeys(place[edges.T].ravel())), int)
    radius, size, labels, leaders = _labels(texts, angles, linked, side / 2, least)
    values = view.matrix[tuple(edges[:, ::-1])]
    start, end = _on_circle(_end_angles(place[edges[:, ::-1]], angles, width), 0.99)
    depth = np.linalg.norm(end - start, axis=1, keepdims=True) / 2
    curves = bezier(start, (start + end) / 2 * np.minimum((1 - depth) ** 1.5, 0.7), end)
    widths = line_widths(values, np.clip(radius / 50, 1.5, 3.0))
    return Ring(radius, size, wedges, colors, labels, leaders, curves, values, widths)
