"""Run a user's analysis on a recording, and judge it by a pair that was planted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..connect.pac import pac_asb
from ..connect.spectral import activity_for, roi_connect
from ..localize import localize_interactions
from ..results.containers import Container, band_matrix
from ..source.entry import ACTIVITY_OPTIONS
from ..stats import surrogate_test
from .scene import find_pairs
from .score import edge_scores, matrix_of, normalized_rank, true_ranks

_SELECTION = ("tmin", "tmax", "remove_evoked")
_FOR_DIRECTION = (*_SELECTION, "duration", "detrend", "gc_n_lags", "gc_fmax")


@dataclass(frozen=True)
class Outcome:
    """What an analysis found in one recording."""

    matrix: np.ndarray
    names: list[str]
    symmetry: str
    flow: Callable[[tuple[str, str]], float] | None  # positive from sender to receiver
    pvalues: np.ndarray | None
    located: list[tuple[str, str]] | None

    def judge(
        self, pair: tuple[str, str], centres: dict[str, np.ndarray], alpha: float
    ) -> dict[str, Any]:
        """Return the table's entries for a planted (sender, receiver)."""
        place = find_pairs([pair], self.names)
        ranks, n_scores = true_ranks(self.matrix, self.symmetry, place, False)
        scores = edge_scores(self.matrix, self.symmetry)
        np.fill_diagonal(scores, np.nan)
        best = [self.names[k] for k in divmod(int(np.nanargmax(scores)), len(scores))]
        ends = np.array([centres.get(n, np.full(3, np.nan)) for n in (*pair, *best)])
        apart = np.linalg.norm(ends[:2, None] - ends[2:], axis=-1)
        (a, b), flow = place[0], np.nan
        if self.symmetry in ("antisymmetric", "general"):
            flow = self.matrix[a, b] - self.matrix[b, a]
        elif self.flow is not None:
            flow = self.flow(pair)
        row = {
            "value": self.matrix[a, b],
            "rank": ranks[0],
            "percentile_rank": normalized_rank(ranks, n_scores),
            "right_direction": np.nan if np.isnan(flow) else float(flow > 0),
            "strongest": " and ".join(best),
            "distance_mm": 500 * np.minimum(np.trace(apart), np.trace(apart[::-1])),
        }
        if self.pvalues is not None:
            row |= {"pvalue": self.pvalues[a, b]}
            row |= {"significant": float(self.pvalues[a, b] <= alpha)}
        if self.located is not None:
            row["localized"] = float(bool({pair, pair[::-1]} & set(self.located)))
        return row


@dataclass(frozen=True)
class Analysis:
    """A measure with its options, and what else is to be tried."""

    method: str | Callable[[Any], Container]
    frequencies: dict[str, Any]  # fmin and fmax, or f_phase and f_amp
    options: dict[str, Any]
    has_delay: bool
    test: dict[str, Any] | None  # the options of `surrogate_test`
    localize: dict[str, Any] | None  # and those of `localize_interactions`

    def run(self, inst: Any, rng: np.random.Generator) -> Outcome:
        """Analyse a recording."""
        given, band = self.options, self.frequencies
        fit = {k: v for k, v in given.items() if k in ACTIVITY_OPTIONS - {"duration"}}
        rest = {k: v for k, v in given.items() if k not in fit}
        # These two fit their filters within the measure and have no activity.
        is_joint = fit.get("aggregate") == "after" or (
            fit.get("inverse") == "dics" and fit.get("dics_band") is None
        )
        if is_joint or callable(self.method):
            data, passed = inst, fit
        else:
            data, passed = activity_for(inst, fit, given.get("duration")), {}
        measure = band | passed | rest
        if callable(self.method):
            con = self.method(inst)
        elif self.method == "pac_asb":
            con = pac_asb(data, **measure)
        else:
            measure["faverage"] = True
            con = roi_connect(data, self.method, **measure)
        pvalues = located = None
        if self.test is not None:
            assert isinstance(self.method, str)
            test = surrogate_test(
                data, self.method, random_state=rng, **measure, **self.test
            )
            pvalues = band_matrix(test.pvalue_corrected)
        if self.localize is not None:
            chosen = {k: given[k] for k in _SELECTION if k in given} | self.localize
            if data is inst:
                own = ("aggregate", "inverse", "dics_band")
                chosen |= {k: v for k, v in fit.items() if k not in own}
            found = localize_interactions(data, random_state=rng, **band, **chosen)
            located = found.pairs

        def flow(pair: tuple[str, str]) -> float:
            chosen = {k: given[k] for k in _FOR_DIRECTION if k in given}
            indices = ([pair[0]], [pair[1]])
            with suppress(ValueError):  # no model fits, so the direction is unknown
                trgc = roi_connect(data, "trgc", indices=indices, **band, **chosen)
                return float(trgc.get_data().mean())
            return np.nan

        can_model = self.has_delay and data is not inst
        return Outcome(*matrix_of(con), flow if can_model else None, pvalues, located)
