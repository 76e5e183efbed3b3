"""Compare two conditions of one recording by permuting the epochs' labels."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from math import comb
from typing import Any

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, make_rng
from .._utils.messages import Verbose, say, warn
from ..results.layout import Layout
from ..source.activity import ROIActivity
from .corrections import check_alpha, check_correction
from .estimators import Estimator, Transformed
from .recording import Recording, method_to_test, warn_of_overlap
from .resampling import BlockMaker, Draws, Scoring, one_by_one, run_test
from .result import EdgeTest
from .samples import warn_of_counts
from .surrogates import check_draws


def compare_conditions(
    inst: Any,
    conditions: tuple[Any, Any],
    method: str = "mim",
    *,
    n_permutations: int = 999,
    correction: str | None = "max",
    alpha: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **measure_options: Any,
) -> EdgeTest:
    """Test which edges differ between two conditions of one recording.

    One filter and one set of components serve both conditions, and the null comes from
    permuting the labels of whole epochs.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | source estimates
        The data of both conditions.
    conditions : tuple
        Two selections of epochs, each as in ``activity[...]``: a condition's name, a
        query of the metadata, numbers or a mask. Other epochs are left out.
    method : str
        One real-valued measure of :func:`~mne_roicouple.list_methods`.
    n_permutations : int
        The number of relabellings.
    correction, alpha, random_state, n_jobs, verbose
        As in :func:`surrogate_test`.
    **measure_options
        As in :func:`surrogate_test`.

    Returns
    -------
    test : EdgeTest
        Its statistic is the first condition's value less the second's, tested on both
        sides. The table adds both, as ``mean_a`` and ``mean_b``, and ``effect_size``:
        the distance from the relabellings' mean, in their standard deviations.

    Notes
    -----
    The null is that the conditions' epochs are alike in every way. A change in power
    alone can thus change a measure significantly. With unequal counts the p-values
    hold, since the relabellings share the bias, but the difference includes it.
    """
    row = method_to_test(method, measure_options)
    if row.symmetry == "hermitian":
        raise ValueError(f"{row.name} is complex. Compare 'coh' or 'imcoh' instead.")
    if not isinstance(conditions, tuple | list) or len(conditions) != 2:
        raise ValueError(
            f"conditions must be a pair such as ('left', 'right'), got {conditions!r}."
        )
    correction = check_correction(correction, ("max", "fdr"))
    alpha, rng = check_alpha(alpha), make_rng(random_state)
    count = check_count("n_permutations", n_permutations)
    with public_call(verbose, n_jobs) as notes:
        recording = Recording.of(inst, row, measure_options)
        pooled, labels = _pool(recording.activity, conditions)
        sizes = [int(labels.sum()), int((~labels).sum())]
        fewer = labels if sizes[0] <= sizes[1] else ~labels
        result = replace(recording, activity=pooled[fewer]).result()
        layout = Layout.of(result)
        estimators = replace(recording, activity=pooled).estimators(layout, fewer)
        warn_of_overlap(estimators[0].signals)
        warn_of_counts(row.name, sizes)
        template = layout.take(result)[0]
        distinct = comb(len(labels), sizes[0]) // (1 + (sizes[0] == sizes[1]))
        check_draws(count, distinct, template, correction, alpha)
        sides = [[_values(e, side) for e in estimators] for side in (labels, ~labels)]
        a, b = (np.stack(side, axis=-1).reshape(template.shape) for side in sides)
        columns = run_test(
            (_relabelled(estimator, labels) for estimator in estimators),
            a - b,
            Scoring(two_sided=True, centred=True),
            Draws(count, int(rng.integers(2**62))),
            correction,
        )
    names = [c if isinstance(c, str) else d for c, d in zip(conditions, "ab")]
    settings = {
        "test": "conditions",
        "description": f"{count} relabellings of {names[0]} ({sizes[0]} epochs) "
        f"against {names[1]} ({sizes[1]})",
        "statistic": "difference",
        "conditions": names,
        "n_epochs": sizes,
        "n_surrogates": count,
        "alternative": "two-sided",
        "correction": correction,
        "alpha": alpha,
        "notes": notes,
    }
    columns = {"statistic": a - b} | columns | {"mean_a": a, "mean_b": b}
    return EdgeTest(layout, columns, settings)


def _pool(activity: ROIActivity, conditions: Any) -> tuple[ROIActivity, np.ndarray]:
    """Return the epochs of both conditions, and which belong to the first."""
    numbered = copy.copy(activity)
    numbered._sequence = np.arange(len(activity))
    a, b = (numbered[condition]._sequence for condition in conditions)
    if shared := len(np.intersect1d(a, b)):
        raise ValueError(
            f"{shared} epochs belong to both conditions. Choose two that share none; "
            "as in MNE, a name such as 'left' also selects 'left/fast'."
        )
    kept = np.union1d(a, b)
    pooled, labels = activity[kept], np.isin(kept, a)
    if (np.diff(pooled._sequence) == 1).any():
        say("Each epoch is analysed on its own, also where it adjoins the next.")
        pooled._sequence = 2 * np.arange(len(pooled))
    # Random labels change about 2 n_a n_b / n times.
    changes = np.count_nonzero(np.diff(labels))
    if 4 * (changes + 1) < 2 * len(a) * len(b) / len(kept):
        warn(
            f"The conditions come in {changes + 1} blocks, so any slow change during "
            "the recording counts as a difference between them."
        )
    return pooled, labels


def _values(estimator: Estimator, chosen: np.ndarray) -> np.ndarray:
    """Return the measure of some epochs, each with all its segments."""
    signals = estimator.signals
    chosen = np.repeat(chosen, len(signals.data) // len(chosen))
    if not isinstance(estimator, Transformed):
        return estimator.measure(signals.epochs(chosen))
    kept = (chosen[centres // len(signals.times)] for centres in estimator.centres)
    return estimator.evaluate(
        [c.compress(k, 3) for c, k in zip(estimator.coeffs, kept)]
    )


def _relabelled(estimator: Estimator, labels: np.ndarray) -> list[BlockMaker]:
    def difference(first: np.ndarray) -> np.ndarray:
        return _values(estimator, first) - _values(estimator, ~first)

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng = draws.rng()
        return (difference(rng.permutation(labels)) for _ in range(draws.count))

    return one_by_one(difference(labels), surrogates)
