"""Cut continuous data into epochs, and reject those that swing too far."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from .._utils.messages import listing, say, warn
from .._utils.wording import option
from ..head.channels import UNITS
from ..quality.spans import clean_spans, segment_starts
from ..source.inputs import SensorData
from ..source.options import ActivityOptions
from ..source.recording import samples_per_epoch
from .settings import RunSettings


def segment_length(settings: RunSettings, sfreq: float) -> int:
    """Return the length in samples of the segments of continuous data."""
    return samples_per_epoch(settings.duration or ActivityOptions.duration, sfreq)


def cut_epochs(
    raw: mne.io.BaseRaw,
    starts: np.ndarray,
    n_times: int,
    *,
    codes: int | Sequence[int] = 1,
    event_id: dict[str, int] | None = None,
    offset: int = 0,
    preload: bool = False,
) -> mne.Epochs:
    """Return the epochs that begin at these samples, ``offset`` after their events."""
    sfreq = raw.info["sfreq"]
    events = np.zeros((len(starts), 3), dtype=int)
    events[:, 0] = starts - offset + raw.first_samp
    events[:, 2] = codes
    return mne.Epochs(
        raw,
        events,
        event_id,
        tmin=offset / sfreq,
        tmax=(offset + n_times - 1) / sfreq,
        baseline=None,
        preload=preload,
        proj=False,
        reject_by_annotation=False,
        verbose="error",
    )


def reject_epochs(
    inst: SensorData, names: list[str], n_times: int, limits: Mapping[str, float]
) -> int:
    """Drop epochs, or mark segments as BAD, where a channel in use swings too far.

    Returns their number.
    """
    if absent := set(limits) - set(inst.get_channel_types(names)):
        raise ValueError(
            f"{option('reject')} has a limit for {listing(sorted(absent))}, but no "
            "such channel is in use. Name the type of the recording's channels."
        )
    # MNE's drop_bad() would obey a window and limits that were saved with the epochs.
    picks = [inst.ch_names.index(name) for name in names]
    if isinstance(inst, mne.BaseEpochs):
        swings = np.ptp(inst.get_data(copy=False, verbose="error"), axis=-1)[:, picks]
    else:
        starts = segment_starts(clean_spans(inst, names), n_times)
        segments = (inst[picks, start : start + n_times][0] for start in starts)
        swings = np.array([np.ptp(segment, axis=-1) for segment in segments])
    too_large = swings > [limits.get(t, np.inf) for t in inst.get_channel_types(picks)]
    rejected = too_large.any(axis=1)
    limits_text = listing(
        f"{limit / UNITS[kind][0]:g} {UNITS[kind][1]}" for kind, limit in limits.items()
    )
    if rejected.all():
        counts = too_large.sum(axis=0)
        blamed = [names[k] for k in np.argsort(-counts, kind="stable") if counts[k]]
        raise ValueError(
            f"All {len(rejected)} epochs exceed {limits_text} from peak to peak, in "
            f"the channels {listing(blamed, 8)}. Raise {option('reject')}, or mark "
            f"channels with {option('bads')}."
        )
    if isinstance(inst, mne.BaseEpochs):
        inst.drop(rejected, "amplitude", verbose="error")
    else:
        sfreq = inst.info["sfreq"]
        onsets = inst.first_time + starts[rejected] / sfreq
        inst.annotations.append(onsets, n_times / sfreq, "BAD_amplitude")
    tell = warn if rejected.mean() > 0.5 else say
    tell(
        f"Rejected {rejected.sum()} of {len(rejected)} epochs that exceed "
        f"{limits_text} from peak to peak."
    )
    return int(rejected.sum())
