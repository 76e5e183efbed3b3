"""Assign sources to the regions of an atlas image by their position."""

from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._utils.messages import say, warn
from .anatomy import MM_PER_METRE
from .leadfield import Sources

if TYPE_CHECKING:
    from nibabel.spatialimages import SpatialImage

_ROUNDING = 1e-3  # by which an image's stored value may miss a whole number
_MOSTLY_BACKGROUND = 0.7  # the share of unassigned sources above which we warn


def read_image_values(path: Path, sources: Sources) -> tuple[np.ndarray, np.ndarray]:
    """Return the image's value at each source, and all values of the image."""
    if sources.positions is None:
        raise ValueError(
            "An atlas image needs the sources' positions. Pass the forward model, or "
            "give the Leadfield its positions."
        )
    image, voxels, present = _read_image(path)
    index = np.rint(_voxel_coordinates(image, path, sources))
    inside = ((index >= 0) & (index < voxels.shape)).all(axis=1)
    found = voxels[tuple(index[inside].astype(int).T)]
    values = np.zeros(sources.count, dtype=int)
    values[inside] = np.rint(np.nan_to_num(found))
    n_unassigned = np.count_nonzero(values == 0)
    if n_unassigned == sources.count:
        raise ValueError(
            f"No source lies in a region of {path.name}. Image and sources must be in "
            "the same space."
        )
    report = warn if n_unassigned / sources.count > _MOSTLY_BACKGROUND else say
    report(
        f"{n_unassigned} of {sources.count} sources lie in the background of "
        f"{path.name} and are unassigned."
    )
    return values, present[present != 0]


def _read_image(path: Path) -> tuple["SpatialImage", np.ndarray, np.ndarray]:
    """Return an image of whole numbers, its voxels, and the numbers that occur."""
    import nibabel

    try:
        image = nibabel.squeeze_image(nibabel.load(path))
        voxels = np.asarray(image.dataobj)
    except Exception as error:  # nibabel and zlib fail in many ways
        raise ValueError(
            f"{path} cannot be read as an atlas ({error}). Pass a FreeSurfer "
            "annotation, or a NIfTI or MGZ image."
        ) from error
    present = np.unique(np.nan_to_num(voxels))
    if voxels.ndim != 3 or np.abs(present - present.round()).max() > _ROUNDING:
        raise ValueError(
            f"{path.name} is not a 3-D image of whole numbers. Pass an atlas with one "
            "integer per region, not probabilities, and resample it only by nearest "
            "neighbour."
        )
    return image, voxels, np.unique(present.round().astype(int))


def _voxel_coordinates(
    image: "SpatialImage", path: Path, sources: Sources
) -> np.ndarray:
    """Return where the sources lie in the image, in voxels, shape (n_sources, 3)."""
    import nibabel

    assert sources.positions is not None
    points = sources.positions
    if sources.parts and isinstance(image, nibabel.MGHImage):
        affine = image.header.get_vox2ras_tkr()  # MNE's MRI frame is FreeSurfer's
    else:
        affine = image.affine
        frame = "surface RAS"
        if sources.mri_to_scanner is not None:
            points = mne.transforms.apply_trans(sources.mri_to_scanner, points)
            frame = "scanner"
        if sources.subject not in (None, "fsaverage"):
            warn(
                f"{path.name} was taken to be in the {frame} coordinates of subject "
                f"{sources.subject!r}. An atlas in MNI space must be warped to the "
                "subject first; the subject's own MGZ images need nothing."
            )
    return mne.transforms.apply_trans(np.linalg.inv(affine), MM_PER_METRE * points)


def freesurfer_names(path: Path) -> dict[int, str]:
    """Return FreeSurfer's names of values if the image is one of its segmentations."""
    if "aseg" not in path.name and "wmparc" not in path.name:
        return {}
    return {int(value): name for name, value in mne.read_freesurfer_lut()[0].items()}
