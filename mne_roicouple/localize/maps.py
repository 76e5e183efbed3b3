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

# Fields are compared after whitening by the covariance of all dipoles' fields, plus
# these shares of white noise and of the band's own covariance. The band's alone would
# make a beamformer, which cancels a strong rhythm that is no exact dipole at its own
# place and shows it far away.
_WHITE_SHARE = 0.05
_DATA_SHARE = 0.3


def _coupled_subspace(band: BandData) -> tuple[np.ndarray, np.ndarray]:
    """Return each direction's squared imaginary coherency, and these as columns."""
    n_axes = len(band.whitener)
    total = np.zeros((len(band.lags) * n_axes, n_axes))
    own = np.zeros((n_axes, n_axes))
    for share in band.each_lagged(np.eye(n_axes)):
        rows = share.reshape(-1, n_axes)
        total += rows
        own += rows.T @ rows
    n_groups = len(band.groups)
    coupled = (total.T @ total - own) * n_groups / (n_groups - 1) / len(band.freqs)
    return np.linalg.eigh(coupled)


def coupling_map(band: BandData, gain: np.ndarray, regions: Regions) -> np.ndarray:
    """Sum the directions' coupling, each weighted by its likeness to a region's fields.

    ``gain`` has the shape (n_positions, n_orientations, rank).
    """
    couplings, directions = _coupled_subspace(band)
    amplitudes = 1 / np.linalg.norm(band.whitener, axis=1)
    sizes = np.linalg.norm(gain, axis=(1, 2), keepdims=True)
    fields = times(gain / np.where(sizes > 0, sizes, 1), band.whitener.T * amplitudes)
    rows = fields.reshape(-1, len(amplitudes))
    cov = rows.T @ rows / np.sum(rows**2)
    cov += _WHITE_SHARE * np.eye(len(cov)) / len(cov)
    cov += _DATA_SHARE * np.diag(amplitudes**2) / np.sum(amplitudes**2)
    whitener = np.linalg.inv(np.linalg.cholesky(cov))

    patterns = whitener @ (amplitudes[:, None] * directions)
    patterns /= np.linalg.norm(patterns, axis=0)
    fields = times(fields, whitener.T)
    passed = gram(times(fields, (patterns * couplings) @ patterns.T), fields)
    values = np.sum(matrix_power(gram(fields, fields), -1) * passed, axis=(1, 2))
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
