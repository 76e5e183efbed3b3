"""Print plain lines in place of logs and Python's warnings."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import mne

from ..._utils.messages import logger


def show(text: str, stream: TextIO | None = None) -> None:
    """Print, whatever the terminal's encoding, and even if its reader has gone."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    printable = text.encode(encoding, "replace").decode(encoding)
    with suppress(BrokenPipeError):
        print(printable, file=stream, flush=True)


def _print_if_info(record: logging.LogRecord) -> bool:
    if record.levelno == logging.INFO:
        show(record.getMessage())
    return False


def _drop(record: logging.LogRecord) -> bool:
    return False


@contextmanager
def _plain_logs() -> Iterator[None]:
    # Dask's client logs tracebacks of what then becomes an error of ours.
    dask_logger = logging.getLogger("distributed.client")
    logger.addFilter(_print_if_info)
    dask_logger.addFilter(_drop)
    try:
        yield
    finally:
        logger.removeFilter(_print_if_info)
        dask_logger.removeFilter(_drop)


@contextmanager
def _bars_only_on_a_terminal() -> Iterator[None]:
    """Keep progress bars out of log files."""
    if sys.stderr.isatty() or "MNE_TQDM" in os.environ:
        yield
        return
    os.environ["MNE_TQDM"] = "off"
    try:
        yield
    finally:
        del os.environ["MNE_TQDM"]


@contextmanager
def plain_output(quiet: bool, warn_at_once: bool) -> Iterator[list[str]]:
    """Print what is decided as it happens, and collect the warnings for the end.

    Long work shows its warnings at once instead, so that they can still stop it.
    """
    collected: list[str] = []
    seen = set()

    def collect(
        message: Warning | str, category: type[Warning], *_: object, **__: object
    ) -> None:
        if category is not RuntimeWarning or str(message) in seen:
            return
        seen.add(str(message))
        if warn_at_once:
            show(f"Warning: {message}", sys.stderr)
        else:
            collected.append(str(message))

    with (
        _plain_logs(),
        _bars_only_on_a_terminal(),
        mne.use_log_level("warning" if quiet else "info"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always")
        warnings.showwarning = collect
        yield collected
