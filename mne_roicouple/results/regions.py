"""One value per region and frequency, and the sums over edges that give such values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from .._utils.checks import check_option, check_unique, find_regions
from .._utils.result import Result
from ..source.power import ROIPower
from .bands import BandLike
from .containers import StoredSettings
from .methods import Method

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Summary = Literal["auto", "total", "net", "outflow", "inflow"]
SUM_NAMES = {
    "total": "Total",
    "net": "Net outflow",
    "outflow": "Outflow",
    "inflow": "Inflow",
}


@dataclass(frozen=True, repr=False, eq=False)
class RegionValues(Result):
    """One value per region and frequency, such as the strength of its coupling.

    The tests across subjects and :func:`.viz.plot_cortex` take it, as they take power.

    Attributes
    ----------
    data : ndarray, shape (n_rois, n_freqs)
        The values, with NaN where there is none.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz, or the mean frequency of each band. Values that belong to
        no frequency have one column, at NaN.
    names : list of str
        The regions.
    settings : dict
        How the values were computed. ``method`` names the quantity, and ``label`` is
        its text in pictures.
    """

    data: np.ndarray
    freqs: np.ndarray
    names: list[str]
    settings: StoredSettings = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", np.asarray(self.data, dtype=float))
        object.__setattr__(self, "freqs", np.asarray(self.freqs, dtype=float))
        object.__setattr__(self, "names", check_unique("region names", self.names))
        shape = (len(self.names), self.freqs.size)
        if self.data.shape != shape or self.freqs.ndim != 1:
            raise ValueError(
                "data must have one row per region and one column per frequency, which "
                f"is the shape {shape}, got {self.data.shape}."
            )

    @property
    def method(self) -> str:
        """The name of the quantity, such as ``"mim_strength"``."""
        return self.settings.get("method", "value")

    def __repr__(self) -> str:
        return (
            f"<RegionValues | {self.method}, {len(self.names)} regions, "
            f"{len(self.freqs)} frequencies>"
        )

    def get_data(self) -> np.ndarray:
        """Return a copy of the data."""
        return self.data.copy()

    def pick(self, names: str | Sequence[str | int]) -> "RegionValues":
        """Return the regions with these names or numbers."""
        index = find_regions(names, self.names)
        return replace(
            self, data=self.data[index], names=[self.names[k] for k in index]
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with the columns region, freq, value and, if named, band."""
        table = pd.DataFrame(
            {
                "region": np.repeat(self.names, len(self.freqs)),
                "freq": np.tile(self.freqs, len(self.names)),
                "value": self.data.ravel(),
            }
        )
        if band_names := self.settings.get("band_names"):
            table["band"] = band_names * len(self.names)
        return table

    def plot(
        self,
        band: BandLike = None,
        *,
        title: str | None = None,
        ax: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw the values on the cortex; :func:`.viz.plot_cortex` has more options."""
        from ..viz.cortex import plot_cortex

        return plot_cortex(self, band=band, title=title, ax=ax, show=show)


# Results that have regions in place of edges
Regional: TypeAlias = ROIPower | RegionValues


def choose_summary(method: Method, summary: Summary) -> Summary:
    """Return the sum that "auto" stands for, and refuse one that has no meaning."""
    check_option("summary", summary, get_args(Summary))
    if summary == "auto":
        is_flow = method.directed and method.family != "pac"
        return "net" if is_flow else "total"
    if summary != "total" and not method.directed:
        raise ValueError(
            f"{method.label} has no direction, so summary={summary!r} has no "
            "meaning. Use 'total'."
        )
    return summary


def sum_edges(matrix: np.ndarray, method: Method, summary: Summary) -> np.ndarray:
    """Sum each region's edges in real values of the shape (n_rois, n_rois, ...).

    Edges that are NaN are left out, and a region that has no other is NaN.
    """
    regions = np.arange(len(matrix))
    known = np.isfinite(matrix)
    known[regions, regions] = False
    flow = np.where(known, matrix, 0)
    is_net = method.symmetry == "antisymmetric"
    if is_net:
        flow = flow.clip(min=0)  # each pair's net flow, the way that it runs
    sent = flow.sum(axis=1)
    received = flow.sum(axis=0)
    sums = {
        "total": sent + received if method.directed or is_net else sent,
        "net": sent - received,
        "outflow": sent,
        "inflow": received,
    }
    return np.where(known.any(axis=0) | known.any(axis=1), sums[summary], np.nan)


def strength_settings(method: Method, summary: Summary) -> StoredSettings:
    """Return the settings that name a sum over each region's edges."""
    name = {"total": "strength", "net": "net_outflow"}.get(summary, summary)
    title = "Strength" if summary == "total" else SUM_NAMES[summary]
    is_magnitude = method.symmetry == "antisymmetric"
    return {
        "method": f"{method.name}_{name}",
        "label": f"{title} ({method.label})",
        "coupling": method.name,
        "summary": summary,
        "signed": summary == "net" or (method.signed and not is_magnitude),
    }


def frequency_axis(freqs: np.ndarray | None, settings: StoredSettings) -> np.ndarray:
    """Return the frequencies of `RegionValues`, also of edges without that axis."""
    if freqs is not None:
        return freqs
    return np.array([np.mean(settings.get("f_amp", np.nan))])
