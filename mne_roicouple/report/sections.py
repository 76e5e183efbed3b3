"""The report's sections on couplings: the strongest or the significant ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import viz
from ..measures.frequencies import Band
from ..results.bands import band_text, hertz, stored_bands
from ..results.comodulogram import Comodulogram
from ..results.delays import Delays
from ..results.methods import METHODS
from ..results.view import View, is_test, make_view
from ..source.aperiodic import AperiodicFit
from ..source.power import ROIPower
from ..viz.maps import make_map
from . import markup as html
from .methods_text import settings_of
from .svg import band_drawing, cortex_panel, row

BANDS = (
    Band(1, 4, "delta"),
    Band(4, 8, "theta"),
    Band(8, 13, "alpha"),
    Band(13, 30, "beta"),
    Band(30, 45, "gamma"),
)
Part = tuple[str, str]  # a heading and its HTML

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
class Options:
    """What the sections of results show."""

    bands: list[Band] | None
    n_edges: int
    pictures: bool


def _table(frame: pd.DataFrame, directed: bool = True) -> str:
    names: Mapping[str, str] = _HEADINGS
    if not directed:
        names = _HEADINGS | {"seed": "between", "target": "and"}
    shown = frame.dropna(axis=1, how="all") if len(frame) else frame
    return html.table(
        shown.rename(columns=lambda c: names.get(c, str(c).replace("_", " ")))
    )


def _drawn(options: Options, plot: Any, result: Any, text: str) -> str:
    return html.picture(plot(result, show=False), text) if options.pictures else ""


def _bands(view: View, wanted: list[Band] | None) -> Iterator[tuple[str, View]]:
    """Yield the name and the view of each band that a result is shown in."""
    if view.freqs is None:
        yield view.flat(None).details[0] or "All pairs", view.flat(None)
        return
    if view.in_bands is not None:
        for k, band in enumerate(view.in_bands):
            yield (
                band_text(band),
                view.columns(np.array([k]), band_text(band)).timeless(),
            )
        return
    freqs, asked = view.freqs, view.settings.get("bands") or []
    if wanted is None and len(asked) > 1:
        wanted = [Band(*edges) for edges in asked]
    if wanted is None:  # the usual bands that the result covers more than half of
        wanted = [
            band
            for band in BANDS
            if min(band.high or 0, freqs.max()) - max(band.low or 0, freqs.min())
            > ((band.high or 0) - (band.low or 0)) / 2
        ]
    for band in [band for band in wanted if band.holds(freqs).any()] or [Band()]:
        span = hertz(freqs[band.holds(freqs)])
        name = span if band.name is None else f"{band.name} ({span})"
        yield name, view.flat((band.low, band.high))  # type: ignore[arg-type]


def _strongest(view: View, options: Options) -> str:
    edges, names = view.strongest(options.n_edges), np.array(view.names, dtype=object)
    frame = pd.DataFrame({"seed": names[edges[0]], "target": names[edges[1]]})
    frame["value"] = view.matrix[tuple(edges)]
    table = _table(frame, view.directed or view.method.symmetry == "antisymmetric")
    if not edges.size:
        table = html.paragraph("No edge has a value other than zero.")
    return band_drawing(view, options.n_edges, table) if options.pictures else table


def _caution(method: str) -> str:
    return html.alert(_FOOLED) * (method in METHODS and not METHODS[method].robust)


def _connectivity(con: Any, options: Options) -> Iterator[Part]:
    view, charts = make_view(con), []
    page = html.paragraph(_RANKED, "text-muted small") + _caution(view.method.name)
    if options.pictures and view.freqs is not None and view.in_bands is None:
        if len(view.freqs) > 2:
            charts.append(html.chart(viz.plot_spectrum, view, "The spectrum"))
    if options.pictures and view.times is not None:
        charts.append(html.chart(viz.plot_time_course, view, "The time course"))
    if charts:
        yield "Overview", page + row(*charts)
        page = ""
    for name, band in _bands(view, options.bands):
        yield name, page + _strongest(band, options)
        page = ""


def _test(test: Any, options: Options) -> Iterator[Part]:
    page, directed = html.paragraph(test.summary(0)), True
    freqs: np.ndarray | None
    if isinstance(test.statistic, ROIPower):
        freqs, regions = (
            test.statistic.freqs,
            make_map(test, None, "auto", (None,) * 3, None),
        )
        page += row(cortex_panel(regions, "Significant regions")) * options.pictures
    else:
        view = make_view(test)
        freqs, directed = view.freqs, view.directed
        page += _caution(view.method.name)
        parts = _bands(view, None) if view.in_bands else [("", view.flat(None))]
        for _, part in parts if options.pictures else ():
            page += html.paragraph(part.title, "fw-bold mb-0")
            page += band_drawing(part, options.n_edges)
    found = test.to_data_frame(significant=True).drop(columns="significant")
    if "band" in found:
        found = found.drop(columns="freq")
    elif freqs is not None and (bands := stored_bands(settings_of(test), freqs)):
        found["freq"] = found["freq"].map(dict(zip(freqs, map(band_text, bands))))
        found = found.rename(columns={"freq": "band"})
    if len(found):
        page += html.paragraph("The clearest first:", "mb-0")
        page += _table(found.head(options.n_edges), directed)
    if len(rest := found.iloc[options.n_edges : 500]):
        page += html.folded(f"The next {len(rest)}", _table(rest, directed))
    yield "Significant results", page


def _comodulogram(comod: Comodulogram, options: Options) -> Iterator[Part]:
    page = _drawn(options, viz.plot_comodulogram, comod, "The strongest comodulogram")
    pairs, rows = comod._rows()
    flat = np.nan_to_num(rows.reshape(len(rows), -1), nan=-np.inf)
    order = np.argsort(-flat.max(axis=1), kind="stable")[: options.n_edges]
    order = order[
        np.isfinite(flat[order].max(axis=1)) & flat[order].max(axis=1).astype(bool)
    ]
    slow, fast = np.unravel_index(flat[order].argmax(axis=1), rows.shape[1:])
    seeds, targets = np.array(comod.names, dtype=object)[pairs[:, order]]
    peaks = {"f_phase": comod.f_phase[slow], "f_amp": comod.f_amp[fast]}
    frame = pd.DataFrame({"seed": seeds, "target": targets, **peaks})
    page += _table(frame.assign(value=flat[order].max(axis=1)))
    page += _caution(comod.method) * bool((pairs[0] != pairs[1]).any())
    yield "Highest peaks", page + html.paragraph(_RANKED, "text-muted small")


def _delays(delays: Delays, options: Options) -> Iterator[Part]:
    frame = delays.to_data_frame()
    if delays.delay.indices == "all":
        frame = frame[frame["delay"] > 0]
    frame = frame.sort_values("pvalue", kind="stable").head(options.n_edges)
    for name in ("delay", "lower", "upper"):
        frame[f"{name} (ms)"] = 1000 * frame.pop(name)
    page = _drawn(options, viz.plot_delays, delays, "Delays") + _table(frame)
    note = "The p-values are not corrected for the number of pairs."
    yield "Clearest delays", page + html.paragraph(note, "text-muted small")


def _interactions(found: Any, options: Options) -> Iterator[Part]:
    band, frame = hertz([found.fmin, found.fmax]), found.to_data_frame()
    page = html.paragraph(
        f"{len(found) or 'No'} interacting pair{'s' * (len(found) > 1)} of sources at "
        f"{band}. The test for any lagged coupling in this band gives p = "
        f"{found.pvalue:.3g}."
    )
    if len(found):
        if np.isfinite(frame["sender_x"]).any():
            page += _drawn(options, type(found).plot, found, "The pairs in the brain")
        shown = frame[
            ["sender", "sender_probability", "receiver", "receiver_probability"]
        ]
        times = {"delay (ms)": frame["delay"], "standard error (ms)": frame["delay_se"]}
        shown = shown.assign(**{name: 1000 * column for name, column in times.items()})
        shown["direction"] = np.where(frame["directed"], "clear", "open")
        page += _table(shown.join(frame[["strength", "pvalue"]]))
        note = "A delay below two standard errors leaves the direction open."
        page += html.paragraph(note, "text-muted small")
    yield band, page


def _tabular(result: Any, options: Options) -> Iterator[Part]:
    page = ""
    if isinstance(result, ROIPower | AperiodicFit):
        page = _drawn(options, viz.plot_power, result, "Power")
    frame = result if isinstance(result, pd.DataFrame) else result.to_data_frame()
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index()
    more = f"The first 500 of {len(frame)} rows." * (len(frame) > 500)
    yield "Table", page + _table(frame.head(500)) + html.paragraph(more)


def describe(result: Any) -> tuple[str, Any]:
    """Return a result's name, and the function that yields the parts of its section."""
    kind = type(result).__name__
    method = settings_of(result).get("measure", getattr(result, "method", None))
    label = (
        METHODS[method].label
        if isinstance(method, str) and method in METHODS
        else method
    )
    if is_test(result):
        return f"Test of {label}", _test
    if hasattr(result, "xarray"):
        return make_view(result).method.label, _connectivity
    if isinstance(result, Comodulogram):
        return f"Comodulogram, {label}", _comodulogram
    if isinstance(result, Delays):
        return "Time delays", _delays
    if kind == "Interactions":
        return "Located interactions", _interactions
    if isinstance(result, pd.DataFrame) or hasattr(result, "to_data_frame"):
        names = {"ROIPower": "Power", "AperiodicFit": "1/f fit", "DataFrame": "Table"}
        return names.get(kind, kind), _tabular
    raise TypeError(
        f"A report cannot show a {kind}. Pass results of this package or of "
        "mne-connectivity, or tables."
    )
