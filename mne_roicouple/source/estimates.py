"""Reduce MNE's source estimates to region components."""

import copy
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain

import mne
import numpy as np

from .._utils.checks import check_memory
from .._utils.messages import progress, say
from ..head.forward import ForwardLike
from ..head.regions import Regions
from ..measures.spectra import welch_power
from ..quality.spans import segment_starts
from .aggregate import Aggregation
from .filter import ROIFilter, combine
from .inputs import SourceData, SourceEstimate
from .operators import locate_sources
from .recording import Timing, samples_per_epoch

# Runs through epochs of shape (n_sources, n_orientations, n_times), at every call anew
EpochReader = Callable[[], Iterator[np.ndarray]]


@dataclass(frozen=True)
class ReducedEstimates:
    """What is kept of source estimates."""

    filter: ROIFilter
    data: np.ndarray  # (n_epochs, n_rois, n_components, n_times)
    power: np.ndarray  # mean over each region's sources, (n_epochs, n_rois, n_freqs)
    sources: np.ndarray | None  # (n_epochs, n_sources * n_orientations, n_times)


def _peek(inst: SourceData) -> tuple[SourceEstimate, Iterable[SourceEstimate]]:
    """Return the first estimate and all of them, without using up a generator."""
    if isinstance(inst, SourceEstimate):
        return inst, [inst]
    rest = iter(inst) if isinstance(inst, Iterable) else iter([inst])
    first = next(rest, None)
    if not isinstance(first, SourceEstimate):
        got = type(inst).__name__
        if first is None and inst is not None:
            got = "an empty list or a used generator"
        raise TypeError(
            "The data must be Epochs, Raw, or one or more source estimates, got "
            f"{got}. Read a file with MNE first, join several recordings with "
            "mne.concatenate_epochs(), and wrap region signals in ROIActivity."
        )
    return first, inst if isinstance(inst, Sequence) else chain([first], rest)


class Estimates:
    """Source estimates as epochs of shape (n_sources, n_orientations, n_times).

    A single estimate is continuous data, and is cut into epochs. The number of epochs
    in ``timing`` is known only after `fit` or `apply`, since a generator has no length.
    """

    def __init__(self, inst: SourceData, forward: ForwardLike, duration: float) -> None:
        first, self._estimates = _peek(inst)
        self._first = first
        is_volume = isinstance(
            first, mne.VolSourceEstimate | mne.VolVectorSourceEstimate
        )
        n_surfaces = 0 if is_volume else 2
        self.sources = locate_sources(
            first.vertices, n_surfaces, first.subject, forward
        )
        self.n_orientations = 3 if len(first.shape) == 3 else 1
        sfreq = float(first.sfreq)
        n_times = len(first.times)
        self.timing = Timing(0, n_times, sfreq, float(first.tmin))
        if inst is not first:
            return
        length = samples_per_epoch(duration, sfreq)
        n_epochs, n_left = divmod(n_times, length)
        if n_epochs > 1:
            self.timing = Timing(0, length, sfreq, sequence=np.arange(n_epochs))
            say(
                f"Cut the source estimate into {n_epochs} epochs of "
                f"{length / sfreq:g} s, and dropped the last {n_left / sfreq:.1f} s."
            )

    def fit(
        self, regions: Regions, aggregation: Aggregation, keep_sources: bool
    ) -> ReducedEstimates:
        """Find each region's components, and reduce the estimates to them."""
        sizes = [self.n_orientations * len(members) for members in regions.members]
        check_memory(
            16.0 * sum(size**2 for size in sizes),
            "The covariances of the regions' sources",
            "Use smaller regions, or pass the sensor data with inverse=.",
        )
        settings = aggregation.settings()
        settings["inverse"] = "source estimates"
        settings["n_orientations"] = self.n_orientations
        with self._reader() as epochs:
            means, scatters = self._moments(epochs, regions.members)
            components = [
                aggregation.from_covariance(
                    scatter, len(members), self.sources.positions_of(members)
                )
                for scatter, members in zip(scatters, regions.members)
            ]
            filter_ = ROIFilter(self.sources, regions, components, None, settings)
            return self._reduce(epochs, means, filter_, keep_sources)

    def apply(self, filter_: ROIFilter, keep_sources: bool) -> ReducedEstimates:
        """Reduce the estimates to the components of an earlier filter."""
        same_vertices = all(
            np.array_equal(theirs.vertices, ours.vertices)
            for theirs, ours in zip(filter_.sources.parts, self.sources.parts)
        )
        if not (
            same_vertices
            and filter_.sources.count == self.sources.count
            and filter_.settings.get("n_orientations") == self.n_orientations
        ):
            raise ValueError(
                "This filter was not made from source estimates with these sources and "
                "orientations. Pass data of the kind that it was fitted to."
            )
        with self._reader() as epochs:
            means, _ = self._moments(epochs, [])
            return self._reduce(epochs, means, filter_, keep_sources)

    def _checked_data(self, number: int, stc: SourceEstimate) -> np.ndarray:
        """Return an estimate's data, if they are signed and like those of the first."""
        first = self._first
        if not (
            type(stc) is type(first)
            and stc.shape == first.shape
            and np.isclose(stc.sfreq, first.sfreq)
            and all(map(np.array_equal, stc.vertices, first.vertices))
        ):
            raise ValueError(
                f"Source estimate {number} differs from the first in its kind, "
                "sources, length or sampling rate. Pass the epochs of one inverse."
            )
        # An estimate that holds a kernel and sensor data would keep their product.
        data = copy.copy(stc).data
        if np.iscomplexobj(data) or not np.isfinite(data.sum()):
            raise ValueError(
                f"Source estimate {number} holds NaN, infinite or complex values. Pass "
                "real-valued time courses."
            )
        if number == 0 and not data.min() < 0:
            raise ValueError(
                "The source estimates are flat or hold only magnitudes, which have "
                "lost their phase. Compute them with pick_ori='vector', 'normal' or "
                "'max-power'."
            )
        return data.reshape(self.sources.count, self.n_orientations, -1)

    def _epochs(self) -> Iterator[np.ndarray]:
        n_times = self.timing.n_times
        for number, stc in enumerate(self._estimates):
            data = self._checked_data(number, stc)
            for start in segment_starts([(0, data.shape[-1])], n_times):
                yield np.asarray(data[..., start : start + n_times], dtype=float)

    @contextmanager
    def _reader(self) -> Iterator[EpochReader]:
        """Yield a function that runs through the epochs, as often as it is called.

        A generator runs only once, so it is kept in a temporary file, not in memory.
        """
        if isinstance(self._estimates, Sequence):
            yield self._epochs
            return
        with tempfile.TemporaryFile() as file:
            count = 0
            for epoch in progress(self._epochs(), "Source estimates"):
                np.save(file, epoch)
                count += 1

            def replay() -> Iterator[np.ndarray]:
                file.seek(0)
                return (np.load(file) for _ in range(count))

            yield replay

    def _moments(
        self, epochs: EpochReader, regions: list[np.ndarray]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Count the epochs, and return the sources' means and the regions' scatter."""
        n_times = self.timing.n_times
        sizes = [self.n_orientations * len(members) for members in regions]
        scatters = [np.zeros((size, size)) for size in sizes]
        shape = (self.sources.count, self.n_orientations, 1)
        guess = np.zeros(shape)
        total = np.zeros(shape)
        n_epochs = 0
        for epoch in progress(epochs(), "Covariances"):
            if n_epochs == 0:  # sums around a first guess of the mean stay accurate
                guess = epoch.mean(axis=-1, keepdims=True)
            shifted = epoch - guess
            total += shifted.mean(axis=-1, keepdims=True)
            n_epochs += 1
            for scatter, members in zip(scatters, regions):
                rows = shifted[members].reshape(-1, n_times)
                scatter += rows @ rows.T
        error = total / n_epochs
        for scatter, members in zip(scatters, regions):
            scatter -= n_epochs * n_times * np.outer(error[members], error[members])
        self.timing.n_epochs = n_epochs
        return guess + error, scatters

    def _reduce(
        self,
        epochs: EpochReader,
        means: np.ndarray,
        filter_: ROIFilter,
        keep_sources: bool,
    ) -> ReducedEstimates:
        """Turn each epoch, without the sources' means, into components and power."""
        n_epochs = self.timing.n_epochs
        n_times = self.timing.n_times
        n_rois = len(filter_.names)
        n_signals = n_rois * filter_.n_components
        if keep_sources:
            n_signals += means.size
        check_memory(
            8.0 * n_epochs * n_signals * n_times,
            "The activity",
            "Use fewer regions or epochs.",
        )
        data = np.empty((n_epochs, n_rois, filter_.n_components, n_times))
        power = np.empty((n_epochs, n_rois, n_times // 2 + 1))
        sources = np.empty((n_epochs, means.size, n_times)) if keep_sources else None
        for k, epoch in enumerate(progress(epochs(), "Components", n_epochs)):
            centred = epoch - means
            data[k] = combine(filter_, centred)
            spectra = welch_power(centred, self.timing.sfreq).mean(axis=1)
            power[k] = [
                spectra[found].mean(axis=0) for found in filter_.regions.members
            ]
            if sources is not None:
                sources[k] = centred.reshape(-1, n_times)
        return ReducedEstimates(filter_, data, power, sources)
