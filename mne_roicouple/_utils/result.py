"""The base of every result class, and how its content is stored."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, get_origin

import mne_connectivity
import numpy as np
import pandas as pd

from .files import PathLike, check_version, read_h5, read_header, write_h5

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What a file holds: JSON's types, arrays, tables, containers and other results
Content = dict[str, Any]
ResultT = TypeVar("ResultT", bound="Result")

# Every result class that has been imported, by the name under which it is saved
RESULT_CLASSES: dict[str, type["Result"]] = {}
CONTAINER_CLASSES = (
    mne_connectivity.Connectivity,
    mne_connectivity.SpectralConnectivity,
    mne_connectivity.TemporalConnectivity,
    mne_connectivity.SpectroTemporalConnectivity,
    mne_connectivity.EpochConnectivity,
    mne_connectivity.EpochSpectralConnectivity,
    mne_connectivity.EpochTemporalConnectivity,
    mne_connectivity.EpochSpectroTemporalConnectivity,
)
_CONTAINER_ATTRIBUTES = ("method", "spec_method", "n_epochs_used", "roicouple")
_NUMERIC_KINDS = "biufc"


class Result(ABC):
    """A result with ``settings``, ``to_data_frame()``, ``plot()`` and ``save()``.

    A dataclass is saved field by field, so the names of the class and of its fields
    are its file format. Any other class overrides `_to_content` and `_from_content`.
    A class whose content changes raises ``_format_version``, and converts the earlier
    versions in `_from_content`.
    """

    _format_version: ClassVar[int] = 1

    if TYPE_CHECKING:  # a field in some classes and a property in others

        @property
        def settings(self) -> Mapping[str, object]:
            """How the result was computed."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        RESULT_CLASSES.setdefault(cls.__name__, cls)

    @abstractmethod
    def to_data_frame(self) -> pd.DataFrame:
        """Return the result as a long table."""

    @abstractmethod
    def plot(self) -> "Figure":
        """Draw the result."""

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save as HDF5.

        Parameters
        ----------
        path : path-like
            The file, which :func:`mne_roicouple.read_result` reads.
        overwrite : bool
            Whether to replace an existing file.
        """
        content = _encode(self._to_content())
        write_h5(path, type(self).__name__, self._format_version, content, overwrite)

    def _to_content(self) -> Content:
        """Return all that `_from_content` needs."""
        assert is_dataclass(self)
        names = [field.name for field in fields(self) if field.init]
        return {name: getattr(self, name) for name in names}

    @classmethod
    def _from_content(cls: type[ResultT], content: Content, version: int) -> ResultT:
        """Rebuild a result from the content of a file of the format ``version``."""
        assert is_dataclass(cls)
        for field in fields(cls):
            if get_origin(field.type) is tuple and field.name in content:
                content[field.name] = tuple(content[field.name])  # JSON has only lists
        return cls(**content)


def read_as(cls: type[ResultT], path: PathLike) -> ResultT:
    """Read a file that must hold a result of the class ``cls``."""
    content = read_h5(path, cls.__name__, cls._format_version)
    return cls._from_content(_decode(content), read_header(path).format_version)


def _encode(value: object) -> Any:
    """Replace what `write_h5` cannot store by a dict with one tag as its key."""
    if isinstance(value, Result):
        stored = {
            "kind": type(value).__name__,
            "format_version": value._format_version,
            "content": value._to_content(),
        }
        return {"__result__": _encode(stored)}
    if isinstance(value, CONTAINER_CLASSES):
        return {"__container__": _encode(_container_content(value))}
    if isinstance(value, pd.DataFrame):
        return {"__table__": _encode(_table_content(value))}
    if isinstance(value, np.ndarray) and value.dtype.kind not in _NUMERIC_KINDS:
        stored = {
            "items": value.ravel().tolist(),
            "shape": value.shape,
            "dtype": value.dtype.str,
        }
        return {"__items__": _encode(stored)}
    if isinstance(value, Mapping):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    return None if value is pd.NA else value


def _decode(value: object) -> Any:
    """Undo `_encode`."""
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    content = {key: _decode(item) for key, item in value.items()}
    for tag, restore in _RESTORERS.items():
        if list(content) == [tag]:
            return restore(content[tag])
    return content


def _restore_result(stored: Content) -> Result:
    cls = RESULT_CLASSES[stored["kind"]]
    version = stored["format_version"]
    check_version(f"The {stored['kind']} in this file", version, cls._format_version)
    return cls._from_content(stored["content"], version)


def _restore_items(stored: Content) -> np.ndarray:
    array = np.empty(len(stored["items"]), dtype=stored["dtype"])
    for position, item in enumerate(stored["items"]):  # an item may itself be a list
        array[position] = item
    return array.reshape(stored["shape"])


def _container_content(con: mne_connectivity.Connectivity) -> Content:
    content = {
        "class": type(con).__name__,
        "data": con.get_data("raveled"),
        "n_nodes": con.n_nodes,
        "names": np.atleast_1d(con.names).tolist(),
        "indices": con.indices,
    }
    for axis in ("freqs", "times"):
        if axis in con.dims:
            content[axis] = np.asarray(con.coords[axis]).tolist()
    for name in _CONTAINER_ATTRIBUTES:
        if name in con.attrs:
            content[name] = con.attrs[name]
    return content


def _restore_container(stored: Content) -> mne_connectivity.Connectivity:
    classes = {cls.__name__: cls for cls in CONTAINER_CLASSES}
    cls = classes[stored.pop("class")]
    if isinstance(stored["indices"], list):
        stored["indices"] = tuple(stored["indices"])
    return cls(**stored)


def _column_content(column: pd.Series | pd.Index) -> Content:
    content = {
        "name": column.name,
        "dtype": str(column.dtype),
        "values": column.to_numpy(),
    }
    if isinstance(column.dtype, pd.CategoricalDtype):
        content["categories"] = column.dtype.categories.tolist()
        content["ordered"] = column.dtype.ordered
    return content


def _restore_column(stored: Content) -> pd.Series:
    dtype = stored["dtype"]
    if "categories" in stored:
        dtype = pd.CategoricalDtype(stored["categories"], stored["ordered"])
    return pd.Series(stored["values"], dtype=dtype, name=stored["name"])


def _table_content(table: pd.DataFrame) -> Content:
    levels = [table.index.get_level_values(k) for k in range(table.index.nlevels)]
    return {
        "index": [_column_content(level) for level in levels],
        "columns": [_column_content(column) for _, column in table.items()],
    }


def _restore_table(stored: Content) -> pd.DataFrame:
    levels = [_restore_column(level) for level in stored["index"]]
    columns = [_restore_column(column) for column in stored["columns"]]
    table = pd.DataFrame(
        {column.name: column for column in columns}, index=levels[0].index
    )
    if len(levels) > 1:
        return table.set_axis(pd.MultiIndex.from_arrays(levels))
    return table.set_axis(pd.Index(levels[0]))


_RESTORERS = {
    "__result__": _restore_result,
    "__container__": _restore_container,
    "__table__": _restore_table,
    "__items__": _restore_items,
}
