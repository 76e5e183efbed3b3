"""Detect channels that were sampled in turn, or that lag behind the others."""

from collections.abc import Mapping
from dataclasses import dataclass

import mne
import numpy as np

from .._utils.messages import listing
from ..head.channels import is_not_scalp
from . import skew_fit
from .skew_fit import MIN_CHANNELS, BandSpectra
from .spans import clean_spans, segment_starts

Slots = dict[str, float]  # each channel's place in the amplifier's cycle, from 0 to 1

_MEG_TYPES = ("mag", "grad", "ref_meg")
_N_PLACES = 8  # in the recording, from each of which a few segments are read
_N_SEGMENTS = 48
_SHORTEST_SEGMENT = 0.2  # s
_GROUP_SIZE = 64  # channels per fit, whose cost grows with the cube of this number
_NEAR_INTERVAL = 0.15  # a skew within this share of a sampling interval may equal it
_NEAR_WHOLE = 0.12  # an offset this near to a whole number of samples is that number
_SMALLEST_OFFSET = 3.5e-3  # s; electrodes and true waves shift a channel by less


@dataclass(frozen=True)
class Skew:
    """The delays with which the channels of a recording were sampled."""

    seconds: float  # the time for all channels; negative if the last came first
    slots: Slots
    offsets: dict[str, float]  # the seconds by which single channels lag besides
    rereferenced: bool

    def delays(self) -> dict[str, float]:
        """Return the seconds by which each channel was sampled late."""
        return {
            name: self.seconds * slot - self.offsets.get(name, 0.0)
            for name, slot in self.slots.items()
        }

    def describe(self) -> str:
        """Return the fault in one sentence."""
        offsets = describe_offsets(self.offsets)
        if not self.seconds:
            return f"Single channels are out of step with the others: {offsets}."
        order = "in turn" if self.seconds > 0 else "in turn from last to first"
        return (
            f"The channels were sampled {order}, over {1e3 * abs(self.seconds):.3g} ms"
            + (f", and single ones are out of step: {offsets}." if offsets else ".")
        )


def describe_offsets(offsets: Mapping[str, float]) -> str:
    """Return the lags of single channels in words."""
    return listing(
        f"{name} {'lags' if lag > 0 else 'leads'} by {1e3 * abs(lag):.1f} ms"
        for name, lag in offsets.items()
    )


def _types(info: mne.Info) -> list[str]:
    return [mne.channel_type(info, k) for k in range(info["nchan"])]


def channel_orders(info: mne.Info) -> list[Slots]:
    """Return the orders in which the channels may have been sampled, likeliest first.

    Bad and auxiliary channels take their turn like any other. Trigger channels have no
    delay, and those at the end take no turn. Beside EEG, MEG has its own converters.
    """
    types = _types(info)
    chs = [
        (ch, kind)
        for ch, kind in zip(info["chs"], types)
        if kind not in _MEG_TYPES or "eeg" not in types
    ]
    present = {ch["ch_name"]: k for k, (ch, kind) in enumerate(chs) if kind != "stim"}
    if not present:
        return [{}]
    # MNE numbers the channels as it reads them, and picking keeps the numbers.
    stored = {ch["ch_name"]: ch["logno"] - 1 for ch, kind in chs if kind != "stim"}
    orders = [present]
    is_numbered = len(set(stored.values())) == len(stored) and min(stored.values()) >= 0
    if is_numbered and stored != present and not set(types) & set(_MEG_TYPES):
        orders.insert(0, stored)
    return [
        {name: k / (max(order.values()) + 1) for name, k in order.items()}
        for order in orders
    ]


def marked_as_rereferenced(info: mne.Info) -> bool:
    """Return whether MNE has given the EEG a new reference."""
    average = mne.io.constants.FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
    return bool(info["custom_ref_applied"]) or any(
        proj["active"] and proj["kind"] == average for proj in info["projs"]
    )


def _witnesses(info: mne.Info) -> list[str]:
    """Return the good scalp channels, or some MEG channels if there is no EEG."""
    types = dict(zip(info["ch_names"], _types(info)))
    good = [name for name in types if name not in info["bads"]]
    if "eeg" in types.values():
        return [n for n in good if types[n] == "eeg" and not is_not_scalp(n)]
    for kind in ("mag", "grad"):
        if names := [name for name in good if types[name] == kind]:
            return names[:: -(-len(names) // _GROUP_SIZE)]
    return []


def _raw_segments(raw: mne.io.BaseRaw, names: list[str]) -> list[np.ndarray]:
    n_times = max(1, round(raw.info["sfreq"]))
    starts = segment_starts(clean_spans(raw, names), n_times)
    picks = [raw.ch_names.index(name) for name in names]
    segments: list[np.ndarray] = []
    for place in np.array_split(starts, _N_PLACES):
        chosen = place[: _N_SEGMENTS // _N_PLACES]
        # Segments that adjoin are read at once, which is far quicker from a file.
        for run in np.split(chosen, np.flatnonzero(np.diff(chosen) != n_times) + 1):
            if len(run):
                data = raw.get_data(picks, run[0], run[-1] + n_times, verbose="error")
                segments += np.split(data, len(run), axis=1)
    return segments


def _epoch_segments(epochs: mne.BaseEpochs, names: list[str]) -> list[np.ndarray]:
    sfreq = epochs.info["sfreq"]
    n_times = min(max(1, round(sfreq)), len(epochs.times))
    if n_times < _SHORTEST_SEGMENT * sfreq or not len(epochs.events):
        return []
    per_epoch = len(epochs.times) // n_times
    wanted = -(-_N_SEGMENTS * round(sfreq) // (per_epoch * n_times))
    chosen = np.unique(np.linspace(0, len(epochs.events) - 1, wanted).astype(int))
    if epochs.preload:
        everything = epochs.get_data(copy=False, verbose="error")
        data = [everything[k] for k in chosen]
    else:  # reading rejects epochs, which must not happen to the caller's
        data = epochs[chosen].get_data(verbose="error")
    picks = [epochs.ch_names.index(name) for name in names]
    starts = n_times * np.arange(min(per_epoch, _N_SEGMENTS))
    return [epoch[picks, k : k + n_times] for epoch in data for k in starts]


def _read_groups(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
) -> list[tuple[list[str], BandSpectra]]:
    """Return the names and spectra of groups of channels that each span the file."""
    names = _witnesses(inst.info)
    if len(names) < MIN_CHANNELS:
        return []
    read = _raw_segments if isinstance(inst, mne.io.BaseRaw) else _epoch_segments
    data = np.array(read(inst, names))
    if not len(data) or np.iscomplexobj(data):
        return []
    is_finite = np.isfinite(data).all(axis=-1)
    is_live = is_finite & (data != data[..., :1]).any(axis=-1)
    channels = np.flatnonzero(is_live.sum(axis=0) > is_live.sum(axis=0).max() / 2)
    if len(channels) < MIN_CHANNELS:
        return []
    kept = is_finite[:, channels].all(axis=1) & is_live.any(axis=1)
    if not kept.any():
        return []
    sfreq = inst.info["sfreq"]
    lowpass = inst.info["lowpass"] or sfreq
    n_groups = -(-len(channels) // _GROUP_SIZE)
    groups = []
    for group in (channels[k::n_groups] for k in range(n_groups)):
        is_all = kept.all() and len(group) == len(names)
        segments = data if is_all else data[np.ix_(kept, group)]
        if spectra := skew_fit.band_spectra(segments, sfreq, lowpass):
            groups.append(([names[k] for k in group], spectra))
    return groups


def _independent(
    names: list[str], spectra: BandSpectra
) -> tuple[list[str], BandSpectra]:
    keep = skew_fit.independent_channels(spectra)
    return [names[k] for k in keep], spectra.pick(keep)


def _places(order: Slots, names: list[str]) -> np.ndarray:
    return np.array([order[name] for name in names])


def _best_order(
    fits: list[tuple[Slots, float]], names: list[str], spectra: BandSpectra
) -> tuple[Slots, float]:
    """Return the first order with its skew, unless the second fits clearly better."""
    if len(fits) == 1:
        return fits[0]
    basis = skew_fit.reference_free(
        spectra, *(_places(order, names) for order, _ in fits)
    )
    first, second = (
        skew_fit.lagged_dependence(spectra, seconds * _places(order, names), basis)
        for order, seconds in fits
    )
    return fits[1] if skew_fit.is_better(spectra, first, second) else fits[0]


def _find_lags(
    spectra: BandSpectra, slots: np.ndarray, skew: Skew, sfreq: float
) -> np.ndarray:
    """Return the seconds by which each channel lags beyond the skew, mostly 0."""
    none = np.zeros(len(slots))
    ramp = skew.seconds * slots
    is_mixed = skew.rereferenced and skew.seconds != 0
    rough = none if is_mixed else skew_fit.stray_channels(spectra, ramp)
    if not is_mixed and not 0 < np.count_nonzero(rough) <= len(slots) / 4:
        return none
    basis = skew_fit.reference_free(spectra, slots) if is_mixed else None
    lags = ramp - skew_fit.fit_delays(spectra, ramp + rough, basis)
    lags -= np.median(lags)
    whole = np.round(lags * sfreq) / sfreq
    is_whole = np.abs(lags - whole) * sfreq < _NEAR_WHOLE
    lags = np.where(is_whole, whole, lags)
    smallest = np.where(is_whole, skew_fit.SMALLEST_SKEW, _SMALLEST_OFFSET)
    lags[np.abs(lags) < smallest] = 0
    if not 0 < np.count_nonzero(lags) <= len(slots) / 4:
        return none
    before = skew_fit.lagged_dependence(spectra, ramp, basis)
    after = skew_fit.lagged_dependence(spectra, ramp - lags, basis)
    return lags if skew_fit.is_better(spectra, before, after) else none


def _as_interval(
    spectra: BandSpectra, slots: np.ndarray, seconds: float, sfreq: float
) -> float:
    """Round a skew to one sampling interval, unless the data speak against that.

    Most such amplifiers take exactly one, and true waves bias the estimate a little.
    """
    interval = float(np.copysign(1 / sfreq, seconds))
    if abs(seconds - interval) * sfreq > _NEAR_INTERVAL:
        return float(seconds)
    basis = skew_fit.reference_free(spectra, slots)
    rounded = skew_fit.lagged_dependence(spectra, interval * slots, basis)
    fitted = skew_fit.lagged_dependence(spectra, seconds * slots, basis)
    return float(seconds) if skew_fit.is_better(spectra, rounded, fitted) else interval


def _with_reference(
    info: mne.Info, order: Slots, seconds: float, names: list[str], spectra: BandSpectra
) -> Skew:
    """Return a skew without offsets that knows whether the reference was changed."""
    rereferenced = marked_as_rereferenced(info)
    if seconds and not rereferenced and "eeg" in _types(info):
        slots = _places(order, names)
        rereferenced = skew_fit.shows_new_reference(spectra, slots, seconds)
    return Skew(seconds, order, {}, rereferenced)


def given_skew(inst: mne.io.BaseRaw | mne.BaseEpochs, seconds: float) -> Skew:
    """Return a skew of known size; the data tell only its order and the reference."""
    orders = channel_orders(inst.info)
    groups = _read_groups(inst)
    if not groups:
        return Skew(seconds, orders[0], {}, marked_as_rereferenced(inst.info))
    names, spectra = _independent(*groups[0])
    order, _ = _best_order([(order, seconds) for order in orders], names, spectra)
    return _with_reference(inst.info, order, seconds, names, spectra)


def estimate_skew(inst: mne.io.BaseRaw | mne.BaseEpochs) -> Skew | None:
    """Return the sampling delays of a recording, or None if it shows none.

    Pass the recording with all its channels, because their order is the evidence. At
    most 48 s are read, from all over the recording.
    """
    groups = _read_groups(inst)
    if not groups:
        return None
    sfreq = inst.info["sfreq"]
    names, spectra = _independent(*groups[0])
    fits = [
        (order, skew_fit.fit_skew(spectra, _places(order, names)))
        for order in channel_orders(inst.info)
    ]
    order, seconds = _best_order(fits, names, spectra)
    slots = _places(order, names)
    seconds = _as_interval(spectra, slots, seconds, sfreq)
    skew = _with_reference(inst.info, order, seconds, names, spectra)
    offsets: dict[str, float] = {}
    if "eeg" in inst:
        for group, group_spectra in groups:
            lags = _find_lags(group_spectra, _places(order, group), skew, sfreq)
            offsets |= {name: float(lag) for name, lag in zip(group, lags) if lag}
    if not seconds and not offsets:
        return None
    if seconds and abs(seconds) != 1 / sfreq:
        # Fit once more, without the stray channels and with all the patterns that hold.
        in_step = np.array([name not in offsets for name in names])
        spectra = spectra.pick(in_step)
        slots = slots[in_step]
        basis = skew_fit.reference_free(spectra, slots) if skew.rereferenced else None
        seconds = skew_fit.refine_skew(spectra, slots, seconds, basis)
        seconds = _as_interval(spectra, slots, seconds, sfreq)
    return Skew(seconds, order, offsets, skew.rereferenced)
