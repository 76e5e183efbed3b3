"""Run MNE's head modelling in a process of its own, without numba."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, TypeVarTuple

from .._utils.messages import logger
from .._utils.wording import current_flags

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_CHILD = """
import pathlib, pickle, sys
from mne_roicouple._utils.wording import worded_for
function, arguments, flags = pickle.load(sys.stdin.buffer)
try:
    with worded_for(flags):
        outcome = function(*arguments)
except ValueError as error:
    outcome = error
pathlib.Path(sys.argv[1]).write_bytes(pickle.dumps(outcome))
"""


def call_without_numba(
    function: Callable[[*Arguments], T], *arguments: *Arguments
) -> T:
    """Call a function in a new interpreter in which MNE compiles nothing.

    Compiling takes MNE longer than one small forward solution does, and it reads
    ``MNE_USE_NUMBA`` only once per process. Where no interpreter can be started, as in
    a frozen application, the function runs in this process.
    """
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return function(*arguments)
    variables = {
        "MNE_USE_NUMBA": "false",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "outcome")
            subprocess.run(
                [sys.executable, "-P", "-c", _CHILD, str(path)],
                input=pickle.dumps((function, arguments, current_flags())),
                env=os.environ | variables,
                capture_output=True,
                check=True,
            )
            outcome = pickle.loads(path.read_bytes())
    except (OSError, subprocess.CalledProcessError) as error:
        logger.debug(f"Working in this process, since a new one failed: {error}")
        return function(*arguments)
    if isinstance(outcome, ValueError):
        raise outcome
    return outcome
