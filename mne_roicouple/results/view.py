"""Bring every kind of result into the one form that pictures draw."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._utils.checks import check_number, find_regions
from ..measures.frequencies import Band
from ..results.delays import Delays
from ..source.power import ROIPower
from .bands import BandLike, choose_band, stored_bands
from .containers import edges_of, method_of, read_settings, rows_of
from .methods import METHODS, Method

# What the table of methods does not say of some results, mne-connectivity's among them
_OTHERS: dict[str, dict[str, Any]] = {
    "delay": {"label": "Delay (s)", "symmetry": "antisymmetric", "signed": True},
    "interactions": {"label": "Lagged coherence of located pairs"},
    "imcoh": {"polar": True},
    **{
        name: {"symmetry": "symmetric"}
        for name in ("plv", "ciplv", "ppc", "pli", "pli2_unbiased")
    },
}
_STATISTICS = {
    "difference": "Difference",
    "pvalue": "p",
    "pvalue_corrected": "Corrected p",
}


def nanmean(values: np.ndarray, axis: Any = None) -> np.ndarray:
    """Average what is not NaN; where all is, give NaN without a warning."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def is_test(result: Any) -> bool:
    """Return whether a result is an ``EdgeTest``."""
    return hasattr(result, "pvalue_corrected") and hasattr(result, "statistic")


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
    settings: dict[str, Any]
    criterion: str  # of significance
    details: tuple[str, ...] = ()  # what was selected and averaged
    in_bands: list[Band] | None = None  # the band that each column averages

    @property
    def directed(self) -> bool:
        """Whether the values tell a sender from a receiver."""
        method = self.method
        undirected = method.polar or method.family == "derived"
        return method.symmetry != "symmetric" and not undirected

    @property
    def title(self) -> str:
        """The measure, and what of it is shown."""
        return ", ".join(part for part in (self.method.label, *self.details) if part)

    @property
    def threshold(self) -> str:
        """Words for what counts as significant."""
        several = self.values[0].size > 1
        return self.criterion + " at any bin" * several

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
        return replace(
            self,
            values=self.values[:, columns],
            significant=None if marks is None else marks[:, columns],
            freqs=None if self.freqs is None else self.freqs[columns],
            details=(text, *self.details),
            in_bands=self.in_bands and [self.in_bands[k] for k in columns],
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

    def _square(self, rows: np.ndarray, empty: Any) -> np.ndarray:
        square = np.full((len(self.names),) * 2, empty)
        if self.method.symmetry != "general":
            flip = self.method.symmetry == "antisymmetric" and rows.dtype != bool
            square[tuple(self.pairs[::-1])] = -rows if flip else rows
        square[tuple(self.pairs)] = rows
        if not self.settings.get("diagonal", self.method.diagonal):
            np.fill_diagonal(square, empty)
        return square

    @cached_property
    def matrix(self) -> np.ndarray:
        """The mean of each pair, from row to column, with NaN for no value."""
        return self._square(nanmean(self.values, (1, 2)), np.nan)

    @cached_property
    def marks(self) -> np.ndarray | None:
        """The pairs that are significant at any frequency and time."""
        if self.significant is None:
            return None
        return self._square(np.asarray(self.significant.any(axis=(1, 2))), False)

    def strongest(self, count: int | None, within: Any = None) -> np.ndarray:
        """Return senders and receivers of the strongest edges, shape (2, n_edges).

        An edge whose two directions say the same counts once, and of a test only the
        significant ones count.
        """
        values, symmetry = self.matrix, self.method.symmetry
        keep = np.isfinite(values) & (values != 0) & ~np.eye(len(values), dtype=bool)
        if self.marks is not None:
            keep &= self.marks
        if within is not None:
            inside = np.isin(np.arange(len(values)), within)
            keep &= np.outer(inside, inside)
        if symmetry == "antisymmetric":
            keep &= values > 0
        elif symmetry != "general":
            keep = np.triu(keep)
        elif not self.directed:
            size = np.where(keep, np.abs(values), 0)
            keep &= (size > size.T) | np.triu(size == size.T)
        order = np.argsort(-np.abs(values[keep]), kind="stable")
        return np.array(np.nonzero(keep))[:, order[:count]]

    def select(self, seed: Any, target: Any) -> "View":
        """Return the pairs from seeds to targets, each edge once; None means all."""
        n, symmetry = len(self.names), self.method.symmetry
        source, sign = np.full((n, n), -1), np.ones((n, n))
        if symmetry != "general":
            source[tuple(self.pairs[::-1])] = np.arange(self.pairs.shape[1])
            sign[:] = -1 if symmetry == "antisymmetric" else 1
        source[tuple(self.pairs)] = np.arange(self.pairs.shape[1])
        sign[tuple(self.pairs)] = 1
        keep = chosen_pairs(self.names, seed, target) & (source >= 0)
        if not self.settings.get("diagonal", self.method.diagonal):
            np.fill_diagonal(keep, False)
        if symmetry != "general":
            keep &= ~np.tril(keep.T, -1)
        if not keep.any():
            raise no_pair(seed, target)
        rows, marks = source[keep], self.significant
        return replace(
            self,
            pairs=np.array(np.nonzero(keep)),
            values=self.values[rows] * sign[keep][:, None, None],
            significant=None if marks is None else marks[rows],
        )

    def count_text(self, n_drawn: int, n_all: int) -> str:
        """Say which edges are drawn."""
        kind = "edge" if self.marks is None else "significant edge"
        text = f"{n_all or 'No'} {kind}" + "s" * (n_all > 1)
        if n_drawn < n_all:
            text = f"The {n_drawn} strongest of {text}"
        return text if self.marks is None else f"{text} ({self.threshold})"

    def edge_text(self, seed: int, target: int) -> str:
        """Name an edge, with an arrow if it has a direction."""
        link = "→" if self.directed or self.method.symmetry == "antisymmetric" else "–"
        return f"{self.names[seed]} {link} {self.names[target]}"


def chosen_pairs(names: list[str], seed: Any, target: Any) -> np.ndarray:
    """Return which pairs run from the seeds to the targets; None means all."""
    everyone = np.arange(len(names))
    seeds, targets = (
        np.isin(everyone, everyone if side is None else find_regions(side, names))
        for side in (seed, target)
    )
    return np.outer(seeds, targets)


def no_pair(seed: Any, target: Any) -> ValueError:
    """Return the error for a choice of pairs that a result does not hold."""
    start, end = ("any region" if x is None else repr(x) for x in (seed, target))
    return ValueError(
        f"The result holds no value from {start} to {end}. Choose a pair that was "
        "computed."
    )


def _cube(con: Any, rows: np.ndarray) -> np.ndarray:
    """Return rows with the axes (snippets, rows, frequencies, times)."""
    rows = rows if con.is_epoched else rows[None]
    n_freqs = len(con.freqs) if "freqs" in con.dims else 1
    return rows.reshape(*rows.shape[:2], n_freqs, -1)


def _of_statistic(con: Any, own: Method, measure: str, test: dict[str, Any]) -> Method:
    """Describe t, p or the like of a measure, given the settings of its test."""
    base = METHODS.get(measure, replace(own, name=measure, label=measure))
    signed = not own.name.startswith("pvalue")
    symmetry = own.symmetry if con.indices == "all" else base.symmetry
    if symmetry != "general" and not (signed and test.get("directed", True)):
        symmetry = "symmetric"
    label = f"{_STATISTICS.get(own.name, own.name)} of {base.label}"
    if signed and "conditions" in test:
        label += " ({} − {})".format(*test["conditions"])
    return replace(base, label=label, symmetry=symmetry, signed=signed)


def _described(
    con: Any, settings: dict[str, Any], cube: np.ndarray, test: dict[str, Any]
) -> Method:
    """Return the properties of the numbers that are drawn."""
    method = method_of(con)
    if (measure := settings.get("measure", method.name)) != method.name:
        method = _of_statistic(con, method, measure, test)
    method = replace(method, **_OTHERS.get(method.name, {}))
    if np.iscomplexobj(cube) or method.symmetry == "hermitian":
        symmetry = "general" if method.symmetry == "general" else "symmetric"
        label = f"{method.label} (magnitude)"
        return replace(method, label=label, symmetry=symmetry, signed=False)
    rounding = 1e-6 * np.abs(cube).max(initial=0, where=np.isfinite(cube))
    return replace(method, signed=method.signed or bool((cube < -rounding).any()))


def level_of(test: Any, alpha: float | None) -> float:
    """Return the level at which a corrected p-value is significant."""
    if alpha is None:
        return getattr(test, "alpha", 0.05)
    if not 0 < check_number("alpha", alpha) <= 1:
        raise ValueError(f"alpha must lie above 0 and at most 1, got {alpha}.")
    return alpha


def threshold_text(test: Any, alpha: float | None) -> str:
    """Say what counts as significant."""
    corrected = getattr(test, "settings", {}).get("correction") != "none"
    return f"{'' if corrected else 'un'}corrected p ≤ {level_of(test, alpha):g}"


def passes(pvalues: np.ndarray, test: Any, alpha: float | None) -> np.ndarray:
    """Return which corrected p-values are significant, allowing for rounding."""
    return pvalues <= level_of(test, alpha) * (1 + 1e-9)


def make_view(result: Any, alpha: float | None = None) -> View:
    """Describe a container, an ``EdgeTest``, or anything that gives a container."""
    if isinstance(result, View):
        return result
    con = result.statistic if is_test(result) else result
    if isinstance(con, ROIPower):
        raise TypeError(
            "Power has one value per region, not per pair. Use plot_cortex() or "
            "plot_power()."
        )
    if isinstance(result, Delays):
        con = result.delay
    elif hasattr(result, "to_connectivity"):
        con = result.to_connectivity()
    edges, settings = edges_of(con), read_settings(con)
    if con.method == "interactions":
        settings |= {"faverage": True, "bands": [[settings["fmin"], settings["fmax"]]]}
    elif not settings and np.ndim(used := con.attrs.get("freqs_used", ())) == 2:
        settings = {"faverage": True, "bands": list(used)}  # mne-connectivity's bands
    cube, significant = _cube(con, rows_of(con)), None
    if is_test(result):
        pvalues = _cube(con, rows_of(result.pvalue_corrected))
        significant = np.asarray(passes(pvalues, result, alpha).any(axis=0))
    method = _described(con, settings, cube, result.settings if is_test(result) else {})
    cube = np.abs(cube) if np.iscomplexobj(cube) else cube.astype(float, copy=False)
    details = [str(settings.get("condition") or "")]
    if len(cube) > 1:
        details.append(f"mean of {len(cube)} segments")
    freqs = np.asarray(con.freqs, dtype=float) if "freqs" in con.dims else None
    return View(
        edges.names,
        edges.regions[edges.rows()],
        cube[0] if len(cube) == 1 else nanmean(cube, 0),
        significant,
        freqs,
        np.asarray(con.times, dtype=float) if "times" in con.dims else None,
        method,
        settings,
        threshold_text(result, alpha),
        tuple(details),
        None if freqs is None else stored_bands(settings, freqs),
    )
