"""The options of the command line."""

import argparse
import re
from typing import Any, NoReturn

from ..._version import __version__
from ...head.channels import UNITS
from ..settings import CHANNEL_TYPES, INVERSES, method_names

_NUMBER = r"(\d+[.,]?\d*|\.\d+)"


class UsageError(Exception):
    """The command line cannot be understood."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _number_or_auto(text: str) -> float | str:
    return text if text == "auto" else _number(text)


def _count_or_share(text: str) -> int | float:
    return int(text) if text.isdigit() else _number(text)


def _range(text: str) -> tuple[float, float]:
    pattern = rf"{_NUMBER}\s*[-\u2013:]\s*{_NUMBER}\s*(Hz)?"
    if not (found := re.fullmatch(pattern, text.strip(), re.IGNORECASE)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range in Hz such as 8-13")
    low, high = _number(found[1]), _number(found[2])
    if low > high:
        raise argparse.ArgumentTypeError(
            f"{text!r} must have the lower frequency first"
        )
    return low, high


def _number_or_range(text: str) -> float | tuple[float, float]:
    return _number(text) if re.fullmatch(_NUMBER, text) else _range(text)


def _band(text: str) -> tuple[str, tuple[float, float]]:
    name, _, edges = text.rpartition("=")
    low, high = _range(edges)
    return name or f"{low:g}-{high:g}", (low, high)


def _limit(text: str) -> tuple[str, float]:
    kind, _, size = text.rpartition("=")
    if (kind := kind or "eeg") not in UNITS:
        raise argparse.ArgumentTypeError(f"{kind!r} is not one of {', '.join(UNITS)}")
    if not 1 <= _number(size) < float("inf"):
        raise argparse.ArgumentTypeError(
            f"the limit counts in {UNITS[kind][1]}, and {size} would reject everything"
        )
    return kind, _number(size) * UNITS[kind][0]


def _adder(group: Any) -> Any:
    """Return a function that adds an option; without a value's name it is a switch."""

    def add(option: str, value: str | None, text: str, **rest: Any) -> None:
        if value is None:
            rest.setdefault("action", "store_true")
        elif value.endswith("..."):
            rest |= {"metavar": value[:-3], "nargs": "+", "action": "extend"}
        else:
            rest["metavar"] = value
        group.add_argument(option, help=text, **rest)

    return add


# fmt: off
def _add_analysis_options(parser: argparse.ArgumentParser) -> None:
    add = _adder(parser.add_argument_group("measures"))
    add("--method", "NAME...", "default: mim trgc aec; all: "
        + " ".join(method_names()))
    add("--band", "NAME=LOW-HIGH...", "average in these bands, such as alpha=8-13",
        type=_band, dest="bands")
    add("--fmin", "HZ", "without --band, keep each frequency from here (default: 1)",
        type=_number)
    add("--fmax", "HZ", "and up to here (default: 45, for aec 32)", type=_number)
    add("--f-phase", "HZ", "slow frequency or band of pac_asb", type=_number_or_range)
    add("--f-amp", "HZ", "fast frequency or band of pac_asb", type=_number_or_range)
    add("--localize", "LOW-HIGH", "also localize the interacting source pairs in this "
        "band (alone: 8-13)", type=_range, nargs="?", const=(8.0, 13.0))
    add("--remove-evoked", None, "subtract each condition's mean over epochs")
    add("--snippet", "S", "average over estimates from this many seconds each",
        type=_number)
    add("--gc-fmax", "HZ", "upper end of the autoregressive model", type=_number)
    add("--gc-n-lags", "N", "order of the autoregressive model", type=int)
    add("--seed", "N", "seed of the localization's test (default: 0)", type=int,
        dest="random_state")

    add = _adder(parser.add_argument_group("epochs and conditions"))
    add("--condition", "EVENT...", "events or trigger codes that each get their own "
        "results, from one shared filter", dest="conditions")
    add("--equalize", None, "give all conditions the same number of epochs")
    add("--tmin", "S", "start of the window within epochs or around events, or else of "
        "the span of the recording", type=_number)
    add("--tmax", "S", "its end", type=_number)
    add("--duration", "S", "length of the segments (default: 2, epochs stay whole)",
        type=_number)

    add = _adder(parser.add_argument_group("light preparation"))
    add("--ch-type", "TYPE", "use only " + ", ".join(CHANNEL_TYPES),
        choices=CHANNEL_TYPES)
    add("--bads", "CHANNEL...", "leave these channels out")
    add("--highpass", "HZ", "0 for none (default: auto, only where drift dominates)",
        type=_number_or_auto)
    add("--notch", "HZ...", "remove these and their harmonics; 0 for none (default: "
        "auto, only where line noise is strong)", type=_number_or_auto)
    add("--resample", "HZ", "new sampling rate", type=_number)
    add("--reject", "LIMIT...", "largest peak-to-peak amplitude: 150 for EEG in "
        "microvolts, mag=4000 in fT, grad=4000 in fT/cm", type=_limit)

    add = _adder(parser.add_argument_group("head and regions"))
    add("--forward", "FILE", "forward solution (default: the template head)")
    add("--atlas", "ATLAS", "parcellation's name, annotation or image (default: aparc)")
    add("--atlas-names", "FILE", "table of the names of an image's values")
    add("--subjects-dir", "DIR", "FreeSurfer's folder of subjects")
    add("--positions", "WHERE", "electrodes on the template: auto, names, stored, a "
        "montage's name or a table")
    add("--noise-cov", "FILE", "noise covariance")
    add("--merge", "lobes", "pool the regions into lobes", choices=["lobes"])
    add("--regions", "NAME...", "keep only these regions")
    add("--inverse", "NAME", ", ".join(INVERSES) + " (default: lcmv)", choices=INVERSES)
    add("--n-components", "N", "components per region, or a share of variance "
        "(default: 3)", type=_count_or_share)
    add("--reg", "SHARE", "regularization (default: 0.05)", type=_number)


def _add_output(parser: argparse.ArgumentParser, out: str, overwrite: str) -> Any:
    add = _adder(parser.add_argument_group("output"))
    add("--out", "DIR", f"folder of the results (default: {out})")
    add("--overwrite", None, overwrite)
    add("--quiet", None, "print only results, warnings and errors")
    add("--debug", None, "show the traceback of an error")
    return add


def make_parser() -> argparse.ArgumentParser:
    """Return the parser; an option that is not given is absent from its result."""
    parser = _Parser(
        prog="mne-roicouple",
        description="Coupling between brain regions from EEG and MEG.",
    )
    parser.add_argument("--version", action="version",
                        version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, usage: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.",
            usage=f"%(prog)s {usage}[options]", argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )

    demo = command("demo", "", "analyse a simulated recording with a known truth")
    add = _add_output(demo, "demo_roicouple", "replace another run's report")
    add("--seed", "N", "seed of the simulation (default: 0)", type=int,
        dest="random_state")

    run = command("run", "FILE ", "analyse one recording")
    run.add_argument("file", metavar="FILE",
                     help="any continuous or epoched file that MNE reads")
    _adder(run)("--jobs", "N", "number of threads", type=int, dest="n_jobs")

    cohort = command("cohort", "ROOT ", "analyse all the recordings of a study")
    cohort.add_argument("root", metavar="ROOT",
                        help="a BIDS data set, or a plain folder of recordings")
    add = _adder(cohort.add_argument_group("recordings"))
    for entity in ("subject", "session", "task", "run"):
        add(f"--{entity}", "LABEL...", f"keep only these {entity}s")
    add("--match", "PATTERN", "keep only the file names with this part or pattern")
    add("--pool-tasks", None, "treat a subject's tasks as conditions with one filter")
    add("--participants", "FILE", "table of participants (default: participants.tsv)")
    add = _adder(cohort.add_argument_group("work"))
    add("--jobs", "N", "worker processes on this machine; -1 for one per core",
        type=int, dest="n_jobs")
    add("--scheduler", "ADDRESS", "a running Dask scheduler, such as tcp://HOST:8786")
    add("--dry-run", None, "list the work and write nothing")
    cohort.epilog = (
        "The paths of --forward, --atlas, --atlas-names, --noise-cov and --positions "
        "may hold {subject}, {session}, {task}, {run} and {name}."
    )

    for each, out, overwrite in (
        (run, "NAME_roicouple", "replace earlier results"),
        (cohort, "ROOT/derivatives/mne-roicouple", "compute current results again"),
    ):
        add = _add_output(each, out, overwrite)
        add("--no-report", None, "write no report of single recordings",
            action="store_false", dest="report")
        add("--save-activity", None, "save the regions' time courses too")
        _add_analysis_options(each)
    for each in (demo, run, cohort):
        each.set_defaults(spellings=set(re.findall(r"--[a-z-]+", each.format_help())))
    return parser
# fmt: on


def parse(argv: list[str]) -> dict[str, Any]:
    """Return the options as the keywords of the Python functions."""
    options = vars(make_parser().parse_args(argv))
    for key in {"bands", "reject"} & set(options):
        if len(dict(options[key])) < len(options[key]):
            raise UsageError(f"--{key.removesuffix('s')} has a name twice. Change one.")
        options[key] = dict(options[key])
    if "bands" in options and {"fmin", "fmax"} & set(options):
        raise UsageError("Give either --band, or --fmin and --fmax.")
    if options.get("notch") == ["auto"]:
        options["notch"] = "auto"
    if "method" in options:
        options["method"] = ",".join(options["method"]).replace(",", " ").split()
    return options
