"""All pairs of regions as a matrix."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ..results.bands import BandLike
from ..results.view import View, Viewable, make_view
from .grid import CROSS_PER_DOT, Grid, Names, lay_out
from .ordering import Hemisphere, Networks, arrange, members_of
from .style import (
    INK,
    LABEL,
    POINTS_PER_INCH,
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

# The room in points for the parts around a matrix
_AXIS_LABEL = 30
_UPRIGHT_NAMES = 46
_MARGIN = 10
_COLORBAR = 82
_COLORBAR_WIDTH = 10
_TITLE_PAD = 12
_TITLE_LINE = 14
_LEFT_BY_LAYOUT = 0.72  # the share of axes that a layout engine leaves to the matrix


def _draw(ax: Axes, grid: Grid, scale: ScalarMappable) -> AxesImage:
    end = len(grid.values) - 0.5
    image = ax.imshow(
        grid.values,
        **color_options(scale),
        interpolation="none",
        origin="upper",
        aspect=1,
    )
    columns, rows, colors = grid.dots(scale)
    if grid.crosses_out:
        size = (CROSS_PER_DOT * grid.dot) ** 2
        line = grid.dot / 4
        ax.scatter(columns, rows, size, colors, marker="x", lw=line, gid="crossed")
    elif grid.marks is not None:
        ax.scatter(columns, rows, grid.dot**2, colors, linewidths=0, gid="significant")
    if grid.cuts:
        lines, widths = zip(*grid.cuts)
        ax.add_collection(LineCollection(lines, colors="white", linewidths=widths))
        lines, tones = zip(*grid.strips)
        ax.add_collection(
            LineCollection(lines, colors=tones, linewidths=4, clip_on=False)
        )
    if grid.sectors is not None:
        for place, text in zip(grid.sectors.places, grid.sectors.texts):
            ax.annotate(
                literal(text),
                (end, place),
                (4, 0),
                textcoords="offset points",
                va="center",
                size=grid.sectors.size,
                color=INK,
                annotation_clip=False,
            )
    texts = [literal(text) for text in grid.ticks.texts]
    ax.tick_params(length=0, pad=9 if grid.cuts else 3, labelsize=grid.ticks.size)
    ax.set_xticks(grid.ticks.places, texts, rotation=0 if grid.upright else 90)
    ax.set_yticks(grid.ticks.places, texts)
    ax.set(xlim=(-0.5, end), ylim=(end, -0.5))
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.set_ylabel(grid.rows_are, fontsize=LABEL)
    ax.set_xlabel(grid.columns_are, fontsize=LABEL)
    return image


def _room(names: Names | None) -> float:
    """Return the points that names take beside the matrix."""
    return 0 if names is None else 4 + 1.03 * text_width(names.texts, names.size)


def _side(n_rois: int, name_all: bool | None, ax: Axes | None) -> float:
    """Return the width of the matrix in points."""
    if ax is not None:
        figure, _ = make_axes(ax, (0, 0))
        width, height = inches(ax)
        side = POINTS_PER_INCH * min(0.85 * width, height)
        return _LEFT_BY_LAYOUT * side if figure.get_layout_engine() else side
    side = float(np.clip(150 + 4.8 * n_rois, 190, 500))
    if name_all:  # the figure grows until the names can be read
        side = max(side, min(5.5 * n_rois, 2000))
    return side


def _title(view: View, grid: Grid) -> str:
    if grid.marks is None:
        return view.title
    return f"{view.title}\n{grid.legend(view.threshold)}"


def _own_figure(
    grid: Grid, side: float, title: str, colorbar: bool
) -> tuple[Figure, Axes, Axes | None]:
    """Return a figure that just holds the matrix, its axes, and those of its bar.

    A layout engine would measure every name several times, and triple the time.
    """
    left = _AXIS_LABEL + _room(grid.ticks)
    bottom = _UPRIGHT_NAMES if grid.upright else left
    bar_left = left + side + _room(grid.sectors) + _MARGIN
    width = bar_left + _COLORBAR if colorbar else bar_left
    # The title wraps to the width of the axes, and its lines then decide the height.
    figure, ax = make_axes(None, (width / POINTS_PER_INCH, 1), "none")
    ax.set_position((left / width, 0, side / width, 1))
    set_title(ax, title)
    n_lines = len(ax.get_title().splitlines())
    height = bottom + side + _TITLE_PAD + _TITLE_LINE * n_lines
    figure.set_figheight(height / POINTS_PER_INCH)
    ax.set_position((left / width, bottom / height, side / width, side / height))
    if not colorbar:
        return figure, ax, None
    bar_bottom = bottom + 0.2 * side
    box = (
        bar_left / width,
        bar_bottom / height,
        _COLORBAR_WIDTH / width,
        0.6 * side / height,
    )
    return figure, ax, figure.add_axes(box)


def plot_matrix(
    con: Viewable,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    hemi: Hemisphere | None = None,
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

    Regions are sorted by hemisphere and lobe. Grey cells hold no value.

    Parameters
    ----------
    con : mne-connectivity container | EdgeTest | Comodulogram | Delays | Interactions
        The result. Of a test, the statistic is shown, with a dot on each significant
        edge. If most edges are significant, the others are crossed out instead. Of
        complex values, the magnitude is shown.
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
    networks : dict | "yeo7" | "yeo17" | None
        Names and their regions: show only these networks, and sort by them. Schaefer's
        regions are sorted by side and network anyway.
    regions : list of str or int | None
        Show only these regions; by default all that take part in a computed pair.
    alpha : float | None
        An edge of a test is significant if its corrected p-value is at most this at
        any frequency of the band. The default is the test's own level.
    labels : bool | None
        Whether to name every region. By default the lobes or networks are named instead
        where the regions' names would be too small to read.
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

    Examples
    --------
    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(30, 3, 200))
    >>> activity = mrc.ROIActivity(signals, 100.0, ["front", "centre", "back"])
    >>> con = activity.roi_connect("mim", fmin=4, fmax=30)
    >>> fig = mrc.viz.plot_matrix(con, band=(8, 13), show=False)
    >>> fig.axes[0].get_title()
    'MIM, mean over 8–13 Hz'
    """
    view = make_view(con, alpha).flat(band, fmin, fmax)
    if regions is None:
        regions = np.unique(view.pairs).tolist()
    sectors = arrange(view.names, hemi, lobe, networks, regions)
    side = _side(len(members_of(sectors)), labels, ax)
    grid = lay_out(view, sectors, side, labels)
    scale = color_scale(grid.values, view.method.signed, vmin, vmax, cmap)
    if title is None:
        title = _title(view, grid)
    pad = 0.02
    if ax is None:
        figure, axes, bar_axes = _own_figure(grid, side, title, colorbar)
    else:
        figure, axes = make_axes(ax, (0, 0))
        bar_axes = None
        set_title(axes, title)
        if not figure.get_layout_engine():
            pad += _room(grid.sectors) / POINTS_PER_INCH / inches(axes)[0]
    image = _draw(axes, grid, scale)
    if colorbar:
        add_colorbar(axes, image, view.method.label, cax=bar_axes, pad=pad, shrink=0.6)
    return finish(figure, show)
