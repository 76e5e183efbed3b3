"""eLORETA and Champagne: inverses that estimate a prior covariance of each source.

Both give the filters P G' inv(G P G' + noise I) and differ in how they find the blocks
of P. The lead field G has the shape (n_sources, n_orientations, n_sensors). The noise
is ``reg`` times the mean sensor variance, of the model for eLORETA and of the data for
Champagne.
"""

from collections.abc import Callable

import numpy as np

from .._utils.threads import thread_map
from .orientations import gram, matrix_power, times

# Takes the lead field, the covariance, the prior and reg, and returns the next prior
Update = Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]

CANDIDATES = np.logspace(-2, 0, 15)
_N_FOLDS = 5
_MAX_STEPS = 100
_TOLERANCE = 1e-6  # the relative change of the prior at which the iteration ends
# In cross-validation each fit starts from the one before, and so needs few steps.
_ELORETA_STEPS = 3
_CHAMPAGNE_STEPS = 12
_FIRST_FIT_FACTOR = 4
# Champagne's loading and its floor, as shares of a trace
_LOADING = 1e-10
_FLOOR = 1e-9
_TINY = 1e-100  # the loading of a source that no sensor sees


def _precision(gain: np.ndarray, weighted: np.ndarray, reg: float) -> np.ndarray:
    """Return inv(G P G' + reg I), given G and P G."""
    n_sensors = gain.shape[-1]
    model = gain.reshape(-1, n_sensors).T @ weighted.reshape(-1, n_sensors)
    return np.linalg.inv(model + reg * np.eye(n_sensors))


def _scaled(gain: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Scale a prior so that it explains a mean sensor variance of one."""
    return prior * (gain.shape[-1] / np.vdot(prior, gram(gain, gain)))


def eloreta(
    gain: np.ndarray, cov: np.ndarray, prior: np.ndarray, reg: float
) -> np.ndarray:
    r"""Take one step of eLORETA's iteration (Pascual-Marqui, 2007).

    .. math:: P_i \leftarrow (G_i^\top (G P G^\top + \lambda I)^{-1} G_i)^{-1/2}
    """
    filters = times(gain, _precision(gain, prior @ gain, reg))
    return _scaled(gain, matrix_power(gram(filters, gain), -0.5))


def champagne(
    gain: np.ndarray, cov: np.ndarray, prior: np.ndarray, reg: float
) -> np.ndarray:
    """Take one step of Champagne with full source covariances (Wipf et al., 2010)."""
    filters = times(gain, _precision(gain, prior @ gain, reg))
    power = prior @ gram(times(filters, cov), filters) @ prior
    # The new prior solves P Z P = power. Any factor Z = F F' serves, and a trace of
    # loading keeps the factor finite for silent orientations.
    sensitivity = gram(filters, gain)  # Z
    trace = np.trace(sensitivity, axis1=1, axis2=2)[:, None, None]
    identity = np.eye(gain.shape[1])
    factor = np.linalg.cholesky(sensitivity + (_LOADING * trace + _TINY) * identity)
    inverse = np.linalg.inv(factor)
    updated = inverse.mT @ matrix_power(factor.mT @ power @ factor, 0.5) @ inverse
    # A floor far below the active sources lets a source return, and leaves every
    # region a signal.
    return updated + _FLOOR * np.trace(updated, axis1=1, axis2=2).max() * identity


def _iterate(
    update: Update,
    gain: np.ndarray,
    cov: np.ndarray,
    reg: float,
    n_steps: int,
    prior: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the filters and the prior; the first prior evens out the depths."""
    if prior is None:
        power = np.einsum("nir,nir->n", gain, gain)
        depth = np.divide(1, power, out=np.zeros_like(power), where=power > 0)
        prior = _scaled(gain, depth[:, None, None] * np.eye(gain.shape[1]))
    for _ in range(n_steps):
        previous = prior
        prior = update(gain, cov, previous, reg)
        if np.linalg.norm(prior - previous) < _TOLERANCE * np.linalg.norm(prior):
            break
    weighted = prior @ gain
    return times(weighted, _precision(gain, weighted, reg)), prior


def prior_filters(
    update: Update, gain: np.ndarray, cov: np.ndarray, reg: float
) -> np.ndarray:
    """Return the filters of `eloreta` or `champagne`, shaped like the lead field."""
    size = np.sqrt(np.mean(gain**2))
    unit_cov = cov / np.diag(cov).mean()
    kernel, _ = _iterate(update, gain / size, unit_cov, reg, _MAX_STEPS)
    return kernel / size


def cross_validate(update: Update, gain: np.ndarray, cov: np.ndarray) -> float:
    """Choose ``reg`` by how well four fifths of the channels predict the others.

    This is the spatial cross-validation of Hashemi et al. (2021). Channels are dealt
    to the folds in the order of their lead fields' norms, which does not depend on
    their names or order.
    """
    gain = gain / np.sqrt(np.mean(gain**2))
    cov = cov / np.diag(cov).mean()
    order = np.argsort(np.einsum("nir,nir->r", gain, gain))
    steps = _ELORETA_STEPS if update is eloreta else _CHAMPAGNE_STEPS

    def prediction_errors(fold: int) -> list[float]:
        test = order[fold::_N_FOLDS]
        train = np.setdiff1d(order, test)
        train_gain = np.ascontiguousarray(gain[..., train])
        test_gain = gain[..., test]
        train_cov = cov[np.ix_(train, train)]
        prior = None
        errors = []
        for reg in CANDIDATES:
            n_steps = _FIRST_FIT_FACTOR * steps if prior is None else steps
            kernel, prior = _iterate(update, train_gain, train_cov, reg, n_steps, prior)
            # The weights on all channels that give each test channel's residual
            residual = np.eye(len(cov))[test]
            residual[:, train] -= np.tensordot(test_gain, kernel, ((0, 1), (0, 1)))
            errors.append(np.vdot(residual @ cov, residual))
        return errors

    folds = thread_map(prediction_errors, range(_N_FOLDS), "Cross-validating")
    return float(CANDIDATES[np.sum(folds, axis=0).argmin()])
