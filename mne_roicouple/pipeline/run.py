"""One recording, from its file to a folder of results."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._utils.calls import public_call
from .._utils.files import PathLike, existing_file
from .._utils.messages import Verbose, listing
from .analysis import Analysis, analyse
from .inputs.bids import bids_root_of, read_recording
from .inputs.formats import Data, main_file, split_name
from .settings import Settings
from .store import (
    RECORD_ENDING,
    REPORT,
    claim,
    commit,
    condition_labels,
    safe_name,
    stage,
)


def _check_free(out: Path, name: str, settings: Settings) -> None:
    """Refuse to replace any file that this run would write."""
    kinds = [*settings.methods, *["interactions"] * (settings.localize is not None)]
    names = [f"{name}{RECORD_ENDING}", *[REPORT] * settings.report]
    names += [f"{name}_activity.h5"] * settings.save_activity
    for label in condition_labels(settings.conditions or [None]).values():
        names += [f"{name}{label}_{k}{end}" for k in kinds for end in (".h5", ".csv")]
    if taken := [file for file in names if (out / file).exists()]:
        raise FileExistsError(
            f"{out} already holds {listing(taken, 3)}. Choose another folder with "
            "out=, or replace the files with overwrite=True."
        )


def analyse_into(
    read: Callable[[], Data],
    name: str,
    out: Path,
    settings: Settings,
    overwrite: bool,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Analysis:
    """Analyse what ``read`` returns, and write the results straight into ``out``."""
    with public_call(verbose, n_jobs) as notes, claim(out) as staging:
        if not overwrite:
            _check_free(out, name, settings)
        analysis = analyse({"": read()}, settings, notes)
        stage(analysis, settings, staging / "files", name)
        commit(staging / "files", out, name)
    return analysis


def run_file(
    file: PathLike, out: PathLike | None, settings: Settings, **options: Any
) -> tuple[Analysis, Path]:
    """Do the work of `run_recording`, and return the folder too."""
    path = main_file(existing_file(file, "recording").absolute())
    name = safe_name(split_name(path)[0])
    folder = Path(f"{name}_roicouple" if out is None else out).expanduser()

    def read() -> Data:
        return read_recording(path, bids_root_of(path))

    return analyse_into(read, name, folder, settings, **options), folder


def run_recording(
    file: PathLike,
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Path:
    """Analyse one file and write its results, as ``mne-roicouple run`` does.

    Parameters
    ----------
    file : path-like
        Any continuous or epoched recording that MNE reads. Within a BIDS data set,
        its sidecar files apply.
    out : path-like | None
        The folder of the results; by default ``NAME_roicouple`` in the current one.
    overwrite : bool
        Whether to replace earlier results.
    n_jobs : int | None
        The number of threads; -1 is all cores, and None as many as NumPy uses.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The keywords under Other Parameters.

    Returns
    -------
    folder : pathlib.Path
        It holds ``NAME_METHOD.h5`` for :func:`mne_connectivity.read_connectivity`,
        ``NAME_METHOD.csv``, ``report.html`` and the record ``NAME_roicouple.json``.

    Other Parameters
    ----------------
    method : str | list of str | None
        Measures of :func:`~mne_roicouple.roi_connect`, or ``"pac_asb"``. The default is
        MIM, and TRGC and AEC where the data allow them.
    bands : dict | None
        Named bands to average in, such as ``{"alpha": (8, 13)}``.
    fmin, fmax : float | None
        Without ``bands``, the range in Hz of which every frequency is kept. The default
        is 1 to 45 Hz, and up to 32 Hz for wavelets.
    f_phase, f_amp : float | tuple of float | None
        The frequencies of :func:`~mne_roicouple.pac_asb`.
    localize : tuple of float | None
        A band in Hz for :func:`~mne_roicouple.localize_interactions`.
    conditions : list of str | None
        Event names or trigger codes. Each gets its own results from one shared filter.
    equalize : bool
        Whether to give all conditions the same number of epochs, evenly spread.
    tmin, tmax : float | None
        In seconds: the window within epochs, the window around the events of
        ``conditions``, or else the span of a continuous recording.
    duration : float | None
        The length of the segments in seconds. By default epochs stay whole, and
        continuous data are cut into 2 s.
    snippet, remove_evoked, gc_fmax, gc_n_lags
        As in :func:`~mne_roicouple.roi_connect`.
    ch_type : "eeg" | "meg" | "mag" | "grad" | None
        The sensors to use; by default all.
    bads : list of str | None
        Channels to leave out, beside those that are marked as bad.
    highpass : float | "auto" | None
        A high-pass in Hz. ``"auto"``, the default, acts only where drift makes up more
        than half of the power: 1 Hz for continuous data, a linear detrend for epochs.
    notch : float | list of float | "auto" | None
        Frequencies in Hz to remove with their harmonics. ``"auto"``, the default, acts
        only where 50 or 60 Hz makes up more than a fifth of the power.
    resample : float | None
        A new sampling rate in Hz.
    reject : dict | None
        The largest peak-to-peak amplitude within an epoch, in MNE's units, such as
        ``{"eeg": 150e-6}``.
    forward, atlas, atlas_names, subjects_dir, positions, noise_cov
        As in :func:`~mne_roicouple.roi_activity`, as names or paths.
    merge, regions, n_components, reg
        As in :func:`~mne_roicouple.roi_activity`.
    inverse : "lcmv" | "eloreta" | "champagne"
        The inverse solution.
    report : bool
        Whether to write the HTML report; True by default.
    save_activity : bool
        Whether to write ``NAME_activity.h5`` for
        :func:`~mne_roicouple.read_roi_activity` too.
    random_state : int
        The seed of the localization's test; 0 by default.
    """
    settings = Settings.checked(options)
    return run_file(
        file, out, settings, overwrite=overwrite, n_jobs=n_jobs, verbose=verbose
    )[1]
