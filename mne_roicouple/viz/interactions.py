"""Localized pairs of sources on a glass brain."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._utils.checks import check_count
from ..localize.result import ENDS, Interactions
from .glass import draw_glass, draw_links, onto_template
from .style import (
    COLORS,
    MS_PER_SECOND,
    add_legend,
    finish,
    make_axes,
    set_title,
    shorten,
)


def plot_interactions(
    interactions: Interactions,
    *,
    n_pairs: int = 7,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw localized pairs on a brain seen from the left, the back and the top.

    An arrow runs from sender to receiver, and its width follows the strength. A pair
    whose delay is below two standard errors has no clear direction, and no arrowhead.

    Parameters
    ----------
    interactions : Interactions
        The result of :func:`~mne_roicouple.localize_interactions`.
    n_pairs : int
        The most pairs to draw, the strongest first. Colours repeat after seven.
    title : str | None
        The title; by default it names the band.
    ax : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The picture. The brain is always the template's, so a subject's own positions
        are drawn only roughly in place.
    """
    if not isinstance(interactions, Interactions):
        raise TypeError(
            "Expected the result of localize_interactions(), got "
            f"{type(interactions).__name__}."
        )
    table = interactions.to_data_frame().head(check_count("n_pairs", n_pairs))
    points = [table[[f"{end}_{x}" for x in "xyz"]].to_numpy() for end in ENDS]
    if np.isnan(points).any():
        raise ValueError(
            "These sources have no positions to draw. Give the Leadfield positions=, "
            "or use plot_circle(interactions.to_connectivity())."
        )
    figure, ax = make_axes(ax, (9, 3.8 + 0.2 * np.ceil(len(table) / 2)))
    project = draw_glass(ax)
    starts, ends = (project(onto_template(p, interactions.settings)) for p in points)
    handles = []
    labels = []
    for k, row in enumerate(table.to_dict("records")):
        color = COLORS[k % len(COLORS)]
        is_directed = row["directed"]
        width = 1.0 + 2.0 * row["strength"] / table["strength"].max()
        start = starts[:, [k]]
        end = ends[:, [k]]
        draw_links(ax, start, end, to_rgba_array(color), np.array([width]), is_directed)
        x, y = np.concatenate([start, end]).reshape(-1, 2).T
        ax.scatter(x, y, s=36, color=color, edgecolors="white", zorder=4)
        handles.append(Line2D([], [], color=color, linewidth=width))
        first, second = (shorten(row[side], 26) for side in ENDS)
        if is_directed:
            labels.append(f"{first} → {second}, {MS_PER_SECOND * row['delay']:.0f} ms")
        else:
            labels.append(f"{first} – {second}")
    if handles:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2}
        add_legend(ax, handles, labels, **place)
    if title is None:
        what = "Interacting sources" if len(table) else "No interacting sources found"
        title = f"{what} at {interactions.fmin:g}-{interactions.fmax:g} Hz"
        if len(table) < len(interactions):
            title += f", the strongest {len(table)} of {len(interactions)} pairs"
    set_title(ax, title)
    return finish(figure, show)
