"""The regions of a result as the page needs them: in sectors, and on the cortex."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...results.containers import StoredSettings
from ..ordering import arrange
from ..surface import BACKGROUND, PAGE_PIXELS, Patch, find_patches, region_views

_GAP = 10  # around each view, in pixels
# Its hemisphere is dropped too, if the name's end repeats it.
_SCHAEFER_PREFIX = re.compile(r"^\d+Networks_([LR]H_(?=.*-[lr]h$))?")


@dataclass(frozen=True)
class Cortex:
    """Four views of the cortex in one picture, whose pixels are listed row by row."""

    width: int
    regions: np.ndarray  # which each pixel shows
    brightness: np.ndarray  # of each pixel, from 0 to 255
    middles: list[int | None]  # a pixel well inside each region that can be seen
    n_missing: int  # regions that do not lie on the cortex


@dataclass(frozen=True)
class Atlas:
    """The regions of one or more results."""

    names: list[str]
    labels: list[str]  # shorter names, for where room is scarce
    sectors: list[dict[str, object]]
    cortex: Cortex | None


def _mosaic(views: list[np.ndarray], empty: int) -> np.ndarray:
    """Put the left hemisphere's two views beside the right one's."""
    height, width = np.max([view.shape for view in views], axis=0) + _GAP
    mosaic = np.full((2 * height, 2 * width), empty, views[0].dtype)
    for number, view in enumerate(views):
        column, row = divmod(number, 2)
        top = row * height + _GAP // 2
        left = column * width + _GAP // 2
        mosaic[top : top + view.shape[0], left : left + view.shape[1]] = view[::-1]
    return mosaic


def _middles(regions: np.ndarray, n_rois: int) -> list[int | None]:
    """Return the pixel of each region that lies furthest from a border."""
    is_inside = ndimage.maximum_filter(regions, 3) == ndimage.minimum_filter(regions, 3)
    depth = ndimage.distance_transform_cdt(is_inside).ravel()
    # The last of the deepest pixels has the highest score.
    scores = depth.astype(np.int64) * depth.size + np.arange(depth.size)
    is_region = regions.ravel() >= 0
    best = np.full(n_rois, -1)
    np.maximum.at(best, regions.ravel()[is_region], scores[is_region])
    return [score % depth.size if score >= 0 else None for score in best.tolist()]


def _cortex(patches: dict[int, Patch], n_rois: int) -> Cortex:
    views = region_views(patches, PAGE_PIXELS)
    regions = _mosaic([regions for regions, _ in views], BACKGROUND)
    brightness = _mosaic([brightness for _, brightness in views], 0)
    return Cortex(
        width=regions.shape[1],
        regions=regions.astype(np.int16),
        brightness=np.round(255 * brightness).astype(np.uint8),
        middles=_middles(regions, n_rois),
        n_missing=n_rois - len(patches),
    )


def make_atlas(names: list[str], settings: StoredSettings) -> Atlas:
    """Arrange regions, and find those that lie on the cortex."""
    patches = find_patches(names, settings)
    sectors: list[dict[str, object]] = [
        {
            "label": sector.label,
            "hemi": sector.hemi,
            "members": [int(region) for region in sector.members],
            "color": sector.color,
        }
        for sector in arrange(names)
    ]
    return Atlas(
        names=names,
        labels=[_SCHAEFER_PREFIX.sub("", name) for name in names],
        sectors=sectors,
        cortex=_cortex(patches, len(names)) if patches else None,
    )
