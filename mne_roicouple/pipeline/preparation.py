"""Light preparation through MNE: high-pass, notch, resampling and rejection."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import mne
import numpy as np
import scipy.signal

from .._utils.messages import listing, say, warn
from ..head.channels import UNITS
from ..quality.spans import spans_and_losses
from .inputs.formats import Data, relayed_warnings
from .settings import Settings, as_list

_DRIFT_SHARE = 0.5  # of the power, above which "auto" removes drift
_LINE_SHARE = 0.2  # of the rest, above which "auto" removes line noise
_CUT = "roicouple cut"


@dataclass
class Preparation:
    """What is applied to a recording."""

    highpass: float | None = None
    detrend: bool = False
    notch: list[float] = field(default_factory=list)
    resample: float | None = None
    reject: Mapping[str, float] | None = None
    n_rejected: int = 0

    def record(self) -> dict[str, Any]:
        """Return it as plain values."""
        return asdict(self)


def clean_spans(raw: mne.io.BaseRaw, names: list[str]) -> list[tuple[int, int]]:
    """Return the ranges of samples between BAD spans and boundaries."""
    return spans_and_losses(raw, names)[0]


def segment_starts(spans: list[tuple[int, int]], n_times: int) -> np.ndarray:
    """Return the first sample of each segment that fits into the spans."""
    return np.array(
        [k for a, b in spans for k in range(a, b - n_times + 1, n_times)], dtype=int
    )


def _sample(inst: Data, names: list[str]) -> np.ndarray:
    """Return up to 32 pieces of up to 2 s, shape (n_pieces, n_channels, n_times)."""

    def spread(n: int) -> np.ndarray:
        return np.linspace(0, n - 1, min(n, 32)).astype(int)

    n_times = round(2 * inst.info["sfreq"])
    if isinstance(inst, mne.BaseEpochs):
        return inst.get_data(names, spread(len(inst)), verbose="error")[..., :n_times]
    spans = clean_spans(inst, names)
    n_times = min(n_times, max(b - a for a, b in spans))
    starts = segment_starts(spans, n_times)
    return np.array(
        [inst.get_data(names, k, k + n_times) for k in starts[spread(len(starts))]]
    )


def measure_quality(inst: Data, names: list[str]) -> dict[str, Any]:
    """Return the median channel's share of drift and line noise, and its amplitude."""
    data, sfreq = np.nan_to_num(_sample(inst, names)), inst.info["sfreq"]
    is_eeg = np.array(inst.get_channel_types(names)) == "eeg"
    if is_eeg.any():
        data[:, is_eeg] -= np.median(data[:, is_eeg], axis=1, keepdims=True)
    data -= data.mean(axis=(0, 2), keepdims=True)
    steady = scipy.signal.detrend(data)
    freqs, power = scipy.signal.periodogram(steady, sfreq, "hann")
    power = power.mean(axis=0)

    def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return part / np.where(whole > 0, whole, np.inf)

    # Short epochs cannot tell the mains from a broad band.
    reach = max(1.0, 1.5 * freqs[1]) if freqs[1] <= 3 else -1.0
    lines = {
        mains: share(power[:, np.abs(freqs - mains) <= reach].sum(1), power.sum(1))
        for mains in (50.0, 60.0)
    }
    mains = max(lines, key=lambda freq: np.median(lines[freq]))
    rest = (steady**2).sum(axis=(0, 2))
    drift = (data**2).sum(axis=(0, 2)) - rest
    sizes = steady[:, is_eeg].std(axis=-1)
    # Neither fault counts in the other's share, so that it cannot hide it.
    return {
        "drift_share": float(
            np.median(share(drift, drift + rest * (1 - lines[mains])))
        ),
        "line_share": float(np.median(lines[mains])),
        "line_freq": mains,
        "eeg_amplitude_uv": 1e6 * float(np.median(sizes)) if sizes.size else None,
    }


def decide(settings: Settings, inst: Data, quality: Mapping[str, Any]) -> Preparation:
    """Turn the options, "auto" included, into what will be applied."""
    plan = Preparation(resample=settings.resample, reject=settings.reject)
    nyquist = inst.info["sfreq"] / 2
    if not isinstance(settings.highpass, str):
        plan.highpass = settings.highpass
    elif quality["drift_share"] > _DRIFT_SHARE:
        say(
            f"Slow drift makes up {quality['drift_share']:.0%} of the power, so it is "
            "removed; highpass=0 keeps it."
        )
        # A filter would ring through the whole of a short epoch.
        plan.detrend = isinstance(inst, mne.BaseEpochs)
        plan.highpass = None if plan.detrend else 1.0
    mains = as_list(settings.notch)
    if mains == ["auto"]:
        strong = quality["line_share"] > _LINE_SHARE
        mains = [quality["line_freq"]] * (strong and quality["line_freq"] < nyquist - 2)
        if mains:
            say(
                f"Line noise at {mains[0]:g} Hz makes up {quality['line_share']:.0%} "
                "of the power, so it is removed; notch=0 keeps it."
            )
    limits = [("highpass", plan.highpass or 0), *(("notch", freq) for freq in mains)]
    for name, freq in limits:
        if freq >= nyquist - 2:
            raise ValueError(
                f"{name}={freq:g} Hz must lie at least 2 Hz below the Nyquist "
                f"frequency, {nyquist:g} Hz. Lower it, or leave it out."
            )
    harmonics = {f for m in mains for f in np.arange(m, 0.99 * nyquist - 1, m).tolist()}
    plan.notch = sorted(harmonics | set(mains))
    return plan


def _mark_flat(inst: Data, names: list[str]) -> list[str]:
    """Mark constant channels as bad: filters would turn them into rounding noise."""
    flat = []
    for name in names:
        values = inst.get_data([name], verbose="error")
        if not np.ptp(values) and values.any():
            flat.append(name)
    if flat:
        warn(f"Left out, flat: {listing(flat, 40)}.")
        inst.info["bads"] = [*inst.info["bads"], *flat]
    if len(flat) > len(names) / 2:
        raise ValueError("The data are flat. Check that they were read correctly.")
    return [name for name in names if name not in flat]


def _filter_raw(raw: mne.io.BaseRaw, names: list[str], plan: Preparation) -> None:
    """Filter each unbroken stretch by itself, so that no step or artefact spreads."""
    spans, sfreq = clean_spans(raw, names), raw.info["sfreq"]

    def centre(values: np.ndarray) -> np.ndarray:
        centred = np.zeros_like(values)
        for a, b in spans:
            if not np.isfinite(mean := values[a:b].mean()):
                raise ValueError(
                    "The data hold NaN or infinite values outside BAD spans. Mark "
                    "those channels with bads=, or cover the spans with "
                    "mne.preprocessing.annotate_nan()."
                )
            centred[a:b] = values[a:b] - mean
        return centred

    raw.apply_function(centre, picks=names)
    edges = np.setdiff1d(np.ravel(spans), [0, raw.n_times])
    raw.annotations.append(raw.first_time + edges / sfreq, 0, _CUT)
    if plan.highpass:
        raw.filter(plan.highpass, None, picks=names, skip_by_annotation=_CUT)
    if plan.notch:
        raw.notch_filter(plan.notch, picks=names, skip_by_annotation=_CUT)
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == _CUT))


def _filter_epochs(epochs: mne.BaseEpochs, names: list[str], plan: Preparation) -> None:
    if plan.detrend and np.isfinite(epochs.get_data(names)).all():
        epochs.apply_function(scipy.signal.detrend, picks=names, channel_wise=False)
    if plan.highpass:
        epochs.filter(plan.highpass, None, picks=names, method="iir")
    for freq in plan.notch:
        order = {"order": 2, "ftype": "butter"}
        epochs.filter(freq + 1, freq - 1, picks=names, method="iir", iir_params=order)


def apply_filters(inst: Data, names: list[str], plan: Preparation) -> list[str]:
    """Filter and resample in place, and return the channels that remain."""
    steps = ["a linear detrend of each epoch"] * plan.detrend
    if plan.highpass:
        steps.append(f"a high-pass at {plan.highpass:g} Hz")
    if plan.notch:
        steps.append(f"a notch at {listing(f'{f:g}' for f in plan.notch)} Hz")
    if resamples := plan.resample not in (None, inst.info["sfreq"]):
        steps.append(f"resampling from {inst.info['sfreq']:g} to {plan.resample:g} Hz")
    if not steps:
        return names
    with relayed_warnings("Reading"):
        inst.load_data()
    names = _mark_flat(inst, names)
    with relayed_warnings("Filtering"):
        if isinstance(inst, mne.BaseEpochs):
            _filter_epochs(inst, names, plan)
        else:
            _filter_raw(inst, names, plan)
        if resamples:
            inst.resample(plan.resample)
    say(f"Applied {listing(steps)}.")
    return names


def cut_epochs(
    raw: mne.io.BaseRaw,
    starts: np.ndarray,
    n_times: int,
    codes: Any = 1,
    offset: int = 0,
    **options: Any,
) -> mne.Epochs:
    """Return the epochs that begin at these samples, ``offset`` after their events."""
    events = np.zeros((len(starts), 3), dtype=int)
    events[:, 0], events[:, 2] = starts - offset + raw.first_samp, codes
    first, last = np.array([offset, offset + n_times - 1]) / raw.info["sfreq"]
    return mne.Epochs(
        raw,
        events,
        tmin=first,
        tmax=last,
        baseline=None,
        proj=False,
        reject_by_annotation=False,
        verbose="error",
        **options,
    )


def apply_rejection(
    inst: Data, names: list[str], n_times: int, plan: Preparation
) -> None:
    """Drop epochs, or mark segments as BAD, where a channel in use swings too far."""
    if not plan.reject:
        return
    if absent := set(plan.reject) - set(inst.get_channel_types(names)):
        raise ValueError(
            f"reject= has a limit for {listing(sorted(absent))}, but no such channel "
            "is in use. Name the type of the recording's channels."
        )
    if isinstance(inst, mne.BaseEpochs):
        probe = inst.copy().pick(names)
    else:
        starts = segment_starts(clean_spans(inst, names), n_times)
        probe = cut_epochs(inst, starts, n_times, picks=names)
    before = probe.selection.copy()
    probe.drop_bad(dict(plan.reject), verbose="error")
    rejected = ~np.isin(before, probe.selection)
    limits = listing(
        f"{limit / UNITS[kind][0]:g} {UNITS[kind][1]}"
        for kind, limit in plan.reject.items()
    )
    if rejected.all():
        blamed = dict.fromkeys(n for log in probe.drop_log for n in log if n in names)
        raise ValueError(
            f"All {len(before)} epochs exceed {limits} from peak to peak, in the "
            f"channels {listing(blamed, 8)}. Raise reject=, or mark channels with "
            "bads=."
        )
    if isinstance(inst, mne.BaseEpochs):
        inst.drop(rejected, "amplitude", verbose="error")
    else:
        sfreq = inst.info["sfreq"]
        onsets = inst.first_time + starts[rejected] / sfreq
        inst.annotations.append(onsets, n_times / sfreq, "BAD_amplitude")
    plan.n_rejected += int(rejected.sum())
    (warn if rejected.mean() > 0.5 else say)(
        f"Rejected {rejected.sum()} of {len(before)} epochs that exceed {limits} from "
        "peak to peak."
    )
