"""The work on one recording of a cohort, and whether it is still to be done."""

import errno
import hashlib
import shutil
import threading
import uuid
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._utils.calls import public_call
from ..._utils.messages import describe_error, listing, warn
from ..._version import __version__
from ..analysis import analyse
from ..inputs.bids import find_sidecars, read_recording
from ..inputs.formats import files_of
from ..settings import FILE_OPTIONS, Settings, is_path
from ..store import Record, is_intact, stage
from .discovery import Recording

# MNE's log level, the warning filters and Matplotlib belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """What a worker needs to know: paths and settings, never data."""

    recording: Recording
    root: Path
    bids: bool
    settings: Settings
    lacking: dict[str, str]  # the options for which this subject has no file
    version: str = __version__


@dataclass(frozen=True)
class Outcome:
    """The folder with a job's files, or else the cause of its failure."""

    staged: Path | None = None
    error: str | None = None
    disk_is_full: bool = False


def make_job(recording: Recording, root: Path, bids: bool, settings: Settings) -> Job:
    """Fill in the subject's own files; where one is absent, the default applies."""
    fields = {key: value or "" for key, value in recording.entities.items()}
    own: dict[str, Any] = {}
    lacking = {}
    for option in FILE_OPTIONS:
        text = pattern = str(getattr(settings, option))
        for key, value in (fields | {"name": recording.name}).items():
            text = text.replace(f"{{{key}}}", value)
        if text != pattern and Path(text).exists():
            own[option] = text
        elif text != pattern:
            own[option], lacking[option] = getattr(Settings, option), text
    return Job(recording, root, bids, replace(settings, **own), lacking)


def _key(path: Path, root: Path) -> str:
    """Name a file so that the data set may move."""
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _recorded_settings(job: Job) -> dict[str, Any]:
    record = job.settings.record()
    record["tasks"] = sorted(job.recording.paths)
    for option in (*FILE_OPTIONS, "subjects_dir"):
        if record[option] is not None and Path(record[option]).is_absolute():
            record[option] = _key(Path(record[option]), job.root)
    return record


def _input_files(job: Job) -> list[Path]:
    """Return the files that the result depends on, as far as names tell."""
    files = []
    for path in job.recording.paths.values():
        files += files_of(path)
        files += find_sidecars(path, job.root).values() if job.bids else ()
    for option in FILE_OPTIONS:
        value = getattr(job.settings, option)
        if value is not None and is_path(option, value):
            path = Path(value)
            is_half = path.suffix == ".annot" and path.name[:3] in ("lh.", "rh.")
            files += (
                sorted(path.parent.glob(f"?{path.name[1:]}")) if is_half else [path]
            )
    if job.settings.subjects_dir and not is_path("atlas", job.settings.atlas):
        subject = job.recording.entities["subject"]
        for name in (subject, f"sub-{subject}", "fsaverage"):
            labels = Path(job.settings.subjects_dir, str(name), "label")
            files += sorted(labels.glob(f"?h.{job.settings.atlas}.annot"))
    return files


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fingerprints(files: Iterable[Path], root: Path) -> dict[str, Any]:
    return {_key(p, root): {"stamp": _stamp(p), "sha256": _digest(p)} for p in files}


def _has_changed(path: Path, known: dict[str, Any]) -> bool:
    """Compare contents, but read a file only if it was touched and has its old size."""
    try:
        stamp = _stamp(path)
        if stamp == known["stamp"]:
            return False
        return stamp[0] != known["stamp"][0] or _digest(path) != known["sha256"]
    except OSError:
        return True


def changed_inputs(record: Record, root: Path) -> list[str]:
    """Return the files that differ from those that a result was computed from."""
    known = record["inputs"] | record["continued_in"]
    return [key for key in known if _has_changed(root / key, known[key])]


def reason_to_run(job: Job, record: Record | None, folder: Path) -> str | None:
    """Return why a recording must be computed, or None if its result is current."""
    if record is None:
        return "new"
    if record["version"] != __version__:
        return f"computed by version {record['version']}"
    ours, theirs = _recorded_settings(job), record["settings"]
    if differing := [name for name in ours if ours[name] != theirs.get(name)]:
        return f"changed setting: {listing(differing)}"
    listed = {_key(path, job.root) for path in _input_files(job)}
    changed = listed.symmetric_difference(record["inputs"])
    if changed := changed or set(changed_inputs(record, job.root)):
        return f"changed input: {listing(sorted(Path(key).name for key in changed), 3)}"
    return None if is_intact(record, folder) else "a result file is missing or damaged"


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
    with public_call("error", n_jobs) as notes:
        inputs = _fingerprints(_input_files(job), job.root)
        for option, path in job.lacking.items():
            warn(f"There is no {option} {path}, so the default was used.")
        root, name = job.root if job.bids else None, job.recording.name
        tasks = {t: read_recording(p, root) for t, p in job.recording.paths.items()}
        # A FIF file goes on in further parts, and a header may name any data file.
        opened = {
            Path(f) for i in tasks.values() for f in getattr(i, "filenames", ()) if f
        }
        more = [p for p in opened if p.is_file() and _key(p, job.root) not in inputs]
        extra = {"settings": _recorded_settings(job), "inputs": inputs}
        extra["continued_in"] = _fingerprints(sorted(more), job.root)
        analysis = analyse(tasks, job.settings, notes)
        stage(analysis, job.settings, folder, name, extra)


def run_job(job: Job, staging: Path, n_jobs: int | None = None) -> Outcome:
    """Compute a recording into a folder of its own within ``staging``."""
    folder = staging / uuid.uuid4().hex[:12]
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are in the record and the report
        try:
            _compute(job, folder, n_jobs)
        except Exception as error:  # one recording must not stop the others
            shutil.rmtree(folder, ignore_errors=True)
            return Outcome(error=describe_error(error), disk_is_full=is_full(error))
    return Outcome(folder)


def is_full(error: BaseException) -> bool:
    """Return whether an error comes from a full disk or quota."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
