"""The measure that a test of one recording is about, and its observed values."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._utils.checks import check_option
from .._utils.messages import Note
from ..connect.estimate import diagnose
from ..connect.options import (
    ConnectKeywords,
    PacKeywords,
    PacOptions,
    Selection,
    SpectralOptions,
    Splitting,
    check_keywords,
    record_from,
)
from ..connect.pac import label_pac, prepare_pac
from ..connect.pac_plan import estimate_pac, make_pac_plan, pac_signals
from ..connect.plan import make_plans
from ..connect.prepare import Prepared, prepare
from ..connect.spectral import TaskValues, check_values, label_tasks
from ..connect.tuning import tasks_of
from ..results.comodulogram import Comodulogram, pair_rows
from ..results.containers import Container
from ..results.layout import Layout
from ..results.methods import METHODS, Method
from ..source.activity import ActivityLike
from ..source.options import ActivityOptions, FilterKeywords
from ..source.recipes import is_tuned
from .estimators import Bispectral, Estimator, Modulation, Spectral
from .grid import BispectralGrid

# Sliding windows can hold the data many times over. Past this size their coefficients
# are computed again when their turn comes.
_MOST_BYTES_KEPT = 2**28


@dataclass(frozen=True)
class Request:
    """A test's method and ``measure_options``, checked and sorted into records."""

    method: Method
    activity: ActivityOptions
    selection: Selection
    splitting: Splitting
    options: SpectralOptions | PacOptions

    @classmethod
    def checked(
        cls,
        test: Callable[..., object],
        name: str,
        keywords: Mapping[str, object],
        *,
        as_grid: bool = False,
    ) -> "Request":
        """Sort the keywords of a public ``test``, and refuse what no test can take."""
        method = _testable_method(name, keywords.get("antisymmetrize", True))
        options: SpectralOptions | PacOptions
        if method.family == "pac":
            check_keywords(test, keywords, PacKeywords)
            if "f_phase" not in keywords or "f_amp" not in keywords:
                raise TypeError(
                    f"{method.name} needs its frequencies. Pass f_phase= and f_amp=."
                )
            measure = {
                "kind": method.name.removeprefix("pac_"),
                "as_bands": not as_grid,
            }
            options = record_from(PacOptions, {**keywords, **measure})
        else:
            check_keywords(test, keywords, ConnectKeywords)
            given = {"given": frozenset(keywords)}
            options = record_from(SpectralOptions, {**keywords, **given})
            options = options.for_method(method)
        splitting = record_from(Splitting, keywords)
        if splitting.snippet is not None:
            raise ValueError(
                "A test of one recording uses all its epochs together, and its "
                "surrogates share their bias. Leave out snippet=."
            )
        of_filter = keywords.keys() & FilterKeywords.__optional_keys__
        activity = ActivityOptions.from_keywords({k: keywords[k] for k in of_filter})
        if activity.sensor_route is not None:
            raise ValueError(
                "A test of one recording needs one set of signals per region, which "
                "aggregate='after' and one DICS filter per frequency do not give. Use "
                "aggregate='pca', and with DICS pass dics_band=."
            )
        selection = record_from(Selection, keywords)
        return cls(method, activity, selection, splitting, options)

    @property
    def is_grid(self) -> bool:
        """Whether every cell of a comodulogram is a test."""
        return isinstance(self.options, PacOptions) and not self.options.as_bands

    def for_fitted(self) -> "Request":
        """Return the same request for the activity that its options have made."""
        return replace(self, activity=ActivityOptions())

    def prepare(self, inst: ActivityLike) -> Prepared:
        """Prepare the data as the measure's own function does."""
        if isinstance(self.options, PacOptions):
            return prepare_pac(inst, self.activity, self.selection, self.options)
        self.options.check_bandwidth(is_tuned(inst, self.activity))
        return prepare(inst, self.activity, self.selection, self.splitting)


def _testable_method(name: object, antisymmetrize: object) -> Method:
    if isinstance(name, list | tuple):
        raise TypeError(
            f"A test takes one method, got {name!r}. Call it once for each."
        )
    name = name.lower() if isinstance(name, str) else name
    check_option("method", name, [row.name for row in METHODS.values() if row.nulls])
    check_option("antisymmetrize", antisymmetrize, (True, False))
    if name == "pac_asb" and not antisymmetrize:
        return METHODS["pac_bispectrum"]
    return METHODS[str(name)]


class Observation(NamedTuple):
    """The tests of a recording, their values, and what gives their surrogates."""

    layout: Layout
    values: np.ndarray  # (n_tests[, n_columns[, n_windows]])
    estimators: list[Estimator]  # for each time window, one per task of `tasks_of`


def observe(
    request: Request,
    prepared: Prepared,
    notes: list[Note],
    epochs: np.ndarray | None = None,
) -> Observation:
    """Compute the measure, on coefficients that the estimators keep for surrogates.

    With a mask of ``epochs``, the plan and the values are those of these epochs, and
    the estimators still hold all.
    """
    edges = prepared.edges
    method = request.method
    diagonal = request.is_grid and method.diagonal
    rows = Layout(
        edges.names,
        edges.indices,
        method.name,
        method.symmetry,
        None,
        None,
        {},
        diagonal,
    ).rows
    if not len(rows):
        raise ValueError(
            "indices holds no pair of two different regions, so there is nothing to "
            "test. Choose other pairs."
        )
    result: Container | Comodulogram
    if isinstance(request.options, PacOptions):
        result, estimators = _observe_pac(
            request.options, prepared, rows, epochs, notes
        )
    else:
        result, estimators = _observe_spectral(
            method, request.options, prepared, rows, epochs, notes
        )
    prepared.warn_of_overlap("the p-values can be too small")
    if isinstance(result, Comodulogram):
        return Observation(
            Layout.of_grid(result), pair_rows(result)[1][rows], estimators
        )
    layout = Layout.of(result)
    return Observation(layout, layout.take(result)[0], estimators)


def _observe_spectral(
    method: Method,
    options: SpectralOptions,
    prepared: Prepared,
    rows: np.ndarray,
    epochs: np.ndarray | None,
    notes: list[Note],
) -> tuple[Container, list[Estimator]]:
    estimates = []
    by_task = []
    for task in tasks_of(prepared, method, options):
        estimate, estimators = _observe_task(
            method, task.options, prepared.focused(task.focus), rows, epochs
        )
        estimates.append(estimate)
        by_task.append(estimators)
    observed = prepared if epochs is None else prepared.epochs(epochs)
    result = label_tasks(observed, options, estimates, notes)
    return result, [each for of_window in zip(*by_task) for each in of_window]


def _observe_task(
    method: Method,
    options: SpectralOptions,
    prepared: Prepared,
    rows: np.ndarray,
    epochs: np.ndarray | None,
) -> tuple[TaskValues, list[Estimator]]:
    observed = prepared if epochs is None else prepared.epochs(epochs)
    (plan,) = make_plans(observed, [(method, options)])
    diagnose(plan, observed.signals)
    estimators: list[Estimator] = []
    by_window = []
    n_bytes = 0
    for window in prepared.windows():
        estimator = Spectral(method, plan.inputs(window), prepared.edges, rows, plan)
        by_window.append(estimator.pair_values(estimator.coeffs_of(epochs)))
        n_bytes += sum(coeffs.nbytes for coeffs in estimator.coeffs)
        if estimators and n_bytes > _MOST_BYTES_KEPT:
            del estimator.coeffs
        estimators.append(estimator)
    values = np.stack(by_window, axis=-1)[..., None, :]  # in one snippet
    check_values(plan, values, prepared.edges)
    return TaskValues(plan, values, prepared.filters), estimators


def _observe_pac(
    options: PacOptions,
    prepared: Prepared,
    rows: np.ndarray,
    epochs: np.ndarray | None,
    notes: list[Note],
) -> tuple[Container | Comodulogram, list[Estimator]]:
    signals = pac_signals(prepared, options)
    observed = signals if epochs is None else signals.whole_epochs(epochs)
    plan = make_pac_plan(options, observed)
    fields = (options.method, signals, prepared.edges, rows, plan)
    estimator: Estimator
    coeffs = None
    if options.method.bispectral:
        estimator = Bispectral(*fields) if options.as_bands else BispectralGrid(*fields)
        (coeffs,) = estimator.coeffs_of(epochs)
    else:
        estimator = Modulation(*fields)
    values = estimate_pac(plan, observed, prepared.edges.rows(), coeffs)
    result = label_pac(prepared, plan, observed, values, notes)
    return result.to_connectivity() if options.as_bands else result, [estimator]


def in_turn(estimators: list[Estimator]) -> Iterator[Estimator]:
    """Empty the list one by one, so that each window's coefficients are freed."""
    while estimators:
        yield estimators.pop(0)
