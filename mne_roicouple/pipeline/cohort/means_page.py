"""The cohort's mean matrices as layers of the explorer, and as fixed figures."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...report.sections import fixed_figure
from ...results.containers import StoredSettings, centre_of, make_container
from ...results.edges import Edges
from ...results.view import View, make_view
from ...viz.explorer.layers import Layer, make_layer, with_bands
from .matrices import MatrixKey, RunningMean

_N_EDGES = 10
_Shared = tuple[str, str, int, tuple[str, ...]]


@dataclass(frozen=True)
class MeanBands:
    """A measure's means in one task and condition, band by band."""

    method: str
    stratum: str
    n_recordings: int
    bands: list[tuple[str, View]]

    @property
    def label(self) -> str:
        """The measure's name in pictures."""
        return self.bands[0][1].method.label

    @property
    def heading(self) -> str:
        """What was averaged."""
        return ", ".join(filter(None, (f"Mean of {self.n_recordings}", self.stratum)))

    def figure(self) -> str:
        """Return the figure of one band."""
        return fixed_figure(self.bands, _N_EDGES)

    def layer(self) -> Layer:
        """Return all bands for the explorer."""
        names, views = zip(*self.bands)
        values = np.concatenate([view.values for view in views], axis=1)
        together = replace(views[0], values=values, details=("",))
        return with_bands(make_layer(together, self.heading), names)


def _view_of(mean: RunningMean, key: MatrixKey, anatomy: StoredSettings) -> View:
    # The recordings' matrices are centred already, and a view centres them again.
    values = mean.matrix().ravel() + centre_of(key.method, {})
    edges = Edges(list(mean.names), None)
    view = make_view(make_container(values, edges, key.method, anatomy))
    if view.method.polar:  # the recordings gave their magnitudes
        label = f"{view.method.label.removesuffix(' (magnitude)')} (magnitude)"
        magnitude = replace(
            view.method, label=label, symmetry="symmetric", signed=False
        )
        view = replace(view, method=magnitude)
    return replace(view, details=(key.band,))


def group_means(
    means: dict[MatrixKey, RunningMean], anatomy: StoredSettings
) -> list[MeanBands]:
    """Gather the bands that share a measure, a stratum, regions and recordings."""
    groups: dict[_Shared, list[tuple[str, View]]] = defaultdict(list)
    for key, mean in means.items():
        shared = (key.method, key.stratum, mean.n_matrices, tuple(mean.names))
        groups[shared].append((key.band, _view_of(mean, key, anatomy)))
    return [
        MeanBands(method, stratum, count, bands)
        for (method, stratum, count, _), bands in groups.items()
    ]
