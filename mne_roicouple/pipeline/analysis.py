"""From the opened files of one recording to its results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._utils.messages import Note, listing, say, warn
from .._utils.wording import option
from ..connect.options import Selection, SpectralOptions, Splitting
from ..connect.pac import pac_asb
from ..connect.spectral import connect_each
from ..quality.screen import already_checked
from ..results.containers import Container
from ..results.methods import METHODS
from ..source.activity import ROIActivity, with_record, with_sequence
from ..source.entry import fit_activity
from ..source.inputs import SensorData
from ..source.options import ActivityOptions
from .preparation import PreparedRecording, prepare_recording
from .record import Columns
from .settings import RunSettings

if TYPE_CHECKING:
    from ..localize import Interactions

# The default range in Hz ends below the mains. Wavelets are broad, and end earlier.
_FMIN = 1.0
_FMAX = 45.0
_WAVELET_FMAX = 32.0
_UNEQUAL = 1.1  # the ratio between the conditions' epochs from which to warn


@dataclass(frozen=True)
class RecordingResults:
    """The results of one recording. Without conditions, the one key is None."""

    activity: ROIActivity
    couplings: dict[str | None, list[Container]]
    interactions: dict[str | None, "Interactions"]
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
        activity = fit_activity(prepared.inst, options, leadfield=prepared.leadfield)
    return with_record(activity, {"preparation": prepared.applied})


def _joined_within_conditions(activity: ROIActivity) -> ROIActivity:
    """Let wavelets run across epochs that follow each other within a condition."""
    onset_steps = np.diff(activity.events[:, 0])
    is_same_condition = np.diff(activity.events[:, 2]) == 0
    adjoins = (onset_steps == len(activity.times)) & is_same_condition
    return with_sequence(activity, np.cumsum([0, *np.where(adjoins, 1, 2)]))


def _by_condition(
    activity: ROIActivity, equalize: bool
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
    if equalize:
        for name, epochs in epochs_of.items():
            evenly_spread = np.linspace(0, len(epochs) - 1, min(counts))
            epochs_of[name] = epochs[evenly_spread.round().astype(int)]
    sizes = (f"{name} ({len(epochs)} epochs)" for name, epochs in epochs_of.items())
    say(f"One filter serves the conditions {listing(sizes)}.")
    if not equalize and max(counts) > _UNEQUAL * min(counts):
        warn(
            f"The conditions have unequal numbers of epochs, {listing(counts)}, and "
            "fewer epochs bias most measures upwards. Before comparing them, use "
            f"{option('equalize', True)} or the method mim_debiased."
        )
    return {name: activity[epochs] for name, epochs in epochs_of.items()}


def _selection(settings: RunSettings, stored_as_epochs: bool) -> Selection:
    """Return what is still to be selected of the epochs when they are measured."""
    if stored_as_epochs:
        return Selection(
            tmin=settings.tmin,
            tmax=settings.tmax,
            duration=settings.duration,
            remove_evoked=settings.remove_evoked,
        )
    # Continuous data have been cut to the duration, unless a window set their length.
    has_window = settings.conditions and settings.tmax is not None
    return Selection(
        duration=settings.duration if has_window else None,
        remove_evoked=settings.remove_evoked,
    )


def _default_range(
    method: str, settings: RunSettings, sfreq: float
) -> tuple[float | None, float | None]:
    """Complete ``fmin`` and ``fmax``, where the defaults lie within reach."""
    family = METHODS[method].family
    reach = sfreq / 2
    if family == "var" and settings.gc_fmax:
        reach = min(reach, settings.gc_fmax)
    default_fmax = _WAVELET_FMAX if family == "envelope" else _FMAX
    fmin = settings.fmin
    fmax = settings.fmax
    if fmax is None and (fmin or 0) < default_fmax < reach:
        fmax = default_fmax
    # The lowest wavelet depends on the length of the data.
    if fmin is None and family != "envelope" and (fmax is None or fmax > _FMIN):
        fmin = _FMIN
    return fmin, fmax


def _spectral_options(
    method: str, settings: RunSettings, sfreq: float
) -> SpectralOptions:
    fmin = fmax = None
    if settings.bands is None:
        fmin, fmax = _default_range(method, settings, sfreq)
    return SpectralOptions(
        fmin=fmin,
        fmax=fmax,
        bands=settings.bands,
        gc_fmax=settings.gc_fmax,
        gc_n_lags=settings.gc_n_lags,
    )


def _measure(
    activity: ROIActivity,
    methods: list[str],
    settings: RunSettings,
    selection: Selection,
) -> list[Container]:
    """Compute these measures, from one transform where they can share it."""
    requests = [
        (method, _spectral_options(method, settings, activity.sfreq))
        for method in methods
        if method != "pac_asb"
    ]
    results = []
    if requests:
        splitting = Splitting(snippet=settings.snippet)
        results = connect_each(activity, requests, selection, splitting)
    if settings.f_phase is not None and settings.f_amp is not None:
        pac = pac_asb(
            activity,
            settings.f_phase,
            settings.f_amp,
            tmin=selection.tmin,
            tmax=selection.tmax,
            duration=selection.duration,
            remove_evoked=selection.remove_evoked,
        )
        results.insert(methods.index("pac_asb"), pac)
    return results


def _measure_all(
    activity: ROIActivity, settings: RunSettings, selection: Selection
) -> list[Container]:
    """Compute the measures; of the default ones, only the first must succeed."""
    try:
        return _measure(activity, settings.methods, settings, selection)
    except ValueError:
        if settings.method is not None:
            raise
    first, *others = settings.methods
    results = _measure(activity, [first], settings, selection)
    for method in others:
        try:
            results += _measure(activity, [method], settings, selection)
        except ValueError as error:
            warn(f"Left out {method}. {error}")
    return results


def _localize(
    activity: ROIActivity,
    band: tuple[float, float],
    selection: Selection,
    random_state: int,
) -> "Interactions":
    from ..localize import localize_interactions  # slow to import

    return localize_interactions(
        activity,
        *band,
        tmin=selection.tmin,
        tmax=selection.tmax,
        remove_evoked=selection.remove_evoked,
        random_state=random_state,
    )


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
    settings: RunSettings,
    notes: list[Note],
    tasks: Sequence[str] = (),
) -> RecordingResults:
    """Prepare a recording in place, fit its filter, and compute its measures.

    Parameters
    ----------
    recordings : list of mne.io.Raw or mne.Epochs
        One recording, or one for each of ``tasks``.
    settings : RunSettings
        What to compute.
    notes : list of dict
        The open record of what has been said of this recording.
    tasks : list of str
        The tasks that become conditions, if several are pooled.
    """
    stored_as_epochs = isinstance(recordings[0], mne.BaseEpochs)
    prepared = prepare_recording(recordings, tasks, settings)
    activity = _fit(prepared, settings)
    parts: dict[str | None, ROIActivity] = {None: activity}
    if settings.conditions or tasks:
        if not stored_as_epochs:
            activity = _joined_within_conditions(activity)
        parts = _by_condition(activity, settings.equalize)

    selection = _selection(settings, stored_as_epochs)
    notes_so_far = list(notes)  # what one condition gives does not concern the next
    couplings = {}
    interactions = {}
    for condition, part in parts.items():
        part = with_record(part, {"condition": condition}, notes_so_far)
        couplings[condition] = _measure_all(part, settings, selection)
        if settings.localize is not None:
            interactions[condition] = _localize(
                part, settings.localize, selection, settings.random_state
            )
    activity = with_record(activity, {}, notes)
    figures = _figures(activity, prepared)
    return RecordingResults(activity, couplings, interactions, figures)
