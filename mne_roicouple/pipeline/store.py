"""Put a recording's files into a folder all together, or not at all.

Files are written to a staging folder first. Only the process that holds the output
folder's lock moves them to their place, and a recording's record comes last: where
there is a record, its files are whole and belong together.
"""

import hashlib
import io
import json
import os
import re
import shutil
import sys
import unicodedata
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import locket
import numpy as np

from .._utils.files import atomic_write, to_json
from .._utils.messages import warn
from .._utils.tables import write_csv
from .._version import __version__
from ..results.containers import Container, to_data_frame
from .analysis import Analysis
from .settings import Settings
from .summary import band_matrices

FORMAT_VERSION = 1
RECORD_ENDING, MATRICES_ENDING = "_roicouple.json", "_matrices.npz"
REPORT = "report.html"
_LOCK, _STAGING = ".roicouple.lock", ".roicouple-staging"

Record = dict[str, Any]


def safe_name(text: str) -> str:
    """Return a text as part of a file name that is valid on every system."""
    name = re.sub(r"[^\w.+-]+", "-", unicodedata.normalize("NFC", text)).strip(".-")
    if len(name.encode()) > 100 or not name:
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
        return f"{name[:20]}{digest}"
    return name


def condition_labels(conditions: Iterable[str | None]) -> dict[str | None, str]:
    """Return the part of the file names that tells each condition."""
    labels: dict[str | None, str] = {}
    for condition in conditions:
        label = "" if condition is None else f"_cond-{safe_name(condition)}"
        while label.lower() in map(str.lower, labels.values()):
            label += "+"
        labels[condition] = label
    return labels


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Write a JSON file whole or not at all, unless that would change nothing."""
    text = (json.dumps(json.loads(to_json(content)), indent=1) + "\n").encode()
    if not path.exists() or path.read_bytes() != text:
        with atomic_write(path, overwrite=True) as temporary:
            temporary.write_bytes(text)


def read_record(path: Path) -> Record | None:
    """Read one of the package's JSON files; None if it is absent or damaged."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = int(record["format_version"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade mne-roicouple."
        )
    return record


def is_intact(record: Record, folder: Path) -> bool:
    """Return whether all the files that a record lists are there, at their size."""
    paths = {folder / name: size for name, size in record["files"].items()}
    return all(p.is_file() and p.stat().st_size == size for p, size in paths.items())


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that the system releases however the process ends."""
    path.touch()
    lock = locket.lock_file(str(path.resolve()), timeout=0)
    with ExitStack() as stack:
        try:
            identity = path.stat().st_ino
            stack.enter_context(lock)
            if path.stat().st_ino != identity:  # its last holder has just removed it
                raise locket.LockError
        except (locket.LockError, FileNotFoundError):
            raise BlockingIOError(
                f"Another run is writing to {path.parent}. Wait until it ends, or "
                "choose another folder with out=."
            ) from None
        except OSError:  # some cluster file systems have no locks
            warn(f"{path.parent} cannot be locked, so start no second run into it.")
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()


@contextmanager
def claim(out: Path) -> Iterator[Path]:
    """Lock an output folder for this run, and yield a staging folder within it."""
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file. Name a folder with out=.")
    created = [folder for folder in (out, *out.parents) if not folder.exists()]
    out.mkdir(parents=True, exist_ok=True)
    try:
        with _locked(out / _LOCK):
            shutil.rmtree(out / _STAGING, ignore_errors=True)  # from a killed run
            try:
                (staging := out / _STAGING / uuid.uuid4().hex[:8]).mkdir(parents=True)
                yield staging
            finally:
                shutil.rmtree(out / _STAGING, ignore_errors=True)
    finally:
        with suppress(OSError):
            for folder in created:
                folder.rmdir()  # only if nothing came of the run


def _as_bytes(con: Container) -> bytes:
    """Save a container to memory, because HDF5 can crash on a full disk."""
    buffer, dask = io.BytesIO(), sys.modules.get("dask")
    # Beside a cluster, xarray would otherwise ask its scheduler for a lock.
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        con.save(buffer)
    return buffer.getvalue()


def _write_results(analysis: Analysis, folder: Path, name: str) -> list[Record]:
    listed = []
    for condition, label in condition_labels(analysis.results).items():
        for con in analysis.results[condition]:
            stem = f"{name}{label}_{con.method}"
            (folder / f"{stem}.h5").write_bytes(_as_bytes(con))
            write_csv(to_data_frame(con, unique=True), folder / f"{stem}.csv")
            listed.append((condition, con.method, stem, con.n_epochs_used))
        if (found := analysis.interactions.get(condition)) is not None:
            stem = f"{name}{label}_interactions"
            found.save(folder / f"{stem}.h5")
            write_csv(found.to_data_frame(), folder / f"{stem}.csv")
            listed.append((condition, "interactions", stem, found.settings["n_epochs"]))
    return [
        {"condition": condition, "method": method, "file": f"{stem}.h5", "n_epochs": n}
        for condition, method, stem, n in listed
    ]


def _write_matrices(analysis: Analysis, path: Path) -> None:
    """Keep what the group report needs in a file that is quick to read."""
    found = {
        (condition or "", con.method, band): matrix
        for condition, results in analysis.results.items()
        for con in results
        for band, matrix in band_matrices(con).items()
    }
    np.savez(
        path,
        format_version=FORMAT_VERSION,
        names=analysis.activity.names,
        labels=list(found),
        matrices=list(found.values()),
    )


def stage(
    analysis: Analysis,
    settings: Settings,
    folder: Path,
    name: str,
    cohort: Record | None = None,
) -> None:
    """Write all of a recording's files into a new folder.

    ``cohort`` is what a cohort adds to the record.
    """
    folder.mkdir()
    report_name = REPORT if cohort is None else f"{name}_{REPORT}"
    if cohort is not None:
        _write_matrices(analysis, folder / f"{name}{MATRICES_ENDING}")
    results = _write_results(analysis, folder, name)
    if settings.save_activity:
        analysis.activity.save(folder / f"{name}_activity.h5")
    if settings.report:
        from ..report.entry import make_report

        shown = [con for part in analysis.results.values() for con in part]
        shown += analysis.interactions.values()
        report = make_report(analysis.activity, shown, title=name, verbose="error")
        report.save(folder / report_name, open_browser=False, verbose="error")
    for path in folder.iterdir():
        with open(path, "rb+") as file:
            os.fsync(file.fileno())  # a network drive reports a full disk only now
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "id": uuid.uuid4().hex,
        "settings": settings.record(),
        "results": results,
        "report": report_name if settings.report else None,
        "files": {path.name: path.stat().st_size for path in sorted(folder.iterdir())},
        "quality": analysis.quality,
        "notes": analysis.activity.notes,
    }
    write_json(record | (cohort or {}), folder / f"{name}{RECORD_ENDING}")


def commit(staged: Path, folder: Path, name: str) -> None:
    """Move staged files into place, in exchange for the recording's earlier ones."""
    folder.mkdir(parents=True, exist_ok=True)
    record = folder / f"{name}{RECORD_ENDING}"
    for old in (read_record(record) or {}).get("files", ()):
        if old.startswith(name) and Path(old).name == old:
            (folder / old).unlink(missing_ok=True)
    record.unlink(missing_ok=True)
    for path in sorted(staged.iterdir(), key=lambda path: path.name == record.name):
        os.replace(path, folder / path.name)
    with suppress(OSError):
        staged.rmdir()
