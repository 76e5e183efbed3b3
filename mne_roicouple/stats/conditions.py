"""Compare two conditions of one recording by permuting the epochs' labels."""

from collections.abc import Iterator
from math import comb
from typing import Literal, Unpack

import mne
import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, make_rng
from .._utils.messages import Verbose, say, warn
from ..connect.options import MeasureKeywords
from ..connect.prepare import activity_for
from ..quality.dropouts import dropout_spans
from ..quality.finding import Finding
from ..source.activity import ActivityLike, EpochSelection, ROIActivity, with_sequence
from .corrections import check_alpha, check_correction
from .estimators import Estimator
from .observation import Request, in_turn, observe
from .resampling import BlockMaker, Draws, Scoring, one_by_one, run_test
from .result import EdgeTest
from .samples import warn_of_counts
from .surrogates import check_draws, seeded_draws

# Conditions come in blocks if they alternate this many times less often than at random.
_BLOCKED = 4


def compare_conditions(
    inst: ActivityLike,
    conditions: tuple[EpochSelection, EpochSelection],
    method: str = "mim",
    *,
    n_permutations: int = 999,
    correction: Literal["max", "fdr"] | None = "max",
    alpha: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **measure_options: Unpack[MeasureKeywords],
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

    Examples
    --------
    Region B repeats region A after 20 ms, but only in the condition "task":

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> data = np.random.default_rng(0).standard_normal((80, 3, 100))
    >>> data[::2, 1, 2:] += data[::2, 0, :-2]
    >>> events = np.array([[100 * k, 0, 1 + k % 2] for k in range(80)])
    >>> activity = mrc.ROIActivity(
    ...     data, 100, ["A", "B", "C"], events=events, event_id={"task": 1, "rest": 2}
    ... )
    >>> test = mrc.stats.compare_conditions(
    ...     activity, ("task", "rest"), bands={"alpha": (8, 13)}, random_state=0
    ... )
    >>> test.to_data_frame(significant=True)[["seed", "target", "pvalue_corrected"]]
      seed target  pvalue_corrected
    0    A      B             0.001
    """
    request = Request.checked(compare_conditions, method, measure_options)
    _check_comparison(request, conditions)
    corrected_by = check_correction(correction, ("max", "fdr"))
    alpha = check_alpha(alpha)
    n_permutations = check_count("n_permutations", n_permutations)
    rng = make_rng(random_state)
    with public_call(verbose, n_jobs) as notes:
        pooled, is_a = _pool(inst, request, conditions)
        n_a = int(is_a.sum())
        n_b = len(is_a) - n_a
        # What suits the smaller condition also suits the larger.
        smaller = is_a if n_a <= n_b else ~is_a
        prepared = request.for_fitted().prepare(pooled)
        layout, of_smaller, estimators = observe(request, prepared, notes, smaller)
        warn_of_counts(layout, [n_a, n_b])
        n_arrangements = comb(n_a + n_b, n_a)
        if n_a == n_b:  # swapping all labels only changes the sign
            n_arrangements //= 2
        check_draws(n_permutations, n_arrangements, of_smaller, corrected_by, alpha)
        mean_a = _condition_values(estimators, is_a, of_smaller.shape)
        mean_b = _condition_values(estimators, ~is_a, of_smaller.shape)
        columns = run_test(
            (_relabelled(estimator, is_a) for estimator in in_turn(estimators)),
            mean_a - mean_b,
            Scoring(two_sided=True, centred=True),
            seeded_draws(n_permutations, rng),
            corrected_by,
        )
    name_a, name_b = (
        condition if isinstance(condition, str) else letter
        for condition, letter in zip(conditions, "ab")
    )
    settings = {
        "test": "conditions",
        "description": f"{n_permutations} relabellings of {name_a} ({n_a} epochs) "
        f"against {name_b} ({n_b})",
        "statistic": "difference",
        "conditions": [name_a, name_b],
        "n_epochs": [n_a, n_b],
        "n_surrogates": n_permutations,
        "alternative": "two-sided",
        "correction": corrected_by,
        "alpha": alpha,
        "notes": notes,
    }
    means = {"mean_a": mean_a, "mean_b": mean_b}
    return EdgeTest(layout, {"statistic": mean_a - mean_b} | columns | means, settings)


def _check_comparison(request: Request, conditions: object) -> None:
    if request.method.symmetry == "hermitian":
        raise ValueError(
            f"{request.method.name} is complex. Compare 'coh' or 'imcoh' instead."
        )
    if not isinstance(conditions, tuple | list) or len(conditions) != 2:
        raise ValueError(
            f"conditions must be a pair such as ('left', 'right'), got {conditions!r}."
        )


def _pool(
    inst: ActivityLike,
    request: Request,
    conditions: tuple[EpochSelection, EpochSelection],
) -> tuple[ROIActivity, np.ndarray]:
    """Return the epochs of both conditions, and which belong to the first."""
    activity = activity_for(inst, request.activity, request.selection.duration)
    # The sequence follows a selection, so here it tells which epochs were chosen.
    numbered = with_sequence(activity, np.arange(len(activity)))
    in_a, in_b = (
        numbered[_among_remaining(condition, inst, activity)].sequence
        for condition in conditions
    )
    if n_shared := len(np.intersect1d(in_a, in_b)):
        raise ValueError(
            f"{n_shared} epochs belong to both conditions. Choose two that share none; "
            "as in MNE, a name such as 'left' also selects 'left/fast'."
        )
    kept = np.union1d(in_a, in_b)
    pooled = activity[kept]
    is_a = np.isin(kept, in_a)
    if (np.diff(pooled.sequence) == 1).any():
        say("Each epoch is analysed on its own, also where it adjoins the next.")
        pooled = with_sequence(pooled, 2 * np.arange(len(pooled)))
    n_blocks = 1 + np.count_nonzero(np.diff(is_a))
    n_blocks_at_random = 2 * len(in_a) * len(in_b) / len(kept)
    if _BLOCKED * n_blocks < n_blocks_at_random:
        warn(
            f"The conditions come in {n_blocks} blocks, so any slow change during the "
            "recording counts as a difference between them."
        )
    return pooled, is_a


def _among_remaining(
    condition: EpochSelection, inst: ActivityLike, activity: ROIActivity
) -> EpochSelection:
    """Restate numbers or a mask of the caller's epochs, if dropouts removed some."""
    is_by_name = np.asarray(condition).dtype.kind == "U"
    if is_by_name or activity is inst or isinstance(inst, mne.io.BaseRaw):
        return condition
    findings = map(Finding.from_record, activity.settings["findings"])
    spans = dropout_spans(findings, activity.sfreq)
    lost = sorted({start // len(activity.times) for start, _ in spans})
    if not lost:
        return condition
    chosen = np.zeros(len(activity) + len(lost), bool)
    chosen[condition if isinstance(condition, slice) else np.asarray(condition)] = True
    return np.delete(chosen, lost)


def _condition_values(
    estimators: list[Estimator], epochs: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Return the measure of some epochs, in the shape of the observed values."""
    n_tests, n_freqs, n_windows = (*shape, 1, 1)[:3]
    values = np.hstack([each.measure_epochs(epochs) for each in estimators])
    return values.reshape(n_tests, n_windows, n_freqs).mT.reshape(shape)


def _relabelled(estimator: Estimator, is_a: np.ndarray) -> list[BlockMaker]:
    """Return one window's tests, with random labels as surrogates."""

    def difference(labels: np.ndarray) -> np.ndarray:
        return estimator.measure_epochs(labels) - estimator.measure_epochs(~labels)

    def surrogates(draws: Draws) -> Iterator[np.ndarray]:
        rng = draws.rng()
        return (difference(rng.permutation(is_a)) for _ in range(draws.count))

    return one_by_one(difference(is_a), surrogates)
