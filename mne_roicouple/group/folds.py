"""Cross-validation in folds, for many bags and labelings at once."""

import numpy as np

_REDUNDANT = 1e-8  # a direction with this share of a bag's variance adds nothing


def stratified_folds(
    labels: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Return each subject's fold; each class is dealt out evenly, at random."""
    order = np.lexsort((rng.random(len(labels)), labels))
    folds = np.empty(len(labels), int)
    folds[order] = np.arange(len(labels)) % n_folds
    return folds


def permuted_within(
    labels: np.ndarray, folds: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return labelings, shape (count, n_subjects), for which the folds are stratified.

    The folds depend on the true labels only through their counts. Permutations that
    keep these counts are therefore exchangeable with the truth.
    """
    shuffled = np.tile(labels, (count, 1))
    for fold in np.unique(folds):
        members = folds == fold
        shuffled[:, members] = rng.permuted(shuffled[:, members], axis=1)
    return shuffled


def lda_correct_in_folds(
    features: np.ndarray, bags: np.ndarray, labels: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """Count correct predictions, with the arguments and the rule of `lda_correct`.

    Each fold holds the same counts of labels in all labelings.
    """
    values = features[bags]  # (n_bags, bag_size, n_subjects)
    counts = np.zeros((len(bags), len(labels)), np.int16)
    for fold in np.unique(folds):
        held_out = folds == fold
        known = labels[:, ~held_out].T
        n = len(known)
        mean = known[:, 0].mean()
        total = n * (1 - mean**2)
        centred = values - values[..., ~held_out].mean(axis=-1, keepdims=True)
        training = centred[..., ~held_out]
        precision = np.linalg.pinv(training @ training.mT, _REDUNDANT, hermitian=True)
        products = training @ known
        weights = precision @ products
        residual = total - np.einsum("bfk,bfk->bk", weights, products)
        fits = mean + centred[..., held_out].mT @ weights
        slope = mean / total - np.log((1 + mean) / (1 - mean)) / (2 * n)
        is_positive = fits > slope * residual[:, None]
        counts += (is_positive == (labels[:, held_out].T > 0)).sum(1, dtype=np.int16)
    return counts.T.copy()
