"""Lagged coupling between groups of components (Ewald et al., 2012)."""

import numpy as np

from .pairs import Tile, map_products
from .spectra import mean_power, observations

_LOADING = 1e-6  # added to the diagonal of coherency, as in ROIconnect


def whitener(real_csd: np.ndarray) -> np.ndarray:
    """Return W with W S W' = I for real cross-spectra S, shape (..., k, k)."""
    power = np.diagonal(real_csd, axis1=-2, axis2=-1)
    scale = np.divide(1, np.sqrt(power), out=np.zeros_like(power), where=power > 0)
    coherency = real_csd * scale[..., :, None] * scale[..., None, :]
    factor = np.linalg.cholesky(coherency + _LOADING * np.eye(power.shape[-1]))
    inverse = np.zeros_like(factor)
    for k in range(power.shape[-1]):  # forward substitution, for all matrices at once
        inverse[..., k, :] = -(factor[..., k, :k, None] * inverse[..., :k, :]).sum(-2)
        inverse[..., k, k] = 1
        inverse[..., k, :] /= factor[..., k, k, None]
    return inverse * scale[..., None, :]


def whiten(coeffs: np.ndarray) -> np.ndarray:
    """Whiten each region by the real part of its own summed cross-spectrum.

    Epochs and tapers are pooled: (n_freqs, n_regions, n_components, n_observations).
    """
    parts = observations(coeffs).view(float)
    real_csd = np.vecdot(parts[:, :, :, None], parts[:, :, None])
    return (whitener(real_csd) @ parts).view(complex)


def _imaginary_factors(coeffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Im(a conj(b)) is the real dot product of a with i b.
    white = whiten(coeffs)
    return white.view(float), (1j * white).view(float)


def _mark_silent(
    values: np.ndarray, coeffs: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """Set NaN for regions without any signal, whose products are exactly zero."""
    if not values.all():
        silent = mean_power(coeffs).max(axis=2).T == 0
        values[silent[pairs[0]] | silent[pairs[1]]] = np.nan
    return values


def mim(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the multivariate interaction measure (Ewald et al., 2012).

    For the cross-spectra S within and between the regions a and b,

    .. math::

        \mathrm{MIM}_{ab} = \operatorname{tr}[
            (\Re S_{aa})^{-1} \, \Im S_{ab} \, (\Re S_{bb})^{-1} (\Im S_{ab})^\top]

    Once each region is whitened, both inverses are the identity, and the trace is the
    sum of the squared entries of the imaginary cross-spectrum.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        From 0 to the smaller number of components.
    """

    def reduce(products: np.ndarray, tile: Tile) -> np.ndarray:
        # The axes are frequency f, seed i, its component a, target j, its component b.
        squares = np.einsum("fiajb,fiajb->fijb", products, products)
        total = squares @ np.ones(squares.shape[-1])  # faster than sum() on 3 values
        return total[:, tile.row, tile.column]

    values = map_products(coeffs, pairs, _imaginary_factors, reduce)
    return _mark_silent(values, coeffs, pairs)


def _taper_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Sum over components the products of each epoch's tapers, as real numbers."""
    # The axes are frequency f, region r, component k, epoch e, and tapers s and t.
    products = np.einsum("frkes,frket->frest", first, second, order="C")
    return products.reshape(*first.shape[:2], 1, -1).view(float)


def mim_debiased(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute MIM without the product of each epoch with itself.

    With the whitened imaginary cross-spectrum :math:`M_e` of each of n epochs,

    .. math::

        \mathrm{MIM}^\mathrm{debiased} =
            \frac{1}{n (n - 1)} \sum_{e \ne f} \operatorname{tr}[M_e M_f^\top]

    The terms with e = f are what makes MIM positive without any coupling. For an
    epoch's whitened coefficients a and b, such a term is half of
    ``|a|^2 |b|^2 - Re(a'a conj(b'b))``, and with tapers the same summed over all pairs
    of tapers. So their sum is a dot product of factors that each belong to one region.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        Around 0 without coupling, and so often negative.
    """
    n_epochs = coeffs.shape[3]

    def own_terms(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        white = whiten(block).reshape(block.shape)
        norms = _taper_products(white, white.conj())
        squares = _taper_products(white, white)
        seed_factor = np.concatenate([norms, squares], axis=-1)
        target_factor = np.concatenate([norms, -squares], axis=-1) / 2
        return seed_factor, target_factor

    def reduce(products: np.ndarray, tile: Tile) -> np.ndarray:
        return products[:, tile.row, 0, tile.column, 0]

    own = map_products(coeffs, pairs, own_terms, reduce)
    return (mim(coeffs, pairs) - own) * (n_epochs / (n_epochs - 1))


def mic(coeffs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    r"""Compute the maximized imaginary coherency (Ewald et al., 2012).

    .. math::

        \mathrm{MIC}_{ab} = \sigma_\max[
            (\Re S_{aa})^{-1/2} \, \Im S_{ab} \, (\Re S_{bb})^{-1/2}]

    This largest singular value is the highest imaginary coherency between any mixture
    of the components of region a and any mixture of those of region b.

    Parameters
    ----------
    coeffs : ndarray, shape (n_freqs, n_regions, n_components, n_epochs, n_tapers)
        Complex coefficients.
    pairs : ndarray of int, shape (2, n_pairs)
        Seeds and targets.

    Returns
    -------
    values : ndarray, shape (n_pairs, n_freqs)
        From 0 to 1.
    """

    def reduce(products: np.ndarray, tile: Tile) -> np.ndarray:
        per_pair = products.transpose(0, 1, 3, 2, 4)[:, tile.row, tile.column]
        largest = np.linalg.eigvalsh(per_pair @ per_pair.mT)[..., -1]
        return np.sqrt(np.abs(largest))

    values = map_products(coeffs, pairs, _imaginary_factors, reduce)
    return _mark_silent(values, coeffs, pairs)


def mic_patterns(coeffs: np.ndarray) -> np.ndarray:
    """Return the patterns of MIC between the two regions of ``coeffs``.

    A pattern is the real cross-spectrum times the maximizing filter (Haufe et al.,
    2014). The shape is (2, n_components, n_freqs), and the largest entry is positive.
    """
    pooled = observations(coeffs)
    real = (pooled @ pooled.conj().mT).real / pooled.shape[-1]
    white = whitener(real)
    imaginary = (pooled[:, 0] @ pooled[:, 1].conj().mT).imag
    u, _, vt = np.linalg.svd(white[:, 0] @ imaginary @ white[:, 1].mT)
    directions = np.stack([u[..., 0], vt[:, 0]], axis=1)
    patterns = (real @ white.mT @ directions[..., None])[..., 0]
    largest = np.take_along_axis(patterns, np.abs(patterns).argmax(-1)[..., None], -1)
    return (patterns * np.sign(largest)).transpose(1, 2, 0)


def whiten_sources(sensor_csd: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Return filters whose orientations have unit power and no zero-lag coherence.

    The shape is that of ``kernel``, (n_sources, n_orientations, n_sensors).
    """
    rows = kernel.reshape(-1, kernel.shape[-1])
    projected = (rows @ sensor_csd.real).reshape(kernel.shape)
    return whitener(projected @ kernel.mT) @ kernel


def mim_over_sources(
    sensor_csd: np.ndarray, kernel: np.ndarray, members: list[np.ndarray]
) -> np.ndarray:
    """Average MIM over all pairs of sources, for each pair of regions.

    With whitened source filters K, the MIM of two sources is tr(Ka'Ka A Kb'Kb A') for
    the sensors' imaginary cross-spectrum A. That is linear in each K'K, so these can
    be averaged over a region first.

    Parameters
    ----------
    sensor_csd : ndarray of complex, shape (n_sensors, n_sensors)
        The cross-spectrum at one frequency.
    kernel : ndarray, shape (n_sources, n_orientations, n_sensors)
        The sources' filters.
    members : list of ndarray
        The sources of each region.

    Returns
    -------
    mim : ndarray, shape (n_regions, n_regions)
        The means.
    """
    white = whiten_sources(sensor_csd, kernel)
    n_sensors = len(sensor_csd)
    grams = np.empty((len(members), n_sensors, n_sensors))
    for region, sources in enumerate(members):
        filters = white[sources].reshape(-1, n_sensors)
        grams[region] = filters.T @ filters / len(sources)
    turned = sensor_csd.imag @ grams @ sensor_csd.imag.T
    return grams.reshape(len(members), -1) @ turned.reshape(len(members), -1).T
