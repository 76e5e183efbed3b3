"""Which hypotheses a result holds, and how their values fill a result again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._utils.messages import listing
from ..source.power import ROIPower
from .containers import edges_of, make_container, method_of, read_settings, rows_of
from .edges import Edges

POWER = "power"
# Settings in which results must agree to be the same quantity
_DEFINING = (
    "band_freqs",
    "f_phase",
    "f_amp",
    "components",
    "normalize",
    "orthogonalize",
    "relative",
    "log",
    "mode",
    "n_tapers",
)


@dataclass(frozen=True, eq=False)
class Layout:
    """The tests of a result: one per edge, or region, and frequency.

    Values of the tests have the shape (n_tests[, n_freqs[, n_times]]). An edge whose
    two directions follow from each other is one test.
    """

    names: list[str]
    indices: np.ndarray | None
    method: str  # `POWER` for regions in place of edges
    symmetry: str
    freqs: np.ndarray | None
    times: np.ndarray | None
    settings: dict[str, Any]
    diagonal: bool = False  # whether values within a region are tested

    @classmethod
    def of(cls, result: Any) -> "Layout":
        """Describe a connectivity container or the power of regions."""
        if isinstance(result, ROIPower):
            names, freqs = list(result.names), np.asarray(result.freqs)
            return cls(
                names, None, POWER, "general", freqs, None, result.settings, True
            )
        edges, method = edges_of(result), method_of(result)
        axes = [
            np.asarray(result.coords[dim], float) if dim in result.dims else None
            for dim in ("freqs", "times")
        ]
        return cls(
            edges.names,
            edges.indices,
            method.name,
            method.symmetry,
            axes[0],
            axes[1],
            read_settings(result),
        )

    @cached_property
    def ends(self) -> np.ndarray:
        """The seed and the target of each row of the result."""
        if self.method == POWER:
            return np.tile(np.arange(len(self.names)), (2, 1))
        edges = Edges(self.names, self.indices)
        return edges.regions[edges.rows()]

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each test's row, all tested rows, and the test of each of these."""
        ends = self.ends if self.symmetry == "general" else np.sort(self.ends, axis=0)
        rows = np.flatnonzero((ends[0] != ends[1]) | self.diagonal)
        keys = ends[0, rows] * len(self.names) + ends[1, rows]
        _, first, tests = np.unique(keys, return_index=True, return_inverse=True)
        return rows[first], rows, tests

    @property
    def rows(self) -> np.ndarray:
        """The row of the result that stands for each test."""
        return self._places[0]

    @property
    def pairs(self) -> np.ndarray:
        """The seed and the target of each test."""
        return self.ends[:, self.rows]

    def take(self, result: Any) -> np.ndarray:
        """Return a result's values, with a first axis for its snippets."""
        if isinstance(result, ROIPower):
            return np.array(result.data, float)[None]
        rows = rows_of(result)
        values = (rows if result.is_epoched else rows[None])[:, self.rows]
        return values.astype(complex if np.iscomplexobj(values) else float)

    def spread(self, values: np.ndarray, odd: bool, empty: Any = np.nan) -> np.ndarray:
        """Return all rows. ``odd`` values follow the measure's symmetry."""
        first, rows, tests = self._places
        filled = np.full((self.ends.shape[1], *values.shape[1:]), empty, values.dtype)
        filled[rows] = values[tests]
        if odd:
            back = rows[self.ends[0, rows] != self.ends[0, first[tests]]]
            sign = -1 if self.symmetry == "antisymmetric" else 1
            filled[back] = sign * filled[back].conj()
        return filled

    def container(self, values: np.ndarray, name: str, odd: bool) -> Any:
        """Label the tests' values like the measure."""
        rows = self.spread(values, odd)
        settings = self.settings | {"measure": self.method, "diagonal": self.diagonal}
        if self.method == POWER:
            assert self.freqs is not None
            settings["method"] = name
            return ROIPower(rows, self.freqs.copy(), list(self.names), settings)
        edges = Edges(self.names, self.indices)
        return make_container(rows, edges, name, settings, self.freqs, self.times)

    def dense(self, values: np.ndarray, empty: Any) -> np.ndarray:
        """Return values that have no direction in the shape of the dense result."""
        rows, n = self.spread(values, False, empty), len(self.names)
        if self.method == POWER:
            return rows
        matrix = np.full((n, n, *rows.shape[1:]), empty, rows.dtype)
        matrix[tuple(self.ends)] = rows
        return matrix


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, list | np.ndarray) and isinstance(b, list | np.ndarray):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, float) and isinstance(b, float):
        return bool(np.isclose(a, b, rtol=1e-5))
    return np.ndim(a) == np.ndim(b) == 0 and bool(a == b)


def _span(axis: np.ndarray | None) -> str:
    return "none" if axis is None else f"{len(axis)} from {axis[0]:g} to {axis[-1]:g}"


def _difference(a: Layout, b: Layout) -> str | None:
    """Say why two results cannot be tested together, and how to fix it."""
    if a.method != b.method:
        return f"different methods ({a.method} and {b.method}). Test each on its own"
    if odd := sorted(set(a.names) ^ set(b.names)):
        return (
            f"different regions ({listing(odd, 6)} in only one). Use one atlas, or "
            "activity.pick() with the shared regions"
        )
    if a.names != b.names:
        return "their regions in a different order. Sort them with activity.pick()"
    if not np.array_equal(a.ends, b.ends):
        return "different pairs of regions. Compute all with the same indices="
    for what, x, y in (("frequencies", a.freqs, b.freqs), ("times", a.times, b.times)):
        if not _same(x, y):
            return (
                f"different {what} ({_span(x)}, and {_span(y)}). Compute all with the "
                "same bands and the same length of epochs"
            )
    for key in _DEFINING:
        if key in a.settings and key in b.settings:
            if not _same(a.settings[key], b.settings[key]):
                what = "frequencies in their bands" if key == "band_freqs" else key
                return f"different settings for {what}. Compute all in the same way"
    return None


def shared_layout(layouts: Sequence[Layout], labels: Sequence[str]) -> Layout:
    """Return the layout that several results have in common, or say how they differ."""
    first = layouts[0]
    for layout, label in zip(layouts[1:], labels[1:]):
        if reason := _difference(first, layout):
            raise ValueError(f"{labels[0]} and {label} have {reason}.")
    agree = all(layout.symmetry == first.symmetry for layout in layouts)
    # What belongs to one recording does not describe the group.
    own = ("notes", "activity", "n_epochs", "n_epochs_per_estimate", "n_times")
    settings = {key: item for key, item in first.settings.items() if key not in own}
    return replace(
        first, symmetry=first.symmetry if agree else "general", settings=settings
    )
