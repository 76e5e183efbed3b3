"""The picture of a `Reliability`."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..stats.retest import Reliability
from .style import (
    COLORS,
    INK,
    add_colorbar,
    color_options,
    color_scale,
    finish,
    make_panels,
    set_title,
    style_axes,
)

_BINS = np.linspace(-1, 1, 41)


def plot_reliability(result: Reliability, show: bool) -> Figure:
    """Draw a histogram of the intraclass correlations, and the subjects' similarity."""
    has_patterns = not np.isnan(result.identification)
    n_panels = 2 if has_patterns else 1
    figure, panels = make_panels(None, (1, n_panels), (4.2 * n_panels, 3.5))
    icc = result.to_data_frame()["icc"].dropna()
    axes = panels[0]
    axes.hist(icc.clip(-1, 1), _BINS.tolist(), color=COLORS[0])
    axes.axvline(icc.median(), color=INK, linewidth=1)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    style_axes(axes, f"Intraclass correlation ({result.settings['kind']})", "Count")
    set_title(axes, f"Median ICC {icc.median():.2f}")
    if has_patterns:
        axes = panels[1]
        scale = color_scale(result.similarity, True, None, None, None)
        axes.imshow(result.similarity, **color_options(scale))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))
        style_axes(axes, "Subject, later session", "Subject, earlier session")
        axes.grid(False)
        add_colorbar(axes, scale, "Correlation of patterns")
        chance = 1 / len(result.similarity)
        set_title(axes, f"{result.identification:.0%} identified (chance {chance:.0%})")
    return finish(figure, show)
