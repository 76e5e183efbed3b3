"""One value per epoch, from how much a measure loses without that epoch."""

from dataclasses import replace

import mne
import numpy as np

from .._utils.checks import check_memory
from .._utils.messages import progress, say
from ..measures.jackknife import WITHOUT_EACH_EPOCH
from ..source.activity import ActivityLike, ROIActivity
from .estimate import Measure
from .plan import Plan, check_epoch_count
from .prepare import Prepared

_FEWEST_EPOCHS = 3


def with_epochs_apart(prepared: Prepared) -> Prepared:
    """Keep wavelets within each epoch, so that every observation belongs to one."""
    signals = prepared.signals
    apart = replace(signals, sequence=2 * np.arange(signals.n_epochs))
    return replace(prepared, signals=apart)


def check_jackknife(prepared: Prepared, plans: list[Plan]) -> None:
    """Refuse a jackknife that cannot be computed, or held."""
    n_epochs = len(prepared.activity)
    if n_epochs < _FEWEST_EPOCHS:
        raise ValueError(
            f"A jackknife needs at least {_FEWEST_EPOCHS} epochs, got {n_epochs}."
        )
    n_values = 0
    for plan in plans:
        if plan.method.debiased and plan.fourier is None:
            raise ValueError(
                f"With wavelets, {plan.method.name} skips time steps across the "
                "epochs, so it has no jackknife. Use mode='fourier' or 'multitaper'."
            )
        if plan.method.multivariate and plan.fourier is not None:
            n_segments = plan.segments(prepared.part()).n_epochs
            n_left = n_segments - n_segments // n_epochs
            n_components = prepared.activity.lazy_data.shape[2]
            if n_left <= n_components:
                check_epoch_count(n_left, n_components, plan.method.name)
        n_values += len(plan.freqs) + 2 * len(plan.result_freqs)
    n_rows = prepared.edges.n_rows * len(prepared.parts.windows)
    check_memory(
        8.0 * n_values * n_rows * n_epochs,
        f"The values of {n_epochs} epochs",
        "Use bands=, fewer regions, or chosen pairs (indices=).",
    )


def pseudo_values(measure: Measure, prepared: Prepared) -> Measure:
    """Return a measure that gives each epoch's pseudo-value (Tukey, 1958).

    Its first axis runs through the directions of each epoch in turn; `unfold` parts
    the two.
    """
    n_epochs = len(prepared.activity)

    def of_each_epoch(plan: Plan, coeffs: np.ndarray) -> np.ndarray:
        of_all = measure(plan, coeffs)
        by_epoch = coeffs.reshape(*coeffs.shape[:3], n_epochs, -1, coeffs.shape[-1])
        quick = WITHOUT_EACH_EPOCH.get(plan.method.name)
        pairs = prepared.edges.pairs(plan.method)
        is_plain = plan.method.multivariate or coeffs.shape[2] == 1
        if quick and is_plain and prepared.route is None and pairs.size:
            of_others = quick(by_epoch, pairs)[:, None]
        else:
            shape = (*coeffs.shape[:3], -1, coeffs.shape[-1])
            of_others = np.array(
                [
                    measure(plan, np.delete(by_epoch, epoch, axis=3).reshape(shape))
                    for epoch in progress(range(n_epochs), "Epochs")
                ]
            )
        values = n_epochs * of_all - (n_epochs - 1) * of_others
        return values.reshape(n_epochs * len(of_all), *of_all.shape[1:])

    return of_each_epoch


def unfold(values: np.ndarray, n_epochs: int) -> np.ndarray:
    """Move the epochs of `pseudo_values` from the first axis to that of snippets."""
    n_directions = len(values) // n_epochs
    by_epoch = values[:, :, :, 0].reshape(
        n_epochs, n_directions, *values.shape[1:3], values.shape[-1]
    )
    return np.moveaxis(by_epoch, 0, 3)


def epoch_settings(inst: ActivityLike, activity: ROIActivity) -> dict[str, object]:
    """Record which of the caller's epochs have a value; dropouts have none."""
    n_given = len(activity)
    positions: np.ndarray | None = np.arange(n_given)
    if isinstance(inst, mne.BaseEpochs | ROIActivity) and len(inst.events) != n_given:
        n_given = len(inst.events)
        positions = np.flatnonzero(np.isin(inst.events[:, 0], activity.events[:, 0]))
        if len(positions) != len(activity):  # the onsets do not tell the epochs apart
            positions = None
    elif isinstance(inst, list | tuple) and len(inst) != n_given:
        n_given = len(inst)
        positions = None
    if n_given != len(activity):
        say(
            f"{len(activity)} of {n_given} epochs have a value; con.events and "
            "con.metadata tell which."
        )
    return {"jackknife": True, "epochs": positions, "n_epochs_given": n_given}
