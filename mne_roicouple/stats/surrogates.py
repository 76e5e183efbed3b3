"""Test the couplings of one recording against surrogate data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, make_rng
from .._utils.messages import Verbose, say
from ..results.layout import Layout
from .corrections import check_alpha, check_correction, check_reach
from .estimators import Estimator, Spectral
from .ica import components_behind, unmixing
from .nulls import (
    NULLS,
    check_null,
    choose_null,
    count_distinct,
    null_blocks,
    shuffled_blocks,
)
from .recording import Recording, method_to_test, warn_of_overlap
from .resampling import BlockMaker, Draws, Scoring, run_test
from .result import EdgeTest
from .reversal import is_quadratic


def surrogate_test(
    inst: Any,
    method: str = "mim",
    *,
    null: str = "auto",
    n_surrogates: int = 999,
    correction: str | None = "max",
    alpha: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **measure_options: Any,
) -> EdgeTest:
    r"""Test which edges of one recording are coupled.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data. Epochs must not overlap.
    method : str
        One measure of :func:`~mne_roicouple.list_methods`, such as ``"mim"``,
        ``"trgc"``, ``"aec"`` or ``"pac_asb"``.
    null : "auto" | "reverse" | "flip" | "shuffle" | "shift" | "ica"
        How surrogates are made. ``"auto"`` takes the measure's first valid null.

        ``"reverse"``
            Random epochs run backwards, which keeps volume conduction. For the robust
            measures of phase lag and direction.
        ``"flip"``
            Random epochs change their polarity, which keeps volume conduction. For the
            bispectrum.
        ``"shuffle"``
            Each region's epochs get their own order (Pellegrini et al., 2023). For all
            but ``"aec"``.
        ``"shift"``
            Circular time shifts. For ``"aec"`` and phase-amplitude coupling.
        ``"ica"``
            Independent components are shuffled and mixed again (Shahbazi et al., 2010).
            For every measure, but only as good as the separation.
    n_surrogates : int
        The number of surrogates. Of shifts there may be fewer, and then all are used.
    correction : "max" | "fdr" | None
        The family-wise error rate over all edges and frequencies, by the largest
        standardized statistic of each surrogate; or the false discovery rate, which
        needs 20 surrogates per test to find an isolated edge.
    alpha : float
        The level at which corrected p-values count as significant.
    random_state : int | numpy.random.Generator | None
        The seed of the surrogates.
    n_jobs : int | None
        The number of threads.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **measure_options
        The arguments of :func:`~mne_roicouple.roi_connect` or
        :func:`~mne_roicouple.pac_asb`, such as ``fmin``, ``fmax``, ``faverage`` and
        ``indices``, or ``f_phase`` and ``f_amp``. Not ``snippet``.

    Returns
    -------
    test : EdgeTest
        Its statistic is the measure itself. The table's ``effect_size`` is its distance
        from the surrogates' mean, in their standard deviations.

    Notes
    -----
    With the observed value :math:`T` and :math:`S` surrogates :math:`T_s`,

    .. math:: p = \frac{1 + \#\{s : T_s \geq T\}}{1 + S}.

    TRGC, net Granger causality, AEC and signed or complex coherency are tested by
    their absolute value, so on both sides. A significant edge can still be the leaked
    copy of a neighbouring one; see :func:`~mne_roicouple.localize_interactions`.
    """
    row = method_to_test(method, measure_options)
    check_null(null, row)
    correction = check_correction(correction, ("max", "fdr"))
    alpha, rng = check_alpha(alpha), make_rng(random_state)
    count = check_count("n_surrogates", n_surrogates)
    with public_call(verbose, n_jobs) as notes:
        recording = Recording.of(inst, row, measure_options)
        result = recording.result()
        layout = Layout.of(result)
        observed, estimators = layout.take(result)[0], recording.estimators(layout)
        first = estimators[0]
        null = choose_null(null, first)
        warn_of_overlap(first.signals)
        distinct, without_replacement = count_distinct(null, first)
        if distinct < 2:
            raise ValueError(
                f"The data are too short for {NULLS[null]}. Use more or shorter "
                "epochs, higher frequencies, or another null."
            )
        if without_replacement and count >= distinct:
            say(
                f"The data allow {(count := distinct - 1)} different shifts; using all."
            )
        check_draws(count, distinct, observed, correction, alpha)
        draws = Draws(count, int(rng.integers(2**62)))
        windows = _blocks(recording, estimators, null, draws, rng)
        columns = run_test(windows, observed, _scoring(first, null), draws, correction)
    settings = {
        "test": "surrogate",
        "description": f"{count} surrogates by {NULLS[null]}",
        "statistic": row.name,
        "null": null,
        "n_surrogates": count,
        "alternative": "two-sided" if _scoring(first, null).two_sided else "greater",
        "correction": correction,
        "alpha": alpha,
        "notes": notes,
    }
    return EdgeTest(layout, {"statistic": observed} | columns, settings)


def check_draws(
    count: int, distinct: int, observed: np.ndarray, correction: str, alpha: float
) -> None:
    """Warn if the surrogates are too few, or can take too few different values."""
    cause, fix = f"{count} surrogates", "Use more"
    if 1 / (count + 1) <= alpha:
        fix = "Use correction='max' or more surrogates"
    if distinct <= count:
        cause, fix = f"data that allow {distinct} arrangements", "Use more epochs"
    n_tests = int((~np.isnan(observed)).sum())
    check_reach(1 / min(count + 1, distinct), n_tests, correction, alpha, cause, fix)


def _scoring(estimator: Estimator, null: str) -> Scoring:
    method = estimator.method
    if method.symmetry in ("antisymmetric", "hermitian") or method.family == "envelope":
        return Scoring(two_sided=True, power=2 / 3)
    if method.name in ("mim", "gc", "pac_tort") or (
        null == "reverse"
        and isinstance(estimator, Spectral)
        and is_quadratic(estimator)
    ):
        return Scoring(power=1 / 3)
    return Scoring(power=1 if method.signed else 2 / 3)


def _blocks(
    recording: Recording,
    estimators: list[Estimator],
    null: str,
    draws: Draws,
    rng: np.random.Generator,
) -> Iterator[list[BlockMaker]]:
    """Yield each window's tests, and let go of its coefficients afterwards."""
    if null == "ica":
        filter_ = recording.activity.filter
        sources = recording.windows(
            sensors=filter_ is not None and bool(filter_.ch_names)
        )
    while estimators:
        estimator = estimators.pop(0)
        if null == "ica":
            window = sources.pop(0)
            found = components_behind(estimator.signals, window, unmixing(window, rng))
            yield shuffled_blocks(estimator, *found)
        else:
            yield null_blocks(null, estimator, draws)
