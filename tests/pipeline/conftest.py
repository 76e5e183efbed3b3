"""Small recordings and data sets for the tests of the pipeline."""

import json
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from mne_roicouple.pipeline.cli import main
from mne_roicouple.simulation import simulate_phase_coupling

PAIR = ("lateraloccipital-lh", "superiorfrontal-rh")
REGIONS = [*PAIR, "precentral-lh", "superiorparietal-rh", "middletemporal-lh"]
REGIONS += ["middletemporal-rh", "parstriangularis-lh"]


@pytest.fixture(scope="session")
def make_raw():
    """Return 64 s of 32 channels in which PAIR is coupled from 8 to 12 Hz."""

    def make(seed=0, sfreq=100.0, coupled=True):
        pairs = {"pairs": [PAIR]} if coupled else {"n_pairs": 0}
        epochs = simulate_phase_coupling(
            channels=32, n_epochs=32, sfreq=sfreq, random_state=seed, **pairs
        ).epochs
        data = np.hstack(epochs.get_data())
        info = mne.create_info(epochs.ch_names, sfreq, "eeg")
        return mne.io.RawArray(1e-5 * data / data.std(), info, verbose="error")

    return make


@pytest.fixture(scope="session")
def small():
    """The options of a quick analysis, for Python and for the command line."""
    return SimpleNamespace(
        pair=PAIR,
        regions=REGIONS,
        options={
            "method": "mim",
            "bands": {"alpha": (8.0, 12.0)},
            "regions": REGIONS,
            "report": False,
        },
        words=["--method", "mim", "--band", "alpha=8-12", "--no-report", "--regions"]
        + REGIONS,
    )


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert "Traceback" not in out + err
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def save(tmp_path):
    """Save a recording under the test's folder without loss."""

    def run(inst, name="a_raw.fif"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        inst.save(tmp_path / name, fmt="double", overwrite=True, verbose="error")
        return tmp_path / name

    return run


@pytest.fixture
def make_bids(tmp_path, make_raw, save):
    """Write a BIDS data set with FIF files, and return its root."""

    def make(n_subjects=3, tasks=("rest",)):
        root, rows = tmp_path / "study", ["participant_id\tgroup\tage\n"]
        for k in range(1, n_subjects + 1):
            rows.append(f"sub-{k:02}\t{'ab'[k % 2]}\t{20 + k}\n")
            for t, task in enumerate(tasks):
                name = f"study/sub-{k:02}/eeg/sub-{k:02}_task-{task}_eeg.fif"
                save(make_raw(10 * k + t, coupled=not t), name)
        description = {"Name": "Simulated", "BIDSVersion": "1.9.0"}
        (root / "dataset_description.json").write_text(json.dumps(description))
        (root / "participants.tsv").write_text("".join(rows))
        return root

    return make


@pytest.fixture
def no_pictures(monkeypatch):
    """Spare the time of drawing where the group report is not the point."""
    target = "mne_roicouple.pipeline.cohort.overview._add_means"
    monkeypatch.setattr(target, lambda *_: None)
    target = "mne_roicouple.pipeline.cohort.contrast_page.add_contrast"
    monkeypatch.setattr(target, lambda *_: None)


@pytest.fixture(scope="session")
def snapshot():
    """Return the time of change and the content of every file in a folder."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): (
            path.stat().st_mtime_ns,
            path.read_bytes(),
        )
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture(scope="session")
def skewed():
    """Return a recording as an amplifier stores it that takes 6 ms for all channels."""

    def sample_in_turn(raw):
        late = 0.006 * np.arange(len(raw.ch_names)) / len(raw.ch_names)
        freqs = np.fft.rfftfreq(raw.n_times, 1 / raw.info["sfreq"])
        ramp = np.exp(2j * np.pi * np.outer(late, freqs))
        data = np.fft.irfft(np.fft.rfft(raw.get_data()) * ramp, raw.n_times)
        return mne.io.RawArray(data, raw.info, verbose="error")

    return sample_in_turn
