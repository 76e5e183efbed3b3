"""What every public function does around its work."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from .messages import Note, Verbose, record_notes
from .threads import use_threads

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

_given: ContextVar[frozenset[str]] = ContextVar("given")


@contextmanager
def public_call(verbose: Verbose, n_jobs: int | None = None) -> Iterator[list[Note]]:
    """Apply ``verbose`` and ``n_jobs``, and yield the notes made within the block."""
    with record_notes(verbose) as notes, use_threads(n_jobs):
        yield notes


def records_arguments(
    function: Callable[Parameters, Returned],
) -> Callable[Parameters, Returned]:
    """Let a function ask `given_arguments` which of its arguments were passed.

    Its defaults can then stand in its signature, and it can still tell a default from
    the same value passed on purpose.
    """
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        token = _given.set(frozenset(names[: len(args)]).union(kwargs))
        try:
            return function(*args, **kwargs)
        finally:
            _given.reset(token)

    return call


def given_arguments() -> frozenset[str]:
    """Return the names of the arguments passed to the `records_arguments` function."""
    return _given.get()


def as_method(
    function: Callable[Parameters, Returned], owner: type, name: str
) -> Callable[Parameters, Returned]:
    """Return a function as a method, with its whole signature and docstring.

    The instance takes the place of the first argument, ``inst``.
    """

    @wraps(function)
    def method(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        return function(*args, **kwargs)

    signature = inspect.signature(function)
    inst, *others = signature.parameters.values()
    instance = inspect.Parameter("self", inst.kind)
    vars(method)["__signature__"] = signature.replace(parameters=[instance, *others])
    method.__name__ = name
    method.__qualname__ = f"{owner.__qualname__}.{name}"
    method.__module__ = owner.__module__
    # The entry of ``inst`` is its own line and the indented ones below it.
    method.__doc__ = re.sub(
        r"(?m)^inst :.*\n( +.*\n)*", "", inspect.getdoc(function) or ""
    )
    return method
