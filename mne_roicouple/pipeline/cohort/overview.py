"""The table of a cohort's recordings, and its group report."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd

from ..._utils.files import to_json
from ..._utils.messages import listing, warn
from ..._utils.system import move_file
from ..._utils.tables import write_csv
from ..._utils.wording import in_use, option
from ...quality.finding import KINDS
from ...report import markup as html
from ..analysis import UNEQUAL_RATIO
from ..inputs.tables import join_participants
from ..store import REPORT
from .contrast_files import write_contrast
from .faults import count_faults, tell_of_faults
from .ledger import Ledger
from .matrices import MatrixKey, RunningMean, mean_matrices, unequal_counts
from .outliers import LIMIT, MIN_RECORDINGS, find_outliers
from .tally import describe_warnings

if TYPE_CHECKING:
    from .contrast import Contrast
    from .means_page import MeanBands

TABLE = "recordings.csv"
_MOST_ROWS = 200
# What should be the same for all recordings, and the option that makes it so
_ALIKE = {
    "alignment": "align",
    "drift_removal": "highpass",
    "notch": "notch",
    "cleaning": "clean",
    "sfreq": "resample",
    "head": "forward",
    "n_regions": "regions",
}
_IN_WORDS = {
    "drift_removal": "the removal of drift",
    "sfreq": "their sampling rate",
    "n_regions": "their number of regions",
}
_SHOWN_FIGURES = (
    "n_channels",
    "rank",
    "sfreq",
    "n_epochs",
    "n_epochs_rejected",
    "n_channels_cleaned",
    "n_components_cleaned",
    "n_epochs_cleaned",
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
            fix = f"To treat all alike, give them one value of {option(keyword)}."
            if in_use(keyword):
                fix = f"{TABLE} tells which they are."
            subject = _IN_WORDS.get(column, column)
            texts.append(
                f"The recordings differ in {subject} ({shares}), which can pass for an "
                f"effect. {fix}"
            )
    return texts


def _linked_table(table: pd.DataFrame, links: dict[str, str]) -> str:
    """Return a table of limited length, whose recordings link to their reports."""
    page = html.table(table.head(_MOST_ROWS), {"recording": links})
    if len(table) > _MOST_ROWS:
        page += html.paragraph(f"{TABLE} has {len(table) - _MOST_ROWS} more.")
    return page


def _unequal_text(strata: dict[str, list[int]]) -> str:
    def span(counts: list[int]) -> str:
        return " to ".join(map(str, sorted({min(counts), max(counts)})))

    spans = "; ".join(
        f"{stratum}: {span(counts)}" if stratum else span(counts)
        for stratum, counts in strata.items()
    )
    fix = f"For a fair comparison, use {option('contrast')}."
    if in_use("contrast"):
        fix = "The contrast is made from equal numbers."
    return (
        f"The means rest on unequal numbers of epochs ({spans}). Fewer epochs bias "
        f"most measures upwards, so means can differ for that reason alone. {fix}"
    )


def _warn_of_counts(ledger: Ledger) -> None:
    """Warn where the means of two tasks or conditions invite a false conclusion."""
    for strata in unequal_counts(ledger).values():
        usual = [np.mean(counts) for counts in strata.values()]
        if max(usual) > UNEQUAL_RATIO * min(usual):
            warn(_unequal_text(strata))
            return


def _add_means(
    report: mne.Report, groups: "list[MeanBands]", cautions: dict[str, str]
) -> None:
    for group in groups:
        page = group.figure()
        if group.method in cautions:
            page = html.alert(cautions[group.method]) + page
        report.add_html(page, group.heading, section=group.label, tags="coupling")


def _add_couplings(
    report: mne.Report,
    ledger: Ledger,
    means: dict[MatrixKey, RunningMean],
    contrast: "Contrast | None",
) -> None:
    """Add the explorer, the contrast, and a fixed figure of each measure's mean."""
    # These are slow to import.
    from ...report.exploring import add_explorer
    from .contrast_page import add_contrast, contrast_layers
    from .means_page import group_means

    groups = group_means(means, {} if contrast is None else contrast.anatomy)
    unequal = {
        method: _unequal_text(strata)
        for method, strata in unequal_counts(ledger).items()
    }
    layers = [] if contrast is None else contrast_layers(contrast)
    for group in groups:
        layer = group.layer()
        if group.method in unequal:
            layer = replace(layer, notes=[unequal[group.method], *layer.notes])
        layers.append(layer)
    add_explorer(report, layers)
    if contrast is not None:
        add_contrast(report, contrast)
    _add_means(report, groups, unequal)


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
    contrast: "Contrast | None",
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
        _add_couplings(report, ledger, means, contrast)
        page = _linked_table(done.filter(["recording", *_SHOWN_FIGURES]), links)
        report.add_html(page, "Quality figures", tags="quality")
    return report


def _write_table(table: pd.DataFrame, ledger: Ledger, staging: Path) -> None:
    staged = staging / TABLE
    target = ledger.out / TABLE
    write_csv(join_participants(table, ledger.people()), staged)
    if not target.exists() or target.read_bytes() != staged.read_bytes():
        move_file(staged, target)


def write_overview(
    ledger: Ledger, contrast: "Contrast | None", staging: Path
) -> pd.DataFrame:
    """Write the tables and the report where they are out of date; return the table."""
    table = ledger.table()
    records = [record for _, record in ledger.finished()]
    faults = count_faults(records)
    shown: list[object] = [table.to_csv(), [record["id"] for record in records]]
    if contrast is not None:
        write_contrast(contrast, ledger.out, staging)
        shown += [contrast.how, contrast.design.samples]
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
            report = _make_report(ledger, table, faults, means, contrast)
            report.save(staging / REPORT, open_browser=False)
        move_file(staging / REPORT, ledger.out / REPORT)
        ledger.write()
    done = table[table["status"] == "done"]
    tell_of_faults(faults, records)
    for text in (*describe_warnings(ledger.finished()), *_differences(done)):
        warn(text)
    if not in_use("contrast"):
        _warn_of_counts(ledger)
    return table
