"""Measures without each epoch in turn, at the cost of one pass through the epochs.

These measures follow from sums over epochs, so leaving an epoch out is a subtraction.
Coefficients have the shape (n_freqs, n_regions, n_components, n_epochs, n_observations,
n_tapers), where the observations are an epoch's segments or time steps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._utils.threads import blocks, thread_map
from .coherence import phase_steps, unexplained
from .multivariate import whitener
from .phase_locking import unit_phasors
from .spectra import CACHE_VALUES


def _mean_of_others(values: np.ndarray) -> np.ndarray:
    """Average values (..., n_epochs, n_observations) over all epochs but each."""
    n_epochs, n_observations = values.shape[-2:]
    own = values[..., 0] if n_observations == 1 else values.sum(axis=-1)
    others = own.sum(axis=-1, keepdims=True) - own
    return others * (1 / ((n_epochs - 1) * n_observations))


@dataclass(frozen=True)
class _Products:
    """The cross-spectra of some pairs. Results have (n_freqs, n_pairs, n_epochs)."""

    cross: np.ndarray  # (n_freqs, n_pairs, n_epochs, n_observations)
    scale: np.ndarray  # one over both amplitudes, without each epoch

    @property
    def count(self) -> int:
        """The number of observations that are left."""
        return (self.cross.shape[2] - 1) * self.cross.shape[3]

    def csd(self) -> np.ndarray:
        return _mean_of_others(self.cross)

    def cohy(self) -> np.ndarray:
        return self.csd() * self.scale

    def lagged_coh(self) -> np.ndarray:
        coherency = self.cohy()
        return coherency.imag**2 / unexplained(coherency)

    def psi(self) -> np.ndarray:
        return phase_steps(self.cohy().T).T

    def phasor(self) -> np.ndarray:
        return _mean_of_others(unit_phasors(self.cross))

    def ciplv(self) -> np.ndarray:
        phasor = self.phasor()
        return np.abs(phasor.imag) / np.sqrt(unexplained(phasor))

    def ppc(self) -> np.ndarray:
        return (self.count * np.abs(self.phasor()) ** 2 - 1) / (self.count - 1)

    def sign(self) -> np.ndarray:
        return _mean_of_others(np.sign(self.cross.imag))

    def wpli(self) -> np.ndarray:
        lagged = self.cross.imag
        return np.abs(_mean_of_others(lagged)) / _mean_of_others(np.abs(lagged))

    def wpli2_debiased(self) -> np.ndarray:
        lagged = self.cross.imag
        own = _mean_of_others(lagged**2) / self.count
        magnitude = _mean_of_others(np.abs(lagged))
        return (_mean_of_others(lagged) ** 2 - own) / (magnitude**2 - own)


def _bivariate(
    formula: Callable[[_Products], np.ndarray], coeffs: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    first = coeffs[:, :, 0]
    conjugate = first.conj() / first.shape[-1]  # for the mean over tapers
    power = _mean_of_others((first * conjugate).real.sum(axis=-1))

    @np.errstate(invalid="ignore", divide="ignore")  # flat regions give NaN
    def evaluate(block: slice) -> np.ndarray:
        seeds, targets = pairs[:, block]
        cross = np.einsum("...t,...t", first[:, seeds], conjugate[:, targets])
        scale = 1 / np.sqrt(power[:, seeds] * power[:, targets])
        return formula(_Products(cross, scale)).T

    work = blocks(pairs.shape[1], CACHE_VALUES // first[:, 0].size)
    return np.concatenate(thread_map(evaluate, work, "Region pairs"), axis=1)


def _mim(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    from .pair_loops import mim_without_each

    seeds, targets = np.ascontiguousarray(pairs, dtype=np.int64)

    def evaluate(at_frequency: np.ndarray) -> np.ndarray:
        # The axes are region r, component a or b, term t and epoch e.
        terms = at_frequency.reshape(*at_frequency.shape[:3], -1).swapaxes(2, 3)
        own = np.einsum("rate,rbte->reab", terms, terms.conj()).real
        whiteners = whitener(own.sum(axis=1, keepdims=True) - own)
        whiteners = whiteners.transpose(0, 2, 3, 1).copy()
        real = terms.real.copy()
        return mim_without_each(real, terms.imag.copy(), whiteners, seeds, targets).T

    return np.stack(thread_map(evaluate, coeffs, "Frequencies"), axis=-1)


_FORMULAS: dict[str, Callable[[_Products], np.ndarray]] = {
    "csd": _Products.csd,
    "cohy": _Products.cohy,
    "coh": lambda products: np.abs(products.cohy()),
    "imcoh": lambda products: products.cohy().imag,
    "imcoh_abs": lambda products: np.abs(products.cohy().imag),
    "lagged_coh": _Products.lagged_coh,
    "psi": _Products.psi,
    "plv": lambda products: np.abs(products.phasor()),
    "ciplv": _Products.ciplv,
    "ppc": _Products.ppc,
    "pli": lambda products: np.abs(products.sign()),
    "dpli": lambda products: products.sign() / 2,
    "wpli": _Products.wpli,
    "wpli2_debiased": _Products.wpli2_debiased,
}
# By the name of a method: from coefficients and pairs to (n_epochs, n_pairs, n_freqs)
WITHOUT_EACH_EPOCH: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "mim": _mim,
    **{name: partial(_bivariate, formula) for name, formula in _FORMULAS.items()},
}
