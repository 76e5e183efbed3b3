"""Make and read mne-connectivity's containers."""

import json
from typing import Any

import mne_connectivity
import numpy as np
import pandas as pd

from .._utils.files import to_json
from ..measures.frequencies import Band
from .edges import Edges
from .methods import METHODS, Method

FORMAT_VERSION = 1
Container = Any  # any of mne-connectivity's classes, which share no public base

_CLASSES = {  # by whether the data have snippets, frequencies and times
    (False, False, False): mne_connectivity.Connectivity,
    (False, True, False): mne_connectivity.SpectralConnectivity,
    (False, True, True): mne_connectivity.SpectroTemporalConnectivity,
    (True, False, False): mne_connectivity.EpochConnectivity,
    (True, True, False): mne_connectivity.EpochSpectralConnectivity,
    (True, True, True): mne_connectivity.EpochSpectroTemporalConnectivity,
}


def make_container(
    rows: np.ndarray,
    edges: Edges,
    method: str,
    settings: dict[str, Any],
    freqs: np.ndarray | None = None,
    times: np.ndarray | None = None,
) -> Container:
    """Label data of the shape ([n_snippets,] n_rows[, n_freqs[, n_times]])."""
    axes: dict[str, Any] = {
        name: np.asarray(values, dtype=float).tolist()
        for name, values in (("freqs", freqs), ("times", times))
        if values is not None
    }
    epoched = rows.ndim == len(axes) + 2
    assert rows.shape[int(epoched) :] == (edges.n_rows, *map(len, axes.values()))
    if freqs is not None:
        axes["spec_method"] = settings.get("mode")
    record = {**settings, "method": method, "format_version": FORMAT_VERSION}
    return _CLASSES[epoched, freqs is not None, times is not None](
        rows,
        n_nodes=len(edges.names),
        names=list(edges.names),
        indices="all" if edges.indices is None else tuple(edges.indices.tolist()),
        method=method,
        n_epochs_used=settings.get("n_epochs"),
        roicouple=to_json(record),
        **axes,
    )


def check_container(con: Any) -> None:
    """Refuse anything but one of mne-connectivity's containers."""
    if not hasattr(con, "xarray") or not hasattr(con, "n_nodes"):
        hint = " Pass one of its items." if isinstance(con, list | tuple) else ""
        raise TypeError(
            f"Expected a result of roi_connect() or pac_asb(), got "
            f"{type(con).__name__}.{hint}"
        )


def read_settings(con: Container) -> dict[str, Any]:
    """Return how a result was computed.

    Parameters
    ----------
    con : mne-connectivity container
        A result, fresh or read from a file.

    Returns
    -------
    settings : dict
        Its JSON attribute ``roicouple``: the measure's settings, those of the
        ``activity``, the ``notes`` and the versions. Empty for a result from elsewhere.
    """
    check_container(con)
    settings = json.loads(con.attrs.get("roicouple") or "{}")
    if settings.get("format_version", 1) > FORMAT_VERSION:
        raise ValueError(
            f"This result has format version {settings['format_version']}, and this "
            f"release reads up to {FORMAT_VERSION}. Upgrade mne-roicouple."
        )
    return settings


def edges_of(con: Container) -> Edges:
    """Return the regions and pairs of any container; see `rows_of`."""
    check_container(con)
    names = [str(name) for name in np.atleast_1d(con.names)]
    if con.indices is None or isinstance(con.indices, str):
        return Edges(names, None)
    try:
        indices = np.array([np.asarray(side, dtype=int) for side in con.indices])
    except ValueError:
        indices = np.empty(0)
    if indices.ndim != 2:
        raise ValueError(
            "This result couples groups of channels, not named nodes. Pass one with a "
            "value per pair of nodes."
        )
    return Edges(names, indices)


def rows_of(con: Container) -> np.ndarray:
    """Return a copy of any container's data, with the rows of `edges_of`.

    The empty upper triangle of mne-connectivity's all-to-all results is filled in.
    """
    if not (con.indices is None or isinstance(con.indices, str)):
        return np.array(con.get_data("raveled"))
    axis = int(con.is_epoched)
    dense = np.moveaxis(np.array(con.get_data("dense")), (axis, axis + 1), (0, 1))
    i, j = np.triu_indices(len(dense), 1)
    if (
        "roicouple" not in con.attrs
        and con.indices != "symmetric"
        and not dense[i, j].any()
    ):
        if con.method == "dpli":
            dense[i, j] = 1 - dense[j, i]
        else:
            dense[i, j] = (
                -dense[j, i]
                if con.method in ("imcoh", "phase-slope-index")
                else dense[j, i].conj()
            )
    return np.moveaxis(dense.reshape(-1, *dense.shape[2:]), 0, axis)


def method_of(con: Container) -> Method:
    """Return a result's row of the table, or a row that describes a foreign one."""
    name = str(con.method)
    if name in METHODS and "roicouple" in con.attrs:
        return METHODS[name]
    edges, rows = edges_of(con), np.moveaxis(rows_of(con), int(con.is_epoched), 0)
    symmetry = METHODS[name].symmetry if name in METHODS else "general"
    if edges.indices is None:
        dense = rows.reshape(len(edges.names), len(edges.names), -1)
        i, j = np.triu_indices(len(dense), 1)
        mirrors = {"symmetric": dense[j, i], "antisymmetric": -dense[j, i]}
        mirrors["hermitian"] = dense[j, i].conj()
        fits = (
            k for k, m in mirrors.items() if np.allclose(dense[i, j], m, 1e-6, 0, True)
        )
        symmetry = next(fits, "general")
    signed = bool(np.iscomplexobj(rows) or (rows < 0).any())
    label = (
        METHODS[name].label
        if name in METHODS
        else "Coupling"
        if con.method is None
        else name
    )
    return Method(
        name, label, None, "spectral", symmetry, "", robust=False, signed=signed
    )


def band_matrix(
    con: Container, fmin: float | None = None, fmax: float | None = None
) -> np.ndarray:
    """Return the mean over a band, snippets and times, shape (n_rois, n_rois).

    Pairs that a result does not hold are NaN.
    """
    edges, rows = edges_of(con), rows_of(con)
    rows = rows.mean(axis=0) if con.is_epoched else rows
    if "freqs" in con.dims:
        freqs, band = np.asarray(con.freqs, dtype=float), Band(fmin, fmax)
        if not band.holds(freqs).any():
            raise ValueError(
                f"The band {band} holds none of the result's frequencies, which run "
                f"from {freqs.min():g} to {freqs.max():g} Hz. Choose another."
            )
        rows = rows[:, band.holds(freqs)]
    rows = rows.reshape(len(rows), -1)
    with np.errstate(invalid="ignore"):
        means = np.nansum(rows, axis=1) / (~np.isnan(rows)).sum(axis=1)
    n = len(edges.names)
    if edges.indices is None:
        return means.reshape(n, n)
    matrix = np.full((n, n), np.nan, dtype=means.dtype)
    matrix[tuple(edges.indices)] = means
    return matrix


def to_data_frame(con: Container, *, unique: bool = False) -> pd.DataFrame:
    """Turn a result into a long table.

    Parameters
    ----------
    con : mne-connectivity container
        A result of this package, or of mne-connectivity.
    unique : bool
        Whether to list an edge only once where one direction follows from the other.

    Returns
    -------
    table : pandas.DataFrame
        The columns ``seed``, ``target``, ``freq`` and ``value``, from seed to target.
        Named bands add ``band``, sliding windows ``time``, and separate snippets
        ``snippet``. For PAC, ``freq`` is the amplitude's frequency and ``f_phase`` the
        phase's. Of a full matrix, the diagonal is listed only where it holds a value.
    """
    edges, settings, method = edges_of(con), read_settings(con), method_of(con)
    rows = np.moveaxis(rows_of(con), int(con.is_epoched), 0)
    seeds, targets = edges.regions[edges.rows()]
    keep = np.ones(len(rows), bool)
    if edges.indices is None:
        keep = (seeds != targets) | settings.get("diagonal", method.diagonal)
        if unique and method.symmetry != "general":
            keep &= seeds <= targets
    rows, names = rows[keep], np.array(edges.names, dtype=object)
    dims = ["rows", *(dim for dim in con.dims if dim != "node_in -> node_out")]
    place = dict(zip(dims, np.indices(rows.shape).reshape(rows.ndim, -1)))
    table = {
        "seed": names[seeds[keep]][place["rows"]],
        "target": names[targets[keep]][place["rows"]],
        "freq": np.mean(settings.get("f_amp", np.nan)),
        "value": rows.ravel(),
    }
    if "freqs" in place:
        table["freq"] = np.asarray(con.freqs, dtype=float)[place["freqs"]]
        if settings.get("band_names"):
            table["band"] = np.array(settings["band_names"], dtype=object)[
                place["freqs"]
            ]
    if "times" in place:
        table["time"] = np.asarray(con.times)[place["times"]]
    if "epochs" in place:
        table["snippet"] = place["epochs"]
    if "f_phase" in settings:
        table["f_phase"] = np.mean(settings["f_phase"])
    return pd.DataFrame(table)
