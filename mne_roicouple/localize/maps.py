"""How much lagged coupling there is, and where, without fitting a dipole.

Every square of the imaginary cross-spectrum here leaves out the products of a group of
epochs with itself. It is therefore zero on average where nothing is coupled.
"""

import numpy as np
import scipy.linalg

from ..head.regions import Regions
from ..source.orientations import gram, matrix_power, times
from .band import BandData
from .links import Link

_REGULARIZATION = 0.01  # of the beamformer, relative to the axes' mean power


def coupling_map(band: BandData, gain: np.ndarray, regions: Regions) -> np.ndarray:
    """Return each region's mean MIM between a position and all of the sensors.

    ``gain`` has the shape (n_positions, n_orientations, rank).
    """
    n_axes = len(band.whitener)
    total = np.zeros((len(band.lags) * n_axes, n_axes))
    own = np.zeros((n_axes, n_axes))
    for share in band.each_lagged(np.eye(n_axes)):
        rows = share.reshape(-1, n_axes)
        total += rows
        own += rows.T @ rows
    # Its eigenvectors span the coupled subspace, each weighted by its coupling.
    n_groups = len(band.groups)
    coupled = (total.T @ total - own) * n_groups / (n_groups - 1) / len(band.freqs)

    power = 1 / np.sum(band.whitener**2, axis=1)
    shrinkage = power / (power + _REGULARIZATION * power.mean())
    beamformers = times(gain, band.whitener.T * shrinkage)
    inverse_power = matrix_power(gram(beamformers, beamformers), -1)
    passed = gram(times(beamformers, coupled), beamformers)
    values = np.sum(inverse_power * passed, axis=(1, 2))
    return np.array([values[members].mean() for members in regions.members])


def _unbiased_power(shares: np.ndarray) -> float:
    """Return the sum of squares of a sum over groups, less each group's own."""
    return float(np.sum(shares.sum(axis=0) ** 2) - np.sum(shares**2))


def explained_share(
    band: BandData, subspace: np.ndarray, filters: np.ndarray, links: list[Link]
) -> float:
    """Return the share of a subspace's lagged coupling that some links explain.

    ``subspace`` holds orthonormal filters, and ``filters`` those of all its sources.
    """
    if not links:
        return 0.0
    patterns = np.linalg.pinv(filters @ subspace.T).T
    products = np.array([np.outer(*patterns[list(link.ends)]) for link in links])
    model = scipy.linalg.orth((products - products.mT).reshape(len(links), -1).T)
    shares = band.lagged(subspace)
    shares = shares.reshape(*shares.shape[:2], -1)
    whole = _unbiased_power(shares)
    if whole <= 0:
        return 0.0
    return float(np.clip(_unbiased_power(shares @ model) / whole, 0, 1))
