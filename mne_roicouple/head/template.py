"""The template head: a boundary element model of fsaverage that needs no download."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from .._utils.calls import public_call
from .._utils.messages import Verbose, logger, say, warn
from .._utils.wording import option
from . import anatomy
from .cache import cached
from .channels import good_channels
from .electrodes import Positions, place_electrodes
from .layouts import Places
from .leadfield import Leadfield, compensation_grade, from_forward, pick_channels
from .process import call_without_numba
from .registration import align

_CONDUCTIVITY = (0.3, 0.006, 0.3)  # S/m of brain, skull and scalp, as in MNE
_FIDUCIALS = (FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_RPA)
# How far the subject's fiducials may lie from the template's
_DOUBTFUL_MM = 20
_IMPOSSIBLE_MM = 50


@dataclass(frozen=True)
class _Sensors:
    """Sensors on the template. Equal keys mean equal forward solutions."""

    key: bytes
    info: mne.Info = field(compare=False)
    trans: mne.Transform = field(compare=False)


@contextmanager
def _subjects_dir() -> Iterator[str]:
    """Lay out the template as the FreeSurfer subject that MNE's functions expect."""
    meshes = {f"bem/{n}.surf": mesh for n, mesh in anatomy.conductor_surfaces().items()}
    for hemi in anatomy.HEMISPHERES:
        for kind in ("white", "sphere"):
            meshes[f"surf/{hemi}.{kind}"] = anatomy.cortex(kind, hemi)
    with tempfile.TemporaryDirectory() as folder:
        for name, (vertices, triangles) in meshes.items():
            path = Path(folder, "fsaverage", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            mne.write_surface(path, anatomy.MM_PER_METRE * vertices, triangles)
        yield folder


def _conductor(n_layers: int, folder: str) -> mne.bem.ConductorModel:
    """Return the boundary element solution of the innermost layers."""

    def solve() -> mne.bem.ConductorModel:
        model = mne.make_bem_model("fsaverage", None, _CONDUCTIVITY[:n_layers], folder)
        return mne.make_bem_solution(model)

    key = bytes([n_layers])
    return cached(key, "-sol.fif", solve, mne.write_bem_solution, mne.read_bem_solution)


def _make_forward(info: mne.Info, trans: mne.Transform) -> mne.Forward:
    with mne.use_log_level("error"):
        with _subjects_dir() as folder:
            src = mne.setup_source_space(
                "fsaverage", "ico4", subjects_dir=folder, add_dist=False
            )
            n_layers = 3 if "eeg" in info.get_channel_types() else 1
            bem = _conductor(n_layers, folder)
        try:
            # Reference sensors matter only for a compensation, and MNE refuses KIT's.
            ignore_ref = not info["comps"]
            return mne.make_forward_solution(
                info, trans, src, bem, ignore_ref=ignore_ref
            )
        except RuntimeError as error:
            raise ValueError(
                f"The template head does not fit these sensors ({error}). Pass "
                f"{option('forward')} with a model of the subject's own head."
            ) from error


@lru_cache(maxsize=2)
def _solve(sensors: _Sensors) -> mne.Forward:
    def announce_and_make() -> mne.Forward:
        logger.info("Building the template head; this takes under a minute, once ...")
        return call_without_numba(_make_forward, sensors.info, sensors.trans)

    return cached(
        sensors.key,
        "-fwd.fif",
        announce_and_make,
        lambda path, made: mne.write_forward_solution(path, made, verbose="error"),
        lambda path: mne.read_forward_solution(path, verbose="error"),
    )


@lru_cache(maxsize=2)
def _leadfield(sensors: _Sensors) -> Leadfield:
    return from_forward(_solve(sensors))


def _set_places(info: mne.Info, places: Places, trans: mne.Transform) -> None:
    """Put electrodes, given in the MRI frame, into the channels of ``info``."""
    to_head = np.linalg.inv(trans["trans"])
    for channel in info["chs"]:
        if channel["ch_name"] in places:
            channel["loc"][:] = 0
            channel["loc"][:3] = apply_trans(to_head, places[channel["ch_name"]])


@lru_cache(maxsize=2)
def _cap(points: tuple[tuple[float, ...], ...]) -> _Sensors:
    """Return electrodes at these points, named by their numbers."""
    info = mne.create_info([str(k) for k in range(len(points))], 100.0, "eeg")
    trans = anatomy.head_to_mri()
    _set_places(info, dict(zip(info["ch_names"], np.array(points))), trans)
    return _Sensors(np.array(points).tobytes(), info, trans)


def _eeg_sensors(places: Places) -> tuple[_Sensors, dict[str, str]]:
    """Return the cap to solve for, and the row of each electrode in it."""
    ours = {name: tuple(place.tolist()) for name, place in places.items()}
    # One solution for the whole 10-05 system serves every cap that is placed by name.
    standard = {tuple(p.tolist()) for p in anatomy.standard_positions().values()}
    needed = set(ours.values())
    points = sorted(standard if needed <= standard else needed)
    if len(needed) < len(ours):
        twice = [n for n, p in ours.items() if list(ours.values()).count(p) > 1]
        raise ValueError(
            f"The channels {', '.join(twice)} share a position. Correct the montage, "
            "or mark the extra channels as bad."
        )
    row = {point: str(k) for k, point in enumerate(points)}
    return _cap(tuple(points)), {name: row[point] for name, point in ours.items()}


def _head_in_helmet(info: mne.Info) -> mne.Transform:
    """Lay the template's fiducials on the subject's."""
    points = {
        point["ident"]: point["r"]
        for point in info["dig"] or ()
        if point["kind"] == FIFF.FIFFV_POINT_CARDINAL
        and point["coord_frame"] == FIFF.FIFFV_COORD_HEAD
    }
    if set(points) != set(_FIDUCIALS) or info["dev_head_t"] is None:
        raise ValueError(
            "This MEG recording lacks the digitized fiducials (nasion and ears) or the "
            "head position, so the template head cannot be placed in the helmet. Use "
            f"a file with the digitization, or pass {option('forward')} with your own "
            "head model."
        )
    if compensation_grade(info) and not info["comps"]:
        raise ValueError(
            "The MEG data are CTF-compensated, but the reference channels were "
            "dropped, so the head model would be uncompensated. Keep them, as "
            "pick('meg') does, or pass a forward that was made with them."
        )
    measured = np.array([points[ident] for ident in _FIDUCIALS], dtype=float)
    matrix = align(measured, anatomy.fiducials(), scale=False)
    moved = apply_trans(matrix, measured)
    distance = (
        anatomy.MM_PER_METRE * np.linalg.norm(moved - anatomy.fiducials(), axis=1).max()
    )
    if distance > _IMPOSSIBLE_MM:
        raise ValueError(
            f"The digitized fiducials lie {distance:.0f} mm from the template's, so "
            f"their unit or order is wrong. Correct them, or pass {option('forward')}."
        )
    report = warn if distance > _DOUBTFUL_MM else say
    report(
        "Placed the template head in the helmet by the fiducials, which lie up to "
        f"{distance:.0f} mm from the template's. The subject's own "
        f"{option('forward')} is better."
    )
    return mne.Transform("head", "mri", matrix)


def _meg_sensors(info: mne.Info, meg: list[str], places: Places) -> _Sensors:
    """Return MEG sensors, with their reference channels and any electrodes."""
    trans = _head_in_helmet(info)
    types = dict(zip(info["ch_names"], info.get_channel_types()))
    names = [*meg, *places, *(name for name in types if types[name] == "ref_meg")]
    picks = [info["ch_names"].index(name) for name in sorted(names)]
    picked = mne.pick_info(info, picks, verbose="error")
    picked["bads"] = []
    _set_places(picked, places, trans)
    # The key holds everything on which the forward solution depends.
    numbers = [[*np.nan_to_num(ch["loc"]), ch["coil_type"]] for ch in picked["chs"]]
    arrays = [numbers, trans["trans"], info["dev_head_t"]["trans"]]
    arrays += [comp["data"]["data"] for comp in picked["comps"]]
    key = b"".join(np.asarray(array, dtype=float).tobytes() for array in arrays)
    return _Sensors(key + repr(picked["ch_names"]).encode(), picked, trans)


def _locate(
    info: mne.Info, types: dict[str, str], positions: Positions
) -> tuple[_Sensors, dict[str, str], Places]:
    """Return sensors to solve for, each usable channel's row, and the electrodes."""
    eeg = [name for name in types if types[name] == "eeg"]
    meg = [name for name in types if types[name] != "eeg"]
    places = place_electrodes(info, eeg, positions) if eeg else {}
    if meg:
        sensors = _meg_sensors(info, meg, places)
        rows = {name: name for name in [*meg, *places]}
    else:
        sensors, rows = _eeg_sensors(places)
    return sensors, {name: rows[name] for name in types if name in rows}, places


def template_leadfield(
    info: mne.Info, types: dict[str, str], positions: Positions = "auto"
) -> Leadfield:
    """Return the template's lead field for those of the channels that it can place."""
    sensors, rows, places = _locate(info, types, positions)
    leadfield = pick_channels(_leadfield(sensors), rows)
    leadfield.electrodes = places
    return leadfield


def template_forward(
    info: mne.Info, *, positions: Positions = "auto", verbose: Verbose = None
) -> mne.Forward:
    """Compute the forward solution of the template head for a recording's sensors.

    Parameters
    ----------
    info : mne.Info
        The recording's channels. Bad channels, and channels that are neither MEG
        sensors nor scalp electrodes, are left out with a message.
    positions : str | path-like | mne.channels.DigMontage | dict
        Where the electrodes are, as in :func:`roi_activity`.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    forward : mne.Forward
        5124 sources of free orientation on fsaverage's white surface (ico4), under
        the caller's channel names.

    Notes
    -----
    The conductor has three layers of 642 vertices, with 0.3, 0.006 and 0.3 S/m; MEG
    alone needs only the innermost. For MEG, the template is placed by the digitized
    fiducials and keeps its size.

    Solutions are cached in the user's cache folder, or in the folder that the
    environment variable ``MNE_ROICOUPLE_CACHE`` names. It can be deleted at any time.

    Examples
    --------
    >>> import mne
    >>> import mne_roicouple as mrc
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> forward = mrc.template_forward(mne.create_info(names, 250.0, "eeg"))
    >>> forward["sol"]["data"].shape  # three orientations per source
    (32, 15372)
    """
    if not isinstance(info, mne.Info):
        raise TypeError(
            f"info must be an mne.Info, got {type(info).__name__}. Pass raw.info or "
            "epochs.info."
        )
    with public_call(verbose):
        sensors, rows, _ = _locate(info, good_channels(info), positions)
        forward = mne.pick_channels_forward(
            _solve(sensors), list(rows.values()), ordered=True, verbose="error"
        )
    names = {row: name for name, row in rows.items()}
    mne.rename_channels(forward["info"], names, verbose="error")
    forward["sol"]["row_names"] = [names[row] for row in forward["sol"]["row_names"]]
    return forward
