"""Rhythms with harmonics, or with a modulated carrier (Giehl et al., 2021)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal

import numpy as np
import scipy.fft

from .._utils.calls import public_call
from .._utils.checks import (
    RandomState,
    check_count,
    check_number,
    check_option,
    check_positive,
    find_regions,
    make_rng,
)
from .._utils.messages import Verbose
from ..head.forward import ForwardLike
from ..head.regions import AtlasLike
from ..source.activity import ROIActivity
from .head import Channels, HeadError, make_head
from .result import Simulation
from .scene import Scene, check_size
from .signals import Clock, signal_share, unit_rows

SignalName = Literal["A", "B", "C", "D", "E", "mu", "sinusoid"]
PerHarmonic = Sequence[float] | np.ndarray

_DEPTH = 0.99  # of the carrier's modulation
_KNEE = 0.5  # Hz below which the noise stops rising


@dataclass(frozen=True)
class _Rhythm:
    """A fundamental with its harmonics and a carrier."""

    amplitudes: tuple[float, ...] = (1.0,)
    phases: tuple[float, ...] = (0.0,)
    f1: float = 10.0
    bandwidth: float = 1.5
    f_carrier: float | None = None
    carrier_amplitude: float = 0.1
    carrier_bandwidth: float = 3.0
    constant_amplitude: bool = False

    def band(self, clock: Clock) -> np.ndarray:
        """Return the gain of the band in which signal and noise are compared."""
        return clock.response(clock.band("f1", (0.8 * self.f1, 1.2 * self.f1)))

    def draw(self, clock: Clock, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return Fourier coefficients, shape (count, n_freqs)."""

        def narrow(freq: float, width: float) -> np.ndarray:
            # The spectrum of a Hann window, 2 / width seconds long
            offset = 2 * (clock.freqs - freq) / width
            gain = np.sinc(offset) + (np.sinc(offset - 1) + np.sinc(offset + 1)) / 2
            return clock.analytic(unit_rows(clock.white(count, rng) * gain))

        base = narrow(self.f1, self.bandwidth)
        size = np.abs(base)
        phase = np.angle(base)
        if self.constant_amplitude:
            size = np.sqrt(np.mean(size**2, axis=1, keepdims=True))
        harmonics = enumerate(zip(self.amplitudes, self.phases), 1)
        samples = size * sum(
            amplitude * np.cos(k * phase + offset)
            for k, (amplitude, offset) in harmonics
        )
        if self.f_carrier is not None:
            carrier = narrow(self.f_carrier, self.carrier_bandwidth).real
            samples += self.carrier_amplitude * (1 + _DEPTH * np.cos(phase)) * carrier
        return scipy.fft.rfft(samples)


_PI = np.pi
_SIGNALS = {
    "A": _Rhythm((1, 0.25, 0.06, 0.025, 0.05), (0, _PI / 2, _PI / 4, -_PI / 2, 0)),
    "B": _Rhythm(f_carrier=40.0),
    "C": _Rhythm((1, 0.05, 0.015), (0, _PI / 2, _PI / 4)),
    "D": _Rhythm(f_carrier=40.0, carrier_amplitude=0.04),
    "E": _Rhythm(f_carrier=20.0, carrier_amplitude=0.25, carrier_bandwidth=2.0),
    "mu": _Rhythm(
        (1, 0.35, 0.2, 0.05), (0, _PI, 0, _PI), bandwidth=0.5, constant_amplitude=True
    ),
    "sinusoid": _Rhythm(),
}


def _numbers(name: str, values: PerHarmonic, first: float) -> tuple[float, ...]:
    """Validate one number per harmonic, of which the fundamental's is ``first``."""
    if np.ndim(values) != 1 or not len(values) or values[0] != first:
        raise ValueError(
            f"{name} must list the harmonics from the fundamental on, whose entry is "
            f"{first:g}, got {values!r}."
        )
    return tuple(check_number(f"Each of {name}", value) for value in values)


def _choose(
    signal: SignalName,
    clock: Clock,
    f1: float,
    amplitudes: PerHarmonic | None,
    phases: PerHarmonic | None,
    bandwidth: float | None,
    f_carrier: float | None,
) -> _Rhythm:
    """Return a named rhythm with the caller's changes."""
    check_option("signal", signal, _SIGNALS)
    rhythm = _SIGNALS[signal]
    if amplitudes is not None:
        sizes = _numbers("amplitudes", amplitudes, 1)
        rhythm = replace(rhythm, amplitudes=sizes, phases=(0.0,) * len(sizes))
    if phases is not None:
        rhythm = replace(rhythm, phases=_numbers("phases", phases, 0))
    if len(rhythm.phases) != len(rhythm.amplitudes):
        raise ValueError(
            f"There are {len(rhythm.phases)} phases for {len(rhythm.amplitudes)} "
            "amplitudes. Give one of each per harmonic."
        )
    f1 = check_positive("f1", f1)
    if bandwidth is not None:
        rhythm = replace(rhythm, bandwidth=check_positive("bandwidth", bandwidth))
    if f_carrier is not None:
        f_carrier = check_positive("f_carrier", f_carrier)
    elif rhythm.f_carrier is not None:  # a named carrier keeps its ratio to f1
        f_carrier = rhythm.f_carrier * f1 / rhythm.f1
    rhythm = replace(rhythm, f1=f1, f_carrier=f_carrier)
    top = max(len(rhythm.amplitudes) * rhythm.f1, (rhythm.f_carrier or 0) + rhythm.f1)
    if top + rhythm.bandwidth >= clock.sfreq / 2:
        raise ValueError(
            f"The signal reaches {top:g} Hz, too near or past the Nyquist frequency of "
            f"{clock.sfreq / 2:g} Hz. Raise sfreq, or ask for fewer harmonics."
        )
    return rhythm


def simulate_rhythm(
    signal: SignalName = "A",
    *,
    f1: float = 10.0,
    amplitudes: PerHarmonic | None = None,
    phases: PerHarmonic | None = None,
    bandwidth: float | None = None,
    f_carrier: float | None = None,
    snr_db: float = 25.0,
    n_signals: int = 1,
    n_epochs: int = 180,
    duration: float = 2.0,
    sfreq: float = 250.0,
    random_state: RandomState = None,
) -> ROIActivity:
    r"""Simulate a rhythm with harmonics or with a modulated carrier, without a head.

    Parameters
    ----------
    signal : str
        ``"A"`` to ``"E"`` are the signals of figure 3 in Giehl et al. (2021): four
        strong harmonics (A), two weak ones (C), a carrier at four times ``f1`` with a
        tenth (B) or a 25th (D) of its amplitude, and a carrier at twice ``f1`` (E).
        ``"mu"`` is their arch-shaped rhythm of constant amplitude, which leaks into
        the delta range. ``"sinusoid"`` has neither harmonics nor a carrier.
    f1 : float
        The fundamental in Hz.
    amplitudes : array-like | None
        Replaces the signal's harmonics, such as ``[1, 0.3, 0.15]``. The first entry is
        the fundamental's 1.
    phases : array-like | None
        Their phases in radians, the first being 0. New amplitudes have zero phases.
    bandwidth : float | None
        The fundamental's full width at half its peak amplitude, in Hz. By default 1.5,
        and 0.5 for ``"mu"``.
    f_carrier : float | None
        Moves the carrier, or adds one with a tenth of the fundamental's amplitude.
    snr_db : float
        The ratio of signal to noise from 0.8 to 1.2 times ``f1``, in decibels. It may
        be infinite. The noise's power falls as 1/f².
    n_signals : int
        The number of independent signals.
    n_epochs : int
        The number of epochs, which adjoin.
    duration : float
        The length of each in seconds.
    sfreq : float
        The sampling rate in Hz.
    random_state : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    activity : ROIActivity
        One region per signal, each of unit variance. ``settings["simulation"]`` holds
        the parameters.

    Notes
    -----
    With the amplitude :math:`a` and phase :math:`\varphi` of narrow-band noise, and
    independent narrow-band noise :math:`c` as the carrier, the signal is

    .. math:: a \sum_k A_k \cos(k \varphi + \phi_k) + (1 + 0.99 \cos \varphi)\, c.

    References
    ----------
    Giehl, Noury and Siegel (2021). Dissociating harmonic and non-harmonic
    phase-amplitude coupling in the human brain. NeuroImage 227.
    """
    clock = Clock.checked(sfreq, n_epochs, duration)
    rhythm = _choose(signal, clock, f1, amplitudes, phases, bandwidth, f_carrier)
    share = signal_share("snr_db", snr_db)
    count = check_count("n_signals", n_signals)
    check_size(clock, 3 * count)
    signal_rng, noise_rng = make_rng(random_state).spawn(2)
    band = rhythm.band(clock)
    noise = clock.white(count, noise_rng) / np.maximum(clock.freqs, _KNEE)
    total = share * unit_rows(rhythm.draw(clock, count, signal_rng), band)
    samples = clock.to_time(total + (1 - share) * unit_rows(noise, band))
    samples /= samples.std(axis=1, keepdims=True)
    activity = ROIActivity(
        np.ascontiguousarray(clock.cut(samples)),
        clock.sfreq,
        sequence=np.arange(clock.n_epochs),
    )
    activity.settings["simulation"] = asdict(rhythm) | {"snr_db": snr_db}
    return activity


def simulate_harmonics(
    signal: SignalName = "A",
    *,
    regions: str | int | Sequence[str | int] | None = None,
    f1: float = 10.0,
    amplitudes: PerHarmonic | None = None,
    phases: PerHarmonic | None = None,
    bandwidth: float | None = None,
    f_carrier: float | None = None,
    snr_db: float = 10.0,
    bsr_db: float = 10.0,
    gain_error: float = 0.0,
    position_error: float = 0.0,
    channels: Channels = None,
    n_epochs: int = 180,
    duration: float = 2.0,
    sfreq: float = 250.0,
    forward: ForwardLike = None,
    atlas: AtlasLike = "aparc",
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> Simulation:
    """Simulate a recording of a rhythm with harmonics or with a modulated carrier.

    Each chosen region holds one dipole with an independent signal of
    :func:`simulate_rhythm`. Every other region emits pink noise, and the sensors add
    white noise.

    Parameters
    ----------
    signal : str
        ``"A"`` to ``"E"``, ``"mu"`` or ``"sinusoid"``, as in :func:`simulate_rhythm`.
    regions : str | list of str or int | None
        The regions with the rhythm; None is one at random.
    f1, amplitudes, phases, bandwidth, f_carrier
        As in :func:`simulate_rhythm`.
    snr_db : float
        The ratio of the rhythms to all noise at the sensors, from 0.8 to 1.2 times
        ``f1``, in decibels.
    bsr_db, gain_error, position_error, channels, n_epochs, duration, sfreq
        As in :func:`simulate_phase_coupling`.
    forward, atlas, random_state, verbose
        Likewise.

    Returns
    -------
    simulation : Simulation
        Its ``truth`` names each region with the rhythm twice, as (region, region), and
        its ``settings`` hold ``f1``, ``amplitudes`` and ``phases``.
    """
    clock = Clock.checked(sfreq, n_epochs, duration)
    rhythm = _choose(signal, clock, f1, amplitudes, phases, bandwidth, f_carrier)
    shares = signal_share("snr_db", snr_db), signal_share("bsr_db", bsr_db)
    error = HeadError(gain_error, position_error)
    region_rng, scene_rng, signal_rng, noise_rng = make_rng(random_state).spawn(4)
    with public_call(verbose):
        head = make_head(forward, channels, atlas)
    names = head.regions.names
    check_size(clock, len(head.types) + len(names))
    if regions is None:
        active = region_rng.integers(len(names), size=1)
    else:
        active = find_regions(regions, names)
    scene = Scene.draw(head, active, 1, error, scene_rng)
    signals = rhythm.draw(clock, len(active), signal_rng)
    epochs = scene.record(signals, clock, shares, rhythm.band(clock), noise_rng)
    settings = asdict(rhythm) | {
        "snr_db": snr_db,
        "bsr_db": bsr_db,
        "gain_error": gain_error,
        "position_error": position_error,
    }
    links = np.repeat(np.arange(len(active))[:, None], 2, axis=1)
    return scene.result(epochs, active[links], links, settings)
