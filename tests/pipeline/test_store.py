"""What Windows refuses, simulated: files that are held open, and long paths."""

import errno
import os
from pathlib import Path

import pytest

from mne_roicouple.pipeline import run_recording
from mne_roicouple.pipeline.store import commit


@pytest.fixture
def hold(monkeypatch):
    """Keep files of a name from being renamed or replaced, for some attempts."""
    replace = os.replace
    monkeypatch.setattr("mne_roicouple._utils.system._PAUSES", (0, 0))

    def start(name, attempts=100):
        refusals = iter(range(attempts))

        def guarded(source, target):
            if Path(target).name == name and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(source, target)

        monkeypatch.setattr(os, "replace", guarded)

    return start


def folder_of(path, text):
    path.mkdir()
    for name in ("a_mim.csv", "a_mim.h5", "a_roicouple.json"):
        (path / name).write_text(text)
    return path


def texts(folder):
    return [path.read_text() for path in folder.glob("a_*")]


def test_a_held_file_loses_neither_the_old_results_nor_the_new(tmp_path, hold):
    out = folder_of(tmp_path / "out", "old")
    hold("a_mim.csv")
    with pytest.raises(PermissionError, match="a_mim.csv.*holds it open.*new ones"):
        commit(folder_of(tmp_path / "staged", "new"), out, "a")
    assert texts(out) == ["old"] * 3
    assert texts(next(out.glob("new-*"))) == ["new"] * 3


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, hold):
    out = folder_of(tmp_path / "out", "old")
    hold("a_mim.csv", attempts=2)
    commit(folder_of(tmp_path / "staged", "new"), out, "a")
    assert texts(out) == ["new"] * 3


def test_a_held_file_is_named_before_the_recording_is_read(tmp_path, hold):
    (tmp_path / "a.edf").touch()
    out = folder_of(tmp_path / "out", "old")
    hold("a_mim.csv")
    with pytest.raises(PermissionError, match="Close it"):
        run_recording(tmp_path / "a.edf", out, overwrite=True)


def test_a_long_path_is_named_before_the_recording_is_read(tmp_path, monkeypatch):
    touch = Path.touch

    def as_on_windows(path):
        if len(str(path)) >= 260:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        touch(path)

    (tmp_path / "a.edf").touch()
    monkeypatch.setattr(Path, "touch", as_on_windows)
    out = tmp_path / ("o" * (200 - len(str(tmp_path))))
    with pytest.raises(OSError, match="too long.*259.*shorter folder"):
        run_recording(tmp_path / "a.edf", out)
    assert not out.exists()
