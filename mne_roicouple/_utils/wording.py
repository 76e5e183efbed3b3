"""Word a message for its reader, who calls either Python or the command line.

A message that the command line can reach names its options through `option`. Where the
advice itself differs, for example because an argument has no flag, `either` holds both.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# The flag of each keyword, such as {"bands": "--band"}; None stands for Python.
Flags = Mapping[str, str] | None

_UNSET = ("None", "False", "auto")

_flags: ContextVar[Flags] = ContextVar("flags", default=None)
_given: ContextVar[frozenset[str]] = ContextVar("given", default=frozenset())


@contextmanager
def worded_for(flags: Flags) -> Iterator[None]:
    """Word the messages within the block for a command line with these flags."""
    token = _flags.set(flags)
    try:
        yield
    finally:
        _flags.reset(token)


def current_flags() -> Flags:
    """Return the present wording, to hand it to `worded_for` in another process."""
    return _flags.get()


@contextmanager
def using(options: Mapping[str, object]) -> Iterator[None]:
    """Let the messages within the block know which options are set."""
    given = (name for name, value in options.items() if str(value) not in _UNSET)
    token = _given.set(frozenset(given))
    try:
        yield
    finally:
        _given.reset(token)


def in_use(name: str) -> bool:
    """Return whether an option is set already, so that no advice should name it."""
    return name in _given.get()


def option(name: str, value: str | float | None = None) -> str:
    """Return an option as its reader would type it.

    ============================  ==================  =================
    Call                          Python              Command line
    ============================  ==================  =================
    ``option("bands")``           ``bands=``          ``--band``
    ``option("merge", "lobes")``  ``merge='lobes'``   ``--merge lobes``
    ``option("overwrite", True)`` ``overwrite=True``  ``--overwrite``
    ============================  ==================  =================
    """
    flag = (_flags.get() or {}).get(name)
    if value is None:
        return flag or f"{name}="
    if value is True or value is False:
        return flag if flag and value else f"{name}={value}"
    if isinstance(value, str):
        return f"{flag} {value}" if flag else f"{name}={value!r}"
    return f"{flag} {value:g}" if flag else f"{name}={value:g}"


def label(name: str) -> str:
    """Return an option as the subject of a sentence: ``fmin``, or ``--fmin``."""
    return option(name).removesuffix("=")


def either(*, python: str, command_line: str) -> str:
    """Return the advice that its reader can follow."""
    return python if _flags.get() is None else command_line
