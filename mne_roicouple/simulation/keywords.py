"""Which of the keywords of `detectability` go to which step of an analysis."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from .._utils.files import PathLike
from ..head.electrodes import Positions
from ..head.forward import ForwardLike
from ..head.names import AtlasNames
from ..head.regions import AtlasLike, Groups

# The keywords of an analysis that the caller chooses, and so of no fixed type
Keywords = dict[str, Any]


class HeadKeywords(TypedDict, total=False):
    """The options of `roi_activity` that settle channels, regions and segments."""

    forward: ForwardLike
    atlas: AtlasLike
    atlas_names: AtlasNames
    subjects_dir: PathLike | None
    merge: Groups | None
    regions: Sequence[str | int] | None
    positions: Positions
    duration: float
    rank: int | None


class SelectionKeywords(TypedDict, total=False):
    """The part of the epochs that is analysed."""

    tmin: float | None
    tmax: float | None
    remove_evoked: bool


class GrangerKeywords(SelectionKeywords, total=False):
    """The options of `roi_connect` that also apply to the TRGC of a planted pair."""

    duration: float | None
    detrend: str | None
    gc_n_lags: int
    gc_fmax: float | None


def keywords_of(record: type, options: Mapping[str, object]) -> Keywords:
    """Return those of some options that a TypedDict declares."""
    return {key: options[key] for key in record.__annotations__ if key in options}
