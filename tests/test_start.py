"""The start of the command, which lives outside of the package."""

import configparser
import subprocess
import sys
from pathlib import Path

import pytest

import mne_roicouple as mrc
from _mne_roicouple_cli import flags
from mne_roicouple.pipeline import settings
from mne_roicouple.pipeline.cohort.design import CORRECTIONS
from mne_roicouple.source.recipes import RECIPES


def start(*words):
    """Run the entry point in a new process; its last line lists the modules."""
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).parents[1] / "setup.cfg")
    target = setup["options.entry_points"]["console_scripts"].split("=")[1].strip()
    script = (
        "import atexit, pkgutil, sys; atexit.register(lambda: print(*sys.modules)); "
        f"sys.exit(pkgutil.resolve_name({target!r})())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True
    )
    *lines, modules = done.stdout.splitlines()
    return done.returncode, "\n".join(lines) + done.stderr, set(modules.split())


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        ([], 2, "analyse one recording"),
        (["--help"], 0, "analyse one recording"),
        (["run", "--help"], 0, "wpli2_debiased"),
        (["--version"], 0, f"mne-roicouple {mrc.__version__}"),
        (["run", "a.edf", "--reject", "150", "--bnd"], 2, "unrecognized arguments"),
        (["cohort", "a", "--band", "13-8"], 2, "lower frequency first"),
    ],
)
def test_help_and_wrong_usage_load_no_library(words, status, text):
    found_status, output, modules = start(*words)
    assert found_status == status
    assert text in output
    assert not modules & {"mne", "numpy", "mne_roicouple"}


def test_a_valid_command_reaches_the_package(tmp_path):
    status, output, modules = start("run", str(tmp_path / "absent.edf"))
    assert status == 1
    assert "absent.edf" in output
    assert not modules & {"matplotlib.figure", "nilearn", "mne_roicouple.stats"}


def test_the_flags_offer_what_the_package_has():
    assert list(flags.METHODS) == settings.method_names()
    assert flags.DEFAULT_METHODS == settings.DEFAULT_METHODS
    assert flags.CHANNEL_TYPES == settings.CHANNEL_TYPES
    assert flags.MERGES == settings.MERGES
    assert flags.INVERSES == settings.INVERSES
    assert flags.RECIPES == RECIPES
    assert flags.CORRECTIONS == CORRECTIONS
