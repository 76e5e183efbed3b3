"""Turn the surrogates of edges into those of each region's sum over its edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from .._utils.checks import check_option
from .._utils.messages import progress
from .._utils.threads import blocks, n_threads, thread_map
from ..results.layout import Layout
from ..results.methods import CUBE_ROOT_OF_SQUARE, UNTRANSFORMED, Method
from ..results.regions import (
    RegionValues,
    choose_summary,
    frequency_axis,
    strength_settings,
)
from .observation import Request
from .resampling import Block, BlockMaker, Draws, Scoring


def check_strength(strength: bool, request: Request, null: str) -> None:
    """Refuse the options that leave no single sum over all of a region's edges."""
    check_option("strength", strength, (True, False))
    if strength and request.is_grid:
        raise ValueError(
            "strength=True needs one value per edge. Test one pair of bands, with the "
            "method 'pac_asb'."
        )
    parts = (request.selection.indices, request.splitting.window)
    if strength and any(part is not None for part in parts):
        raise ValueError(
            "strength=True sums all edges of a region, in one time window. Leave out "
            "indices= and window=; regions=, tmin= and tmax= narrow the test."
        )
    if strength and request.method.name == "aec" and null != "ica":
        raise ValueError(
            "The shifts of aec are calibrated edge by edge, and their sums give too "
            "many false positives. Pass null='ica', or test the edges."
        )


@dataclass(frozen=True)
class EdgeSums:
    """The sums of `network.strength`, as a product with the values of the tests."""

    method: Method
    edges: Layout

    @property
    def is_net(self) -> bool:
        """Whether what arrives is subtracted from what leaves."""
        return choose_summary(self.method, "auto") == "net"

    @property
    def scoring(self) -> Scoring:
        """A sum of many edges is nearly normal as it is."""
        if self.is_net or self.method.either_sign:
            return Scoring(two_sided=True, power=CUBE_ROOT_OF_SQUARE)
        return Scoring(power=UNTRANSFORMED)

    def _weights(self, rows: slice) -> scipy.sparse.csr_array:
        """Return what some tests add to each region, shape (n_rois, n_tests)."""
        ends = self.edges.pairs[:, rows]
        n_tests = ends.shape[1]
        signs = np.repeat([1.0, -1.0 if self.is_net else 1.0], n_tests)
        places = (ends.ravel(), np.tile(np.arange(n_tests), 2))
        return scipy.sparse.csr_array((signs, places), (len(self.edges.names), n_tests))

    def _sum(self, values: np.ndarray, known: np.ndarray, rows: slice) -> np.ndarray:
        """Turn values (n, n_tests, n_columns) into sums (n, n_rois, n_columns)."""
        values = np.where(known, np.abs(values) if self.method.polar else values, 0)
        sums = self._weights(rows) @ values.swapaxes(0, 1).reshape(len(known), -1)
        return sums.reshape(len(sums), len(values), -1).swapaxes(0, 1)

    def observe(self, observed: np.ndarray) -> tuple[Layout, np.ndarray]:
        """Return the tests of the regions, and their values (n_rois, n_columns)."""
        observed = observed.reshape(len(observed), -1)
        known = ~np.isnan(observed)
        (sums,) = self._sum(observed[None], known, slice(None))
        sums[abs(self._weights(slice(None))) @ known == 0] = np.nan
        settings = self.edges.settings
        freqs = frequency_axis(self.edges.freqs, settings)
        named = strength_settings(self.method, choose_summary(self.method, "auto"))
        regions = RegionValues(sums, freqs, self.edges.names, settings | named)
        return Layout.of(regions), sums

    def blocks(self, makers: list[BlockMaker], draws: Draws) -> list[BlockMaker]:
        """Add up the blocks of edges, which draw alike, to one block of regions."""
        pilot = draws.pilot()

        @np.errstate(invalid="ignore", divide="ignore")
        def part(make_block: BlockMaker) -> list[np.ndarray]:
            block = make_block()
            known = ~np.isnan(block.observed)
            series = [[block.observed[None]], *map(block.surrogates, (pilot, draws))]
            return [
                np.concatenate([self._sum(batch, known, block.rows) for batch in each])
                for each in series
            ]

        totals: list[np.ndarray] = []
        for batch in progress(blocks(len(makers), n_threads()), "Surrogates"):
            for sums in thread_map(part, makers[batch]):
                totals = list(map(np.add, totals, sums)) if totals else sums
        (observed,), of_pilot, of_test = totals

        def surrogates(wanted: Draws) -> Iterator[np.ndarray]:
            yield of_test if wanted == draws else of_pilot

        return [lambda: Block(slice(None), observed, surrogates)]
