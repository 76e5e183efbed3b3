"""The envelope correlation that mixing makes out of phase coupling.

Two sources u and v of `envelope_model` with independent amplitudes are measured as
x = u + m v and y = v + m' u. Three facts replace the simulation of each connection:

- Im(x conj(y)) is a multiple of Im(u conj(v)). So mixing leaves the wPLI as it is, and
  the correlation of x with the orthogonalized y does not depend on m'.
- Undoing the mixing in the cross-spectrum gives the sources' shift and powers.
- The correlation depends only on the distribution of single samples, so it is an
  integral over the sources' phase difference and the ratio of their amplitudes.
"""

from functools import cache

import numpy as np
from scipy.ndimage import map_coordinates

from .envelope_model import phase_density

_LEAKS = np.linspace(0, np.pi / 2, 61)  # the arctangent of the mixing
_COUPLINGS = np.linspace(0, 0.96, 65)
_SHIFTS = np.linspace(0, np.pi, 129)
_TOTAL_POWER = np.pi**2 / 6 - 1  # the variance of ln(|u|^2 + |v|^2)


def _nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return points in (0, 1) and their weights, dense where logarithms diverge."""
    even = 2 * np.pi * (np.arange(count) + 0.5) / count
    return (even - np.sin(even)) / (2 * np.pi), (1 - np.cos(even)) / count


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    """Return one direction's AEC by leak, coupling and shift, and wPLI / sin(shift)."""
    angle, angle_weights = _nodes(256)
    angle = np.pi * angle  # the absolute phase difference
    couplings = _COUPLINGS[:, None, None]
    shifts = _SHIFTS[:, None]
    chance = phase_density(angle - shifts, couplings)
    chance += phase_density(angle + shifts, couplings)
    chance *= angle_weights
    chance /= chance.sum(axis=-1, keepdims=True)

    # The share of v in the total power is uniform, and independent of that power.
    share, share_weights = _nodes(128)
    product = share * (1 - share)
    angles = angle[:, None]
    imaginary = np.log(product * np.sin(angles) ** 2)
    moments = np.empty((5, len(_LEAKS), len(angle)))
    for k, leak in enumerate(_LEAKS):
        power = (1 - share) * np.cos(leak) ** 2 + share * np.sin(leak) ** 2
        x = np.log(power + np.sin(2 * leak) * np.sqrt(product) * np.cos(angles) + 1e-15)
        y = imaginary - x
        moments[:, k] = np.stack([x, y, x * x, y * y, x * y]) @ share_weights
    x, y, xx, yy, xy = np.tensordot(moments, chance, (2, 2))
    spread = np.sqrt((_TOTAL_POWER + xx - x * x) * (_TOTAL_POWER + yy - y * y))
    locking = chance[:, 0] @ np.cos(angle)
    lag = locking[:, None] / (chance @ np.sin(angle))
    return (_TOTAL_POWER + xy - x * y) / spread, lag


def model_aec(
    mixing: np.ndarray, coupling: np.ndarray, shift: np.ndarray
) -> np.ndarray:
    """Look up the correlation of u + mixing v with its orthogonalized partner.

    The arguments have one shape, the sources equal power, and the shift is -pi to pi.
    """
    shift = np.where(mixing < 0, np.pi - np.abs(shift), np.abs(shift))
    leak = np.arctan(np.abs(mixing))
    place = [leak / _LEAKS[1], coupling / _COUPLINGS[1], shift / _SHIFTS[1]]
    return map_coordinates(_tables()[0], place, order=1, mode="nearest")


def match_coupling(wpli: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Return the phase coupling that gives a wPLI at a shift, up to 0.96."""
    table = _tables()[1]
    wanted = wpli / np.maximum(np.abs(np.sin(shift)), 1e-300)
    place = np.abs(shift) / _SHIFTS[1]
    column = np.minimum(place.astype(int), len(_SHIFTS) - 2)

    def lag(row: np.ndarray) -> np.ndarray:
        left = table[row, column]
        return left + (place - column) * (table[row, column + 1] - left)

    # The wPLI grows with the coupling, so a bisection finds the row below it.
    row = np.zeros(wanted.shape, int)
    step = len(table) - 1
    while step := step // 2:
        row = np.where(lag(row + step) <= wanted, row + step, row)
    low = lag(row)
    high = lag(row + 1)
    return (row + (np.clip(wanted, low, high) - low) / (high - low)) * _COUPLINGS[1]


def zero_lag_mixing(csd: np.ndarray, resolution: np.ndarray) -> np.ndarray:
    """Return the mixing that accounts for all of each pair's zero-lag coherence.

    For signals of unit power and the angles a = arctan(m), sources without zero-lag
    coherence give the real coherency sin(a + a') / cos(a - a'). The difference of the
    angles, which says who leaks more into whom, is that of the resolution matrix.
    """
    amplitude = np.sqrt(np.diag(csd).real)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = amplitude / amplitude[:, None]
        coherency = np.clip(csd.real / np.outer(amplitude, amplitude), -1, 1)
        angles = np.arctan(resolution * ratio)
        difference = angles - angles.T
        total = np.arcsin(coherency * np.cos(difference))
        return np.tan((total + difference) / 2) / ratio


def expected_aec(
    csd: np.ndarray, wpli: np.ndarray, mixing: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """Return the AEC of each pair without amplitude coupling, shape (n_pairs,).

    ``csd`` and ``mixing`` have the shape (n_regions, n_regions). ``mixing[i, j]`` is
    the weight in signal i of the source that has weight 1 in signal j.
    """
    i, j = pairs
    xx = csd[i, i].real
    yy = csd[j, j].real
    xy = csd[i, j]
    forth = mixing[i, j]
    back = mixing[j, i]
    # The cross-spectrum of x - forth y and y - back x, which are multiples of u and v
    uu = xx - 2 * forth * xy.real + forth**2 * yy
    vv = yy - 2 * back * xy.real + back**2 * xx
    uv = xy + forth * back * xy.conj() - back * xx - forth * yy
    result = np.full(len(i), np.nan)
    known = np.isfinite(wpli) & (uu > 0) & (vv > 0)
    ratio = np.sqrt(vv[known] / uu[known])
    shift = np.angle(uv[known])
    coupling = match_coupling(wpli[known], shift)
    result[known] = (
        model_aec(forth[known] * ratio, coupling, shift)
        + model_aec(back[known] / ratio, coupling, shift)
    ) / 2
    return result
