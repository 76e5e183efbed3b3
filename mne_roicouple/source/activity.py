"""The time courses of regions."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.checks import check_number, check_positive, check_unique, find_regions
from .._utils.files import PathLike, read_h5, write_h5
from .._utils.messages import Note, listing
from .._utils.tables import pack_table, unpack_table
from .filter import ROIFilter, pack_filter, pick_regions, unpack_filter
from .inputs import DataLike
from .settings import ActivitySettings
from .stream import EpochData, Stream, load, present, select

if TYPE_CHECKING:
    from ..connect import pac, spectral
    from . import power

FORMAT_VERSION = 1

# Conditions or a query of the metadata, or else numbers, a slice or a mask
EpochSelection: TypeAlias = (
    str | Sequence[str] | int | Sequence[int] | slice | np.ndarray
)


@dataclass(frozen=True, eq=False)
class Origin:
    """What an activity keeps of its making. Each field becomes an attribute of it."""

    filter: ROIFilter | None = None
    explained_variance: np.ndarray | None = None
    settings: ActivitySettings = field(default_factory=lambda: ActivitySettings())
    notes: list[Note] = field(default_factory=list)
    # The filter's input without its means, (n_epochs, n_channels, n_times)
    sensors: EpochData | None = None
    sensor_means: np.ndarray | None = None
    # Of source estimates only the power is kept, (n_epochs, n_rois, n_freqs).
    source_power: np.ndarray | None = None


def _checked_signals(data: ArrayLike | Stream) -> EpochData:
    """Return real signals in the shape (n_epochs, n_rois, n_components, n_times)."""
    if isinstance(data, Stream):
        return data
    if np.iscomplexobj(data):
        raise ValueError("data are complex. Pass the real-valued time courses.")
    array = np.asarray(data, dtype=float)
    if array.ndim not in (3, 4) or not array.size:
        raise ValueError(
            "data must have the shape (n_epochs, n_rois, n_components, n_times) or "
            f"(n_epochs, n_rois, n_times), got {array.shape}. For one continuous "
            "stretch, pass data[None]."
        )
    return array[:, :, None] if array.ndim == 3 else array


def _checked_names(names: Sequence[str] | None, data: EpochData) -> list[str]:
    """Return one name per region, and refuse regions with values that are missing."""
    n_rois = data.shape[1]
    checked = check_unique("names", range(n_rois) if names is None else names)
    if len(checked) != n_rois:
        raise ValueError(
            f"There are {len(checked)} names for {n_rois} regions. Give one name per "
            "entry of the data's second axis."
        )
    if isinstance(data, Stream):  # whose channels have been checked
        return checked
    is_finite = np.isfinite(np.einsum("erct->r", data))
    if not is_finite.all():
        raise ValueError(
            "data hold NaN or infinite values in the regions "
            f"{listing(np.array(checked)[~is_finite])}. Drop those epochs or regions."
        )
    return checked


def _checked_events(
    events: np.ndarray | None, event_id: dict[str, int] | None, data: EpochData
) -> np.ndarray:
    """Return one event per epoch; by default all are of the first condition."""
    n_epochs = len(data)
    if events is None:
        code = next(iter(event_id.values())) if event_id else 1
        return np.array([[k * data.shape[-1], 0, code] for k in range(n_epochs)], int)
    checked = np.array(events, dtype=int)
    if checked.shape != (n_epochs, 3):
        raise ValueError(
            f"events must have the shape ({n_epochs}, 3), got {checked.shape}."
        )
    return checked


def _checked_sequence(sequence: ArrayLike | None, n_epochs: int) -> np.ndarray:
    """Return one number per epoch; by default such that no epochs adjoin."""
    if sequence is None:
        return 2 * np.arange(n_epochs)
    checked = np.array(sequence, dtype=int)
    if checked.shape != (n_epochs,):
        raise ValueError(
            f"sequence must hold one number per epoch, {n_epochs}, got the shape "
            f"{checked.shape}."
        )
    return checked


class ROIActivity:
    """Epochs of a few signals per brain region.

    :func:`roi_activity` makes one from a recording. Make one yourself for signals from
    elsewhere. Epochs are selected as in :class:`mne.Epochs`: ``activity["left"]``,
    ``activity[:40]`` or ``activity["rt < 0.4"]``.

    Parameters
    ----------
    data : array-like
        The signals, shape (n_epochs, n_rois, n_components, n_times), or (n_epochs,
        n_rois, n_times) for one component. An array of doubles is not copied.
    sfreq : float
        The sampling rate in Hz.
    names : list of str | None
        The regions; by default "0", "1" and so on.
    tmin : float
        The time of each epoch's first sample, in seconds.
    events : ndarray, shape (n_epochs, 3) | None
        The events, as in MNE.
    event_id : dict | None
        The conditions' names and their event codes.
    metadata : pandas.DataFrame | None
        One row per epoch.
    sequence : array-like of int, shape (n_epochs,) | None
        Epochs follow each other without a gap where these numbers rise by one, and
        wavelets then run across the join. By default no epochs adjoin.
    origin : Origin | None
        The filter, settings and notes, which :func:`roi_activity` fills in. Leave it
        out for signals from elsewhere.

    Attributes
    ----------
    data : ndarray, shape (n_epochs, n_rois, n_components, n_times)
        The components, each with its own variance. Where a region has fewer, the rest
        are zero. Their unit follows from the inverse and ``weight_norm``.
    names : list of str
        The regions.
    sfreq : float
        The sampling rate in Hz.
    times : ndarray, shape (n_times,)
        The epochs' time axis in seconds.
    explained_variance : ndarray, shape (n_rois, n_components)
        The cumulative share of each region's variance in its principal components, as
        in ROIconnect. NaN where the components are not principal ones.
    filter : ROIFilter | None
        What made the components; None for signals from elsewhere.
    settings : dict
        How they were made.
    notes : list of dict
        The decisions and warnings that came with it, each a "level" and a "text".
    """

    def __init__(
        self,
        data: ArrayLike | Stream,
        sfreq: float,
        names: Sequence[str] | None = None,
        *,
        tmin: float = 0.0,
        events: np.ndarray | None = None,
        event_id: dict[str, int] | None = None,
        metadata: pd.DataFrame | None = None,
        sequence: ArrayLike | None = None,
        origin: Origin | None = None,
    ) -> None:
        # Within a call on a long recording, the lazy attributes are streams until the
        # arrays are asked for. An activity that a user holds has only arrays.
        self.lazy_data = _checked_signals(data)
        n_epochs, n_rois, n_components, n_times = self.lazy_data.shape
        self.sfreq = check_positive("sfreq", sfreq)
        self.times = check_number("tmin", tmin) + np.arange(n_times) / self.sfreq
        self.names = _checked_names(names, self.lazy_data)
        self.events = _checked_events(events, event_id, self.lazy_data)
        codes = event_id or {code: code for code in np.unique(self.events[:, 2])}
        self.event_id = {str(name): int(code) for name, code in codes.items()}
        if metadata is not None and len(metadata) != n_epochs:
            raise ValueError(
                f"metadata must have one row per epoch, {n_epochs}, got "
                f"{len(metadata)}."
            )
        self.metadata = metadata
        self.sequence = _checked_sequence(sequence, n_epochs)

        origin = origin or Origin()
        self.filter = origin.filter
        self.settings = origin.settings
        self.notes = origin.notes
        self.lazy_sensors = origin.sensors
        self.sensor_means = origin.sensor_means
        self.source_power = origin.source_power
        self.explained_variance = np.full((n_rois, n_components), np.nan)
        if origin.explained_variance is not None:
            self.explained_variance[:] = origin.explained_variance

    if TYPE_CHECKING:
        # These methods are the functions themselves, with the activity as their first
        # argument. They live in higher layers, so the package's __init__ attaches them.
        compute_psd = power.roi_power
        roi_connect = spectral.roi_connect
        pac_asb = pac.pac_asb

    @property
    def data(self) -> np.ndarray:
        """The components, shape (n_epochs, n_rois, n_components, n_times)."""
        self.lazy_data = load(self.lazy_data)
        return self.lazy_data

    @data.setter
    def data(self, data: np.ndarray) -> None:
        self.lazy_data = data

    @property
    def sensors(self) -> np.ndarray | None:
        """The filter's input without means, shape (n_epochs, n_channels, n_times)."""
        if self.lazy_sensors is not None:
            self.lazy_sensors = load(self.lazy_sensors)
        return self.lazy_sensors

    def __len__(self) -> int:
        return len(self.lazy_data)

    def __repr__(self) -> str:
        n_epochs, n_rois, n_components, _ = self.lazy_data.shape
        inverse = ""
        if "inverse" in self.settings:
            inverse = f", {self.settings['inverse']}"
        return (
            f"<ROIActivity | {n_rois} regions x {n_components} components, "
            f"{n_epochs} epochs, {self.sfreq:g} Hz{inverse}>"
        )

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(self.data)

    def _as_epochs(self, data: np.ndarray, info: mne.Info) -> mne.EpochsArray:
        """Make MNE epochs with these conditions and this metadata."""
        events = self.events.copy()
        if len(np.unique(events[:, 0])) < len(events):  # which MNE would refuse
            events[:, 0] = np.arange(len(events))
        unnamed = set(events[:, 2].tolist()) - set(self.event_id.values())
        return mne.EpochsArray(
            data,
            info,
            events,
            self.times[0],
            {str(code): code for code in sorted(unnamed)} | self.event_id,
            metadata=self.metadata,
            on_missing="ignore",
            verbose="error",
        )

    def _empty_epochs(self) -> mne.EpochsArray:
        """Return epochs without signals, on which MNE can do the selecting."""
        info = mne.create_info(1, self.sfreq)
        return self._as_epochs(np.zeros((len(self), 1, 1)), info)

    def _find_epochs(self, item: EpochSelection) -> slice | np.ndarray:
        """Turn a selection into an index of the first axis."""
        if isinstance(item, slice):
            return item
        if isinstance(item, Integral):
            return np.array([item])
        first = item[0] if isinstance(item, list | tuple) and item else item
        if not isinstance(first, str):
            return np.asarray(item)
        try:
            with mne.use_log_level("error"):
                return self._empty_epochs()[item].selection
        except KeyError as error:
            raise KeyError(
                f"{item!r} is neither a condition ({listing(self.event_id)}) nor a "
                "valid query of the metadata."
            ) from error

    def __getitem__(self, item: EpochSelection) -> "ROIActivity":
        """Select epochs by condition, metadata query, number, slice or mask."""
        index = self._find_epochs(item)
        is_empty = isinstance(index, np.ndarray) and not index.size
        if is_empty or not self.sequence[index].size:
            raise ValueError("The selection holds no epoch. Choose a wider one.")
        chosen = copy.copy(self)
        chosen.lazy_data = select(self.lazy_data, index)
        chosen.events = self.events[index]
        chosen.sequence = self.sequence[index]
        if self.lazy_sensors is not None:
            chosen.lazy_sensors = select(self.lazy_sensors, index)
        if self.source_power is not None:
            chosen.source_power = self.source_power[index]
        if self.metadata is not None:
            chosen.metadata = self.metadata.iloc[index]
        codes = set(chosen.events[:, 2].tolist())
        chosen.event_id = {n: c for n, c in self.event_id.items() if c in codes}
        return chosen

    def copy(self) -> "ROIActivity":
        """Return a copy that shares nothing with this activity."""
        return copy.deepcopy(self)

    def equalize_event_counts(
        self, conditions: Sequence[str] | None = None
    ) -> "ROIActivity":
        """Return an activity with equally many epochs in each condition.

        Most measures are biased by the number of epochs, so conditions should be
        compared at equal counts. The epochs that MNE's method of this name would drop
        are left out, and this activity stays as it is.

        Parameters
        ----------
        conditions : list of str | None
            The conditions to equalize; by default all.

        Returns
        -------
        activity : ROIActivity
            The remaining epochs.
        """
        with mne.use_log_level("error"):
            kept, _ = self._empty_epochs().equalize_event_counts(conditions)
        return self[kept.selection]

    def pick(self, names: str | Sequence[str | int]) -> "ROIActivity":
        """Return some regions, in the order given; this activity stays as it is.

        Parameters
        ----------
        names : str | list of str or int
            The regions' names or numbers.

        Returns
        -------
        activity : ROIActivity
            Those regions.
        """
        index = find_regions(names, self.names)
        picked = copy.copy(self)
        picked.names = check_unique("picked regions", (self.names[k] for k in index))
        picked.lazy_data = select(self.lazy_data, regions=index)
        picked.explained_variance = self.explained_variance[index]
        if self.source_power is not None:
            picked.source_power = self.source_power[:, index]
        if self.filter is not None:
            picked.filter = pick_regions(self.filter, index)
        return picked

    def summary(self) -> pd.DataFrame:
        """Describe the regions.

        Returns
        -------
        table : pandas.DataFrame
            One row per region: ``region``, its number of sources ``n_vertices``, its
            ``n_components``, and the share ``explained_variance`` that they hold.
        """
        n_vertices: float | list[int] = np.nan
        if self.filter is not None:
            n_vertices = [len(members) for members in self.filter.regions.members]
        return pd.DataFrame(
            {
                "region": self.names,
                "n_vertices": n_vertices,
                "n_components": present(self.lazy_data).sum(axis=1),
                "explained_variance": self.explained_variance[:, -1],
            }
        )

    def to_epochs(self) -> mne.EpochsArray:
        """Return the components as channels of type "misc".

        Returns
        -------
        epochs : mne.EpochsArray
            The channels are named like "cuneus-lh PC1", region by region, or after
            the regions if there is one component. Times, events and metadata carry
            over.
        """
        n_epochs, _, n_components, n_times = self.data.shape
        names = self.names
        if n_components > 1:
            names = [f"{name} PC{k + 1}" for name in names for k in range(n_components)]
        data = self.data.reshape(n_epochs, -1, n_times).copy()
        return self._as_epochs(data, mne.create_info(names, self.sfreq, "misc"))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save everything, filter and sensor data included, as HDF5.

        Parameters
        ----------
        path : path-like
            The file, which :func:`read_roi_activity` reads.
        overwrite : bool
            Whether to replace an existing file.
        """
        content = {
            "data": self.data,
            "events": self.events,
            "sequence": self.sequence,
            "sensors": self.sensors,
            "source_power": self.source_power,
            "sensor_means": self.sensor_means,
            "sfreq": self.sfreq,
            "names": self.names,
            "event_id": self.event_id,
            "explained_variance": self.explained_variance,
            "settings": self.settings,
            "notes": self.notes,
            "tmin": self.times[0],
            "metadata": None if self.metadata is None else pack_table(self.metadata),
            "filter": None if self.filter is None else pack_filter(self.filter),
        }
        write_h5(path, "ROIActivity", FORMAT_VERSION, content, overwrite)


ActivityLike: TypeAlias = ROIActivity | DataLike


def with_sequence(activity: ROIActivity, sequence: ArrayLike | None) -> ROIActivity:
    """Return the same signals with other joins between the epochs; None is no join."""
    changed = copy.copy(activity)
    changed.sequence = _checked_sequence(sequence, len(activity))
    return changed


def with_record(
    activity: ROIActivity, settings: ActivitySettings, notes: list[Note] | None = None
) -> ROIActivity:
    """Return the same signals with further settings and, if given, other notes."""
    changed = copy.copy(activity)
    changed.settings = activity.settings | settings
    if notes is not None:
        changed.notes = list(notes)
    return changed


def read_roi_activity(path: PathLike) -> ROIActivity:
    """Read a saved activity.

    Parameters
    ----------
    path : path-like
        A file from :meth:`ROIActivity.save`.

    Returns
    -------
    activity : ROIActivity
        The activity as it was saved.
    """
    content = read_h5(path, "ROIActivity", FORMAT_VERSION)
    filter_ = content["filter"]
    metadata = content["metadata"]
    origin = Origin(
        filter=None if filter_ is None else unpack_filter(filter_),
        explained_variance=content["explained_variance"],
        settings=content["settings"],
        notes=content["notes"],
        sensors=content["sensors"],
        sensor_means=content["sensor_means"],
        source_power=content["source_power"],
    )
    return ROIActivity(
        content["data"],
        content["sfreq"],
        content["names"],
        tmin=content["tmin"],
        events=content["events"],
        event_id=content["event_id"],
        metadata=None if metadata is None else unpack_table(metadata),
        sequence=content["sequence"],
        origin=origin,
    )
