"""The work on one recording of a cohort, and whether it is still to be done."""

import errno
import hashlib
import shutil
import threading
import uuid
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..._utils.calls import public_call
from ..._utils.messages import describe_error, listing, warn
from ..._utils.wording import Flags, current_flags, worded_for
from ..._version import __version__
from ...source.inputs import SensorData
from ..analysis import analyse
from ..inputs.bids import read_recording
from ..inputs.formats import files_of
from ..inputs.sidecars import sidecar_files
from ..record import (
    FORMAT_VERSION,
    CohortInputs,
    Fingerprint,
    RunRecord,
    is_intact,
    was_checked,
)
from ..settings import FILE_OPTIONS, PATH_OPTIONS, RunSettings, is_path
from ..store import check_path_length, planned_files, stage
from .discovery import RecordingFiles

# MNE's log level, the warning filters and Matplotlib belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()
UNPOOLED = [""]  # stands for the tasks in the record of a single file


@dataclass(frozen=True)
class Job:
    """What a worker needs to know: paths and settings, never data."""

    recording: RecordingFiles
    root: Path
    bids: bool
    settings: RunSettings
    lacking: dict[str, str]  # the options for which this subject has no file
    flags: Flags  # for whom the messages are worded
    version: str = __version__


@dataclass(frozen=True)
class JobOutcome:
    """The folder with a job's files, or else the cause of its failure."""

    staged: Path | None = None
    error: str | None = None
    disk_is_full: bool = False


def _fill_in(pattern: str, recording: RecordingFiles) -> str:
    for key, label in (recording.entities | {"name": recording.name}).items():
        pattern = pattern.replace(f"{{{key}}}", label or "")
    return pattern


def make_job(
    recording: RecordingFiles, root: Path, bids: bool, settings: RunSettings
) -> Job:
    """Fill in the subject's own files; where one is absent, the default applies."""
    own = {}
    lacking = {}
    for name in FILE_OPTIONS:
        pattern = getattr(settings, name)
        if pattern is None or (path := _fill_in(pattern, recording)) == pattern:
            continue
        if Path(path).exists():
            own[name] = path
        else:
            own[name] = getattr(RunSettings(), name)
            lacking[name] = path
    settings = settings.with_paths(own)
    return Job(recording, root, bids, settings, lacking, current_flags())


def _key(path: Path, root: Path) -> str:
    """Name a file so that the data set may move."""
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _recorded_settings(job: Job) -> dict[str, object]:
    record = job.settings.record()
    record["tasks"] = sorted(set(job.recording.tasks)) or UNPOOLED
    for name in PATH_OPTIONS:
        value = getattr(job.settings, name)
        if value is not None and Path(value).is_absolute():
            record[name] = _key(Path(value), job.root)
    return record


def _with_other_hemisphere(path: Path) -> list[Path]:
    if path.suffix == ".annot" and path.name.startswith(("lh.", "rh.")):
        return sorted(path.parent.glob(f"?{path.name[1:]}"))
    return [path]


def _input_files(job: Job) -> list[Path]:
    """Return the files that the result depends on, as far as names tell."""
    settings = job.settings
    files = []
    for path in job.recording.paths:
        files += files_of(path)
        if job.bids:
            files += sidecar_files(path, job.root)
    for name in FILE_OPTIONS:
        value = getattr(settings, name)
        if value is not None and is_path(name, value):
            files += _with_other_hemisphere(Path(value))
    if settings.subjects_dir and not is_path("atlas", settings.atlas):
        subject = job.recording.entities["subject"]
        for name in (str(subject), f"sub-{subject}", "fsaverage"):
            labels = Path(settings.subjects_dir, name, "label")
            files += sorted(labels.glob(f"?h.{settings.atlas}.annot"))
    return files


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fingerprints(files: Iterable[Path], root: Path) -> dict[str, Fingerprint]:
    return {_key(p, root): {"stamp": _stamp(p), "sha256": _digest(p)} for p in files}


def _has_changed(path: Path, known: Fingerprint) -> bool:
    """Compare contents, but read a file only if it was touched and has its old size."""
    try:
        stamp = _stamp(path)
        if stamp == known["stamp"]:
            return False
        has_other_size = stamp[0] != known["stamp"][0]
        return has_other_size or _digest(path) != known["sha256"]
    except OSError:
        return True


def changed_inputs(record: RunRecord, root: Path) -> list[str]:
    """Return the files that differ from those that a result was computed from."""
    known = record.get("inputs", {}) | record.get("continued_in", {})
    return [key for key in known if _has_changed(root / key, known[key])]


def reason_to_run(job: Job, record: RunRecord | None, folder: Path) -> str | None:
    """Return why a recording must be computed, or None if its result is current."""
    if record is None:
        return "new"
    if record["version"] != __version__:
        return f"computed by version {record['version']}"
    if not was_checked(record):
        return "computed without the checks for dropouts and skew"
    if record["format_version"] < FORMAT_VERSION:
        return "stored without power and the estimates for a contrast"
    ours = _recorded_settings(job)
    theirs = record["settings"]
    if differing := [name for name in ours if ours[name] != theirs.get(name)]:
        return f"changed setting: {listing(differing)}"
    listed = {_key(path, job.root) for path in _input_files(job)}
    added_or_gone = listed.symmetric_difference(record.get("inputs", {}))
    if changed := added_or_gone or set(changed_inputs(record, job.root)):
        return f"changed input: {listing(sorted(Path(key).name for key in changed), 3)}"
    return None if is_intact(record, folder) else "a result file is missing or damaged"


def _opened_files(recordings: list[SensorData]) -> list[Path]:
    """Return what MNE opened: a FIF file has parts, and a header names its data."""
    names = (name for inst in recordings for name in getattr(inst, "filenames", ()))
    return sorted({Path(name) for name in names if name and Path(name).is_file()})


def _compute(job: Job, folder: Path, n_jobs: int | None) -> None:
    if job.version != __version__:
        raise ValueError(
            f"The worker has mne-roicouple {__version__}, and the run {job.version}. "
            "Install the same version on both."
        )
    if not folder.parent.is_dir():
        raise ValueError(
            f"The worker cannot see {folder.parents[2]}. Keep data and results on a "
            "file system that all workers share, under the same paths."
        )
    check_path_length(folder.parent, planned_files(job.recording.name, job.settings))
    with public_call("error", n_jobs) as notes:
        inputs = _fingerprints(_input_files(job), job.root)
        for name, path in job.lacking.items():
            warn(f"There is no {name} {path}, so the default was used.")
        bids_root = job.root if job.bids else None
        recordings = [read_recording(path, bids_root) for path in job.recording.paths]
        further = [
            path
            for path in _opened_files(recordings)
            if _key(path, job.root) not in inputs
        ]
        origin = CohortInputs(
            settings=_recorded_settings(job),
            inputs=inputs,
            continued_in=_fingerprints(further, job.root),
        )
        files = [path.name for path in job.recording.paths]
        tasks = job.recording.tasks
        results = analyse(recordings, files, job.settings, notes, tasks, matched=True)
        stage(results, job.settings, folder, job.recording.name, cohort=origin)


def run_job(job: Job, staging: Path, n_jobs: int | None = None) -> JobOutcome:
    """Compute a recording into a folder of its own within ``staging``."""
    folder = staging / uuid.uuid4().hex[:12]
    with _ONE_AT_A_TIME, worded_for(job.flags), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are in the record and the report
        try:
            _compute(job, folder, n_jobs)
        except Exception as error:  # one recording must not stop the others
            shutil.rmtree(folder, ignore_errors=True)
            return JobOutcome(error=describe_error(error), disk_is_full=_is_full(error))
    return JobOutcome(folder)


def _is_full(error: BaseException) -> bool:
    """Return whether an error comes from a full disk or quota."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
