"""Pool the evidence of independent tests."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.stats

from .._utils.calls import public_call
from .._utils.messages import Verbose
from ..results.layout import shared_layout
from ..results.methods import METHODS
from .corrections import check_alpha, check_correction, fdr
from .result import EdgeTest
from .statistics import moments, tail_pvalue


def combine(
    tests: Iterable[EdgeTest],
    *,
    weights: Any = None,
    correction: str | None = "fdr",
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
    correction, alpha = check_correction(correction, ("fdr",)), check_alpha(alpha)
    tests = list(tests) if np.iterable(tests) else []
    if len(tests) < 2 or not all(isinstance(test, EdgeTest) for test in tests):
        raise ValueError("tests must be a list of at least two EdgeTest objects.")
    first = tests[0].settings
    for key in ("test", "alternative", "conditions", "term", "directed"):
        if other := [t for t in tests if t.settings.get(key) != first.get(key)]:
            raise ValueError(
                f"The tests differ in their {key} ({first.get(key)} and "
                f"{other[0].settings.get(key)}). Combine tests of one kind."
            )
    w = np.ones(len(tests)) if weights is None else np.asarray(weights, float)
    if w.shape != (len(tests),) or not (np.isfinite(w) & (w > 0)).all():
        raise ValueError(
            f"weights must be {len(tests)} positive numbers, one per test."
        )
    labels = [f"tests[{k}]" for k in range(len(tests))]
    layout = shared_layout([test._layout for test in tests], labels)
    row = METHODS.get(layout.method)
    polar = row is not None and row.polar
    signed = first["alternative"] == "two-sided" and not polar
    with public_call(verbose) as notes, np.errstate(invalid="ignore", divide="ignore"):
        z = np.array([_z(test, signed) for test in tests])
        n, mean_z, _ = moments(z)
        pooled = np.tensordot(w, np.nan_to_num(z), 1)
        pooled /= np.sqrt(np.tensordot(w**2, ~np.isnan(z), 1))
        effects = np.array(
            [t._columns.get("effect", t._columns["statistic"]) for t in tests]
        )
        effect = moments(np.abs(effects) if polar else effects)[1]
    alternative = "two-sided" if signed else "greater"
    pvalue = tail_pvalue(scipy.stats.norm, pooled, alternative)
    columns = {
        "statistic": pooled,
        "pvalue": pvalue,
        "pvalue_corrected": fdr(pvalue) if correction == "fdr" else pvalue.copy(),
        "effect": effect,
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
        "weights": None if weights is None else w.tolist(),
        "correction": correction,
        "alpha": alpha,
        "notes": notes,
    }
    return EdgeTest(layout, columns, settings)


def _z(test: EdgeTest, signed: bool) -> np.ndarray:
    """Return the standard normal value of each p-value."""
    settings, pvalue = test.settings, test._columns["pvalue"]
    count: Any = settings.get("n_surrogates")
    if settings["test"] == "permutation":
        count = settings["n_permutations"]
    pvalue = np.clip(pvalue - (0.5 / (count + 1) if count else 0), 1e-300, 1 - 1e-6)
    if not signed:
        return scipy.stats.norm.isf(pvalue)
    # Relabellings have a mean of their own, from which the effect size is measured.
    side = test._columns[
        "effect_size" if settings["test"] == "conditions" else "statistic"
    ]
    return np.sign(side) * scipy.stats.norm.isf(pvalue / 2)
