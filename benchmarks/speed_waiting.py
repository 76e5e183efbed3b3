"""Time the command line and long recordings, each beside its baseline.

    python benchmarks/speed_waiting.py [command] [long] [hour] [--release PATH]

Without arguments, `command` and `long` run. `hour` writes 4 GB to the temporary folder.
PATH is a checkout of another version, which is then timed in turn with this one. The
motor recording comes through `mne.datasets.eegbci`. Run this alone, on Linux or macOS.
"""

import argparse
import compileall
import configparser
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import scipy.signal

import mne_roicouple as mrc
from mne_roicouple.head.anatomy import standard_positions

HERE = Path(__file__).resolve().parents[1]
SFREQ = 1000
IMPORT = "import mne, mne_connectivity; mne.Epochs"
ONE_BAND = """
import sys, time, tracemalloc, mne, mne_roicouple
mne.set_log_level("error")
raw = mne.io.read_raw_fif(sys.argv[1], preload=True)
seconds = []
for _ in range(6):
    start = time.perf_counter()
    raw.roi_connect("mim", fmin=8, fmax=13, faverage=True)
    seconds.append(time.perf_counter() - start)
tracemalloc.start()
raw.roi_connect("mim", fmin=8, fmax=13, faverage=True)
share = tracemalloc.get_traced_memory()[1] / (8 * len(raw.ch_names) * raw.n_times)
print(sorted(seconds[1:])[2], share)
"""
FROM_FILE = """
import sys, mne, mne_roicouple
mne.io.read_raw_fif(sys.argv[1]).roi_connect("mim", fmin=8, fmax=13, faverage=True)
"""


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def python(checkout, script, *words, status=0):
    """Return the seconds, the peak gigabytes and the output of a new process."""
    env = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-P", "-c", script, *map(str, words)]
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, env=env, stdout=log, stderr=log)
        _, ending, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(ending)
        log.seek(0)
        output = log.read()
    if process.returncode != status:
        raise RuntimeError(output)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return seconds, usage.ru_maxrss * bytes_per_unit / 1e9, output


def entry_point(checkout):
    """Return the script that pip installs as a checkout's command."""
    setup = configparser.ConfigParser()
    setup.read(checkout / "setup.cfg")
    target = setup["options.entry_points"]["console_scripts"].split("=")[1]
    module, function = target.strip().split(":")
    return f"import sys; from {module} import {function}; sys.exit({function}())"


def in_turn(jobs, repeats):
    """Return each job's median seconds and gigabytes, after a round of warming up."""
    rounds = [[job()[:2] for job in jobs] for _ in range(repeats + 1)]
    return np.median(rounds[1:], axis=0)


def command_job(checkout, *words, status=0):
    def job():
        with tempfile.TemporaryDirectory() as out, contextlib.chdir(out):
            return python(checkout, entry_point(checkout), *words, status=status)

    return job


def command(checkouts, _):
    (file,) = mne.datasets.eegbci.load_data(2, 3, update_path=False)
    header("Command", "The import", "Ours", "Ratio", "At most", "Other")
    for name, words, status, limit in (
        ("`--help`", ["--help"], 0, 0.15),
        ("`--version`", ["--version"], 0, 0.15),
        ("A mistyped flag", ["run", file, "--bnd"], 2, 0.15),
        ("`run`, two minutes", ["run", file], 0, 2.5),
    ):
        jobs = [command_job(each, *words, status=status) for each in checkouts]
        baseline, ours, *other = in_turn([lambda: python(HERE, IMPORT), *jobs], 5)[:, 0]
        row(
            name,
            f"{baseline:.2f} s",
            f"{ours:.2f} s",
            f"{ours / baseline:.2f}",
            limit,
            "".join(f"{seconds:.2f} s" for seconds in other),
        )


def write_recording(file, n_channels, minutes):
    """Save noise with a falling spectrum from 200 dipoles, and from the sensors."""
    rng = np.random.default_rng(0)
    old_names = {"t3", "t4", "t5", "t6", "a1", "a2", "m1", "m2"}
    names = [name for name in standard_positions() if name not in old_names]
    info = mne.create_info(rng.choice(names, n_channels, False).tolist(), SFREQ, "eeg")
    gain = mrc.template_forward(info)["sol"]["data"]
    gain = gain[:, rng.choice(gain.shape[1], 200)].astype(float)
    gain /= np.linalg.norm(gain, axis=1).mean()
    data = np.empty((n_channels, minutes * 60 * SFREQ))
    for minute in np.split(data, minutes, axis=1):
        white = rng.standard_normal((200, minute.shape[1]))
        minute[:] = gain @ scipy.signal.lfilter([3e-6], [1, -0.95], white)
        minute += 2e-6 * rng.standard_normal(minute.shape)
    mne.io.RawArray(data, info).save(file, overwrite=True)


def write_apart(file, n_channels, minutes):
    """Write in another process, since a child's peak memory starts at its parent's."""
    script = (
        "import mne, speed_waiting; mne.set_log_level('error'); "
        f"speed_waiting.write_recording({str(file)!r}, {n_channels}, {minutes})"
    )
    python(f"{HERE}{os.pathsep}{HERE / 'benchmarks'}", script)


def long(checkouts, folder):
    file = folder / "long_raw.fif"
    write_apart(file, 128, 10)
    header("128 channels, 10 min", "Ours", "Other", "At most")
    cells = []
    for checkout in checkouts:
        seconds, share = map(float, python(checkout, ONE_BAND, file)[2].split())
        cells.append(f"{seconds:.2f} s, {share:.2f} times the data")
    row("MIM in one band", *[*cells, ""][:2], "Half the time, 0.5 times the data")
    for name, more in (("`run`", ()), ("`run --highpass 1`", ("--highpass", 1))):
        found = in_turn(
            [command_job(each, "run", file, *more) for each in checkouts], 3
        )
        cells = [f"{seconds:.1f} s, {size:.2f} GB" for seconds, size in found]
        row(name, *[*cells, ""][:2], "" if more else "12 s, 1.5 GB")


def hour(_, folder):
    files = [folder / f"minutes{minutes}_raw.fif" for minutes in (6, 60)]
    for file, minutes in zip(files, (6, 60)):
        write_apart(file, 256, minutes)
    header("256 channels, from the file", "6 min", "60 min", "Ratio", "At most")
    for name, make_job in (
        ("MIM in one band", lambda file: lambda: python(HERE, FROM_FILE, file)),
        ("`run`", lambda file: command_job(HERE, "run", file)),
    ):
        make_job(files[0])()  # warms up
        short, whole = (make_job(file)() for file in files)
        cells = [
            f"{seconds:.1f} s, {size:.2f} GB" for seconds, size, _ in (short, whole)
        ]
        row(name, *cells, f"{whole[0] / short[0]:.1f}", "11, and 4 GB")


PARTS = {"command": command, "long": long, "hour": hour}


def report(parts=("command", "long"), release=None):
    """Print the rows of some parts."""
    checkouts = [HERE] if release is None else [HERE, Path(release).resolve()]
    for checkout in checkouts:  # as pip does when it installs
        for package in checkout.glob("*mne_roicouple*/__init__.py"):
            compileall.compile_dir(package.parent, quiet=1)
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](checkouts, Path(folder))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["command", "long"])
    parser.add_argument("--release", metavar="PATH")
    mne.set_log_level("error")
    report(**vars(parser.parse_args()))
