"""Find regions on the template's cortex, and paint them."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from .._utils.files import existing_file
from ..head import anatomy
from ..head.atlas import (
    annotation_path,
    lobes,
    packaged_regions,
    read_annotation,
)
from .render import Rendering, render_cortex
from .style import MUTED, SMALL, inches

Patch = dict[str, Any]  # the vertices of fsaverage5 in each hemisphere
_NESTED = (642, 2562, anatomy.N_VERTICES)  # meshes that each begin with the one before
_BARE = (0.86, 0.86, 0.86)  # cortex that belongs to no region
_CAMERAS = {"lh": ("left", "right"), "rh": ("right", "left")}  # lateral and medial


@cache
def _packaged() -> dict[str, Patch]:
    """Return the Desikan-Killiany regions and their lobes."""
    found = {name: {hemi: vertices} for name, hemi, vertices, _ in packaged_regions()}
    return found | {
        lobe: _union(found, part) for lobe, part in lobes(list(found)).items()
    }


def _union(patches: dict[str, Patch], names: list[str]) -> Patch:
    return {
        hemi: np.concatenate([patches[name].get(hemi, []) for name in names]).astype(
            int
        )
        for hemi in anatomy.HEMISPHERES
    }


@cache
def _nearest_source(hemi: str, n_sources: int) -> np.ndarray:
    sphere = anatomy.cortex("sphere", hemi)[0]
    return KDTree(sphere[:n_sources]).query(sphere)[1]


def _from_sources(settings: dict[str, Any]) -> dict[str, Patch]:
    """Grow a result's source vertices into patches, if they lie on fsaverage5."""
    stored = settings.get("anatomy", {}).get("vertices", {})
    top = max(
        (max(v, default=0) for p in stored.values() for v in p.values()), default=0
    )
    if top >= anatomy.N_VERTICES:
        return {}
    n_sources = settings.get("activity", {}).get("n_sources", 0) // 2  # on each side
    size = next(n for n in _NESTED if n > top and 2 * n > min(n_sources, _NESTED[-1]))
    return {
        name: {
            hemi: np.flatnonzero(np.isin(_nearest_source(hemi, size), vertices))
            for hemi, vertices in sides.items()
        }
        for name, sides in stored.items()
    }


def _from_atlas(atlas: Any) -> dict[str, Patch]:
    """Return the patches of labels, or of an annotation, on fsaverage."""
    if isinstance(atlas, str) and atlas == "aparc":
        return _packaged()
    if isinstance(atlas, str | os.PathLike):
        is_file = Path(atlas).suffix == ".annot"
        path = (
            existing_file(atlas) if is_file else annotation_path(str(atlas), None, None)
        )
        atlas, sizes = read_annotation(path)
        if not set(sizes.values()) <= {anatomy.N_VERTICES, 40962, 163842}:
            raise ValueError(f"{path.name} is not on fsaverage. Pass fsaverage's own.")
    labels = list(atlas)
    if not all(isinstance(x, mne.Label | mne.BiHemiLabel) for x in labels):
        raise TypeError("atlas must be an annotation or a list of mne.Label.")
    if own := {
        x.subject
        for x in labels
        if not (x.subject or "fsaverage").startswith("fsaverage")
    }:
        raise ValueError(
            f"The labels belong to subject {own.pop()!r}, and the picture shows "
            "fsaverage. Pass fsaverage's labels of the same names."
        )
    return {
        label.name: {
            half.hemi: half.vertices[half.vertices < anatomy.N_VERTICES]
            for half in ([label.lh, label.rh] if label.hemi == "both" else [label])
        }
        for label in labels
    }


def find_patches(
    names: list[str], settings: dict[str, Any], atlas: Any = None
) -> dict[int, Patch]:
    """Return the patch of each region that has one, by the region's number."""
    known = _from_sources(settings) if atlas is None else _from_atlas(atlas)
    if atlas is None and not known:
        known = _packaged()
    if networks := settings.get("networks"):
        whole = {n: part for n, part in networks.items() if set(part) <= set(known)}
        known = {name: _union(known, part) for name, part in whole.items()}
    found = {}
    for k, name in enumerate(names):
        patch = known.get(name) or known.get(
            re.sub(r"^ctx-([lr]h)-(.*)", r"\2-\1", name)
        )
        if patch and any(map(len, patch.values())):
            found[k] = patch
    return found


def _paint(view: Rendering, owners: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Return the image of vertices that belong to regions, with thin borders."""
    corners = owners[view.corners]
    pixels = corners[:, 0].copy()
    mixed = np.flatnonzero((corners[:, 1:] != corners[:, :1]).any(axis=1))
    alike = corners[mixed, :, None] == corners[mixed, None]
    shares = (alike * view.weights[mixed, None]).sum(axis=2)
    pixels[mixed] = corners[mixed, shares.argmax(axis=1)]
    grid = np.full(view.mask.shape, -2)
    grid[view.mask] = pixels
    border = np.zeros(grid.shape, bool)
    for axis in (0, 1):
        border |= (grid != np.roll(grid, 1, axis)) | (grid != np.roll(grid, -1, axis))
    tones = colors[pixels]
    tones[border[view.mask]] *= 0.72
    return view.image(tones, 0.3)


def painted_views(
    patches: dict[int, Patch],
    colors: np.ndarray,
    surface: str,
    pixels: int,
    in_row: bool,
) -> dict[str, tuple[np.ndarray, tuple[float, float, float, float]]]:
    """Return lateral and medial images of regions in their colours, with their extents.

    Each image is ``pixels`` wide, its rows run upwards, and it fills a cell of width 1.
    """
    kind, views = "infl" if surface == "inflated" else surface, {}
    tones = np.vstack([colors[:, :3], _BARE]).astype(np.float32)
    _, length, height = np.ptp(anatomy.cortex(kind, "lh")[0], axis=0)
    for column, hemi in enumerate(anatomy.HEMISPHERES):
        owners = np.full(anatomy.N_VERTICES, -1)
        # Where regions overlap, the smaller lies on top.
        for k in sorted(patches, key=lambda k: -len(patches[k].get(hemi, ()))):
            owners[np.asarray(patches[k].get(hemi, ()), int)] = k
        for row, camera in enumerate(_CAMERAS[hemi]):
            view = render_cortex(kind, (hemi,), camera, length / pixels)
            x = 0.5 + (abs(3 * column - row) if in_row else column)
            y = -(0.5 + row * (not in_row)) * 1.04 * height / length
            dy, dx = np.array(view.mask.shape) / pixels / 2.08
            views[f"{hemi} {('lateral', 'medial')[row]}"] = (
                _paint(view, owners, tones),
                (x - dx, x + dx, y - dy, y + dy),
            )
    return views


def draw_surface(
    ax: Axes, patches: dict[int, Patch], colors: np.ndarray, surface: str
) -> None:
    """Draw `painted_views` in a square, or in a row if the axes are wide."""
    width, height = inches(ax)
    in_row = width > 2.8 * height
    views = painted_views(patches, colors, surface, 600, in_row)
    for name, (image, extent) in views.items():
        ax.imshow(image, origin="lower", extent=extent, gid=name)
    right, bottom = 2 + 2 * in_row, min(extent[2] for _, extent in views.values())
    ax.set(xlim=(0, right), ylim=(bottom - 0.01, 0))
    for x, word in ((0, "left"), (right, "right")):
        ax.text(x, 0, word[0].upper(), size=SMALL + 1, color=MUTED, ha=word, va="top")
    ax.set_axis_off()
