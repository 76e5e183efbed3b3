"""The command ``mne-roicouple``."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from _mne_roicouple_cli import INTERRUPTED, WRONG_USAGE
from _mne_roicouple_cli.flags import make_parser

from ..._utils.messages import describe_error
from ..._utils.wording import worded_for
from ..run import run_file
from ..settings import RunSettings
from ..store import REPORT
from .arguments import FLAGS, Arguments, parse
from .check import check_file
from .summary import describe_results
from .terminal import plain_output, show

_SUCCESS = 0
_FAILURE = 1


class _Reply(NamedTuple):
    """What a command prints at its end, and its exit status."""

    text: str
    status: int = _SUCCESS


def _where(out: Path, has_report: bool = True) -> str:
    if has_report:
        return f"The results are in {out}; open {out / REPORT}"
    return f"The results are in {out}"


def _demo(arguments: Arguments) -> _Reply:
    from .demo import run_demo  # only the demo needs the simulations

    out = Path(arguments.get("out", "demo_roicouple")).expanduser()
    text = run_demo(out, arguments.get("random_state", 0), "overwrite" in arguments)
    return _Reply(f"{text}\n\n{_where(out)}")


def _check(arguments: Arguments) -> _Reply:
    file = arguments.pop("file")
    out = arguments.pop("out", None)
    overwrite = arguments.pop("overwrite", False)
    return _Reply(check_file(file, out, RunSettings.checked(arguments), overwrite))


def _run(arguments: Arguments) -> _Reply:
    file = arguments.pop("file")
    out = arguments.pop("out", None)
    overwrite = arguments.pop("overwrite", False)
    n_jobs = arguments.pop("n_jobs", None)
    settings = RunSettings.checked(arguments)
    results, folder = run_file(file, out, settings, overwrite=overwrite, n_jobs=n_jobs)
    return _Reply(f"{describe_results(results)}\n\n{_where(folder, settings.report)}")


def _planned_work(table: pd.DataFrame) -> str:
    lines = []
    for row in table.itertuples():
        if row.status == "done":
            lines.append(f"{row.recording}: up to date")
        else:
            lines.append(f"{row.recording}: to compute ({row.cause})")
    return "\n".join([*lines, "This was a dry run; nothing was written."])


def _cohort(arguments: Arguments) -> _Reply:
    # Only a cohort needs its statistics and pages, which are slow to import.
    from ..cohort.contrast_files import read_summary
    from ..cohort.run import output_folder, run_cohort

    table = run_cohort(**arguments)
    if arguments.get("dry_run"):
        return _Reply(_planned_work(table))
    done = table[table["status"] == "done"]
    n_computed = done["computed"].sum()
    n_failed = len(table) - len(done)
    text = (
        f"{n_computed} computed, {len(done) - n_computed} up to date, {n_failed} "
        "failed."
    )
    out = output_folder(arguments["root"], arguments.get("out"))
    if "contrast" in arguments:
        summary = read_summary(out)
        if not summary:
            summary = ["There is no contrast, since too few recordings have a result."]
        text = "\n".join([text, "", *summary, ""])
    return _Reply(f"{text}\n{_where(out)}", _FAILURE if n_failed else _SUCCESS)


_COMMANDS = {"demo": _demo, "check": _check, "run": _run, "cohort": _cohort}


def _execute(arguments: Arguments) -> int:
    name = arguments.pop("command")
    quiet = arguments.pop("quiet", False)
    debug = arguments.pop("debug", False)
    try:
        with plain_output(quiet, warn_at_once=name == "cohort") as warnings:
            reply = _COMMANDS[name](arguments)
    except KeyboardInterrupt:
        show("Interrupted. No half-written result is left.", sys.stderr)
        return INTERRUPTED
    except Exception as error:
        if debug:
            raise
        show(f"Error: {describe_error(error)}", sys.stderr)
        return _FAILURE
    show(reply.text if quiet else f"\n{reply.text}")
    for warning in warnings:  # last, where they are seen
        show(f"Warning: {warning}", sys.stderr)
    return reply.status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status.

    That is 0 after success, 1 after a failure, 2 for wrong usage and 130 after Ctrl-C.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    if not words:
        make_parser().print_help()
        return WRONG_USAGE
    try:
        with plain_output(quiet=True, warn_at_once=True):  # of a file's encoding
            arguments = parse(words)
    except (ValueError, OSError) as error:
        show(f"Error: {describe_error(error)}", sys.stderr)
        return WRONG_USAGE
    with worded_for(FLAGS):
        return _execute(arguments)
