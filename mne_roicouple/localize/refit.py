"""Separate the coupled sources, and fit their dipoles and links together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .band import BandData
from .dipoles import DipoleFit, HeadModel
from .links import Link, leakage
from .subspace import Subspace

_N_ROUNDS = 2


@dataclass(frozen=True)
class SourceNetwork:
    """Sources and their links."""

    filters: np.ndarray  # (n_sources, n_axes) each passes one source alone
    posteriors: np.ndarray  # (n_sources, n_positions)
    links: list[Link]


def _unit_power(mixing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scale the sources to unit power; return their mixing and their unmixing."""
    unmixing = np.linalg.pinv(mixing).T
    sizes = np.linalg.norm(unmixing, axis=1, keepdims=True)
    return mixing * sizes, unmixing / sizes


def fit_network(
    band: BandData,
    subspace: Subspace,
    head: HeadModel,
    choose_links: Callable[[np.ndarray], list[Link]],
) -> SourceNetwork:
    """Alternate between each source's dipole and the links between the sources.

    The patterns of the sources are the rows of ``mixing @ subspace.patterns``. Each is
    fitted as a dipole plus a leak of the other patterns, which is then taken out.
    ``choose_links`` is given the sources' shares of the imaginary cross-spectrum.
    """
    variances, axes = np.linalg.eigh(subspace.error)
    mixing = head.split(axes.T @ subspace.patterns, variances) @ axes.T
    count = len(mixing)
    shares = band.lagged(subspace.filters)
    eye = np.eye(subspace.patterns.shape[1])
    inflations = np.ones(count)
    leak_covariances = np.array([np.diag(row) for row in 1 - np.eye(count)])
    for step in range(_N_ROUNDS):
        mixing, unmixing = _unit_power(mixing)
        if step:  # the links can be found only once the sources are separated
            lagged = unmixing @ shares @ unmixing.T
            links = choose_links(lagged)
            leaks, leak_covariances = leakage(
                lagged.sum(axis=0), links, 1 / band.n_samples
            )
            mixing -= leaks @ mixing
        dipoles: list[DipoleFit] = []
        for k, leak_cov in enumerate(leak_covariances):
            patterns = mixing @ subspace.patterns
            noise = mixing[k] @ subspace.error @ mixing[k] * eye
            noise += patterns.T @ leak_cov @ patterns
            dipoles.append(head.fit(patterns[k], noise, inflations[k]))
            inflations[k] = dipoles[k].inflation
            mixing[k] -= leak_cov @ patterns @ dipoles[k].weighted_residual @ mixing
    unmixing = _unit_power(mixing)[1]
    return SourceNetwork(
        unmixing @ subspace.filters,
        np.array([fit.posterior for fit in dipoles]),
        choose_links(unmixing @ shares @ unmixing.T),
    )
