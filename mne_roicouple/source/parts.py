"""Split signals into snippets and sliding windows, each with its own estimate."""

from dataclasses import dataclass

import numpy as np

from .._utils.checks import check_positive
from .._utils.messages import say
from .signals import Signals


@dataclass(frozen=True)
class Parts:
    """The epochs of each snippet and the samples of each window."""

    snippets: list[slice]
    windows: list[slice]
    times: np.ndarray | None  # the windows' centres


def _snippets(signals: Signals, seconds: float | None) -> list[slice]:
    if seconds is None:
        return [slice(None)]
    n_epochs, length = len(signals.data), len(signals.times) / signals.sfreq
    size = round(check_positive("snippet", seconds) / length)
    if not 1 <= size <= n_epochs:
        raise ValueError(
            f"snippet={seconds:g} s must lie between one epoch, {length:g} s, and all "
            f"data, {n_epochs * length:g} s. Change it, or cut epochs with duration=."
        )
    say(
        f"Made {n_epochs // size} snippets of {size} epochs ({size * length:g} s), and "
        f"left out the last {n_epochs % size} epochs."
    )
    return [slice(k, k + size) for k in range(0, n_epochs - size + 1, size)]


def make_parts(
    signals: Signals, snippet: float | None, window: float | None, step: float | None
) -> Parts:
    """Validate the arguments ``snippet``, ``window`` and ``step``."""
    snippets = _snippets(signals, snippet)
    if window is None:
        if step is not None:
            raise ValueError("step moves a sliding window. Pass window= too.")
        return Parts(snippets, [slice(None)], None)
    n_times, size = (
        len(signals.times),
        round(check_positive("window", window) * signals.sfreq),
    )
    if not 4 <= size <= n_times:
        raise ValueError(
            f"window={window:g} s must lie between 4 samples and the epoch's "
            f"{n_times / signals.sfreq:g} s. Change window, or tmin and tmax."
        )
    hop = size / 2 if step is None else check_positive("step", step) * signals.sfreq
    starts = np.unique(np.round(np.arange(0, n_times - size + 0.5, max(hop, 1))))
    windows = [slice(int(start), int(start) + size) for start in starts]
    return Parts(
        snippets, windows, np.array([signals.times[w].mean() for w in windows])
    )
