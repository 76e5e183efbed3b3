"""Spectral Granger causality (Geweke, 1982) and its time-reversed form.

For a model with polynomial A(f) and innovation covariance L L' (the receiver's signals
first), split the sender's columns of inv(L) A(f) into the receiver's rows Y and the
sender's rows X. Geweke's ratio of total to intrinsic power then reduces to

    GC = ln det(X'X + Y'Y) - ln det(X'X),

which needs no inverse of A(f).
"""

import numpy as np

from .autoregressive import VarSettings, map_models


def _granger(
    coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings, time_reversed: bool
) -> np.ndarray:
    from .var_loops import power_ratio, whitened_columns

    phases = settings.phases()
    transform = np.stack([phases.real, phases.imag], axis=1).reshape(
        -1, phases.shape[1]
    )

    def both_ways(model: np.ndarray, noise: np.ndarray, n_seed: int) -> np.ndarray:
        n, ratios = len(noise), []
        signals = np.arange(n)
        for order, n_from in (
            (np.roll(signals, -n_seed), n_seed),
            (signals, n - n_seed),
        ):
            columns = whitened_columns(model, noise, order, n_from)
            spectra = transform @ columns.reshape(len(columns), -1)
            ratios.append(power_ratio(spectra.reshape(-1, 2, *columns.shape[1:])))
        return np.array(ratios)

    def evaluate(model: np.ndarray, noise: np.ndarray, n_seed: int) -> np.ndarray:
        ratio = both_ways(model[0], noise[0], n_seed)
        if time_reversed:
            ratio /= both_ways(model[1], noise[1], n_seed)
        return np.log(ratio)

    return map_models(coeffs, pairs, settings, evaluate)


def gc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    """Compute Granger causality in both directions."""
    return _granger(coeffs, pairs, settings, time_reversed=False)


def net_gc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    """Compute Granger causality from seed to target minus that in return."""
    forth, back = gc(coeffs, pairs, settings)
    return forth - back


def trgc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    """Compute net Granger causality minus its time reversal (Haufe et al., 2013)."""
    forth, back = _granger(coeffs, pairs, settings, time_reversed=True)
    return forth - back
