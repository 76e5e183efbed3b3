"""From edges to regions and graphs."""

from .graphs import to_networkx
from .regions import strength
from .topology import measures

__all__ = ["measures", "strength", "to_networkx"]
