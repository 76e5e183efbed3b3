"""Make and read mne-connectivity's containers."""

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import mne_connectivity
import numpy as np
import pandas as pd

from .._utils.arrays import nanmean
from .._utils.files import check_version, to_json
from .._utils.result import CONTAINER_CLASSES
from ..measures.frequencies import Band
from ..source.activity import ROIActivity
from .edges import Edges, guess_symmetry, mirrored, to_matrix
from .methods import FOREIGN_ANTISYMMETRIC, METHODS, Method, row_key

FORMAT_VERSION = 1
# mne-connectivity's classes share no public base.
Container: TypeAlias = (
    mne_connectivity.Connectivity
    | mne_connectivity.SpectralConnectivity
    | mne_connectivity.TemporalConnectivity
    | mne_connectivity.SpectroTemporalConnectivity
    | mne_connectivity.EpochConnectivity
    | mne_connectivity.EpochSpectralConnectivity
    | mne_connectivity.EpochTemporalConnectivity
    | mne_connectivity.EpochSpectroTemporalConnectivity
)
# Settings as they return from JSON, whichever function or release has written them
StoredSettings = dict[str, Any]

_ROW_DIMENSION = "node_in -> node_out"
_CLASSES = {  # by whether the data have snippets, frequencies and times
    (False, False, False): mne_connectivity.Connectivity,
    (False, True, False): mne_connectivity.SpectralConnectivity,
    (False, False, True): mne_connectivity.TemporalConnectivity,
    (False, True, True): mne_connectivity.SpectroTemporalConnectivity,
    (True, False, False): mne_connectivity.EpochConnectivity,
    (True, True, False): mne_connectivity.EpochSpectralConnectivity,
    (True, False, True): mne_connectivity.EpochTemporalConnectivity,
    (True, True, True): mne_connectivity.EpochSpectroTemporalConnectivity,
}


def make_container(
    rows: np.ndarray,
    edges: Edges,
    method: str,
    settings: Mapping[str, object],
    freqs: np.ndarray | None = None,
    times: np.ndarray | None = None,
    epochs_of: ROIActivity | None = None,
) -> Container:
    """Label data of the shape ([n_snippets,] n_rows[, n_freqs[, n_times]]).

    With ``epochs_of``, the first axis holds the epochs of that activity.
    """
    axes = {
        name: np.asarray(values, dtype=float).tolist()
        for name, values in (("freqs", freqs), ("times", times))
        if values is not None
    }
    has_snippets = rows.ndim == len(axes) + 2
    assert rows.shape[-len(axes) - 1 :] == (edges.n_rows, *map(len, axes.values()))
    spectral = {} if freqs is None else {"spec_method": settings.get("mode")}
    labels: dict[str, object] = {}
    if has_snippets:
        labels = _snippet_labels(len(rows))
    if epochs_of is not None:
        labels = _epoch_labels(epochs_of)
    record = {**settings, "method": method, "format_version": FORMAT_VERSION}
    return _CLASSES[has_snippets, freqs is not None, times is not None](
        rows,
        n_nodes=len(edges.names),
        names=list(edges.names),
        indices="all" if edges.indices is None else tuple(edges.indices.tolist()),
        method=method,
        n_epochs_used=settings.get("n_epochs"),
        roicouple=to_json(record),
        **axes,
        **spectral,
        **labels,
    )


def _snippet_labels(count: int) -> dict[str, object]:
    """Return an event for each snippet, without which ``append()`` fails."""
    events = np.zeros((count, 3), dtype=int)
    events[:, 0] = np.arange(count)
    events[:, 2] = 1
    return {"events": events, "event_id": {"snippet": 1}}


def _epoch_labels(activity: ROIActivity) -> dict[str, object]:
    """Return the events and metadata; a container drops events that have no name."""
    codes = np.unique(activity.events[:, 2]).tolist()
    event_id = {name: code for name, code in activity.event_id.items() if code in codes}
    event_id |= {str(code): code for code in codes if code not in event_id.values()}
    metadata = None if activity.metadata is None else activity.metadata.copy()
    events = activity.events.copy()
    return {"events": events, "event_id": event_id, "metadata": metadata}


def is_container(result: object) -> bool:
    """Return whether a result is one of mne-connectivity's containers."""
    return isinstance(result, CONTAINER_CLASSES)


def check_container(con: object) -> None:
    """Refuse anything but one of mne-connectivity's containers."""
    if not is_container(con):
        hint = " Pass one of its items." if isinstance(con, list | tuple) else ""
        raise TypeError(
            f"Expected a result of roi_connect() or pac_asb(), got "
            f"{type(con).__name__}.{hint}"
        )


def read_settings(con: Container) -> StoredSettings:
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
    check_version("This result", settings.get("format_version", 1), FORMAT_VERSION)
    return settings


def _has_all_pairs(con: Container) -> bool:
    return con.indices is None or isinstance(con.indices, str)


def _is_foreign(con: Container) -> bool:
    """Return whether another package has computed a result."""
    return "roicouple" not in con.attrs


def edges_of(con: Container) -> Edges:
    """Return the regions and pairs of any container; see `rows_of`."""
    check_container(con)
    names = [str(name) for name in np.atleast_1d(con.names)]
    if _has_all_pairs(con):
        return Edges(names, None)
    try:
        indices = np.array([np.asarray(side, dtype=int) for side in con.indices])
    except ValueError:  # sets of channels of unequal size
        indices = np.empty(0)
    if indices.ndim != 2:
        raise ValueError(
            "This result couples sets of channels, not named nodes. Pass one with a "
            "value per pair of nodes."
        )
    return Edges(names, indices)


def freqs_of(con: Container) -> np.ndarray | None:
    """Return a container's frequencies, if it has that axis."""
    return np.asarray(con.freqs, dtype=float) if "freqs" in con.dims else None


def times_of(con: Container) -> np.ndarray | None:
    """Return a container's times, if it has that axis."""
    return np.asarray(con.times, dtype=float) if "times" in con.dims else None


def row_axis(con: Container) -> int:
    """Return the axis of the pairs, which follows that of snippets, if any."""
    return 1 if con.is_epoched else 0


def rows_of(con: Container) -> np.ndarray:
    """Return a copy of any container's data, with the rows of `edges_of`.

    The empty upper triangle of mne-connectivity's all-to-all results is filled in.
    """
    if not _has_all_pairs(con):
        return np.array(con.get_data("raveled"))
    axis = row_axis(con)
    dense = np.moveaxis(np.array(con.get_data("dense")), (axis, axis + 1), (0, 1))
    if _is_foreign(con) and "VAR(" in str(con.method):
        dense = dense.swapaxes(0, 1)  # a model's coefficients are [target, seed]
    elif _is_foreign(con) and con.indices != "symmetric":
        _fill_upper_triangle(dense, con.method)
    return np.moveaxis(dense.reshape(-1, *dense.shape[2:]), 0, axis)


def centre_of(name: str, settings: Mapping[str, object]) -> float:
    """Return what the values of a method are without coupling: 0, but for dPLI."""
    if name not in METHODS or settings.get("difference"):
        return 0.0
    return METHODS[name].centre


def centred_rows(con: Container) -> np.ndarray:
    """Return `rows_of` less `centre_of`, as tests and pictures take the values."""
    centre = centre_of(str(con.method), read_settings(con))
    return rows_of(con) - centre if centre else rows_of(con)


def _fill_upper_triangle(dense: np.ndarray, method: str | None) -> None:
    """Mirror the lower triangle in place, if the upper one holds only zeros."""
    seeds, targets = np.triu_indices(len(dense), 1)
    if dense[seeds, targets].any():
        return
    lower = dense[targets, seeds]
    if method == "dpli":  # the share of time in which the seed leads
        dense[seeds, targets] = 1 - lower
    elif method in FOREIGN_ANTISYMMETRIC:
        dense[seeds, targets] = mirrored(lower, "antisymmetric")
    else:
        dense[seeds, targets] = mirrored(lower, "hermitian")


def method_of(con: Container) -> Method:
    """Return a result's row of the table, or a row that describes a foreign one."""
    name = str(con.method)
    namesake = METHODS.get(row_key(name, "f_phase" in read_settings(con)))
    if namesake is not None and not _is_foreign(con):
        return namesake
    edges = edges_of(con)
    rows = np.moveaxis(centred_rows(con), row_axis(con), 0)
    if edges.indices is None:
        n_rois = len(edges.names)
        symmetry = guess_symmetry(rows.reshape(n_rois, n_rois, -1))
    else:
        symmetry = "general" if namesake is None else namesake.symmetry
    signed = bool(np.iscomplexobj(rows) or (rows < 0).any())
    either_sign = signed
    label = "Coupling" if con.method is None else name
    if namesake is not None:
        label = namesake.label
        either_sign = signed and not namesake.debiased
    return Method(
        name,
        label=label,
        family="other",
        symmetry=symmetry,
        robust=False,
        signed=signed,
        either_sign=either_sign,
    )


def band_matrix(
    con: Container, fmin: float | None = None, fmax: float | None = None
) -> np.ndarray:
    """Return the mean over a band, snippets and times, shape (n_rois, n_rois).

    Pairs that a result does not hold are NaN.
    """
    edges = edges_of(con)
    rows = centred_rows(con)
    if con.is_epoched:
        rows = nanmean(rows, 0)
    freqs = freqs_of(con)
    if freqs is not None:
        band = Band(fmin, fmax)
        if not band.holds(freqs).any():
            raise ValueError(
                f"The band {band} holds none of the result's frequencies, which run "
                f"from {freqs.min():g} to {freqs.max():g} Hz. Choose another."
            )
        rows = rows[:, band.holds(freqs)]
    means = nanmean(rows.reshape(len(rows), -1), 1)
    return to_matrix(means, edges.ends, len(edges.names))


def frequency_columns(
    freqs: np.ndarray | None, settings: StoredSettings, positions: np.ndarray | None
) -> dict[str, np.ndarray | float]:
    """Return a table's ``freq`` and ``band``, given each line's place in ``freqs``."""
    if freqs is None:
        return {"freq": float(np.mean(settings.get("f_amp", np.nan)))}
    columns = {"freq": freqs[positions]}
    if settings.get("band_names"):
        columns["band"] = np.array(settings["band_names"], dtype=object)[positions]
    return dict(columns)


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
        Named bands add ``band``, sliding windows ``time``, separate snippets
        ``snippet``, and a jackknife ``epoch``, the position in the input.
        For PAC, ``freq`` is the amplitude's frequency and ``f_phase`` the
        phase's. Of a full matrix, the diagonal is listed only where it holds a value.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(30, 3, 200))
    >>> activity = mrc.ROIActivity(signals, 100.0, ["front", "centre", "back"])
    >>> con = activity.roi_connect("mim", bands={"alpha": (8, 13)})
    >>> table = mrc.to_data_frame(con, unique=True)
    >>> table[["seed", "target", "band"]]
         seed  target   band
    0   front  centre  alpha
    1   front    back  alpha
    2  centre    back  alpha
    """
    edges = edges_of(con)
    settings = read_settings(con)
    method = method_of(con)
    seeds, targets = edges.ends
    listed = np.ones(edges.n_rows, bool)
    if edges.indices is None:
        if not settings.get("diagonal", method.diagonal):
            listed &= seeds != targets
        if unique and method.symmetry != "general":
            listed &= seeds <= targets
    rows = np.moveaxis(rows_of(con), row_axis(con), 0)[listed]
    dims = ["rows", *(dim for dim in con.dims if dim != _ROW_DIMENSION)]
    position = dict(zip(dims, np.indices(rows.shape).reshape(rows.ndim, -1)))
    names = np.array(edges.names, dtype=object)
    spectral = frequency_columns(freqs_of(con), settings, position.get("freqs"))
    table = {
        "seed": names[seeds[listed]][position["rows"]],
        "target": names[targets[listed]][position["rows"]],
        "freq": spectral.pop("freq"),
        "value": rows.ravel(),
        **spectral,
    }
    if "times" in position:
        table["time"] = np.asarray(con.times)[position["times"]]
    if "epochs" in position and settings.get("jackknife"):
        numbers = np.array(settings["epochs"] or range(rows.shape[1]))
        table["epoch"] = numbers[position["epochs"]]
    elif "epochs" in position:
        table["snippet"] = position["epochs"]
    if "f_phase" in settings:
        table["f_phase"] = np.mean(settings["f_phase"])
    return pd.DataFrame(table)
