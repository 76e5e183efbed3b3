"""Which hypotheses a result holds, and how their values fill a result again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from .._utils.messages import listing
from ..measures.frequencies import TOLERANCE
from ..source.power import PowerSettings, ROIPower
from .comodulogram import Comodulogram
from .containers import (
    Container,
    StoredSettings,
    centre_of,
    centred_rows,
    edges_of,
    freqs_of,
    make_container,
    method_of,
    read_settings,
    times_of,
)
from .edges import Edges, mirrored, to_matrix
from .methods import METHODS, Method, Symmetry, row_key
from .regions import Regional, RegionValues

# What can be tested: values of edges, or of regions
Testable: TypeAlias = Container | Regional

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
    "relative_to",
    "log",
    "mode",
    "n_tapers",
    "recipe",
    "measure",
    "density",
    "weighted",
    "negative",
    "graph_regions",
)
# Settings that describe one recording, and not a group
_OF_ONE_RECORDING = (
    "notes",
    "activity",
    "n_epochs",
    "n_epochs_per_estimate",
    "n_times",
    "epochs",
    "n_epochs_given",
)
_SAME_TOLERANCE = 2 * TOLERANCE  # two sampling rates may err in opposite directions
_MOST_REGIONS_NAMED = 6


class _Tests(NamedTuple):
    """How the rows of a result and its tests belong together."""

    row_of_test: np.ndarray  # the row that stands for each test
    tested_rows: np.ndarray
    test_of_row: np.ndarray  # for each of the tested rows


@dataclass(frozen=True, eq=False)
class Layout:
    """The tests of a result: one per edge, or region, and frequency.

    Values of the tests have the shape (n_tests[, n_freqs[, n_times]]). An edge whose
    two directions follow from each other is one test.
    """

    names: list[str]
    indices: np.ndarray | None
    method: str
    symmetry: Symmetry
    freqs: np.ndarray | None
    times: np.ndarray | None
    settings: StoredSettings
    diagonal: bool = False  # whether values within a region are tested

    @classmethod
    def of(cls, result: Testable) -> "Layout":
        """Describe a connectivity container or the values of regions."""
        if isinstance(result, Regional):
            name = POWER
            settings = dict(result.settings)
            if isinstance(result, RegionValues):
                name = result.method
                settings["regional"] = True
            return cls(
                names=list(result.names),
                indices=None,
                method=name,
                symmetry="general",
                freqs=np.asarray(result.freqs),
                times=None,
                settings=settings,
                diagonal=True,
            )
        edges = edges_of(result)
        method = method_of(result)
        return cls(
            names=edges.names,
            indices=edges.indices,
            method=method.name,
            symmetry=method.symmetry,
            freqs=freqs_of(result),
            times=times_of(result),
            settings=read_settings(result),
        )

    @property
    def measure(self) -> Method | None:
        """The row of the coupling that is tested, or that regions' values come from."""
        name = self.settings.get("coupling", self.method)
        return METHODS.get(row_key(name, "f_phase" in self.settings))

    @classmethod
    def of_grid(cls, comod: Comodulogram) -> "Layout":
        """Describe a comodulogram, whose tests have the axes of phase and amplitude."""
        axes = {"f_phase": comod.f_phase.tolist(), "f_amp": comod.f_amp.tolist()}
        return cls(
            names=list(comod.names),
            indices=comod.indices,
            method=comod.method,
            symmetry="general",
            freqs=None,
            times=None,
            settings=comod.settings | axes | {"grid": True},
            diagonal=METHODS[comod.method].diagonal,
        )

    @property
    def is_grid(self) -> bool:
        """Whether the tests are the cells of a comodulogram."""
        return self.settings.get("grid", False)

    @property
    def regional(self) -> bool:
        """Whether the tests are of regions, and not of edges."""
        return self.method == POWER or self.settings.get("regional", False)

    @cached_property
    def ends(self) -> np.ndarray:
        """The seed and the target of each row of the result."""
        if self.regional:
            return _own_ends(len(self.names))
        return Edges(self.names, self.indices).ends

    @cached_property
    def _tests(self) -> _Tests:
        ends = self.ends if self.symmetry == "general" else np.sort(self.ends, axis=0)
        tested = np.flatnonzero((ends[0] != ends[1]) | self.diagonal)
        keys = ends[0, tested] * len(self.names) + ends[1, tested]
        _, first, tests = np.unique(keys, return_index=True, return_inverse=True)
        return _Tests(tested[first], tested, tests)

    @property
    def rows(self) -> np.ndarray:
        """The row of the result that stands for each test."""
        return self._tests.row_of_test

    @property
    def pairs(self) -> np.ndarray:
        """The seed and the target of each test."""
        return self.ends[:, self.rows]

    def rows_among(self, names: list[str], ends: np.ndarray) -> np.ndarray:
        """Return each test's row in a result with the same pairs in any order."""
        if names == self.names and np.array_equal(ends, self.ends):
            return self.rows
        n_rois = len(names)
        row_of = to_matrix(np.arange(ends.shape[1]), ends, n_rois, empty=-1)
        position = np.array([names.index(name) for name in self.names])
        rows = row_of[tuple(position[self.pairs])]
        assert (rows >= 0).all(), "shared_layout() has checked the pairs"
        return rows

    def take(self, result: Testable) -> np.ndarray:
        """Return a result's centred values in this order, with an axis of snippets."""
        if isinstance(result, Regional):
            names = list(result.names)
            rows = self.rows_among(names, _own_ends(len(names)))
            return np.array(result.data, float)[None, rows]
        edges = edges_of(result)
        values = centred_rows(result)
        if not result.is_epoched:
            values = values[None]
        values = values[:, self.rows_among(edges.names, edges.ends)]
        return values.astype(complex if np.iscomplexobj(values) else float)

    def spread(
        self, values: np.ndarray, directed: bool, empty: float = np.nan
    ) -> np.ndarray:
        """Return all rows. ``directed`` values follow the measure's symmetry."""
        row_of_test, tested, test_of_row = self._tests
        filled = np.full((self.ends.shape[1], *values.shape[1:]), empty, values.dtype)
        filled[tested] = values[test_of_row]
        if directed:
            seeds = self.ends[0]
            backwards = tested[seeds[tested] != seeds[row_of_test[test_of_row]]]
            filled[backwards] = mirrored(filled[backwards], self.symmetry)
        return filled

    def container(self, values: np.ndarray, name: str, directed: bool) -> Testable:
        """Label the tests' values like the measure."""
        rows = self.spread(values, directed)
        settings = self.settings | {"measure": self.method, "diagonal": self.diagonal}
        if self.regional:
            settings["method"] = name
        return self._labelled(rows, name, settings)

    def comodulogram(self, values: np.ndarray, name: str) -> Comodulogram:
        """Label the values of a grid's tests."""
        data = self.dense(values.astype(float), np.nan)
        if self.indices is not None:
            data = data[tuple(self.indices)]
        settings = self.settings | {"measure": self.method}
        del settings["grid"]
        f_phase = np.array(settings.pop("f_phase"))
        f_amp = np.array(settings.pop("f_amp"))
        names = list(self.names)
        return Comodulogram(data, names, f_phase, f_amp, name, self.indices, settings)

    def result(self, values: np.ndarray) -> Testable:
        """Undo `take` for one snippet: label values of the measure itself."""
        return self._labelled(self.spread(values, True), self.method, self.settings)

    def _labelled(
        self, rows: np.ndarray, name: str, settings: StoredSettings
    ) -> Testable:
        if not self.regional:
            edges = Edges(self.names, self.indices)
            if centre := centre_of(name, settings):
                rows = rows + centre
            return make_container(rows, edges, name, settings, self.freqs, self.times)
        assert self.freqs is not None
        freqs = self.freqs.copy()
        if self.settings.get("regional"):
            return RegionValues(rows, freqs, list(self.names), settings)
        return ROIPower(rows, freqs, list(self.names), cast(PowerSettings, settings))

    def dense(self, values: np.ndarray, empty: float) -> np.ndarray:
        """Return values that have no direction in the shape of the dense result."""
        rows = self.spread(values, False, empty)
        if self.regional:
            return rows
        return to_matrix(rows, self.ends, len(self.names), empty=empty)


def _own_ends(n_rois: int) -> np.ndarray:
    """Return the ends of rows that hold one region each."""
    return np.tile(np.arange(n_rois), (2, 1))


def shared_layout(
    layouts: Sequence[Layout], labels: Sequence[str], *, any_order: bool = False
) -> Layout:
    """Return the layout that several results have in common, or say how they differ.

    ``any_order`` is for callers that go on to read each result by `Layout.take` or
    `Layout.rows_among`. Values that are already arrays must agree in their order.
    """
    first = layouts[0]
    for layout, label in zip(layouts[1:], labels[1:]):
        if reason := _difference(first, layout, any_order):
            raise ValueError(f"{labels[0]} and {label} have {reason}.")
    agree = all(layout.symmetry == first.symmetry for layout in layouts)
    settings = {
        key: value
        for key, value in first.settings.items()
        if key not in _OF_ONE_RECORDING
    }
    symmetry = first.symmetry if agree else "general"
    return replace(first, symmetry=symmetry, settings=settings)


def region_difference(a: Sequence[str], b: Sequence[str]) -> str | None:
    """Say how two results differ in their regions, apart from their order."""
    if unshared := sorted(set(a) ^ set(b)):
        return (
            f"different regions ({listing(unshared, _MOST_REGIONS_NAMED)} in only "
            "one). Use one atlas, or .pick() the regions that all share"
        )
    if list(a) != list(b) and max(len(a), len(b)) > len(set(a)):
        return "repeated names in a different order. Give each region its own name"
    return None


def _difference(a: Layout, b: Layout, any_order: bool) -> str | None:
    """Say why two results cannot be tested together, and how to fix it."""
    if a.method != b.method:
        return f"different methods ({a.method} and {b.method}). Use each on its own"
    if a.settings.get("difference") != b.settings.get("difference"):
        return "different kinds of values: only one is a difference()"
    if a.is_grid != b.is_grid:
        return "different kinds of values: only one is of a comodulogram"
    if reason := region_difference(a.names, b.names):
        return reason
    if a.names != b.names and not any_order:
        return "their regions in a different order. Sort them with activity.pick()"
    if a.names != b.names or not np.array_equal(a.ends, b.ends):
        if not (any_order and _named_pairs(a) == _named_pairs(b)):
            return "different pairs of regions. Compute all with the same indices="
    axes = {"frequencies": (a.freqs, b.freqs), "times": (a.times, b.times)}
    for what, (axis_a, axis_b) in axes.items():
        if not _same(axis_a, axis_b):
            return (
                f"different {what} ({_span(axis_a)}, and {_span(axis_b)}). Compute all "
                "with the same bands and the same length of epochs"
            )
    for key in _DEFINING:
        in_both = key in a.settings and key in b.settings
        if in_both and not _same(a.settings[key], b.settings[key]):
            what = "frequencies in their bands" if key == "band_freqs" else key
            return f"different settings for {what}. Compute all in the same way"
    return None


def _named_pairs(layout: Layout) -> set[tuple[str, str]]:
    names = layout.names
    return {(names[seed], names[target]) for seed, target in layout.ends.T}


def _same(a: object, b: object) -> bool:
    """Compare two settings or axes, allowing for rounding."""
    sequences = (list, tuple, np.ndarray)
    if isinstance(a, sequences) and isinstance(b, sequences):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, sequences) or isinstance(b, sequences):
        return False
    if isinstance(a, float) and isinstance(b, float):
        # Most are equal, and isclose() takes long for an axis of many frequencies.
        return bool(a == b or np.isclose(a, b, rtol=_SAME_TOLERANCE, equal_nan=True))
    return bool(a == b)


def _span(axis: np.ndarray | None) -> str:
    return "none" if axis is None else f"{len(axis)} from {axis[0]:g} to {axis[-1]:g}"
