"""The start of the command ``mne-roicouple``.

Importing anything from `mne_roicouple` loads MNE, which takes seconds. The flags are
defined outside of it, so that help and wrong usage get their answer at once.
"""

import gc
import os
import sys
from collections.abc import Sequence

from .flags import UsageError, make_parser

WRONG_USAGE = 2
INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 100_000


def _run_in_own_process(command: str, words: list[str]) -> int:
    """Import the package and run a command, with shortcuts that no library may take."""
    if command != "cohort":
        # xarray imports Dask wherever it finds it, which is slow and of no use here.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    # OpenBLAS's idle threads spin for 2 to this power of cycles, and take our cores.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    # Modules stay until the end. Searching them for garbage, while they load and again
    # at the exit, would take a tenth of a short run.
    gc.disable()
    from mne_roicouple.pipeline import cli

    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    gc.enable()
    status = cli.main(words)
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Check the flags, hand them to the package, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if "mne_roicouple" in sys.modules:  # a program has called, and the import is done
        from mne_roicouple.pipeline import cli

        return cli.main(words)
    parser = make_parser()
    if not words:
        parser.print_help()
        return WRONG_USAGE
    try:
        return _run_in_own_process(parser.parse_args(words).command, words)
    except UsageError as error:
        print("Error:", *str(error).split(), file=sys.stderr)
        return WRONG_USAGE
    except KeyboardInterrupt:
        return INTERRUPTED
