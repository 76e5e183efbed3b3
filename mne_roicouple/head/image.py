"""Assign sources to the regions of an atlas image by their position."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import mne
import numpy as np

from .._utils.checks import check_memory
from .._utils.messages import say, warn
from .anatomy import MM_PER_METRE, is_template
from .leadfield import Sources

if TYPE_CHECKING:
    from nibabel.spatialimages import SpatialImage

MOST_REGIONS = 10_000
_ROUNDING = 1e-3  # by which an image's stored value may miss a whole number
_MOSTLY_BACKGROUND = 0.7  # the share of unassigned sources above which we warn
# FreeSurfer's conformed volumes: the voxel axes point left, down and forward.
_CONFORMED_AXES = np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]])
_CONFORMED_SIDE = 250  # mm at least, or voxels in a head that was scaled down


@runtime_checkable
class Image(Protocol):
    """One of nibabel's images, which is recognized without importing nibabel."""

    affine: np.ndarray
    dataobj: object


def image_name(atlas: Path | Image) -> str:
    """Return the name of an image's file, if it has one."""
    file = atlas if isinstance(atlas, Path) else getattr(atlas, "get_filename", str)()
    return Path(file).name if file else "the atlas image"


def sources_by_value(atlas: Path | Image, sources: Sources) -> dict[int, np.ndarray]:
    """Return the sources in each region of an image, by ascending value.

    In an image with one volume per region, regions may overlap.
    """
    if sources.positions is None:
        raise ValueError(
            "An atlas image needs the sources' positions. Pass the forward model, or "
            "give the Leadfield its positions."
        )
    name = image_name(atlas)
    image, voxels = _read_image(atlas, name)
    index = np.rint(_voxel_coordinates(image, name, sources))
    inside = np.flatnonzero(((index >= 0) & (index < voxels.shape[:3])).all(axis=1))
    found = np.rint(np.nan_to_num(voxels[tuple(index[inside].astype(int).T)]))
    if voxels.ndim == 3:
        members = {value: inside[found == value] for value in _values(voxels, name)}
    else:
        values = _values_of_volumes(voxels, name)
        members = {v: inside[column != 0] for v, column in sorted(zip(values, found.T))}
    n_assigned = np.count_nonzero(found if found.ndim == 1 else found.any(axis=1))
    if not n_assigned:
        raise ValueError(
            f"No source lies in a region of {name}. Image and sources must be in the "
            "same space."
        )
    n_unassigned = sources.count - n_assigned
    report = warn if n_unassigned / sources.count > _MOSTLY_BACKGROUND else say
    report(
        f"{n_unassigned} of {sources.count} sources lie in the background of {name} "
        "and are unassigned."
    )
    return members


def _read_image(atlas: Path | Image, name: str) -> tuple["SpatialImage", np.ndarray]:
    """Return an image, and its voxels with three axes or four."""
    import nibabel

    try:
        image: SpatialImage = nibabel.load(atlas) if isinstance(atlas, Path) else atlas
        n_bytes = (
            np.prod(image.shape, dtype=np.float64) * image.get_data_dtype().itemsize
        )
        check_memory(n_bytes, name, "Resample it to larger voxels.")
        voxels = np.asarray(image.dataobj)
    except MemoryError:
        raise
    except Exception as error:  # nibabel and zlib fail in many ways
        raise ValueError(
            f"{atlas if isinstance(atlas, Path) else name} cannot be read as an atlas "
            f"({error}). Pass a FreeSurfer annotation, or a NIfTI or MGZ image."
        ) from error
    later_axes = [size for size in voxels.shape[3:] if size > 1]
    is_spatial = getattr(image, "affine", None) is not None and voxels.ndim >= 3
    if not is_spatial or len(later_axes) > 1 or voxels.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} is no volume of numbers with an affine. Pass a 3-D image with one "
            "integer per region, or a 4-D image with one volume per region."
        )
    return image, voxels.reshape(*voxels.shape[:3], *later_axes)


def _check_count(count: int, name: str) -> None:
    if count > MOST_REGIONS:
        raise ValueError(
            f"{name} has {count} regions, and the limit is {MOST_REGIONS}. Check that "
            "it is an atlas, and not an anatomical or statistical image."
        )


def _values(volume: np.ndarray, name: str) -> list[int]:
    """Return the whole numbers other than 0 that occur in a volume."""
    present = np.unique(np.nan_to_num(np.unique(volume).astype(float)))
    if np.abs(present - present.round()).max() > _ROUNDING:
        raise ValueError(
            f"{name} does not hold whole numbers. Pass an atlas with one integer per "
            "region, not probabilities, and resample it only by nearest neighbour."
        )
    values = np.unique(present.round())
    _check_count(int(np.count_nonzero(values)), name)
    return [int(value) for value in values if value]


def _values_of_volumes(voxels: np.ndarray, name: str) -> list[int]:
    """Return each volume's own value if all differ, and else its number from 1."""
    n_volumes = voxels.shape[3]
    _check_count(n_volumes, name)
    own = []
    for k in range(n_volumes):
        values = _values(voxels[..., k], name)
        if len(values) > 1:
            raise ValueError(
                f"Volume {k + 1} of {name} has {len(values)} values, so it is not the "
                "mask of one region. Of several parcellations, pick one with "
                "nilearn.image.index_img(); of probabilities, take the likeliest."
            )
        own += values
    return own if len(set(own)) == n_volumes else list(range(1, n_volumes + 1))


def _is_conformed(image: "SpatialImage") -> bool:
    """Return whether an image has the grid from which FreeSurfer makes its surfaces."""
    zooms = image.header.get_zooms()[:3]
    axes = image.affine[:3, :3] / zooms
    side = image.shape[0] * max(1, zooms[0])
    is_cube = len(set(image.shape[:3])) == 1 and side >= _CONFORMED_SIDE
    return is_cube and np.allclose(axes, _CONFORMED_AXES, atol=1e-3)


def _check_orientation(image: "SpatialImage", name: str) -> None:
    """Warn of a header that does not tell left from right."""
    import nibabel

    doubt = None
    if isinstance(image.header, nibabel.Nifti1Header):
        stored = [
            image.header.get_sform(coded=True),
            image.header.get_qform(coded=True),
        ]
        hands = {np.linalg.det(affine) > 0 for affine, code in stored if code}
        if not hands:
            doubt = "has neither an sform nor a qform"
        elif len(hands) > 1:
            doubt = "has an sform and a qform that mirror each other"
    elif isinstance(image, nibabel.AnalyzeImage):
        doubt = "is in the Analyze format, which stores no orientation"
    if doubt:
        warn(
            f"{name} {doubt}, so left and right may be swapped. Check a region of one "
            "side, or use a NIfTI file with an sform."
        )


def _voxel_coordinates(
    image: "SpatialImage", name: str, sources: Sources
) -> np.ndarray:
    """Return where the sources lie in the image, in voxels, shape (n_sources, 3)."""
    import nibabel

    assert sources.positions is not None
    _check_orientation(image, name)
    points = sources.positions
    affine = image.affine
    # MNE's MRI frame is FreeSurfer's surface frame, which is centred on the subject's
    # conformed volume. Only for fsaverage is it also the scanner's frame.
    needs_centre = bool(sources.parts) and not is_template(sources.subject)
    is_mgz = isinstance(image, nibabel.MGHImage)
    if needs_centre and is_mgz and _is_conformed(image):
        affine = image.header.get_vox2ras_tkr()
    elif sources.mri_to_scanner is not None:
        points = mne.transforms.apply_trans(sources.mri_to_scanner, points)
        _doubt_space(name, "scanner", sources)
    elif needs_centre and is_mgz and sources.subject is not None:
        raise ValueError(
            f"{name} is not conformed, so it does not tell where the surfaces of "
            f"subject {sources.subject!r} lie in it. Put it on the subject's grid with "
            "mri_convert --like T1.mgz -rt nearest."
        )
    else:
        _doubt_space(name, "surface RAS", sources)
    return mne.transforms.apply_trans(np.linalg.inv(affine), MM_PER_METRE * points)


def _doubt_space(name: str, frame: str, sources: Sources) -> None:
    if sources.subject is not None and not is_template(sources.subject):
        warn(
            f"{name} was taken to be in the {frame} coordinates of subject "
            f"{sources.subject!r}. An atlas in MNI space must be warped to the "
            "subject first; the subject's own conformed MGZ images need nothing."
        )


def freesurfer_names(name: str) -> dict[int, str]:
    """Return FreeSurfer's names of values if the image is one of its segmentations."""
    if "aseg" not in name and "wmparc" not in name:
        return {}
    return {int(value): label for label, value in mne.read_freesurfer_lut()[0].items()}
