"""From a recording or source estimates to region activity.

Every public function that takes such data comes through `fit_activity`.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import mne

from .._utils.calls import given_arguments, public_call, records_arguments
from .._utils.files import PathLike
from .._utils.messages import Note, Verbose, listing, record_notes, say
from ..head.channels import UNITS
from ..head.electrodes import Positions, are_standard
from ..head.forward import ForwardLike
from ..head.leadfield import Leadfield
from ..head.names import AtlasNames
from ..head.regions import AtlasLike, Groups
from ..quality.alignment import read_alignment
from ..quality.cleaning import read_cleaning
from .activity import ActivityLike, Origin, ROIActivity
from .aggregate import Aggregation
from .beamformer import WeightNorm
from .estimates import Estimates
from .filter import ROIFilter, apply_filter, check_activity_size, explained_variance
from .guards import check_regions_differ
from .inputs import DataLike, SensorData, SourceData
from .options import (
    ACTIVITY_OPTIONS,
    ActivityOptions,
    Aggregate,
    InverseLike,
    OperatorMethod,
    Recipe,
)
from .recipes import with_recipe
from .recording import Recording, Timing
from .routes import Route, assign_regions, choose_route
from .screening import screen_regions, screen_sensors, with_findings
from .settings import ActivitySettings, RecordingSettings
from .stream import EpochData

# Takes the number of regions, the samples per epoch and the sampling rate, and raises
# if the work that is to follow cannot be done.
Preflight = Callable[[int, int, float], None]


@records_arguments
def roi_activity(
    inst: DataLike,
    forward: ForwardLike = None,
    atlas: AtlasLike = "aparc",
    *,
    recipe: Recipe | None = None,
    inverse: InverseLike = "lcmv",
    aggregate: Aggregate = "pca",
    n_components: int | float = 3,
    reg: float | Literal["cv"] = 0.05,
    weight_norm: WeightNorm = "unit-noise-gain-invariant",
    reduce_rank: bool = False,
    noise_cov: mne.Covariance | PathLike | None = None,
    positions: Positions = "auto",
    duration: float = 2.0,
    rank: int | None = None,
    dics_band: tuple[float, float] | None = None,
    operator_method: OperatorMethod = "dSPM",
    lambda2: float = 1 / 9,
    atlas_names: AtlasNames = None,
    subjects_dir: PathLike | None = None,
    merge: Groups | None = None,
    regions: Sequence[str | int] | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> ROIActivity:
    """Estimate the activity of brain regions.

    The defaults follow the pipeline that Pellegrini et al. (2023) validated: a vector
    LCMV beamformer, then three principal components per region. The beamformer is
    scaled as in MNE, not as in ROIconnect; see ``recipe``. Both steps are folded into
    one matrix, so the time courses of single sources are never formed.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw | source estimate | list or generator of these last
        The data, which are not changed. All epochs share one filter. Source estimates
        must be signed, and a single long one counts as continuous data.
    forward : None | mne.Forward | Leadfield | path-like
        The head model; None is :func:`template_forward`. With source estimates or an
        MNE beamformer it only supplies the sources' positions.
    atlas : str | list of mne.Label | path-like | image | array-like | None
        The name of a FreeSurfer parcellation, labels, the path of an annotation or of
        an atlas image, or one region name or integer per source. None makes each
        source a region. Names such as ``"schaefer100"`` are downloaded on first use;
        see :func:`read_atlas`.
    recipe : None | "tuned" | "roiconnect"
        Other values for the options that you do not pass yourself. ``"tuned"`` is the
        most sensitive in real recordings; see the notes. ``"roiconnect"`` is the
        published pipeline: ``weight_norm="roiconnect"``, and ``reduce_rank`` for MEG.
    inverse : str | Beamformer | InverseOperator | ROIFilter
        ``"lcmv"``, ``"dics"``, ``"eloreta"``, ``"champagne"``, a filter made with MNE,
        or the ``.filter`` of an earlier activity, which is applied unchanged with its
        own regions and components.
    aggregate : "pca" | "mean" | "central"
        Principal components, the mean over sources in each orientation, or the
        orientations of the source nearest to all others.
    n_components : int | float
        For ``"pca"``, how many components, or the share of variance to keep.
    reg : float | "cv"
        The regularization, as a share of the mean sensor variance. For eLORETA and
        Champagne, ``"cv"`` chooses among 15 values from 0.01 to 1 by five-fold spatial
        cross-validation. Champagne takes it for the noise, and raises a number to the
        variance of the data's weakest direction.
    weight_norm : str | None
        The beamformer's scaling: ``"unit-noise-gain-invariant"``,
        ``"unit-noise-gain"``, ``"nai"`` or None (unit gain) as in
        :func:`mne.beamformer.make_lcmv`, or ``"array-gain"`` or ``"roiconnect"``.
    reduce_rank : bool
        Whether to drop the weakest of each source's three orientations from the lead
        field, as in MNE. This is for MEG, which hardly sees radial dipoles.
    noise_cov : mne.Covariance | path-like | None
        The noise, for whitening. Without it, several sensor types are combined by
        MNE's ad hoc noise levels.
    positions : str | path-like | mne.channels.DigMontage | dict
        Where electrodes lie on the template head. ``"names"`` takes the standard place
        of each 10-05 name. ``"stored"`` fits the recording's positions to the scalp.
        ``"auto"`` takes these only if the names are not 10-05 names. A montage, its
        name, or a table of name, x, y, z is fitted like stored positions.
    duration : float
        The length in seconds of the epochs into which continuous data are cut, around
        ``BAD`` spans and boundaries.
    rank : int | None
        The rank of the data; by default it is found from their covariance.
    dics_band : tuple of float | None
        For ``"dics"``, the band in Hz whose real cross-spectrum gives the filter and
        the components.
    operator_method : "dSPM" | "MNE" | "sLORETA" | "eLORETA"
        How an ``InverseOperator`` is applied.
    lambda2 : float
        Its regularization.
    atlas_names : path-like | dict | list of str | None
        The names of an atlas's integer values, as a dict, a text table, or a list in
        the order of the values. Images with "aseg" or "wmparc" in their name get
        FreeSurfer's by default.
    subjects_dir : path-like | None
        FreeSurfer's folder of subjects, where a named parcellation is looked up.
    merge : "lobes" | "yeo7" | "yeo17" | dict | None
        Pools the sources of regions into named groups, which replace the regions, as
        in ``{"visual": ["cuneus-lh", "cuneus-rh"]}``. Yeo's networks need Schaefer's
        atlas, and span both hemispheres.
    regions : list of str or int | None
        The regions to keep, after any merging.
    n_jobs : int | None
        The number of threads; -1 is all cores, and None as many as NumPy uses.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    activity : ROIActivity
        Its data have the shape (n_epochs, n_rois, n_components, n_times).

    See Also
    --------
    roi_connect : The coupling between the regions.
    roi_power : Their power.

    Notes
    -----
    The data pass through the checks of :func:`check_recording`. Dropouts are left out,
    other harmful faults are warned of, and ``settings["findings"]`` lists them all.

    With ``recipe="tuned"`` the beamformer has array gain, a regularization that follows
    the data, and rank 2 for MEG. The activity's own filter and components give each
    octave from 1 to 45 Hz the same weight. :func:`roi_connect`, :func:`pac_asb` and the
    tests then fit them anew to each band that they are asked for. They do so from all
    epochs that were given here, so selections such as ``activity["left"]`` share them.

    One mean per channel is removed. Data and lead field both get the average
    reference and the recording's projectors, so the stored reference does not matter.

    References
    ----------
    Pellegrini, Delorme, Nikulin and Haufe (2023). Identifying good practices for
    detecting inter-regional linear functional connectivity from EEG. NeuroImage 277.

    Examples
    --------
    >>> import mne_roicouple as mrc
    >>> simulated = mrc.simulation.simulate_phase_coupling(n_epochs=30, random_state=0)
    >>> epochs = simulated.epochs
    >>> activity = mrc.roi_activity(epochs)
    >>> activity.data.shape
    (30, 68, 3, 200)

    Its filter serves other data too, such as one condition:

    >>> mrc.roi_activity(epochs[:10], inverse=activity.filter)
    <ROIActivity | 68 regions x 3 components, 10 epochs, 100 Hz, lcmv>
    """
    options = ActivityOptions(
        forward=forward,
        atlas=atlas,
        recipe=recipe,
        inverse=inverse,
        aggregate=aggregate,
        n_components=n_components,
        reg=reg,
        weight_norm=weight_norm,
        reduce_rank=reduce_rank,
        noise_cov=noise_cov,
        positions=positions,
        duration=duration,
        rank=rank,
        dics_band=dics_band,
        operator_method=operator_method,
        lambda2=lambda2,
        atlas_names=atlas_names,
        subjects_dir=subjects_dir,
        merge=merge,
        regions=regions,
        given=given_arguments() & ACTIVITY_OPTIONS,
    )
    with public_call(verbose, n_jobs):
        return fit_activity(inst, options)


def as_activity(
    inst: ActivityLike,
    options: ActivityOptions | Mapping[str, object],
    keep_sources: bool = False,
    preflight: Preflight | None = None,
    *,
    lazy: bool = False,
) -> ROIActivity:
    """Return ``inst`` if it is an activity already, and else fit one to it."""
    if not isinstance(options, ActivityOptions):
        options = ActivityOptions.from_keywords(options)
    if not isinstance(inst, ROIActivity):
        return fit_activity(
            inst, options, keep_sources=keep_sources, preflight=preflight, lazy=lazy
        )
    unusable = options.given
    if options.recipe == inst.settings.get("recipe"):
        unusable -= {"recipe"}
    if unusable:
        raise ValueError(
            f"{listing(sorted(unusable))} cannot change an activity that is "
            "already fitted. Pass it to roi_activity(), or use activity.pick()."
        )
    # Signals from elsewhere, and those that an earlier release saved, are unchecked.
    return inst if "findings" in inst.settings else screen_regions(inst)


def fit_activity(
    inst: DataLike,
    options: ActivityOptions,
    *,
    keep_sources: bool = False,
    preflight: Preflight | None = None,
    leadfield: Leadfield | None = None,
    lazy: bool = False,
) -> ROIActivity:
    """Do the work of `roi_activity`.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw | source estimates
        The data.
    options : ActivityOptions
        What is asked for.
    keep_sources : bool
        Whether all sources of source estimates are kept, in place of sensors.
    preflight : callable | None
        A check of the work that is to follow, run before sensor data are read.
    leadfield : Leadfield | None
        What `leadfield_for` gave for these options, if the caller has asked already.
    lazy : bool
        Whether a long recording may be streamed. The activity must then be used up
        within the public call, since the caller may change the recording afterwards.
    """
    if isinstance(inst, ROIActivity):
        raise TypeError("This is region activity already. Pass it to roi_connect().")
    with record_notes() as notes:
        options = with_recipe(inst, options)
        aggregation = Aggregation.checked(options.aggregate, options.n_components)
        if isinstance(options.inverse, ROIFilter):
            say("Applied the given filter unchanged, with its regions and components.")
        if isinstance(inst, SensorData):
            route = choose_route(inst.info, options, aggregation, leadfield)
            return _from_sensors(inst, route, options, preflight, notes, lazy)
        return _from_estimates(inst, options, aggregation, keep_sources, notes)


def _open_sensors(
    inst: SensorData,
    route: Route,
    options: ActivityOptions,
    preflight: Preflight | None,
    lazy: bool,
) -> Recording:
    """Open the channels that a route needs, and refuse work that cannot be done."""
    recording = Recording(inst, route.ch_names, options.duration)
    if isinstance(inst, mne.BaseEpochs) and "duration" in options.given:
        say("The epochs keep their length; duration= in roi_connect() can cut them.")
    timing = recording.timing
    if not (lazy and recording.is_long):
        check_activity_size(
            timing.n_epochs * timing.n_times,
            route.n_regions * route.n_components,
            len(route.ch_names),
        )
    if preflight is not None:
        preflight(route.n_regions, timing.n_times, timing.sfreq)
    return recording


def _from_sensors(
    inst: SensorData,
    route: Route,
    options: ActivityOptions,
    preflight: Preflight | None,
    notes: list[Note],
    lazy: bool,
) -> ROIActivity:
    """Check and read a recording, get its filter by the route, and apply that.

    No route gets its data in another way.
    """
    recording = _open_sensors(inst, route, options, preflight, lazy)
    findings = screen_sensors(recording)
    is_streamed = lazy and recording.is_long
    filter_, sensors = route.fit(
        recording.stream() if is_streamed else recording.read()
    )
    timing = recording.timing
    account = timing.account | _describe_channels(inst.info, route)
    origin = Origin(
        filter=filter_,
        explained_variance=explained_variance(filter_),
        settings=_settings(filter_, account, options.recipe),
        notes=notes,
        sensors=sensors.data,
        sensor_means=sensors.means,
    )
    signals = apply_filter(filter_, sensors.data)
    activity = _assemble(signals, filter_.names, timing, origin)
    were_cut = isinstance(inst, mne.io.BaseRaw)
    return with_findings(activity, findings, recording.places(), were_cut)


def _from_estimates(
    inst: SourceData,
    options: ActivityOptions,
    aggregation: Aggregation,
    keep_sources: bool,
    notes: list[Note],
) -> ROIActivity:
    """Reduce source estimates, by a given filter or by components of their own."""
    estimates = Estimates(inst, options.forward, options.duration)
    if isinstance(options.inverse, ROIFilter):
        reduced = estimates.apply(options.inverse, keep_sources)
    elif options.inverse_name == "lcmv":  # the default
        regions = assign_regions(estimates.sources, options)
        reduced = estimates.fit(regions, aggregation, keep_sources)
    else:
        raise ValueError("Source estimates need no inverse. Leave out inverse=.")
    check_regions_differ(reduced.data)
    filter_ = reduced.filter
    origin = Origin(
        filter=filter_,
        explained_variance=explained_variance(filter_),
        settings=_settings(filter_, estimates.timing.account, options.recipe),
        notes=notes,
        sensors=reduced.sources,
        source_power=reduced.power,
    )
    activity = _assemble(reduced.data, filter_.names, estimates.timing, origin)
    return screen_regions(activity)


def _describe_channels(info: mne.Info, route: Route) -> RecordingSettings:
    """Return what an activity records of its channels and their filters."""

    def hertz(key: str) -> float | None:
        return None if info[key] is None else float(info[key])

    types = dict(zip(info["ch_names"], info.get_channel_types()))
    used = set(route.ch_names)
    described: RecordingSettings = {
        "n_channels": len(used),
        "channel_types": sorted({types[name] for name in used}),
        "left_out": [n for n, kind in types.items() if kind in UNITS and n not in used],
        "highpass": hertz("highpass"),
        "lowpass": hertz("lowpass"),
        "line_freq": hertz("line_freq"),
    }
    if (alignment := read_alignment(info)) is not None:
        described["alignment"] = alignment.to_dict()
    if (cleaning := read_cleaning(info)) is not None:
        described["cleaning"] = cleaning
    if route.electrodes:
        places = route.electrodes
        described["electrodes"] = {n: p.round(5).tolist() for n, p in places.items()}
        described["placed_by"] = "names" if are_standard(places) else "positions"
    return described


def _settings(
    filter_: ROIFilter, recording: RecordingSettings, recipe: Recipe | None
) -> ActivitySettings:
    settings: ActivitySettings = {
        **copy.deepcopy(filter_.settings),
        "atlas": filter_.regions.atlas,
        "subject": filter_.sources.subject,
        "n_sources": filter_.sources.count,
        "recording": recording,
    }
    if recipe == "tuned":  # its tapers serve any filter
        settings["recipe"] = recipe
    return settings


def _assemble(
    data: EpochData, names: list[str], timing: Timing, origin: Origin
) -> ROIActivity:
    return ROIActivity(
        data,
        timing.sfreq,
        names,
        tmin=timing.tmin,
        events=timing.events,
        event_id=timing.event_id,
        metadata=timing.metadata,
        sequence=timing.sequence,
        origin=origin,
    )
