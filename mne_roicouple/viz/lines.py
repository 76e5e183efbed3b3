"""Draw edges as lines or arrows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

_CURVE_POINTS = 49
_THINNEST = 0.35  # as a share of the widest line
_EQUAL = 0.75  # the same, where all lines are alike


def bezier(start: np.ndarray, middle: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return curves (n, n_points, 2) between points (n, 2), drawn to a middle one."""
    t = np.linspace(0, 1, _CURVE_POINTS)[:, None]
    return (
        (1 - t) ** 2 * start[:, None]
        + 2 * t * (1 - t) * middle[:, None]
        + t**2 * end[:, None]
    )


def perpendicular(vectors: np.ndarray) -> np.ndarray:
    """Turn vectors (n, 2) clockwise by a right angle."""
    return vectors[:, ::-1] * [1, -1]


def line_widths(strengths: np.ndarray, widest: float = 2.6) -> np.ndarray:
    """Return widths in points that grow with the strengths."""
    if not strengths.size or not np.ptp(strengths):
        return np.full(strengths.shape, _EQUAL * widest)
    shares = (strengths - strengths.min()) / np.ptp(strengths)
    return widest * (_THINNEST + (1 - _THINNEST) * shares)


def arrows(
    curves: np.ndarray, widths: np.ndarray, point: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return curves (n, n_points, 2) that end in heads, and the heads (n, 3, 2).

    ``point`` is the length of a typographic point in the curves' units.
    """
    tips = curves[:, -1]
    to_tip = np.linalg.norm(curves - tips[:, None], axis=2)
    head_length = np.minimum((4.5 + 1.5 * widths) * point, 0.8 * to_tip.max(axis=1))
    last_outside = (to_tip >= head_length[:, None]).cumsum(axis=1).argmax(axis=1)
    to_base = curves[np.arange(len(curves)), last_outside] - tips
    to_base *= (head_length / np.maximum(np.linalg.norm(to_base, axis=1), 1e-12))[
        :, None
    ]
    base = tips + to_base
    wing = 0.38 * perpendicular(to_base)
    # A shaft ends just inside its head, or it would blunt the tip.
    in_head = np.arange(curves.shape[1]) > last_outside[:, None]
    shafts = np.where(in_head[..., None], (tips + 0.85 * to_base)[:, None], curves)
    return shafts, np.stack([tips, base + wing, base - wing], axis=1)


def draw_edges(
    ax: Axes,
    curves: np.ndarray,
    colors: np.ndarray | str,
    widths: np.ndarray,
    directed: bool,
    point: float,
) -> None:
    """Draw curves, the last on top; directed ones as `arrows`."""
    if directed:
        curves, heads = arrows(curves, widths, point)
        tips = PolyCollection(list(heads), facecolors=colors, edgecolors="white")
        tips.set(linewidth=0.3, zorder=4, gid="arrowheads")
        ax.add_collection(tips, autolim=False)
    lines = LineCollection(
        list(curves), colors=colors, linewidths=widths, zorder=3, gid="edges"
    )
    ax.add_collection(lines, autolim=False)
