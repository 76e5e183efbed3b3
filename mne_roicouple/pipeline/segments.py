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
    picks: list[str] | None = None,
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
        picks=picks,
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
    if isinstance(inst, mne.BaseEpochs):
        probe = inst.copy().pick(names)
    else:
        starts = segment_starts(clean_spans(inst, names), n_times)
        probe = cut_epochs(inst, starts, n_times, picks=names)
    before = probe.selection.copy()
    probe.drop_bad(dict(limits), verbose="error")
    rejected = ~np.isin(before, probe.selection)
    limits_text = listing(
        f"{limit / UNITS[kind][0]:g} {UNITS[kind][1]}" for kind, limit in limits.items()
    )
    if rejected.all():
        reasons = (reason for log in probe.drop_log for reason in log)
        blamed = dict.fromkeys(reason for reason in reasons if reason in names)
        raise ValueError(
            f"All {len(before)} epochs exceed {limits_text} from peak to peak, in the "
            f"channels {listing(blamed, 8)}. Raise {option('reject')}, or mark "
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
        f"Rejected {rejected.sum()} of {len(before)} epochs that exceed {limits_text} "
        "from peak to peak."
    )
    return int(rejected.sum())
