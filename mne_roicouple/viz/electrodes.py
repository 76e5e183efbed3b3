"""The electrodes on the template head."""

from functools import cache
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.calls import public_call
from ..head import anatomy
from ..head.channels import good_channels
from ..head.electrodes import Positions, place_electrodes
from ..head.registration import scalp_distance
from ..source.activity import ROIActivity
from .glass import draw_views, point_size
from .render import Rendering, render, to_camera
from .style import INK, add_colorbar, color_scale, finish, literal, make_axes, set_title

_CAMERAS = ("left", "top", "right")
_CENTRE = np.array([0, -0.018, 0.005])  # of the template's skull, in MRI axes
_NECK = -0.125  # the head is cut off below this height


@cache
def _head(camera: str) -> Rendering:
    scalp = anatomy.scalp()
    vertices = np.maximum(scalp["rr"], [-np.inf, -np.inf, _NECK])
    return render(vertices, scalp["tris"], camera, 5e-4)


def _places(inst: Any, positions: Positions) -> dict[str, Any]:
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


def plot_electrodes(
    inst: Any,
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
    points = np.array(list(places.values()), dtype=float)
    distance = 1000 * np.abs(scalp_distance(points))
    scale = color_scale(distance, False, 0, max(15, distance.max()))
    figure, axes = make_axes(ax, (9.6, 3.6))
    project = draw_views(axes, {name: _head(name) for name in _CAMERAS}, 0.3, 0.016)
    point, rays = point_size(axes), points - _CENTRE
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    across = np.clip(0.075 / np.sqrt(len(points)), 0.004, 0.009) / point
    sparse = 1 if len(points) <= 80 else 1.8  # dense caps get fewer names
    for camera, spots in zip(_CAMERAS, project(points)):
        facing = to_camera(rays, camera)[:, 2]
        seen = np.argsort(-facing)[: (facing > -0.12).sum()]
        back = seen[::-1]  # the nearest on top
        axes.scatter(
            spots[back, 0], spots[back, 1], across**2, scale.to_rgba(distance[back]),
            edgecolors="white", linewidths=0.4, gid=camera,
        )  # fmt: skip
        taken = np.empty((0, 3))  # the middle and the half width of each label
        for k in seen if labels is not False else ():
            name = literal(list(places)[k], 12)
            (x, y), half = spots[k] / point, 1.9 * len(name)
            near = np.abs(taken[:, 0] - x) < sparse * (taken[:, 2] + half)
            if labels or not (near & (np.abs(taken[:, 1] - y) < 7 * sparse**2)).any():
                taken = np.vstack([taken, (x, y, half)])
                axes.text(
                    x * point, (y + across / 2 + 0.5) * point, name, size=5.5,
                    color=INK, ha="center", va="bottom", in_layout=False,
                )  # fmt: skip
    text = (
        f"{len(points)} electrodes, {np.median(distance):.1f} mm from the scalp "
        f"(median; at most {distance.max():.1f} mm)"
    )
    set_title(axes, text if title is None else title)
    add_colorbar(axes, scale, "Distance from the scalp (mm)", aspect=16, pad=0.01)
    return finish(figure, show)
