"""Time delays with their uncertainty."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import check_count
from ..results.containers import rows_of
from ..results.delays import Delays
from ..results.view import make_view
from .style import (
    COLORS,
    INK,
    MUTED,
    SMALL,
    add_legend,
    finish,
    literal,
    make_axes,
    set_title,
    style_axes,
)


def plot_delays(
    delays: Delays,
    seed: Any = None,
    target: Any = None,
    *,
    n_edges: int = 15,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot time delays with their confidence intervals.

    One pair is shown as the curve whose peak is its delay. Several are listed, those
    with the lowest p-values first; each is named so that the second region follows
    the first, unless ``seed`` or ``target`` fixes the order. :func:`plot_matrix` shows
    the delays of all pairs.

    Parameters
    ----------
    delays : Delays
        A result of :func:`~mne_roicouple.time_delay`.
    seed, target : str | int | list | None
        The regions that the pairs run from and to; by default all.
    n_edges : int
        How many pairs to list at most.
    title : str | None
        A title in place of the description.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    if not isinstance(delays, Delays):
        raise TypeError(
            f"Expected a result of time_delay(), got {type(delays).__name__}."
        )
    n_edges, view = check_count("n_edges", n_edges), make_view(delays)
    # Selecting the rows' numbers tells by their sign which pairs were turned around.
    numbers = np.arange(1.0, len(view.values) + 1).reshape(-1, 1, 1)
    chosen = replace(view, values=numbers).select(seed, target)
    pairs, rows = chosen.pairs, np.abs(chosen.values.ravel()).astype(int) - 1
    turned = chosen.values.ravel() < 0
    parts = (delays.delay, delays.lower, delays.upper)
    table = 1000 * np.array([rows_of(part)[rows] for part in parts])
    if seed is None and target is None:
        backwards = np.where(turned, -table[0], table[0]) < 0
        pairs, turned = np.where(backwards, pairs[::-1], pairs), turned ^ backwards
    delay, lower, upper = np.where(turned, -table[[0, 2, 1]], table)
    interval = f"{view.settings.get('confidence', 0.95):.0%} confidence interval"
    has_interval = bool(np.isfinite(lower).any())
    if len(rows) == 1:
        figure, axes = make_axes(ax, (6.4, 3.6))
        curve = delays.evidence[rows[0], :: -1 if turned[0] else 1]
        axes.plot(1000 * delays.lags, curve, color=INK, linewidth=1.2)
        handles: list[Any] = [axes.axvline(delay[0], color=COLORS[1], linewidth=1)]
        if has_interval:
            handles += [
                axes.axvspan(lower[0], upper[0], color=COLORS[1], alpha=0.2, lw=0)
            ]
        add_legend(axes, handles, [f"{delay[0]:.1f} ms", interval])
        axes.margins(x=0)
        text, ylabel = view.edge_text(*pairs[:, 0]), "Evidence"
    else:
        peaks, pvalues = delays.evidence[rows].max(axis=1), rows_of(delays.pvalue)[rows]
        order = np.lexsort((-peaks, pvalues))[:n_edges]
        figure, axes = make_axes(ax, (7.2, 1.4 + 0.22 * len(order)))
        y = np.arange(len(order))
        axes.hlines(y, lower[order], upper[order], color=COLORS[0], linewidth=1.2)
        axes.plot(delay[order], y, "o", color=COLORS[0], ms=4)
        axes.set_yticks(y, [literal(view.edge_text(*pairs[:, k]), 64) for k in order])
        axes.set_ylim(len(order) - 0.4, -0.6)
        text, ylabel = "Delay" + f" and {interval}" * has_interval, ""
        if len(order) < len(rows):
            text += f"\nThe {len(order)} clearest of {len(rows)} pairs"
    axes.axvline(0, color=MUTED, linewidth=0.6, linestyle=":")
    style_axes(axes, "Delay of the second region (ms)", ylabel)
    axes.tick_params(axis="y", labelsize=SMALL)
    set_title(axes, text if title is None else title)
    return finish(figure, show)
