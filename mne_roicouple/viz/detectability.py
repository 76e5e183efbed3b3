"""Curves of what an analysis detects, over the strength of a planted coupling."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ..simulation.detection import Detectability
from .style import COLORS, MUTED, Panels, add_legend, finish, make_panels, style_axes

_RATES = {
    "first": "Strongest edge",
    "right_direction": "Right direction",
    "significant": "Significant",
    "localized": "Localized",
}


def _draw_plantings(
    ax: Axes, table: pd.DataFrame, column: str, is_planted: np.ndarray
) -> None:
    """Draw every planting, their median, and the median with nothing planted."""
    planted = table[is_planted]
    medians = planted.groupby("strength")[column].median()
    dots = ax.scatter(
        planted["strength"], planted[column], 14, COLORS[0], alpha=0.3, lw=0
    )
    (line,) = ax.plot(medians.index, medians, "o-", color=COLORS[0], ms=4)
    base = ax.axhline(table[~is_planted][column].median(), color=MUTED, ls="--", lw=1)
    if column == "rank":
        add_legend(
            ax, [dots, line, base], ["One planting", "Median", "Nothing planted"]
        )


def _draw_shares(ax: Axes, summary: pd.DataFrame) -> None:
    """Draw how often each success came about, and apart from it with no planting."""
    strengths = summary.index[1:]
    # The first row has nothing planted, and stands left of the strengths.
    apart = strengths[0] - 0.2 * (np.ptp(strengths) or 5)
    lines = {}
    for (name, label), color, mark in zip(_RATES.items(), COLORS, "os^D"):
        if name in summary and summary[name].notna().any():
            shares = 100 * summary[name].to_numpy()
            (lines[label],) = ax.plot(strengths, shares[1:], f"{mark}-", c=color, ms=4)
            ax.scatter(apart, shares[0], 30, "none", marker=mark, edgecolors=color)
    add_legend(ax, lines.values(), lines)
    ticks = [t for t in ax.get_xticks() if strengths[0] <= t <= strengths[-1]]
    ticks = ticks or list(strengths)
    ax.set_xticks(
        [apart, *ticks], ["none", *(f"{t:g}".replace("-", "−") for t in ticks)]
    )
    ax.set_ylim(-4, 104)


def plot_detectability(
    result: Detectability, *, ax: Panels | None = None, show: bool = True
) -> Figure:
    """Draw how well planted couplings are found, over their strength.

    The panels show the planted edge's rank, the distance of the strongest edge from
    it, and how often each kind of success came about. Better is higher in all three.
    Dashed lines and open markers show the same pairs with nothing planted.

    Parameters
    ----------
    result : Detectability
        From :func:`mne_roicouple.simulation.detectability`.
    ax : list of three Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    if not isinstance(result, Detectability):
        raise TypeError(
            f"Expected the result of detectability(), got {type(result).__name__}."
        )
    figure, (ranks, distances, rates) = make_panels(ax, (1, 3), (10.5, 3.4))
    table = result.to_data_frame()
    settings = result.settings
    is_planted = np.isfinite(table["snr_db"].to_numpy())
    _draw_plantings(ranks, table, "rank", is_planted)
    ranks.set(yscale="log", ylim=(1.2 * settings["n_edges"], 0.8))
    ranks.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ranks.yaxis.set_minor_formatter(NullFormatter())
    if table["distance_mm"].notna().any():
        _draw_plantings(distances, table, "distance_mm", is_planted)
        distances.set_ylim(1.05 * max(table["distance_mm"].max(), 10), -3)
    else:
        note = "The sources have no positions"
        middle = distances.transAxes
        distances.text(0.5, 0.5, note, ha="center", transform=middle, color=MUTED)
    summary = result.summary()
    _draw_shares(rates, summary)
    labels = (
        f"Rank of the planted edge among {settings['n_edges']}",
        "Strongest edge's distance from it (mm)",
        f"Share of {summary['n'].max()} plantings (%)",
    )
    for panel, label in zip((ranks, distances, rates), labels):
        style_axes(panel, f"Strength ({settings['unit']})", label)
    return finish(figure, show)
