"""Recognize electrodes, and channels that are none, from their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import mne
from mne.io.constants import FIFF

from .._utils.messages import listing, say
from .._utils.wording import either
from .anatomy import standard_positions

# The size in SI units, and the name, of the unit in which people read each sensor type
UNITS = {"eeg": (1e-6, "µV"), "mag": (1e-15, "fT"), "grad": (1e-13, "fT/cm")}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_HIGHEST_STANDARD_NUMBER = 10  # as in FT10
_MOST_BIPOLAR = 0.25  # the share of the electrodes that may stay out as bipolar
# Words in the names of eye, heart, muscle and auxiliary channels
_NOT_SCALP = re.compile(
    r"eog|ecg|ekg|emg|(^|[^a-z])(exg|erg|gsr|eda|resp|pleth|pulse|sp?a?o2(?<=[pa]o2)|"
    r"temp|status|trig|marker|photic|acc|gyro|chin|snore|airflow|thorax|abdo|"
    r"(loc|roc|heo|veo|[hv]e[lrud]|[ils]o[12]|io|eye|nose)([^a-z]|$))"
)
# What recorders write after the electrode's name to denote the common reference
_REFERENCE = re.compile(
    r"ref\d?|r|le|nose|ar|av[egr]?|average|car|cms|com|gnd|g[12]|aa|lm|org|0v?|"
    r"[am]1\W?[am]?2|\([am]1\+[am]2\)(/2)?"
)


@lru_cache(maxsize=4096)
def is_not_scalp(name: str) -> bool:
    """Return whether a name denotes an eye, heart, muscle or auxiliary channel."""
    # In "Fp1-nose" the nose is the reference, and not what is recorded.
    recorded = re.sub(r"(?<=[\dz])\W+nose$", "", name.lower())
    return bool(_NOT_SCALP.search(recorded))


@lru_cache(maxsize=4096)
def _parse(name: str) -> tuple[str, str]:
    """Return a channel's electrode and any reference of its own, in lower case."""
    text = name.lower().strip(" \t\0._'\"")
    text = re.sub(r"^(eeg|pol)[\s._:-]*(?=\w)", "", text)
    text = re.sub(r"^\d+[\s._:-]+(?=[a-z])", "", text)  # a leading channel number
    electrode, *rest = re.split(r"[\s._:/(\[\u2013-]+", text, maxsplit=1)
    electrode = _OLD_NAMES.get(electrode, electrode)
    reference = rest[0].strip(" .)]") if rest else ""
    reference = _OLD_NAMES.get(reference, reference)
    if _REFERENCE.fullmatch(reference) or reference == electrode:
        reference = ""
    return electrode, reference


def numbered_channels(names: Sequence[str]) -> set[str]:
    """Return the channels that are merely counted, as A1 to A32 or E1 to E128.

    Some of them look like 10-05 names, whose numbers never pass 10.
    """
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for name in names:
        if match := re.fullmatch(r"([a-z]*)(\d+)", _parse(name)[0]):
            families[match[1]][name] = int(match[2])
    return {
        name
        for family in families.values()
        if sum(number > _HIGHEST_STANDARD_NUMBER for number in family.values()) >= 3
        for name in family
    }


def counted_channels(names: Sequence[str]) -> dict[str, int]:
    """Return the number of each channel, if most are called like "Ch7" or "EEG 007"."""
    pattern = re.compile(r"(?:eeg|ch|chan|channel|e|el)?[\s._#-]*(\d+)", re.IGNORECASE)
    numbers = {n: int(m[1]) for n in names if (m := pattern.fullmatch(n.strip()))}
    is_each_once = len(set(numbers.values())) == len(numbers)
    return numbers if is_each_once and len(numbers) > len(names) / 2 else {}


@lru_cache(maxsize=4096)
def electrode_key(name: str) -> str:
    """Return a name without prefix, reference, padding and letter case."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", _parse(name)[0])


def standard_names(names: Sequence[str]) -> dict[str, str]:
    """Map the channels that name a 10-05 electrode to its lower-case name."""
    numbered = numbered_channels(names)
    electrodes = {
        name: _parse(name)[0]
        for name in names
        if name not in numbered and not is_not_scalp(name)
    }
    return {n: e for n, e in electrodes.items() if e in standard_positions()}


def _references(coils: dict[str, int]) -> dict[str, str]:
    """Return the reference of each known electrode; "" if its name tells none."""
    electrodes = {electrode_key(name) for name in numbered_channels(list(coils))}
    electrodes |= standard_positions().keys()
    references = {}
    for name, coil in coils.items():
        electrode, reference = _parse(name)
        if electrode in electrodes and reference in electrodes:
            references[name] = reference
        elif coil == FIFF.FIFFV_COIL_EEG_BIPOLAR:
            references[name] = f"that of {name}"
        elif electrode_key(name) in electrodes:
            references[name] = ""
    return references


def bipolar_channels(info: mne.Info) -> list[str]:
    """Return the few EEG channels that lack the common reference; refuse many."""
    coils = {
        ch["ch_name"]: ch["coil_type"]
        for ch in info["chs"]
        if ch["kind"] == FIFF.FIFFV_EEG_CH
        and ch["ch_name"] not in info["bads"]
        and not is_not_scalp(ch["ch_name"])
    }
    references = _references(coils)
    counts = Counter(sorted(references.values()))
    common = max(counts, key=counts.__getitem__) if len(references) > 3 else ""
    # The reference electrode itself may be stored under its bare name.
    odd = [
        name
        for name, reference in references.items()
        if reference != common and (reference or electrode_key(name) != common)
    ]
    n_electrodes = len(references) if common else len(coils)
    if len(odd) > _MOST_BIPOLAR * n_electrodes:
        raise ValueError(
            f"The channels {listing(odd, 6)} form a bipolar montage: they do not share "
            "one reference with the others, which a source analysis needs. Export the "
            "recording with a common reference, or mark these channels as bad."
        )
    return odd


def current_source_density(info: mne.Info) -> list[str]:
    """Return the channels that hold current source density, whatever their type."""
    # MNE marks it by the channels' type and unit and in the recording. Whoever makes
    # the channels EEG again, for a function that needs that, rarely clears all three.
    is_marked = info["custom_ref_applied"] == FIFF.FIFFV_MNE_CUSTOM_REF_CSD
    return [
        channel["ch_name"]
        for channel, kind in zip(info["chs"], info.get_channel_types())
        if kind == "csd"
        or channel["unit"] == FIFF.FIFF_UNIT_V_M2
        or (is_marked and kind == "eeg")
    ]


def check_voltages(info: mne.Info, names: Sequence[str]) -> None:
    """Refuse current source density among these channels."""
    if set(names) & set(current_source_density(info)):
        raise ValueError(
            "The channels hold current source density, which no head model describes. "
            "Pass the recording as it was before compute_current_source_density()."
        )


@dataclass(frozen=True)
class UsableChannels:
    """The channels that a source analysis can use, and the sensors that it cannot."""

    types: dict[str, str]  # of the good MEG and scalp EEG channels
    bad: list[str]
    not_scalp: list[str]
    bipolar: list[str]
    density: list[str]  # current source density beside MEG


def usable_channels(info: mne.Info) -> UsableChannels:
    """Sort a recording's sensors, and refuse one that has no usable ones."""
    types = dict(zip(info["ch_names"], info.get_channel_types()))
    sensors = {name: kind for name, kind in types.items() if kind in UNITS}
    bad = [name for name in sensors if name in info["bads"]]
    not_scalp = [
        name
        for name, kind in sensors.items()
        if kind == "eeg" and name not in bad and is_not_scalp(name)
    ]
    bipolar = bipolar_channels(info)
    density = current_source_density(info)
    unusable = {*bad, *not_scalp, *bipolar, *density}
    good = {name: kind for name, kind in sensors.items() if name not in unusable}
    if not good:
        check_voltages(info, list(types))
        fix = either(
            python="Check info['bads'], or set the types with set_channel_types().",
            command_line="Check --bads, and the types and bad channels in the file.",
        )
        raise ValueError(
            f"No usable EEG or MEG channel among {listing(types)}: all are bad, of "
            f"another type or not on the scalp. {fix}"
        )
    return UsableChannels(good, bad, not_scalp, bipolar, density)


def good_channels(info: mne.Info) -> dict[str, str]:
    """Return the type of each good MEG or scalp EEG channel, and name the rest."""
    channels = usable_channels(info)
    left_out = {
        "marked as bad": channels.bad,
        "typed as EEG but not scalp electrodes": channels.not_scalp,
        "not against the common reference": channels.bipolar,
        "current source density": channels.density,
    }
    for cause, names in left_out.items():
        if names:
            say(f"Left out, {cause}: {listing(names, 40)}.")
    return channels.types


def match_channels(names: Sequence[str], others: Sequence[str]) -> dict[str, str]:
    """Pair channel names with another list's, exactly or else by their electrode."""
    exact = set(names) & set(others)

    def by_key(channels: Sequence[str]) -> dict[str, str]:
        groups = defaultdict(list)
        for name in channels:
            if name not in exact:
                is_meg = name.upper().startswith("MEG")
                key = name.upper().replace(" ", "") if is_meg else electrode_key(name)
                groups[key].append(name)
        return {key: group[0] for key, group in groups.items() if len(group) == 1}

    ours = by_key(names)
    theirs = by_key(others)
    matches = {name: theirs[key] for key, name in ours.items() if key in theirs}
    matches |= {name: name for name in exact}
    return {name: matches[name] for name in names if name in matches}
