"""Which results a contrast sets against each other, known before any is computed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, get_args

import pandas as pd

from ..._utils.checks import check_number, check_option
from ..._utils.messages import listing, warn
from ..._utils.tables import parse_number
from ..._utils.wording import label, option
from ..inputs.tables import loose_label
from ..settings import as_list
from .discovery import RecordingFiles

Correction = Literal["fdr", "max", "cluster", "none"]
Level = str | int | float

CORRECTIONS = get_args(Correction)
FEWEST_SUBJECTS = 2
_OWN_COLUMNS = ("condition", "task", "session", "run")


@dataclass(frozen=True)
class ContrastRequest:
    """The options of a contrast."""

    levels: tuple[str, str]
    by: str | None
    correction: Correction
    alpha: float

    @classmethod
    def checked(
        cls,
        contrast: Sequence[Level] | None,
        by: str | None,
        correction: Correction,
        alpha: float,
    ) -> Self | None:
        """Return the request, or None where no contrast is asked for."""
        check_option("correction", correction, CORRECTIONS)
        if not 0 < check_number(label("alpha"), alpha) < 1:
            raise ValueError(f"{option('alpha', alpha)} must lie between 0 and 1.")
        if contrast is None:
            if by is not None:
                raise ValueError(
                    f"{option('by', by)} needs two of that column's values. Name them "
                    f"with {option('contrast')}."
                )
            return None
        given: list[object] = as_list(contrast)
        levels = [str(level) for level in given]
        if len(levels) != 2 or levels[0] == levels[1]:
            raise ValueError(
                f"{label('contrast')} takes two different levels, A and B, and tests A "
                f"minus B; got {listing(levels) or 'none'}."
            )
        return cls((levels[0], levels[1]), by, correction, alpha)

    def options(self) -> dict[str, object]:
        """Return the keywords that make this request."""
        return {
            "contrast": self.levels,
            "by": self.by,
            "correction": self.correction,
            "alpha": self.alpha,
        }


class Cell(NamedTuple):
    """One condition of one recording."""

    recording: str
    condition: str | None


Sample = dict[str, list[Cell]]  # by subject


@dataclass(frozen=True)
class ContrastDesign:
    """The two samples of a contrast. A subject's several cells are averaged."""

    request: ContrastRequest
    column: str
    levels: tuple[str, str]  # as the data spell them
    paired: bool
    samples: tuple[Sample, Sample]

    @property
    def title(self) -> str:
        """Such as "condition T1 minus T2"."""
        return f"{self.column} {self.levels[0]} minus {self.levels[1]}"

    @property
    def is_testable(self) -> bool:
        """Whether both samples have enough subjects."""
        return min(map(len, self.samples)) >= FEWEST_SUBJECTS

    def cells(self, subject: str | None = None) -> list[Cell]:
        """Return the cells of both samples, or those of one subject."""
        return [
            cell
            for sample in self.samples
            for name in (sample if subject is None else sample.keys() & {subject})
            for cell in sample[name]
        ]

    def without(self, subjects: Collection[str]) -> Self:
        """Return the design of the other subjects."""
        first, second = (
            {name: cells for name, cells in sample.items() if name not in subjects}
            for sample in self.samples
        )
        return replace(self, samples=(first, second))


class _Row(NamedTuple):
    cell: Cell
    subject: str
    labels: dict[str, str | None]  # by column


def _level_text(value: object) -> str | None:
    if pd.isna(value):
        return None
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _rows(
    recordings: Iterable[RecordingFiles], conditions: list[str], people: pd.DataFrame
) -> Iterator[_Row]:
    columns = people.to_dict("index")
    for recording in recordings:
        subject = str(recording.entities["subject"])
        labels = {name: _level_text(x) for name, x in columns.get(subject, {}).items()}
        labels |= recording.entities
        for task in dict.fromkeys(recording.tasks):
            own = {"task": task, "condition": None}
            yield _Row(Cell(recording.name, task), subject, labels | own)
        if not recording.tasks:
            for name in conditions or [None]:  # type: ignore[list-item]
                own = {"condition": name}
                yield _Row(Cell(recording.name, name), subject, labels | own)


def _levels_of(rows: list[_Row], column: str) -> list[str]:
    return sorted({level for row in rows if (level := row.labels.get(column))})


def _spelled(wanted: str, known: list[str]) -> str | None:
    """Return a level as the data spell it, which may be in another case or format."""
    if wanted in known:
        return wanted
    if (number := parse_number(wanted)) is not None:
        alike = [level for level in known if parse_number(level) == number]
    else:
        alike = [level for level in known if loose_label(level) == loose_label(wanted)]
    return alike[0] if len(alike) == 1 else None


def _holds_both(rows: list[_Row], column: str, levels: Sequence[str]) -> bool:
    known = _levels_of(rows, column)
    return all(_spelled(level, known) for level in levels)


def _named_column(by: str, rows: list[_Row], columns: list[str]) -> str:
    if by == "condition" and "condition" not in columns:
        if any(row.cell.condition for row in rows):
            return "task"  # pooled tasks are the conditions
    alike = [name for name in columns if loose_label(name) == loose_label(by)]
    if by not in columns and len(alike) != 1:
        raise ValueError(
            f"{option('by', by)} is no column with values; there are "
            f"{listing(columns, 30) or 'none'}. Choose one, or name the table that has "
            f"it with {option('participants')}."
        )
    return by if by in columns else alike[0]


def _column(request: ContrastRequest, rows: list[_Row], people: pd.DataFrame) -> str:
    """Return the column whose levels are contrasted."""
    names = dict.fromkeys([*_OWN_COLUMNS, *people.columns])
    columns = [name for name in names if _levels_of(rows, name)]
    holding = [name for name in columns if _holds_both(rows, name, request.levels)]
    searched = [name for name in ("condition", "task") if name in columns]
    if request.by is not None:
        searched = [_named_column(request.by, rows, columns)]
    if found := [name for name in searched if name in holding]:
        return found[0]
    known = [level for name in searched for level in _levels_of(rows, name)]
    absent = [level for level in request.levels if not _spelled(level, known)]
    there = "; ".join(
        f"the values of {name} are {listing(_levels_of(rows, name), 20)}"
        for name in searched
    )
    fix = f"Choose {option('contrast')} among the values of one column."
    if holding:
        fix = f"They are values of {holding[0]}: pass {option('by', holding[0])}."
    elif not searched:
        there = "the recordings have neither conditions nor tasks"
        fix = (
            f"Name events with {option('conditions')}, tasks in {option('pattern')}, "
            f"or a column of the participants with {option('by')}."
        )
    levels = " and ".join(map(repr, absent or request.levels))
    raise ValueError(f"The contrast cannot find {levels}: {there}. {fix}")


def _lacking(
    sides: list[dict[str, list[_Row]]], column: str, paired: bool
) -> list[str]:
    """Return the subjects who lack a level, or a task or condition of the others."""

    def kinds(rows: Iterable[_Row]) -> set[tuple[str | None, ...]]:
        others = [name for name in ("task", "condition") if name != column]
        return {tuple(row.labels[name] for name in others) for row in rows}

    everything = kinds(row for side in sides for rows in side.values() for row in rows)
    lacking = {
        subject
        for side in sides
        for subject, rows in side.items()
        if kinds(rows) != everything
    }
    if paired:
        lacking |= sides[0].keys() ^ sides[1].keys()
    return sorted(lacking)


def make_design(
    request: ContrastRequest,
    recordings: Sequence[RecordingFiles],
    conditions: list[str] | None,
    people: pd.DataFrame,
) -> ContrastDesign:
    """Find the samples, and refuse a contrast that cannot be made."""
    rows = list(_rows(recordings, conditions or [], people))
    column = _column(request, rows, people)
    known = _levels_of(rows, column)
    a, b = (str(_spelled(level, known)) for level in request.levels)
    if a == b:
        raise ValueError(f"Both levels of {option('contrast')} mean {a}. Change one.")
    sides: list[dict[str, list[_Row]]] = [defaultdict(list), defaultdict(list)]
    for row in rows:
        if row.labels.get(column) in (a, b):
            sides[row.labels[column] == b][row.subject].append(row)
    paired = bool(sides[0].keys() & sides[1].keys())
    first, second = (
        {subject: [row.cell for row in side[subject]] for subject in sorted(side)}
        for side in sides
    )
    lacking = _lacking(sides, column, paired)
    design = ContrastDesign(request, column, (a, b), paired, (first, second))
    design = design.without(lacking)
    absent = "a task or condition that others have"
    if column == "session":
        absent = "a session, task or condition that others have"
    if not design.is_testable:
        sizes = [len(sample) for sample in design.samples]
        cause = f" The subjects {listing(lacking)} lack {absent}." if lacking else ""
        raise ValueError(
            f"The contrast of {design.title} has {sizes[0]} and {sizes[1]} subjects, "
            f"and a test needs {FEWEST_SUBJECTS} of each.{cause} Add recordings, or "
            "choose other levels."
        )
    if lacking:
        warn(
            f"The subjects {listing(lacking)} lack {absent}, and are left out of the "
            f"contrast of {design.title}."
        )
    return design
