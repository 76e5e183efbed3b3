"""A lead field with its sources, from MNE or from any other toolbox."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import ArrayLike

from .._utils.checks import check_unique

_GRADE_SHIFT = 16  # a coil type holds the compensation grade in its upper bits


@dataclass(frozen=True)
class SourcePart:
    """One hemisphere or volume of a source space."""

    kind: str  # "lh", "rh" or "volume"
    vertices: np.ndarray
    n_mesh: int | None = None  # vertices of the full mesh
    name: str | None = None  # the structure that a volume fills


@dataclass(frozen=True)
class Sources:
    """What is known of the sources' anatomy."""

    count: int
    positions: np.ndarray | None = None  # metres, in the MRI frame
    parts: list[SourcePart] = field(default_factory=list)
    subject: str | None = None
    mri_to_scanner: np.ndarray | None = None
    # The cortex's normals in the axes of a free lead field; zero in a volume
    normals: np.ndarray | None = None

    def positions_of(self, index: np.ndarray) -> np.ndarray | None:
        """Return the positions of some sources, if they are known."""
        return None if self.positions is None else self.positions[index]

    @classmethod
    def from_mne(
        cls, src: mne.SourceSpaces, mri_to_head: mne.Transform | None = None
    ) -> "Sources":
        """Describe an MNE source space."""
        positions = np.concatenate([part["rr"][part["vertno"]] for part in src])
        if src[0]["coord_frame"] == FIFF.FIFFV_COORD_HEAD:
            if mri_to_head is None:
                raise ValueError(
                    "This source space is in head coordinates and cannot be related to "
                    "the MRI. Pass the whole mne.Forward instead."
                )
            head_to_mri = np.linalg.inv(mri_to_head["trans"])
            positions = mne.transforms.apply_trans(head_to_mri, positions)
        parts = [
            SourcePart(
                ("lh", "rh")[k] if part["type"] == "surf" else "volume",
                np.array(part["vertno"]),
                int(part["np"]),
                part.get("seg_name"),
            )
            for k, part in enumerate(src)
        ]
        scanner = src[-1].get("mri_ras_t")
        return cls(
            len(positions),
            positions,
            parts,
            src[0].get("subject_his_id"),
            None if scanner is None else scanner["trans"],
        )


def _checked_gain(gain: ArrayLike, n_channels: int) -> np.ndarray:
    array = np.asarray(gain, dtype=float)
    shape = array.shape
    if len(shape) < 2 or shape[0] != n_channels or shape[2:] not in ((), (1,), (3,)):
        raise ValueError(
            f"gain must have the shape ({n_channels}, n_sources) or ({n_channels}, "
            f"n_sources, 3) for {n_channels} channels, got {shape}. Transpose or "
            "reshape it."
        )
    if not np.isfinite(array).all() or not array.any():
        raise ValueError(
            "gain holds NaN, infinite values or only zeros. Remove the sources outside "
            "the brain, or compute the lead field again."
        )
    return array


def _checked_positions(
    positions: ArrayLike | None, n_sources: int
) -> np.ndarray | None:
    if positions is None:
        return None
    points = np.asarray(positions, dtype=float)
    if points.shape != (n_sources, 3):
        raise ValueError(
            f"positions must have the shape ({n_sources}, 3), got {points.shape}."
        )
    if not np.abs(points).max() < 1:
        raise ValueError(
            f"positions must be in metres, but reach {np.abs(points).max():.3g}. "
            "Divide millimetres by 1000."
        )
    return points


class Leadfield:
    """A lead field from any toolbox, for use as ``forward``.

    Parameters
    ----------
    gain : array-like, shape (n_channels, n_sources) or (n_channels, n_sources, 3)
        What each channel records of a unit dipole, with one fixed or three free
        orientations per source. EEG may have any reference. With several sensor
        types, the units must be those of the data (V, T, T/m) per unit of source.
    ch_names : list of str
        The channel of each row.
    positions : array-like, shape (n_sources, 3) | None
        The sources' positions in metres, in the coordinates of the atlas image if one
        is used. Atlas images and ``aggregate="central"`` need them.

    Attributes
    ----------
    gain : ndarray
        The lead field, shaped as given.
    ch_names : list of str
        The channel of each row.
    """

    def __init__(
        self,
        gain: ArrayLike,
        ch_names: Sequence[str],
        positions: ArrayLike | None = None,
    ) -> None:
        self.ch_names = check_unique("channel names", ch_names)
        self.gain = _checked_gain(gain, len(self.ch_names))
        n_sources = self.gain.shape[1]
        # For the package's own use. An MNE forward and the template know more of these.
        self.sources = Sources(n_sources, _checked_positions(positions, n_sources))
        self.ch_types: dict[str, str] = {}
        self.compensation: int | None = None  # the grade of CTF data
        self.electrodes: dict[str, np.ndarray] = {}  # on the template's scalp

    @property
    def positions(self) -> np.ndarray | None:
        """The sources' positions in metres, shape (n_sources, 3), or None."""
        return self.sources.positions

    def __repr__(self) -> str:
        free = "free" if self.gain.shape[2:] == (3,) else "fixed"
        return (
            f"<Leadfield | {len(self.ch_names)} channels, {self.gain.shape[1]} "
            f"sources, {free} orientation>"
        )


def pick_channels(leadfield: Leadfield, rows: Mapping[str, str]) -> Leadfield:
    """Return the rows named by the values of ``rows``, under the names of its keys."""
    picked = copy.copy(leadfield)
    picked.ch_names = list(rows)
    picked.gain = leadfield.gain[[leadfield.ch_names.index(n) for n in rows.values()]]
    picked.ch_types = {}
    picked.electrodes = {}
    for name, row in rows.items():
        if row in leadfield.ch_types:
            picked.ch_types[name] = leadfield.ch_types[row]
        if row in leadfield.electrodes:
            picked.electrodes[name] = leadfield.electrodes[row]
    return picked


def from_forward(forward: mne.Forward) -> Leadfield:
    """Return an MNE forward's lead field; free orientations are the head's x, y, z."""
    gain = np.asarray(forward["sol"]["data"], dtype=float)
    gain = gain.reshape(len(gain), forward["nsource"], -1)
    if gain.shape[2] == 3 and forward["surf_ori"]:
        axes = forward["source_nn"].reshape(-1, 3, 3)
        gain = np.ascontiguousarray((gain.transpose(1, 0, 2) @ axes).transpose(1, 0, 2))
    leadfield = Leadfield(gain, forward["sol"]["row_names"])
    src = forward["src"]
    normals = [
        part["nn"][part["vertno"]]
        if part["type"] == "surf"
        else np.zeros((len(part["vertno"]), 3))
        for part in src
    ]
    sources = Sources.from_mne(src, forward["mri_head_t"])
    leadfield.sources = replace(sources, normals=np.concatenate(normals))
    info = forward["info"]
    leadfield.ch_types = {
        name: mne.channel_type(info, k) for k, name in enumerate(info["ch_names"])
    }
    leadfield.compensation = compensation_grade(info)
    return leadfield


def compensation_grade(info: mne.Info) -> int | None:
    """Return the CTF compensation grade of the MEG channels, or None without MEG."""
    meg = [channel for channel in info["chs"] if channel["kind"] == FIFF.FIFFV_MEG_CH]
    return max((int(ch["coil_type"]) >> _GRADE_SHIFT for ch in meg), default=None)
