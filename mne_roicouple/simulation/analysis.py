"""Run a user's analysis on a recording, and judge it by a pair that was planted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..connect.pac import pac_asb
from ..connect.prepare import activity_for
from ..connect.spectral import roi_connect
from ..localize import localize_interactions
from ..results.containers import Container, band_matrix
from ..results.methods import Symmetry
from ..source.activity import ROIActivity
from ..source.inputs import SensorData
from ..source.options import ActivityKeywords, ActivityOptions, split_keywords
from ..stats import surrogate_test
from .keywords import GrangerKeywords, Keywords, SelectionKeywords, keywords_of
from .scene import find_pairs
from .score import edge_scores, matrix_of, normalized_rank, true_ranks

OwnAnalysis = Callable[[SensorData], Container]

_MM_PER_M = 1000


@dataclass(frozen=True)
class Trial:
    """What an analysis found in one recording."""

    matrix: np.ndarray
    names: list[str]
    symmetry: Symmetry
    flow: Callable[[tuple[str, str]], float] | None  # positive from sender to receiver
    pvalues: np.ndarray | None
    located: list[tuple[str, str]] | None

    def judge(
        self, pair: tuple[str, str], centres: dict[str, np.ndarray], alpha: float
    ) -> dict[str, float | str]:
        """Return the table's entries for a planted (sender, receiver)."""
        place = find_pairs([pair], self.names)
        sender, receiver = place[0]
        ranks, n_scores = true_ranks(self.matrix, self.symmetry, place, False)
        strongest = self._strongest()
        flow = np.nan
        if self.symmetry in ("antisymmetric", "general"):
            flow = self.matrix[sender, receiver] - self.matrix[receiver, sender]
        elif self.flow is not None:
            flow = self.flow(pair)
        row = {
            "value": self.matrix[sender, receiver],
            "rank": ranks[0],
            "percentile_rank": normalized_rank(ranks, n_scores),
            "right_direction": np.nan if np.isnan(flow) else float(flow > 0),
            "strongest": " and ".join(strongest),
            "distance_mm": _MM_PER_M * _distance(pair, strongest, centres),
        }
        if self.pvalues is not None:
            row["pvalue"] = self.pvalues[sender, receiver]
            row["significant"] = float(row["pvalue"] <= alpha)
        if self.located is not None:
            row["localized"] = float(pair in self.located or pair[::-1] in self.located)
        return row

    def _strongest(self) -> tuple[str, str]:
        """Return the regions of the strongest edge."""
        scores = edge_scores(self.matrix, self.symmetry)
        np.fill_diagonal(scores, np.nan)
        row, column = np.unravel_index(np.nanargmax(scores), scores.shape)
        return self.names[row], self.names[column]


def _distance(
    first: tuple[str, str], second: tuple[str, str], centres: dict[str, np.ndarray]
) -> float:
    """Return the mean distance in metres of two edges' ends, paired at best."""
    unknown = np.full(3, np.nan)
    ends = np.array([centres.get(name, unknown) for name in (*first, *second)])
    distances = np.linalg.norm(ends[:2, None] - ends[2:], axis=-1)
    return np.minimum(np.trace(distances), np.trace(distances[::-1])) / 2


@dataclass(frozen=True)
class Procedure:
    """A measure with its options, and what else is to be tried."""

    method: str | OwnAnalysis
    frequencies: Keywords  # fmin and fmax, or f_phase and f_amp
    options: Keywords
    has_delay: bool
    test: Keywords | None  # the options of `surrogate_test`
    localize: Keywords | None  # and those of `localize_interactions`

    def __post_init__(self) -> None:
        if self.test is not None and callable(self.method):
            raise ValueError(
                "test needs the name of a method. Pass one, or test=False."
            )
        if self.localize is not None and not self.has_delay:
            raise ValueError("localize finds only phase coupling. Pass localize=False.")

    def run(self, inst: SensorData, rng: np.random.Generator) -> Trial:
        """Analyse a recording."""
        fitting, keywords = split_keywords(self.options)
        duration = fitting.pop("duration", None)
        if duration is not None:  # it also sets the segments of the measure
            keywords["duration"] = duration
        keywords |= self.frequencies
        on_sensors = ActivityOptions.from_keywords(fitting).sensor_route is not None
        data: SensorData | ROIActivity = inst
        if on_sensors or callable(self.method):
            keywords |= fitting
        else:  # one activity serves all steps
            data = activity_for(inst, fitting, duration)
            fitting = {}

        if callable(self.method):
            con = self.method(inst)
        elif self.method == "pac_asb":
            con = pac_asb(data, **keywords)
        else:
            keywords["faverage"] = True
            con = roi_connect(data, self.method, **keywords)

        pvalues = None
        if self.test is not None:
            assert isinstance(self.method, str)
            test = surrogate_test(
                data, self.method, random_state=rng, **keywords, **self.test
            )
            pvalues = band_matrix(test.pvalue_corrected)
        flow = None
        if self.has_delay and isinstance(data, ROIActivity):
            flow = partial(self._flow, data)
        return Trial(*matrix_of(con), flow, pvalues, self._locate(data, fitting, rng))

    def _locate(
        self,
        data: SensorData | ROIActivity,
        fitting: ActivityKeywords,
        rng: np.random.Generator,
    ) -> list[tuple[str, str]] | None:
        """Return the pairs that a localization finds, if one is wanted."""
        if self.localize is None:
            return None
        # A localization uses no inverse, so it takes none of the sensor routes.
        head: Keywords = dict(fitting)
        head.pop("aggregate", None)
        head.pop("inverse", None)
        head.pop("dics_band", None)
        keywords = keywords_of(SelectionKeywords, self.options) | self.localize | head
        keywords.setdefault("stability", False)  # only the pairs are scored
        return localize_interactions(
            data, random_state=rng, **self.frequencies, **keywords
        ).pairs

    def _flow(self, activity: ROIActivity, pair: tuple[str, str]) -> float:
        """Return the TRGC from the first region of a pair to the second."""
        keywords = self.frequencies | keywords_of(GrangerKeywords, self.options)
        indices = ([pair[0]], [pair[1]])
        try:
            trgc = roi_connect(activity, "trgc", indices=indices, **keywords)
        except ValueError:  # no model fits, so the direction is unknown
            return np.nan
        return float(trgc.get_data().mean())
