"""Delayed phase coupling between regions (Pellegrini et al., 2023)."""

import numpy as np

from .._utils.calls import public_call
from .._utils.checks import RandomState, check_count, check_number, make_rng
from .._utils.messages import Verbose
from ..head.forward import ForwardLike
from ..head.regions import AtlasLike
from .head import Channels, HeadError, make_head
from .result import Simulation
from .scene import Pairs, Scene, check_size, choose_pairs
from .signals import Clock, signal_share, unit_rows


def check_delays(
    delay: float | tuple[float, float], clock: Clock
) -> tuple[float, float]:
    """Return the shortest and the longest delay in seconds."""
    edges = (
        np.repeat(delay, 2).tolist()
        if np.ndim(delay) == 0
        else np.asarray(delay, object)
    )
    values = [check_number("delay", edge) for edge in edges]
    if len(values) != 2 or not 0 <= values[0] <= values[1]:
        raise ValueError(
            "delay must be a time in seconds of at least 0, or (shortest, longest), "
            f"got {delay!r}."
        )
    if values[1] >= (duration := clock.n_times / clock.sfreq):
        raise ValueError(
            f"A delay of {values[1]:g} s does not fit into epochs of {duration:g} s. "
            "delay is in seconds: for 10 ms pass 0.01."
        )
    return values[0], values[1]


def coupled_rhythms(
    clock: Clock,
    response: np.ndarray,
    delays: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return band-limited noise and its delayed copy, shape (n_links, 2, n_freqs)."""
    senders = unit_rows(clock.white(len(delays), rng) * response)
    return np.stack([senders, clock.delayed(senders, delays)], axis=1)


def simulate_phase_coupling(
    *,
    n_pairs: int = 2,
    snr_db: float = 3.5,
    bsr_db: float = 0.0,
    source_snr_db: float = 3.5,
    delay: float | tuple[float, float] = (0.05, 0.2),
    band: tuple[float, float] = (8.0, 12.0),
    sources_per_region: int = 1,
    correlated: bool = False,
    pairs: Pairs = None,
    gain_error: float = 0.0,
    position_error: float = 0.0,
    channels: Channels = None,
    n_epochs: int = 90,
    duration: float = 2.0,
    sfreq: float = 100.0,
    forward: ForwardLike = None,
    atlas: AtlasLike = "aparc",
    random_state: RandomState = None,
    verbose: Verbose = None,
) -> Simulation:
    r"""Simulate a recording in which some regions follow others with a delay.

    A sender is band-limited noise and its receiver a delayed copy, each with pink
    noise of its own. Every other region emits pink noise, and the sensors add white
    noise. The defaults are those of Pellegrini et al. (2023).

    Parameters
    ----------
    n_pairs : int
        The number of coupled pairs among random regions, of which none takes part
        twice. With 0 the recording holds only noise.
    snr_db : float
        The ratio of the coupled sources to all noise, at the sensors and within the
        band, in decibels. Like the next two it may be infinite.
    bsr_db : float
        The ratio of brain noise to sensor noise; ``-np.inf`` is sensor noise alone.
    source_snr_db : float
        The ratio of the rhythm to the pink noise within each coupled source.
    delay : float | tuple of float
        The delay in seconds, or the range from which each is drawn. It need not be a
        whole number of samples.
    band : tuple of float
        The band of the rhythm in Hz.
    sources_per_region : int
        The number of dipoles in each region. A coupled pair of regions holds as many
        independent pairs of dipoles.
    correlated : bool
        Whether all pairs have the time courses of the first, which is the hard case
        for a beamformer. Every sender is then coupled to every receiver, and ``truth``
        lists all those pairs.
    pairs : list of tuple | None
        The (sender, receiver) regions by name or number, instead of ``n_pairs`` random
        ones. A region may be in several pairs, with another dipole for each.
    gain_error : float
        The standard deviation of the channels' gains around 1, such as 0.05.
    position_error : float
        The root-mean-square distance in metres by which the EEG electrodes lie away
        from their places in the model, such as 0.005. The returned forward knows
        neither error.
    channels : int | list of str | mne.Info | None
        A cap of 19, 32, 64, 96, 97 or 128 electrodes, channel names, or a recording's
        sensors. None is 97 electrodes, or all channels of ``forward``.
    n_epochs : int
        The number of epochs.
    duration : float
        The length of each in seconds.
    sfreq : float
        The sampling rate in Hz.
    forward : None | mne.Forward | Leadfield | path-like
        The head model; None is the template. Dipoles stand normal to the cortex, and
        point in random directions where a model has no surface.
    atlas : str | list of mne.Label | path-like | array-like
        The regions, as in :func:`mne_roicouple.roi_activity`.
    random_state : int | numpy.random.Generator | None
        The seed. With one seed, recordings that differ only in a ratio, the delay or
        an error share their regions, dipoles and noise.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    simulation : Simulation
        The epochs, the forward and the truth. EEG has a root mean square of 10 µV.

    Notes
    -----
    A ratio of :math:`20 \log_{10} \theta / (1 - \theta)` dB mixes two parts as
    :math:`\theta a + (1 - \theta) b`, after each has been scaled to unit norm within
    the band. Filters are second-order Butterworth filters without a phase shift, and
    the recording is high-passed at 1 Hz.

    References
    ----------
    Pellegrini, Delorme, Nikulin and Haufe (2023). Identifying good practices for
    detecting inter-regional linear functional connectivity from EEG. NeuroImage 277.

    Examples
    --------
    >>> from mne_roicouple.simulation import simulate_phase_coupling
    >>> pair = ("precentral-lh", "cuneus-rh")
    >>> sim = simulate_phase_coupling(
    ...     pairs=[pair], delay=0.03, channels=32, random_state=0, verbose="error"
    ... )
    >>> sim.truth
    [('precentral-lh', 'cuneus-rh')]
    >>> sim.epochs.get_data().shape
    (90, 32, 200)
    """
    clock = Clock.checked(sfreq, n_epochs, duration)
    band = clock.band("band", band)
    limits = check_delays(delay, clock)
    shares = signal_share("snr_db", snr_db), signal_share("bsr_db", bsr_db)
    rhythm_share = signal_share("source_snr_db", source_snr_db)
    per_region = check_count("sources_per_region", sources_per_region)
    error = HeadError(gain_error, position_error)
    pair_rng, scene_rng, signal_rng, noise_rng = make_rng(random_state).spawn(4)
    with public_call(verbose):
        head = make_head(forward, channels, atlas)
    check_size(clock, len(head.types) + per_region * len(head.regions.names))
    chosen = choose_pairs(head.regions.names, n_pairs, pairs, pair_rng)
    count = len(chosen)
    if correlated and len(np.unique(chosen)) < chosen.size:
        raise ValueError(
            "Correlated pairs must not share a region. Name each region once in pairs."
        )
    active = np.repeat(chosen, per_region, axis=0).ravel()
    scene = Scene.draw(head, active, per_region, error, scene_rng)

    response = clock.response(band)
    delays = signal_rng.uniform(*limits, count * per_region)
    signals = rhythm_share * coupled_rhythms(clock, response, delays, signal_rng)
    pink = unit_rows(clock.pink(len(active), signal_rng), response)
    signals += (1 - rhythm_share) * pink.reshape(signals.shape)
    links = np.arange(len(active)).reshape(count, per_region, 2)
    if correlated and count:
        # All pairs repeat the first, so each sender is coupled to each receiver.
        signals = np.tile(signals[:per_region], (count, 1, 1))
        delays = np.tile(delays[:per_region], count**2)
        a, b = np.indices((count, count)).reshape(2, -1)
        chosen = np.column_stack([chosen[a, 0], chosen[b, 1]])
        links = np.stack([links[a, :, 0], links[b, :, 1]], axis=-1)
    rows = signals.reshape(len(active), len(response))
    epochs = scene.record(rows, clock, shares, response, noise_rng)
    settings = {
        "n_pairs": count,
        "snr_db": snr_db,
        "bsr_db": bsr_db,
        "source_snr_db": source_snr_db,
        "delay": limits,
        "band": band,
        "sources_per_region": per_region,
        "correlated": bool(correlated),
    } | error.settings
    return scene.result(epochs, chosen, links.reshape(-1, 2), settings, delays)
