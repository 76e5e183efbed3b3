"""Two signals that reach their channels through no head."""

from collections.abc import Mapping

import mne
import numpy as np

from .._utils.messages import listing
from ..head.forward import ForwardLike
from ..head.regions import AtlasLike
from .head import Channels, HeadError
from .result import Simulation
from .scene import Pairs, make_epochs
from .signals import Clock, mix, unit_rows

NAMES = ("x", "y")
_SAMPLE_SIZE = 1e-5  # V, the standard deviation of the recording


def refuse_head(
    n_pairs: int | None,
    pairs: Pairs,
    error: HeadError,
    channels: Channels,
    forward: ForwardLike,
    atlas: AtlasLike,
) -> None:
    """Refuse the arguments that were set although only a head can use them."""
    given = {
        "n_pairs": n_pairs is not None,
        "pairs": pairs is not None,
        "channels": channels is not None,
        "forward": forward is not None,
        "atlas": not (isinstance(atlas, str) and atlas == "aparc"),
    } | error.settings
    if unused := [name for name, is_set in given.items() if is_set]:
        raise ValueError(
            f"{listing(unused)} cannot apply to two channels without a head. Leave "
            "that out, or pass whole_brain=True."
        )


def record_two(
    signals: np.ndarray,
    share: float,
    mixing: np.ndarray,
    clock: Clock,
    rng: np.random.Generator,
    truth: list[tuple[str, str]],
    settings: Mapping[str, object],
) -> Simulation:
    """Add white noise to two rows of Fourier coefficients, and then mix them."""
    noisy = share * unit_rows(signals) + (1 - share) * unit_rows(clock.white(2, rng))
    samples = clock.to_time(mix(mixing, noisy))
    info = mne.create_info(list(NAMES), clock.sfreq, "eeg")
    epochs = make_epochs(_SAMPLE_SIZE * samples / samples.std(), info, clock)
    return Simulation(epochs, None, truth, {**settings, "mixing_matrix": mixing})
