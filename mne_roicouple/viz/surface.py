"""Find regions on the template's cortex, and paint them."""

import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias, TypeVar

import mne
import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from .._utils.files import PathLike, existing_file
from .._utils.threads import thread_map
from ..head import anatomy
from ..head.atlas import (
    annotation_path,
    lobes,
    named_atlas,
    packaged_regions,
    read_annotation,
)
from ..results.containers import StoredSettings
from .render import Extent, Rendering, render_cortex
from .style import MUTED, SMALL, inches

T = TypeVar("T")
Patch = dict[str, np.ndarray]  # the vertices of fsaverage5 in each hemisphere
Atlas: TypeAlias = PathLike | Sequence[mne.Label]
Surface = Literal["inflated", "pial"]

_NESTED = (642, 2562, anatomy.N_VERTICES)  # meshes that each begin with the one before
_FSAVERAGE_SIZES = {anatomy.N_VERTICES, 40962, 163842}
_BARE = (0.86, 0.86, 0.86)  # cortex that belongs to no region
_NO_REGION = -1  # as an index, the colour after those of the regions
BACKGROUND = -2
PAGE_PIXELS = 360  # of a view in the report and the explorer, which so share renderings
_BORDER_BRIGHTNESS = 0.72
_SHADOW = 0.3
_CELL_PER_BRAIN = 1.04  # leaves a gap between the views
_CAMERAS = {
    "lh": {"lateral": "left", "medial": "right"},
    "rh": {"lateral": "right", "medial": "left"},
}


@cache
def _packaged() -> dict[str, Patch]:
    """Return the Desikan-Killiany regions and their lobes."""
    found = {name: {hemi: vertices} for name, hemi, vertices, _ in packaged_regions()}
    return found | {
        lobe: _union(found, part) for lobe, part in lobes(list(found)).items()
    }


def _union(patches: dict[str, Patch], names: list[str]) -> Patch:
    union = {}
    for hemi in anatomy.HEMISPHERES:
        parts = [patches[name].get(hemi, np.empty(0)) for name in names]
        union[hemi] = np.concatenate(parts).astype(int)
    return union


@cache
def _nearest_source(hemi: str, n_sources: int) -> np.ndarray:
    sphere = anatomy.cortex("sphere", hemi)[0]
    return KDTree(sphere[:n_sources]).query(sphere)[1]


def _from_sources(settings: StoredSettings) -> dict[str, Patch]:
    """Grow a result's source vertices into patches, if they lie on fsaverage5."""
    stored = settings.get("anatomy", {}).get("vertices", {})
    lists = [vertices for sides in stored.values() for vertices in sides.values()]
    highest = max((max(vertices, default=0) for vertices in lists), default=0)
    if highest >= anatomy.N_VERTICES:
        return {}
    per_side = settings.get("activity", {}).get("n_sources", 0) // 2
    per_side = min(per_side, _NESTED[-1])
    # The coarsest mesh that has these vertices, and about as many as there are sources
    size = next(n for n in _NESTED if n > highest and 2 * n > per_side)
    return {
        name: {
            hemi: np.flatnonzero(np.isin(_nearest_source(hemi, size), vertices))
            for hemi, vertices in sides.items()
        }
        for name, sides in stored.items()
    }


def _read_labels(atlas: PathLike) -> list[mne.Label]:
    """Read an annotation of fsaverage, given its file or its name."""
    if Path(atlas).suffix == ".annot":
        path = existing_file(atlas)
    elif fetched := named_atlas(str(atlas), None, None):
        return fetched
    else:
        path = annotation_path(str(atlas), None, None)
    labels, sizes = read_annotation(path)
    if not set(sizes.values()) <= _FSAVERAGE_SIZES:
        raise ValueError(f"{path.name} is not on fsaverage. Pass fsaverage's own.")
    return list(labels)


def _from_atlas(atlas: Atlas) -> dict[str, Patch]:
    """Return the patches of labels, or of an annotation, on fsaverage."""
    if isinstance(atlas, str) and atlas == "aparc":
        return _packaged()
    labels: list[mne.Label] = (
        _read_labels(atlas) if isinstance(atlas, str | os.PathLike) else list(atlas)
    )
    if not all(isinstance(label, mne.Label | mne.BiHemiLabel) for label in labels):
        raise TypeError("atlas must be an annotation or a list of mne.Label.")
    patches = {}
    for label in labels:
        if label.subject and not anatomy.is_template(label.subject):
            raise ValueError(
                f"The labels belong to subject {label.subject!r}, and the picture "
                "shows fsaverage. Pass fsaverage's labels of the same names."
            )
        halves = [label.lh, label.rh] if label.hemi == "both" else [label]
        patches[label.name] = {
            half.hemi: half.vertices[half.vertices < anatomy.N_VERTICES]
            for half in halves
        }
    return patches


def find_patches(
    names: list[str], settings: StoredSettings, atlas: Atlas | None = None
) -> dict[int, Patch]:
    """Return the patch of each region that has one, by the region's number."""
    if atlas is None:
        known = _from_sources(settings) or _packaged()
    else:
        known = _from_atlas(atlas)
    if networks := settings.get("networks"):
        known = {
            name: _union(known, members)
            for name, members in networks.items()
            if set(members) <= set(known)
        }
    found = {}
    for number, name in enumerate(names):
        as_label = re.sub(r"^ctx-([lr]h)-(.*)", r"\2-\1", name)  # from a volume atlas
        patch = known.get(name) or known.get(as_label)
        if patch and any(map(len, patch.values())):
            found[number] = patch
    return found


def _seen(view: Rendering, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the region that each pixel shows, and whether it lies on a border."""
    corners = owners[view.corners]
    pixels = corners[:, 0].copy()
    # In a triangle of several regions, the one with the largest weight gets the pixel.
    mixed = np.flatnonzero((corners[:, 1:] != corners[:, :1]).any(axis=1))
    alike = corners[mixed, :, None] == corners[mixed, None]
    shares = (alike * view.weights[mixed, None]).sum(axis=2)
    pixels[mixed] = corners[mixed, shares.argmax(axis=1)]
    grid = np.full(view.mask.shape, BACKGROUND)
    grid[view.mask] = pixels
    border = np.zeros(grid.shape, bool)
    for axis in (0, 1):
        border |= (grid != np.roll(grid, 1, axis)) | (grid != np.roll(grid, -1, axis))
    return grid, border


def _paint(view: Rendering, owners: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Return the image of vertices that belong to regions, with thin borders."""
    regions, border = _seen(view, owners)
    tones = colors[regions[view.mask]]
    tones[border[view.mask]] *= _BORDER_BRIGHTNESS
    return view.image(tones, shadow=_SHADOW)


def _owners(patches: dict[int, Patch], hemi: str) -> np.ndarray:
    """Return each vertex's region; where regions overlap, the smaller lies on top."""
    owners = np.full(anatomy.N_VERTICES, _NO_REGION)
    for region in sorted(patches, key=lambda k: -len(patches[k].get(hemi, ()))):
        owners[np.asarray(patches[region].get(hemi, ()), int)] = region
    return owners


def _map_views(
    function: Callable[[str, Rendering, np.ndarray], T],
    patches: dict[int, Patch],
    mesh: str,
    pixels: int,
) -> dict[str, T]:
    """Call a function with each view's name, rendering and vertices' regions."""
    length = np.ptp(anatomy.cortex(mesh, "lh")[0][:, 1])

    def of_hemisphere(hemi: str) -> dict[str, T]:
        owners = _owners(patches, hemi)
        found = {}
        for aspect, camera in _CAMERAS[hemi].items():
            name = f"{hemi} {aspect}"
            view = render_cortex(mesh, (hemi,), camera, length / pixels)
            found[name] = function(name, view, owners)
        return found

    left, right = thread_map(of_hemisphere, anatomy.HEMISPHERES, "Drawing")
    return left | right


def painted_views(
    patches: dict[int, Patch],
    colors: np.ndarray,
    surface: Surface,
    pixels: int,
    in_row: bool,
) -> dict[str, tuple[np.ndarray, Extent]]:
    """Return lateral and medial images of regions in their colours, with their extents.

    Each image is ``pixels`` wide, its rows run upwards, and it fills a cell of width 1.
    """
    mesh = "infl" if surface == "inflated" else surface
    tones = np.vstack([colors[:, :3], _BARE]).astype(np.float32)
    _, length, height = np.ptp(anatomy.cortex(mesh, "lh")[0], axis=0)
    cell_height = _CELL_PER_BRAIN * height / length
    # Each view's column and row
    cells = {
        "lh lateral": (0, 0),
        "lh medial": (0, 1),
        "rh lateral": (1, 0),
        "rh medial": (1, 1),
    }
    if in_row:
        cells |= {"lh medial": (1, 0), "rh medial": (2, 0), "rh lateral": (3, 0)}

    def painted(
        name: str, view: Rendering, owners: np.ndarray
    ) -> tuple[np.ndarray, Extent]:
        column, row = cells[name]
        x = column + 0.5
        y = -(row + 0.5) * cell_height
        dy, dx = np.array(view.mask.shape) / pixels / (2 * _CELL_PER_BRAIN)
        return _paint(view, owners, tones), (x - dx, x + dx, y - dy, y + dy)

    return _map_views(painted, patches, mesh, pixels)


def region_views(
    patches: dict[int, Patch], pixels: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each pixel's region and brightness, for others to colour.

    The views are the lateral and the medial one of the left, then of the right
    hemisphere. Each is ``pixels`` wide, and its rows run upwards.
    """

    def shaded(
        _: str, view: Rendering, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        regions, border = _seen(view, owners)
        brightness = np.where(border, _BORDER_BRIGHTNESS, 1)
        brightness[view.mask] *= 1 - _SHADOW * (1 - view.light)
        return regions, brightness

    return list(_map_views(shaded, patches, "infl", pixels).values())


def draw_surface(
    ax: Axes, patches: dict[int, Patch], colors: np.ndarray, surface: Surface
) -> None:
    """Draw `painted_views` in a square, or in a row if the axes are wide."""
    width, height = inches(ax)
    in_row = width > 2.8 * height
    views = painted_views(patches, colors, surface, pixels=600, in_row=in_row)
    for name, (image, extent) in views.items():
        ax.imshow(image, origin="lower", extent=extent, gid=name)
    n_columns = 4 if in_row else 2
    bottom = min(extent[2] for _, extent in views.values())
    ax.set(xlim=(0, n_columns), ylim=(bottom - 0.01, 0))
    for x, letter, side in ((0, "L", "left"), (n_columns, "R", "right")):
        ax.text(x, 0, letter, size=SMALL + 1, color=MUTED, ha=side, va="top")
    ax.set_axis_off()
