"""The explorer as a section of a report."""

from collections.abc import Sequence

import mne

from ..viz.explorer.layers import Layer, in_bands
from ..viz.explorer.page import fits, framed, make_page
from . import markup as html

_TITLE = "Explore the couplings"


def _section(layers: Sequence[Layer]) -> str:
    page = ""
    if not fits(layers):
        layers = [in_bands(layer) for layer in layers]
        page = html.remark("The spectra are too large, so these are band means.")
    if not fits(layers):
        return html.paragraph(
            "These results are too large for one explorer. Pass some of them at a time "
            "to viz.explore()."
        )
    frame = framed(make_page(layers, _TITLE), _TITLE)
    return f'<div class="d-print-none">{page}{frame}</div>'


def add_explorer(report: mne.Report, layers: Sequence[Layer]) -> None:
    """Add one explorer of all layers, if there are any."""
    if layers:
        report.add_html(_section(layers), _TITLE, tags="coupling")
