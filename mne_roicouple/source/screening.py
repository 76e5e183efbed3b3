"""Pass the data of every route through the detectors, and record what they find."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils.messages import record_notes
from .._utils.threads import small_products
from ..quality import overlap
from ..quality.artefacts import find_artefacts, strong_epochs
from ..quality.dropouts import as_left_out, epochs_with_dropouts
from ..quality.finding import Finding
from ..quality.recording import sensor_findings
from ..quality.screen import (
    flat_regions,
    known_findings,
    warn_of,
    with_flat_left_out,
)
from .activity import ROIActivity, with_record
from .recording import Recording
from .settings import ActivitySettings
from .stream import sampled, select, variances


def screen_sensors(recording: Recording) -> list[Finding]:
    """Check a recording, leave its dropouts out, and warn of what can do harm."""
    findings = known_findings()
    if findings is not None:
        warn_of(f for f in findings if not f.repair and not _is_dead_channel(f))
        return findings
    findings = sensor_findings(recording.inst, recording.names)
    if not recording.leave_out(findings):
        # They lie in what is too short for an epoch, and so is not used anyway.
        findings = [
            replace(f, harmful=False) if f.onset is not None else f for f in findings
        ]
    findings = as_left_out(findings)
    warn_of(f for f in findings if not _is_dead_channel(f) and not _is_nan(f))
    return findings


def _is_dead_channel(finding: Finding) -> bool:
    """Return whether a channel is flat throughout, which the routes' guards report."""
    return finding.kind == "flat_channel" and finding.value == 1


def _is_nan(finding: Finding) -> bool:
    """Return whether values are missing, which the reading refuses if it meets them."""
    return finding.kind == "dropout" and bool(finding.channels)


def _warned(activity: ROIActivity, findings: Sequence[Finding]) -> ROIActivity:
    """Warn of findings, and return the activity with these warnings in its notes."""
    with record_notes() as notes:
        warn_of(findings)
    new = [note for note in notes if note not in activity.notes]
    return with_record(activity, {}, activity.notes + new)


@small_products()
def epoch_faults(
    activity: ROIActivity, places: Sequence[str], were_cut: bool
) -> tuple[list[Finding], float]:
    """Return the epochs' artefacts and overlap, and the artefacts' share of the power.

    Artefacts are judged here and not at the sensors, since a filter can remove them.
    """
    first = select(activity.lazy_data, components=slice(1))
    sizes = variances(first)[:, :, 0]
    findings = find_artefacts(sizes, places)
    if not were_cut:
        signals = sampled(first, overlap.N_SIGNALS)
        findings += overlap.find_overlap(signals, activity.events[:, 0])
    return findings, strong_epochs(sizes)[1]


def with_findings(
    activity: ROIActivity,
    findings: Sequence[Finding],
    places: Sequence[str],
    were_cut: bool,
) -> ROIActivity:
    """Add the faults of the epochs to the findings, and record them all.

    ``places`` says for each epoch how the user finds it. Epochs that ``were_cut`` from
    continuous data here cannot overlap.
    """
    faults, artefact_share = epoch_faults(activity, places, were_cut)
    activity = _warned(activity, faults)
    if activity.filter is not None:
        findings = with_flat_left_out(findings, activity.filter.ch_names)
    settings: ActivitySettings = {
        "findings": [finding.record() for finding in (*findings, *faults)]
    }
    if "recording" in activity.settings:
        settings["recording"] = activity.settings["recording"].copy()
        settings["recording"]["artefact_share"] = artefact_share
    return with_record(activity, settings)


def screen_regions(activity: ROIActivity) -> ROIActivity:
    """Check an activity whose sensors were never seen, and leave its dropouts out."""
    n_epochs, _, _, n_times = activity.data.shape
    found = flat_regions(activity.data[:, :, 0], activity.sfreq, activity.names)
    findings = as_left_out(found)
    activity = _warned(activity, findings)
    is_lost = epochs_with_dropouts(findings, n_epochs, n_times, activity.sfreq)
    if is_lost.any():
        activity = activity[~is_lost]
    places = [f"epoch {k}" for k in np.flatnonzero(~is_lost)]
    return with_findings(activity, findings, places, were_cut=False)
