"""A recording at a glance, with what is wrong with it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..head.channels import UNITS
from ..quality.check import Quality
from ..quality.dropouts import dropout_spans
from ..quality.finding import TITLES, by_kind
from ..quality.spans import spread
from .style import (
    COLORS,
    DIVERGING,
    INK,
    MISSING,
    MUTED,
    SMALL,
    TITLE,
    add_legend,
    finish,
    literal,
    make_panels,
    set_title,
    style_axes,
)

_RANGE = 20.0  # the colours run from this many times below the median to as many above
_MOST_LABELS = 32
_MOST_CURVES = 5  # of channels that a finding names


def plot_quality(quality: Quality, ax: Sequence[Axes] | None, show: bool) -> Figure:
    """Draw the picture of `Quality.plot`."""
    figure, (over_time, spectrum) = make_panels(
        ax, (1, 2), (10.0, 5.4), width_ratios=(2.1, 1)
    )
    faults = {
        name: TITLES[finding.kind].removesuffix(" channel").split()[-1].lower()
        for finding in sorted(quality.findings, key=lambda finding: finding.harmful)
        for name in finding.channels
    }
    _draw_amplitudes(over_time, quality, faults)
    _draw_spectrum(spectrum, quality, faults)
    if ax is None:
        figure.suptitle(_headline(quality), fontsize=TITLE)
    return finish(figure, show)


def _headline(quality: Quality) -> str:
    harmful = by_kind(finding for finding in quality.findings if finding.harmful)
    minor = [kind for kind in by_kind(quality.findings) if kind not in harmful]
    lines = [
        f"{heading}: {', '.join(TITLES[kind].lower() for kind in kinds)}"
        for heading, kinds in (("Can change the results", harmful), ("Minor", minor))
        if kinds
    ]
    return "\n".join(lines) or "No finding"


def _draw_amplitudes(ax: Axes, quality: Quality, faults: dict[str, str]) -> None:
    settings = quality.settings
    names = settings["ch_names"]
    types = np.array(settings["ch_types"])
    relative = quality.amplitudes.copy()
    for kind in set(settings["ch_types"]):
        values = relative[types == kind]
        if (values > 0).any():
            relative[types == kind] /= np.median(values[values > 0])
    image = ax.imshow(
        relative.clip(1 / _RANGE, _RANGE),
        aspect="auto",
        interpolation="nearest",
        cmap=DIVERGING.with_extremes(bad=MISSING),
        norm=LogNorm(1 / _RANGE, _RANGE),
        extent=(0, settings["seconds"], len(names) - 0.5, -0.5),
    )
    bar = ax.figure.colorbar(image, ax=ax, pad=0.02, aspect=35)
    bar.set_ticks([0.1, 0.3, 1, 3, 10], labels=["0.1", "0.3", "1", "3", "10"])
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=SMALL)

    spans = np.array(dropout_spans(quality.findings, settings["sfreq"]))
    for start, stop in spans / settings["sfreq"]:
        ax.axvspan(start, stop, color=INK, linewidth=1)
    title = "Amplitude over the median"
    if len(spans):
        middles = spans.mean(axis=1) / settings["sfreq"]
        top = np.full(len(spans), -0.5)
        ax.plot(middles, top, marker=7, color=INK, linestyle="", clip_on=False)
        title += " (▼ dropout)"
    set_title(ax, title, pad=10)
    style_axes(ax, "Time (s)" if settings["continuous"] else "Epochs, end to end (s)")
    _label_channels(ax, names, faults)


def _label_channels(ax: Axes, names: list[str], faults: dict[str, str]) -> None:
    """Label the faulty channels, and others where there is room."""
    gap = len(names) / _MOST_LABELS / 1.4
    faulty = [row for row, name in enumerate(names) if name in faults]
    labels: dict[int, list[str]] = {}
    for row in faulty:
        # Faulty neighbours share a label, where their own would collide.
        near = [other for other in labels if row - other < gap]
        labels.setdefault(near[0] if near else row, []).append(names[row])
    texts = {
        row: f"{literal(', '.join(group), 24)} ({faults[group[0]]})"
        for row, group in labels.items()
    }
    for row in spread(len(names), _MOST_LABELS):
        if all(abs(row - other) >= gap for other in texts):
            texts[row] = literal(names[row], 16)
    ax.set_yticks(list(texts), list(texts.values()), fontsize=SMALL)
    for row, label in zip(texts, ax.get_yticklabels()):
        label.set_color(COLORS[1] if row in labels else MUTED)


def _draw_spectrum(ax: Axes, quality: Quality, faults: dict[str, str]) -> None:
    """Draw the spectra of the most numerous type of sensor."""
    types = quality.settings["ch_types"]
    kind = max(sorted(set(types)), key=types.count)
    unit, unit_name = UNITS[kind]
    squared = f"({unit_name})²" if "/" in unit_name else f"{unit_name}²"
    set_title(ax, "Spectrum", pad=10)
    style_axes(ax, "Frequency (Hz)", f"Power ({squared}/Hz)")
    rows = np.flatnonzero(np.array(types) == kind)
    if not quality.power.size or not quality.power[rows].any():
        return
    freqs = quality.freqs[1:]
    power = quality.power[:, 1:] / unit**2
    low, median, high = np.percentile(power[rows], [5, 50, 95], axis=0)
    handles: list[Artist] = [
        *ax.plot(freqs, median, color=INK, linewidth=1.2),
        ax.fill_between(freqs, low, high, color=MISSING, linewidth=0),
    ]
    labels = ["Median channel", "90% of the channels"]
    noisy = [k for k in rows if faults.get(quality.settings["ch_names"][k]) == "noisy"]
    for row, color in zip(noisy[:_MOST_CURVES], COLORS[1:]):
        handles += ax.plot(freqs, power[row], color=color, linewidth=0.8)
        labels.append(quality.settings["ch_names"][row])
    if "line_noise" in by_kind(quality.findings):
        mains = quality.figures["line_freq"]
        line = ax.axvline(mains, ymax=0.7, color=COLORS[0], linestyle=":", linewidth=1)
        handles.append(line)
        labels.append(f"Line noise at {mains:g} Hz")
    ax.set_yscale("log")
    ax.set_xlim(0, freqs[-1])
    # A stop band would otherwise take most of the axis.
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-7 * median.max()))
    add_legend(ax, handles, labels, loc="upper right")
