"""Measure how often localize_interactions names the planted pairs of regions.

    python benchmarks/validate_localize.py [SETTING ...] [--recipe tuned] [--cache FILE]

Every setting is the default simulation of Pellegrini et al. (2023) with 5% error in the
electrodes' gains, and one change. The method was developed on seeds below 100, and
these start at 1000. With ``--cache``, an interrupted run goes on where it stopped.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy.stats import binomtest

import mne_roicouple as mrc
from mne_roicouple.head import template
from mne_roicouple.head.atlas import packaged_regions

FIRST_SEED, BAND, N_SURROGATES = 1000, (8, 12), 199
SETTINGS = {  # the number of recordings, and what differs from the default
    "default": (200, {}),
    "uncoupled": (400, {"n_pairs": 0}),
    "loose": (100, {"loose": 0.2}),
    "other-head": (100, {"other_head": True}),
    "32-electrodes": (100, {"channels": 32}),
    "short-delay": (100, {"delay": 0.004}),
    "five-pairs": (100, {"n_pairs": 5}),
    "rhythms": (100, {"n_rhythms": 10}),
    "uncoupled-rhythms": (200, {"n_pairs": 0, "n_rhythms": 10}),
    "other-head-loose": (100, {"other_head": True, "loose": 0.2}),
    "synchronous": (100, {"correlated": True}),
    "low-snr": (100, {"snr_db": -7.4}),
    "moved-electrodes": (100, {"position_error": 0.005}),
    "one-minute": (100, {"n_epochs": 30}),
}


@cache
def template_head():
    return mrc.simulation.simulate_phase_coupling(n_epochs=4, random_state=0).forward


@cache
def any_filter(channels):
    sim = mrc.simulation.simulate_phase_coupling(channels=channels, random_state=0)
    return sim.epochs.roi_activity().filter


@cache
def other_head():
    """Return a head with sources off the grid and the normals, and another skull."""
    forward, rng = template_head(), np.random.default_rng(1)
    points, axes, names = [], [], []
    for name, hemi, vertices, _ in packaged_regions():
        part = forward["src"][int(hemi == "rh")]
        chosen = rng.choice(np.setdiff1d(vertices, part["vertno"]), 10, replace=False)
        points += list(part["rr"][chosen])
        axes += list(part["nn"][chosen] + 0.25 * rng.standard_normal((10, 3)))
        names += [name] * 10
    axes = np.array(axes) / np.linalg.norm(axes, axis=1, keepdims=True)
    with template._subjects_dir() as folder:
        model = mne.make_bem_model("fsaverage", None, (0.3, 0.009, 0.3), folder)
    info = mne.create_info(forward.ch_names, 100.0, "eeg")
    for ours, theirs in zip(info["chs"], forward["info"]["chs"]):
        ours["loc"] = theirs["loc"]
    ones, trans = np.ones(len(axes)), forward["mri_head_t"]
    dipoles = mne.Dipole(np.cumsum(ones), np.array(points), ones, axes, ones)
    made = mne.make_forward_dipole(dipoles, mne.make_bem_solution(model), info, trans)[
        0
    ]
    positions = mne.transforms.apply_trans(np.linalg.inv(trans["trans"]), points)
    leadfield = mrc.Leadfield(made["sol"]["data"], made.ch_names, positions)
    return {"forward": leadfield, "atlas": names}


def with_rhythms(epochs, count, rng):
    """Add independent alpha sources that have as much alpha power as all the rest."""
    data, gain = epochs.get_data(), template_head()["sol"]["data"]
    dipoles = gain.reshape(len(gain), -1, 3)[:, rng.choice(gain.shape[1] // 3, count)]
    fields = np.einsum("csk,sk->cs", dipoles, rng.standard_normal((count, 3)))
    white = np.fft.rfft(rng.standard_normal((count, data[:, 0].size)))
    freqs = np.fft.rfftfreq(data[:, 0].size, 1 / epochs.info["sfreq"])
    peaks = np.exp(-(((freqs - rng.uniform(9, 11, (count, 1))) / 0.8) ** 2) / 2)
    added = (fields - fields.mean(axis=0)) @ np.fft.irfft(white * peaks)
    added = added.reshape(len(gain), len(data), -1).swapaxes(0, 1)
    ours, theirs = (np.linalg.norm(np.fft.rfft(x)[..., 16:25]) for x in (added, data))
    return mne.EpochsArray(data + added * theirs / ours, epochs.info)


def one_recording(seed, changes, recipe):
    with_mim, changes = not changes, dict(changes)
    loose, n_rhythms = changes.pop("loose", 1.0), changes.pop("n_rhythms", 0)
    if changes.pop("other_head", False):
        changes |= other_head()
    sim = mrc.simulation.simulate_phase_coupling(
        gain_error=0.05, random_state=seed, **changes
    )
    epochs = sim.epochs
    if n_rhythms:
        epochs = with_rhythms(epochs, n_rhythms, np.random.default_rng([seed, 1]))
    # A localization takes only the head from a filter, so one filter serves all seeds.
    inverse = "lcmv" if with_mim else any_filter(changes.get("channels"))
    activity = epochs.roi_activity(inverse=inverse)
    found = mrc.localize_interactions(
        activity,
        *BAND,
        n_surrogates=N_SURROGATES,
        loose=loose,
        stability=False,
        recipe=recipe,
        random_state=seed,
    )
    truth = {frozenset(pair): k for k, pair in enumerate(sim.truth)}
    record = {"n_true": len(truth), "pairs": []}
    if with_mim:
        mim = activity.roi_connect("mim", fmin=BAND[0], fmax=BAND[1], faverage=True)
        top = mrc.to_data_frame(mim, unique=True).nlargest(len(truth), "value")
        record["mim"] = sum(frozenset(e) in truth for e in zip(top.seed, top.target))
    for _, row in found.to_data_frame().iterrows():
        k = truth.pop(frozenset((row.sender, row.receiver)), None)  # counts only once
        pair = {"hit": k is not None}
        pair["chance"] = row.sender_probability * row.receiver_probability
        if k is not None:
            pair["forward"] = row.sender == sim.truth[k][0]
            pair["directed"] = bool(row.directed)
            pair["delay"] = 1000 * abs(row.delay - sim.delays[k])
            pair["covered"] = bool(pair["delay"] < 2000 * row.delay_se)
        if sim.truth:
            ends = np.array([[row[f"{e}_{x}"] for x in "xyz"] for e in row.index[:2]])
            both = np.r_[sim.positions, sim.positions[:, ::-1]]
            pair["mm"] = 1000 * np.linalg.norm(both - ends, axis=2).max(axis=1).min()
        record["pairs"].append(pair)
    return record


def share(count, total):
    if not total:
        return "-"
    low, high = binomtest(int(count), total).proportion_ci(method="wilson")
    return f"{count / total:.2f} ({low:.2f}-{high:.2f})"


def report(name, records):
    pairs = [pair for record in records for pair in record["pairs"]]
    hits = [pair for pair in pairs if pair["hit"]]
    n_true = sum(record["n_true"] for record in records)
    if not n_true:
        count = sum(bool(record["pairs"]) for record in records)
        rate = share(count, len(records))
        return f"{name}: a pair in {count} of {len(records)} recordings, {rate}"
    sure = [pair["hit"] for pair in pairs if pair["chance"] >= 0.8]
    misses = [pair["delay"] for pair in hits]
    covered = [pair["covered"] for pair in hits]
    clear = [pair["forward"] for pair in hits if pair["directed"]]
    cells = {
        "recordings": len(records),
        "precision": share(len(hits), len(pairs)),
        "recall": share(len(hits), n_true),
        "direction": share(sum(pair["forward"] for pair in hits), len(hits)),
        f"direction of the {len(clear)} of {len(hits)} called directed": (
            share(sum(clear), len(clear))
        ),
        "both ends within 15 mm": share(sum(p["mm"] <= 15 for p in pairs), len(pairs)),
        f"precision of the {len(sure)} of {len(pairs)} with probability >= 0.8": (
            share(sum(sure), len(sure))
        ),
        "median delay error": f"{np.median(misses or np.nan):.1f} ms",
        "delay within two standard errors": share(sum(covered), len(covered)),
    }
    if "mim" in records[0]:
        cells["strongest MIM edges"] = share(sum(r["mim"] for r in records), n_true)
    return f"{name}: " + "; ".join(f"{key} {value}" for key, value in cells.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", help=", ".join(SETTINGS))
    parser.add_argument("--scale", type=float, default=1.0, help="of the sample sizes")
    parser.add_argument("--recipe", choices=["tuned"])
    parser.add_argument("--cache", type=Path)
    args = parser.parse_args()
    mne.set_log_level("error")
    done = (
        json.loads(args.cache.read_text()) if args.cache and args.cache.exists() else {}
    )
    for name in args.settings or SETTINGS:
        count, changes = SETTINGS[name]
        name = f"{name}, {args.recipe}" if args.recipe else name
        count = max(1, round(args.scale * count))
        records = done.setdefault(name, [])
        while len(records) < count:
            records.append(
                one_recording(FIRST_SEED + len(records), changes, args.recipe)
            )
            if args.cache:
                args.cache.write_text(json.dumps(done))
        print(report(name, records[:count]), flush=True)


if __name__ == "__main__":
    main()
