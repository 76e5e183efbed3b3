"""Leave-one-out accuracy of linear discriminants in closed form, and its tally."""

import numpy as np

from .._utils.compiled import compiled


@compiled
def _orthonormalize(features: np.ndarray, bag: np.ndarray, basis: np.ndarray) -> None:
    """Fill in rows Q that span the bag's features; the hat matrix is Q'Q + 1/n."""
    n = features.shape[1]
    for row in range(len(bag)):
        for i in range(n):
            basis[row, i] = features[bag[row], i]
        for other in range(row + 1):
            product = 0.0
            for i in range(n):
                product += basis[row, i] * basis[other, i]
            if other < row:
                for i in range(n):
                    basis[row, i] -= product * basis[other, i]
            else:  # a feature that the others span adds nothing
                scale = 1 / np.sqrt(product) if product > 1e-8 * n else 0.0
                for i in range(n):
                    basis[row, i] *= scale


@compiled
def lda_correct(
    features: np.ndarray, bags: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Count correct leave-one-out predictions, with the arguments of `svm_correct`.

    The discriminant is parallel to the least-squares fit of the labels. So the fit f
    without a subject, and the others' residual sum of squares R, give the decision:
    the sign of f - R (mean / total - ln(n1 / n0) / (2 n)), with the mean, the total sum
    of squares and the counts of the others' labels. All labelings have equal counts.
    """
    n_labelings, n = labels.shape
    columns = np.ascontiguousarray(labels.T)
    slopes = np.empty(2)  # the factor on R, for a left-out subject labelled -1 and +1
    for own in range(2):
        ones = (labels[0] > 0).sum() - own
        others = n - 1 - ones
        slope = (ones - others) / (4 * ones * others)
        slopes[own] = (slope - np.log(ones / others) / (2 * (n - 1))) * (2 * own - 1)
    middle = (slopes[1] + slopes[0]) / 2
    half = (slopes[1] - slopes[0]) / 2
    counts = np.empty((len(bags), n_labelings), np.int16)
    mean = labels[0].mean()
    basis = np.empty((bags.shape[1], n))
    weights = np.empty((len(basis), n_labelings))
    fits = np.empty((n, n_labelings))
    squares = np.empty(n_labelings)
    correct = np.empty(n_labelings)
    for b in range(len(bags)):
        _orthonormalize(features, bags[b], basis)
        remainder = 1 - 1 / n - (basis * basis).sum(axis=0)  # 1 minus each leverage
        if remainder.min() < 1e-8:  # a subject alone spans a feature
            counts[b] = -1
            continue
        np.dot(basis, columns, weights)
        np.dot(basis.T, weights, fits)
        squares[:] = n * (1 - mean * mean)
        correct[:] = 0.0
        for row in range(len(basis)):
            for k in range(n_labelings):
                squares[k] -= weights[row, k] * weights[row, k]
        for i in range(n):
            inflation = 1 / remainder[i]
            for k in range(n_labelings):
                label = columns[i, k]
                residual = label - mean - fits[i, k]
                error = residual * inflation
                rest = squares[k] - residual * error
                right = 1 - label * error > rest * (middle + half * label)
                correct[k] += 1.0 if right else 0.0
        for k in range(n_labelings):
            counts[b, k] = correct[k]
    return np.ascontiguousarray(counts.T)


@compiled
def tally(counts: np.ndarray, bags: np.ndarray, table: np.ndarray) -> None:
    """Add bags to a table of the shape (n_labelings, n_subjects + 1, n_features)."""
    for k in range(len(counts)):
        for b in range(len(bags)):
            count = counts[k, b]
            for place in range(bags.shape[1]):
                table[k, count, bags[b, place]] += 1
