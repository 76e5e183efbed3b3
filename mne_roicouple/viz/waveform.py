"""The shapes of rhythms, and the four measures that reveal them."""

import textwrap
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import RandomState, check_option, check_positive, find_regions
from ..results.comodulogram import Comodulogram
from ..results.methods import METHODS
from ..source.entry import ACTIVITY_OPTIONS, as_activity
from ..waveform.coupling import cross_frequency
from ..waveform.result import Waveforms
from .comodulogram import plot_comodulogram
from .style import (
    COLORS,
    MISSING,
    MUTED,
    SMALL,
    TITLE,
    add_legend,
    finish,
    literal,
    make_axes,
    make_panels,
    set_title,
    style_axes,
)

_MOST = 5  # regions drawn unless some are named
_MEASURES = ["vector_length", "bicoherence", "aac", "ppc"]
_LEAST_Z = 6.0  # a colour scale that ended lower would make noise look like coupling


def plot_waveform(
    waveforms: Waveforms,
    regions: Any = None,
    *,
    n_cycles: float = 2,
    unit: str = "cycles",
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the typical cycles of some regions.

    Parameters
    ----------
    waveforms : Waveforms
        The result of :func:`mne_roicouple.waveform.fit_waveform` or
        :func:`mne_roicouple.waveform.mean_waveform`.
    regions : str | int | list | None
        The regions; by default the five whose second harmonic is most strongly coupled.
        A named region without a shape is listed with its reason.
    n_cycles : float
        How many cycles to draw.
    unit : "cycles" | "ms"
        The unit of time. In cycles, shapes of different frequencies lie on top of each
        other, and on a dotted sinusoid.
    title : str | None
        A title.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    if not isinstance(waveforms, Waveforms):
        raise TypeError(
            f"Expected a result of fit_waveform(), got {type(waveforms).__name__}."
        )
    check_option("unit", unit, ("cycles", "ms"))
    shaped, text = np.flatnonzero(np.isfinite(waveforms.f1)), "Waveform shape"
    if regions is not None:
        index = find_regions(regions, waveforms.names)
    elif len(shaped) > _MOST:
        strength = np.nan_to_num(waveforms.coupling[shaped, 1])
        index = shaped[np.argsort(-strength, kind="stable")[:_MOST]]
        text = f"The {_MOST} most stable shapes of {len(shaped)}"
    else:
        index = shaped
    count = int(200 * max(1.0, check_positive("n_cycles", n_cycles)))
    curves, cycles = waveforms.reconstruct(n_cycles, count), np.arange(count) / count
    cycles *= n_cycles
    figure, axes = make_axes(ax, (7.5, 3.6))
    lines, labels = [], []
    for k, (style, color) in zip(index, cycle(product(("-", "--", "-."), COLORS))):
        name, f1 = waveforms.names[k], waveforms.f1[k]
        times = cycles if unit == "cycles" else 1e3 * cycles / f1
        drawn = style if np.isfinite(f1) else "none"
        lines += axes.plot(times, curves[k], color=color, linestyle=drawn)
        about = (
            f"{f1:.1f} Hz" if np.isfinite(f1) else waveforms.reasons[k].split(":")[0]
        )
        labels.append(f"{name}, {about}")
    if not np.isfinite(waveforms.f1[index]).any():
        reason = waveforms.reasons[index[0] if len(index) else 0]
        message = textwrap.fill(f"No shape to draw ({reason})", 50)
        axes.text(
            0.5, 0.5, message.replace("$", r"\$"), transform=axes.transAxes,
            ha="center", va="center", color=MUTED, fontsize=SMALL + 1,
        )  # fmt: skip
    elif unit == "cycles":
        lines += axes.plot(cycles, np.cos(2 * np.pi * cycles), ":", c=MUTED, zorder=1)
        labels.append("sinusoid")
    if lines:
        add_legend(axes, lines, labels, loc="upper left", bbox_to_anchor=(1, 1))
    axes.margins(x=0)
    style_axes(axes, f"Time ({unit})", "Amplitude (fundamental = 1)")
    set_title(axes, text if title is None else title)
    return finish(figure, show)


def _maps(inst: Any, region: Any, options: dict[str, Any]) -> list[Comodulogram]:
    """Return the maps of one region, computed from data or taken from results."""
    given = [inst] if isinstance(inst, Comodulogram) else inst
    is_list = isinstance(given, list | tuple) and len(given) > 0
    if is_list and all(isinstance(one, Comodulogram) for one in given):
        if extra := [name for name, value in options.items() if value is not None]:
            raise ValueError(
                f"{', '.join(extra)} cannot change finished results. Use their "
                ".crop(), or pass the data."
            )
        return [one.pick([_only(region, one.names)]) for one in given]
    fitting = {key: options.pop(key) for key in ACTIVITY_OPTIONS & set(options)}
    activity = as_activity(inst, fitting)
    picked = activity.pick([_only(region, activity.names)])
    return cross_frequency(picked, _MEASURES, **options)


def _only(region: Any, names: list[str]) -> int:
    found = find_regions(names if region is None else region, names)
    if len(found) > 1:
        raise ValueError(
            f"This picture shows one region. Name it, such as region={names[0]!r}."
        )
    return int(found[0])


def plot_cross_frequency(
    inst: Any,
    region: str | int | None = None,
    *,
    vmax: float | None = None,
    title: str | None = None,
    random_state: RandomState = None,
    ax: Any = None,
    show: bool = True,
    **options: Any,
) -> Figure:
    """Plot vector-length PAC, bicoherence, amplitude and phase coupling of one region.

    The panels show z-scores. Harmonics appear in all four, at the multiples of the
    rhythm. A modulated carrier appears in the first two, and not at the slow rhythm's
    frequency in the last two. Grey cells were not computed.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates | list
        The data, or results of :func:`mne_roicouple.waveform.cross_frequency`, which
        get one panel each.
    region : str | int | None
        The region; None if there is only one.
    vmax : float | None
        The end of all colour scales. By default each panel's largest z-score, and at
        least 6.
    title : str | None
        A title in place of the region's name.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates.
    ax : list of matplotlib.axes.Axes | None
        One for each panel; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.
    **options
        Passed to :func:`mne_roicouple.waveform.cross_frequency`.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    maps = _maps(inst, region, options | {"random_state": random_state})
    scores = [one.get_data("zscore") for one in maps]
    figure, panels = make_panels(ax, (1, len(maps)), (3.1 * len(maps), 3.4))
    for axes, one, z in zip(panels, maps, scores):
        top = vmax or max(_LEAST_Z, float(np.nan_to_num(z).max()))
        label = METHODS[one.method].label
        plot_comodulogram(
            one, zscore=True, vmin=-top, vmax=top, title=label, ax=axes, show=False
        )
    # The same frequencies lie at the same place in all panels.
    limits = np.array([axes.axis() for axes in panels]).reshape(-1, 2, 2)
    across, up = zip(limits[..., 0].min(axis=0), limits[..., 1].max(axis=0))
    for axes in panels:
        axes.set(xlim=across, ylim=up, facecolor=MISSING)
    if ax is None or title is not None:
        text = maps[0].names[0] if title is None else title
        figure.suptitle(literal(text), fontsize=TITLE + 1)
    return finish(figure, show)
