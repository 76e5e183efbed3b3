"""Turn the ``forward`` argument into a lead field for a recording's channels."""

import os
from collections.abc import Collection
from typing import TypeAlias

import mne

from .._utils.files import PathLike, existing_file
from .._utils.messages import listing, say
from .channels import match_channels, numbered_channels, standard_names
from .electrodes import Positions
from .leadfield import Leadfield, compensation_grade, from_forward, pick_channels
from .template import template_leadfield

ForwardLike: TypeAlias = mne.Forward | Leadfield | PathLike | None


def as_leadfield(forward: ForwardLike) -> Leadfield:
    """Return a user's head model, or the one in a file, as a lead field."""
    if isinstance(forward, str | os.PathLike):
        path = existing_file(forward, "forward solution")
        try:
            forward = mne.read_forward_solution(path, verbose="error")
        except Exception as error:  # MNE's reader fails in many ways
            raise ValueError(
                f"{path} cannot be read as a forward solution ({error}). Pass a file "
                "from mne.write_forward_solution()."
            ) from error
    if isinstance(forward, mne.Forward):
        return from_forward(forward)
    if isinstance(forward, Leadfield):
        return forward
    raise TypeError(
        "forward must be None, an mne.Forward, a Leadfield or a path, got "
        f"{type(forward).__name__}. Wrap an array as Leadfield(gain, ch_names)."
    )


def check_compensation(info: mne.Info, grade: int | None, what: str) -> None:
    """Refuse MEG data of another CTF compensation grade."""
    ours = compensation_grade(info)
    if grade is not None and ours is not None and ours != grade:
        raise ValueError(
            f"The data have CTF compensation grade {ours} and the {what} has grade "
            f"{grade}. Call apply_gradient_compensation({grade}) on the data."
        )


def _auxiliary_channels(types: dict[str, str], modelled: Collection[str]) -> set[str]:
    """Return the EEG channels, such as "POL X1", that stand beside named electrodes."""
    eeg = [name for name in types if types[name] == "eeg"]
    standard = standard_names(eeg)
    is_named_cap = len(standard) > len(numbered_channels(eeg))
    if is_named_cap and any(name in modelled for name in standard):
        return set(eeg) - set(standard)
    return set()


def leadfield_for(
    info: mne.Info, types: dict[str, str], forward: ForwardLike, positions: Positions
) -> Leadfield:
    """Return the lead field of the usable channels, in the recording's order."""
    if forward is None:
        return template_leadfield(info, types, positions)
    leadfield = as_leadfield(forward)
    rows = match_channels(list(types), leadfield.ch_names)
    covered = {types[name] for name in rows}
    absent = [name for name in types if name not in rows]
    # A model may lack a whole sensor type, but not single sensors.
    auxiliary = _auxiliary_channels(types, rows)
    needed = [n for n in absent if types[n] in covered and n not in auxiliary]
    if needed or not rows:
        raise ValueError(
            f"The forward model lacks the channels {listing(needed or absent)}; it has "
            f"{listing(leadfield.ch_names, 6)}. Make it for this recording, or mark "
            "these channels as bad."
        )
    if absent:
        say(f"Left out, not in the forward model: {listing(absent)}.")
    if unused := [name for name in leadfield.ch_names if name not in rows.values()]:
        say(f"Channels of the forward model that are not used: {listing(unused)}.")
    if covered - {"eeg"}:
        check_compensation(info, leadfield.compensation, "forward model")
    return pick_channels(leadfield, rows)
