"""A band's matrix, circle and cortex, and a spectrum, as SVG drawings.

A report holds them for every measure and band. They share their geometry with the
Matplotlib pictures, but leave the lettering to the browser, which is where Matplotlib
would spend a second on each. Lengths are in points, and y runs downwards.
"""

import base64
from collections.abc import Iterable, Sequence
from functools import partial
from html import escape
from io import BytesIO

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from PIL import Image, WebPImagePlugin, features  # noqa: F401  (or all plugins load)

from ..quality.spans import runs
from ..results.view import View
from . import grid as grids
from . import ring as rings
from .curves import SPREAD, spectrum_curves
from .lines import arrows
from .maps import RegionMap, make_map
from .ordering import arrange
from .style import INK, LINES, MUTED, SMALL, color_scale, shorten, text_width, tick_text
from .surface import PAGE_PIXELS, find_patches, painted_views

Ticks = list[tuple[float, float]]

_HEIGHT = 300  # of a panel
_TOP = 22  # the room for the title above a drawing
_COLORBAR = 60
_BAR_WIDTH = 7
_BAR_HEIGHT = 145
_MATRIX = 195  # its width
_MATRIX_LEFT = 86
_MATRIX_NAMES = 62  # the room for a region's name
_ALWAYS_NAMED = 20  # so many regions are all named, however long their names
_CIRCLE = 330  # its width, with its names
_BRAIN = 140  # the width of one view
_CHART = (60, 390, 220)  # the left, right and bottom of the axes
_LEGEND_ROW = 11
_WEBP_QUALITY = 88
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


def data_address(pixels: np.ndarray, exact: bool) -> str:
    """Return an address that holds an image of RGB or RGBA bytes."""
    kind = "png" if exact or not features.check("webp") else "webp"
    file = BytesIO()
    image = Image.fromarray(np.ascontiguousarray(pixels))
    image.save(file, kind, quality=_WEBP_QUALITY, method=0)  # the quickest method
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def _text(
    place: Sequence[float] | np.ndarray,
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


def _ticks(low: float, high: float, most: int) -> np.ndarray:
    ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


def _colorbar(x: float, scale: ScalarMappable, label: str) -> str:
    top = _TOP + 20
    right = x + _BAR_WIDTH
    low, high = scale.get_clim()
    colors = scale.to_rgba(np.linspace(high, low, 128)[:, None], bytes=True)
    parts = [_image(colors, (x, top, _BAR_WIDTH, _BAR_HEIGHT))]
    ticks = _ticks(low, high, 4)
    texts = [tick_text(tick, scale) for tick in ticks]
    for tick, text in zip(ticks, texts):
        y = top + _BAR_HEIGHT * (high - tick) / (high - low)
        parts.append(_stroke([np.array([(right, y), (right + 2, y)])], INK, 0.6))
        parts.append(_text((right + 4, y), text, SMALL, "left"))
    numbers_width = 0.6 * SMALL * max(map(len, texts), default=0)
    place = (right + 12 + numbers_width, top + _BAR_HEIGHT / 2)
    parts.append(_text(place, shorten(label, 42), degrees=90))
    return "".join(parts)


def _panel(
    width: float, middle: float, title: str, body: str, height: float = _HEIGHT
) -> str:
    """Return one drawing of a width in points, with its title over a middle."""
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}" '
        f'style="flex: 1 1 {1.3 * width:.0f}px; max-width: {1.6 * width:.0f}px">'
        f"{_text((middle, 9), title, SMALL + 2)}{body}</svg>"
    )


def _marks(grid: grids.Grid, spots: np.ndarray, color: str) -> str:
    if not grid.crosses_out:  # a dot is a line of no length with round ends
        return _stroke(spots[:, None].repeat(2, axis=1), color, grid.dot, "round")
    arms = np.array([[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]]) * grid.dot / 2
    lines = spots[:, None, None] + grids.CROSS_PER_DOT * arms
    return _stroke(lines.reshape(-1, 2, 2), color, grid.dot / 4)


def matrix_panel(
    view: View, title: str | None = None, scaled_to: np.ndarray | None = None
) -> str:
    """Return a band's matrix, with colours that span its own or other values."""
    sectors = arrange(view.names)
    name_all = True if len(view.names) <= _ALWAYS_NAMED else None
    grid = grids.lay_out(view, sectors, _MATRIX, name_all, most=15)
    scale = color_scale(
        grid.values if scaled_to is None else scaled_to, view.method.signed
    )
    cell = _MATRIX / len(grid.values)
    middle = _MATRIX_LEFT + _MATRIX / 2
    right = _MATRIX_LEFT + _MATRIX
    bottom = _TOP + _MATRIX

    def on_page(cells: ArrayLike) -> np.ndarray:
        return (np.asarray(cells) + 0.5) * cell + (_MATRIX_LEFT, _TOP)

    pixels = scale.to_rgba(grid.values, bytes=True)
    parts = [_image(pixels, (_MATRIX_LEFT, _TOP, _MATRIX, _MATRIX))]
    for line, width in grid.cuts:
        parts.append(_stroke([on_page(line)], "white", 0.7 * width))
    for line, color in grid.strips:
        parts.append(_stroke([on_page(line)], color, 4))
    columns, rows, tones = grid.dots(scale)
    for tone in np.unique(tones):
        parts.append(_marks(grid, on_page(np.c_[columns, rows][tones == tone]), tone))
    size = min(grid.ticks.size, SMALL)
    size *= min(1, _MATRIX_NAMES / max(text_width(grid.ticks.texts, size), 1))
    for place, text in zip(grid.ticks.places, grid.ticks.texts):
        x, y = on_page((place, place))
        parts.append(_text((_MATRIX_LEFT - 8, y), text, size, "right"))
        if grid.upright:
            parts.append(_text((x, bottom + 12), text, size))
        else:
            parts.append(_text((x, bottom + 8), text, size, "right", degrees=90))
    parts += [
        _text((6, _TOP + _MATRIX / 2), grid.rows_are, degrees=90),
        _text((middle, bottom + (28 if grid.upright else 76)), grid.columns_are),
        _colorbar(right + 6, scale, view.method.label),
    ]
    own_title = "All pairs" if grid.marks is None else grid.legend(view.threshold)
    return _panel(right + 5 + _COLORBAR, middle, title or own_title, "".join(parts))


def circle_panel(view: View, n_edges: int) -> str:
    """Return a band's strongest edges, or those of a test's significant ones."""
    sectors = arrange(view.names)
    ranked = view.strongest(None)
    ring = rings.lay_out(view, sectors, ranked[:, :n_edges], _CIRCLE, SMALL - 1.5)
    scale = color_scale(ring.values, bool((ring.values < 0).any()), sequential=LINES)
    middle = _CIRCLE / 2

    def on_page(points: np.ndarray) -> np.ndarray:
        return points * (ring.radius, -ring.radius) + (middle, _TOP + middle)

    parts = [_stroke(on_page(ring.leaders), MUTED, 0.4)]
    for color in dict.fromkeys(ring.colors):
        wedges = ring.wedges[np.array(ring.colors) == color]
        parts.append(_path(on_page(wedges), f'fill="{color}"'))
    for label in ring.labels:
        style = ring.size, label.side, label.degrees, label.color
        parts.append(_text(on_page(label.place), label.text, *style))
    shafts, heads = arrows(ring.curves, ring.widths, 1 / ring.radius)
    tones = [to_hex(color) for color in scale.to_rgba(ring.values)]
    curves = on_page(shafts if view.directed else ring.curves)
    for curve, tone, width in zip(curves, tones, ring.widths):
        parts.append(_stroke([curve], tone, width))
    if view.directed:
        for head, tone in zip(on_page(heads), tones):
            parts.append(_path([head], f'class="arrowhead" fill="{tone}"'))
    if ranked.size:
        parts.append(_colorbar(_CIRCLE + 2, scale, view.method.label))
    title = view.count_text(len(ring.values), ranked.shape[1]).split(" (")[0]
    return _panel(_CIRCLE + _COLORBAR, middle, title, "".join(parts), _TOP + _CIRCLE)


def cortex_panel(
    regions: RegionMap, title: str, scaled_to: np.ndarray | None = None
) -> str:
    """Return values on the cortex, or nothing if most regions do not lie on it."""
    patches = find_patches(regions.names, regions.settings)
    n_rois = len(regions.names)
    if len(patches) <= n_rois / 2 or not np.isfinite(regions.values).any():
        return ""
    scale = color_scale(
        regions.values if scaled_to is None else scaled_to, regions.signed
    )
    colors = scale.to_rgba(regions.values)
    views = painted_views(patches, colors, "inflated", pixels=PAGE_PIXELS, in_row=False)
    parts = []
    for pixels, extent in views.values():
        left, right, bottom, top = _BRAIN * np.array(extent)
        box = (left, _TOP + 5 - top, right - left, top - bottom)
        parts.append(_image(pixels[::-1, :, :3], box, exact=False))
    width = 2 * _BRAIN
    parts.append(_text((6, _TOP + 8), "L", color=MUTED))
    parts.append(_text((width - 6, _TOP + 8), "R", color=MUTED))
    if len(patches) < n_rois:
        note = f"{n_rois - len(patches)} of {n_rois} regions do not lie on the cortex"
        parts.append(_text((_BRAIN, _TOP + 215), note, SMALL, color=MUTED))
    parts.append(_colorbar(width + 6, scale, regions.label))
    return _panel(width + _COLORBAR, _BRAIN, title, "".join(parts), _TOP + 222)


def _axes(x_ticks: Ticks, y_ticks: Ticks, top: float, y_label: str) -> str:
    """Return the frame of a spectrum, given each tick's value and place."""
    left, right, bottom = _CHART
    lines = [np.array([(left, top), (left, bottom), (right, bottom)])]
    parts = [
        _text(((left + right) / 2, bottom + 24), "Frequency (Hz)"),
        _text((16, (top + bottom) / 2), shorten(y_label, 36), degrees=90),
    ]
    for value, x in x_ticks:
        lines.append(np.array([(x, bottom), (x, bottom + 3)]))
        parts.append(_text((x, bottom + 10), f"{value:g}", SMALL))
    for value, y in y_ticks:
        lines.append(np.array([(left - 3, y), (left, y)]))
        parts.append(
            _text((left - 5, y), f"{value:g}".replace("-", "−"), SMALL, "right")
        )
    return _stroke(lines, INK, 0.7) + "".join(parts)


def spectrum_panel(view: View) -> str:
    """Return the picture of `plot_spectrum` for a result with single frequencies."""
    assert view.freqs is not None
    spread, named = spectrum_curves(view, n_edges=3)
    legend = [(label, color, values) for label, color, values, _ in named]
    shown = [values for *_, values in legend]
    if spread is not None:
        legend.insert(0, (spread.label, INK, spread.mean))
        shown += [spread.low, spread.high, spread.mean]
    finite = np.ravel(shown)[np.isfinite(shown).ravel()]
    if not finite.any():
        return ""
    left, right, bottom = _CHART
    top = _TOP + _LEGEND_ROW * len(legend)
    hertz = (view.freqs.min(), view.freqs.max())
    limits = (min(0, finite.min()), max(0, finite.max()))
    to_x = partial(np.interp, xp=hertz, fp=(left, right))
    to_y = partial(np.interp, xp=limits, fp=(bottom, top))
    x = to_x(view.freqs)

    def pieces(values: np.ndarray) -> list[np.ndarray]:
        points = np.c_[x, to_y(values)]
        return [points[start:stop] for start, stop in runs(np.isfinite(values))]

    parts = []
    if spread is not None:
        edges = zip(pieces(spread.low), pieces(spread.high))
        areas = [np.vstack([low, high[::-1]]) for low, high in edges]
        parts.append(_path(areas, f'fill="{SPREAD}"'))
    parts.append(_stroke([np.c_[(left, right), to_y([0, 0])]], MUTED, 0.5))
    for number, (label, color, values) in enumerate(legend):
        y = _TOP + _LEGEND_ROW * number
        key = np.array([(left + 6, y), (left + 20, y)])
        parts.append(_stroke([*pieces(values), key], color, 1.2))
        parts.append(_text((left + 24, y), shorten(label, 72), SMALL, "left"))
    x_ticks = [(tick, float(to_x(tick))) for tick in _ticks(*hertz, 9)]
    y_ticks = [(tick, float(to_y(tick))) for tick in _ticks(*limits, 6)]
    parts.append(_axes(x_ticks, y_ticks, top, view.method.label))
    title = view.timeless().title
    return _panel(right + 10, (left + right) / 2, title, "".join(parts), bottom + 34)


def row(*panels: str) -> str:
    """Return drawings side by side; a narrow page puts them under each other."""
    style = "d-flex flex-wrap align-items-start gap-3 mb-2"
    return f'<div class="{style}">{"".join(panels)}</div>'


def band_drawing(view: View, n_edges: int, table: str = "") -> str:
    """Return a band's matrix, its strongest edges, their sums, and a table's HTML."""
    edges = "edges" if view.marks is None else "significant edges"
    return row(
        matrix_panel(view),
        circle_panel(view, n_edges),
        cortex_panel(make_map(view), f"Sum over each region's {edges}"),
        table,
    )
