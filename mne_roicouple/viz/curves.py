"""Coupling over frequency and over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._utils.checks import check_count
from ..results.bands import BandLike, band_text
from ..results.view import View, make_view, nanmean
from .style import (
    COLORS,
    INK,
    MUTED,
    add_colorbar,
    color_options,
    color_scale,
    finish,
    legend_above,
    literal,
    make_axes,
    set_title,
    style_axes,
)

_SIZE = (6.4, 3.9)
_FEW = 6  # so many pairs are drawn one by one


def _cancels(view: View, seed: Any, target: Any) -> bool:
    """Whether the chosen pairs' signs are arbitrary, so that a mean needs sizes."""
    unordered = view.method.polar or (seed is None and target is None)
    return view.method.symmetry == "antisymmetric" and unordered


def _draw_curves(
    ax: Axes, view: View, x: np.ndarray, axis: int, n_edges: int, cancels: bool
) -> None:
    """Draw a few pairs along the frequencies (1) or times (2), over all pairs."""
    curves, pairs = nanmean(view.values, 3 - axis), view.pairs.copy()
    marks: Any = (
        None if view.significant is None else view.significant.any(axis=3 - axis)
    )
    apart = axis == 1 and view.in_bands is not None
    style: dict[str, Any] = {"marker": "o" if apart or len(x) < 2 else None, "ms": 4}
    sizes = np.nan_to_num(np.abs(curves))
    handles: list[Any] = []
    labels, shown = [], np.arange(len(curves))
    if len(curves) > _FEW:
        pooled = np.abs(curves) if cancels else curves
        known = np.isfinite(pooled).any(axis=0)
        low, high = np.full((2, len(x)), np.nan)
        low[known], high[known] = np.nanpercentile(pooled[:, known], [5, 95], axis=0)
        area = ax.fill_between(x, low, high, color="#dddddd", linewidth=0)
        handles += [
            (area, *ax.plot(x, nanmean(pooled, 0), color=INK, zorder=3, **style))
        ]
        labels += [f"Mean{' size' * cancels} and 5–95% of {len(curves)} pairs"]
        peaks = (sizes if marks is None or not marks.any() else sizes * marks).max(
            axis=1
        )
        shown = np.argsort(-peaks, kind="stable")[:n_edges]
    for k, row in enumerate(shown):
        curve = curves[row]
        if cancels and curve[sizes[row].argmax()] < 0:
            curve, pairs[:, row] = -curve, pairs[::-1, row]
        color = COLORS[k % _FEW]
        handles += ax.plot(x, curve, color=color, linewidth=1.2, **style)
        labels.append(view.edge_text(*pairs[:, row]))
        if marks is not None:
            ax.plot(x[marks[row]], curve[marks[row]], "*", color=color, ms=8, zorder=4)
    if marks is not None:
        handles += ax.plot([], [], "*", color=MUTED, ms=8)
        labels.append(view.criterion)
    if view.method.signed:
        ax.axhline(0, color=MUTED, linewidth=0.6, zorder=1)
    ax.margins(x=0.1 if apart else 0)
    legend_above(ax, handles, labels)


def plot_spectrum(
    con: Any,
    seed: Any = None,
    target: Any = None,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    n_edges: int = 3,
    alpha: float | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot coupling against frequency.

    Up to six pairs are drawn one by one. Of more, the picture shows the mean, the range
    that holds 90% of the pairs, and the pairs with the highest peaks. That range is no
    confidence interval. Over all pairs, a net measure such as TRGC is averaged by size.

    Parameters
    ----------
    con : mne-connectivity container | EdgeTest
        A result with frequencies. Of a test, stars mark what is significant.
    seed, target : str | int | list | None
        The regions that the pairs run from and to; by default all.
    band : str | float | tuple of float | None
        The frequencies to show, as in :func:`plot_matrix`; by default all.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    n_edges : int
        How many of many pairs to draw and name.
    alpha : float | None
        The level of significance; by default the test's own.
    title : str | None
        A title in place of the measure's name.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    whole, n_edges = make_view(con, alpha), check_count("n_edges", n_edges, 0)
    if whole.freqs is None:
        raise ValueError(
            "This result has no frequency axis. Use plot_matrix(), or "
            "plot_comodulogram() for a comodulogram."
        )
    view = whole.band(band, fmin, fmax).select(seed, target)
    figure, axes = make_axes(ax, _SIZE)
    bands = view.in_bands
    x = np.asarray(view.freqs) if bands is None else np.arange(len(bands))
    _draw_curves(axes, view, x, 1, n_edges, _cancels(view, seed, target))
    if bands is not None:
        axes.set_xticks(x, [literal(band_text(b)).replace(" (", "\n(") for b in bands])
    style_axes(axes, "Frequency (Hz)" if bands is None else "Band", view.method.label)
    set_title(axes, whole.timeless().title if title is None else title)
    return finish(figure, show)


def _with_times(con: Any, alpha: float | None) -> View:
    view = make_view(con, alpha)
    if view.times is None:
        raise ValueError(
            "This result has no time axis. Compute it with window= in roi_connect()."
        )
    return view


def plot_time_course(
    con: Any,
    seed: Any = None,
    target: Any = None,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    n_edges: int = 3,
    alpha: float | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the coupling in a band against time, as :func:`plot_spectrum` draws pairs.

    Parameters
    ----------
    con : mne_connectivity.SpectroTemporalConnectivity | EdgeTest
        A result from sliding windows. Of a test, stars mark what is significant.
    seed, target : str | int | list | None
        The regions that the pairs run from and to; by default all.
    band : str | float | tuple of float | None
        The frequencies, as in :func:`plot_matrix`; by default the mean over all.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    n_edges : int
        How many of many pairs to draw and name.
    alpha : float | None
        The level of significance; by default the test's own.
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
    view = _with_times(con, alpha).band(band, fmin, fmax).select(seed, target)
    n_edges, times = check_count("n_edges", n_edges, 0), np.asarray(view.times)
    figure, axes = make_axes(ax, _SIZE)
    _draw_curves(axes, view, times, 2, n_edges, _cancels(view, seed, target))
    if times[0] < 0 < times[-1]:
        axes.axvline(0, color=MUTED, linewidth=0.6, linestyle=":")
    style_axes(axes, "Time (s)", view.method.label)
    set_title(axes, view.title if title is None else title)
    return finish(figure, show)


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of cells around ascending centres, even around a single one."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def plot_time_frequency(
    con: Any,
    seed: Any = None,
    target: Any = None,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    alpha: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the coupling of a pair, or the mean of several, over time and frequency.

    Parameters
    ----------
    con : mne_connectivity.SpectroTemporalConnectivity | EdgeTest
        A result from sliding windows. Of a test, dots mark where any of the pairs is
        significant.
    seed, target : str | int | list | None
        The regions that the pairs run from and to; by default all. Over all pairs, a
        net measure such as TRGC is averaged by size.
    band : str | float | tuple of float | None
        The frequencies to show, as in :func:`plot_matrix`; by default all.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    alpha : float | None
        The level of significance; by default the test's own.
    vmin, vmax : float | None
        The ends of the colour scale.
    cmap : str | matplotlib.colors.Colormap | None
        The colours; by default viridis, or blue to red for a signed measure.
    title : str | None
        A title in place of the measure and its pairs.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    whole = _with_times(con, alpha)
    view = whole.band(band, fmin, fmax).select(seed, target)
    n_pairs, times, bands = len(view.values), np.asarray(view.times), view.in_bands
    by_size = n_pairs > 1 and _cancels(view, seed, target)
    values = nanmean(np.abs(view.values) if by_size else view.values, 0)
    scale = color_scale(values, view.method.signed and not by_size, vmin, vmax, cmap)
    y = (
        view.freqs
        if bands is None and view.freqs is not None
        else np.arange(len(values))
    )
    figure, axes = make_axes(ax, _SIZE)
    mesh = axes.pcolormesh(
        cell_edges(times), cell_edges(y), values, **color_options(scale),
        rasterized=True,
    )  # fmt: skip
    pairs = f"Mean{' size' * by_size} of {n_pairs} pairs"
    lines = [whole.title, view.edge_text(*view.pairs[:, 0]) if n_pairs == 1 else pairs]
    if view.significant is not None:
        rows, columns = np.nonzero(view.significant.any(axis=0))
        axes.scatter(
            times[columns], y[rows], 9, "white", edgecolors=INK, linewidths=0.4
        )
        lines[1] += f"; dots: {view.criterion}"
    if bands is not None:
        axes.set_yticks(y, [literal(band_text(b)) for b in bands])
    style_axes(axes, "Time (s)", "Frequency (Hz)" if bands is None else "")
    set_title(axes, "\n".join(lines) if title is None else title)
    add_colorbar(axes, mesh, view.method.label, shrink=1.0)
    return finish(figure, show)
