"""MIC between all sources of two regions, from the sensors' cross-spectrum."""

import numpy as np

from .._utils.threads import blocks, thread_map
from .multivariate import whiten_sources


def mic_over_sources(
    sensor_csd: np.ndarray,
    kernel: np.ndarray,
    members: list[np.ndarray],
    pairs: np.ndarray,
) -> np.ndarray:
    """Average MIC over all pairs of sources, for each of the pairs of regions.

    The arguments are those of `mim_over_sources`, and ``pairs`` has the shape
    (2, n_pairs).
    """
    from .source_loops import mean_spectral_norm

    n_orientations, n_sensors = kernel.shape[1:]
    white = whiten_sources(sensor_csd, kernel)
    targets = [white[sources].reshape(-1, n_sensors) for sources in members]
    imaginary = np.ascontiguousarray(sensor_csd.imag)
    seeds = [rows @ imaginary for rows in targets]

    def mean(seed: int, target: int) -> float:
        products = seeds[seed] @ targets[target].T
        if n_orientations == 1:
            return np.abs(products).mean()
        return mean_spectral_norm(products.reshape(len(members[seed]), 3, -1, 3))

    parts = thread_map(
        lambda block: [mean(*pair) for pair in pairs.T[block]],
        blocks(pairs.shape[1], 64),
        "Region pairs",
    )
    return np.array([value for part in parts for value in part])
