"""What the operating system allows: the memory, and files that can be replaced."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
# Virus scanners and indexers on Windows hold a new file for a moment.
_PAUSES = (0.05, 0.2, 0.5)  # s


def _cgroup_limits() -> Iterator[Path]:
    """Yield the files in which a container or a batch job may limit the memory."""
    yield _CGROUP_ROOT / "memory.max"
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        own = PurePosixPath(group.lstrip("/"))
        # SLURM sets the limit on the job, some levels above the process.
        for folder in (own, *own.parents):
            if not controllers:
                yield _CGROUP_ROOT / folder / "memory.max"
            elif "memory" in controllers.split(","):  # cgroups of version 1
                yield _CGROUP_ROOT / "memory" / folder / "memory.limit_in_bytes"


def total_memory() -> float:
    """Return the bytes of memory that this process may use."""
    total = float(psutil.virtual_memory().total)
    for path in _cgroup_limits():
        with suppress(OSError, ValueError):  # absent, or "max"
            total = min(total, float(path.read_text()))
    return total


def move_file(source: Path, target: Path) -> None:
    """Rename a file, over any other. Windows refuses that while either is open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    try:
        os.replace(source, target)
    except PermissionError as error:
        held = target if target.exists() else source
        raise PermissionError(
            f"{held} cannot be replaced: another program holds it open, or it is "
            "protected. Close it, for example in your spreadsheet, and try again."
        ) from error


def check_replaceable(paths: Iterable[Path]) -> None:
    """Refuse files that another program holds open, without changing them."""
    for path in paths:
        if path.is_file():
            move_file(path, path)
