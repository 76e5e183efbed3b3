"""One form for every result of pairs, which pictures, report and terminal show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeGuard, runtime_checkable

import numpy as np
import pandas as pd

from .._utils.arrays import nanmean
from .._utils.checks import RegionChoice, check_number
from ..measures.frequencies import Band
from ..source.power import ROIPower
from .bands import (
    CLASSIC_BANDS,
    BandLike,
    band_text,
    choose_band,
    covered_bands,
    hertz,
    stored_bands,
)
from .comodulogram import Comodulogram
from .containers import (
    Container,
    StoredSettings,
    centre_of,
    centred_rows,
    edges_of,
    freqs_of,
    is_container,
    method_of,
    read_settings,
    times_of,
)
from .delays import Delays
from .edges import chosen_pairs, no_pair, to_matrix
from .methods import (
    DELAY,
    FOREIGN_SYMMETRIC,
    METHODS,
    OTHER_LABELS,
    Method,
    Symmetry,
    row_key,
)
from .regions import Regional, RegionValues

if TYPE_CHECKING:
    from ..stats.result import EdgeTest

DEFAULT_ALPHA = 0.05
_PVALUE_ROUNDING = 1e-9  # relative; 5 of 100 surrogates must pass at 0.05
_VALUE_ROUNDING = 1e-6  # of the largest value; less below zero is not negative
_STATISTIC_LABELS = {
    "difference": "Difference",
    "icc": "ICC",
    "pvalue": "p",
    "pvalue_corrected": "Corrected p",
}


@runtime_checkable
class GivesContainer(Protocol):
    """A result that can be turned into one value per pair."""

    def to_connectivity(self) -> Container:
        """Return the values of the pairs."""


Viewable: TypeAlias = "Container | EdgeTest | Delays | GivesContainer | View"


@dataclass(frozen=True)
class View:
    """A result as rows of pairs, with what its pictures need to say of it."""

    names: list[str]
    pairs: np.ndarray  # (2, n_rows) seeds and targets
    values: np.ndarray  # (n_rows, n_freqs, n_times), real
    significant: np.ndarray | None  # shaped like the values
    freqs: np.ndarray | None
    times: np.ndarray | None
    method: Method  # whose label, symmetry and sign are those of the values
    settings: StoredSettings
    criterion: str  # of significance
    details: tuple[str, ...] = ()  # what was selected and averaged
    in_bands: list[Band] | None = None  # the band that each column averages

    @property
    def directed(self) -> bool:
        """Whether the values tell a sender from a receiver."""
        return self.method.directed

    @property
    def ordered(self) -> bool:
        """Whether it matters which end of an edge is named first."""
        return self.directed or self.method.symmetry == "antisymmetric"

    @property
    def has_diagonal(self) -> bool:
        """Whether there are values within a region."""
        return self.settings.get("diagonal", self.method.diagonal)

    @property
    def title(self) -> str:
        """The measure, and what of it is shown."""
        return ", ".join(part for part in (self.method.label, *self.details) if part)

    @property
    def threshold(self) -> str:
        """Words for what counts as significant."""
        if self.values[0].size > 1:
            return f"{self.criterion} at any bin"
        return self.criterion

    def band(
        self, band: BandLike, fmin: float | None = None, fmax: float | None = None
    ) -> "View":
        """Return the view of a band, with its frequencies in ascending order."""
        columns, text = choose_band(self.freqs, self.settings, band, fmin, fmax)
        if self.freqs is not None:
            columns = columns[np.argsort(self.freqs[columns], kind="stable")]
        return self.columns(columns, text)

    def columns(self, columns: np.ndarray, text: str) -> "View":
        """Return the view of some frequencies, which a text names."""
        marks = self.significant
        bands = self.in_bands
        return replace(
            self,
            values=self.values[:, columns],
            significant=None if marks is None else marks[:, columns],
            freqs=None if self.freqs is None else self.freqs[columns],
            details=(text, *self.details),
            in_bands=None if bands is None else [bands[k] for k in columns],
        )

    def flat(
        self, band: BandLike, fmin: float | None = None, fmax: float | None = None
    ) -> "View":
        """Return the view of a band for a picture that has no time axis."""
        return self.band(band, fmin, fmax).timeless()

    def timeless(self) -> "View":
        """Return the view with a title that tells of the mean over time, if any."""
        if self.times is None or len(self.times) < 2:
            return self
        text = f"mean from {self.times[0]:.3g} to {self.times[-1]:.3g} s"
        return replace(self, details=(*self.details, text))

    def by_band(
        self,
        wanted: Sequence[Band] | None = None,
        defaults: Sequence[Band] = CLASSIC_BANDS,
    ) -> list[tuple[str, "View"]]:
        """Return the name and the view of each band in which a result is summarized.

        A result that is averaged in bands keeps these. Of a spectrum they are the
        ``wanted`` ones, or else those that it was computed for, or else the
        ``defaults`` that it covers. If none is left, all frequencies are one band.
        """
        if self.freqs is None:
            whole = self.flat(None)
            return [(whole.details[0] or "All pairs", whole)]
        if self.in_bands is not None:
            return [
                (name, self.columns(np.array([column]), name).timeless())
                for column, name in enumerate(map(band_text, self.in_bands))
            ]
        computed_for = self.settings.get("bands") or []
        if wanted is None and len(computed_for) > 1:
            wanted = [Band(*edges) for edges in computed_for]
        if wanted is None:
            wanted = covered_bands(defaults, self.freqs)
        held = [band for band in wanted if band.holds(self.freqs).any()]
        parts = []
        for band in held or [Band()]:
            span = hertz(self.freqs[band.holds(self.freqs)])
            name = span if band.name is None else f"{band.name} ({span})"
            parts.append((name, self.flat((band.low, band.high))))
        return parts

    def _to_matrix(self, rows: np.ndarray, empty: float) -> np.ndarray:
        symmetry = self.method.symmetry
        matrix = to_matrix(rows, self.pairs, len(self.names), symmetry, empty)
        if not self.has_diagonal:
            np.fill_diagonal(matrix, empty)
        return matrix

    @cached_property
    def matrix(self) -> np.ndarray:
        """The mean of each pair, from row to column, with NaN for no value."""
        return self._to_matrix(nanmean(self.values, (1, 2)), np.nan)

    @cached_property
    def marks(self) -> np.ndarray | None:
        """The pairs that are significant at any frequency and time."""
        if self.significant is None:
            return None
        return self._to_matrix(np.asarray(self.significant.any(axis=(1, 2))), False)

    def strength(self, values: np.ndarray) -> np.ndarray:
        """Return what ranks values: the same as counts in the measure's test.

        That is the magnitude of a correlation, a net flow or a difference. A debiased
        or time-reversed measure is negative only by noise or against the direction,
        so there the largest value is the strongest.
        """
        return np.abs(values) if self.method.two_sided else values

    def strongest(
        self, count: int | None, within: Sequence[int] | np.ndarray | None = None
    ) -> np.ndarray:
        """Return senders and receivers of the strongest edges, shape (2, n_edges).

        An edge whose two directions say the same counts once, and of a test only the
        significant ones count.
        """
        values = self.matrix
        n_rois = len(values)
        keep = np.isfinite(values) & (values != 0) & ~np.eye(n_rois, dtype=bool)
        if self.marks is not None:
            keep &= self.marks
        if within is not None:
            inside = np.isin(np.arange(n_rois), within)
            keep &= np.outer(inside, inside)
        if self.method.symmetry == "antisymmetric":
            keep &= values > 0
        elif self.method.symmetry != "general":
            keep = np.triu(keep)
        elif not self.directed:  # the stronger direction stands for the edge
            size = np.where(keep, np.abs(values), 0)
            keep &= (size > size.T) | np.triu(size == size.T)
        order = np.argsort(-self.strength(values[keep]), kind="stable")
        return np.array(np.nonzero(keep))[:, order[:count]]

    def strongest_table(self, count: int | None = None) -> pd.DataFrame:
        """Return the ``seed``, ``target`` and ``value`` of the `strongest` edges."""
        seeds, targets = self.strongest(count)
        names = np.array(self.names, dtype=object)
        return pd.DataFrame(
            {
                "seed": names[seeds],
                "target": names[targets],
                "value": self.matrix[seeds, targets],
            }
        )

    def select(self, seed: RegionChoice | None, target: RegionChoice | None) -> "View":
        """Return the pairs from seeds to targets, each edge once; None means all."""
        n_rois = len(self.names)
        n_rows = self.pairs.shape[1]
        symmetry = self.method.symmetry
        unsigned: Symmetry = "general" if symmetry == "general" else "symmetric"
        row_of = to_matrix(np.arange(n_rows), self.pairs, n_rois, unsigned, empty=-1)
        signs = to_matrix(np.ones(n_rows), self.pairs, n_rois, symmetry)
        keep = chosen_pairs(self.names, seed, target) & (row_of >= 0)
        if not self.has_diagonal:
            np.fill_diagonal(keep, False)
        if symmetry != "general":
            keep &= ~np.tril(keep.T, -1)
        if not keep.any():
            raise no_pair(seed, target)
        rows = row_of[keep]
        return replace(
            self,
            pairs=np.array(np.nonzero(keep)),
            values=self.values[rows] * signs[keep][:, None, None],
            significant=None if self.significant is None else self.significant[rows],
        )

    def count_text(self, n_drawn: int, n_all: int) -> str:
        """Say which edges are drawn."""
        kind = "edges" if n_all > 1 else "edge"
        if self.marks is not None:
            kind = f"significant {kind}"
        text = f"{n_all or 'No'} {kind}"
        if n_drawn < n_all:
            text = f"The {n_drawn} strongest of {text}"
        return text if self.marks is None else f"{text} ({self.threshold})"

    def edge_text(self, seed: int, target: int) -> str:
        """Name an edge, with an arrow if it has a direction."""
        link = "→" if self.ordered else "–"
        return f"{self.names[seed]} {link} {self.names[target]}"


def is_test(result: object) -> TypeGuard["EdgeTest"]:
    """Return whether a result is an ``EdgeTest``, which a later layer defines."""
    corrected = getattr(result, "pvalue_corrected", None)
    return is_container(corrected) or isinstance(corrected, Regional | Comodulogram)


def level_of(test: object, alpha: float | None) -> float:
    """Return the level at which a corrected p-value is significant."""
    if alpha is None:
        return getattr(test, "alpha", DEFAULT_ALPHA)
    if not 0 < check_number("alpha", alpha) <= 1:
        raise ValueError(f"alpha must lie above 0 and at most 1, got {alpha}.")
    return alpha


def threshold_text(test: object, alpha: float | None) -> str:
    """Say what counts as significant."""
    correction = getattr(test, "settings", {}).get("correction")
    kind = "uncorrected" if correction == "none" else "corrected"
    return f"{kind} p ≤ {level_of(test, alpha):g}"


def is_significant(pvalues: np.ndarray, level: float) -> np.ndarray:
    """Return which p-values are at most the level, allowing for rounding."""
    return pvalues <= level * (1 + _PVALUE_ROUNDING)


def make_view(result: Viewable, alpha: float | None = None) -> View:
    """Describe a container, an ``EdgeTest``, or anything that gives a container."""
    if isinstance(result, View):
        return result
    con = _container_of(result)
    edges = edges_of(con)
    settings = _settings_with_bands(con)
    snippets = _four_axes(con)
    significant = None
    test_settings = {}
    if is_test(result):
        pvalues = _four_axes(result.pvalue_corrected)
        passed = is_significant(pvalues, level_of(result, alpha))
        significant = np.asarray(passed.any(axis=0))
        test_settings = result.settings
    method = _method_of_values(con, settings, snippets, test_settings)
    if np.iscomplexobj(snippets):
        snippets = np.abs(snippets)
    values = snippets[0].astype(float, copy=False)
    details = [str(settings.get("condition") or "")]
    if len(snippets) > 1:
        values = nanmean(snippets.astype(float, copy=False), 0)
        details.append(f"mean of {len(snippets)} segments")
    freqs = freqs_of(con)
    return View(
        names=edges.names,
        pairs=edges.ends,
        values=values,
        significant=significant,
        freqs=freqs,
        times=times_of(con),
        method=method,
        settings=settings,
        criterion=threshold_text(result, alpha),
        details=tuple(details),
        in_bands=None if freqs is None else stored_bands(settings, freqs),
    )


def _container_of(result: Viewable) -> Container:
    con = result.statistic if is_test(result) else result
    if is_test(result) and isinstance(con, Comodulogram):
        raise TypeError(
            "This test has two frequency axes per pair. Use plot_comodulogram()."
        )
    if isinstance(con, ROIPower):
        raise TypeError(
            "Power has one value per region, not per pair. Use plot_cortex() or "
            "plot_power()."
        )
    if isinstance(con, RegionValues):
        raise TypeError(
            "This has one value per region, not per pair. Use plot_cortex()."
        )
    if isinstance(con, Delays):
        return con.delay
    if isinstance(con, GivesContainer):
        return con.to_connectivity()
    return con


def _settings_with_bands(con: Container) -> StoredSettings:
    """Return the settings, with the bands of results that record them otherwise."""
    settings = read_settings(con)
    if con.method == "interactions":
        band = [settings["fmin"], settings["fmax"]]
        return settings | {"faverage": True, "bands": [band]}
    foreign_bands = con.attrs.get("freqs_used", ())  # as mne-connectivity keeps them
    if not settings and np.ndim(foreign_bands) == 2:
        return {"faverage": True, "bands": list(foreign_bands)}
    return settings


def _four_axes(con: Container) -> np.ndarray:
    """Return the data in the shape (n_snippets, n_rows, n_freqs, n_times)."""
    rows = centred_rows(con)
    if not con.is_epoched:
        rows = rows[None]
    n_freqs = len(con.freqs) if "freqs" in con.dims else 1
    return rows.reshape(*rows.shape[:2], n_freqs, -1)


def _method_of_values(
    con: Container,
    settings: StoredSettings,
    values: np.ndarray,
    test_settings: StoredSettings,
) -> Method:
    """Return the properties of the numbers that are drawn."""
    method = method_of(con)
    measure = settings.get("measure", method.name)
    if measure != method.name:
        method = _method_of_statistic(con, method, measure, test_settings)
    elif method.name == DELAY.name:
        method = replace(DELAY, symmetry="antisymmetric")
    elif method.name in OTHER_LABELS:
        method = replace(method, label=OTHER_LABELS[method.name])
    if settings.get("difference") and measure == method.name:
        label = f"Difference in {method.label}"
        method = replace(method, label=label, signed=True, either_sign=True)
    if centre := centre_of(str(con.method), settings):
        method = replace(method, label=f"{method.label} − {centre:g}")
    if method.name in FOREIGN_SYMMETRIC:
        method = replace(method, symmetry="symmetric")
    if method.name in METHODS:  # mne-connectivity's imcoh is as arbitrary in sign
        method = replace(method, polar=METHODS[method.name].polar)
    if np.iscomplexobj(values) or method.symmetry == "hermitian":
        return replace(
            method,
            label=f"{method.label} (magnitude)",
            symmetry="general" if method.symmetry == "general" else "symmetric",
            signed=False,
        )
    largest = np.abs(values).max(initial=0, where=np.isfinite(values))
    if not method.signed and (values < -_VALUE_ROUNDING * largest).any():
        return replace(method, signed=True, either_sign=True)  # a difference, then
    return method


def _method_of_statistic(
    con: Container, own: Method, measure: str, test_settings: StoredSettings
) -> Method:
    """Describe t, p or the like of a measure, given the settings of its test."""
    key = row_key(measure, "f_phase" in read_settings(con))
    base = METHODS.get(key, replace(own, name=measure, label=measure))
    signed = not own.name.startswith("pvalue")
    symmetry = own.symmetry if con.indices == "all" else base.symmetry
    has_direction = signed and test_settings.get("directed", own.name != "icc")
    if symmetry != "general" and not has_direction:
        symmetry = "symmetric"
    label = f"{_STATISTIC_LABELS.get(own.name, own.name)} of {base.label}"
    if signed and "conditions" in test_settings:
        first, second = test_settings["conditions"]
        label += f" ({first} − {second})"
    return replace(
        base, label=label, symmetry=symmetry, signed=signed, either_sign=signed
    )
