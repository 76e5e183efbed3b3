"""The linear map from sensors to region components."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._utils.threads import blocks, thread_map
from ..head.leadfield import SourcePart, Sources
from ..head.regions import Regions
from .aggregate import Aggregation, Components
from .beamformer import beamformer, reg_from_data
from .orientations import matrix_function, times
from .settings import FilterSettings
from .spectra import Focus, SensorSpectra
from .stream import EpochData, Stream, check_signals_fit, mix


@dataclass(frozen=True)
class Inverse:
    """The filters of single sources, in the whitened sensor space."""

    ch_names: list[str]
    whitener: np.ndarray  # (rank, n_channels)
    kernel: np.ndarray  # (n_sources, n_orientations, rank)
    gain: np.ndarray | None  # the whitened lead field, shaped like the kernel
    compensation: int | None = None  # the grade of CTF data


class ROIFilter:
    """The filter that made a :class:`ROIActivity`, found as its ``.filter``.

    Pass it as ``inverse=`` to apply it unchanged to other data, so that conditions
    share one filter and one set of components. It is saved with the activity. A filter
    of the tuned recipe keeps the spectra that it was fitted to, so its filters for
    single bands are shared in the same way.

    Attributes
    ----------
    ch_names : list of str
        The channels that it takes; none if it was made from source estimates.
    rank : int | None
        The rank of the sensor data that it was fitted to.
    names : list of str
        The regions.
    matrix : ndarray, shape (n_rois, n_components, n_channels) | None
        The weights that turn channels into components, reference included.
    """

    def __init__(
        self,
        sources: Sources,
        regions: Regions,
        components: list[Components],
        inverse: Inverse | None,
        settings: FilterSettings,
        *,
        n_components: int | None = None,
        matrix: np.ndarray | None = None,
        spectra: SensorSpectra | None = None,
    ) -> None:
        # The parts from which the filter is made, for the package's own use
        self.sources = sources
        self.regions = regions
        self.components = components
        self.inverse = inverse
        self.settings = settings
        self.spectra = spectra
        most = max(len(region.loadings) for region in components)
        self.n_components = n_components or max(1, most)

        self.names = list(regions.names)
        self.ch_names = [] if inverse is None else list(inverse.ch_names)
        self.rank = settings.get("rank")
        if matrix is None and inverse is not None:
            matrix = times(combine(self, inverse.kernel), inverse.whitener)
        self.matrix = matrix

    def __repr__(self) -> str:
        origin = "source estimates"
        if self.ch_names:
            origin = f"{len(self.ch_names)} channels of rank {self.rank}"
        return (
            f"<ROIFilter | {origin} to {len(self.names)} regions, "
            f"{self.settings['inverse']}>"
        )


def make_filter(
    sources: Sources,
    regions: Regions,
    inverse: Inverse,
    cov: np.ndarray,
    settings: FilterSettings,
    spectra: SensorSpectra | None = None,
) -> ROIFilter:
    """Find each region's components from the channels' covariance alone."""
    aggregation = Aggregation(settings["aggregate"], settings["n_components"])
    white_cov = inverse.whitener @ cov @ inverse.whitener.T
    root = matrix_function(white_cov, lambda values: np.sqrt(np.maximum(values, 0)))

    def components_of(members: np.ndarray) -> Components:
        factor = times(inverse.kernel[members], root).reshape(-1, len(root))
        return aggregation.from_factor(
            factor, len(members), sources.positions_of(members)
        )

    n_regions = len(regions.members)
    batches = thread_map(
        lambda batch: [components_of(members) for members in regions.members[batch]],
        blocks(n_regions, max(4, n_regions // 16)),
        "Components",
    )
    components = [region for batch in batches for region in batch]
    return ROIFilter(sources, regions, components, inverse, settings, spectra=spectra)


def refit(
    filter_: ROIFilter, cov: np.ndarray, n_components: int | None = None
) -> ROIFilter:
    """Return the beamformer and the components for another sensor covariance."""
    inverse = filter_.inverse
    settings = filter_.settings
    assert inverse is not None and inverse.gain is not None
    white_cov = inverse.whitener @ cov @ inverse.whitener.T
    if n_components is not None:
        settings = settings | {"n_components": n_components}
    if settings.get("reg_from_data"):
        settings = settings | {"reg": reg_from_data(white_cov, len(cov))}
    loading = settings["reg"] * np.trace(white_cov) / len(cov)
    kernel = beamformer(inverse.gain, white_cov, loading, settings["weight_norm"])
    inverse = replace(inverse, kernel=kernel)
    return make_filter(filter_.sources, filter_.regions, inverse, cov, settings)


def refit_to_focus(filter_: ROIFilter, focus: Focus) -> ROIFilter:
    """Return the beamformer and the components for some frequencies of its own data."""
    assert filter_.spectra is not None and filter_.inverse is not None
    cov = filter_.spectra.covariance(focus, filter_.inverse.whitener)
    return refit(filter_, cov, filter_.settings.get("n_components_of_bands"))


def pick_regions(filter_: ROIFilter, index: np.ndarray) -> ROIFilter:
    """Return the filter of the regions with these numbers."""
    regions = replace(
        filter_.regions,
        names=[filter_.names[k] for k in index],
        members=[filter_.regions.members[k] for k in index],
    )
    return ROIFilter(
        filter_.sources,
        regions,
        [filter_.components[k] for k in index],
        filter_.inverse,
        filter_.settings,
        n_components=filter_.n_components,
        matrix=None if filter_.matrix is None else filter_.matrix[index],
        spectra=filter_.spectra,
    )


def combine(filter_: ROIFilter, rows: np.ndarray) -> np.ndarray:
    """Turn (n_sources, n_orientations, n) into (n_rois, n_components, n)."""
    n_columns = rows.shape[-1]
    combined = np.zeros((len(filter_.names), filter_.n_components, n_columns))
    for k, members in enumerate(filter_.regions.members):
        loadings = filter_.components[k].loadings
        combined[k, : len(loadings)] = loadings @ rows[members].reshape(-1, n_columns)
    return combined


def explained_variance(filter_: ROIFilter) -> np.ndarray:
    """Return the cumulative shares of variance, shape (n_rois, n_components)."""
    shares = np.full((len(filter_.names), filter_.n_components), np.nan)
    for k, region in enumerate(filter_.components):
        if count := len(region.explained):
            shares[k, :count] = region.explained
            shares[k, count:] = region.explained[-1]
    return shares


def check_activity_size(n_samples: int, n_signals: int, n_channels: int) -> None:
    """Refuse an activity that would not fit in memory."""
    check_signals_fit(
        n_samples * (n_signals + n_channels),
        f"{n_signals} region signals of {n_samples} samples",
    )


def apply_filter(filter_: ROIFilter, sensors: EpochData) -> EpochData:
    """Turn epochs of channels into (n_epochs, n_rois, n_components, n_times)."""
    assert filter_.matrix is not None
    if not isinstance(sensors, Stream):
        n_epochs, n_channels, n_times = sensors.shape
        check_activity_size(n_epochs * n_times, filter_.matrix[..., 0].size, n_channels)
    return mix(filter_.matrix, sensors)


def pack_filter(filter_: ROIFilter) -> dict[str, object]:
    """Return a filter as the nested dicts and arrays in which it is saved."""
    return {
        "sources": asdict(filter_.sources),
        "regions": vars(filter_.regions),
        "components": [vars(region) for region in filter_.components],
        "n_components": filter_.n_components,
        "inverse": None if filter_.inverse is None else vars(filter_.inverse),
        "matrix": filter_.matrix,
        "settings": filter_.settings,
        "spectra": None if filter_.spectra is None else vars(filter_.spectra),
    }


def unpack_filter(packed: dict[str, Any]) -> ROIFilter:
    """Return the filter that `pack_filter` was given."""
    parts = [SourcePart(**part) for part in packed["sources"]["parts"]]
    spectra = packed.get("spectra")
    return ROIFilter(
        Sources(**packed["sources"] | {"parts": parts}),
        Regions(**packed["regions"]),
        [Components(**region) for region in packed["components"]],
        None if packed["inverse"] is None else Inverse(**packed["inverse"]),
        packed["settings"],
        n_components=packed["n_components"],
        matrix=packed["matrix"],
        spectra=None if spectra is None else SensorSpectra(**spectra),
    )
