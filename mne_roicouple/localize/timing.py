"""The strength and the delay of the coupling between two separated sources."""

import numpy as np

from .band import BandData

_N_RESAMPLES = 200
_N_DELAYS = 500  # on each side of zero
# How much of one source's signal is typically left in its partner's. In simulations,
# this shifts the delay more than the choice of epochs does.
_LEAK = 0.12


def measure_pair(
    band: BandData, filters: np.ndarray, rng: np.random.Generator
) -> tuple[float, float, float]:
    """Return the strength, the delay and its standard error, for filters (2, n_axes).

    The strength is the mean lagged coherence (Pascual-Marqui, 2007). The delay, by
    which the second signal follows the first, is where the envelope of their
    cross-correlation peaks. Unlike the phase itself, it ignores the dipoles' signs.
    """
    signals = filters @ band.coeffs
    signals /= np.sqrt(np.mean(np.abs(signals) ** 2, axis=(0, 2)))[:, None]
    groups = np.array(
        [signals[..., group] @ signals[..., group].conj().mT for group in band.groups]
    )
    # The bootstrap resamples the groups of epochs, and leaks the sources at random.
    counts = rng.multinomial(
        len(groups), np.full(len(groups), 1 / len(groups)), 1 + _N_RESAMPLES
    )
    leaks = _LEAK * rng.standard_normal((len(counts), 1, 2, 2)) * (1 - np.eye(2))
    # The first row is the data as they are.
    counts[0] = 1
    leaks[0] = 0
    mixing = np.eye(2) + leaks
    spectra = mixing @ np.tensordot(counts, groups, 1) @ mixing.mT
    powers = np.maximum((spectra[..., 0, 0] * spectra[..., 1, 1]).real, 1e-300)
    coherency = spectra[..., 0, 1] / np.sqrt(powers)
    observed = coherency[0]
    strength = np.mean(observed.imag**2 / np.maximum(1 - observed.real**2, 1e-12))

    longest = min(2 * band.max_delay, 0.5 / (band.freqs[1] - band.freqs[0]))
    delays = np.linspace(-longest, longest, 2 * _N_DELAYS + 1)
    phasors = np.exp(-2j * np.pi * np.outer(band.freqs, delays))
    best = delays[np.abs(coherency @ phasors).argmax(axis=1)]
    grid_error = longest / _N_DELAYS / 12**0.5  # of rounding to the nearest step
    error = np.hypot(best[1:].std(ddof=1), grid_error)
    return float(strength), float(best[0]), float(error)
