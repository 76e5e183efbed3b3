"""Principal components of coupling across subjects."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._utils.calls import public_call
from .._utils.checks import check_count, check_option
from .._utils.messages import listing
from ..measures.frequencies import make_bands
from ..results.containers import Container
from ..results.layout import Layout, shared_layout
from ..source.aggregate import fix_signs
from .features import (
    ClassLabel,
    Couplings,
    check_complete,
    holds_containers,
    stack,
    standardized,
    two_groups,
)

_SCALE_PERCENTILE = 98  # of a component's absolute weights (Siems et al., 2022)


_SAMPLES = ("The fitted subjects", "those of X")  # as errors call them


class CouplingPCA(TransformerMixin, BaseEstimator):
    """Reduce each subject's couplings to principal components.

    A subject's values of all edges at one frequency, its *profile*, are z-scored. Each
    measure and frequency then gets its own components across subjects (Siems et al.,
    2022). The features run through the components first, then the frequencies, then
    the measures.

    ``X`` is a list with one mne-connectivity container per subject, or with one list
    of containers (several measures) per subject. It may also be an array of the shape
    (n_subjects, n_edges) or (n_subjects, n_edges, n_freqs).

    Parameters
    ----------
    n_components : int
        The number of components per measure and frequency. It must be below the number
        of subjects in ``fit``.
    pos_label : str | int | None
        The patients' label; by default the later of the two in sorted order.

    Attributes
    ----------
    components_ : list of ndarray, shape (n_components, n_edges)
        The unit-length components of each measure and frequency. A symmetric edge
        counts once. Components beyond the rank of the data are zero.
    mean_ : list of ndarray, shape (n_edges,)
        The subjects' mean profiles.
    explained_variance_ratio_ : ndarray, shape (n_features,)
        The share of its measure's and frequency's variance that each feature holds.
    features_ : pandas.DataFrame
        The ``method``, ``freq`` and ``component`` (from 1) of each feature.

    Notes
    -----
    To take the components from a reference cohort, fit on that cohort and only
    transform the others. In a ``Pipeline`` or in :func:`nested_accuracy`, wrap the
    fitted object in :class:`sklearn.frozen.FrozenEstimator`, or it is fitted anew.
    """

    def __init__(
        self, n_components: int = 30, *, pos_label: ClassLabel | None = None
    ) -> None:
        self.n_components = n_components
        self.pos_label = pos_label

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _read(self, X: Couplings, reset: bool) -> tuple[list[Layout], list[np.ndarray]]:
        """Return the measures, and their values (n_subjects, n_edges, n_freqs)."""
        if not holds_containers(X):
            values = validate_data(
                self,
                X,
                reset=reset,
                dtype=float,
                allow_nd=True,
                ensure_all_finite=False,
                ensure_min_features=2 if reset else 1,
            )
            check_complete(values, X)
            return [], [values.reshape(*values.shape[:2], -1)]
        with public_call(None):
            found = []
            for k, results in enumerate(_by_measure(X)):
                like = None
                if not reset and k < len(self._layouts):
                    like = self._layouts[k]
                found.append(stack("X", results, like, _SAMPLES))
        return [layout for layout, _ in found], [values for _, values in found]

    def fit(self, X: Couplings, y: ArrayLike | None = None) -> "CouplingPCA":
        """Find the components.

        Parameters
        ----------
        X : list | ndarray
            The couplings of the subjects.
        y : array-like, shape (n_subjects,) | None
            With two classes, the signs are set as by :meth:`orient`. The labels have no
            other effect.

        Returns
        -------
        self : CouplingPCA
            The fitted object.
        """
        count = check_count("n_components", self.n_components)
        layouts, measures = self._read(X, reset=True)
        n_subjects = len(measures[0])
        n_edges = min(m.shape[1] for m in measures)
        if count >= n_subjects:
            raise ValueError(
                f"n_components={count} needs more than {count} subjects, got "
                f"n_samples={n_subjects}. Lower n_components, or fit on a larger "
                "reference cohort."
            )
        if count > n_edges:
            raise ValueError(
                f"n_components={count} exceeds the {n_edges} edges. Lower it."
            )
        self._layouts = layouts
        self._shapes = [m.shape[1:] for m in measures]
        self.n_features_in_ = self._shapes[0][0]
        self.mean_ = []
        self.components_ = []
        shares = []
        scores = []
        for values in measures:
            for column in range(values.shape[2]):
                profiles = standardized(values[..., column], 1)
                self.mean_.append(profiles.mean(axis=0))
                profiles -= self.mean_[-1]
                axes, share = _principal_axes(profiles, count)
                self.components_.append(axes)
                shares.append(share)
                scores.append(profiles @ axes.T)
        self.explained_variance_ratio_ = np.concatenate(shares)
        self.features_ = self._describe(count)
        labels = np.asarray([] if y is None else y).ravel()
        if pd.Series(labels).nunique() == 2:
            self._flip(np.hstack(scores), labels)
        return self

    def _describe(self, count: int) -> pd.DataFrame:
        """Return the method, frequency and component of each feature."""
        rows: list[tuple[str, float, int]] = []
        for k, (_, n_freqs) in enumerate(self._shapes):
            layout = self._layouts[k] if self._layouts else None
            method = "coupling"
            freqs = np.full(n_freqs, np.nan)
            if layout is not None:
                if layout.method != "None":
                    method = layout.method
                if layout.freqs is not None:
                    freqs = layout.freqs
            if any(row[0] == method for row in rows):
                method = f"{method}_{k}"
            rows += [(method, f, c + 1) for f in freqs for c in range(count)]
        return pd.DataFrame(rows, columns=["method", "freq", "component"])

    def transform(self, X: Couplings) -> np.ndarray:
        """Project subjects onto the components.

        Parameters
        ----------
        X : list | ndarray
            Couplings of the measures, regions and frequencies that were fitted.

        Returns
        -------
        scores : ndarray, shape (n_subjects, n_features)
            The features.
        """
        check_is_fitted(self)
        layouts, measures = self._read(X, reset=False)
        for fitted, layout in zip(self._layouts, layouts):
            shared_layout([fitted, layout], _SAMPLES)
        if (shapes := [m.shape[1:] for m in measures]) != self._shapes:
            raise ValueError(
                f"X has the (edges, frequencies) {listing(shapes)}, and the fitted "
                f"subjects {listing(self._shapes)}. Pass the same measures."
            )
        columns = (m[..., k] for m in measures for k in range(m.shape[2]))
        return np.hstack(
            [
                (standardized(values, 1) - mean) @ axes.T
                for values, mean, axes in zip(columns, self.mean_, self.components_)
            ]
        )

    def orient(self, X: Couplings, y: ArrayLike) -> "CouplingPCA":
        """Flip components so that the patients' mean score is the higher one.

        A positive weight then marks an edge whose coupling is relatively increased in
        patients. Call this after fitting on a reference cohort.

        Parameters
        ----------
        X : list | ndarray
            The couplings of patients and controls.
        y : array-like, shape (n_subjects,)
            Their labels.

        Returns
        -------
        self : CouplingPCA
            This object, with its signs changed.
        """
        self._flip(self.transform(X), y)
        return self

    def _flip(self, scores: np.ndarray, y: ArrayLike) -> None:
        """Negate the components on which the patients score lower."""
        _, patient = two_groups(y, len(scores), 1, self.pos_label)
        lower = scores[patient].mean(axis=0) < scores[~patient].mean(axis=0)
        for axes, flipped in zip(self.components_, np.split(lower, len(self.mean_))):
            axes[flipped] *= -1

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """Turn features back into z-scored profiles.

        Parameters
        ----------
        X : array-like, shape (n_subjects, n_features)
            The features.

        Returns
        -------
        profiles : ndarray, shape (n_subjects, n_values)
            The edges of each measure and frequency in turn, ordered like ``mean_``.
        """
        check_is_fitted(self)
        scores = np.asarray(X, dtype=float)
        if scores.ndim != 2 or scores.shape[1] != len(self.features_):
            raise ValueError(
                f"X must have the shape (n_subjects, {len(self.features_)}), got "
                f"{scores.shape}."
            )
        parts = zip(np.hsplit(scores, len(self.mean_)), self.components_, self.mean_)
        return np.hstack([part @ axes + mean for part, axes, mean in parts])

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> np.ndarray:
        """Name the features.

        Parameters
        ----------
        input_features : array-like | None
            Not used.

        Returns
        -------
        names : ndarray of str, shape (n_features,)
            Names such as ``"aec 9.514 Hz PC3"``.
        """
        check_is_fitted(self)
        count = len(self.components_[0])
        names = []
        for k, (method, freq, component) in enumerate(self.features_.to_numpy()):
            where = f" {freq:.4g} Hz"
            if np.isnan(freq):
                where = f" {k // count}" if len(self.mean_) > 1 else ""
            names.append(f"{method}{where} PC{component}")
        return np.array(names, dtype=object)

    def to_connectivity(
        self,
        features: ArrayLike,
        *,
        method: str | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        absolute: bool = False,
    ) -> Container:
        """Map features back to edges, for the matrix, circle and cortex pictures.

        Each component is divided by the 98th percentile of its absolute weights, and
        the components are averaged (Siems et al., 2022).

        Parameters
        ----------
        features : int | array-like of int | array-like of bool
            The features' numbers, or a mask such as a selector's ``get_support()``.
        method : str | None
            The measure to keep; needed if the features belong to several.
        fmin, fmax : float | None
            The inclusive edges in Hz of the frequencies to keep.
        absolute : bool
            Whether to average the weights' sizes, whatever their signs.

        Returns
        -------
        con : mne_connectivity.Connectivity
            One weight per edge. With oriented components, a positive weight is a
            relative increase in patients.
        """
        check_is_fitted(self)
        if not self._layouts:
            raise ValueError(
                "This object was fitted to an array, so its regions are unknown. Fit "
                "it to containers, or read .components_."
            )
        table = self.features_
        index = np.atleast_1d(features)
        try:
            chosen = table.iloc[index if index.size else []]
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(
                f"features must be numbers below {len(table)}, or a mask of that "
                "length."
            ) from error
        methods = list(table["method"].unique())
        if method is not None:
            check_option("method", method, methods)
            chosen = chosen[chosen["method"] == method]
        if fmin is not None or fmax is not None:
            (band,) = make_bands(fmin, fmax)
            chosen = chosen[band.holds(chosen["freq"].to_numpy())]
        found = chosen["method"].unique()
        if len(found) > 1:
            raise ValueError(
                f"The features belong to {listing(found)}. Choose one with method=."
            )
        if not len(found):
            raise ValueError(
                "No feature is chosen in this measure and band. Choose others."
            )
        count = len(self.components_[0])
        axes = np.array([self.components_[k // count][k % count] for k in chosen.index])
        scale = np.percentile(np.abs(axes), _SCALE_PERCENTILE, axis=1, keepdims=True)
        scale = np.where(scale > 0, scale, np.abs(axes).max(axis=1, keepdims=True))
        weights = (np.abs(axes) if absolute else axes) / np.where(scale > 0, scale, 1)
        layout = self._layouts[methods.index(found[0])]
        settings = {"anatomy": layout.settings.get("anatomy", {})}
        settings["features"] = self.get_feature_names_out()[chosen.index].tolist()
        layout = replace(layout, freqs=None, settings=settings)
        return layout.container(weights.mean(axis=0), "Component weight", not absolute)


def _by_measure(X: Couplings) -> list[Couplings]:
    """Return one list of the subjects' results for each measure."""
    is_one_result = hasattr(X, "n_nodes")
    if is_one_result or isinstance(X, dict) or any(hasattr(x, "n_nodes") for x in X):
        return [X]
    rows = [list(results) for results in X]
    for k, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"Subject {k} has {len(row)} results and subject 0 has "
                f"{len(rows[0])}. Pass the same measures for all."
            )
    _refuse_transposed(rows)
    return [list(results) for results in zip(*rows)]


def _refuse_transposed(rows: list[list[Container]]) -> None:
    """Refuse a list per measure where a list per subject is expected."""
    methods = [{getattr(result, "method", None) for result in row} for row in rows]
    if all(len(m) == 1 for m in methods) and methods[0] != methods[-1]:
        if len(rows[0]) > 1:
            raise ValueError(
                "X holds one list per measure, and must hold one per subject. Pass "
                "list(zip(*X))."
            )


def _principal_axes(centred: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading axes as rows, and their shares of the variance.

    Edges far outnumber subjects, so the subjects' Gram matrix is decomposed.
    """
    values, vectors = np.linalg.eigh(centred @ centred.T)
    leading = values[::-1][:count]
    kept = leading > 1e-12 * centred.size  # z-scores have the scale 1
    scale = np.zeros(len(leading))
    scale[kept] = 1 / np.sqrt(leading[kept])
    axes = (vectors[:, ::-1][:, :count] * scale).T @ centred
    shares = np.where(kept, leading, 0.0) / max(values.sum(), 1e-300)
    return fix_signs(axes), shares
