"""Means and differences of results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import harmonic_mean
from typing import TypeVar, cast

import numpy as np

from .._utils.arrays import finite_or_nan, nanmean
from .._utils.calls import public_call
from .._utils.files import to_json
from .._utils.messages import Verbose, warn
from ..results.containers import StoredSettings
from ..results.layout import Layout, Testable, shared_layout
from ..results.subjects import as_results, warn_of_polarity
from .samples import epoch_counts, warn_of_counts

ResultT = TypeVar("ResultT", bound=Testable)


def _agreed(records: Sequence[Mapping[str, object]]) -> StoredSettings:
    """Return the entries that are the same in all records."""
    first, *others = records
    return {
        key: value
        for key, value in first.items()
        if all(key in each and to_json(each[key]) == to_json(value) for each in others)
    }


def _every_row(results: Sequence[Testable], labels: Sequence[str]) -> Layout:
    """Return the layout of all rows of results, with the settings that they share."""
    layouts = [Layout.of(result) for result in results]
    layout = shared_layout(layouts, labels, any_order=True)
    records = [each.settings for each in layouts]
    settings = layout.settings | _agreed(records)
    if any(each.get("condition") != settings.get("condition") for each in records):
        settings.pop("condition", None)
    if activity := _agreed([each.get("activity", {}) for each in records]):
        settings["activity"] = activity
    return replace(layout, symmetry="general", diagonal=True, settings=settings)


def _values(layout: Layout, result: Testable) -> np.ndarray:
    """Return the mean of a result's snippets."""
    return nanmean(finite_or_nan(layout.take(result)), 0)


def average(results: Iterable[ResultT], *, verbose: Verbose = None) -> ResultT:
    """Average the results of several subjects or runs.

    Parameters
    ----------
    results : list of mne-connectivity containers | of ROIPower | of RegionValues
        Results of one method, with the same regions and frequencies. Regions are
        matched by name. The snippets of each are averaged first.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    mean : mne-connectivity container | ROIPower | RegionValues
        The mean, in which each result has the same weight and NaN is left out. It has
        the method, the settings that the results share, and ``n_averaged``.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(5, 30, 3, 200))
    >>> people = [mrc.ROIActivity(each, 100.0, ["A", "B", "C"]) for each in signals]
    >>> mean = mrc.average([each.roi_connect("mim") for each in people])
    >>> mean.method, mean.names
    ('mim', ['A', 'B', 'C'])
    """
    items = as_results("results", results)
    with public_call(verbose) as notes:
        layout = _every_row(items, [f"results[{k}]" for k in range(len(items))])
        if len(items) > 1:
            warn_of_polarity(layout)
        total = np.zeros_like(_values(layout, items[0]))
        count = np.zeros(total.shape)
        for item in items:
            values = _values(layout, item)
            total += np.nan_to_num(values)
            count += ~np.isnan(values)
    settings = layout.settings | {"n_averaged": len(items), "notes": notes}
    counts = epoch_counts(items)
    if len(counts) == len(items):
        # The bias of an estimate goes with one over its count, and the mean keeps it.
        settings["n_epochs_per_estimate"] = round(harmonic_mean(counts))
    mean = total / np.where(count > 0, count, np.nan)
    return cast(ResultT, replace(layout, settings=settings).result(mean))


def difference(a: ResultT, b: ResultT, *, verbose: Verbose = None) -> ResultT:
    """Subtract one result from another.

    Parameters
    ----------
    a, b : mne-connectivity container | ROIPower | RegionValues
        Results of one method, with the same regions and frequencies. Regions are
        matched by name. The snippets of each are averaged first.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    difference : mne-connectivity container | ROIPower | RegionValues
        ``a`` less ``b``, with the method and the settings that both share. Pictures
        centre its colours on zero, and :func:`.stats.compare` tests a list of such
        differences against zero.

    See Also
    --------
    mne_roicouple.stats.compare : Whether a difference holds across subjects.
    """
    for name, given in (("a", a), ("b", b)):
        if as_results(name, given)[0] is not given:
            raise TypeError(
                f"{name} must be one result, got a {type(given).__name__}. Pass "
                f"average({name}), or subtract subject by subject."
            )
    with public_call(verbose) as notes:
        layout = _every_row([a, b], ["a", "b"])
        warn_of_counts(layout, epoch_counts([a, b]))
        values = _values(layout, a) - _values(layout, b)
        if np.isnan(values).all():
            warn("a and b have no value in common, so the difference is all NaN.")
    settings = layout.settings | {"difference": True, "notes": notes}
    conditions = [Layout.of(each).settings.get("condition") for each in (a, b)]
    if all(conditions) and conditions[0] != conditions[1]:
        settings["condition"] = " − ".join(map(str, conditions))
    return cast(ResultT, replace(layout, settings=settings).result(values))
