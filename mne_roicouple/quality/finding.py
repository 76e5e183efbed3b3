"""One thing that is wrong with a recording."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Literal, TypedDict, cast, get_args

import pandas as pd

from .._utils.messages import listing

Kind = Literal[
    "dropout",
    "skew",
    "noisy_channel",
    "flat_channel",
    "bridge",
    "clipping",
    "artefact",
    "overlap",
    "drift",
    "line_noise",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
TITLES: Mapping[Kind, str] = {
    "dropout": "Dropout",
    "skew": "Sampling skew",
    "noisy_channel": "Noisy channel",
    "flat_channel": "Flat channel",
    "bridge": "Bridge",
    "clipping": "Clipping",
    "artefact": "Artefact",
    "overlap": "Overlap",
    "drift": "Drift",
    "line_noise": "Line noise",
}
LEFT_OUT = "left out"  # the repair of what holds no signal
_COLUMNS = {
    "kind": str,
    "channels": str,
    "onset": float,
    "duration": float,
    "value": float,
    "harmful": bool,
    "text": str,
    "advice": str,
    "repair": str,
}


class FindingRecord(TypedDict):
    """A finding as plain values, as it is kept in the settings of a result."""

    kind: Kind
    text: str
    advice: str
    value: float
    channels: list[str]
    onset: float | None
    duration: float | None
    harmful: bool
    repair: str


@dataclass(frozen=True)
class Finding:
    """One fault, where it lies, and what to do about it."""

    kind: Kind
    text: str  # a sentence that says what was found
    advice: str  # a sentence that says what to do
    value: float  # its size; `check_recording` lists the meaning for each kind
    channels: tuple[str, ...] = ()  # empty if it concerns all
    onset: float | None = None  # in seconds; None if it lasts throughout
    duration: float | None = None
    harmful: bool = True  # whether it can change a result, and so deserves a warning
    repair: str = ""  # what was done about it, such as "left out"

    def record(self) -> FindingRecord:
        """Return the finding as plain values."""
        return cast(FindingRecord, asdict(self) | {"channels": list(self.channels)})

    @classmethod
    def from_record(cls, record: FindingRecord) -> "Finding":
        """Return the finding that `record` was made from."""
        return cls(
            record["kind"],
            record["text"],
            record["advice"],
            record["value"],
            tuple(record["channels"]),
            record["onset"],
            record["duration"],
            record["harmful"],
            record["repair"],
        )


def by_kind(findings: Iterable[Finding]) -> dict[Kind, list[Finding]]:
    """Group findings by their kind, in the order of `KINDS`."""
    groups: dict[Kind, list[Finding]] = {kind: [] for kind in KINDS}
    for finding in findings:
        groups[finding.kind].append(finding)
    return {kind: group for kind, group in groups.items() if group}


def _outcome(alike: list[Finding]) -> str:
    """Say what was done about findings with the same repair, or what is to be done."""
    first = alike[0]
    if first.repair == LEFT_OUT and first.kind == "dropout":
        subject = "This dropout was" if len(alike) == 1 else "These dropouts were"
        return f"{subject} left out."
    return f"Remedy applied: {first.repair}." if first.repair else first.advice


def summarize(findings: Iterable[Finding], most: int = 3) -> dict[Kind, str]:
    """Merge findings into one text per kind: a few of them, then the advice once."""
    texts = {}
    for kind, group in by_kind(findings).items():
        group = sorted(group, key=lambda finding: not finding.harmful)
        parts = [finding.text for finding in group[:most]]
        if rest := group[most:]:
            # Channels are named in full, so that the reader can mark them.
            names = [name for finding in rest for name in finding.channels]
            if names:
                parts.append(f"Likewise {listing(names, 40)}.")
            else:
                parts.append(f"There are {len(rest)} more.")
        for repair in dict.fromkeys(finding.repair for finding in group):
            alike = [finding for finding in group if finding.repair == repair]
            parts.append(_outcome(alike))
        texts[kind] = " ".join(parts)
    return texts


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """Return one row per finding, with its channels joined by commas."""
    rows = [f.record() | {"channels": ", ".join(f.channels)} for f in findings]
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    return table.astype(_COLUMNS)
