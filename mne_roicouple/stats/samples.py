"""What lies behind the estimates that a test compares: epochs and observations."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._utils.messages import warn
from ..results.containers import read_settings
from ..results.layout import POWER, Layout, Testable
from ..results.regions import RegionValues
from ..source.power import ROIPower


def alike_in_gaps(data: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield a mask of observations, and the tests that are NaN in just the others.

    The data have the shape (n_observations, n_tests).
    """
    is_known = ~np.isnan(data)
    _, first, group = np.unique(
        np.packbits(is_known, axis=0), return_index=True, return_inverse=True, axis=1
    )
    for number, present in enumerate(is_known[:, first].T):
        yield present, np.flatnonzero(group.ravel() == number)


def epoch_counts(results: Sequence[Testable]) -> list[int]:
    """Return how many epochs lie behind each estimate, where that is recorded."""
    counts = []
    for result in results:
        if isinstance(result, ROIPower):
            continue
        if isinstance(result, RegionValues):
            settings = result.settings
            count = settings.get("n_epochs")
        else:
            settings = read_settings(result)
            count = result.n_epochs_used
        count = settings.get("n_epochs_per_estimate", count)
        if isinstance(count, int | np.integer):
            counts.append(int(count))
    return counts


def warn_of_counts(layout: Layout, counts: list[int]) -> None:
    """Warn that estimates from unequal numbers of epochs have unequal bias."""
    method = layout.method
    is_unbiased = method == POWER or (layout.measure and layout.measure.debiased)
    if len(set(counts)) > 1 and not is_unbiased:
        warn(
            f"The estimates come from unequal numbers of epochs ({min(counts)} to "
            f"{max(counts)}). The bias or the spread of {method} depends on that "
            "number, so noise alone can differ. Equalize the counts (snippet= in "
            "roi_connect(), or equalize_event_counts()), or use 'mim_debiased'."
        )
