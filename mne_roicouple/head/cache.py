"""The folder in which the template head is kept between runs."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import locket
import mne
import platformdirs

from .._utils.files import atomic_write
from .._utils.messages import logger
from .._version import __version__

T = TypeVar("T")

_NAME = "mne_roicouple"


def cache_folder() -> Path:
    """Return ``MNE_ROICOUPLE_CACHE``, or else the system's place for caches."""
    if chosen := os.getenv("MNE_ROICOUPLE_CACHE"):
        return Path(chosen).expanduser()
    if system := os.getenv("XDG_CACHE_HOME"):  # platformdirs heeds it only on Linux
        return Path(system).expanduser() / _NAME
    return platformdirs.user_cache_path(_NAME, appauthor=False, opinion=False)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Wait while another process makes this file, where the folder allows locks."""
    lock = str(path.with_suffix(".lock"))
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(locket.lock_file(lock, timeout=0))
            except locket.LockError:
                logger.info("Waiting for the process that builds the template head ...")
                stack.enter_context(locket.lock_file(lock))
        yield


def cached(
    key: bytes,
    suffix: str,
    make: Callable[[], T],
    write: Callable[[Path, T], None],
    read: Callable[[Path], T],
) -> T:
    """Read an object from the cache, after making it if it is absent or damaged.

    Files appear atomically, so processes may share the folder. Where it cannot be
    written, the object is made anew in each process.
    """
    digest = hashlib.sha256(key + mne.__version__.encode()).hexdigest()[:20]
    path = cache_folder() / f"{__version__}-{digest}{suffix}"
    with suppress(Exception):  # MNE's readers fail in many ways on a damaged file
        return read(path)
    with _locked(path):
        with suppress(Exception):  # another process may have made it meanwhile
            return read(path)
        if path.exists():
            logger.info(f"The cached file {path} is damaged and is made again.")
        made = make()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(path, overwrite=True) as temporary:
                write(temporary, made)
        except OSError as error:
            logger.info(
                f"The template head cannot be cached ({error}). Set "
                "MNE_ROICOUPLE_CACHE to a folder that can be written."
            )
            return made
    return read(path)  # files hold single precision: every run gets the same numbers
