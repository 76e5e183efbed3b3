"""The checks on the way from a recording to a result, and what they tell the user."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from .._utils.messages import warn
from . import dropouts
from .electrodes import find_partly_flat
from .finding import LEFT_OUT, Finding, summarize

# These depend on how the epochs were cut and rejected, so no earlier check stands in.
_OF_EPOCHS = ("artefact", "overlap")

_known: ContextVar[list[Finding] | None] = ContextVar("known", default=None)


@contextmanager
def already_checked(findings: Iterable[Finding]) -> Iterator[None]:
    """Take these findings for those of any recording that is fitted within the block.

    Its dropouts must have been marked. Of the rest, what has no repair is warned of.
    """
    token = _known.set([f for f in findings if f.kind not in _OF_EPOCHS])
    try:
        yield
    finally:
        _known.reset(token)


def known_findings() -> list[Finding] | None:
    """Return the findings of the enclosing `already_checked`, if there is one."""
    return _known.get()


def warn_of(findings: Iterable[Finding]) -> None:
    """Give one warning for each kind of the harmful findings."""
    for text in summarize(f for f in findings if f.harmful).values():
        warn(text)


def with_flat_left_out(
    findings: Iterable[Finding], used: Sequence[str]
) -> list[Finding]:
    """Note which flat channels are not among those that a filter came to use."""
    return [
        replace(f, repair=LEFT_OUT)
        if f.kind == "flat_channel" and not set(f.channels) & set(used)
        else f
        for f in findings
    ]


def flat_regions(
    signals: np.ndarray, sfreq: float, names: Sequence[str]
) -> list[Finding]:
    """Find what is flat in signals (n_epochs, n_regions, n_times) without sensors."""
    liveliness = dropouts.Liveliness.of_epochs(signals, sfreq)
    total = len(signals) * signals.shape[-1] / sfreq
    return dropouts.find_in_epochs(liveliness) + find_partly_flat(
        names, liveliness.flat_seconds, total, are_sensors=False
    )
