"""Checks of arguments, with errors that name the cause and the fix."""

import difflib
import importlib
from collections.abc import Collection, Iterable, Sequence
from math import isfinite
from numbers import Integral, Real
from types import ModuleType

import numpy as np

from .messages import listing
from .system import total_memory

RandomState = int | np.random.Generator | np.random.RandomState | None
# One or more regions, each by its name or its number
RegionChoice = str | int | Iterable[str | int]


def check_option(name: str, value: object, allowed: Collection[object]) -> None:
    """Refuse a value that is not among the allowed ones."""
    if not (isinstance(value, str | bool | np.bool_ | None) and value in allowed):
        choices = ", ".join(map(repr, allowed))
        raise ValueError(f"Unknown {name} {value!r}. Choose from {choices}.")


def check_count(name: str, value: object, minimum: int = 1) -> int:
    """Return a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        raise ValueError(
            f"{name} must be a whole number of at least {minimum}, got {value!r}."
        )
    return int(value)


def check_number(name: str, value: object) -> float:
    """Return a finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}.")
    return float(value)


def check_positive(name: str, value: object) -> float:
    """Return a finite number above zero."""
    if (number := check_number(name, value)) <= 0:
        raise ValueError(f"{name} must be above 0, got {value!r}.")
    return number


def check_unique(what: str, names: Iterable[object]) -> list[str]:
    """Return names as a list of different strings."""
    if isinstance(names, str):
        raise TypeError(f"The {what} must be a list, got the single text {names!r}.")
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts):
        twice = sorted({text for text in texts if texts.count(text) > 1})
        raise ValueError(f"The {what} must differ; rename repeated {listing(twice)}.")
    return texts


def find_regions(wanted: RegionChoice, names: Sequence[str]) -> np.ndarray:
    """Return the positions in ``names`` of regions given by name or number."""
    lookup = {name: k for k, name in enumerate(names)}
    found = []
    items: list[object] = [wanted]
    if isinstance(wanted, Iterable) and not isinstance(wanted, str):
        items = list(wanted)
    for item in items:
        if isinstance(item, str) and item in lookup:
            found.append(lookup[item])
        elif isinstance(item, str):
            hint = f"The regions are {listing(names)}."
            if close := difflib.get_close_matches(item, names):
                hint = f"Did you mean {listing(close)}?"
            raise ValueError(f"Unknown region {str(item)!r}. {hint}")
        elif isinstance(item, Integral) and not isinstance(item, bool):
            if not 0 <= int(item) < len(names):
                raise ValueError(
                    f"Unknown region number {item}. Use 0 to {len(names) - 1}."
                )
            found.append(int(item))
        else:
            raise TypeError(f"Give a region by its name or number, got {item!r}.")
    if not found:
        raise ValueError("No region was chosen. Name at least one.")
    return np.array(found, dtype=np.intp)


def make_rng(random_state: RandomState) -> np.random.Generator:
    """Return a generator that draws from ``random_state`` alone."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    return np.random.default_rng(random_state)


def check_memory(n_bytes: float, what: str, fix: str) -> None:
    """Refuse work that needs more memory than the machine has."""
    if n_bytes > 1e8 and n_bytes > 0.8 * (total := total_memory()):
        raise MemoryError(
            f"{what} would need {n_bytes / 1e9:.1f} GB of memory, and this machine "
            f"has {total / 1e9:.1f} GB. {fix}"
        )


def import_extra(module: str, requirement: str) -> ModuleType:
    """Import an optional library, or give the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'This needs {module}. Install it with: pip install "{requirement}"'
        ) from error
