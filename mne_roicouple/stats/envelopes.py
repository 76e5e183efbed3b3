"""Surrogates of envelope correlation: circular shifts after orthogonalization.

Shifting whole regions would remove their leakage, which widens the null. Here the
envelopes shift against the orthogonalized ones, and all lags come from one Fourier
transform. Two factors then give the shifted correlations the spread of lag zero: the
term of Bartlett's formula that only lag zero has, and the ratio of observed to
shifted variance between short blocks, which makes the test a studentized one.

Each test is evaluated at one list of shifts, in this order: zero; `_N_STUDENT` shifts
for the variance between blocks; the probes, which give the null's spread, and their
negatives; and the shifts that were drawn as surrogates.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft

from .._utils.threads import blocks
from ..measures.envelope import fill_gaps
from .estimators import Spectral
from .resampling import Block, BlockMaker, Draws

_SMALLEST_SHIFT = 0.05  # as a share of the recording
_LEAST_OVERLAP = 0.8  # of the best overlap, where the wavelets leave gaps
_MOST_PROBES = 1024  # in each direction
_N_STUDENT = 4
_STEPS_PER_BLOCK = 24  # which are 12 temporal standard deviations of a wavelet
_FEWEST_BLOCKS = 8
_VALUES_AT_ONCE = 2**16  # in the arrays of one block of tests, to fit the cache


@dataclass(frozen=True)
class _Grid:
    """One wavelet's time steps, on an even circular grid through all epochs."""

    slots: np.ndarray  # the place of each time step
    size: int
    spacing: float  # in samples
    overlap: np.ndarray  # the share of the steps that meet another, by lag in slots

    @classmethod
    def of(cls, centres: np.ndarray, n_samples: int) -> "_Grid":
        step = np.diff(np.sort(centres)).min()
        size = scipy.fft.next_fast_len(int(np.ceil(n_samples / step)), real=True)
        slots = centres * size // n_samples
        spectrum = scipy.fft.rfft(np.bincount(slots, minlength=size))
        overlap = scipy.fft.irfft(np.abs(spectrum) ** 2, size).round() / len(slots)
        return cls(slots, size, n_samples / size, overlap)

    def lags(self, shifts: np.ndarray) -> np.ndarray:
        """Convert shifts in samples to lags in slots."""
        return np.round(shifts / self.spacing).astype(int) % self.size

    def place(self, rows: np.ndarray) -> np.ndarray:
        """Put one value per time step on the grid, with zeros in the gaps."""
        placed = np.zeros((len(rows), self.size), np.float32)
        placed[:, self.slots] = rows
        return placed


def _grids(estimator: Spectral) -> list[_Grid]:
    n_samples = len(estimator.signals.data) * len(estimator.signals.times)
    return [_Grid.of(centres, n_samples) for centres in estimator.centres]


def _positive_shifts(grids: list[_Grid]) -> tuple[np.ndarray, np.ndarray]:
    """Return the shifts in samples that can serve as surrogates, and as probes."""
    finest = min(grids, key=lambda grid: grid.spacing)
    lags = np.arange(1, (finest.size + 1) // 2)
    shifts = lags * finest.spacing
    overlap = np.min([grid.overlap[grid.lags(shifts)] for grid in grids], axis=0)
    far = (lags >= _SMALLEST_SHIFT * finest.size) & (overlap > 0)
    best = overlap[far].max(initial=0)
    usable = shifts[far & (overlap >= _LEAST_OVERLAP * best)]
    probes = shifts[overlap > best / 2]
    stride = 1 + len(probes) // _MOST_PROBES
    return usable, probes[stride - 1 :: stride]


def count_shifts(estimator: Spectral) -> int:
    """Return the number of different surrogates."""
    usable, _ = _positive_shifts(_grids(estimator))
    return 2 * len(usable)


def _standardized(rows: np.ndarray) -> np.ndarray:
    """Centre each row and give it length 1, so that dot products are correlations."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.einsum("it,it->i", centred, centred))[:, None]


class _Wavelet:
    """The envelopes and phases of all components at one frequency."""

    def __init__(self, grid: _Grid, coeffs: np.ndarray) -> None:
        signals, amplitude = fill_gaps(coeffs.reshape(-1, coeffs.shape[3]))
        level = np.log(amplitude)
        self.grid = grid
        self.phasor = (signals / amplitude).astype(np.complex64)
        self.level = (level - level.mean(axis=1, keepdims=True)).astype(np.float32)
        self.envelope = grid.place(_standardized(self.level))
        self.spectrum = scipy.fft.rfft(self.envelope)

    def correlate(
        self, pairs: np.ndarray, shifts: np.ndarray, n_blocks: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return both directions' correlations by shift, and their `_block_shares`.

        The shapes are (n_pairs, 2, n_shifts) and (n_pairs, 3, 1 + _N_STUDENT,
        n_blocks).
        """
        grid = self.grid
        x, y = pairs
        # Orthogonalizing multiplies an amplitude by the sine of the phase difference.
        sine = np.abs((self.phasor[x] * self.phasor[y].conj()).imag)
        log_sine = np.log(sine + 1e-9)
        orthogonalized = np.stack(
            [grid.place(_standardized(self.level[k] + log_sine)) for k in (y, x)]
        )
        lags = grid.lags(shifts)
        # Where fewer steps meet, the sum has fewer terms and would vary less.
        scale = (grid.overlap[lags] ** -0.5).astype(np.float32)
        products = self.spectrum[pairs] * scipy.fft.rfft(orthogonalized).conj()
        correlations = scipy.fft.irfft(products, grid.size)[..., lags] * scale
        first = slice(1 + _N_STUDENT)
        envelopes = self.envelope[pairs]
        shares = self._block_shares(envelopes, orthogonalized, lags[first], n_blocks)
        shares *= scale[first, None, None]
        return np.moveaxis(correlations, 1, 0), np.moveaxis(shares, 2, 0)

    def _block_shares(
        self,
        envelopes: np.ndarray,
        orthogonalized: np.ndarray,
        lags: np.ndarray,
        n_blocks: int,
    ) -> np.ndarray:
        """Return what each block of time adds to a correlation, less its mean.

        The shape is (3, n_lags, n_pairs, n_blocks). The first axis holds the direction
        forth, the direction back, and the direction back at the opposite lag.
        """
        grid = self.grid
        starts = np.arange(n_blocks) * grid.size // n_blocks
        (filled,) = grid.place(np.ones((1, len(grid.slots))))
        shares = np.empty((3, len(lags), envelopes.shape[1], n_blocks), np.float32)
        for k, lag in enumerate(lags):
            counts = np.add.reduceat(filled * np.roll(filled, -lag), starts)
            forth, back = np.roll(envelopes, -lag, axis=-1) * orthogonalized
            opposite = envelopes[1] * np.roll(orthogonalized[1], -lag, axis=-1)
            terms = (forth, back, opposite)
            sums = np.array([np.add.reduceat(term, starts, axis=1) for term in terms])
            means = sums.sum(axis=-1, keepdims=True) / counts.sum()
            shares[:, k] = sums - means * counts
        return shares


def shifted_envelope_blocks(estimator: Spectral, draws: Draws) -> list[BlockMaker]:
    """Return the tests, with ``draws.count`` different shifts as surrogates."""
    grids = _grids(estimator)
    usable, probes = _positive_shifts(grids)
    rng = draws.rng()
    drawn = rng.choice(np.concatenate([usable, -usable]), draws.count, replace=False)
    for_variance = np.resize(rng.permutation(usable), _N_STUDENT)
    shifts = np.concatenate([[0], for_variance, probes, -probes, drawn])
    with np.errstate(invalid="ignore", divide="ignore"):  # flat components give NaN
        wavelets = list(map(_Wavelet, grids, estimator.coeffs))
    # A pair holds one grid at a time, and results that need not stay in the cache.
    n_results = len(shifts) * len(estimator.plan.result_freqs)
    values_per_pair = max(*(grid.size for grid in grids), n_results // 16)
    n_components = estimator.signals.data.shape[2]
    size = _VALUES_AT_ONCE // (values_per_pair * n_components**2)
    return [
        partial(_block, estimator, wavelets, shifts, draws.count, rows)
        for rows in blocks(len(estimator.rows), size)
    ]


def _block(
    estimator: Spectral,
    wavelets: list[_Wavelet],
    shifts: np.ndarray,
    n_drawn: int,
    rows: slice,
) -> Block:
    """Return some tests, with all their surrogates in one batch."""
    components = estimator.component_pairs.part(rows)
    columns = []
    for members in estimator.plan.columns or np.arange(len(wavelets))[:, None]:
        band = [wavelets[k] for k in members]
        n_steps = min(wavelet.grid.size for wavelet in band)
        n_blocks = max(_FEWEST_BLOCKS, n_steps // _STEPS_PER_BLOCK)
        found = [each.correlate(components.pairs, shifts, n_blocks) for each in band]
        correlations, shares = (
            components.mean(np.mean(by_wavelet, axis=0)) for by_wavelet in zip(*found)
        )
        columns.append(_studentize(correlations, shares, n_drawn))
    observed, deviation, surrogates = (
        np.stack(by_column, axis=-1) for by_column in zip(*columns)
    )
    return Block(rows, observed, lambda draws: iter([surrogates]), deviation)


def _studentize(
    correlations: np.ndarray, shares: np.ndarray, n_drawn: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the observed values, their null's deviation, and the surrogates."""
    forth, back = correlations.transpose(1, 2, 0)
    aec = (forth + back) / 2  # (n_shifts, n_tests)
    probes = slice(1 + _N_STUDENT, -n_drawn)
    n_probes = len(aec[probes])
    # Lag zero counts among the lags, so that it has the part in the variance that each
    # surrogate has.
    squares = np.sum(aec[probes] ** 2, axis=0) + aec[0] ** 2
    # At lag zero each direction also covaries with the other's opposite lag.
    back_at_opposite = np.roll(back[probes], n_probes // 2, axis=0)
    crossed = np.sum(forth[probes] * back_at_opposite, axis=0)
    bartlett = 1 + np.maximum(crossed, 0) / 2 / squares

    at_zero, shifted = _block_variances(shares)
    # This ratio is noisy, so it may only widen the null, and surrogates get its noise.
    widening = np.sqrt(bartlett * np.maximum(at_zero / shifted.mean(axis=0), 1))
    mean_of_others = (shifted.sum(axis=0) - shifted) / (_N_STUDENT - 1)
    factors = widening * np.sqrt(mean_of_others / shifted)
    surrogates = aec[-n_drawn:] * factors[np.arange(n_drawn) % _N_STUDENT]
    return aec[0], widening * np.sqrt(squares / (1 + n_probes)), surrogates


def _block_variances(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance between blocks at lag zero, and at the `_N_STUDENT` shifts.

    The shifted ones get Bartlett's term too, so that both are comparable.
    """
    forth, back, opposite = shares.transpose(1, 2, 0, 3)
    variance = np.sum((forth + back) ** 2, axis=-1)
    crossed = np.sum(forth * opposite, axis=-1)
    return variance[0], variance[1:] + 2 * np.maximum(crossed[1:], 0)
