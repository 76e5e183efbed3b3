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
    # The Fourier transform over lags, with a row for each real and imaginary part
    transform = np.stack([phases.real, phases.imag], axis=1)
    transform = transform.reshape(-1, phases.shape[1])

    def one_way(
        model: np.ndarray, noise: np.ndarray, receiver_first: np.ndarray, n_sender: int
    ) -> np.ndarray:
        columns = whitened_columns(model, noise, receiver_first, n_sender)
        spectra = transform @ columns.reshape(len(columns), -1)
        return power_ratio(spectra.reshape(-1, 2, *columns.shape[1:]))

    def both_ways(model: np.ndarray, noise: np.ndarray, n_seed: int) -> np.ndarray:
        seed_first = np.arange(len(noise))
        target_first = np.roll(seed_first, -n_seed)
        forth = one_way(model, noise, target_first, n_seed)
        back = one_way(model, noise, seed_first, len(noise) - n_seed)
        return np.array([forth, back])

    def evaluate(model: np.ndarray, noise: np.ndarray, n_seed: int) -> np.ndarray:
        ratio = both_ways(model[0], noise[0], n_seed)
        if time_reversed:
            ratio /= both_ways(model[1], noise[1], n_seed)
        return np.log(ratio)

    return map_models(coeffs, pairs, settings, evaluate)


def gc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    r"""Compute spectral Granger causality in both directions (Geweke, 1982).

    .. math:: \mathrm{GC}_{a \to b} = \ln (\det S_{bb} / \det \tilde S_{bb})

    :math:`S_{bb}` is the receiver's spectrum in the pair's autoregressive model, and
    :math:`\tilde S_{bb}` the part of it that the sender's own innovations do not cause.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.
    settings : VarSettings
        The model's order, and where to evaluate it.

    Returns
    -------
    values : ndarray, shape (2, n_pairs, n_freqs)
        From seed to target, then back. At least 0.
    """
    return _granger(coeffs, pairs, settings, time_reversed=False)


def net_gc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    r"""Compute Granger causality from seed to target minus that in return.

    .. math:: \mathrm{net}_{a \to b} = \mathrm{GC}_{a \to b} - \mathrm{GC}_{b \to a}

    The arguments are those of `gc`, and the result has the shape (n_pairs, n_freqs).
    """
    forth, back = gc(coeffs, pairs, settings)
    return forth - back


def trgc(coeffs: np.ndarray, pairs: np.ndarray, settings: VarSettings) -> np.ndarray:
    r"""Compute time-reversed Granger causality (Haufe et al., 2013).

    .. math::

        \mathrm{TRGC}_{a \to b} =
            \mathrm{net}_{a \to b} - \mathrm{net}^\mathrm{reversed}_{a \to b}

    Reversing time turns a true flow around. It leaves alone the apparent flow that
    mixing and unequal noise make, which therefore cancels.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.
    settings : VarSettings
        The model's order, and where to evaluate it.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        Positive where the seed drives the target.
    """
    forth, back = _granger(coeffs, pairs, settings, time_reversed=True)
    return forth - back
