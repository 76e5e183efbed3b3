"""Does a contrast hold its level, and does cleaning help? See doc/validation/cohort.md.

python benchmarks/validate_cohort.py level | artefacts | noise
"""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import scipy.signal
from real_noise import HELD_OUT, motor_epochs, noise_host, plant

import mne_roicouple as mrc
from mne_roicouple.pipeline.settings import method_names
from mne_roicouple.quality.cleaning import read_cleaning

N_PEOPLE = 8
PAIR = ("lateraloccipital-lh", "superiorfrontal-rh")
BANDS = {"theta": (4, 7), "alpha": (8, 13), "beta": (20, 26)}
N_PAIRS = 2  # in each band
SHARE = 0.1  # of a real recording's power in the band, for each planted pair
RUN = 3


def write_study(root, paired):
    """Write people with one coupling, of whom there are 90 epochs, 30, or both."""
    root.mkdir()
    for person in range(N_PEOPLE if paired else 2 * N_PEOPLE):
        epochs = mrc.simulation.simulate_phase_coupling(
            channels=32, n_epochs=120, pairs=[PAIR], random_state=person
        ).epochs
        parts = {"long": epochs[:90], "short": epochs[90:]}
        for task in parts if paired else [list(parts)[person % 2]]:
            raw = mne.io.RawArray(np.hstack(parts[task].get_data()), epochs.info)
            raw.save(root / f"{person}_{task}.fif")


def contrast_rows(root, paired, **options):
    """Yield for each measure what the contrast finds, and what all epochs would."""
    mrc.pipeline.run_cohort(
        root,
        pattern="{subject}_{task}.fif",
        pool_tasks=paired,
        contrast=("long", "short"),
        bands={"alpha": (8, 13)},
        report=False,
        **options,
    )
    for path in sorted(root.glob("derivatives/*/contrast/*.csv")):
        method, _, kind = path.stem.rpartition("_")
        table = pd.read_csv(path)
        row = {"paired": paired, "method": method, "kind": kind, "tests": len(table)}
        row["found"] = table["significant"].sum()
        row["p < 0.05"] = (table["pvalue"] < 0.05).mean().round(3)
        if kind == "edges":
            cohort = mrc.pipeline.read_cohort(root, method)
            samples = cohort.contrast("task", "long", "short", paired=paired)
            if not np.iscomplexobj(cohort.results[0].get_data()):
                plain = mrc.stats.compare(*samples, paired=paired).to_data_frame()
                row["found in all epochs"] = plain["significant"].sum()
        yield row


def level():
    measures = {"method": method_names(), "f_phase": 10, "f_amp": 30}
    with tempfile.TemporaryDirectory() as folder:
        for paired in (True, False):
            root = Path(folder, str(paired))
            write_study(root, paired)
            table = pd.DataFrame(contrast_rows(root, paired, merge="lobes", **measures))
            print(table.to_string(index=False), flush=True)


def ranks(epochs, pairs):
    """Return the percentile rank of each band's true pairs in MIM."""
    con = epochs.roi_connect("mim", bands=BANDS)
    dense = con.get_data("dense")
    found = {}
    for column, band in enumerate(BANDS):
        truth = [tuple(map(con.names.index, pair)) for pair in pairs[band]]
        found[band] = mrc.simulation.percentile_rank(dense[..., column], truth)
    return found


def judge(person, versions, pairs):
    """Return the ranks in each version of a recording, and in the last one cleaned."""
    cleaned = mrc.clean_recording(list(versions.values())[-1])
    rows = [{"data": name} | ranks(each, pairs) for name, each in versions.items()]
    record = read_cleaning(cleaned.info)
    removed = {
        key: len(record[key]) for key in ("bad_channels", "components", "bad_epochs")
    }
    rows.append({"data": "cleaned"} | ranks(cleaned, pairs) | removed)
    print(person, rows, flush=True)
    return rows


def real_artefacts(epochs):
    """Return the blinks and the strongest muscle activity, found without ICA."""
    sfreq = epochs.info["sfreq"]
    data = np.hstack(epochs.get_data())
    slow = mne.filter.filter_data(data, sfreq, 0.5, 8)
    at_eyes = slow[[epochs.ch_names.index(name) for name in ("Fp1", "Fp2")]].mean(
        axis=0
    )
    peaks, _ = scipy.signal.find_peaks(at_eyes, height=100e-6, distance=sfreq / 2)
    marks = np.isin(np.arange(data.shape[1]), peaks)
    window = scipy.signal.windows.tukey(round(0.8 * sfreq))
    blinks = slow * np.convolve(marks, window, "same").clip(max=1)
    fast = np.array(
        np.split(mne.filter.filter_data(data, sfreq, 20, None), len(epochs), 1)
    )
    power = fast.var(axis=2).mean(axis=1)
    fast[power < np.quantile(power, 2 / 3)] = 0
    return np.array(np.split(blinks, len(epochs), axis=1)) + fast


def with_artefacts(person):
    real = motor_epochs(person, RUN)
    simulations = {
        name: mrc.simulation.simulate_phase_coupling(
            n_pairs=N_PAIRS,
            band=band,
            channels=real.ch_names,
            n_epochs=len(real),
            sfreq=real.info["sfreq"],
            random_state=100 * person + k,
        )
        for k, (name, band) in enumerate(BANDS.items())
    }
    data = sum(each.epochs.get_data() for each in simulations.values())
    # The simulated brain is as strong as the real one, judged by the alpha band.
    sizes = [
        mne.filter.filter_data(
            x - x.mean(axis=1, keepdims=True), real.info["sfreq"], 8, 13
        ).std()
        for x in (data, real.get_data())
    ]
    data *= sizes[1] / sizes[0]
    info = simulations["alpha"].epochs.info
    versions = {
        "without artefacts": mne.EpochsArray(data, info),
        "with artefacts": mne.EpochsArray(data + real_artefacts(real), info),
    }
    return judge(person, versions, {name: x.truth for name, x in simulations.items()})


def in_real_noise(person):
    rng = np.random.default_rng(person)
    host = noise_host(person, RUN, rng)
    noise = host.inst.get_data()
    data = noise.copy()
    pairs = {name: [] for name in BANDS}
    for name, band in BANDS.items():
        for _ in range(N_PAIRS):
            pair, recording = plant(host, "phase", band, rng)
            data += recording(SHARE).get_data() - noise
            pairs[name].append(pair)
    return judge(person, {"as recorded": mne.EpochsArray(data, host.inst.info)}, pairs)


def cleaning(study):
    table = pd.DataFrame([row for person in HELD_OUT for row in study(person)])
    print(table.groupby("data", sort=False).agg(["mean", "sem"]).round(2).to_string())


if __name__ == "__main__":
    mne.set_log_level("error")
    studies = {
        "level": level,
        "artefacts": lambda: cleaning(with_artefacts),
        "noise": lambda: cleaning(in_real_noise),
    }
    for name in sys.argv[1:] or studies:
        studies[name]()
