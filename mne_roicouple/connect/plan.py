"""Check the options of a measure against the data, and fix its frequencies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._utils.checks import check_count, check_option, check_positive
from .._utils.messages import say, warn
from ..measures.autoregressive import VarSettings
from ..measures.frequencies import (
    TOLERANCE,
    Band,
    as_frequencies,
    band_bins,
    check_nyquist,
    make_bands,
    nearest_bins,
)
from ..measures.spectra import density_scale, hann, slepian
from ..measures.wavelets import HALF_OCTAVE, time_steps
from ..results.methods import Method
from ..source.signals import Signals
from .diagnostics import check_epoch_count

_MIN_STEPS = 20  # wavelet samples below which no correlation is computed


@dataclass(frozen=True)
class Options:
    """The arguments of `roi_connect` that shape one estimate."""

    fmin: Any = None
    fmax: Any = None
    faverage: bool = False
    freqs: Any = None
    bands: Mapping[str, Any] | None = None
    mode: str = "fourier"
    components: str = "first"
    detrend: str | None = None
    duration: float | None = None
    n_fft: int | None = None
    mt_bandwidth: float | None = None
    n_cycles: float = HALF_OCTAVE
    gc_n_lags: int | None = None
    gc_fmax: float | None = None

    def __post_init__(self) -> None:
        check_option("mode", self.mode, ("fourier", "multitaper", "cwt_morlet"))
        check_option("components", self.components, ("first", "all"))
        check_option("detrend", self.detrend, (None, "constant", "linear"))
        check_option("faverage", self.faverage, (True, False))
        check_positive("n_cycles", self.n_cycles)
        if self.mt_bandwidth is not None and self.mode != "multitaper":
            raise ValueError(
                "mt_bandwidth needs mode='multitaper'. Pass both or neither."
            )
        if self.freqs is not None:
            as_frequencies("freqs", self.freqs)
        self.wanted()

    def wanted(self) -> list[Band]:
        """Return the requested bands."""
        return make_bands(self.fmin, self.fmax, self.bands)

    @property
    def averaged(self) -> bool:
        """Whether each band gives one column."""
        return bool(self.faverage) or self.bands is not None

    def check_method(self, method: Method) -> None:
        """Refuse options that a method cannot take."""
        if method.family == "var" and self.mode == "cwt_morlet":
            raise ValueError(
                f"{method.name} needs the whole spectrum on an even grid. Use "
                "mode='fourier' or 'multitaper'."
            )
        if method.polar and self.components == "all":
            raise ValueError(
                f"The sign of {method.name} depends on each component's polarity, so a "
                "mean over components has no meaning. Use components='first'."
            )


@dataclass(frozen=True)
class Plan:
    """How one method is estimated."""

    method: Method
    options: Options
    freqs: np.ndarray  # every analysed frequency
    columns: list[np.ndarray] | None  # which of them each band averages
    all_components: bool  # False: the first alone
    # Fourier estimates only
    tapers: np.ndarray | None = None
    n_fft: int | None = None
    bins: np.ndarray | None = None  # of the coefficients that the measure takes
    var: VarSettings | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def result_freqs(self) -> np.ndarray:
        """The frequency of each column of the result."""
        if self.columns is None:
            return self.freqs
        return np.array([self.freqs[column].mean() for column in self.columns])


def _columns(options: Options, freqs: np.ndarray) -> list[np.ndarray]:
    columns = [np.flatnonzero(band.holds(freqs)) for band in options.wanted()]
    for band, column in zip(options.wanted(), columns):
        if not column.size:
            raise ValueError(f"None of freqs lies in the band {band}. Change either.")
    return columns


def _finish(
    options: Options, columns: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray] | None]:
    """Return the frequencies in use, and each band's places among them."""
    used = np.unique(np.concatenate(columns))
    places = [np.searchsorted(used, column) for column in columns]
    return used, places if options.averaged else None


def _var_grid(
    method: Method, options: Options, n_times: int, sfreq: float
) -> tuple[float, int, int]:
    """Return the model's highest frequency, samples per epoch and number of lags."""
    top = min(sfreq / 2, 100.0)
    if options.gc_fmax is not None:
        top = check_positive("gc_fmax", options.gc_fmax)
        if top > sfreq / 2 * (1 + TOLERANCE):
            raise ValueError(
                f"gc_fmax={top:g} Hz lies past the Nyquist frequency, {sfreq / 2:g} "
                "Hz. Lower it."
            )
    asked = [edge for b in options.wanted() for edge in (b.low, b.high) if edge]
    if options.freqs is not None:
        asked.append(as_frequencies("freqs", options.freqs).max())
    if (highest := max(asked, default=0)) > top * (1 + TOLERANCE):
        fix = "Raise gc_fmax" if highest <= sfreq / 2 else "It cannot pass Nyquist"
        raise ValueError(
            f"{method.name} was asked for {highest:g} Hz, but its model covers 0 Hz to "
            f"gc_fmax={top:g} Hz. {fix}; or choose lower frequencies."
        )
    # The bin at or just above gc_fmax serves as the model's Nyquist frequency.
    n_model = min(n_times, 2 * int(np.ceil(top * n_times / sfreq * (1 - TOLERANCE))))
    if options.gc_n_lags is None:
        n_lags = max(1, min(round(0.2 * sfreq * n_model / n_times), n_model // 4))
    else:
        n_lags = check_count("gc_n_lags", options.gc_n_lags)
    if 2 * n_lags >= n_model:
        raise ValueError(
            f"gc_n_lags={n_lags} is too many lags for epochs of {n_model} samples at "
            f"the model's rate. Use at most {(n_model - 1) // 2}, or longer epochs."
        )
    return top, n_model, n_lags


def _tapers(options: Options, n_times: int, sfreq: float) -> np.ndarray:
    tapers = hann(n_times)[None]
    if options.mode == "multitaper":
        product = 4.0
        if options.mt_bandwidth is not None:
            width = check_positive("mt_bandwidth", options.mt_bandwidth)
            product = width * n_times / (2 * sfreq)
        if not 0.5 <= product < n_times / 2:
            raise ValueError(
                f"mt_bandwidth must lie from {sfreq / n_times:g} Hz to below {sfreq:g} "
                f"Hz for these epochs, and is {2 * product * sfreq / n_times:g} Hz."
            )
        tapers = slepian(n_times, product)
    return tapers * density_scale(tapers, sfreq)


def _fourier_plan(
    method: Method, options: Options, signals: Signals, wide: bool
) -> Plan:
    sfreq, n_times = signals.sfreq, len(signals.times)
    n_fft = (
        n_times
        if options.n_fft is None
        else check_count("n_fft", options.n_fft, n_times)
    )
    grid, top = np.arange(n_fft // 2 + 1) * sfreq / n_fft, sfreq / 2
    settings: dict[str, Any] = {"mode": options.mode, "n_fft": n_fft}
    if method.family == "var":
        top, n_model, n_lags = _var_grid(method, options, n_times, sfreq)
        settings |= {"gc_fmax": top, "gc_n_lags": n_lags}
    if options.freqs is None:
        bins = np.arange(len(grid))
        columns = [band_bins(band, grid, top, sfreq) for band in options.wanted()]
    else:
        asked = as_frequencies("freqs", options.freqs)
        check_nyquist(asked.max(), sfreq)
        bins, moved = nearest_bins(asked, grid)
        columns = _columns(options, asked)
        if moved:
            say(f"Moved freqs to the nearest bins, by up to {moved:.3g} Hz.")
    used, places = _finish(options, columns)
    bins = bins[used]
    freqs, tapers = grid[bins], _tapers(options, n_times, sfreq)
    settings |= {"n_tapers": len(tapers), "mt_bandwidth": options.mt_bandwidth}
    if method.family != "var":
        return Plan(
            method, options, freqs, places, wide, tapers, n_fft, bins, None, settings
        )
    # The model is always fitted to the unpadded spectrum from 0 Hz up.
    rate = sfreq * n_model / n_times
    say(
        f"The autoregressive model covers 0 to {rate / 2:g} Hz with {n_lags} lags "
        f"({n_lags / rate:.3g} s)."
    )
    var, bins = VarSettings(n_model, n_lags, freqs / rate), np.arange(n_model // 2 + 1)
    return Plan(
        method, options, freqs, places, wide, tapers, n_times, bins, var, settings
    )


def _wavelet_plan(
    method: Method, options: Options, signals: Signals, wide: bool
) -> Plan:
    sfreq, n_cycles = signals.sfreq, options.n_cycles
    lengths, repeats = np.unique(signals.lengths(), return_counts=True)
    highest = sfreq / 2 / (1 + 2 / n_cycles)  # two spectral deviations below Nyquist

    def steps(freq: float) -> np.ndarray:
        return np.array([len(time_steps(n, sfreq, freq, n_cycles)) for n in lengths])

    def fits(freq: float) -> bool:
        return bool(freq > 0 and steps(freq) @ repeats >= _MIN_STEPS)

    def too_low(what: str) -> ValueError:
        return ValueError(
            f"{what} fits the data: a wavelet lasts {5 * n_cycles / np.pi:.3g} cycles, "
            f"the longest unbroken stretch is {lengths.max() / sfreq:.3g} s, and "
            f"{_MIN_STEPS} time steps are needed. Use higher frequencies, or longer or "
            "continuous data."
        )

    if options.freqs is None:
        grid = 2 ** (np.arange(-24, 4 * np.log2(highest) + 1e-9) / 4)
        usable, columns = np.array([fits(freq) for freq in grid]), []
        for band in options.wanted():
            check_nyquist(band.low, sfreq)
            check_nyquist(band.high, sfreq)
            inside = band.holds(grid) & (grid >= (0 if band.low else 1))
            if not inside.any():
                raise ValueError(
                    f"The band {band} holds no wavelet frequency: they are 2**(k/4) "
                    f"Hz, up to {highest:.3g} Hz. Widen the band, or pass freqs=."
                )
            if not (inside & usable).any():
                raise too_low(f"No wavelet in the band {band}")
            columns.append(np.flatnonzero(inside & usable))
            if band.low and (inside & ~usable).any():
                warn(
                    f"In the band {band}, wavelets below {grid[columns[-1][0]]:.3g} Hz "
                    "are too long for the data and were left out. Use longer epochs."
                )
    else:
        grid = as_frequencies("freqs", options.freqs)
        check_nyquist(grid.max(), sfreq)
        if not fits(grid.min()):
            raise too_low(f"No wavelet at {grid.min():g} Hz")
        if grid.max() > highest:
            warn(f"Wavelets above {highest:.3g} Hz reach past the Nyquist frequency.")
        columns = _columns(options, grid)
    used, places = _finish(options, columns)
    freqs = grid[used]
    say(f"Using {len(freqs)} wavelets from {freqs.min():.3g} to {freqs.max():.3g} Hz.")
    if np.ceil(steps(freqs.min()) / 4) @ repeats < 30:  # four steps span two deviations
        warn(
            f"At {freqs.min():.3g} Hz the data hold fewer than 30 independent wavelet "
            "samples, so the coupling is noisy. Use more data, or raise fmin."
        )
    settings = {"mode": "cwt_morlet", "n_cycles": n_cycles}
    return Plan(method, options, freqs, places, wide, settings=settings)


def make_plan(
    method: Method, options: Options, signals: Signals, n_components: int | None = None
) -> Plan:
    """Validate an estimate on these signals, and say what is decided."""
    options.check_method(method)
    wide = method.multivariate or options.components == "all"
    if method.family == "envelope" or options.mode == "cwt_morlet":
        return _wavelet_plan(method, options, signals, wide)
    signals = signals.segments(options.duration)
    plan = _fourier_plan(method, options, signals, wide)
    n_components = n_components or int(signals.present().sum(axis=1).max())
    check_epoch_count(
        len(signals.data), n_components if method.multivariate else 1, method.name
    )
    return plan
