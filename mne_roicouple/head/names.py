"""Turn the ``atlas_names`` argument into the names of an atlas's values."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from .._utils.files import PathLike
from .._utils.messages import listing, say
from .._utils.wording import label
from .atlas import is_background
from .user_tables import read_name_table

AtlasNames: TypeAlias = PathLike | Mapping[int, str] | Sequence[str] | None


def name_values(given: AtlasNames, values: Sequence[int]) -> Mapping[int, str]:
    """Return the names of the values that an atlas has, which come in rising order."""
    if isinstance(given, str | os.PathLike):
        given = read_name_table(given, values)
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return _checked(given, values)
    is_list = isinstance(given, Collection) and not isinstance(given, set | frozenset)
    if not is_list or not all(isinstance(name, str | bytes) for name in given):
        raise TypeError(
            "atlas_names must be a path, a dict of values and names, or a list of "
            "names."
        )
    names = [name.decode() if isinstance(name, bytes) else str(name) for name in given]
    return _in_order(names, values)


def _checked(names: Mapping[int, str], values: Sequence[int]) -> Mapping[int, str]:
    """Refuse names whose numbers lie one below the values, as those of FSL do."""
    if not np.issubdtype(np.asarray(values).dtype, np.integer):
        return names
    # JSON turns the keys into text.
    names = {int(k) if str(k).isdecimal() else k: name for k, name in names.items()}
    counts_from_zero = 0 in names and not is_background(str(names[0]))
    if counts_from_zero and set(names) == {value - 1 for value in values}:
        raise ValueError(
            f"{label('atlas_names')} counts its {len(names)} regions from 0, and the "
            "atlas from 1, so each would get its neighbour's name. Add 1 to the "
            "numbers."
        )
    return names


def _in_order(names: list[str], values: Sequence[int]) -> dict[int, str]:
    """Pair a plain list of names with the values, as far as that is beyond doubt."""
    if names and is_background(names[0]) and 0 not in values:
        names = names[1:]  # nilearn's lists begin with it
    if len(names) == len(values):
        paired = dict(zip(values, names))
    elif set(values) <= set(range(1, len(names) + 1)) and values[-1] == len(names):
        # Small regions get lost when an image is resampled.
        paired = {value: names[value - 1] for value in values}
    else:
        raise ValueError(
            f"{label('atlas_names')} lists {len(names)} names, and the atlas has the "
            f"{len(values)} values {listing(values, 6)}; names alone do not tell which "
            "value each belongs to. Use a table with the columns index, name."
        )
    say(
        f"The names were paired with the atlas values in rising order, from "
        f"{values[0]} ({paired[values[0]]}) to {values[-1]} ({paired[values[-1]]})."
    )
    return paired
