"""The table of a cohort's recordings, and its group report."""

import hashlib
import os
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from ..._utils.files import to_json
from ..._utils.messages import listing, warn
from ..._utils.tables import write_csv
from ...report import markup as html
from ...results.containers import make_container
from ...results.edges import Edges
from ...results.methods import METHODS
from ..inputs.tables import join_participants
from ..store import REPORT
from ..summary import label_of
from .ledger import Ledger
from .outliers import MIN_RECORDINGS, Group, Mean, find_outliers, group_means

TABLE = "recordings.csv"
_MOST_ROWS, _N_EDGES = 200, 10
# What should be the same for all recordings, and the option that makes it so
_ALIKE = {
    "drift_removal": "highpass=",
    "notch": "notch=",
    "sfreq": "resample=",
    "head": "forward=",
    "n_regions": "regions=",
}
_SHOWN = (
    "recording n_channels rank sfreq n_epochs n_epochs_rejected eeg_amplitude_uv "
    "drift_share line_share artefact_share explained_variance warnings"
).split()


def _differences(done: pd.DataFrame) -> list[str]:
    texts = []
    for column, option in _ALIKE.items():
        if column in done and len(counts := done[column].value_counts()) > 1:
            shares = listing(f"{value} for {n}" for value, n in counts.items())
            texts.append(
                f"The recordings differ in {column} ({shares}), which can pass for an "
                f"effect. To treat all alike, set {option}."
            )
    return texts


def _html(table: pd.DataFrame, links: dict[str, str]) -> str:
    """Return a table of limited length, whose recordings link to their reports."""

    def link(column: str, value: Any) -> str | None:
        return links.get(value) if column == "recording" else None

    rest = len(table) - _MOST_ROWS
    more = html.paragraph(f"{TABLE} has {rest} more.") if rest > 0 else ""
    return html.table(table.head(_MOST_ROWS), link) + more


def _add_means(report: mne.Report, means: dict[Group, Mean]) -> None:
    from ...report.svg import band_drawing
    from ...results.view import make_view

    for (stratum, method, band), mean in means.items():
        matrix, label = mean.matrix(), label_of(METHODS[method])
        edges = Edges(list(mean.names), None)
        con = make_container(matrix.ravel(), edges, method, {})
        title = ", ".join(filter(None, (f"Mean of {mean.n}", band, stratum)))
        drawing = band_drawing(make_view(con).flat(None), _N_EDGES)
        report.add_html(drawing, title, section=label, tags="coupling")


def _make_report(
    ledger: Ledger, table: pd.DataFrame, means: dict[Group, Mean]
) -> mne.Report:
    links = {
        entry.name: f"./{entry.folder}/{record['report']}"
        for entry, record in ledger.finished()
        if record["report"]
    }
    is_done = table["status"] == "done"
    done, rest = table[is_done], table[~is_done]
    report = mne.Report(title="Cohort", image_format="png")
    overview = html.paragraph(
        f"{len(done)} of {len(table)} recordings, from {done['subject'].nunique()} "
        "subjects, have current results."
    )
    if differences := _differences(done):
        overview += html.alert("Not all recordings were treated alike", differences)
    report.add_html(overview, "Overview", tags="overview")
    if len(rest):
        unfinished = _html(rest[["recording", "status", "cause"]], {})
        report.add_html(unfinished, "Recordings without a result", tags="overview")
    if len(done):
        far = done.loc[done["outlier"] != "", ["recording", "outlier"]]
        page = html.paragraph(
            "These lie more than 3.5 robust standard deviations from the others of "
            "their task. They are part of the means: look at their reports before you "
            "decide."
            if len(far)
            else f"None. The search needs {MIN_RECORDINGS} recordings of a task."
        )
        page += _html(far, links) if len(far) else ""
        report.add_html(page, "Outlying recordings", tags="quality")
        _add_means(report, means)
        report.add_html(_html(done[_SHOWN], links), "Quality figures", tags="quality")
    return report


def write_overview(ledger: Ledger, staging: Path) -> pd.DataFrame:
    """Write the table and the report where they are out of date; return the table."""
    table = ledger.table()
    shown = [table.to_csv(), [record["id"] for _, record in ledger.finished()]]
    digest = hashlib.sha256(to_json(shown).encode()).hexdigest()
    means = None
    if digest != ledger.report.get("digest") or not (ledger.out / REPORT).exists():
        means = group_means(ledger)
        ledger.report = {"digest": digest, "outliers": find_outliers(ledger, means)}
    outliers = ledger.report["outliers"]
    table["outlier"] = [
        "; ".join(outliers.get(name, ())) for name in table["recording"]
    ]
    write_csv(join_participants(table, ledger.people()), staging / TABLE)
    old = ledger.out / TABLE
    if not old.exists() or old.read_bytes() != (staging / TABLE).read_bytes():
        os.replace(staging / TABLE, old)
    if means is not None:
        with mne.use_log_level("error"):
            _make_report(ledger, table, means).save(
                staging / REPORT, open_browser=False
            )
        os.replace(staging / REPORT, ledger.out / REPORT)
        ledger.write()
    for text in _differences(table[table["status"] == "done"]):
        warn(text)
    return table
