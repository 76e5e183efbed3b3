"""The table of a cohort's recordings, and its group report."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

import mne
import pandas as pd

from ..._utils.files import to_json
from ..._utils.messages import listing, say, warn
from ..._utils.tables import write_csv
from ..._utils.wording import option
from ...quality.finding import KINDS
from ...report import markup as html
from ...results.containers import make_container
from ...results.edges import Edges
from ...results.view import View, make_view
from ..inputs.tables import join_participants
from ..store import REPORT
from .faults import count_faults, describe_faults
from .ledger import Ledger
from .matrices import MatrixKey, RunningMean, mean_matrices
from .outliers import LIMIT, MIN_RECORDINGS, find_outliers

TABLE = "recordings.csv"
_MOST_ROWS = 200
_N_EDGES = 10
# What should be the same for all recordings, and the option that makes it so
_ALIKE = {
    "alignment": "align",
    "drift_removal": "highpass",
    "notch": "notch",
    "sfreq": "resample",
    "head": "forward",
    "n_regions": "regions",
}
_SHOWN_FIGURES = (
    "n_channels",
    "rank",
    "sfreq",
    "n_epochs",
    "n_epochs_rejected",
    "eeg_amplitude_uv",
    "drift_share",
    "line_share",
    "artefact_share",
    "explained_variance",
    "warnings",
)


def _differences(done: pd.DataFrame) -> list[str]:
    texts = []
    for column, keyword in _ALIKE.items():
        if column in done and len(counts := done[column].value_counts()) > 1:
            shares = listing(f"{value} for {n}" for value, n in counts.items())
            texts.append(
                f"The recordings differ in {column} ({shares}), which can pass for an "
                f"effect. To treat all alike, set {option(keyword)}."
            )
    return texts


def _linked_table(table: pd.DataFrame, links: dict[str, str]) -> str:
    """Return a table of limited length, whose recordings link to their reports."""
    page = html.table(table.head(_MOST_ROWS), {"recording": links})
    if len(table) > _MOST_ROWS:
        page += html.paragraph(f"{TABLE} has {len(table) - _MOST_ROWS} more.")
    return page


def _view_of(mean: RunningMean, method: str) -> View:
    edges = Edges(list(mean.names), None)
    view = make_view(make_container(mean.matrix().ravel(), edges, method, {}))
    if view.method.polar:  # the recordings gave their magnitudes
        label = f"{view.method.label.removesuffix(' (magnitude)')} (magnitude)"
        magnitude = replace(
            view.method, label=label, symmetry="symmetric", signed=False
        )
        view = replace(view, method=magnitude)
    return view.flat(None)


def _add_means(report: mne.Report, means: dict[MatrixKey, RunningMean]) -> None:
    from ...viz.svg import band_drawing  # slow to import

    for key, mean in means.items():
        view = _view_of(mean, key.method)
        parts = (f"Mean of {mean.n_matrices}", key.band, key.stratum)
        report.add_html(
            band_drawing(view, _N_EDGES),
            ", ".join(part for part in parts if part),
            section=view.method.label,
            tags="coupling",
        )


def _overview(table: pd.DataFrame, done: pd.DataFrame) -> str:
    page = html.paragraph(
        f"{len(done)} of {len(table)} recordings, from {done['subject'].nunique()} "
        "subjects, have current results."
    )
    if differences := _differences(done):
        page += html.alert("Not all recordings were treated alike", differences)
    return page


def _faults(done: pd.DataFrame, faults: pd.DataFrame, links: dict[str, str]) -> str:
    if faults.empty:
        return html.alert("The checks found no fault in any recording.", kind="success")
    page = html.paragraph(f"In how many of the {len(done)} recordings each was found:")
    page += html.table(faults)
    if faults["not repaired"].any():
        page += html.alert(
            "Faults that are not repaired are part of the means. Each recording's "
            "report says what to do about them."
        )
    kinds = [kind for kind in KINDS if done[kind].any()]
    affected = done.loc[done[kinds].any(axis=1), ["recording", *kinds]]
    return page + html.folded(
        "The number of findings in each recording", _linked_table(affected, links)
    )


def _outliers(done: pd.DataFrame, links: dict[str, str]) -> str:
    far = done.loc[done["outlier"] != "", ["recording", "outlier"]]
    if far.empty:
        return html.paragraph(
            f"None. The search needs {MIN_RECORDINGS} recordings of a task."
        )
    page = html.paragraph(
        f"These lie more than {LIMIT} robust standard deviations from the others of "
        "their task. They are part of the means: look at their reports before you "
        "decide."
    )
    return page + _linked_table(far, links)


def _make_report(
    ledger: Ledger,
    table: pd.DataFrame,
    faults: pd.DataFrame,
    means: dict[MatrixKey, RunningMean],
) -> mne.Report:
    links = {
        entry.name: f"./{entry.folder}/{record['report']}"
        for entry, record in ledger.finished()
        if record["report"]
    }
    done = table[table["status"] == "done"]
    unfinished = table.loc[table["status"] != "done", ["recording", "status", "cause"]]
    report = mne.Report(title="Cohort", image_format="png")
    report.add_html(_overview(table, done), "Overview", tags="overview")
    if len(unfinished):
        page = _linked_table(unfinished, {})
        report.add_html(page, "Recordings without a result", tags="overview")
    if len(done):
        page = _faults(done, faults, links)
        report.add_html(page, "Faults of the recordings", tags="quality")
        report.add_html(_outliers(done, links), "Outlying recordings", tags="quality")
        _add_means(report, means)
        page = _linked_table(done[["recording", *_SHOWN_FIGURES]], links)
        report.add_html(page, "Quality figures", tags="quality")
    return report


def _write_table(table: pd.DataFrame, ledger: Ledger, staging: Path) -> None:
    staged = staging / TABLE
    target = ledger.out / TABLE
    write_csv(join_participants(table, ledger.people()), staged)
    if not target.exists() or target.read_bytes() != staged.read_bytes():
        os.replace(staged, target)


def write_overview(ledger: Ledger, staging: Path) -> pd.DataFrame:
    """Write the table and the report where they are out of date; return the table."""
    table = ledger.table()
    faults = count_faults(record for _, record in ledger.finished())
    shown = [table.to_csv(), [record["id"] for _, record in ledger.finished()]]
    digest = hashlib.sha256(to_json(shown).encode()).hexdigest()
    means = None
    if digest != ledger.report.get("digest") or not (ledger.out / REPORT).exists():
        means = mean_matrices(ledger)
        ledger.report = {"digest": digest, "outliers": find_outliers(ledger, means)}
    outliers = ledger.report["outliers"]
    table["outlier"] = [
        "; ".join(outliers.get(name, ())) for name in table["recording"]
    ]
    _write_table(table, ledger, staging)
    if means is not None:
        with mne.use_log_level("error"):
            report = _make_report(ledger, table, faults, means)
            report.save(staging / REPORT, open_browser=False)
        os.replace(staging / REPORT, ledger.out / REPORT)
        ledger.write()
    done = table[table["status"] == "done"]
    for text in describe_faults(faults, len(done)):
        say(text)
    for text in _differences(done):
        warn(text)
    return table
