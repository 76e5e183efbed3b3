"""Average couplings within and between networks of regions."""

import numpy as np

from ..head.regions import Groups, resolve_groups
from .containers import (
    Container,
    edges_of,
    freqs_of,
    make_container,
    read_settings,
    row_axis,
    rows_of,
    times_of,
)
from .edges import Edges


def network_means(con: Container, networks: Groups) -> Container:
    """Average a result within and between networks.

    Parameters
    ----------
    con : mne-connectivity container
        A result for all pairs of regions.
    networks : "lobes" | "yeo7" | "yeo17" | dict
        The lobes of each hemisphere; for Schaefer's atlas, Yeo's networks across both
        hemispheres; or each network's name and its regions.

    Returns
    -------
    means : mne-connectivity container
        Of the same class, with the networks as nodes. ``[a, b]`` is the mean over all
        pairs of different regions from network a to network b, so the diagonal holds
        the mean within a network, and NaN for a network of one region. Pairs that are
        NaN are left out.

    See Also
    --------
    roi_activity : Its ``merge`` pools the sources before anything is coupled.
    """
    edges = edges_of(con)
    if edges.indices is not None:
        raise ValueError("Network means need all pairs. Compute without indices=.")
    atlas = read_settings(con).get("activity", {}).get("atlas", "")
    members = resolve_groups(networks, edges.names, atlas)
    n_rois = len(edges.names)
    regions = np.arange(n_rois)
    rows = np.moveaxis(rows_of(con), row_axis(con), 0)
    dense = rows.reshape(n_rois, n_rois, *rows.shape[1:])
    counted = ~np.isnan(dense)
    counted[regions, regions] = False
    belongs = np.array([np.isin(regions, each) for each in members.values()], float)

    def total(values: np.ndarray) -> np.ndarray:
        return np.einsum("ai,bj,ij...->ab...", belongs, belongs, values, optimize=True)

    with np.errstate(invalid="ignore"):
        means = total(np.where(counted, dense, 0)) / total(counted.astype(float))
    settings = read_settings(con) | {
        "networks": {
            name: [edges.names[k] for k in each] for name, each in members.items()
        },
        "anatomy": {},
        "diagonal": True,
    }
    return make_container(
        np.moveaxis(means.reshape(-1, *rows.shape[1:]), 0, row_axis(con)),
        Edges(list(members), None),
        con.method,
        settings,
        freqs_of(con),
        times_of(con),
    )
