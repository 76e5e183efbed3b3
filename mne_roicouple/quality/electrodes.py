"""Faults of single sensors: noise, no signal, bridges and clipping.

The functions take the sensors of one type, since they compare these with each other.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._utils.messages import listing
from .._utils.wording import either, in_use
from .finding import Finding

# Amplitudes, relative to the median channel
_HARMFUL_NOISE = 10.0
_LISTED_NOISE = 5.0
_FLAT = 1e-6
_OWN_SIGNAL = (
    0.7  # a lower correlation with every other channel is no field of a source
)
_WIDE_FIELD = 20.0  # blinks reach this amplitude in channels that agree with others
# The power of the difference between two channels
_COPY = 1e-6  # relative to a distant pair's
_BRIDGE = 0.02  # relative to that between the median channel and its most alike
_MANY_BRIDGED = 0.25  # of the channels
# Shares of the time
_LISTED_TIME = 0.001
_HARMFUL_TIME = 0.01


def _mark_as_bad() -> str:
    if in_use("bads"):
        return "Leave such channels out too."
    return either(
        python="Add such channels to info['bads'].",
        command_line="Leave such channels out with --bads.",
    )


def _mark_spans() -> str:
    if in_use("bads"):
        return "Annotate those spans as BAD, or leave these channels out too."
    return either(
        python="Annotate those spans as BAD, or add the channels to info['bads'].",
        command_line="Annotate those spans as BAD, or name the channels in --bads.",
    )


def is_flat(variances: np.ndarray) -> np.ndarray:
    """Return which channels hold no more than rounding errors."""
    return variances <= _FLAT**2 * np.quantile(variances, 0.75)


def find_flat(names: Sequence[str], may_be_reference: bool) -> list[Finding]:
    """Name channels that are flat throughout."""
    advice = _mark_as_bad()
    if may_be_reference:
        advice = f"That is right only for the reference electrode. {advice}"
    return [
        Finding(
            "flat_channel",
            f"{name} is flat.",
            advice,
            1.0,
            (name,),
            harmful=not may_be_reference,
        )
        for name in names
    ]


def find_partly_flat(
    names: Sequence[str], seconds: np.ndarray, total: float, are_sensors: bool = True
) -> list[Finding]:
    """Name the signals that are flat for some ``seconds`` while the others go on."""
    advice = "Leave those epochs out, or the region."
    if are_sensors:
        advice = _mark_spans()
    return [
        Finding(
            "flat_channel",
            f"{names[k]} is flat for {seconds[k]:.3g} s.",
            advice,
            float(seconds[k] / total),
            (names[k],),
            harmful=bool(seconds[k] > _HARMFUL_TIME * total),
        )
        for k in np.flatnonzero(seconds).tolist()
    ]


def find_noisy(
    names: Sequence[str], cov: np.ndarray, variances: np.ndarray
) -> list[Finding]:
    """Name channels of outsize amplitude, which take over the regularization.

    ``cov`` comes from a sample against the median reference, which a noisy reference
    cannot hide. ``variances`` cover all of the time, and so catch noise that comes and
    goes.
    """
    own = np.diag(cov)
    if len(names) < 4 or not np.median(own) > 0:
        return []
    ratios = np.sqrt(np.maximum(own / np.median(own), variances / np.median(variances)))
    sizes = np.sqrt(own).clip(1e-150)
    likeness = np.abs(cov / np.outer(sizes, sizes) - np.eye(len(cov))).max(axis=1)
    is_alone = likeness < _OWN_SIGNAL
    is_harmful = ratios > np.where(is_alone, _HARMFUL_NOISE, _WIDE_FIELD)
    is_listed = is_harmful | (is_alone & (ratios > _LISTED_NOISE))
    advice = f"Noise of this size blurs all regions. {_mark_as_bad()}"
    return [
        Finding(
            "noisy_channel",
            f"{names[k]} has {ratios[k]:.0f} times the usual amplitude.",
            advice if is_harmful[k] else f"This does little harm. {_mark_as_bad()}",
            float(ratios[k]),
            (names[k],),
            harmful=bool(is_harmful[k]),
        )
        for k in np.argsort(-ratios)
        if is_listed[k]
    ]


def find_bridges(names: Sequence[str], cov: np.ndarray) -> list[Finding]:
    """Name groups of channels that record one signal.

    The evidence is the power of their difference, the electrical distance of Tenke and
    Kayser (2001), which no reference changes. Gel between neighbours costs only a
    little resolution, but a copy may put a signal at the wrong place on the head.
    """
    if len(names) < 4:
        return []
    own = np.diag(cov)
    distances = (own[:, None] + own - 2 * cov).clip(0)
    distant = np.quantile(distances, 0.75)
    np.fill_diagonal(distances, np.inf)
    is_copy = distances <= _COPY * distant
    nearest = np.median(distances.min(axis=1))
    is_linked = is_copy | (distances < _BRIDGE * nearest)
    is_involved = is_linked.any(axis=1)
    if not is_involved.any():
        return []
    labels = connected_components(is_linked, directed=False)[1]
    findings = []
    for label in np.unique(labels[is_involved]):
        group = np.flatnonzero(labels == label)
        channels = tuple(names[k] for k in group.tolist())
        within = np.ix_(group, group)
        if is_copy[within].any():
            text = f"{listing(channels)} are copies of each other."
            advice = f"At most one of them is in its place. {_mark_as_bad()}"
            harmful = True
        else:
            text = f"{listing(channels)} record nearly the same signal."
            advice = "Gel may bridge them. A few bridges do little harm, many blur."
            harmful = bool(is_involved.mean() > _MANY_BRIDGED)
        value = float(np.sqrt(distances[within].min() / max(distant, 1e-300)))
        findings.append(
            Finding("bridge", text, advice, value, channels, harmful=harmful)
        )
    return findings


def clipped_shares(
    extremes: np.ndarray, counts: np.ndarray, n_samples: int
) -> np.ndarray:
    """Return the share of the time that each channel spends at the end of its range.

    ``extremes`` are the highest value and the negated lowest of each piece, and
    ``counts`` how many of its ``n_samples`` equal them. Both have the shape
    (2, n_pieces, n_channels).
    """
    varies = extremes.sum(axis=0) > 0
    at_limit = extremes == extremes.max(axis=1, keepdims=True)
    # A baseline moves the limit from epoch to epoch, so a long plateau counts anywhere.
    is_plateau = varies & (counts >= max(8, n_samples / 10))
    is_clipped = is_plateau | (at_limit & (counts >= 4))
    return (counts * is_clipped).sum(axis=0).clip(max=n_samples).mean(
        axis=0
    ) / n_samples


def find_clipping(names: Sequence[str], shares: np.ndarray) -> list[Finding]:
    """Name the channels that ran into the limit of the amplifier or the file."""
    advice = f"Clipping creates false cross-frequency coupling. {_mark_spans()}"
    return [
        Finding(
            "clipping",
            f"{names[k]} is clipped for {shares[k]:.1%} of the time.",
            advice,
            float(shares[k]),
            (names[k],),
            harmful=bool(shares[k] > _HARMFUL_TIME),
        )
        for k in np.argsort(-shares, kind="stable")
        if shares[k] > _LISTED_TIME
    ]
