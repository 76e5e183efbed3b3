"""The standard layouts of EEG caps, and how to recognize one."""

import re
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from . import anatomy
from .channels import (
    counted_channels,
    electrode_key,
    match_channels,
    numbered_channels,
    standard_names,
)
from .registration import MIRROR, align, fit_sphere

Places = dict[str, np.ndarray]

# Caps that their channels' names alone give away
_NAMED_CAPS = (
    "biosemi128",
    "biosemi160",
    "biosemi256",
    "EGI_256",
    "GSN-HydroCel-32",
    "GSN-HydroCel-65_1.0",
    "GSN-HydroCel-129",
    "GSN-HydroCel-257",
)
# BioSemi's small caps have 10-05 names, which its amplifiers call A1, A2 and so on.
_BANKED_CAPS = ("biosemi16", "biosemi32", "biosemi64")
NUMBERED_CAPS = (
    *_NAMED_CAPS,
    *_BANKED_CAPS,
    "easycap-M10",
    "easycap-M43",
    "mgh60",
    "mgh70",
)
_SHAPES = (
    *NUMBERED_CAPS,
    "easycap-M1",
    "spherical_1005",
    "fsaverage_1005",
    "colin27_1005",
)
_BANKS = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
_RADIUS = 0.095  # of a typical head, in metres
_MIN_ELECTRODES = 12  # from which a layout can be recognized
_MIN_NUMBERED = 0.75  # the share of the electrodes whose numbers a cap must have
_SAME_WIRING = 0.012  # the median distance from the maker's places, in metres
# The mean distance of a copy from its layout, and of two equal fits, in head radii
_SAME_SHAPE = 0.01
_TIE = 1e-3


def to_head_frame(places: Places, fiducials: Sequence[np.ndarray | None]) -> Places:
    """Move positions to the head frame, if left ear, nasion and right ear are known."""
    known = [p for p in fiducials if p is not None and np.isfinite(p).all()]
    if len(known) < 3:
        return places
    lpa, nasion, rpa = known
    if not np.cross(rpa - lpa, nasion - lpa).any():  # placeholders
        return places
    matrix = mne.transforms.get_ras_to_neuromag_trans(nasion, lpa, rpa)
    return {
        name: mne.transforms.apply_trans(matrix, place) if place.any() else place
        for name, place in places.items()
    }


def montage_places(montage: mne.channels.DigMontage) -> Places:
    """Return a montage's positions, in the head frame if it has fiducials."""
    stored = montage.get_positions()
    places = {name: np.asarray(p, float) for name, p in stored["ch_pos"].items()}
    return to_head_frame(places, [stored[key] for key in ("lpa", "nasion", "rpa")])


@cache
def _builtin(cap: str) -> Places:
    return montage_places(anatomy.montage(cap))


def select(places: Places, names: Sequence[str]) -> Places:
    """Return the real positions of the channels; zeros and NaN are placeholders."""
    found = {n: places[m] for n, m in match_channels(names, list(places)).items()}
    return {n: p for n, p in found.items() if np.isfinite(p).all() and p.any()}


def cap_places(cap: str, names: Sequence[str]) -> Places:
    """Return the channels' positions in one of MNE's montages, by name or number."""
    places = dict(_builtin(cap))
    if cap.startswith("GSN") and "Cz" in places:  # the reference is the last electrode
        places[f"E{len(places)}"] = places["Cz"]
        places["VREF"] = places["Cz"]
    if cap in _BANKED_CAPS and numbered_channels(names):
        places = dict(zip(_BANKS, places.values()))
    found = select(places, names)
    # EGI's "E1" is also exported as "EEG 001".
    numbers = {n[1:]: p for n, p in places.items() if re.fullmatch(r"E\d+", n)}
    return select(numbers, names) | found


def caps_named_like(names: Sequence[str]) -> list[str]:
    """Return the numbered caps that have just these numbered electrodes."""

    def keys(channels: Sequence[str]) -> set[str]:
        # EGI counts its reference as the last electrode or calls it Cz.
        found = {electrode_key(name) for name in numbered_channels(channels)}
        return found - {f"e{len(found)}"} if len(found) % 2 else found

    ours = keys(names)
    if ours == keys(_BANKS):
        return ["biosemi64"]
    return [cap for cap in _NAMED_CAPS if ours and ours == keys(list(_builtin(cap)))]


def candidate_caps(names: Sequence[str]) -> list[str]:
    """Return the caps that numbered channels may belong to, by their count."""
    numbered = list(numbered_channels(names))
    is_counted = bool(counted_channels(numbered))
    candidates = []
    for cap in NUMBERED_CAPS:
        n_spare = len(_builtin(cap)) - len(numbered)
        has_all = len(cap_places(cap, numbered)) == len(numbered)
        # The reference is often not stored.
        if (has_all and n_spare in (0, 1)) or (is_counted and n_spare == 0):
            candidates.append(cap)
    return candidates


def layout_by_number(places: Places) -> Places:
    """Return the electrodes' places in the cap whose numbers and layout they have.

    Laboratories also wire caps their own way, so the numbers count only if the layout,
    or its mirror image, is the maker's.
    """
    best: Places = {}
    if not numbered_channels(list(places)):
        return best
    least_error = _SAME_WIRING
    for cap in NUMBERED_CAPS:
        found = cap_places(cap, list(places))
        if len(found) < max(_MIN_ELECTRODES, _MIN_NUMBERED * len(places)):
            continue
        ours = np.array([places[name] for name in found])
        theirs = np.array(list(found.values()))
        for points in (ours, ours * MIRROR):
            moved = mne.transforms.apply_trans(align(points, theirs), points)
            error = np.median(np.linalg.norm(moved - theirs, axis=1))
            if error < least_error:
                least_error = error
                best = found
    return best


def _on_own_sphere(points: np.ndarray) -> np.ndarray:
    centre, radius = fit_sphere(points)
    return (points - centre) / radius


def _on_typical_head(points: np.ndarray) -> np.ndarray:
    return points / _RADIUS


def _compare_shapes(points: np.ndarray) -> tuple[list[Places], np.ndarray, np.ndarray]:
    """Compare a cap, in each quarter turn about the vertical, with all layouts.

    Returns
    -------
    layouts : list of dict
        The layouts, each once per way of scaling.
    misses : ndarray, shape (n_layouts, n_turns)
        The mean distance to the layout's nearest electrodes, in head radii.
    nearest : ndarray of int, shape (n_layouts, n_turns, n_electrodes)
        The numbers of those electrodes.
    """
    turns = [Rotation.from_rotvec([0, 0, k * np.pi / 2]) for k in range(4)]
    layouts = []
    misses = []
    nearest = []
    # Part of a layout has another best sphere, so compare the plain positions too.
    for scale in (_on_own_sphere, _on_typical_head):
        turned = [turn.apply(scale(points)) for turn in turns]
        for cap in filter(anatomy.has_montage, _SHAPES):
            layout = _builtin(cap)
            tree = KDTree(scale(np.array(list(layout.values()))))
            distances, numbers = tree.query(turned)
            layouts.append(layout)
            misses.append(distances.mean(axis=-1))
            nearest.append(numbers)
    return layouts, np.array(misses), np.array(nearest)


def layout_by_shape(places: Places) -> tuple[Places, dict[str, str]]:
    """Recognize a copy of a standard layout, which may be turned about the vertical.

    Returns each electrode's place in that layout and any 10-05 name, or nothing.
    """
    if len(places) < _MIN_ELECTRODES:
        return {}, {}
    layouts, misses, nearest = _compare_shapes(np.array(list(places.values())))
    if misses.min() > _SAME_SHAPE:
        return {}, {}
    fitting_turns = np.flatnonzero(misses.min(axis=0) < misses.min() + _TIE)
    turn = fitting_turns[0]
    if turn != 0 and len(fitting_turns) > 1:
        raise ValueError(
            "The stored electrode positions are not in MNE's head frame: the cap's "
            "midline runs along x, and its shape does not tell front from back. Give "
            "the montage its fiducials, or the channels their 10-05 names."
        )
    best = misses[:, turn].round(4).argmin()  # of equally good layouts, the first
    layout = layouts[best]
    their_names = list(layout)
    matches = {name: their_names[k] for name, k in zip(places, nearest[best, turn])}
    standard = standard_names(their_names)
    return (
        {name: layout[match] for name, match in matches.items()},
        {name: standard[match] for name, match in matches.items() if match in standard},
    )
