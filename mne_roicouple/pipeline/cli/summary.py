"""The strongest edges of a recording's results, as text for the terminal."""

from typing import TYPE_CHECKING

from ...results.bands import CORE_BANDS
from ...results.containers import Container
from ...results.view import View, make_view
from ..analysis import RecordingResults

if TYPE_CHECKING:
    from ...localize import Interactions
    from ...stats.result import EdgeTest

_EDGES_OF_ONE_BAND = 5
_EDGES_OF_EACH_BAND = 3


def edge_line(value: float, seed: str, target: str, directed: bool) -> str:
    """Return one row of a list of edges."""
    return f"  {value:9.3g}  {seed} {'->' if directed else '--'} {target}"


def _band_lines(view: View, heading: str, count: int) -> list[str]:
    edges = view.strongest_table()
    if edges.empty:
        return []
    heading += f": median {edges['value'].median():.3g}"
    if not view.method.robust:
        heading += "; volume conduction can produce it"
    return [heading] + [
        edge_line(edge.value, edge.seed, edge.target, view.directed)
        for edge in edges.head(count).itertuples()
    ]


def _result_lines(con: Container, prefix: str) -> list[str]:
    bands = make_view(con).by_band(defaults=CORE_BANDS)
    count = _EDGES_OF_ONE_BAND if len(bands) == 1 else _EDGES_OF_EACH_BAND
    lines = []
    for band, view in bands:
        lines += _band_lines(view, f"{prefix}{view.method.label}, {band}", count)
    return lines


def interaction_lines(found: "Interactions", prefix: str = "") -> list[str]:
    """Describe the pairs of a localization."""
    from ...localize.wording import describe_pairs  # slow to import

    heading = f"{prefix}Localized interactions, {found.fmin:g}-{found.fmax:g} Hz"
    if not len(found):
        return [heading, "  none is significant", *describe_pairs(found)]
    legend = "  (% is the probability of a region; -- leaves the direction open)"
    return [heading, *describe_pairs(found), legend]


def _test_lines(test: "EdgeTest", prefix: str) -> list[str]:
    first, *others = test.summary(_EDGES_OF_ONE_BAND).splitlines()
    return [f"{prefix}Test of {first}", *(f"  {line}" for line in others)]


def describe_results(results: RecordingResults) -> str:
    """Return the strongest edges of every result, and any tests or localized pairs."""
    is_tested = any(own.tests for own in results.conditions.values())
    caution = "tests follow each" if is_tested else "not tested"
    lines = [f"Strongest edges ({caution}; neighbours of a true edge score high too)"]
    for condition, own in results.conditions.items():
        prefix = "" if condition is None else f"[{condition}] "
        for con in own.couplings:
            lines += ["", *_result_lines(con, prefix)]
            if con.method in own.tests:
                lines += _test_lines(own.tests[con.method], prefix)
        if own.interactions is not None:
            lines += ["", *interaction_lines(own.interactions, prefix)]
    return "\n".join(lines)
