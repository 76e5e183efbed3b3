"""Average couplings within and between groups of regions."""

import numpy as np

from ..head.regions import Groups, resolve_groups
from .containers import Container, edges_of, make_container, read_settings, rows_of
from .edges import Edges


def network_means(con: Container, networks: Groups) -> Container:
    """Average a result within and between networks.

    Parameters
    ----------
    con : mne-connectivity container
        A result for all pairs of regions.
    networks : "lobes" | dict
        Each network's name and its regions.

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
    groups, n, axis = (
        resolve_groups(networks, edges.names),
        len(edges.names),
        int(con.is_epoched),
    )
    rows = np.moveaxis(rows_of(con), axis, 0)
    dense = rows.reshape(n, n, *rows.shape[1:])
    counted = ~np.isnan(dense)
    counted[np.arange(n), np.arange(n)] = False
    member = np.array(
        [np.isin(np.arange(n), group) for group in groups.values()], float
    )

    def total(values: np.ndarray) -> np.ndarray:
        return np.einsum("ai,bj,ij...->ab...", member, member, values, optimize=True)

    with np.errstate(invalid="ignore"):
        means = total(np.where(counted, dense, 0)) / total(counted.astype(float))
    settings = read_settings(con) | {
        "networks": {name: [edges.names[k] for k in g] for name, g in groups.items()},
        "anatomy": {},
        "diagonal": True,
    }
    return make_container(
        np.moveaxis(means.reshape(-1, *rows.shape[1:]), 0, axis),
        Edges(list(groups), None),
        con.method,
        settings,
        con.freqs if "freqs" in con.dims else None,
        con.times if "times" in con.dims else None,
    )
