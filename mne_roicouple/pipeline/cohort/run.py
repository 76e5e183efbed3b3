"""All the recordings of a study, into one folder of derivatives."""

import os
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..._utils.files import PathLike, existing_file
from ..._utils.messages import (
    Verbose,
    listing,
    logger,
    progress,
    record_notes,
    say,
    warn,
)
from ..._utils.threads import use_threads
from ..._version import __version__
from ..inputs.bids import import_mne_bids, is_bids
from ..inputs.tables import find_participants, read_participants
from ..settings import FILE_OPTIONS, Settings, is_path
from ..store import REPORT, claim, commit, write_json
from . import discovery
from .jobs import Job, make_job, reason_to_run
from .ledger import LEDGER, Entry, Ledger
from .overview import TABLE, write_overview
from .workers import Runner, open_runner

_DESCRIPTION = "dataset_description.json"
Labels = str | int | Sequence[str | int] | None


def output_folder(root: PathLike, out: PathLike | None) -> Path:
    """Return the folder of a cohort's results."""
    folder = Path(root, "derivatives", "mne-roicouple") if out is None else out
    return Path(os.path.abspath(os.path.expanduser(folder)))


def _check_folder(out: Path, root: Path) -> None:
    """Refuse a folder whose files are not those of an earlier cohort run."""
    foreign = [name for name in (_DESCRIPTION, REPORT, TABLE) if (out / name).exists()]
    if out == root or (foreign and not (out / LEDGER).exists()):
        raise FileExistsError(
            f"{out} holds other work ({listing(foreign) or 'the recordings'}). Give "
            "the results a folder of their own with out=."
        )


def _check_files(jobs: list[Job], settings: Settings) -> None:
    """Refuse a missing file that all subjects share, or a pattern that fits none."""
    for option in FILE_OPTIONS:
        lacking = [job for job in jobs if option in job.lacking]
        if len(lacking) == len(jobs):
            raise FileNotFoundError(
                f"No recording has its {option}; the first would be "
                f"{lacking[0].lacking[option]}. Check the path. It may hold "
                f"{{subject}}, "
                "{session}, {task}, {run} and {name}."
            )
        if lacking:
            warn(
                f"{listing((job.recording.name for job in lacking), 6)}: there is no "
                f"{option} such as {lacking[0].lacking[option]}, so the default is "
                "used."
            )
        value = getattr(settings, option)
        if (
            value
            and value == getattr(jobs[0].settings, option)
            and is_path(option, value)
        ):
            existing_file(value, option)


def _plan(
    ledger: Ledger, chosen: list[Job], others: list[Job], overwrite: bool
) -> list[Job]:
    """Bring the ledger up to date, and return the chosen jobs that are to be done.

    Results of earlier runs with other filters stay listed, and are judged by the
    present settings too.
    """
    earlier = Ledger.read(ledger.out)
    known = {} if earlier is None else earlier.entries
    ledger.report = {} if earlier is None else earlier.report
    names, due = {job.recording.name for job in chosen}, []
    kept = [job for job in others if job.recording.name in known.keys() - names]
    everything = sorted([*chosen, *kept], key=lambda job: job.recording.name)
    for job in progress(everything, "Checking"):
        found, is_chosen = job.recording, job.recording.name in names
        files = [path.relative_to(job.root).as_posix() for path in found.paths.values()]
        entry = Entry(found.name, found.folder, found.entities, files)
        record = entry.record(ledger.out)
        entry.reason = reason_to_run(job, record, ledger.out / entry.folder)
        entry.reason = entry.reason or (
            "overwrite" if overwrite and is_chosen else None
        )
        if entry.reason and record is not None:
            entry.outdated = record["id"]
        if entry.reason and is_chosen:
            due.append(job)
        elif entry.reason:
            entry.error = known[entry.name].error
        ledger.entries[entry.name] = entry
    say(f"{len(due)} of {len(chosen)} recordings are to be computed.")
    outdated = [
        e.name for e in ledger.entries.values() if e.outdated and e.name not in names
    ]
    if outdated:
        warn(
            f"The earlier results of {listing(outdated, 6)} do not fit the present "
            "settings or inputs, and are left out. Run without filters to redo them."
        )
    return due


def _work(ledger: Ledger, due: list[Job], runner: Runner, staging: Path) -> None:
    with closing(runner(due, staging)) as outcomes:
        for number, (job, outcome) in enumerate(outcomes, 1):
            entry = ledger.entries[job.recording.name]
            if outcome.staged is not None:
                commit(outcome.staged, ledger.out / entry.folder, entry.name)
                entry.reason = entry.outdated = None
            elif outcome.disk_is_full:
                raise OSError(
                    f"The disk is full, at {entry.name}. Finished recordings are kept; "
                    "free some space and run again."
                )
            else:
                entry.error = outcome.error
            status = "failed" if entry.error else "done"
            logger.info(f"[{number}/{len(due)}] {entry.name}: {status}")


def _describe_folder(out: Path, root: Path) -> None:
    description = {
        "Name": "Coupling between brain regions",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-roicouple", "Version": __version__}],
        "SourceDatasets": [{"URL": root.as_uri()}],
    }
    write_json(description, out / _DESCRIPTION)


def run_cohort(
    root: PathLike,
    out: PathLike | None = None,
    *,
    subject: Labels = None,
    session: Labels = None,
    task: Labels = None,
    run: Labels = None,
    match: str | None = None,
    pool_tasks: bool = False,
    participants: PathLike | None = None,
    n_jobs: int | None = None,
    scheduler: Any = None,
    dry_run: bool = False,
    overwrite: bool = False,
    verbose: Verbose = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse all the recordings of a study, as ``mne-roicouple cohort`` does.

    A result is computed again only if one of its input files or settings has changed,
    so the same call resumes an interrupted run. A recording that fails gives a warning,
    and the others go on.

    Parameters
    ----------
    root : path-like
        A BIDS data set, raw or derivative, or a plain folder of recordings.
    out : path-like | None
        The folder of the results; by default ``derivatives/mne-roicouple`` in ``root``.
    subject, session, task, run : str | list of str | None
        The labels to keep, with or without their prefix and leading zeros.
    match : str | None
        A part or pattern of the file names to keep, such as ``"*proc-clean_epo.fif"``.
    pool_tasks : bool
        Whether files that differ only in their task form one recording, with one
        filter and the tasks as its conditions.
    participants : path-like | None
        The table of participants; by default ``participants.tsv`` in ``root``.
    n_jobs : int | None
        The number of joblib's worker processes; -1 is one per core. None works in this
        process.
    scheduler : str | distributed.Client | None
        The address of a running Dask scheduler, or a client of it. Its workers must
        see ``root`` and ``out`` under the same paths.
    dry_run : bool
        Whether only to list the work, and write nothing.
    overwrite : bool
        Whether to compute even the results that are current.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The options of :func:`run_recording`. The paths of ``forward``, ``atlas``,
        ``atlas_names``, ``noise_cov`` and ``positions`` may hold ``{subject}``,
        ``{session}``, ``{task}``, ``{run}`` and ``{name}``. A subject without such a
        file gets the default, with a warning.

    Returns
    -------
    table : pandas.DataFrame
        One row for each recording that passes the filters, with its ``status``
        (``"done"`` or ``"failed"``, and in a dry run ``"pending"`` or ``"outdated"``),
        the ``cause`` of any other status than done, whether this call ``computed`` it,
        and its quality figures.

    See Also
    --------
    read_cohort : Loads the results.
    """
    settings = Settings.checked(options)
    if pool_tasks and settings.conditions:
        raise ValueError(
            "Conditions come from either events or tasks. Leave out conditions= or "
            "pool_tasks=True."
        )
    if scheduler is not None and n_jobs is not None:
        raise ValueError("The cluster sets the number of workers. Leave out n_jobs=.")
    with use_threads(n_jobs):  # only checks the value
        root = Path(os.path.abspath(existing_file(root, "folder")))
    if not root.is_dir():
        raise NotADirectoryError(f"{root} is a file. Use `mne-roicouple run` for one.")
    _check_folder(out := output_folder(root, out), root)
    with record_notes(verbose):
        if bids := is_bids(root):
            import_mne_bids()
        found = discovery.find_recordings(root, out, bids)
        filters = {"subject": subject, "session": session, "task": task, "run": run}
        chosen = discovery.select(found, filters, match)
        if pool_tasks:
            tasks = {recording.entities["task"] for recording in chosen}
            found = discovery.pool(
                [r for r in found if r.entities["task"] in tasks - {None}]
            )
            chosen = discovery.pool(chosen)
        jobs, others = (
            [make_job(recording, root, bids, settings) for recording in recordings]
            for recordings in (chosen, found)
        )
        _check_files(jobs, settings)
        ledger = Ledger(out, root, {})
        if table_path := participants or find_participants(root):
            table_path = existing_file(table_path, "table").absolute()
            subjects = (str(recording.entities["subject"]) for recording in found)
            ledger.keep_participants(
                read_participants(table_path, subjects), table_path
            )
        if dry_run:
            _plan(ledger, jobs, others, overwrite)
            table, due = ledger.table(), []
        else:
            with open_runner(n_jobs, scheduler) as runner, claim(out) as staging:
                due = _plan(ledger, jobs, others, overwrite)
                ledger.write()
                _describe_folder(out, root)
                table = _complete(ledger, due, runner, staging)
        table = table[table["recording"].isin([job.recording.name for job in jobs])]
        computed = table["recording"].isin([job.recording.name for job in due])
        table.insert(7, "computed", computed & (table["status"] == "done"))
        for row in table[table["status"] == "failed"].itertuples():
            warn(f"{row.recording} failed: {row.cause}")
    return table.reset_index(drop=True)


def _complete(
    ledger: Ledger, due: list[Job], runner: Runner, staging: Path
) -> pd.DataFrame:
    """Do the work, write the table and the report, and return the table."""
    if due:
        # They describe results that are about to change.
        for name in (REPORT, TABLE):
            (ledger.out / name).unlink(missing_ok=True)
    try:
        if due:
            _work(ledger, due, runner, staging)
    except BaseException:
        with suppress(OSError):
            ledger.write()
        raise
    ledger.write()
    return write_overview(ledger, staging)
