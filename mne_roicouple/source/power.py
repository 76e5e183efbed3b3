"""The power of regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, cast, overload

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import check_count, check_option, find_regions
from .._utils.messages import Verbose
from .._utils.result import Result
from .._utils.threads import blocks, thread_map
from ..measures.frequencies import Band, Frequencies, band_bins, make_bands
from ..measures.spectra import welch_coeffs, welch_power
from .activity import ActivityLike, ROIActivity
from .entry import as_activity
from .options import ActivityKeywords
from .provenance import describe
from .settings import Provenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The values that are held at a time
_EPOCH_BLOCK = 2**20
_REGION_BLOCK = 2**24
_FREQUENCY_BLOCK = 2**22


class PowerSettings(Provenance, total=False):
    """How power was computed."""

    relative: bool
    relative_to: list[list[float | None]] | None
    log: bool
    n_fft: int
    faverage: bool
    bands: list[list[float | None]]
    band_names: list[str | None] | None
    corrected: bool  # whether it is divided by its 1/f background
    max_n_peaks: int  # of the fit of that background


class PowerPlotKeywords(TypedDict, total=False):
    """The keywords of `viz.plot_power`."""

    band: str | float | tuple[float | None, float | None] | None
    fmin: float | None
    fmax: float | None
    aperiodic: bool | Literal["auto"]
    xscale: Literal["linear", "log"]
    title: str | None
    ax: "Axes | None"
    show: bool


@dataclass(frozen=True, repr=False, eq=False)
class ROIPower(Result):
    """The power spectra of regions, from :func:`roi_power`.

    Attributes
    ----------
    data : ndarray, shape (n_rois, n_freqs)
        The power.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz, or the mean frequency of each band.
    names : list of str
        The regions.
    settings : dict
        How the power was computed.
    """

    data: np.ndarray
    freqs: np.ndarray
    names: list[str]
    settings: PowerSettings = field(default_factory=lambda: cast(PowerSettings, {}))

    def __repr__(self) -> str:
        return (
            f"<ROIPower | {len(self.names)} regions, {len(self.freqs)} frequencies, "
            f"{self.freqs[0]:g}-{self.freqs[-1]:g} Hz>"
        )

    @overload
    def get_data(self, *, return_freqs: Literal[False] = False) -> np.ndarray: ...

    @overload
    def get_data(
        self, *, return_freqs: Literal[True]
    ) -> tuple[np.ndarray, np.ndarray]: ...

    def get_data(
        self, *, return_freqs: bool = False
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """Return a copy of the data, or of the data and the frequencies."""
        if return_freqs:
            return self.data.copy(), self.freqs.copy()
        return self.data.copy()

    def pick(self, names: str | Sequence[str | int]) -> "ROIPower":
        """Return the regions with these names or numbers."""
        index = find_regions(names, self.names)
        return replace(
            self, data=self.data[index], names=[self.names[k] for k in index]
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with the columns region, freq, value and, if named, band."""
        table = pd.DataFrame(
            {
                "region": np.repeat(self.names, len(self.freqs)),
                "freq": np.tile(self.freqs, len(self.names)),
                "value": self.data.ravel(),
            }
        )
        if band_names := self.settings.get("band_names"):
            table["band"] = band_names * len(self.names)
        return table

    def plot(
        self,
        regions: str | Sequence[str | int] | None = None,
        **options: Unpack[PowerPlotKeywords],
    ) -> "Figure":
        """Draw the spectra; the arguments are those of :func:`.viz.plot_power`."""
        from ..viz.power import plot_power

        return plot_power(self, regions, **options)


def _density_of_sources(activity: ROIActivity, n_fft: int) -> np.ndarray:
    """Return the mean power of each region's sources, from the sensors' spectra.

    With a region's filters W and the sensors' cross-spectrum S, the summed power is
    trace(W S W') = <W'W, Re S>, which needs no source's time course.
    """
    assert activity.filter is not None and activity.filter.inverse is not None
    assert activity.sensors is not None
    inverse = activity.filter.inverse
    members = activity.filter.regions.members
    sensors = activity.sensors
    offset = np.zeros((sensors.shape[1], 1))
    keeps_means = activity.settings.get("weight_norm") == "roiconnect"
    if keeps_means and activity.sensor_means is not None:
        offset += activity.sensor_means[:, None]
    rank = len(inverse.whitener)
    n_freqs = n_fft // 2 + 1
    coeffs = np.empty((n_freqs, rank, len(sensors)), complex)
    for epochs in blocks(len(sensors), _EPOCH_BLOCK // sensors[0].size):
        white = inverse.whitener @ (sensors[epochs] + offset)
        coeffs[..., epochs] = welch_coeffs(white, activity.sfreq, n_fft).T
    parts = coeffs.view(float)  # real and imaginary parts side by side
    power = np.empty((len(members), n_freqs))
    for regions in blocks(len(members), _REGION_BLOCK // rank**2):
        filters = (inverse.kernel[m].reshape(-1, rank) for m in members[regions])
        grams = np.array([(rows.T @ rows).ravel() / len(rows) for rows in filters])
        for freqs in blocks(n_freqs, _FREQUENCY_BLOCK // rank**2):
            real_csd = (parts[freqs] @ parts[freqs].mT).reshape(-1, rank**2)
            power[regions, freqs] = grams @ real_csd.T
    return power / len(sensors)


def _density(activity: ROIActivity, n_fft: int) -> np.ndarray:
    """Return the power spectral density, shape (n_rois, n_fft // 2 + 1)."""
    if activity.source_power is not None:
        if n_fft != len(activity.times):
            raise ValueError(
                "Of source estimates only the unpadded power is kept. Leave out n_fft."
            )
        return activity.source_power.mean(axis=0)
    if activity.sensors is not None:
        return _density_of_sources(activity, n_fft)
    data = activity.data
    sums = thread_map(
        lambda block: welch_power(data[block], activity.sfreq, n_fft).sum(axis=(0, 2)),
        blocks(len(data), _EPOCH_BLOCK // data[0].size),
    )
    return np.sum(sums, axis=0) / len(data)


def _reference_bands(relative_to: Sequence[tuple[float, float]]) -> list[Band]:
    """Return the bands whose total power is the unit."""
    edges = np.array(relative_to, dtype=object, ndmin=2)
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise ValueError(
            "relative_to must be a list of (low, high) bands in Hz, such as [(3, 7), "
            f"(15, 40)], got {relative_to!r}."
        )
    return make_bands(None, None, {str(k): band for k, band in enumerate(edges)})


def roi_power(
    inst: ActivityLike,
    fmin: Frequencies | None = None,
    fmax: Frequencies | None = None,
    *,
    faverage: bool = False,
    bands: Mapping[str, tuple[float, float]] | None = None,
    relative: bool = False,
    relative_to: Sequence[tuple[float, float]] | None = None,
    log: bool = False,
    n_fft: int | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[ActivityKeywords],
) -> ROIPower:
    """Compute the power spectrum of each region.

    Power is the one-sided spectral density, with a Hamming window over each epoch,
    averaged over epochs and over all sources and orientations of a region, not only
    its components. For signals from elsewhere it is the sum over components.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    fmin, fmax : float | sequence of float | None
        The inclusive edges of one or more bands in Hz. The default is every bin above
        0 Hz and below the Nyquist frequency.
    faverage : bool
        Whether to average within each band.
    bands : dict | None
        Named bands to average in, such as ``{"alpha": (8, 13)}``.
    relative : bool
        Whether to divide by the region's total power over the default range, so that
        the spectrum integrates to one.
    relative_to : list of tuple | None
        Divide by the total power in these bands instead. The flanks ``[(3, 7), (15,
        40)]`` of the alpha band (Pellegrini et al., 2023) remove a region's scale,
        and unlike the total they do not change with the rhythm itself.
    log : bool
        Whether to return the decimal logarithm, taken after any averaging.
    n_fft : int | None
        The length in samples to which epochs are padded with zeros, for a finer grid.
    n_jobs : int | None
        The number of threads.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Passed to :func:`roi_activity`.

    Returns
    -------
    power : ROIPower
        In squared units of the activity per Hz, or in 1/Hz if relative.

    Notes
    -----
    With ``weight_norm="roiconnect"`` this is ROIconnect's ``roi_power``; the channels'
    means then count too, which affects the lowest bins.

    Examples
    --------
    >>> import mne_roicouple as mrc
    >>> simulated = mrc.simulation.simulate_phase_coupling(n_epochs=30, random_state=0)
    >>> bands = {"alpha": (8, 13), "beta": (14, 30)}
    >>> power = mrc.roi_power(simulated.epochs, bands=bands, relative=True)
    >>> power.data.shape
    (68, 2)
    >>> list(power.to_data_frame().columns)
    ['region', 'freq', 'value', 'band']
    """
    wanted = make_bands(fmin, fmax, bands)
    check_option("relative", relative, (True, False))
    check_option("log", log, (True, False))
    faverage = faverage or bands is not None
    if relative_to is None:
        reference = make_bands(None, None)
    else:
        reference = _reference_bands(relative_to)
        relative = True
    with public_call(verbose, n_jobs) as notes:
        activity = as_activity(inst, options)
        sfreq = activity.sfreq
        n_times = len(activity.times)
        n_fft = n_times if n_fft is None else check_count("n_fft", n_fft, n_times)
        grid = np.fft.rfftfreq(n_fft, 1 / sfreq)
        # The bins that each column of the result averages
        columns = [band_bins(band, grid, sfreq / 2, sfreq) for band in wanted]
        if not faverage:
            columns = list(np.unique(np.concatenate(columns))[:, None])
        reference_bins = [band_bins(b, grid, sfreq / 2, sfreq) for b in reference]
        power = _density(activity, n_fft)
    with np.errstate(invalid="ignore", divide="ignore"):  # a region may be flat
        if relative:
            all_bins = np.unique(np.concatenate(reference_bins))
            total = grid[1] * power[:, all_bins].sum(axis=1, keepdims=True)
            power = power / total
        data = np.stack([power[:, bins].mean(axis=1) for bins in columns], axis=1)
        if log:
            data = np.log10(data)
    settings: PowerSettings = {
        **describe(activity, notes),
        "relative": relative,
        "relative_to": None,
        "log": log,
        "n_fft": n_fft,
        "faverage": faverage,
        "bands": [[band.low, band.high] for band in wanted],
        "band_names": None if bands is None else [band.name for band in wanted],
    }
    if relative_to is not None:
        settings["relative_to"] = [[band.low, band.high] for band in reference]
    freqs = np.array([grid[bins].mean() for bins in columns])
    return ROIPower(data, freqs, list(activity.names), settings)
