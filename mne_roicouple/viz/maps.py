"""Reduce a result to one value per region."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.checks import check_option, check_unique, find_regions
from ..results.bands import BandLike, choose_band
from ..results.view import (
    View,
    is_significant,
    is_test,
    level_of,
    make_view,
    nanmean,
    threshold_text,
)
from ..source.activity import ROIActivity
from ..source.power import ROIPower

Frequencies = tuple[BandLike, float | None, float | None]


@dataclass(frozen=True)
class RegionMap:
    """One value per region, and what its picture needs to say of it."""

    names: list[str]
    values: np.ndarray
    label: str
    title: str
    settings: dict[str, Any]
    signed: bool
    view: View | None = None  # the edges behind the values
    seed: int | None = None


def seed_color(signed: bool) -> str:
    """Name a colour for the seed that the default colour scale does not hold."""
    return "black" if signed else "red"


def power_label(settings: dict[str, Any]) -> str:
    """Name the values of an `ROIPower`, or of a statistic of one."""
    label = "Relative power (1/Hz)" if settings.get("relative") else "Power (a.u.²/Hz)"
    if settings.get("corrected"):
        label = "log₁₀ power over the 1/f fit"
    elif settings.get("log"):
        label = f"log₁₀ {label[0].lower()}{label[1:]}"
    if settings.get("method", "power") != "power":
        return f"{settings['method']} of {label.split(' (')[0].lower()}"
    return label


def _of_power(result: Any, wanted: Frequencies, alpha: float | None) -> RegionMap:
    power = result.statistic if is_test(result) else result
    columns, text = choose_band(power.freqs, power.settings, *wanted)
    values, label = nanmean(power.data[:, columns], 1), power_label(power.settings)
    title = f"{label.split(' (')[0]}, {text}"
    if is_test(result):
        marks = is_significant(
            result.pvalue_corrected.data[:, columns], level_of(result, alpha)
        )
        values = np.where(marks.any(axis=1), values, np.nan)
        title += f"\nColoured: {threshold_text(result, alpha)}"
    signed = "measure" in power.settings or bool(power.settings.get("corrected"))
    return RegionMap(power.names, values, label, title, power.settings, signed)


def _sums(view: View, matrix: np.ndarray, summary: str) -> tuple[np.ndarray, str]:
    """Return a sum over each region's edges, and its name."""
    if summary == "auto":
        is_flow = view.directed and not view.method.name.startswith("pac")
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
    sent, received = flow.sum(axis=1), flow.sum(axis=0)
    both = view.directed or view.method.symmetry == "antisymmetric"
    values, name = {
        "total": (sent + received if both else sent, "Total"),
        "net": (sent - received, "Net outflow"),
        "outflow": (sent, "Outflow"),
        "inflow": (received, "Inflow"),
    }[summary]
    return np.where((known | known.T).any(axis=1), values, np.nan), name


def _of_edges(view: View, seed: Any, summary: str) -> RegionMap:
    matrix, label, title = view.matrix, view.method.label, view.title
    if view.marks is not None:
        matrix = np.where(view.marks, matrix, np.nan)
    if seed is None and (view.pairs[0] == view.pairs[1]).all():  # only within regions
        values, signed = matrix.diagonal(), view.method.signed
    elif seed is None:
        values, name = _sums(view, matrix, summary)
        label, title = f"{name} ({label})", f"{name} of {title}"
        signed = name == "Net outflow" or bool((values < 0).any())
    else:
        if len(found := find_regions(seed, view.names)) != 1:
            raise ValueError(f"seed must be one region, got {len(found)}.")
        if summary not in ("auto", "outflow", "inflow"):
            raise ValueError("With a seed, summary can be 'outflow' or 'inflow'.")
        seed, inward = int(found[0]), summary == "inflow"
        values = (matrix[:, seed] if inward else matrix[seed]).copy()
        values[seed], signed = np.nan, view.method.signed
        link = "With" if not view.directed else "To" if inward else "From"
        title += f"\n{link} {view.names[seed]} ({seed_color(signed)})"
    if view.marks is not None:
        title += f"\nOnly significant edges ({view.threshold})"
    return RegionMap(
        view.names, values, label, title, view.settings, signed, view, seed
    )


def make_map(
    result: Any, seed: Any, summary: str, wanted: Frequencies, alpha: float | None
) -> RegionMap:
    """Return one value per region of anything that `plot_cortex` takes."""
    check_option("summary", summary, ("auto", "total", "net", "outflow", "inflow"))
    if isinstance(result, ROIActivity):
        result = result.compute_psd(verbose="error")
    is_power = isinstance(result.statistic if is_test(result) else result, ROIPower)
    if not is_power and not isinstance(result, Mapping | pd.Series):
        view = make_view(result, alpha)
        return _of_edges(view if view is result else view.flat(*wanted), seed, summary)
    if seed is not None or summary != "auto":
        raise ValueError(
            "This has one value per region and no edges. Leave out seed and summary."
        )
    if is_power:
        return _of_power(result, wanted, alpha)
    choose_band(None, {}, *wanted)
    series = pd.Series(result, dtype=float)
    label = "Value" if series.name is None else str(series.name)
    names, values = check_unique("region names", series.index), series.to_numpy()
    return RegionMap(names, values, label, "", {}, bool((values < 0).any()))
