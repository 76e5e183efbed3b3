"""Phase-amplitude coupling between and within sites (Pellegrini et al., 2023)."""

from typing import Literal

import numpy as np
import scipy.fft

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_option, make_rng
from .._utils.messages import Verbose
from ..head.forward import ForwardLike
from ..head.regions import AtlasLike
from .head import Channels, HeadError, make_head
from .result import Simulation
from .scene import Pairs, Scene, check_size, choose_pairs
from .signals import BandEdges, Clock, signal_share, unit_rows
from .two_channels import NAMES, record_two, refuse_head

Bands = tuple[BandEdges, BandEdges]

# Half the width in Hz of a band that is given by its centre
_PHASE_HALF_WIDTH = 1.0
_AMP_HALF_WIDTH = 2.0
_DEFAULT_SNR_DB = {"between": 0.0, "within": 12.0}
_DEFAULT_N_PAIRS = {"between": 3, "within": 1}


def _as_band(
    name: str, value: float | BandEdges, half_width: float, clock: Clock
) -> BandEdges:
    """Validate a band that is given by its edges or by its centre."""
    if isinstance(value, int | float | np.number):
        return clock.band(name, (value - half_width, value + half_width))
    return clock.band(name, value)


def check_pac_bands(
    f_phase: float | BandEdges, f_amp: float | BandEdges, clock: Clock
) -> Bands:
    """Return the slow and the fast band, whose side bands must be possible too."""
    slow = _as_band("f_phase", f_phase, _PHASE_HALF_WIDTH, clock)
    fast = _as_band("f_amp", f_amp, _AMP_HALF_WIDTH, clock)
    if fast[0] <= slow[1]:
        raise ValueError(
            f"f_amp ({fast[0]:g} to {fast[1]:g} Hz) must lie above f_phase "
            f"({slow[0]:g} to {slow[1]:g} Hz). Swap them, or raise f_amp."
        )
    if fast[1] + slow[1] >= clock.sfreq / 2:
        raise ValueError(
            f"The upper side band reaches {fast[1] + slow[1]:g} Hz, which is not below "
            f"the Nyquist frequency of {clock.sfreq / 2:g} Hz. Lower f_amp, or raise "
            "the sampling rate."
        )
    return slow, fast


def modulated_rhythms(
    clock: Clock, bands: Bands, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return slow rhythms and their modulated carriers, shape (count, 2, n_freqs)."""
    slow, carrier = (clock.white(count, rng) * clock.response(band) for band in bands)
    slow_cos, fast_cos = (np.cos(np.angle(clock.analytic(c))) for c in (slow, carrier))
    fast = scipy.fft.rfft((1 - slow_cos) * fast_cos)
    fast[:, 0] = 0
    return np.stack([slow, fast], axis=1)


def _mixing_matrix(
    mixing: bool | float | tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    """Return the matrix by which two channels leak into each other."""
    weights = np.asarray(mixing)
    if isinstance(mixing, bool | np.bool_):
        weights = rng.uniform(-1, 1, 2) if mixing else np.zeros(2)
    is_valid = weights.dtype.kind in "iuf" and weights.shape in ((), (2,))
    if not (is_valid and (np.abs(weights) <= 1).all()):
        raise ValueError(
            "mixing must be True, False, or one or two weights between -1 and 1, got "
            f"{mixing!r}."
        )
    into_x, into_y = np.broadcast_to(weights, 2)
    return np.array([[1.0, into_x], [into_y, 1.0]])


def simulate_pac(
    *,
    kind: Literal["between", "within"] = "between",
    whole_brain: bool = True,
    n_pairs: int | None = None,
    snr_db: float | None = None,
    f_phase: float | tuple[float, float] = 10.0,
    f_amp: float | tuple[float, float] = 60.0,
    mixing: bool | float | tuple[float, float] = False,
    bsr_db: float = 19.0,
    source_snr_db: float = 3.5,
    pairs: Pairs = None,
    gain_error: float = 0.0,
    position_error: float = 0.0,
    channels: Channels = None,
    n_epochs: int = 300,
    duration: float = 2.0,
    sfreq: float = 200.0,
    forward: ForwardLike = None,
    atlas: AtlasLike = "aparc",
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> Simulation:
    r"""Simulate a slow rhythm whose phase sets the amplitude of a fast one.

    The defaults are those of Pellegrini et al. (2023): ten minutes at 200 Hz.

    Parameters
    ----------
    kind : "between" | "within"
        Whether the two rhythms lie in different sites, or in one. Coupling within a
        site is what volume conduction turns into false coupling between sites.
    whole_brain : bool
        True places the rhythms in a head with brain noise. False gives the two
        channels ``"x"`` and ``"y"`` with white noise and no forward: x modulates y, or
        each modulates itself. Analyse them as
        ``ROIActivity(epochs.get_data(), sfreq, epochs.ch_names)``.
    n_pairs : int | None
        The number of couplings in a head; None is 3 between regions, or 1 within.
    snr_db : float | None
        The ratio of the coupled sources to all noise at the sensors, over all
        frequencies, in decibels; None is 0 between sites and 12 within.
    f_phase, f_amp : float | tuple of float
        The bands of the slow rhythm and of the carrier in Hz. A number is the centre
        of a band that is 2 or 4 Hz wide, respectively.
    mixing : bool | float | tuple of float
        For two channels, the weight with which y leaks into x and x into y, noise
        included. True draws both between -1 and 1.
    bsr_db, source_snr_db : float
        In a head, the ratio of brain noise to sensor noise, and that of the rhythms to
        the pink noise within each coupled source.
    pairs : list of tuple | None
        The (phase, amplitude) regions, instead of random ones. For ``"within"``, each
        pair names one region twice.
    gain_error, position_error, channels, n_epochs, duration, sfreq, forward, atlas
        As in :func:`simulate_phase_coupling`.
    random_state : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    simulation : Simulation
        Its ``truth`` lists (phase, amplitude) pairs, which for ``"within"`` name one
        site twice.

    Notes
    -----
    With the phases :math:`\psi_s` and :math:`\psi_f` of band-passed white noise, the
    fast rhythm is :math:`(1 - \cos \psi_s) \cos \psi_f`. In a head, the Fourier
    coefficients of both rhythms are then divided by their frequency.

    References
    ----------
    Pellegrini, Nguyen, Herrera, Nikulin, Nolte and Haufe (2023). Distinguishing
    between- from within-site phase-amplitude coupling using antisymmetrized bispectra.
    bioRxiv.
    """
    check_option("kind", kind, ("between", "within"))
    within = kind == "within"
    clock = Clock.checked(sfreq, n_epochs, duration)
    bands = check_pac_bands(f_phase, f_amp, clock)
    if snr_db is None:
        snr_db = _DEFAULT_SNR_DB[kind]
    shares = signal_share("snr_db", snr_db), signal_share("bsr_db", bsr_db)
    rhythm_share = signal_share("source_snr_db", source_snr_db)
    error = HeadError(gain_error, position_error)
    pair_rng, scene_rng, signal_rng, noise_rng = make_rng(random_state).spawn(4)
    settings = {"kind": kind, "snr_db": snr_db, "f_phase": bands[0], "f_amp": bands[1]}
    if not whole_brain:
        refuse_head(n_pairs, pairs, error, channels, forward, atlas)
        matrix = _mixing_matrix(mixing, scene_rng)
        if within:
            signals = unit_rows(modulated_rhythms(clock, bands, 2, signal_rng)).sum(
                axis=1
            )
            truth = [(name, name) for name in NAMES]
        else:
            signals = unit_rows(modulated_rhythms(clock, bands, 1, signal_rng))[0]
            truth = [NAMES]
        return record_two(signals, shares[0], matrix, clock, noise_rng, truth, settings)

    if np.any(mixing):
        raise ValueError(
            "mixing is for two channels; a head mixes by itself. Leave it out, or pass "
            "whole_brain=False."
        )
    with public_call(verbose):
        head = make_head(forward, channels, atlas)
    check_size(clock, len(head.types) + len(head.regions.names))
    if n_pairs is None:
        n_pairs = _DEFAULT_N_PAIRS[kind]
    chosen = choose_pairs(head.regions.names, n_pairs, pairs, pair_rng, within)
    active = chosen[:, 0] if within else chosen.ravel()
    scene = Scene.draw(head, active, 1, error, scene_rng)
    rhythms = modulated_rhythms(clock, bands, len(chosen), signal_rng)
    rhythms[..., 1:] /= clock.freqs[1:]
    rhythms = unit_rows(rhythms)
    if within:
        signals = unit_rows(rhythms.sum(axis=1))
        links = np.arange(len(active)).repeat(2)
    else:
        signals = rhythms.reshape(-1, len(clock.freqs))
        links = np.arange(len(active))
    pink = unit_rows(clock.pink(len(active), signal_rng))
    signals = rhythm_share * signals + (1 - rhythm_share) * pink
    epochs = scene.record(signals, clock, shares, None, noise_rng)
    settings |= {"bsr_db": bsr_db, "source_snr_db": source_snr_db} | error.settings
    return scene.result(epochs, chosen, links.reshape(-1, 2), settings)
