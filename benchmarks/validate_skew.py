"""Score the detection and repair of sampling skew.

    python benchmarks/validate_skew.py [PART ...]

The parts are found, steps, clean, repair, offsets, rise, level, waves and cost; the
default is all. All but level and waves need the recordings in MNE_ROICOUPLE_DATA.
"""

import os
import sys
import time
from collections import Counter
from pathlib import Path

import mne
import numpy as np
import scipy.signal
from mne.datasets import eegbci

import mne_roicouple as mrc
from mne_roicouple.head.anatomy import TEMPLATE_MONTAGE, montage
from mne_roicouple.quality.skew import estimate_skew

INTERVAL = 1 / 160
RUNS = (3, 4, 7, 8, 11, 12)
OUT_OF_STEP = (1, 3)  # the people whose last channels lag
LAST = slice(60, 64)  # O1, Oz, O2 and Iz
BETA = {"fmin": 13, "fmax": 30, "faverage": True}


def data_dir():
    if "MNE_ROICOUPLE_DATA" not in os.environ:
        sys.exit("Set MNE_ROICOUPLE_DATA to the folder of real recordings.")
    return Path(os.environ["MNE_ROICOUPLE_DATA"])


def motor(person, run):
    folder = data_dir() / "MNE-eegbci-data/files/eegmmidb/1.0.0"
    path = folder / f"S{person:03}/S{person:03}R{run:02}.edf"
    return mne.io.read_raw_edf(path, preload=True)


def advance(data, seconds, sfreq):
    """Sample each row late by its seconds. The ends of the data wrap around."""
    freqs = np.fft.rfftfreq(data.shape[1], 1 / sfreq)
    turn = np.exp(2j * np.pi * np.outer(seconds, freqs))
    return np.fft.irfft(np.fft.rfft(data) * turn, data.shape[1])


def ramp(n_channels, seconds):
    return np.arange(n_channels) / n_channels * seconds


def exported(raw):
    """Forget what MNE did to the data, as a file from another program would."""
    info = mne.create_info(raw.ch_names, raw.info["sfreq"], "eeg")
    return mne.io.RawArray(raw.get_data(), info)


def without_components(raw, count=5):
    """Remove the strongest spatial components, much as ICA removes artefacts."""
    data = raw.filter(1, None).get_data()
    vectors = np.linalg.eigh(np.cov(data))[1][:, -count:]
    return mne.io.RawArray(data - vectors @ (vectors.T @ data), raw.info)


def interpolated(raw):
    eegbci.standardize(raw)
    raw.set_montage(montage(TEMPLATE_MONTAGE)).info["bads"] = raw.ch_names[5::16]
    return raw.interpolate_bads()


STEPS = {
    "average reference, exported": lambda raw: exported(raw.set_eeg_reference()),
    "filtered to 1-30 Hz": lambda raw: raw.filter(1, 30),
    "resampled to 100 Hz": lambda raw: raw.resample(100),
    "every fourth channel": lambda raw: raw.pick(raw.ch_names[3::4]),
    "the first 20 s": lambda raw: raw.crop(0, 20),
    "4 channels interpolated": interpolated,
    "5 components removed": without_components,
    "sorted by name, exported": lambda raw: exported(raw.pick(sorted(raw.ch_names))),
}


def tally(label, skews):
    found = np.array([skew.seconds if skew else 0.0 for skew in skews])
    right = np.abs(found - INTERVAL) < 1e-3
    print(f"  {label:30} {right.sum()} of {len(found)}", flush=True)


def found():
    print("Motor recordings whose skew is found within 1 ms")
    for people in (range(1, 8), range(8, 15)):
        skews = {(p, r): estimate_skew(motor(p, r)) for p in people for r in RUNS}
        tally(f"people {people[0]}-{people[-1]}, as stored", skews.values())
        stray = Counter(p for (p, _), skew in skews.items() if skew and skew.offsets)
        print(f"    runs with offsets, by person: {dict(stray)}")


def steps():
    print("The same for run 7 of all people, after other steps")
    recordings = [motor(person, 7) for person in range(1, 15)]
    for label, step in STEPS.items():
        tally(label, [estimate_skew(step(raw.copy())) for raw in recordings])


def clean():
    print("Recordings without a skew in which something is found")
    folder = data_dir()
    paths = [
        *sorted(folder.glob("eegmat/*.edf")),
        folder / "eeglab/eeglab_data.set",
        folder / "clinical/MB0400FU.EDF",
        folder / "clinical/egi_dig_raw.fif",
        folder / "meg/141027_cropped_90Hz_raw.fif",
    ]
    real = [mne.io.read_raw(path, preload=True) for path in paths]
    eeg = [raw for raw in real if "eeg" in raw]
    groups = {
        "other amplifiers": real,
        "their EEG at 1-30 Hz": (raw.copy().filter(1, 30) for raw in eeg),
        "their EEG re-referenced": (raw.copy().set_eeg_reference() for raw in eeg),
        "motor, aligned and exported": (
            exported(mrc.align_channels(motor(person, 8))) for person in range(1, 15)
        ),
        "simulated, coupled": (
            mrc.simulation.simulate_phase_coupling(
                channels=(19, 32, 64)[seed % 3],
                band=((8, 12), (15, 30))[seed % 2],
                delay=(0.005, 0.05),
                n_epochs=30,
                random_state=seed,
            ).epochs
            for seed in range(30)
        ),
    }
    for label, recordings in groups.items():
        skews = [estimate_skew(inst) for inst in recordings]
        texts = [skew.describe() for skew in skews if skew]
        print(f"  {label:30} {len(texts)} of {len(skews)}", *texts, flush=True)


def mean_mim(raw, fmin, fmax):
    con = raw.roi_connect("mim_debiased", fmin=fmin, fmax=fmax, faverage=True)
    return con.get_data("dense")[np.triu_indices(con.n_nodes, 1)].mean()


def beta_mim(raw):
    return mean_mim(raw, BETA["fmin"], BETA["fmax"])


def nominal(raw, whole_sample=False):
    """Undo the amplifier's known skew, and perhaps one sample in the last channels."""
    delays = ramp(64, INTERVAL)
    delays[LAST] -= INTERVAL * whole_sample
    return mne.io.RawArray(advance(raw.get_data(), -delays, 160), raw.info)


def repair():
    print("Debiased beta MIM, the mean of all edges and six runs")
    print("  person, as stored, nominal delays, auto, auto after an average reference")
    for person in (*OUT_OF_STEP, *range(8, 15)):
        rows = []
        for run in RUNS:
            raw = motor(person, run)
            versions = (
                raw,
                nominal(raw, whole_sample=person in OUT_OF_STEP),
                mrc.align_channels(raw),
                mrc.align_channels(exported(raw.copy().set_eeg_reference())),
            )
            rows.append([beta_mim(version) for version in versions])
        stored, known, auto, _ = np.transpose(rows)
        print(
            f"  {person:2}",
            *(f"{mean:.4f}" for mean in np.mean(rows, axis=0)),
            f"within 30% in {np.sum(np.abs(auto / known - 1) <= 0.3)} runs,",
            f"higher than as stored in {np.sum(auto > stored)}",
            flush=True,
        )


def against_neighbours(raw):
    """Return the phase by which O1, Oz and O2 lag at 0 to 80 Hz, and their power.

    Both are relative to PO3, POz and PO4, with the known skew undone.
    """
    data = nominal(raw).get_data(tmax=120)
    occipital = slice(60, 63)
    neighbours = slice(56, 59)
    cross = scipy.signal.csd(data[occipital], data[neighbours], nperseg=160)[1].sum(0)
    powers = scipy.signal.welch(data, nperseg=160)[1]
    return np.angle(cross), powers[occipital].sum(0) / powers[neighbours].sum(0)


def without_phases(raw, phases):
    """Undo the known skew, and in the last channels a lag that differs by frequency."""
    data = nominal(raw).get_data()
    freqs = np.fft.rfftfreq(raw.n_times, INTERVAL)
    turn = np.exp(1j * np.interp(freqs, np.arange(len(phases)), phases))
    data[LAST] = np.fft.irfft(np.fft.rfft(data[LAST]) * turn, raw.n_times)
    return mne.io.RawArray(data, raw.info)


def offsets():
    freqs = np.array([10, 20, 35, 50, 70])
    print("The last four channels at", *freqs, "Hz, in six runs")
    for person in OUT_OF_STEP:
        raws = [motor(person, run) for run in RUNS]
        phases, powers = map(np.array, zip(*map(against_neighbours, raws)))
        lags = 1e3 * phases[:, freqs] / (2 * np.pi * freqs)
        print(f"  person {person}, shortest lag in ms:", *lags.min(axis=0).round(1))
        print("    longest:", *lags.max(axis=0).round(1))
        print("    relative power:", *powers[:, freqs].mean(axis=0).round(2))
        mims = {"phases of the other runs undone": [], "marked as bad": []}
        for k, raw in enumerate(raws):
            others = np.delete(phases, k, axis=0).mean(axis=0)
            left_out = mrc.align_channels(raw)
            left_out.info["bads"] = raw.ch_names[LAST]
            for each, version in zip(
                mims.values(), (without_phases(raw, others), left_out)
            ):
                each.append(beta_mim(version))
        for label, each in mims.items():
            print(f"    beta MIM, {label}: {np.mean(each):.4f}", flush=True)


def rise():
    print("Run 3 of person 9, whose beta MIM rises on alignment")
    raw = motor(9, 3)
    # The mains reach all channels at once, so their phases are a clock of their own.
    mains = raw.get_data(tmax=120).reshape(64, 120, 160) @ np.exp(
        -2j * np.pi * 60 * INTERVAL * np.arange(160)
    )
    pattern = np.linalg.svd(mains)[0][:, 0]
    slope = np.polyfit(ramp(64, 1), np.unwrap(np.angle(pattern)), 1)[0]
    print(
        f"  the skew by the phases of the mains: {1e3 * slope / (120 * np.pi):.2f} ms"
    )
    bands = ((13, 30), (8, 11), (15, 20), (21, 25), (31, 45))
    print("  debiased MIM at", *bands)
    for label, version in (("as stored", raw), ("aligned", mrc.align_channels(raw))):
        print(f"  {label:10}", *(f"{mean_mim(version, *band):.4f}" for band in bands))


def uncoupled(seed):
    epochs = mrc.simulation.simulate_phase_coupling(
        n_pairs=0, channels=64, sfreq=160, n_epochs=60, random_state=seed
    ).epochs
    return mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)


def level(n_heads=20):
    print("Uncoupled heads with a skew of 3 to 8 ms: significant beta MIM edges")
    counts = {"skewed": [], "aligned": []}
    errors = []
    for seed, seconds in enumerate(np.linspace(3e-3, 8e-3, n_heads)):
        raw = uncoupled(seed)
        data = advance(raw.get_data(), ramp(64, seconds), 160)
        skewed = mne.io.RawArray(data, raw.info)
        skew = estimate_skew(skewed)
        errors.append(abs((skew.seconds if skew else 0) - seconds))
        versions = (skewed, mrc.align_channels(skewed))
        for label, version in zip(counts, versions):
            test = mrc.stats.surrogate_test(
                version, "mim", n_surrogates=99, random_state=seed, **BETA
            )
            counts[label].append(np.triu(test.significant[..., 0]).sum())
    for label, edges in counts.items():
        print(
            f"  {label:14} any in {np.count_nonzero(edges)} of {n_heads}, "
            f"median {np.median(edges):.0f}"
        )
    print(f"  error: median {np.median(errors):.5f} s, largest {max(errors):.5f} s")


def waves(n_heads=3):
    print(f"Heads of {n_heads} in which waves along the channels pass for a fault")
    shares = (0.1, 0.5, 0.9, 0.99)
    print("  share of the power in their band:", *shares)
    heads = [uncoupled(seed) for seed in range(n_heads)]
    for band in ((8, 12), (15, 30), (1, 70)):
        for n_waves in (1, 4):
            row = [
                sum(
                    estimate_skew(with_waves(raw, band, n_waves, share, k)) is not None
                    for k, raw in enumerate(heads)
                )
                for share in shares
            ]
            print(f"  {band[0]}-{band[1]} Hz, {n_waves:2} waves:", *row, flush=True)


def with_waves(raw, band, n_waves, share, seed):
    """Add independent waves that all cross the channels in their order, in 6.25 ms.

    Each has the spectrum of the background, and the map of one of its moments.
    """
    rng = np.random.default_rng(seed)
    data = raw.get_data()
    background = np.fft.rfft(data)
    freqs = np.fft.rfftfreq(raw.n_times, INTERVAL)
    background *= (freqs >= band[0]) & (freqs <= band[1])
    size = np.linalg.norm(background, axis=0)
    sources = size * np.fft.rfft(rng.standard_normal((n_waves, raw.n_times)))
    patterns = data[:, rng.integers(raw.n_times, size=n_waves)]
    wave = patterns @ sources
    wave *= np.sqrt(share / (1 - share)) * np.linalg.norm(size) / np.linalg.norm(wave)
    travelling = advance(np.fft.irfft(wave), ramp(len(data), INTERVAL), 160)
    return mne.io.RawArray(data + travelling, raw.info)


def cost():
    print("CPU time in ms, for 64 channels and two minutes")
    raw = motor(2, 3)
    aligned = mrc.align_channels(raw)
    jobs = {
        "estimate, no skew": lambda: estimate_skew(aligned),
        "estimate, skew": lambda: estimate_skew(raw),
        "align_channels": lambda: mrc.align_channels(raw),
        "MIM from the sensors": lambda: aligned.roi_connect("mim"),
    }
    for label, job in jobs.items():
        times = []
        for _ in range(5):
            start = time.process_time()
            job()
            times.append(time.process_time() - start)
        print(f"  {label:22} {1e3 * min(times):.0f}")


if __name__ == "__main__":
    mne.set_log_level("error")
    studies = (found, steps, clean, repair, offsets, rise, level, waves, cost)
    parts = {study.__name__: study for study in studies}
    for name in sys.argv[1:] or parts:
        parts[name]()
