"""Count how often each check fires, and measure what the faults cost.

    python benchmarks/validate_quality.py [real] [simulated] [dropouts] [drift] [harm]

Without arguments all parts run. MNE_ROICOUPLE_DATA names the folder of real recordings.
"""

import os
import sys
from collections import Counter, defaultdict
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from real_noise import plant, without_lags

import mne_roicouple as mrc
from mne_roicouple.quality.finding import KINDS
from mne_roicouple.simulation.plant import Host

ALPHA = {"fmin": 8, "fmax": 13, "faverage": True}
N_SIMULATIONS = 8
N_PLANTED = 4  # pairs, one after the other, in each real recording


def files(pattern):
    return sorted(Path(os.environ["MNE_ROICOUPLE_DATA"]).glob(pattern))


def motor_files(people, runs="*"):
    return [p for k in people for p in files(f"MNE-eegbci-data/**/S{k:03}R{runs}.edf")]


def read(path):
    if "epochs" in path.name:
        return mne.read_epochs_eeglab(path)
    return mne.io.read_raw(path, preload=True)


def edges(con):
    matrix = con.get_data("dense")[..., 0]
    return matrix[np.triu_indices(len(matrix), 1)]


def count(title, findings_of_each):
    """Print in how many recordings each kind warns, and in how many it is listed."""
    warned = Counter()
    listed = Counter()
    n_recordings = 0
    for findings in findings_of_each:
        harmful = {f["kind"] for f in findings if f["harmful"]}
        warned.update(harmful)
        listed.update({f["kind"] for f in findings} - harmful)
        n_recordings += 1
    cells = [f"{k} {warned[k]} (+{listed[k]})" for k in KINDS if warned[k] + listed[k]]
    print(f"{title}, n = {n_recordings}: {', '.join(cells) or 'none'}", flush=True)


def checked(inst):
    return [finding.record() for finding in mrc.check_recording(inst).findings]


def real():
    groups = {
        "Motor, people 1-7": motor_files(range(1, 8)),
        "Motor, people 8-14": motor_files(range(8, 15)),
        "Arithmetic": files("eegmat/*.edf"),
    }
    for pattern in ("eeglab/*.set", "clinical/*", "meg/*", "sample-subject/*_sss.fif"):
        groups |= {path.name: [path] for path in files(pattern)}
    for title, paths in groups.items():
        count(title, (checked(read(path)) for path in paths))


def simulated():
    simulation = mrc.simulation
    for simulate in (
        simulation.simulate_phase_coupling,
        simulation.simulate_envelope_coupling,
        simulation.simulate_pac,
        simulation.simulate_harmonics,
    ):
        recordings = (simulate(random_state=k).epochs for k in range(N_SIMULATIONS))
        count(
            simulate.__name__,
            (e.roi_activity().settings["findings"] for e in recordings),
        )


def dropouts():
    """Compare the median AEC with that of the recording without its flat end."""

    def median_aec(inst):
        con = inst.roi_connect("aec", freqs=[10, 20])
        return np.median(con.get_data("dense")[np.triu_indices(68, 1)], axis=0)

    forms = {
        "as stored": lambda raw: raw,
        "after a 1-45 Hz filter": lambda raw: raw.copy().filter(1, 45),
        "as epochs": lambda raw: mne.make_fixed_length_epochs(raw, 2, preload=True),
    }
    errors = defaultdict(list)
    for path in files("eegmat/*.edf"):
        raw = read(path)
        intact = raw.copy().crop(0, raw.times[-1] - 2)
        for name, form in forms.items():
            errors[name].append(median_aec(form(raw)) - median_aec(form(intact)))
    for name, each in errors.items():
        print(f"AEC {name}: off by at most {np.abs(each).max():.4f}, n = {len(each)}")


def high_pass_effect(stored, filtered):
    """Return whether drift is named, and how a high-pass changes alpha MIM."""
    activity = stored.roi_activity()
    before = edges(activity.roi_connect("mim", **ALPHA))
    after = edges(filtered.roi_connect("mim", **ALPHA))
    return {
        "named": any(f["kind"] == "drift" for f in activity.settings["findings"]),
        "change": np.linalg.norm(before - after) / np.linalg.norm(after),
        "ratio of medians": np.median(before) / np.median(after),
    }


def planted_ranks(stored, filtered, seed):
    """Return the mean rank of the same planted pairs without and with a high-pass."""
    noises = [without_lags(e, np.random.default_rng(seed)) for e in (stored, filtered)]
    slow = noises[0].get_data() - noises[1].get_data()
    host = Host(noises[1], {})
    rng = np.random.default_rng(seed)
    ranks = []
    for _ in range(N_PLANTED):
        truth, recording = plant(host, "phase", (8, 13), rng)
        steady = recording(0.1)
        drifting = mne.EpochsArray(steady.get_data() + slow, steady.info)
        results = (each.roi_connect("mim", **ALPHA) for each in (drifting, steady))
        ranks.append([mrc.simulation.percentile_rank(con, [truth]) for con in results])
    return np.mean(ranks, axis=0)


def drift():
    """Measure what a high-pass changes and gains, by whether drift is named."""
    for path in files("eeglab/eeglab_data.set"):
        raw = read(path)
        print(path.name, high_pass_effect(raw, raw.copy().filter(1, None)))
    rows = []
    paths = [p for run in ("03", "07", "11") for p in motor_files(range(1, 15), run)]
    for seed, path in enumerate(paths):
        raw = read(path)
        mne.datasets.eegbci.standardize(raw)
        raw = mrc.align_channels(raw).crop(0, 120, include_tmax=False)
        versions = [
            mne.make_fixed_length_epochs(each, 2, preload=True)
            for each in (raw, raw.copy().filter(1, None))
        ]
        before, after = planted_ranks(*versions, seed)
        ranks = {"rank": before, "high-passed": after, "loss": after - before}
        rows.append(high_pass_effect(*versions) | ranks)
    for is_named, part in pd.DataFrame(rows).groupby("named"):
        print("Drift named:" if is_named else "Not named:", len(part), "runs")
        print(part.drop(columns="named").agg(["min", "mean", "max", "sem"]).round(3))
        print("The high-pass raises the rank in", (part["loss"] > 0).sum())


def faulty_versions(epochs, rng):
    """Yield the name of a fault, and the data with it."""
    data = epochs.get_data()
    order = rng.permutation(data.shape[1])
    yield "none", data
    for factor in (5, 10, 20, 50):
        noisy = data.copy()
        noise = rng.standard_normal(noisy[:, 0].shape)
        noisy[:, order[0]] = factor * data.std() * noise
        yield f"one channel is noise of {factor} times the amplitude", noisy
    copied = data.copy()
    copied[:, order[0]] = data[:, order[1]]
    yield "one channel is a copy of any other", copied
    places = np.array([ch["loc"][:3] for ch in epochs.info["chs"]])
    apart = np.linalg.norm(places[:, None] - places, axis=-1) + np.eye(len(places))
    bridged = data.copy()
    for channel in order[:8]:
        pair = [channel, apart[channel].argmin()]
        bridged[:, pair] = bridged[:, pair].mean(axis=1, keepdims=True)
    yield "eight pairs of neighbours are bridged", bridged


def harm():
    """Rank the true pairs under faults of single channels."""
    ranks = defaultdict(list)
    for seed in range(N_SIMULATIONS):
        sim = mrc.simulation.simulate_phase_coupling(
            random_state=seed, channels=64, n_epochs=60
        )
        for fault, data in faulty_versions(sim.epochs, np.random.default_rng(seed)):
            con = mne.EpochsArray(data, sim.epochs.info).roi_connect("mim", **ALPHA)
            ranks[fault].append(mrc.simulation.percentile_rank(con, sim.truth))
    for fault, each in ranks.items():
        print(f"{fault:52} mean {np.mean(each):.3f}, lowest {min(each):.2f}")


if __name__ == "__main__":
    mne.set_log_level("error")
    parts = {f.__name__: f for f in (real, simulated, dropouts, drift, harm)}
    for name in sys.argv[1:] or parts:
        parts[name]()
