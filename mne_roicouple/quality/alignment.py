"""The record that an aligned recording carries of what was done to it."""

import json
from dataclasses import asdict, dataclass
from typing import TypedDict

import mne

from .skew import describe_offsets

# The record is a line of info["description"], which MNE keeps through epoching,
# resampling and FIF files. The number is the version of its format.
_MARKER = "mne-roicouple alignment 1: "


class AlignmentRecord(TypedDict):
    """An alignment as results store it, with its sentence for the methods."""

    seconds: float | None
    offsets: dict[str, float]
    estimated: bool
    n_projectors: int
    text: str


@dataclass(frozen=True)
class Alignment:
    """What `align_channels` did to a recording."""

    seconds: float | None  # the skew; None if each channel's delay was given
    offsets: dict[str, float]  # the seconds by which single channels lagged besides
    estimated: bool
    n_projectors: int  # the patterns that were removed for an earlier re-referencing

    def describe(self) -> str:
        """Return the sentences for a methods paragraph."""
        faults = []
        if self.seconds is None:
            faults.append("one sampling delay per channel")
        elif self.seconds or not self.offsets:
            faults.append(
                f"a sampling skew of {1e3 * self.seconds:.3g} ms across all channels"
            )
        if self.offsets:
            faults.append(f"single offsets ({describe_offsets(self.offsets)})")
        origin = ", estimated from the data" if self.estimated else ""
        text = (
            "The channels were aligned in time by Fourier interpolation, to undo "
            f"{' and '.join(faults)}{origin}."
        )
        if self.n_projectors:
            text += (
                " Because the data had been re-referenced before, the "
                f"{self.n_projectors} spatial patterns that held the shifted reference "
                "were projected out."
            )
        return text

    def to_dict(self) -> AlignmentRecord:
        """Return the record in a form that JSON holds."""
        return AlignmentRecord(
            seconds=self.seconds,
            offsets=dict(self.offsets),
            estimated=self.estimated,
            n_projectors=self.n_projectors,
            text=self.describe(),
        )


def read_alignment(info: mne.Info) -> Alignment | None:
    """Return how a recording was aligned, or None if it carries no whole record."""
    _, marker, rest = (info["description"] or "").partition(_MARKER)
    if not marker:
        return None
    try:
        return Alignment(**json.JSONDecoder().raw_decode(rest)[0])
    except (ValueError, TypeError):  # another program has cut the description short
        return None


def write_alignment(info: mne.Info, alignment: Alignment) -> None:
    """Put the record into the description, in place of an earlier one."""
    lines = (info["description"] or "").splitlines()
    kept = [line for line in lines if not line.startswith(_MARKER)]
    info["description"] = "\n".join([*kept, _MARKER + json.dumps(asdict(alignment))])
