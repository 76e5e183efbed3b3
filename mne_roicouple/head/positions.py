"""Read the ``positions`` argument, and pair its electrodes with the channels."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._utils.files import PathLike, existing_file
from .._utils.messages import listing, warn
from . import anatomy, layouts
from .channels import counted_channels, match_channels, standard_names
from .layouts import Places
from .user_tables import read_electrode_table

Positions: TypeAlias = PathLike | mne.channels.DigMontage | Mapping[str, ArrayLike]

_MONTAGE_SUFFIXES = (".loc", ".locs", ".eloc", ".sfp", ".csd", ".elc", ".elp", ".bvef")
_FIDUCIAL_NAMES = (
    ("lpa", "fidt9", "left"),
    ("nasion", "nas", "fidnz", "nz"),
    ("rpa", "fidt10", "right"),
)


def _read_places(path: Path) -> Places:
    if path.suffix.lower() not in _MONTAGE_SUFFIXES:
        return read_electrode_table(path)
    try:
        return layouts.montage_places(mne.channels.read_custom_montage(path))
    except Exception as error:  # MNE's readers fail in many ways
        raise ValueError(
            f"{path} cannot be read as a montage ({error}). Check the file, or save a "
            "table with the columns name, x, y, z."
        ) from error


def _fiducials(places: Places) -> list[np.ndarray | None]:
    """Return the left ear, the nasion and the right ear, as far as they are given."""
    lower = {name.lower(): place for name, place in places.items()}
    return [
        next((lower[name] for name in synonyms if name in lower), None)
        for synonyms in _FIDUCIAL_NAMES
    ]


def _all_places(positions: Positions) -> Places:
    """Return the electrodes of a montage, a dict or a file, in their order."""
    if isinstance(positions, mne.channels.DigMontage):
        return layouts.montage_places(positions)
    if isinstance(positions, Mapping):
        places = {str(n): np.asarray(p, float) for n, p in positions.items()}
        if any(place.shape != (3,) for place in places.values()):
            raise ValueError("Each entry of positions must be three numbers: x, y, z.")
    elif isinstance(positions, str | os.PathLike) and Path(positions).suffix:
        places = _read_places(existing_file(positions, "file of electrode positions"))
    else:
        raise ValueError(
            f"Unknown positions {positions!r}. Pass 'auto', 'names', 'stored', one of "
            "MNE's montages, a dict of names and positions, or the path of a table "
            "with name, x, y, z."
        )
    return layouts.to_head_frame(places, _fiducials(places))


def _match_by_order(electrodes: list[str], channels: Sequence[str]) -> dict[str, str]:
    """Pair channels that are merely counted with electrodes that have other names."""
    numbers = counted_channels(channels)
    counted = sorted(numbers, key=numbers.__getitem__)
    by_name = match_channels(counted, electrodes)
    # Channels from 0 and electrodes from 1 share most names, each with a neighbour.
    is_shifted = any(numbers[name] == 0 and name not in by_name for name in counted)
    is_shifted &= not set(electrodes) <= set(counted)  # unless the first is only absent
    if not counted or (by_name and not is_shifted):
        return {}
    if len(electrodes) > len(counted):
        fiducials = {name for synonyms in _FIDUCIAL_NAMES for name in synonyms}
        electrodes = [name for name in electrodes if name.lower() not in fiducials]
    if len(electrodes) != len(counted):
        raise ValueError(
            f"The {len(counted)} channels {listing(counted, 3)} have only numbers, and "
            f"the positions are of {len(electrodes)} electrodes "
            f"({listing(electrodes, 3)}), so they match neither by name nor by order. "
            "Rename the channels, or give one position for each."
        )
    warn(
        "The channels have only numbers, and were matched to the positions by their "
        f"order, from {counted[0]} at {electrodes[0]} to {counted[-1]} at "
        f"{electrodes[-1]}. Check that the cap was wired in this order."
    )
    return dict(zip(counted, electrodes))


def given_places(
    positions: Positions, names: Sequence[str], all_channels: Sequence[str]
) -> tuple[Places, dict[str, str]]:
    """Return the channels' positions, and the 10-05 names of those matched by order.

    ``all_channels`` also holds those that are not in use, which count in the order.
    """
    if isinstance(positions, str) and anatomy.has_montage(positions):
        found = layouts.cap_places(positions, names)
        if found or positions not in layouts.NUMBERED_CAPS:
            return found, {}
        positions = anatomy.montage(positions)
    places = _all_places(positions)
    if not (matches := _match_by_order(list(places), all_channels)):
        return layouts.select(places, names), {}
    standard = standard_names(list(places))
    return (
        layouts.select({n: places[match] for n, match in matches.items()}, names),
        {n: standard[match] for n, match in matches.items() if match in standard},
    )
