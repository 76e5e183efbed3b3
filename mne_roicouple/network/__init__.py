"""From edges to regions and graphs."""

from .regions import strength

__all__ = ["strength"]
