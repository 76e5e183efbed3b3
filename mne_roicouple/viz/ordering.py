"""Choose regions, and put them in order by hemisphere, lobe or network."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from .._utils.checks import RegionChoice, check_option, find_regions
from .._utils.messages import listing
from ..head.atlas import LOBES, anatomical_order, hemisphere_of, lobe_of
from ..head.regions import resolve_groups
from ..head.yeo import NETWORKS, network_of

Networks = Mapping[str, Sequence[str]] | Literal["lobes", "yeo7", "yeo17"]
Hemisphere = Literal["lh", "rh"]
NO_LOBE = "#999999"  # the colour of a region without a lobe, among others with one

_SIDES = ("lh", "rh", None)  # in the order of a picture
_SIDE_NAMES = {"lh": "left", "rh": "right", None: "other"}
_SIDE_SUFFIXES = {"lh": " L", "rh": " R", None: ""}
# Paul Tol's muted colours, which readers with colour blindness can tell apart
_PALETTE = (
    *("#332288", "#88ccee", "#44aa99", "#ddcc77", "#cc6677"),
    *("#117733", "#aa4499", "#999933", "#882255"),
)
_SIDE_COLORS = {"lh": _PALETTE[0], "rh": _PALETTE[4], None: _PALETTE[2]}
_YEOS_ORDER = (*NETWORKS["yeo7"], *NETWORKS["yeo17"])


@dataclass(frozen=True)
class Sector:
    """Regions that stand together in a picture: a lobe, a network or a hemisphere."""

    name: str | None
    hemi: str | None
    members: list[int]
    color: str

    @property
    def label(self) -> str:
        """The sector's name with its side."""
        if self.name is None:
            return _SIDE_NAMES[self.hemi]
        return self.name + _SIDE_SUFFIXES[self.hemi]


def _lobe(name: str) -> str | None:
    """Return a region's lobe, or its network in Schaefer's or Yeo's atlas."""
    if network := network_of(name):
        return network
    bare = re.sub(r"-[lr]h$", "", name)
    return lobe_of(name) or (bare if bare in LOBES else None)


def arrange(
    names: list[str],
    hemi: Hemisphere | None = None,
    lobe: str | Sequence[str] | None = None,
    networks: Networks | None = None,
    regions: RegionChoice | None = None,
) -> list[Sector]:
    """Return the chosen regions in their sectors."""
    check_option("hemi", hemi, (None, "lh", "rh"))
    lobes = [_lobe(name) for name in names]
    candidates = dict.fromkeys([*LOBES, *_YEOS_ORDER, *filter(None, lobes)])
    known = [name for name in candidates if name in lobes]
    order = anatomical_order(names)
    if regions is not None:
        chosen = set(find_regions(regions, names).tolist())
        order = [k for k in order if k in chosen]
    if hemi is not None:
        order = [k for k in order if hemisphere_of(names[k]) == hemi]
    if lobe is not None:
        wanted = _checked_lobes(lobe, known, names)
        order = [k for k in order if lobes[k] in wanted]
    if networks is None:
        sectors = _by_lobe(order, names, lobes, known)
    else:
        sectors = _by_network(order, names, networks)
    if not sectors:
        raise ValueError(
            f"This choice leaves no region of {listing(names, 3)}. hemi= needs names "
            "that tell their side, such as 'cuneus-lh'. Widen the choice."
        )
    return sectors


def _checked_lobes(
    lobe: str | Sequence[str], known: list[str], names: list[str]
) -> list[str]:
    if not known:
        raise ValueError(
            "lobe= needs the region names of the Desikan-Killiany or Schaefer "
            f"atlas, and these are {listing(names, 3)}. Pass networks= or regions=."
        )
    wanted = [lobe] if isinstance(lobe, str) else list(lobe)
    for name in wanted:
        check_option("lobe", name, known)
    return wanted


def _by_network(order: list[int], names: list[str], networks: Networks) -> list[Sector]:
    sectors = []
    for number, (name, inside) in enumerate(resolve_groups(networks, names).items()):
        if members := [k for k in order if k in inside]:
            sectors.append(Sector(name, None, members, _color(number)))
    return sectors


def _by_lobe(
    order: list[int], names: list[str], lobes: list[str | None], known: list[str]
) -> list[Sector]:
    lobe_order = [*known, None]

    def place(region: int) -> tuple[int, int]:
        side = _SIDES.index(hemisphere_of(names[region]))
        return side, lobe_order.index(lobes[region])

    sectors = []
    for (side, number), members in groupby(sorted(order, key=place), place):
        lobe = lobe_order[number]
        hemi = _SIDES[side]
        if lobe is None:
            color = NO_LOBE if known else _SIDE_COLORS[hemi]
        else:  # a lobe has the same colour in every picture
            color = _color(LOBES.index(lobe) if lobe in LOBES else number)
        sectors.append(Sector(lobe, hemi, list(members), color))
    return sectors


def _color(number: int) -> str:
    return _PALETTE[number % len(_PALETTE)]


def members_of(sectors: list[Sector]) -> np.ndarray:
    """Return the regions of all sectors in their order."""
    return np.concatenate([sector.members for sector in sectors])
