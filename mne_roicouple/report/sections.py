"""The report's sections on couplings: the strongest or the significant ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from ..localize import Interactions
from ..localize import wording as pair_wording
from ..measures.frequencies import Band
from ..results.bands import band_text, hertz, stored_bands
from ..results.comodulogram import Comodulogram, is_within, strongest_peaks
from ..results.containers import Container, is_container
from ..results.delays import Delays
from ..results.methods import METHODS
from ..results.regions import RegionValues
from ..results.view import View, make_view
from ..source.aperiodic import AperiodicFit
from ..source.power import ROIPower
from ..stats.result import EdgeTest
from ..viz.explorer.layers import opening_band
from ..viz.maps import make_map, values_label
from ..viz.svg import band_drawing, cortex_panel, row, spectrum_panel
from . import markup as html
from .kinds import Reportable, Tabular, measure_name, measure_settings

Part = tuple[str, str]  # a heading and its HTML

_MOST_ROWS = 500
_TITLES: dict[type, str] = {
    Delays: "Time delays",
    Interactions: "Localized interactions",
    ROIPower: "Power",
    AperiodicFit: "1/f fit",
    pd.DataFrame: "Table",
}
_RANKED = (
    "These are the strongest edges, not significant ones; stats.surrogate_test() tests "
    "them. One true interaction also raises the edges between its neighbours."
)
_FOOLED = "Volume conduction can produce this measure without any coupling."
_HEADINGS = {
    "seed": "from",
    "target": "to",
    "freq": "frequency (Hz)",
    "time": "time (s)",
    "f_phase": "phase (Hz)",
    "f_amp": "amplitude (Hz)",
    "pvalue": "p",
    "pvalue_corrected": "corrected p",
}


@dataclass(frozen=True)
class Display:
    """What the sections of results show."""

    bands: list[Band] | None
    n_edges: int
    pictures: bool

    def picture(self, plot: Callable[..., Figure], result: object, text: str) -> str:
        """Return a result's picture, if pictures are wanted."""
        return html.picture(plot(result, show=False), text) if self.pictures else ""


def _table(frame: pd.DataFrame, directed: bool = True) -> str:
    headings = {column: str(column).replace("_", " ") for column in frame} | _HEADINGS
    if not directed:
        headings |= {"seed": "between", "target": "and"}
    if len(frame):
        frame = frame.dropna(axis=1, how="all")
    return html.table(frame.rename(columns=headings))


def _caution(method: str) -> str:
    if method in METHODS and not METHODS[method].robust:
        return html.alert(_FOOLED)
    return ""


def _strongest(name: str, view: View, display: Display) -> str:
    edges = view.strongest_table(display.n_edges)
    if edges.empty:
        table = html.paragraph("No edge has a value other than zero.")
    else:
        table = _table(edges, view.ordered)
    return f'<div class="mw-100">{html.paragraph(name, "fw-bold mb-0")}{table}</div>'


def _featured(bands: list[tuple[str, View]]) -> int:
    counts = [0 if view.marks is None else view.marks.sum() for _, view in bands]
    return opening_band([name for name, _ in bands], counts)


def fixed_figure(bands: list[tuple[str, View]], n_edges: int, beside: str = "") -> str:
    """Return the figure of one of a result's bands; the explorer has the others."""
    _, view = bands[_featured(bands)]
    title = html.paragraph(view.title, "fw-bold mb-0")
    return title + band_drawing(view, n_edges, beside)


def _charts(view: View) -> list[str]:
    charts = []
    if view.freqs is not None and view.in_bands is None and len(view.freqs) > 2:
        charts.append(spectrum_panel(view))
    if view.times is not None:
        charts.append(html.chart(viz.plot_time_course, view, "The time course"))
    return charts


def _connectivity(con: Container, display: Display) -> Iterator[Part]:
    view = make_view(con)
    bands = view.by_band(display.bands)
    page = html.remark(_RANKED) + _caution(view.method.name)
    tables = [_strongest(name, band, display) for name, band in bands]
    if display.pictures:
        page += fixed_figure(bands, display.n_edges, tables.pop(_featured(bands)))
        page += row(*_charts(view))
        if tables:
            page += html.folded("The strongest edges of the other bands", row(*tables))
    else:
        page += row(*tables)
    yield "Strongest edges", page


def _significant_rows(test: EdgeTest, freqs: np.ndarray | None) -> pd.DataFrame:
    """Return what is significant, with a band's name in place of its frequency."""
    found = test.to_data_frame(significant=True).drop(columns="significant")
    if "band" in found:
        return found.drop(columns="freq")
    if freqs is not None and (bands := stored_bands(measure_settings(test), freqs)):
        found["freq"] = found["freq"].map(dict(zip(freqs, map(band_text, bands))))
        return found.rename(columns={"freq": "band"})
    return found


def _test(test: EdgeTest, display: Display) -> Iterator[Part]:
    page = html.paragraph(test.summary(0))
    if test.layout.is_grid:
        found = _significant_rows(test, None)
        directed = True
        page += _caution(test.layout.method)
        page += display.picture(viz.plot_comodulogram, test, "The strongest pair")
    elif test.layout.regional:
        found = _significant_rows(test, test.layout.freqs)
        directed = True
        if display.pictures:
            regions = make_map(test, None, "auto", (None, None, None), None)
            page += row(cortex_panel(regions, "Significant regions"))
    else:
        view = make_view(test)
        found = _significant_rows(test, view.freqs)
        directed = view.directed
        page += _caution(view.method.name)
        if display.pictures:
            bands = view.by_band() if view.in_bands else [("", view.flat(None))]
            page += fixed_figure(bands, display.n_edges)
    if len(found):
        page += html.paragraph("The clearest first:", "mb-0")
        page += _table(found.head(display.n_edges), directed)
    if len(rest := found.iloc[display.n_edges : _MOST_ROWS]):
        page += html.folded(f"The next {len(rest)}", _table(rest, directed))
    yield "Significant results", page


def _comodulogram(comod: Comodulogram, display: Display) -> Iterator[Part]:
    page = display.picture(viz.plot_comodulogram, comod, "The strongest comodulogram")
    page += _table(strongest_peaks(comod, display.n_edges))
    if not is_within(comod):  # within a region, nothing is conducted
        page += _caution(comod.method)
    yield "Highest peaks", page + html.remark(_RANKED)


def _delays(delays: Delays, display: Display) -> Iterator[Part]:
    frame = delays.to_data_frame()
    if delays.delay.indices == "all":  # each pair is there in both directions
        frame = frame[frame["delay"] > 0]
    frame = frame.sort_values("pvalue", kind="stable").head(display.n_edges)
    for name in ("delay", "lower", "upper"):
        frame[f"{name} (ms)"] = 1000 * frame.pop(name)
    page = display.picture(viz.plot_delays, delays, "Delays") + _table(frame)
    page += html.remark("The p-values are not corrected for the number of pairs.")
    yield "Clearest delays", page


def _pair_table(frame: pd.DataFrame) -> str:
    shown = frame[["sender", "sender_probability", "receiver", "receiver_probability"]]
    shown = shown.join(frame["stability"])
    shown["delay (ms)"] = 1000 * frame["delay"]
    shown["standard error (ms)"] = 1000 * frame["delay_se"]
    shown["direction"] = np.where(frame["directed"], "clear", "open")
    return _table(shown.join(frame[["strength", "pvalue"]]))


def _pairs(found: Interactions, display: Display) -> str:
    """Show the stable pairs, and fold the others away."""
    frame = found.to_data_frame()
    stable = frame["stable"]
    verdict = pair_wording.verdict(found)
    page = html.paragraph(verdict, "fw-bold") if stable.any() else html.alert(verdict)
    if np.isfinite(frame["sender_x"]).any():
        page += display.picture(Interactions.plot, found, "The pairs in the brain")
    if not pair_wording.is_assessed(frame):
        page += _pair_table(frame)
    else:
        if stable.any():
            page += _pair_table(frame[stable])
        if not stable.all():
            summary = f"Not stable: {html.counted(int((~stable).sum()), 'pair')}"
            page += html.folded(summary, _pair_table(frame[~stable]))
    return page + html.remark(
        f"{pair_wording.STABILITY} A p-value speaks for the coupling, and not for its "
        "regions. A delay below two standard errors leaves the direction open."
    )


def _interactions(found: Interactions, display: Display) -> Iterator[Part]:
    band = hertz([found.fmin, found.fmax])
    pairs = "No interacting pair"
    if len(found):
        pairs = html.counted(len(found), "interacting pair")
    page = html.paragraph(
        f"{pairs} of sources at {band}. The test for any lagged coupling in this band "
        f"gives p = {found.pvalue:.3g}."
    )
    if len(found):
        page += _pairs(found, display)
    if sentence := pair_wording.map_sentence(found):
        page += html.paragraph(f"{sentence} It needs no dipole fit.")
        if display.pictures:
            regions = make_map(found.to_map())
            page += row(cortex_panel(regions, "Lagged coupling with the whole head"))
    yield band, page


def _tabular(result: Tabular | pd.DataFrame, display: Display) -> Iterator[Part]:
    page = ""
    if isinstance(result, ROIPower | AperiodicFit):
        page = display.picture(viz.plot_power, result, "Power")
    frame = result if isinstance(result, pd.DataFrame) else result.to_data_frame()
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index()
    page += _table(frame.head(_MOST_ROWS))
    if len(frame) > _MOST_ROWS:
        page += html.paragraph(f"The first {_MOST_ROWS} of {len(frame)} rows.")
    yield "Table", page


def title_of(result: object) -> str:
    """Return a result's name, and refuse what a report cannot show."""
    if is_container(result):
        return make_view(result).method.label
    if not isinstance(result, Tabular | pd.DataFrame):
        raise TypeError(
            f"A report cannot show a {type(result).__name__}. Pass results of this "
            "package or of mne-connectivity, or tables."
        )
    name = measure_name(result)
    measure = METHODS[name].label if name in METHODS else name
    if isinstance(result, RegionValues):
        return values_label(result)
    if isinstance(result, EdgeTest):
        return f"Test of {result.layout.settings.get('label', measure)}"
    if isinstance(result, Comodulogram):
        return f"Comodulogram, {measure}"
    return _TITLES.get(type(result), type(result).__name__)


def parts_of(result: Reportable, display: Display) -> Iterator[Part]:
    """Yield the parts of a result's section."""
    if is_container(result):
        return _connectivity(result, display)
    if isinstance(result, EdgeTest):
        return _test(result, display)
    if isinstance(result, Comodulogram):
        return _comodulogram(result, display)
    if isinstance(result, Delays):
        return _delays(result, display)
    if isinstance(result, Interactions):
        return _interactions(result, display)
    return _tabular(result, display)
