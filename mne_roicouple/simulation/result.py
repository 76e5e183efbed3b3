"""A simulated recording with its truth."""

import copy
from functools import cached_property

import mne
import numpy as np

from ..head.leadfield import Leadfield


class Simulation:
    """A simulated recording and the couplings that it holds.

    The simulators make it; it is not meant to be built by hand.

    Attributes
    ----------
    epochs : mne.Epochs
        The recording, cut into epochs that adjoin.
    forward : mne.Forward | Leadfield | None
        The head model for the analysis, without the simulated errors of gain and
        position. None for signals that passed through no head.
    truth : list of tuple of str
        The coupled regions or channels, as (sender, receiver). For phase-amplitude
        coupling, the phase comes first.
    sources : ndarray, shape (n_links, 2) | None
        For each coupled pair of dipoles, the numbers of sender and receiver among the
        forward's sources. The rows follow ``truth``; with several sources per region,
        that many rows in a row belong to each of its pairs.
    positions : ndarray, shape (n_links, 2, 3) | None
        Their positions in metres in the MRI frame, which on the template is MNI space.
    orientations : ndarray, shape (n_links, 2, 3) | None
        Their unit vectors in the lead field's axes, which for an ``mne.Forward`` are
        those of the head frame. NaN for a ``Leadfield`` of fixed orientation.
    delays : ndarray, shape (n_links,) | None
        For phase coupling, the seconds by which each receiver follows its sender.
    settings : dict
        The parameters of the simulation.
    """

    def __init__(
        self,
        epochs: mne.BaseEpochs,
        forward: mne.Forward | Leadfield | None,
        truth: list[tuple[str, str]],
        settings: dict[str, object] | None = None,
        *,
        sources: np.ndarray | None = None,
        positions: np.ndarray | None = None,
        orientations: np.ndarray | None = None,
        delays: np.ndarray | None = None,
    ) -> None:
        self.epochs = epochs
        self._forward = forward
        self.truth = truth
        self.settings = settings or {}
        self.sources = sources
        self.positions = positions
        self.orientations = orientations
        self.delays = delays

    @cached_property
    def forward(self) -> mne.Forward | Leadfield | None:  # noqa: D102
        # Simulations share one head, which is large: each copies it on first use.
        return copy.deepcopy(self._forward)

    def __repr__(self) -> str:
        pairs = ", ".join(f"{a} -> {b}" for a, b in self.truth) or "no coupling"
        epochs = self.epochs
        return (
            f"<Simulation | {len(epochs)} epochs, {len(epochs.ch_names)} channels, "
            f"{epochs.info['sfreq']:g} Hz | {pairs}>"
        )
