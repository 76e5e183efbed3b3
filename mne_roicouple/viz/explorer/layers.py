"""Turn a result into the numbers and the words that the page shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..._utils.arrays import finite_or_nan, nanmean
from ...measures.frequencies import Band
from ...results.bands import band_text, hertz, stored_bands
from ...results.containers import StoredSettings
from ...results.methods import METHODS, Method, Symmetry
from ...results.regions import SUM_NAMES, Regional, choose_summary
from ...results.view import (
    View,
    Viewable,
    is_significant,
    is_test,
    level_of,
    make_view,
    threshold_text,
)
from ..grid import axis_labels
from ..maps import make_map

Explorable: TypeAlias = "Viewable | Regional"


@dataclass(frozen=True)
class Columns:
    """A band in the page's menu, from its first to its last column."""

    name: str
    first: int
    last: int

    @property
    def columns(self) -> slice:
        """The band's part of a row."""
        return slice(self.first, self.last + 1)


@dataclass(frozen=True)
class Significance:
    """What a test adds to its statistic. The arrays are shaped like the values."""

    pvalues: np.ndarray  # the smallest over time
    significant: np.ndarray  # decided here, before the p-values are rounded
    name: str  # of the p-values
    criterion: str
    several_bins: bool  # whether each column stands for several tests


@dataclass(frozen=True)
class Layer:
    """One result. Each row is an edge, or a region as an edge to itself."""

    measure: str  # its entries in the page's menus
    condition: str
    names: list[str]
    settings: StoredSettings

    seeds: np.ndarray
    targets: np.ndarray
    values: np.ndarray  # (n_rows, n_columns)
    test: Significance | None
    freqs: list[float] | None  # None if each column is a band
    bands: list[Columns]
    first_band: int  # the one that is shown at the start

    regional: bool
    symmetry: Symmetry  # unless it is "general", one direction of each edge is held
    directed: bool
    ordered: bool
    signed: bool
    two_sided: bool
    summary: str  # how a region's edges are summed

    label: str
    summary_label: str
    axes: tuple[str, str]  # what the matrix's rows and columns are
    details: list[str]  # for the heading
    notes: list[str]


def _regional_view(result: Explorable, regions: Regional, alpha: float | None) -> View:
    """Describe the values of regions as edges from each region to itself."""
    described = make_map(regions)
    settings = dict(regions.settings)
    has_freqs = np.isfinite(regions.freqs).all() and "f_phase" not in settings
    freqs = np.asarray(regions.freqs) if has_freqs else None
    significant = None
    if is_test(result):
        pvalues = result.pvalue_corrected.data[..., None]
        significant = is_significant(pvalues, level_of(result, alpha))
    method = Method(
        "regional",
        label=described.label,
        family="other",
        symmetry="symmetric",
        signed=described.signed,
        either_sign=described.signed,
        diagonal=True,
    )
    return View(
        names=list(regions.names),
        pairs=np.tile(np.arange(len(regions.names)), (2, 1)),
        values=regions.data[..., None],
        significant=significant,
        freqs=freqs,
        times=None,
        method=method,
        settings=settings | {"diagonal": True},
        criterion=threshold_text(result, alpha),
        details=(str(settings.get("condition") or ""),),
        in_bands=None if freqs is None else stored_bands(settings, freqs),
    )


def _views(result: Explorable, alpha: float | None) -> tuple[View, View | None]:
    """Return the view of a result's values and, of a test, that of its p-values."""
    values = result.statistic if is_test(result) else result
    if isinstance(values, Regional):
        view = _regional_view(result, values, alpha)
    else:
        view = make_view(result, alpha)
    if not is_test(result):
        return view, None
    corrected = result.pvalue_corrected
    if isinstance(corrected, Regional):
        pvalues = corrected.data[..., None]
    else:
        pvalues = make_view(corrected).values
    method = view.method
    if method.symmetry != "general":
        method = replace(method, symmetry="symmetric")
    return view, replace(view, values=pvalues, method=method)


def _rows(view: View) -> View:
    """Return each edge once, with the frequencies of a spectrum in ascending order."""
    view = view.select(None, None)
    if view.freqs is None or view.in_bands is not None:
        return view
    ordered = view.columns(np.argsort(view.freqs, kind="stable"), "")
    return replace(ordered, details=view.details)


def _menu(view: View, wanted: Sequence[Band] | None) -> list[Columns]:
    if view.in_bands is not None:
        return [Columns(band_text(band), k, k) for k, band in enumerate(view.in_bands)]
    if view.freqs is None:
        return [Columns(view.band(None).details[0], 0, 0)]
    bands = []
    for name, part in view.by_band(wanted):
        assert part.freqs is not None
        first, last = np.searchsorted(view.freqs, part.freqs[[0, -1]]).tolist()
        bands.append(Columns(name, first, last))
    whole = Columns(f"all ({hertz(view.freqs)})", 0, len(view.freqs) - 1)
    if any((band.first, band.last) == (whole.first, whole.last) for band in bands):
        return bands
    return [*bands, whole]


def opening_band(names: Sequence[str], n_significant: Sequence[int] = ()) -> int:
    """Return the band to show first: the one with the most findings, or else alpha."""
    if any(n_significant):
        return int(np.argmax(n_significant))
    return next((k for k, name in enumerate(names) if name.startswith("alpha")), 0)


def _first_band(bands: list[Columns], test: Significance | None) -> int:
    counts = []
    if test is not None:
        counts = [test.significant[:, band.columns].any(axis=1).sum() for band in bands]
    return opening_band([band.name for band in bands], counts)


def _significance(view: View, pvalues: View) -> Significance:
    assert view.significant is not None
    return Significance(
        pvalues=np.fmin.reduce(_rows(pvalues).values, axis=2).astype(np.float32),
        significant=np.asarray(view.significant.any(axis=2), np.uint8),
        name=view.criterion.partition(" ≤")[0],
        criterion=view.criterion,
        several_bins=view.values.shape[2] > 1,
    )


def _direction_note(view: View) -> str:
    method = view.method
    if method.polar and view.ordered:
        return "The sign follows the components' arbitrary polarity, not a direction."
    if not view.directed:
        return ""
    if method.family == "pac":
        return "Arrows run from the region of the phase to that of the amplitude."
    if method.symmetry != "antisymmetric":
        return "Arrows run from sender to receiver."
    if view.settings.get("difference") or _is_statistic(view):
        return (
            "A positive value of A → B is a shift towards A leading B, which need not "
            "mean that A leads."
        )
    return "A positive value of A → B means that A leads B."


def _is_statistic(view: View) -> bool:
    """Return whether the values are t or the like, and not the measure itself."""
    row = METHODS.get(view.method.name)
    return row is not None and not view.method.label.startswith(row.label)


def _notes(view: View, regional: bool) -> list[str]:
    if regional:
        return []
    notes = [_direction_note(view)]
    if view.method.name in METHODS:  # a measure, and no delay or localized pair
        if not view.method.robust:
            notes.append("Volume conduction alone can produce this measure.")
        if view.significant is None:
            notes.append("These edges are not tested.")
        notes.append("One true interaction also raises the edges around it.")
    return [note for note in notes if note]


def make_layer(
    result: Explorable,
    condition: str = "",
    bands: Sequence[Band] | None = None,
    alpha: float | None = None,
) -> Layer:
    """Describe a result. A ``condition`` takes the place of the one that it records."""
    view, pvalues = _views(result, alpha)
    view = _rows(view).timeless()
    method = view.method
    test = None if pvalues is None else _significance(view, pvalues)
    menu = _menu(view, bands)
    regional = bool((view.pairs[0] == view.pairs[1]).all())
    summary = choose_summary(method, "auto")
    recorded, *details = view.details
    spectrum = None if view.in_bands is not None else view.freqs
    return Layer(
        measure=method.label if test is None else f"{method.label}, tested",
        condition=condition or recorded,
        names=[str(name) for name in view.names],
        settings=view.settings,
        seeds=view.pairs[0].astype(np.int16),
        targets=view.pairs[1].astype(np.int16),
        values=nanmean(finite_or_nan(view.values), 2).astype(np.float32),
        test=test,
        freqs=None if spectrum is None else spectrum.tolist(),
        bands=menu,
        first_band=_first_band(menu, test),
        regional=regional,
        symmetry=method.symmetry,
        directed=view.directed and not regional,
        ordered=view.ordered,
        signed=method.signed,
        two_sided=method.two_sided,
        summary=summary,
        label=method.label,
        summary_label=f"{SUM_NAMES[summary]} ({method.label})",
        axes=axis_labels(view),
        details=details,
        notes=_notes(view, regional),
    )


def with_bands(layer: Layer, names: Sequence[str]) -> Layer:
    """Return a layer whose columns are the bands of these names."""
    bands = [Columns(name, column, column) for column, name in enumerate(names)]
    first_band = _first_band(bands, layer.test)
    return replace(layer, freqs=None, bands=bands, first_band=first_band)


def in_bands(layer: Layer) -> Layer:
    """Return a smaller layer, with one column for each band of its menu."""
    parts = [band.columns for band in layer.bands]
    test = layer.test
    if test is not None:
        test = replace(
            test,
            pvalues=np.stack([np.fmin.reduce(test.pvalues[:, p], 1) for p in parts], 1),
            significant=np.stack([test.significant[:, p].max(1) for p in parts], 1),
            several_bins=test.several_bins or layer.freqs is not None,
        )
    values = np.stack([nanmean(layer.values[:, part], 1) for part in parts], 1)
    smaller = replace(layer, values=values.astype(np.float32), test=test)
    return with_bands(smaller, [band.name for band in layer.bands])
