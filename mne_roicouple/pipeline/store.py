"""Put a recording's files into a folder all together, or not at all.

Files are written to a staging folder first. Only the process that holds the output
folder's lock moves them to their place, and a recording's record comes last: where
there is a record, its files are whole and belong together.
"""

import errno
import hashlib
import io
import os
import re
import shutil
import sys
import tempfile
import unicodedata
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import locket
import numpy as np
import pandas as pd

from .._utils.messages import listing, silenced, warn
from .._utils.result import Result
from .._utils.system import check_replaceable, move_file
from .._utils.tables import write_csv
from .._utils.wording import option
from .._version import __version__
from ..measures.frequencies import Band
from ..network import strength
from ..results.bands import CORE_BANDS, band_text, covered_bands
from ..results.containers import Container, to_data_frame
from ..results.layout import POWER
from ..results.view import View, make_view
from .analysis import RecordingResults
from .config import CONFIG_ENDING
from .matched import MATCHED_ENDING, write_matched
from .measuring import ConditionResults
from .record import (
    FORMAT_VERSION,
    RECORD_ENDING,
    CohortInputs,
    ListedResult,
    RunRecord,
    read_record,
    write_json,
)
from .settings import RunSettings

if TYPE_CHECKING:
    from ..stats.result import EdgeTest

MATRICES_ENDING = "_matrices.npz"
REPORT = "report.html"
STRENGTH = "strength"
TEST = "test"
_ACTIVITY_ENDING = "_activity.h5"
_LOCK = ".roicouple.lock"
_STAGING = ".roicouple-staging"
_LONGEST_WINDOWS_PATH = 259
_TEMPORARY_PREFIX = 17  # characters before the name of a file that is being written
_LONGEST_NAME = 100  # bytes; a file's name holds two such parts, and may have 255


def safe_name(text: str) -> str:
    """Return a text as part of a file name that is valid on every system."""
    name = re.sub(r"[^\w.+-]+", "-", unicodedata.normalize("NFC", text)).strip(".-")
    if len(name.encode()) > _LONGEST_NAME or not name:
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


def planned_files(name: str, settings: RunSettings) -> list[str]:
    """Return the files that the analysis of a single recording writes."""
    files = [f"{name}{RECORD_ENDING}", f"{name}{CONFIG_ENDING}"]
    if settings.report:
        files.append(REPORT)
    if settings.save_activity:
        files.append(f"{name}{_ACTIVITY_ENDING}")
    methods = [*settings.methods, POWER]
    if settings.test:
        methods += [f"{method}_{TEST}" for method in settings.methods]
    if settings.localize is not None:
        methods.append("interactions")
    for label in condition_labels(settings.conditions or [None]).values():
        files.append(f"{name}{label}_{STRENGTH}.csv")
        for method in methods:
            files += [f"{name}{label}_{method}.h5", f"{name}{label}_{method}.csv"]
    return files


def check_free(out: Path, files: Iterable[str]) -> None:
    """Refuse to replace any of these files."""
    if taken := [file for file in files if (out / file).exists()]:
        raise FileExistsError(
            f"{out} already holds {listing(taken, 3)}. Choose another folder with "
            f"{option('out')}, or replace the files with {option('overwrite', True)}."
        )


def check_path_length(staging: Path, files: Iterable[str]) -> None:
    """Refuse a folder that lies too deep for the longest of these files."""
    longest = max(files, key=len)
    probe = staging / uuid.uuid4().hex[:12] / ("x" * _TEMPORARY_PREFIX + longest)
    length = len(os.path.abspath(probe))
    try:
        probe.parent.mkdir()
        probe.touch()
    except OSError as error:
        # Windows says of such a path that it does not exist.
        is_lost = (
            isinstance(error, FileNotFoundError) and length > _LONGEST_WINDOWS_PATH
        )
        if not is_lost and error.errno != errno.ENAMETOOLONG:
            raise
        raise OSError(
            f"Writing {longest} needs a path of {length} characters, which is too long "
            f"for this system; Windows allows {_LONGEST_WINDOWS_PATH} unless long "
            f"paths are enabled. Choose a shorter folder with {option('out')}."
        ) from error
    finally:
        shutil.rmtree(probe.parent, ignore_errors=True)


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
                f"choose another folder with {option('out')}."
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
        raise NotADirectoryError(
            f"{out} is a file. Name a folder with {option('out')}."
        )
    created = [folder for folder in (out, *out.parents) if not folder.exists()]
    out.mkdir(parents=True, exist_ok=True)
    try:
        with _locked(out / _LOCK):
            shutil.rmtree(out / _STAGING, ignore_errors=True)  # from a killed run
            try:
                staging = out / _STAGING / uuid.uuid4().hex[:8]
                staging.mkdir(parents=True)
                yield staging
            finally:
                shutil.rmtree(out / _STAGING, ignore_errors=True)
    finally:
        with suppress(OSError):
            for folder in created:
                folder.rmdir()  # only if nothing came of the run


def _as_bytes(con: Container) -> bytes:
    """Save a container to memory, because HDF5 can crash on a full disk."""
    buffer = io.BytesIO()
    dask = sys.modules.get("dask")
    # Beside a cluster, xarray would otherwise ask its scheduler for a lock.
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        con.save(buffer)
    return buffer.getvalue()


def save_result(result: Result, path: Path) -> None:
    """Save by way of the temporary folder, because HDF5 can crash on a full disk."""
    with tempfile.TemporaryDirectory() as folder:
        result.save(Path(folder, "result.h5"))
        shutil.copyfile(Path(folder, "result.h5"), path)


def _coupling_table(
    con: Container, test: "EdgeTest | None", settings: RunSettings
) -> pd.DataFrame:
    """Return a result's table, with p-values where just these values were tested."""
    table = to_data_frame(con, unique=True)
    has_single_bins = "freqs" in con.dims and not settings.bands
    if test is None or settings.snippet or has_single_bins:
        return table
    keys = [name for name in ("seed", "target", "band") if name in table]
    for name, pvalues in (
        ("pvalue", test.pvalue),
        ("pvalue_corrected", test.pvalue_corrected),
    ):
        column = to_data_frame(pvalues).set_index(keys)["value"].rename(name)
        table = table.join(column, on=keys)
    return table


def _strength_table(couplings: list[Container]) -> pd.DataFrame:
    with silenced():  # pairs without a value have had their warning
        tables = {con.method: strength(con).to_data_frame() for con in couplings}
    return pd.concat(tables, names=["method"]).reset_index("method")


def _write_results(
    results: ConditionResults, condition: str | None, stem: Path, settings: RunSettings
) -> list[ListedResult]:
    """Write a condition's results and their tables, as files that begin with a stem."""
    listed = []

    def add(method: str, table: pd.DataFrame, n_epochs: int) -> Path:
        """Write the table, list the result, and return the file that is to hold it."""
        write_csv(table, f"{stem}_{method}.csv")
        file = Path(f"{stem}_{method}.h5")
        listed.append(
            ListedResult(
                condition=condition, method=method, file=file.name, n_epochs=n_epochs
            )
        )
        return file

    for con in results.couplings:
        table = _coupling_table(con, results.tests.get(con.method), settings)
        add(con.method, table, con.n_epochs_used).write_bytes(_as_bytes(con))
    write_csv(_strength_table(results.couplings), f"{stem}_{STRENGTH}.csv")
    n_epochs = results.couplings[0].n_epochs_used
    if (power := results.power) is not None:
        save_result(
            power, add(POWER, power.to_data_frame(), power.settings["n_epochs"])
        )
    for method, test in results.tests.items():
        save_result(test, add(f"{method}_{TEST}", test.to_data_frame(), n_epochs))
    if (found := results.interactions) is not None:
        n_epochs = found.settings["n_epochs"]
        save_result(found, add("interactions", found.to_data_frame(), n_epochs))
    return listed


def _is_further(result: ListedResult) -> bool:
    """Return whether a result is power or a test, which the record lists apart."""
    return result["method"] == POWER or result["method"].endswith(f"_{TEST}")


def _comparable_bands(view: View) -> list[tuple[str, View]]:
    """Return a result's bands under names that do not depend on its frequency bins."""
    if view.freqs is None or view.in_bands is not None:
        return view.by_band()
    lowest = round(view.freqs.min(), 1)
    highest = round(view.freqs.max(), 1)
    bands = []
    for band in covered_bands(CORE_BANDS, view.freqs):
        if band.holds(view.freqs).any():
            low, high = np.clip(np.array([band.low, band.high]), lowest, highest)
            name = band_text(Band(low, high, band.name))
            bands.append((name, view.flat((band.low, band.high))))
    return bands or [(band_text(Band(lowest, highest)), view.flat(None))]


def _write_matrices(results: RecordingResults, path: Path) -> None:
    """Keep what the group report needs in a file that is quick to read."""
    labels = []
    matrices = []
    for condition, own in results.conditions.items():
        for con in own.couplings:
            for band, view in _comparable_bands(make_view(con)):
                labels.append((condition or "", con.method, band))
                # An arbitrary sign would cancel in a mean over recordings.
                matrices.append(abs(view.matrix) if view.method.polar else view.matrix)
    np.savez(
        path,
        format_version=FORMAT_VERSION,
        names=results.activity.names,
        labels=labels,
        matrices=matrices,
    )


def _write_report(results: RecordingResults, title: str, path: Path) -> None:
    from ..report.entry import make_report  # slow to import

    conditions = results.conditions.values()
    shown = [con for own in conditions for con in own.couplings]
    shown += [test for own in conditions for test in own.tests.values()]
    shown += [own.interactions for own in conditions if own.interactions is not None]
    report = make_report(results.activity, shown, title=title, verbose="error")
    report.save(path, open_browser=False, verbose="error")


def stage(
    results: RecordingResults,
    settings: RunSettings,
    folder: Path,
    name: str,
    *,
    cohort: CohortInputs | None = None,
    config: str | None = None,
) -> None:
    """Write all of a recording's files into a new folder."""
    folder.mkdir()
    if cohort is not None:
        _write_matrices(results, folder / f"{name}{MATRICES_ENDING}")
        matched = folder / f"{name}{MATCHED_ENDING}"
        write_matched(results.matched, results.activity.names, matched)
    if config is not None:
        (folder / f"{name}{CONFIG_ENDING}").write_bytes(config.encode())
    listed = []
    for condition, label in condition_labels(results.conditions).items():
        own = results.conditions[condition]
        listed += _write_results(own, condition, folder / f"{name}{label}", settings)
    if settings.save_activity:
        results.activity.save(folder / f"{name}{_ACTIVITY_ENDING}")
    report = None
    if settings.report:
        report = REPORT if cohort is None else f"{name}_{REPORT}"
        _write_report(results, name, folder / report)
    for path in folder.iterdir():
        with open(path, "rb+") as file:
            os.fsync(file.fileno())  # a network drive reports a full disk only now
    record = RunRecord(
        format_version=FORMAT_VERSION,
        version=__version__,
        id=uuid.uuid4().hex,
        settings=settings.record(),
        results=[result for result in listed if not _is_further(result)],
        further_results=[result for result in listed if _is_further(result)],
        report=report,
        files={path.name: path.stat().st_size for path in sorted(folder.iterdir())},
        quality=results.figures,
        notes=results.activity.notes,
        findings=results.activity.settings["findings"],
    )
    write_json({**record, **(cohort or {})}, folder / f"{name}{RECORD_ENDING}")


def commit(staged: Path, folder: Path, name: str) -> None:
    """Move staged files into place, in exchange for the recording's earlier ones."""
    folder.mkdir(parents=True, exist_ok=True)
    record_name = f"{name}{RECORD_ENDING}"
    earlier = read_record(folder, name)
    outdated = [record_name] + [
        file
        for file in (earlier["files"] if earlier else ())
        # An edited record must not make us delete any other file.
        if file.startswith(name) and Path(file).name == file
    ]
    new = [path.name for path in staged.iterdir() if path.name != record_name]
    try:
        check_replaceable(folder / file for file in (*outdated, *new))
    except PermissionError as error:
        aside = folder / f"new-{uuid.uuid4().hex[:6]}"
        move_file(staged, aside)
        raise PermissionError(
            f"{error} The earlier results are unchanged, and the new ones are in "
            f"{aside}."
        ) from error
    for file in outdated:
        (folder / file).unlink(missing_ok=True)
    for file in (*new, record_name):
        move_file(staged / file, folder / file)
    with suppress(OSError):
        staged.rmdir()
