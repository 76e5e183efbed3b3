"""Count the faults of a cohort's recordings by their kind."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from ..._utils.messages import say, warn
from ...quality.finding import KINDS, TITLES, Finding, Kind, by_kind
from ..record import RunRecord, findings_of

_OUTCOMES = ("repaired", "harmless", "not repaired")


def findings_per_kind(record: RunRecord) -> dict[str, int]:
    """Return a recording's cells in the table of the cohort."""
    counts = Counter(finding.kind for finding in findings_of(record))
    return {kind: counts[kind] for kind in KINDS}


def _outcome(findings: list[Finding]) -> str:
    """Return the worst outcome among a recording's findings of one kind."""
    if any(finding.harmful and not finding.repair for finding in findings):
        return "not repaired"
    return "repaired" if any(finding.repair for finding in findings) else "harmless"


def count_faults(records: Iterable[RunRecord]) -> pd.DataFrame:
    """Return for each ``fault`` how many ``recordings`` have it, and their outcomes."""
    counts: dict[Kind, Counter[str]] = defaultdict(Counter)
    repairs: dict[Kind, set[str]] = defaultdict(set)
    for record in records:
        for kind, findings in by_kind(findings_of(record)).items():
            counts[kind][_outcome(findings)] += 1
            repairs[kind] |= {finding.repair for finding in findings if finding.repair}
    rows = [
        [
            TITLES[kind],
            counts[kind].total(),
            *(counts[kind][outcome] for outcome in _OUTCOMES),
            ", ".join(sorted(repairs[kind])),
        ]
        for kind in KINDS
        if kind in counts
    ]
    return pd.DataFrame(rows, columns=["fault", "recordings", *_OUTCOMES, "repair"])


def _advice(records: Iterable[RunRecord]) -> dict[str, str]:
    """Return by its title what to do about each fault that is not repaired."""
    return {
        TITLES[finding.kind]: finding.advice
        for record in records
        for finding in findings_of(record)
        if finding.harmful and not finding.repair
    }


def tell_of_faults(faults: pd.DataFrame, records: list[RunRecord]) -> None:
    """Give one message for each row of `count_faults` that is not all harmless."""
    advice = _advice(records)
    for row in faults.to_dict("records"):
        if row["harmless"] == row["recordings"]:
            continue
        outcomes = [f"{row[name]} {name}" for name in _OUTCOMES if row[name]]
        if row["repaired"]:
            outcomes[0] += f" ({row['repair']})"
        text = (
            f"{row['fault']} in {row['recordings']} of {len(records)} recordings: "
            f"{', '.join(outcomes)}."
        )
        if row["not repaired"]:
            warn(f"{text} {advice[row['fault']]}")
        else:
            say(text)
