"""Fit measured electrode positions to the template's scalp."""

from functools import cache

import mne
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from .._utils.wording import either, option
from . import anatomy

MIRROR = np.array([-1, 1, 1])  # swaps left and right

_FLAT = 0.05  # the thickness of a 2-D layout, as a share of its width
_MOST_MISPLACED = 0.03  # the median distance from the names' places, in metres
# What a cap in the head frame looks like. Distances are in head radii.
_DOWNWARDS = 0.7  # the least cosine between the cap's opening and straight down
_ASYMMETRY_MARGIN = 0.02  # by which the midline may be worse than the best other plane,
_ASYMMETRY_FACTOR = 1.5  # and the same as a factor
_MIDLINE_WIDTH = 0.3
_FRONT_EXCESS = 20  # degrees by which the front may reach lower than the back
# The fit to the scalp
_N_NEIGHBOURS = 6  # vertices from which a point's height is interpolated
_STIFFNESS = 0.3  # the weight of a shift from the start, against one from the scalp
_OUTLIER_DISTANCE = 0.01  # metres beyond which a distance counts less than squared


def _advice() -> str:
    montage = either(python="with set_montage()", command_line="with --positions")
    return (
        f"Set the right montage {montage}, or pass {option('positions', 'names')} if "
        "the channels have 10-05 names."
    )


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and radius of the sphere that fits the points best."""
    mean = points.mean(axis=0)
    spread = np.linalg.svd(points - mean, compute_uv=False)
    if len(points) < 4 or spread[2] <= _FLAT * spread[0]:
        raise ValueError(
            "The electrode positions lie in a plane or at one point, as in a 2-D "
            f"layout, and not on a head. {_advice()}"
        )
    # |p - c|^2 = r^2 is linear in c and in r^2 - |c|^2.
    centred = points - mean
    design = np.c_[2 * centred, np.ones(len(points))]
    solution = np.linalg.lstsq(design, (centred**2).sum(axis=1))[0]
    centre = solution[:3]
    radius = np.sqrt(solution[3] + sum(centre**2))
    return mean + centre, float(radius)


def align(moving: np.ndarray, fixed: np.ndarray, scale: bool = True) -> np.ndarray:
    """Return the 4 x 4 rotation, shift and scale that lays points on matching ones."""
    source = moving - moving.mean(axis=0)
    target = fixed - fixed.mean(axis=0)
    linear = Rotation.align_vectors(target, source)[0].as_matrix()
    if scale:
        linear = linear * np.sqrt((target**2).sum() / (source**2).sum())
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
    _, mirrored_error = lay(points * MIRROR)
    if mirrored_error < error / 2:
        raise ValueError(
            "The stored electrode positions are a mirror image of what their names "
            f"say: an axis of their coordinate frame is flipped or swapped. {_advice()}"
        )
    if error > _MOST_MISPLACED:
        raise ValueError(
            f"The stored electrode positions lie a median of {1000 * error:.0f} mm "
            f"from where their names belong, even after alignment. {_advice()}"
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
        """Return how much the cap differs from its reflection in a vertical plane."""
        angle = np.radians(degrees)
        normal = np.array([np.cos(angle), np.sin(angle), 0])
        reflected = unit - 2 * np.outer(unit @ normal, normal)
        return tree.query(reflected)[0].mean()

    def front_minus_back() -> float:
        """Compare how far the cap reaches down the midline; the eyes end it first."""
        middle = unit[np.abs(unit[:, 0]) < _MIDLINE_WIDTH]
        angles = np.arctan2(middle[:, 1], middle[:, 2])
        return np.degrees(angles.max() + angles.min()) if len(middle) > 3 else 0.0

    best_other = min(asymmetry(degrees) for degrees in range(30, 151, 2))
    if opening[2] > -_DOWNWARDS * np.linalg.norm(opening):
        fault = "the top of the cap does not point up (+z)"
    elif asymmetry(0) > _ASYMMETRY_MARGIN + _ASYMMETRY_FACTOR * best_other:
        fault = "the cap's midline does not run along y, towards the nose"
    elif front_minus_back() > _FRONT_EXCESS:
        fault = "the back of the cap points to the nose (+y)"
    else:
        return
    raise ValueError(
        f"The stored electrode positions are not in MNE's head frame: {fault}. Give "
        f"the montage its fiducials, so that MNE can turn it. {_advice()}"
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
    gaps, near = _scalp_tree().query(points, k=_N_NEIGHBOURS)
    heights = ((points[:, None] - scalp["rr"][near]) * scalp["nn"][near]).sum(axis=2)
    # Weights that fade out with distance keep the fit's cost continuous.
    weights = (gaps[:, -1:] - gaps + 1e-12) ** 2
    return (weights * heights).sum(axis=1) / weights.sum(axis=1)


def fit_to_scalp(start: np.ndarray) -> np.ndarray:
    """Move, turn and stretch a roughly placed cap onto the template's scalp.

    Both sets of positions are in fsaverage's MRI frame, in metres.
    """
    centre = fit_sphere(start)[0]

    def move(parameters: np.ndarray) -> np.ndarray:
        shift, rotation, log_stretch = parameters.reshape(3, 3)
        stretched = (start - centre) * np.exp(log_stretch)
        return Rotation.from_rotvec(rotation).apply(stretched) + centre + shift

    def residuals(parameters: np.ndarray) -> np.ndarray:
        # A scalp is nearly a sphere, so a cap could slide on it: tie it to its start.
        moved = move(parameters)
        return np.r_[scalp_distance(moved), _STIFFNESS * (moved - start).ravel()]

    fit = least_squares(
        residuals, np.zeros(9), loss="soft_l1", f_scale=_OUTLIER_DISTANCE
    )
    return move(fit.x)
