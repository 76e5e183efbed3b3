"""The options of `roi_activity`, as one record and as keywords to pass on.

An option is a field of `ActivityOptions`, a key of `FilterKeywords` and an argument of
`roi_activity`. A test holds the three together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypedDict, TypeVar, Unpack, cast

import mne

from .._utils.files import PathLike
from .._utils.messages import listing
from ..head.electrodes import Positions
from ..head.forward import ForwardLike
from ..head.names import AtlasNames
from ..head.regions import AtlasLike, Groups
from .beamformer import WeightNorm
from .filter import ROIFilter
from .inputs import MNEInverse

Value = TypeVar("Value")

InverseName: TypeAlias = Literal["lcmv", "dics", "eloreta", "champagne"]
InverseLike: TypeAlias = InverseName | MNEInverse | ROIFilter
# "after" is for `roi_connect` alone, since it gives no region activity.
Aggregate: TypeAlias = Literal["pca", "mean", "central", "after"]
OperatorMethod: TypeAlias = Literal["dSPM", "MNE", "sLORETA", "eLORETA"]
Recipe: TypeAlias = Literal["roiconnect", "tuned"]
SensorRoute: TypeAlias = Literal["dics_per_frequency", "mean_over_sources"]


class FilterKeywords(TypedDict, total=False):
    """The options of `roi_activity` for a function that has its own ``duration``."""

    forward: ForwardLike
    atlas: AtlasLike
    recipe: Recipe | None
    inverse: InverseLike
    aggregate: Aggregate
    n_components: int | float
    reg: float | Literal["cv"]
    weight_norm: WeightNorm
    reduce_rank: bool
    noise_cov: mne.Covariance | PathLike | None
    positions: Positions
    rank: int | None
    dics_band: tuple[float, float] | None
    operator_method: OperatorMethod
    lambda2: float
    atlas_names: AtlasNames
    subjects_dir: PathLike | None
    merge: Groups | None
    regions: Sequence[str | int] | None


class ActivityKeywords(FilterKeywords, total=False):
    """All options of `roi_activity`, for a function that passes them on."""

    duration: float


ACTIVITY_OPTIONS = frozenset(ActivityKeywords.__annotations__)


@dataclass(frozen=True, eq=False)
class ActivityOptions:
    """How region activity is to be made. `roi_activity` explains each option."""

    forward: ForwardLike = None
    atlas: AtlasLike = "aparc"
    recipe: Recipe | None = None
    inverse: InverseLike = "lcmv"
    aggregate: Aggregate = "pca"
    n_components: int | float = 3
    reg: float | Literal["cv"] = 0.05
    weight_norm: WeightNorm = "unit-noise-gain-invariant"
    reduce_rank: bool = False
    noise_cov: mne.Covariance | PathLike | None = None
    positions: Positions = "auto"
    duration: float = 2.0
    rank: int | None = None
    dics_band: tuple[float, float] | None = None
    operator_method: OperatorMethod = "dSPM"
    lambda2: float = 1 / 9
    atlas_names: AtlasNames = None
    subjects_dir: PathLike | None = None
    merge: Groups | None = None
    regions: Sequence[str | int] | None = None
    # The names of the options that the user passed, even if at their default values
    given: frozenset[str] = frozenset()

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, object]) -> "ActivityOptions":
        """Return the record of the keywords that a function passes on."""
        if unknown := sorted(set(keywords) - ACTIVITY_OPTIONS):
            known = listing(sorted(ACTIVITY_OPTIONS), len(ACTIVITY_OPTIONS))
            raise TypeError(
                f"Unknown argument {listing(unknown)}. Beside the function's own, "
                f"these are passed on to roi_activity(): {known}."
            )
        return cls(**cast(ActivityKeywords, keywords), given=frozenset(keywords))

    def with_defaults(self, **defaults: Unpack[ActivityKeywords]) -> "ActivityOptions":
        """Return the record with other values for options that were not given."""
        unset = {name: v for name, v in defaults.items() if name not in self.given}
        return replace(self, **cast(ActivityKeywords, unset))

    @property
    def inverse_name(self) -> str | None:
        """The name of the package's own inverse, or None for a ready-made filter."""
        return self.inverse if isinstance(self.inverse, str) else None

    @property
    def sensor_route(self) -> SensorRoute | None:
        """The estimate that these options ask for, if it starts at the sensors.

        Such an estimate has no fixed signals per region, and so no `ROIActivity`.
        """
        if self.inverse_name == "dics" and self.dics_band is None:
            return "dics_per_frequency"
        if isinstance(self.aggregate, str) and self.aggregate == "after":
            return "mean_over_sources"
        return None

    def for_sensor_route(self) -> "ActivityOptions":
        """Return the options of the activity that gives that estimate its filters."""
        if self.sensor_route == "dics_per_frequency":
            return replace(self, inverse="lcmv")
        if self.sensor_route == "mean_over_sources":
            return replace(self, aggregate="mean")
        return self


def split_keywords(
    keywords: Mapping[str, Value],
) -> tuple[ActivityKeywords, dict[str, Value]]:
    """Return the keywords that are options of `roi_activity`, and the others."""
    ours = {name: v for name, v in keywords.items() if name in ACTIVITY_OPTIONS}
    others = {name: v for name, v in keywords.items() if name not in ours}
    return cast(ActivityKeywords, ours), others
