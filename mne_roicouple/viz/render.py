"""Look at a mesh from one side, once, and keep what each pixel shows."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..head import anatomy

Extent = tuple[float, float, float, float]  # left, right, bottom and top

# The directions of the picture's right and top, in MRI axes
CAMERAS = {
    "left": ((0, -1, 0), (0, 0, 1)),
    "right": ((0, 1, 0), (0, 0, 1)),
    "back": ((1, 0, 0), (0, 0, 1)),
    "top": ((1, 0, 0), (0, 1, 0)),
}
_LIGHT = np.array([-0.25, 0.35, 0.9])  # from the upper left, in the picture's axes
_ROUNDING = 1e-9  # so that no pixel falls between two triangles


@dataclass(frozen=True)
class Rendering:
    """What each pixel shows of a mesh. Rows run from the bottom up."""

    mask: np.ndarray  # (height, width): where the mesh is
    corners: np.ndarray  # (n_pixels, 3): the vertices of the triangle that is seen
    weights: np.ndarray  # (n_pixels, 3): their shares in the pixel
    light: np.ndarray  # (n_pixels,) from 0 to 1
    extent: Extent  # in metres

    def image(self, colors: np.ndarray, shadow: float) -> np.ndarray:
        """Return RGBA bytes of shaded colours, one for all or one for each pixel."""
        shown = np.full((len(self.light), 4), 255, np.uint8)
        shown[:, :3] = 255 * colors * (1 - shadow * (1 - self.light))[:, None]
        # Whole pixels are placed far more quickly than their four bytes.
        clear = np.array([255, 255, 255, 0], np.uint8).view(np.uint32)
        image = np.full(self.mask.shape, clear)
        image[self.mask] = shown.view(np.uint32)[:, 0]
        return image[..., None].view(np.uint8)


class _Fragments(NamedTuple):
    """Each pixel of each triangle, whether or not another triangle hides it."""

    triangle: np.ndarray
    pixel: np.ndarray  # its number in the flattened picture
    # The point is a + u (b - a) + v (c - a), for the triangle's corners a, b and c.
    u: np.ndarray
    v: np.ndarray
    depth: np.ndarray


def to_camera(points: np.ndarray, camera: str) -> np.ndarray:
    """Return how far points lie to the right, up, and towards the viewer."""
    right, up = CAMERAS[camera]
    return points @ np.array([right, up, np.cross(right, up)]).T


def _vertex_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    a, b, c = points[triangles.T]
    faces = np.cross(b - a, c - a).repeat(3, axis=0)
    sums = np.array([np.bincount(triangles.ravel(), x, len(points)) for x in faces.T])
    return (sums / np.maximum(np.linalg.norm(sums, axis=0), 1e-30)).T


def _rasterize(points: np.ndarray, triangles: np.ndarray, width: int) -> _Fragments:
    """Find the pixels of the triangles that face the viewer."""
    a, b, c = points[triangles.T]
    area = np.cross(b - a, c - a)[:, 2]
    facing = np.flatnonzero(area > _ROUNDING)
    ab = (b - a)[facing]
    ac = (c - a)[facing]
    a = a[facing]
    area = area[facing]
    # Try every pixel in the box around each triangle.
    corners = points[triangles[facing], :2]
    low = np.ceil(corners.min(axis=1)).astype(int)
    sides = np.floor(corners.max(axis=1)).astype(int) - low + 1
    counts = sides.prod(axis=1)
    owner = np.repeat(np.arange(len(counts)), counts)
    in_box = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    row, column = np.divmod(in_box, sides[owner, 0])
    x = column + (low[:, 0] - a[:, 0])[owner]
    y = row + (low[:, 1] - a[:, 1])[owner]
    u = x * (ac[:, 1] / area)[owner] - y * (ac[:, 0] / area)[owner]
    v = y * (ab[:, 0] / area)[owner] - x * (ab[:, 1] / area)[owner]
    inside = (u >= -_ROUNDING) & (v >= -_ROUNDING) & (u + v <= 1 + _ROUNDING)
    owner = owner[inside]
    u = u[inside]
    v = v[inside]
    pixel = (row[inside] + low[owner, 1]) * width + column[inside] + low[owner, 0]
    depth = a[owner, 2] + u * ab[owner, 2] + v * ac[owner, 2]
    return _Fragments(facing[owner], pixel, u, v, depth)


def _frontmost(fragments: _Fragments, n_pixels: int) -> np.ndarray:
    """Return the fragment that each pixel shows, or -1."""
    nearest = np.full(n_pixels, -np.inf)
    np.maximum.at(nearest, fragments.pixel, fragments.depth)
    in_front = np.flatnonzero(fragments.depth == nearest[fragments.pixel])
    shown = np.full(n_pixels, -1)
    shown[fragments.pixel[in_front]] = in_front
    return shown


def render(
    vertices: np.ndarray, triangles: np.ndarray, camera: str, pixel: float
) -> Rendering:
    """Project a closed mesh in parallel, onto pixels of a size in metres."""
    points = to_camera(vertices, camera) / pixel
    origin = points[:, :2].min(axis=0) - 1
    points[:, :2] -= origin
    width, height = np.ceil(points[:, :2].max(axis=0)).astype(int) + 2
    fragments = _rasterize(points, triangles, width)
    shown = _frontmost(fragments, height * width)
    seen = shown[shown >= 0]
    corners = triangles[fragments.triangle[seen]]
    u = fragments.u[seen]
    v = fragments.v[seen]
    weights = np.c_[1 - u - v, u, v].astype(np.float32)
    light = (_vertex_normals(points, triangles) @ _LIGHT).clip(0, 1)
    left, bottom = (origin - 0.5) * pixel
    return Rendering(
        mask=(shown >= 0).reshape(height, width),
        corners=corners,
        weights=weights,
        light=(light[corners] * weights).sum(axis=1).clip(0, 1).astype(np.float32),
        extent=(left, left + width * pixel, bottom, bottom + height * pixel),
    )


@cache
def render_cortex(
    kind: str, hemis: tuple[str, ...], camera: str, pixel: float
) -> Rendering:
    """Render hemispheres of the template's "pial" or "infl" surface."""
    meshes = [anatomy.cortex(kind, hemi) for hemi in hemis]
    vertices = np.vstack([points for points, _ in meshes])
    faces = [tris + k * anatomy.N_VERTICES for k, (_, tris) in enumerate(meshes)]
    return render(vertices, np.vstack(faces), camera, pixel)
