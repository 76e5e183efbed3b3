"""Check the options of a measure against the data, and fix its frequencies."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._utils.checks import check_count, check_memory, check_positive
from .._utils.messages import say, warn
from .._utils.wording import either, option
from ..measures.autoregressive import VarSettings
from ..measures.frequencies import (
    TOLERANCE,
    Band,
    as_frequencies,
    band_bins,
    check_nyquist,
    nearest_bins,
)
from ..measures.spectra import density_scale, hann, slepian
from ..measures.wavelets import time_steps
from ..results.methods import Method
from ..source.signals import Signals
from ..source.stream import Stream
from .options import SpectralOptions
from .prepare import Prepared

# A method with the options that it is to be estimated with
Measurement = tuple[Method, SpectralOptions]

_ADVISED_EPOCHS = 30
_HALF_BANDWIDTH = 4.0  # bins, of the default Slepian tapers
_MODEL_FMAX = 100.0  # Hz, the most that an autoregressive model covers by default
_MODEL_SPAN = 0.2  # s, of its lags by default
_WAVELETS_PER_OCTAVE = 4
_LOWEST_OCTAVE = -6  # the wavelets' grid starts at 1/64 Hz
_FEWEST_STEPS = 20  # wavelet samples below which no coupling is computed
_STEPS_PER_SAMPLE = 4  # they span two standard deviations, and count as independent
_ADVISED_SAMPLES = 30
_BYTES_PER_ROW = 150  # a container names each of its rows


@dataclass(frozen=True)
class Fourier:
    """A Fourier transform of tapered segments."""

    tapers: np.ndarray  # (n_tapers, n_times)
    n_fft: int
    bins: np.ndarray  # those that the measure takes
    duration: float | None  # of the segments in seconds; None keeps epochs whole


@dataclass(frozen=True)
class Plan:
    """How one method is estimated."""

    method: Method
    options: SpectralOptions
    freqs: np.ndarray  # every analysed frequency
    columns: list[np.ndarray] | None  # which of them each band averages
    transform_settings: dict[str, object]
    fourier: Fourier | None = None  # None: wavelets
    var: VarSettings | None = None

    @property
    def all_components(self) -> bool:
        """Whether all of a region's components are used, or the first alone."""
        return self.method.multivariate or self.options.components == "all"

    @property
    def result_freqs(self) -> np.ndarray:
        """The frequency of each column of the result."""
        if self.columns is None:
            return self.freqs
        return np.array([self.freqs[column].mean() for column in self.columns])

    @property
    def transform_key(self) -> Hashable:
        """What plans for the same signals must agree in to share one transform."""
        detrend = self.options.detrend
        if self.fourier is None:
            wavelets = (self.freqs.tobytes(), self.options.n_cycles)
            return detrend, wavelets, self.all_components
        return detrend, self.fourier.tapers.tobytes(), self.fourier.n_fft

    def segments(self, signals: Signals) -> Signals:
        """Cut signals as the transform takes them; wavelets take them whole."""
        if self.fourier is None:
            return signals
        return signals.segments(self.fourier.duration)

    def inputs(self, signals: Signals) -> Signals:
        """Return the components in use, cut as the transform takes them."""
        return self.segments(signals if self.all_components else signals.first())

    def settings(self, signals: Signals, n_snippets: int = 1) -> dict[str, object]:
        """Return what a result records of the plan and of one estimate's signals."""
        signals = self.segments(signals)
        bands = self.options.requested_bands()
        band_names = None
        if self.options.bands is not None:
            band_names = [band.name for band in bands]
        band_freqs = None
        if self.columns is not None:
            band_freqs = [self.freqs[column] for column in self.columns]
        return self.transform_settings | {
            "n_epochs": signals.n_epochs * n_snippets,
            "n_epochs_per_estimate": signals.n_epochs,
            "n_times": len(signals.times),
            "faverage": self.options.averaged,
            "bands": [[band.low, band.high] for band in bands],
            "band_names": band_names,
            "band_freqs": band_freqs,
            "components": "all" if self.all_components else "first",
            "detrend": self.options.detrend,
        }


def make_plan(
    method: Method,
    options: SpectralOptions,
    signals: Signals,
    duration: float | None = None,
    n_components: int | None = None,
) -> Plan:
    """Validate an estimate on these signals, and say what is decided.

    ``n_components`` is that of the regions, where the signals are the sensors'.
    """
    options = options.for_method(method)
    if method.family == "envelope" or options.mode == "cwt_morlet":
        return _wavelet_plan(method, options, signals)
    signals = signals.segments(duration)
    plan = _fourier_plan(method, options, signals, duration)
    if method.sums_band and min(map(len, plan.columns or []), default=0) < 2:
        raise ValueError(
            f"{method.name} needs at least two frequency bins in each band, and these "
            f"lie {signals.sfreq / len(signals.times):.3g} Hz apart. Widen the band, "
            "or use longer epochs."
        )
    if not method.multivariate:
        n_components = 1
    elif n_components is None:
        n_components = int(signals.present().sum(axis=1).max())
    check_epoch_count(signals.n_epochs, n_components, method.name)
    return plan


def make_plans(prepared: Prepared, measurements: Sequence[Measurement]) -> list[Plan]:
    """Return one plan per method that suits all parts and fits in memory."""
    for method, _ in measurements:
        if method.joint and prepared.selection.indices is not None:
            raise ValueError(
                f"Each value of {method.name} depends on all regions, so it cannot be "
                "computed for chosen pairs. Leave out indices=."
            )
    snippets = [prepared.part(k) for k in range(len(prepared.parts.snippets))]
    # A wavelet that fits the snippet with the shortest unbroken data fits them all.
    shortest = min(snippets, key=lambda snippet: max(snippet.lengths()))
    n_components = None
    if prepared.route is not None:
        n_components = prepared.activity.lazy_data.shape[2]
    plans = [
        make_plan(method, options, shortest, prepared.duration, n_components)
        for method, options in measurements
    ]
    _check_size(plans, prepared)
    return plans


def check_epoch_count(n_epochs: int, n_components: int, method: str) -> None:
    """Refuse or doubt too few epochs for a Fourier measure."""
    if n_epochs <= n_components:
        fewer = f", or lower {option('n_components')}" if n_epochs > 1 else ""
        raise ValueError(
            f"Too few epochs: {method} on {n_components} component(s) per region needs "
            f"more segments than that, and there are {n_epochs}. Use more data, or cut "
            f"it into shorter segments with {option('duration')}{fewer}."
        )
    if n_epochs < _ADVISED_EPOCHS:
        warn(
            f"Only {n_epochs} epochs: with fewer than {_ADVISED_EPOCHS}, couplings are "
            "noisy and biased upwards. Use more data, or a shorter "
            f"{option('duration')}."
        )


# Bands


def _band_members(options: SpectralOptions, freqs: np.ndarray) -> list[np.ndarray]:
    """Return which of the given frequencies lie in each band."""
    members = []
    for band in options.requested_bands():
        inside = np.flatnonzero(band.holds(freqs))
        if not inside.size:
            raise ValueError(f"None of freqs lies in the band {band}. Change either.")
        members.append(inside)
    return members


def _merge_bands(
    options: SpectralOptions, members: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray] | None]:
    """Return the members of any band, and the plan's ``columns`` among them."""
    used = np.unique(np.concatenate(members))
    if not options.averaged:
        return used, None
    return used, [np.searchsorted(used, band) for band in members]


# Fourier transforms and autoregressive models


def _fourier_plan(
    method: Method, options: SpectralOptions, signals: Signals, duration: float | None
) -> Plan:
    sfreq = signals.sfreq
    n_times = len(signals.times)
    n_fft = n_times
    if options.n_fft is not None:
        n_fft = check_count("n_fft", options.n_fft, n_times)
    highest = sfreq / 2
    if method.family == "var":
        highest = _model_fmax(method, options, sfreq)
    grid = np.arange(n_fft // 2 + 1) * sfreq / n_fft
    bins, columns = _fourier_bins(options, grid, highest, sfreq)
    tapers = _tapers(options, n_times, sfreq)
    settings: dict[str, object] = {
        "mode": options.mode,
        "n_fft": n_fft,
        "n_tapers": len(tapers),
        "mt_bandwidth": options.mt_bandwidth,
    }
    fourier = Fourier(tapers, n_fft, bins, duration)
    if method.family != "var":
        return Plan(method, options, grid[bins], columns, settings, fourier)

    # The bin at or just above gc_fmax serves as the model's Nyquist frequency.
    last_bin = int(np.ceil(highest * n_times / sfreq * (1 - TOLERANCE)))
    n_samples = min(n_times, 2 * last_bin)
    rate = sfreq * n_samples / n_times
    default_lags = round(_MODEL_SPAN * sfreq * n_samples / n_times)
    n_lags = _model_order(options, default_lags, n_samples)
    say(
        f"The autoregressive model covers 0 to {rate / 2:g} Hz with {n_lags} lags "
        f"({n_lags / rate:.3g} s)."
    )
    settings |= {"gc_fmax": highest, "gc_n_lags": n_lags}
    # The model is always fitted to the unpadded spectrum from 0 Hz up.
    fourier = replace(fourier, n_fft=n_times, bins=np.arange(n_samples // 2 + 1))
    var = VarSettings(n_samples, n_lags, grid[bins] / rate)
    return Plan(method, options, grid[bins], columns, settings, fourier, var)


def _fourier_bins(
    options: SpectralOptions, grid: np.ndarray, highest: float, sfreq: float
) -> tuple[np.ndarray, list[np.ndarray] | None]:
    """Return the bins that are asked for, and the plan's ``columns``."""
    if options.freqs is None:
        bands = options.requested_bands()
        members = [band_bins(band, grid, highest, sfreq) for band in bands]
        return _merge_bands(options, members)
    freqs = as_frequencies("freqs", options.freqs)
    check_nyquist(freqs.max(), sfreq)
    bins, moved = nearest_bins(freqs, grid)
    used, columns = _merge_bands(options, _band_members(options, freqs))
    if moved:
        say(f"Moved freqs to the nearest bins, by up to {moved:.3g} Hz.")
    return bins[used], columns


def _tapers(options: SpectralOptions, n_times: int, sfreq: float) -> np.ndarray:
    """Return the tapers, shape (n_tapers, n_times), scaled to give a density."""
    if options.mode == "multitaper":
        half_bandwidth = _HALF_BANDWIDTH
        if options.mt_bandwidth is not None:
            bandwidth = check_positive("mt_bandwidth", options.mt_bandwidth)
            half_bandwidth = bandwidth * n_times / (2 * sfreq)
        if not 0.5 <= half_bandwidth < n_times / 2:
            raise ValueError(
                f"mt_bandwidth must lie from {sfreq / n_times:g} Hz to below {sfreq:g} "
                f"Hz for these epochs, and is {2 * half_bandwidth * sfreq / n_times:g} "
                "Hz."
            )
        tapers = slepian(n_times, half_bandwidth)
    else:
        tapers = hann(n_times)[None]
    return tapers * density_scale(tapers, sfreq)


def _model_fmax(method: Method, options: SpectralOptions, sfreq: float) -> float:
    """Return the highest frequency of an autoregressive model."""
    nyquist = sfreq / 2
    fmax = min(nyquist, _MODEL_FMAX)
    if options.gc_fmax is not None:
        fmax = check_positive("gc_fmax", options.gc_fmax)
        if fmax > nyquist * (1 + TOLERANCE):
            raise ValueError(
                f"{option('gc_fmax', fmax)} Hz lies past the Nyquist frequency, "
                f"{nyquist:g} Hz. Lower it."
            )
    bands = options.requested_bands()
    asked = max(band.high or band.low or 0 for band in bands)
    if options.freqs is not None:
        asked = max(asked, as_frequencies("freqs", options.freqs).max())
    if asked > fmax * (1 + TOLERANCE):
        fix = "It cannot pass Nyquist, so"
        if asked <= nyquist:
            fix = f"Raise {option('gc_fmax')}, or"
        raise ValueError(
            f"{method.name} was asked for {asked:g} Hz, but its model covers 0 Hz to "
            f"{option('gc_fmax', fmax)} Hz. {fix} choose lower frequencies."
        )
    return fmax


def _model_order(options: SpectralOptions, default: int, n_samples: int) -> int:
    """Return the number of lags, for segments of ``n_samples`` at the model's rate."""
    if options.gc_n_lags is None:
        n_lags = max(1, min(default, n_samples // 4))
    else:
        n_lags = check_count("gc_n_lags", options.gc_n_lags)
    if 2 * n_lags >= n_samples:
        raise ValueError(
            f"{option('gc_n_lags', n_lags)} is too many lags for epochs of {n_samples} "
            f"samples at the model's rate. Use at most {(n_samples - 1) // 2}, or "
            "longer epochs."
        )
    return n_lags


# Wavelets


class _WaveletRoom:
    """How many time steps of a wavelet fit in the unbroken stretches of signals."""

    def __init__(self, signals: Signals, n_cycles: float) -> None:
        self.sfreq = signals.sfreq
        self.n_cycles = n_cycles
        self.lengths, self.repeats = np.unique(signals.lengths(), return_counts=True)
        # This lies two spectral standard deviations below the Nyquist frequency.
        self.highest = self.sfreq / 2 / (1 + 2 / n_cycles)

    def _steps(self, freq: float) -> np.ndarray:
        """Return the number of time steps in a stretch of each length."""
        steps = [time_steps(n, self.sfreq, freq, self.n_cycles) for n in self.lengths]
        return np.array([len(each) for each in steps])

    def fits(self, freq: float) -> bool:
        return bool(freq > 0 and self._steps(freq) @ self.repeats >= _FEWEST_STEPS)

    def independent_samples(self, freq: float) -> float:
        return float(np.ceil(self._steps(freq) / _STEPS_PER_SAMPLE) @ self.repeats)

    def too_low(self, subject: str) -> ValueError:
        n_cycles = 5 * self.n_cycles / np.pi  # five standard deviations on each side
        return ValueError(
            f"{subject} fits the data: a wavelet lasts {n_cycles:.3g} cycles, the "
            f"longest unbroken stretch is {self.lengths.max() / self.sfreq:.3g} s, and "
            f"{_FEWEST_STEPS} time steps are needed. Use higher frequencies, or longer "
            "or continuous data."
        )


def _wavelet_plan(method: Method, options: SpectralOptions, signals: Signals) -> Plan:
    room = _WaveletRoom(signals, options.n_cycles)
    if options.freqs is None:
        first = _WAVELETS_PER_OCTAVE * _LOWEST_OCTAVE
        last = _WAVELETS_PER_OCTAVE * np.log2(room.highest) + 1e-9
        grid = 2 ** (np.arange(first, last) / _WAVELETS_PER_OCTAVE)
        members = [_wavelets_in(band, grid, room) for band in options.requested_bands()]
    else:
        grid = as_frequencies("freqs", options.freqs)
        check_nyquist(grid.max(), signals.sfreq)
        if not room.fits(grid.min()):
            raise room.too_low(f"No wavelet at {grid.min():g} Hz")
        if grid.max() > room.highest:
            warn(
                f"Wavelets above {room.highest:.3g} Hz reach past the Nyquist "
                "frequency."
            )
        members = _band_members(options, grid)
    used, columns = _merge_bands(options, members)
    freqs = grid[used]
    say(f"Using {len(freqs)} wavelets from {freqs.min():.3g} to {freqs.max():.3g} Hz.")
    if room.independent_samples(freqs.min()) < _ADVISED_SAMPLES:
        warn(
            f"At {freqs.min():.3g} Hz the data hold fewer than {_ADVISED_SAMPLES} "
            "independent wavelet samples, so the coupling is noisy. Use more data, or "
            "higher frequencies."
        )
    settings: dict[str, object] = {"mode": "cwt_morlet", "n_cycles": options.n_cycles}
    return Plan(method, options, freqs, columns, settings)


def _wavelets_in(band: Band, grid: np.ndarray, room: _WaveletRoom) -> np.ndarray:
    """Return the places in the grid of a band's wavelets that fit the data."""
    check_nyquist(band.low, room.sfreq)
    check_nyquist(band.high, room.sfreq)
    in_band = band.holds(grid)
    if not band.low:  # a band without a lower edge starts at 1 Hz
        in_band &= grid >= 1
    if not in_band.any():
        fix = either(
            python="Widen the band, or pass freqs=.", command_line="Widen the band."
        )
        raise ValueError(
            f"The band {band} holds no wavelet frequency: they are 2**(k/4) Hz, up to "
            f"{room.highest:.3g} Hz. {fix}"
        )
    usable = [k for k in np.flatnonzero(in_band) if room.fits(grid[k])]
    if not usable:
        raise room.too_low(f"No wavelet in the band {band}")
    if band.low and len(usable) < in_band.sum():
        warn(
            f"In the band {band}, wavelets below {grid[usable[0]]:.3g} Hz are too long "
            "for the data and were left out. Use longer epochs."
        )
    return np.array(usable)


# Memory


def _check_result_size(n_bytes: float, n_pairs: int, n_freqs: int) -> None:
    fix = either(
        python="Use fewer regions, chosen pairs (indices=), or a narrower range with "
        "faverage.",
        command_line="Use fewer regions, or a narrower range of frequencies.",
    )
    check_memory(n_bytes, f"{n_pairs} pairs at {n_freqs} frequencies", fix)


def check_all_pairs(
    measurements: Sequence[Measurement], n_regions: int, n_times: int, sfreq: float
) -> None:
    """Check the least that all pairs need, before the regions' signals exist."""
    grid = np.fft.rfftfreq(n_times, 1 / sfreq)[1:-1]
    bytes_per_pair = 0.0
    most_bins = 0
    for method, options in measurements:
        takes_whole_bands = options.freqs is None and options.mode != "cwt_morlet"
        if method.family == "spectral" and takes_whole_bands:
            inside = [band.holds(grid) for band in options.requested_bands()]
            n_bins = int(np.any(inside, axis=0).sum())
            # One triangle of doubles is computed. Without a mean over each band, the
            # full matrix is then arranged and copied into a container.
            bytes_per_pair += n_bins * (4 if options.averaged else 4 + 2 * 8)
            most_bins = max(most_bins, n_bins)
    _check_result_size(n_regions**2 * bytes_per_pair, n_regions**2, most_bins)


def _check_size(plans: list[Plan], prepared: Prepared) -> None:
    """Check the memory for all results and the largest transform."""
    n_parts = len(prepared.parts.snippets) * len(prepared.parts.windows)
    n_samples = np.prod(prepared.part().lazy_data.shape, dtype=float)
    bytes_per_row = 0.0
    n_coeffs = 0.0
    for plan in plans:
        item_size = 16 if plan.method.symmetry == "hermitian" else 8
        n_values = 2 * n_parts * len(plan.result_freqs) + len(plan.freqs) / 2
        bytes_per_row += item_size * n_values + _BYTES_PER_ROW
        if plan.fourier is not None:
            n_tapers, n_times = plan.fourier.tapers.shape
            n_spectra = n_tapers * n_samples / n_times
            n_coeffs = max(n_coeffs, n_spectra * len(plan.fourier.bins))
        elif isinstance(prepared.signals.lazy_data, Stream):  # wavelets load it
            shape = plan.inputs(prepared.part()).lazy_data.shape
            n_coeffs = max(n_coeffs, np.prod(shape, dtype=float) / 2)
    n_rows = prepared.edges.n_rows
    n_bytes = n_rows * bytes_per_row + 16 * n_coeffs
    _check_result_size(n_bytes, n_rows, len(plans[0].freqs))
