"""The sections of the group report that show a contrast."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from ...report import markup as html
from ...results.bands import BandLike
from ...results.layout import POWER
from ...results.view import make_view
from ...stats.arithmetic import difference
from ...viz.explorer.layers import Layer, make_layer
from ...viz.maps import make_map
from ...viz.svg import circle_panel, cortex_panel, matrix_panel, row
from .contrast import Comparison, Contrast, MeasureContrast
from .contrast_files import FOLDER, clearest, contrast_tables

_N_ROWS = 10
_N_EDGES = 30
_HEADINGS = {
    "seed": "from",
    "target": "to",
    "region": "region",
    "change": "change (%)",
    "effect": "difference",
    "statistic": "t",
    "pvalue": "p",
    "pvalue_corrected": "corrected p",
    "power_differs": "power differs too",
}
_CONFOUND = (
    "A change of power alone changes the signal-to-noise ratio, and with it most "
    "measures of coupling."
)


def _titles(contrast: Contrast) -> list[str]:
    design = contrast.design
    a, b = design.levels
    return [
        f"Mean of {design.column} {a}",
        f"Mean of {design.column} {b}",
        f"{a} − {b}",
    ]


def _findings(table: pd.DataFrame, what: str) -> str:
    """Return how many rows of a band are significant, and the clearest of them."""
    found = table[table["significant"]]
    text = f"{len(found)} of {len(table)} {what} differ significantly."
    page = html.paragraph(text, "fw-bold mb-1")
    if len(found) and "power_differs" in found:
        if n_confounded := found["power_differs"].sum():
            text = f"Power differs too at {n_confounded} of them. {_CONFOUND}"
            page += html.alert(text)
        else:
            page += html.paragraph(
                "Power does not differ significantly at any of them."
            )
    shown = clearest(found if len(found) else table, _N_ROWS)
    shown = shown[[name for name in _HEADINGS if name in shown]]
    shown = shown.replace({"power_differs": {True: "yes", False: "no"}})
    rows = html.table(shown.rename(columns=_HEADINGS))
    if len(found):
        return page + rows
    return page + html.folded(f"The {what} with the smallest p", rows)


def _cortex(contrast: Contrast, regions: Comparison, band: BandLike) -> str:
    """Return both means on one scale, their difference, and what is significant."""
    shown = (*regions.means, difference(*regions.means), regions.test)
    maps = [make_map(each, wanted=(band, None, None)) for each in shown]
    maps = [replace(each, settings=each.settings | contrast.anatomy) for each in maps]
    both = np.array([maps[0].values, maps[1].values])
    signed = maps[0].signed or maps[1].signed
    titles = _titles(contrast)
    means = (
        cortex_panel(replace(each, signed=signed), title, scaled_to=both)
        for each, title in zip(maps[:2], titles)
    )
    return row(
        *means,
        cortex_panel(maps[2], titles[2]),
        cortex_panel(maps[3], "Significant regions"),
    )


def _matrices(contrast: Contrast, edges: Comparison, position: int) -> str:
    """Return both means on one scale, their difference, and the significant edges."""
    shown = (*edges.means, difference(*edges.means), edges.test)
    a, b, change, test = (make_view(each).by_band()[position][1] for each in shown)
    both = np.array([a.matrix, b.matrix])
    titles = _titles(contrast)
    panels = [
        matrix_panel(a, titles[0], scaled_to=both),
        matrix_panel(b, titles[1], scaled_to=both),
        matrix_panel(change, titles[2]),
    ]
    if test.marks is not None and test.marks.any():
        panels += [matrix_panel(test), circle_panel(test, _N_EDGES)]
    return row(*panels)


def _add_power(report: mne.Report, contrast: Contrast, table: pd.DataFrame) -> None:
    assert contrast.power is not None
    table = table.assign(change=100 * (10 ** table["effect"] - 1)).drop(
        columns="effect"
    )
    for band, rows in table.groupby("band", sort=False):
        page = _cortex(contrast, contrast.power, str(band)) + _findings(rows, "regions")
        report.add_html(page, f"Power, {band}", section="Contrast", tags="contrast")


def _add_measure(
    report: mne.Report,
    contrast: Contrast,
    measure: MeasureContrast,
    edges: pd.DataFrame,
    regions: pd.DataFrame,
) -> None:
    view = make_view(measure.edges.means[0])
    featured = make_layer(measure.edges.test).first_band
    for position, (title, _) in enumerate(view.by_band()):
        band = None
        in_band = [edges, regions]
        if view.in_bands is not None:
            band = view.in_bands[position].name
            in_band = [table[table["band"] == band] for table in in_band]
        page = ""
        if not view.method.robust:
            page = html.alert("Volume conduction can produce this measure.")
        matrices = _matrices(contrast, measure.edges, position)
        cortex = _cortex(contrast, measure.regions, band)
        if position != featured:  # one band's figures are enough beside the explorer
            matrices = html.folded("Figures of the edges", matrices)
            cortex = html.folded("Figures of the regions", cortex)
        page += matrices + _findings(in_band[0], "edges")
        page += html.paragraph("The total over each region's edges:", "mt-4 mb-1")
        page += cortex + _findings(in_band[1], "region totals")
        heading = f"{view.method.label}, {title}"
        report.add_html(page, heading, section="Contrast", tags="contrast")


def contrast_layers(contrast: Contrast) -> list[Layer]:
    """Return each test, and the difference of the means, for the explorer."""
    comparisons = [
        comparison
        for measure in contrast.measures.values()
        for comparison in (measure.edges, measure.regions)
    ]
    if contrast.power is not None:
        comparisons.append(contrast.power)
    layers = [
        make_layer(result, _titles(contrast)[2])
        for comparison in comparisons
        for result in (comparison.test, difference(*comparison.means))
    ]
    return [replace(each, settings=each.settings | contrast.anatomy) for each in layers]


def add_contrast(report: mne.Report, contrast: Contrast) -> None:
    """Add how a contrast was made, and then power and each measure, band by band."""
    tables = contrast_tables(contrast)
    page = html.paragraph(" ".join(contrast.how))
    page += html.remark(f"The folder {FOLDER} holds every test as a table.")
    report.add_html(page, "What was compared", section="Contrast", tags="contrast")
    if contrast.power is not None:
        _add_power(report, contrast, tables[f"{POWER}_regions"])
    for method, measure in contrast.measures.items():
        edges = tables[f"{method}_edges"]
        _add_measure(report, contrast, measure, edges, tables[f"{method}_regions"])
