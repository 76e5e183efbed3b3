"""Refuse data from which no filter, fitted or ready-made, can make region activity.

The guards that need only the channels' names and types are in `head.channels`, and the
manual's page on inputs lists all of them.
"""

import numpy as np

from .._utils.messages import listing, say, warn
from .._utils.wording import in_use, option
from .filter import ROIFilter
from .recording import SensorEpochs
from .stream import load, map_blocks, select

# A source has three orientations, so at rank 3 every source sees all of the data.
_MIN_RANK = 4
_LOW_RANK = 24
# Filtering leaves a constant channel with rounding errors, which stay below these
# ranges. They lie eight and more orders of magnitude below any sensor's own noise.
_FLAT_MEG = 1e-22  # T and T/m
_FLAT_EEG = 1e-15  # V
_AVERAGE_REFERENCED = 1e-4  # the size of the channels' sum, as a share of a channel's
_N_PROBED_REGIONS = 8
_EMPTY = 1e-10  # a dimension's variance, as a share of the largest


def flat_channels(
    sensors: SensorEpochs, types: dict[str, str], rereferenced: bool
) -> np.ndarray:
    """Return which channels are dead, and refuse data in which most are.

    One EEG channel at zero is taken for the reference electrode, and is not dead.
    """
    names = np.array(list(types))
    kinds = np.array(list(types.values()))
    limits = np.where(np.isin(kinds, ["mag", "grad"]), _FLAT_MEG, _FLAT_EEG)
    # The first epoch clears nearly all channels, which spares a pass through the data.
    first = load(select(sensors.data, slice(1)))[0]
    is_flat = np.ptp(first, axis=-1) <= limits
    if is_flat.any():
        ranges = map_blocks(
            lambda _, part: np.ptp(part[:, is_flat], axis=-1), sensors.data, "Checking"
        )
        is_flat[is_flat] = np.concatenate(ranges).max(axis=0) <= limits[is_flat]
    if is_flat.mean() > 0.5:
        raise ValueError(
            f"The data are flat in {is_flat.sum()} of {len(names)} channels "
            f"({listing(names[is_flat], 6)}). Check that the recording was read "
            "correctly, or mark these channels as bad."
        )
    is_eeg = kinds == "eeg"
    at_zero = is_flat & is_eeg & (sensors.means == 0)
    if at_zero.sum() != 1:
        return is_flat
    others = first[is_eeg & ~is_flat]
    if others.sum(axis=0).std() <= _AVERAGE_REFERENCED * others.std():
        return is_flat
    report = say if rereferenced else warn
    report(
        f"Channel {names[at_zero][0]} is flat at zero and was kept as the reference "
        "electrode. If it is dead instead, mark it as bad."
    )
    return is_flat & ~at_zero


def check_rank(rank: int, n_channels: int) -> None:
    """Refuse sensors that cannot tell regions apart, and warn if they barely can."""
    if rank < _MIN_RANK:
        raise ValueError(
            f"After referencing, the {n_channels} usable channels have rank {rank}, so "
            "they cannot tell regions apart: they are too few, flat or copies of each "
            "other, or cleaning has removed too much. A source analysis needs at least "
            f"{_MIN_RANK + 1} independent electrodes, and better 32."
        )
    if rank < _LOW_RANK:
        how = (
            "" if in_use("merge") else f", for example with {option('merge', 'lobes')}"
        )
        warn(
            f"{n_channels} channels of rank {rank} give a low spatial resolution: "
            "neighbouring regions share their signals. Read the result at the level of "
            f"lobes{how}."
        )


def check_components(filter_: ROIFilter, rank: int) -> None:
    """Refuse so many components that most regions hold all of the data."""
    counts = np.array([len(region.loadings) for region in filter_.components])
    holds_all = counts >= rank
    if holds_all.sum() > 1 and holds_all.mean() > 0.5:
        raise ValueError(
            f"The data have rank {rank}, and {holds_all.sum()} of the {len(counts)} "
            "regions have that many components. They all hold the same signals, so "
            "the data cannot tell these regions apart. Fit the filter with a lower "
            f"{option('n_components')}, or use more channels."
        )


def check_regions_differ(data: np.ndarray) -> None:
    """Refuse region signals that are all mixtures of one region's components.

    This is the guard of the rank for source estimates, whose sensors are unknown.
    ``data`` has the shape (n_epochs, n_rois, n_components, n_times).
    """
    n_rois, n_components = data.shape[1:3]
    probed = data[:, :: max(1, n_rois // _N_PROBED_REGIONS)]
    n_probed = probed.shape[1]
    signals = np.moveaxis(probed, 0, 2).reshape(n_probed * n_components, -1)
    products = signals @ signals.T
    norms = np.sqrt(np.diag(products))
    present = norms > 0
    counts = present.reshape(n_probed, n_components).sum(axis=1)
    # Two regions, or single signals, may be copies by design, as in a simulation.
    if n_probed < 3 or counts.min() < 2:
        return
    norms = norms[present]
    correlation = products[np.ix_(present, present)] / np.outer(norms, norms)
    rank = np.linalg.matrix_rank(correlation, rtol=_EMPTY, hermitian=True)
    if rank <= counts.min():
        raise ValueError(
            f"The source estimates have rank {rank}, and each region has that many "
            "components, so they cannot tell regions apart. Compute them from more "
            "channels, or lower n_components=."
        )
