"""Reduce a result to one value per region."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from .._utils.arrays import nanmean
from .._utils.checks import check_option, check_unique, find_regions
from ..results.bands import BandLike, choose_band
from ..results.containers import StoredSettings
from ..results.view import (
    View,
    Viewable,
    is_significant,
    is_test,
    level_of,
    make_view,
    threshold_text,
)
from ..source.activity import ROIActivity
from ..source.power import ROIPower

BandChoice = tuple[BandLike, float | None, float | None]  # band, fmin and fmax
Summary = Literal["auto", "total", "net", "outflow", "inflow"]
Mappable: TypeAlias = (
    "Viewable | ROIPower | ROIActivity | Mapping[str, float] | pd.Series"
)

_SUM_NAMES = {
    "total": "Total",
    "net": "Net outflow",
    "outflow": "Outflow",
    "inflow": "Inflow",
}


@dataclass(frozen=True)
class RegionMap:
    """One value per region, and what its picture needs to say of it."""

    names: list[str]
    values: np.ndarray
    label: str
    title: str
    settings: StoredSettings
    signed: bool
    view: View | None = None  # the edges behind the values
    seed: int | None = None


def seed_color(signed: bool) -> str:
    """Name a colour for the seed that the default colour scale does not hold."""
    return "black" if signed else "red"


def power_label(settings: Mapping[str, object]) -> str:
    """Name the values of an `ROIPower`, or of a statistic of one."""
    label = "Relative power (1/Hz)" if settings.get("relative") else "Power (a.u.²/Hz)"
    if settings.get("corrected"):
        label = "log₁₀ power over the 1/f fit"
    elif settings.get("log"):
        label = f"log₁₀ {label[0].lower()}{label[1:]}"
    if settings.get("method", "power") != "power":
        return f"{settings['method']} of {_without_unit(label).lower()}"
    return label


def _without_unit(label: str) -> str:
    return label.split(" (")[0]


def _of_power(
    power: ROIPower, result: Mappable, wanted: BandChoice, alpha: float | None
) -> RegionMap:
    """Map power, which is either the ``result`` or the statistic of that test."""
    settings = dict(power.settings)
    columns, text = choose_band(power.freqs, settings, *wanted)
    values = nanmean(power.data[:, columns], 1)
    label = power_label(settings)
    title = f"{_without_unit(label)}, {text}"
    if is_test(result):
        pvalues = result.pvalue_corrected.data[:, columns]
        significant = is_significant(pvalues, level_of(result, alpha))
        values = np.where(significant.any(axis=1), values, np.nan)
        title += f"\nColoured: {threshold_text(result, alpha)}"
    signed = "measure" in settings or bool(settings.get("corrected"))
    return RegionMap(power.names, values, label, title, settings, signed)


def _sums(view: View, matrix: np.ndarray, summary: Summary) -> RegionMap:
    """Map a sum over each region's edges."""
    if summary == "auto":
        is_flow = view.directed and view.method.family != "pac"
        summary = "net" if is_flow else "total"
    if summary != "total" and not view.directed:
        raise ValueError(
            f"{view.method.label} has no direction, so summary={summary!r} has no "
            "meaning. Use 'total'."
        )
    known = np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
    flow = np.where(known, matrix, 0)
    if view.method.symmetry == "antisymmetric":
        flow = flow.clip(min=0)  # each pair's net flow, the way that it runs
    sent = flow.sum(axis=1)
    received = flow.sum(axis=0)
    sums = {
        "total": sent + received if view.ordered else sent,
        "net": sent - received,
        "outflow": sent,
        "inflow": received,
    }
    values = np.where((known | known.T).any(axis=1), sums[summary], np.nan)
    label = f"{_SUM_NAMES[summary]} ({view.method.label})"
    title = f"{_SUM_NAMES[summary]} of {view.title}"
    signed = summary == "net" or bool((values < 0).any())
    return RegionMap(view.names, values, label, title, view.settings, signed, view)


def _as_they_are(view: View, values: np.ndarray) -> RegionMap:
    """Map values of the measure itself."""
    method = view.method
    return RegionMap(
        view.names, values, method.label, view.title, view.settings, method.signed, view
    )


def _of_seed(
    view: View, matrix: np.ndarray, seed: str | int, summary: Summary
) -> RegionMap:
    """Map the edges of one region."""
    found = find_regions(seed, view.names)
    if len(found) != 1:
        raise ValueError(f"seed must be one region, got {len(found)}.")
    if summary not in ("auto", "outflow", "inflow"):
        raise ValueError("With a seed, summary can be 'outflow' or 'inflow'.")
    index = int(found[0])
    values = (matrix[:, index] if summary == "inflow" else matrix[index]).copy()
    values[index] = np.nan
    link = "With"
    if view.directed:
        link = "To" if summary == "inflow" else "From"
    title = (
        f"{view.title}\n{link} {view.names[index]} ({seed_color(view.method.signed)})"
    )
    return replace(_as_they_are(view, values), title=title, seed=index)


def _of_edges(view: View, seed: str | int | None, summary: Summary) -> RegionMap:
    matrix = view.matrix
    if view.marks is not None:
        matrix = np.where(view.marks, matrix, np.nan)
    if seed is not None:
        regions = _of_seed(view, matrix, seed, summary)
    elif (view.pairs[0] == view.pairs[1]).all():  # only values within regions
        regions = _as_they_are(view, matrix.diagonal())
    else:
        regions = _sums(view, matrix, summary)
    if view.marks is None:
        return regions
    title = f"{regions.title}\nOnly significant edges ({view.threshold})"
    return replace(regions, title=title)


def make_map(
    result: Mappable,
    seed: str | int | None = None,
    summary: Summary = "auto",
    wanted: BandChoice = (None, None, None),
    alpha: float | None = None,
) -> RegionMap:
    """Return one value per region of anything that `plot_cortex` takes."""
    check_option("summary", summary, get_args(Summary))
    if isinstance(result, View):
        return _of_edges(result, seed, summary)
    if isinstance(result, ROIActivity):
        result = result.compute_psd(verbose="error")
    values = result.statistic if is_test(result) else result
    if not isinstance(values, ROIPower | Mapping | pd.Series):
        return _of_edges(make_view(result, alpha).flat(*wanted), seed, summary)
    if seed is not None or summary != "auto":
        raise ValueError(
            "This has one value per region and no edges. Leave out seed and summary."
        )
    if isinstance(values, ROIPower):
        return _of_power(values, result, wanted, alpha)
    choose_band(None, {}, *wanted)  # refuses any band
    series = pd.Series(values, dtype=float)
    names = check_unique("region names", series.index)
    label = "Value" if series.name is None else str(series.name)
    return RegionMap(names, series.to_numpy(), label, "", {}, bool((series < 0).any()))
