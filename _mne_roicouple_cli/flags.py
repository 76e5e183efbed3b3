"""The commands and their flags."""

import argparse
import runpy
from pathlib import Path
from typing import NoReturn

from . import values

# The package owns these lists, but is too slow to import here. A test compares them.
METHODS = (
    *("mim", "mim_debiased", "mic", "gc", "net_gc", "trgc"),
    *("coh", "imcoh_abs", "imcoh", "cohy", "csd", "wpli", "wpli2_debiased"),
    *("pli", "dpli", "plv", "ciplv", "ppc", "lagged_coh", "psi"),
    *("aec", "aec_symmetric", "pdc", "dtf", "trpdc", "trdtf", "pac_asb"),
)
DEFAULT_METHODS = ("mim", "trgc", "aec")
CHANNEL_TYPES = ("eeg", "meg", "mag", "grad")
MERGES = ("lobes", "yeo7", "yeo17")
RECIPES = ("roiconnect", "tuned")
INVERSES = ("lcmv", "eloreta", "champagne")
CORRECTIONS = ("fdr", "max", "cluster", "none")

LABELS = ("subject", "session", "task", "run")
_ALPHA = (8.0, 13.0)
# These have a form with "no-", to overrule a configuration.
_SWITCH = argparse.BooleanOptionalAction


class UsageError(ValueError):
    """The command line cannot be understood."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def _version() -> str:
    """Read the package's version without importing the package."""
    file = Path(__file__).parents[1] / "mne_roicouple" / "_version.py"
    return runpy.run_path(str(file))["__version__"]


def _add_measures(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("measures")
    section.add_argument(
        "--method",
        metavar="NAME",
        nargs="+",
        action="extend",
        help=f"default: {' '.join(DEFAULT_METHODS)}; all: {' '.join(METHODS)}",
    )
    section.add_argument(
        "--band",
        metavar="NAME=LOW-HIGH",
        nargs="+",
        action="extend",
        type=values.named_band,
        dest="bands",
        help="average in these bands, such as alpha=8-13",
    )
    section.add_argument(
        "--fmin",
        metavar="HZ",
        type=values.number,
        help="without --band, keep each frequency from here (default: 1)",
    )
    section.add_argument(
        "--fmax",
        metavar="HZ",
        type=values.number,
        help="and up to here (default: 45, for aec 32)",
    )
    section.add_argument(
        "--f-phase",
        metavar="HZ",
        type=values.frequency_or_range,
        help="slow frequency or band of pac_asb",
    )
    section.add_argument(
        "--f-amp",
        metavar="HZ",
        type=values.frequency_or_range,
        help="fast frequency or band of pac_asb",
    )
    section.add_argument(
        "--localize",
        metavar="LOW-HIGH",
        type=values.frequency_range,
        nargs="?",
        const=_ALPHA,
        help="also localize the interacting source pairs in this band (alone: 8-13)",
    )
    section.add_argument(
        "--test",
        action=_SWITCH,
        help="test each measure's edges against surrogates of the recording",
    )
    section.add_argument(
        "--surrogates",
        metavar="N",
        type=int,
        dest="n_surrogates",
        help="their number (default: 999, for autoregressive measures 199)",
    )
    section.add_argument(
        "--remove-evoked",
        action=_SWITCH,
        help="subtract each condition's mean over epochs",
    )
    section.add_argument(
        "--snippet",
        metavar="S",
        type=values.number,
        help="average over estimates from this many seconds each",
    )
    section.add_argument(
        "--gc-fmax",
        metavar="HZ",
        type=values.number,
        help="upper end of the autoregressive model",
    )
    section.add_argument(
        "--gc-n-lags", metavar="N", type=int, help="order of the autoregressive model"
    )
    section.add_argument(
        "--seed",
        metavar="N",
        type=int,
        dest="random_state",
        help="seed of the tests and of the cleaning (default: 0)",
    )


def _add_epochs(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("epochs and conditions")
    section.add_argument(
        "--condition",
        metavar="EVENT",
        nargs="+",
        action="extend",
        dest="conditions",
        help="events or trigger codes that each get their own results, from one "
        "shared filter",
    )
    section.add_argument(
        "--equalize",
        action=_SWITCH,
        help="give all conditions the same number of epochs",
    )
    section.add_argument(
        "--tmin",
        metavar="S",
        type=values.number,
        help="start of the window within epochs or around events, or else of the "
        "span of the recording",
    )
    section.add_argument("--tmax", metavar="S", type=values.number, help="its end")
    section.add_argument(
        "--duration",
        metavar="S",
        type=values.number,
        help="length of the segments (default: 2, epochs stay whole)",
    )


def _add_channels(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("channels")
    section.add_argument(
        "--ch-type",
        metavar="TYPE",
        choices=CHANNEL_TYPES,
        help=f"use only {', '.join(CHANNEL_TYPES)}",
    )
    section.add_argument(
        "--bads",
        metavar="CHANNEL",
        nargs="+",
        action="extend",
        help="leave these channels out",
    )


def _add_preparation(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("preparation")
    section.add_argument(
        "--align",
        metavar="auto|off|MS",
        type=values.alignment,
        help="put channels that were sampled in turn on one clock; MS is the time "
        "that the amplifier takes for all of them (default: auto, only where "
        "such a skew is found)",
    )
    section.add_argument(
        "--highpass",
        metavar="HZ",
        type=values.number_or_auto,
        help="0 for none (default: auto, only where drift dominates)",
    )
    section.add_argument(
        "--notch",
        metavar="HZ",
        nargs="+",
        action="extend",
        type=values.number_or_auto,
        help="remove these and their harmonics; 0 for none (default: auto, only "
        "where line noise is strong)",
    )
    section.add_argument(
        "--resample", metavar="HZ", type=values.number, help="new sampling rate"
    )
    section.add_argument(
        "--clean",
        action=_SWITCH,
        help="remove bad channels, components of eyes, muscle and heart, and bad "
        "epochs from EEG",
    )
    section.add_argument(
        "--reject",
        metavar="LIMIT",
        nargs="+",
        action="extend",
        type=values.amplitude_limit,
        help="largest peak-to-peak amplitude: 150 for EEG in microvolts, mag=4000 in"
        " fT, grad=4000 in fT/cm",
    )


def _add_head(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("head and regions")
    section.add_argument(
        "--forward",
        metavar="FILE",
        help="forward solution (default: the template head)",
    )
    section.add_argument(
        "--atlas",
        metavar="ATLAS",
        help="aparc (default), schaefer100, schaefer200, schaefer400, yeo7, yeo17, "
        "destrieux, another parcellation's name, an annotation or an image",
    )
    section.add_argument(
        "--atlas-names", metavar="FILE", help="table of the names of an image's values"
    )
    section.add_argument(
        "--subjects-dir", metavar="DIR", help="FreeSurfer's folder of subjects"
    )
    section.add_argument(
        "--positions",
        metavar="WHERE",
        help="electrodes on the template: auto, names, stored, a montage's name or a"
        " table",
    )
    section.add_argument("--noise-cov", metavar="FILE", help="noise covariance")
    section.add_argument(
        "--merge",
        metavar="NAME",
        choices=MERGES,
        help=f"pool the regions into {', '.join(MERGES)}",
    )
    section.add_argument(
        "--regions",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="keep only these regions",
    )
    section.add_argument(
        "--recipe",
        metavar="NAME",
        choices=RECIPES,
        help="tuned, the most sensitive, with a filter for each --band; or roiconnect,"
        " the published pipeline",
    )
    section.add_argument(
        "--inverse",
        metavar="NAME",
        choices=INVERSES,
        help=f"{', '.join(INVERSES)} (default: lcmv)",
    )
    section.add_argument(
        "--n-components",
        metavar="N",
        type=values.count_or_share,
        help="components per region, or a share of variance (default: 3)",
    )
    section.add_argument(
        "--reg",
        metavar="SHARE",
        type=values.number,
        help="regularization (default: 0.05)",
    )


def _add_extra_files(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("files of each recording")
    section.add_argument(
        "--report",
        action=_SWITCH,
        help="write a report of each single recording (the default)",
    )
    section.add_argument(
        "--save-activity",
        action=_SWITCH,
        help="save the regions' time courses too",
    )


def _add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `run` and `cohort` share."""
    parser.add_argument(
        "--config", metavar="FILE", help="a TOML file with any options; flags win"
    )
    _add_extra_files(parser)
    _add_measures(parser)
    _add_epochs(parser)
    _add_channels(parser)
    _add_preparation(parser)
    _add_head(parser)


def _add_output(parser: argparse.ArgumentParser, *, out: str, overwrite: str) -> None:
    """Add the flags of every command, given its folder and what it overwrites."""
    section = parser.add_argument_group("output")
    section.add_argument(
        "--out", metavar="DIR", help=f"folder of the results (default: {out})"
    )
    section.add_argument("--overwrite", action="store_true", help=overwrite)
    section.add_argument(
        "--quiet", action="store_true", help="print only results, warnings and errors"
    )
    section.add_argument(
        "--debug", action="store_true", help="show the traceback of an error"
    )


def _fill_demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        metavar="N",
        type=int,
        dest="random_state",
        help="seed of the simulation (default: 0)",
    )
    _add_output(parser, out="demo_roicouple", overwrite="replace another run's report")


def _fill_check(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="any continuous or epoched file that MNE reads"
    )
    _add_channels(parser)
    _add_output(parser, out="NAME_roicouple", overwrite="replace an earlier check")


def _fill_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="*",
        help="any continuous or epoched file that MNE reads, or several runs of one "
        "person",
    )
    parser.add_argument(
        "--jobs", metavar="N", type=int, dest="n_jobs", help="number of threads"
    )
    _add_output(parser, out="NAME_roicouple", overwrite="replace earlier results")
    _add_analysis(parser)


def _add_recordings(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("recordings")
    section.add_argument(
        "--pattern",
        metavar="PATTERN",
        help="where the labels stand in the file names, such as "
        "'S{subject}R{run}.edf'; also {session}, {task} and *",
    )
    for label in LABELS:
        section.add_argument(
            f"--{label}",
            metavar="LABEL",
            nargs="+",
            action="extend",
            help=f"keep only these {label}s",
        )
    section.add_argument(
        "--match",
        metavar="PATTERN",
        help="keep only the file names with this part or pattern",
    )
    section.add_argument(
        "--pool-runs", action=_SWITCH, help="join a subject's runs under one filter"
    )
    section.add_argument(
        "--pool-tasks",
        action=_SWITCH,
        help="treat a subject's tasks as conditions with one filter",
    )
    section.add_argument(
        "--participants",
        metavar="FILE",
        help="table of participants (default: participants.tsv)",
    )


def _add_contrast(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("group test")
    section.add_argument(
        "--contrast",
        metavar="LEVEL",
        nargs="+",
        action="extend",
        help="two conditions or tasks, A and B: test A minus B across subjects",
    )
    section.add_argument(
        "--by",
        metavar="COLUMN",
        help="A and B are values of this: a column of the participants, session or run",
    )
    section.add_argument(
        "--correction",
        metavar="NAME",
        choices=CORRECTIONS,
        help=f"{', '.join(CORRECTIONS)} (default: fdr)",
    )
    section.add_argument(
        "--alpha",
        metavar="P",
        type=values.number,
        help="level of significance (default: 0.05)",
    )


def _fill_cohort(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "root",
        metavar="ROOT",
        nargs="?",
        help="a BIDS data set, or a plain folder of recordings",
    )
    _add_recordings(parser)
    _add_contrast(parser)
    section = parser.add_argument_group("work")
    section.add_argument(
        "--jobs",
        metavar="N",
        type=int,
        dest="n_jobs",
        help="worker processes on this machine; -1 for one per core",
    )
    section.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="a running Dask scheduler, such as tcp://HOST:8786",
    )
    section.add_argument(
        "--dry-run", action="store_true", help="list the work and write nothing"
    )
    _add_output(
        parser,
        out="ROOT/derivatives/mne-roicouple",
        overwrite="compute current results again",
    )
    _add_analysis(parser)
    parser.epilog = (
        "The paths of --forward, --atlas, --atlas-names, --noise-cov and --positions "
        "may hold {subject}, {session}, {task}, {run} and {name}."
    )


def make_parser() -> argparse.ArgumentParser:
    """Return the parser; a flag that is not given is absent from its result."""
    parser = _Parser(
        prog="mne-roicouple",
        description="Coupling between brain regions from EEG and MEG.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, usage: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=text,
            description=f"{text.capitalize()}.",
            usage=f"%(prog)s {usage}",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )

    _fill_demo(
        command("demo", "[options]", "analyse a simulated recording with a known truth")
    )
    _fill_check(
        command("check", "FILE [options]", "list what is wrong with a recording")
    )
    _fill_run(command("run", "FILE [FILE ...] [options]", "analyse one recording"))
    _fill_cohort(
        command("cohort", "ROOT [options]", "analyse all the recordings of a study")
    )
    return parser
