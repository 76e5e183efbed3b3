"""A page to click through. Python prepares the numbers, and ``static`` draws them."""

from .entry import Explorer, explore

__all__ = ["Explorer", "explore"]
