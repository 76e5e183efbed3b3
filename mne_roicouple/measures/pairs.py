"""Cover a list of region pairs with tiles, each of which is one matrix product."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.threads import blocks, thread_map
from .spectra import CACHE_VALUES, as_slice, observations

TILE_SIGNALS = 54  # signals along a tile's side, for which matrix products are fastest
_MOST_FREQS = 8  # per block, so that there are blocks for all threads


@dataclass(frozen=True)
class Tile:
    """Pairs whose seeds, and whose targets, come from a few regions."""

    where: np.ndarray  # the pairs' positions in the whole list
    seeds: slice | np.ndarray  # the regions on the tile's rows
    targets: slice | np.ndarray  # and on its columns
    row: np.ndarray  # each pair's row
    column: np.ndarray  # and column


def all_pairs(n_regions: int) -> np.ndarray:
    """Return every unordered pair of different regions, shape (2, n_pairs)."""
    return np.array(np.triu_indices(n_regions, 1))


def tiles(pairs: np.ndarray, size: int) -> list[Tile]:
    """Sort pairs into tiles of at most ``size`` by ``size`` regions."""
    if not pairs.size:
        return []
    n_regions = int(pairs.max()) + 1
    n_blocks = -(-n_regions // max(1, size))
    block = pairs * n_blocks // n_regions
    key = block[0] * n_blocks + block[1]
    order = np.argsort(key, kind="stable")
    found = []
    for where in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        seeds, row = _distinct(pairs[0, where])
        targets, column = _distinct(pairs[1, where])
        found.append(Tile(where, as_slice(seeds), as_slice(targets), row, column))
    return found


def _distinct(regions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Do as ``np.unique(return_inverse=True)`` without sorting."""
    low = regions.min()
    present = np.bincount(regions - low) > 0
    return low + np.flatnonzero(present), (np.cumsum(present) - 1)[regions - low]


def map_products(
    coeffs: np.ndarray,
    pairs: np.ndarray,
    prepare: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    reduce: Callable[[np.ndarray, Tile], np.ndarray],
    dtype: type = float,
) -> np.ndarray:
    """Evaluate a measure that follows from sums over epochs of seed times target.

    ``prepare`` turns the coefficients of some frequencies into a seed and a target
    factor, each (n_freqs, n_regions, n_components, n_terms). ``reduce`` turns a tile's
    products (n_freqs, n_rows, n_components, n_columns, n_components) into its pairs'
    values (n_freqs, n_pairs). The result has the shape (n_pairs, n_freqs).
    """
    n_freqs = len(coeffs)
    cover = tiles(pairs, TILE_SIGNALS // coeffs.shape[2])
    values: np.ndarray = np.empty((n_freqs, pairs.shape[1]), dtype)

    def evaluate(freqs: slice) -> None:
        left, right = prepare(coeffs[freqs])
        n_block, _, n_components, n_terms = left.shape

        def fill(tile: Tile) -> None:
            rows = left[:, tile.seeds].reshape(n_block, -1, n_terms)
            columns = right[:, tile.targets].reshape(n_block, -1, n_terms)
            n_columns = columns.shape[1] // n_components
            shape = (n_block, -1, n_components, n_columns, n_components)
            products = (rows @ columns.mT).reshape(shape)
            values[freqs, tile.where] = reduce(products, tile)

        if n_block == n_freqs:  # a single block: share out the tiles instead
            thread_map(fill, cover, "Region pairs")
        else:
            for tile in cover:
                fill(tile)

    block_size = min(_MOST_FREQS, CACHE_VALUES // coeffs[0].size)
    thread_map(evaluate, blocks(n_freqs, block_size), "Frequencies")
    return values.T


def cross_products(
    coeffs: np.ndarray,
    pairs: np.ndarray,
    factor: Callable[[np.ndarray], np.ndarray | float],
) -> np.ndarray:
    """Sum the seed's first component times the target's conjugate over observations.

    ``factor`` gets the coefficients of some frequencies, (n_freqs, n_regions, 1,
    n_observations), and returns the real numbers by which they are multiplied first.
    The result has the shape (n_pairs, n_freqs).
    """
    first = coeffs[:, :, :1]
    if 4 * pairs.shape[1] >= coeffs.shape[1] ** 2:  # half of all pairs, or more
        return _dense_products(first, pairs, factor)

    def prepare(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pooled = observations(block)
        scaled = pooled * factor(pooled)
        return scaled, scaled.conj()

    def reduce(products: np.ndarray, tile: Tile) -> np.ndarray:
        return products[:, tile.row, 0, tile.column, 0]

    return map_products(first, pairs, prepare, reduce, complex)


def _dense_products(
    first: np.ndarray,
    pairs: np.ndarray,
    factor: Callable[[np.ndarray], np.ndarray | float],
) -> np.ndarray:
    """Do as `cross_products` by whole matrices, with half the multiplications.

    For Z = X + iY and M = YX', the product ZZ^H has the imaginary part M - M', and the
    real part (X + Y)(X + Y)' - M - M'. BLAS computes only half of that square.
    """
    n_freqs, n_regions = first.shape[:2]
    forth = pairs[0] * n_regions + pairs[1]
    back = pairs[1] * n_regions + pairs[0]
    values = np.empty((n_freqs, pairs.shape[1]), complex)

    def evaluate(freqs: slice) -> None:
        pooled = observations(first[freqs])
        scale = factor(pooled)
        real = (pooled.real * scale)[:, :, 0]
        imag = (pooled.imag * scale)[:, :, 0]
        mixed = (imag @ real.mT).reshape(len(real), -1)
        real += imag
        square = (real @ real.mT).reshape(len(real), -1)
        above = mixed.take(forth, axis=1)
        below = mixed.take(back, axis=1)
        np.subtract(above, below, out=values[freqs].imag)
        np.subtract(square.take(forth, axis=1), above + below, out=values[freqs].real)

    n_values = 4 * max(first[0].size, n_regions**2)  # in use for one frequency
    thread_map(evaluate, blocks(n_freqs, CACHE_VALUES // n_values), "Frequencies")
    return values.T
