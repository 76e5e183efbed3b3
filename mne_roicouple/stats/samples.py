"""Collect the results of subjects as arrays of comparable values."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.checks import check_option
from .._utils.messages import warn
from ..results.comodulogram import Comodulogram
from ..results.containers import read_settings
from ..results.layout import POWER, Layout, shared_layout
from ..results.methods import METHODS
from ..source.activity import ROIActivity
from ..source.power import ROIPower


def _is_result(item: Any) -> bool:
    return isinstance(item, ROIPower) or hasattr(item, "n_nodes")


def as_results(name: str, given: Any) -> list[Any]:
    """Return an argument as a list of containers or powers."""
    single = (
        _is_result(given)
        or isinstance(given, ROIActivity | str | np.ndarray)
        or hasattr(given, "info")
        or not np.iterable(given)
    )
    if isinstance(given, dict):
        raise TypeError(
            f"{name} is a dict. Pass a list, such as list({name}.values())."
        )
    results = [given] if single else list(given)
    for item in results:
        if _is_result(item):
            continue
        hint = "Compute them with roi_connect(), pac_asb() or roi_power()."
        if isinstance(item, Comodulogram):
            hint = "Choose its frequencies with .to_connectivity(f_phase, f_amp)."
        elif isinstance(item, ROIActivity) or hasattr(item, "info"):
            hint += " For two conditions of one recording, call compare_conditions()."
        raise TypeError(
            f"{name} must hold one result per subject, got {type(item).__name__}. "
            + hint
        )
    if not results:
        raise ValueError(f"{name} is empty. Pass one result per subject.")
    return results


def common_layout(groups: dict[str, list[Any]], diagonal: bool) -> Layout:
    """Return the tests that all results share, and refuse what cannot be tested."""
    check_option("diagonal", diagonal, (True, False))
    labels = [f"{name}[{k}]" for name in groups for k in range(len(groups[name]))]
    results = [result for group in groups.values() for result in group]
    layout = shared_layout([Layout.of(result) for result in results], labels)
    row = METHODS.get(layout.method)
    if np.iscomplexobj(layout.take(results[0])):
        raise ValueError(
            f"{layout.method} is complex, and a test needs real values. Compute 'coh' "
            "or 'imcoh_abs'."
        )
    if row is not None and row.polar and layout.settings:
        warn(
            f"The sign of {layout.method} follows each component's polarity, which can "
            "differ between subjects. Prefer 'imcoh_abs' or 'mim'."
        )
    return replace(layout, diagonal=True) if diagonal else layout


def epoch_counts(results: list[Any]) -> list[int]:
    """Return how many epochs lie behind each estimate, where that is recorded."""
    counts = []
    for result in results:
        if not isinstance(result, ROIPower):
            settings = read_settings(result)
            count = settings.get("n_epochs_per_estimate", result.n_epochs_used)
            if isinstance(count, int | np.integer):
                counts.append(int(count))
    return counts


def warn_of_counts(method: str, counts: list[int]) -> None:
    """Warn that estimates from unequal numbers of epochs have unequal bias."""
    row = METHODS.get(method)
    if len(set(counts)) > 1 and method != POWER and not (row and row.debiased):
        warn(
            f"The estimates come from unequal numbers of epochs ({min(counts)} to "
            f"{max(counts)}). The bias or the spread of {method} depends on that "
            "number, so noise alone can differ. Equalize the counts (snippet= in "
            "roi_connect(), or equalize_event_counts()), or use 'mim_debiased'."
        )


def finite(values: np.ndarray) -> np.ndarray:
    """Return the values with NaN in place of infinity, such as the logarithm of 0."""
    return np.where(np.isfinite(values), values, np.nan)
