"""From a recording as it is stored to the data that the filter is fitted to.

The order matters. Faults are sought first, while a dropout is still flat and the
channels are in the file's order. Then the channels are aligned, and only after that is
any of them dropped or filtered. All that is done file by file. Cleaning comes after the
files are joined, so that all runs and tasks lose the same components.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import mne
import numpy as np

from .._utils.messages import listing, relayed_warnings, say, warn
from .._utils.wording import option
from ..connect.plan import check_epoch_count
from ..head.channels import UNITS, good_channels, match_channels
from ..head.forward import leadfield_for
from ..head.leadfield import Leadfield, pick_channels
from ..measures.frequencies import check_nyquist, make_bands
from ..quality.align import align_channels, undo_skew
from ..quality.check import Quality, examine
from ..quality.clean import clean_in_place
from ..quality.cleaning import Cleaning
from ..quality.dropouts import mark_dropouts
from ..quality.finding import LEFT_OUT, Finding
from ..quality.recording import Figures, skew_finding
from ..quality.skew import Skew, estimate_skew
from ..quality.spans import clean_spans, segment_starts
from ..source.inputs import SensorData
from .conditions import annotate_triggers, pool_tasks, select_conditions
from .filters import Filters, apply_filters, choose_filters
from .joining import check_joinable, dead_in_some, join_runs, share_bads, share_skews
from .record import Columns
from .segments import reject_epochs, segment_length
from .settings import RunSettings, as_list

_TIME_ROUNDING = 1e-9  # s
_ROUNDED_SAMPLES = 3  # by which an epoch or a stretch can differ from its seconds
_ALIGNED = "aligned"


@dataclass(frozen=True)
class PreparedRecording:
    """A recording that is ready for its filter, and what was found and done."""

    inst: SensorData
    leadfield: Leadfield
    findings: list[Finding]
    applied: dict[str, object]  # as results store it under "preparation"
    figures: Columns


def mark_bads(inst: SensorData, bads: list[str] | None) -> None:
    """Add channels to those that are marked as bad, however they are spelled."""
    if not bads:
        return
    found = match_channels(bads, inst.ch_names)
    if absent := [name for name in bads if name not in found]:
        raise ValueError(
            f"{option('bads')} names {listing(absent)}, which the recording lacks. Its "
            f"channels are {listing(inst.ch_names)}."
        )
    inst.info["bads"] = sorted({*inst.info["bads"], *found.values()})


def other_sensors(inst: SensorData, ch_type: str | None) -> list[str]:
    """Return the EEG and MEG channels that are not of the wanted type."""
    if ch_type is None:
        return []
    types = dict(zip(inst.ch_names, inst.get_channel_types()))
    wanted = {"mag", "grad"} if ch_type == "meg" else {ch_type}
    if not wanted & set(types.values()):
        raise ValueError(
            f"The recording has no {ch_type} channel, only "
            f"{listing(sorted(set(types.values())))}. Change {option('ch_type')}."
        )
    return [name for name, kind in types.items() if kind in UNITS.keys() - wanted]


def wanted_channels(inst: SensorData, settings: RunSettings) -> dict[str, str]:
    """Return the type of each good channel that is asked for."""
    others = other_sensors(inst, settings.ch_type)
    types = good_channels(inst.info)
    if wanted := {name: kind for name, kind in types.items() if name not in others}:
        return wanted
    raise ValueError(
        f"All {settings.ch_type} channels are marked as bad. Change "
        f"{option('ch_type')}."
    )


def _span(inst: SensorData, settings: RunSettings) -> tuple[float, float] | None:
    """Return the part of a continuous recording that is asked for, if not all."""
    if isinstance(inst, mne.BaseEpochs) or settings.conditions:
        return None
    length = inst.n_times / inst.info["sfreq"]
    start = settings.tmin or 0.0
    stop = length if settings.tmax is None else settings.tmax
    last = length - 1 / inst.info["sfreq"]  # raw.times is slow on first use
    if not 0 <= start < last or stop > length + _TIME_ROUNDING:
        raise ValueError(
            f"The span from {start:g} to {stop:g} s reaches outside the recording, "
            f"which lasts {length:g} s. Change {option('tmin')} and {option('tmax')}; "
            f"they count from the events only together with {option('conditions')}."
        )
    return (start, stop) if start or stop < length else None


def _check_frequencies(sfreq: float, settings: RunSettings) -> None:
    bands = make_bands(settings.fmin, settings.fmax, settings.bands)
    freqs = [edge for band in bands for edge in (band.low, band.high)]
    freqs += as_list(settings.localize)
    freqs += as_list(settings.f_amp)
    for freq in freqs:
        check_nyquist(freq, min(sfreq, settings.resample or sfreq))


def _check_length(inst: SensorData, names: list[str], settings: RunSettings) -> None:
    if isinstance(inst, mne.BaseEpochs):
        if not len(inst):
            raise ValueError(
                "The file holds no epochs with a signal. Check how it was made."
            )
        return
    spans = clean_spans(inst, names)
    if settings.conditions and spans:  # the events decide on the epochs
        return
    sfreq = inst.info["sfreq"]
    n_times = segment_length(settings, sfreq)
    n_epochs = len(segment_starts(spans, n_times))
    if not n_epochs:
        longest = max((stop - start for start, stop in spans), default=0) / sfreq
        raise ValueError(
            f"The recording is too short for epochs of {n_times / sfreq:.3g} s: its "
            "longest stretch without BAD spans, dropouts or boundaries lasts "
            f"{longest:.3g} s, and a coupling needs about 30 epochs. Use a longer "
            f"recording, or a shorter {option('duration')}."
        )
    if n_epochs == 1 and settings.methods[0] != "aec":  # which needs no epochs
        check_epoch_count(n_epochs, 1, settings.methods[0])


def _select(inst: SensorData, settings: RunSettings) -> Skew | None:
    """Mark channels and events, crop, and refuse what is bound to fail.

    Where it crops, it returns the skew, for which all of the recording is evidence.
    """
    _check_frequencies(inst.info["sfreq"], settings)
    mark_bads(inst, settings.bads)
    names = list(wanted_channels(inst, settings))
    if isinstance(inst, mne.io.BaseRaw) and settings.conditions:
        annotate_triggers(inst, settings.conditions)
    skew = None
    if span := _span(inst, settings):
        skew = estimate_skew(inst)
        start, stop = span
        inst.crop(start, min(stop, inst.times[-1]))
        say(f"Using the recording from {start:g} to {stop:g} s.")
    _check_length(inst, names, settings)
    return skew


def _align(
    inst: SensorData, skew: Skew | None, settings: RunSettings
) -> tuple[SensorData, list[Finding]]:
    """Return the recording aligned as is asked for, and what is known of its skew."""
    found = [] if skew is None else [skew_finding(skew)]
    if settings.align is None:
        return inst, found
    if settings.align != "auto":
        inst = align_channels(inst, settings.align)
        if remaining := estimate_skew(inst):  # the given time does not fit
            return inst, [skew_finding(remaining)]
    elif skew is not None:
        with relayed_warnings("Reading"):
            inst.load_data()
        undo_skew(inst, skew)
    return inst, [replace(finding, repair=_ALIGNED) for finding in found]


def _worst_figures(qualities: list[Quality]) -> Figures:
    """Return the figures of the task with most line noise, and the largest drift."""
    figures = [quality.figures for quality in qualities]
    noisiest = max(figures, key=lambda each: each["line_share"])
    return noisiest | {"drift_share": max(each["drift_share"] for each in figures)}


def _after_filters(finding: Finding, filters: Filters, line_freq: float) -> Finding:
    """Note the filter that has repaired a fault."""
    if finding.kind == "drift" and filters.highpass:
        return replace(finding, repair=f"high-pass at {filters.highpass:g} Hz")
    if finding.kind == "drift" and filters.detrend:
        return replace(finding, repair="linear detrend")
    if finding.kind == "line_noise" and line_freq in filters.notch:
        return replace(finding, repair=f"notch at {line_freq:g} Hz")
    return finding


def _shortest_stretch(inst: SensorData, settings: RunSettings) -> float:
    """Return the seconds below which a stretch holds no epoch, at whatever rate."""
    sfreq = inst.info["sfreq"]
    seconds = segment_length(settings, sfreq) / sfreq
    if settings.conditions and settings.tmax is not None:
        seconds = settings.tmax - (settings.tmin or 0)
    return seconds - _ROUNDED_SAMPLES / min(sfreq, settings.resample or sfreq)


def _filter_figures(filters: Filters) -> Columns:
    drift_removal = "none"
    if filters.highpass:
        drift_removal = f"{filters.highpass:g} Hz"
    elif filters.detrend:
        drift_removal = "detrend"
    notch = f"{filters.notch[0]:g} Hz" if filters.notch else "none"
    return {"drift_removal": drift_removal, "notch": notch}


def _repair(
    inst: SensorData,
    names: list[str],
    quality: Quality,
    skew: Skew | None,
    settings: RunSettings,
) -> tuple[SensorData, list[Finding]]:
    """Leave out the dropouts, align, and drop the sensors of other types."""
    findings = mark_dropouts(inst, [f for f in quality.findings if f.kind != "skew"])
    _check_length(inst, names, settings)
    inst, of_skew = _align(inst, skew, settings)
    if others := other_sensors(inst, settings.ch_type):
        inst.drop_channels(others)
    return inst, findings + of_skew


def _shared_channels(
    recordings: Sequence[SensorData], files: Sequence[str], settings: RunSettings
) -> dict[str, str]:
    """Return the type of each channel that is good in all files."""
    wanted = [wanted_channels(inst, settings) for inst in recordings]
    shared = {n: kind for n, kind in wanted[0].items() if all(n in w for w in wanted)}
    if not shared:
        raise ValueError(
            f"{listing(files)} have no good channel in common. Run them separately."
        )
    return shared


def _runs_of(tasks: Sequence[str], n_files: int) -> list[list[int]]:
    """Return the numbers of each task's files; without tasks, all are runs of one."""
    if not tasks:
        return [list(range(n_files))]
    numbers = range(n_files)
    return [[k for k in numbers if tasks[k] == task] for task in dict.fromkeys(tasks)]


def _clean(inst: SensorData, settings: RunSettings) -> Cleaning | None:
    with relayed_warnings("Reading"):
        inst.load_data()
    rng = np.random.default_rng(settings.random_state)
    return clean_in_place(inst, settings.positions, rng, warn_of_skew=False)


def _cleaning_figures(cleaning: Cleaning | None) -> Columns:
    if cleaning is None:
        return {"cleaning": "none"}
    return {
        "cleaning": "cleaned",
        "n_channels_cleaned": len(cleaning["bad_channels"]),
        "n_components_cleaned": len(cleaning["components"]),
        "n_epochs_cleaned": len(cleaning["bad_epochs"]),
    }


def _with_left_out(finding: Finding, bads: Sequence[str]) -> Finding:
    """Note that the channels of a fault have been marked as bad since it was found."""
    is_of_channels = finding.channels and finding.kind != "skew"
    if is_of_channels and not finding.repair and set(finding.channels) <= set(bads):
        return replace(finding, repair=LEFT_OUT)
    return finding


def _join(
    recordings: Sequence[SensorData],
    files: Sequence[str],
    tasks: Sequence[str],
    names: list[str],
    settings: RunSettings,
) -> SensorData:
    """Join the runs of each task, and then the tasks."""
    joined = [
        join_runs([recordings[k] for k in runs], [files[k] for k in runs])
        for runs in _runs_of(tasks, len(recordings))
    ]
    if not tasks:
        return joined[0]
    return pool_tasks(joined, list(dict.fromkeys(tasks)), names, settings)


def prepare_recording(
    recordings: Sequence[SensorData],
    files: Sequence[str],
    tasks: Sequence[str],
    settings: RunSettings,
) -> PreparedRecording:
    """Prepare one recording's files in place; ``tasks`` has each file's, if any."""
    for runs in _runs_of(tasks, len(recordings)):
        chosen = [recordings[k] for k in runs]
        check_joinable(chosen, [files[k] for k in runs], bool(settings.resample))
    skews = [_select(inst, settings) for inst in recordings]
    if len(recordings) > 1:
        share_bads(recordings)
    shared = _shared_channels(recordings, files, settings)
    leadfield = leadfield_for(
        recordings[0].info, shared, settings.forward, settings.positions
    )
    names = leadfield.ch_names
    qualities = [examine(inst, names) for inst in recordings]
    if dead := dead_in_some(qualities):
        warn(f"Left out of all files, since flat in one: {listing(dead, 40)}.")
        share_bads(recordings, dead)
        names = [name for name in names if name not in dead]
    skews = [skew or quality.skew for skew, quality in zip(skews, qualities)]
    skews = share_skews(recordings, files, skews)

    repaired = []
    findings = []
    for inst, file, quality, skew in zip(recordings, files, qualities, skews):
        inst, own = _repair(inst, names, quality, skew, settings)
        if len(recordings) > 1:
            own = [replace(f, text=f"{file}: {f.text}") for f in own]
        repaired.append(inst)
        findings += own

    figures = _worst_figures(qualities)
    filters = choose_filters(settings, repaired[0], figures)
    for inst in repaired:
        names = apply_filters(inst, names, filters, _shortest_stretch(inst, settings))
    findings = [_after_filters(f, filters, figures["line_freq"]) for f in findings]

    inst = _join(repaired, files, tasks, names, settings)
    cleaning = _clean(inst, settings) if settings.clean else None
    findings = [_with_left_out(finding, inst.info["bads"]) for finding in findings]
    names = [name for name in names if name not in inst.info["bads"]]
    if names != leadfield.ch_names:
        leadfield = pick_channels(leadfield, {name: name for name in names})
    if settings.conditions:
        inst = select_conditions(inst, names, settings)
    n_rejected = 0
    if settings.reject:
        n_times = segment_length(settings, inst.info["sfreq"])
        n_rejected = reject_epochs(inst, names, n_times, settings.reject)
    applied = asdict(filters) | {"reject": settings.reject, "n_rejected": n_rejected}
    columns = {
        "n_epochs_rejected": n_rejected,
        **_filter_figures(filters),
        **_cleaning_figures(cleaning),
        **figures,
    }
    return PreparedRecording(inst, leadfield, findings, applied, columns)
