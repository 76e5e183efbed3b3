"""Fit the mixed models of all edges, each to the observations that it has."""

import warnings
from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from .._utils.checks import import_extra
from .._utils.messages import progress, warn
from .._utils.threads import blocks
from .mixed_design import EXTRA, Predictors, column_sizes
from .random_intercept import Coefficient, fit_random_intercept
from .samples import alike_in_gaps

FIELDS = ("n", *Coefficient._fields, "freedom")
_MODELS_PER_JOB = 25  # of statsmodels
_VALUES_PER_JOB = 2**16  # of outcomes that are fitted together, within the cache


def fit_models(
    values: np.ndarray, predictors: Predictors, column: int, n_jobs: int | None
) -> np.ndarray:
    """Return the `FIELDS` on the first axis, each shaped like the tests."""
    flat = values.reshape(len(values), -1)
    # The optimizer and the checks of rank expect numbers near one.
    sizes = column_sizes(predictors.fixed)
    random = predictors.random / column_sizes(predictors.random)
    scaled = Predictors(predictors.fixed / sizes, random, predictors.subjects)
    size = _MODELS_PER_JOB
    if scaled.has_intercept_only:
        size = max(size, _VALUES_PER_JOB // len(values))
        n_jobs = 1  # starting a process takes longer than all these fits
    jobs = list(_jobs(flat, size))
    running = Parallel(n_jobs, return_as="generator")(
        delayed(_fit_alike)(flat[np.ix_(kept, tests)], scaled.select(kept), column)
        for kept, tests in jobs
    )
    fitted = np.full((len(FIELDS), flat.shape[1]), np.nan)
    for part, (_, tests) in zip(progress(running, "Mixed models", len(jobs)), jobs):
        fitted[:, tests] = part
    n, effect, error, _, _ = fitted  # views, through which the rest is filled in
    n[:] = np.count_nonzero(~np.isnan(flat), axis=0)
    effect /= sizes[column]
    error /= sizes[column]
    failed = np.isnan(error)
    fitted[1:, failed] = np.nan
    if failed.all():
        raise ValueError(
            "No model could be fitted. Check that the results differ, and that "
            "there are more subjects than predictors which are constant within one."
        )
    if failed.any():
        warn(f"{failed.sum()} of {failed.size} models could not be fitted and are NaN.")
    return fitted.reshape(-1, *values.shape[1:])


def _jobs(values: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield a mask of observations, and up to ``size`` tests that vary over these."""
    span = np.fmax.reduce(values) - np.fmin.reduce(values)
    varies = np.isfinite(span) & (span > 0)
    for kept, tests in alike_in_gaps(values):
        tests = tests[varies[tests]]
        for block in blocks(len(tests), size):
            yield kept, tests[block]


def _fit_alike(outcomes: np.ndarray, design: Predictors, column: int) -> np.ndarray:
    """Return the `FIELDS` of outcomes without gaps, shape (n_fields, n_outcomes)."""
    fitted = np.full((len(FIELDS), outcomes.shape[1]), np.nan)
    freedom = design.freedom(column)
    if freedom < 1:
        return fitted
    if design.has_intercept_only:
        fits = fit_random_intercept(outcomes, design.fixed, design.subjects, column)
        fitted[1:-1] = fits
    else:
        fitted[1:-1] = np.transpose([_fit_one(y, design, column) for y in outcomes.T])
    fitted[-1] = freedom
    return fitted


def _fit_one(outcome: np.ndarray, design: Predictors, column: int) -> np.ndarray:
    """Fit any random effects with statsmodels; return the fields of `Coefficient`."""
    model = import_extra("statsmodels.regression.mixed_linear_model", EXTRA).MixedLM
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
            return np.full(len(Coefficient._fields), np.nan)
    spread = np.sqrt(fit.scale + random_cov[0, 0])
    return unit * np.array([fit.fe_params[column], errors[column], spread])


def _standard_errors(
    design: Predictors, random_cov: np.ndarray, variance: float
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
