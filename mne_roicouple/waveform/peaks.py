"""Find the peaks of cross-frequency maps."""

import numpy as np
import pandas as pd
import scipy.ndimage
import scipy.signal
import scipy.stats
from scipy.interpolate import CubicSpline

from ..measures.frequencies import make_bands
from ..measures.spectra import hann
from ..results.comodulogram import Comodulogram, is_within
from ..stats.corrections import check_alpha, fdr

_STEP = 0.1  # Hz, of the interpolation
_MEAN_UP_TO = 70.0  # Hz; f1 is found in the mean over the f2 below this
# A peak stands out by this many z, and by this share of its height, since the noise of
# z grows with z.
_PROMINENCE = 2.0
_SHARE = 0.25
# Bicoherence is symmetric, so a peak below this share of f1 belongs to a slower f1.
_LOWEST_RATIO = 0.7


def within_zscores(name: str, comod: object) -> np.ndarray:
    """Return the z-scores of a result of `cross_frequency`, and refuse all else."""
    if not isinstance(comod, Comodulogram) or not is_within(comod):
        raise TypeError(
            f"{name} must be a result of waveform.cross_frequency(), got "
            f"{comod if isinstance(comod, Comodulogram) else type(comod).__name__}."
        )
    return comod.get_data("zscore")


def smoothed(maps: np.ndarray, size: int) -> np.ndarray:
    """Average the last two axes with a Hann window, around cells that are NaN."""
    present = ~np.isnan(maps)
    parts = np.array([np.nan_to_num(maps), present], float)
    for axis in (-2, -1):
        parts = scipy.ndimage.convolve1d(parts, hann(size), axis, mode="constant")
    return parts[0] / np.where(present, parts[1], np.nan)


def _pvalues(scores: np.ndarray, comod: Comodulogram) -> np.ndarray:
    """Turn z-scores into p-values; a magnitude's follow Rayleigh's law, not Gauss's."""
    count = comod.settings["n_surrogates"]
    if comod.method == "aac":
        return scipy.stats.t.sf(scores, count - 1)
    size = np.maximum(np.sqrt(np.pi / 4) + scores * np.sqrt(1 - np.pi / 4), 0)
    # Mean and spread of the surrogates are less certain than their mean square alone.
    return scipy.stats.f.sf(size**2, 2, count)


def _refined(freqs: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate the first axis to steps of 0.1 Hz."""
    if len(freqs) < 2:
        return freqs, values
    fine = np.arange(np.ceil(freqs[0] / _STEP - 1e-6), freqs[-1] / _STEP + 1e-6) * _STEP
    return fine.round(6), CubicSpline(freqs, values)(fine)


def find_peaks(
    comod: Comodulogram, fmin: float = 7.0, fmax: float = 14.0, *, alpha: float = 0.05
) -> pd.DataFrame:
    """Find each region's peaks of coupling with the slow rhythm of a band.

    The z-scores are smoothed over 3 by 3 bins and interpolated to 0.1 Hz. ``f1`` is the
    maximum of their mean over all f2 up to 70 Hz, and the peaks are the significant
    maxima over f2 at that ``f1`` (Giehl et al., 2021).

    Parameters
    ----------
    comod : Comodulogram
        A result of :func:`cross_frequency`, with z-scores.
    fmin, fmax : float
        The band in Hz in which to look for ``f1``.
    alpha : float
        The false discovery rate over each region's map.

    Returns
    -------
    table : pandas.DataFrame
        One row per peak: ``region``, ``f1``, ``f2``, their ``ratio``, which is whole
        for harmonics, and the ``value``, ``zscore`` and corrected ``pvalue`` of the
        nearest cell. A region without a significant peak has no row.
    """
    scores = within_zscores("comod", comod)
    level = check_alpha(alpha)
    band = make_bands(fmin, fmax)[0]
    slow = comod.f_phase
    fast = comod.f_amp
    comod.crop((fmin, fmax))  # raises a clear error if the band lies outside the map
    averaged = fast <= max(_MEAN_UP_TO, 2 * fmax, fast[0])
    rows = []
    for name, values, z in zip(comod.names, comod.data, scores):
        pvalues = fdr(_pvalues(z, comod))
        f1s, fine = _refined(slow, np.nan_to_num(smoothed(z, 3)))
        means = np.where(band.holds(f1s), fine[:, averaged].mean(axis=1), -np.inf)
        f1 = f1s[means.argmax()]
        row = np.abs(slow - f1).argmin()
        f2s, profile = _refined(fast, fine[means.argmax()])
        prominence = np.maximum(_PROMINENCE, _SHARE * profile)
        for k in scipy.signal.find_peaks(profile, prominence=prominence)[0]:
            cell = row, np.abs(fast - f2s[k]).argmin()
            if f2s[k] >= _LOWEST_RATIO * f1 and pvalues[cell] <= level:
                found = values[cell], z[cell], pvalues[cell]
                rows.append((name, f1, f2s[k], f2s[k] / f1, *found))
    numbers = ["f1", "f2", "ratio", "value", "zscore", "pvalue"]
    table = pd.DataFrame(rows, columns=["region", *numbers])
    return table.astype(dict.fromkeys(numbers, float))
