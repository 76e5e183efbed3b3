"""Find the events in a recording's trigger channel."""

import mne
import numpy as np

from ..._utils.messages import relayed_warnings, say, warn

_BIOSEMI_TRIGGER_BITS = 2**16 - 1  # it keeps its own status in the upper bits


def _is_part_of(code: int, other: int) -> bool:
    """Return whether all bits of a code are also set in another one."""
    return code != other and code & other == code


def find_triggers(raw: mne.io.BaseRaw, wanted: set[str]) -> np.ndarray:
    """Return the sample and the code of every change to a code other than 0.

    MNE's default misses a code that follows a higher one, and one at the very start.
    """
    with relayed_warnings("Triggers"):
        steps = mne.find_events(
            raw,
            output="step",
            consecutive=True,
            shortest_event=1,
            initial_event=True,
            mask=_BIOSEMI_TRIGGER_BITS if "Status" in raw.ch_names else None,
        ).tolist()
    code_after = {(sample, before): code for sample, before, code in steps}
    events = []
    transient = []
    n_returns = 0
    left_for = None  # the last step, from one code to another
    for sample, before, code in steps:
        is_return = left_for == (code, before) and _is_part_of(code, before)
        left_for = (before, code)
        if not code:
            continue
        # The lines of a port do not all switch within the same sample.
        following = code_after.get((sample + 1, code))
        if following is not None and (
            _is_part_of(code, before) or _is_part_of(code, following)
        ):
            transient.append(str(code))
            continue
        n_returns += is_return and str(code) in wanted
        events.append((sample, code))
    if transient:
        report = warn if wanted.intersection(transient) else say
        report(
            f"Ignored {len(transient)} trigger codes that last one sample at the edge "
            "of another code, as when the lines of a port switch in turn."
        )
    if n_returns:
        warn(
            f"{n_returns} events are a return to the code that came just before. If "
            "that code was held while another line was on, such as a button's, they "
            "are no new trials; then give the recording annotations."
        )
    return np.array(events, dtype=int).reshape(-1, 2)
