"""The outcome of a test of every edge."""

from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from .._utils.files import PathLike
from .._utils.result import Content, Result, read_as
from .._version import __version__
from ..results.bands import BandLike
from ..results.comodulogram import Comodulogram
from ..results.containers import StoredSettings, centre_of, frequency_columns
from ..results.layout import Layout, Testable
from ..results.methods import METHODS
from ..results.view import is_significant
from .corrections import LABELS, check_alpha

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..viz.keywords import EdgeTestKeywords

LINEARIZED = "linearized"  # the column of the value that a linearized test is of
# Columns that follow the measure's symmetry when seed and target swap
_DIRECTED_COLUMNS = (
    "statistic",
    "effect",
    "effect_size",
    "mean_a",
    "mean_b",
    LINEARIZED,
)


class EdgeTest(Result):
    """A test of every edge, or of every region's power or strength.

    The functions of :mod:`mne_roicouple.stats` return it. Its containers are shaped
    like the measure and hold NaN where nothing was tested, as on the diagonal. An edge
    whose directions follow from each other is tested once and fills both triangles.
    For a test of a comodulogram, each is a :class:`~mne_roicouple.Comodulogram`.

    Attributes
    ----------
    alpha : float
        The level at which corrected p-values count as significant.
    settings : dict
        How it was tested, with the ``test``, the ``correction`` and the ``notes``.
    """

    settings: StoredSettings

    def __init__(
        self, layout: Layout, columns: dict[str, np.ndarray], settings: StoredSettings
    ) -> None:
        self.layout = layout
        self.columns = columns  # each of the shape (n_tests, ...)
        self.settings = {"version": __version__, "method": layout.method} | settings
        self.alpha: float = settings["alpha"]

    @property
    def names(self) -> list[str]:
        """The regions."""
        return list(self.layout.names)

    @property
    def n_tests(self) -> int:
        """The number of hypotheses over which the correction ran."""
        return int((~np.isnan(self.columns["pvalue"])).sum())

    def _is_directed(self, column: str) -> bool:
        """Return whether a column has a direction; unsigned evidence has none."""
        return column in _DIRECTED_COLUMNS and self.settings.get("directed", True)

    def _is_the_measure(self, column: str) -> bool:
        """Return whether a column holds values of the measure, and no contrast."""
        is_own = self.settings.get(column) == self.layout.method
        return is_own or column in ("mean_a", "mean_b")

    def _container(self, column: str, name: str) -> Testable | Comodulogram:
        if self.layout.is_grid:
            return self.layout.comodulogram(self.columns[column], name)
        directed = self._is_directed(column)
        return self.layout.container(self.columns[column], name, directed)

    @cached_property
    def statistic(self) -> Testable | Comodulogram:
        """The test statistic: the measure itself, a difference, t or z."""
        return self._container("statistic", self.settings["statistic"])

    @cached_property
    def effect(self) -> Testable | Comodulogram:
        """The tested value, difference or coefficient, in the measure's unit."""
        column = "effect" if "effect" in self.columns else "statistic"
        return self._container(column, self.settings[column])

    @cached_property
    def pvalue(self) -> Testable | Comodulogram:
        """The p-values before correction."""
        return self._container("pvalue", "pvalue")

    @cached_property
    def pvalue_corrected(self) -> Testable | Comodulogram:
        """The p-values after correction."""
        return self._container("pvalue_corrected", "pvalue_corrected")

    def _passes(self) -> np.ndarray:
        return is_significant(self.columns["pvalue_corrected"], check_alpha(self.alpha))

    @property
    def significant(self) -> np.ndarray:
        """Where the corrected p-value is at most ``alpha``, shaped like dense data."""
        return self.layout.dense(self._passes(), False)

    def to_data_frame(self, *, significant: bool = False) -> pd.DataFrame:
        """List the tests.

        Parameters
        ----------
        significant : bool
            Whether to list only the significant ones, the strongest first.

        Returns
        -------
        table : pandas.DataFrame
            One row per test: ``seed`` and ``target`` (or ``region``), ``freq``,
            ``statistic``, ``pvalue``, ``pvalue_corrected``, ``significant``, and the
            effect sizes that the testing function describes. For TRGC and net Granger
            causality of all pairs, each edge points the way of its positive statistic.
            A comodulogram has ``f_phase`` and ``f_amp`` in place of ``freq``.
        """
        shape = self.columns["pvalue"].shape
        position = np.indices(shape).reshape(len(shape), -1)
        columns = {name: values.ravel() for name, values in self.columns.items()}
        ends = self.layout.pairs[:, position[0]]
        if _is_net_flow(self.layout):
            backwards = columns["statistic"] < 0
            ends = np.where(backwards, ends[::-1], ends)
            for name in filter(self._is_directed, self.columns):
                columns[name] = np.where(backwards, -columns[name], columns[name])
        if centre := centre_of(self.layout.method, self.layout.settings):
            for name in filter(self._is_the_measure, self.columns):
                columns[name] = columns[name] + centre
        labels = _label_columns(self.layout, ends, position)
        table = pd.DataFrame(labels | columns | {"significant": self._passes().ravel()})
        if significant:
            is_scaled = self.settings["statistic"] in ("t", "z")
            size = np.abs(columns["statistic" if is_scaled else "effect_size"])
            order = np.lexsort((-size, columns["pvalue"], columns["pvalue_corrected"]))
            table = table.iloc[order]
            table = table[table["significant"]]
        return table[table["pvalue"].notna()].reset_index(drop=True)

    def summary(self, most: int = 10) -> str:
        """Describe the test in words, and name its strongest significant edges.

        Parameters
        ----------
        most : int
            How many to name at most.

        Returns
        -------
        text : str
            What ``print(test)`` shows.
        """
        found = self.to_data_frame(significant=True)
        text = (
            f"{self.layout.method}: {self.settings['description']}.\n{len(found)} of "
            f"{self.n_tests} tests are significant at {self.alpha:g} with "
            f"{LABELS[self.settings['correction']]}."
        )
        if found.empty or most < 1:
            return text
        labels = list(found.columns[: list(found).index("statistic")])
        if "freq" in found and ("band" in found or found["freq"].isna().all()):
            labels.remove("freq")
        shown = found[[*labels, "statistic", "pvalue_corrected"]].head(most)
        text += "\n" + shown.to_string(index=False, float_format="{:.4g}".format)
        if len(found) > len(shown):
            text += f"\nand {len(found) - len(shown)} more: see to_data_frame()."
        return text

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<EdgeTest | {self.layout.method}, {self._passes().sum()} of "
            f"{self.n_tests} significant at {self.alpha:g} with "
            f"{LABELS[self.settings['correction']]}>"
        )

    def plot(
        self, band: BandLike = None, **options: "Unpack[EdgeTestKeywords]"
    ) -> "Figure":
        """Draw the statistic and mark what is significant.

        The arguments are those of :func:`~mne_roicouple.viz.plot_matrix`, or for
        regions of :func:`~mne_roicouple.viz.plot_cortex`, or for a comodulogram of
        :func:`~mne_roicouple.viz.plot_comodulogram`.
        """
        from .. import viz

        draw: Callable[..., Figure] = viz.plot_matrix
        keywords: dict[str, Any] = dict(options)
        if self.layout.is_grid:
            draw = viz.plot_comodulogram
        elif self.layout.regional:
            draw = viz.plot_cortex
        if band is not None:
            keywords["f_amp" if self.layout.is_grid else "band"] = band
        return draw(self, **keywords)

    def _to_content(self) -> Content:
        return {
            "layout": {f.name: getattr(self.layout, f.name) for f in fields(Layout)},
            "columns": self.columns,
            "settings": self.settings | {"alpha": check_alpha(self.alpha)},
        }

    @classmethod
    def _from_content(cls, content: Content, version: int) -> "EdgeTest":
        return cls(Layout(**content["layout"]), content["columns"], content["settings"])


def _is_net_flow(layout: Layout) -> bool:
    """Return whether the sign of each test tells which way its edge points."""
    method = METHODS.get(layout.method)
    if method is None or method.polar:
        return False
    return layout.symmetry == "antisymmetric" and layout.indices is None


def _label_columns(
    layout: Layout, ends: np.ndarray, position: np.ndarray
) -> dict[str, np.ndarray | float]:
    """Name the regions, frequency and time of tests, given their place on each axis."""
    seeds, targets = np.array(layout.names, dtype=object)[ends]
    labels = {"seed": seeds, "target": targets}
    if layout.regional:
        labels = {"region": seeds}
    if layout.is_grid:
        for name, places in zip(("f_phase", "f_amp"), position[1:]):
            labels[name] = np.array(layout.settings[name])[places]
        return labels
    on_freqs = None if layout.freqs is None else position[1]
    labels |= frequency_columns(layout.freqs, layout.settings, on_freqs)
    if "f_phase" in layout.settings:
        labels["f_phase"] = np.mean(layout.settings["f_phase"])
    if layout.times is not None:
        labels["time"] = layout.times[position[-1]]
    return labels


def read_edge_test(path: PathLike) -> EdgeTest:
    """Read a saved test.

    Parameters
    ----------
    path : path-like
        A file from :meth:`EdgeTest.save`.

    Returns
    -------
    test : EdgeTest
        The test as it was saved.
    """
    return read_as(EdgeTest, path)
