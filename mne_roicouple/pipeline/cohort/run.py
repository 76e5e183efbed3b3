"""All the recordings of a study, into one folder of derivatives."""

import os
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from ..._utils.files import PathLike, existing_file
from ..._utils.messages import (
    Verbose,
    describe_error,
    listing,
    logger,
    progress,
    record_notes,
    say,
    warn,
)
from ..._utils.threads import use_threads
from ..._utils.wording import either, option, using
from ..._version import __version__
from ..config import COHORT_CONFIG, config_text
from ..inputs.bids import import_mne_bids, is_bids
from ..inputs.tables import find_participants, read_participants
from ..record import write_if_changed, write_json
from ..settings import FILE_OPTIONS, RunKeywords, RunSettings, is_path
from ..store import REPORT, claim, commit
from . import discovery
from .contrast_files import remove_contrast
from .design import ContrastDesign, ContrastRequest, Correction, Level, make_design
from .discovery import Labels, RecordingFiles
from .jobs import Job, make_job, reason_to_run
from .ledger import LEDGER, Entry, Ledger
from .overview import TABLE, write_overview
from .pattern import NamePattern
from .tally import describe_failures
from .workers import Runner, open_runner

if TYPE_CHECKING:
    from distributed import Client

    from .contrast import Contrast

_DESCRIPTION = "dataset_description.json"


def output_folder(root: PathLike, out: PathLike | None) -> Path:
    """Return the folder of a cohort's results."""
    folder = Path(root, "derivatives", "mne-roicouple") if out is None else out
    return Path(os.path.abspath(os.path.expanduser(folder)))


def _existing_folder(root: PathLike) -> Path:
    folder = Path(os.path.abspath(existing_file(root, "folder")))
    if not folder.is_dir():
        fix = either(python="run_recording()", command_line="`mne-roicouple run`")
        raise NotADirectoryError(f"{folder} is a file. Use {fix} for one recording.")
    return folder


def _check_folder(out: Path, root: Path) -> None:
    """Refuse a folder whose files are not those of an earlier cohort run."""
    foreign = [name for name in (_DESCRIPTION, REPORT, TABLE) if (out / name).exists()]
    if out == root or (foreign and not (out / LEDGER).exists()):
        raise FileExistsError(
            f"{out} holds other work ({listing(foreign) or 'the recordings'}). Give "
            f"the results a folder of their own with {option('out')}."
        )


def _check_files(jobs: list[Job], settings: RunSettings) -> None:
    """Refuse a missing file that all subjects share, or a pattern that fits none."""
    for name in FILE_OPTIONS:
        lacking = [job for job in jobs if name in job.lacking]
        if len(lacking) == len(jobs):
            raise FileNotFoundError(
                f"No recording has its {name}; the first would be "
                f"{lacking[0].lacking[name]}. Check the path. It may hold "
                "{subject}, {session}, {task}, {run} and {name}."
            )
        if lacking:
            warn(
                f"{listing((job.recording.name for job in lacking), 6)}: there is no "
                f"{name} such as {lacking[0].lacking[name]}, so the default is used."
            )
        value = getattr(settings, name)
        is_shared = value == getattr(jobs[0].settings, name)
        if value and is_shared and is_path(name, value):
            existing_file(value, name)


@dataclass(frozen=True)
class _Choice:
    """The options that say which files make up the recordings."""

    labels: dict[str, Labels]
    match: str | None
    pattern: NamePattern | None
    pooled: list[str]  # "task", "run" or both

    def find(
        self, root: Path, out: Path, bids: bool
    ) -> tuple[list[RecordingFiles], list[RecordingFiles]]:
        """Return the recordings that pass the filters, and all that there are."""
        everything = discovery.find_recordings(
            root, out, bids, self.pattern, self.match
        )
        chosen = discovery.select(everything, self.labels, self.match)
        if not self.pooled:
            return chosen, everything
        discovery.check_poolable(chosen, self.pooled)
        # Within a pool, a filter leaves out files, and does so for all subjects alike.
        for entity in self.pooled:
            kept = {recording.entities[entity] for recording in chosen}
            everything = [r for r in everything if r.entities[entity] in kept]
        pooled = discovery.pool(chosen, self.pooled)
        return pooled, discovery.pool(everything, self.pooled)

    def options(self) -> dict[str, object]:
        """Return the keywords that make this choice."""
        return {
            **self.labels,
            "match": self.match,
            "pattern": self.pattern and self.pattern.text,
            "pool_runs": "run" in self.pooled,
            "pool_tasks": "task" in self.pooled,
        }


def _new_ledger(
    out: Path,
    root: Path,
    recordings: list[RecordingFiles],
    participants: PathLike | None,
    pattern: NamePattern | None,
) -> Ledger:
    ledger = Ledger(out, root, subject_prefix=pattern.subject_prefix if pattern else "")
    if table := participants or find_participants(root):
        path = existing_file(table, "table").absolute()
        subjects = (str(recording.entities["subject"]) for recording in recordings)
        people = read_participants(path, subjects, ledger.subject_prefix)
        ledger.keep_participants(people, path)
    return ledger


def _judge(job: Job, out: Path, overwrite: bool) -> Entry:
    """Return a job's entry, with a reason if its recording is to be computed."""
    recording = job.recording
    files = [path.relative_to(job.root).as_posix() for path in recording.paths]
    entry = Entry(recording.name, recording.folder, recording.entities, files)
    record = entry.record(out)
    entry.reason = reason_to_run(job, record, out / entry.folder)
    if entry.reason is None and overwrite:
        entry.reason = "overwrite"
    if entry.reason and record is not None:
        entry.outdated = record["id"]
    return entry


def _plan(
    ledger: Ledger, chosen: list[Job], all_jobs: list[Job], overwrite: bool
) -> list[Job]:
    """Bring the ledger up to date, and return the chosen jobs that are to be done.

    Results of earlier runs with other filters stay listed, and are judged by the
    present settings too.
    """
    earlier = Ledger.read(ledger.out) or Ledger(ledger.out, ledger.root)
    ledger.report = earlier.report
    chosen_names = {job.recording.name for job in chosen}
    kept_names = earlier.entries.keys() - chosen_names
    kept = [job for job in all_jobs if job.recording.name in kept_names]
    listed = sorted([*chosen, *kept], key=lambda job: job.recording.name)
    due = []
    left_out = []
    for job in progress(listed, "Checking"):
        is_chosen = job.recording.name in chosen_names
        entry = _judge(job, ledger.out, overwrite and is_chosen)
        ledger.entries[entry.name] = entry
        if entry.reason and is_chosen:
            due.append(job)
        elif entry.reason:
            entry.error = earlier.entries[entry.name].error
            if entry.outdated:
                left_out.append(entry.name)
    say(f"{len(due)} of {len(chosen)} recordings are to be computed.")
    if left_out:
        warn(
            f"The earlier results of {listing(left_out, 6)} do not fit the present "
            "settings or inputs, and are left out. Run without filters to redo them."
        )
    return due


def _place(staged: Path, out: Path, entry: Entry) -> None:
    """Move a recording's files into place; one that is held open stops no other."""
    try:
        commit(staged, out / entry.folder, entry.name)
    except PermissionError as error:
        entry.error = describe_error(error)
    else:
        entry.reason = None
        entry.outdated = None


def _work(ledger: Ledger, due: list[Job], runner: Runner, staging: Path) -> None:
    with closing(runner(due, staging)) as outcomes:
        for number, (job, outcome) in enumerate(outcomes, 1):
            entry = ledger.entries[job.recording.name]
            if outcome.staged is not None:
                _place(outcome.staged, ledger.out, entry)
            elif outcome.disk_is_full:
                raise OSError(
                    f"The disk is full, at {entry.name}. Finished recordings are kept; "
                    "free some space and run again."
                )
            else:
                entry.error = outcome.error
            status = "failed" if entry.error else "done"
            logger.info(f"[{number}/{len(due)}] {entry.name}: {status}")


def _complete(ledger: Ledger, due: list[Job], runner: Runner, staging: Path) -> None:
    """Do the work, and keep the ledger right however that ends."""
    if not due:
        return
    # They describe results that are about to change.
    for name in (REPORT, TABLE):
        (ledger.out / name).unlink(missing_ok=True)
    remove_contrast(ledger.out)
    try:
        _work(ledger, due, runner, staging)
    except BaseException:
        with suppress(OSError):
            ledger.write()
        raise
    ledger.write()


def _rows_of(table: pd.DataFrame, jobs: list[Job], due: list[Job]) -> pd.DataFrame:
    """Return the rows of these jobs, and tell which of them have been computed."""
    table = table[table["recording"].isin([job.recording.name for job in jobs])]
    was_due = table["recording"].isin([job.recording.name for job in due])
    after_cause = table.columns.get_loc("cause") + 1
    table.insert(after_cause, "computed", was_due & (table["status"] == "done"))
    return table.reset_index(drop=True)


def _describe_folder(out: Path, root: Path) -> None:
    description = {
        "Name": "Coupling between brain regions",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-roicouple", "Version": __version__}],
        "SourceDatasets": [{"URL": root.as_uri()}],
    }
    write_json(description, out / _DESCRIPTION)


def _check_options(
    settings: RunSettings, pool_tasks: bool, n_jobs: int | None, has_cluster: bool
) -> None:
    if pool_tasks and settings.conditions:
        raise ValueError(
            "Conditions come from either events or tasks. Leave out "
            f"{option('conditions')} or {option('pool_tasks', True)}."
        )
    if has_cluster and n_jobs is not None:
        raise ValueError(
            f"The cluster sets the number of workers. Leave out {option('n_jobs')}."
        )
    with use_threads(n_jobs):  # only checks the value
        pass


def _contrast(
    ledger: Ledger, design: ContrastDesign | None, settings: RunSettings
) -> "Contrast | None":
    if design is None:
        return None
    from .contrast import make_contrast  # slow to import

    contrast = make_contrast(ledger, design, settings)
    if contrast is None:  # an earlier one must not pass for this
        remove_contrast(ledger.out)
    return contrast


def run_cohort(
    root: PathLike,
    out: PathLike | None = None,
    *,
    subject: Labels = None,
    session: Labels = None,
    task: Labels = None,
    run: Labels = None,
    match: str | None = None,
    pattern: str | None = None,
    pool_runs: bool = False,
    pool_tasks: bool = False,
    participants: PathLike | None = None,
    contrast: Sequence[Level] | None = None,
    by: str | None = None,
    correction: Correction = "fdr",
    alpha: float = 0.05,
    n_jobs: int | None = None,
    scheduler: "str | Client | None" = None,
    dry_run: bool = False,
    overwrite: bool = False,
    verbose: Verbose = None,
    **options: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Analyse all the recordings of a study, as ``mne-roicouple cohort`` does.

    A result is computed again only if one of its input files or settings has changed,
    so the same call resumes an interrupted run, and another contrast computes no
    recording again. A recording that fails gives a warning, and the others go on.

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
    pattern : str | None
        Where the labels stand in the file names, such as ``"S{subject}R{run}.edf"``.
        It may also hold ``{session}``, ``{task}``, ``*`` and folders.
    pool_runs : bool
        Whether files that differ only in their run form one recording, with one filter
        and without any channel that is bad in one of them.
    pool_tasks : bool
        Whether files that differ only in their task form one recording, with one
        filter and the tasks as its conditions.
    participants : path-like | None
        The table of participants; by default ``participants.tsv`` in ``root``.
    contrast : (str, str) | None
        Two conditions or tasks, A and B. A minus B is tested for edges, region totals
        and power, on equally many epochs, and paired if subjects have both. The tables
        go to the folder ``contrast``, and the pictures into the group report.
    by : str | None
        The column of the participants whose values A and B are, or ``"session"`` or
        ``"run"``.
    correction : "fdr" | "max" | "cluster" | "none"
        The contrast's correction, as in :func:`~mne_roicouple.stats.compare`.
    alpha : float
        The contrast's level of significance.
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
        its quality figures, and the number of findings of each kind that
        :func:`~mne_roicouple.check_recording` knows.

    See Also
    --------
    read_cohort : Loads the results.
    """
    settings = RunSettings.checked(options)
    request = ContrastRequest.checked(contrast, by, correction, alpha)
    _check_options(settings, pool_tasks, n_jobs, scheduler is not None)
    choice = _Choice(
        {"subject": subject, "session": session, "task": task, "run": run},
        match,
        None if pattern is None else NamePattern(pattern),
        [name for name, pools in (("task", pool_tasks), ("run", pool_runs)) if pools],
    )
    root = _existing_folder(root)
    out = output_folder(root, out)
    _check_folder(out, root)
    with record_notes(verbose), using(asdict(settings) | {"contrast": request}):
        if bids := is_bids(root):
            import_mne_bids()
        chosen, everything = choice.find(root, out, bids)
        jobs = [make_job(files, root, bids, settings) for files in chosen]
        all_jobs = [make_job(files, root, bids, settings) for files in everything]
        _check_files(jobs, settings)
        ledger = _new_ledger(out, root, everything, participants, choice.pattern)
        inputs = {"root": root, **choice.options()}
        inputs["participants"] = ledger.participants_file if participants else None
        design = None
        if request is not None:
            design = make_design(request, chosen, settings.conditions, ledger.people())
            inputs |= request.options()
        if dry_run:
            _plan(ledger, jobs, all_jobs, overwrite)
            return _rows_of(ledger.table(), jobs, due=[])
        with open_runner(n_jobs, scheduler) as runner, claim(out) as staging:
            due = _plan(ledger, jobs, all_jobs, overwrite)
            ledger.write()
            _describe_folder(out, root)
            write_if_changed(
                config_text("cohort", inputs, settings), out / COHORT_CONFIG
            )
            _complete(ledger, due, runner, staging)
            overview = write_overview(
                ledger, _contrast(ledger, design, settings), staging
            )
        table = _rows_of(overview, jobs, due)
        failed = table[table["status"] == "failed"]
        for text in describe_failures(zip(failed["recording"], failed["cause"])):
            warn(text)
    return table
