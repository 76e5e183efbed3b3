"""Compile loops with numba. Import this module only where a loop is about to run."""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, which lets them vectorize; NaN and infinity keep
# their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}


def compiled(function: Function) -> Function:
    """Compile a function on first use, and cache it wherever numba can write."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache is writable
        return numba.njit(**_OPTIONS)(function)
