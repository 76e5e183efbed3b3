"""Mean matrices over a cohort, and the recordings that lie far from the others.

Results are read one at a time, so memory does not grow with the cohort.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import progress
from ..store import MATRICES_ENDING
from .ledger import Entry, Ledger

MIN_RECORDINGS = 5
_LIMIT = 3.5  # robust standard deviations (Iglewicz and Hoaglin, 1993)
# The least spread that is assumed: small groups often agree closely by chance.
_MIN_SPREAD = 0.1
_FIGURES = {
    "n_epochs": "number of epochs",
    "rank": "rank",
    "eeg_amplitude_uv": "EEG amplitude in µV",
}
_SIMILARITY = "correlation with the others' mean matrix"

Group = tuple[str, str, str]  # task and condition, method, band


class Mean:
    """A running mean of matrices, whose regions are matched by name."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}
        self.n = 0
        self._sums = np.zeros((2, 0, 0))  # of the values, and of their number

    def _place(self, names: list[str]) -> tuple[Any, ...]:
        index = [self.names.setdefault(name, len(self.names)) for name in names]
        if more := len(self.names) - self._sums.shape[1]:
            self._sums = np.pad(self._sums, ((0, 0), (0, more), (0, more)))
        return (slice(None), *np.ix_(index, index))

    def add(self, names: list[str], matrix: np.ndarray) -> None:
        """Include one more matrix."""
        place = self._place(names)
        self._sums[place] += [np.nan_to_num(matrix), ~np.isnan(matrix)]
        self.n += 1

    def matrix(self) -> np.ndarray:
        """Return the mean; NaN where no recording has a value."""
        total, count = self._sums
        return total / np.where(count > 0, count, np.nan)

    def similarity(self, names: list[str], matrix: np.ndarray) -> float:
        """Return the correlation of an included matrix with the mean of the others."""
        total, count = self._sums[self._place(names)]
        others = (total - matrix) / np.where(count > 1, count - 1, np.nan)
        x, y = (
            _edges(values)[np.isfinite(_edges(others))] for values in (matrix, others)
        )
        if len(x) < 20 or not np.ptp(x) or not np.ptp(y):
            return np.nan
        return float(np.corrcoef(x, y)[0, 1])


def _edges(matrix: np.ndarray) -> np.ndarray:
    return matrix[~np.eye(len(matrix), dtype=bool)]


def _stratum(entry: Entry, condition: str | None) -> str:
    parts = (("task", entry.entities["task"]), ("condition", condition))
    return ", ".join(f"{kind} {label}" for kind, label in parts if label)


def _matrices(
    ledger: Ledger, entry: Entry
) -> Iterator[tuple[Group, list[str], np.ndarray]]:
    path = ledger.out / entry.folder / f"{entry.name}{MATRICES_ENDING}"
    with np.load(path) as stored:
        names, labels = stored["names"].tolist(), stored["labels"].tolist()
        for (condition, method, band), matrix in zip(labels, stored["matrices"]):
            yield (_stratum(entry, condition), method, band), names, matrix


def group_means(ledger: Ledger) -> dict[Group, Mean]:
    """Return the mean matrix of each task, condition, method and band."""
    means: dict[Group, Mean] = defaultdict(Mean)
    for entry, _ in progress(ledger.finished(), "Means", len(ledger.entries)):
        for group, names, matrix in _matrices(ledger, entry):
            means[group].add(names, matrix)
    return dict(means)


def _figures(ledger: Ledger, means: dict[Group, Mean]) -> pd.DataFrame:
    """Return what is compared between recordings, as a long table."""
    rows = []
    for entry, record in progress(ledger.finished(), "Outliers", len(ledger.entries)):
        for key, figure in _FIGURES.items():
            value = record["quality"][key]
            rows.append((entry.name, _stratum(entry, None), figure, value))
        for group, names, matrix in _matrices(ledger, entry):
            if group[1] != record["results"][0]["method"]:
                continue
            sizes = np.abs(_edges(matrix))
            level = np.nanmean(sizes) if np.isfinite(sizes).any() else np.nan
            rows.append((entry.name, group[0], f"mean size of {group[1]}", level))
            rows.append(
                (
                    entry.name,
                    group[0],
                    _SIMILARITY,
                    means[group].similarity(names, matrix),
                )
            )
    table = pd.DataFrame(rows, columns=["recording", "stratum", "figure", "value"])
    table["value"] = table["value"].astype(float)
    # The bands of a recording are averaged.
    return table.groupby(list(table)[:3], as_index=False, sort=False).mean().dropna()


def find_outliers(ledger: Ledger, means: dict[Group, Mean]) -> dict[str, list[str]]:
    """Return what sets each outlying recording apart from the others of its task."""
    found: dict[str, list[str]] = defaultdict(list)
    for (_, figure), part in _figures(ledger, means).groupby(["stratum", "figure"]):
        if len(part) < MIN_RECORDINGS:
            continue
        values = part["value"].to_numpy()
        scaled = values if figure == _SIMILARITY else np.log(values.clip(1e-300))
        away = scaled - np.median(scaled)
        score = away / max(1.4826 * np.median(np.abs(away)), _MIN_SPREAD)
        is_far = score < -_LIMIT if figure == _SIMILARITY else np.abs(score) > _LIMIT
        for name, stratum, _, value in part[is_far].itertuples(index=False):
            where = f"; {stratum}" if stratum else ""
            found[name].append(
                f"{figure} {value:.3g} (median {np.median(values):.3g}{where})"
            )
    return dict(sorted(found.items()))
