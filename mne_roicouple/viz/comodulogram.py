"""Coupling between two frequencies."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from .._utils.arrays import nanmean
from .._utils.checks import RegionChoice
from ..results.comodulogram import Comodulogram, pair_rows
from ..results.edges import chosen_pairs, no_pair
from ..results.methods import METHODS, row_key
from ..results.view import is_significant, is_test, level_of, threshold_text
from .style import (
    add_colorbar,
    cell_edges,
    color_options,
    color_scale,
    finish,
    make_axes,
    set_title,
    style_axes,
)

if TYPE_CHECKING:
    from ..stats.result import EdgeTest


def _one_map(
    names: list[str], pairs: np.ndarray, rows: np.ndarray, average: bool
) -> tuple[np.ndarray, str, int]:
    """Return the mean or the strongest of the rows, words for it, and the strongest."""
    within = (pairs[0] == pairs[1]).all()
    among = f"{len(rows)} {'regions' if within else 'pairs'}"
    best = int(np.nan_to_num(rows, nan=-np.inf).max(axis=(1, 2)).argmax())
    if average and len(rows) > 1:
        return nanmean(rows, 0), f"Mean of {among}", best
    seed, target = (names[k] for k in pairs[:, best])
    text = f"Within {seed}" if seed == target else f"{seed} → {target}"
    if len(rows) > 1:
        text += f"\nThe strongest of {among}"
    return rows[best], text, best


def plot_comodulogram(
    comod: "Comodulogram | EdgeTest",
    seed: RegionChoice | None = None,
    target: RegionChoice | None = None,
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
    comod : Comodulogram | EdgeTest
        The result, or a test of one, whose significant cells get a dot.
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
    test = None
    if is_test(comod) and isinstance(comod.statistic, Comodulogram):
        if average:
            raise ValueError("Each pair has its own test. Leave out average=.")
        test = comod
        comod = comod.statistic
    if not isinstance(comod, Comodulogram):
        raise TypeError(
            f"Expected a result of comodulogram(), got {type(comod).__name__}. For one "
            "pair of bands, use plot_matrix()."
        )
    if zscore and comod.zscore is None:
        raise ValueError("This result holds no z-scores. Leave out zscore=.")
    comod = comod.crop(f_phase, f_amp)
    measure = comod.settings.get("measure", comod.method)
    method = METHODS.get(row_key(measure, two_frequencies=True))
    pairs, rows = pair_rows(comod, "zscore" if zscore else "value")
    keep = chosen_pairs(comod.names, seed, target)[tuple(pairs)]
    is_pac = method is not None and method.family == "pac"
    if is_pac and not METHODS[measure].diagonal:
        keep &= pairs[0] != pairs[1]
    if not keep.any():
        raise no_pair(seed, target)
    values, text, best = _one_map(comod.names, pairs[:, keep], rows[keep], average)
    scale = color_scale(values, bool((values < 0).any()), vmin, vmax, cmap)
    figure, axes = make_axes(ax, (5.4, 4.3))
    x, across = np.unique(comod.f_phase, return_index=True)
    y, up = np.unique(comod.f_amp, return_index=True)
    mesh = axes.pcolormesh(
        cell_edges(x),
        cell_edges(y),
        values[np.ix_(across, up)].T,
        **color_options(scale),
        rasterized=True,
    )
    if test is not None:
        assert isinstance(test.pvalue_corrected, Comodulogram)
        _, pvalues = pair_rows(test.pvalue_corrected.crop(f_phase, f_amp))
        slow, fast = np.nonzero(
            is_significant(pvalues[keep][best], level_of(test, None))
        )
        axes.plot(
            comod.f_phase[slow],
            comod.f_amp[fast],
            "o",
            ms=3.5,
            mfc="white",
            mec="black",
            mew=0.5,
        )
        text += f"\nDots: {threshold_text(test, None)}"
    if is_pac or comod.method == "vector_length":
        style_axes(axes, "Phase frequency (Hz)", "Amplitude frequency (Hz)")
    else:
        style_axes(axes, "First frequency (Hz)", "Second frequency (Hz)")
    set_title(axes, text if title is None else title)
    label = comod.method if method is None else method.label
    if measure != comod.method:
        label = f"{comod.method} of {label}"
    add_colorbar(axes, mesh, f"z of {label}" if zscore else label, shrink=1.0)
    return finish(figure, show)
