"""The electrodes on the template head."""

from collections.abc import Mapping
from functools import cache

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._utils.calls import public_call
from .._utils.threads import thread_map
from ..head import anatomy
from ..head.channels import good_channels
from ..head.electrodes import Positions, place_electrodes
from ..head.registration import scalp_distance
from ..source.activity import ROIActivity
from ..source.inputs import SensorData
from .glass import draw_views, point_size
from .render import Rendering, render, to_camera
from .style import INK, add_colorbar, color_scale, finish, literal, make_axes, set_title

_CAMERAS = ("left", "top", "right")
_CENTRE = np.array([0, -0.018, 0.005])  # of the template's skull, in MRI axes
_NECK = -0.125  # the head is cut off below this height
_MM_PER_METRE = 1000
_LEAST_SCALE = 15  # mm; a colour scale that ended lower would make a good fit look bad
_HORIZON = -0.12  # the cosine to the viewer below which the head hides an electrode
_DENSE_CAP = 80  # with more electrodes, names keep farther apart
# A name's room in points
_HALF_LETTER = 1.9
_LINE = 7


@cache
def _head(camera: str) -> Rendering:
    scalp = anatomy.scalp()
    vertices = np.maximum(scalp["rr"], [-np.inf, -np.inf, _NECK])
    return render(vertices, scalp["tris"], camera, 6e-4)


def _places(
    inst: ROIActivity | SensorData | mne.Info, positions: Positions
) -> Mapping[str, ArrayLike]:
    places: Mapping[str, ArrayLike] | None
    if isinstance(inst, ROIActivity):
        places = inst.settings.get("recording", {}).get("electrodes")
    else:
        info = inst if isinstance(inst, mne.Info) else getattr(inst, "info", None)
        if not isinstance(info, mne.Info):
            raise TypeError(
                "Expected an ROIActivity, a recording or its info, got "
                f"{type(inst).__name__}."
            )
        with public_call(None):
            eeg = [name for name, kind in good_channels(info).items() if kind == "eeg"]
            places = place_electrodes(info, eeg, positions) if eeg else None
    if not places:
        raise ValueError(
            "This picture needs EEG electrodes on the template head, and these data "
            "have none. For MEG or a head model of your own, use "
            "mne.viz.plot_alignment()."
        )
    return places


def _without_overlap(
    order: np.ndarray, spots: np.ndarray, names: list[str]
) -> list[int]:
    """Return the electrodes whose names cover no earlier one. Spots are in points."""
    spacing = 1 if len(names) <= _DENSE_CAP else 1.8
    half_widths = _HALF_LETTER * np.array([len(name) for name in names])
    named: list[int] = []
    for k in order:
        dx, dy = np.abs(spots[named] - spots[k]).T
        too_near = dx < spacing * (half_widths[named] + half_widths[k])
        if not (too_near & (dy < _LINE * spacing**2)).any():
            named.append(k)
    return named


def plot_electrodes(
    inst: ROIActivity | SensorData | mne.Info,
    *,
    positions: Positions = "auto",
    labels: bool | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the electrodes on the template head, coloured by their distance from it.

    Check that the cap sits straight, that left is left, and that no electrode is far
    from the scalp. Electrodes that are placed by name always lie on it.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | mne.Info
        An activity, to see the electrodes that it used, or a recording, to see where
        they would be placed.
    positions : str | path-like | mne.channels.DigMontage | dict
        Where a recording's electrodes are, as in :func:`~mne_roicouple.roi_activity`.
    labels : bool | None
        Whether to name the electrodes; by default as many as do not overlap.
    title : str | None
        A title in place of the number and the distances.
    ax : matplotlib.axes.Axes | None
        One axes for the views from the left, the top and the right; by default a new
        figure.
    show : bool
        Whether to show the figure, where there is a screen.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.
    """
    places = _places(inst, positions)
    names = [literal(name, 12) for name in places]
    points = np.array(list(places.values()), dtype=float)
    distance = _MM_PER_METRE * np.abs(scalp_distance(points))
    scale = color_scale(distance, False, 0, max(_LEAST_SCALE, distance.max()))
    figure, axes = make_axes(ax, (9.6, 3.6))
    heads = dict(zip(_CAMERAS, thread_map(_head, _CAMERAS, "Drawing")))
    project = draw_views(axes, heads, shadow=0.3, margin=0.016)
    point = point_size(axes)
    diameter = np.clip(0.075 / np.sqrt(len(points)), 0.004, 0.009) / point
    outwards = points - _CENTRE
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    for camera, spots in zip(_CAMERAS, project(points)):
        facing = to_camera(outwards, camera)[:, 2]
        nearest_first = np.argsort(-facing)[: (facing > _HORIZON).sum()]
        drawn = nearest_first[::-1]
        x, y = spots[drawn].T
        axes.scatter(
            x,
            y,
            diameter**2,
            scale.to_rgba(distance[drawn]),
            edgecolors="white",
            linewidths=0.4,
            gid=camera,
        )
        named = list(nearest_first) if labels else []
        if labels is None:
            named = _without_overlap(nearest_first, spots / point, names)
        for k in named:
            x, y = spots[k] + (0, (diameter / 2 + 0.5) * point)
            axes.text(
                x,
                y,
                names[k],
                size=5.5,
                color=INK,
                ha="center",
                va="bottom",
                in_layout=False,
            )
    if title is None:
        title = (
            f"{len(points)} electrodes, {np.median(distance):.1f} mm from the scalp "
            f"(median; at most {distance.max():.1f} mm)"
        )
    set_title(axes, title)
    add_colorbar(axes, scale, "Distance from the scalp (mm)", aspect=16, pad=0.01)
    return finish(figure, show)
