"""Files in, files out: one recording, its report, a cohort, and the command line."""

import importlib
from typing import TYPE_CHECKING

from .run import run_recording

if TYPE_CHECKING:
    from ..report.entry import make_report
    from .cohort.read import Cohort, read_cohort
    from .cohort.run import run_cohort

__all__ = ["Cohort", "make_report", "read_cohort", "run_cohort", "run_recording"]

# These load on first use, so that the command starts sooner.
_LAZY = {
    "Cohort": ".cohort.read",
    "make_report": "..report.entry",
    "read_cohort": ".cohort.read",
    "run_cohort": ".cohort.run",
}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
