"""Group the regions of an atlas into Yeo's networks."""

import re

from .._utils.messages import listing
from .._utils.wording import option
from .atlas import read_annotation
from .downloads import fetch, schaefer
from .yeo import NETWORKS, network_of

_SCHAEFER_SIZES = (100, 200, 400)


def _renamed(names: list[str], n_networks: int, atlas: str) -> list[str] | None:
    """Return the names that Schaefer's parcels have among the other set of networks.

    Both sets of names label the same parcels. A name alone does not tell how many
    parcels its atlas has, so that must follow from the ``atlas`` or from their count.
    """
    prefix = f"{7 if n_networks == 17 else 17}Networks_"
    named = re.search(r"schaefer(?:2018_)?(\d+)", atlas.lower())
    n_parcels = int(named[1]) if named else len(names)
    is_parcel = [name.startswith((f"{prefix}LH", f"{prefix}RH")) for name in names]
    if n_parcels not in _SCHAEFER_SIZES or not all(is_parcel):
        return None
    own, wanted = (
        {
            (label.hemi, label.vertices[0]): label.name
            for label in read_annotation(fetch(schaefer(n_parcels, count)))[0]
        }
        for count in (7 if n_networks == 17 else 17, n_networks)
    )
    translation = {name: wanted[parcel] for parcel, name in own.items()}
    if not translation.keys() >= set(names):
        return None
    return [translation[name] for name in names]


def yeo_networks(which: str, names: list[str], atlas: str) -> dict[str, list[str]]:
    """Return the regions, of both hemispheres, in each network of "yeo7" or "yeo17"."""
    networks = NETWORKS[which]
    found = [network_of(name) for name in names]
    if not set(found) <= set(networks):
        renamed = _renamed(names, len(networks), atlas)
        if renamed is None:
            others = [name for name, each in zip(names, found) if each not in networks]
            raise ValueError(
                f"{which!r} needs the regions of Schaefer's atlas, and it is not known "
                f"to which of its networks {listing(others, 3)} belong. Compute with "
                f"{option('atlas', 'schaefer100')}, or name the groups in a dict."
            )
        found = [network_of(name) for name in renamed]
    return {
        network: [name for name, each in zip(names, found) if each == network]
        for network in networks
        if network in found
    }
