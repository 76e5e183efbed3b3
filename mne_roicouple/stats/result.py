"""The outcome of a test of every edge."""

from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._utils.files import PathLike, read_h5, write_h5
from .._version import __version__
from ..results.layout import POWER, Layout
from ..results.methods import METHODS
from .corrections import LABELS, check_alpha

FORMAT_VERSION = 1
# Columns that follow the measure's symmetry when seed and target swap
_ODD = ("statistic", "effect", "effect_size", "mean_a", "mean_b")


class EdgeTest:
    """A test of every edge, or of every region's power.

    The functions of :mod:`mne_roicouple.stats` return it. Its containers are shaped
    like the measure and hold NaN where nothing was tested, as on the diagonal. An edge
    whose directions follow from each other is tested once and fills both triangles.

    Attributes
    ----------
    alpha : float
        The level at which corrected p-values count as significant.
    settings : dict
        How it was tested, with the ``test``, the ``correction`` and the ``notes``.
    """

    def __init__(
        self, layout: Layout, columns: dict[str, np.ndarray], settings: dict[str, Any]
    ) -> None:
        self._layout, self._columns = layout, columns
        self.settings = {"version": __version__, "method": layout.method} | settings
        self.alpha: float = settings["alpha"]

    @property
    def names(self) -> list[str]:
        """The regions."""
        return list(self._layout.names)

    @property
    def n_tests(self) -> int:
        """The number of hypotheses over which the correction ran."""
        return int((~np.isnan(self._columns["pvalue"])).sum())

    def _container(self, column: str, name: str) -> Any:
        odd = column in self._odd
        return self._layout.container(self._columns[column], name, odd)

    @property
    def _odd(self) -> tuple[str, ...]:
        """The columns that have a direction; pooled unsigned evidence has none."""
        return _ODD if self.settings.get("directed", True) else ()

    @cached_property
    def statistic(self) -> Any:
        """The test statistic: the measure itself, a difference, t or z."""
        return self._container("statistic", self.settings["statistic"])

    @cached_property
    def effect(self) -> Any:
        """The tested value, difference or coefficient, in the measure's unit."""
        column = "effect" if "effect" in self._columns else "statistic"
        return self._container(column, self.settings[column])

    @cached_property
    def pvalue(self) -> Any:
        """The p-values before correction."""
        return self._container("pvalue", "pvalue")

    @cached_property
    def pvalue_corrected(self) -> Any:
        """The p-values after correction."""
        return self._container("pvalue_corrected", "pvalue_corrected")

    def _passes(self) -> np.ndarray:
        return self._columns["pvalue_corrected"] <= check_alpha(self.alpha) * (1 + 1e-9)

    @property
    def significant(self) -> np.ndarray:
        """Where the corrected p-value is at most ``alpha``, shaped like dense data."""
        return self._layout.dense(self._passes(), False)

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
        """
        layout, shape = self._layout, self._columns["pvalue"].shape
        place = np.indices(shape).reshape(len(shape), -1)
        columns = {name: values.ravel() for name, values in self._columns.items()}
        ends, row = layout.pairs[:, place[0]], METHODS.get(layout.method)
        if layout.symmetry == "antisymmetric" and layout.indices is None:
            if row is not None and not row.polar:
                back = columns["statistic"] < 0
                ends = np.where(back, ends[::-1], ends)
                for name in set(self._odd) & set(columns):
                    columns[name] = np.where(back, -columns[name], columns[name])
        seeds, targets = np.array(layout.names, dtype=object)[ends]
        table: dict[str, Any] = {"seed": seeds, "target": targets}
        if layout.method == POWER:
            table = {"region": seeds}
        table["freq"] = np.mean(layout.settings.get("f_amp", np.nan))
        if layout.freqs is not None:
            table["freq"] = layout.freqs[place[1]]
            if bands := layout.settings.get("band_names"):
                table["band"] = np.array(bands, dtype=object)[place[1]]
        if "f_phase" in layout.settings:
            table["f_phase"] = np.mean(layout.settings["f_phase"])
        if layout.times is not None:
            table["time"] = layout.times[place[-1]]
        frame = pd.DataFrame(table | columns | {"significant": self._passes().ravel()})
        if significant:
            is_scaled = self.settings["statistic"] in ("t", "z")
            strength = "statistic" if is_scaled else "effect_size"
            keys = (columns["pvalue"], columns["pvalue_corrected"])
            frame = frame.iloc[np.lexsort((-np.abs(columns[strength]), *keys))]
            frame = frame[frame["significant"]]
        return frame[frame["pvalue"].notna()].reset_index(drop=True)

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
            f"{self._layout.method}: {self.settings['description']}.\n{len(found)} of "
            f"{self.n_tests} tests are significant at {self.alpha:g} with "
            f"{LABELS[self.settings['correction']]}."
        )
        if found.empty or most < 1:
            return text
        labels = [
            name
            for name in found.columns[: list(found).index("statistic")]
            if not (name == "freq" and ("band" in found or found[name].isna().all()))
        ]
        shown = found[[*labels, "statistic", "pvalue_corrected"]].head(most)
        text += "\n" + shown.to_string(index=False, float_format="{:.4g}".format)
        rest = len(found) - len(shown)
        return text + (f"\nand {rest} more: see to_data_frame()." if rest else "")

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<EdgeTest | {self._layout.method}, {self._passes().sum()} of "
            f"{self.n_tests} significant at {self.alpha:g} with "
            f"{LABELS[self.settings['correction']]}>"
        )

    def plot(self, band: Any = None, **options: Any) -> Any:
        """Draw the statistic and mark what is significant.

        The arguments are those of :func:`~mne_roicouple.viz.plot_matrix`, or for power
        of :func:`~mne_roicouple.viz.plot_cortex`.
        """
        from .. import viz

        draw = viz.plot_cortex if self._layout.method == POWER else viz.plot_matrix
        return draw(self, band=band, **options)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save as HDF5.

        Parameters
        ----------
        path : path-like
            The file, which :func:`read_edge_test` reads.
        overwrite : bool
            Whether to replace an existing file.
        """
        content = {
            "layout": {f.name: getattr(self._layout, f.name) for f in fields(Layout)},
            "columns": self._columns,
            "settings": self.settings | {"alpha": check_alpha(self.alpha)},
        }
        write_h5(path, "EdgeTest", FORMAT_VERSION, content, overwrite)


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
    content = read_h5(path, "EdgeTest", FORMAT_VERSION)
    return EdgeTest(
        Layout(**content["layout"]), content["columns"], content["settings"]
    )
