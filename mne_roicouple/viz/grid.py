"""Where cells, groups and names lie in a matrix, counted in cells."""

from dataclasses import dataclass

import numpy as np
from matplotlib.cm import ScalarMappable

from ..results.view import View
from .ordering import Group, members_of
from .style import SMALL, TINY, lightness, shorten, spread, text_width


@dataclass(frozen=True)
class Names:
    """Names along one side of a matrix."""

    places: np.ndarray
    texts: list[str]
    size: float  # of the letters, in points


@dataclass(frozen=True)
class Grid:
    """All parts of a matrix plot. Cell k has its middle at k."""

    values: np.ndarray
    marks: np.ndarray | None
    cuts: list[tuple[np.ndarray, float]]  # lines between groups, and widths in points
    strips: list[tuple[np.ndarray, str]]  # lines along the groups, and their colours
    ticks: Names
    upright: bool  # whether the names under the columns need not be turned
    groups: Names | None  # at the right, if the ticks name regions
    dot: float  # the width of a mark, in points
    rows_are: str
    columns_are: str

    def dots(self, scale: ScalarMappable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the column, the row and a contrasting colour of each mark."""
        rows, columns = np.nonzero(
            np.zeros((0, 0)) if self.marks is None else self.marks
        )
        dark = lightness(scale.to_rgba(self.values[rows, columns])) < 55
        return columns, rows, np.where(dark, "white", "black")


def _axis_labels(view: View) -> tuple[str, str]:
    if view.method.name.startswith("pac"):
        return "From (region of the phase)", "To (region of the amplitude)"
    if view.directed:
        return "From (sender)", "To (receiver)"
    return "From (seed)", "To (target)"


def _names(
    texts: list[str], groups: list[Group], side: float, every: bool | None
) -> tuple[Names, Names | None]:
    """Name each region, or else the groups, or else every few regions."""
    n, counts = len(texts), np.array([len(group.members) for group in groups])
    size = min(SMALL, 0.8 * side / len(groups))
    middles = spread(np.cumsum(counts) - counts / 2 - 0.5, 1.1 * size * n / side)
    labels = [shorten(group.label, 20) for group in groups]
    of_groups = Names(middles.clip(-0.5, n - 0.5), labels, size)
    size = min(SMALL + 1, 0.95 * side / n)
    if size >= TINY if every is None else every:
        beside = 1 < len(groups) < n / 1.5
        return Names(np.arange(n), texts, size), of_groups if beside else None
    if len(groups) > (3 if every is None else 1):
        return of_groups, None
    step = int(np.ceil(1.2 * SMALL * n / side))
    return Names(np.arange(n)[::step], texts[::step], SMALL - 1), None


def lay_out(
    view: View, groups: list[Group], side: float, every: bool | None, most: int = 36
) -> Grid:
    """Place a matrix of ``side`` points, with names of at most ``most`` letters."""
    order = members_of(groups)
    chosen, n = np.ix_(order, order), len(order)
    ends = np.cumsum([0, *(len(group.members) for group in groups)]) - 0.5
    cuts, strips, out = [], [], 3.5 * n / side
    for end, before, after in zip(ends[1:], groups, groups[1:]):
        line = np.array([(end, -0.5), (end, n - 0.5)])
        width = 1.6 if before.hemi != after.hemi else 0.6
        cuts += [(line, width), (line[:, ::-1], width)]
    for a, b, group in zip(ends, ends[1:], groups) if len(groups) > 1 else ():
        strips += [
            (np.array([(-0.5 - out, a), (-0.5 - out, b)]), group.color),
            (np.array([(a, n - 0.5 + out), (b, n - 0.5 + out)]), group.color),
        ]
    texts = [shorten(view.names[k], most) for k in order]
    ticks, beside = _names(texts, groups, side, every)
    room = np.diff(ticks.places).min(initial=n) * side / n
    return Grid(
        view.matrix[chosen],
        None if view.marks is None else view.marks[chosen],
        cuts,
        strips,
        ticks,
        text_width(ticks.texts, ticks.size) + ticks.size < room,
        beside,
        min(6, 0.42 * side / n),
        *_axis_labels(view),
    )
