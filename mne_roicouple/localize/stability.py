"""Find out which pairs come back when a half of the recording is fitted alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..head.regions import Regions
from .band import BandData

RADIUS = 0.025  # metres within which a source counts as the same
STABLE = 0.6  # the smallest share of halves, a majority, in which a stable pair returns
# Eight stretches of the recording, split five times. Long stretches let slow changes
# of the brain's state count against a pair, which single epochs would average out.
_SPLITS = np.array(
    [
        [0, 0, 0, 0, 1, 1, 1, 1],
        [0, 0, 1, 1, 1, 1, 0, 0],
        [0, 0, 1, 1, 0, 0, 1, 1],
        [0, 1, 1, 0, 1, 0, 0, 1],
        [0, 1, 0, 1, 1, 0, 1, 0],
    ],
    bool,
)
N_HALVES = 2 * len(_SPLITS)
_SPACING = 0.008  # metres between the positions that the halves try


def halves(band: BandData) -> Iterator[BandData]:
    """Yield both halves of each split."""
    stretch = np.arange(band.n_epochs) * _SPLITS.shape[1] // band.n_epochs
    for split in _SPLITS:
        yield band.part(split[stretch])
        yield band.part(~split[stretch])


def coarse_grid(positions: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Return positions that are a spacing apart, preferring the likelier ones."""
    tree = KDTree(positions)
    is_free = np.ones(len(positions), bool)
    kept = []
    for index in np.argsort(-prior, kind="stable"):
        if is_free[index]:
            kept.append(index)
            is_free[tree.query_ball_point(positions[index], _SPACING)] = False
    return np.sort(kept)


@dataclass(frozen=True)
class Places:
    """The positions of a head model, and when two of them count as the same place."""

    positions: np.ndarray | None
    regions: Regions

    def _are_near(self, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """Compare two lists of positions; without coordinates, by their regions."""
        if self.positions is not None:
            steps = self.positions[ours][:, None] - self.positions[theirs]
            return np.linalg.norm(steps, axis=-1) <= RADIUS
        near = ours[:, None] == theirs
        for members in self.regions.members:
            near |= np.isin(ours, members)[:, None] & np.isin(theirs, members)
        return near

    def come_back(self, pairs: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return whether each of ``pairs`` (n, 2) is among ``others``, in any order."""
        near = self._are_near(pairs.ravel(), others.ravel())
        near = near.reshape(len(pairs), 2, len(others), 2)
        straight = near[:, 0, :, 0] & near[:, 1, :, 1]
        crossed = near[:, 0, :, 1] & near[:, 1, :, 0]
        return (straight | crossed).any(axis=1)
