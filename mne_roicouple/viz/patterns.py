"""The spatial patterns of one edge of MIC."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..connect.patterns import MICPatterns
from .style import INK, SEQUENTIAL, finish, new_figure, set_title, style_axes


def plot_mic_patterns(patterns: MICPatterns, show: bool = True) -> Figure:
    """Draw MIC, and below it each component's share of both regions' patterns."""
    figure = new_figure((6.4, 5.6))
    top, *panels = figure.subplots(3, sharex=True)
    top.plot(patterns.freqs, patterns.mic, ".-", color=INK)
    top.set_ylim(bottom=0)
    style_axes(top, ylabel="MIC")
    set_title(top, " with ".join(patterns.names))
    numbers = 1 + np.arange(patterns.components.shape[1])
    for axes, name, pattern in zip(panels, patterns.names, patterns.components):
        with np.errstate(invalid="ignore"):  # a flat region has no pattern
            shares = pattern**2 / np.sum(pattern**2, axis=0)
        mesh = axes.pcolormesh(
            _cell_edges(patterns.freqs),
            _cell_edges(numbers),
            shares,
            cmap=SEQUENTIAL,
            vmin=0,
            vmax=1,
        )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.invert_yaxis()
        style_axes(axes, ylabel="Component")
        set_title(axes, name)
    panels[-1].set_xlabel("Frequency (Hz)")
    figure.colorbar(mesh, ax=panels, label="Share of the squared pattern")
    return finish(figure, show)


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges around evenly spaced centres; a lone cell is 1 wide."""
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return np.append(centres - half, centres[-1] + half)
