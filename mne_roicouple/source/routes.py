"""The three ways from sensors to a region filter: fit one, take MNE's, or reuse one.

A route is made from the recording's ``info`` alone, so that whatever is bound to fail
does so before the data are read. Its `fit` then gets the data.
"""

import os
from dataclasses import replace
from typing import Protocol

import mne
import numpy as np

from .._utils.messages import listing, warn
from ..head.channels import good_channels
from ..head.forward import check_compensation, leadfield_for
from ..head.leadfield import Leadfield, Sources, pick_channels
from ..head.regions import Regions, make_regions
from .aggregate import Aggregation
from .filter import Inverse, ROIFilter, make_filter
from .fitting import check_inverse_options, fit_inverse
from .guards import check_components, check_rank, flat_channels
from .inputs import MNEInverse
from .operators import from_mne, needed_channels
from .options import ActivityOptions
from .recipes import remark_on_inverse
from .recording import SensorEpochs
from .sensors import (
    data_subspace,
    is_average_reference,
    projection_vectors,
    projector,
    with_usable_noise,
)
from .settings import FilterSettings
from .stream import mix, select

_EMPTY = 1e-11  # a dimension's variance, as a share of the largest
# The most that a filter passes of a projector's vector, if it was made with it
_PROJECTED_OUT = 1e-3


class Route(Protocol):
    """A way from the channels of one recording to its regions."""

    ch_names: list[str]  # the channels to read; after `fit`, those that were used
    n_regions: int
    n_components: int  # per region, as far as is known before the fit
    electrodes: dict[str, np.ndarray]  # where they were put on the template head

    def fit(self, sensors: SensorEpochs) -> tuple[ROIFilter, SensorEpochs]:
        """Return the filter, and the data to which it is to be applied."""


def choose_route(
    info: mne.Info,
    options: ActivityOptions,
    aggregation: Aggregation,
    leadfield: Leadfield | None = None,
) -> Route:
    """Return the route that the option ``inverse`` asks for."""
    if isinstance(options.inverse, ROIFilter):
        return _ReusedFilter(info, options.inverse)
    if isinstance(options.inverse, MNEInverse):
        return _MNEFilter(info, options, aggregation)
    return _OwnFilter(info, options, aggregation, leadfield)


def assign_regions(sources: Sources, options: ActivityOptions) -> Regions:
    """Group the sources as the options of the atlas say."""
    return make_regions(
        options.atlas,
        sources,
        atlas_names=options.atlas_names,
        subjects_dir=options.subjects_dir,
        merge=options.merge,
        regions=options.regions,
    )


class _OwnFilter:
    """One of the package's inverses, fitted to these data."""

    def __init__(
        self,
        info: mne.Info,
        options: ActivityOptions,
        aggregation: Aggregation,
        leadfield: Leadfield | None,
    ) -> None:
        check_inverse_options(options)
        remark_on_inverse(options)
        types = with_usable_noise(good_channels(info), options.noise_cov)
        if leadfield is None or not types.keys() >= set(leadfield.ch_names):
            leadfield = leadfield_for(info, types, options.forward, options.positions)
        self._info = info
        self._options = options
        self._aggregation = aggregation
        self._leadfield = leadfield
        self._regions = assign_regions(leadfield.sources, options)
        self.ch_names = leadfield.ch_names
        self.n_regions = len(self._regions.names)
        self.n_components = aggregation.expected_count
        self.electrodes = leadfield.electrodes

    def fit(self, sensors: SensorEpochs) -> tuple[ROIFilter, SensorEpochs]:
        """Leave out flat channels, and fit the inverse and the components."""
        leadfield = self._leadfield
        is_flat = _find_flat(sensors, self._info, self.ch_names)
        if is_flat.any():
            names = np.array(self.ch_names)
            warn(
                f"Left out, flat: {listing(names[is_flat], 40)}. Mark them as bad to "
                "silence this warning."
            )
            sensors = SensorEpochs(
                select(sensors.data, regions=~is_flat),
                sensors.means[~is_flat],
                sensors.cov[np.ix_(~is_flat, ~is_flat)],
            )
            self.ch_names = names[~is_flat].tolist()
            leadfield = pick_channels(leadfield, {name: name for name in self.ch_names})
            self.electrodes = leadfield.electrodes
        fitted = fit_inverse(sensors, self._info, leadfield, self._options)
        settings = self._aggregation.settings() | fitted.settings
        forward = self._options.forward
        settings["head"] = "template" if forward is None else "own"
        if isinstance(forward, str | os.PathLike):
            settings["forward_file"] = os.path.basename(forward)
        filter_ = make_filter(
            leadfield.sources,
            self._regions,
            fitted.inverse,
            fitted.cov,
            settings,
            fitted.spectra,
        )
        check_components(filter_, settings["rank"])
        return filter_, sensors


class _MNEFilter:
    """A beamformer or inverse operator of MNE's, with components from these data."""

    def __init__(
        self, info: mne.Info, options: ActivityOptions, aggregation: Aggregation
    ) -> None:
        self._sources, self._inverse, settings = from_mne(
            options.inverse, info, options
        )
        self._info = info
        self._settings = aggregation.settings() | settings
        self._regions = assign_regions(self._sources, options)
        self.ch_names = self._inverse.ch_names
        self.n_regions = len(self._regions.names)
        self.n_components = aggregation.expected_count
        self.electrodes: dict[str, np.ndarray] = {}

    def fit(self, sensors: SensorEpochs) -> tuple[ROIFilter, SensorEpochs]:
        """Check that the data suit the filter, and find the components."""
        inverse = self._inverse
        sensors, rank = _suit_ready_filter(sensors, self._info, inverse)
        cov = sensors.cov
        white_cov = inverse.whitener @ cov @ inverse.whitener.T
        settings: FilterSettings = self._settings | {"rank": _rank(white_cov)}
        filter_ = make_filter(self._sources, self._regions, inverse, cov, settings)
        check_components(filter_, rank)
        return filter_, sensors


class _ReusedFilter:
    """The filter of an earlier activity, with its regions and components."""

    def __init__(self, info: mne.Info, filter_: ROIFilter) -> None:
        if filter_.inverse is None:
            raise ValueError(
                "This filter was made from source estimates and does not apply to "
                "sensor data. Pass source estimates."
            )
        self.ch_names = needed_channels(info, filter_.ch_names)
        check_compensation(info, filter_.inverse.compensation, "filter")
        self._info = info
        self._filter = filter_
        self._inverse = replace(filter_.inverse, ch_names=self.ch_names)
        self.n_regions = len(filter_.names)
        self.n_components = filter_.n_components
        self.electrodes: dict[str, np.ndarray] = {}

    def fit(self, sensors: SensorEpochs) -> tuple[ROIFilter, SensorEpochs]:
        """Check that the data suit the filter, which stays as it is."""
        sensors, rank = _suit_ready_filter(sensors, self._info, self._inverse)
        check_components(self._filter, rank)
        return self._filter, sensors


def _types(info: mne.Info, names: list[str]) -> dict[str, str]:
    types = dict(zip(info["ch_names"], info.get_channel_types()))
    return {name: types[name] for name in names}


def _find_flat(sensors: SensorEpochs, info: mne.Info, names: list[str]) -> np.ndarray:
    return flat_channels(sensors, _types(info, names), bool(info["custom_ref_applied"]))


def _rank(cov: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(cov, rtol=_EMPTY, hermitian=True))


def _suit_ready_filter(
    sensors: SensorEpochs, info: mne.Info, inverse: Inverse
) -> tuple[SensorEpochs, int]:
    """Do for a ready-made filter what fitting one does on the way.

    Return the data after their projectors, and the rank that is left of them behind
    the filter.
    """
    names = inverse.ch_names
    is_flat = _find_flat(sensors, info, names)
    if is_flat.any():
        warn(
            f"The filter needs the channels {listing(np.array(names)[is_flat], 40)}, "
            "which are flat, so the regions near them are distorted. Mark them as bad "
            "and interpolate them, or fit the filter without them."
        )
    rows = inverse.kernel.reshape(-1, len(inverse.whitener))
    kernel_gram = rows.T @ rows
    sensors = _apply_projectors(
        sensors, info, names, inverse.whitener.T @ kernel_gram @ inverse.whitener
    )
    _, basis, _ = data_subspace(sensors.cov, sensors.means, info, _types(info, names))
    # The whitener may leave its dimensions at very different sizes.
    sizes = np.sqrt(np.diag(kernel_gram))
    sizes[sizes == 0] = 1
    rank = min(basis.shape[1], _rank(kernel_gram / np.outer(sizes, sizes)))
    check_rank(rank, len(names))
    return sensors, rank


def _apply_projectors(
    sensors: SensorEpochs, info: mne.Info, names: list[str], response: np.ndarray
) -> SensorEpochs:
    """Apply the recording's projectors, unless the filter removes their vectors anyway.

    For a pattern ``v`` on the channels, ``v @ response @ v`` is the filter's output
    power.
    """

    def is_new(proj: mne.Projection) -> bool:
        vectors = projection_vectors([proj], names)
        passed = np.einsum("vi,ij,vj->v", vectors, response, vectors)
        typical = vectors**2 @ np.diag(response)
        return bool((passed > _PROJECTED_OUT**2 * typical).any())

    new = [p for p in info["projs"] if not is_average_reference(p) and is_new(p)]
    if not new:
        return sensors
    described = listing(proj["desc"] for proj in new)
    warn(
        f"The filter was made without the projectors {described}. "
        "They are applied to the data, but its lead field lacks them, which distorts "
        "the regions. Make the filter from data with these projectors."
    )
    if all(proj["active"] for proj in new):
        return sensors
    matrix = projector(projection_vectors(info["projs"], names))
    return SensorEpochs(
        mix(matrix, sensors.data),
        matrix @ sensors.means,
        matrix @ sensors.cov @ matrix.T,
    )
