"""Check the results, features and labels of subjects, and make arrays of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.messages import listing
from ..results.containers import Container
from ..results.layout import Layout, shared_layout
from ..results.subjects import as_results, common_layout, stack_subjects

ClassLabel: TypeAlias = str | int
# Per subject one result, one result for each of several measures, or an array's row
Couplings: TypeAlias = Sequence[Container] | Sequence[Sequence[Container]] | np.ndarray


def stack(
    name: str,
    given: Couplings,
    like: Layout | None = None,
    labels: Sequence[str] = ("a", "b"),
) -> tuple[Layout, np.ndarray]:
    """Return one result per subject in the shape (n_subjects, n_edges, n_freqs).

    The edges take the order of the sample ``like``. If they cannot, the error calls
    that sample and this one by the ``labels``.
    """
    results = as_results(name, given)
    layout = common_layout({name: results}, False)
    if layout.times is not None and len(layout.times) == 1:  # as envelope_correlation's
        layout = replace(layout, times=None)
    if layout.regional or layout.times is not None:
        raise ValueError(
            f"{name} must hold couplings without a time axis. Compute them with "
            "roi_connect(), without window=."
        )
    if like is not None:
        # The samples may hold different measures.
        both = [replace(each, method="", settings={}) for each in (like, layout)]
        shared_layout(both, labels, any_order=True)
        layout = replace(layout, names=like.names, indices=like.indices)
    values = stack_subjects(layout, results).reshape(len(results), len(layout.rows), -1)
    for k, missing in enumerate(np.isnan(values)):
        if missing.any():
            edge, column = np.argwhere(missing)[0]
            seed, target = (layout.names[end] for end in layout.pairs[:, edge])
            where = "" if layout.freqs is None else f" at {layout.freqs[column]:g} Hz"
            raise ValueError(
                f"Subject {k} ({name}[{k}]) has {missing.sum()} missing values (NaN or "
                f"infinite), the first between {seed} and {target}{where}. Leave out "
                "this subject, or that region or frequency in all subjects."
            )
    return layout, values


def check_complete(values: np.ndarray, given: object = None) -> None:
    """Name the subjects, the rows of ``values`` or of a table, that lack a value."""
    lacking = np.flatnonzero(~np.isfinite(values).reshape(len(values), -1).all(axis=1))
    if lacking.size:
        who = given.index[lacking] if isinstance(given, pd.DataFrame) else lacking
        raise ValueError(
            f"X has missing values (NaN or inf) for subject {listing(who)}. Leave out "
            "these subjects or the features that they lack."
        )


def refuse_containers(given: object) -> None:
    """Refuse couplings where features are expected."""
    if holds_containers(given):
        raise TypeError(
            "X must be an array of the shape (n_subjects, n_features), and holds "
            "connectivity results. Turn them into features with CouplingPCA."
        )


def holds_containers(given: object) -> bool:
    """Return whether a list holds results, or a list of results per subject."""
    for _ in range(2):  # look into the subjects, and then into one subject's measures
        if isinstance(given, pd.Series):
            given = list(given)
        if isinstance(given, np.ndarray) and given.dtype == object:
            given = list(given)
        if isinstance(given, dict):
            given = list(given.values())
        if isinstance(given, list | tuple) and given:
            given = given[0]
    return hasattr(given, "n_nodes")


def two_groups(
    y: ArrayLike, n_subjects: int, fewest: int, pos_label: ClassLabel | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels (controls, patients), and a mask of the patients."""
    labels = np.asarray(y)
    if labels.shape != (n_subjects,):
        raise ValueError(
            f"y must hold one label for each of the {n_subjects} subjects, got the "
            f"shape {labels.shape}."
        )
    if (unknown := np.flatnonzero(pd.isna(labels))).size:
        raise ValueError(
            f"y has no label (NaN) for subject {listing(unknown)}. Give one, or leave "
            "out these subjects."
        )
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) != 2:
        found = "one class only" if len(classes) == 1 else f"{len(classes)} classes"
        raise ValueError(
            f"y holds {found} ({listing(classes, 5)}), and exactly two are needed, "
            "such as patients and controls."
        )
    if counts.min() < fewest:
        raise ValueError(
            f"Too few subjects: the class {classes[counts.argmin()]} has "
            f"{counts.min()}, and each needs at least {fewest}."
        )
    if pos_label is not None:
        if pos_label not in classes.tolist():
            raise ValueError(
                f"pos_label={pos_label!r} is not in y. Choose from {listing(classes)}."
            )
        if classes[0] == pos_label:
            classes = classes[::-1]
    return classes, labels == classes[1]


def standardized(values: np.ndarray, axis: int) -> np.ndarray:
    """Return z-scores along an axis; what is constant up to rounding becomes 0."""
    mean = values.mean(axis=axis, keepdims=True)
    centred = values - mean
    spread = np.sqrt(np.mean(centred**2, axis=axis, keepdims=True))
    centred /= np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)
    return centred
