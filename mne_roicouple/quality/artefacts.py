"""A few epochs that hold most of the power."""

from collections.abc import Sequence

import numpy as np

from .._utils.messages import listing
from .._utils.wording import either, in_use, option
from .finding import Finding

_STRONG = 5.0  # times the median epoch's power
_LISTED_SHARE = 0.25  # of the power, in such epochs
_HARMFUL_SHARE = 0.5


def strong_epochs(variances: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the epochs of outsize power, strongest first, and their share of it.

    ``variances`` has the shape (n_epochs, n_signals). Each signal counts equally.
    """
    totals = variances.sum(axis=0)
    if not totals.any():
        return np.empty(0, int), 0.0
    power = (variances[:, totals > 0] / totals[totals > 0]).mean(axis=1)
    strong = np.flatnonzero(power > _STRONG * np.median(power))
    return strong[np.argsort(-power[strong])], float(power[strong].sum())


def _remedy_by_flags() -> str:
    unused = [option(name) for name in ("reject", "clean") if not in_use(name)]
    if not unused:
        return "Annotate them as BAD."
    return f"Drop them with {' or '.join(unused)}, or annotate them as BAD."


def find_artefacts(variances: np.ndarray, places: Sequence[str]) -> list[Finding]:
    """Name artefact-laden epochs; ``places`` says how the user finds each epoch."""
    strong, share = strong_epochs(variances)
    if share <= _LISTED_SHARE:
        return []
    text = (
        f"{len(strong)} of the {len(variances)} epochs hold {share:.0%} of the power "
        f"(strongest: {listing(places[k] for k in strong[:3])})."
    )
    advice = "Such artefacts look like coupling everywhere. " + either(
        python="Drop them with reject= in mne.Epochs, or clean the recording.",
        command_line=_remedy_by_flags(),
    )
    return [Finding("artefact", text, advice, share, harmful=share > _HARMFUL_SHARE)]
