"""One recording, from its file to a folder of results."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Unpack

from .._utils.calls import public_call
from .._utils.files import PathLike, existing_file
from .._utils.messages import Verbose
from .._utils.system import check_replaceable
from ..source.inputs import SensorData
from .analysis import RecordingResults, analyse
from .config import config_text
from .inputs.bids import bids_root_of, read_recording
from .inputs.formats import main_file, split_name
from .settings import RunKeywords, RunSettings, as_list
from .store import (
    check_free,
    check_path_length,
    claim,
    commit,
    planned_files,
    safe_name,
    stage,
)


def locate(file: PathLike, out: PathLike | None) -> tuple[Path, str, Path]:
    """Return the file to open, the name of its results, and their folder."""
    path = main_file(existing_file(file, "recording").absolute())
    name = safe_name(split_name(path)[0])
    folder = Path(f"{name}_roicouple" if out is None else out).expanduser()
    return path, name, folder


def analyse_into(
    read: Callable[[], Mapping[str, SensorData]],
    name: str,
    out: Path,
    settings: RunSettings,
    *,
    overwrite: bool,
    config: str | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> RecordingResults:
    """Analyse the runs that ``read`` returns by name, and write into ``out``."""
    with public_call(verbose, n_jobs) as notes, claim(out) as staging:
        planned = planned_files(name, settings)
        if not overwrite:
            check_free(out, planned)
        check_path_length(staging, planned)
        check_replaceable(out / file for file in planned)
        runs = read()
        results = analyse(list(runs.values()), list(runs), settings, notes)
        stage(results, settings, staging / "files", name, config=config)
        commit(staging / "files", out, name)
    return results


def _locate_runs(
    files: PathLike | Sequence[PathLike], out: PathLike | None
) -> tuple[list[Path], str, Path]:
    """Do as `locate` for one file or several, which are named after the first."""
    given: list[PathLike] = as_list(files)
    located = [locate(file, out) for file in given]
    if not located:
        raise ValueError("The list of files is empty. Name a recording.")
    paths = [path for path, _, _ in located]
    for number, path in enumerate(paths):
        if any(os.path.samefile(path, earlier) for earlier in paths[:number]):
            raise ValueError(f"{path} is given twice. Name each run once.")
    _, name, folder = located[0]
    if len(paths) > 1:
        name = f"{name}_pooled"
        folder = Path(f"{name}_roicouple") if out is None else folder
    return paths, name, folder


def _read_runs(paths: list[Path]) -> dict[str, SensorData]:
    has_namesakes = len({path.name for path in paths}) < len(paths)
    return {
        str(path) if has_namesakes else path.name: read_recording(
            path, bids_root_of(path)
        )
        for path in paths
    }


def run_file(
    file: PathLike | Sequence[PathLike],
    out: PathLike | None,
    settings: RunSettings,
    *,
    overwrite: bool,
    n_jobs: int | None,
    verbose: Verbose = None,
) -> tuple[RecordingResults, Path]:
    """Do the work of `run_recording`, and return the results beside their folder."""
    paths, name, folder = _locate_runs(file, out)
    results = analyse_into(
        lambda: _read_runs(paths),
        name,
        folder,
        settings,
        overwrite=overwrite,
        config=config_text("run", {"file": paths}, settings),
        n_jobs=n_jobs,
        verbose=verbose,
    )
    return results, folder


def run_recording(
    file: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[RunKeywords],
) -> Path:
    """Analyse one recording and write its results, as ``mne-roicouple run`` does.

    Parameters
    ----------
    file : path-like | list of path-like
        Any continuous or epoched recording that MNE reads. Within a BIDS data set,
        its sidecar files apply. Several files are runs of one person: they share one
        filter, and lose every channel that is bad in one of them.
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
        ``NAME_METHOD.csv``, the regions' power and totals, ``report.html``, the options
        in ``NAME_roicouple.toml`` and the record ``NAME_roicouple.json``.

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
    test : bool
        Whether to add :func:`~mne_roicouple.stats.surrogate_test` of each measure, in
        ``bands`` or else in theta, alpha and beta.
    n_surrogates : int | None
        Their number; by default 999, and 199 for autoregressive measures other than
        TRGC, whose test is linearized.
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
    clean : bool
        Whether to apply :func:`~mne_roicouple.clean_recording` after the steps above.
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
        The seed of the tests and of the cleaning; 0 by default.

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
    ...     sorted(path.name for path in out.glob("*.csv"))
    ['rest_epo_mim.csv', 'rest_epo_power.csv', 'rest_epo_strength.csv']
    """
    settings = RunSettings.checked(options)
    _, folder = run_file(
        file, out, settings, overwrite=overwrite, n_jobs=n_jobs, verbose=verbose
    )
    return folder
