"""Each recording's band matrices, and their means over a cohort.

Results are read one at a time, so memory does not grow with the cohort.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._utils.messages import progress
from ...results.methods import METHODS
from ..settings import method_names
from ..store import MATRICES_ENDING
from .ledger import Entry, Ledger

_FEWEST_EDGES = 20  # for a correlation between two matrices


class MatrixKey(NamedTuple):
    """What the matrices that are averaged have in common."""

    stratum: str  # the task and condition
    method: str
    band: str


class RunningMean:
    """A mean of matrices, whose regions are matched by name."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}
        self.n_matrices = 0
        self._total = np.zeros((0, 0))
        self._count = np.zeros((0, 0))

    def _place(self, names: list[str]) -> tuple[np.ndarray, ...]:
        """Return the index of these regions' matrix, and make room for new regions."""
        rows = [self.names.setdefault(name, len(self.names)) for name in names]
        if n_new := len(self.names) - len(self._total):
            self._total = np.pad(self._total, (0, n_new))
            self._count = np.pad(self._count, (0, n_new))
        return np.ix_(rows, rows)

    def add(self, names: list[str], matrix: np.ndarray) -> None:
        """Include one more matrix."""
        place = self._place(names)
        self._total[place] += np.nan_to_num(matrix)
        self._count[place] += ~np.isnan(matrix)
        self.n_matrices += 1

    def matrix(self) -> np.ndarray:
        """Return the mean; NaN where no recording has a value."""
        return self._total / np.where(self._count > 0, self._count, np.nan)

    def similarity(self, names: list[str], matrix: np.ndarray) -> float:
        """Return the correlation of an included matrix with the mean of the others."""
        place = self._place(names)
        n_others = np.where(self._count[place] > 1, self._count[place] - 1, np.nan)
        others = off_diagonal((self._total[place] - matrix) / n_others)
        is_shared = np.isfinite(others)
        own = off_diagonal(matrix)[is_shared]
        others = others[is_shared]
        if len(own) < _FEWEST_EDGES or not np.ptp(own) or not np.ptp(others):
            return np.nan
        return float(np.corrcoef(own, others)[0, 1])


def off_diagonal(matrix: np.ndarray) -> np.ndarray:
    """Return the values between different regions."""
    return matrix[~np.eye(len(matrix), dtype=bool)]


def stratum_of(entry: Entry, condition: str | None = None) -> str:
    """Name the task and condition within which recordings are compared."""
    parts = (("task", entry.entities["task"]), ("condition", condition))
    return ", ".join(f"{kind} {label}" for kind, label in parts if label)


def read_matrices(
    ledger: Ledger, entry: Entry
) -> Iterator[tuple[MatrixKey, list[str], np.ndarray]]:
    """Yield the key, the regions and the values of each of a recording's matrices."""
    path = ledger.out / entry.folder / f"{entry.name}{MATRICES_ENDING}"
    with np.load(path) as stored:
        names = stored["names"].tolist()
        labels = stored["labels"].tolist()
        for (condition, method, band), matrix in zip(labels, stored["matrices"]):
            yield MatrixKey(stratum_of(entry, condition), method, band), names, matrix


def unequal_counts(ledger: Ledger) -> dict[str, dict[str, list[int]]]:
    """Return, for each measure whose bias differs between results, their epochs.

    The counts are listed by task and condition.
    """
    biased = {name for name in method_names() if not METHODS[name].debiased}
    counts: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for entry, record in ledger.finished():
        if record["settings"]["snippet"]:  # all snippets are equally long
            continue
        for result in record["results"]:
            if result["method"] in biased:
                stratum = stratum_of(entry, result["condition"])
                counts[result["method"]][stratum].append(result["n_epochs"])
    return {
        method: strata
        for method, strata in counts.items()
        if len(set().union(*strata.values())) > 1
    }


def mean_matrices(ledger: Ledger) -> dict[MatrixKey, RunningMean]:
    """Return the mean matrix of each task, condition, method and band."""
    means: dict[MatrixKey, RunningMean] = defaultdict(RunningMean)
    for entry, _ in progress(ledger.finished(), "Means", len(ledger.entries)):
        for key, names, matrix in read_matrices(ledger, entry):
            means[key].add(names, matrix)
    return dict(means)
