"""Pictures of analyses across subjects."""

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.stats
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from .._utils.checks import find_regions
from ..results.methods import METHODS
from .style import (
    COLORS,
    INK,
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

if TYPE_CHECKING:  # scikit-learn is slow to load
    from ..group import BaggingSelector, CouplingPCA, NestedAccuracy, PatternSimilarity

_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17)}
_MOST_TICKS = 12


def _label(method: str) -> str:
    return METHODS[method].label if method in METHODS else method


def _expect(given: object, attribute: str, what: str) -> None:
    if not hasattr(given, attribute):
        raise TypeError(f"Expected {what}, got {type(given).__name__}.")


def _quartiles(values: np.ndarray) -> np.ndarray:
    """Return the quartiles over seeds, shape (3, n_freqs), or NaN without a value."""
    quartiles = np.full((3, values.shape[1]), np.nan)
    known = ~np.isnan(values).all(axis=0)
    if known.any():
        quartiles[:, known] = np.nanpercentile(values[:, known], [25, 50, 75], axis=0)
    return quartiles


def _draw_with_range(ax: Axes, x: np.ndarray, curves: np.ndarray, color: str) -> Line2D:
    """Draw the middle one of three curves, and shade between the others."""
    low, middle, high = curves
    (line,) = ax.plot(x, middle, color=color, marker="o", ms=4)
    ax.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0)
    ax.vlines(x, low, high, color=color, alpha=0.3, linewidth=1.5)
    return line


def plot_similarity(
    similarity: "PatternSimilarity",
    seed: str | int | None = None,
    *,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the similarity of two measures' patterns over frequency.

    Parameters
    ----------
    similarity : PatternSimilarity
        The result of :func:`mne_roicouple.group.pattern_similarity`.
    seed : str | int | None
        One seed, drawn with the 95% interval of its corrected correlation. By default
        the lines are medians over seeds, and the shading spans their quartiles.
    title : str | None
        The title; by default the measures and the number of subjects.
    ax : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. The corrected line has gaps where no pattern is reliable.
    """
    _expect(similarity, "reliability_a", "the result of pattern_similarity()")
    seeds = find_regions(similarity.names if seed is None else seed, similarity.names)
    order = np.argsort(similarity.freqs)
    shown = np.ix_(seeds, order)
    has_freqs = not np.isnan(similarity.freqs).any()
    x = similarity.freqs[order] if has_freqs else np.zeros(1)
    label_a, label_b = map(_label, similarity.methods)
    corrected = _quartiles(similarity.corrected[shown])
    caption = "median and quartiles of seeds"
    if seed is not None:
        factor = scipy.stats.t.isf(0.025, similarity.n_subjects - 1)
        reach = factor * similarity.standard_error[seeds[0], order]
        corrected = corrected[1] + np.outer([-1, 0, 1], np.nan_to_num(reach))
        caption = f"{similarity.names[seeds[0]]}, with 95% interval"
    figure, axes = make_axes(ax, (6.6, 4.2))
    for level in (0, 1):
        axes.axhline(level, color=MUTED, linewidth=0.6)
    handles = [
        _draw_with_range(axes, x, corrected, COLORS[0]),
        _draw_with_range(axes, x, _quartiles(similarity.raw[shown]), COLORS[1]),
    ]
    reliabilities = (similarity.reliability_a, similarity.reliability_b)
    for values, style, symbol in zip(reliabilities, ("--", ":"), ("_", "x")):
        _, median, _ = _quartiles(values[shown])
        marker = symbol if len(x) == 1 else ""
        handles += axes.plot(x, median, color=MUTED, ls=style, marker=marker, ms=4)
    if x[0] > 0 and x[-1] >= 4 * x[0]:  # two octaves or more
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(NullLocator())
    elif len(x) == 1:
        axes.set_xticks(x if has_freqs else [])
    style_axes(axes, "Frequency (Hz)" if has_freqs else "", "Pattern correlation")
    labels = [
        "Corrected",
        "Raw",
        f"Reliability of {label_a}",
        f"Reliability of {label_b}",
    ]
    add_legend(axes, handles, labels, ncols=2, **_BELOW)
    if title is None:
        title = f"{label_a} and {label_b}\n{similarity.n_subjects} subjects, {caption}"
    set_title(axes, title)
    return finish(figure, show)


def _features(
    pca: "CouplingPCA | None", n_features: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each feature's measure and frequency, which is NaN if it has none."""
    if pca is None:
        return np.full(n_features, "Score"), np.full(n_features, np.nan)
    _expect(pca, "features_", "a fitted CouplingPCA")
    table = pca.features_
    if len(table) != n_features:
        raise ValueError(
            f"pca makes {len(table)} features and the selector has {n_features}. "
            "Pass the CouplingPCA whose output the selector was fitted to."
        )
    return table["method"].to_numpy(), table["freq"].to_numpy()


def _place_by_frequency(ax: Axes, feature_freqs: np.ndarray) -> np.ndarray:
    """Give each frequency one unit of the x axis, and return the features' places."""
    freqs, column = np.unique(feature_freqs, return_inverse=True)
    x = np.empty(len(column))
    for k in range(len(freqs)):
        count = (column == k).sum()
        x[column == k] = k + 0.9 * ((np.arange(count) + 0.5) / count - 0.5)
    for k in range(1, len(freqs), 2):
        ax.axvspan(k - 0.5, k + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
    ticks = np.arange(0, len(freqs), ceil(len(freqs) / _MOST_TICKS))
    ax.set_xticks(ticks, [f"{freq:.3g}" for freq in freqs[ticks]])
    ax.set_xlim(-0.5, len(freqs) - 0.5)
    return x


def plot_feature_scores(
    selector: "BaggingSelector",
    pca: "CouplingPCA | None" = None,
    *,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw each feature's classification score, and mark the significant ones.

    Parameters
    ----------
    selector : BaggingSelector
        A fitted selector.
    pca : CouplingPCA | None
        What made the features. With it they are sorted by frequency and coloured by
        measure.
    title : str | None
        The title; by default the number of significant features and its p-value.
    ax : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. Each line rises or falls from the score expected by chance.
    """
    _expect(selector, "accuracy_counts_", "a fitted BaggingSelector")
    scores = selector.scores_
    chance = 1 - selector.quantile
    methods, freqs = _features(pca, len(scores))
    figure, axes = make_axes(ax, (7.5, 4.0))
    if np.isnan(freqs).any():
        x = np.arange(len(scores), dtype=float)
        axes.locator_params(axis="x", integer=True)
        xlabel = "Feature"
    else:
        x = _place_by_frequency(axes, freqs)
        xlabel = "Frequency (Hz), with its components in turn"
    legend: dict[str, Handle] = {}
    width = float(np.clip(300 / len(scores), 0.5, 2))
    for k, method in enumerate(dict.fromkeys(methods)):
        own = methods == method
        color = COLORS[k % len(COLORS)]
        drawn = axes.vlines(x[own], chance, scores[own], color=color, linewidth=width)
        legend[_label(method)] = drawn
    legend["Chance"] = axes.axhline(chance, color=MUTED, linewidth=0.8)
    passes = selector.pvalues_corrected_ <= selector.alpha
    if passes.any():
        legend[f"Significant (FDR {selector.alpha:g})"] = axes.scatter(
            x[passes], scores[passes], 22, "none", edgecolors=INK, zorder=3
        )
    style_axes(axes, xlabel, "Share of its bags among the best")
    add_legend(axes, legend.values(), legend, ncols=4, **_BELOW)
    if title is None:
        title = f"Scores of {len(scores)} features, not tested"
        if len(selector.null_scores_):
            title = (
                f"{passes.sum()} of {len(scores)} features are significant "
                f"(p = {selector.pvalue_count_:.2g})"
            )
    set_title(axes, title)
    return finish(figure, show)


def plot_distances(
    result: "NestedAccuracy",
    *,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw each left-out subject's distance from the decision boundary.

    Parameters
    ----------
    result : NestedAccuracy
        The result of :func:`mne_roicouple.group.nested_accuracy`.
    title : str | None
        The title; by default the accuracy, sensitivity and specificity.
    ax : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One row of dots per group, under the Gaussian that fits them. Open dots come
        from folds without a significant feature.
    """
    _expect(result, "distances", "the result of nested_accuracy()")
    figure, axes = make_axes(ax, (6.6, 3.8))
    reach = 1.25 * max(np.abs(result.distances).max(), 1.0)
    grid = np.linspace(-reach, reach, 400)
    for row, (label, color) in enumerate(zip(result.classes, COLORS)):
        own = result.labels == label
        values = result.distances[own]
        spread = max(values.std(ddof=1), reach / 200)
        curve = row + 0.55 * np.exp(-0.5 * ((grid - values.mean()) / spread) ** 2)
        axes.fill_between(grid, row, curve, color=color, alpha=0.25, linewidth=0)
        # Neighbours take turns on three heights, so that none hides another.
        heights = row - 0.08 - 0.07 * (np.argsort(np.argsort(values)) % 3)
        faces = ["white" if empty else color for empty in result.fallback[own]]
        axes.scatter(values, heights, 22, faces, edgecolors=color, zorder=3)
    axes.axvline(0, color=INK, linewidth=0.8)
    names = [literal(label, 24) for label in result.classes]
    axes.set_yticks([0, 1], names)
    axes.set(xlim=(-reach, reach), ylim=(-0.35, 1.8))
    for place, side, text in (
        (0.01, "left", f"← classified as {names[0]}"),
        (0.99, "right", f"classified as {names[1]} →"),
    ):
        style = {"ha": side, "va": "top", "color": MUTED, "fontsize": SMALL}
        axes.text(place, 0.99, text, style, transform=axes.transAxes)
    style_axes(axes, "Distance from the boundary (standard deviations)", "True group")
    if title is None:
        title = (
            f"Accuracy {result.accuracy:.0%}, sensitivity {result.sensitivity:.0%}, "
            f"specificity {result.specificity:.0%}"
        )
        if result.n_fallback_folds:
            count = result.n_fallback_folds
            title += f"\nOpen dots: {count} folds without a significant feature"
    set_title(axes, title)
    return finish(figure, show)
