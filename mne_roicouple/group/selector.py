"""Select the features that tell two groups apart, by feature bagging."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, check_positive, make_rng
from .._utils.messages import Verbose, say, warn
from ..stats.corrections import check_alpha, fdr, surrogate_pvalue, tie_threshold
from .bags import Bagging, Classifier, plain_classifier
from .features import check_complete, refuse_containers, standardized, two_groups
from .folds import permuted_within, stratified_folds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .pca import CouplingPCA

_BAGS_PER_FEATURE = 500  # gives a score a sampling error of about 0.02


_FEW_BAGS_PER_FEATURE = 20


class BaggingSelector(SelectorMixin, BaseEstimator):
    """Select features by how often they are in the best random bags of features.

    Each bag classifies the subjects, by default leaving out one at a time. A feature's
    score is the share of its bags whose accuracy lies above the ``quantile`` of all
    bags; chance is ``1 - quantile``. The scores of all features under permuted labels
    form one null distribution (Siems et al., 2022).

    Parameters
    ----------
    classifier : "svm" | "lda" | scikit-learn classifier
        A linear support vector machine, or linear discriminant analysis, which is some
        hundred times faster with permutations. Any other classifier is fitted anew for
        each bag and subject, which is slow. All get standardized features.
    n_bags : int | None
        The number of bags. By default each feature is in 500 of them.
    bag_size : int
        The number of features in a bag. If there are no more features than this, half
        of them are taken.
    n_folds : int | None
        Cross-validate in so many stratified folds, such as 5 or 10. All bags share
        these folds, and the labels are permuted within them. None leaves one out.
    quantile : float
        The quantile of accuracy above which a bag is among the best. Bags that tie at
        the threshold all count by the same fraction.
    n_permutations : int
        The number of permutations of the labels. With 0 there are scores alone.
    alpha : float
        The false discovery rate at which features are selected.
    n_fallback : int | None
        How many of the best-scoring features to select if none is significant. The
        default is none, or ``bag_size`` without permutations.
    C : float
        The support vector machine's cost of errors, as in :class:`sklearn.svm.SVC`.
    random_state : int | numpy.random.Generator | None
        The seed of bags and permutations.
    n_jobs : int | None
        The number of threads, which does not change the result.
    verbose : bool | str | int | None
        MNE's log level. A long run shows its progress and remaining time.

    Attributes
    ----------
    scores_ : ndarray, shape (n_features,)
        The scores, from 0 to 1.
    pvalues_, pvalues_corrected_ : ndarray, shape (n_features,)
        Their p-values before and after FDR correction; NaN without permutations.
        Scores of 1 are told apart by the mean accuracy of the features' bags.
    n_significant_ : int
        The number of significant features.
    pvalue_count_ : float
        The p-value of that number, a test of whether the groups differ at all.
    pvalue_accuracy_ : float
        The p-value of the bags' mean accuracy, which also tests that. It keeps its
        power where so many features differ that none stands out.
    null_scores_ : ndarray, shape (n_permutations, n_features)
        The scores under permuted labels.
    null_n_significant_ : ndarray, shape (n_permutations,)
        The number of significant features of each permutation.
    accuracy_counts_ : ndarray, shape (n_subjects + 1,)
        The number of bags that classify 0, 1, ... subjects correctly.
    n_bags_, bag_size_ : int
        The number and size of the bags that were used.

    Notes
    -----
    Scores are relative: features compete for the best bags, so the more of them carry
    information, the lower each one's score. The accuracy of a classifier on features
    that were selected with the same subjects is too high; use :func:`nested_accuracy`.
    """

    def __init__(
        self,
        classifier: Classifier = "svm",
        *,
        n_bags: int | None = None,
        bag_size: int = 10,
        n_folds: int | None = None,
        quantile: float = 0.75,
        n_permutations: int = 1000,
        alpha: float = 0.05,
        n_fallback: int | None = None,
        C: float = 1.0,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> None:
        self.classifier = classifier
        self.n_bags = n_bags
        self.bag_size = bag_size
        self.n_folds = n_folds
        self.quantile = quantile
        self.n_permutations = n_permutations
        self.alpha = alpha
        self.n_fallback = n_fallback
        self.C = C
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> "BaggingSelector":
        """Score and test the features.

        Parameters
        ----------
        X : array-like, shape (n_subjects, n_features)
            The features, one row per subject.
        y : array-like, shape (n_subjects,)
            The labels of two classes, with at least three subjects in each.

        Returns
        -------
        self : BaggingSelector
            The fitted object.
        """
        quantile = check_alpha(self.quantile, "quantile")
        alpha = check_alpha(self.alpha)
        n_permutations = check_count("n_permutations", self.n_permutations, 0)
        check_count("n_fallback", self.n_fallback or 0, 0)
        cost = check_positive("C", self.C)
        rng = make_rng(self.random_state)
        plain_classifier(self.classifier, cost)
        refuse_containers(X)
        if y is None:
            raise ValueError("fit requires y to be passed, but the target y is None.")
        values = validate_data(
            self, X, dtype=float, ensure_all_finite=False, ensure_min_features=2
        )
        check_complete(values, X)
        _, patient = two_groups(y, len(values), 3)
        signs = np.where(patient, 1.0, -1.0)
        with public_call(self.verbose, self.n_jobs):
            folds = self._folds(signs, rng)
            n_held_out = 1 if folds is None else int(np.bincount(folds).max())
            n_subjects, n_features = values.shape
            self.bag_size_ = self._bag_size(n_subjects, n_features, n_held_out)
            features = np.ascontiguousarray(standardized(values, 0).T)
            seed = int(rng.integers(2**31))
            bagging = Bagging(
                features, self.classifier, cost, self.bag_size_, seed, folds
            )
            self.n_bags_ = self._n_bags(bagging)
            if 0 < n_permutations and 1 / (n_permutations + 1) > alpha:
                warn(
                    f"With n_permutations={n_permutations} the null is too coarse for "
                    f"tests at {alpha:g}. Use 1000, or 0 for scores alone."
                )
            say(
                f"Classifying with {self.n_bags_} bags of {self.bag_size_} features, "
                f"for the labels and {n_permutations} permutations of them."
            )
            if folds is None:
                shuffled = rng.permuted(np.tile(signs, (n_permutations, 1)), axis=1)
            else:
                shuffled = permuted_within(signs, folds, n_permutations, rng)
            labels = np.vstack([signs, shuffled])
            self._test(*bagging.scores(labels, self.n_bags_, quantile), alpha)
        return self

    def _test(
        self,
        scores: np.ndarray,
        accuracy: np.ndarray,
        histogram: np.ndarray,
        alpha: float,
    ) -> None:
        """Compare the true labels, in the first row of each, with the permuted ones."""
        self.scores_ = scores[0]
        self.null_scores_ = scores[1:]
        self.accuracy_counts_ = histogram[0]
        # A lucky feature can reach the score 1 too, and must not hide a strong one.
        evidence = np.where(scores > 1 - 1e-9, 1 + accuracy, scores)
        self._ranking = np.argsort(-evidence[0], kind="stable")
        pvalues = pooled_pvalues(evidence)
        counts = count_discoveries(pvalues, alpha)
        self.pvalues_ = pvalues[0]
        self.pvalues_corrected_ = fdr(pvalues[0])
        self.n_significant_ = int(counts[0])
        self.null_n_significant_ = counts[1:]
        n_correct = histogram @ np.arange(histogram.shape[1])
        self.pvalue_count_ = _permutation_pvalue(counts)
        self.pvalue_accuracy_ = _permutation_pvalue(n_correct)
        if not counts[0] and self.pvalue_accuracy_ <= alpha / 5:
            say(
                "The bags classify better than chance, but no feature stands out. If "
                "many features differ, a smaller bag_size tells them apart better."
            )

    def _folds(self, signs: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """Return each subject's fold, if there are to be folds."""
        if self.n_folds is None:
            return None
        count = check_count("n_folds", self.n_folds, 2)
        smaller = min((signs > 0).sum(), (signs < 0).sum())
        if count > smaller:
            raise ValueError(
                f"Each of n_folds={count} folds needs both classes, and the smaller "
                f"has {smaller} subjects. Use fewer folds, or n_folds=None."
            )
        return stratified_folds(signs, count, rng)

    def _bag_size(self, n_subjects: int, n_features: int, n_held_out: int) -> int:
        """Return a size at which bags differ and the classifier can be fitted."""
        size = check_count("bag_size", self.bag_size)
        if size >= n_features:
            size = n_features // 2
            warn(
                f"With bag_size={self.bag_size}, all bags would hold the same "
                f"{n_features} features. Using bags of {size}."
            )
        needed = size + n_held_out + 3
        if self.classifier == "lda" and n_subjects < needed:
            raise ValueError(
                f"Too few subjects: LDA with bag_size={size} needs {needed}, and "
                f"there are {n_subjects}. Lower bag_size, or use classifier='svm'."
            )
        return size

    def _n_bags(self, bagging: Bagging) -> int:
        """Return a number of bags in which every feature occurs."""
        if self.n_bags is None:
            return _BAGS_PER_FEATURE * bagging.round_size
        count = check_count("n_bags", self.n_bags)
        if count < bagging.round_size:
            raise ValueError(
                f"n_bags={count} bags of {bagging.bag_size} cannot hold all "
                f"{len(bagging.features)} features. Use at least {bagging.round_size}, "
                "or n_bags=None."
            )
        if (turns := count // bagging.round_size) < _FEW_BAGS_PER_FEATURE:
            warn(
                f"With n_bags={count} a feature is in about {turns} bags, so the "
                "scores are noisy. Use n_bags=None."
            )
        return count

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        mask = self.pvalues_corrected_ <= self.alpha
        if not mask.any():
            default = 0 if len(self.null_scores_) else self.bag_size_
            count = default if self.n_fallback is None else self.n_fallback
            mask[self._ranking[:count]] = True
        return mask

    def to_data_frame(self) -> pd.DataFrame:
        """List the features.

        Returns
        -------
        table : pandas.DataFrame
            One row per feature: ``score``, ``pvalue``, ``pvalue_corrected`` and
            ``selected``. It joins with :attr:`CouplingPCA.features_`.
        """
        selected = self.get_support()
        table = {
            "score": self.scores_,
            "pvalue": self.pvalues_,
            "pvalue_corrected": self.pvalues_corrected_,
            "selected": selected,
        }
        return pd.DataFrame(table, index=getattr(self, "feature_names_in_", None))

    def plot(self, pca: "CouplingPCA | None" = None, **options: Any) -> "Figure":
        """Draw the scores with :func:`mne_roicouple.viz.plot_feature_scores`."""
        from ..viz.group import plot_feature_scores

        return plot_feature_scores(self, pca, **options)


def _permutation_pvalue(statistics: np.ndarray) -> float:
    """Test the first value against the others; NaN if there are none."""
    if len(statistics) == 1:
        return np.nan
    return float(surrogate_pvalue(statistics[0], statistics[1:]))


def pooled_pvalues(scores: np.ndarray) -> np.ndarray:
    """Test each labeling's scores against the pooled scores of all other labelings."""
    if len(scores) == 1:
        return np.full(scores.shape, np.nan)
    n_null = scores.size - scores.shape[1]
    below = _count_below(scores.ravel()).reshape(scores.shape)
    below -= np.array([_count_below(row) for row in scores])
    return (1 + n_null - below) / (1 + n_null)


def _count_below(values: np.ndarray) -> np.ndarray:
    """Count the values below each; those equal to rounding are not below."""
    order = np.argsort(values)
    counts = np.empty(len(values), int)
    counts[order] = np.searchsorted(values[order], tie_threshold(values[order]))
    return counts


def count_discoveries(pvalues: np.ndarray, alpha: float) -> np.ndarray:
    """Count the p-values of each row that pass the false discovery rate."""
    if len(pvalues) == 1:
        return np.zeros(1, int)
    return (scipy.stats.false_discovery_control(pvalues, axis=1) <= alpha).sum(axis=1)
