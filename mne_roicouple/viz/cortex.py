"""One value per region, on the cortex or in a glass brain."""

from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, to_rgba
from matplotlib.figure import Figure

from .._utils.checks import check_count, check_option
from .._utils.messages import listing
from ..head.anatomy import cortex
from ..results.bands import BandLike
from .glass import draw_glass, draw_links, onto_template, point_size
from .lines import line_widths
from .maps import Mappable, RegionMap, Summary, make_map, seed_color
from .style import add_colorbar, color_scale, finish, make_axes, set_title
from .surface import Atlas, Patch, Surface, draw_surface, find_patches

Kind = Literal["auto", "surface", "glass"]
_FIGURE_SIZES = {"surface": (6.6, 4.5), "glass": (9, 3.7)}
_DOT_METRES = (0.003, 0.009)  # the smallest and the largest width of a region's dot


def _centres(regions: RegionMap) -> np.ndarray:
    """Return the regions' centres in metres, with NaN for those without one."""
    stored = dict(regions.settings.get("anatomy", {}).get("centres", {}))
    if not stored:
        for k, patch in find_patches(regions.names, regions.settings).items():
            points = [cortex("white", hemi)[0][v] for hemi, v in patch.items()]
            stored[regions.names[k]] = np.vstack(points).mean(axis=0)
    return np.array([stored.get(name, [np.nan] * 3) for name in regions.names])


def _choose_kind(
    regions: RegionMap, kind: Kind, atlas: Atlas | None
) -> tuple[Kind, dict[int, Patch]]:
    """Return "surface" with its patches or "glass", or say what is missing."""
    check_option("kind", kind, get_args(Kind))
    patches = {}
    if kind != "glass":
        patches = find_patches(regions.names, regions.settings, atlas)
    has_centres = bool(regions.settings.get("anatomy", {}).get("centres"))
    if kind == "auto":
        is_partial = len(patches) < len(regions.names) and atlas is None
        kind = "glass" if is_partial and has_centres else "surface"
    if kind == "surface" and patches:
        return kind, patches
    if kind == "glass" and np.isfinite(_centres(regions)).any():
        return kind, patches
    hint = " Their centres are known, so kind='glass' works." if has_centres else ""
    raise ValueError(
        f"The regions {listing(regions.names, 3)} cannot be placed in a brain. This "
        "needs Desikan-Killiany names such as 'cuneus-lh', atlas= with fsaverage "
        "labels of these names, or a head model with source positions. "
        f"plot_matrix() and plot_circle() need no anatomy.{hint}"
    )


def _draw_nodes(
    ax: Axes, regions: RegionMap, colors: np.ndarray, n_edges: int
) -> tuple[int, str]:
    """Draw regions and edges in a glass brain; return their number and a caption."""
    centres = _centres(regions)
    placed = np.flatnonzero(np.isfinite(centres[:, 0]))
    project = draw_glass(ax)
    spots = project(onto_template(centres, regions.settings))
    diameter = np.clip(0.055 / np.sqrt(len(placed)), *_DOT_METRES) / point_size(ax)
    largest_last = placed[np.argsort(np.nan_to_num(np.abs(regions.values[placed])))]
    x, y = spots[:, largest_last].reshape(-1, 2).T
    ax.scatter(
        x,
        y,
        diameter**2,
        np.tile(colors[largest_last], (len(spots), 1)),
        edgecolors="#333333",
        linewidths=0.4,
        zorder=3.5,
        clip_on=False,
        gid="regions",
    )
    view = regions.view
    if view is None or not n_edges:
        return len(placed), ""
    ranked = view.strongest(None, placed)
    if regions.seed is not None:
        ranked = ranked[:, (ranked == regions.seed).any(axis=0)]
    senders, receivers = ranked[:, :n_edges][:, ::-1]  # the strongest on top
    widths = line_widths(view.strength(view.matrix[senders, receivers]), 1.7)
    draw_links(
        ax,
        spots[:, senders],
        spots[:, receivers],
        "#333333b0",
        widths,
        view.directed,
        diameter / 2,
    )
    return len(placed), view.count_text(len(senders), ranked.shape[1])


def plot_cortex(
    con: Mappable,
    seed: str | int | None = None,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    summary: Summary = "auto",
    kind: Kind = "auto",
    surface: Surface = "inflated",
    atlas: Atlas | None = None,
    n_edges: int = 15,
    alpha: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    colorbar: bool = True,
    label: str | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot one value per region on lateral and medial views of the cortex.

    Regions that do not lie on the surface, as those of a volume atlas, become dots in
    a glass brain, joined by the strongest edges. The brain is always fsaverage's;
    positions from a subject's own MRI are shifted onto it and fit only roughly.
    Grey holds no value.

    Parameters
    ----------
    con : mne-connectivity container | EdgeTest | ROIPower | RegionValues | dict
        Couplings, values of regions, an ``ROIActivity`` for its power, or a dict or
        ``pandas.Series`` of regions and your own values.
        Of a test, only what is significant counts.
    seed : str | int | None
        A region, drawn in red or black: show its row of the matrix in place of a sum.
    band : str | float | tuple of float | None
        The frequencies, as in :func:`plot_matrix`; by default the mean over all.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    summary : "auto" | "total" | "net" | "outflow" | "inflow"
        The sum over a region's edges: all of them, those that leave it minus those that
        arrive, or either part. An edge of a net measure counts the way that it is
        positive. "auto" is "net" for a directed measure other than PAC, and "total"
        otherwise. With a seed, "inflow" shows its column.
    kind : "auto" | "surface" | "glass"
        The picture. "auto" is the surface if every region lies on it.
    surface : "inflated" | "pial"
        The shape of the cortex.
    atlas : str | path-like | list of mne.Label | None
        A parcellation of fsaverage with the result's region names. It is needed for
        the surface only if the regions are not Desikan-Killiany's and the sources were
        not those of the template or another icosahedral fsaverage grid.
    n_edges : int
        How many edges the glass brain shows.
    alpha : float | None
        The level of significance; by default the test's own.
    vmin, vmax : float | None
        The ends of the colour scale.
    cmap : str | matplotlib.colors.Colormap | None
        The colours; by default viridis, or blue to red for signed values.
    colorbar : bool
        Whether to add the colour bar.
    label, title : str | None
        Texts in place of those of the colour bar and the title.
    ax : matplotlib.axes.Axes | None
        One axes for all views, which stand in a row if it is wide; by default a new
        figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    check_option("surface", surface, get_args(Surface))
    n_edges = check_count("n_edges", n_edges, 0)
    regions = make_map(con, seed, summary, (band, fmin, fmax), alpha)
    kind, patches = _choose_kind(regions, kind, atlas)
    scale = color_scale(regions.values, regions.signed, vmin, vmax, cmap)
    colors = scale.to_rgba(regions.values)
    if regions.seed is not None:
        colors[regions.seed] = to_rgba(seed_color(regions.signed))
    figure, axes = make_axes(ax, _FIGURE_SIZES[kind])
    lines = [regions.title]
    if kind == "surface":
        draw_surface(axes, patches, colors, surface)
        n_shown = len(patches)
    else:
        n_shown, caption = _draw_nodes(axes, regions, colors, n_edges)
        lines.append(caption)
    n_rois = len(regions.names)
    if n_shown < n_rois:
        lines.append(
            f"{n_rois - n_shown} of {n_rois} regions have no place in this picture"
        )
    set_title(axes, "\n".join(filter(None, lines)) if title is None else title)
    if colorbar and np.isfinite(regions.values).any():
        label = regions.label if label is None else label
        add_colorbar(axes, scale, label, shrink=0.6, aspect=18, pad=0.02)
    return finish(figure, show)
