"""Put the channels of a recording on one clock."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, TypeVar

import mne
import numpy as np
import scipy.fft

from .._utils.calls import public_call
from .._utils.checks import check_number
from .._utils.messages import Verbose, listing, say, warn
from .._utils.threads import blocks
from .._utils.wording import either
from .alignment import Alignment, read_alignment, write_alignment
from .skew import Skew, estimate_skew, given_skew, marked_as_rereferenced
from .spans import clean_spans, runs

Inst = TypeVar("Inst", mne.io.BaseRaw, mne.BaseEpochs)
ChannelDelays = Sequence[float] | np.ndarray | Mapping[str, float]

_LONGEST_DELAY = 0.1  # s; anything longer was meant in milliseconds
_PADDING = 64  # samples
_SHORTEST_HOLD = 0.05  # s for which most channels must keep their value in a dropout
_BLOCK = 2**21  # values per Fourier transform
_RESIDUE_FMAX = 45.0  # Hz, up to which the shifted reference is removed
_RESIDUE_LEFT = 0.002  # the share of its amplitude that may stay


def align_channels(
    inst: Inst,
    delays: Literal["auto"] | float | ChannelDelays = "auto",
    *,
    verbose: Verbose = None,
) -> Inst:
    """Return a copy of a recording with its channels on one clock.

    An amplifier with one converter samples its channels in turn. Volume conduction then
    has a lag, and fools every measure that is otherwise robust to it. Align first,
    before anything that mixes channels, such as re-referencing, ICA or interpolation.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, best with all its channels. It is not changed.
    delays : "auto" | float | array-like, shape (n_channels,) | dict
        ``"auto"`` estimates the skew and the offsets of single channels, and changes
        nothing if it finds none. A number is the time T in seconds that the amplifier
        takes for all N channels, so that channel k, counted from 0, is sampled kT/N
        late; it is negative if the last channel comes first. Otherwise give the seconds
        by which each channel is sampled late, in the order of ``inst.ch_names`` or by
        name. A channel whose signal lags behind the others has a negative delay.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    aligned : mne.io.Raw | mne.Epochs
        A loaded copy. Its ``info["description"]`` records what was done, for the
        report's methods paragraph and so that given delays are never undone twice.

    Notes
    -----
    Each channel is shifted by a phase ramp in the Fourier domain, separately within
    each epoch and between boundaries, ``BAD`` spans, dropouts and NaN. Bad and
    auxiliary channels are shifted too, and trigger channels are not. With MEG and EEG,
    one number applies to the channels that are not MEG.

    If the EEG was re-referenced before, the shifted reference stays in a few spatial
    patterns. They are removed by projectors, which every source analysis then applies
    to the lead field too. See :ref:`sampling-skew` for the method and its limits.
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"inst must be an mne.io.Raw or mne.Epochs, got {type(inst).__name__}."
        )
    with public_call(verbose):
        checked = _check_delays(delays, inst.info)
        earlier = read_alignment(inst.info)
        with mne.use_log_level("error"):
            aligned = inst.copy().load_data()
        if earlier and checked is not None:
            tell = say if checked == earlier.seconds else warn
            tell(
                f"Nothing was changed, as this was done before: {earlier.describe()} "
                "For other delays, start from the original recording."
            )
        elif isinstance(checked, dict):
            _undo(aligned, checked, None, estimated=False)
        elif checked is not None:
            skew = given_skew(aligned, checked)
            _undo(aligned, skew.delays(), skew, estimated=False)
        elif found := estimate_skew(aligned):
            undo_skew(aligned, found)
        else:
            say("Found no sampling skew, and left the channels as they are.")
    return aligned


def undo_skew(inst: mne.io.BaseRaw | mne.BaseEpochs, skew: Skew) -> None:
    """Align a loaded recording in place, by the skew that was estimated from it."""
    _undo(inst, skew.delays(), skew, estimated=True)


def _undo(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    delays: dict[str, float],
    skew: Skew | None,
    *,
    estimated: bool,
) -> None:
    """Align in place, say so, and keep the record. Free delays have no ``skew``."""
    if not any(delays.values()):
        say("All delays are zero, so the channels were left as they are.")
        return
    _shift_channels(inst, delays)
    rereferenced = skew.rereferenced if skew else marked_as_rereferenced(inst.info)
    alignment = Alignment(
        seconds=skew.seconds if skew else None,
        offsets=skew.offsets if skew else {},
        estimated=estimated,
        n_projectors=_remove_reference(inst, delays) if rereferenced else 0,
    )
    say(alignment.describe())
    _advise_on_filters(alignment.offsets, inst.info["sfreq"])
    write_alignment(inst.info, _after(read_alignment(inst.info), alignment))


def _advise_on_filters(offsets: Mapping[str, float], sfreq: float) -> None:
    """Name the channels whose offset is no slip of whole samples."""
    samples = {name: lag * sfreq for name, lag in offsets.items()}
    if names := [name for name, n in samples.items() if not np.isclose(n, round(n))]:
        say(
            f"The offset of {listing(names)} is no whole number of samples. It may "
            "come from a different filter, which a shift undoes only in part, so it "
            "is safer to mark such channels as bad."
        )


def _after(earlier: Alignment | None, later: Alignment) -> Alignment:
    """Return the record of two alignments, one after the other."""
    if earlier is None:
        return later
    seconds = None
    if earlier.seconds is not None and later.seconds is not None:
        seconds = earlier.seconds + later.seconds
    offsets = {
        name: earlier.offsets.get(name, 0.0) + later.offsets.get(name, 0.0)
        for name in earlier.offsets | later.offsets
    }
    n_projectors = earlier.n_projectors + later.n_projectors
    return Alignment(seconds, offsets, later.estimated, n_projectors)


def _check_delay(value: object) -> float:
    seconds = check_number("A delay", value)
    if abs(seconds) > _LONGEST_DELAY:
        raise ValueError(
            f"A delay of {seconds:g} s is more than an amplifier takes. "
            + either(
                python="delays is in seconds: for 6.25 ms pass 0.00625.",
                command_line="--align is in milliseconds, such as 6.25.",
            )
        )
    return seconds


def _check_delays(
    delays: str | float | ChannelDelays, info: mne.Info
) -> float | dict[str, float] | None:
    """Return None for "auto", the skew, or the delay of each channel to be shifted."""
    if isinstance(delays, str):
        if delays != "auto":
            raise ValueError(
                f"Unknown delays {delays!r}. Pass 'auto', the seconds that the "
                "amplifier takes for all channels, or one delay per channel."
            )
        return None
    names = info["ch_names"]
    analog = [n for n, kind in zip(names, info.get_channel_types()) if kind != "stim"]
    if hasattr(delays, "items"):  # a dict, or a pandas Series
        by_name = dict(delays.items())
        if unknown := [name for name in by_name if name not in names]:
            raise ValueError(
                f"delays names channels that the recording lacks: {listing(unknown)}. "
                "Use the names in inst.ch_names."
            )
    elif np.ndim(delays) == 0:
        return _check_delay(delays)
    else:
        values = np.asarray(delays)
        if values.shape not in ((len(names),), (len(analog),)):
            raise ValueError(
                f"delays has the shape {values.shape}, but the recording has "
                f"{len(names)} channels. Give one delay for each, or a dict by name."
            )
        by_name = dict(zip(names if len(values) == len(names) else analog, values))
    return {name: _check_delay(by_name.get(name, 0.0)) for name in analog}


def _shift(data: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Delay each row of unbroken data by its number of samples."""
    n_times = data.shape[1]
    # Without the line through its ends, a signal continues smoothly into its mirror
    # image, so that neither an offset nor a drift makes the transform ring.
    slope = (data[:, -1:] - data[:, :1]) / (n_times - 1)
    line = data[:, :1] + slope * np.arange(n_times)
    n_pad = _PADDING + int(np.abs(shifts).max())
    padded = np.pad(
        data - line, [(0, 0), (n_pad, n_pad)], "reflect", reflect_type="odd"
    )
    fade = np.hanning(2 * _PADDING)
    padded[:, :_PADDING] *= fade[:_PADDING]
    padded[:, -_PADDING:] *= fade[_PADDING:]
    n_fft = scipy.fft.next_fast_len(padded.shape[1], real=True)
    coeffs = scipy.fft.rfft(padded, n_fft)
    coeffs *= np.exp(-2j * np.pi * np.outer(shifts, scipy.fft.rfftfreq(n_fft)))
    shifted = scipy.fft.irfft(coeffs, n_fft)[:, n_pad : n_pad + n_times]
    return shifted + line - slope * shifts[:, None]


def _shift_stretch(data: np.ndarray, shifts: np.ndarray, sfreq: float) -> None:
    """Shift a stretch in place, around its dropouts and its missing values."""
    is_held = data[:, 1:] == data[:, :-1]
    is_held = is_held[~is_held.all(axis=1)]  # dead channels say nothing of dropouts
    is_signal = np.ones(data.shape[1], bool)
    for start, stop in runs(is_held.sum(axis=0) > len(is_held) / 2):
        if stop - start >= _SHORTEST_HOLD * sfreq:
            is_signal[start : stop + 1] = False
    is_finite = np.isfinite(data)
    is_whole = is_finite.all(axis=1)
    whole = np.flatnonzero(is_whole & (shifts != 0))
    jobs = [(whole[k], is_signal) for k in blocks(len(whole), _BLOCK // data.shape[1])]
    for row in np.flatnonzero(~is_whole & (shifts != 0)):
        jobs.append((np.array([row]), is_signal & is_finite[row]))
    for rows, usable in jobs:
        for start, stop in runs(usable):
            if stop - start > 1:
                data[rows, start:stop] = _shift(data[rows, start:stop], shifts[rows])


def _shift_channels(
    inst: mne.io.BaseRaw | mne.BaseEpochs, delays: dict[str, float]
) -> None:
    """Undo the delays of a loaded recording, in place."""
    sfreq = inst.info["sfreq"]
    picks = [k for k, name in enumerate(inst.ch_names) if name in delays]
    shifts = sfreq * np.array([delays[inst.ch_names[k]] for k in picks])

    def shift_all(data: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(data):
            raise ValueError("The data are complex. Align the real-valued recording.")
        stretches = list(data)
        if isinstance(inst, mne.io.BaseRaw):
            edges = {edge for span in clean_spans(inst, list(delays)) for edge in span}
            cuts = sorted(edges | {0, data.shape[1]})
            stretches = [data[:, start:stop] for start, stop in pairwise(cuts)]
        for stretch in stretches:
            _shift_stretch(stretch, shifts, sfreq)
        return data

    inst.apply_function(shift_all, picks, channel_wise=False, verbose="error")


def _remove_reference(
    inst: mne.io.BaseRaw | mne.BaseEpochs, delays: dict[str, float]
) -> int:
    """Project out the shifted reference in place, and return the number of patterns.

    Re-referencing took one signal from all channels. After the shift, its pattern at
    the frequency f is no longer flat, but exp(-2 pi i f delay).
    """
    picks = mne.pick_types(inst.info, eeg=True, exclude="bads")
    names = [inst.ch_names[k] for k in picks]
    if not names:
        return 0
    freqs = np.linspace(0, min(_RESIDUE_FMAX, inst.info["sfreq"] / 2), 16)
    phases = 2 * np.pi * np.outer([delays[name] for name in names], freqs)
    phases -= phases.mean(axis=0)
    patterns = np.hstack([np.cos(phases), np.sin(phases)])
    patterns -= patterns.mean(axis=0)  # the average reference takes the flat part
    vectors, sizes, _ = np.linalg.svd(patterns, full_matrices=False)
    vectors = vectors[:, sizes > _RESIDUE_LEFT * np.sqrt(phases.size)]
    if vectors.shape[1] > len(names) / 2:
        warn(
            "The EEG was re-referenced before it was aligned, and has too few channels "
            "to remove the lag that this leaves. Align the original recording instead."
        )
        return 0
    n_earlier = len(inst.info["projs"])
    projs = [
        mne.Projection(
            data={
                "nrow": 1,
                "ncol": len(names),
                "row_names": None,
                "col_names": names,
                "data": vector[None],
            },
            desc=f"Shifted reference {n_earlier + k + 1}",
        )
        for k, vector in enumerate(vectors.T)
    ]
    # apply_proj() would spread the NaN of a bad channel to all others.
    inst.apply_function(
        lambda data: data - vectors @ (vectors.T @ data),
        picks,
        channel_wise=False,
        verbose="error",
    )
    inst.add_proj(projs, verbose="error")
    for proj in inst.info["projs"][n_earlier:]:
        proj["active"] = True
    return len(projs)
