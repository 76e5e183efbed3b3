"""Find the sensor subspace that the data occupy, and whiten it.

Data and lead field both pass through the one matrix made here, so they always share
their reference, their projectors and their rank.
"""

import os
from dataclasses import dataclass

import mne
import numpy as np
import scipy.linalg
from mne.io.constants import FIFF

from .._utils.checks import check_count
from .._utils.files import PathLike, existing_file
from .._utils.messages import listing, say, warn
from .._utils.wording import label, option
from ..head.channels import match_channels
from .guards import check_rank

_TYPICAL_NOISE = {"eeg": 0.2e-6, "mag": 20e-15, "grad": 5e-13}  # MNE's ad hoc values
_TINY = 1e-300  # keeps a divisor above zero
_EMPTY = 1e-11  # a dimension's variance, as a share of the largest
_EMPTY_NOISE = 1e-10  # the same for the correlations of a noise covariance
# Storage in single precision fills empty dimensions with noise in proportion to the
# stored values, offset and reference included. These are its largest shares.
_ROUNDING_OF_VARIANCE = 4e-13
_ROUNDING_OF_OFFSET = 2e-14


@dataclass(frozen=True)
class SensorSpace:
    """The whitened subspace of the sensors."""

    whitener: np.ndarray  # (rank, n_channels)
    basis: np.ndarray  # (n_channels, rank): turns it back into whitened channels


def projection_vectors(projs: list[mne.Projection], names: list[str]) -> np.ndarray:
    """Return the vectors that act on these channels, shape (n_vectors, n_channels)."""
    vectors = []
    for proj in projs:
        for row in proj["data"]["data"]:
            entries = dict(zip(proj["data"]["col_names"], row))
            vector = np.array([entries.get(name, 0.0) for name in names], dtype=float)
            if vector.any():
                vectors.append(vector / np.linalg.norm(vector))
    return np.reshape(vectors, (-1, len(names)))


def projector(vectors: np.ndarray) -> np.ndarray:
    """Return the matrix that removes these unit vectors from the channels."""
    identity = np.eye(vectors.shape[1])
    if not len(vectors):
        return identity
    removed = scipy.linalg.orth(vectors.T, rcond=1e-5)
    return identity - removed @ removed.T


def is_average_reference(proj: mne.Projection) -> bool:
    """Return whether a projector is MNE's average reference."""
    return bool(proj["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF)


def _reference_and_projectors(info: mne.Info, types: dict[str, str]) -> np.ndarray:
    """Return the projector of the average reference and of the recording's SSP."""
    # A pending average may cover other channels than ours, and ours takes its place.
    projs = [p for p in info["projs"] if p["active"] or not is_average_reference(p)]
    vectors = projection_vectors(projs, list(types))
    is_eeg = np.array([kind == "eeg" for kind in types.values()], dtype=float)
    if is_eeg.any():
        vectors = np.vstack([is_eeg / np.linalg.norm(is_eeg), vectors])
    return projector(vectors)


def data_subspace(
    cov: np.ndarray, means: np.ndarray, info: mne.Info, types: dict[str, str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the dimensions that hold signal, after the reference and the projectors.

    Returns
    -------
    transform : ndarray, shape (n_channels, n_channels)
        What references and projects the channels, and brings their types to one scale.
    basis : ndarray, shape (n_channels, rank)
        The principal axes of the transformed data; EEG and MEG each have their own.
    margins : ndarray, shape (rank,)
        Each axis's variance over the most that rounding errors could give it.
    """
    kinds = np.array(list(types.values()))
    scale = np.ones(len(kinds))
    if len(set(kinds)) > 1:
        # Only a ready-made filter takes other types, such as an electrode typed as EOG.
        levels = [_TYPICAL_NOISE.get(kind, _TYPICAL_NOISE["eeg"]) for kind in kinds]
        scale = 1 / np.array(levels)
    transform = scale[:, None] * _reference_and_projectors(info, types)
    projected = transform @ cov @ transform.T
    rounding = scale**2 * (
        _ROUNDING_OF_VARIANCE * np.diag(cov) + _ROUNDING_OF_OFFSET * means**2
    )
    axes = []
    margins = []
    for chosen in (kinds == "eeg", kinds != "eeg"):
        if not chosen.any():
            continue
        values, vectors = np.linalg.eigh(projected[np.ix_(chosen, chosen)])
        margin = values / max(_EMPTY * values[-1], rounding[chosen].max(), _TINY)
        axes.append(np.eye(len(kinds))[:, chosen] @ vectors[:, margin > 1])
        margins.append(margin[margin > 1])
    return transform, np.hstack(axes), np.concatenate(margins)


def _as_covariance(noise_cov: mne.Covariance | PathLike) -> mne.Covariance:
    cov = noise_cov
    if isinstance(cov, str | os.PathLike):
        path = existing_file(cov, "noise covariance")
        try:
            cov = mne.read_cov(path, verbose="error")
        except Exception as error:  # MNE's reader fails in many ways
            raise ValueError(
                f"{path} cannot be read as a covariance ({error}). Pass a file from "
                "mne.write_cov()."
            ) from error
    if not isinstance(cov, mne.Covariance):
        raise TypeError(
            f"noise_cov must be an mne.Covariance or a path, got {type(cov).__name__}."
        )
    return cov


def with_usable_noise(
    types: dict[str, str], noise_cov: mne.Covariance | PathLike | None
) -> dict[str, str]:
    """Leave out the channels that are bad in the noise covariance, as MNE does."""
    if noise_cov is None:
        return types
    if bad := match_channels(list(types), _as_covariance(noise_cov)["bads"]):
        say(f"Left out, marked as bad in the noise covariance: {listing(bad, 40)}.")
    return {name: kind for name, kind in types.items() if name not in bad}


def _noise_matrix(noise_cov: mne.Covariance | PathLike, names: list[str]) -> np.ndarray:
    """Return the noise covariance of these channels, in their order."""
    cov = _as_covariance(noise_cov)
    rows = match_channels(names, cov.ch_names)
    if absent := [name for name in names if name not in rows]:
        raise ValueError(
            f"{label('noise_cov')} lacks the channels {listing(absent)}. Compute it "
            "for all channels, or leave these out of the data."
        )
    index = [cov.ch_names.index(rows[name]) for name in names]
    matrix = np.diag(cov.data) if cov["diag"] else cov.data
    return matrix[np.ix_(index, index)]


def _whiten_noise(
    space: SensorSpace, noise_cov: mne.Covariance | PathLike, types: dict[str, str]
) -> SensorSpace:
    """Return the space in which this noise has the same variance in each direction."""
    # As in MNE, the noise of EEG and that of MEG count as independent.
    is_eeg = np.array([kind == "eeg" for kind in types.values()])
    same_modality = np.equal.outer(is_eeg, is_eeg)
    noise = np.where(same_modality, _noise_matrix(noise_cov, list(types)), 0)
    noise = space.whitener @ noise @ space.whitener.T
    deviations = np.sqrt(np.abs(np.diag(noise)))
    correlation = noise / np.maximum(np.outer(deviations, deviations), _TINY)
    levels = np.linalg.eigvalsh(correlation)
    n_empty = int((levels < _EMPTY_NOISE * levels[-1]).sum())
    if n_empty:
        warn(
            f"{label('noise_cov')} lacks {n_empty} dimensions of the data, which were "
            "dropped. Compute it from data that were processed in the same way."
        )
    values, vectors = np.linalg.eigh(noise)
    values = values[n_empty:]
    vectors = vectors[:, n_empty:]
    whitener = (vectors / np.sqrt(values)).T @ space.whitener
    return SensorSpace(whitener, space.basis @ vectors)


def sensor_space(
    cov: np.ndarray,
    means: np.ndarray,
    info: mne.Info,
    types: dict[str, str],
    noise_cov: mne.Covariance | PathLike | None,
    rank: int | None,
) -> SensorSpace:
    """Find the matrix that references, projects and whitens, at the data's rank."""
    ssp = [proj for proj in info["projs"] if not is_average_reference(proj)]
    if n_vectors := len(projection_vectors(ssp, list(types))):
        say(f"Applied {n_vectors} projectors to the data and the lead field.")
    if len(set(types.values())) > 1 and noise_cov is None:
        say(
            "Combined the sensor types by MNE's ad hoc noise; "
            f"{option('noise_cov')} is better."
        )
    transform, basis, margins = data_subspace(cov, means, info, types)
    if rank is not None:
        if check_count("rank", rank) > len(margins):
            raise ValueError(
                f"rank={rank} exceeds the rank of the data, {len(margins)}. Lower it, "
                "or pass rank=None."
            )
        basis = basis[:, np.argsort(-margins)[:rank]]
    space = SensorSpace(basis.T @ transform, basis)
    if noise_cov is not None and basis.size:
        space = _whiten_noise(space, noise_cov, types)
    check_rank(len(space.whitener), len(types))
    return space
