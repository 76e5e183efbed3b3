"""Read and check the score and the covariates of a correlation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.messages import listing, say
from ..results.containers import Container, StoredSettings, read_settings
from ..results.layout import Testable

Covariates: TypeAlias = ArrayLike | pd.DataFrame | Mapping[str, ArrayLike] | None


@dataclass(frozen=True)
class Scores:
    """The predictors of a correlation, and words for them."""

    predictors: np.ndarray  # (n_observations, n_columns): the score, then covariates
    name: str
    covariates: list[str]
    unit: str  # "subjects" or "epochs"

    def describe(self) -> str:
        """Complete "a correlation with ..."."""
        text = f"{self.name} across {len(self.predictors)} {self.unit}"
        if self.covariates:
            text += f", controlling for {listing(self.covariates)}"
        return text


@dataclass(frozen=True)
class _Observations:
    """What a score must have one row for."""

    count: int
    unit: str
    metadata: pd.DataFrame | None
    settings: StoredSettings

    def _named(self, argument: str, names: Sequence[str]) -> pd.DataFrame:
        known = [] if self.metadata is None else list(self.metadata)
        if missing := [name for name in names if name not in known]:
            raise ValueError(
                f"{argument} names {listing(missing)}, but the result's metadata hold "
                f"{listing(known) if known else 'no columns'}. Pass the numbers."
            )
        assert self.metadata is not None
        return self.metadata[list(names)].reset_index(drop=True)

    def table(self, argument: str, given: object) -> pd.DataFrame:
        """Return an argument with one row per observation, taken by position."""
        if isinstance(given, str):
            return self._named(argument, [given])
        if isinstance(given, list | tuple) and self.metadata is not None:
            if all(isinstance(x, str) for x in given) and len(given) != self.count:
                return self._named(argument, given)
        if isinstance(given, Mapping):  # a Series in it must not align by its index
            columns = {name: pd.Series(list(each)) for name, each in given.items()}
            return pd.concat(
                [self._rows(argument, each) for each in columns.values()],
                axis=1,
                keys=list(columns),
            )
        if not np.asarray(given, dtype=object).ndim:
            raise TypeError(
                f"{argument} must hold one entry for each of the {self.count} "
                f"{self.unit}, got {type(given).__name__}."
            )
        return self._rows(argument, pd.DataFrame(given))

    def _rows(self, argument: str, table: pd.DataFrame) -> pd.DataFrame:
        positions = self.settings.get("epochs")
        n_given = self.settings.get("n_epochs_given")
        if len(table) != self.count and len(table) == n_given and positions:
            say(f"Took the {argument} of the {self.count} epochs that have a value.")
            table = table.iloc[positions]
        if len(table) != self.count:
            fix = "Pass one for each, in the order of the results."
            if self.settings.get("jackknife"):
                fix = "The result's events and metadata tell which epochs it holds."
            raise ValueError(
                f"{argument} has {len(table)} entries, and there are {self.count} "
                f"{self.unit}. {fix}"
            )
        return table.reset_index(drop=True)

    def numbers(self, what: str, column: pd.Series, or_categories: bool) -> np.ndarray:
        """Return a column as numbers; categories give one column each but the first."""
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
        as_categories = or_categories and (is_category or numbers.isna().all())
        gaps = column.isna() if as_categories else ~np.isfinite(numbers)
        if gaps.any():
            shown = (f"{k} ({column[k]})" for k in np.flatnonzero(gaps))
            raise ValueError(
                f"{what} is missing or no number at the position(s) {listing(shown)}. "
                f"Fill the gaps, or leave those {self.unit} out."
            )
        if as_categories:
            return pd.get_dummies(column.astype(str), drop_first=True).to_numpy(float)
        return numbers.to_numpy()[:, None]


def read_scores(
    values: ArrayLike | str,
    covariates: Covariates,
    results: Sequence[Testable],
    count: int,
) -> Scores:
    """Return the predictors for ``count`` subjects, or epochs of a single result."""
    observations = _Observations(count, "subjects", None, {})
    first = results[0]
    if len(results) == 1 and getattr(first, "is_epoched", False):
        metadata = cast(Container, first).metadata
        if metadata is not None and metadata.empty:
            metadata = None
        observations = _Observations(count, "epochs", metadata, read_settings(first))
    if isinstance(values, Mapping):
        raise TypeError("values is a dict. Pass its numbers in the results' order.")
    score = observations.table("values", values)
    if score.shape[1] != 1:
        raise ValueError(
            f"values must be one score, got {score.shape[1]} columns. Correlate each "
            "on its own, or pass the others as covariates."
        )
    columns = [observations.numbers("The score", score.iloc[:, 0], False)]
    names = []
    if covariates is not None:
        for name, column in observations.table("covariates", covariates).items():
            names.append(name if isinstance(name, str) else f"covariate {name}")
            columns.append(observations.numbers(repr(names[-1]), column, True))
    (name,) = score.columns
    name = name if isinstance(name, str) else "the score"
    return Scores(np.hstack(columns), name, names, observations.unit)
