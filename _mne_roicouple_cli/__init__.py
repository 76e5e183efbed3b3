"""The start of the command ``mne-roicouple``.

Importing anything from `mne_roicouple` loads MNE, which takes seconds. The flags are
defined outside of it, so that help and wrong usage get their answer at once.
"""

import gc
import sys
from contextlib import suppress

from .flags import UsageError, make_parser

WRONG_USAGE = 2
INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 20_000


def main() -> int:
    """Check the flags, hand them to the package, and return the exit status."""
    words = sys.argv[1:]
    parser = make_parser()
    if not words:
        parser.print_help()
        return WRONG_USAGE
    try:
        command = parser.parse_args(words).command
    except UsageError as error:
        print("Error:", *str(error).split(), file=sys.stderr)
        return WRONG_USAGE

    if command != "cohort":
        # xarray imports Dask wherever it finds it, which is slow and of no use here.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    with suppress(KeyboardInterrupt):
        # Modules stay until the end. Searching them for garbage, while they load and
        # again at the exit, would take a tenth of a short run.
        gc.disable()
        from mne_roicouple.pipeline import cli

        gc.freeze()
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        gc.enable()
        status = cli.main(words)
        gc.freeze()
        return status
    return INTERRUPTED
