"""The template seen from several sides in one axes, to draw positions on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..head.anatomy import HEMISPHERES, cortex
from .lines import bezier, draw_edges
from .render import Rendering, render_cortex, to_camera
from .style import MUTED, SMALL, inches

Projection = Callable[[np.ndarray], np.ndarray]
_ENDS = {"left": ("front", "back"), "right": ("back", "front")}


def draw_views(
    ax: Axes, views: dict[str, Rendering], shadow: float, margin: float
) -> Projection:
    """Draw grey renderings side by side, by their cameras, a margin in metres apart.

    The function that is returned turns points (n, 3), in metres and MRI axes, into
    data coordinates of the shape (n_views, n, 2).
    """
    shifts, edge = [], 0.0
    half = max(view.extent[3] - view.extent[2] for view in views.values()) / 2
    upright = [view.extent[2:] for name, view in views.items() if name != "top"]
    for camera, view in views.items():
        left, right, bottom, top = view.extent
        level = np.mean(view.extent[2:] if camera == "top" else upright)
        dx, dy = edge + margin - left, -float(level)
        ax.imshow(
            view.image(np.full(3, 0.97), shadow),
            origin="lower",
            extent=(left + dx, right + dx, bottom + dy, top + dy),
        )
        words = _ENDS.get(camera, ("L", "R"))
        for x, word, side in zip((left, right), words, ("left", "right")):
            ax.text(
                x + dx,
                half + margin,
                word,
                size=SMALL,
                color=MUTED,
                ha=side,
                va="top",
            )
        shifts.append((dx, dy))
        edge = right + dx
    ax.set(xlim=(0, edge + margin), ylim=(-half - margin / 2, half + 1.4 * margin))
    ax.set_axis_off()

    def project(points: np.ndarray) -> np.ndarray:
        flat = [to_camera(np.reshape(points, (-1, 3)), name)[:, :2] for name in views]
        return np.array(flat) + np.array(shifts)[:, None]

    return project


def draw_glass(ax: Axes) -> Projection:
    """Draw a pale brain from the left, the back and the top; see `draw_views`."""
    sides = {"left": ("lh",), "back": HEMISPHERES, "top": HEMISPHERES}
    views = {c: render_cortex("pial", hemis, c, 4e-4) for c, hemis in sides.items()}
    return draw_views(ax, views, 0.2, 0.014)


def onto_template(points: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """Shift a subject's positions so that the brain's middle and top are fsaverage's.

    A result whose sources are fsaverage's, or do not fill a brain, is left as it is.
    """
    subject = settings.get("activity", {}).get("subject") or ""
    box = np.array(settings.get("anatomy", {}).get("extent", np.zeros((2, 3))))
    if subject.startswith("fsaverage") or np.ptp(box[:, 1]) < 0.12:
        return points
    ours = np.vstack([cortex("white", hemi)[0] for hemi in HEMISPHERES])
    gaps = np.array([ours.min(axis=0), ours.max(axis=0)]) - box
    return points + np.r_[gaps[:, :2].mean(axis=0), gaps[1, 2]]


def point_size(ax: Axes) -> float:
    """Return about how long a typographic point is in data units of equal aspect."""
    spans = np.abs([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())])
    return float((spans / (72 * np.array(inches(ax)))).max())


def draw_links(
    ax: Axes,
    starts: np.ndarray,
    ends: np.ndarray,
    colors: np.ndarray | str,
    widths: np.ndarray,
    directed: bool,
    gap: float = 3.0,
) -> None:
    """Join projected points (n_views, n, 2), stopping ``gap`` points before the end."""
    point = point_size(ax)
    for start, end in zip(starts, ends):
        step = end - start
        length = np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-12)
        end = end - step * np.minimum(gap * point / length, 0.4)
        bend = 0.12 * directed * step[:, ::-1] * [1, -1]  # parts the two directions
        curves = bezier(start, (start + end) / 2 + bend, end)
        draw_edges(ax, curves, colors, widths, directed, point)
