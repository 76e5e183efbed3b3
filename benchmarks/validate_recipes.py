"""Compare the recipes, in real noise with a known truth and in simulations.

    python benchmarks/validate_recipes.py [PART ...] [OPTIONS]

The parts are planted, retest, simulated, grid, level, conditions and cost; the default
is all. Most need the recordings in MNE_ROICOUPLE_DATA. They use people 8 to 14, or with
--development people 1 to 7, on whom the tuned recipe was chosen. Each recording's
scores are kept in the temporary folder, so a run resumes; --fresh discards them.
--size, from 1 to 3, multiplies the recordings, except in planted, retest and cost.
"""

import argparse
import tempfile
import time
import warnings
from functools import cache
from itertools import combinations, permutations, product
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd
from real_noise import DEVELOPMENT, HELD_OUT, RUNS, motor_epochs, noise_host, plant
from validate_source import helmet

import mne_roicouple as mrc
from mne_roicouple.head.atlas import lobe_of
from mne_roicouple.head.forward import as_leadfield
from mne_roicouple.quality.screen import already_checked
from mne_roicouple.simulation import percentile_rank, simulate_phase_coupling

MEMORY = joblib.Memory(Path(tempfile.gettempdir(), "mne-roicouple-recipes"), verbose=0)
RECIPES = {"default": None, "roiconnect": "roiconnect", "tuned": "tuned"}
BANDS = {"theta": (4, 7), "alpha": (8, 13), "beta": (15, 25)}
ALPHA = {"bands": {"alpha": BANDS["alpha"]}}
PAC = {"f_phase": (5, 7), "f_amp": (30, 34)}
CAP_19 = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
CAP_32 = [*CAP_19, *"AF3 AF4 FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 PO3 PO4 Oz".split()]
TESTED_REGIONS = list(range(0, 68, 5))  # 14 regions, and so 91 edges


def found(con, pair):
    """Return whether a pair is among the strongest 1% of edges, or is the strongest."""
    n_regions = len(con.names)
    n_edges = n_regions * (n_regions - 1) // 2
    rank = 1 + (1 - percentile_rank(con, [pair])) * (n_edges - 1)
    return round(rank) <= max(1, n_edges // 100)


def leads(activity, pair, **band):
    """Return whether TRGC has the sender of a pair lead."""
    trgc = activity.roi_connect("trgc", indices=([pair[0]], [pair[1]]), **band)
    return trgc.get_data().item() > 0


def show(title, rows, by):
    """Print the mean score of each recipe, and the tuned one's gain with its error."""
    table = pd.DataFrame(rows)
    table["gain"] = table["tuned"].astype(float) - table["default"].astype(float)
    groups = table.groupby(by, sort=False)
    summary = groups.mean().astype(float)
    summary["error"] = groups["gain"].sem()
    summary["n"] = groups.size()
    print(f"{title}\n{summary.round(3).to_string()}\n", flush=True)


@MEMORY.cache
def planted_scores(person, run, repeat):
    rng = np.random.default_rng([person, run, repeat])
    host = noise_host(person, run, rng)
    pair, recording = plant(host, "phase", BANDS["alpha"], rng)
    rows = []
    for share in (0.02, 0.1, 1):
        epochs = recording(share)
        row = {"share": share}
        for name, recipe in RECIPES.items():
            with already_checked(host.findings):
                row[name] = found(epochs.roi_connect(recipe=recipe, **ALPHA), pair)
        rows.append(row)
    return rows


def planted(people, size):
    rows = [row for each in product(people, RUNS) for row in planted_scores(*each, 0)]
    show("Planted edge among the strongest 1% of alpha MIM", rows, "share")


@MEMORY.cache
def own_pattern(person, run, recipe):
    con = motor_epochs(person, run).roi_connect(recipe=recipe, **ALPHA)
    return con.get_data("dense")[..., 0][np.triu_indices(len(con.names), 1)]


def retest(people, size):
    names = ("default", "tuned")
    print("Alpha MIM of two runs of two minutes")
    patterns = np.array(
        [
            [own_pattern(person, run, RECIPES[name]) for name in names]
            for person, run in product(people, RUNS)
        ]
    )
    shape = (len(people), len(RUNS))
    is_same = np.eye(len(people), dtype=bool)
    for k, name in enumerate(names):
        r = np.corrcoef(patterns[:, k]).reshape(shape + shape)
        # One matrix of people by people for each ordered pair of runs
        across = np.array([r[:, a, :, b] for a, b in permutations(range(len(RUNS)), 2)])
        by_person = across[:, is_same].mean(axis=0)
        error = by_person.std(ddof=1) / np.sqrt(len(people))
        identified = np.mean(across.argmax(axis=2) == np.arange(len(people)))
        print(
            f"  {name:10} r = {by_person.mean():.3f} +- {error:.3f}, other people "
            f"{across[:, ~is_same].mean():.3f}, identified {identified:.0%}"
        )
    print(flush=True)


@MEMORY.cache
def simulated_scores(sensors, seed):
    if sensors == "MEG":
        scene = {"channels": helmet(), "n_pairs": 1}
    else:
        scene = {"gain_error": 0.05}
    simulation = simulate_phase_coupling(random_state=seed, **scene)
    row = {"sensors": sensors}
    for name, recipe in RECIPES.items():
        con = simulation.epochs.roi_connect(bands={"alpha": (8, 12)}, recipe=recipe)
        row[name] = percentile_rank(con, simulation)
    return row


def simulated(people, size):
    rows = [simulated_scores("EEG", seed) for seed in range(20 * size)]
    rows += [simulated_scores("MEG", seed) for seed in range(8 * size)]
    show("Percentile rank of MIM in simulations", rows, "sensors")


@cache
def coarse_head():
    """Return every fourth source of the template, which halves the grid's time."""
    forward = mrc.template_forward(motor_epochs(1, 3).info)
    kept = mne.SourceEstimate(np.zeros((1284, 1)), [np.arange(642)] * 2, 0, 1)
    return as_leadfield(mne.forward.restrict_forward_to_stc(forward, kept))


def lagged_scores(epochs, pair, band, **options):
    """Score the default and the tuned recipe in the three measures of lagged pairs."""
    bands = {"bands": {band: BANDS[band]}}
    rows = {"MIM": {}, "wPLI": {}, "TRGC": {}}
    for name in ("default", "tuned"):
        activity = epochs.roi_activity(coarse_head(), recipe=RECIPES[name], **options)
        mim, wpli = activity.roi_connect(["mim", "wpli"], **bands)
        rows["MIM"][name] = found(mim, pair)
        rows["wPLI"][name] = found(wpli, pair)
        rows["TRGC"][name] = leads(activity, pair, **bands)
    return [{"measure": measure} | row for measure, row in rows.items()]


def amplitude_scores(host, rng, errors, share=0.3):
    """Score both recipes in AEC and ASB, each on its own kind of coupling."""
    rows = []
    for band, edges in [*BANDS.items(), ("theta to gamma", tuple(PAC.values()))]:
        kind = "envelope" if band in BANDS else "pac"
        pair, recording = plant(host, kind, edges, rng, **errors)
        epochs = recording(share)
        row = {"measure": "AEC" if band in BANDS else "ASB", "case": band}
        for name in ("default", "tuned"):
            activity = epochs.roi_activity(coarse_head(), recipe=RECIPES[name])
            if band in BANDS:
                con = activity.roi_connect("aec", bands={band: edges})
            else:
                con = activity.pac_asb(**PAC)
            row[name] = found(con, pair)
        rows.append(row)
    return rows


@MEMORY.cache
def grid_scores(person, run, share=0.1):
    rng = np.random.default_rng([person, run, 100])
    host = noise_host(person, run, rng)
    errors = {"gain_error": 0.05, "position_error": 0.005}
    cases = {}
    with already_checked(host.findings):
        for band in ("theta", "beta", "alpha"):
            pair, recording = plant(host, "phase", BANDS[band], rng, **errors)
            epochs = recording(share)
            cases[band] = lagged_scores(epochs, pair, band)
        for cap in (CAP_32, CAP_19):
            picked = epochs.copy().pick(cap)
            cases[f"alpha, {len(cap)} channels"] = lagged_scores(picked, pair, "alpha")
        lobes = tuple(lobe_of(name) + name[-3:] for name in pair)
        if lobes[0] != lobes[1]:
            for each in (epochs, picked):
                case = f"alpha, {len(each.ch_names)} channels, lobes"
                cases[case] = lagged_scores(each, lobes, "alpha", merge="lobes")
        rows = amplitude_scores(host, rng, errors)
    return [row | {"case": case} for case in cases for row in cases[case]] + rows


def grid(people, size):
    runs = RUNS[: 2 * size]
    rows = [row for run in runs for p in people for row in grid_scores(p, run)]
    rows.sort(key=lambda row: row["measure"])
    title = "Planted edge among the strongest 1%; for TRGC, the right direction"
    show(title, rows, ["measure", "case"])


def rejections(test):
    table = test.to_data_frame()
    return {
        "edges": np.mean(table["pvalue"] <= 0.05),
        "any, corrected": (table["pvalue_corrected"] <= 0.05).any(),
    }


def show_levels(title, rows):
    groups = pd.DataFrame(rows).groupby("measure", sort=False)
    summary = groups.mean().assign(error=groups["edges"].sem(), n=groups.size())
    print(f"{title}\n{summary.round(3).to_string()}\n", flush=True)


@MEMORY.cache
def null_rejections(seed):
    simulation = simulate_phase_coupling(n_pairs=0, n_epochs=60, random_state=seed)
    activity = simulation.epochs.roi_activity(recipe="tuned", regions=TESTED_REGIONS)
    two_bands = {"bands": {band: BANDS[band] for band in ("theta", "alpha")}}
    few = tuple(zip(*combinations(range(5), 2)))  # since each model is fitted anew
    tests = {
        "mim": two_bands,
        "wpli": ALPHA,
        "trgc": ALPHA | {"indices": few},
        "aec": ALPHA,
        "pac_asb": {"f_phase": 6, "f_amp": 32},
    }
    rows = []
    for method, options in tests.items():
        test = mrc.stats.surrogate_test(
            activity, method, n_surrogates=39, random_state=seed, **options
        )
        rows.append({"measure": method} | rejections(test))
    return rows


def level(people, size):
    rows = [row for seed in range(10 * size) for row in null_rejections(seed)]
    show_levels("Rejections at 5% on uncoupled heads, with the tuned recipe", rows)


@MEMORY.cache
def label_rejections(person, run):
    epochs = motor_epochs(person, run)
    rng = np.random.default_rng([person, run, 200])
    is_a = rng.permutation(len(epochs)) < len(epochs) // 2
    test = mrc.stats.compare_conditions(
        epochs,
        (is_a, ~is_a),
        recipe="tuned",
        regions=TESTED_REGIONS,
        n_permutations=39,
        random_state=rng,
        **ALPHA,
    )
    return {"measure": "mim"} | rejections(test)


def conditions(people, size):
    rows = [label_rejections(*each) for each in product(people, RUNS[: 2 * size])]
    show_levels("Rejections at 5% between random halves of real epochs", rows)


def cost(people, size):
    print("CPU time of alpha MIM from the sensors, the least of three runs")
    recordings = {
        "97 channels, 100 Hz, 3 min": simulate_phase_coupling(random_state=0).epochs,
        "64 channels, 160 Hz, 2 min": motor_epochs(people[0], RUNS[0]),
    }
    for label, epochs in recordings.items():
        seconds = dict.fromkeys((None, "tuned"), np.inf)
        for _, recipe in product(range(3), seconds):
            start = time.process_time()
            epochs.roi_connect(recipe=recipe, n_jobs=1, **ALPHA)
            seconds[recipe] = min(seconds[recipe], time.process_time() - start)
        print(
            f"  {label}: default {seconds[None]:.2f} s, tuned "
            f"{seconds['tuned']:.2f} s, {seconds['tuned'] / seconds[None]:.1f} times",
            flush=True,
        )


if __name__ == "__main__":
    every = (planted, retest, simulated, grid, level, conditions, cost)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--size", type=int, choices=(1, 2, 3), default=1)
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--fresh", action="store_true")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)  # the recordings are not cleaned
    if arguments.fresh:
        MEMORY.clear(warn=False)
    people = DEVELOPMENT if arguments.development else HELD_OUT
    for name in arguments.parts:
        parts[name](people, arguments.size)
