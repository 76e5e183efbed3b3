"""Describe each mode of the lagged coupling by the two dipoles that fit it best.

Real rhythms arise in wide patches of cortex, and their coupling fills many dimensions.
Nearly any set of dipoles fits so large a subspace, and chance decides which is found.
The modes are planes in it that need no head model, and the strong ones repeat.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from .band import BandData
from .dipoles import HeadModel
from .links import Link
from .refit import SourceNetwork
from .subspace import Subspace

# The directions in a plane that may be a source's pattern, two degrees apart
_ANGLES = np.linspace(0, np.pi, 90, endpoint=False)
_DIRECTIONS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
# The squared correlation at zero lag of two sources with these directions
_OVERLAPS = (_DIRECTIONS @ _DIRECTIONS.T) ** 2
# The weight of the prior against such a correlation, relative to a dipole's fit
_REPULSION = 0.5


def _split_plane(plane: Subspace, head: HeadModel) -> tuple[np.ndarray, np.ndarray]:
    """Return the filters (2, n_axes) and posteriors (2, n_positions) of two sources."""
    _, n_orientations, n_axes = head.gain.shape
    # With the size of the errors unknown, the likelihood is a power of the misfit.
    power = (n_axes - n_orientations) / 2
    misfits = head.misfits(plane.patterns, plane.error.diagonal(), _DIRECTIONS)
    log_posteriors = head.log_prior - power * np.log(misfits)
    evidence = logsumexp(log_posteriors, axis=1)
    prior = _REPULSION * power * np.log(np.maximum(1 - _OVERLAPS, 1e-12))
    joint = softmax(evidence[:, None] + evidence + prior)
    first, second = np.unravel_index(joint.argmax(), joint.shape)
    # Every split appears in both orders. Keep the one that is closer to the best.
    closeness = _OVERLAPS[first][:, None] + _OVERLAPS[second]
    joint[closeness < closeness.T] = 0
    weights = np.array([joint.sum(axis=1), joint.sum(axis=0)]) / joint.sum()
    unmixing = np.linalg.pinv(_DIRECTIONS[[first, second]]).T
    unmixing /= np.linalg.norm(unmixing, axis=1, keepdims=True)
    posteriors = weights @ np.exp(log_posteriors - evidence[:, None])
    return unmixing @ plane.filters, posteriors


def fit_modes(band: BandData, filters: np.ndarray, head: HeadModel) -> SourceNetwork:
    """Fit one pair to each two of `strongest_filters`; an odd one out is left over.

    The links have no test of their own, and take the p-values of their sources.
    """
    ordered = filters[::-1]
    starts = range(0, len(ordered) - 1, 2)
    pairs = [_split_plane(Subspace.of(band, ordered[k : k + 2]), head) for k in starts]
    return SourceNetwork(
        np.concatenate([unmixing for unmixing, _ in pairs]),
        np.concatenate([posteriors for _, posteriors in pairs]),
        [Link((k, k + 1), 0.0) for k in starts],
    )
