"""Parallel runs and real faults: killed processes, a full disk, two runs at once."""

import json
import multiprocessing
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from mne_roicouple import read_result
from mne_roicouple.pipeline import read_cohort, run_cohort
from mne_roicouple.pipeline.cli import main
from mne_roicouple.pipeline.cohort import workers

pytest.importorskip("mne_bids")
pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs pipes, fork and /proc"),
    pytest.mark.usefixtures("no_pictures"),
]


def wait_for(condition):
    deadline = time.monotonic() + 300
    while time.monotonic() < deadline:
        with suppress(OSError):
            if found := condition():
                return found
        time.sleep(0.02)
    raise TimeoutError


def records(out):
    return sorted(out.glob("sub-*/eeg/*_roicouple.json"))


def assert_whole(out):
    """Every result in its place can be read, and every record's files are there."""
    for path in out.glob("sub-*/eeg/*.h5"):
        read_result(path)
    for path in records(out):
        for name, size in json.loads(path.read_text())["files"].items():
            assert (path.parent / name).stat().st_size == size


def assert_same_as_serial(root, out, small):
    run_cohort(root, serial := out.with_name("serial"), **small.options)
    ours, theirs = read_cohort(out), read_cohort(serial)
    assert ours.table.equals(theirs.table)
    for a, b in zip(ours.results, theirs.results):
        assert_allclose(a.get_data(), b.get_data(), rtol=1e-10)
    files = [{p.relative_to(x) for p in x.rglob("*")} for x in (out, serial)]
    assert files[0] == files[1]
    for file in files[0]:
        if file.suffix == ".csv":
            assert_frame_equal(pd.read_csv(out / file), pd.read_csv(serial / file))
        elif file.suffix == ".toml":
            assert (out / file).read_text() == (serial / file).read_text()
        elif file.name.endswith("_matched.npz"):
            with np.load(out / file) as a, np.load(serial / file) as b:
                assert a["index"] == b["index"]
                for name in set(a) - {"index", "names"}:
                    assert_allclose(a[name], b[name], rtol=1e-6)


def block(root):
    """Make the third recording a pipe, which holds up whoever reads it."""
    path = root / "sub-03/eeg/sub-03_task-rest_eeg.fif"
    path.rename(root / "aside")
    os.mkfifo(path)
    return path


@contextmanager
def being_read(pipe):
    """Wait until the pipe has a reader, put the recording back, and hold the reader."""
    writer = wait_for(lambda: os.open(pipe, os.O_WRONLY | os.O_NONBLOCK))
    try:
        pipe.rename(held := pipe.parents[2] / "held")
        (pipe.parents[2] / "aside").rename(pipe)
        yield held
    finally:
        os.close(writer)


def kill_reader(pipe, pids):
    """Kill that one of our processes which is in the middle of the third recording."""

    def reader():
        for pid in pids():
            folder = f"/proc/{pid}/fd"
            if str(held) in (
                os.readlink(f"{folder}/{fd}") for fd in os.listdir(folder)
            ):
                return pid

    with being_read(pipe) as held:
        os.kill(wait_for(reader), signal.SIGKILL)


def test_joblib(make_bids, small, tmp_path):
    root, out = make_bids(), tmp_path / "out"
    try:
        assert run_cohort(root, out, n_jobs=2, **small.options)["computed"].all()
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
    assert_same_as_serial(root, out, small)


def test_recording_that_always_kills_its_worker(monkeypatch, tmp_path):
    def work(number, job, staging):
        return os._exit(1) if job == "fatal" else (number, "fine")

    monkeypatch.setattr(workers, "_numbered", work)
    try:
        with workers.open_runner(2, None) as runner:
            outcomes = dict(runner(["a", "fatal", "b", "c"], tmp_path))
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
    assert "worker died" in outcomes.pop("fatal").error
    assert outcomes == dict.fromkeys("abc", "fine")


def test_dask_blames_only_the_recording_that_kills(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")

    def work(job, staging):
        return os._exit(1) if job == "fatal" else "fine"

    monkeypatch.setattr(workers, "run_job", work)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            silence_logs=50,
            scheduler_kwargs={"allowed_failures": 0},
            **options,
        ) as cluster,
        distributed.Client(cluster) as client,
        workers.open_runner(None, client) as runner,
    ):
        outcomes = dict(runner(["a", "fatal", "b", "c"], tmp_path))
    assert "worker died" in outcomes.pop("fatal").error
    assert outcomes == dict.fromkeys("abc", "fine")


def test_dask_with_a_killed_worker(cli, make_bids, small, tmp_path):
    distributed = pytest.importorskip("distributed")
    root, out = make_bids(), tmp_path / "out"
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, silence_logs=50, **local) as cluster,
        ThreadPoolExecutor(1) as pool,
    ):
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address]
        command += "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard".split()
        command += ["--dashboard-address", "127.0.0.1:0"]
        started = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in "ab"]
        try:
            pids = [worker.pid for worker in started]
            killed = pool.submit(kill_reader, block(root), lambda: pids)
            done = cli(
                "cohort", root, "--out", out, "--scheduler", address, *small.words
            )
            killed.result()
            assert sum(worker.poll() is not None for worker in started) == 1
        finally:
            for worker in started:
                worker.kill()
                worker.wait()
    assert done.status == 0 and "3 computed" in done.out
    assert_same_as_serial(root, out, small)


def test_unreachable_scheduler(cli, make_bids, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("mne_roicouple.pipeline.cohort.workers._CONNECT_SECONDS", 0.5)
    root = make_bids(1)
    with socket.socket() as closed:  # bound, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli("cohort", root, "--scheduler", address)
    assert done.status == 1 and f"No Dask scheduler answers at {address}" in done.err
    assert not (root / "derivatives").exists()


def test_second_run_and_killed_run(cli, make_bids, small, snapshot, tmp_path):
    root, out = make_bids(), tmp_path / "out"
    words = ["cohort", str(root), "--out", str(out), *small.words]
    assert cli(*words, "--reg", "0.2").status == 0
    pipe = block(root)
    first = multiprocessing.get_context("fork").Process(target=main, args=(words,))
    first.start()
    try:
        with being_read(pipe):
            second = cli(*words)
            first.kill()
    finally:
        first.kill()
        first.join()
    assert second.status == 1 and "Another run is writing" in second.err
    assert_whole(out)
    # The third result is still that of the other setting, and must not be mixed in.
    assert len(records(out)) == 3 and not (out / "recordings.csv").exists()
    with pytest.warns(RuntimeWarning, match=r"sub-03_task-rest \(outdated\)"):
        assert len(read_cohort(out)) == 2
    finished = snapshot(out / "sub-01")
    assert "1 computed, 2 up to date" in cli(*words).out
    assert snapshot(out / "sub-01") == finished
    assert not (out / ".roicouple-staging").exists()


def test_full_disk(cli, make_bids, small, tmp_path):
    """The disk is a small file system that only this test's own process sees."""
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount -t tmpfs -o size=148k tmpfs "$0"'
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, mount, disk], capture_output=True).returncode
    ):
        pytest.skip("cannot mount a small file system here")
    root, kept = make_bids(5), tmp_path / "kept"
    script = f'{mount} && "$@"; status=$?; cp -a "$0/out" "$0/../kept"; exit $status'
    command = [
        *private,
        script,
        disk,
        sys.executable,
        "-m",
        "mne_roicouple.pipeline.cli",
    ]
    command += ["cohort", root, "--out", disk / "out", *small.words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "The disk is full" in done.stderr and done.stderr.count("\n") == 1
    assert_whole(kept)
    count = len(records(kept))
    assert 0 < count < 5 and len(list(kept.glob("sub-*/eeg/*"))) == 8 * count
    again = cli("cohort", root, "--out", kept, *small.words)
    assert f"{5 - count} computed, {count} up to date" in again.out
