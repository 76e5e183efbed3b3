"""Test the couplings of one recording against surrogate data."""

from collections.abc import Iterator
from typing import Literal, Unpack

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, make_rng
from .._utils.messages import Verbose, say
from ..connect.options import MeasureKeywords
from ..connect.prepare import Prepared
from ..results.methods import CUBE_ROOT, Null
from ..source.activity import ActivityLike
from .corrections import check_alpha, check_correction, check_reach
from .estimators import Estimator, Spectral
from .grid import check_grid_null
from .ica import components_behind, unmixing
from .linearized import check_linearize, linearized_blocks, warn_of_directions
from .nulls import (
    NULLS,
    check_null,
    choose_null,
    count_arrangements,
    is_exhaustive,
    null_blocks,
    shuffled_blocks,
)
from .observation import Request, in_turn, observe
from .resampling import BlockMaker, Draws, Scoring, run_test
from .result import LINEARIZED, EdgeTest
from .reversal import is_quadratic
from .strength import EdgeSums, check_strength


def surrogate_test(
    inst: ActivityLike,
    method: str = "mim",
    *,
    strength: bool = False,
    null: Null | Literal["auto"] = "auto",
    linearize: bool = False,
    n_surrogates: int = 999,
    correction: Literal["max", "fdr"] | None = "max",
    alpha: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **measure_options: Unpack[MeasureKeywords],
) -> EdgeTest:
    r"""Test which edges of one recording are coupled.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data. Epochs must not overlap; a warning says where they do.
    method : str
        One measure of :func:`~mne_roicouple.list_methods`, such as ``"mim"``,
        ``"trgc"``, ``"aec"`` or ``"pac_asb"``. ``"comodulogram"`` tests ASB at every
        pair of the frequencies ``f_phase`` and ``f_amp``, by flips or shuffles; with
        ``antisymmetrize=False`` the plain bispectrum, also within each region.
    strength : bool
        Whether to test each region's :func:`~mne_roicouple.network.strength` in place
        of the edges. A significant region is coupled with the rest; that does not show
        it to be more so than others. For ``"aec"`` it needs ``null="ica"``.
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
    linearize : bool
        For ``"trgc"`` with time reversal: whether to test its linear approximation,
        which takes seconds for all pairs where the full test takes minutes. The
        observed value is approximated like the surrogates, so the level stays exact.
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
        from the surrogates' mean, in their standard deviations. With ``linearize``, the
        table adds the tested value as ``linearized``, and the effect size is its own.

    Notes
    -----
    With the observed value :math:`T` and :math:`S` surrogates :math:`T_s`,

    .. math:: p = \frac{1 + \#\{s : T_s \geq T\}}{1 + S}.

    TRGC, net Granger causality, AEC and signed or complex coherency are tested by
    their absolute value, so on both sides. A significant edge can still be the leaked
    copy of a neighbouring one; see :func:`~mne_roicouple.localize_interactions`.

    Examples
    --------
    Of three regions, B repeats A after 20 ms:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> data = np.random.default_rng(0).standard_normal((60, 3, 200))
    >>> data[:, 1, 2:] += data[:, 0, :-2]
    >>> activity = mrc.ROIActivity(data, sfreq=100, names=["A", "B", "C"])
    >>> test = mrc.stats.surrogate_test(
    ...     activity, "mim", bands={"alpha": (8, 13)}, random_state=0, verbose=False
    ... )
    >>> test.to_data_frame(significant=True)[["seed", "target", "pvalue_corrected"]]
      seed target  pvalue_corrected
    0    A      B             0.001
    """
    as_grid = isinstance(method, str) and method.lower() == "comodulogram"
    if as_grid:
        check_grid_null(null)
        method = "pac_asb"
    request = Request.checked(surrogate_test, method, measure_options, as_grid=as_grid)
    check_strength(strength, request, null)
    check_null(null, request.method)
    check_linearize(linearize, request.method, null)
    corrected_by = check_correction(correction, ("max", "fdr"))
    alpha = check_alpha(alpha)
    n_surrogates = check_count("n_surrogates", n_surrogates)
    rng = make_rng(random_state)
    with public_call(verbose, n_jobs) as notes:
        prepared = request.prepare(inst)
        layout, observed, estimators = observe(request, prepared, notes)
        sums = EdgeSums(request.method, layout)
        if strength:
            layout, observed = sums.observe(observed)
        first_window = estimators[0]
        null = choose_null(null, first_window)
        n_arrangements = min(count_arrangements(null, each) for each in estimators)
        if n_arrangements < 2:
            raise ValueError(
                f"The data are too short for {NULLS[null]}. Use more or shorter "
                "epochs, higher frequencies, or another null."
            )
        if is_exhaustive(null, first_window) and n_surrogates >= n_arrangements:
            n_surrogates = n_arrangements - 1
            say(f"The data allow {n_surrogates} different shifts; using all.")
        check_draws(n_surrogates, n_arrangements, observed, corrected_by, alpha)
        scoring = sums.scoring if strength else _scoring(first_window, null)
        draws = seeded_draws(n_surrogates, rng)
        if null == "ica":
            windows = _ica_windows(prepared, estimators, rng)
        elif linearize:
            windows = (linearized_blocks(each) for each in in_turn(estimators))
        else:
            windows = (null_blocks(null, each, draws) for each in in_turn(estimators))
        if strength:
            windows = (sums.blocks(makers, draws) for makers in windows)
        tested_as = LINEARIZED if linearize else None
        columns = {"statistic": observed}
        columns |= run_test(windows, observed, scoring, draws, corrected_by, tested_as)
        if linearize:
            warn_of_directions(columns, alpha)
    settings = {
        "test": "surrogate",
        "description": f"{n_surrogates} surrogates by {NULLS[null]}",
        "statistic": layout.method,
        "null": null,
        "n_surrogates": n_surrogates,
        "alternative": "two-sided" if scoring.two_sided else "greater",
        "correction": corrected_by,
        "alpha": alpha,
        "notes": notes,
    }
    if linearize:
        settings["linearize"] = True
        settings["description"] = (
            f"{settings['description']}, with the observed value and the surrogates "
            "linearized in the imaginary cross-spectrum"
        )
    return EdgeTest(layout, columns, settings)


def seeded_draws(count: int, rng: np.random.Generator) -> Draws:
    """Return draws with a seed of their own, which every block of tests repeats."""
    return Draws(count, int(rng.integers(2**62)))


def check_draws(
    n_draws: int,
    n_arrangements: int,
    observed: np.ndarray,
    correction: str,
    alpha: float,
) -> None:
    """Warn if the surrogates are too few, or can take too few different values."""
    if n_arrangements <= n_draws:
        smallest_pvalue = 1 / n_arrangements
        cause = f"data that allow {n_arrangements} arrangements"
        fix = "Use more epochs"
    else:
        smallest_pvalue = 1 / (n_draws + 1)
        cause = f"{n_draws} surrogates"
        fix = "Use more"
        if smallest_pvalue <= alpha:  # only the correction puts alpha out of reach
            fix = "Use correction='max' or more surrogates"
    n_tests = np.count_nonzero(~np.isnan(observed))
    check_reach(smallest_pvalue, int(n_tests), correction, alpha, cause, fix)


def _scoring(estimator: Estimator, null: Null) -> Scoring:
    """Return how the values of a measure's surrogates are made comparable."""
    method = estimator.method
    exponent = method.null_exponent
    if (
        null == "reverse"
        and isinstance(estimator, Spectral)
        and is_quadratic(estimator)
    ):
        exponent = CUBE_ROOT  # the surrogates are those of plain MIM, a sum of squares
    return Scoring(two_sided=method.two_sided, power=exponent)


def _ica_windows(
    prepared: Prepared, estimators: list[Estimator], rng: np.random.Generator
) -> Iterator[list[BlockMaker]]:
    """Yield each window's tests against its own shuffled independent components."""
    windows = prepared.with_all_inputs().windows()
    n_tasks = len(estimators) // len(windows)  # the tuned recipe has one per band
    for k, estimator in enumerate(in_turn(estimators)):
        inputs = windows[k // n_tasks]
        inputs = inputs.segments(len(estimator.signals.times) / inputs.sfreq)
        weights = unmixing(inputs, rng)
        components, mixing = components_behind(estimator.signals, inputs, weights)
        yield shuffled_blocks(estimator, components, mixing)
