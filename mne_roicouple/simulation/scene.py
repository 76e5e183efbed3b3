"""Place sources in the regions of a head, and record them with noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .._utils.checks import check_count, check_memory, find_regions
from .head import Head, HeadError
from .result import Simulation
from .signals import Clock, mix, total_norm

RegionPairs = Sequence[tuple[str | int, str | int]]
Pairs = RegionPairs | None

HIGHPASS = 1.0  # Hz


def find_pairs(pairs: RegionPairs, names: Sequence[str]) -> np.ndarray:
    """Return the region numbers of (sender, receiver) pairs, shape (n_pairs, 2)."""
    is_list = hasattr(pairs, "__len__") and not isinstance(pairs, str)
    if not is_list or any(np.shape(pair) != (2,) for pair in pairs):
        raise ValueError(
            "Pairs must be a list of (sender, receiver), such as [('precentral-lh', "
            f"'cuneus-rh')], got {pairs!r}."
        )
    found = [find_regions(pair, names) for pair in pairs]
    return np.array(found, dtype=np.intp).reshape(-1, 2)


def choose_pairs(
    names: Sequence[str],
    n_pairs: int,
    pairs: Pairs,
    rng: np.random.Generator,
    within: bool = False,
) -> np.ndarray:
    """Return the chosen pairs of regions, or random ones that share no region."""
    if pairs is None:
        count = check_count("n_pairs", n_pairs, 0)
        width = 1 if within else 2  # different regions in a pair
        if count * width > len(names):
            raise ValueError(
                f"{count} couplings need {count * width} different regions, and the "
                f"atlas has {len(names)}. Ask for at most {len(names) // width}."
            )
        drawn = rng.permutation(len(names))[: count * width].reshape(count, width)
        return drawn[:, [0, -1]]
    found = find_pairs(pairs, names)
    for a, b in found:
        if (a == b) != within:
            rule = "the same region twice" if within else "two different regions"
            raise ValueError(
                f"Each pair must name {rule} here, got ({names[a]}, {names[b]})."
            )
    if len(np.unique(np.sort(found), axis=0)) < len(found):
        raise ValueError("pairs names the same two regions twice. Give each pair once.")
    return found


def draw_sources(
    head: Head, regions: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return a different random source for each entry of a list of regions."""
    sources = np.empty(len(regions), dtype=np.intp)
    for region in np.unique(regions):
        members = head.regions.members[region]
        wanted = regions == region
        if wanted.sum() > len(members):
            raise ValueError(
                f"The region {head.regions.names[region]} has {len(members)} sources, "
                f"and {wanted.sum()} are needed. Ask for fewer per region, or use a "
                "denser source space."
            )
        sources[wanted] = rng.permutation(members)[: wanted.sum()]
    return sources


def make_epochs(
    samples: np.ndarray, info: mne.Info, clock: Clock, highpass: float = 0.0
) -> mne.BaseEpochs:
    """Cut samples (n_channels, n_samples) into epochs that adjoin."""
    # Only the sensors carry over: rate and filters are those of the simulation.
    own = {"sfreq": clock.sfreq, "highpass": highpass, "lowpass": clock.sfreq / 2}
    info = mne.Info({**info.copy(), **own})
    events = np.zeros((clock.n_epochs, 3), dtype=int)
    events[:, 0] = clock.n_times * np.arange(clock.n_epochs)
    events[:, 2] = 1
    data = np.ascontiguousarray(clock.cut(samples))
    return mne.EpochsArray(data, info, events, verbose="error")


def check_size(clock: Clock, n_signals: int) -> None:
    """Refuse a simulation that does not fit in memory."""
    check_memory(
        32.0 * clock.n_samples * n_signals,
        f"A simulation of {clock.n_samples} samples",
        "Use fewer epochs, channels or regions, or a lower sampling rate.",
    )


@dataclass(frozen=True)
class Scene:
    """Dipoles in every region, of which the first ``n_active`` carry the signal."""

    head: Head
    sources: np.ndarray
    orientations: np.ndarray
    fields: np.ndarray  # (n_channels, n_dipoles), every sensor type of equal weight
    n_active: int

    @classmethod
    def draw(
        cls,
        head: Head,
        active: np.ndarray,
        per_region: int,
        error: HeadError,
        rng: np.random.Generator,
    ) -> "Scene":
        """Place a dipole for each entry of ``active``, and noise in other regions."""
        others = np.setdiff1d(np.arange(len(head.regions.names)), active)
        regions = np.concatenate([active, np.repeat(others, per_region)])
        sources = draw_sources(head, regions, rng)
        orientations = head.orient(sources, rng)
        fields = error.topographies(head, sources, orientations, rng)
        types = head.types
        for kind in set(types):
            fields[types == kind] /= np.sqrt(np.mean(fields[types == kind] ** 2))
        return cls(head, sources, orientations, fields, len(active))

    def record(
        self,
        signals: np.ndarray,
        clock: Clock,
        shares: tuple[float, float],
        response: np.ndarray | None,
        rng: np.random.Generator,
    ) -> mne.BaseEpochs:
        """Add brain and sensor noise to the active dipoles' Fourier coefficients.

        ``shares`` are the weights of the signal against all noise, and of brain noise
        against sensor noise, for norms that are taken after the filter ``response``.
        """
        signal_share, brain_share = shares
        n = self.n_active
        brain_rng, sensor_rng = rng.spawn(2)

        def scale(coeffs: np.ndarray, norm: float) -> np.ndarray:
            """Give signals a norm in place, unless they are all zero."""
            coeffs *= norm / (total_norm(coeffs, response) or np.inf)
            return coeffs

        brain = mix(self.fields[:, n:], clock.pink(len(self.sources) - n, brain_rng))
        total = scale(clock.white(len(self.fields), sensor_rng), 1 - brain_share)
        total += scale(brain, brain_share)
        del brain  # as large as the recording
        scale(total, 1 - signal_share)
        total += scale(mix(self.fields[:, :n], signals), signal_share)
        highpass = min(HIGHPASS, clock.sfreq / 4)
        total *= clock.response(highpass, "highpass")
        samples = clock.to_time(total)
        if not (size := np.sqrt(np.vdot(samples, samples) / samples.size)):
            raise ValueError(
                "These settings leave neither signal nor noise. Give snr_db and bsr_db "
                "finite values."
            )
        samples *= self.head.units[:, None] / size
        return make_epochs(samples, self.head.info, clock, highpass)

    def result(
        self,
        epochs: mne.BaseEpochs,
        pairs: np.ndarray,
        links: np.ndarray,
        settings: Mapping[str, object],
        delays: np.ndarray | None = None,
    ) -> Simulation:
        """Attach the truth: pairs of regions, and pairs of this scene's dipoles."""
        names = self.head.regions.names
        points = self.head.leadfield.positions
        return Simulation(
            epochs,
            self.head.forward,
            [(names[a], names[b]) for a, b in pairs],
            dict(settings),
            sources=self.sources[links],
            positions=None if points is None else points[self.sources[links]],
            orientations=self.orientations[links],
            delays=delays,
        )
