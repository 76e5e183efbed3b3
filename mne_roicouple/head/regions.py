"""Turn the ``atlas`` argument into named groups of sources."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from .._utils.checks import check_unique, find_regions
from .._utils.files import PathLike, existing_file
from .._utils.messages import listing, say, warn
from .._utils.wording import either, option
from . import anatomy
from .atlas import (
    annotation_path,
    is_background,
    lobes,
    named_atlas,
    packaged_regions,
    read_annotation,
)
from .image import Image, freesurfer_names, image_name, sources_by_value
from .leadfield import SourcePart, Sources
from .names import AtlasNames, name_values
from .networks import yeo_networks
from .yeo import NETWORKS

Label: TypeAlias = mne.Label | mne.BiHemiLabel
# A name or a path, an image, labels, or one region per source
AtlasLike: TypeAlias = (
    PathLike | Image | Label | Sequence[Label] | Sequence[str | int] | np.ndarray | None
)
Groups: TypeAlias = str | Mapping[str, Sequence[str]]
PACKAGED = "aparc (packaged)"

_Members = list[tuple[str, np.ndarray]]  # each region's name and sources
_Patches = Iterable[tuple[str, dict[str, np.ndarray]]]  # names, vertices by hemisphere
_FILE_SUFFIXES = (".annot", ".nii", ".gz", ".mgz", ".mgh", ".img", ".hdr")
_PER_SOURCE = "each source's given region"
_SYMMETRIC = "fsaverage_sym"
_WHOLE_ATLAS = 2000  # labels with fewer vertices in all may be a few small patches
_FSAVERAGE_MESHES = (642, 2562, 10242, 40962, 163842)  # each begins with the one before


@dataclass(frozen=True)
class Regions:
    """Named groups of sources, which may overlap."""

    names: list[str]
    members: list[np.ndarray]
    atlas: str  # where they come from


def _surfaces(sources: Sources) -> list[SourcePart]:
    return [part for part in sources.parts if part.kind != "volume"]


def is_fsaverage(sources: Sources) -> bool:
    """Return whether the surface sources are vertices of an fsaverage mesh."""
    surfaces = _surfaces(sources)
    if not surfaces:
        return False
    if sources.subject is not None:
        return anatomy.is_template(sources.subject)
    return all(
        len(part.vertices) in _FSAVERAGE_MESHES
        and part.vertices[-1] == len(part.vertices) - 1
        for part in surfaces
    )


def _on_surface(patches: _Patches, sources: Sources) -> _Members:
    """Find the sources of labels; each volume of a mixed space is one more region."""
    # For each hemisphere, the source at each vertex or else -1. The last entry is -1
    # too, and stands for all vertices beyond it.
    source_at = {}
    volumes = []
    start = 0
    for k, part in enumerate(sources.parts):
        numbers = start + np.arange(len(part.vertices))
        start += len(part.vertices)
        if part.kind == "volume":
            volumes.append((part.name or f"volume{k}", numbers))
        else:
            source_at[part.kind] = np.full(part.vertices.max(initial=0) + 2, -1)
            source_at[part.kind][part.vertices] = numbers
    members = []
    for name, sides in patches:
        found = np.zeros(0, dtype=int)
        for hemi in sides.keys() & source_at.keys():
            found = np.union1d(found, source_at[hemi].take(sides[hemi], mode="clip"))
        members.append((name, found[found >= 0]))
    return members + volumes


def _check_surface(sources: Sources, subjects: Iterable[str | None] = ()) -> None:
    """Refuse a surface atlas for a volume, or for another subject's surface."""
    if not _surfaces(sources):
        others = either(python=", one region per source, or None", command_line="")
        raise ValueError(
            "These sources do not lie on a FreeSurfer surface, so a surface atlas does "
            f"not apply. Pass {option('atlas')} with an image such as aseg.mgz{others}."
        )
    for subject in set(subjects) - {None}:
        both_template = is_fsaverage(sources) and anatomy.is_template(subject)
        if sources.subject not in (None, subject) and not both_template:
            raise ValueError(
                f"The labels belong to subject {subject!r} and the sources to "
                f"{sources.subject!r}. Use that subject's labels, or morph them with "
                "mne.morph_labels()."
            )


def _vertices_by_side(label: Label) -> dict[str, np.ndarray]:
    halves = [label.lh, label.rh] if label.hemi == "both" else [label]
    return {half.hemi: half.vertices.astype(int) for half in halves}


def _from_labels(labels: Sequence[Label], sources: Sources) -> _Members:
    _check_surface(sources, (label.subject for label in labels))
    sides = [_vertices_by_side(label) for label in labels]
    highest = max(vertices.max(initial=0) for s in sides for vertices in s.values())
    is_coarse = highest < anatomy.N_VERTICES and sum(map(len, labels)) > _WHOLE_ATLAS
    source_vertices = np.concatenate([part.vertices for part in _surfaces(sources)])
    mostly_beyond = (source_vertices >= anatomy.N_VERTICES).mean() > 0.5
    if is_fsaverage(sources) and is_coarse and mostly_beyond:
        raise ValueError(
            f"The labels cover only the first {anatomy.N_VERTICES} vertices of "
            "fsaverage, as the packaged ones do, and most sources lie on others. Use "
            "an ico4 or ico5 source space, or FreeSurfer's own labels "
            f"({option('subjects_dir')})."
        )
    names = [label.name or f"label{k}" for k, label in enumerate(labels)]
    return _on_surface(zip(names, sides), sources)


def _from_annotation(path: Path, sources: Sources) -> _Members:
    # Only their folder tells fsaverage's annotations from those of its mirror average.
    owner = path.absolute().parent.parent.name
    is_either = _SYMMETRIC in (owner, sources.subject) and owner.startswith("fsaverage")
    _check_surface(sources, [owner] if is_either else [])
    labels, sizes = read_annotation(path)
    for part in _surfaces(sources):
        size = sizes[part.kind]
        if is_fsaverage(sources):
            fits = size in _FSAVERAGE_MESHES
        else:
            fits = part.n_mesh in (None, size)
        if not fits or part.vertices.max(initial=0) >= size:
            raise ValueError(
                f"{path.name} has {size} vertices and belongs to another surface than "
                f"the sources of subject {sources.subject!r}. Use that subject's own "
                "annotation, or morph the labels with mne.morph_labels()."
            )
    return _from_labels(labels, sources)


def _named(members: Mapping[int, np.ndarray], names: Mapping[int, str]) -> _Members:
    """Make a region of each value of an atlas, given its sources."""
    unnamed = [v for v, found in members.items() if v not in names and found.size]
    if names and unnamed:
        warn(f"No name is given for the atlas values {listing(unnamed)}.")
    return [(str(names.get(value, value)), found) for value, found in members.items()]


def _per_source(
    atlas: Collection[object], sources: Sources, names: AtlasNames
) -> _Members:
    values = np.asarray(atlas)
    if values.shape != (sources.count,):
        raise ValueError(
            f"atlas must hold one region per source, shape ({sources.count},), got "
            f"{values.shape}. To use some regions of an atlas, pass regions=."
        )
    if values.dtype.kind == "f":
        if not np.array_equal(values, values.round()):
            raise ValueError(
                "atlas holds NaN or fractions. Give each source a name or an integer."
            )
        values = values.astype(int)
    elif values.dtype.kind not in "iu":
        values = values.astype(str)
    members = {v: np.flatnonzero(values == v) for v in np.unique(values).tolist()}
    return _named(members, name_values(names, list(members)))


def _from_image(atlas: Path | Image, sources: Sources, names: AtlasNames) -> _Members:
    members = sources_by_value(atlas, sources)
    found = name_values(names, list(members)) or freesurfer_names(image_name(atlas))
    return _named(members, found)


def _from_file(path: PathLike, sources: Sources, names: AtlasNames) -> _Members:
    file = existing_file(path, "atlas")
    if file.suffix == ".annot":
        return _from_annotation(file, sources)
    return _from_image(file, sources, names)


def _from_parcellation(
    name: str, sources: Sources, subjects_dir: PathLike | None
) -> tuple[_Members, str]:
    """Look up a FreeSurfer parcellation, in the package or in the subject's folder."""
    _check_surface(sources)
    is_covered = is_fsaverage(sources) and all(
        part.vertices.max(initial=0) < anatomy.N_VERTICES for part in _surfaces(sources)
    )
    if name == "aparc" and not subjects_dir and is_covered:
        patches = [(r.name, {r.hemi: r.vertices}) for r in packaged_regions()]
        return _on_surface(patches, sources), PACKAGED
    if sources.subject is None and not is_fsaverage(sources):
        raise ValueError(
            f"The sources name no subject, so {name!r} cannot be looked up. Pass the "
            f"forward model, or the subject's labels as {option('atlas')}."
        )
    if labels := named_atlas(name, sources.subject, subjects_dir):
        if not is_covered:
            raise ValueError(
                f"The atlas {name!r} covers the first {anatomy.N_VERTICES} vertices of "
                "fsaverage, and some sources lie on others. Use an ico4 or ico5 source "
                "space, or the path of a full annotation."
            )
        return _from_labels(labels, sources), name
    path = annotation_path(name, sources.subject, subjects_dir)
    return _from_annotation(path, sources), path.name


def _resolve(
    atlas: AtlasLike,
    sources: Sources,
    names: AtlasNames,
    subjects_dir: PathLike | None,
) -> tuple[_Members, str]:
    """Return the regions of any kind of atlas, and a few words on their origin."""
    if atlas is None:
        return [(str(k), np.array([k])) for k in range(sources.count)], "single sources"
    if isinstance(atlas, str | os.PathLike):
        path = Path(atlas)
        is_name = path.name == atlas and path.suffix not in _FILE_SUFFIXES
        if is_name:
            return _from_parcellation(path.name, sources, subjects_dir)
        return _from_file(path, sources, names), path.name
    if isinstance(atlas, Image):
        return _from_image(atlas, sources, names), image_name(atlas)
    if isinstance(atlas, mne.Label | mne.BiHemiLabel):
        return _from_labels([atlas], sources), "labels"
    if not isinstance(atlas, Collection):
        raise TypeError(
            "atlas must be a name, a path, an image, a list of labels, one region per "
            f"source or None, got {type(atlas).__name__}."
        )
    if len(atlas) and all(isinstance(x, mne.Label | mne.BiHemiLabel) for x in atlas):
        return _from_labels(list(atlas), sources), "labels"
    return _per_source(atlas, sources, names), _PER_SOURCE


def resolve_groups(
    groups: Groups, names: list[str], atlas: str = ""
) -> dict[str, np.ndarray]:
    """Return the region numbers in each named group, each lobe or each network."""
    if isinstance(groups, str) and groups in NETWORKS:
        groups = yeo_networks(groups, names, atlas)
    if isinstance(groups, str) and groups == "lobes":
        groups = lobes(names)
    if not isinstance(groups, Mapping) or not groups:
        raise ValueError(
            "Groups of regions must be 'lobes', 'yeo7', 'yeo17' or a dict such as "
            f"{{'visual': ['cuneus-lh', 'lingual-lh']}}, got {groups!r}."
        )
    return {
        str(n): np.unique(find_regions(group, names)) for n, group in groups.items()
    }


def _without_background(members: _Members) -> _Members:
    regions = [(name, found) for name, found in members if not is_background(name)]
    if 0 < len(regions) < len(members):
        left_out = [name for name, _ in members if is_background(name)]
        say(f"Left out, background and no region: {listing(left_out)}.")
    return regions or members


def make_regions(
    atlas: AtlasLike,
    sources: Sources,
    *,
    atlas_names: AtlasNames = None,
    subjects_dir: PathLike | None = None,
    merge: Groups | None = None,
    regions: Sequence[str | int] | None = None,
) -> Regions:
    """Assign sources to regions, then merge and select; see `roi_activity`."""
    members, origin = _resolve(atlas, sources, atlas_names, subjects_dir)
    # Whoever chooses among the regions, or gives each source its own, gets them all.
    is_chosen = isinstance(merge, Mapping) or (merge is None and regions is not None)
    if not is_chosen and origin != _PER_SOURCE:
        members = _without_background(members)
    names = check_unique("region names", (name for name, _ in members))
    if merge is not None:
        groups = resolve_groups(merge, names, origin)
        members = [
            (name, np.unique(np.concatenate([members[k][1] for k in group])))
            for name, group in groups.items()
        ]
        names = list(groups)
        origin = f"{origin}, merged"
    if regions is not None:
        members = [members[k] for k in find_regions(regions, names)]
        check_unique("chosen regions", (name for name, _ in members))
    empty = [name for name, found in members if not found.size]
    if len(empty) == len(members):
        raise ValueError(
            "No region of the atlas holds a source. Check that atlas and head model "
            "belong to the same subject."
        )
    if empty:
        warn(
            f"Left out, regions without a source: {listing(empty, 40)}. A denser "
            "source space may reach them."
        )
    members = [(name, found) for name, found in members if found.size]
    n_used = len(np.unique(np.concatenate([found for _, found in members])))
    say(
        f"Using {len(members)} regions, which hold {n_used} of {sources.count} "
        f"sources. Atlas: {origin}."
    )
    names = [name for name, _ in members]
    return Regions(names, [found for _, found in members], origin)
