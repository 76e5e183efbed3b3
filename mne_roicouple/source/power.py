"""The power of regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, cast, overload

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import check_count, check_option, find_regions
from .._utils.messages import Verbose, progress
from .._utils.result import Result
from .._utils.threads import blocks, thread_map
from ..measures.frequencies import Band, Frequencies, band_bins, make_bands
from ..measures.spectra import as_slice, welch_coeffs, welch_power
from .activity import ActivityLike, ROIActivity
from .entry import as_activity
from .filter import ROIFilter
from .options import ActivityKeywords
from .provenance import describe
from .settings import Provenance
from .stream import map_blocks, select

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The values that are held at a time
_MOST_COEFFS = 2**24
_REGION_BLOCK = 2**24
_FREQUENCY_BLOCK = 2**20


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


def _summed_power(filter_: ROIFilter, coeffs: np.ndarray) -> np.ndarray:
    """Return the mean power of each region's sources, summed over epochs.

    With a region's filters W and the sensors' cross-spectrum S, the summed power is
    trace(W S W') = <W'W, Re S>, which needs no source's time course. The coefficients
    are the whitened sensors', shape (n_freqs, rank, n_epochs).
    """
    assert filter_.inverse is not None
    kernel = filter_.inverse.kernel
    members = filter_.regions.members
    n_freqs, rank, _ = coeffs.shape
    parts = coeffs.view(float)  # real and imaginary parts side by side
    power = np.empty((len(members), n_freqs))
    for regions in blocks(len(members), _REGION_BLOCK // rank**2):
        filters = (kernel[m].reshape(-1, rank) for m in members[regions])
        grams = np.array([(rows.T @ rows).ravel() / len(rows) for rows in filters])

        def of_bins(freqs: slice, grams: np.ndarray = grams) -> np.ndarray:
            return grams @ (parts[freqs] @ parts[freqs].mT).reshape(-1, rank**2).T

        bins = blocks(n_freqs, _FREQUENCY_BLOCK // rank**2)
        power[regions] = np.hstack(thread_map(of_bins, bins, "Power"))
    return power


def _white_coeffs(
    activity: ROIActivity, epochs: slice, n_fft: int, bins: np.ndarray
) -> np.ndarray:
    """Return some epochs' whitened sensor coefficients, (n_bins, rank, n_epochs)."""
    assert activity.filter is not None and activity.filter.inverse is not None
    assert activity.lazy_sensors is not None
    whitener = activity.filter.inverse.whitener
    sensors = select(activity.lazy_sensors, epochs)
    keeps_means = activity.settings.get("weight_norm") == "roiconnect"
    coeffs = np.empty((len(bins), len(whitener), len(sensors)), complex)

    def fill(block: slice, part: np.ndarray) -> None:
        if keeps_means and activity.sensor_means is not None:
            part = part + activity.sensor_means[:, None]
        spectra = welch_coeffs(part, activity.sfreq, n_fft)[..., as_slice(bins)]
        white = whitener @ np.ascontiguousarray(spectra).view(float)
        coeffs[..., block] = white.view(complex).T

    map_blocks(fill, sensors, "Power")
    return coeffs


def _density(activity: ROIActivity, n_fft: int, bins: np.ndarray) -> np.ndarray:
    """Return the power spectral density, shape (n_rois, n_bins)."""
    if activity.source_power is not None:
        if n_fft != len(activity.times):
            raise ValueError(
                "Of source estimates only the unpadded power is kept. Leave out n_fft."
            )
        return activity.source_power.mean(axis=0)[:, bins]
    if activity.filter is not None and activity.lazy_sensors is not None:
        per_epoch = len(bins) * activity.lazy_sensors.shape[1]
        groups = blocks(len(activity), _MOST_COEFFS // per_epoch)
        sums = [
            _summed_power(activity.filter, _white_coeffs(activity, epochs, n_fft, bins))
            for epochs in progress(groups, "Power")
        ]
    else:

        def of_block(_: slice, part: np.ndarray) -> np.ndarray:
            power = welch_power(part, activity.sfreq, n_fft)
            return power.sum(axis=(0, 2))[:, bins]

        sums = map_blocks(of_block, activity.data, "Power")
    return np.sum(sums, axis=0) / len(activity)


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
        activity = as_activity(inst, options, lazy=True)
        sfreq = activity.sfreq
        n_times = len(activity.times)
        n_fft = n_times if n_fft is None else check_count("n_fft", n_fft, n_times)
        grid = np.fft.rfftfreq(n_fft, 1 / sfreq)
        # The bins that each column of the result averages
        columns = [band_bins(band, grid, sfreq / 2, sfreq) for band in wanted]
        if not faverage:
            columns = list(np.unique(np.concatenate(columns))[:, None])
        reference_bins = [band_bins(b, grid, sfreq / 2, sfreq) for b in reference]
        needed = np.unique(
            np.concatenate(columns + reference_bins if relative else columns)
        )
        power = np.full((len(activity.names), len(grid)), np.nan)
        power[:, needed] = _density(activity, n_fft, needed)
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
