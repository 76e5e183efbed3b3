"""Which pairs of regions are asked for, and how their values fill a result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils.checks import RegionChoice, find_regions
from ..measures.pairs import all_pairs
from .methods import Method, Symmetry

# The argument `indices`: seeds and targets
IndicesLike = Sequence[RegionChoice] | np.ndarray

_MIRROR_TOLERANCE = 1e-6  # relative; results may have been stored in single precision


def mirrored(values: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    """Return the values from target to seed of a measure that is not "general"."""
    return -values if symmetry == "antisymmetric" else values.conj()


def guess_symmetry(dense: np.ndarray) -> Symmetry:
    """Return the symmetry of values of the shape (n_rois, n_rois, ...)."""
    seeds, targets = np.triu_indices(len(dense), 1)
    forth = dense[seeds, targets]
    back = dense[targets, seeds]
    mirrors: dict[Symmetry, np.ndarray] = {
        "symmetric": back,
        "antisymmetric": -back,
        "hermitian": back.conj(),
    }
    for symmetry, mirror in mirrors.items():
        if np.allclose(forth, mirror, rtol=_MIRROR_TOLERANCE, atol=0, equal_nan=True):
            return symmetry
    return "general"


def to_matrix(
    values: np.ndarray,
    pairs: np.ndarray,
    n_rois: int,
    symmetry: Symmetry = "general",
    empty: float = np.nan,
) -> np.ndarray:
    """Put values (n_pairs, ...) into a matrix (n_rois, n_rois, ...).

    Where the symmetry tells the way back of a pair, that is filled too.
    """
    seeds, targets = pairs
    matrix = np.full((n_rois, n_rois, *values.shape[1:]), empty, values.dtype)
    if symmetry != "general":
        is_mask = values.dtype == bool
        matrix[targets, seeds] = values if is_mask else mirrored(values, symmetry)
    matrix[seeds, targets] = values
    return matrix


def chosen_pairs(
    names: list[str], seed: RegionChoice | None, target: RegionChoice | None
) -> np.ndarray:
    """Return which pairs run from the seeds to the targets; None means all."""
    return np.outer(_is_chosen(names, seed), _is_chosen(names, target))


def _is_chosen(names: list[str], regions: RegionChoice | None) -> np.ndarray:
    if regions is None:
        return np.ones(len(names), bool)
    return np.isin(np.arange(len(names)), find_regions(regions, names))


def no_pair(seed: RegionChoice | None, target: RegionChoice | None) -> ValueError:
    """Return the error for a choice of pairs that a result does not hold."""
    start = "any region" if seed is None else repr(seed)
    end = "any region" if target is None else repr(target)
    return ValueError(
        f"The result holds no value from {start} to {end}. Choose a pair that was "
        "computed."
    )


@dataclass(frozen=True)
class Edges:
    """All pairs of regions, or the chosen ones."""

    names: list[str]
    indices: np.ndarray | None  # (2, n_chosen) seeds and targets, in the caller's order

    @classmethod
    def checked(cls, names: list[str], indices: IndicesLike | None) -> "Edges":
        """Validate the ``indices`` argument."""
        if indices is None:
            if len(names) < 2:
                raise ValueError(
                    "Coupling needs at least two regions, and there is one. Pick more."
                )
            return cls(list(names), None)
        is_list = hasattr(indices, "__len__") and not isinstance(indices, str)
        if not is_list or len(indices) != 2:
            raise ValueError(
                "indices must be (seeds, targets): two equally long lists of region "
                f"names or numbers, got {indices!r}."
            )
        seeds, targets = (find_regions(side, names) for side in indices)
        if len(seeds) != len(targets):
            raise ValueError(
                f"indices has {len(seeds)} seeds and {len(targets)} targets. Give one "
                "target per seed, as with mne_connectivity.seed_target_indices."
            )
        return cls(list(names), np.array([seeds, targets]))

    @property
    def regions(self) -> np.ndarray:
        """The regions that take part."""
        if self.indices is None:
            return np.arange(len(self.names))
        return np.unique(self.indices)

    @property
    def n_rows(self) -> int:
        """The number of rows of the result."""
        return len(self.names) ** 2 if self.indices is None else self.indices.shape[1]

    @property
    def ends(self) -> np.ndarray:
        """The seed and the target of each row, counted within `names`."""
        return self.regions[self.rows()]

    def rows(self) -> np.ndarray:
        """Return seed and target of each row, counted within `regions`."""
        if self.indices is None:
            n_rois = len(self.names)
            return np.indices((n_rois, n_rois)).reshape(2, -1)
        return np.searchsorted(self.regions, self.indices)

    def pairs(self, method: Method) -> np.ndarray:
        """Return each unordered pair to compute once, counted within `regions`."""
        if self.indices is None and not method.diagonal:
            return all_pairs(len(self.names))
        pairs = np.unique(np.sort(self.rows(), axis=0), axis=1)
        return pairs if method.diagonal else pairs[:, pairs[0] != pairs[1]]

    def arrange(
        self, values: np.ndarray, method: Method, diagonal: float = 0.0
    ) -> np.ndarray:
        """Spread the values of `pairs` over the rows of the result.

        ``values`` has the shape (n_directions, n_pairs, ...), with two directions only
        for a "general" method.
        """
        n_rois = len(self.regions)
        lower, higher = self.pairs(method)
        forth = values[0]
        if method.symmetry == "general":
            back = values[1]
        else:
            back = mirrored(forth, method.symmetry)
        rows = np.full((self.n_rows, *values.shape[2:]), diagonal, values.dtype)
        if self.indices is None:
            rows[higher * n_rois + lower] = back
            rows[lower * n_rois + higher] = forth
            return rows
        seeds, targets = self.rows()
        wanted = np.minimum(seeds, targets) * n_rois + np.maximum(seeds, targets)
        pair_of_row = np.searchsorted(lower * n_rois + higher, wanted)
        goes_forth = seeds <= targets if method.diagonal else seeds < targets
        goes_back = seeds > targets
        rows[goes_forth] = forth[pair_of_row[goes_forth]]
        rows[goes_back] = back[pair_of_row[goes_back]]
        return rows
