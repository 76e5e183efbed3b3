"""The accuracy for a new subject, by a leave-one-out around the whole analysis."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import check_array

from .._utils.calls import public_call
from .._utils.checks import check_count, check_unique
from .._utils.messages import Verbose, progress, say
from .._utils.result import Result
from .._version import __version__
from .bags import plain_classifier
from .features import (
    ClassLabel,
    Couplings,
    check_complete,
    holds_containers,
    refuse_containers,
    two_groups,
)
from .pca import CouplingPCA
from .selector import BaggingSelector

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class NestedAccuracy(Result):
    """How left-out subjects were classified, from :func:`nested_accuracy`.

    Attributes
    ----------
    distances : ndarray, shape (n_subjects,)
        Each subject's distance from the boundary that the others gave, in standard
        deviations of their distances. Positive is the patients' side.
    labels : ndarray, shape (n_subjects,)
        The true labels.
    classes : ndarray, shape (2,)
        The label of the controls and that of the patients.
    support : ndarray of bool, shape (n_subjects, n_features)
        The features that each fold used.
    fallback : ndarray of bool, shape (n_subjects,)
        The folds that had no significant feature and used the best-scoring ones.
    subjects : list of str
        The subjects' names.
    settings : dict
        The ``selector`` and the ``pca`` as text, with all their parameters, and the
        ``notes``.
    """

    distances: np.ndarray
    labels: np.ndarray
    classes: np.ndarray
    support: np.ndarray
    fallback: np.ndarray
    subjects: list[str]

    settings: dict[str, object] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<NestedAccuracy | {len(self.labels)} subjects, accuracy "
            f"{self.accuracy:.2f}, sensitivity {self.sensitivity:.2f}, specificity "
            f"{self.specificity:.2f}, {self.n_fallback_folds} fallback folds>"
        )

    @property
    def predicted(self) -> np.ndarray:
        """The label that each subject was given."""
        return self.classes[(self.distances > 0).astype(int)]

    @property
    def accuracy(self) -> float:
        """The share of subjects that were classified correctly."""
        return float(np.mean(self.predicted == self.labels))

    @property
    def sensitivity(self) -> float:
        """The share of patients that were classified correctly."""
        return float(np.mean(self.distances[self.labels == self.classes[1]] > 0))

    @property
    def specificity(self) -> float:
        """The share of controls that were classified correctly."""
        return float(np.mean(self.distances[self.labels == self.classes[0]] <= 0))

    @property
    def gaussian(self) -> dict[str, float]:
        """The three rates from a Gaussian fitted to each group's distances.

        These are the figures that Siems et al. (2022) report.
        """

        def share_above_zero(distances: np.ndarray) -> float:
            spread = max(distances.std(ddof=1), 1e-12)
            return float(scipy.stats.norm.cdf(distances.mean() / spread))

        patient = self.labels == self.classes[1]
        sensitivity = share_above_zero(self.distances[patient])
        specificity = share_above_zero(-self.distances[~patient])
        return {
            "accuracy": float(np.where(patient, sensitivity, specificity).mean()),
            "sensitivity": sensitivity,
            "specificity": specificity,
        }

    @property
    def n_fallback_folds(self) -> int:
        """The number of folds in which no feature was significant."""
        return int(self.fallback.sum())

    def to_data_frame(self) -> pd.DataFrame:
        """List the subjects.

        Returns
        -------
        table : pandas.DataFrame
            One row per ``subject``: its ``label``, the ``predicted`` one, its
            ``distance``, and its fold's ``n_features`` and ``fallback``.
        """
        return pd.DataFrame(
            {
                "subject": self.subjects,
                "label": self.labels,
                "predicted": self.predicted,
                "distance": self.distances,
                "n_features": self.support.sum(axis=1),
                "fallback": self.fallback,
            }
        )

    def plot(self, **options: Any) -> "Figure":
        """Draw the distances with :func:`mne_roicouple.viz.plot_distances`."""
        from ..viz.group import plot_distances

        return plot_distances(self, **options)


def nested_accuracy(
    X: ArrayLike | Couplings,
    y: ArrayLike,
    selector: BaggingSelector,
    *,
    pca: CouplingPCA | FrozenEstimator | None = None,
    pos_label: ClassLabel | None = None,
    subjects: list[str] | None = None,
    verbose: Verbose = None,
) -> NestedAccuracy:
    """Estimate how well the whole analysis classifies a subject that it has not seen.

    For each subject, the components, the selection, the scaling and the classifier are
    all fitted to the other subjects (Siems et al., 2022). This takes as long as one
    fit of the selector per subject.

    Parameters
    ----------
    X : array-like, shape (n_subjects, n_features) | list
        The features, or with ``pca`` the couplings. Features must not have been
        selected with the labels.
    y : array-like, shape (n_subjects,)
        The labels of two classes, with at least four subjects in each.
    selector : BaggingSelector
        The settings of each fold's selection; its classifier also makes the decision.
        A fold without a significant feature uses the ``n_fallback`` best-scoring ones,
        by default as many as a bag holds.
    pca : CouplingPCA | sklearn.frozen.FrozenEstimator | None
        What turns couplings into features. It is fitted in each fold unless it is
        frozen, as components from a reference cohort should be.
    pos_label : str | int | None
        The patients' label; by default the later of the two in sorted order.
    subjects : list of str | None
        The subjects' names; by default the index of a table, or their numbers.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    result : NestedAccuracy
        Accuracy, sensitivity, specificity and each subject's distance.

    Notes
    -----
    Leaving out a subject makes its own group the smaller one, which would bias the
    decision against it. So the final ``"svm"`` or ``"lda"`` weighs both groups equally.
    """
    if not isinstance(selector, BaggingSelector):
        raise TypeError(
            f"selector must be a BaggingSelector, got {type(selector).__name__}."
        )
    if subjects is None and isinstance(X, pd.DataFrame) and X.index.is_unique:
        subjects = list(X.index)
    settings: dict[str, object] = {
        "version": __version__,
        "selector": _describe(selector),
        "pca": None if pca is None else _describe(pca),
    }
    if isinstance(pca, FrozenEstimator):
        X = pca.transform(X)
        pca = None
    data = _subject_rows(X, pca)
    n = len(data)
    classes, patient = two_groups(y, n, 4, pos_label)
    names = check_unique("subjects", range(n) if subjects is None else subjects)
    if len(names) != n:
        raise ValueError(f"subjects holds {len(names)} names for {n} subjects.")
    count = check_count("n_fallback", selector.n_fallback or selector.bag_size)
    distances = []
    support = []
    fallback = []
    with public_call(verbose) as notes:
        if hasattr(pca, "components_"):
            say("Fitting pca anew in each fold; FrozenEstimator(pca) would keep it.")
        for train in progress(~np.eye(n, dtype=bool), "Folds"):
            features = data
            if pca is not None:
                features = clone(pca).fit(data[train]).transform(data)
            fitted = clone(selector).set_params(n_fallback=count)
            mask = fitted.fit(features[train], patient[train]).get_support()
            distances.append(_distance(selector, features[:, mask], patient, train))
            support.append(mask)
            fallback.append(not fitted.n_significant_)
        if any(fallback):
            say(
                f"{sum(fallback)} of {n} folds had no significant feature and used the "
                f"{count} best-scoring ones."
            )
    return NestedAccuracy(
        np.array(distances),
        classes[patient.astype(int)],
        classes,
        np.array(support),
        np.array(fallback),
        names,
        settings | {"notes": notes},
    )


def _describe(estimator: BaseEstimator) -> str:
    """Write an estimator with all its parameters, the defaults included."""
    with config_context(print_changed_only=False):
        return " ".join(repr(estimator).split())


def _subject_rows(X: Any, pca: CouplingPCA | None) -> np.ndarray:
    """Check the features or couplings, and return them with one row per subject."""
    if pca is None:
        refuse_containers(X)
    if holds_containers(X):
        # A fit to all names a faulty subject by its place in X, not in a fold.
        clone(pca).fit(X)
        return np.fromiter(X, object)
    data = check_array(
        X, dtype=float, ensure_all_finite=False, allow_nd=pca is not None
    )
    check_complete(data, X)
    return data


def _distance(
    selector: BaggingSelector,
    values: np.ndarray,
    patient: np.ndarray,
    train: np.ndarray,
) -> float:
    """Return the left-out subject's distance from the boundary of the others."""
    classifier = plain_classifier(selector.classifier, selector.C)
    if selector.classifier == "svm":
        classifier.set_params(class_weight="balanced")
    elif selector.classifier == "lda":  # the features may outnumber the subjects
        classifier.set_params(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5])
    model = make_pipeline(StandardScaler(), classifier)
    model.fit(values[train], patient[train])
    if hasattr(model, "decision_function"):
        decisions = model.decision_function(values)
    elif hasattr(model, "predict_proba"):
        decisions = model.predict_proba(values)[:, 1] - 0.5
    else:
        decisions = model.predict(values) - 0.5
    return float(decisions[~train][0] / (decisions[train].std(ddof=1) or 1.0))
