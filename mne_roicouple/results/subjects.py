"""Stack the results of subjects.

Every analysis across subjects follows the same two rules:

- Regions and pairs are matched by name, and put in the order of the first result.
  Results with other regions are refused.
- A subject's value is the mean of the snippets that have a finite one. It is missing,
  as NaN, only where no snippet has one. A test leaves that subject out for that edge,
  and an analysis that needs every value says which one is missing.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol, Self, TypeAlias, TypeVar, cast

import mne
import numpy as np

from .._utils.arrays import finite_or_nan, nanmean
from .._utils.checks import check_memory, check_option
from .._utils.messages import say, warn
from .._utils.wording import option
from ..source.activity import ROIActivity
from .comodulogram import Comodulogram
from .containers import is_container, read_settings
from .layout import Layout, Testable, region_difference, shared_layout
from .methods import METHODS
from .regions import Regional

# One result per subject, or a single result whose snippets are the observations
Subjects: TypeAlias = Testable | Iterable[Testable]


class HasRegions(Protocol):
    """A result whose regions can be picked by name."""

    @property
    def names(self) -> list[str]:
        """The regions."""

    def pick(self, names: list[str], /) -> Self:
        """Return the result for these regions, in their order."""


Item = TypeVar("Item")
Pickable = TypeVar("Pickable", bound=HasRegions)


def as_subjects(
    name: str, given: Iterable[Item], what: str = "result", fewest: int = 1
) -> list[Item]:
    """Return an argument as a list with one entry per subject."""
    if isinstance(given, Mapping):
        raise TypeError(
            f"{name} is a dict, and must be a list with one {what} per subject. Pass "
            f"list({name}.values())."
        )
    if isinstance(given, str) or not np.iterable(given):
        raise TypeError(
            f"{name} must be a list with one {what} per subject, got "
            f"{type(given).__name__}."
        )
    subjects = list(given)
    if not subjects and fewest == 1:
        raise ValueError(f"{name} is empty. Pass one {what} per subject.")
    if len(subjects) < fewest:
        raise ValueError(
            f"{name} holds {len(subjects)} subjects, and at least {fewest} are needed."
        )
    return subjects


def as_results(name: str, given: Subjects) -> list[Testable]:
    """Return an argument as a list of containers, or of values of regions."""
    results: list[Testable]
    if _is_single(given):
        results = [cast(Testable, given)]
    else:
        results = as_subjects(name, cast(Iterable[Testable], given))
    for item in results:
        if _is_testable(item):
            continue
        hint = "Compute them with roi_connect(), pac_asb() or roi_power()."
        if isinstance(item, Comodulogram):
            hint = "Choose its frequencies with .to_connectivity(f_phase, f_amp)."
        elif _is_recording(item):
            hint += " For two conditions of one recording, call compare_conditions()."
        raise TypeError(
            f"{name} must hold one result per subject, got {type(item).__name__}. "
            + hint
        )
    return results


def _is_testable(item: object) -> bool:
    return isinstance(item, Regional) or is_container(item)


def _is_recording(item: object) -> bool:
    info = getattr(item, "info", None)  # of a pandas.Series, that is a method
    return isinstance(item, ROIActivity) or isinstance(info, mne.Info)


def _is_single(given: object) -> bool:
    """Return whether an argument is one thing, even if it can be iterated over."""
    if isinstance(given, np.ndarray):
        return given.dtype != object
    if _is_testable(given) or _is_recording(given) or isinstance(given, str):
        return True
    return not np.iterable(given)


def in_order(results: Sequence[Pickable]) -> list[Pickable]:
    """Put all results' regions in the first one's order; refuse other regions."""
    names = results[0].names
    for position, result in enumerate(results):
        if reason := region_difference(names, result.names):
            raise ValueError(f"Results 0 and {position} have {reason}.")
    return [each if each.names == names else each.pick(names) for each in results]


def common_layout(
    samples: Mapping[str, Sequence[Testable]], diagonal: bool = False
) -> Layout:
    """Return the tests that all results share, and refuse what cannot be tested.

    ``samples`` holds the results by the name of their argument.
    """
    check_option("diagonal", diagonal, (True, False))
    labels = [f"{name}[{k}]" for name in samples for k in range(len(samples[name]))]
    results = [result for sample in samples.values() for result in sample]
    layouts = [Layout.of(result) for result in results]
    layout = shared_layout(layouts, labels, any_order=True)
    if np.iscomplexobj(layout.take(results[0])):
        raise ValueError(
            f"{layout.method} is complex, and a test needs real values. Compute 'coh' "
            "or 'imcoh_abs'."
        )
    warn_of_polarity(layout)
    if layout.measure is not None and layout.measure.multivariate:
        _warn_of_components(results, layout.method)
    return replace(layout, diagonal=True) if diagonal else layout


def _warn_of_components(results: Sequence[Testable], method: str) -> None:
    """Warn if the tuned recipe gave the results unequal numbers of components."""
    records = [read_settings(result) for result in results if is_container(result)]
    counts = {
        fitted["n_components"]
        for settings in records
        for fitted in settings.get("filters", [])
    }
    if len(counts) > 1:
        warn(
            f"The results have {min(counts):g} to {max(counts):g} components per "
            f"region, because the ranks of their data differ. More components raise "
            f"{method}, so compute all with {option('n_components', min(counts))}."
        )


def warn_of_polarity(layout: Layout) -> None:
    """Warn if the sign of a measure means nothing across subjects."""
    row = METHODS.get(layout.method)
    if row is not None and row.polar and layout.settings:
        warn(
            f"The sign of {layout.method} follows each component's polarity, which can "
            "differ between subjects. Prefer 'imcoh_abs' or 'mim'."
        )


def snippet_values(layout: Layout, result: Testable) -> np.ndarray:
    """Return a subject's values in the shape (n_snippets, n_tests, ...)."""
    return finite_or_nan(layout.take(result))


def stack_subjects(layout: Layout, results: Sequence[Testable]) -> np.ndarray:
    """Return one value per subject and test, shape (n_subjects, n_tests, ...)."""
    shape = (len(results), *layout.take(results[0]).shape[1:])
    n_bytes = np.prod(shape, dtype=float) * np.dtype(float).itemsize
    check_memory(n_bytes, "The subjects' values", "Use fewer regions or frequencies.")
    values = np.empty(shape)
    averaged = False
    for subject, result in enumerate(results):
        snippets = snippet_values(layout, result)
        averaged |= len(snippets) > 1
        values[subject] = nanmean(snippets, 0)
    if averaged:
        say("Averaged each subject's snippets; stats.mixed_model() keeps them apart.")
    return values
