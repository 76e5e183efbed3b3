"""The record that a cleaned recording carries of what was removed from it."""

import json
from typing import Literal, TypedDict, cast

import mne

from .._utils.messages import listing

# The record is a line of info["description"], like that of an alignment. The number is
# the version of its format.
_MARKER = "mne-roicouple cleaning 1: "

Artefact = Literal["eye", "muscle", "heart"]


class RemovedComponent(TypedDict):
    """An independent component, with ICLabel's class and its probability."""

    kind: Artefact
    probability: float
    variance: float  # its share of the variance above 1 Hz, from 0 to 1
    channel: str  # where it is largest


class Cleaning(TypedDict):
    """What `clean_recording` removed."""

    bad_channels: list[str]
    n_components: int  # that ICA was asked for
    components: list[RemovedComponent]
    n_epochs: int  # that were judged; of continuous data, segments of 2 s
    bad_epochs: list[int]  # their numbers, or in continuous data their first second


def describe_cleaning(cleaning: Cleaning) -> str:
    """Return what was removed in one sentence."""
    channels = "no channel"
    if names := cleaning["bad_channels"]:
        channels = f"the channels {listing(names, 40)}"
    kinds = [component["kind"] for component in cleaning["components"]]
    counts = listing(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
    components = f"{len(kinds)} of {cleaning['n_components']} independent components"
    if kinds:
        components += f" ({counts})"
    return (
        f"Cleaning removed {channels}, {components}, and "
        f"{len(cleaning['bad_epochs'])} of {cleaning['n_epochs']} epochs."
    )


def read_cleaning(info: mne.Info) -> Cleaning | None:
    """Return how a recording was cleaned, or None if it carries no whole record."""
    _, marker, rest = (info["description"] or "").partition(_MARKER)
    if not marker:
        return None
    try:
        return cast(Cleaning, json.JSONDecoder().raw_decode(rest)[0])
    except ValueError:  # another program has cut the description short
        return None


def write_cleaning(info: mne.Info, cleaning: Cleaning) -> None:
    """Add the record to the description."""
    lines = (info["description"] or "").splitlines()
    info["description"] = "\n".join([*lines, _MARKER + json.dumps(cleaning)])
