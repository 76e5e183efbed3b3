"""Turn what was typed into the keywords of the Python functions."""

import argparse
import math

from _mne_roicouple_cli.flags import LABELS, UsageError, make_parser

from ...head.channels import UNITS
from ..config import MS_PER_SECOND, key_of, rounded
from ..settings import RunKeywords
from .config_file import Arguments, read_config

_OTHER_KEYWORDS = (
    *LABELS,
    *("match", "pattern", "pool_runs", "pool_tasks", "participants"),
    *("contrast", "by", "correction", "alpha"),
    *("n_jobs", "scheduler", "dry_run", "out", "overwrite", "quiet", "debug"),
)
_KEYS = {
    keyword: key_of(keyword)
    for keyword in (*RunKeywords.__annotations__, *_OTHER_KEYWORDS)
}
# The flag that stands for each keyword in a message
FLAGS = {keyword: f"--{key}" for keyword, key in _KEYS.items()}
FLAGS["report"] = "--no-report"
_INPUTS = {"run": "file", "cohort": "root"}
# A flag also overrules those options of a configuration that exclude it.
_RIVALS = {
    "bands": ("fmin", "fmax"),
    "fmin": ("bands",),
    "fmax": ("bands",),
    "n_jobs": ("scheduler",),
    "scheduler": ("n_jobs",),
}


def _in_si_units(kind: str, limit: float) -> float:
    """Convert a limit of --reject from microvolts or femtoteslas."""
    if kind not in UNITS:
        raise UsageError(
            f"argument --reject: {kind!r} is not one of {', '.join(UNITS)}"
        )
    scale, unit = UNITS[kind]
    if not 1 <= limit < math.inf:
        raise UsageError(
            f"argument --reject: the limit counts in {unit}, and {limit:g} would "
            "reject everything"
        )
    return rounded(limit * scale)


def _parse_flags(parser: argparse.ArgumentParser, words: list[str]) -> Arguments:
    arguments = vars(parser.parse_args(words))
    for keyword in ("bands", "reject"):
        if pairs := arguments.get(keyword):
            arguments[keyword] = dict(pairs)
            if len(arguments[keyword]) < len(pairs):
                raise UsageError(f"{FLAGS[keyword]} has a name twice. Change one.")
    for kind, limit in arguments.get("reject", {}).items():
        arguments["reject"][kind] = _in_si_units(kind, limit)
    if isinstance(arguments.get("align"), float):
        arguments["align"] = rounded(arguments["align"] / MS_PER_SECOND)
    if arguments.get("notch") == ["auto"]:
        arguments["notch"] = "auto"
    if "method" in arguments:  # commas may stand between the names
        arguments["method"] = " ".join(arguments["method"]).replace(",", " ").split()
    return arguments


def _with_config(parser: argparse.ArgumentParser, typed: Arguments) -> Arguments:
    """Add the options of a configuration that no flag overrules."""
    command = typed["command"]

    def parse_entry(words: list[str]) -> Arguments:
        found = _parse_flags(parser, [command, *words])
        del found["command"]
        return found

    keys = [*_KEYS.values(), _INPUTS[command]]
    stored = read_config(typed.pop("config"), keys, parse_entry)
    for keyword in typed:
        for rival in _RIVALS.get(keyword, ()):
            stored.pop(rival, None)
    return stored | typed


def parse(words: list[str]) -> Arguments:
    """Return the command and its options, as the keywords of the Python functions."""
    parser = make_parser()
    arguments = _parse_flags(parser, words)
    if "config" in arguments:
        arguments = _with_config(parser, arguments)
    command = arguments["command"]
    if command in _INPUTS and not arguments.get(_INPUTS[command]):
        raise UsageError(
            f"{_INPUTS[command].upper()} is missing; put it before the options. See "
            f"`mne-roicouple {command} --help`."
        )
    if "bands" in arguments and ("fmin" in arguments or "fmax" in arguments):
        raise UsageError("Give either --band, or --fmin and --fmax.")
    return arguments
