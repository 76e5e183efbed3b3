"""Write files whole or not at all, and keep versioned HDF5 files."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._version import __version__
from .system import move_file

PathLike = str | os.PathLike[str]
CONTAINER_KIND = "container"  # of a file that mne-connectivity has written


class Header(NamedTuple):
    """What a saved file holds."""

    kind: str  # the name of the class
    format_version: int


def existing_file(path: PathLike, what: str = "file") -> Path:
    """Return the path, or say that nothing is there."""
    found = Path(path).expanduser()
    if not found.exists():
        raise FileNotFoundError(f"The {what} {found} does not exist. Check the path.")
    return found


@contextmanager
def atomic_write(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yield a temporary path, which becomes ``path`` when the block succeeds."""
    target = Path(path).expanduser()

    def check_free() -> None:
        if target.exists() and not overwrite:
            raise FileExistsError(
                f"{target} exists. Choose another name or pass overwrite=True."
            )

    check_free()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {target.parent} does not exist. Create it first."
        )
    # The end of the name stays, because MNE's writers look at it.
    temporary = target.with_name(f".tmp{uuid.uuid4().hex[:12]}-{target.name[-100:]}")
    try:
        yield temporary
        check_free()
        move_file(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def to_json(content: Any) -> str:
    """Serialize settings that may hold NumPy values and paths."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise TypeError(f"Cannot store {value!r} among the settings.")

    return json.dumps(content, default=plain)


def write_h5(
    path: PathLike,
    kind: str,
    version: int,
    content: Mapping[str, Any],
    overwrite: bool = False,
) -> None:
    """Save nested dicts and lists: arrays as data sets, and all else as JSON."""
    import h5py

    with atomic_write(path, overwrite) as temporary, h5py.File(temporary, "w") as file:

        def detach(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                name = f"array{len(file)}"
                file.create_dataset(name, data=value)
                return {"__array__": name}
            if isinstance(value, Mapping):
                return {key: detach(item) for key, item in value.items()}
            if isinstance(value, list | tuple):
                return [detach(item) for item in value]
            return value

        file["content"] = to_json(detach(content))
        file.attrs.update(kind=kind, format_version=version, version=__version__)


def check_version(what: str, found: int, newest: int) -> None:
    """Refuse a format that a later release has written."""
    if found > newest:
        raise ValueError(
            f"{what} has format version {found}, and this release reads up to "
            f"{newest}. Upgrade mne-roicouple."
        )


def read_header(path: PathLike) -> Header:
    """Say what a saved file holds, without reading its content."""
    import h5py

    found = existing_file(path)
    try:
        with h5py.File(found, "r") as file:
            if "kind" in file.attrs:
                return Header(file.attrs["kind"], int(file.attrs["format_version"]))
            if any("data_structure" in item.attrs for item in file.values()):
                return Header(CONTAINER_KIND, 1)
    except (OSError, KeyError) as error:
        raise ValueError(
            f"{found} cannot be read: it is damaged, or no saved result ({error}). "
            "Pass a file from a result's save()."
        ) from error
    raise ValueError(
        f"{found} holds no saved result. Pass a file from a result's save()."
    )


def read_h5(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """Read what `write_h5` saved, in any format up to ``version``."""
    import h5py

    found = existing_file(path)
    try:
        with h5py.File(found, "r") as file:
            if file.attrs.get("kind") != kind:
                raise ValueError(
                    f"{found} holds no saved {kind}. Pass a file from {kind}.save()."
                )
            check_version(str(found), file.attrs["format_version"], version)

            def attach(entry: dict[str, Any]) -> Any:
                is_array = list(entry) == ["__array__"]
                return np.asarray(file[entry["__array__"]]) if is_array else entry

            return json.loads(file["content"][()], object_hook=attach)
    except (OSError, KeyError) as error:
        raise ValueError(
            f"{found} cannot be read as a saved {kind}: it is damaged or of another "
            f"kind ({error}). Pass a file from {kind}.save()."
        ) from error
