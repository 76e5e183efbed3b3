"""Phase-amplitude coupling from the bispectrum (Pellegrini et al., 2023)."""

import numpy as np

from .._utils.threads import blocks, thread_map
from .spectra import CACHE_VALUES


def bispectral_pac(
    coeffs: np.ndarray,
    slow: np.ndarray,
    carriers: np.ndarray,
    seeds: np.ndarray,
    targets: np.ndarray,
    *,
    antisymmetrize: bool,
    normalize: bool | str,
    bins: np.ndarray | None = None,
) -> np.ndarray:
    r"""Compute the mean bispectral magnitude at both side bands of each carrier.

    With the seed x, the target y and the mean over epochs,

    .. math::

        B_{xyy}(f_1, f_2) = \langle x(f_1) \, y(f_2) \, y^*(f_1 + f_2) \rangle

    A carrier at f whose amplitude follows a phase at :math:`f_1` gives peaks at
    :math:`f_2 = f - f_1` and :math:`f_2 = f`. Leakage of one source into both
    signals adds the same to :math:`B_{xyy}` and :math:`B_{yxy}`, so the
    antisymmetrized bispectrum, their difference, is free of it.

    Parameters
    ----------
    coeffs : ndarray of complex, shape (n_bins, n_signals, n_epochs)
        Fourier coefficients of every bin from 0 Hz up to the highest side band.
    slow, carriers : ndarray of int
        The bins of the phase and of the amplitude.
    seeds, targets : ndarray of int
        The signals that give the phase, and those that give the amplitude.
    antisymmetrize : bool
        Whether to subtract B_yxy from B_xyy.
    normalize : bool | "roiconnect"
        True divides by the sum of the terms' three-norms, and ``"roiconnect"`` each
        term by its own.
    bins : ndarray of int | None
        The ascending bins of ``coeffs``, if it holds only those that are needed.

    Returns
    -------
    pac : ndarray, shape (n_slow, n_carriers, n_seeds, n_targets)
        NaN where a side band falls outside the bins or on 0 Hz.
    """
    if bins is None:
        bins = np.arange(len(coeffs))
    n_bins = bins[-1] + 1
    x = coeffs[:, seeds]
    y = coeffs[:, targets]
    y_conj = y.conj() / coeffs.shape[-1]  # so that sums over epochs are means
    if normalize:
        three_norm = np.cbrt(np.mean(np.abs(coeffs) ** 3, axis=-1))
        x_norm = three_norm[:, seeds, None]
        y_norm = three_norm[:, None, targets]
    pac = np.full((len(slow), len(carriers), len(seeds), len(targets)), np.nan)

    def magnitude(low: int, high: np.ndarray) -> np.ndarray:
        f1, f2, f3 = (np.searchsorted(bins, f) for f in (low, high, low + high))
        top = y_conj[f3]
        direct = x[f1] @ (y[f2] * top).mT
        swapped = x[f2] @ (y[f1] * top).mT if antisymmetrize else 0.0
        if not normalize:
            return np.abs(direct - swapped)
        direct_norm = x_norm[f1] * y_norm[f2] * y_norm[f3]
        swapped_norm = x_norm[f2] * y_norm[f1] * y_norm[f3]
        with np.errstate(invalid="ignore", divide="ignore"):
            if not antisymmetrize:
                return np.abs(direct) / direct_norm
            if normalize == "roiconnect":
                return np.abs(direct / direct_norm - swapped / swapped_norm)
            return np.abs(direct - swapped) / (direct_norm + swapped_norm)

    def fill(row: int) -> None:
        f1 = int(slow[row])
        valid = np.flatnonzero((carriers > f1) & (carriers + f1 < n_bins))
        if not valid.size:
            return
        # The upper side band of one carrier is the lower one of another.
        f2, index = np.unique(
            [carriers[valid] - f1, carriers[valid]], return_inverse=True
        )
        block_size = CACHE_VALUES // 2 // y[0].size
        parts = [magnitude(f1, f2[block]) for block in blocks(len(f2), block_size)]
        lower, upper = np.concatenate(parts)[index.reshape(2, -1)]
        pac[row, valid] = (lower + upper) / 2

    thread_map(fill, range(len(slow)), "Phase frequencies")
    return pac
