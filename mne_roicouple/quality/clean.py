"""Remove bad channels, artefact components and bad epochs from EEG."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar
from warnings import catch_warnings

import mne
import numpy as np
import scipy.linalg

from .._utils.calls import public_call
from .._utils.checks import RandomState, import_extra, make_rng
from .._utils.messages import Verbose, listing, say, warn
from .._utils.wording import option
from ..head.channels import usable_channels
from ..head.electrodes import Places, Positions, place_electrodes
from .artefacts import strong_epochs
from .check import examine
from .cleaning import (
    Artefact,
    Cleaning,
    RemovedComponent,
    describe_cleaning,
    read_cleaning,
    write_cleaning,
)
from .dropouts import mark_dropouts
from .finding import Finding
from .spans import clean_spans, segment_starts, spread

Inst = TypeVar("Inst", mne.io.BaseRaw, mne.BaseEpochs)

_LIBRARIES = ("mne_icalabel", "onnxruntime", "picard", "pyprep")
_FEWEST_CHANNELS = 20
_SEGMENT = 2.0  # s, into which continuous data are cut
_SHORTEST_EPOCH = 1.0  # s, the window of ICLabel's spectra
_FEWEST_SECONDS = 30.0
_MOST_SECONDS = 600.0  # from which channels and components are judged
_PASS_BAND = (1.0, 100.0)  # Hz, on which ICLabel was trained
# PREP calls a channel bad that resembles no other for 1% of the time. That costs a
# source analysis too many channels, and short faults are left to the later steps.
_UNCORRELATED_TIME = 0.2
_MOST_BAD_CHANNELS = 0.25  # as a share; more than this is no fault of single ones
_MOST_COMPONENTS = 30
_SAMPLES_PER_WEIGHT = 20  # ICA estimates the square of its number of components
_MOST_SAMPLES = 40_000
_TOLERANCE = 1e-4  # of ICA's gradient
_EMPTY = 1e-8  # a dimension's variance, as a share of the largest
_LEAST_PROBABILITY = 0.8
_COLUMNS: dict[Artefact, int] = {"muscle": 1, "eye": 2, "heart": 3}  # in ICLabel


def clean_recording(
    inst: Inst,
    *,
    positions: Positions = "auto",
    random_state: RandomState = 0,
    verbose: Verbose = None,
) -> Inst:
    """Return a copy of an EEG recording without its bad channels and artefacts.

    It needs the extra ``clean``. Call :func:`align_channels` first, and clean all the
    conditions that will be compared in one call.

    1. A channel is marked as bad if it is flat, far too noisy, or unlike all others for
       a fifth of the time (pyprep; Bigdely-Shamlo et al., 2015).
    2. Extended Infomax ICA (Picard; Ablin et al., 2018) finds up to 30 components above
       1 Hz. Those that ICLabel (Pion-Tonachini et al., 2019) takes for eye, muscle or
       heart with a probability of 0.8 or more are projected out.
    3. Epochs that still have five times the median power are dropped. In continuous
       data, such segments of 2 s are annotated as ``BAD_clean``.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording. It is not changed.
    positions : str | path-like | mne.channels.DigMontage | dict
        Where the electrodes are, as in :func:`roi_activity`.
    random_state : int | numpy.random.Generator | None
        The seed of the ICA.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cleaned : mne.io.Raw | mne.Epochs
        A loaded copy in the average reference, and not filtered. Its
        ``info["description"]`` records what was removed, for results and reports.

    Notes
    -----
    The components' patterns become projectors, so every source analysis removes them
    from the lead field too, and works at the lower rank.

    MEG, fewer than 20 electrodes, less than 30 s and epochs shorter than 1 s are
    returned as they are, with a warning. :ref:`cleaning` has what it gains and costs.
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"inst must be an mne.io.Raw or mne.Epochs, got {type(inst).__name__}."
        )
    import_cleaners()
    rng = make_rng(random_state)
    with public_call(verbose):
        with mne.use_log_level("error"):
            cleaned = inst.copy().load_data()
        clean_in_place(cleaned, positions, rng, warn_of_skew=True)
    return cleaned


def import_cleaners() -> None:
    """Import the libraries, or give the command that installs them."""
    for module in _LIBRARIES:
        import_extra(module, "mne-roicouple[clean]")


def clean_in_place(
    inst: Inst, positions: Positions, rng: np.random.Generator, *, warn_of_skew: bool
) -> Cleaning | None:
    """Clean a loaded recording, and return the record, or None if nothing was done."""
    if earlier := read_cleaning(inst.info):
        say(f"Nothing was changed, as it was done before. {describe_cleaning(earlier)}")
        return None
    types = usable_channels(inst.info).types
    eeg = [name for name, kind in types.items() if kind == "eeg"]
    places = {}
    if len(eeg) >= _FEWEST_CHANNELS:
        places = place_electrodes(inst.info, eeg, positions)
    if obstacle := _obstacle(inst, list(places) or eeg):
        warn(f"The recording was not cleaned: {obstacle}. Clean it in MNE.")
        return None
    if len(eeg) < len(types):
        warn("Only the EEG was cleaned, and not the MEG. Clean that in MNE.")

    findings = examine(inst, list(places)).findings
    if warn_of_skew and any(finding.kind == "skew" for finding in findings):
        warn(
            "The channels were sampled in turn, and cleaning mixes them, so that this "
            "can no longer be undone. Call align_channels() first."
        )
    mark_dropouts(inst, findings)
    starts, epochs = _high_passed_epochs(inst, places)
    bads: list[str] = _bad_channels(epochs, findings)
    marked = list(inst.info["bads"])
    inst.info["bads"] = marked + list(bads)
    with _quietly():
        epochs.drop_channels(bads)
        epochs.set_eeg_reference("average")
    n_components, patterns, components = _artefact_components(epochs, rng)
    basis = scipy.linalg.orth(patterns) if components else patterns
    _project_out(inst, epochs.ch_names, basis)
    data = epochs.get_data(copy=False)
    strong = np.sort(strong_epochs((data - basis @ (basis.T @ data)).var(axis=2))[0])
    cleaning = Cleaning(
        bad_channels=bads,
        n_components=n_components,
        components=components,
        n_epochs=len(epochs),
        bad_epochs=_leave_out(inst, starts[strong]),
    )
    say(describe_cleaning(cleaning))
    write_cleaning(inst.info, cleaning)
    return cleaning


@contextmanager
def _quietly() -> Iterator[None]:
    """Hide what the libraries say of our working copy, such as its short filters."""
    with catch_warnings(action="ignore"), mne.use_log_level("error"):
        yield


def _segments(raw: mne.io.BaseRaw, names: list[str]) -> tuple[np.ndarray, int]:
    """Return the first sample of each segment, and their length."""
    n_times = round(_SEGMENT * raw.info["sfreq"])
    return segment_starts(clean_spans(raw, names), n_times), n_times


def _obstacle(inst: Inst, names: list[str]) -> str | None:
    """Return why a recording cannot be cleaned in this way."""
    if not names:
        return "ICLabel knows only EEG, and this is MEG"
    if len(names) < _FEWEST_CHANNELS:
        return (
            f"ICA needs {_FEWEST_CHANNELS} electrodes to part artefacts from the "
            f"brain, and there are {len(names)}"
        )
    if isinstance(inst, mne.BaseEpochs):
        length = len(inst.times) / inst.info["sfreq"]
        if length < _SHORTEST_EPOCH:
            return f"ICLabel needs epochs of {_SHORTEST_EPOCH:g} s, not {length:.2g} s"
        seconds = len(inst) * length
    else:
        seconds = len(_segments(inst, names)[0]) * _SEGMENT
    if seconds < _FEWEST_SECONDS:
        return f"ICA needs {_FEWEST_SECONDS:g} s of data, and there are {seconds:.0f} s"
    return None


def _high_passed_epochs(
    inst: Inst, places: Places
) -> tuple[np.ndarray, mne.BaseEpochs]:
    """Return the number or first sample of each epoch, and a copy to judge them by."""
    names = list(places)
    if isinstance(inst, mne.BaseEpochs):
        starts = np.arange(len(inst))
        data = inst.get_data(names)
    else:
        starts, n_times = _segments(inst, names)
        data = np.array([inst.get_data(names, k, k + n_times) for k in starts])
    if not np.isfinite(data).all():
        missing = np.array(names)[~np.isfinite(data).all(axis=(0, 2))]
        raise ValueError(
            f"The channels {listing(missing)} hold NaN or infinite values. Mark them "
            "as bad, or cover the spans with BAD annotations."
        )
    sfreq = inst.info["sfreq"]
    low, high = _PASS_BAND
    with _quietly():
        info = mne.create_info(names, sfreq, "eeg")
        # EEGLAB, on whose maps ICLabel was trained, takes the template's coordinates.
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        epochs = mne.EpochsArray(data - data.mean(axis=2, keepdims=True), info)
        epochs.filter(low, high if high < sfreq / 2 else None, method="iir")
    return starts, epochs


def _sample(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return a copy of so many epochs that a long recording costs no more time."""
    most = int(_MOST_SECONDS * epochs.info["sfreq"] / len(epochs.times))
    return epochs[spread(len(epochs), max(most, 1))]


def _bad_channels(epochs: mne.BaseEpochs, findings: list[Finding]) -> list[str]:
    from pyprep import NoisyChannels

    faulty = {
        name
        for finding in findings
        if finding.harmful and finding.kind in ("noisy_channel", "flat_channel")
        for name in finding.channels
    }
    with _quietly():
        raw = mne.io.RawArray(np.hstack(_sample(epochs).get_data()), epochs.info)
        search = NoisyChannels(raw, do_detrend=False)
        search.find_bad_by_correlation(frac_bad=_UNCORRELATED_TIME)
    unlike = set(search.bad_by_correlation)
    if len(unlike) > _MOST_BAD_CHANNELS * len(epochs.ch_names):
        warn(
            f"Cleaning kept {len(unlike)} channels that resemble no other, since they "
            f"are too many: {listing(sorted(unlike))}. Look at the recording, and name "
            f"the bad ones in {option('bads')}."
        )
        unlike = set()
    return [name for name in epochs.ch_names if name in faulty | unlike]


def _artefact_components(
    epochs: mne.BaseEpochs, rng: np.random.Generator
) -> tuple[int, np.ndarray, list[RemovedComponent]]:
    """Return the number of components, and the artefacts with their patterns."""
    from mne_icalabel.iclabel import iclabel_label_components

    sample = _sample(epochs)
    data = np.hstack(sample.get_data(copy=False))
    variances = np.linalg.eigvalsh(np.cov(data))
    rank = int((variances > _EMPTY * variances[-1]).sum())
    affordable = int(np.sqrt(data.shape[1] / _SAMPLES_PER_WEIGHT))
    with _quietly():
        ica = mne.preprocessing.ICA(
            min(_MOST_COMPONENTS, rank, affordable),
            method="picard",
            fit_params={"ortho": False, "extended": True, "tol": _TOLERANCE},
            random_state=int(rng.integers(2**31)),
        )
        ica.fit(sample, decim=max(1, data.shape[1] // _MOST_SAMPLES))
        probabilities = iclabel_label_components(sample, ica, backend="onnx")
        sources = ica.get_sources(sample).get_data(copy=False)
    patterns = ica.get_components() * ica.pre_whitener_
    shares = (patterns**2).sum(axis=0) * sources.var(axis=(0, 2)) / variances.sum()
    removed = {
        number: RemovedComponent(
            kind=kind,
            probability=round(float(probabilities[number, column]), 3),
            variance=round(float(shares[number]), 4),
            channel=epochs.ch_names[np.abs(patterns[:, number]).argmax()],
        )
        for number in range(ica.n_components_)
        for kind, column in _COLUMNS.items()
        if probabilities[number, column] >= _LEAST_PROBABILITY
    }
    return int(ica.n_components_), patterns[:, list(removed)], list(removed.values())


def _project_out(inst: Inst, names: list[str], basis: np.ndarray) -> None:
    """Take the average reference and remove orthonormal patterns, in place.

    Subtracting the components would change each source's pattern in a way that no lead
    field knows of. A projector loses the same dimensions, and is applied to both.
    """

    def project(data: np.ndarray) -> np.ndarray:
        referenced = data - data.mean(axis=-2, keepdims=True)
        return referenced - basis @ (basis.T @ referenced)

    # apply_proj() would spread the NaN of a bad channel to all others.
    inst.apply_function(project, names, channel_wise=False, verbose="error")
    columns = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": names}
    projs = [
        mne.Projection(data=columns | {"data": vector[None]}, desc=f"Artefact {number}")
        for number, vector in enumerate(basis.T, 1)
    ]
    n_earlier = len(inst.info["projs"])
    inst.add_proj(projs, verbose="error")
    for proj in inst.info["projs"][n_earlier:]:
        proj["active"] = True


def _leave_out(inst: Inst, starts: np.ndarray) -> list[int]:
    """Drop epochs or annotate segments, and return them as the record lists them."""
    if isinstance(inst, mne.BaseEpochs):
        inst.drop(starts, "clean", verbose="error")
        return starts.tolist()
    sfreq = inst.info["sfreq"]
    seconds = round(_SEGMENT * sfreq) / sfreq
    inst.annotations.append(inst.first_time + starts / sfreq, seconds, "BAD_clean")
    return (starts // sfreq).astype(int).tolist()
