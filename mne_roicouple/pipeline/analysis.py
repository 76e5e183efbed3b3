"""From the opened files of one recording to its results."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import mne
import numpy as np

from .._utils.messages import Note, listing, say, warn
from .._utils.wording import option, using
from ..quality.screen import already_checked
from ..results.methods import METHODS
from ..source.activity import ROIActivity, with_record, with_sequence
from ..source.entry import fit_activity
from ..source.inputs import SensorData
from ..source.options import ActivityOptions
from .matched import Estimate, Rung, matched_estimates
from .measuring import ConditionResults, make_selection, measure_condition
from .preparation import PreparedRecording, prepare_recording
from .record import Columns
from .settings import RunSettings

UNEQUAL_RATIO = 1.1  # between the conditions' epochs, from which to warn
UNEQUAL_COUNTS = "The conditions have unequal numbers of epochs"


@dataclass(frozen=True)
class RecordingResults:
    """The results of one recording. Without conditions, the one key is None."""

    activity: ROIActivity
    conditions: dict[str | None, ConditionResults]
    matched: dict[Rung, Estimate]  # in a cohort, for its contrasts
    figures: Columns


def _fit(prepared: PreparedRecording, settings: RunSettings) -> ROIActivity:
    options = replace(
        ActivityOptions.from_keywords(settings.given_for_filter),
        recipe=settings.recipe,
        forward=settings.forward,
        atlas=settings.atlas,
        atlas_names=settings.atlas_names,
        subjects_dir=settings.subjects_dir,
        positions=settings.positions,
        noise_cov=settings.noise_cov,
        merge=settings.merge,
        regions=settings.regions,
        inverse=settings.inverse,
        duration=settings.duration or ActivityOptions.duration,
    )
    with already_checked(prepared.findings):
        activity = fit_activity(
            prepared.inst, options, leadfield=prepared.leadfield, lazy=True
        )
    return with_record(activity, {"preparation": prepared.applied})


def _joined_within_conditions(activity: ROIActivity) -> ROIActivity:
    """Let wavelets run across epochs that follow each other within a condition."""
    onset_steps = np.diff(activity.events[:, 0])
    is_same_condition = np.diff(activity.events[:, 2]) == 0
    adjoins = (onset_steps == len(activity.times)) & is_same_condition
    return with_sequence(activity, np.cumsum([0, *np.where(adjoins, 1, 2)]))


def _warn_of_counts(counts: list[int], settings: RunSettings) -> None:
    biased = [name for name in settings.methods if not METHODS[name].debiased]
    if not biased or settings.snippet or max(counts) <= UNEQUAL_RATIO * min(counts):
        return
    fix = option("equalize", True)
    if biased == ["mim"] and "mim_debiased" not in settings.methods:
        fix += " or the method mim_debiased"
    warn(
        f"{UNEQUAL_COUNTS}, {listing(counts)}, and the bias of {listing(biased)} "
        f"depends on that number. Before comparing them, use {fix}."
    )


def _by_condition(
    activity: ROIActivity, settings: RunSettings
) -> dict[str | None, ROIActivity]:
    """Return the activity of each condition."""
    epochs_of = {
        name: np.flatnonzero(activity.events[:, 2] == code)
        for name, code in activity.event_id.items()
    }
    if empty := [name for name, epochs in epochs_of.items() if not len(epochs)]:
        raise ValueError(
            f"No epoch of {listing(empty)} is left. Raise {option('reject')}."
        )
    counts = [len(epochs) for epochs in epochs_of.values()]
    if settings.equalize:
        for name, epochs in epochs_of.items():
            evenly_spread = np.linspace(0, len(epochs) - 1, min(counts))
            epochs_of[name] = epochs[evenly_spread.round().astype(int)]
    sizes = (f"{name} ({len(epochs)} epochs)" for name, epochs in epochs_of.items())
    say(f"One filter serves the conditions {listing(sizes)}.")
    if not settings.equalize:
        _warn_of_counts(counts, settings)
    return {name: activity[epochs] for name, epochs in epochs_of.items()}


def _figures(activity: ROIActivity, prepared: PreparedRecording) -> Columns:
    recording = activity.settings["recording"]
    return {
        "head": activity.settings["head"],
        "atlas": activity.settings["atlas"],
        "n_regions": len(activity.names),
        "n_channels": recording["n_channels"],
        "n_channels_left_out": len(recording["left_out"]),
        "rank": activity.settings["rank"],
        "sfreq": activity.sfreq,
        "n_epochs": len(activity),
        "seconds_used": recording["seconds_used"],
        "explained_variance": float(np.median(activity.explained_variance[:, -1])),
        "alignment": "aligned" if recording.get("alignment") else "none",
        **prepared.figures,
        "artefact_share": recording["artefact_share"],  # of the epochs in use
    }


def analyse(
    recordings: Sequence[SensorData],
    files: Sequence[str],
    settings: RunSettings,
    notes: list[Note],
    tasks: Sequence[str] = (),
    *,
    matched: bool = False,
) -> RecordingResults:
    """Prepare a recording in place, fit its filter, and compute its measures.

    Parameters
    ----------
    recordings : list of mne.io.Raw or mne.Epochs
        The opened files that share one filter.
    files : list of str
        Their names.
    settings : RunSettings
        What to compute.
    notes : list of dict
        The open record of what has been said of this recording.
    tasks : list of str
        The task of each file, if tasks become conditions. Otherwise all are runs.
    matched : bool
        Whether to add the estimates that a cohort's contrasts need.
    """
    stored_as_epochs = isinstance(recordings[0], mne.BaseEpochs)
    with using(asdict(settings)):
        prepared = prepare_recording(recordings, files, tasks, settings)
        activity = _fit(prepared, settings)
        parts: dict[str | None, ROIActivity] = {None: activity}
        if settings.conditions or tasks:
            if not stored_as_epochs:
                activity = _joined_within_conditions(activity)
            parts = _by_condition(activity, settings)

        selection = make_selection(settings, stored_as_epochs)
        notes_so_far = list(notes)  # what one condition gives does not concern the next
        conditions = {}
        for condition, part in parts.items():
            part = with_record(part, {"condition": condition}, notes_so_far)
            conditions[condition] = measure_condition(part, settings, selection)
    estimates = {}
    if matched:
        estimates = matched_estimates(parts, conditions, settings, selection)
    activity = with_record(activity, {}, notes)
    figures = _figures(activity, prepared)
    return RecordingResults(activity, conditions, estimates, figures)
