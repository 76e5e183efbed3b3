"""Pictures of three tests across subjects, which their results' ``plot()`` draws."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .style import (
    COLORS,
    INK,
    MISSING,
    SMALL,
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

if TYPE_CHECKING:
    from ..group.direct import EdgeComparison
    from ..waveform.clusters import ClusterTest
    from ..waveform.differences import WaveformTest

_MOST_ROWS = 20  # contrasts or regions in one picture
_MOST_TICKS = 12
_LEVEL = 0.05  # at which a test without a level of its own is marked


def plot_edge_signs(result: "EdgeComparison", ax: Axes | None, show: bool) -> Figure:
    """Draw increased edges as bars upwards, and decreased ones downwards."""
    signs = result.signs
    alpha = result.edges.alpha
    figure, axes = make_axes(ax, (6.6, 3.8))
    places = np.arange(len(signs))
    increased = 100 * signs["increased"].to_numpy()
    decreased = 100 * signs["decreased"].to_numpy()
    handles = [
        axes.bar(places, increased, color=COLORS[1]),
        axes.bar(places, -decreased, color=COLORS[0]),
    ]
    reach = 1.2 * max(increased.max(), decreased.max(), 1.0)
    tips = np.where(
        increased >= decreased, increased + reach / 12, -decreased - reach / 12
    )
    prevails = signs["pvalue_corrected"].to_numpy() <= alpha
    stars = axes.scatter(places[prevails], tips[prevails], marker="*", color=INK)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set(xlim=(-1, len(places)), ylim=(-reach, reach))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    step = 1 + (len(places) - 1) // _MOST_TICKS
    labels = ["" if np.isnan(freq) else f"{freq:.3g}" for freq in signs["freq"]]
    axes.set_xticks(places[::step], labels[::step])
    xlabel = "Frequency (Hz)" if any(labels) else ""
    style_axes(axes, xlabel, f"Edges with uncorrected p ≤ {alpha:g} (%)")
    names = ["Increased in patients", "Decreased in patients", "One sign prevails"]
    legend_above(axes, [*handles, stars], names)
    set_title(axes, "Edges that differ between the groups")
    return finish(figure, show)


def plot_waveform_test(result: "WaveformTest", ax: Axes | None, show: bool) -> Figure:
    """Draw the corrected p-values by contrast and parameter."""
    contrasts = result.contrasts
    parameters = list(result.parameters["parameter"])
    pvalues = result.contrast_parameters["pvalue_corrected"].to_numpy()
    strongest = contrasts.sort_values(["pvalue", "statistic"], ascending=[True, False])
    rows = strongest.index[:_MOST_ROWS]
    pvalues = pvalues.reshape(len(contrasts), len(parameters))[rows]
    names = [literal(name, 28) for name in contrasts["region"][rows]]
    if "other" in contrasts:
        others = contrasts["other"][rows]
        names = [
            f"{name} vs {literal(other, 28)}" for name, other in zip(names, others)
        ]

    figure, axes = make_axes(ax, (7.4, 2.6 + 0.2 * len(rows)))
    evidence = -np.log10(pvalues)
    largest = float(np.nanmax(evidence, initial=-np.log10(_LEVEL)))
    scale = color_scale(evidence, False, 0.0, largest)
    axes.imshow(evidence, aspect="auto", **color_options(scale))
    _mark(axes, *np.nonzero(pvalues.T <= _LEVEL))
    axes.set_xticks(range(len(parameters)), parameters, rotation=45, ha="right")
    axes.set_yticks(range(len(rows)), names)
    style_axes(axes)
    add_colorbar(axes, scale, "−log10 of corrected p")
    title = f"Waveforms between {result.settings['between']}: p = {result.pvalue:.3g}"
    title += f"\nDots: corrected p ≤ {_LEVEL:g}"
    if len(rows) < len(contrasts):
        title += f". The strongest {len(rows)} of {len(contrasts)} contrasts"
    set_title(axes, title)
    return finish(figure, show)


def plot_cluster_test(
    result: "ClusterTest", region: int | None, ax: Axes | None, show: bool
) -> Figure:
    """Draw a region's map of t-values, or bars if the frequencies were averaged."""
    mean = result.mean
    figure, axes = make_axes(ax, (6.2, 4.4))
    if result.statistic.shape[1:] == (1, 1):
        _draw_regions(axes, result)
        set_title(axes, f"{mean.method}, mean over frequencies")
        return finish(figure, show)
    if region is None:
        heaviest = np.flatnonzero((result.clusters == 1).any(axis=(1, 2)))
        region = int(heaviest[0]) if heaviest.size else 0
    t = result.statistic[region]
    scale = color_scale(t, True)
    # Cells are drawn at their numbers, since the frequencies may be spaced unevenly.
    axes.imshow(t.T, origin="lower", aspect="auto", **color_options(scale))
    _mark(axes, *np.nonzero(result.significant[region]))
    for axis, freqs in ((axes.xaxis, mean.f_phase), (axes.yaxis, mean.f_amp)):
        ticks = np.arange(len(freqs))[:: 1 + (len(freqs) - 1) // _MOST_TICKS]
        axis.set_ticks(ticks, [f"{freq:.3g}" for freq in freqs[ticks]])
    style_axes(axes, "Lower frequency (Hz)", "Higher frequency (Hz)")
    add_colorbar(axes, scale, "t across subjects")
    title = f"{mean.method}, {mean.names[region]}"
    set_title(axes, f"{title}\nDots: clusters with p ≤ {result.alpha:g}")
    return finish(figure, show)


def _draw_regions(axes: Axes, result: "ClusterTest") -> None:
    """Draw the regions with the largest t-values as bars."""
    t = result.statistic.ravel()
    rows = np.argsort(-t)[:_MOST_ROWS]
    colors = np.where(result.significant.ravel()[rows], COLORS[1], MISSING)
    axes.barh(range(len(rows)), t[rows], color=list(colors))
    names = [literal(result.mean.names[k], 32) for k in rows]
    axes.set_yticks(range(len(rows)), names, fontsize=SMALL)
    axes.invert_yaxis()
    axes.xaxis.set_major_locator(MaxNLocator(6))
    shown = f"the largest {len(rows)} of {len(t)}" if len(rows) < len(t) else "all"
    xlabel = f"t across subjects (coloured: clusters with p ≤ {result.alpha:g})"
    style_axes(axes, xlabel, f"Regions ({shown})")


def _mark(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """Put a dot that shows on any colour into some cells of an image."""
    axes.scatter(x, y, s=12, color="white", edgecolors=INK, linewidths=0.5)
