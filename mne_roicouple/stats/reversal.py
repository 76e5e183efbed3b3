"""Surrogates that reverse random epochs in time."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from .._utils.threads import blocks
from ..connect.estimate import band_means
from ..measures.multivariate import whiten
from .estimators import Spectral
from .resampling import Block, BlockMaker, Draws, one_by_one

_WAVELET_SPAN = 30  # temporal standard deviations of a stretch that is reversed whole
_BATCH = 32  # surrogates of MIM that are tallied together, within the cache
# Many batches share the cost of the tables of signed sums, as far as memory allows.
_MOST_BATCHES = 32
_PASS_VALUES = 2**23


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
    """Return tests of MIM whose surrogates are signed sums over the units.

    Reversal leaves the whitening as it is, and flips the sign of a unit's whitened
    imaginary cross-spectrum.
    """
    from ..measures.reversal_loops import LANES

    whitened = [
        np.array([each.real.T, each.imag.T], np.float32).swapaxes(0, 1).copy()
        for coeffs in estimator.coeffs
        for each in whiten(coeffs)
    ]
    if estimator.is_fourier:
        n_tapers = estimator.coeffs[0].shape[-1]
        units = [np.repeat(units[0], n_tapers)] * len(whitened)
    return [
        partial(_mim_block, estimator, whitened, units, rows)
        for rows in blocks(len(estimator.rows), LANES)
    ]


def _mim_block(
    estimator: Spectral,
    whitened: list[np.ndarray],
    units: list[np.ndarray],
    rows: slice,
) -> Block:
    """Return some tests of MIM, up to a factor that all surrogates share."""
    from ..measures.reversal_loops import LANES, reversed_mim, sign_codes

    n_tests = len(estimator.rows[rows])
    lanes = np.arange(LANES) % n_tests  # a short block repeats its pairs
    pairs = np.ascontiguousarray(estimator.pairs[:, rows][:, lanes], np.uint32)
    n_units = count_units(units)
    n_freqs = len(whitened)
    n_batches = int(
        np.clip(_PASS_VALUES // (n_freqs * _BATCH * LANES), 1, _MOST_BATCHES)
    )
    by_frequency = np.empty((n_batches * _BATCH, n_freqs, LANES), np.float32)

    def values(signs: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        while batches := list(islice(map(sign_codes, signs), n_batches)):
            codes = np.concatenate(batches, axis=1)
            count = codes.shape[1]
            for k, (parts, unit) in enumerate(zip(whitened, units)):
                by_frequency[:count, k] = reversed_mim(parts, unit, pairs, codes)
            for batch in blocks(count, _BATCH):
                by_test = by_frequency[batch, :, :n_tests].mT
                yield band_means(estimator.plan, by_test).copy()

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        return values(draws.signs(n_units, _BATCH))

    ((observed,),) = values(iter([np.ones((1, n_units))]))
    return Block(rows, observed, surrogates)
