"""A cohort's results, back in Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import mne_connectivity
import numpy as np
import pandas as pd

from ..._utils.files import PathLike, existing_file
from ..._utils.messages import Verbose, listing, progress, record_notes, say, warn
from ...network import strength
from ...reading import read_result
from ...results.containers import Container
from ...results.regions import Regional
from ..inputs.tables import join_participants, read_participants
from ..record import RunRecord, was_checked
from ..settings import method_names
from ..store import STRENGTH
from .jobs import UNPOOLED, changed_inputs
from .ledger import Entry, Ledger
from .run import output_folder

if TYPE_CHECKING:
    from ...localize import Interactions
    from ...stats.result import EdgeTest

StoredResult: TypeAlias = "Container | Regional | Interactions | EdgeTest"


_LABELS = ("subject", "session", "task", "run", "condition")


def _is_coupling(method: str) -> bool:
    return method in method_names()


def _read_result(path: Path, method: str) -> StoredResult:
    """Read one saved result, and leave no file open."""
    if not _is_coupling(method):
        return cast(StoredResult, read_result(path))
    with open(path, "rb") as file:
        return mne_connectivity.read_connectivity(file)


@dataclass(frozen=True, repr=False, eq=False)
class Cohort:
    """One measure's results for a study, from :func:`read_cohort`.

    Attributes
    ----------
    results : list
        One per recording and condition: an mne-connectivity container, or the
        :class:`~mne_roicouple.ROIPower` or :class:`~mne_roicouple.RegionValues`.
    table : pandas.DataFrame
        One row per result, in the same order: ``recording``, ``subject``, ``session``,
        ``task``, ``run``, ``condition``, ``n_epochs``, and the participant's columns.
        A pooled task is both the ``task`` and the ``condition``.
    """

    results: list[StoredResult]
    table: pd.DataFrame

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return (
            f"<Cohort | {len(self)} results of {self.table['subject'].nunique()} "
            f"subjects, columns {listing(self.table.columns)}>"
        )

    def select(self, query: str | None = None, /, **values: object) -> "Cohort":
        """Return some of the results.

        Parameters
        ----------
        query : str | None
            A condition on the table for :meth:`pandas.DataFrame.query`, such as
            ``"age > 60"``.
        **values
            The value, or list of values, that a column must have, such as
            ``group="patient"``.

        Returns
        -------
        cohort : Cohort
            The results that meet all conditions.
        """
        rows = _rows(self.table, query, values)
        table = self.table.iloc[rows].reset_index(drop=True)
        return Cohort([self.results[row] for row in rows], table)

    def contrast(
        self, column: str, a: str | float, b: str | float, *, paired: bool = False
    ) -> tuple[list[StoredResult], list[StoredResult]]:
        """Return the two samples for :func:`mne_roicouple.stats.compare`.

        Parameters
        ----------
        column : str
            The column that tells the samples apart, such as "group", "condition" or
            "task".
        a, b : str | number
            Its value in each sample.
        paired : bool
            Whether the same subjects are in both samples. They are then put in the
            same order, and those who are in only one are left out with a warning.

        Returns
        -------
        first, second : list
            One result per subject in each.
        """
        samples = []
        for value in (a, b):
            part = self.select(**{column: value})
            subjects = part.table["subject"]
            if twice := sorted(set(subjects[subjects.duplicated()])):
                raise ValueError(
                    f"The subjects {listing(twice, 6)} have several results with "
                    f"{column} {value!r}, which are not independent. Choose one "
                    "session, task, run or condition with select(), or use "
                    "stats.mixed_model()."
                )
            samples.append(dict(zip(subjects, part.results)))
        first, second = samples
        both = [subject for subject in first if subject in second]
        if paired != bool(both):
            raise ValueError(
                f"{len(both)} subjects have both {column} {a!r} and {b!r}. Pass "
                f"paired={not paired}, here and to the test."
            )
        if not paired:
            return list(first.values()), list(second.values())
        if single := sorted(first.keys() ^ second.keys()):
            warn(f"Left out, in only one of the samples: {listing(single)}.")
        return [first[s] for s in both], [second[s] for s in both]


def _rows(
    table: pd.DataFrame, query: str | None, values: dict[str, object]
) -> list[int]:
    keep = np.ones(len(table), bool)
    for column, value in values.items():
        if column not in table:
            raise ValueError(
                f"There is no column {column!r}, only {listing(table, 30)}."
            )
        many = value if isinstance(value, list | tuple) else [value]
        if column in _LABELS:  # these are texts, even where they look like numbers
            many = [str(wanted) for wanted in many]
        for wanted in many:
            if not table[column].isin([wanted]).any():
                known = listing(map(repr, table[column].dropna().unique().tolist()))
                raise ValueError(f"No result has {column} {wanted!r}, only {known}.")
        keep &= table[column].isin(many).to_numpy()
    if query is not None:
        try:
            keep &= table.index.isin(table.query(query).index)
        except (NameError, SyntaxError, KeyError, TypeError) as error:
            raise ValueError(
                f"{query!r} is no valid query ({error}). The columns are "
                f"{listing(table, 30)}."
            ) from error
    if not keep.any():
        raise ValueError("No result meets all the conditions. Loosen them.")
    return np.flatnonzero(keep).tolist()


def _current_record(ledger: Ledger, entry: Entry) -> tuple[str, RunRecord | None]:
    """Return a recording's status, and its record if that still fits the inputs."""
    status, record = entry.state(ledger.out)
    # Results that were copied away from their data cannot be checked against them.
    has_inputs = all((ledger.root / file).exists() for file in entry.files)
    if record and has_inputs and changed_inputs(record, ledger.root):
        return "input changed", None
    return status, record


def _list_results(ledger: Ledger, method: str) -> pd.DataFrame:
    """Return the current results of a method, and warn of all that are not."""
    rows = []
    left_out = []
    unchecked = []
    methods = set()
    for entry in ledger.entries.values():
        status, record = _current_record(ledger, entry)
        if record is None:
            left_out.append(f"{entry.name} ({status})")
            continue
        listed = record["results"] + record.get("further_results", [])
        methods |= {result["method"] for result in listed}
        results = [result for result in listed if result["method"] == method]
        if not results:
            left_out.append(f"{entry.name} (no {method})")
        elif not was_checked(record):
            unchecked.append(entry.name)
        is_pooled = record["settings"]["tasks"] != UNPOOLED
        for result in results:
            task = {"task": result["condition"]} if is_pooled else {}
            rows.append(
                entry.labels()
                | task
                | {
                    "condition": result["condition"],
                    "n_epochs": result["n_epochs"],
                    "file": ledger.out / entry.folder / result["file"],
                }
            )
    if not rows:
        methods |= {f"{name}_{STRENGTH}" for name in methods if _is_coupling(name)}
        fix = (
            f"Choose from {listing(sorted(methods), 30)}" if methods else "Run it again"
        )
        raise ValueError(f"The cohort has no current result of {method!r}. {fix}.")
    if left_out:
        warn(
            f"Left out {len(left_out)} of {len(ledger.entries)} recordings: "
            f"{listing(left_out)}. Run the cohort again to complete it."
        )
    if unchecked:
        warn(
            f"The results of {listing(unchecked, 6)} were computed without the checks "
            "for dropouts and sampling skew, and are wrong if the recording has "
            "either. Run the cohort again to bring them up to date."
        )
    return pd.DataFrame(rows)


def _people(ledger: Ledger, participants: PathLike | None) -> pd.DataFrame:
    """Return the given table of participants, or the run's, or its copy of that."""
    if not participants:
        participants = ledger.participants_file
        if participants is None or not Path(participants).exists():
            return ledger.people()
    subjects = (str(entry.entities["subject"]) for entry in ledger.entries.values())
    path = existing_file(participants, "table")
    return read_participants(path, subjects, ledger.subject_prefix)


def read_cohort(
    path: PathLike,
    method: str = "mim",
    *,
    query: str | None = None,
    participants: PathLike | None = None,
    verbose: Verbose = None,
) -> Cohort:
    """Load a cohort's results, joined with its table of participants.

    Only current results are loaded. A warning names the recordings that failed, are
    unfinished, or were computed from other settings or inputs. Results of a release
    that did not check for dropouts and skew are loaded too, with a warning.

    Parameters
    ----------
    path : path-like
        The output folder of :func:`run_cohort`, or the data set that holds it in the
        default place.
    method : str
        What to load: a measure such as ``"mim"``, its region totals
        (``"mim_strength"``), its surrogate tests (``"mim_test"``), ``"power"``, or
        ``"interactions"`` for the localized pairs.
    query : str | None
        Loads only the rows that meet a condition, such as ``"task == 'rest'"``.
    participants : path-like | None
        The table of participants. By default it is that of the run as it is now, or
        the run's copy of it where the data set is out of reach.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cohort : Cohort
        Its ``results`` and ``table`` are the first arguments of
        :func:`mne_roicouple.stats.mixed_model`, its ``results`` the input of the
        estimators in :mod:`mne_roicouple.group`, and :meth:`Cohort.contrast` gives the
        samples for :func:`mne_roicouple.stats.compare`.
    """
    folder = existing_file(path, "folder")
    ledger = Ledger.read(folder) or Ledger.read(output_folder(folder, None))
    if ledger is None:
        raise FileNotFoundError(
            f"{folder} holds no cohort's results. Pass the output folder of "
            "run_cohort() or `mne-roicouple cohort`."
        )
    with record_notes(verbose):
        method = method.lower()
        stored = method.removesuffix(f"_{STRENGTH}")
        if not _is_coupling(stored):
            stored = method
        table = _list_results(ledger, stored)
        files = table.pop("file")
        table = join_participants(table, _people(ledger, participants))
        rows = _rows(table, query, {})
        results = [
            _read_result(files[row], stored) for row in progress(rows, "Reading")
        ]
        if stored != method:  # the same sums as in the recording's table
            results = [strength(con) for con in results]
        say(f"Read {len(results)} results of {method}.")
    return Cohort(results, table.iloc[rows].reset_index(drop=True))
