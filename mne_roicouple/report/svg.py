"""The SVG drawings of the report."""

from ..viz.svg import band_drawing, cortex_panel, row

__all__ = ["band_drawing", "cortex_panel", "row"]
