"""The power of regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import check_count, check_option, find_regions
from .._utils.messages import Verbose
from .._utils.threads import blocks, thread_map
from ..measures.frequencies import band_bins, make_bands
from ..measures.spectra import welch_coeffs, welch_power
from .activity import ROIActivity
from .entry import as_activity
from .provenance import describe


@dataclass(frozen=True, repr=False, eq=False)
class ROIPower:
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
    settings: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<ROIPower | {len(self.names)} regions, {len(self.freqs)} frequencies, "
            f"{self.freqs[0]:g}-{self.freqs[-1]:g} Hz>"
        )

    def get_data(self, *, return_freqs: bool = False) -> Any:
        """Return a copy of the data, or of the data and the frequencies."""
        return (
            (self.data.copy(), self.freqs.copy()) if return_freqs else self.data.copy()
        )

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
        if self.settings.get("band_names"):
            table["band"] = self.settings["band_names"] * len(self.names)
        return table


def _over_sources(activity: ROIActivity, n_fft: int) -> np.ndarray:
    """Return the mean power of each region's sources, from the sensors' spectra."""
    filter_, sensors = activity.filter, activity.sensors
    assert filter_ is not None and filter_.inverse is not None and sensors is not None
    inverse, offset = filter_.inverse, np.zeros((sensors.shape[1], 1))
    means = activity.sensor_means
    if activity.settings.get("weight_norm") == "roiconnect" and means is not None:
        offset += means.reshape(-1, 1)  # ROIconnect keeps them
    rank, n_freqs = len(inverse.whitener), n_fft // 2 + 1
    work = blocks(len(sensors), 2**20 // sensors[0].size)
    coeffs = np.empty((n_freqs, rank, len(sensors)), complex)
    for block in work:
        white = inverse.whitener @ (sensors[block] + offset)
        coeffs[..., block] = welch_coeffs(white, activity.sfreq, n_fft).T
    parts, members = coeffs.view(float), filter_.regions.members
    power = np.empty((len(members), n_freqs))
    for regions in blocks(len(members), 2**24 // rank**2):
        rows = (inverse.kernel[found].reshape(-1, rank) for found in members[regions])
        grams = np.array([(r.T @ r).ravel() / len(r) for r in rows])
        for freqs in blocks(n_freqs, 2**22 // rank**2):
            real_csd = (parts[freqs] @ parts[freqs].mT).reshape(-1, rank**2)
            power[regions, freqs] = grams @ real_csd.T
    return power / len(sensors)


def _density(activity: ROIActivity, n_fft: int) -> np.ndarray:
    if activity.source_power is not None:
        if n_fft != len(activity.times):
            raise ValueError(
                "Of source estimates only the unpadded power is kept. Leave out n_fft."
            )
        return activity.source_power.mean(axis=0)
    if activity.sensors is not None:
        return _over_sources(activity, n_fft)
    data = activity.data
    sums = thread_map(
        lambda block: welch_power(data[block], activity.sfreq, n_fft).sum(axis=(0, 2)),
        blocks(len(data), 2**20 // data[0].size),
    )
    return np.sum(sums, axis=0) / len(data)


def roi_power(
    inst: Any,
    fmin: Any = None,
    fmax: Any = None,
    *,
    faverage: bool = False,
    bands: Mapping[str, tuple[float, float]] | None = None,
    relative: bool = False,
    log: bool = False,
    n_fft: int | None = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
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
    """
    wanted = make_bands(fmin, fmax, bands)
    for name, value in (("relative", relative), ("log", log)):
        check_option(name, value, (True, False))
    with public_call(verbose, n_jobs) as notes:
        activity = as_activity(inst, options)
        sfreq, n_times = activity.sfreq, len(activity.times)
        n_fft = n_times if n_fft is None else check_count("n_fft", n_fft, n_times)
        grid = np.fft.rfftfreq(n_fft, 1 / sfreq)
        columns = [band_bins(band, grid, sfreq / 2, sfreq) for band in wanted]
        power = _density(activity, n_fft)
    with np.errstate(invalid="ignore", divide="ignore"):
        if relative:
            everything = band_bins(make_bands(None, None)[0], grid, sfreq / 2, sfreq)
            power = power / (grid[1] * power[:, everything].sum(axis=1, keepdims=True))
        if not (faverage := faverage or bands is not None):
            columns = list(np.unique(np.concatenate(columns))[:, None])
        data = np.stack([power[:, bins].mean(axis=1) for bins in columns], axis=1)
        data = np.log10(data) if log else data
    settings = describe(activity, notes) | {
        "relative": relative,
        "log": log,
        "n_fft": n_fft,
        "faverage": faverage,
        "bands": [[band.low, band.high] for band in wanted],
        "band_names": None if bands is None else [band.name for band in wanted],
    }
    freqs = np.array([grid[bins].mean() for bins in columns])
    return ROIPower(data, freqs, list(activity.names), settings)
