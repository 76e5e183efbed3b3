"""High-pass, notch and resampling through MNE, and when "auto" applies them."""

from dataclasses import dataclass

import mne
import numpy as np
import scipy.signal

from .._utils.messages import listing, relayed_warnings, say, warn
from .._utils.wording import either, option
from ..quality import drift, lines
from ..quality.recording import Figures
from ..quality.spans import clean_spans
from ..source.inputs import SensorData
from .settings import RunSettings

_AUTO_HIGHPASS = 1.0  # Hz
_NYQUIST_MARGIN = 2.0  # Hz that a filter's transition band needs
_NOTCH_HALF_WIDTH = 1.0  # Hz, for epochs
_NOTCH_OF_EPOCHS = {"order": 2, "ftype": "butter"}
_CUT = "roicouple cut"  # a passing annotation that MNE's filters skip, to start anew


@dataclass(frozen=True)
class Filters:
    """What is applied to a recording."""

    highpass: float | None
    detrend: bool
    notch: list[float]
    resample: float | None


def _drift_removal(
    settings: RunSettings, inst: SensorData, drift_share: float
) -> tuple[float | None, bool]:
    """Return the high-pass in Hz, and whether to detrend each epoch."""
    if not isinstance(settings.highpass, str):
        return settings.highpass, False
    if drift_share <= drift.STRONG_SHARE:
        return None, False
    say(
        f"Slow drift makes up {drift_share:.0%} of the power, so it is removed; "
        f"{option('highpass', 0)} keeps it."
    )
    if isinstance(inst, mne.BaseEpochs):
        return None, True  # a filter would ring through the whole of a short epoch
    return _AUTO_HIGHPASS, False


def _mains(
    settings: RunSettings, line_freq: float, line_share: float, nyquist: float
) -> list[float]:
    """Return the frequencies to remove, without their harmonics."""
    if not isinstance(settings.notch, str):
        return settings.notch or []
    if line_share <= lines.STRONG_SHARE or line_freq >= nyquist - _NYQUIST_MARGIN:
        return []
    say(
        f"Line noise at {line_freq:g} Hz makes up {line_share:.0%} of the power, so it "
        f"is removed; {option('notch', 0)} keeps it."
    )
    return [line_freq]


def _check_below_nyquist(name: str, freq: float, nyquist: float) -> None:
    if freq >= nyquist - _NYQUIST_MARGIN:
        raise ValueError(
            f"{option(name, freq)} Hz must lie at least {_NYQUIST_MARGIN:g} Hz below "
            f"the Nyquist frequency, {nyquist:g} Hz. Lower it, or leave it out."
        )


def choose_filters(
    settings: RunSettings, inst: SensorData, figures: Figures
) -> Filters:
    """Turn the options, "auto" included, into what will be applied."""
    nyquist = inst.info["sfreq"] / 2
    highpass, detrend = _drift_removal(settings, inst, figures["drift_share"])
    if highpass:
        _check_below_nyquist("highpass", highpass, nyquist)
    # MNE's notch is 1/200 of its frequency wide, and has transition bands besides.
    highest = 0.99 * nyquist - 1
    notches = set()
    for freq in _mains(settings, figures["line_freq"], figures["line_share"], nyquist):
        _check_below_nyquist("notch", freq, nyquist)
        notches |= {freq, *np.arange(freq, highest, freq).tolist()}
    return Filters(highpass, detrend, sorted(notches), settings.resample)


def _mark_constant(inst: SensorData, names: list[str]) -> list[str]:
    """Mark constant channels as bad: filters would turn them into rounding noise."""
    constant = []
    for name in names:
        values = inst.get_data([name], verbose="error")
        if not np.ptp(values) and values.any():  # zeros stay zeros
            constant.append(name)
    if len(constant) > len(names) / 2:
        raise ValueError("The data are flat. Check that they were read correctly.")
    if constant:
        warn(f"Left out, flat: {listing(constant, 40)}.")
        inst.info["bads"] = [*inst.info["bads"], *constant]
    return [name for name in names if name not in constant]


def _filter_raw(
    raw: mne.io.BaseRaw, names: list[str], filters: Filters, shortest: float
) -> None:
    """Filter each unbroken stretch by itself, so that no step or artefact spreads."""
    spans = clean_spans(raw, names)

    def centre(values: np.ndarray) -> np.ndarray:
        centred = np.zeros_like(values)
        for start, stop in spans:
            mean = values[start:stop].mean()
            if not np.isfinite(mean):
                cover = either(
                    python="with mne.preprocessing.annotate_nan()",
                    command_line="with BAD annotations",
                )
                raise ValueError(
                    "The data hold NaN or infinite values outside BAD spans. Mark "
                    f"those channels with {option('bads')}, or cover the spans {cover}."
                )
            centred[start:stop] = values[start:stop] - mean
        return centred

    raw.apply_function(centre, picks=names)
    # MNE would warn of every short stretch, so skip those that hold no epoch.
    sfreq = raw.info["sfreq"]
    used = [(start, stop) for start, stop in spans if stop - start >= shortest * sfreq]
    gaps = np.r_[0, np.ravel(used), raw.n_times].reshape(-1, 2)
    starts, stops = gaps[(gaps[:, 1] > 0) & (gaps[:, 0] < raw.n_times)].T / sfreq
    raw.annotations.append(raw.first_time + starts, stops - starts, _CUT)
    if filters.highpass:
        raw.filter(filters.highpass, None, picks=names, skip_by_annotation=_CUT)
    if filters.notch:
        raw.notch_filter(filters.notch, picks=names, skip_by_annotation=_CUT)
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == _CUT))


def _filter_epochs(epochs: mne.BaseEpochs, names: list[str], filters: Filters) -> None:
    # Missing values get their own message later, which SciPy would forestall.
    if filters.detrend and np.isfinite(epochs.get_data(names)).all():
        epochs.apply_function(scipy.signal.detrend, picks=names, channel_wise=False)
    if filters.highpass:
        epochs.filter(filters.highpass, None, picks=names, method="iir")
    for freq in filters.notch:
        epochs.filter(
            freq + _NOTCH_HALF_WIDTH,  # in this order, MNE stops the band
            freq - _NOTCH_HALF_WIDTH,
            picks=names,
            method="iir",
            iir_params=dict(_NOTCH_OF_EPOCHS),
        )


def apply_filters(
    inst: SensorData, names: list[str], filters: Filters, shortest: float
) -> list[str]:
    """Filter and resample in place, and return the channels that remain.

    Stretches of less than ``shortest`` seconds hold no epoch, and are not filtered.
    """
    sfreq = inst.info["sfreq"]
    resamples = filters.resample not in (None, sfreq)
    steps = []
    if filters.detrend:
        steps.append("a linear detrend of each epoch")
    if filters.highpass:
        steps.append(f"a high-pass at {filters.highpass:g} Hz")
    if filters.notch:
        steps.append(f"a notch at {listing(f'{freq:g}' for freq in filters.notch)} Hz")
    if resamples:
        steps.append(f"resampling from {sfreq:g} to {filters.resample:g} Hz")
    if not steps:
        return names
    with relayed_warnings("Reading"):
        inst.load_data()
    names = _mark_constant(inst, names)
    with relayed_warnings("Filtering"):
        if isinstance(inst, mne.BaseEpochs):
            _filter_epochs(inst, names, filters)
        else:
            _filter_raw(inst, names, filters, shortest)
        if resamples:
            inst.resample(filters.resample)
    say(f"Applied {listing(steps)}.")
    return names
