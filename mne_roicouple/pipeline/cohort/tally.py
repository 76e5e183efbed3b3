"""Count a cohort's warnings and failures by their kind."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from ..._utils.messages import listing
from ..analysis import UNEQUAL_COUNTS
from ..record import RunRecord, findings_of
from .ledger import Entry

_TELLING_WORDS = 5  # at the start of a warning, which tell its kind
_MOST_NAMED = 6


def _kind(text: str, entry: Entry) -> str:
    """Return what a warning has in common with those of other recordings."""
    for file in entry.files:  # a reader's warning begins with its file
        text = text.removeprefix(f"{Path(file).name}: ")
    opening = re.split(r":|\. ", re.sub(r"\d+(\.\d+)?", "#", text))[0]
    return " ".join(opening.split()[:_TELLING_WORDS])


def describe_warnings(finished: Iterable[tuple[Entry, RunRecord]]) -> list[str]:
    """Return one text for each kind of warning, with its count and an example.

    Faults of the recordings and unequal counts have messages of their own.
    """
    examples: dict[str, dict[str, str]] = defaultdict(dict)
    n_recordings = 0
    for entry, record in finished:
        n_recordings += 1
        faults = [finding.text for finding in findings_of(record)]
        for note in record["notes"]:
            text = note["text"]
            if note["level"] != "warning" or text.startswith(UNEQUAL_COUNTS):
                continue
            if not any(fault in text for fault in faults):
                examples[_kind(text, entry)].setdefault(entry.name, text)
    texts = []
    for by_name in examples.values():
        name, text = next(iter(by_name.items()))
        which = name if len(by_name) == 1 else f"such as {name}"
        texts.append(
            f"In {len(by_name)} of {n_recordings} recordings ({which}): {text}"
        )
    return texts


def describe_failures(causes: Iterable[tuple[str, str]]) -> list[str]:
    """Return one text for each cause, given the failed recordings with theirs."""
    names = defaultdict(list)
    for name, cause in causes:
        names[cause].append(name)
    return [f"{listing(names[cause], _MOST_NAMED)} failed: {cause}" for cause in names]
