"""What a FIF file is comes from its content."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_roicouple._utils.messages import record_notes
from mne_roicouple.pipeline.cohort.discovery import find_recordings
from mne_roicouple.pipeline.inputs.fif import CONTINUOUS, EPOCHS, inspect_fif

pytestmark = pytest.mark.filterwarnings("ignore:This filename")


def _raw(seconds=2):
    data = np.random.default_rng(0).standard_normal((32, 1000 * seconds))
    return mne.io.RawArray(data, mne.create_info(32, 1000.0, "eeg"), verbose="error")


def _found(folder):
    with record_notes() as notes:
        recordings = find_recordings(folder, folder / "out", bids=False)
    return [r.file_name for r in recordings], " ".join(n["text"] for n in notes)


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
@pytest.mark.parametrize("epoched", [False, True])
def test_the_parts_of_a_split_file_are_one_recording(tmp_path, naming, epoched):
    inst = _raw(25)
    if epoched:
        inst = mne.make_fixed_length_epochs(inst, verbose="error")
    inst.save(tmp_path / "p01_epo.fif", split_size="2MB", split_naming=naming)
    parts = sorted(path.name for path in tmp_path.iterdir())
    first = "p01_epo.fif" if naming == "neuromag" else "p01_split-01_epo.fif"
    parts.remove(first)
    names, said = _found(tmp_path)
    assert names == [first]
    assert parts and all(part in said for part in parts)
    assert inspect_fif(tmp_path / first).what == (EPOCHS if epoched else CONTINUOUS)


def test_names_do_not_decide(tmp_path):
    raw = _raw()
    recordings = ["a_ica.fif", "b_head.fif.gz", "c_raw-1.fif", "c_raw.fif"]
    for name in recordings:
        raw.save(tmp_path / name)
    mne.make_ad_hoc_cov(raw.info).save(tmp_path / "noise_raw.fif")
    mne.EvokedArray(raw.get_data(), raw.info).save(tmp_path / "mean.fif")
    mne.write_trans(tmp_path / "coreg.fif", mne.Transform("head", "mri"))
    (tmp_path / "cut.fif").write_bytes((tmp_path / "c_raw.fif").read_bytes()[:500])
    (tmp_path / "export.mat").touch()
    (tmp_path / "sourcedata").mkdir()
    names, said = _found(tmp_path)
    assert names == [*recordings, "cut.fif"]  # which will fail with its cause
    for name in ("noise_raw.fif", "mean.fif", "coreg.fif", "export.mat", "sourcedata"):
        assert name in said


@given(length=st.integers(0, 6000), junk=st.binary(max_size=40))
def test_a_damaged_recording_is_never_passed_over(tmp_path, length, junk):
    path = tmp_path / "a_raw.fif"
    _raw().save(path, overwrite=True, verbose="error")
    path.write_bytes(path.read_bytes()[:length] + junk)
    assert inspect_fif(path).may_be_recording
