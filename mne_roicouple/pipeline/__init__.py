"""Files in, files out: one recording, its report, a cohort, and the command line."""

from typing import TYPE_CHECKING

from .cohort.read import Cohort, read_cohort
from .cohort.run import run_cohort
from .run import run_recording

if TYPE_CHECKING:
    from ..report.entry import make_report

__all__ = ["Cohort", "make_report", "read_cohort", "run_cohort", "run_recording"]


def __getattr__(name: str) -> object:
    if name == "make_report":  # loaded on first use: the command starts sooner
        from ..report.entry import make_report

        return make_report
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
