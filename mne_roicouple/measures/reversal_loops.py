"""Compiled MIM of many time reversals at once.

A reversal gives each unit's imaginary cross-spectrum a sign. A few units have only a
few signed sums, which a table can list, so that one addition stands in for the
multiplications of several units (the method of the Four Russians). The last axis runs
over pairs of regions, in single precision.
"""

import numpy as np

from .._utils.compiled import compiled

LANES = 64  # pairs per call; a constant, so that the compiler unrolls the loops
_BITS = 6  # units per table
_TABLES = 4  # that are read in one pass, and stay in the cache together
_CACHE_LINE = 64  # bytes


def sign_codes(signs: np.ndarray) -> np.ndarray:
    """Turn signs (n_reversals, n_units) into rows of the tables.

    The result has the shape (n_passes, n_reversals, n_tables).
    """
    n_units = signs.shape[1]
    bits = np.zeros((len(signs), n_units + -n_units % (_TABLES * _BITS)), bool)
    bits[:, :n_units] = signs < 0
    bits = bits.reshape(len(signs), -1, _TABLES, _BITS).swapaxes(0, 1)
    return np.packbits(bits, axis=-1, bitorder="little")[..., 0].copy()


@compiled
def _aligned_rows(count: int) -> np.ndarray:
    """Return rows of lanes that start with a line of the cache, and so load faster."""
    size = count * LANES
    room = np.empty(size + _CACHE_LINE // 4, np.float32)
    start = (_CACHE_LINE - np.int64(room.ctypes.data % _CACHE_LINE)) // 4
    return room[start : start + size].reshape(count, LANES)


@compiled
def _unit_terms(
    parts: np.ndarray, unit: np.ndarray, pairs: np.ndarray, n_units: int
) -> np.ndarray:
    """Return the imaginary cross-spectra, shape (n_components**2, n_units, LANES)."""
    size = parts.shape[2]
    terms = np.zeros((size * size, n_units, LANES), np.float32)
    ends = np.empty((2, 2, size, LANES), np.float32)
    for k in range(len(parts)):
        for end in range(2):
            for part in range(2):
                for a in range(size):
                    for q in range(LANES):
                        ends[end, part, a, q] = parts[k, part, a, pairs[end, q]]
        row = unit[k]
        for a in range(size):
            for b in range(size):
                for q in range(LANES):
                    terms[a * size + b, row, q] += (
                        ends[0, 1, a, q] * ends[1, 0, b, q]
                        - ends[0, 0, a, q] * ends[1, 1, b, q]
                    )
    return terms


@compiled
def reversed_mim(
    parts: np.ndarray, unit: np.ndarray, pairs: np.ndarray, codes: np.ndarray
) -> np.ndarray:
    """Return the MIM of each reversal, shape (n_reversals, LANES).

    ``parts`` holds the real and imaginary parts of one frequency's whitened
    coefficients, (n_observations, 2, n_components, n_regions), and ``unit`` each
    observation's unit. ``pairs`` has the shape (2, LANES), and ``codes`` come from
    `sign_codes`.
    """
    n_passes, n_reversals, _ = codes.shape
    terms = _unit_terms(parts, unit, pairs, n_passes * _TABLES * _BITS)
    tables = _aligned_rows(_TABLES << _BITS).reshape(_TABLES, 1 << _BITS, LANES)
    sums = _aligned_rows(n_reversals)
    squares = _aligned_rows(n_reversals)
    squares[:] = 0
    n_codes = int(codes.max()) + 1  # without any reversal, one row is enough
    for entry in range(len(terms)):
        sums[:] = 0
        for step in range(n_passes):
            for t in range(_TABLES):
                tables[t, 0] = 0
                for bit in range(_BITS):  # each unit doubles the table
                    row = (step * _TABLES + t) * _BITS + bit
                    for code in range(min(1 << bit, n_codes)):
                        twin = code + (1 << bit)
                        for q in range(LANES):
                            tables[t, twin, q] = (
                                tables[t, code, q] - terms[entry, row, q]
                            )
                        for q in range(LANES):
                            tables[t, code, q] += terms[entry, row, q]
            for s in range(n_reversals):
                a = codes[step, s, 0]
                b = codes[step, s, 1]
                c = codes[step, s, 2]
                d = codes[step, s, 3]
                for q in range(LANES):
                    sums[s, q] += (
                        tables[0, a, q]
                        + tables[1, b, q]
                        + tables[2, c, q]
                        + tables[3, d, q]
                    )
        for s in range(n_reversals):
            for q in range(LANES):
                squares[s, q] += sums[s, q] * sums[s, q]
    return squares
