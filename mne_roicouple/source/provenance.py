"""What a result records of the activity that it comes from."""

import numpy as np

from .._utils.messages import Note
from .._version import __version__
from ..head.anatomy import HEMISPHERES
from ..head.leadfield import Sources
from ..head.regions import PACKAGED, Regions, is_fsaverage
from .activity import ROIActivity
from .settings import Anatomy, Provenance

_DECIMALS = 5  # of positions in metres


def _vertices(sources: Sources, regions: Regions) -> dict[str, dict[str, list[int]]]:
    """Return each region's vertices in each hemisphere."""
    vertices = np.concatenate([part.vertices for part in sources.parts])
    kinds = np.repeat(
        [part.kind for part in sources.parts],
        [len(part.vertices) for part in sources.parts],
    )
    return {
        name: {
            hemi: vertices[members[kinds[members] == hemi]].tolist()
            for hemi in HEMISPHERES
        }
        for name, members in zip(regions.names, regions.members)
    }


def _anatomy(activity: ROIActivity) -> Anatomy:
    """Return what pictures need to know of the regions, by their names."""
    anatomy: Anatomy = {}
    if activity.filter is None:
        return anatomy
    sources = activity.filter.sources
    regions = activity.filter.regions
    if (points := sources.positions) is not None:
        corners = [points.min(axis=0), points.max(axis=0)]
        anatomy["extent"] = np.round(corners, _DECIMALS).tolist()
        anatomy["centres"] = {
            name: points[members].mean(axis=0).round(_DECIMALS).tolist()
            for name, members in zip(regions.names, regions.members)
        }
    # The packaged atlas is at hand wherever the result is opened.
    if is_fsaverage(sources) and regions.atlas != PACKAGED:
        anatomy["vertices"] = _vertices(sources, regions)
    return anatomy


def describe(activity: ROIActivity, notes: list[Note]) -> Provenance:
    """Return the settings that every result of an activity carries."""
    new_notes = [note for note in notes if note not in activity.notes]
    provenance: Provenance = {
        "version": __version__,
        "n_epochs": len(activity),
        "n_times": len(activity.times),
        "sfreq": activity.sfreq,
        "activity": activity.settings,
        "anatomy": _anatomy(activity),
        "notes": activity.notes + new_notes,
    }
    if "condition" in activity.settings:
        provenance["condition"] = activity.settings["condition"]
    return provenance
