"""The template seen from several sides in one axes, to draw positions on."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from ..head.anatomy import HEMISPHERES, cortex
from ..results.containers import StoredSettings
from .lines import bezier, draw_edges, perpendicular
from .render import Rendering, render_cortex, to_camera
from .style import MUTED, POINTS_PER_INCH, SMALL, inches

Projection = Callable[[np.ndarray], np.ndarray]
_ENDS = {"left": ("front", "back"), "right": ("back", "front")}
_PALE = np.full(3, 0.97)
_PIXEL = 4e-4  # metres
_SHORTEST_BRAIN = 0.12  # metres from front to back
_BEND = 0.12  # of an arrow's length; it parts the two directions of a pair


def draw_views(
    ax: Axes, views: dict[str, Rendering], shadow: float, margin: float
) -> Projection:
    """Draw grey renderings side by side, by their cameras, a margin in metres apart.

    The function that is returned turns points (n, 3), in metres and MRI axes, into
    data coordinates of the shape (n_views, n, 2).
    """
    half_height = max(view.extent[3] - view.extent[2] for view in views.values()) / 2
    # Views from the sides share their level, so that a point lies as high in each.
    upright = [view.extent[2:] for name, view in views.items() if name != "top"]
    shifts = []
    filled = 0.0
    for camera, view in views.items():
        left, right, bottom, top = view.extent
        dx = filled + margin - left
        dy = -float(np.mean(view.extent[2:] if camera == "top" else upright))
        extent = (left + dx, right + dx, bottom + dy, top + dy)
        ax.imshow(view.image(_PALE, shadow), origin="lower", extent=extent)
        words = _ENDS.get(camera, ("L", "R"))
        y = half_height + margin
        for x, word, side in zip(extent[:2], words, ("left", "right")):
            ax.text(x, y, word, size=SMALL, color=MUTED, ha=side, va="top")
        shifts.append((dx, dy))
        filled = right + dx
    ax.set_xlim(0, filled + margin)
    ax.set_ylim(-half_height - margin / 2, half_height + 1.4 * margin)
    ax.set_axis_off()

    def project(points: np.ndarray) -> np.ndarray:
        flat = [to_camera(np.reshape(points, (-1, 3)), name)[:, :2] for name in views]
        return np.array(flat) + np.array(shifts)[:, None]

    return project


def draw_glass(ax: Axes) -> Projection:
    """Draw a pale brain from the left, the back and the top; see `draw_views`."""
    shown = {"left": ("lh",), "back": HEMISPHERES, "top": HEMISPHERES}
    views = {
        camera: render_cortex("pial", hemis, camera, _PIXEL)
        for camera, hemis in shown.items()
    }
    return draw_views(ax, views, shadow=0.2, margin=0.014)


def onto_template(points: np.ndarray, settings: StoredSettings) -> np.ndarray:
    """Shift a subject's positions so that the brain's middle and top are fsaverage's.

    A result whose sources are fsaverage's, or do not fill a brain, is left as it is.
    """
    subject = settings.get("activity", {}).get("subject") or ""
    box = np.array(settings.get("anatomy", {}).get("extent", np.zeros((2, 3))))
    if subject.startswith("fsaverage") or np.ptp(box[:, 1]) < _SHORTEST_BRAIN:
        return points
    template = np.vstack([cortex("white", hemi)[0] for hemi in HEMISPHERES])
    gaps = np.array([template.min(axis=0), template.max(axis=0)]) - box
    return points + np.r_[gaps[:, :2].mean(axis=0), gaps[1, 2]]


def point_size(ax: Axes) -> float:
    """Return about how long a typographic point is in data units of equal aspect."""
    spans = np.abs([np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())])
    return float((spans / (POINTS_PER_INCH * np.array(inches(ax)))).max())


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
        stop = end - step * np.minimum(gap * point / length, 0.4)
        middle = (start + stop) / 2
        if directed:
            middle += _BEND * perpendicular(step)
        draw_edges(ax, bezier(start, middle, stop), colors, widths, directed, point)
