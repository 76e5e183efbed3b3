"""Coupling over frequency and over time."""

from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._utils.arrays import nanmean
from .._utils.checks import RegionChoice, check_count
from ..results.bands import BandLike, band_text
from ..results.view import View, Viewable, make_view
from .style import (
    COLORS,
    INK,
    MUTED,
    Handle,
    add_colorbar,
    cell_edges,
    color_options,
    color_scale,
    finish,
    legend_above,
    literal,
    make_axes,
    set_title,
    style_axes,
)

SPREAD = "#dddddd"
_SIZE = (6.4, 3.9)
_FEW = 6  # so many pairs are drawn one by one


def _cancels(
    view: View, seed: RegionChoice | None, target: RegionChoice | None
) -> bool:
    """Whether the chosen pairs' signs are arbitrary, so that a mean needs sizes."""
    unordered = view.method.polar or (seed is None and target is None)
    return view.method.symmetry == "antisymmetric" and unordered


def _mean_text(by_size: bool) -> str:
    return "Mean size" if by_size else "Mean"


class Spread(NamedTuple):
    """The mean of many curves, and the range that holds 90% of them."""

    label: str
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Curve(NamedTuple):
    """One pair's values along an axis."""

    label: str
    color: str
    values: np.ndarray
    marks: np.ndarray | None  # where it is significant


def _spread(curves: np.ndarray, by_size: bool) -> Spread:
    curves = np.abs(curves) if by_size else curves
    known = np.isfinite(curves).any(axis=0)
    low, high = np.full((2, curves.shape[1]), np.nan)
    low[known], high[known] = np.nanpercentile(curves[:, known], [5, 95], axis=0)
    label = f"{_mean_text(by_size)} and 5–95% of {len(curves)} pairs"
    return Spread(label, nanmean(curves, 0), low, high)


def _highest_peaks(
    view: View, curves: np.ndarray, marks: np.ndarray | None
) -> np.ndarray:
    """Return the rows by their peak; only significant bins count, if there are any."""
    strengths = np.nan_to_num(view.strength(curves))
    if marks is not None and marks.any():
        strengths = np.where(marks, strengths, 0)
    return np.argsort(-strengths.max(axis=1), kind="stable")


def _choose_curves(
    view: View, along: Literal["freqs", "times"], n_edges: int, cancels: bool
) -> tuple[Spread | None, list[Curve]]:
    """Return the spread of all pairs if they are many, and the pairs to be named."""
    other_axis = 2 if along == "freqs" else 1
    curves = nanmean(view.values, other_axis)
    marks = None
    if view.significant is not None:
        marks = np.asarray(view.significant.any(axis=other_axis))
    spread = None
    shown = np.arange(len(curves))
    if len(curves) > _FEW:
        spread = _spread(curves, cancels)
        shown = _highest_peaks(view, curves, marks)[:n_edges]
    named = []
    for number, row in enumerate(shown):
        curve = curves[row]
        pair = view.pairs[:, row]
        peak = curve[np.nan_to_num(np.abs(curve)).argmax()]
        if cancels and peak < 0:  # name the pair the way that its peak runs
            curve = -curve
            pair = pair[::-1]
        own_marks = None if marks is None else marks[row]
        color = COLORS[number % _FEW]
        named.append(Curve(view.edge_text(*pair), color, curve, own_marks))
    return spread, named


def spectrum_curves(view: View, n_edges: int) -> tuple[Spread | None, list[Curve]]:
    """Return what `plot_spectrum` draws of all pairs."""
    view = view.select(None, None)  # each edge once
    return _choose_curves(view, "freqs", n_edges, _cancels(view, None, None))


def _draw_curves(
    ax: Axes,
    view: View,
    x: np.ndarray,
    along: Literal["freqs", "times"],
    n_edges: int,
    cancels: bool,
) -> None:
    """Draw a few pairs along one axis, over the spread of all pairs."""
    spread, named = _choose_curves(view, along, n_edges, cancels)
    in_bands = along == "freqs" and view.in_bands is not None
    marker = "o" if in_bands or len(x) < 2 else None
    handles: list[Handle] = []
    labels = []
    if spread is not None:
        area = ax.fill_between(x, spread.low, spread.high, color=SPREAD, linewidth=0)
        (mean,) = ax.plot(x, spread.mean, color=INK, zorder=3, marker=marker, ms=4)
        handles.append((area, mean))
        labels.append(spread.label)
    for label, color, curve, marks in named:
        handles += ax.plot(x, curve, color=color, linewidth=1.2, marker=marker, ms=4)
        labels.append(label)
        if marks is not None:
            ax.plot(x[marks], curve[marks], "*", color=color, ms=8, zorder=4)
    if view.significant is not None:
        handles += ax.plot([], [], "*", color=MUTED, ms=8)
        labels.append(view.criterion)
    if view.method.signed:
        ax.axhline(0, color=MUTED, linewidth=0.6, zorder=1)
    ax.margins(x=0.1 if in_bands else 0)
    legend_above(ax, handles, labels)


def _frequency_axis(view: View) -> np.ndarray:
    """Return where each column is drawn: at its frequency, or bands side by side."""
    if view.freqs is None or view.in_bands is not None:
        return np.arange(view.values.shape[1])
    return view.freqs


def plot_spectrum(
    con: Viewable,
    seed: RegionChoice | None = None,
    target: RegionChoice | None = None,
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
    whole = make_view(con, alpha)
    n_edges = check_count("n_edges", n_edges, 0)
    if whole.freqs is None:
        raise ValueError(
            "This result has no frequency axis. Use plot_matrix(), or "
            "plot_comodulogram() for a comodulogram."
        )
    view = whole.band(band, fmin, fmax).select(seed, target)
    figure, axes = make_axes(ax, _SIZE)
    bands = view.in_bands
    x = _frequency_axis(view)
    _draw_curves(axes, view, x, "freqs", n_edges, _cancels(view, seed, target))
    if bands is not None:
        axes.set_xticks(x, [literal(band_text(b)).replace(" (", "\n(") for b in bands])
    style_axes(axes, "Frequency (Hz)" if bands is None else "Band", view.method.label)
    set_title(axes, whole.timeless().title if title is None else title)
    return finish(figure, show)


def _times(view: View) -> np.ndarray:
    if view.times is None:
        raise ValueError(
            "This result has no time axis. Compute it with window= in roi_connect()."
        )
    return view.times


def plot_time_course(
    con: Viewable,
    seed: RegionChoice | None = None,
    target: RegionChoice | None = None,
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
    whole = make_view(con, alpha)
    times = _times(whole)
    view = whole.band(band, fmin, fmax).select(seed, target)
    n_edges = check_count("n_edges", n_edges, 0)
    figure, axes = make_axes(ax, _SIZE)
    _draw_curves(axes, view, times, "times", n_edges, _cancels(view, seed, target))
    if times[0] < 0 < times[-1]:
        axes.axvline(0, color=MUTED, linewidth=0.6, linestyle=":")
    style_axes(axes, "Time (s)", view.method.label)
    set_title(axes, view.title if title is None else title)
    return finish(figure, show)


def plot_time_frequency(
    con: Viewable,
    seed: RegionChoice | None = None,
    target: RegionChoice | None = None,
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
    whole = make_view(con, alpha)
    times = _times(whole)
    view = whole.band(band, fmin, fmax).select(seed, target)
    n_pairs = len(view.values)
    by_size = n_pairs > 1 and _cancels(view, seed, target)
    values = nanmean(np.abs(view.values) if by_size else view.values, 0)
    scale = color_scale(values, view.method.signed and not by_size, vmin, vmax, cmap)
    y = _frequency_axis(view)
    figure, axes = make_axes(ax, _SIZE)
    mesh = axes.pcolormesh(
        cell_edges(times),
        cell_edges(y),
        values,
        **color_options(scale),
        rasterized=True,
    )
    if n_pairs == 1:
        caption = view.edge_text(*view.pairs[:, 0])
    else:
        caption = f"{_mean_text(by_size)} of {n_pairs} pairs"
    if view.significant is not None:
        rows, columns = np.nonzero(view.significant.any(axis=0))
        axes.scatter(
            times[columns], y[rows], 9, "white", edgecolors=INK, linewidths=0.4
        )
        caption += f"; dots: {view.criterion}"
    if view.in_bands is not None:
        axes.set_yticks(y, [literal(band_text(each)) for each in view.in_bands])
    style_axes(axes, "Time (s)", "Frequency (Hz)" if view.in_bands is None else "")
    set_title(axes, f"{whole.title}\n{caption}" if title is None else title)
    add_colorbar(axes, mesh, view.method.label, shrink=1.0)
    return finish(figure, show)
