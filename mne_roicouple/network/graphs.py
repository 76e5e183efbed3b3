"""Turn a result into a graph of networkx."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import check_number, check_option
from .._utils.messages import Verbose, say, warn
from ..results.bands import BandLike
from ..results.containers import Container
from ..results.methods import Method
from ..results.view import make_view

if TYPE_CHECKING:
    import networkx as nx

    from ..stats.result import EdgeTest

Negative = Literal["drop", "abs"]


@dataclass(frozen=True)
class Wiring:
    """Which values of a matrix become edges, and with which weight."""

    density: float | None
    weighted: bool
    negative: Negative

    @classmethod
    def checked(
        cls, density: float | None, weighted: bool | None, negative: Negative
    ) -> "Wiring":
        """Validate the caller's arguments."""
        check_option("weighted", weighted, (True, False, None))
        check_option("negative", negative, get_args(Negative))
        if density is not None:
            density = check_number("density", density)
            if not 0 < density <= 1:
                raise ValueError(
                    "density is the share of the possible edges to keep, above 0 and "
                    f"at most 1, such as 0.2; got {density:g}."
                )
        return cls(density, density is None if weighted is None else weighted, negative)

    def graph(self, matrix: np.ndarray, names: list[str], method: Method) -> "nx.Graph":
        """Return the graph of values from row to column; NaN is no edge."""
        import networkx as nx  # slow to import

        seeds, targets, values = _candidates(matrix, method)
        weights = np.abs(values) if self.negative == "abs" else values
        if (weights < 0).any():
            say("Negative values give no edge; negative='abs' takes their magnitude.")
        kept = np.flatnonzero(weights > 0)
        if self.density is not None:
            kept = self._strongest(kept, weights, round(self.density * len(values)))
        graph = nx.DiGraph() if method.directed else nx.Graph()
        graph.add_nodes_from(names)
        for k in kept:
            weight = float(weights[k]) if self.weighted else 1.0
            graph.add_edge(
                names[seeds[k]],
                names[targets[k]],
                weight=weight,
                distance=1 / weight,
                value=float(values[k]),
            )
        return graph

    def _strongest(
        self, edges: np.ndarray, weights: np.ndarray, count: int
    ) -> np.ndarray:
        if not count:
            raise ValueError(
                f"density={self.density:g} keeps none of the {len(weights)} possible "
                "edges. Raise it."
            )
        if len(edges) < count:
            warn(
                f"density={self.density:g} asks for {count} edges, but only "
                f"{len(edges)} have a weight above zero. Graphs of unequal density "
                "cannot be compared; lower it."
            )
        ranked = edges[np.argsort(-weights[edges], kind="stable")]
        if len(ranked) > count and weights[ranked[count]] == weights[ranked[count - 1]]:
            say("Edges tie at the threshold; those of the first regions were kept.")
        return np.sort(ranked[:count])


def _candidates(
    matrix: np.ndarray, method: Method
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the seed, target and value of every possible edge."""
    if method.directed and method.symmetry == "general":
        seeds, targets = np.nonzero(~np.eye(len(matrix), dtype=bool))
        return seeds, targets, matrix[seeds, targets]
    seeds, targets = np.triu_indices(len(matrix), 1)
    values = matrix[seeds, targets]
    if method.symmetry == "general":  # two estimates of one undirected coupling
        values = (values + matrix[targets, seeds]) / 2
    elif method.symmetry == "antisymmetric":
        seeds, targets = np.where(values < 0, [targets, seeds], [seeds, targets])
        values = np.abs(values)
    return seeds, targets, values


def to_networkx(
    con: "Container | EdgeTest",
    band: BandLike = None,
    *,
    density: float | None = None,
    weighted: bool | None = None,
    negative: Negative = "drop",
    verbose: Verbose = None,
) -> "nx.Graph":
    """Turn a result into a graph, for networkx's analyses and file formats.

    Parameters
    ----------
    con : mne-connectivity container | EdgeTest
        A result. Of a test, only the significant edges count.
    band : str | float | tuple of float | None
        A band's name, a frequency, or inclusive edges in Hz. The default is the mean
        over all frequencies. Snippets and times are averaged too.
    density : float | None
        The share of all possible edges to keep, the strongest first. By default every
        value above zero is an edge.
    weighted : bool | None
        Whether an edge's weight is its value, or 1. By default a graph is weighted
        unless it has a ``density``.
    negative : "drop" | "abs"
        Whether a negative value gives no edge, or one of its magnitude. For a debiased
        measure it is noise; for AEC or a difference, consider "abs".
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    graph : networkx.Graph | networkx.DiGraph
        The nodes are the regions' names. Each edge has its ``weight``, the
        ``distance`` 1 / weight for shortest paths, and the measure's own ``value``. A
        directed measure gives a ``DiGraph``, in which a net measure such as TRGC has
        one edge per pair, pointing the way that it is positive.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(60, 3, 200))
    >>> signals[:, 0, 2:] += signals[:, 2, :-2]
    >>> activity = mrc.ROIActivity(signals, 100.0, ["A", "B", "C"])
    >>> con = activity.roi_connect("trgc", bands={"alpha": (8, 13)})
    >>> list(mrc.network.to_networkx(con, density=1 / 3).edges)
    [('C', 'A')]
    """
    wiring = Wiring.checked(density, weighted, negative)
    view = make_view(con).flat(band)
    matrix = view.matrix
    if view.marks is not None:
        matrix = np.where(view.marks, matrix, np.nan)
    with public_call(verbose):
        graph = wiring.graph(matrix, view.names, view.method)
    graph.name = view.title
    return graph
