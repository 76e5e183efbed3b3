"""Choose regions, and put them in order by hemisphere, lobe or network."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from .._utils.checks import check_option, find_regions
from .._utils.messages import listing
from ..head.atlas import LOBES, anatomical_order, hemisphere_of, lobe_of
from ..head.regions import resolve_groups

Networks = Mapping[str, Sequence[str]]
SIDES = {"lh": "left", "rh": "right"}
# Paul Tol's muted colours, which readers with colour blindness can tell apart
_PALETTE = (
    *("#332288", "#88ccee", "#44aa99", "#ddcc77", "#cc6677"),
    *("#117733", "#aa4499", "#999933", "#882255"),
)
_SCHAEFER = re.compile(r"\d+Networks_[LR]H_([A-Za-z]+)")


@dataclass(frozen=True)
class Group:
    """Regions that stand together in a picture."""

    name: str | None
    hemi: str | None
    members: list[int]
    color: str

    @property
    def label(self) -> str:
        """The group's name with its side."""
        if self.name is None:
            return SIDES.get(self.hemi or "", "other")
        return self.name + {"lh": " L", "rh": " R"}.get(self.hemi or "", "")


def _family(name: str) -> str | None:
    """Return a region's lobe, or the network in its name from Schaefer's atlas."""
    if found := _SCHAEFER.match(name):
        return found[1]
    bare = re.sub(r"-[lr]h$", "", name)
    return lobe_of(name) or (bare if bare in LOBES else None)


def arrange(
    names: list[str],
    hemi: str | None = None,
    lobe: str | Sequence[str] | None = None,
    networks: Networks | None = None,
    regions: Any = None,
) -> list[Group]:
    """Return the chosen regions in their groups."""
    check_option("hemi", hemi, (None, "lh", "rh"))
    order = anatomical_order(names)
    if regions is not None:
        chosen = set(find_regions(regions, names).tolist())
        order = [k for k in order if k in chosen]
    families = [_family(name) for name in names]
    known = list(dict.fromkeys([*LOBES, *filter(None, families)]))
    known = [name for name in known if name in families]
    if hemi is not None:
        order = [k for k in order if hemisphere_of(names[k]) == hemi]
    if lobe is not None:
        if not known:
            raise ValueError(
                "lobe= needs the region names of the Desikan-Killiany or Schaefer "
                f"atlas, and these are {listing(names, 3)}. Pass networks= or regions=."
            )
        wanted = [lobe] if isinstance(lobe, str) else list(lobe)
        for name in wanted:
            check_option("lobe", name, known)
        order = [k for k in order if families[k] in wanted]
    if networks is not None:
        groups = [
            Group(name, None, [k for k in order if k in found], _color(place))
            for place, (name, found) in enumerate(
                resolve_groups(networks, names).items()
            )
        ]
    else:

        def key(k: int) -> tuple[int, int]:
            side = ("lh", "rh", None).index(hemisphere_of(names[k]))
            return side, [*known, None].index(families[k])

        groups = []
        for (side, place), run in groupby(sorted(order, key=key), key):
            family, members = [*known, None][place], list(run)
            if family is not None:
                color = _color(LOBES.index(family) if family in LOBES else place)
            else:
                color = "#999999" if known else _PALETTE[(0, 4, 2)[side]]
            groups.append(Group(family, ("lh", "rh", None)[side], members, color))
    groups = [group for group in groups if group.members]
    if not groups:
        raise ValueError(
            f"This choice leaves no region of {listing(names, 3)}. hemi= needs names "
            "that tell their side, such as 'cuneus-lh'. Widen the choice."
        )
    return groups


def _color(place: int) -> str:
    return _PALETTE[place % len(_PALETTE)]


def members_of(groups: list[Group]) -> np.ndarray:
    """Return the regions of all groups in their order."""
    return np.concatenate([group.members for group in groups])
