"""The predictors of a mixed model, from a table and a formula."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils.checks import import_extra
from .._utils.messages import listing

EXTRA = "mne-roicouple[mixed]"
_OUTCOME = "roicouple_outcome"
_NO_RESIDUAL = 1e-9  # of a predictor whose root mean square is 1
_ROUNDING = 1e-12  # of a subject's largest singular value
_MOST_TERMS_NAMED = 30


@dataclass(frozen=True)
class Predictors:
    """The design of a mixed model, with one row per observation."""

    fixed: np.ndarray
    random: np.ndarray
    subjects: np.ndarray  # numbered from 0

    @property
    def has_intercept_only(self) -> bool:
        """Whether the intercept is the one random effect."""
        return self.random.shape[1] == 1 and bool((self.random == 1).all())

    def select(self, rows: np.ndarray) -> "Predictors":
        """Return some of the observations."""
        return Predictors(self.fixed[rows], self.random[rows], self.subjects[rows])

    def rows_by_subject(self) -> list[np.ndarray]:
        """Return a mask of each subject's observations."""
        return [self.subjects == subject for subject in np.unique(self.subjects)]

    def _by_subject(self, columns: np.ndarray) -> np.ndarray:
        """Stack each subject's rows, filled up with zeros to the same number."""
        members = np.array(self.rows_by_subject())
        counts = members.sum(axis=1, keepdims=True)
        stack = np.zeros((len(members), counts.max(), columns.shape[1]))
        stack[np.arange(counts.max()) < counts] = columns[members.nonzero()[1]]
        return stack

    def freedom(self, column: int) -> int:
        """Return the between-within degrees of freedom, or 0 without a unique fit.

        A predictor that the random effects can imitate is judged between subjects.
        """
        if np.linalg.matrix_rank(self.fixed) < self.fixed.shape[1]:
            return 0
        fixed = self._by_subject(self.fixed)
        random = self._by_subject(self.random)

        def is_imitated_by(effects: np.ndarray) -> np.ndarray:
            residuals = fixed - effects @ (np.linalg.pinv(effects, _ROUNDING) @ fixed)
            return np.abs(residuals).max(axis=(0, 1)) < _NO_RESIDUAL

        is_between = is_imitated_by(random)
        if is_between[column]:
            constant = self._by_subject(np.ones((len(self.fixed), 1)))
            return len(fixed) - max(1, int(is_imitated_by(constant).sum()))
        n_random = np.linalg.matrix_rank(random).sum()
        return int(len(self.fixed) - n_random - (~is_between).sum())


def observation_rows(
    table: pd.DataFrame, counts: list[int], groups: str
) -> pd.DataFrame:
    """Return one row of predictors per observation."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a pandas.DataFrame, got {type(table).__name__}. Read a "
            "file with pandas.read_csv() first."
        )
    if not isinstance(groups, str) or groups not in table:
        raise ValueError(
            f"groups={groups!r} is not a column of the table. Choose the one that "
            f"names the subject: {listing(table.columns)}."
        )
    if len(table) not in (len(counts), sum(counts)):
        snippets = f" with {sum(counts)} snippets" if sum(counts) > len(counts) else ""
        raise ValueError(
            f"The table has {len(table)} rows for {len(counts)} results{snippets}. "
            "Give one row for each, in the same order."
        )
    if len(table) < sum(counts):
        table = table.iloc[np.repeat(np.arange(len(counts)), counts)]
    return table.reset_index(drop=True)


def design_matrix(formula: str, rows: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Return a formula's predictors for the complete rows, and their names."""
    ols = import_extra("statsmodels.formula.api", EXTRA).ols
    left, _, right = str(formula).rpartition("~")
    if left.strip() and not left.strip().isidentifier():
        raise ValueError(
            f"The left side of {formula!r} must be a plain name such as 'value'. "
            "Transform the results beforehand, as with log=True for power."
        )
    data = rows.assign(**{_OUTCOME: 0.0})
    try:
        model = ols(f"{_OUTCOME} ~ {right}", data, missing="drop")
    except Exception as error:  # each engine of formulas has its own classes
        raise ValueError(
            f"The formula {formula!r} does not fit the table, whose columns are "
            f"{listing(rows.columns)}: {str(error).splitlines()[0]}"
        ) from error
    return model.exog, list(model.exog_names)


def make_predictors(
    rows: pd.DataFrame,
    fixed: np.ndarray,
    names: list[str],
    groups: str,
    re_formula: str | None,
) -> Predictors:
    """Check the fixed predictors, and add the random ones."""
    random, _ = design_matrix(re_formula or "1", rows)
    subjects = pd.factorize(rows[groups])[0]
    if min(len(fixed), len(random)) < len(rows) or (subjects < 0).any():
        raise ValueError(
            "The table has missing values in "
            f"{listing(rows.columns[rows.isna().any()])}. Fill them in, or leave out "
            "those rows and their results."
        )
    if np.linalg.matrix_rank(fixed / column_sizes(fixed)) < len(names):
        raise ValueError(
            f"The predictors {listing(names)} depend on each other, or one is "
            "constant. Leave one out of the formula."
        )
    n_subjects = subjects.max() + 1
    if not 1 < n_subjects < len(rows):
        raise ValueError(
            f"A mixed model needs several groups with several observations each, and "
            f"{groups!r} has {n_subjects} in {len(rows)} rows. With one result "
            "per subject, call compare()."
        )
    return Predictors(fixed, random, subjects)


def column_sizes(predictors: np.ndarray) -> np.ndarray:
    """Return each column's root mean square, or 1 for zeros."""
    sizes = np.sqrt(np.mean(predictors**2, axis=0))
    return np.where(sizes > 0, sizes, 1)


def _variables(coefficient: str) -> list[str]:
    """Return the variables of a name: "C(task)[T.walk]:age" has task and age."""
    variables = []
    for factor in coefficient.split(":"):
        variable = factor.split("[")[0]
        if variable.startswith("C("):
            variable = variable.removeprefix("C(").split(",")[0].rstrip(")")
        variables.append(variable)
    return variables


def find_term(term: str, names: list[str]) -> int:
    """Return the number of the coefficient that a term names, with or without level."""
    found = [k for k, name in enumerate(names) if name == term]
    if not found and "[" not in str(term):
        wanted = _variables(str(term))
        found = [k for k, name in enumerate(names) if _variables(name) == wanted]
    if len(found) != 1:
        raise ValueError(
            f"term={term!r} must name one coefficient of the model. Choose from "
            f"{listing(map(repr, names), _MOST_TERMS_NAMED)}."
        )
    return found[0]
