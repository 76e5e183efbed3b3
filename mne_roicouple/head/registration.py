"""Fit measured electrode positions to the template's scalp."""

from functools import cache

import mne
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from .._utils.wording import either, option
from . import anatomy


def _fix() -> str:
    montage = either(python="with set_montage()", command_line="with --positions")
    return (
        f"Set the right montage {montage}, or pass {option('positions', 'names')} if "
        "the channels have 10-05 names."
    )


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and radius of the sphere that fits the points best."""
    mean = points.mean(axis=0)
    spread = np.linalg.svd(points - mean, compute_uv=False)
    if len(points) < 4 or spread[2] <= 0.05 * spread[0]:
        raise ValueError(
            "The electrode positions lie in a plane or at one point, as in a 2-D "
            f"layout, and not on a head. {_fix()}"
        )
    design = np.c_[2 * (points - mean), np.ones(len(points))]
    solution = np.linalg.lstsq(design, ((points - mean) ** 2).sum(axis=1))[0]
    return mean + solution[:3], float(np.sqrt(solution[3] + sum(solution[:3] ** 2)))


def align(moving: np.ndarray, fixed: np.ndarray, scale: bool = True) -> np.ndarray:
    """Return the 4 x 4 rotation, shift and scale that lays points on their twins."""
    a, b = moving - moving.mean(axis=0), fixed - fixed.mean(axis=0)
    linear = Rotation.align_vectors(b, a)[0].as_matrix()
    if scale:
        linear = linear * np.sqrt((b**2).sum() / (a**2).sum())
    matrix = np.eye(4)
    matrix[:3, :3] = linear
    matrix[:3, 3] = fixed.mean(axis=0) - linear @ moving.mean(axis=0)
    return matrix


def lay_on(points: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the 4 x 4 move that orients a cap by its electrodes of known place."""
    known = np.isfinite(expected).all(axis=1)

    def lay(cap: np.ndarray) -> tuple[np.ndarray, float]:
        matrix = align(cap[known], expected[known])
        misses = mne.transforms.apply_trans(matrix, cap[known]) - expected[known]
        return matrix, float(np.median(np.linalg.norm(misses, axis=1)))

    matrix, error = lay(points)
    if lay(points * [-1, 1, 1])[1] < error / 2:
        raise ValueError(
            "The stored electrode positions are a mirror image of what their names "
            f"say: an axis of their coordinate frame is flipped or swapped. {_fix()}"
        )
    if error > 0.03:
        raise ValueError(
            f"The stored electrode positions lie a median of {1000 * error:.0f} mm "
            f"from where their names belong, even after alignment. {_fix()}"
        )
    return matrix


def check_head_frame(points: np.ndarray) -> None:
    """Refuse a cap whose shape shows that it is not in the head frame."""
    centre, radius = fit_sphere(points)
    unit = (points - centre) / radius
    tree = KDTree(unit)
    probes = Rotation.create_group("I").apply([0.27, 0.36, 0.89])  # an even grid
    opening = tree.query(probes)[0] ** 4 @ probes  # points to where no electrode is

    def asymmetry(degrees: float) -> float:
        normal = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
        return tree.query(unit - 2 * np.outer(unit @ normal, normal))[0].mean()

    def front_minus_back() -> float:
        """Compare how far the cap reaches down the midline; the eyes end it first."""
        middle = unit[np.abs(unit[:, 0]) < 0.3]
        angles = np.arctan2(middle[:, 1], middle[:, 2])
        return np.degrees(angles.max() + angles.min()) if len(middle) > 3 else 0.0

    if opening[2] > -0.7 * np.linalg.norm(opening):
        fault = "the top of the cap does not point up (+z)"
    elif asymmetry(0) > 0.02 + 1.5 * min(map(asymmetry, range(30, 151, 2))):
        fault = "the cap's midline does not run along y, towards the nose"
    elif front_minus_back() > 20:
        fault = "the back of the cap points to the nose (+y)"
    else:
        return
    raise ValueError(
        f"The stored electrode positions are not in MNE's head frame: {fault}. Give "
        f"the montage its fiducials, so that MNE can turn it. {_fix()}"
    )


def from_head_frame(points: np.ndarray) -> np.ndarray:
    """Give a cap in the head frame the centre and size of the template's."""
    centre, radius = fit_sphere(points)
    rotation = anatomy.head_to_mri()["trans"][:3, :3]
    goal, size = fit_sphere(np.array(list(anatomy.standard_positions().values())))
    return goal + size / radius * (points - centre) @ rotation.T


@cache
def _scalp_tree() -> KDTree:
    return KDTree(anatomy.scalp()["rr"])


def scalp_distance(points: np.ndarray) -> np.ndarray:
    """Return each point's signed distance from the template's scalp, in metres."""
    scalp = anatomy.scalp()
    gaps, near = _scalp_tree().query(points, k=6)
    heights = ((points[:, None] - scalp["rr"][near]) * scalp["nn"][near]).sum(axis=2)
    # Weights that fade out with distance keep the fit's cost continuous.
    weights = (gaps[:, -1:] - gaps + 1e-12) ** 2
    return (weights * heights).sum(axis=1) / weights.sum(axis=1)


def fit_to_scalp(start: np.ndarray) -> np.ndarray:
    """Move, turn and stretch a roughly placed cap onto the template's scalp.

    Both sets of positions are in fsaverage's MRI frame, in metres.
    """
    centre = fit_sphere(start)[0]

    def move(x: np.ndarray) -> np.ndarray:
        stretched = (start - centre) * np.exp(x[6:])
        return Rotation.from_rotvec(x[3:6]).apply(stretched) + centre + x[:3]

    def residuals(x: np.ndarray) -> np.ndarray:
        # A scalp is nearly a sphere, so a cap could slide on it: tie it to its start.
        moved = move(x)
        return np.r_[scalp_distance(moved), 0.3 * (moved - start).ravel()]

    return move(least_squares(residuals, np.zeros(9), loss="soft_l1", f_scale=0.01).x)
