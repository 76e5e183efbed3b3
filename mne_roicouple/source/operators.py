"""Take over the filters of MNE's beamformers and inverse operators."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.messages import listing
from ..head import anatomy
from ..head.channels import check_voltages, match_channels, usable_channels
from ..head.forward import ForwardLike, as_leadfield, check_compensation
from ..head.leadfield import Leadfield, SourcePart, Sources, compensation_grade
from ..head.regions import is_fsaverage
from .filter import Inverse
from .inputs import MNEInverse
from .options import ActivityOptions
from .settings import FilterSettings

# The most that a filter may pass of a signal that is the same in all electrodes
_COMMON_SIGNAL = 1e-3


def needed_channels(info: mne.Info, ch_names: Sequence[str]) -> list[str]:
    """Return the recording's name for each channel of a ready-made filter."""
    unusable = {*info["bads"], *usable_channels(info).bipolar}
    good = [name for name in info["ch_names"] if name not in unusable]
    found = match_channels(ch_names, good)
    if absent := [name for name in ch_names if name not in found]:
        raise ValueError(
            f"The filter needs the channels {listing(absent)}, which are absent from "
            "the data or marked as bad. Interpolate them, or fit the filter without "
            "them."
        )
    names = [found[name] for name in ch_names]
    check_voltages(info, names)
    return names


def _sources_without_forward(
    vertices: Sequence[np.ndarray], n_surfaces: int, subject: str | None
) -> Sources:
    """Describe sources by their vertices; fsaverage's also have positions."""
    parts = [
        SourcePart(anatomy.HEMISPHERES[k] if k < n_surfaces else "volume", np.array(v))
        for k, v in enumerate(vertices)
    ]
    sources = Sources(sum(map(len, vertices)), None, parts, subject)
    is_packaged = all(v.max(initial=0) < anatomy.N_VERTICES for v in vertices)
    if len(parts) != n_surfaces or not is_packaged or not is_fsaverage(sources):
        return sources
    points = [anatomy.cortex("white", part.kind)[0][part.vertices] for part in parts]
    return replace(sources, positions=np.concatenate(points))


def locate_sources(
    vertices: Sequence[np.ndarray],
    n_surfaces: int,
    subject: str | None,
    forward: ForwardLike | mne.SourceSpaces,
) -> Sources:
    """Describe the sources of an estimate or filter, with what a forward adds."""
    if forward is None:
        return _sources_without_forward(vertices, n_surfaces, subject)
    if isinstance(forward, mne.SourceSpaces):
        whole = Sources.from_mne(forward)
    else:
        whole = as_leadfield(forward).sources
    count = sum(map(len, vertices))
    if not whole.parts and whole.count == count:
        return whole
    pairs = list(zip(vertices, whole.parts))
    is_subset = all(np.isin(used, part.vertices).all() for used, part in pairs)
    if len(whole.parts) != len(vertices) or not is_subset:
        raise ValueError(
            f"The {count} sources are not those of the forward model, which has "
            f"{whole.count}. Pass the forward that they were computed with."
        )
    kept = np.concatenate([np.isin(part.vertices, used) for used, part in pairs])
    return replace(
        whole,
        count=count,
        positions=whole.positions_of(kept),
        normals=None if whole.normals is None else whole.normals[kept],
        parts=[replace(part, vertices=np.array(used)) for used, part in pairs],
    )


def _beamformer_kernel(
    filters: mne.beamformer.Beamformer, aggregate: str
) -> np.ndarray:
    """Return the weights on the channels, (n_sources, n_orientations, n_channels)."""
    weights = filters["weights"]
    if filters["kind"] == "DICS":
        if len(weights) != 1 or np.abs(weights.imag).any():
            raise ValueError(
                "A DICS beamformer must hold one real filter. Make it from csd.mean() "
                "with real_filter=True, or pass inverse='dics'."
            )
        weights = weights[0].real
    whitener = filters.get("whitener")
    if whitener is None:
        whitener = filters["proj"]
    n_sources = sum(map(len, filters["vertices"]))
    kernel = (weights @ np.real(whitener)).reshape(n_sources, -1, weights.shape[-1])
    if kernel.shape[1] != 3:
        return kernel
    axes = filters["source_nn"].reshape(-1, 3, 3)
    if len(axes) == n_sources:
        return axes.mT @ kernel  # from each source's own axes to the head's
    # With label=, MNE keeps the axes of the whole forward, and not whose they are.
    if np.allclose(axes, axes[0]):
        return axes[0].T @ kernel
    if aggregate == "mean":  # the other ways are blind to a turn of a source's axes
        raise ValueError(
            "A beamformer made with label= from a surface-oriented forward does not "
            "tell its sources' axes, which aggregate='mean' needs. Make it without "
            "label=, and choose the regions with regions=."
        )
    return kernel


def _operator_kernel(
    operator: mne.minimum_norm.InverseOperator, info: mne.Info, options: ActivityOptions
) -> np.ndarray:
    """Return the weights on the channels, (n_sources, n_orientations, n_channels)."""
    is_free = operator["source_ori"] == FIFF.FIFFV_MNE_FREE_ORI
    with mne.use_log_level("error"):
        # The operator's response to each channel alone is its kernel.
        identity = mne.EvokedArray(np.eye(len(info["ch_names"])), info, nave=1)
        identity.rename_channels(dict(zip(info["ch_names"], operator.ch_names)))
        if "eeg" in identity:
            identity.set_eeg_reference(projection=True)
        response = mne.minimum_norm.apply_inverse(
            identity,
            operator,
            options.lambda2,
            options.operator_method,
            pick_ori="vector" if is_free else None,
        )
    return response.data.reshape(len(response.data), -1, len(identity.ch_names))


def _check_average_reference(kernel: np.ndarray, info: mne.Info) -> None:
    """Refuse a filter whose output depends on the reference of the EEG."""
    eeg = kernel[..., np.array(info.get_channel_types()) == "eeg"]
    if np.linalg.norm(eeg.sum(axis=-1)) > _COMMON_SIGNAL * np.linalg.norm(eeg):
        raise ValueError(
            "This filter was made without the average reference, so its lead field and "
            "the EEG disagree. Call set_eeg_reference(projection=True) on the data and "
            "make it again."
        )


def from_mne(
    operator: MNEInverse, info: mne.Info, options: ActivityOptions
) -> tuple[Sources, Inverse, FilterSettings]:
    """Return the sources, filters and settings of a Beamformer or InverseOperator."""
    is_beamformer = isinstance(operator, mne.beamformer.Beamformer)
    ch_names = operator["ch_names"] if is_beamformer else operator.ch_names
    names = needed_channels(info, ch_names)
    picks = [info["ch_names"].index(name) for name in names]
    picked = mne.pick_info(info, picks, verbose="error")
    settings: FilterSettings
    if is_beamformer:
        forward = options.forward
        if forward is not None and not isinstance(forward, mne.SourceSpaces):
            forward = as_leadfield(forward)
        # A beamformer does not record its grade, so only its forward can tell.
        if isinstance(forward, Leadfield):
            check_compensation(picked, forward.compensation, "forward")
        kernel = _beamformer_kernel(operator, options.aggregate)
        n_surfaces = 2 if operator["src_type"] in ("surface", "mixed") else 0
        sources = locate_sources(
            operator["vertices"], n_surfaces, operator["subject"], forward
        )
        settings = {
            "inverse": f"MNE {operator['kind']}",
            "weight_norm": operator["weight_norm"],
        }
    else:
        check_compensation(picked, compensation_grade(operator["info"]), "operator")
        kernel = _operator_kernel(operator, picked, options)
        sources = Sources.from_mne(operator["src"], operator["mri_head_t"])
        settings = {
            "inverse": f"MNE {options.operator_method}",
            "lambda2": options.lambda2,
        }
    _check_average_reference(kernel, picked)
    # Equal column norms keep the algebra accurate across sensor types.
    norms = np.sqrt(np.einsum("nic,nic->c", kernel, kernel))
    norms[norms == 0] = norms.max()
    grade = compensation_grade(picked)
    inverse = Inverse(names, np.diag(norms), kernel / norms, None, grade)
    return sources, inverse, settings
