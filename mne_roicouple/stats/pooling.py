"""Pool the evidence of independent tests."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import scipy.stats
from numpy.typing import ArrayLike

from .._utils.arrays import nanmean
from .._utils.calls import public_call
from .._utils.messages import Verbose
from ..results.layout import Layout, shared_layout
from ..results.methods import METHODS
from .corrections import check_alpha, check_correction, fdr
from .result import LINEARIZED, EdgeTest
from .statistics import Alternative, moments, tail_pvalue

# Settings in which tests must agree to be of one kind
_DEFINING = ("test", "alternative", "conditions", "term", "directed", "linearize")
_FINITE_Z = (1e-300, 1 - 1e-6)  # the range of p-values whose z is not infinite


def combine(
    tests: Iterable[EdgeTest],
    *,
    weights: ArrayLike | None = None,
    correction: Literal["fdr", "none"] | None = "fdr",
    alpha: float = 0.05,
    verbose: Verbose = None,
) -> EdgeTest:
    r"""Pool the tests of independent recordings by Stouffer's method.

    Parameters
    ----------
    tests : list of EdgeTest
        Tests of one kind, with the same regions, frequencies and method. Their
        uncorrected p-values are used.
    weights : array-like | None
        A positive weight per test, such as the square root of its number of epochs.
    correction : "fdr" | None
        The correction over all edges and frequencies.
    alpha : float
        The level at which corrected p-values count as significant.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    test : EdgeTest
        Its statistic is the pooled z. The table adds the mean ``effect`` of the tests,
        their mean z as ``effect_size``, and their number ``n``.

    Notes
    -----
    Each p-value becomes a standard normal :math:`z_k`, and

    .. math:: z = \sum_k w_k z_k \Big/ \sqrt{\sum_k w_k^2}.

    Two-sided tests keep their sign, so that opposite directions cancel, unless the
    sign follows the components' polarity. P-values from :math:`S` surrogates are
    lowered by half their step, :math:`1 / (2S + 2)`, which centres their z on zero.
    A significant edge is coupled in at least one of these recordings; for a claim
    about the population, call :func:`compare`.
    """
    corrected_by = check_correction(correction, ("fdr",))
    alpha = check_alpha(alpha)
    tests = _checked_tests(tests)
    factors = _checked_weights(weights, len(tests))
    labels = [f"tests[{k}]" for k in range(len(tests))]
    layout = shared_layout([test.layout for test in tests], labels, any_order=True)
    polar = layout.method in METHODS and METHODS[layout.method].polar
    signed = tests[0].settings["alternative"] == "two-sided" and not polar
    with public_call(verbose) as notes, np.errstate(invalid="ignore", divide="ignore"):
        z = np.array([_in_order(_z(t, signed), t, layout, signed) for t in tests])
        n, mean_z, _ = moments(z)
        pooled = np.tensordot(factors, np.nan_to_num(z), 1)
        pooled /= np.sqrt(np.tensordot(factors**2, ~np.isnan(z), 1))
        effects = np.array([_in_order(_effect(t), t, layout, True) for t in tests])
    alternative: Alternative = "two-sided" if signed else "greater"
    pvalue = tail_pvalue(scipy.stats.norm, pooled, alternative)
    columns = {
        "statistic": pooled,
        "pvalue": pvalue,
        "pvalue_corrected": fdr(pvalue) if corrected_by == "fdr" else pvalue.copy(),
        "effect": nanmean(np.abs(effects) if polar else effects, 0),
        "effect_size": mean_z,
        "n": n,
    }
    settings = {
        "test": "stouffer",
        "description": f"Stouffer's pooling of {len(tests)} tests",
        "statistic": "z",
        "effect": "mean",
        "directed": signed,
        "alternative": alternative,
        "weights": None if weights is None else factors.tolist(),
        "correction": corrected_by,
        "alpha": alpha,
        "notes": notes,
    }
    return EdgeTest(layout, columns, settings)


def _checked_tests(given: Iterable[EdgeTest]) -> list[EdgeTest]:
    tests = list(given) if np.iterable(given) else []
    if len(tests) < 2 or not all(isinstance(test, EdgeTest) for test in tests):
        raise ValueError("tests must be a list of at least two EdgeTest objects.")
    for key in _DEFINING:
        first = tests[0].settings.get(key)
        for test in tests:
            if test.settings.get(key) != first:
                raise ValueError(
                    f"The tests differ in their {key} ({first} and "
                    f"{test.settings.get(key)}). Combine tests of one kind."
                )
    return tests


def _checked_weights(weights: ArrayLike | None, n_tests: int) -> np.ndarray:
    if weights is None:
        return np.ones(n_tests)
    factors = np.asarray(weights, float)
    if factors.shape != (n_tests,) or not (np.isfinite(factors) & (factors > 0)).all():
        raise ValueError(f"weights must be {n_tests} positive numbers, one per test.")
    return factors


def _in_order(
    values: np.ndarray, test: EdgeTest, layout: Layout, directed: bool
) -> np.ndarray:
    """Return a test's values for the tests of a layout, matching regions by name."""
    own = test.layout
    rows = own.spread(values, directed and test.settings.get("directed", True))
    return rows[layout.rows_among(own.names, own.ends)]


def _effect(test: EdgeTest) -> np.ndarray:
    return test.columns.get("effect", test.columns["statistic"])


def _z(test: EdgeTest, signed: bool) -> np.ndarray:
    """Return the standard normal value of each p-value."""
    kind = test.settings["test"]
    pvalue = test.columns["pvalue"]
    count = test.settings.get(
        "n_permutations" if kind == "permutation" else "n_surrogates"
    )
    if count:  # these p-values come in steps; take the middle of each
        pvalue = pvalue - 0.5 / (count + 1)
    pvalue = np.clip(pvalue, *_FINITE_Z)
    if not signed:
        return scipy.stats.norm.isf(pvalue)
    # Relabellings have a mean of their own, from which the effect size is measured.
    side = test.columns["effect_size" if kind == "conditions" else "statistic"]
    side = test.columns.get(LINEARIZED, side)  # whose p-value this is
    return np.sign(side) * scipy.stats.norm.isf(pvalue / 2)
