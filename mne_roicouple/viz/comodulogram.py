"""Coupling between two frequencies."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._utils.arrays import nanmean
from ..results.comodulogram import Comodulogram
from ..results.edges import chosen_pairs, no_pair
from ..results.methods import METHODS
from .curves import cell_edges
from .style import (
    add_colorbar,
    color_options,
    color_scale,
    finish,
    make_axes,
    set_title,
    style_axes,
)


def plot_comodulogram(
    comod: Comodulogram,
    seed: Any = None,
    target: Any = None,
    *,
    f_phase: tuple[float, float] | None = None,
    f_amp: tuple[float, float] | None = None,
    average: bool = False,
    zscore: bool = False,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot a pair's coupling over the frequencies of phase and amplitude.

    Grey cells could not be computed, as where the two frequencies add up to more than
    the Nyquist frequency.

    Parameters
    ----------
    comod : Comodulogram
        The result.
    seed, target : str | int | list | None
        The regions of the phase and of the amplitude; by default all. Of several pairs,
        the one with the highest peak is shown and named.
    f_phase, f_amp : tuple of float | None
        The inclusive ``(low, high)`` range of each axis in Hz; by default all.
    average : bool
        Whether to show the mean of the pairs in place of the strongest.
    zscore : bool
        Whether to show the z-scores against surrogates, of a result that has them.
    vmin, vmax : float | None
        The ends of the colour scale.
    cmap : str | matplotlib.colors.Colormap | None
        The colours; by default viridis, or blue to red for signed values.
    title : str | None
        A title in place of the pair's names.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    if not isinstance(comod, Comodulogram):
        raise TypeError(
            f"Expected a result of comodulogram(), got {type(comod).__name__}. For one "
            "pair of bands, use plot_matrix()."
        )
    comod, method = comod.crop(f_phase, f_amp), METHODS.get(comod.method)
    label = comod.method if method is None else method.label
    pairs, rows = comod._rows()
    if zscore:
        if (scores := comod.zscore) is None:
            raise ValueError("This result holds no z-scores. Leave out zscore=.")
        rows, label = scores.reshape(rows.shape), f"z of {label}"
    keep = chosen_pairs(comod.names, seed, target)[tuple(pairs)]
    if method is not None and not method.diagonal and method.family == "pac":
        keep &= pairs[0] != pairs[1]
    if not keep.any():
        raise no_pair(seed, target)
    pairs, rows = pairs[:, keep], rows[keep]
    within = bool((pairs[0] == pairs[1]).all())
    among = f"{len(rows)} {'regions' if within else 'pairs'}"
    if average and len(rows) > 1:
        values, text = nanmean(rows, 0), f"Mean of {among}"
    else:
        best = np.nan_to_num(rows, nan=-np.inf).max(axis=(1, 2)).argmax()
        values, (start, end) = rows[best], (comod.names[k] for k in pairs[:, best])
        text = f"Within {start}" if start == end else f"{start} → {end}"
        text += f"\nThe strongest of {among}" * (len(rows) > 1)
    scale = color_scale(values, bool((values < 0).any()), vmin, vmax, cmap)
    figure, axes = make_axes(ax, (5.4, 4.3))
    (x, across), (y, up) = (
        np.unique(freqs, return_index=True) for freqs in (comod.f_phase, comod.f_amp)
    )
    mesh = axes.pcolormesh(
        cell_edges(x), cell_edges(y), values[np.ix_(across, up)].T,
        **color_options(scale), rasterized=True,
    )  # fmt: skip
    is_pac = comod.method.startswith("pac") or comod.method == "vector_length"
    words = ("Phase", "Amplitude") if is_pac else ("First", "Second")
    style_axes(axes, *(f"{word} frequency (Hz)" for word in words))
    set_title(axes, text if title is None else title)
    add_colorbar(axes, mesh, label, shrink=1.0)
    return finish(figure, show)
