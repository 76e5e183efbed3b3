"""Check that the results of several subjects fit together."""

import numpy as np

from ..stats.statistics import count_relabellings, relabellings


def sign_flips(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return ones, then up to ``count`` rows of signs: all others, or random ones."""
    count = min(count, count_relabellings(n, None) - 1)
    return np.vstack([np.ones(n), *relabellings(n, None, count, count, rng)])
