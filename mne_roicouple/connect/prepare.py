"""From any input to the signals that a measure takes: the one way in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypedDict

import mne
import numpy as np

from .._utils.messages import Note, say
from ..measures.frequencies import Band
from ..results.edges import Edges
from ..source.activity import ActivityLike, ROIActivity
from ..source.entry import Preflight, as_activity
from ..source.options import ActivityOptions, SensorRoute
from ..source.provenance import describe
from ..source.recipes import focused
from ..source.recording import samples_per_epoch
from ..source.signals import (
    Parts,
    Signals,
    make_parts,
    prepare_signals,
    warn_of_overlap,
)
from ..source.spectra import Focus
from ..source.stream import Stream
from .options import Selection, Splitting

_UNSPLIT = Splitting()


class FilterRecord(TypedDict):
    """What a result records of a filter that the tuned recipe fitted for it."""

    ranges: list[list[float]]  # in Hz
    reg: float
    n_components: int | float


@dataclass(frozen=True)
class Prepared:
    """An activity's signals, selected and ready for any number of measures."""

    activity: ROIActivity
    selection: Selection
    splitting: Splitting
    route: SensorRoute | None  # with one, the signals are the sensors'
    edges: Edges
    signals: Signals
    times: np.ndarray  # of the selected part of each epoch
    parts: Parts
    regions: np.ndarray | None  # those in the signals; None is all
    filters: tuple[FilterRecord, ...] = ()  # that stand in for the activity's own
    epoch_record: Mapping[str, object] | None = None  # which epochs a jackknife holds

    @property
    def duration(self) -> float | None:
        """The length of the segments into which a part is still to be cut.

        Snippets and windows are made of segments already. Otherwise the cut is left to
        the measure, since wavelets run across whole epochs.
        """
        return None if self.splitting.splits else self.selection.duration

    def part(self, snippet: int = 0, window: int = 0) -> Signals:
        """Return the signals of one estimate."""
        epochs = self.signals.epochs(self.parts.snippets[snippet])
        return epochs.samples(self.parts.windows[window])

    def windows(self) -> list[Signals]:
        """Return the signals of all epochs in each time window."""
        return [self.signals.samples(window) for window in self.parts.windows]

    def epochs(self, mask: np.ndarray) -> "Prepared":
        """Return some of the activity's epochs; there must be no snippets."""
        return replace(self, signals=self.signals.whole_epochs(mask))

    def focused(self, focus: Focus | None) -> "Prepared":
        """Return the same selection through a filter fitted to some frequencies."""
        if focus is None:
            return self
        activity = focused(self.activity, focus)
        assert activity.filter is not None
        record = FilterRecord(
            ranges=[list(edges) for edges in focus],
            reg=activity.filter.settings["reg"],
            n_components=activity.filter.settings["n_components"],
        )
        ranges = " and ".join(str(Band(*edges)) for edges in focus)
        n_components = activity.lazy_data.shape[2]
        say(
            f"Fitted a filter to {ranges}, with a regularization of "
            f"{record['reg']:.2g} and {n_components} components per region."
        )
        signals = self.signals  # on a route they are the sensors', which stay
        if self.route is None:
            lazy = isinstance(signals.lazy_data, Stream)
            signals = _select(activity, self.regions, self.selection, False, lazy)
            if self.splitting.splits:
                signals = signals.segments(self.selection.duration)
        return replace(self, activity=activity, signals=signals, filters=(record,))

    def with_all_inputs(self) -> "Prepared":
        """Return the same selection of all sensors, or without any of all regions."""
        filter_ = self.activity.filter
        has_sensors = filter_ is not None and bool(filter_.ch_names)
        signals = _select(self.activity, None, self.selection, has_sensors)
        if self.splitting.splits:
            signals = signals.segments(self.selection.duration)
        return replace(self, signals=signals)

    def warn_of_overlap(self, harm: str) -> None:
        """Warn if the epochs of one estimate share samples, and name the harm."""
        times = self.times
        if self.selection.duration is None:
            times = times[self.parts.windows[0]]
        warn_of_overlap(self.activity, harm, tmin=times[0], tmax=times[-1])

    def settings(self, notes: list[Note]) -> dict[str, object]:
        """Return what a result records of the activity and the selection."""
        settings: dict[str, object] = {
            **describe(self.activity, notes),
            "tmin": self.times[0],
            "tmax": self.times[-1],
            "remove_evoked": self.selection.remove_evoked,
            "recipe": self.activity.settings.get("recipe"),
        }
        settings |= self.epoch_record or {}
        if self.filters:
            settings["filters"] = list(self.filters)
        # On these routes the activity only supplied the sensors and their filters.
        if self.route == "mean_over_sources":
            settings["activity"] = {**self.activity.settings, "aggregate": "after"}
        elif self.route == "dics_per_frequency":
            settings["activity"] = {**self.activity.settings, "inverse": "dics"}
        return settings


def activity_for(
    inst: ActivityLike,
    options: ActivityOptions | Mapping[str, object],
    duration: float | None,
    keep_sources: bool = False,
    preflight: Preflight | None = None,
    lazy: bool = False,
) -> ROIActivity:
    """Return the activity to measure; continuous data are cut into ``duration``."""
    if not isinstance(options, ActivityOptions):
        options = ActivityOptions.from_keywords(options)
    if duration is not None and not isinstance(inst, ROIActivity | mne.BaseEpochs):
        options = options.with_defaults(duration=duration)
    return as_activity(inst, options, keep_sources, preflight, lazy=lazy)


def prepare(
    inst: ActivityLike,
    activity_options: ActivityOptions,
    selection: Selection,
    splitting: Splitting = _UNSPLIT,
    *,
    route: SensorRoute | None = None,
    preflight: Preflight | None = None,
    all_regions: bool = False,
    allow_one_region: bool = False,
    lazy: bool = False,
) -> Prepared:
    """Fit the activity if there is none, and select and split its signals.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    activity_options, selection, splitting
        The caller's options.
    route : "dics_per_frequency" | "mean_over_sources" | None
        The estimate that starts from the sensors' signals, if one is to be made.
    preflight : callable | None
        A check of the result's size that runs before the data are read.
    all_regions : bool
        Whether to keep the signals of the regions that are in no chosen pair.
    allow_one_region : bool
        Whether a single region is enough, as for coupling within it.
    lazy : bool
        Whether the signals of a long recording may be a stream.
    """
    if route is not None:
        activity_options = activity_options.for_sensor_route()
    # Each window would read all of the recording again.
    lazy = lazy and route is None and splitting.window is None
    keep_sources = route == "mean_over_sources"
    activity = activity_for(
        inst, activity_options, selection.duration, keep_sources, preflight, lazy
    )
    if allow_one_region and selection.indices is None:
        edges = Edges(list(activity.names), None)
    else:
        edges = Edges.checked(activity.names, selection.indices)
    regions = None if all_regions else edges.regions
    if selection.duration is not None:  # a stream cannot be cut further
        length = samples_per_epoch(selection.duration, activity.sfreq)
        lazy = lazy and length == len(activity.times)
    signals = _select(activity, regions, selection, route is not None, lazy)
    times = signals.times
    if splitting.splits:
        signals = signals.segments(selection.duration)
    parts = make_parts(signals, splitting.snippet, splitting.window, splitting.step)
    return Prepared(
        activity, selection, splitting, route, edges, signals, times, parts, regions
    )


def _select(
    activity: ROIActivity,
    regions: np.ndarray | None,
    selection: Selection,
    sensors: bool,
    lazy: bool = False,
) -> Signals:
    return prepare_signals(
        activity,
        regions,
        tmin=selection.tmin,
        tmax=selection.tmax,
        remove_evoked=selection.remove_evoked,
        sensors=sensors,
        lazy=lazy,
    )
