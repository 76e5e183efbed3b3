"""The networks of Yeo et al. (2011), and how the names of regions tell them."""

import re

# In the order of their numbers in Yeo's files, with the names of Schaefer's atlas
NETWORKS = {
    "yeo7": "Vis SomMot DorsAttn SalVentAttn Limbic Cont Default".split(),
    "yeo17": (
        "VisCent VisPeri SomMotA SomMotB DorsAttnA DorsAttnB SalVentAttnA SalVentAttnB "
        "LimbicA LimbicB ContC ContA ContB TempPar DefaultC DefaultA DefaultB"
    ).split(),
}
_PARCEL = re.compile(r"\d+Networks_[LR]H_([A-Za-z]+)")
_NUMBERED = re.compile(r"(7|17)Networks_(\d+)(-[lr]h)")


def with_network_name(name: str) -> str:
    """Turn a numbered network such as "7Networks_1-lh" into "Vis-lh"."""
    found = _NUMBERED.fullmatch(name)
    if found is None or not 0 < int(found[2]) <= int(found[1]):
        return name
    return NETWORKS[f"yeo{found[1]}"][int(found[2]) - 1] + found[3]


def network_of(name: str) -> str | None:
    """Return the network of one of Schaefer's parcels or of Yeo's regions."""
    if found := _PARCEL.match(name):
        return found[1]
    bare = re.sub(r"-[lr]h$", "", with_network_name(name))
    return bare if any(bare in each for each in NETWORKS.values()) else None
