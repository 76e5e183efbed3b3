"""Classify with random bags of features, and score features by the best bags."""

import math
import threading
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeAlias

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC

from .._utils.threads import blocks, thread_map
from .folds import lda_correct_in_folds

Classifier: TypeAlias = Literal["svm", "lda"] | BaseEstimator

# Bags times labelings per task: about a tenth of a second, so that progress shows
_TASK = {"svm": 2**11, "lda": 2**19}
_PLAIN_TASK = 4  # the same for a scikit-learn classifier
_FOLDED_TASK = 2**15  # at most, since folds hold a task's fits in memory
_BAGS_PER_SEED = 1024  # at least this many bags come from one random generator
_TABLE = 2**23  # the entries of one tally


def plain_classifier(
    classifier: Classifier, cost: float, seed: int = 0
) -> BaseEstimator:
    """Return a new scikit-learn classifier; its randomness follows ``seed``."""
    if isinstance(classifier, str) and classifier == "svm":
        return SVC(kernel="linear", C=cost)
    if isinstance(classifier, str) and classifier == "lda":
        return LinearDiscriminantAnalysis()
    is_object = hasattr(classifier, "fit") and not isinstance(classifier, type)
    if not is_object or not is_classifier(classifier):
        raise ValueError(
            f"Unknown classifier {classifier!r}. Choose 'svm', 'lda' or a scikit-learn "
            "classifier such as GaussianNB()."
        )
    copy = clone(classifier)
    unset = [k for k, v in copy.get_params().items() if v is None]
    return copy.set_params(**{k: seed for k in unset if k.endswith("random_state")})


def _cross_validated(
    classifier: BaseEstimator, values: np.ndarray, labels: np.ndarray, folds: np.ndarray
) -> int:
    """Count the subjects that a fit to the other folds classifies correctly."""
    correct = 0
    for left_out in np.unique(folds)[:, None] == folds:
        classifier.fit(values[~left_out], labels[~left_out])
        correct += np.sum(classifier.predict(values[left_out]) == labels[left_out])
    return correct


@dataclass(frozen=True)
class Bagging:
    """Standardized features, and how to draw and classify bags of them."""

    features: np.ndarray  # (n_features, n_subjects)
    classifier: Classifier
    cost: float
    bag_size: int
    seed: int
    folds: np.ndarray | None = None  # of each subject; None leaves one out

    @property
    def round_size(self) -> int:
        """The number of bags in which every feature gets one turn."""
        return math.ceil(len(self.features) / self.bag_size)

    def draw(self, span: slice) -> np.ndarray:
        """Return some bags of an endless sequence, shape (n_bags, bag_size).

        Each round deals out the shuffled features, so all are drawn equally often.
        """
        n = len(self.features)
        size = self.round_size
        rounds = math.ceil(_BAGS_PER_SEED / size)
        batch = rounds * size
        parts = []
        for k in range(span.start // batch, (span.stop - 1) // batch + 1):
            rng = np.random.default_rng([self.seed, k])
            order = rng.permuted(np.tile(np.arange(n), (rounds, 1)), axis=1)
            parts.append(order[:, np.arange(size * self.bag_size) % n])
        bags = np.concatenate(parts).reshape(-1, self.bag_size)
        return bags[span.start % batch :][: span.stop - span.start]

    def correct(self, bags: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Count correct held-out predictions, shape (n_labelings, n_bags).

        ``labels`` are -1 or 1, with the shape (n_labelings, n_subjects).
        """
        from .bag_loops import lda_correct
        from .svm_loops import svm_correct, svm_correct_in_folds

        folds = self.folds
        if self.classifier == "svm" and folds is not None:
            counts = svm_correct_in_folds(self.features, bags, labels, self.cost, folds)
        elif self.classifier == "lda" and folds is not None:
            counts = lda_correct_in_folds(self.features, bags, labels, folds)
        elif self.classifier == "svm":
            counts = svm_correct(self.features, bags, labels, self.cost)
        elif self.classifier == "lda":
            counts = lda_correct(self.features, bags, labels)
        else:
            counts = np.full((len(labels), len(bags)), -1, np.int16)
        if counts.min() < 0:  # -1 marks the bags that are left to scikit-learn
            plain = plain_classifier(self.classifier, self.cost, self.seed)
            if folds is None:
                folds = np.arange(labels.shape[1])
            for k, b in np.argwhere(counts < 0):
                values = self.features[bags[b]].T
                counts[k, b] = _cross_validated(
                    plain, values, labels[k].astype(int), folds
                )
        return counts

    def _tasks(self, n_labelings: int, n_bags: int) -> tuple[list[slice], list[slice]]:
        """Split the labelings and the bags; a task is one slice of each."""
        n_features, n_subjects = self.features.shape
        work = _PLAIN_TASK
        if isinstance(self.classifier, str):
            work = _TASK[self.classifier]
        if self.folds is not None:
            work = min(work, _FOLDED_TASK)
        fit_in_table = _TABLE // (n_features * (n_subjects + 1))
        per_task = min(fit_in_table, 256, max(1, work // 32))
        bags_per_task = min(2**14, work // min(max(1, per_task), n_labelings))
        return blocks(n_labelings, per_task), blocks(n_bags, bags_per_task)

    def scores(
        self, labels: np.ndarray, n_bags: int, quantile: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Score the features under each labeling.

        Returns the scores and the mean accuracy of each feature's bags, both of shape
        (n_labelings, n_features), and each labeling's number of bags by correct count.
        """
        from .bag_loops import tally

        n_features, n = self.features.shape
        groups, spans = self._tasks(len(labels), n_bags)
        scores, accuracy = np.empty((2, len(labels), n_features))
        histogram = np.empty((len(labels), n + 1), int)
        tables: dict[int, np.ndarray] = {}
        waiting = [len(spans)] * len(groups)
        lock = threading.Lock()

        def run(task: tuple[int, slice]) -> None:
            k, span = task
            bags = self.draw(span)
            counts = self.correct(bags, labels[groups[k]])
            with lock:
                if k not in tables:
                    tables[k] = np.zeros((len(counts), n + 1, n_features), np.int32)
                tally(counts, bags, tables[k])
                waiting[k] -= 1
                if not waiting[k]:  # score a finished tally at once, to free its memory
                    table = tables.pop(k)
                    histogram[groups[k]] = table.sum(axis=2) // self.bag_size
                    scores[groups[k]] = top_shares(table, quantile)
                    correct = np.einsum("a,kaf->kf", np.arange(n + 1), table)
                    accuracy[groups[k]] = correct / table.sum(axis=1) / n

        text = "Permutations" if len(labels) > 1 else "Bags"
        thread_map(run, product(range(len(groups)), spans), text)
        return scores, accuracy, histogram


def top_shares(table: np.ndarray, quantile: float) -> np.ndarray:
    """Return the share of each feature's bags that lies above the quantile.

    ``table`` counts bags by labeling, accuracy and feature. The bags that tie at the
    threshold all count by the same fraction, which fills the top to its exact size.
    """
    bags = table.sum(axis=2)
    above_quantile = bags.cumsum(axis=1) - quantile * bags.sum(axis=1, keepdims=True)
    weights = np.clip(above_quantile / np.maximum(bags, 1), 0, 1)
    return np.einsum("ka,kaf->kf", weights, table) / table.sum(axis=1)
