"""Decide where each EEG channel sits on the template head."""

from collections.abc import Sequence
from contextlib import suppress
from string import digits

import mne
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from .._utils.messages import listing, say, warn
from .._utils.wording import either, option
from . import anatomy, layouts, registration
from .channels import counted_channels, numbered_channels, standard_names
from .layouts import Places
from .positions import Positions, given_places

_MIN_POSITIONS = 4
_MIN_NAMES = 6  # of the 10-05 system, by which a cap can be oriented
_MOSTLY_NAMED = 0.75  # the share of 10-05 names from which a cap is placed by name
_LARGEST_TILT = 30  # degrees; a cap that is turned further is in another frame
_HEAD_RADII = (0.05, 0.15)  # the range that is taken for metres
_STRAY = 3  # times the median distance from the cap's middle
# After the fit to the scalp
_OFF_SCALP_MM = 25
_MOST_MEDIAN_MM = 10
_MIN_ON_SCALP = 0.6  # share of the electrodes


def _assumed_places(all_eeg: list[str], names: Sequence[str]) -> Places:
    """Return the layout of the one cap that has these names, or name the candidates."""
    caps = layouts.caps_named_like(all_eeg)
    if len(caps) == 1:
        warn(
            "The recording has no electrode positions, but the channel names of a "
            f"{caps[0]} cap, whose standard layout was assumed. If the cap was "
            f"wired differently, set its montage or pass {option('positions')}."
        )
        return layouts.cap_places(caps[0], names)
    if candidates := caps or layouts.candidate_caps(all_eeg):
        raise ValueError(
            f"The channels {listing(names, 3)} have numbers but no positions. Their "
            f"count fits the caps {listing(candidates)}. If yours is among them, name "
            f"it, as in {option('positions', candidates[0])}; else pass a table of "
            "name, x, y, z."
        )
    return {}


def _by_name(names: Sequence[str], standard: dict[str, str]) -> Places:
    """Give the channels with 10-05 names their standard places."""
    if not standard:
        fix = either(
            python="Call set_montage(), or pass positions=",
            command_line="Pass --positions",
        )
        raise ValueError(
            f"No usable EEG channel: none of {listing(names, 6)} has a 10-05 name such "
            f"as Cz, and no positions are in use. {fix} with the cap's montage or a "
            "table of name, x, y, z."
        )
    electrodes = list(standard.values())
    if twice := [n for n, e in standard.items() if electrodes.count(e) > 1]:
        raise ValueError(
            f"The channels {listing(twice)} name the same electrode more than once. "
            "Drop the extra ones or mark them as bad."
        )
    if unknown := [name for name in names if name not in standard]:
        report = warn if len(unknown) > (1 - _MOSTLY_NAMED) * len(names) else say
        report(
            f"Left out, not a 10-05 electrode: {listing(unknown, 40)}. To use them, "
            f"rename them or pass {option('positions')}."
        )
    say(f"Placed {len(standard)} electrodes on the template head by their names.")
    return {n: anatomy.standard_positions()[e] for n, e in standard.items()}


def _rough_places(places: Places, standard: dict[str, str]) -> np.ndarray:
    """Put a cap on the template the right way round, by whatever is known of it."""
    points = np.array(list(places.values()))

    def lay_on(goals: Places) -> np.ndarray:
        expected = np.array([goals.get(name, np.full(3, np.nan)) for name in places])
        return registration.lay_on(points, expected)

    layout: Places = {}
    if len(standard) < _MIN_NAMES:
        layout = layouts.layout_by_number(places)
        if not layout:
            layout, standard = layouts.layout_by_shape(places)
    if len(standard) >= _MIN_NAMES:
        goals = {n: anatomy.standard_positions()[e] for n, e in standard.items()}
        return mne.transforms.apply_trans(lay_on(goals), points)
    if layout:
        # A small turn is how the cap sat on this head; a large one is another frame.
        linear = lay_on(layout)[:3, :3]
        turn = Rotation.from_matrix(linear / np.cbrt(np.linalg.det(linear)))
        degrees = np.degrees(turn.magnitude())
        if degrees > _LARGEST_TILT:
            say(
                "The electrode positions are not in MNE's head frame; they were turned "
                f"by {degrees:.0f} degrees to match the cap's standard layout."
            )
            points = turn.apply(points)
    else:
        registration.check_head_frame(points)
        say(
            "No electrode's name or number tells its place, so the positions were "
            "taken to have x to the right ear, y to the nose and z up."
        )
    return registration.from_head_frame(points)


def _by_position(places: Places, standard: dict[str, str]) -> Places:
    """Fit measured positions to the scalp, and leave out those that stay off it."""
    # In the order of their positions, the channels' own order cannot change the fit.
    names = sorted(places, key=lambda name: tuple(places[name]))
    points = np.array([places[name] for name in names])
    middle = np.median(points, axis=0)
    reach = np.linalg.norm(points - middle, axis=1)
    near = reach <= _STRAY * np.median(reach)
    radius = registration.fit_sphere(points[near])[1]
    if not _HEAD_RADII[0] < radius < _HEAD_RADII[1]:
        say(
            f"The electrode positions are not in metres (head radius {radius:.3g}); "
            "they were rescaled."
        )
    kept = {name: places[name] for name, good in zip(names, near) if good}
    fitted = np.full_like(points, 1.0)  # stray electrodes end up far from the head
    fitted[near] = registration.fit_to_scalp(_rough_places(kept, standard))
    distance = anatomy.MM_PER_METRE * np.abs(registration.scalp_distance(fitted))
    # The conductor's surface has no face and no neck.
    skin = anatomy.conductor_surfaces()["outer_skin"][0]
    from_skin = anatomy.MM_PER_METRE * KDTree(skin).query(fitted)[0]
    on_head = near & (distance < _OFF_SCALP_MM) & (from_skin < _OFF_SCALP_MM)
    if np.median(distance) > _MOST_MEDIAN_MM or on_head.mean() < _MIN_ON_SCALP:
        raise ValueError(
            "The electrode positions do not have the shape of a head: after the best "
            f"fit they lie a median of {np.median(distance):.0f} mm from the scalp. "
            f"Check their columns, or pass {option('positions', 'names')}."
        )
    if not on_head.all():
        off = sorted(name for name, good in zip(names, on_head) if not good)
        say(f"Left out, on the face or neck or far off the scalp: {listing(off, 40)}.")
    say(
        f"Fitted {on_head.sum()} electrode positions to the template's scalp; the "
        f"remaining distance is {np.median(distance[on_head]):.1f} mm (median) and "
        f"{distance[on_head].max():.1f} mm at most."
    )
    return {n: p.round(6) for n, p, good in zip(names, fitted, on_head) if good}


def _counted_beside(info: mne.Info, eeg: list[str]) -> list[str]:
    """Return the eye and other channels that are counted along with the EEG."""
    stems = {name.rstrip(digits) for name in counted_channels(eeg)}
    return [n for n in info["ch_names"] if n not in eeg and n.rstrip(digits) in stems]


def are_standard(places: Places) -> bool:
    """Return whether all electrodes lie at the standard places of 10-05 names."""
    standard = {place.tobytes() for place in anatomy.standard_positions().values()}
    return all(place.tobytes() in standard for place in places.values())


def place_electrodes(
    info: mne.Info, names: Sequence[str], positions: Positions = "auto"
) -> Places:
    """Return the template position of each EEG channel that can be placed.

    Positions are in fsaverage's MRI frame, in metres. The other channels are named in
    a message.
    """
    kinds = info.get_channel_types()
    all_eeg = [name for name, kind in zip(info["ch_names"], kinds) if kind == "eeg"]
    numbered = numbered_channels(all_eeg)
    standard = standard_names([name for name in names if name not in numbered])
    mode = positions if isinstance(positions, str) else None
    if mode == "names":
        return _by_name(names, standard)
    caps = layouts.caps_named_like(all_eeg)
    if mode in ("auto", "stored"):
        stored = {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"]}
        places = layouts.select(stored, names)
    else:
        numbered_or_eeg = [*all_eeg, *_counted_beside(info, all_eeg)]
        places, by_order = given_places(positions, names, numbered_or_eeg)
        standard |= by_order
    if mode == "auto":
        if len(standard) >= _MOSTLY_NAMED * len(places) and standard and not caps:
            return _by_name(names, standard)
        places = places or _assumed_places(all_eeg, names)
        if not places:
            return _by_name(names, {})
    if len(places) < _MIN_POSITIONS:
        raise ValueError(
            f"Only {len(places)} of the channels {listing(names, 6)} have a position. "
            f"Set a montage with these names, or pass {option('positions', 'names')}."
        )
    if missing := [name for name in names if name not in places]:
        warn(f"Left out, without a position: {listing(missing, 40)}.")
    if mode == "auto" and len(standard) < _MIN_NAMES:
        electrodes: dict[str, str] = {}
        with suppress(ValueError):  # the channels' numbers may still orient the cap
            _, electrodes = layouts.layout_by_shape(places)
        if len(set(electrodes.values())) == len(places):
            say("The positions are a standard 10-05 layout, whose names are used.")
            return _by_name(list(places), electrodes)
    return _by_position(places, {n: standard[n] for n in places if n in standard})
