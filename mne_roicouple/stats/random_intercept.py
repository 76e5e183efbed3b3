"""Restricted maximum likelihood with one random intercept, for many outcomes at once.

The observations have the covariance s (I + g Z Z'), where Z marks each subject's rows
and g is the ratio of the intercept's variance to the residual one, s. The restricted
likelihood sees only what the fixed predictors leave. Along the eigenvectors of Z Z'
within that remainder, an outcome has independent coordinates w with the variances
s (1 + g l), for the eigenvalues l. With s profiled out, m coordinates leave

    deviance(g) = sum ln(1 + g l) + m ln sum w^2 / (1 + g l).

All outcomes share the eigenvectors, so each costs a search in one dimension.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Values of ln(1 + g), from no variance between subjects to almost none within. The
# deviance of unequal groups can have several minima, so the search is global.
_GRID = np.linspace(0, 30, 601)
_N_HALVINGS = 40  # of two steps of the grid, which leaves 1e-13
_ROUNDING = 1e-12  # as a share of a vector's length
# Without any residual within subjects, the likelihood has no maximum. This share of the
# squares keeps one within the grid, where the model tests the subjects' means.
_LEAST_WITHIN = 1e-10


class Coefficient(NamedTuple):
    """The tested coefficient of each outcome's model."""

    effect: np.ndarray
    error: np.ndarray
    spread: np.ndarray  # of the residuals and the random intercept


@dataclass(frozen=True)
class _Likelihood:
    """The restricted likelihood of each outcome, as a function of the ratio g."""

    eigenvalues: np.ndarray  # those above zero, (n_eigenvalues, 1)
    squares: np.ndarray  # of the coordinates along them, (n_eigenvalues, n_outcomes)
    rest: np.ndarray  # the sum of squares of all other coordinates
    n_coordinates: int

    @classmethod
    def of(
        cls, outcomes: np.ndarray, fixed: np.ndarray, members: np.ndarray
    ) -> "_Likelihood":
        basis = np.linalg.qr(fixed).Q
        residuals = outcomes - basis @ (basis.T @ outcomes)
        vectors, lengths, _ = np.linalg.svd(
            members - basis @ (basis.T @ members), full_matrices=False
        )
        kept = lengths**2 > _ROUNDING * len(members)
        coordinates = vectors[:, kept].T @ residuals
        rest = np.sum((residuals - vectors[:, kept] @ coordinates) ** 2, axis=0)
        rest = np.maximum(rest, _LEAST_WITHIN * np.sum(residuals**2, axis=0))
        n_coordinates = len(fixed) - fixed.shape[1]
        return cls(lengths[kept, None] ** 2, coordinates**2, rest, n_coordinates)

    def variance(self, ratio: np.ndarray) -> np.ndarray:
        """Return the most likely residual variance, given each outcome's ratio."""
        weighted = self.squares / (1 + ratio * self.eigenvalues)
        return (self.rest + weighted.sum(axis=0)) / self.n_coordinates

    def _is_falling(self, ratio: np.ndarray) -> np.ndarray:
        """Return where the deviance has a negative slope."""
        weights = 1 / (1 + ratio * self.eigenvalues)
        rates = weights * self.eigenvalues
        weighted = weights * self.squares
        rise = rates.sum(axis=0) * (self.rest + weighted.sum(axis=0))
        return rise < self.n_coordinates * (rates * weighted).sum(axis=0)

    def best_ratio(self) -> np.ndarray:
        """Return the ratios of least deviance, which may be exactly 0."""
        factors = 1 + self.eigenvalues * np.expm1(_GRID)
        totals = self.rest[:, None] + self.squares.T @ (1 / factors)
        deviance = np.log(factors).sum(axis=0) + self.n_coordinates * np.log(totals)
        best = deviance.argmin(axis=1)
        low = _GRID.take(best - 1, mode="clip")
        high = _GRID.take(best + 1, mode="clip")
        for _ in range(_N_HALVINGS):
            middle = (low + high) / 2
            is_falling = self._is_falling(np.expm1(middle))
            low = np.where(is_falling, middle, low)
            high = np.where(is_falling, high, middle)
        return np.expm1(low)


def _least_squares(
    outcomes: np.ndarray,
    fixed: np.ndarray,
    members: np.ndarray,
    ratio: np.ndarray,
    column: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a coefficient of generalized least squares, and its variance over s.

    The deviations from a subject's mean have full weight, and the mean loses weight as
    the ratio grows. Orthogonal factors keep the precision of correlated predictors.
    """
    counts = members.sum(axis=0)[:, None]
    # The last entry of a triangular factor needs no back substitution.
    fixed = np.roll(fixed, -1 - column, axis=1)
    means = members.T @ fixed / counts
    outcome_means = members.T @ outcomes / counts
    basis, within = np.linalg.qr(fixed - members @ means)
    deviations = basis.T @ (outcomes - members @ outcome_means)
    weights = np.sqrt(counts / (1 + ratio * counts))
    of_all = np.broadcast_to(within, (len(ratio), *within.shape))
    bases, factors = np.linalg.qr(np.hstack([of_all, weights.T[..., None] * means]))
    targets = np.vstack([deviations, weights * outcome_means])
    length = factors[:, -1, -1]
    return np.vecdot(bases[..., -1], targets.T) / length, 1 / length**2


def fit_random_intercept(
    outcomes: np.ndarray, fixed: np.ndarray, subjects: np.ndarray, column: int
) -> Coefficient:
    """Fit one model to each outcome, and return one of its coefficients.

    Parameters
    ----------
    outcomes : ndarray, shape (n_observations, n_outcomes)
        Finite values.
    fixed : ndarray, shape (n_observations, n_predictors)
        Independent predictors.
    subjects : ndarray, shape (n_observations,)
        Whom each observation belongs to.
    column : int
        The predictor whose coefficient is wanted.

    Returns
    -------
    coefficient : Coefficient
        Its standard error is NaN where the fixed predictors leave no residual.
    """
    members = (subjects[:, None] == np.unique(subjects)).astype(float)
    likelihood = _Likelihood.of(outcomes, fixed, members)
    with np.errstate(divide="ignore"):  # the logarithm of no residual at all
        ratio = likelihood.best_ratio()
    effect, factor = _least_squares(outcomes, fixed, members, ratio, column)
    left_over = likelihood.variance(np.zeros(1))
    is_exact = left_over <= _ROUNDING**2 * np.mean(outcomes**2, axis=0)
    variance = np.where(is_exact, np.nan, likelihood.variance(ratio))
    return Coefficient(
        effect, np.sqrt(variance * factor), np.sqrt(variance * (1 + ratio))
    )
