"""The head in which sources are placed, and the errors of its model."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral
from typing import TypeAlias

import mne
import numpy as np
from scipy.interpolate import RBFInterpolator

from .._utils.checks import check_number, check_unique
from .._utils.messages import listing
from ..head import anatomy
from ..head.channels import good_channels
from ..head.electrodes import Positions
from ..head.forward import ForwardLike, as_leadfield, leadfield_for
from ..head.leadfield import Leadfield
from ..head.regions import AtlasLike, Regions, make_regions
from ..head.registration import fit_sphere
from ..head.template import template_forward

Channels: TypeAlias = int | Sequence[str] | mne.Info | None

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"
_SAMPLE_SIZE = {"eeg": 1e-5, "mag": 5e-13, "grad": 1e-11}  # V, T and T/m
_DEFAULT_CAP = 97  # electrodes, as in Pellegrini et al. (2023)
_PLACEHOLDER_SFREQ = 100.0  # an Info needs one; each recording sets its own


@dataclass(frozen=True)
class Head:
    """Sensors, sources and regions."""

    info: mne.Info
    forward: mne.Forward | Leadfield
    leadfield: Leadfield  # of the channels in `info`
    normals: np.ndarray  # (n_sources, 3) in the lead field's axes; NaN where unknown
    regions: Regions
    is_template: bool

    @property
    def types(self) -> np.ndarray:
        """The type of each channel."""
        return np.array(self.info.get_channel_types())

    @property
    def units(self) -> np.ndarray:
        """The size of an ordinary sample of each channel."""
        return np.array([_SAMPLE_SIZE[kind] for kind in self.types])

    def orient(self, sources: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return unit vectors normal to the cortex, or random ones away from it."""
        drawn = rng.standard_normal((len(sources), 3))
        normals = self.normals[sources]
        if self.leadfield.gain.shape[2:] != (3,):
            return normals
        normals = np.where(np.isnan(normals), drawn, normals)
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def topographies(self, sources: np.ndarray, orientations: np.ndarray) -> np.ndarray:
        """Return what the channels record of dipoles, shape (n_channels, n_dipoles)."""
        gain = self.leadfield.gain[:, sources]
        if gain.shape[2:] == (3,):
            return np.einsum("csk,sk->cs", gain, orientations)
        return gain.reshape(len(gain), len(sources))


def _cap(size: int) -> list[str]:
    """Return the electrodes of a cap of a usual size."""
    if size == 19:
        return [name for name in _TEN_TWENTY.split() if name != "Oz"]
    names = mne.channels.make_standard_montage("brainproducts-RNP-BA-128").ch_names
    if size == 97:
        return [*names[:96], "FCz"]
    if size in (32, 64, 96, 128):
        return names[:size]
    raise ValueError(
        f"There is no built-in cap of {size} electrodes. Choose 19, 32, 64, 96, 97 or "
        "128, or pass a list of 10-05 names or an mne.Info as channels=."
    )


def _normals(forward: mne.Forward | Leadfield, count: int) -> np.ndarray:
    """Return the normals of ``count`` sources; NaN for those on no surface."""
    if not isinstance(forward, mne.Forward):
        return np.full((count, 3), np.nan)
    if forward["sol"]["data"].shape[1] == count:  # fixed orientations
        return np.array(forward["source_nn"], dtype=float)
    return np.concatenate(
        [
            part["nn"][part["vertno"]]
            if part["type"] == "surf"
            else np.full((len(part["vertno"]), 3), np.nan)
            for part in forward["src"]
        ]
    )


def _info_of(forward: mne.Forward | Leadfield, names: list[str] | None) -> mne.Info:
    """Describe the channels of a head model, or those of them that are named."""
    if isinstance(forward, Leadfield):
        return mne.create_info(names or forward.ch_names, _PLACEHOLDER_SFREQ, "eeg")
    known = {channel["ch_name"]: channel for channel in forward["info"]["chs"]}
    names = names or list(known)
    if absent := [name for name in names if name not in known]:
        raise ValueError(
            f"The forward model lacks the channels {listing(absent)}. Choose among "
            f"{listing(known, 6)}, or leave out channels=."
        )
    kinds = dict(zip(known, forward["info"].get_channel_types()))
    info = mne.create_info(names, _PLACEHOLDER_SFREQ, [kinds[name] for name in names])
    for channel in info["chs"]:
        theirs = known[channel["ch_name"]]
        channel.update({key: theirs[key] for key in ("coil_type", "coord_frame")})
        channel["loc"] = theirs["loc"].copy()
    info["dev_head_t"] = forward["info"]["dev_head_t"]
    return info


def _assemble(
    info: mne.Info,
    forward: mne.Forward | Leadfield,
    atlas: AtlasLike | Regions,
    template: bool,
) -> Head:
    """Match a head model with the channels, and divide its sources into regions."""
    if template:
        leadfield = as_leadfield(forward)
    else:
        leadfield = leadfield_for(info, good_channels(info), forward, "auto")
    if not isinstance(atlas, Regions):
        atlas = make_regions(atlas, leadfield.sources)
    picks = [info["ch_names"].index(name) for name in leadfield.ch_names]
    return Head(
        mne.pick_info(info, picks, verbose="error"),
        forward,
        leadfield,
        _normals(forward, leadfield.gain.shape[1]),
        atlas,
        template,
    )


@lru_cache(maxsize=3)
def _named_head(cap: int | tuple[str, ...]) -> Head:
    """Return the template head under a built-in cap or under named electrodes."""
    names = _cap(cap) if isinstance(cap, int) else list(cap)
    info = mne.create_info(names, _PLACEHOLDER_SFREQ, "eeg")
    with mne.use_log_level("error"):
        montage = anatomy.montage(anatomy.TEMPLATE_MONTAGE)
        info.set_montage(montage, match_case=False, on_missing="ignore")
    forward = template_forward(info, positions="names", verbose="warning")
    if unknown := [name for name in names if name not in forward.ch_names]:
        raise ValueError(
            f"The channels {listing(unknown)} are not 10-05 electrodes. Rename them, "
            "or pass an mne.Info with their positions as channels=."
        )
    with mne.use_log_level("error"):
        return _assemble(info, forward, "aparc", True)


def _listed(channels: Channels) -> list[str] | None:
    """Return the names if ``channels`` is a list of them."""
    if isinstance(channels, Integral | mne.Info | None):
        return None
    if isinstance(channels, str) or not np.iterable(channels):
        raise TypeError(
            "channels must be a number of electrodes, a list of names or an mne.Info, "
            f"got {channels!r}. For a montage, pass an Info that has it."
        )
    if not (names := check_unique("channels", channels)):
        raise ValueError("channels is empty. Name at least one electrode.")
    return names


def make_head(
    forward: ForwardLike,
    channels: Channels,
    atlas: AtlasLike | Regions,
    positions: Positions = "auto",
) -> Head:
    """Resolve the arguments that describe the head."""
    names = _listed(channels)
    if forward is None and not isinstance(channels, mne.Info):
        size = int(channels) if isinstance(channels, Integral) else _DEFAULT_CAP
        head = _named_head(tuple(names) if names else size)
        if isinstance(atlas, str) and atlas == "aparc":
            return head
        return _assemble(head.info, head.forward, atlas, True)
    if forward is None:
        template = template_forward(channels, positions=positions)
        return _assemble(channels, template, atlas, True)
    if isinstance(forward, str | os.PathLike):
        as_leadfield(forward)  # explains what is wrong with a file
        forward = mne.read_forward_solution(forward, verbose="error")
    elif not isinstance(forward, mne.Forward):
        forward = as_leadfield(forward)
    if isinstance(channels, Integral):
        names = _cap(int(channels))
    info = channels if isinstance(channels, mne.Info) else _info_of(forward, names)
    return _assemble(info, forward, atlas, False)


@lru_cache(maxsize=1)
def _dense_head() -> Head:
    """Return the template head with all 10-05 electrodes."""
    names = anatomy.montage(anatomy.TEMPLATE_MONTAGE).ch_names
    return _named_head.__wrapped__(tuple(names))


def _electrodes(head: Head) -> np.ndarray:
    """Return the positions of the EEG channels in the head frame."""
    info = head.forward["info"] if isinstance(head.forward, mne.Forward) else head.info
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    names = np.array(head.info["ch_names"])[head.types == "eeg"]
    points = np.array([places.get(name, np.zeros(3)) for name in names]).reshape(-1, 3)
    if len(points) < 8 or not (np.isfinite(points).all() and points.any(axis=1).all()):
        raise ValueError(
            "position_error needs at least 8 EEG electrodes, each with a position. "
            "Pass an mne.Info with a montage as channels=, or use gain_error."
        )
    return points


@dataclass(frozen=True)
class HeadError:
    """How the head that makes the data differs from its model."""

    gain: float
    position: float

    def __post_init__(self) -> None:
        if not 0 <= check_number("gain_error", self.gain) <= 0.5:
            raise ValueError(
                f"gain_error must lie between 0 and 0.5, got {self.gain}. For 5% pass "
                "0.05."
            )
        if not 0 <= check_number("position_error", self.position) <= 0.03:
            raise ValueError(
                f"position_error must lie between 0 and 0.03 m, got {self.position}. "
                "For 5 mm pass 0.005."
            )

    @property
    def settings(self) -> dict[str, float]:
        """The errors under the names of their arguments."""
        return {"gain_error": self.gain, "position_error": self.position}

    def topographies(
        self,
        head: Head,
        sources: np.ndarray,
        orientations: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return the dipoles' true topographies, EEG against the average reference."""
        fields = head.topographies(sources, orientations)
        is_eeg = head.types == "eeg"
        gains = 1 + self.gain * rng.standard_normal(len(fields))
        if self.position:
            fields[is_eeg] += self._displacement(head, sources, orientations, rng)
        if is_eeg.sum() > 1:
            fields[is_eeg] -= fields[is_eeg].mean(axis=0)
        return gains[:, None] * fields

    def _displacement(
        self,
        head: Head,
        sources: np.ndarray,
        orientations: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return what the potentials gain when the electrodes slide on the scalp."""
        # On the template, the 10-05 system samples the potentials far more densely
        # than the cap does. A head in a MEG helmet has other axes than that one.
        is_dense = head.is_template and (head.types == "eeg").all()
        ours = _electrodes(head)
        known = _dense_head() if is_dense else head
        grid = _electrodes(known)
        centre = fit_sphere(grid)[0]

        def directions(points: np.ndarray) -> np.ndarray:
            rays = points - centre
            return rays / np.linalg.norm(rays, axis=1, keepdims=True)

        radial = directions(ours)
        steps = rng.standard_normal(ours.shape)
        steps -= radial * (steps * radial).sum(axis=1, keepdims=True)
        moved = ours + steps * self.position / np.sqrt(2)
        values = known.topographies(sources, orientations)[known.types == "eeg"]
        spline = RBFInterpolator(
            directions(grid), values, kernel="cubic", smoothing=1e-6
        )
        return spline(directions(moved)) - spline(radial)
