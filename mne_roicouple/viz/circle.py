"""The strongest edges on a circle of regions."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._utils.checks import check_count
from ..results.bands import BandLike
from ..results.view import Viewable, make_view
from .lines import draw_edges
from .ordering import Hemisphere, Networks, arrange, members_of
from .ring import Ring, lay_out
from .style import (
    LINES,
    MUTED,
    POINTS_PER_INCH,
    SMALL,
    TINY,
    add_colorbar,
    add_legend,
    color_scale,
    finish,
    inches,
    literal,
    make_axes,
    set_title,
    text_width,
)

# The room in points for the parts around a circle
_COLORBAR = 85
_TITLE = 45
_KEY = 30


def _draw_ring(ax: Axes, ring: Ring, side: float, two_sides: bool) -> None:
    """Draw the regions with their names, and fit the axes around them."""
    wedges = PolyCollection(list(ring.wedges), facecolors=ring.colors, linewidths=0)
    ax.add_collection(wedges)
    ax.add_collection(LineCollection(list(ring.leaders), colors=MUTED, linewidths=0.4))
    heights = [-1.1, 1.1]
    for label in ring.labels:
        x, y = label.place
        ax.text(
            x,
            y,
            literal(label.text),
            size=ring.size,
            color=label.color,
            ha=label.side,
            va="center",
            rotation=label.degrees,
            rotation_mode="anchor",
            in_layout=False,
        )
        if abs(y) > 0.6:  # only names near the top or the bottom can stick out
            length = text_width([label.text], ring.size) / ring.radius
            heights.append(y * (1 + length / np.hypot(x, y)))
    reach = side / 2 / ring.radius
    pad = 6 / ring.radius
    top = max(heights) + pad
    ax.set(xlim=(-reach, reach), ylim=(min(heights) - pad, top), aspect=1)
    ax.set_axis_off()
    if two_sides:
        for x, word in ((-0.95 * reach, "left"), (0.95 * reach, "right")):
            ax.text(
                x, top, word.title(), size=SMALL + 1, color=MUTED, ha=word, va="top"
            )


def _add_key(ax: Axes, colors: dict[str, str], side: float, radius: float) -> None:
    """Name the colours of the lobes or networks, in room made under the circle."""
    size = SMALL if side > 300 else SMALL - 1.5
    n_fitting = max(1, int(side / (text_width(colors, size) + 2 * size)))
    n_rows = ceil(len(colors) / n_fitting)
    height = 1.6 * size * n_rows + 4
    ax.set_ylim(bottom=ax.get_ylim()[0] - height / radius)
    add_legend(
        ax,
        [Patch(color=color) for color in colors.values()],
        colors,
        loc="lower center",
        ncols=ceil(len(colors) / n_rows),
        fontsize=size,
        handlelength=0.8,
        handletextpad=0.4,
        columnspacing=0.8,
        borderaxespad=0,
    )


def _square(
    ax: Axes | None, names: list[str], colorbar: bool
) -> tuple[Figure, Axes, float]:
    """Return where to draw, and the width in points of the circle with its names."""
    wanted = max(310 + 2.6 * len(names), 4 * text_width(names, SMALL))
    side = float(np.clip(wanted, 330, 520))
    size = (
        (side + _COLORBAR) / POINTS_PER_INCH,
        (side + _TITLE + _KEY) / POINTS_PER_INCH,
    )
    figure, axes = make_axes(ax, size)
    if ax is not None:
        width, height = inches(ax)
        if colorbar:
            width *= 0.88
        side = POINTS_PER_INCH * min(width, 0.95 * height)
    return figure, axes, side


def plot_circle(
    con: Viewable,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    n_edges: int | None = 30,
    hemi: Hemisphere | None = None,
    lobe: str | Sequence[str] | None = None,
    networks: Networks | None = None,
    regions: Sequence[str | int] | None = None,
    alpha: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the strongest edges on a circle, with arrows from sender to receiver.

    The left hemisphere is on the left and the front at the top. Where there are too
    many regions to name them all, those with an edge are named.

    Parameters
    ----------
    con : mne-connectivity container | EdgeTest | Comodulogram | Delays | Interactions
        The result. Of a test, only significant edges are drawn. A net measure such as
        TRGC gives one arrow per pair, which points the way of its positive value. For
        PAC, arrows run from the phase to the amplitude.
    band : str | float | tuple of float | None
        The frequencies, as in :func:`plot_matrix`; by default the mean over all.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    n_edges : int | None
        How many edges to draw; None is all. Correlations, net measures and differences
        rank by their magnitude. Debiased measures and time-reversed PDC rank by their
        value, because their negative values are no coupling.
    hemi, lobe, networks, regions
        The regions to show, as in :func:`plot_matrix`.
    alpha : float | None
        The level of significance; by default the test's own.
    vmin, vmax : float | None
        The ends of the colour scale; by default those of the drawn edges.
    cmap : str | matplotlib.colors.Colormap | None
        The colours of the edges.
    colorbar : bool
        Whether to add the colour bar.
    title : str | None
        A title in place of the measure and its band.
    ax : matplotlib.axes.Axes | None
        Ordinary, not polar, axes to draw in; by default a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    if n_edges is not None:
        n_edges = check_count("n_edges", n_edges)
    view = make_view(con, alpha).flat(band, fmin, fmax)
    sectors = arrange(view.names, hemi, lobe, networks, regions)
    shown = members_of(sectors)
    ranked = view.strongest(None, shown)
    edges = ranked[:, :n_edges]
    figure, axes, side = _square(ax, [view.names[k] for k in shown], colorbar)
    ring = lay_out(view, sectors, edges, side, TINY + 1)
    signed = bool((ring.values < 0).any())
    scale = color_scale(ring.values, signed, vmin, vmax, cmap, LINES)
    _draw_ring(axes, ring, side, {"lh", "rh"} <= {sector.hemi for sector in sectors})
    colors = scale.to_rgba(ring.values)
    draw_edges(axes, ring.curves, colors, ring.widths, view.directed, 1 / ring.radius)
    key = {sector.name: sector.color for sector in sectors if sector.name is not None}
    if key and len(key) < len(shown) / 2:
        _add_key(axes, key, side, ring.radius)
    if ax is None:
        height = np.ptp(axes.get_ylim()) * ring.radius + _TITLE
        figure.set_figheight(height / POINTS_PER_INCH)
    if title is None:
        title = f"{view.title}\n{view.count_text(edges.shape[1], ranked.shape[1])}"
    set_title(axes, title)
    if colorbar and edges.size:
        add_colorbar(axes, scale, view.method.label, shrink=0.4, aspect=20, pad=0.02)
    return finish(figure, show)
