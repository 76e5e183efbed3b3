"""Measures of graphs, for each region and for the whole."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, overload

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_option, make_rng
from .._utils.messages import Verbose, listing, progress, say, warn
from ..results.containers import Container, check_container
from ..results.regions import RegionValues
from ..results.view import View, make_view
from .graphs import Negative, Wiring
from .regions import matrices, region_values

if TYPE_CHECKING:
    import networkx as nx

WHOLE = "whole graph"  # the name of the one row of a measure of the whole
_FEWEST_REGIONS = 3
_LOUVAIN_RUNS = 5  # each ends in a local optimum, and the best counts


@dataclass
class _Topology:
    """The measures of one graph. Arrays have one value per node."""

    graph: "nx.Graph"
    seed: int

    def __post_init__(self) -> None:
        import networkx  # slow to import

        self.nx = networkx

    def _in_order(self, by_node: dict[str, float]) -> np.ndarray:
        return np.array([by_node[node] for node in self.graph], float)

    @cached_property
    def distances(self) -> np.ndarray:
        """The shortest way from each node to each other one, shape (n, n - 1)."""
        matrix = self.nx.floyd_warshall_numpy(self.graph, weight="distance")
        return matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), -1)

    @property
    def is_connected(self) -> bool:
        return bool(np.isfinite(self.distances).all())

    def degree(self) -> np.ndarray:
        return self._in_order(dict(self.graph.degree(weight="weight")))

    @cached_property
    def clustering(self) -> np.ndarray:
        weights = {weight for *_, weight in self.graph.edges(data="weight")}
        weight = "weight" if len(weights) > 1 else None  # the same, and much faster
        return self._in_order(self.nx.clustering(self.graph, weight=weight))

    def efficiency(self) -> np.ndarray:
        return (1 / self.distances).mean(axis=1)

    def path_length(self) -> np.ndarray:
        return self.distances.mean(axis=1)

    def betweenness(self) -> np.ndarray:
        found = self.nx.betweenness_centrality(self.graph, weight="distance")
        return self._in_order(found)

    def eigenvector(self) -> np.ndarray:
        found = self.nx.eigenvector_centrality_numpy(self.graph, weight="weight")
        return self._in_order(found)

    def modularity(self) -> float:
        if not self.graph.number_of_edges():
            return np.nan
        community = self.nx.community
        partitions = (
            community.louvain_communities(self.graph, seed=self.seed + run)
            for run in range(_LOUVAIN_RUNS)
        )
        return max(community.modularity(self.graph, each) for each in partitions)


class _Measure(NamedTuple):
    label: str
    compute: Callable[[_Topology], np.ndarray | float]
    of_whole: bool = False
    needs_paths: bool = False  # from every node to every other


_MEASURES = {
    "degree": _Measure("Degree", _Topology.degree),
    "clustering": _Measure("Clustering", lambda graph: graph.clustering),
    "efficiency": _Measure("Efficiency", _Topology.efficiency),
    "path_length": _Measure("Path length", _Topology.path_length, needs_paths=True),
    "betweenness": _Measure("Betweenness centrality", _Topology.betweenness),
    "eigenvector": _Measure(
        "Eigenvector centrality", _Topology.eigenvector, needs_paths=True
    ),
    "mean_clustering": _Measure(
        "Mean clustering", lambda graph: graph.clustering.mean(), of_whole=True
    ),
    "global_efficiency": _Measure(
        "Global efficiency", lambda graph: graph.efficiency().mean(), of_whole=True
    ),
    "mean_path_length": _Measure(
        "Mean path length",
        lambda graph: graph.path_length().mean(),
        of_whole=True,
        needs_paths=True,
    ),
    "modularity": _Measure("Modularity", _Topology.modularity, of_whole=True),
}


def _nodes(matrix: np.ndarray) -> np.ndarray:
    """Return the regions that have values, and refuse gaps between these."""
    known = np.isfinite(matrix)
    np.fill_diagonal(known, False)
    nodes = np.flatnonzero(known.any(axis=0) | known.any(axis=1))
    if n_missing := len(nodes) * (len(nodes) - 1) - known.sum():
        raise ValueError(
            f"{n_missing} entries of the matrix have no value, which is not the same "
            "as no coupling. Graph measures need all pairs; compute without indices=, "
            "and leave out regions that repeat others."
        )
    return nodes


def _compute(
    view: View, names: list[str], wiring: Wiring, seed: int
) -> dict[str, np.ndarray]:
    """Return each measure's values, shape (n_rois or 1, n_freqs)."""
    dense = matrices(view)
    n_rois, _, n_freqs = dense.shape
    found = {
        name: np.full((1 if _MEASURES[name].of_whole else n_rois, n_freqs), np.nan)
        for name in names
    }
    undefined = [name for name in names if _MEASURES[name].needs_paths]
    nodes_of = [_nodes(dense[..., column]) for column in range(n_freqs)]
    if max(map(len, nodes_of)) < _FEWEST_REGIONS:
        raise ValueError(
            f"Graph measures need at least {_FEWEST_REGIONS} regions that have values."
        )
    n_disconnected = 0
    for column, nodes in enumerate(progress(nodes_of, "Graphs")):
        if len(nodes) < _FEWEST_REGIONS:
            continue
        if len(nodes) < n_rois:
            say(f"{n_rois - len(nodes)} regions have no values, and are left out.")
        matrix = dense[nodes[:, None], nodes, column]
        graph = wiring.graph(matrix, [view.names[k] for k in nodes], view.method)
        topology = _Topology(graph, seed)
        skipped = undefined if undefined and not topology.is_connected else []
        n_disconnected += bool(skipped)
        for name in set(names) - set(skipped):
            measure = _MEASURES[name]
            rows = 0 if measure.of_whole else nodes
            found[name][rows, column] = measure.compute(topology)
    if n_disconnected:
        warn(
            f"The graph is disconnected at {n_disconnected} of {n_freqs} frequencies: "
            f"some regions cannot reach others, so {listing(undefined)} are NaN there. "
            "Keep more edges (density=), or use 'efficiency', which needs no paths."
        )
    return found


@overload
def measures(
    con: Container,
    measure: str,
    *,
    density: float | None = ...,
    weighted: bool | None = ...,
    negative: Negative = ...,
    random_state: RandomState = ...,
    verbose: Verbose = ...,
) -> RegionValues: ...


@overload
def measures(
    con: Container,
    measure: list[str] | tuple[str, ...] | None = ...,
    *,
    density: float | None = ...,
    weighted: bool | None = ...,
    negative: Negative = ...,
    random_state: RandomState = ...,
    verbose: Verbose = ...,
) -> dict[str, RegionValues]: ...


def measures(
    con: Container,
    measure: str | Sequence[str] | None = None,
    *,
    density: float | None = None,
    weighted: bool | None = None,
    negative: Negative = "drop",
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> RegionValues | dict[str, RegionValues]:
    """Compute measures of the graph at each frequency, with networkx.

    Parameters
    ----------
    con : mne-connectivity container
        A result for all pairs, best averaged in a few bands. Its snippets and times are
        averaged.
    measure : str | list of str | None
        By default all. For each region:

        ``"degree"``
            The sum of its edges' weights, in both directions.
        ``"clustering"``
            The share of its neighbours that are joined. A triangle counts with the
            geometric mean of its weights, over the largest weight of the graph (Onnela
            et al., 2005; Fagiolo, 2007).
        ``"path_length"``, ``"efficiency"``
            The mean length of the shortest ways to the others, and the mean of the
            inverse lengths. An edge has the length 1 / weight.
        ``"betweenness"``, ``"eigenvector"``
            Two centralities: its share of the shortest ways between the others, and its
            entry in the leading eigenvector (of arriving edges, if directed).

        For the whole graph, ``"mean_clustering"``, ``"mean_path_length"`` and
        ``"global_efficiency"`` are means over the regions, and ``"modularity"`` is
        Newman's Q of the best of five searches by Louvain's method.
    density, weighted, negative
        Which values become edges, as in :func:`to_networkx`.
    random_state : int | numpy.random.Generator | None
        The seed of the search for modules.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    values : RegionValues | dict of RegionValues
        Of one measure, or of several by their names. A measure of the whole has one
        row, named "whole graph". All go into the tests across subjects.

    Notes
    -----
    Path lengths and eigenvector centrality do not exist for a disconnected graph; they
    are then NaN, with a warning. Leakage and unequal density change all of these
    measures: read the manual's page on regions and graphs before you interpret one.

    Examples
    --------
    Region A drives all others, so it lies on every way between them:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(60, 4, 200))
    >>> signals[:, 1:, 2:] += signals[:, :1, :-2]
    >>> activity = mrc.ROIActivity(signals, 100.0, ["A", "B", "C", "D"])
    >>> con = activity.roi_connect("mim", bands={"alpha": (8, 13)})
    >>> mrc.network.measures(con, "betweenness", density=0.5).data[:, 0]
    array([1., 0., 0., 0.])
    """
    check_container(con)
    names = list(_MEASURES)
    if measure is not None:
        names = [measure] if isinstance(measure, str) else list(measure)
    for name in names:
        check_option("measure", name, _MEASURES)
    wiring = Wiring.checked(density, weighted, negative)
    if not wiring.weighted and density is None:
        raise ValueError(
            "Without weights, nearly all pairs would be equal edges. Pass density=."
        )
    view = make_view(con)
    seed = int(make_rng(random_state).integers(2**31))
    with public_call(verbose) as notes:
        found = _compute(view, names, wiring, seed)
    results = {}
    for name, data in found.items():
        settings = asdict(wiring) | {
            "method": f"{view.method.name}_{name}",
            "label": f"{_MEASURES[name].label} ({view.method.label})",
            "coupling": view.method.name,
            "signed": False,
            "notes": view.settings.get("notes", []) + notes,
        }
        rows = view.names
        if _MEASURES[name].of_whole:
            rows = [WHOLE]
            settings |= {"anatomy": {}, "graph_regions": sorted(view.names)}
        results[name] = region_values(view, data, settings, rows)
    return results[measure] if isinstance(measure, str) else results
