"""Check that the results of several subjects fit together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.messages import listing
from ..stats.statistics import count_relabellings, relabellings


def as_subjects(name: str, given: Any, what: str, fewest: int) -> list[Any]:
    """Return an argument as a list with one entry per subject."""
    if isinstance(given, str | dict) or not np.iterable(given):
        raise TypeError(
            f"{name} must be a list with one {what} per subject, got "
            f"{type(given).__name__}."
        )
    if len(subjects := list(given)) < fewest:
        raise ValueError(
            f"{name} holds {len(subjects)} subjects, and at least {fewest} are needed."
        )
    return subjects


def in_order(results: Sequence[Any]) -> list[Any]:
    """Put all results' regions in the first one's order; refuse other regions."""
    names = results[0].names
    for k, result in enumerate(results):
        if odd := sorted(set(names) ^ set(result.names)):
            raise ValueError(
                f"Results 0 and {k} differ in the regions {listing(odd)}. Use one "
                "atlas, or .pick() the regions that all share."
            )
    return [one if one.names == names else one.pick(names) for one in results]


def sign_flips(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return ones, then up to ``count`` rows of signs: all others, or random ones."""
    count = min(count, count_relabellings(n, None) - 1)
    return np.vstack([np.ones(n), *relabellings(n, None, count, count, rng)])
