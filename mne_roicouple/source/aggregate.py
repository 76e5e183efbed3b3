"""Reduce the sources of a region to a few components."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import scipy.linalg
from scipy.spatial.distance import cdist

from .._utils.checks import check_option
from .._utils.wording import label
from .settings import FilterSettings

_NEGLIGIBLE = 1e-12  # share of the first component's variance
_DISTANCE_DECIMALS = 7  # so that rounding does not decide between equally central ones


@dataclass(frozen=True)
class Components:
    """A region's components, as weights on its sources and orientations."""

    loadings: np.ndarray  # (n_components, n_sources * n_orientations)
    explained: np.ndarray  # cumulative share of the region's variance


def _principal_axes(
    cov: np.ndarray, n_components: int | float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading eigenvectors, as rows, and their shares of the variance."""
    size = len(cov)
    total = np.trace(cov)
    if not total > 0:
        return np.zeros((0, size)), np.zeros(0)
    n_wanted = min(size, n_components) if isinstance(n_components, int) else size
    values, vectors = scipy.linalg.eigh(
        cov / total, subset_by_index=(size - n_wanted, size - 1), check_finite=False
    )
    shares = values[::-1]
    axes = vectors.T[::-1]
    count = int((shares > _NEGLIGIBLE * shares[0]).sum())
    if isinstance(n_components, float):
        n_enough = int(np.searchsorted(np.cumsum(shares), n_components)) + 1
        count = min(count, n_enough)
    return axes[:count], shares[:count]


@dataclass(frozen=True)
class Aggregation:
    """A rule that turns a region's sources into components."""

    kind: str
    n_components: int | float

    @classmethod
    def checked(cls, kind: str, n_components: int | float) -> "Aggregation":
        """Validate the arguments ``aggregate`` and ``n_components``."""
        if isinstance(kind, str) and kind == "after":
            raise ValueError(
                "aggregate='after' couples all sources and gives no region activity. "
                "Pass it to roi_connect()."
            )
        check_option("aggregate", kind, ("pca", "mean", "central"))
        if not isinstance(n_components, bool):
            if isinstance(n_components, Integral) and n_components >= 1:
                return cls(kind, int(n_components))
            if isinstance(n_components, Real) and 0 < float(n_components) < 1:
                return cls(kind, float(n_components))
        raise ValueError(
            f"{label('n_components')} must be a whole number of at least 1, or a share "
            f"of variance below 1 such as 0.9, got {n_components!r}."
        )

    def settings(self) -> FilterSettings:
        """Return what a filter records of this rule."""
        return {"aggregate": self.kind, "n_components": self.n_components}

    @property
    def expected_count(self) -> int:
        """The components per region to plan for, before the data are known."""
        if self.kind == "pca" and isinstance(self.n_components, int):
            return self.n_components
        return 3  # one per orientation

    def from_covariance(
        self, cov: np.ndarray, n_sources: int, positions: np.ndarray | None
    ) -> Components:
        """Find the components from the covariance of a region's sources."""
        if self.kind == "pca":
            axes, shares = _principal_axes(cov, self.n_components)
            return Components(fix_signs(axes), np.cumsum(shares))
        loadings = self._fixed_loadings(len(cov), n_sources, positions)
        return _independent(loadings, loadings @ cov @ loadings.T)

    def from_factor(
        self, factor: np.ndarray, n_sources: int, positions: np.ndarray | None
    ) -> Components:
        """Find them from a factor F of that covariance F F', which is often smaller."""
        if self.kind != "pca":
            loadings = self._fixed_loadings(len(factor), n_sources, positions)
            mixed = loadings @ factor
            return _independent(loadings, mixed @ mixed.T)
        if factor.shape[1] >= len(factor):
            return self.from_covariance(factor @ factor.T, n_sources, positions)
        # F'F has the eigenvalues of F F', and F maps its eigenvectors to theirs.
        axes, shares = _principal_axes(factor.T @ factor, self.n_components)
        axes = axes @ factor.T
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        return Components(fix_signs(axes), np.cumsum(shares))

    def _fixed_loadings(
        self, n_signals: int, n_sources: int, positions: np.ndarray | None
    ) -> np.ndarray:
        """Return, per orientation, the weights of the mean or the central source."""
        if self.kind == "mean":
            weights = np.full(n_sources, 1 / n_sources)
        elif positions is None:
            raise ValueError(
                "aggregate='central' needs the sources' positions. Pass the forward "
                "model, or give the Leadfield its positions."
            )
        else:
            distances = cdist(positions, positions).sum(axis=1)
            weights = np.zeros(n_sources)
            weights[distances.round(_DISTANCE_DECIMALS).argmin()] = 1
        return np.kron(weights, np.eye(n_signals // n_sources))


def _independent(loadings: np.ndarray, cov: np.ndarray) -> Components:
    """Keep only the independent ones of components with this covariance."""
    axes, _ = _principal_axes(cov, len(loadings))
    if len(axes) < len(loadings):
        loadings = fix_signs(axes @ loadings)
    return Components(loadings, np.full(len(loadings), np.nan))


def fix_signs(axes: np.ndarray) -> np.ndarray:
    """Make each row's large entries positive, in a way that rounding does not flip."""
    skewness = (axes * axes * axes).sum(axis=-1, keepdims=True)
    return axes * np.where(skewness < 0, -1.0, 1.0)
