"""One thing that is wrong with a recording."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Literal, TypedDict, cast, get_args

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
