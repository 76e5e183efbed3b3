"""One page that tells how fit the data are, what was found, and how."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import mne
import numpy as np

from .._utils.calls import public_call
from .._utils.checks import check_count, check_option
from .._utils.messages import Verbose, listing, progress
from ..measures.frequencies import make_bands
from ..results.containers import is_container
from ..source.activity import ROIActivity
from ..stats.result import EdgeTest
from ..viz.explorer.entry import with_conditions
from ..viz.explorer.layers import Layer, make_layer
from ..viz.style import offscreen
from . import markup as html
from .data import data_section, notes_of, power_section
from .exploring import add_explorer
from .kinds import Reportable, measure_settings, own_settings
from .methods_text import methods_paragraph
from .sections import Display, parts_of, title_of

Results: TypeAlias = Reportable | Sequence[Reportable]

# Settings that other parts of the page show
_ELSEWHERE = (
    "activity",
    "anatomy",
    "band_freqs",
    "findings",
    "format_version",
    "notes",
    "recording",
)
_MOST_ITEMS = 20  # of a setting that is a list


def _by_heading(results: list[tuple[str, Reportable]]) -> dict[str, Reportable]:
    """Return each result under a heading of its own."""
    found: dict[str, Reportable] = {}
    for name, result in results:
        title = title_of(result)
        if detail := name or measure_settings(result).get("condition"):
            title = f"{title}: {detail}"
        if not title[0].isalpha():  # MNE makes an element's id of it
            title = f"Result {title}"
        heading = title
        count = 1
        while heading in found:
            count += 1
            heading = f"{title} ({count})"
        found[heading] = result
    return found


def _layers(results: list[tuple[str, Reportable]], display: Display) -> list[Layer]:
    return [
        make_layer(result, name, display.bands)
        for name, result in results
        if is_container(result)
        or (isinstance(result, EdgeTest) and not result.layout.is_grid)
    ]


def _settings_table(title: str, settings: Mapping[str, object]) -> str:
    def text(value: object) -> str:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        return listing(value, _MOST_ITEMS) if isinstance(value, list) else str(value)

    shown = {key: text(settings[key]) for key in settings if key not in _ELSEWHERE}
    return html.folded(f"Settings of {title}", html.facts(shown))


def _how(activity: ROIActivity, results: Mapping[str, Reportable]) -> str:
    page = html.bullets(notes_of(activity, list(results.values()), "info"))
    if activity.settings:
        page += _settings_table("the regions' activity", activity.settings)
    for heading, result in results.items():
        if settings := measure_settings(result) | own_settings(result):
            page += _settings_table(heading, settings)
    return page or html.paragraph("The signals were computed elsewhere.")


def make_report(
    activity: ROIActivity,
    results: Results | Mapping[str, Results] | None = None,
    *,
    title: str = "Coupling between brain regions",
    bands: Mapping[str, tuple[float, float]] | None = None,
    n_edges: int = 10,
    pictures: bool = True,
    verbose: Verbose = None,
) -> mne.Report:
    """Make one self-contained page of an analysis.

    It opens with the faults that were found in the recording, as
    :func:`check_recording` lists them, and with any warnings. It then shows the power,
    and all couplings in an explorer like that of :func:`.viz.explore`. For print, each
    result has one fixed figure and lists its strongest or significant edges. The page
    ends with how all was computed, a methods paragraph and its references.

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
        How many edges to draw in a fixed figure, and to list for each band.
    pictures : bool
        Whether to add the pictures and the explorer, which take a few seconds.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    report : mne.Report
        Write it with ``report.save("report.html", open_browser=False)``, after adding
        anything else that MNE's reports can hold.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import mne_roicouple as mrc
    >>> simulation = mrc.simulation.simulate_phase_coupling(
    ...     channels=32, n_epochs=30, random_state=0, verbose=False
    ... )
    >>> activity = simulation.epochs.roi_activity(merge="lobes", verbose=False)
    >>> mim = activity.roi_connect("mim", bands={"alpha": (8, 13)}, verbose=False)
    >>> report = mrc.make_report(activity, mim, pictures=False, verbose=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "report.html")
    ...     _ = report.save(file, open_browser=False, verbose=False)
    ...     "the multivariate interaction measure" in file.read_text("utf-8")
    True
    """
    if not isinstance(activity, ROIActivity):
        raise TypeError(
            f"activity must be an ROIActivity, got {type(activity).__name__}. Make it "
            "with roi_activity(), and pass the results second."
        )
    check_option("pictures", pictures, (True, False))
    wanted = None if bands is None else make_bands(None, None, bands)
    display = Display(wanted, check_count("n_edges", n_edges), pictures)
    named: list[tuple[str, Reportable]] = with_conditions(results)
    by_heading = _by_heading(named)
    everything = list(by_heading.values())
    with public_call(verbose), offscreen():
        report = mne.Report(title=str(title), image_format="png", verbose="error")
        fitness = data_section(activity, everything, pictures)
        report.add_html(fitness, "Are the data fit for this?", tags="data")
        power = power_section(activity, pictures)
        report.add_html(power, "What does power look like?", tags="power")
        if pictures:
            add_explorer(report, _layers(named, display))
        for heading, result in progress(by_heading.items(), "Report"):
            for name, page in parts_of(result, display):
                report.add_html(page, name, section=heading, tags="coupling")
        how = _how(activity, by_heading)
        report.add_html(how, "How was it computed?", tags="methods")
        text, references = methods_paragraph(activity, everything)
        page = html.paragraph(text) + html.bullets(references, "list-unstyled small")
        report.add_html(page, "Methods paragraph and references", tags="methods")
    return report
