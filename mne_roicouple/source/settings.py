"""The keys of the ``settings`` that an activity and its results carry.

For users they are plain dicts that can be written as JSON.
"""

from collections.abc import Mapping
from typing import Literal, NotRequired, TypedDict

from .._utils.messages import Note
from ..quality.alignment import AlignmentRecord
from ..quality.cleaning import Cleaning
from ..quality.finding import FindingRecord


class RecordingSettings(TypedDict, total=False):
    """Which part of a recording was used. Source estimates have none of these."""

    seconds_used: float
    seconds_dropped: dict[str, float]  # by cause
    n_channels: int
    channel_types: list[str]
    left_out: list[str]
    highpass: float | None
    lowpass: float | None
    line_freq: float | None
    electrodes: dict[str, list[float]]  # on the template's scalp, in metres
    placed_by: Literal["names", "positions"]
    alignment: AlignmentRecord  # if the channels were aligned in time
    cleaning: Cleaning  # if it was cleaned by `clean_recording`
    artefact_share: float  # of the regions' power, in epochs of outsize power


class FilterSettings(TypedDict, total=False):
    """How a filter was fitted. Each kind of inverse has its own share of these."""

    recipe: str
    aggregate: str
    n_components: int | float
    inverse: str
    rank: int
    reg: float
    cross_validated: bool
    reg_from_data: bool  # whether the tuned recipe chose it
    reduce_rank: bool
    n_components_of_bands: int  # where the tuned recipe chose it
    weight_norm: str | None
    noise_cov: bool
    dics_band: list[float]
    lambda2: float
    head: Literal["template", "own"]
    forward_file: str
    n_orientations: int  # of source estimates


class ActivitySettings(FilterSettings, total=False):
    """How an activity was made. Signals from elsewhere have none of these."""

    atlas: str
    subject: str | None
    n_sources: int
    recording: RecordingSettings
    findings: list[FindingRecord]  # absent until the signals have been checked
    preparation: Mapping[str, object]  # what the pipeline did to the recording first
    condition: str | None
    simulation: Mapping[str, object]


class Anatomy(TypedDict, total=False):
    """What pictures need to know of the regions. Positions are in metres."""

    extent: list[list[float]]  # the two corners of the box around all sources
    centres: dict[str, list[float]]
    vertices: dict[str, dict[str, list[int]]]  # by region and hemisphere of fsaverage


class Provenance(TypedDict):
    """What every result records of the activity that it comes from."""

    version: str
    n_epochs: int
    n_times: int
    sfreq: float
    activity: ActivitySettings
    anatomy: Anatomy
    notes: list[Note]
    condition: NotRequired[str | None]
