"""Open any continuous or epoched file that MNE reads."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import mne
import numpy as np

from ..._utils.messages import warn
from ..._utils.wording import either
from ...source.inputs import SensorData

Reader = Callable[..., SensorData]

# Endings that mark a recording beyond doubt, for the search in folders
ENDINGS = tuple(
    ".fif.gz .fif .set .edf .bdf .gdf .vhdr .ahdr .cnt .mff .ds .con .sqd .cdt .nxe "
    ".nedf .lay .mefd".split()
)
# 4D/BTi files have no ending, and begin with one of these.
_BTI_NAMES = ("c,rf", "e,rf", "hc,rf")
# Files that belong to the recording of the same name
_COMPANIONS = {
    ".set": (".fdt",),
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk", ".dat"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".lay": (".dat",),
}
# What readers warn of, but has no bearing on the result
_HARMLESS = re.compile(
    r"naming conventions|Did not find any|participants\.tsv|no task entity|"
    r"'boundary' events|Unable to map the following|lowercase spelling|fiducial|"
    r"head radius|preload|nasion|has multiple events|Not setting position",
    re.IGNORECASE,
)


def split_name(path: Path) -> tuple[str, str]:
    """Return a file's name without its ending, and that ending in lower case."""
    ending = next((e for e in ENDINGS if path.name.lower().endswith(e)), path.suffix)
    return path.name[: len(path.name) - len(ending)], ending.lower()


def files_of(path: Path) -> list[Path]:
    """Return the files that hold one recording."""
    if path.is_dir():
        return sorted(found for found in path.rglob("*") if found.is_file())
    stem, ending = split_name(path)
    others = (path.with_name(stem + other) for other in _COMPANIONS.get(ending, ()))
    return [path, *(other for other in others if other.exists())]


def _read_fieldtrip(reader: Reader, path: Path) -> SensorData:
    """Read FieldTrip's variable "data"; without sensor definitions it counts as EEG."""
    with mne.use_log_level("error"):
        inst = reader(path, None)
        types = dict(zip(inst.ch_names, inst.get_channel_types()))
        if not {"eeg", "mag", "grad"} & set(types.values()):
            inst.set_channel_types({n: "eeg" for n in types if types[n] == "misc"})
            for channel in inst.info["chs"]:
                channel["loc"] = np.full(12, np.nan)
    return inst


def _readers(path: Path) -> list[Reader]:
    """Return the readers to try, the likeliest first."""
    stem, ending = split_name(path)
    if ending in (".fif", ".fif.gz"):
        read_raw = partial(mne.io.read_raw_fif, allow_maxshield=True)
        read_epochs = partial(mne.read_epochs, proj=False)
        if stem.endswith(("epo", "epochs")):
            return [read_epochs, read_raw]
        return [read_raw, read_epochs]
    if ending == ".set":
        return [mne.io.read_raw_eeglab, mne.read_epochs_eeglab]
    if ending == ".mat":
        fieldtrip = (mne.io.read_raw_fieldtrip, mne.read_epochs_fieldtrip)
        return [partial(_read_fieldtrip, reader) for reader in fieldtrip]
    if ending == ".raw":
        return [mne.io.read_raw_egi]
    if path.name.startswith(_BTI_NAMES):
        head_shape = path.with_name("hs_file")
        read_bti = partial(
            mne.io.read_raw_bti,
            config_fname=path.with_name("config"),
            head_shape_fname=head_shape if head_shape.exists() else None,
        )
        return [read_bti]
    if ending in (".edf", ".bdf"):
        # Clinical systems write annotations in a Windows code page.
        return [mne.io.read_raw, partial(mne.io.read_raw, encoding="latin1")]
    return [mne.io.read_raw]


@contextmanager
def relayed_warnings(source: str) -> Iterator[None]:
    """Record what a library warns of within the block, if the block succeeds."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        yield
    for warning in caught:
        text = " ".join(str(warning.message).split())
        if warning.category is RuntimeWarning and not _HARMLESS.search(text):
            warn(f"{source}: {text}")


def open_with(path: Path, readers: list[Reader]) -> SensorData:
    """Return the data from the first reader that succeeds, or name the cause."""
    errors: list[Exception] = []
    for reader in readers:
        try:
            with relayed_warnings(path.name):
                inst = reader()
                if split_name(path)[1] in (".edf", ".bdf", ".gdf"):
                    inst.load_data()  # channels of mixed rates must be read in one go
                elif isinstance(inst, mne.io.BaseRaw):
                    inst.get_data(start=inst.n_times - 1)  # a file cut short fails here
            return inst
        except MemoryError:
            raise
        except Exception as failure:  # MNE's readers fail in many ways
            errors.append(failure)
    # An epoched EEGLAB file's first error only says that it is epoched.
    error = next((e for e in errors if "number of trials" not in str(e)), errors[0])
    cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    if isinstance(error, ImportError):
        raise ImportError(f"Reading {path} needs another package: {cause}.") from error
    raise ValueError(
        f"{path} cannot be read as a continuous or epoched recording ({cause}). Check "
        "that it is complete, and that the files that belong to it lie beside it."
    ) from error


def main_file(path: Path) -> Path:
    """Return the file that MNE opens, given any of a recording's files."""
    stem, ending = split_name(path)
    for main, companions in _COMPANIONS.items():
        if ending in companions and path.with_name(stem + main).exists():
            return path.with_name(stem + main)
    return path


def read_file(path: Path) -> SensorData:
    """Open a recording, continuous or epoched."""
    if path.is_dir() and split_name(path)[1] not in ENDINGS:
        fix = either(python="run_cohort()", command_line="`mne-roicouple cohort`")
        raise ValueError(
            f"{path} is a folder. Name one recording, or use {fix} for all that it "
            "holds."
        )
    if path.is_file() and not path.stat().st_size:
        raise ValueError(f"{path} is empty. Copy or export the recording again.")
    return open_with(path, [partial(reader, path) for reader in _readers(path)])
