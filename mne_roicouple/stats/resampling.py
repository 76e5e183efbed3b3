"""Set observed values against their surrogates, without keeping the surrogates."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.messages import progress
from .._utils.threads import blocks, n_threads, thread_map
from ..results.methods import CUBE_ROOT
from .corrections import count_pvalue, fdr, max_pvalue, tie_threshold

_TIE = 1e-5  # some surrogates are computed in single precision
_CONSTANT = 1e-12  # a variance below this share of the squared mean is rounding
_PILOT_COUNTS = (50, 200)  # the fewest and the most
_SURROGATES_PER_PILOT = 5
_BLOCKS_PER_THREAD = 4  # that are in memory at one time


@dataclass(frozen=True)
class Draws:
    """The random numbers of a test, which every block of tests draws alike."""

    count: int
    seed: int

    def rng(self) -> np.random.Generator:
        """Return a fresh generator."""
        return np.random.default_rng(self.seed)

    def pilot(self) -> "Draws":
        """Return separate draws, for the centre and spread of each test's null."""
        count = int(np.clip(self.count // _SURROGATES_PER_PILOT, *_PILOT_COUNTS))
        return Draws(count, self.seed + 1)

    def signs(self, n_units: int, size: int = 1) -> Iterator[np.ndarray]:
        """Yield batches of random signs, shape (size, n_units)."""
        rng = self.rng()
        for start in range(0, self.count, size):
            uniform = rng.random((min(size, self.count - start), n_units))
            yield np.where(uniform < 0.5, np.float32(1), np.float32(-1))


@dataclass(frozen=True)
class Block:
    """Some tests, and their surrogates in batches of the shape (n, n_tests, n_cols)."""

    rows: slice
    observed: np.ndarray
    surrogates: Callable[[Draws], Iterator[np.ndarray]]
    # Of a null with mean zero, where it is known without pilot surrogates
    deviation: np.ndarray | None = None


BlockMaker = Callable[[], Block]


def one_by_one(
    observed: np.ndarray, surrogates: Callable[[Draws], Iterator[np.ndarray]]
) -> list[BlockMaker]:
    """Return all tests as one block, from single surrogates."""

    def batches(draws: Draws) -> Iterator[np.ndarray]:
        for values in progress(surrogates(draws), "Surrogates", draws.count):
            yield values[None]

    return [lambda: Block(slice(None), observed, batches)]


@dataclass(frozen=True)
class Scoring:
    """How a value becomes a size, which is large where there is an effect."""

    two_sided: bool = False
    centred: bool = False  # whether the null has a mean that is to be taken off first
    # The power of a size that is near normal (Wilson-Hilferty), so that
    # tests with few and with many degrees of freedom have like tails
    power: float = 1.0

    def size(self, values: np.ndarray, centre: np.ndarray | None) -> np.ndarray:
        """Return the sizes."""
        values = values if centre is None else values - centre
        return np.abs(values) if self.two_sided else values

    def shaped(self, sizes: np.ndarray) -> np.ndarray:
        """Return the sizes to their power."""
        if self.power == 1:
            return sizes
        sizes = np.maximum(sizes, 0)
        # The cube root has a function of its own, which is several times as fast.
        return np.cbrt(sizes) if self.power == CUBE_ROOT else sizes**self.power


class _RunningMoments:
    """A running mean and standard deviation that leave out NaN."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.n = np.zeros(shape)
        self.total = np.zeros(shape)
        self.squares = np.zeros(shape)

    def add(self, batch: np.ndarray) -> None:
        batch = _real(batch)
        self.n += len(batch)
        total = batch.sum(axis=0)
        if np.isnan(total).any():  # rare, so the usual batch is read only twice
            self.n -= np.isnan(batch).sum(axis=0)
            batch = np.nan_to_num(batch)
            total = batch.sum(axis=0)
        self.total += total
        self.squares += np.einsum("s...,s...->...", batch, batch)

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and its spread, which is infinite for a constant."""
        n = np.maximum(self.n, 1)
        mean = self.total / n
        variance = self.squares / n - mean**2
        return mean, np.sqrt(np.where(variance > _CONSTANT * mean**2, variance, np.inf))


def _real(values: np.ndarray) -> np.ndarray:
    """Return real values as they are, and the magnitude of complex ones."""
    return np.abs(values) if np.iscomplexobj(values) else values


class _Tally(NamedTuple):
    """What the surrogates of one block have shown."""

    rows: slice
    observed: np.ndarray
    pvalue: np.ndarray
    score: np.ndarray  # standardized, for the maximum statistic
    effect_size: np.ndarray
    maxima: np.ndarray | None  # each surrogate's largest score


def _pilot_moments(
    block: Block, scoring: Scoring, draws: Draws, with_maxima: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each null's mean and spread, drawing surrogates only if needed."""
    pilot = _RunningMoments(block.observed.shape)
    if block.deviation is not None:
        return np.zeros(block.observed.shape), scoring.shaped(block.deviation)
    if with_maxima or scoring.centred:
        for batch in block.surrogates(draws.pilot()):
            if scoring.centred:
                pilot.add(batch)
            else:
                pilot.add(scoring.shaped(scoring.size(batch, None)))
    return pilot.result()


def _tally(block: Block, scoring: Scoring, draws: Draws, with_maxima: bool) -> _Tally:
    """Count the surrogates of a block that reach the observed values."""
    observed = block.observed
    mean, spread = _pilot_moments(block, scoring, draws, with_maxima)
    # The mean is taken off either before the size is measured, or after.
    centre = mean if scoring.centred else None
    offset = np.where(np.isnan(observed), np.nan, 0.0 if scoring.centred else mean)

    def score(sizes: np.ndarray) -> np.ndarray:
        dtype = sizes.dtype  # single precision stays single, which is faster
        return (scoring.shaped(sizes) - offset.astype(dtype)) / spread.astype(dtype)

    to_reach = tie_threshold(scoring.size(observed, centre), _TIE)
    n_reached = np.zeros(observed.shape, int)
    null = _RunningMoments(observed.shape)
    maxima = []
    for batch in block.surrogates(draws):
        null.add(batch)
        sizes = scoring.size(batch, centre)
        n_reached += len(sizes) - np.count_nonzero(sizes < to_reach, axis=0)
        if with_maxima:
            maxima.append(np.fmax.reduce(score(sizes).reshape(len(sizes), -1), axis=1))
    null_mean, null_deviation = null.result()
    return _Tally(
        rows=block.rows,
        observed=_real(observed),
        pvalue=count_pvalue(n_reached, draws.count, to_reach),
        score=score(to_reach),
        effect_size=(_real(observed) - null_mean) / null_deviation,
        maxima=np.concatenate(maxima) if with_maxima else None,
    )


def run_test(
    parts: Iterable[list[BlockMaker]],
    observed: np.ndarray,
    scoring: Scoring,
    draws: Draws,
    correction: str,
    tested_as: str | None = None,
) -> dict[str, np.ndarray]:
    """Test the blocks of each time window, and return columns shaped like ``observed``.

    A window's frequencies may come in several parts, one after the other. Where the
    blocks test a stand-in for the observed values, ``tested_as`` names its column.

    For the maximum statistic each test is standardized by pilot surrogates. These are
    separate from the test's own, so observation and surrogates stay exchangeable.
    """
    n_tests, n_freqs, n_windows = (*observed.shape, 1, 1)[:3]
    # The columns of all windows side by side, in the order in which the parts fill them
    missing = np.isnan(observed).reshape(n_tests, n_freqs, n_windows).mT
    missing = missing.reshape(n_tests, -1)
    found = np.full((4, *missing.shape), np.nan)  # the columns of the tallies
    maxima = np.full(draws.count, -np.inf)
    with_maxima = correction == "max"

    def test_block(start: int, make_block: BlockMaker) -> _Tally:
        with np.errstate(invalid="ignore", divide="ignore"):
            block = make_block()
            stop = start + block.observed.shape[1]
            known = np.where(missing[block.rows, start:stop], np.nan, block.observed)
            return _tally(replace(block, observed=known), scoring, draws, with_maxima)

    stop = 0
    for makers in parts:
        start = stop
        batches = blocks(len(makers), _BLOCKS_PER_THREAD * n_threads())
        for batch in progress(batches, "Surrogates"):
            for tally in thread_map(partial(test_block, start), makers[batch]):
                stop = start + tally.pvalue.shape[1]
                columns = [tally.pvalue, tally.score, tally.effect_size, tally.observed]
                found[:, tally.rows, start:stop] = columns
                if tally.maxima is not None:
                    np.fmax(maxima, tally.maxima, out=maxima)
    by_window = found.reshape(4, n_tests, n_windows, n_freqs).mT
    pvalue, scores, effect_size, tested = by_window.reshape(4, *observed.shape)
    if with_maxima:
        corrected = np.fmax(max_pvalue(scores, maxima), pvalue)
    elif correction == "fdr":
        corrected = fdr(pvalue)
    else:
        corrected = pvalue.copy()
    table = {
        "pvalue": pvalue,
        "pvalue_corrected": corrected,
        "effect_size": effect_size,
    }
    return table if tested_as is None else table | {tested_as: tested}
