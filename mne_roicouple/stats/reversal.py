"""Surrogates that reverse random epochs in time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._utils.threads import blocks
from ..connect.estimate import band_means
from ..measures.multivariate import whiten
from .estimators import Spectral
from .resampling import Block, BlockMaker, Draws, one_by_one

_WAVELET_SPAN = 30  # temporal standard deviations of a stretch that is reversed whole
# A block of MIM's tests and a batch of its surrogates are sized for the cache.
_BLOCK_VALUES = 2**21
_BLOCK_TESTS = 128
_BATCH = 64


def reversal_units(estimator: Spectral) -> list[np.ndarray]:
    """Return the unit of each observation; a unit is reversed as a whole.

    Units are epochs. Wavelets overlap, so theirs are stretches of many wavelet widths.
    There is one array per transform.
    """
    signals = estimator.signals
    if estimator.is_fourier:
        return [np.arange(len(signals.data))]
    plan = estimator.plan
    widest = plan.options.n_cycles * signals.sfreq / (2 * np.pi * plan.freqs.min())
    unit_starts: list[int] = []
    stretch_start = 0
    for length in signals.lengths():
        n_units = max(1, int(length / (_WAVELET_SPAN * widest)))
        unit_starts.extend(stretch_start + np.arange(n_units) * length // n_units)
        stretch_start += length
    return [np.digitize(centres, unit_starts) - 1 for centres in estimator.centres]


def count_units(units: list[np.ndarray]) -> int:
    """Return the number of units."""
    return 1 + max(int(unit.max()) for unit in units)


def is_quadratic(estimator: Spectral) -> bool:
    """Return whether the measure orders its reversals as MIM does.

    What debiasing subtracts is the same for all reversals of whole epochs, but of
    wavelets a debiased measure takes other time steps.
    """
    method = estimator.method
    return method.quadratic and (estimator.is_fourier or not method.debiased)


def reversed_blocks(estimator: Spectral) -> list[BlockMaker]:
    """Return the tests with surrogates whose coefficients are partly conjugated."""
    units = reversal_units(estimator)
    if is_quadratic(estimator):
        return _mim_blocks(estimator, units)

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        conjugated = [coeffs.copy() for coeffs in estimator.coeffs]
        for (signs,) in draws.signs(count_units(units)):
            for out, coeffs, unit in zip(conjugated, estimator.coeffs, units):
                np.multiply(coeffs.imag, signs[unit, None], out=out.imag)
            yield estimator.evaluate(conjugated)

    return one_by_one(estimator.evaluate(estimator.coeffs), surrogates)


def _mim_blocks(estimator: Spectral, units: list[np.ndarray]) -> list[BlockMaker]:
    """Return tests of MIM whose surrogates are one matrix product per frequency.

    Reversal leaves the whitening as it is, and flips the sign of a unit's whitened
    imaginary cross-spectrum.
    """
    # One array per frequency, shape (n_regions, n_components, n_observations)
    whitened = [each for coeffs in estimator.coeffs for each in whiten(coeffs)]
    if estimator.is_fourier:
        n_tapers = estimator.coeffs[0].shape[-1]
        units = [np.repeat(units[0], n_tapers)] * len(whitened)
    values_per_test = whitened[0].shape[1] ** 2 * sum(len(unit) for unit in units)
    size = min(_BLOCK_VALUES // values_per_test, _BLOCK_TESTS)
    return [
        partial(_mim_block, estimator, whitened, units, rows)
        for rows in blocks(len(estimator.rows), size)
    ]


def _mim_block(
    estimator: Spectral,
    whitened: list[np.ndarray],
    units: list[np.ndarray],
    rows: slice,
) -> Block:
    """Return some tests of MIM, up to a factor that all surrogates share."""
    pairs = estimator.pairs[:, rows]
    n_tests = pairs.shape[1]
    n_units = count_units(units)
    terms = [_unit_terms(coeffs, unit, pairs) for coeffs, unit in zip(whitened, units)]

    def values(signs: np.ndarray) -> np.ndarray:
        by_frequency = np.empty((len(terms), len(signs), n_tests), np.float32)
        for out, (unit, term) in zip(by_frequency, terms):
            imaginary = (signs[:, unit] @ term).reshape(len(signs), -1, n_tests)
            np.einsum("skp,skp->sp", imaginary, imaginary, out=out)
        return band_means(estimator.plan, np.moveaxis(by_frequency, 0, -1))

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        return map(values, draws.signs(n_units, _BATCH))

    (observed,) = values(np.ones((1, n_units), np.float32))
    return Block(rows, observed, surrogates)


def _unit_terms(
    coeffs: np.ndarray, unit: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the units of one frequency, and their imaginary cross-spectra.

    These have the shape (n_units, n_components**2 * n_pairs).
    """
    seeds, targets = (
        coeffs[regions].astype(np.complex64).transpose(2, 1, 0).copy()
        for regions in pairs
    )
    terms = (seeds[:, :, None] * targets[:, None].conj()).imag.reshape(len(unit), -1)
    starts = np.flatnonzero(np.diff(unit, prepend=-1))
    if len(starts) < len(unit):
        terms = np.add.reduceat(terms, starts)
    return unit[starts], np.ascontiguousarray(terms)
