"""The report's sections on the recording: whether it is fit, and its power."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._utils.messages import listing
from ..head.registration import scalp_distance
from ..measures.frequencies import Band
from ..source.activity import ROIActivity
from ..viz import plot_electrodes, plot_power
from ..viz.maps import RegionMap
from . import markup as html
from .methods_text import settings_of
from .svg import cortex_panel, row

_ALPHA = Band(8, 13)
_READING = (
    "Rhythms stand out from the falling background as broad peaks. A narrow peak at 50 "
    "or 60 Hz is line noise, a steep rise towards 0 Hz is drift or eye movement, and a "
    "spectrum that stops falling above 20 Hz is often muscle."
)


def notes_of(activity: ROIActivity, results: Sequence[Any], level: str) -> list[str]:
    """Return each different decision ("info") or "warning" of all the steps."""
    notes = list(activity.notes)
    for result in results:
        own = getattr(result, "settings", None)  # a test has notes beside its measure's
        for settings in (settings_of(result), own if isinstance(own, dict) else {}):
            notes += settings.get("notes", [])
    return list(dict.fromkeys(note["text"] for note in notes if note["level"] == level))


def _sensor_facts(activity: ROIActivity) -> dict[str, str]:
    settings, recording = activity.settings, activity.settings.get("recording", {})
    if activity.filter is None or not activity.filter.ch_names:
        origin = "Signals" if activity.filter is None else "Source estimates"
        return {"Channels": f"{origin} from elsewhere: nothing is known of the sensors"}
    names, left_out = activity.filter.ch_names, recording.get("left_out", [])
    found = {
        "Channels used": f"{len(names)}: {listing(names, 400)}",
        "Channels left out": listing(left_out, 400) or "None",
        "Rank": f"{activity.filter.rank} of {len(names)}",
        "Head": "The fsaverage template"
        if settings.get("head") == "template"
        else "Given",
    }
    if places := recording.get("electrodes"):
        gaps = 1000 * np.abs(scalp_distance(np.array(list(places.values()))))
        found["Electrode fit"] = (
            "Placed by their names at the template's standard positions"
            if recording["placed_by"] == "names"
            else f"Fitted to the scalp: {np.median(gaps):.1f} mm from it (median), and "
            f"{gaps.max():.1f} mm at most ({list(places)[gaps.argmax()]})"
        )
    return found


def _time_facts(activity: ROIActivity) -> dict[str, str]:
    seconds = len(activity.times) / activity.sfreq
    found = {
        "Time used": f"{len(activity) * seconds:.1f} s: {len(activity)} × "
        f"{seconds:.4g} s at {activity.sfreq:.6g} Hz"
    }
    dropped = activity.settings.get("recording", {}).get("seconds_dropped")
    if dropped:
        found["Time dropped"] = listing(
            f"{s:.1f} s ({why})" for why, s in dropped.items()
        )
    if n_rejected := (activity.settings.get("preparation") or {}).get("n_rejected"):
        found["Epochs rejected"] = str(n_rejected)
    if len(activity.event_id) > 1:
        codes = activity.events[:, 2]
        counts = (f"{n} ({(codes == c).sum()})" for n, c in activity.event_id.items())
        found["Conditions"] = listing(counts)
    return found


def data_section(activity: ROIActivity, results: Sequence[Any], pictures: bool) -> str:
    """Return what tells whether the data are fit for the analysis."""
    warnings, regions = notes_of(activity, results, "warning"), activity.summary()
    if warnings:
        page = html.alert(
            f"{len(warnings)} warning{'s' * (len(warnings) > 1)}", warnings
        )
    else:
        page = html.alert("No step of the analysis gave a warning.", kind="success")
    found = _sensor_facts(activity) | _time_facts(activity)
    found["Regions"] = (
        f"{len(regions)}, with {regions['n_components'].sum()} components"
    )
    if (shares := regions["explained_variance"].dropna()).size:
        found["Variance kept"] = (
            f"{shares.median():.0%} (median over regions), and {shares.min():.0%} at "
            f"least ({regions['region'][shares.idxmin()]})"
        )
    page += html.facts(found)
    if pictures and activity.settings.get("recording", {}).get("electrodes"):
        ax = Figure((9.6, 3.4)).add_axes((0.005, 0.015, 0.95, 0.89))
        figure = plot_electrodes(activity, ax=ax, show=False)
        page += html.picture(figure, "The electrodes on the head")
    table = regions.dropna(axis=1, how="all").rename(
        columns=lambda c: c.replace("_", " ")
    )
    return page + html.folded("All regions", html.table(table.head(1000)))


def power_section(activity: ROIActivity, pictures: bool) -> str:
    """Return the power spectra, and where alpha power is."""
    try:
        power = activity.compute_psd(verbose="error")
    except ValueError as error:  # epochs of a few samples have no spectrum
        return html.paragraph(str(error))
    if not (power.data > 0).any():
        return html.alert("The signals are flat.")
    inside, shares, page = _ALPHA.holds(power.freqs), None, ""
    if inside.any() and not inside.all():
        with np.errstate(invalid="ignore"):
            values = 100 * power.data[:, inside].sum(axis=1) / power.data.sum(axis=1)
        title, top = "Share of the power at 8–13 Hz", np.nanargmax(values)
        shares = RegionMap(
            power.names, values, "% of power", title, power.settings, False
        )
        page = html.paragraph(
            f"The alpha band (8–13 Hz) holds {np.nanmedian(values):.0f}% of the power "
            f"(median over regions), and most in {power.names[top]} "
            f"({values[top]:.0f}%)."
        )
    if not pictures:
        return page or html.paragraph("The spectrum does not reach the alpha band.")
    brain = "" if shares is None else cortex_panel(shares, shares.title)
    page += row(html.chart(plot_power, power, "Power spectra"), brain)
    return page + html.paragraph(_READING, "text-muted small")
