"""Localized pairs of sources on a glass brain."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._utils.checks import check_count
from ..localize.result import ENDS, Interactions
from ..localize.wording import is_assessed, stable_first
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

_LONGEST_LABEL = 110  # characters; enough for two shortened names and their numbers


def _label(pair: Mapping[Hashable, Any]) -> str:
    """Name a pair's regions with their probabilities, and give its stability."""
    first, second = (
        f"{shorten(pair[end], 26)} ({pair[f'{end}_probability']:.0%})" for end in ENDS
    )
    label = f"{first} – {second}"
    if pair["directed"]:
        label = f"{first} → {second}, {MS_PER_SECOND * pair['delay']:.0f} ms"
    if np.isnan(pair["stability"]):
        return label
    status = "Stable" if pair["stable"] else "Not stable"
    return f"{status} ({pair['stability']:.1f}): {label}"


def _title(interactions: Interactions, table: pd.DataFrame, n_shown: int) -> str:
    band = f"{interactions.fmin:g}-{interactions.fmax:g} Hz"
    if not len(table):
        return f"No interacting sources found at {band}"
    title = f"Interacting sources at {band}"
    if is_assessed(table):
        title += f": {table['stable'].sum() or 'none'} of {len(table)} stable"
    if n_shown < len(table):
        title += f", {n_shown} of {len(table)} drawn"
    return title


def _draw_unstable(ax: Axes, start: np.ndarray, end: np.ndarray, color: str) -> Line2D:
    """Join hollow dots by a dotted line in each view, and return one such line."""
    x, y = np.concatenate([start, end], axis=1).T
    lines = ax.plot(x, y, "o:", color=color, linewidth=0.9, alpha=0.7, zorder=2.5)
    for line in lines:
        line.set(markerfacecolor="white", markersize=4, gid="unstable")
    return lines[0]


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
    A pair that is not stable is only a dotted line between hollow dots. The legend
    gives each pair's stability and each region's probability.

    Parameters
    ----------
    interactions : Interactions
        The result of :func:`~mne_roicouple.localize_interactions`.
    n_pairs : int
        The most pairs to draw, the stable ones first. Colours repeat after seven.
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
    everything = stable_first(interactions)
    table = everything.head(check_count("n_pairs", n_pairs))
    points = [table[[f"{end}_{x}" for x in "xyz"]].to_numpy() for end in ENDS]
    if np.isnan(points).any():
        raise ValueError(
            "These sources have no positions to draw. Give the Leadfield positions=, "
            "or use plot_circle(interactions.to_connectivity())."
        )
    figure, ax = make_axes(ax, (9, 3.8 + 0.2 * len(table)))
    project = draw_glass(ax)
    starts, ends = (project(onto_template(p, interactions.settings)) for p in points)
    handles = []
    pairs = table.to_dict("records")
    for k, pair in enumerate(pairs):
        color = COLORS[k % len(COLORS)]
        start = starts[:, [k]]
        end = ends[:, [k]]
        if is_assessed(table) and not pair["stable"]:
            handles.append(_draw_unstable(ax, start, end, color))
            continue
        width = 1.0 + 2.0 * pair["strength"] / table["strength"].max()
        colors = to_rgba_array(color)
        draw_links(ax, start, end, colors, np.array([width]), pair["directed"])
        x, y = np.concatenate([start, end]).reshape(-1, 2).T
        ax.scatter(x, y, s=36, color=color, edgecolors="white", zorder=4)
        handles.append(Line2D([], [], color=color, linewidth=width))
    if handles:
        labels = [_label(pair) for pair in pairs]
        add_legend(
            ax,
            handles,
            labels,
            _LONGEST_LABEL,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
        )
    if title is None:
        title = _title(interactions, everything, len(table))
    set_title(ax, title)
    return finish(figure, show)
