"""The command ``mne-roicouple``."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import mne

from ..._utils.messages import describe_error, logger
from ..cohort.overview import TABLE
from ..cohort.run import output_folder, run_cohort
from ..run import run_file
from ..settings import Settings
from ..store import REPORT
from ..summary import describe_results
from .arguments import UsageError, make_parser, parse
from .wording import in_terms_of_options

Reword = Callable[[str], str]


def _show(text: str, stream: Any = None) -> None:
    """Print, whatever the terminal's encoding, and even if its reader has gone."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    with suppress(BrokenPipeError):
        print(
            text.encode(encoding, "replace").decode(encoding), file=stream, flush=True
        )


@contextmanager
def _plain_output(reword: Reword, quiet: bool) -> Iterator[list[str]]:
    """Print what is decided as it happens, and collect the warnings for the end."""

    def print_info(record: logging.LogRecord) -> bool:
        if record.levelno == logging.INFO:
            _show(reword(record.getMessage()))
        return False

    def drop(record: logging.LogRecord) -> bool:
        return False

    def collect(message: Any, category: type, *place: Any, **more: Any) -> None:
        if category is RuntimeWarning and (text := reword(str(message))) not in found:
            found.append(text)

    found: list[str] = []
    logger.addFilter(print_info)
    # Dask's client logs tracebacks of what then becomes an error of ours.
    (dask := logging.getLogger("distributed.client")).addFilter(drop)
    hides_bars = not sys.stderr.isatty() and "MNE_TQDM" not in os.environ
    if hides_bars:  # they would clutter a log file
        os.environ["MNE_TQDM"] = "off"
    try:
        with (
            warnings.catch_warnings(),
            mne.use_log_level("warning" if quiet else "info"),
        ):
            warnings.simplefilter("always")
            warnings.showwarning = collect
            yield found
    finally:
        logger.removeFilter(print_info)
        dask.removeFilter(drop)
        if hides_bars:
            del os.environ["MNE_TQDM"]


def _where(out: Path, has_report: bool = True) -> str:
    report = f"; open {out / REPORT}" if has_report else ""
    return f"The results are in {out}{report}"


def _demo(options: dict[str, Any], reword: Reword) -> tuple[str, int]:
    from .demo import run_demo

    out = Path(options.get("out", "demo_roicouple")).expanduser()
    text = run_demo(out, options.get("random_state", 0), "overwrite" in options)
    return f"{text}\n\n{_where(out)}", 0


def _run(options: dict[str, Any], reword: Reword) -> tuple[str, int]:
    file, out = options.pop("file"), options.pop("out", None)
    own = {"overwrite": options.pop("overwrite", False)}
    own["n_jobs"] = options.pop("n_jobs", None)
    settings = Settings.checked(options)
    analysis, out = run_file(file, out, settings, **own)
    return f"{describe_results(analysis)}\n\n{_where(out, settings.report)}", 0


def _cohort(options: dict[str, Any], reword: Reword) -> tuple[str, int]:
    table = run_cohort(**options)
    done = table["status"] == "done"
    if "dry_run" in options:
        lines = [
            f"{row.recording}: "
            + ("up to date" if row.status == "done" else f"to compute ({row.cause})")
            for row in table.itertuples()
        ]
        return "\n".join([*lines, "This was a dry run; nothing was written."]), 0
    out = output_folder(options["root"], options.get("out"))
    counts = (
        f"{table['computed'].sum()} computed, {(done & ~table['computed']).sum()} up "
        f"to date, {(~done).sum()} failed."
    )
    if n_warned := int(table.get("warnings", table["cause"])[done].astype(bool).sum()):
        counts += f" {n_warned} came with warnings, which {TABLE} lists."
    return f"{counts}\n{_where(out)}", int(not done.all())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status.

    That is 0 after success, 1 after a failure, 2 for wrong usage and 130 after Ctrl-C.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        if not words:
            make_parser().print_help()
            return 2
        options = parse(words)
    except UsageError as error:
        _show(f"Error: {error}", sys.stderr)
        return 2
    command = {"demo": _demo, "run": _run, "cohort": _cohort}[options.pop("command")]
    reword = partial(in_terms_of_options, options=options.pop("spellings"))
    quiet, debug = options.pop("quiet", False), options.pop("debug", False)
    try:
        with _plain_output(reword, quiet) as doubts:
            text, status = command(options, reword)
    except KeyboardInterrupt:
        _show("Interrupted. No half-written result is left.", sys.stderr)
        return 130
    except Exception as error:
        if debug:
            raise
        _show(f"Error: {reword(describe_error(error))}", sys.stderr)
        return 1
    _show(text if quiet else f"\n{text}")
    for doubt in doubts:  # last, where they are seen
        _show(f"Warning: {doubt}", sys.stderr)
    return status
