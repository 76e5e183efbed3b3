"""Time delays with their uncertainty."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import RegionChoice, check_count
from ..results.containers import rows_of
from ..results.delays import Delays
from ..results.edges import to_matrix
from ..results.view import View, make_view
from .style import (
    COLORS,
    INK,
    MS_PER_SECOND,
    MUTED,
    SMALL,
    Handle,
    add_legend,
    finish,
    literal,
    make_axes,
    set_title,
    style_axes,
)


class _Pairs(NamedTuple):
    """The delays of some pairs in milliseconds, the way that they are named."""

    names: list[str]
    delay: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    pvalue: np.ndarray
    evidence: np.ndarray


def _choose(
    delays: Delays, view: View, seed: RegionChoice | None, target: RegionChoice | None
) -> _Pairs:
    """Return the pairs from seeds to targets, turning those stored the other way."""
    pairs = view.select(seed, target).pairs
    if seed is None and target is None:  # let the second region follow the first
        pairs = np.where(view.matrix[tuple(pairs)] < 0, pairs[::-1], pairs)
    numbers = np.arange(len(view.values))
    row_of = to_matrix(numbers, view.pairs, len(view.names), "symmetric", empty=-1)
    rows = row_of[tuple(pairs)]
    turned = view.pairs[0, rows] != pairs[0]
    delay, lower, upper = (
        MS_PER_SECOND * rows_of(con)[rows]
        for con in (delays.delay, delays.lower, delays.upper)
    )
    evidence = delays.evidence[rows]
    return _Pairs(
        names=[view.edge_text(*pair) for pair in pairs.T],
        delay=np.where(turned, -delay, delay),
        lower=np.where(turned, -upper, lower),
        upper=np.where(turned, -lower, upper),
        pvalue=rows_of(delays.pvalue)[rows],
        evidence=np.where(turned[:, None], evidence[:, ::-1], evidence),
    )


def _draw_evidence(ax: Axes, lags: np.ndarray, pairs: _Pairs, interval: str) -> None:
    """Draw the curve of a single pair."""
    ax.plot(MS_PER_SECOND * lags, pairs.evidence[0], color=INK, linewidth=1.2)
    handles: list[Handle] = [ax.axvline(pairs.delay[0], color=COLORS[1], linewidth=1)]
    if np.isfinite(pairs.lower[0]):
        span = ax.axvspan(
            pairs.lower[0], pairs.upper[0], color=COLORS[1], alpha=0.2, lw=0
        )
        handles.append(span)
    add_legend(ax, handles, [f"{pairs.delay[0]:.1f} ms", interval])
    ax.margins(x=0)


def _draw_list(ax: Axes, pairs: _Pairs, order: np.ndarray) -> None:
    """Draw one line per pair, from the top."""
    y = np.arange(len(order))
    ax.hlines(y, pairs.lower[order], pairs.upper[order], color=COLORS[0], linewidth=1.2)
    ax.plot(pairs.delay[order], y, "o", color=COLORS[0], ms=4)
    ax.set_yticks(y, [literal(pairs.names[k], 64) for k in order])
    ax.set_ylim(len(order) - 0.4, -0.6)


def plot_delays(
    delays: Delays,
    seed: RegionChoice | None = None,
    target: RegionChoice | None = None,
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
    n_edges = check_count("n_edges", n_edges)
    view = make_view(delays)
    pairs = _choose(delays, view, seed, target)
    n_pairs = len(pairs.names)
    interval = f"{view.settings.get('confidence', 0.95):.0%} confidence interval"
    if n_pairs == 1:
        figure, axes = make_axes(ax, (6.4, 3.6))
        _draw_evidence(axes, delays.lags, pairs, interval)
        text = pairs.names[0]
    else:
        order = np.lexsort((-pairs.evidence.max(axis=1), pairs.pvalue))[:n_edges]
        figure, axes = make_axes(ax, (7.2, 1.4 + 0.22 * len(order)))
        _draw_list(axes, pairs, order)
        text = f"Delay and {interval}" if np.isfinite(pairs.lower).any() else "Delay"
        if len(order) < n_pairs:
            text += f"\nThe {len(order)} clearest of {n_pairs} pairs"
    axes.axvline(0, color=MUTED, linewidth=0.6, linestyle=":")
    ylabel = "Evidence" if n_pairs == 1 else ""
    style_axes(axes, "Delay of the second region (ms)", ylabel)
    axes.tick_params(axis="y", labelsize=SMALL)
    set_title(axes, text if title is None else title)
    return finish(figure, show)
