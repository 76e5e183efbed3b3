"""Surrogates of TRGC that are signed sums of one term per epoch."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._utils.checks import check_option
from .._utils.messages import warn
from .._utils.threads import blocks
from ..connect.estimate import band_means
from ..measures.granger_linear import LinearTrgc
from ..results.methods import Method
from ..results.view import is_significant
from .estimators import Estimator, Spectral
from .resampling import Block, BlockMaker, Draws
from .result import LINEARIZED

# A block of tests and a batch of its surrogates are sized for the cache.
_BLOCK_VALUES = 2**17
_BLOCK_TESTS = 64
_BATCH = 128


def check_linearize(linearize: bool, method: Method, null: str) -> None:
    """Refuse the measures and nulls that have no linear form."""
    check_option("linearize", linearize, (True, False))
    if linearize and method.name != "trgc":
        raise ValueError(
            f"linearize=True is a shortcut for 'trgc', and {method.name} has none. "
            "Leave it out."
        )
    if linearize and null not in ("auto", "reverse"):
        raise ValueError(
            f"linearize=True works by time reversal, and null={null!r} needs new "
            "models for each surrogate. Leave out one of the two."
        )


def linearized_blocks(estimator: Estimator) -> list[BlockMaker]:
    """Return the tests of TRGC, linearized in the observation and all reversals."""
    assert isinstance(estimator, Spectral) and estimator.plan.var is not None
    (coeffs,) = estimator.coeffs
    weights = band_means(estimator.plan, np.eye(len(estimator.plan.freqs)))
    linear = LinearTrgc(coeffs, estimator.plan.var, weights)
    n_epochs = coeffs.shape[3]
    size = min(_BLOCK_VALUES // (n_epochs * weights.shape[1]), _BLOCK_TESTS)

    def make_block(rows: slice) -> Block:
        pairs = estimator.pairs[:, rows].T
        terms = np.stack([linear.terms(*pair) for pair in pairs], axis=1)

        def surrogates(draws: Draws) -> Iterator[np.ndarray]:
            for signs in draws.signs(n_epochs, _BATCH):
                yield np.tensordot(signs, terms, 1)

        # Random signs give a sum the mean zero, and the variance of its squared terms.
        deviation = np.linalg.norm(terms, axis=0)
        return Block(rows, terms.sum(axis=0), surrogates, deviation)

    return [partial(make_block, rows) for rows in blocks(len(estimator.rows), size)]


def warn_of_directions(columns: dict[str, np.ndarray], alpha: float) -> None:
    """Warn where a significant test points the other way than TRGC itself."""
    is_found = is_significant(columns["pvalue_corrected"], alpha)
    n_opposed = np.sum(is_found & (columns["statistic"] * columns[LINEARIZED] < 0))
    if n_opposed:
        warn(
            f"In {n_opposed} of {is_found.sum()} significant tests, TRGC and its "
            f"linearization differ in sign, so the direction is open. The table's "
            f"column {LINEARIZED!r} shows which. Test these with linearize=False."
        )
