"""The options that a result's ``plot()`` passes on to its picture."""

from collections.abc import Sequence
from typing import TypedDict

from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from .cortex import Kind
from .maps import Summary
from .ordering import Hemisphere, Networks
from .surface import Atlas, Surface


class ColorKeywords(TypedDict, total=False):
    """The options of every picture that has a colour scale."""

    vmin: float | None
    vmax: float | None
    cmap: str | Colormap | None
    title: str | None
    ax: Axes | None
    show: bool


class ComodulogramKeywords(ColorKeywords, total=False):
    """The options of `plot_comodulogram`."""

    f_phase: tuple[float, float] | None
    f_amp: tuple[float, float] | None
    average: bool
    zscore: bool


class EdgeTestKeywords(ColorKeywords, total=False):
    """The options of `plot_matrix` and `plot_cortex`."""

    fmin: float | None
    fmax: float | None
    alpha: float | None
    colorbar: bool
    # For a test of edges
    hemi: Hemisphere | None
    lobe: str | Sequence[str] | None
    networks: Networks | None
    regions: Sequence[str | int] | None
    labels: bool | None
    # For a test of regions
    seed: str | int | None
    summary: Summary
    kind: Kind
    surface: Surface
    atlas: Atlas | None
    n_edges: int
    label: str | None
