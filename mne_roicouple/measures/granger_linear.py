"""Time-reversed Granger causality, to first order in the imaginary cross-spectrum.

The real part of the cross-spectrum gives the symmetric part E of the autocovariance,
and the imaginary part the antisymmetric part O. Reversing time changes the sign of O:

    TRGC = net(E + O) - net(E - O) = 2 <gradient of net at E, O> + terms of third order.

O is a sum over epochs, so the linear term is one too. The gradient takes one model, of
E, and one adjoint solution of its Yule-Walker equations.
"""

import numpy as np
import scipy.linalg

from .autoregressive import VarSettings
from .spectra import mean_power

_SINGULAR = 1e-12  # the share of a signal's variance that only rounding leaves


def _one_way(
    spectra: np.ndarray, noise: np.ndarray, sender: slice, receiver: slice
) -> tuple[np.ndarray, np.ndarray]:
    """Differentiate Granger causality by the model's spectrum and its innovations.

    With the sender's columns B of the spectrum, the formula in `granger` is
    ln det(B' P B) - ln det(B' (P - R) B). P inverts the innovations' covariance, and R
    the receiver's block of it.
    """
    of_all = np.linalg.inv(noise)
    of_receiver = np.zeros_like(noise)
    of_receiver[receiver, receiver] = np.linalg.inv(noise[receiver, receiver])
    columns = spectra[..., sender]
    weighted = np.array([of_all, of_all - of_receiver])[:, None] @ columns
    total, own = columns @ np.linalg.inv(columns.conj().mT @ weighted)
    by_columns = 2 * (of_all @ (total - own) + of_receiver @ own)
    by_total, by_own = (np.array([total, own]) @ columns.conj().mT).real
    by_noise = of_all @ (by_own - by_total) @ of_all
    return by_columns, by_noise - of_receiver @ by_own @ of_receiver


class LinearTrgc:
    """Each epoch's term of the linearized TRGC, for any pair of regions.

    Parameters
    ----------
    coeffs : ndarray, shape (n_bins, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients from 0 Hz upwards.
    settings : VarSettings
        The model's order, and where to evaluate it.
    weights : ndarray, shape (n_freqs, n_columns)
        What each frequency of the settings adds to each column of the result.
    """

    def __init__(
        self, coeffs: np.ndarray, settings: VarSettings, weights: np.ndarray
    ) -> None:
        self.present = mean_power(coeffs).max(axis=0) > 0
        # Signals come first and epochs last, as `epoch_cross_spectra` reads them.
        by_signal = coeffs.transpose(1, 2, 0, 4, 3)
        self.real = by_signal.real.copy().reshape(-1, *by_signal.shape[2:])
        self.imag = by_signal.imag.copy().reshape(self.real.shape)
        self.cosines, self.sines = settings.lag_transforms()
        self.phases = settings.phases()
        self.weights = weights
        # Each lag's phase in each column, shape (n_terms * n_columns, n_freqs)
        lagged = self.phases.T[:, None] * weights.T
        self.lagged = lagged.reshape(-1, len(weights))

    def terms(self, seed: int, target: int) -> np.ndarray:
        """Return the terms, shape (n_epochs, n_columns); NaN for a singular model.

        Their sum is positive where the seed drives the target. Reversing an epoch
        changes the sign of its own term, and nothing else.
        """
        from .pair_loops import epoch_cross_spectra

        missing = np.full((self.real.shape[-1], self.weights.shape[1]), np.nan)
        present = self.present[[seed, target]]
        if not present.any(axis=1).all():
            return missing
        numbers = np.arange(self.present.size).reshape(self.present.shape)
        signals = numbers[[seed, target]][present]
        real, imaginary = epoch_cross_spectra(self.real, self.imag, signals)
        try:
            gradient = self._gradient(
                np.tensordot(self.cosines, real, 1), present[0].sum()
            )
        except np.linalg.LinAlgError:
            return missing
        # Each entry above the diagonal stands for its negative below it too.
        rows, columns = np.triu_indices(len(signals), 1)
        by_entry = gradient[:, rows, columns] - gradient[:, columns, rows]
        return 2 * self._apply(by_entry, imaginary)

    def _apply(self, by_entry: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
        """Multiply a gradient over lags by each epoch's spectrum over bins."""
        to_lags = -self.sines[1:]
        n_lags, _, n_columns = by_entry.shape
        n_bins, _, n_epochs = imaginary.shape
        # The transform between lags and bins acts on whichever side costs less.
        if n_columns < n_lags:
            by_entry = to_lags.T @ by_entry.reshape(n_lags, -1)
        else:
            imaginary = to_lags @ imaginary.reshape(n_bins, -1)
        return imaginary.reshape(-1, n_epochs).T @ by_entry.reshape(-1, n_columns)

    def _gradient(self, autocov: np.ndarray, n_seed: int) -> np.ndarray:
        """Differentiate net Granger causality by antisymmetric changes from lag 1 on.

        The symmetric autocovariance has the shape (n_lags + 1, n, n), and the result
        (n_lags, n, n, n_columns).
        """
        n_terms, n, _ = autocov.shape
        lags = np.arange(n_terms)
        toeplitz = autocov[np.abs(lags[:, None] - lags)].swapaxes(1, 2)
        toeplitz = toeplitz.reshape(n_terms * n, -1)
        past = scipy.linalg.cho_factor(toeplitz[n:, n:], check_finite=False)
        if (np.diag(past[0]) ** 2 <= _SINGULAR * np.diag(toeplitz)[n:]).any():
            raise np.linalg.LinAlgError("A signal is a mixture of the others.")
        # The transposed polynomial a', with T a' = (noise, 0, ..., 0)'
        solution = scipy.linalg.cho_solve(past, toeplitz[n:, :n], check_finite=False)
        model = np.vstack([np.eye(n), -solution])
        noise = toeplitz[:n] @ model
        model = model.reshape(n_terms, n, n)
        by_model, by_noise = self._by_model(model, noise, n_seed)
        # A change dT moves the noise by a dT a', and the lags of a by -a dT inv(past).
        # Together these change the measure by the trace of a dT adjoint.
        adjoint = model.reshape(-1, n) @ by_noise.reshape(n, -1)
        adjoint[n:] -= scipy.linalg.cho_solve(
            past, by_model[1:].reshape(len(solution), -1), check_finite=False
        )
        # The change at lag k stands k blocks above T's diagonal, and negated below.
        padded = np.concatenate([model, np.zeros_like(model)])
        shifted = padded[lags - lags[1:, None]] - padded[lags + lags[1:, None]]
        # The axes are lag k, block j, signals c and d, innovation r, and column m.
        adjoint = adjoint.reshape(n_terms, n, n, -1)  # j, d, r, m
        return np.tensordot(shifted, adjoint, ([1, 3], [0, 2]))  # k, c, d, m

    def _by_model(
        self, model: np.ndarray, noise: np.ndarray, n_seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Differentiate each column by the transposed polynomial and by the noise.

        The results have the shapes of these, and the columns on a further axis.
        """
        spectra = np.tensordot(self.phases, model, 1).mT
        seed, target = slice(n_seed), slice(n_seed, None)
        forth, noise_forth = _one_way(spectra, noise, seed, target)
        back, noise_back = _one_way(spectra, noise, target, seed)
        by_spectra = np.concatenate([forth, -back], axis=-1).conj().mT
        by_model = np.tensordot(self.lagged, by_spectra, 1).real
        by_model = by_model.reshape(len(model), -1, *noise.shape)
        by_noise = np.tensordot(noise_forth - noise_back, self.weights, (0, 0))
        return np.moveaxis(by_model, 1, -1), by_noise
