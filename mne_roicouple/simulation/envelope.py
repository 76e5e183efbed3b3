"""Amplitudes and phases that are coupled separately (Siems and Siegel, 2020)."""

from dataclasses import asdict, astuple, dataclass

import numpy as np
import scipy.fft

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_number, check_positive, make_rng
from .._utils.messages import Verbose
from ..head.forward import ForwardLike
from ..head.regions import AtlasLike
from ..measures.envelope_model import coupled_sources, narrow_band_noise
from .head import Channels, HeadError, make_head
from .result import Simulation
from .scene import Pairs, Scene, check_size, choose_pairs
from .signals import Clock, mix, signal_share, unit_rows
from .two_channels import NAMES, record_two, refuse_head

_SNR_DB_IN_HEAD = 3.5


@dataclass(frozen=True)
class EnvelopeCoupling:
    """How two rhythms are coupled, in the terms of `simulate_envelope_coupling`."""

    amplitude_coupling: float
    phase_coupling: float = 0.0
    phase_shift: float = 0.0


def _check_weight(name: str, value: float, lowest: float = 0.0) -> float:
    if not lowest <= (weight := check_number(name, value)) <= 1:
        raise ValueError(f"{name} must lie between {lowest:g} and 1, got {value!r}.")
    return weight


def check_rhythm(
    freq: float, bandwidth: float | None, clock: Clock
) -> tuple[float, float]:
    """Return a rhythm's frequency and spectral standard deviation in Hz."""
    centre = check_positive("freq", freq)
    width = centre / 25 if bandwidth is None else check_positive("bandwidth", bandwidth)
    if 3 * width >= centre:
        raise ValueError(
            f"bandwidth={width:g} Hz is too wide for a rhythm at {centre:g} Hz. It is "
            f"a standard deviation: keep it below {centre / 3:.3g} Hz."
        )
    clock.band("The rhythm's band", (centre - 3 * width, centre + 3 * width))
    return centre, width


def envelope_rhythms(
    clock: Clock,
    rhythm: tuple[float, float],
    couplings: EnvelopeCoupling,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return pairs of sources of unit norm, shape (count, 2, n_freqs)."""
    noise = narrow_band_noise(rng, (4, count, clock.n_samples), clock.sfreq, *rhythm)
    coeffs = scipy.fft.rfft(
        coupled_sources(noise, *astuple(couplings)).real.swapaxes(0, 1)
    )
    coeffs[..., 0] = 0
    return unit_rows(coeffs)


def simulate_envelope_coupling(
    *,
    amplitude_coupling: float = 0.5,
    phase_coupling: float = 0.0,
    phase_shift: float = np.pi / 2,
    mixing: float = 0.0,
    freq: float = 10.0,
    bandwidth: float | None = None,
    whole_brain: bool = True,
    n_pairs: int | None = None,
    snr_db: float | None = None,
    bsr_db: float = 0.0,
    pairs: Pairs = None,
    gain_error: float = 0.0,
    position_error: float = 0.0,
    channels: Channels = None,
    n_epochs: int = 150,
    duration: float = 2.0,
    sfreq: float = 100.0,
    forward: ForwardLike = None,
    atlas: AtlasLike = "aparc",
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> Simulation:
    r"""Simulate pairs of rhythms with coupled amplitudes, coupled phases, or both.

    This is the model of Palva et al. (2018) as Siems and Siegel (2020) use it. With
    phase coupling and mixing but no amplitude coupling, it shows the spurious part of
    the orthogonalized envelope correlation.

    Parameters
    ----------
    amplitude_coupling, phase_coupling : float
        From 0 for independent to 1 for equal amplitudes or phases.
    phase_shift : float
        The angle in radians by which the second of a pair is ahead of the first.
    mixing : float
        The weight, from -1 to 1, with which each of a pair leaks into the other. A
        head adds its own mixing to this.
    freq : float
        The rhythms' frequency in Hz.
    bandwidth : float | None
        The standard deviation in Hz of their Gaussian spectrum; None is ``freq / 25``.
        Keep it well below that of the analysis: a filter that cuts into the rhythms'
        spectrum turns coupled phases into coupled amplitudes.
    whole_brain : bool
        True places the rhythms in a head with brain noise. False gives the two
        channels ``"x"`` and ``"y"`` with no forward. Analyse them as
        ``ROIActivity(epochs.get_data(), sfreq, epochs.ch_names)``.
    n_pairs : int | None
        The number of pairs in a head; None is 2.
    snr_db : float | None
        The ratio of the rhythms to all noise in decibels. In a head it holds at the
        sensors, within 20% of ``freq``, and None is 3.5. For two channels the noise is
        white and mixed with the rhythms, and None is no noise.
    bsr_db, pairs, gain_error, position_error, channels
        As in :func:`simulate_phase_coupling`.
    n_epochs, duration, sfreq, forward, atlas, random_state, verbose
        Likewise.

    Returns
    -------
    simulation : Simulation
        Its ``truth`` lists the pairs, and is empty if both couplings are 0.

    Notes
    -----
    Four independent complex narrow-band noises :math:`n_k` give

    .. math:: u = |n_1 + c_A n_2|\, e^{i \arg(n_3 + c_p n_4)}, \qquad
              v = |n_2 + c_A n_1|\, e^{i \arg(n_4 + c_p n_3) + i s},

    and the signals are the real parts of :math:`u + m v` and :math:`v + m u`. The
    squared amplitudes of :math:`u` and :math:`v` have the correlation
    :math:`4 c_A^2 / (1 + c_A^2)^2`.

    References
    ----------
    Siems and Siegel (2020). Dissociated neuronal phase- and amplitude-coupling patterns
    in the human brain. NeuroImage 209.
    """
    clock = Clock.checked(sfreq, n_epochs, duration)
    rhythm = check_rhythm(freq, bandwidth, clock)
    couplings = EnvelopeCoupling(
        _check_weight("amplitude_coupling", amplitude_coupling),
        _check_weight("phase_coupling", phase_coupling),
        check_number("phase_shift", phase_shift),
    )
    leak = _check_weight("mixing", mixing, -1)
    matrix = np.array([[1, leak], [leak, 1]])
    is_coupled = couplings.amplitude_coupling > 0 or couplings.phase_coupling > 0
    if snr_db is None:
        snr_db = _SNR_DB_IN_HEAD if whole_brain else np.inf
    shares = signal_share("snr_db", snr_db), signal_share("bsr_db", bsr_db)
    error = HeadError(gain_error, position_error)
    pair_rng, scene_rng, signal_rng, noise_rng = make_rng(random_state).spawn(4)
    settings = asdict(couplings) | {
        "freq": rhythm[0],
        "bandwidth": rhythm[1],
        "snr_db": snr_db,
        "mixing": leak,
    }
    if not whole_brain:
        refuse_head(n_pairs, pairs, error, channels, forward, atlas)
        signals = envelope_rhythms(clock, rhythm, couplings, 1, signal_rng)[0]
        truth = [NAMES] if is_coupled else []
        return record_two(signals, shares[0], matrix, clock, noise_rng, truth, settings)

    with public_call(verbose):
        head = make_head(forward, channels, atlas)
    check_size(clock, len(head.types) + len(head.regions.names))
    n_pairs = 2 if n_pairs is None else n_pairs
    chosen = choose_pairs(head.regions.names, n_pairs, pairs, pair_rng)
    scene = Scene.draw(head, chosen.ravel(), 1, error, scene_rng)
    rhythms = envelope_rhythms(clock, rhythm, couplings, len(chosen), signal_rng)
    signals = mix(matrix, rhythms).reshape(-1, len(clock.freqs))
    response = clock.response((0.8 * freq, min(1.2 * freq, 0.499 * clock.sfreq)))
    epochs = scene.record(signals, clock, shares, response, noise_rng)
    if not is_coupled:
        chosen = chosen[:0]
    links = np.arange(chosen.size).reshape(-1, 2)
    settings |= {"bsr_db": bsr_db} | error.settings
    return scene.result(epochs, chosen, links, settings)
