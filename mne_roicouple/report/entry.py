"""One page that tells how fit the data are, what was found, and how."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np

from .._utils.calls import public_call
from .._utils.checks import check_count, check_option
from .._utils.messages import Verbose, listing, progress
from ..measures.frequencies import make_bands
from ..source.activity import ROIActivity
from ..viz.style import offscreen
from . import markup as html
from .data import data_section, notes_of, power_section
from .methods_text import methods_paragraph, settings_of
from .sections import Options, describe

# Settings that other parts of the page show
_ELSEWHERE = (
    "activity",
    "anatomy",
    "notes",
    "recording",
    "band_freqs",
    "format_version",
)


def _sections(results: Any) -> dict[str, tuple[Any, Any]]:
    """Return each result and the maker of its parts, under a heading of its own."""
    if isinstance(results, Mapping):
        named = [(str(name), result) for name, result in results.items()]
    else:
        many = isinstance(results, list | tuple)
        named = [
            ("", r) for r in (results if many else [] if results is None else [results])
        ]
    sections: dict[str, tuple[Any, Any]] = {}
    for given, entry in named:
        for result in entry if isinstance(entry, list | tuple) else [entry]:
            label, make_parts = describe(result)
            detail = given or settings_of(result).get("condition")
            heading = first = f"{label}: {detail}" if detail else label
            heading = first = heading if heading[0].isalpha() else f"Result {heading}"
            count = 1
            while heading in sections:
                count += 1
                heading = f"{first} ({count})"
            sections[heading] = result, make_parts
    return sections


def _settings(settings: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return listing(value, 20) if isinstance(value, list) else str(value)

    return html.facts({k: text(v) for k, v in settings.items() if k not in _ELSEWHERE})


def _how(activity: ROIActivity, results: Mapping[str, Any]) -> str:
    page = html.bullets(notes_of(activity, list(results.values()), "info"))
    if activity.settings:
        page += html.folded(
            "Settings of the regions' activity", _settings(activity.settings)
        )
    for heading, result in results.items():
        own = getattr(result, "settings", None)
        if settings := settings_of(result) | (own if isinstance(own, dict) else {}):
            page += html.folded(f"Settings of {heading}", _settings(settings))
    return page or html.paragraph("The signals were computed elsewhere.")


def make_report(
    activity: ROIActivity,
    results: Any = None,
    *,
    title: str = "Coupling between brain regions",
    bands: Mapping[str, tuple[float, float]] | None = None,
    n_edges: int = 10,
    pictures: bool = True,
    verbose: Verbose = None,
) -> mne.Report:
    """Make one self-contained page of an analysis.

    It answers, in this order: are the data fit for the analysis, what does their power
    look like, which couplings are the strongest or significant in each measure and
    band, and how was this computed. It ends with a methods paragraph and its
    references.

    Parameters
    ----------
    activity : ROIActivity
        The regions' signals.
    results : result | list | dict | None
        What was computed from them: results of :func:`roi_connect`, :func:`pac_asb`,
        :func:`comodulogram`, :func:`time_delay` and :func:`localize_interactions`,
        statistical tests, or tables. The keys of a dict become part of the headings.
    title : str
        The page's title.
    bands : dict | None
        The bands in which results with single frequencies are shown, such as
        ``{"mu": (8, 12)}``. By default those that they cover of delta (1-4 Hz), theta
        (4-8), alpha (8-13), beta (13-30) and gamma (30-45). Results that are averaged
        in bands keep their own, and a test is shown whole.
    n_edges : int
        How many edges to draw and list for each measure and band.
    pictures : bool
        Whether to draw pictures, which takes most of the few seconds.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    report : mne.Report
        Write it with ``report.save("report.html", open_browser=False)``, after adding
        anything else that MNE's reports can hold.
    """
    if not isinstance(activity, ROIActivity):
        raise TypeError(
            f"activity must be an ROIActivity, got {type(activity).__name__}. Make it "
            "with roi_activity(), and pass the results second."
        )
    check_option("pictures", pictures, (True, False))
    wanted = None if bands is None else make_bands(None, None, bands)
    options = Options(wanted, check_count("n_edges", n_edges), pictures)
    sections = _sections(results)
    named = {heading: result for heading, (result, _) in sections.items()}
    with public_call(verbose), offscreen():
        report = mne.Report(title=str(title), image_format="png", verbose="error")
        fitness = data_section(activity, list(named.values()), pictures)
        report.add_html(fitness, "Are the data fit for this?", tags="data")
        power = power_section(activity, pictures)
        report.add_html(power, "What does power look like?", tags="power")
        for heading, (result, make_parts) in progress(sections.items(), "Report"):
            for name, page in make_parts(result, options):
                report.add_html(page, name, section=heading, tags="coupling")
        report.add_html(_how(activity, named), "How was it computed?", tags="methods")
        text, references = methods_paragraph(activity, list(named.values()))
        page = html.paragraph(text) + html.bullets(references, "list-unstyled small")
        report.add_html(page, "Methods paragraph and references", tags="methods")
    return report
