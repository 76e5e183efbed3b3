"""Surrogates of a whole comodulogram (Pellegrini et al., 2023b).

The phase's region enters each bispectrum once, so both nulls need to change only that
region: a flip of all regions has the same effect as a flip of this one. Its surrogates
then pass through the measure together, as so many more seeds. Where seed and target are
one region, this parts its slow rhythm from its own fast one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._utils.messages import warn
from .._utils.threads import blocks
from ..connect.pac_plan import bispectra
from ..results.methods import Null
from .estimators import Bispectral
from .resampling import Block, BlockMaker, Draws

_BATCH_VALUES = 2**20  # of the surrogates that are computed at once


@dataclass(eq=False)
class BispectralGrid(Bispectral):
    """The bispectrum at every pair of frequencies, as `grid_blocks` evaluates it."""


def check_grid_null(null: str) -> None:
    """Refuse a null that a comodulogram does not have."""
    if null not in ("auto", "flip", "shuffle"):
        raise ValueError(
            f"null={null!r} is not available for a comodulogram. Choose 'flip' or "
            "'shuffle', or test one pair of bands with the method 'pac_asb'."
        )


def grid_blocks(estimator: BispectralGrid, null: Null) -> list[BlockMaker]:
    """Return one block of tests per phase region; the tests are sorted by it."""
    if null == "shuffle":
        warn(
            "Where some epochs are louder than others, as in most recordings, shuffles "
            "make many cells significant without any coupling. Prefer null='flip'."
        )
    seeds = estimator.pairs[0]
    edges = [0, *(1 + np.flatnonzero(np.diff(seeds))), len(seeds)]
    spans = [slice(start, stop) for start, stop in zip(edges, edges[1:])]
    return [partial(_block, estimator, null, rows) for rows in spans]


def _block(estimator: BispectralGrid, null: Null, rows: slice) -> Block:
    plan = estimator.plan
    (coeffs,) = estimator.coeffs
    coeffs = coeffs[..., 0]  # (n_bins, n_regions, n_components, n_epochs)
    seed = estimator.pairs[0, rows][0]
    targets = estimator.pairs[1, rows]
    of_targets = coeffs[:, targets]
    n_bins, _, n_components, n_epochs = coeffs.shape
    present = estimator.signals.present()
    counted = present[seed][:, None, None] & present[targets]

    def evaluate(of_seeds: np.ndarray) -> np.ndarray:
        """Return (n_versions, n_targets, n_amp * n_phase) for versions of the seed."""
        n_versions = of_seeds.shape[1]
        both = np.concatenate([of_seeds, of_targets], axis=1)
        numbers = np.arange(both.shape[1] * n_components)
        values = bispectra(plan, both, *np.split(numbers, [n_versions * n_components]))
        values = values.swapaxes(0, 1).reshape(-1, n_versions, *counted.shape)
        means = np.sum(values, axis=(2, 4), where=counted) / counted.sum(axis=(0, 2))
        return np.moveaxis(means, 0, -1)

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        # All are drawn at once, so that blocks with other batches get the same ones.
        uniform = draws.rng().random((draws.count, n_epochs))
        n_values = len(plan.f_phase) * len(plan.f_amp) * counted.size
        size = _BATCH_VALUES // max(n_values, n_bins * n_components * n_epochs)
        for batch in blocks(draws.count, max(1, size)):
            if null == "flip":
                signs = np.where(uniform[batch] < 0.5, 1.0, -1.0)
                yield evaluate(coeffs[:, seed, None] * signs[:, None])
            else:
                orders = uniform[batch].argsort(axis=1)
                yield evaluate(coeffs[:, seed][..., orders].swapaxes(1, 2))

    return Block(rows, evaluate(coeffs[:, seed, None])[0], surrogates)
