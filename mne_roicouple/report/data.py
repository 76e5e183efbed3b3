"""The report's sections on the recording: whether it is fit, and its power."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._utils.messages import listing
from ..head.registration import scalp_distance
from ..measures.frequencies import Band
from ..quality.cleaning import Cleaning, describe_cleaning
from ..quality.finding import TITLES, Finding, findings_table, summarize
from ..source.activity import ROIActivity
from ..source.power import ROIPower
from ..source.settings import RecordingSettings
from ..viz import plot_electrodes, plot_power
from ..viz.maps import RegionMap
from ..viz.svg import cortex_panel, row
from . import markup as html
from .kinds import Reportable, measure_settings, own_settings

_ALPHA = Band(8, 13)
_MOST_CHANNELS = 400
_MOST_ROWS = 1000
_READING = (
    "Rhythms stand out from the falling background as broad peaks. A narrow peak at 50 "
    "or 60 Hz is line noise, a steep rise towards 0 Hz is drift or eye movement, and a "
    "spectrum that stops falling above 20 Hz is often muscle."
)


def notes_of(
    activity: ROIActivity,
    results: Sequence[Reportable],
    level: Literal["info", "warning"],
) -> list[str]:
    """Return each different decision or warning of all the steps."""
    notes = list(activity.notes)
    for result in results:
        # A test has notes beside those of its measure.
        notes += measure_settings(result).get("notes", [])
        notes += own_settings(result).get("notes", [])
    return list(dict.fromkeys(note["text"] for note in notes if note["level"] == level))


def _faults(findings: list[Finding]) -> str:
    """Return the findings in up to three boxes, the gravest first."""
    repaired = [f for f in findings if f.repair]
    harmful = [f for f in findings if not f.repair and f.harmful]
    harmless = [f for f in findings if not f.repair and not f.harmful]
    page = ""
    for heading, colour, chosen in (
        ("Faults that can change the results", "danger", harmful),
        ("Faults that were repaired", "info", repaired),
        ("Faults that do little harm", "secondary", harmless),
    ):
        if chosen:
            texts = (f"{TITLES[kind]}: {t}" for kind, t in summarize(chosen).items())
            page += html.alert(heading, texts, colour)
    table = findings_table(findings).head(_MOST_ROWS).drop(columns="advice")
    return page + html.folded("All findings", html.table(table))


def _verdict(activity: ROIActivity, results: Sequence[Reportable]) -> str:
    """Return the faults of the recording, and then the other warnings."""
    records = activity.settings.get("findings")
    findings = [Finding.from_record(record) for record in records or []]
    page = _faults(findings) if findings else ""
    if records is None and activity.filter is not None:
        page = html.alert(
            "This activity was saved by a release that did not check for dropouts and "
            "sampling skew. Run check_recording() on its recording."
        )
    warnings = [
        text
        for text in notes_of(activity, results, "warning")
        if not any(finding.text in text for finding in findings)
    ]
    if warnings:
        return page + html.alert(html.counted(len(warnings), "warning"), warnings)
    if page:
        return page
    text = "No step of the analysis gave a warning."
    if records is not None:
        text = f"The checks found no fault. {text}"
    return html.alert(text, kind="success")


def _cleaning(cleaning: Cleaning) -> str:
    """Return what was removed, with each component and epoch behind a click."""
    page = html.alert(describe_cleaning(cleaning), kind="info")
    if cleaning["components"]:
        table = pd.DataFrame(cleaning["components"])
        table["variance"] *= 100
        headings = {"variance": "variance (%)", "channel": "largest at"}
        page += html.folded(
            "The removed components", html.table(table.rename(columns=headings))
        )
    if cleaning["bad_epochs"]:
        places = html.paragraph(listing(cleaning["bad_epochs"], _MOST_ROWS))
        summary = (
            "The removed epochs: their numbers, or in continuous data their seconds"
        )
        page += html.folded(summary, places)
    return page


def _electrode_fit(recording: RecordingSettings) -> str:
    if recording["placed_by"] == "names":
        return "Placed by their names at the template's standard positions"
    places = recording["electrodes"]
    gaps_mm = 1000 * np.abs(scalp_distance(np.array(list(places.values()))))
    return (
        f"Fitted to the scalp: {np.median(gaps_mm):.1f} mm from it (median), and "
        f"{gaps_mm.max():.1f} mm at most ({list(places)[gaps_mm.argmax()]})"
    )


def _sensor_facts(activity: ROIActivity) -> dict[str, str]:
    if activity.filter is None or not activity.filter.ch_names:
        origin = "Signals" if activity.filter is None else "Source estimates"
        return {"Channels": f"{origin} from elsewhere: nothing is known of the sensors"}
    recording = activity.settings.get("recording", {})
    names = activity.filter.ch_names
    left_out = recording.get("left_out", [])
    is_template = activity.settings.get("head") == "template"
    facts = {
        "Channels used": f"{len(names)}: {listing(names, _MOST_CHANNELS)}",
        "Channels left out": listing(left_out, _MOST_CHANNELS) or "None",
        "Rank": f"{activity.filter.rank} of {len(names)}",
        "Head": "The fsaverage template" if is_template else "Given",
    }
    if recording.get("electrodes"):
        facts["Electrode fit"] = _electrode_fit(recording)
    return facts


def _time_facts(activity: ROIActivity) -> dict[str, str]:
    seconds = len(activity.times) / activity.sfreq
    facts = {
        "Time used": f"{len(activity) * seconds:.1f} s: {len(activity)} × "
        f"{seconds:.4g} s at {activity.sfreq:.6g} Hz"
    }
    if dropped := activity.settings.get("recording", {}).get("seconds_dropped"):
        facts["Time dropped"] = listing(
            f"{lost:.1f} s ({cause})" for cause, lost in dropped.items()
        )
    if n_rejected := (activity.settings.get("preparation") or {}).get("n_rejected"):
        facts["Epochs rejected"] = str(n_rejected)
    if len(activity.event_id) > 1:
        facts["Conditions"] = listing(
            f"{name} ({(activity.events[:, 2] == code).sum()})"
            for name, code in activity.event_id.items()
        )
    return facts


def _region_facts(regions: pd.DataFrame) -> dict[str, str]:
    n_components = regions["n_components"].sum()
    facts = {"Regions": f"{len(regions)}, with {n_components} components"}
    if (shares := regions["explained_variance"].dropna()).size:
        facts["Variance kept"] = (
            f"{shares.median():.0%} (median over regions), and {shares.min():.0%} at "
            f"least ({regions['region'][shares.idxmin()]})"
        )
    return facts


def data_section(
    activity: ROIActivity, results: Sequence[Reportable], pictures: bool
) -> str:
    """Return what tells whether the data are fit for the analysis."""
    regions = activity.summary()
    page = _verdict(activity, results)
    if cleaning := activity.settings.get("recording", {}).get("cleaning"):
        page += _cleaning(cleaning)
    page += html.facts(
        _sensor_facts(activity) | _time_facts(activity) | _region_facts(regions)
    )
    if pictures and activity.settings.get("recording", {}).get("electrodes"):
        ax = Figure((9.6, 3.4)).add_axes((0.005, 0.015, 0.95, 0.89))
        figure = plot_electrodes(activity, ax=ax, show=False)
        page += html.picture(figure, "The electrodes on the head")
    table = regions.dropna(axis=1, how="all").head(_MOST_ROWS)
    table.columns = table.columns.str.replace("_", " ")
    return page + html.folded("All regions", html.table(table))


def _alpha_shares(power: ROIPower) -> RegionMap | None:
    """Return each region's alpha power in percent, if there is more than that band."""
    inside = _ALPHA.holds(power.freqs)
    if not inside.any() or inside.all():
        return None
    with np.errstate(invalid="ignore"):
        values = 100 * power.data[:, inside].sum(axis=1) / power.data.sum(axis=1)
    return RegionMap(
        names=power.names,
        values=values,
        label="% of power",
        title="Share of the power at 8–13 Hz",
        settings=dict(power.settings),
        signed=False,
    )


def power_section(activity: ROIActivity, pictures: bool) -> str:
    """Return the power spectra, and where alpha power is."""
    try:
        power = activity.compute_psd(verbose="error")
    except ValueError as error:  # epochs of a few samples have no spectrum
        return html.paragraph(str(error))
    if not (power.data > 0).any():
        return html.alert("The signals are flat.")
    shares = _alpha_shares(power)
    page = ""
    if shares is not None:
        top = np.nanargmax(shares.values)
        page = html.paragraph(
            f"The alpha band (8–13 Hz) holds {np.nanmedian(shares.values):.0f}% of the "
            f"power (median over regions), and most in {power.names[top]} "
            f"({shares.values[top]:.0f}%)."
        )
    if not pictures:
        return page or html.paragraph("The spectrum does not reach the alpha band.")
    cortex = "" if shares is None else cortex_panel(shares, shares.title)
    page += row(html.chart(plot_power, power, "Power spectra"), cortex)
    return page + html.remark(_READING)
