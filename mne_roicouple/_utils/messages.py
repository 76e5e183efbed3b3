"""Tell the user what was decided or is doubtful, and keep a record of it."""

import errno
import logging
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

import mne
from tqdm import tqdm

from .wording import option

T = TypeVar("T")
Verbose = bool | str | int | None
Note = dict[str, str]

_SHARING_VIOLATION = 32  # an error code of Windows

logger = logging.getLogger("mne")
_records: ContextVar[tuple[list[Note], ...]] = ContextVar("records", default=())
_bar_is_open: ContextVar[bool] = ContextVar("bar_is_open", default=False)


@contextmanager
def record_notes(verbose: Verbose = None) -> Iterator[list[Note]]:
    """Collect what `say` and `warn` report within the block, at a log level.

    Each note is ``{"level": "info" | "warning", "text": ...}``. Blocks may nest, and
    a text is shown only once within the outermost one.
    """
    notes: list[Note] = []
    token = _records.set((*_records.get(), notes))
    try:
        with nullcontext() if verbose is None else mne.use_log_level(verbose):
            yield notes
    finally:
        _records.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Neither show nor record what `say` and `warn` report within the block."""
    token = _records.set(())
    try:
        with mne.use_log_level("error"):
            yield
    finally:
        _records.reset(token)


def _record(level: str, text: str) -> bool:
    """Add a note to every open record and return whether it is new to all."""
    note = {"level": level, "text": text}
    lacking = [notes for notes in _records.get() if note not in notes]
    for notes in lacking:
        notes.append(note)
    return len(lacking) == len(_records.get())


def say(text: str) -> None:
    """Log a decision that was made for the user."""
    if _record("info", text):
        logger.info(text)


def warn(text: str) -> None:
    """Warn of a doubtful case."""
    if _record("warning", text):
        mne.utils.warn(
            text, module="mne_roicouple", ignore_namespaces=("mne", "mne_roicouple")
        )


@contextmanager
def relayed_warnings(source: str, harmless: str | None = None) -> Iterator[None]:
    """Record what a library warns of within the block, if the block succeeds.

    Warnings whose beginning matches the pattern ``harmless`` are left out.
    """
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        yield
    for warning in caught:
        text = " ".join(str(warning.message).split())
        is_of_data = issubclass(warning.category, RuntimeWarning | UserWarning)
        if is_of_data and not (harmless and re.match(harmless, text)):
            warn(f"{source}: {text}")


def has_warned(start: str) -> bool:
    """Return whether a warning with this beginning was given in the present call."""
    return any(
        note["level"] == "warning" and note["text"].startswith(start)
        for notes in _records.get()
        for note in notes
    )


def progress(items: Iterable[T], text: str, total: int | None = None) -> Iterable[T]:
    """Iterate with a progress bar that appears once the work takes two seconds.

    Of nested loops, only the outermost one with several items gets a bar.
    """
    hidden = not logger.isEnabledFor(logging.INFO) or os.getenv("MNE_TQDM") == "off"
    count = len(items) if total is None and isinstance(items, Sized) else total
    if hidden or count in (0, 1) or _bar_is_open.get():
        return items
    return _with_bar(items, text, count)


def _with_bar(items: Iterable[T], text: str, total: int | None) -> Iterator[T]:
    _bar_is_open.set(True)
    try:
        yield from tqdm(items, text, total, leave=False, delay=2)
    finally:
        _bar_is_open.set(False)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def describe_error(error: BaseException) -> str:
    """Return the cause of a failure in one line."""
    text = str(error.args[0] if isinstance(error, KeyError) and error.args else error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        text = (
            "The disk is full. Free some space, or choose another folder with "
            f"{option('out')}."
        )
    elif getattr(error, "winerror", None) == _SHARING_VIOLATION:
        text = f"Another program holds a file open ({text}). Close it and try again."
    elif isinstance(error, OSError) and error.strerror:
        where = f": {error.filename}" if error.filename else ""
        text = f"{error.strerror}{where}. Check the path, its permissions and limits."
    elif isinstance(error, MemoryError):
        advice = text or f"Lower the rate with {option('resample')}."
        text = f"Out of memory. {advice}"
    elif not isinstance(error, ValueError | TypeError | OSError | ImportError):
        text = f"Unexpected {type(error).__name__}: {text}"
    return " ".join(text.split())
