import psutil
import pytest

from mne_roicouple._utils import system


@pytest.mark.parametrize(
    ("own", "limits"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/memory.max": 1000, "slurm/job/step/memory.max": "max"},
        ),
        ("3:cpu:/\n4:memory:/job/step", {"memory/job/memory.limit_in_bytes": 1000}),
        ("0::/", {"memory.max": 1000}),
        (None, {}),  # Windows and macOS
    ],
)
def test_memory_is_the_tightest_limit(tmp_path, monkeypatch, own, limits):
    monkeypatch.setattr(system, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(system, "_CGROUP_ROOT", tmp_path)
    if own:
        (tmp_path / "own").write_text(own)
    for name, limit in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    assert system.total_memory() == (1000 if own else psutil.virtual_memory().total)
