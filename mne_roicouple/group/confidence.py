"""How much more a subject resembles the patients than the controls."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.utils import check_array

from .features import (
    ClassLabel,
    check_complete,
    refuse_containers,
    standardized,
    two_groups,
)


def classification_confidence(
    X: ArrayLike, y: ArrayLike, *, pos_label: ClassLabel | None = None
) -> np.ndarray:
    r"""Compare each subject's Mahalanobis distances from the two groups.

    Parameters
    ----------
    X : array-like, shape (n_subjects, n_features)
        The features, usually those that a :class:`BaggingSelector` kept. They may
        outnumber the subjects.
    y : array-like, shape (n_subjects,)
        The labels of two classes, with at least four subjects in each.
    pos_label : str | int | None
        The patients' label; by default the later of the two in sorted order.

    Returns
    -------
    confidence : ndarray, shape (n_subjects,)
        Positive where a subject is closer to the patients than to the controls.

    Notes
    -----
    The confidence is :math:`D_\mathrm{controls} - D_\mathrm{patients}` (Siems et al.,
    2022), with

    .. math:: D_g = (x - \mu_g)^\top C_g^{-1} (x - \mu_g)

    A subject is left out of its own group's mean and covariance. The features are
    standardized, and each covariance is shrunk as by Ledoit and Wolf (2004).

    If the features were selected with these subjects, the sign is right more often than
    it would be for new ones. Use :func:`nested_accuracy` for that.
    """
    refuse_containers(X)
    if np.ndim(X) == 2 and not np.shape(X)[1]:
        raise ValueError(
            "X holds no feature. If none was significant, give the selector "
            "n_fallback=10 for the best-scoring ones."
        )
    values = check_array(X, dtype=float, ensure_all_finite=False)
    check_complete(values, X)
    _, patient = two_groups(y, len(values), 4, pos_label)
    values = standardized(values, 0)
    confidence = np.zeros(len(values))
    for group, sign in ((~patient, 1), (patient, -1)):
        members = values[group]
        confidence[~group] += sign * _distances(values[~group], members)
        for k, subject in enumerate(np.flatnonzero(group)):
            others = np.delete(members, k, axis=0)
            confidence[subject] += sign * _distances(members[[k]], others)[0]
    return confidence


def _distances(points: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return the squared Mahalanobis distances of points from a group's members.

    The shrunk covariance is applied along the members' principal axes and across
    them, which avoids a matrix of features by features.
    """
    mean = members.mean(axis=0)
    _, singular, axes = np.linalg.svd(members - mean, full_matrices=False)
    variances = singular**2 / len(members)
    if variances.sum() < 1e-20:
        raise ValueError(
            "The subjects of one group all have the same features, so distances from "
            "it are undefined. Check that they are not copies."
        )
    shrinkage = max(ledoit_wolf_shrinkage(members), 1e-9)
    floor = shrinkage * variances.sum() / len(mean)
    along = (points - mean) @ axes.T
    across = ((points - mean - along @ axes) ** 2).sum(axis=1)
    return along**2 @ (1 / ((1 - shrinkage) * variances + floor)) + across / floor
