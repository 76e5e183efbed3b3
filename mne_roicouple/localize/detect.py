"""Count the coupled sources, by tests against time reversal."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._utils.threads import blocks, thread_map
from .band import BandData, spread_whitener
from .subspace import Subspace

# A test looks at this many leading axes: those with the clearest spectral peak, and
# those with the most power.
_N_PEAK_AXES = (2, 4, 8)
_N_POWER_AXES = (4, 12, 28)
# A person's own rhythms can take the first ten places of the peaks, or more.
_N_PEAK_AXES_ROBUST = (2, 4, 8, 16, 28)


@dataclass(frozen=True)
class Detection:
    """The signals that the tests found, in their order."""

    pvalue: float  # of the first test
    subspace: Subspace
    steps: np.ndarray  # (n_sources, n_axes) the filters as each test found them
    pvalues: np.ndarray  # (n_sources,)
    exhausted: bool  # False if significant coupling was left at the limit


def reversals(band: BandData, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return signs for the groups of epochs; the first row leaves the data as it is."""
    signs = rng.choice([-1.0, 1.0], (1 + count, len(band.groups)))
    signs[0] = 1
    return signs


def _n_peak_axes(band: BandData) -> tuple[int, ...]:
    return _N_PEAK_AXES_ROBUST if band.robust else _N_PEAK_AXES


def search_space(band: BandData, n_sources: int) -> np.ndarray:
    """Return the axes among which a half is searched, as rows; they ignore all lags."""
    # With the robust tests' further peaks, a half would fit more noise.
    n_leading = max(_N_POWER_AXES[-1], n_sources + _N_PEAK_AXES[-1])
    leading = np.eye(len(band.whitener))[:n_leading]
    if band.background is None:
        return leading
    return np.r_[leading, np.linalg.eigh(band.background)[1].T[: _N_PEAK_AXES[-1]]]


def pvalue_of_largest(scores: np.ndarray) -> float:
    """Test the largest of some scores, shape (n_scores, 1 + n_surrogates)."""
    largest = scores.max(axis=0)
    # The scores have single precision, so those within its rounding count as ties.
    return float(np.mean(largest >= largest[0] - 1e-5 * abs(largest[0])))


def _score_axes(
    shares: np.ndarray, signs: np.ndarray, count: int
) -> tuple[np.ndarray, ...]:
    """Score ``count`` leading singular values of shares (n_groups, n_axes, n_columns).

    Returns the standardized score of each row of signs, and the data's singular axes.
    """
    flat = shares.reshape(len(shares), -1).astype(np.float32)

    def score(rows: slice) -> np.ndarray:
        total = (signs[rows].astype(np.float32) @ flat).reshape(-1, *shares.shape[1:])
        return np.linalg.eigvalsh(total @ total.mT)[:, -count:].sum(axis=1, dtype=float)

    scores = np.concatenate(
        thread_map(score, blocks(len(signs), 2**19 // flat.shape[1]), "Surrogates")
    )
    axes = np.linalg.svd(shares.sum(axis=0), full_matrices=False)[0][:, :count].T
    return (scores - scores.mean()) / (scores.std() or 1), axes


def _next_sources(
    band: BandData, known: np.ndarray, signs: np.ndarray, alpha: float
) -> tuple[float, np.ndarray]:
    """Test what the ``known`` patterns leave, and return the filters of the best find.

    That is a new pair, or else one new source that is coupled to a known one.
    """
    count = len(known)
    basis = np.linalg.qr(known.T, mode="complete")[0].T
    known_axes = basis[:count]
    rest = basis[count:]
    # Both orders depend on real parts alone, which time reversal does not change.
    orders: list[tuple[np.ndarray, tuple[int, ...]]]
    orders = [(band.whitener @ band.whitener.T, _N_POWER_AXES)]
    if band.background is not None:
        orders.append((band.background, _n_peak_axes(band)))
    pairs = []
    singles = []
    for cost, sizes in orders:
        axes = np.linalg.eigh(rest @ cost @ rest.T)[1][:, : sizes[-1]].T @ rest
        shares = band.lagged(np.r_[known_axes, axes]).transpose(0, 2, 1, 3)
        within = shares[:, count:, :, count:]
        across = shares[:, count:, :, :count]
        if count:
            # An error in the known patterns only repeats the known spectra.
            spectra = shares[:, :count, :, :count].sum(axis=0).reshape(count, -1)
            across = across.reshape(*across.shape[:2], -1)
            across = across @ scipy.linalg.null_space(spectra)
        for size in sorted({min(size, len(axes)) for size in sizes}):
            part = within[:, :size, :, :size]
            partners = across[:, :size]
            filters = axes[:size]
            if band.robust:
                # Judge each axis by how much its lags vary between the epochs.
                whitener = spread_whitener(part)
                part = whitener @ (part @ whitener).reshape(len(shares), size, -1)
                partners = whitener @ partners if count else partners
                filters = whitener @ filters
            scores, best = _score_axes(part.reshape(len(shares), size, -1), signs, 2)
            pairs.append((scores, best @ filters))
            if count:
                scores, best = _score_axes(partners, signs, 1)
                singles.append((scores, best @ filters))
    pvalue = pvalue_of_largest(np.array([scores for scores, _ in pairs + singles]))
    is_pair = pvalue_of_largest(np.array([scores for scores, _ in pairs])) <= alpha
    candidates = pairs if is_pair or not singles else singles
    _, filters = max(candidates, key=lambda candidate: candidate[0][0])
    return pvalue, filters


def detect(
    band: BandData, signs: np.ndarray, alpha: float, max_sources: int
) -> Detection:
    """Add sources until the rest of the imaginary cross-spectrum is not significant."""
    steps = np.empty((0, len(band.whitener)))
    subspace = Subspace(steps, steps, np.empty((0, 0)))
    pvalues: list[float] = []
    first, found = _next_sources(band, subspace.patterns, signs, alpha)
    pvalue = first
    while pvalue <= alpha and len(steps) + len(found) <= max_sources:
        steps = np.r_[steps, found]
        # A source is tested given the earlier ones, so it is never more significant.
        pvalues += [max([pvalue, *pvalues])] * len(found)
        subspace = Subspace.fit(band, np.r_[subspace.filters, found])
        pvalue, found = _next_sources(band, subspace.patterns, signs, alpha)
    return Detection(first, subspace, steps, np.array(pvalues), pvalue > alpha)
