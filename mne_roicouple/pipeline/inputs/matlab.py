"""Read what MATLAB's toolboxes store: EEGLAB's epochs and FieldTrip's structures."""

from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np

from ..._utils.messages import say, warn
from ...source.inputs import SensorData

_MS_PER_SECOND = 1000


def _events_at_zero(path: Path, sfreq: float) -> list[list[str]]:
    """Return for each epoch of an EEGLAB file the events to which it is locked."""
    from pymatreader import read_mat

    content = read_mat(path, variable_names=["EEG", "epoch"])
    epochs = content.get("EEG", content).get("epoch", [])
    if not isinstance(epochs, Mapping):  # MATLAB's formats differ in their nesting
        epochs = {key: [epoch[key] for epoch in epochs] for key in epochs[0]}
    found = []
    for kinds, latencies in zip(epochs["eventtype"], epochs.get("eventlatency", ())):
        kinds = [kinds] if np.isscalar(kinds) else list(kinds)
        samples = np.abs(np.ravel(latencies).astype(float)) * sfreq / _MS_PER_SECOND
        # Resampling leaves an event up to a sample beside zero.
        locked = [str(kind) for kind, offset in zip(kinds, samples) if offset < 1]
        found.append(list(dict.fromkeys(locked)))
    return found


def name_by_time_zero(epochs: mne.BaseEpochs, path: Path) -> None:
    """Name EEGLAB's epochs after their event at time zero, and not all in them."""
    if not any("/" in name for name in epochs.event_id):
        return
    name_of_code = {code: name for name, code in epochs.event_id.items()}
    old_names = [name_of_code[code] for code in epochs.events[:, 2]]
    locked = _events_at_zero(path, epochs.info["sfreq"]) or [[]] * len(epochs)
    names = ["/".join(kinds) or old for kinds, old in zip(locked, old_names)]
    if n_unlocked := sum(not k and "/" in old for k, old in zip(locked, old_names)):
        warn(
            f"{n_unlocked} epochs of {path.name} have no event at time zero, so each "
            "is named after all its events, and belongs to the condition of any."
        )
    if names != old_names:
        say("Each epoch is named after its event at time zero.")
    epochs.event_id = {name: k for k, name in enumerate(dict.fromkeys(names), 1)}
    epochs.events[:, 2] = [epochs.event_id[name] for name in names]


def fieldtrip_variable(path: Path) -> str | None:
    """Return the name of the FieldTrip structure in a file; None if it has none."""
    from pymatreader import read_mat

    try:
        content = read_mat(path)
    except MemoryError:
        raise
    except Exception as error:  # SciPy and h5py fail in many ways
        raise ValueError(
            f"{path} cannot be read as a MATLAB file ({error}). Check that it is "
            "complete."
        ) from error
    structures = {n: each for n, each in content.items() if isinstance(each, Mapping)}
    if any("chanlocs" in each for each in (content, *structures.values())):
        raise ValueError(
            f"{path} holds an EEGLAB data set. Save it with pop_saveset(), as a .set "
            "file."
        )
    names = [n for n, each in structures.items() if {"trial", "label"} <= each.keys()]
    if len(names) > 1 and "data" not in names:
        raise ValueError(
            f"{path} holds several FieldTrip structures: {', '.join(names)}. Save each "
            "in a file of its own."
        )
    return "data" if "data" in names else next(iter(names), None)


def read_fieldtrip(path: Path, variable: str, epoched: bool) -> SensorData:
    """Read a FieldTrip structure; without sensor definitions it counts as EEG."""
    reader = mne.read_epochs_fieldtrip if epoched else mne.io.read_raw_fieldtrip
    inst = reader(path, None, data_name=variable)
    types = dict(zip(inst.ch_names, inst.get_channel_types()))
    if not {"eeg", "mag", "grad"} & set(types.values()):
        as_eeg = {name: "eeg" for name in types if types[name] == "misc"}
        inst.set_channel_types(as_eeg, on_unit_change="ignore")
        for channel in inst.info["chs"]:
            channel["loc"] = np.full(12, np.nan)
    return inst
