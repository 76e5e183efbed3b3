"""One recording, from its file to a folder of results."""

from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from .._utils.calls import public_call
from .._utils.files import PathLike, existing_file
from .._utils.messages import Verbose
from ..source.inputs import SensorData
from .analysis import RecordingResults, analyse
from .inputs.bids import bids_root_of, read_recording
from .inputs.formats import main_file, split_name
from .settings import RunKeywords, RunSettings
from .store import check_free, claim, commit, planned_files, safe_name, stage


def locate(file: PathLike, out: PathLike | None) -> tuple[Path, str, Path]:
    """Return the file to open, the name of its results, and their folder."""
    path = main_file(existing_file(file, "recording").absolute())
    name = safe_name(split_name(path)[0])
    folder = Path(f"{name}_roicouple" if out is None else out).expanduser()
    return path, name, folder


def analyse_into(
    read: Callable[[], SensorData],
    name: str,
    out: Path,
    settings: RunSettings,
    *,
    overwrite: bool,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> RecordingResults:
    """Analyse what ``read`` returns, and write the results straight into ``out``."""
    with public_call(verbose, n_jobs) as notes, claim(out) as staging:
        if not overwrite:
            check_free(out, planned_files(name, settings))
        results = analyse([read()], settings, notes)
        stage(results, settings, staging / "files", name)
        commit(staging / "files", out, name)
    return results


def run_file(
    file: PathLike,
    out: PathLike | None,
    settings: RunSettings,
    *,
    overwrite: bool,
    n_jobs: int | None,
    verbose: Verbose = None,
) -> tuple[RecordingResults, Path]:
    """Do the work of `run_recording`, and return the results beside their folder."""
    path, name, folder = locate(file, out)
    results = analyse_into(
        lambda: read_recording(path, bids_root_of(path)),
        name,
        folder,
        settings,
        overwrite=overwrite,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    return results, folder


def run_recording(
    file: PathLike,
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[RunKeywords],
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
    align : "auto" | "off" | float
        Whether to put channels that were sampled in turn on one clock, by
        :func:`~mne_roicouple.align_channels`, before any other step. ``"auto"``, the
        default, acts only where it finds such a skew. A number is the time in seconds
        that the amplifier takes for all channels.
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
    recipe : None | "tuned" | "roiconnect"
        As in :func:`~mne_roicouple.roi_activity`. With ``"tuned"`` each of ``bands``
        gets its own filter, which all conditions share.
    inverse : "lcmv" | "eloreta" | "champagne"
        The inverse solution.
    report : bool
        Whether to write the HTML report; True by default.
    save_activity : bool
        Whether to write ``NAME_activity.h5`` for
        :func:`~mne_roicouple.read_roi_activity` too.
    random_state : int
        The seed of the localization's test; 0 by default.

    See Also
    --------
    run_cohort : Does the same for all the recordings of a study.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import mne_roicouple as mrc
    >>> simulation = mrc.simulation.simulate_phase_coupling(
    ...     channels=32, n_epochs=30, random_state=0, verbose=False
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "rest_epo.fif")
    ...     _ = simulation.epochs.save(file, verbose=False)
    ...     out = mrc.pipeline.run_recording(
    ...         file,
    ...         Path(folder, "results"),
    ...         method="mim",
    ...         bands={"alpha": (8, 13)},
    ...         report=False,
    ...         verbose=False,
    ...     )
    ...     sorted(path.name for path in out.iterdir())
    ['rest_epo_mim.csv', 'rest_epo_mim.h5', 'rest_epo_roicouple.json']
    """
    settings = RunSettings.checked(options)
    _, folder = run_file(
        file, out, settings, overwrite=overwrite, n_jobs=n_jobs, verbose=verbose
    )
    return folder
