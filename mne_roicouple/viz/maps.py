"""Reduce a result to one value per region."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias, get_args

import numpy as np
import pandas as pd

from .._utils.arrays import nanmean
from .._utils.checks import check_option, check_unique, find_regions
from ..results.bands import BandLike, choose_band
from ..results.containers import StoredSettings
from ..results.regions import (
    SUM_NAMES,
    Regional,
    RegionValues,
    Summary,
    choose_summary,
    sum_edges,
)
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

BandChoice = tuple[BandLike, float | None, float | None]  # band, fmin and fmax
Mappable: TypeAlias = (
    "Viewable | Regional | ROIActivity | Mapping[str, float] | pd.Series"
)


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
    if settings.get("difference"):
        return f"Difference in {label[0].lower()}{label[1:]}"
    return label


def values_label(values: RegionValues) -> str:
    """Name `RegionValues`, or a statistic of them."""
    settings = values.settings
    label = str(settings.get("label", settings.get("measure", values.method)))
    within = label[0].lower() + label[1:] if label[1:2].islower() else label
    if settings.get("measure", values.method) != values.method:
        return f"{values.method} of {within}"
    # The strength of a difference of edges has that word in its label already.
    if settings.get("difference") and "Difference" not in label:
        return f"Difference in {within}"
    return label


def _without_unit(label: str) -> str:
    return label.split(" (")[0]


def _of_regions(
    regions: Regional, result: Mappable, wanted: BandChoice, alpha: float | None
) -> RegionMap:
    """Map values that are either the ``result`` or the statistic of that test."""
    settings = dict(regions.settings)
    has_freqs = np.isfinite(regions.freqs).all() and "f_phase" not in settings
    columns, text = choose_band(regions.freqs if has_freqs else None, settings, *wanted)
    values = nanmean(regions.data[:, columns], 1)
    if isinstance(regions, RegionValues):
        label = values_label(regions)
        parts = [label, text, settings.get("condition")]
        signed = settings.get("signed") or (values < 0).any()
    else:
        label = power_label(settings)
        parts = [_without_unit(label), text]
        signed = "measure" in settings or settings.get("corrected")
    title = ", ".join(str(part) for part in parts if part)
    if is_test(result):
        pvalues = result.pvalue_corrected.data[:, columns]
        significant = is_significant(pvalues, level_of(result, alpha))
        values = np.where(significant.any(axis=1), values, np.nan)
        title += f"\nColoured: {threshold_text(result, alpha)}"
    signed = bool(signed or settings.get("difference"))
    return RegionMap(regions.names, values, label, title, settings, signed)


def _sums(view: View, matrix: np.ndarray, summary: Summary) -> RegionMap:
    """Map a sum over each region's edges."""
    summary = choose_summary(view.method, summary)
    values = sum_edges(matrix, view.method, summary)
    label = f"{SUM_NAMES[summary]} ({view.method.label})"
    title = f"{SUM_NAMES[summary]} of {view.title}"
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
    if not isinstance(values, Regional | Mapping | pd.Series):
        return _of_edges(make_view(result, alpha).flat(*wanted), seed, summary)
    if seed is not None or summary != "auto":
        raise ValueError(
            "This has one value per region and no edges. Leave out seed and summary."
        )
    if isinstance(values, Regional):
        return _of_regions(values, result, wanted, alpha)
    choose_band(None, {}, *wanted)  # refuses any band
    series = pd.Series(values, dtype=float)
    names = check_unique("region names", series.index)
    label = "Value" if series.name is None else str(series.name)
    return RegionMap(names, series.to_numpy(), label, "", {}, bool((series < 0).any()))
