"""The hemisphere as a factor of a mixed model.

Every result gives a left and a right value, which share that recording's noise. As two
independent rows they would make p-values too small. The design is balanced, so it falls
into two exact parts, as in a split-plot analysis: terms without the hemisphere act on
the mean of both sides, and terms with it on their difference.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import say
from ..results.edges import to_matrix
from ..results.layout import Layout

FACTOR = "hemisphere"
_LEFT = "-lh"
_RIGHT = "-rh"


def has_factor(formula: str, table: pd.DataFrame) -> bool:
    """Return whether a formula names the hemisphere, and the table does not."""
    predictors = str(formula).rpartition("~")[2]
    return FACTOR not in table and bool(re.search(rf"\b{FACTOR}\b", predictors))


def on_both_sides(rows: pd.DataFrame) -> pd.DataFrame:
    """Repeat a table for left and right, coded so that effects are left less right."""
    sides = [rows.assign(**{FACTOR: code}) for code in (0.5, -0.5)]
    return pd.concat(sides, ignore_index=True)


class Stratum(NamedTuple):
    """The part of the model that holds the tested term."""

    fixed: np.ndarray  # (n_observations, n_terms)
    terms: np.ndarray  # their numbers in the whole model
    is_difference: bool


def stratum_of(fixed: np.ndarray, column: int) -> Stratum:
    """Split the predictors of `on_both_sides`, and return the part with a column."""
    left, right = np.split(fixed, 2)
    is_shared = (left == right).all(axis=0)
    is_opposed = (left == -right).all(axis=0)
    if not (is_shared | is_opposed).all():
        raise ValueError(
            f"Write {FACTOR} plainly in the formula, as in 'value ~ condition * "
            f"{FACTOR}', without C() or another function."
        )
    if is_shared[column]:
        return Stratum(left[:, is_shared], np.flatnonzero(is_shared), False)
    return Stratum(2 * left[:, ~is_shared], np.flatnonzero(~is_shared), True)


def homologous_tests(layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the tests on the left, their mirror images, and the sign of these."""
    places = {name: k for k, name in enumerate(layout.names)}
    partners = np.array(
        [
            places.get(name.removesuffix(_LEFT) + _RIGHT, -1)
            if name.endswith(_LEFT)
            else -1
            for name in layout.names
        ]
    )
    # Counted from 1, and negative where a net flow is stored the other way round
    counted = 1 + np.arange(len(layout.rows))
    numbers = to_matrix(counted, layout.pairs, len(places), layout.symmetry, empty=0)
    ends = partners[layout.pairs]
    mirrors = np.where((ends >= 0).all(axis=0), numbers[tuple(ends)], 0)
    left = np.flatnonzero(mirrors)
    if not left.size:
        raise ValueError(
            f"The formula names the {FACTOR}, but no region or edge has a value on "
            f"both sides. Regions must be named like 'cuneus{_LEFT}' and "
            f"'cuneus{_RIGHT}'; or add a column {FACTOR!r} to the table."
        )
    say(
        f"Joined {len(left)} tests on the left with their mirror images; the results "
        f"stand on the left. {len(counted) - 2 * len(left)} others are not tested."
    )
    return left, np.abs(mirrors[left]) - 1, np.sign(mirrors[left])
