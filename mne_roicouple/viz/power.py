"""The power spectra of regions."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from .._utils.arrays import nanmean
from .._utils.checks import check_option
from ..results.bands import BandLike, band_text, choose_band, stored_bands
from ..source.activity import ActivityLike
from ..source.aperiodic import AperiodicFit, fit_aperiodic
from ..source.power import ROIPower, roi_power
from .maps import power_label
from .ordering import NO_LOBE, arrange
from .style import (
    COLORS,
    INK,
    finish,
    legend_above,
    literal,
    make_axes,
    set_title,
    style_axes,
)

_FEW = 6  # so many regions are drawn by name
_FIT_RANGE = (2, 40)  # Hz
_FEWEST_TO_FIT = 8  # frequencies
_SIGNED = ("measure", "difference")  # the settings of what is no longer power itself


def _pass_band(power: ROIPower) -> tuple[float, float]:
    """Return the frequencies that the recording's filters have left."""
    recording = power.settings.get("activity", {}).get("recording", {})
    return recording.get("highpass") or 0.0, recording.get("lowpass") or np.inf


def _power_of_ten(value: float, _: float) -> str:
    """Label a decade without mathematical typesetting, which is slow to start."""
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    return "10" + str(round(np.log10(value))).translate(raised)


def _geometric_mean(data: np.ndarray) -> np.ndarray:
    """Return the geometric mean of the regions that have power."""
    return 10 ** nanmean(np.log10(np.where(data > 0, data, np.nan)), 0)


def _background(power: ROIPower, asked: bool | Literal["auto"]) -> AperiodicFit | None:
    """Fit the regions' mean; unless asked for, only where that can be done."""
    highpass, lowpass = _pass_band(power)
    low = max(_FIT_RANGE[0], highpass, power.freqs[0])
    high = min(_FIT_RANGE[1], lowpass, power.freqs[-1])
    mean = replace(power, data=_geometric_mean(power.data)[None], names=["mean"])
    fitted = mean.data[0, (power.freqs >= low) & (power.freqs <= high)]
    is_plain = not any(map(power.settings.get, ("log", "faverage", *_SIGNED)))
    possible = is_plain and len(fitted) >= _FEWEST_TO_FIT and (fitted > 0).all()
    if asked is True and not possible:
        raise ValueError(
            f"A 1/f fit needs linear power above zero at {_FEWEST_TO_FIT} or more "
            f"single frequencies from {_FIT_RANGE[0]} to {_FIT_RANGE[1]} Hz. Pass the "
            "activity, or aperiodic=False."
        )
    if not asked or not possible or (asked == "auto" and not find_spec("specparam")):
        return None
    return fit_aperiodic(mean, low, high, verbose="error")


def _draw_regions(
    ax: Axes, x: np.ndarray, power: ROIPower, linear: bool, marker: str | None
) -> tuple[list[Line2D], list[str]]:
    """Draw a few regions by name, or many by lobe with their mean."""
    data = np.where(power.data > 0, power.data, np.nan) if linear else power.data
    if len(data) <= _FEW:
        lines = [
            ax.plot(x, row, color=color, linewidth=1.2, marker=marker)[0]
            for row, color in zip(data, COLORS)
        ]
        return lines, list(power.names)
    lobes = {}
    colors = [NO_LOBE] * len(data)
    for sector in arrange(power.names):
        if sector.name is not None:
            lobes[sector.name] = Line2D([], [], color=sector.color)
            for region in sector.members:
                colors[region] = sector.color
    curves = [np.c_[x, row] for row in data]
    ax.add_collection(LineCollection(curves, colors=colors, linewidths=0.6, alpha=0.6))
    ax.update_datalim([(x[0], np.nanmin(data)), (x[-1], np.nanmax(data))])
    mean = _geometric_mean(data) if linear else nanmean(data, 0)
    (line,) = ax.plot(x, mean, color=INK, linewidth=1.8, marker=marker)
    return [*lobes.values(), line], [*lobes, f"Mean of {len(data)} regions"]


def _draw_background(
    ax: Axes, x: np.ndarray, fit: AperiodicFit, names: list[str]
) -> tuple[Line2D, str]:
    """Draw the mean 1/f fit of some regions, and return its line and label."""
    rows = np.isin(fit.power.names, [*names, "mean"])
    freqs = fit.power.freqs
    shown = (freqs >= x[0]) & (freqs <= x[-1])
    curve = _geometric_mean(fit.background.data[rows])
    (line,) = ax.plot(freqs[shown], curve[shown], "--", color=INK, linewidth=1.2)
    return line, f"1/f fit (exponent {nanmean(fit.exponent[rows]):.2f})"


def plot_power(
    activity: ActivityLike | ROIPower | AperiodicFit,
    regions: str | Sequence[str | int] | None = None,
    band: BandLike = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    aperiodic: bool | Literal["auto"] = "auto",
    xscale: Literal["linear", "log"] = "linear",
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the power spectra of regions, with the 1/f background of their mean.

    Up to six regions are named. More are coloured by lobe, under their geometric mean.

    Parameters
    ----------
    activity : ROIActivity | ROIPower | AperiodicFit | mne.Epochs | mne.io.Raw
        The data, their power, or a fit of :func:`~mne_roicouple.fit_aperiodic`, whose
        mean background is then drawn.
    regions : str | list of str or int | None
        The regions to show; by default all.
    band : str | float | tuple of float | None
        The frequencies to show, as in :func:`plot_matrix`; by default all up to the
        recording's low-pass filter.
    fmin, fmax : float | None
        The range in Hz, in place of ``band``.
    aperiodic : bool | "auto"
        Whether to draw the 1/f background, fitted to the mean of the shown spectra
        within 2 to 40 Hz. "auto" does if specparam is installed and the data allow it.
    xscale : "linear" | "log"
        The scale of the frequency axis.
    title : str | None
        The title.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default in a new figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    check_option("aperiodic", aperiodic, (True, False, "auto"))
    check_option("xscale", xscale, ("linear", "log"))
    fit = None
    if isinstance(activity, AperiodicFit):
        fit = activity
        power = fit.power
    else:
        power = activity if isinstance(activity, ROIPower) else roi_power(activity)
    settings = dict(power.settings)
    bands = stored_bands(settings, power.freqs)
    if band is None and fmax is None and bands is None:
        _, lowpass = _pass_band(power)
        if max(fmin or 0, power.freqs[0]) < lowpass < np.inf:
            fmax = lowpass
    columns, _ = choose_band(power.freqs, settings, band, fmin, fmax)
    power = replace(power, data=power.data[:, columns], freqs=power.freqs[columns])
    if regions is not None:
        power = power.pick(regions)
    linear = not any(map(settings.get, ("log", *_SIGNED)))
    if not (power.data > 0 if linear else np.isfinite(power.data)).any():
        raise ValueError("These regions have no power: their signals are flat.")
    if fit is None:
        fit = _background(power, aperiodic)
    figure, axes = make_axes(ax, (6.4, 4.0))
    if linear:
        axes.set_yscale("log")
    x = power.freqs if bands is None else np.arange(len(columns))
    marker = "o" if bands or len(x) == 1 else None
    handles, labels = _draw_regions(axes, x, power, linear, marker)
    if aperiodic and fit is not None and np.isfinite(fit.exponent).any():
        line, label = _draw_background(axes, x, fit, power.names)
        handles.append(line)
        labels.append(label)
    if linear and np.ptp(np.log10(axes.get_ylim())) > 2:
        axes.yaxis.set_major_formatter(_power_of_ten)
        axes.yaxis.set_minor_locator(NullLocator())
    if bands is None:
        axes.set_xscale(xscale)
        axes.margins(x=0)
    else:
        axes.set_xticks(x, [literal(band_text(bands[k])) for k in columns])
    legend_above(axes, handles, labels)
    xlabel = "Frequency (Hz)" if bands is None else "Band"
    style_axes(axes, xlabel, power_label(settings))
    set_title(axes, "Power of the regions" if title is None else title)
    return finish(figure, show)
