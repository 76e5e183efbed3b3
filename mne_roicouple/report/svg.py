"""A band's matrix, circle and cortex as one SVG drawing.

A report holds one for every measure and band. They share their geometry with the
pictures of ``viz``, but leave the lettering to the browser, which is where Matplotlib
would spend a second on each.
"""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from ..results.view import View
from ..viz import grid as _grid
from ..viz import ring as _ring
from ..viz.lines import arrows
from ..viz.maps import RegionMap, make_map
from ..viz.ordering import Group, arrange
from ..viz.style import (
    INK,
    LINES,
    MUTED,
    SMALL,
    color_scale,
    shorten,
    text_width,
    tick_text,
)
from ..viz.surface import find_patches, painted_views
from .markup import data_address

_HEIGHT, _TOP = 300, 22  # points: of a panel, and of the title above its drawing
_SIDE, _CIRCLE = 195, 330  # the widths of the matrix, and of the circle with its names
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


def _text(
    place: Any,
    text: str,
    size: float = SMALL + 1,
    side: str = "center",
    degrees: float = 0,
    color: str = INK,
) -> str:
    return (
        f'<text transform="translate({place[0]:.1f} {place[1]:.1f}) '
        f'rotate({-degrees:.1f})" font-size="{size:.1f}" fill="{color}" dy=".35em" '
        f'text-anchor="{_ANCHORS[side]}">{escape(text)}</text>'
    )


def _path(lines: Iterable[np.ndarray], style: str) -> str:
    steps = ("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in lines)
    return f'<path d="{"".join(steps)}" {style}/>'


def _stroke(
    lines: Iterable[np.ndarray], color: str, width: float, cap: str = "butt"
) -> str:
    style = f'stroke="{color}" stroke-width="{width:.2f}" stroke-linecap="{cap}"'
    return _path(lines, f'fill="none" {style}')


def _image(pixels: np.ndarray, box: Iterable[float], exact: bool = True) -> str:
    x, y, width, height = box
    return (
        f'<image x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
        f'preserveAspectRatio="none" href="{data_address(pixels, exact)}" '
        f'style="image-rendering: {"pixelated" if exact else "auto"}"/>'
    )


def _colorbar(x: float, scale: ScalarMappable, label: str) -> str:
    top, height = _TOP + 20, 145
    low, high = scale.get_clim()
    colors = scale.to_rgba(np.linspace(high, low, 128)[:, None], bytes=True)
    parts = [_image(colors, (x, top, 7, height))]
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    texts = [tick_text(tick, scale) for tick in ticks]
    for tick, text in zip(ticks, texts):
        y = top + height * (high - tick) / (high - low)
        parts.append(_stroke([np.array([(x + 7, y), (x + 9, y)])], INK, 0.6))
        parts.append(_text((x + 11, y), text, SMALL, "left"))
    place = x + 19 + 4.8 * max(map(len, texts), default=0), top + height / 2
    return "".join(parts) + _text(place, shorten(label, 42), degrees=90)


def _panel(
    width: float, middle: float, title: str, body: str, height: float = _HEIGHT
) -> str:
    """Return one drawing of a width in points, with its title over a middle."""
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}" '
        f'style="flex: 1 1 {1.3 * width:.0f}px; max-width: {1.6 * width:.0f}px">'
        f"{_text((middle, 9), title, SMALL + 2)}{body}</svg>"
    )


def _matrix(view: View, groups: list[Group]) -> str:
    grid, left = (
        _grid.lay_out(view, groups, _SIDE, len(view.names) <= 20 or None, 15),
        86,
    )
    scale, cell = color_scale(grid.values, view.method.signed), _SIDE / len(grid.values)

    def at(points: Any) -> np.ndarray:
        return (np.asarray(points) + 0.5) * cell + (left, _TOP)

    parts = [_image(scale.to_rgba(grid.values, bytes=True), (left, _TOP, _SIDE, _SIDE))]
    parts += [_stroke([at(line)], "white", 0.7 * width) for line, width in grid.cuts]
    parts += [_stroke([at(line)], color, 4) for line, color in grid.strips]
    columns, rows, tones = grid.dots(scale)
    for tone in np.unique(tones):
        spots = at(np.c_[columns, rows][tones == tone])
        parts.append(_stroke(spots[:, None].repeat(2, axis=1), tone, grid.dot, "round"))
    size, bottom = min(grid.ticks.size, SMALL), _TOP + _SIDE
    size *= min(1, 62 / max(text_width(grid.ticks.texts, size), 1))
    for place, text in zip(grid.ticks.places, grid.ticks.texts):
        x, y = at((place, place))
        parts.append(_text((left - 8, y), text, size, "right"))
        turned = ("center", 0) if grid.upright else ("right", 90)
        parts.append(_text((x, bottom + 8 + 4 * grid.upright), text, size, *turned))
    parts += [
        _text((6, _TOP + _SIDE / 2), grid.rows_are, degrees=90),
        _text(
            (left + _SIDE / 2, bottom + (28 if grid.upright else 76)), grid.columns_are
        ),
        _colorbar(left + _SIDE + 6, scale, view.method.label),
    ]
    title = "All pairs" + "; dots are significant" * bool(len(rows))
    return _panel(left + _SIDE + 65, left + _SIDE / 2, title, "".join(parts))


def _circle(view: View, groups: list[Group], n_edges: int) -> str:
    ranked, side = view.strongest(None), _CIRCLE
    ring = _ring.lay_out(view, groups, ranked[:, :n_edges], side, SMALL - 1.5)
    scale = color_scale(ring.values, bool((ring.values < 0).any()), sequential=LINES)

    def at(points: np.ndarray) -> np.ndarray:
        return points * (ring.radius, -ring.radius) + (side / 2, _TOP + side / 2)

    parts = [_stroke(at(ring.leaders), MUTED, 0.4)]
    for color in dict.fromkeys(ring.colors):
        wedges = ring.wedges[np.array(ring.colors) == color]
        parts.append(_path(at(wedges), f'fill="{color}"'))
    for label in ring.labels:
        style = ring.size, label.side, label.degrees, label.color
        parts.append(_text(at(label.place), label.text, *style))
    shafts, heads = arrows(ring.curves, ring.widths, 1 / ring.radius)
    tones = [to_hex(color) for color in scale.to_rgba(ring.values)]
    curves = at(shafts if view.directed else ring.curves)
    parts += map(_stroke, curves[:, None], tones, ring.widths)
    for head, tone in zip(at(heads), tones) if view.directed else ():
        parts.append(_path([head], f'class="arrowhead" fill="{tone}"'))
    if ranked.size:
        parts.append(_colorbar(side + 2, scale, view.method.label))
    title = view.count_text(len(ring.values), ranked.shape[1]).split(" (")[0]
    return _panel(side + 60, side / 2, title, "".join(parts), _TOP + side)


def cortex_panel(regions: RegionMap, title: str) -> str:
    """Return values on the cortex, or nothing if most regions do not lie on it."""
    patches, n = find_patches(regions.names, regions.settings), len(regions.names)
    if len(patches) <= n / 2 or not np.isfinite(regions.values).any():
        return ""
    scale, unit = color_scale(regions.values, regions.signed), 140
    views = painted_views(
        patches, scale.to_rgba(regions.values), "inflated", 330, False
    )
    parts = [
        _image(
            pixels[::-1, :, :3],
            (
                unit * left,
                _TOP + 5 - unit * top,
                unit * (right - left),
                unit * (top - bottom),
            ),
            exact=False,
        )
        for pixels, (left, right, bottom, top) in views.values()
    ]
    parts += [_text((x, _TOP + 8), t, color=MUTED) for x, t in ((6, "L"), (274, "R"))]
    if len(patches) < n:
        note = f"{n - len(patches)} of {n} regions do not lie on the cortex"
        parts.append(_text((unit, _TOP + 215), note, SMALL, color=MUTED))
    parts.append(_colorbar(2 * unit + 6, scale, regions.label))
    return _panel(2 * unit + 60, unit, title, "".join(parts), _TOP + 222)


def row(*panels: str) -> str:
    """Return drawings side by side; a narrow page puts them under each other."""
    style = "d-flex flex-wrap align-items-start gap-3 mb-2"
    return f'<div class="{style}">{"".join(panels)}</div>'


def band_drawing(view: View, n_edges: int, table: str = "") -> str:
    """Return a band's matrix, its strongest edges, their sums, and a table's HTML."""
    groups, sums = arrange(view.names), make_map(view, None, "auto", (None,) * 3, None)
    title = (
        "Sum over each region's " + "significant " * (view.marks is not None) + "edges"
    )
    return row(
        _matrix(view, groups),
        _circle(view, groups, n_edges),
        cortex_panel(sums, title),
        table,
    )
