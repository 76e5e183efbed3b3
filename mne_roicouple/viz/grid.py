"""Where cells, sectors and names lie in a matrix, counted in cells."""

from dataclasses import dataclass

import numpy as np
from matplotlib.cm import ScalarMappable

from ..results.view import View
from .ordering import Sector, members_of
from .style import SMALL, TINY, lightness, shorten, spread, text_width

CROSS_PER_DOT = 1.4  # the width of a cross
_DARK = 55  # the lightness below which a cell gets a white dot
# In points
_HEMISPHERE_CUT = 1.6
_SECTOR_CUT = 0.6
_STRIP_OFFSET = 3.5
_LARGEST_DOT = 6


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
    marks: np.ndarray | None  # the significant cells
    cuts: list[tuple[np.ndarray, float]]  # lines between sectors, and widths in points
    strips: list[tuple[np.ndarray, str]]  # lines along the sectors, and their colours
    ticks: Names
    upright: bool  # whether the names under the columns need not be turned
    sectors: Names | None  # at the right, if the ticks name regions
    dot: float  # the width of a mark, in points
    rows_are: str
    columns_are: str

    @property
    def crosses_out(self) -> bool:
        """Whether the cells that are not significant get the marks, being the fewer.

        Dots on nearly all cells would hide both the colours and the exceptions.
        """
        if self.marks is None:
            return False
        return bool(self.marks.sum() > np.isfinite(self.values).sum() / 2)

    @property
    def marked(self) -> np.ndarray:
        """The cells that get a dot, or a cross."""
        if self.marks is None:
            return np.zeros(self.values.shape, bool)
        if self.crosses_out:
            return np.isfinite(self.values) & ~self.marks
        return self.marks

    def legend(self, criterion: str) -> str:
        """Say what the marks mean."""
        if not self.crosses_out:
            return f"{'Dots:' if self.marked.any() else 'No edge with'} {criterion}"
        if self.marked.any():
            return f"All but the crossed edges: {criterion}"
        return f"All edges: {criterion}"

    def dots(self, scale: ScalarMappable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the column, the row and a contrasting colour of each mark."""
        rows, columns = np.nonzero(self.marked)
        is_dark = lightness(scale.to_rgba(self.values[rows, columns])) < _DARK
        return columns, rows, np.where(is_dark, "white", "black")


def axis_labels(view: View) -> tuple[str, str]:
    """Say what the rows and the columns of a matrix are."""
    if view.method.family == "pac":
        return "From (region of the phase)", "To (region of the amplitude)"
    if view.directed:
        return "From (sender)", "To (receiver)"
    return "From (seed)", "To (target)"


def _sector_names(sectors: list[Sector], side: float) -> Names:
    counts = np.array([len(sector.members) for sector in sectors])
    n_rois = counts.sum()
    size = min(SMALL, 0.8 * side / len(sectors))
    middles = spread(np.cumsum(counts) - counts / 2 - 0.5, 1.1 * size * n_rois / side)
    labels = [shorten(sector.label, 20) for sector in sectors]
    return Names(middles.clip(-0.5, n_rois - 0.5), labels, size)


def _names(
    texts: list[str], sectors: list[Sector], side: float, name_all: bool | None
) -> tuple[Names, Names | None]:
    """Name each region, or else the sectors, or else every few regions."""
    n_rois = len(texts)
    size = min(SMALL + 1, 0.95 * side / n_rois)
    if name_all or (name_all is None and size >= TINY):
        sectors_help = 1 < len(sectors) < n_rois / 1.5
        beside = _sector_names(sectors, side) if sectors_help else None
        return Names(np.arange(n_rois), texts, size), beside
    fewest_sectors = 4 if name_all is None else 2
    if len(sectors) >= fewest_sectors:
        return _sector_names(sectors, side), None
    step = int(np.ceil(1.2 * SMALL * n_rois / side))
    return Names(np.arange(n_rois)[::step], texts[::step], SMALL - 1), None


def _cuts(sectors: list[Sector], borders: np.ndarray) -> list[tuple[np.ndarray, float]]:
    cuts = []
    for border, before, after in zip(borders[1:], sectors, sectors[1:]):
        line = np.array([(border, borders[0]), (border, borders[-1])])
        width = _HEMISPHERE_CUT if before.hemi != after.hemi else _SECTOR_CUT
        cuts += [(line, width), (line[:, ::-1], width)]
    return cuts


def _strips(
    sectors: list[Sector], borders: np.ndarray, offset: float
) -> list[tuple[np.ndarray, str]]:
    if len(sectors) == 1:
        return []
    left = borders[0] - offset
    below = borders[-1] + offset
    strips = []
    for start, end, sector in zip(borders, borders[1:], sectors):
        strips.append((np.array([(left, start), (left, end)]), sector.color))
        strips.append((np.array([(start, below), (end, below)]), sector.color))
    return strips


def lay_out(
    view: View,
    sectors: list[Sector],
    side: float,
    name_all: bool | None,
    most: int = 36,
) -> Grid:
    """Place a matrix of ``side`` points, with names of at most ``most`` letters."""
    order = members_of(sectors)
    chosen = np.ix_(order, order)
    cell = side / len(order)  # in points
    borders = np.cumsum([0, *(len(sector.members) for sector in sectors)]) - 0.5
    texts = [shorten(view.names[k], most) for k in order]
    ticks, beside = _names(texts, sectors, side, name_all)
    room = np.diff(ticks.places).min(initial=len(order)) * cell
    rows_are, columns_are = axis_labels(view)
    return Grid(
        values=view.matrix[chosen],
        marks=None if view.marks is None else view.marks[chosen],
        cuts=_cuts(sectors, borders),
        strips=_strips(sectors, borders, _STRIP_OFFSET / cell),
        ticks=ticks,
        upright=text_width(ticks.texts, ticks.size) + ticks.size < room,
        sectors=beside,
        dot=min(_LARGEST_DOT, 0.42 * cell),
        rows_are=rows_are,
        columns_are=columns_are,
    )
