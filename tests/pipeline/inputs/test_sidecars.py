"""Sidecars apply as the BIDS specification says."""

import mne
import numpy as np
import pytest
from small_head import CAP, eeg_info

from mne_roicouple.pipeline.inputs.bids import read_recording
from mne_roicouple.pipeline.inputs.sidecars import find_sidecars

pytest.importorskip("mne_bids")
NAMES = CAP[:4]


@pytest.fixture
def root(tmp_path):
    (tmp_path / "study [2024]/sub-01/eeg").mkdir(parents=True)
    return tmp_path / "study [2024]"


def recording(root, stem="sub-01_task-a_run-01", bads=()):
    raw = mne.io.RawArray(np.ones((4, 1000)), eeg_info(NAMES), verbose="error")
    raw.info["bads"] = list(bads)
    raw.save(root / f"sub-01/eeg/{stem}_eeg.fif")
    return root / f"sub-01/eeg/{stem}_eeg.fif"


def channels(*states):
    rows = (f"{name}\tEEG\t{state}\n" for name, state in zip(NAMES, states))
    return "name\ttype\tstatus\n" + "".join(rows)


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        (["sub-01/eeg/sub-01_task-a_acq-b_run-01", "task-b"], None),
        (["sub-01/eeg/sub-01_task-a_acq-b"], "sub-01/eeg/sub-01_task-a"),
        (["sub-01/eeg/sub-01_task-a_run-2"], "task-a"),
        (["task-a", "sub-01/eeg/sub-01"], "sub-01/eeg/sub-01_task-a_run-1"),
        (["task-a_run-01"], "sub-01/sub-01"),
    ],
)
def test_the_nearest_sidecar_without_foreign_entities_applies(root, others, expected):
    for stem in filter(None, [*others, expected]):
        (root / f"{stem}_channels.tsv").touch()
    found = find_sidecars(root / "sub-01/eeg/sub-01_task-a_run-01_eeg.fif", root)
    assert found.get("channels.tsv") == (
        expected and [root / f"{expected}_channels.tsv"]
    )


def test_a_tie_is_refused(root):
    for stem in ("sub-01_task-a", "sub-01_run-01"):
        (root / f"sub-01/eeg/{stem}_events.tsv").touch()
    with pytest.raises(ValueError, match="apply equally"):
        read_recording(recording(root), root)


def test_inherited_keys_events_and_positions(root):
    (root / "task-a_eeg.json").write_text('{"PowerLineFrequency": 60}')
    folder = root / "sub-01/eeg"
    (folder / "sub-01_task-a_run-01_eeg.json").write_text('{"TaskName": "a"}')
    (root / "events.tsv").write_text("onset\ttrial_type\n1\tNA\n2\tnull\n3\tn/a\n")
    for space, x in (("CapTrak", 0.01), ("Other", 0.02)):
        rows = "".join(f"{n}\t{x}\t{k / 100}\t0.05\n" for k, n in enumerate(NAMES))
        stem = f"sub-01_space-{space}"
        (folder / f"{stem}_electrodes.tsv").write_text(f"name\tx\ty\tz\n{rows}")
        frame = f'{{"EEGCoordinateSystem": "{space}", "EEGCoordinateUnits": "m"}}'
        (folder / f"{stem}_coordsystem.json").write_text(frame)
    raw = read_recording(recording(root), root)
    assert raw.info["line_freq"] == 60
    assert list(raw.annotations.description) == ["NA", "null"]
    np.testing.assert_allclose(raw.info["chs"][1]["loc"][:3], [0.01, 0.01, 0.05])


@pytest.mark.parametrize(("entity", "bad"), [("", [0, 2]), ("_desc-clean", [0, 1, 2])])
def test_status(root, entity, bad):
    (root / "task-a_channels.tsv").write_text(channels("n/a", "good", "Bad", "n/a"))
    path = recording(root, f"sub-01_task-a{entity}", bads=NAMES[:2])
    assert set(read_recording(path, root).info["bads"]) == {NAMES[k] for k in bad}


def test_latin_1_annotations(root):
    edfio = pytest.importorskip("edfio")
    path = root / "sub-01/eeg/sub-01_task-a_eeg.edf"
    signal = edfio.EdfSignal(np.arange(300.0), 100, label="Cz")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(1, 0, "geXffnet")]).write(path)
    path.write_bytes(path.read_bytes().replace(b"geXffnet", b"ge\xf6ffnet"))
    assert list(read_recording(path, root).annotations.description) == ["geöffnet"]
