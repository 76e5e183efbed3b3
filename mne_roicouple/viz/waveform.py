"""The shapes of rhythms, and the four measures that reveal them."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Literal, Unpack, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import (
    RandomState,
    RegionChoice,
    check_option,
    check_positive,
    find_regions,
)
from .._utils.messages import Verbose
from ..measures.frequencies import Frequencies
from ..results.comodulogram import Comodulogram
from ..results.methods import METHODS, row_key
from ..source.activity import ActivityLike, ROIActivity
from ..source.entry import as_activity
from ..source.options import ActivityKeywords, split_keywords
from ..waveform.coupling import cross_frequency
from ..waveform.excerpts import excerpt
from ..waveform.result import Waveforms
from .comodulogram import plot_comodulogram
from .style import (
    COLORS,
    MISSING,
    MS_PER_SECOND,
    MUTED,
    SMALL,
    TITLE,
    Panels,
    add_legend,
    finish,
    literal,
    make_axes,
    make_panels,
    set_title,
    style_axes,
)

_MOST = 5  # regions drawn unless some are named
_POINTS_PER_CYCLE = 200
_LEAST_Z = 6.0  # a colour scale that ended lower would make noise look like coupling


class CrossFrequencyKeywords(ActivityKeywords, total=False):
    """The options that `plot_cross_frequency` passes on to `cross_frequency`."""

    f_phase: Frequencies | None
    f_amp: Frequencies | None
    band: tuple[float, float] | None
    n_surrogates: int
    segment: float | None
    window: float | None
    resolution: float | None
    tmin: float | None
    tmax: float | None
    remove_evoked: bool
    n_jobs: int | None
    verbose: Verbose


def _chosen(
    waveforms: Waveforms, regions: RegionChoice | None
) -> tuple[np.ndarray, str]:
    """Return the regions to draw, and a title."""
    if regions is not None:
        return find_regions(regions, waveforms.names), "Waveform shape"
    shaped = np.flatnonzero(np.isfinite(waveforms.f1))
    if len(shaped) <= _MOST:
        return shaped, "Waveform shape"
    second_harmonic = np.nan_to_num(waveforms.coupling[shaped, 1])
    stablest = shaped[np.argsort(-second_harmonic, kind="stable")[:_MOST]]
    return stablest, f"The {_MOST} most stable shapes of {len(shaped)}"


def _beside_excerpts(
    waveforms: Waveforms,
    index: np.ndarray,
    activity: ROIActivity,
    n_cycles: float,
    ax: Panels | None,
) -> Figure:
    """Draw a row per region: its typical cycles, and an excerpt of its signal."""
    shaped = index[np.isfinite(waveforms.f1[index])]
    if not len(shaped):
        raise ValueError(
            "None of these regions has a shape, so there is no rhythm to excerpt. "
            "The waveforms' reasons say why."
        )
    pieces = {k: excerpt(waveforms, activity, k) for k in shaped}
    figure, panels = make_panels(
        ax,
        (len(index), 2),
        (8.0, 0.7 + 1.5 * len(index)),
        sharey="row",
        width_ratios=(1, 3),
    )
    n_points = int(_POINTS_PER_CYCLE * max(1.0, n_cycles))
    curves = waveforms.reconstruct(n_cycles, n_points)
    for k, color, left, right in zip(index, cycle(COLORS), panels[::2], panels[1::2]):
        name = waveforms.names[k]
        if k not in pieces:
            set_title(right, f"{name}: {waveforms.reasons[k].split(':')[0]}")
            left.set_axis_off()
            right.set_axis_off()
            continue
        f1 = waveforms.f1[k]
        times = np.arange(n_points) / n_points * n_cycles / f1
        left.plot(MS_PER_SECOND * times, curves[k], color=color)
        times = np.arange(len(pieces[k])) / activity.sfreq
        right.plot(MS_PER_SECOND * times, pieces[k], color=color, linewidth=1)
        set_title(left, f"Fit, {f1:.1f} Hz")
        set_title(right, f"{name}, where the rhythm is strongest")
        label = "Time (ms)" if k == shaped[-1] else ""
        for axes, unit in ((left, "Amplitude"), (right, "")):
            axes.margins(x=0)
            style_axes(axes, label, unit)
    return figure


def plot_waveform(
    waveforms: Waveforms,
    regions: RegionChoice | None = None,
    *,
    n_cycles: float = 2,
    unit: Literal["cycles", "ms"] = "cycles",
    excerpts: ROIActivity | None = None,
    title: str | None = None,
    ax: Panels | None = None,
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
    excerpts : ROIActivity | None
        The activity that the waveforms were fitted to. Each region then gets a row, in
        milliseconds, with its cycles beside the second of its signal in which the
        rhythm is strongest, low-pass filtered at 55 Hz.
    title : str | None
        A title.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure. With excerpts, two per region.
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
    index, text = _chosen(waveforms, regions)
    n_cycles = check_positive("n_cycles", n_cycles)
    if excerpts is not None:
        figure = _beside_excerpts(waveforms, index, excerpts, n_cycles, ax)
        if title is not None:
            figure.suptitle(literal(title), fontsize=TITLE + 1)
        return finish(figure, show)
    n_points = int(_POINTS_PER_CYCLE * max(1.0, n_cycles))
    curves = waveforms.reconstruct(n_cycles, n_points)
    cycles = np.arange(n_points) / n_points * n_cycles
    figure, axes = make_axes(cast(Axes | None, ax), (7.5, 3.6))
    lines = []
    labels = []
    for k, (style, color) in zip(index, cycle(product(("-", "--", "-."), COLORS))):
        f1 = waveforms.f1[k]
        times = cycles if unit == "cycles" else MS_PER_SECOND * cycles / f1
        about = f"{f1:.1f} Hz"
        if not np.isfinite(f1):
            style = "none"
            about = waveforms.reasons[k].split(":")[0]
        lines += axes.plot(times, curves[k], color=color, linestyle=style)
        labels.append(f"{waveforms.names[k]}, {about}")
    if not np.isfinite(waveforms.f1[index]).any():
        reason = waveforms.reasons[index[0] if len(index) else 0]
        message = textwrap.fill(f"No shape to draw ({reason})", 50)
        axes.text(
            0.5,
            0.5,
            message.replace("$", r"\$"),
            transform=axes.transAxes,
            ha="center",
            va="center",
            color=MUTED,
            fontsize=SMALL + 1,
        )
    elif unit == "cycles":
        lines += axes.plot(cycles, np.cos(2 * np.pi * cycles), ":", c=MUTED, zorder=1)
        labels.append("sinusoid")
    if lines:
        add_legend(axes, lines, labels, loc="upper left", bbox_to_anchor=(1, 1))
    axes.margins(x=0)
    style_axes(axes, f"Time ({unit})", "Amplitude (fundamental = 1)")
    set_title(axes, text if title is None else title)
    return finish(figure, show)


def _maps(
    inst: ActivityLike | Comodulogram | Sequence[Comodulogram],
    region: str | int | None,
    options: Mapping[str, object],
) -> list[Comodulogram]:
    """Return the maps of one region, computed from data or taken from results."""
    given = inst if isinstance(inst, list | tuple) else [inst]
    if given and all(isinstance(each, Comodulogram) for each in given):
        if extra := [name for name, value in options.items() if value is not None]:
            raise ValueError(
                f"{', '.join(extra)} cannot change finished results. Use their "
                ".crop(), or pass the data."
            )
        results = cast(Sequence[Comodulogram], given)
        return [comod.pick([_only(region, comod.names)]) for comod in results]
    of_activity, others = split_keywords(options)
    activity = as_activity(cast(ActivityLike, inst), of_activity)
    maps = cross_frequency(
        activity.pick([_only(region, activity.names)]),
        ["vector_length", "bicoherence", "aac", "ppc"],
        **cast(CrossFrequencyKeywords, others),
    )
    return cast(list[Comodulogram], maps)


def _only(region: str | int | None, names: list[str]) -> int:
    found = find_regions(names if region is None else region, names)
    if len(found) > 1:
        raise ValueError(
            f"This picture shows one region. Name it, such as region={names[0]!r}."
        )
    return int(found[0])


def plot_cross_frequency(
    inst: ActivityLike | Comodulogram | Sequence[Comodulogram],
    region: str | int | None = None,
    *,
    vmax: float | None = None,
    title: str | None = None,
    random_state: RandomState = None,
    ax: Panels | None = None,
    show: bool = True,
    **options: Unpack[CrossFrequencyKeywords],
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
    maps = _maps(inst, region, {**options, "random_state": random_state})
    peaks = [np.nan_to_num(comod.get_data("zscore")).max() for comod in maps]
    figure, panels = make_panels(ax, (1, len(maps)), (3.1 * len(maps), 3.4))
    for axes, comod, peak in zip(panels, maps, peaks):
        top = vmax or max(_LEAST_Z, float(peak))
        label = METHODS[row_key(comod.method, two_frequencies=True)].label
        plot_comodulogram(
            comod, zscore=True, vmin=-top, vmax=top, title=label, ax=axes, show=False
        )
    # The same frequencies lie at the same place in all panels.
    lefts, rights, bottoms, tops = np.array([axes.axis() for axes in panels]).T
    for axes in panels:
        axes.set_xlim(lefts.min(), rights.max())
        axes.set_ylim(bottoms.min(), tops.max())
        axes.set_facecolor(MISSING)
    if ax is None or title is not None:
        text = maps[0].names[0] if title is None else title
        figure.suptitle(literal(text), fontsize=TITLE + 1)
    return finish(figure, show)
