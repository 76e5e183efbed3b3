"""All pairs of regions as a matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..results.bands import BandLike
from ..results.view import make_view
from .grid import Grid, Names, lay_out
from .ordering import Networks, arrange, members_of
from .style import (
    INK,
    LABEL,
    add_colorbar,
    color_options,
    color_scale,
    finish,
    inches,
    literal,
    make_axes,
    set_title,
    text_width,
)


def _draw(ax: Axes, grid: Grid, scale: ScalarMappable) -> AxesImage:
    n, ticks = len(grid.values), grid.ticks
    image = ax.imshow(
        grid.values,
        **color_options(scale),
        interpolation="none",
        origin="upper",
        aspect=1,
    )
    if grid.marks is not None:
        columns, rows, colors = grid.dots(scale)
        ax.scatter(columns, rows, grid.dot**2, colors, linewidths=0, gid="significant")
    if grid.cuts:
        lines, widths = zip(*grid.cuts)
        ax.add_collection(LineCollection(lines, colors="white", linewidths=widths))
        lines, tones = zip(*grid.strips)
        ax.add_collection(
            LineCollection(lines, colors=tones, linewidths=4, clip_on=False)
        )
    if (beside := grid.groups) is not None:
        for place, text in zip(beside.places, beside.texts):
            ax.annotate(
                literal(text), (n - 0.5, place), (4, 0), textcoords="offset points",
                va="center", size=beside.size, color=INK, annotation_clip=False,
            )  # fmt: skip
    texts = [literal(text) for text in ticks.texts]
    ax.tick_params(length=0, pad=9 if grid.cuts else 3, labelsize=ticks.size)
    ax.set_xticks(ticks.places, texts, rotation=0 if grid.upright else 90)
    ax.set_yticks(ticks.places, texts)
    ax.set(xlim=(-0.5, n - 0.5), ylim=(n - 0.5, -0.5))
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.set_ylabel(grid.rows_are, fontsize=LABEL)
    ax.set_xlabel(grid.columns_are, fontsize=LABEL)
    return image


def _room(names: Names | None) -> float:
    """Return the points that names take beside the matrix."""
    return 0 if names is None else 4 + 1.03 * text_width(names.texts, names.size)


def _own_figure(
    grid: Grid, side: float, title: str, colorbar: bool
) -> tuple[Figure, Axes, tuple[float, float, float, float]]:
    """Return a figure that just holds the matrix, and the place of its colour bar.

    A layout engine would measure every name several times, and triple the time.
    """
    left, right = 30 + _room(grid.ticks), _room(grid.groups) + 10
    bottom = 46 if grid.upright else left
    width = left + side + right + 82 * colorbar
    figure, ax = make_axes(None, (width / 72, 1), "none")
    ax.set_position((left / width, 0, side / width, 1))
    set_title(ax, title)
    height = bottom + side + 12 + 14 * len(ax.get_title().splitlines())
    figure.set_figheight(height / 72)
    ax.set_position((left / width, bottom / height, side / width, side / height))
    x, y = (left + side + right) / width, (bottom + 0.2 * side) / height
    return figure, ax, (x, y, 10 / width, 0.6 * side / height)


def plot_matrix(
    con: Any,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    hemi: str | None = None,
    lobe: str | Sequence[str] | None = None,
    networks: Networks | None = None,
    regions: Sequence[str | int] | None = None,
    alpha: float | None = None,
    labels: bool | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    colorbar: bool = True,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the coupling of every pair of regions, from row to column.

    Regions are grouped by hemisphere and lobe. Grey cells hold no value.

    Parameters
    ----------
    con : mne-connectivity container | EdgeTest | Comodulogram | Delays | Interactions
        The result. Of a test, the statistic is shown, with a dot on each significant
        edge. Of complex values, the magnitude is shown.
    band : str | float | tuple of float | None
        The name of one of the result's bands, the frequency nearest a number, or the
        mean over an inclusive ``(low, high)`` range in Hz. None is the mean over all
        frequencies. The title says what is shown.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    hemi : "lh" | "rh" | None
        Show only this hemisphere.
    lobe : str | list of str | None
        Show only these of "frontal", "cingulate", "insula", "temporal", "parietal" and
        "occipital"; for Schaefer's atlas, the networks in its names, such as "Vis".
    networks : dict | None
        Names and their regions: show only these networks, and group by them.
    regions : list of str or int | None
        Show only these regions; by default all that take part in a computed pair.
    alpha : float | None
        An edge of a test is significant if its corrected p-value is at most this at
        any frequency of the band. The default is the test's own level.
    labels : bool | None
        Whether to name every region. By default the groups are named instead where the
        regions' names would be too small to read.
    vmin, vmax : float | None
        The ends of the colour scale. That of a signed measure is symmetric about zero
        unless both are given.
    cmap : str | matplotlib.colors.Colormap | None
        The colours; by default viridis, or blue to red for a signed measure.
    colorbar : bool
        Whether to add the colour bar.
    title : str | None
        A title in place of the measure and its band.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    view = make_view(con, alpha).flat(band, fmin, fmax)
    regions = np.unique(view.pairs).tolist() if regions is None else regions
    groups = arrange(view.names, hemi, lobe, networks, regions)
    n = len(members_of(groups))
    side = max(
        float(np.clip(150 + 4.8 * n, 190, 500)), min(5.5 * n, 2000) * bool(labels)
    )
    if ax is not None:
        figure, axes = make_axes(ax, (0, 0))
        shrinks = 0.72 if figure.get_layout_engine() else 1.0
        side = 72 * shrinks * min(0.85 * inches(ax)[0], inches(ax)[1])
    grid = lay_out(view, groups, side, labels)
    scale = color_scale(grid.values, view.method.signed, vmin, vmax, cmap)
    if title is None:
        title = view.title
        if grid.marks is not None:
            dots = "Dots:" if grid.marks.any() else "No edge with"
            title += f"\n{dots} {view.threshold}"
    bar: dict[str, Any] = {"pad": 0.02, "shrink": 0.6}
    if ax is None:
        figure, axes, place = _own_figure(grid, side, title, colorbar)
        bar = {"cax": figure.add_axes(place)} if colorbar else {}
    else:
        set_title(axes, title)
        if not figure.get_layout_engine():
            bar["pad"] += _room(grid.groups) / 72 / inches(axes)[0]
    image = _draw(axes, grid, scale)
    if colorbar:
        add_colorbar(axes, image, view.method.label, **bar)
    return finish(figure, show)
