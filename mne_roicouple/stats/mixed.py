"""A linear mixed model for every edge."""

import warnings
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import scipy.stats
from joblib import Parallel, delayed

from .._utils.calls import public_call
from .._utils.checks import check_option, import_extra
from .._utils.messages import Verbose, listing, progress, say, warn
from .._utils.threads import blocks
from ..results.layout import Layout
from ..results.subjects import Subjects, as_results, common_layout, snippet_values
from . import hemispheres
from .corrections import check_alpha, check_correction, fdr
from .result import EdgeTest
from .samples import epoch_counts, warn_of_counts

_EXTRA = "mne-roicouple[mixed]"
_OUTCOME = "roicouple_outcome"
_MODELS_PER_JOB = 25
_NO_RESIDUAL = 1e-9  # of a predictor whose root mean square is 1
_MOST_TERMS_NAMED = 30


@dataclass(frozen=True)
class _Predictors:
    """The design of a mixed model, with one row per observation."""

    fixed: np.ndarray
    random: np.ndarray
    subjects: np.ndarray  # numbered from 0

    def select(self, rows: np.ndarray) -> "_Predictors":
        return _Predictors(self.fixed[rows], self.random[rows], self.subjects[rows])

    def rows_by_subject(self) -> list[np.ndarray]:
        return [self.subjects == subject for subject in np.unique(self.subjects)]


class _Fit(NamedTuple):
    """The tested coefficient of one model; NaN where none could be fitted."""

    n: int
    effect: float = np.nan
    error: float = np.nan
    spread: float = np.nan  # of the residuals and the random intercept
    freedom: float = np.nan


def mixed_model(
    results: Subjects,
    table: pd.DataFrame,
    formula: str,
    *,
    groups: str,
    term: str,
    re_formula: str | None = None,
    small_sample: bool = True,
    correction: Literal["fdr", "none"] | None = "fdr",
    alpha: float = 0.05,
    diagonal: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> EdgeTest:
    """Fit a linear mixed model to every edge, and test one of its terms.

    This suits several estimates per subject, such as the snippets of rest and of
    walking. It needs statsmodels, and takes some 20 ms per edge and frequency.

    Parameters
    ----------
    results : list of mne-connectivity containers | of ROIPower | of RegionValues
        The observations. A result with separate snippets gives one for each.
    table : pandas.DataFrame
        The predictors: one row per result, or one per snippet, in the same order.
    formula : str
        The fixed effects, such as ``"value ~ condition + age"``. The left side is any
        name for the edge's value. ``hemisphere`` needs no column; see Notes.
    groups : str
        The column that names the subject, who gets a random intercept.
    term : str
        The coefficient to test, such as ``"age"``, ``"condition"`` for two levels, or
        ``"condition[T.walk]"``.
    re_formula : str | None
        More random effects. Pass ``"~ condition"`` if the effect may differ between
        subjects; without it, such differences make p-values too small.
    small_sample : bool
        Whether p-values come from a t distribution with between-within degrees of
        freedom. False gives statsmodels' normal ones, too small with few subjects.
    correction : "fdr" | None
        The correction over all edges and frequencies.
    alpha : float
        The level at which corrected p-values count as significant.
    diagonal : bool
        Whether to test the values within a region or network too.
    n_jobs : int | None
        The number of processes.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    test : EdgeTest
        Its statistic is the coefficient over its standard error, tested on both sides.
        The table adds the coefficient as ``effect``, ``effect_size`` (the coefficient
        over the standard deviation of the residuals and the random intercept), the
        number ``n`` of observations, and the degrees of freedom ``df``.

    Notes
    -----
    With ``"value ~ condition + hemisphere"``, as in the gait study of Pellegrini's
    thesis, a left region or an edge within the left hemisphere shares one model with
    its mirror image. The result stands on the left, and all else is NaN. ``condition``
    is then the mean effect of both sides, ``hemisphere`` is left less right, and
    ``condition:hemisphere`` a lateralization. Both sides come from one recording and
    count as one observation, so each term is fitted to their mean or their difference.
    """
    corrected_by = check_correction(correction, ("fdr",))
    alpha = check_alpha(alpha)
    check_option("small_sample", small_sample, (True, False))
    with public_call(verbose) as notes:
        results = as_results("results", results)
        layout = common_layout({"results": results}, diagonal)
        snippets = [snippet_values(layout, result) for result in results]
        rows = _rows(table, [len(each) for each in snippets], groups)
        values = np.concatenate(snippets)
        fitted = np.full((len(_Fit._fields), *values.shape[1:]), np.nan)
        tested: slice | np.ndarray = slice(None)
        if hemispheres.has_factor(formula, rows):
            fixed, names, tested, values = _by_side(rows, formula, term, layout, values)
        else:
            fixed, names = _design_matrix(formula, rows)
        predictors = _design(rows, fixed, names, groups, re_formula)
        column = _find_term(term, names)
        warn_of_counts(layout, epoch_counts(results))
        say(f"Fitting {values[0].size} models, and testing {names[column]}.")
        fitted[:, tested] = _fit_all(values, predictors, column, n_jobs)
    n, effect, error, spread, freedom = fitted
    if not small_sample:
        freedom = np.full_like(freedom, np.inf)
    pvalue = 2 * scipy.stats.t.sf(np.abs(effect / error), freedom)
    columns = {
        "statistic": effect / error,
        "pvalue": pvalue,
        "pvalue_corrected": fdr(pvalue) if corrected_by == "fdr" else pvalue.copy(),
        "effect": effect,
        "effect_size": effect / spread,
        "n": np.nan_to_num(n).astype(int),
        "df": freedom,
    }
    settings = {
        "test": "mixed_model",
        "description": f"the term {names[column]} of the mixed model {formula}, with "
        f"{len(values)} observations in {predictors.subjects.max() + 1} groups",
        "statistic": "t" if small_sample else "z",
        "effect": "coefficient",
        "formula": formula,
        "re_formula": re_formula,
        "groups": groups,
        "term": names[column],
        "alternative": "two-sided",
        "correction": corrected_by,
        "alpha": alpha,
        "notes": notes,
    }
    return EdgeTest(layout, columns, settings)


def _rows(table: pd.DataFrame, counts: list[int], groups: str) -> pd.DataFrame:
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


def _design_matrix(formula: str, rows: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Return a formula's predictors for the complete rows, and their names."""
    ols = import_extra("statsmodels.formula.api", _EXTRA).ols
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


def _by_side(
    rows: pd.DataFrame, formula: str, term: str, layout: Layout, values: np.ndarray
) -> tuple[np.ndarray, list[str], np.ndarray, np.ndarray]:
    """Return predictors, their names, tests and values for a model of both sides."""
    fixed, names = _design_matrix(formula, hemispheres.on_both_sides(rows))
    stratum = hemispheres.stratum_of(fixed, _find_term(term, names))
    tests, mirrors, signs = hemispheres.homologous_tests(layout)
    left = values[:, tests]
    right = values[:, mirrors] * signs.reshape(-1, *[1] * (values.ndim - 2))
    joined = left - right if stratum.is_difference else (left + right) / 2
    return stratum.fixed, [names[k] for k in stratum.terms], tests, joined


def _design(
    rows: pd.DataFrame,
    fixed: np.ndarray,
    names: list[str],
    groups: str,
    re_formula: str | None,
) -> _Predictors:
    """Check the fixed predictors, and add the random ones."""
    random, _ = _design_matrix(re_formula or "1", rows)
    subjects = pd.factorize(rows[groups])[0]
    if min(len(fixed), len(random)) < len(rows) or (subjects < 0).any():
        raise ValueError(
            "The table has missing values in "
            f"{listing(rows.columns[rows.isna().any()])}. Fill them in, or leave out "
            "those rows and their results."
        )
    if np.linalg.matrix_rank(fixed / _sizes(fixed)) < len(names):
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
    return _Predictors(fixed, random, subjects)


def _sizes(predictors: np.ndarray) -> np.ndarray:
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


def _find_term(term: str, names: list[str]) -> int:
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


def _freedom(predictors: _Predictors, column: int) -> int:
    """Return the between-within degrees of freedom, or 0 without a unique fit.

    A predictor that the random effects can imitate is judged between subjects.
    """
    fixed = predictors.fixed
    if np.linalg.matrix_rank(fixed) < fixed.shape[1]:
        return 0
    members = predictors.rows_by_subject()

    def is_imitated_by(effects: np.ndarray) -> np.ndarray:
        residuals = [
            fixed[rows] - effects[rows] @ np.linalg.lstsq(effects[rows], fixed[rows])[0]
            for rows in members
        ]
        return np.abs(np.concatenate(residuals)).max(axis=0) < _NO_RESIDUAL

    is_between = is_imitated_by(predictors.random)
    if is_between[column]:
        is_constant_within = is_imitated_by(np.ones((len(fixed), 1)))
        return len(members) - max(1, int(is_constant_within.sum()))
    n_random = sum(np.linalg.matrix_rank(predictors.random[rows]) for rows in members)
    return len(fixed) - n_random - int((~is_between).sum())


def _fit_all(
    values: np.ndarray, predictors: _Predictors, column: int, n_jobs: int | None
) -> np.ndarray:
    """Return the fields of `_Fit` on the first axis, each shaped like the tests."""
    flat = values.reshape(len(values), -1)
    jobs = blocks(flat.shape[1], _MODELS_PER_JOB)
    running = Parallel(n_jobs, return_as="generator")(
        delayed(_fit_some)(flat[:, tests], predictors, column) for tests in jobs
    )
    fits = [
        fit for part in progress(running, "Mixed models", len(jobs)) for fit in part
    ]
    n_failed = sum(np.isnan(fit.error) for fit in fits)
    if n_failed == len(fits):
        raise ValueError(
            "No model could be fitted. Check that the results differ, and that "
            "there are more subjects than predictors which are constant within one."
        )
    if n_failed:
        warn(f"{n_failed} of {len(fits)} models could not be fitted and are NaN.")
    return np.array(fits).T.reshape(-1, *values.shape[1:])


def _fit_some(values: np.ndarray, predictors: _Predictors, column: int) -> list[_Fit]:
    """Fit one model to each column of the values, leaving out what is NaN."""
    # The optimizer and its checks expect numbers near one.
    sizes = _sizes(predictors.fixed)
    random = predictors.random / _sizes(predictors.random)
    scaled = _Predictors(predictors.fixed / sizes, random, predictors.subjects)
    freedoms: dict[bytes, int] = {}  # by which observations have a value
    fits = []
    for outcome in values.T:
        kept = ~np.isnan(outcome)
        fit = _Fit(int(kept.sum()))
        if kept.any() and np.ptp(outcome[kept]):
            design = scaled.select(kept)
            key = kept.tobytes()
            if key not in freedoms:
                freedoms[key] = _freedom(design, column)
            if freedoms[key] >= 1:
                fit = _fit(outcome[kept], design, column, sizes[column], freedoms[key])
        fits.append(fit)
    return fits


def _fit(
    outcome: np.ndarray, design: _Predictors, column: int, size: float, freedom: int
) -> _Fit:
    """Fit one model, whose tested predictor has been divided by ``size``."""
    model = import_extra("statsmodels.regression.mixed_linear_model", _EXTRA).MixedLM
    unit = outcome.std()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a variance of zero is no failure
        try:
            fit = model(
                outcome / unit, design.fixed, design.subjects, design.random
            ).fit()
            random_cov = np.asarray(fit.cov_re)
            errors = _standard_errors(design, random_cov, fit.scale)
        except np.linalg.LinAlgError:
            return _Fit(len(outcome))
    return _Fit(
        n=len(outcome),
        effect=unit * fit.fe_params[column] / size,
        error=unit * errors[column] / size,
        spread=unit * np.sqrt(fit.scale + random_cov[0, 0]),
        freedom=freedom,
    )


def _standard_errors(
    design: _Predictors, random_cov: np.ndarray, variance: float
) -> np.ndarray:
    """Return the coefficients' standard errors, given the variance components.

    Statsmodels inverts the Hessian of all parameters, which is undefined where a
    variance is zero, as it often is for noise.
    """
    n_fixed = design.fixed.shape[1]
    information = np.zeros((n_fixed, n_fixed))
    for rows in design.rows_by_subject():
        fixed = design.fixed[rows]
        random = design.random[rows]
        cov = random @ random_cov @ random.T + variance * np.eye(len(fixed))
        information += fixed.T @ np.linalg.solve(cov, fixed)
    return np.sqrt(np.diag(np.linalg.inv(information)))
