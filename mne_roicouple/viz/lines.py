"""Draw edges as lines or arrows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection


def bezier(start: np.ndarray, middle: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return curves (n, 49, 2) between points (n, 2), drawn towards a middle one."""
    t = np.linspace(0, 1, 49)[:, None]
    parts = (1 - t) ** 2 * start[:, None], 2 * t * (1 - t) * middle[:, None]
    return parts[0] + parts[1] + t**2 * end[:, None]


def line_widths(values: np.ndarray, widest: float = 2.6) -> np.ndarray:
    """Return widths in points that grow with the size of the values."""
    sizes = np.abs(values)
    if not sizes.size or not np.ptp(sizes):
        return np.full(sizes.shape, 0.75 * widest)
    return widest * (0.35 + 0.65 * (sizes - sizes.min()) / np.ptp(sizes))


def arrows(
    curves: np.ndarray, widths: np.ndarray, point: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return curves (n, n_points, 2) that end in heads, and the heads (n, 3, 2).

    ``point`` is the length of a typographic point in the curves' units.
    """
    tips = curves[:, -1]
    distance = np.linalg.norm(curves - tips[:, None], axis=2)
    length = np.minimum((4.5 + 1.5 * widths) * point, 0.8 * distance.max(axis=1))
    last = (distance >= length[:, None]).cumsum(axis=1).argmax(axis=1)
    back = curves[np.arange(len(curves)), last] - tips
    back *= (length / np.maximum(np.linalg.norm(back, axis=1), 1e-12))[:, None]
    wing, base = 0.38 * back[:, ::-1] * [1, -1], tips + back
    under = np.arange(curves.shape[1]) > last[:, None]
    shafts = np.where(under[..., None], (tips + 0.85 * back)[:, None], curves)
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
