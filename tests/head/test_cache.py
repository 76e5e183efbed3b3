import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import platformdirs.macos
import pytest

from mne_roicouple.head.cache import cache_folder, cached
from mne_roicouple.head.process import call_without_numba


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_ROICOUPLE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def fetch(calls, key=b"key", seconds=0.0):
    def make():
        calls.append(key)
        time.sleep(seconds)
        return 42

    return cached(
        key,
        ".txt",
        make,
        lambda p, n: p.write_text(str(n)),
        lambda p: int(p.read_text()),
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the folders are those of Linux")
def test_the_folder_is_that_of_the_first_release(tmp_path, monkeypatch):
    monkeypatch.delenv("MNE_ROICOUPLE_CACHE", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cache_folder() == tmp_path / ".cache" / "mne_roicouple"
    monkeypatch.setattr(platformdirs, "PlatformDirs", platformdirs.macos.MacOS)
    assert cache_folder() == tmp_path / "Library" / "Caches" / "mne_roicouple"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "x"))
    assert cache_folder() == tmp_path / "x" / "mne_roicouple"


def test_each_key_is_made_once(folder):
    calls = []
    assert [fetch(calls), fetch(calls), fetch(calls, b"other")] == [42] * 3
    assert calls == [b"key", b"other"]


def test_damaged_file_is_made_again(folder):
    calls = []
    fetch(calls)
    next(folder.glob("*.txt")).write_text("4x")
    assert [fetch(calls), fetch(calls), len(calls)] == [42, 42, 2]


def test_folder_that_cannot_be_written(folder):
    folder.write_text("a file is in the way")
    assert fetch([]) == 42


def test_concurrent_callers_wait_for_one_build(folder):
    calls = []
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: fetch(calls, seconds=0.1), range(4)))
    assert (found, len(calls)) == ([42] * 4, 1)


def test_new_process_has_numba_off_and_passes_errors_on(monkeypatch):
    monkeypatch.delenv("MNE_USE_NUMBA", raising=False)
    assert call_without_numba(os.getenv, "MNE_USE_NUMBA") == "false"
    assert "MNE_USE_NUMBA" not in os.environ
    with pytest.raises(ValueError, match="invalid literal"):
        call_without_numba(int, "x")


@pytest.mark.parametrize("executable", ["", "/absent/python"])
def test_without_an_interpreter_the_work_stays_here(monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    assert call_without_numba(os.getpid) == os.getpid()
