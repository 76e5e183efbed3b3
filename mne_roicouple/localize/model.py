"""Place the sources that the tests found, in the whole recording and in its halves."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from .._utils.messages import progress
from .band import BandData
from .detect import Detection, search_space
from .dipoles import HeadModel
from .links import find_links, strongest_links
from .maps import explained_share
from .modes import fit_modes
from .refit import SourceNetwork, fit_network
from .stability import N_HALVES, Places, coarse_grid, halves
from .subspace import Subspace, strongest_filters
from .table import most_probable, outside

# All dipoles fitted together, or one pair for each mode of the coupling
Model = Literal["dipoles", "modes"]

_OUTSIDE = 0.05  # prior weight of a position outside the atlas, such as the medial wall
_ADEQUATE = 0.9  # the share of the coupling that linked dipoles must explain


@dataclass(frozen=True)
class Localizer:
    """A band's data together with a head."""

    band: BandData
    gain: np.ndarray  # (n_positions, n_orientations, rank) with the prior of `loose`
    free_gain: np.ndarray  # the same without it
    projection: np.ndarray
    places: Places

    @cached_property
    def _prior(self) -> np.ndarray:
        prior = np.ones(len(self.gain))
        prior[outside(self.places.regions, len(prior))] = _OUTSIDE
        return prior

    @cached_property
    def _grid(self) -> np.ndarray:
        """The positions that quick fits try."""
        # Only a dipole that may turn can stand in for its neighbours.
        if self.places.positions is None or self.gain.shape[1] == 1:
            return np.arange(len(self.gain))
        return coarse_grid(self.places.positions, self._prior)

    @cached_property
    def _coarse_head(self) -> HeadModel:
        gain = self.free_gain[self._grid]
        return HeadModel(gain, self._prior[self._grid], self.projection, self.band)

    def choose_model(self, found: Detection, signs: np.ndarray, alpha: float) -> Model:
        """Keep the joint fit only where its few links explain all of the coupling."""
        subspace = found.subspace
        # One link explains any single plane, which says nothing for the joint fit.
        if len(subspace.filters) <= 2 or not found.exhausted:
            return "modes"
        choose_links = partial(find_links, signs=signs, alpha=alpha)
        trial = fit_network(self.band, subspace, self._coarse_head, choose_links)
        share = explained_share(self.band, subspace.filters, trial.filters, trial.links)
        return "dipoles" if share >= _ADEQUATE else "modes"

    def fit(
        self, model: Model, subspace: Subspace, signs: np.ndarray, alpha: float
    ) -> SourceNetwork:
        """Return the sources and links of the whole recording."""
        if not len(subspace.filters):
            return SourceNetwork(subspace.filters, np.empty((0, len(self.gain))), [])
        head = HeadModel(self.gain, self._prior, self.projection, self.band)
        if model == "modes":
            return fit_modes(self.band, subspace.filters, head)
        choose_links = partial(find_links, signs=signs, alpha=alpha)
        return fit_network(self.band, subspace, head, choose_links)

    def stability(self, model: Model, network: SourceNetwork) -> np.ndarray:
        """Return the share of the halves in which each link comes back.

        A half takes over the numbers of sources and of links, and nothing else that
        the lags of the whole recording gave.
        """
        n_sources = len(network.filters)
        spots = [most_probable(p, self.places.regions)[1] for p in network.posteriors]
        pairs = np.array(spots)[[link.ends for link in network.links],]
        space = search_space(self.band, n_sources)
        choose_links = partial(strongest_links, count=len(pairs))
        head = self._coarse_head
        returns = []
        for half in progress(list(halves(self.band)), "Halves"):
            filters = strongest_filters(half, space, n_sources)
            if model == "modes":
                again = fit_modes(half, filters, head)
            else:
                again = fit_network(
                    half, Subspace.of(half, filters), head, choose_links
                )
            ends = np.array([link.ends for link in again.links])
            others = self._grid[again.posteriors.argmax(axis=1)][ends]
            returns.append(self.places.come_back(pairs, others))
        return np.sum(returns, axis=0) / N_HALVES
