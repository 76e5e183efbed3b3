"""A linear mixed model for every edge."""

from typing import Literal

import numpy as np
import pandas as pd
import scipy.stats

from .._utils.calls import public_call
from .._utils.checks import check_option
from .._utils.messages import Verbose, say
from ..results.layout import Layout
from ..results.subjects import Subjects, as_results, common_layout, snippet_values
from . import hemispheres
from .corrections import check_alpha, check_correction, fdr
from .mixed_design import design_matrix, find_term, make_predictors, observation_rows
from .mixed_fits import FIELDS, fit_models
from .result import EdgeTest
from .samples import epoch_counts, warn_of_counts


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
    walking. It needs statsmodels. With a random intercept alone, all edges are fitted
    together in a fraction of a second. With ``re_formula``, each edge and frequency
    takes 20 ms or more.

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
        The number of processes for the models of ``re_formula``.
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
        rows = observation_rows(table, [len(each) for each in snippets], groups)
        values = np.concatenate(snippets)
        fitted = np.full((len(FIELDS), *values.shape[1:]), np.nan)
        tested: slice | np.ndarray = slice(None)
        if hemispheres.has_factor(formula, rows):
            fixed, names, tested, values = _by_side(rows, formula, term, layout, values)
        else:
            fixed, names = design_matrix(formula, rows)
        predictors = make_predictors(rows, fixed, names, groups, re_formula)
        column = find_term(term, names)
        warn_of_counts(layout, epoch_counts(results))
        say(f"Fitting {values[0].size} models, and testing {names[column]}.")
        fitted[:, tested] = fit_models(values, predictors, column, n_jobs)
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


def _by_side(
    rows: pd.DataFrame, formula: str, term: str, layout: Layout, values: np.ndarray
) -> tuple[np.ndarray, list[str], np.ndarray, np.ndarray]:
    """Return predictors, their names, tests and values for a model of both sides."""
    fixed, names = design_matrix(formula, hemispheres.on_both_sides(rows))
    stratum = hemispheres.stratum_of(fixed, find_term(term, names))
    tests, mirrors, signs = hemispheres.homologous_tests(layout)
    left = values[:, tests]
    right = values[:, mirrors] * signs.reshape(-1, *[1] * (values.ndim - 2))
    joined = left - right if stratum.is_difference else (left + right) / 2
    return stratum.fixed, [names[k] for k in stratum.terms], tests, joined
