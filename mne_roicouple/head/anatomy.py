"""The fsaverage anatomy that ships with MNE and nilearn, in metres and MRI axes."""

import re
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial import ConvexHull

Surface = tuple[np.ndarray, np.ndarray]  # vertices and triangles

HEMISPHERES = ("lh", "rh")
N_VERTICES = 10242  # per hemisphere of fsaverage5
MM_PER_METRE = 1000
TEMPLATE_MONTAGE = "fsaverage_1005"
_N_ICO3 = 642
# The gap from the inner skull to the scalp, and the thickest skull, in metres
_MIN_GAP = 0.008
_MAX_GAP = 0.040
_MAX_SKULL = 0.006


def _mne_file(name: str) -> Path:
    return Path(str(files("mne") / "data" / "fsaverage" / f"fsaverage-{name}.fif"))


def is_template(subject: str | None) -> bool:
    """Return whether a subject has fsaverage's vertices; fsaverage_sym has others."""
    return re.fullmatch(r"fsaverage[3-7]?", subject or "") is not None


def _nilearn_file(name: str) -> Path:
    """Return a mesh of fsaverage5, if possible without nilearn's slow import."""
    spec = find_spec("nilearn")
    if spec is not None and spec.origin is not None:
        path = Path(spec.origin).parent / "datasets/data/fsaverage5" / f"{name}.gii.gz"
        if path.is_file():
            return path
    from nilearn.datasets import fetch_surf_fsaverage

    return Path(fetch_surf_fsaverage("fsaverage5")[name])


@cache
def cortex(kind: str, hemi: str) -> Surface:
    """Return vertices and triangles of a "white", "pial", "infl" or "sphere" mesh."""
    import nibabel

    side = "left" if hemi == "lh" else "right"
    image = nibabel.load(_nilearn_file(f"{kind}_{side}"))
    vertices, triangles = image.agg_data(("pointset", "triangle"))
    return vertices.astype(float) / MM_PER_METRE, triangles


@cache
def scalp() -> dict[str, np.ndarray]:
    """Return the scalp, face included, with vertices "rr" and normals "nn"."""
    return mne.read_bem_surfaces(_mne_file("head"), verbose="error")[0]


@cache
def head_to_mri() -> mne.Transform:
    """Return the transform from fsaverage's head frame to its MRI."""
    trans = mne.read_trans(_mne_file("trans"), verbose="error")
    is_head = trans["from"] == FIFF.FIFFV_COORD_HEAD
    return trans if is_head else mne.transforms.invert_transform(trans)


@cache
def fiducials() -> np.ndarray:
    """Return the left ear, the nasion and the right ear, shape (3, 3)."""
    points, _ = mne.io.read_fiducials(_mne_file("fiducials"), verbose="error")
    in_order = sorted(points, key=lambda point: point["ident"])
    return np.array([point["r"] for point in in_order], dtype=float)


def _name_in_mne(name: str) -> str | None:
    """Return what the installed MNE calls a montage; 1.13 has renamed Colin's."""
    names = (
        re.sub("^standard_", "colin27_", name),
        re.sub("^colin27_", "standard_", name),
    )
    known = mne.channels.get_builtin_montages()
    return next((each for each in names if each in known), None)


def has_montage(name: str) -> bool:
    """Return whether `montage` knows this name."""
    return name == TEMPLATE_MONTAGE or _name_in_mne(name) is not None


def montage(name: str) -> mne.channels.DigMontage:
    """Return one of MNE's montages, whichever release of MNE is installed."""
    if name != TEMPLATE_MONTAGE:
        return mne.channels.make_standard_montage(_name_in_mne(name) or name)
    # The package has a copy, because MNE ships this one only from 1.13 on.
    text = (files(__package__) / "data" / f"{name}.tsv").read_text(encoding="ascii")
    rows = [line.split("\t") for line in text.splitlines()[1:]]
    places = {label: np.array(place, dtype=float) for label, *place in rows}
    nasion, lpa, rpa = (places.pop(label) for label in ("NAS", "LPA", "RPA"))
    return mne.channels.make_dig_montage(places, nasion, lpa, rpa)


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """Return the position of each 10-05 electrode, by its lower-case name."""

    def read(cap: str) -> dict[str, np.ndarray]:
        places = montage(cap).get_positions()["ch_pos"]
        return {name.lower(): np.array(place) for name, place in places.items()}

    # fsaverage's montage lacks the ear lobes and the mastoids.
    colin = read("colin27_1005")
    ears = {name: colin[name] for name in ("a1", "a2", "m1", "m2")}
    return read(TEMPLATE_MONTAGE) | ears


def _cast_rays(
    origin: np.ndarray, rays: np.ndarray, surface: dict[str, np.ndarray]
) -> np.ndarray:
    """Return the distance along each ray to its first crossing of a surface."""
    corners = surface["rr"][surface["tris"]] - origin
    # A ray crosses a triangle if it is a non-negative combination of the corners.
    inverse = np.linalg.pinv(corners.transpose(0, 2, 1))
    distances = np.empty(len(rays))
    for k, ray in enumerate(rays):
        weights = (inverse.reshape(-1, 3) @ ray).reshape(-1, 3)
        crossing = weights[(weights >= -1e-9).all(axis=1)].sum(axis=1)
        distances[k] = 1 / crossing.max() if crossing.size else np.inf
    return distances


@cache
def conductor_surfaces() -> dict[str, Surface]:
    """Return inner skull, outer skull and scalp as nested meshes of 642 vertices.

    MNE ships no outer skull. It is placed half way from the inner skull to the scalp,
    at most 6 mm out, along rays from the centre. The gap is held within 8 to 40 mm,
    which cuts off the face and the neck.
    """
    skull = mne.read_bem_surfaces(_mne_file("inner_skull-bem"), verbose="error")[0]
    centre = skull["rr"].mean(axis=0)
    rays = cortex("sphere", "lh")[0][:_N_ICO3]  # the first vertices form an ico3 grid
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    triangles = ConvexHull(rays).simplices
    inward = np.linalg.det(rays[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    inner = _cast_rays(centre, rays, skull)
    gap = np.clip(_cast_rays(centre, rays, scalp()) - inner, _MIN_GAP, _MAX_GAP)
    radii = {
        "inner_skull": inner,
        "outer_skull": inner + np.minimum(gap / 2, _MAX_SKULL),
        "outer_skin": inner + gap,
    }
    return {name: (centre + rays * r[:, None], triangles) for name, r in radii.items()}
