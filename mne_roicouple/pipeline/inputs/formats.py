"""Open any continuous or epoched file that MNE reads."""

from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePath

import mne

from ..._utils import edf
from ..._utils.messages import relayed_warnings, say, warn
from ..._utils.wording import either
from ...source.inputs import SensorData
from . import fif, matlab
from .xdf import read_xdf

Reader = Callable[..., SensorData]

# Endings that mark a recording beyond doubt, for the search in folders
ENDINGS = tuple(
    ".fif.gz .fif .set .edf .bdf .gdf .vhdr .ahdr .cnt .mff .ds .con .sqd .cdt .nxe "
    ".nedf .lay .mefd .xdf .xdfz".split()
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
_BARE_SAMPLES = (".csv", ".tsv", ".txt", ".npy", ".npz", ".xlsx")
# The beginnings of the readers' warnings that have no bearing on the result. Any other
# warning is passed on.
_HARMLESS = "|".join(
    (
        r"This filename \(.*\) does not conform to MNE naming conventions",
        # mne-bids, of sidecars that are optional or are read by us
        r"Did not find any \S+\.(tsv|json) associated with",
        r"participants\.tsv file not found",
        r"bids_path has no task entity",
        r"The BIDS dataset contains channel types in lowercase spelling",
        # Boundaries are respected, and epochs are named after their event at zero.
        r"The data contains 'boundary' events",
        r"At least one epoch has multiple events",
        # Positions are fitted to the scalp and checked.
        r"Estimated head radius",
        r"Fiducial point \w+ not found",
        r"No fiducial points found",
        r"Not setting positions? of",
        # EEGLAB, of how it reads
        r"Data will be preloaded",
        r"Could not inspect \.set file variables",
        # FieldTrip's channels count as EEG, and are placed by their names.
        r"Importing FieldTrip data without an info dict",
        r"The supplied FieldTrip structure does not have an elec or grad",
        r"Cannot guess the correct type of channel",
    )
)
_BEYOND_THE_END = r"(Omitted|Limited) \d+ annotation"


def split_name(path: PurePath) -> tuple[str, str]:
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


def _refusal_of_bare_samples(path: Path) -> ValueError:
    return ValueError(
        f"{path} is no recording: an array or a table of samples does not tell its "
        "sampling rate, and often not its channels' names. In Python, load it in volts "
        "with the shape (n_channels, n_times), wrap it as mne.io.RawArray(data, "
        "mne.create_info(names, sfreq, 'eeg')), and save() that as a FIF file."
    )


def _fif_readers(path: Path) -> list[Reader]:
    content = fif.inspect_fif(path)
    if not content.may_be_recording:
        raise ValueError(
            f"{path} holds {content.what}. Name a file of continuous data or epochs."
        )
    if content.is_later_part:
        warn(
            f"{path.name} continues a recording that was split into several files, and "
            "the parts before it are not used. The first file stands for all of it."
        )
    if content.what == fif.EPOCHS:
        return [partial(mne.read_epochs, proj=False)]
    return [partial(mne.io.read_raw_fif, allow_maxshield=True)]


def _readers(path: Path) -> list[Reader]:
    """Return the readers to try, the likeliest first."""
    ending = split_name(path)[1]
    if ending in fif.ENDINGS:
        return _fif_readers(path)
    if ending in _BARE_SAMPLES:
        raise _refusal_of_bare_samples(path)
    if ending == ".set":
        return [mne.io.read_raw_eeglab, mne.read_epochs_eeglab]
    if ending == ".mat":
        if (variable := matlab.fieldtrip_variable(path)) is None:
            raise _refusal_of_bare_samples(path)
        read = partial(matlab.read_fieldtrip, variable=variable)
        return [partial(read, epoched=False), partial(read, epoched=True)]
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
    if ending in edf.ENDINGS:
        # Clinical systems write annotations in a Windows code page.
        return [mne.io.read_raw, partial(mne.io.read_raw, encoding="latin1")]
    return [mne.io.read_raw]


def _undo_pauses(raw: mne.io.BaseRaw, timeline: edf.Timeline, path: Path) -> None:
    """Move the events from the clock to their samples, and mark the pauses."""
    annotations = mne.Annotations(timeline.pauses, 0, "EDGE boundary")
    n_lost = 0
    for event in timeline.events:
        start, is_recorded = timeline.in_data(event.onset)
        stop, _ = timeline.in_data(event.onset + event.duration)
        if is_recorded or stop > start:
            annotations.append(start, stop - start, event.text)
        else:
            n_lost += 1
    raw.set_annotations(annotations, emit_warning=False)
    say(
        f"{path.name} is discontinuous (EDF+D). Its {len(timeline.pauses)} pauses are "
        "boundaries, and times count only what was recorded."
    )
    if n_lost:
        warn(f"Left out {n_lost} events of {path.name} that lie where it has no data.")


def _mended(inst: SensorData, path: Path, timeline: edf.Timeline | None) -> SensorData:
    """Correct what MNE's readers make of events."""
    if isinstance(inst, mne.BaseEpochs) and split_name(path)[1] == ".set":
        matlab.name_by_time_zero(inst, path)
    elif timeline is not None and isinstance(inst, mne.io.BaseRaw):
        _undo_pauses(inst, timeline, path)
    return inst


def open_with(path: Path, readers: list[Reader]) -> SensorData:
    """Return the data from the first reader that succeeds, or name the cause."""
    timeline = edf.read_timeline(path)
    harmless = _HARMLESS if timeline is None else f"{_HARMLESS}|{_BEYOND_THE_END}"
    errors: list[Exception] = []
    for reader in readers:
        try:
            with relayed_warnings(path.name, harmless):
                inst = reader()
                if split_name(path)[1] in (*edf.ENDINGS, ".gdf"):
                    inst.load_data()  # channels of mixed rates must be read in one go
                elif isinstance(inst, mne.io.BaseRaw):
                    inst.get_data(start=inst.n_times - 1)  # a file cut short fails here
        except MemoryError:
            raise
        except Exception as failure:  # MNE's readers fail in many ways
            errors.append(failure)
        else:
            return _mended(inst, path, timeline)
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
    if split_name(path)[1] in (".xdf", ".xdfz"):
        return read_xdf(path)
    return open_with(path, [partial(reader, path) for reader in _readers(path)])
