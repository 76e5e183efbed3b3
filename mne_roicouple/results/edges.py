"""Which pairs of regions are asked for, and how their values fill a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.checks import find_regions
from ..measures.pairs import all_pairs
from .methods import Method, mirrored


@dataclass(frozen=True)
class Edges:
    """All pairs of regions, or the chosen ones."""

    names: list[str]
    indices: np.ndarray | None  # (2, n_chosen) seeds and targets, in the caller's order

    @classmethod
    def checked(cls, names: list[str], indices: Any) -> "Edges":
        """Validate the ``indices`` argument."""
        if indices is None:
            if len(names) < 2:
                raise ValueError(
                    "Coupling needs at least two regions, and there is one. Pick more."
                )
            return cls(list(names), None)
        if (
            isinstance(indices, str)
            or not hasattr(indices, "__len__")
            or len(indices) != 2
        ):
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
        return (
            np.arange(len(self.names))
            if self.indices is None
            else np.unique(self.indices)
        )

    @property
    def n_rows(self) -> int:
        """The number of rows of the result."""
        return len(self.names) ** 2 if self.indices is None else self.indices.shape[1]

    def rows(self) -> np.ndarray:
        """Return seed and target of each row, counted within `regions`."""
        if self.indices is None:
            return np.indices((len(self.names),) * 2).reshape(2, -1)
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
        n, (i, j) = len(self.regions), self.pairs(method)
        back = (
            values[1]
            if method.symmetry == "general"
            else mirrored(values[0], method.symmetry)
        )
        rows = np.full((self.n_rows, *values.shape[2:]), diagonal, values.dtype)
        if self.indices is None:
            rows[j * n + i], rows[i * n + j] = back, values[0]
            return rows
        seeds, targets = self.rows()
        key = np.minimum(seeds, targets) * n + np.maximum(seeds, targets)
        place = np.searchsorted(i * n + j, key)
        forth = seeds <= targets if method.diagonal else seeds < targets
        rows[forth] = values[0][place[forth]]
        rows[seeds > targets] = back[place[seeds > targets]]
        return rows
