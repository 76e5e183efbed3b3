"""Measure the error rates and the power of the statistical tests.

Run all studies (over an hour on one core), or name some:

    python benchmarks/validate_stats.py [NAME ...]

They are heads, linearized, groups, pac2, pac_head, bias and mixed. The second needs the
real recordings that real_noise.py names.

Rates come with 95% intervals: over recordings for shares of edges, since edges within
one depend on each other, and Wilson's for shares of recordings. With the environment
variable VALIDATE_CACHE set to a folder, an interrupted run resumes.
"""

import os
import sys
import time
import warnings
from collections import defaultdict

import joblib
import mne
import numpy as np
import pandas as pd
import real_noise
import scipy.stats

import mne_roicouple as mrc
from mne_roicouple import simulation, stats

ALPHA_BAND = {"fmin": 8, "fmax": 13, "faverage": True}
PAC = {"f_phase": 10, "f_amp": 60}
PAIR = ("precentral-lh", "superiorparietal-rh")
resumable = joblib.Memory(os.getenv("VALIDATE_CACHE"), verbose=0).cache


def mean(values, digits=3):
    if len(values) < 2:
        return f"{values[0]:.{digits}f}"
    half = scipy.stats.t(len(values) - 1).isf(0.025) * scipy.stats.sem(values)
    return f"{np.mean(values):.{digits}f} ± {half:.{digits}f}"


def share(flags):
    test = scipy.stats.binomtest(int(np.sum(flags)), len(flags))
    low, high = test.proportion_ci(method="wilson")
    return f"{np.mean(flags):.3f} ({low:.3f}-{high:.3f})"


def errors(test):
    """Return the share of edges that pass uncorrected, and whether any does after."""
    return (test.to_data_frame().pvalue <= 0.05).mean(), test.significant.any()


def show(title, found, columns=("edges", "recordings")):
    rows = {
        name: (len(runs), mean([run[0] for run in runs]), share([r[1] for r in runs]))
        for name, runs in found.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["n", *columns])
    print(f"\n{title}\n{table.to_string()}", flush=True)


def head(seed, **options):
    options.setdefault("n_pairs", 0)
    return simulation.simulate_phase_coupling(random_state=seed, **options).epochs


def as_raw(epochs):
    return mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)


def gather(run, cases):
    """Collect each case's dict of outcomes into one list per name."""
    found = defaultdict(list)
    for case in cases:
        for name, outcome in run(case).items():
            found[name].append(outcome)
    return found


@resumable
def one_head(seed):
    epochs, band = head(100 + seed), ALPHA_BAND
    activity = epochs.roi_activity()
    few = activity.pick(np.random.default_rng(seed).permutation(68)[:16])
    raw = as_raw(epochs).roi_activity(inverse=few.filter)
    work = [
        ("mim", "auto", activity, band, ""),
        ("pac_asb", "auto", activity, {"f_phase": 6, "f_amp": 30}, ""),
        ("aec", "auto", activity, band, ""),
        ("aec", "auto", raw, band, ", continuous"),
        ("mim", "auto", raw, band | {"mode": "cwt_morlet"}, ", wavelets"),
        ("mim", "auto", few, {}, ", 99 bins"),
    ]
    others = ("mim_debiased", "mic", "imcoh", "wpli", "wpli2_debiased", "trgc", "trpdc")
    work += [(method, "auto", few, band, "") for method in others]
    work += [(method, "shuffle", few, band, "") for method in ("mim", "coh")]
    if seed < 50:
        work += [(method, "ica", activity, band, "") for method in ("mim", "coh")]
    found = {}
    for method, null, data, options, note in work:
        count = 99 if method in ("mim", "aec") and null == "auto" else 39
        test = stats.surrogate_test(
            data, method, null=null, n_surrogates=count, random_state=seed, **options
        )
        name = f"{method}, {test.settings['null']}, {len(data.names)} regions{note}"
        found[name] = errors(test)
    return found


def heads():
    """Test heads without coupling; slow measures take 16 random regions."""
    show("False positives on heads without coupling", gather(one_head, range(200)))


def trgc_test(activity, linearize, seed):
    options = {"linearize": linearize, "n_surrogates": 99, "random_state": seed}
    return stats.surrogate_test(activity, "trgc", gc_fmax=50, **options, **ALPHA_BAND)


def both_tests(activity, pair, rng):
    """Test eight regions, the pair first, in full and linearized, with equal signs."""
    others = [name for name in rng.permutation(activity.names) if name not in pair]
    few = activity.pick([*pair, *others[: 8 - len(pair)]])
    seed = rng.integers(2**32)
    return {
        "full": trgc_test(few, False, seed),
        "linearized": trgc_test(few, True, seed),
    }


@resumable
def one_trgc_recording(case):
    """Return the outcomes without coupling, and with a pair at two strengths."""
    rng = np.random.default_rng(case)
    if len(case) == 1:
        kind = "heads"
        null = head(4000 + case[0])
        pair = tuple(rng.choice([label.name for label in mrc.read_atlas()], 2, False))
        coupled = {
            f"{snr_db} dB": head(5000 + case[0], n_pairs=1, pairs=[pair], snr_db=snr_db)
            for snr_db in (-7.4, 3.5)
        }
    else:
        kind = "real"
        null = real_noise.without_lags(real_noise.motor_epochs(*case), rng)
        host = real_noise.noise_host(*case, rng)
        pair, recording = real_noise.plant(host, "phase", (8, 13), rng)
        coupled = {f"share {share}": recording(share) for share in (0.1, 1)}
    activity = null.roi_activity()
    found = {}
    for name, test in both_tests(activity, (), rng).items():
        found[f"level: {kind}, 8 regions, {name}"] = errors(test)
    test = trgc_test(activity, True, rng)
    found[f"level: {kind}, 68 regions, linearized"] = errors(test)
    for strength, epochs in coupled.items():
        tests = both_tests(epochs.roi_activity(), pair, rng)
        for name, test in tests.items():
            edge = {key: values[0, 0] for key, values in test.columns.items()}
            is_forward = edge["statistic"] > 0
            found[f"power: {kind}, {strength}, {name}"] = (
                is_forward and edge["pvalue"] <= 0.05,
                is_forward and edge["pvalue_corrected"] <= 0.05,
            )
        table = tests["linearized"].to_data_frame(significant=True)
        found["signs"] = found.get("signs", 0) + np.array(
            [np.sum(table.linearized < 0), len(table)]
        )
    return found


def linearized():
    """Set the linearized test of TRGC beside the full one, on heads and real noise."""
    cases = [(person, run) for person in range(1, 15) for run in (3, 4, 7, 8)]
    found = gather(one_trgc_recording, cases + [(seed,) for seed in range(60)])
    for part, columns in [
        ("level", ("edges", "recordings")),
        ("power", ("found", "found after correction")),
    ]:
        rows = {name: runs for name, runs in found.items() if name.startswith(part)}
        show(f"TRGC's {part}", rows, columns)
    n_opposed, n_significant = np.sum(found["signs"], axis=0)
    print(f"Of {n_significant} significant edges, {n_opposed} oppose TRGC's sign.")


def subject(seed, coupled):
    options = {"n_pairs": 1, "pairs": [PAIR]} if coupled else {}
    return head(seed, **options).roi_connect("mim", **ALPHA_BAND)


def groups():
    """Draw groups of 12 from 36 heads without coupling and 12 with one pair."""
    null = [subject(1000 + k, False) for k in range(36)]
    coupled = [subject(2000 + k, True) for k in range(12)]
    designs = {
        "t, fdr": {},
        "t, fdr, paired": {"paired": True},
        "t, max": {"correction": "max"},
        "t, max, paired": {"correction": "max", "paired": True},
        "t, cluster": {"correction": "cluster"},
        "mannwhitney, fdr": {"test": "mannwhitney"},
        "wilcoxon, fdr, paired": {"test": "wilcoxon", "paired": True},
    }
    found, power = defaultdict(list), defaultdict(list)
    edge = tuple(null[0].names.index(name) for name in PAIR)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        both = [null[k] for k in rng.permutation(36)[:24]]
        for name, options in designs.items():
            options = options | {"n_permutations": 199, "random_state": seed}
            found[name].append(errors(stats.compare(both[:12], both[12:], **options)))
            if seed < 5:
                mask = stats.compare(coupled, both[12:], **options).significant
                power[name].append((mask.sum() / 2, mask[edge].all()))
    show("False positives of group tests", found, ("edges", "studies"))
    show("One planted edge", power, ("significant edges", "found"))


@resumable
def two_channels(case):
    kind, snr_db, run = case
    seed = 1000 * int(max(snr_db, -20) + 20) + run
    epochs = simulation.simulate_pac(
        kind=kind, whole_brain=False, mixing=True, snr_db=snr_db, random_state=seed
    ).epochs
    short = mrc.ROIActivity(epochs.get_data(), 200)
    joined = np.hstack(epochs.get_data()).reshape(2, 60, -1).swapaxes(0, 1)
    long = mrc.ROIActivity(joined, 200)
    work = {"ASB, flip": (short, "pac_asb", {})}
    if run < 100:
        work["ASB, shuffle"] = short, "pac_asb", {"null": "shuffle"}
    if run < 50:
        work["bispectrum, shuffle"] = short, "pac_bispectrum", {"null": "shuffle"}
    if run < 50 and (kind, snr_db) == ("within", 12):
        work["MI"] = long, "pac_canolty", {}
        work["MI, orthogonalized"] = long, "pac_canolty", {"orthogonalize": True}
        work["MI, ICA"] = long, "pac_canolty", {"null": "ica"}
    found = {}
    for name, (data, method, options) in work.items():
        test = stats.surrogate_test(
            data, method, n_surrogates=39, random_state=seed, **PAC, **options
        )
        found[name, kind, snr_db] = test.significant.any() == (kind == "between")
    return found


def pac2():
    """Repeat the two-channel experiment of Pellegrini et al. (2023b)."""
    cases = [("within", s, k) for s in (-np.inf, -12, -4, 4, 12) for k in range(100)]
    cases += [("between", s, k) for s in (-12, 12) for k in range(30)]
    print("\nTwo mixed channels: true negatives (within) and true positives (between)")
    for (name, kind, snr_db), flags in sorted(gather(two_channels, cases).items()):
        print(f"{name:21}{kind:8}{snr_db:5g} dB  n={len(flags):3}  {share(flags)}")


def neighbours(name, count=4):
    """Return the regions whose centres lie nearest to that of a region."""
    centres = {label.name: label.pos.mean(axis=0) for label in mrc.read_atlas()}
    by_distance = sorted(
        centres, key=lambda k: np.linalg.norm(centres[k] - centres[name])
    )
    return by_distance[1 : count + 1]


@resumable
def one_pac_head(seed):
    sim = simulation.simulate_pac(kind="within", random_state=seed)
    activity = sim.epochs.roi_activity(n_components=1, weight_norm="roiconnect")
    source, found = sim.truth[0][0], {}
    near = [source, *neighbours(source)]
    work = [("pac_asb", "flip"), ("pac_asb", "shuffle"), ("pac_bispectrum", "shuffle")]
    for method, null in work + [("pac_canolty", "shuffle")] * (seed < 20):
        test = stats.surrogate_test(
            activity, method, null=null, n_surrogates=39, random_state=seed, **PAC
        )
        found[f"{method}, {null}, all edges"] = errors(test)
        table = test.to_data_frame()
        ends = table[["seed", "target"]]
        table = table[ends.isin(near).all(axis=1) & (ends == source).any(axis=1)]
        found[f"{method}, {null}, source and neighbours"] = (
            (table.pvalue <= 0.05).mean(),
            (table.pvalue_corrected <= 0.05).any(),
        )
    return found


def pac_head():
    """Test heads in which one region has coupling within itself, at 12 dB."""
    show("False positives of PAC between regions", gather(one_pac_head, range(50)))


def bias():
    """Average MIM over the edges of heads without coupling."""
    print("\nepochs  MIM            debiased MIM (20 heads each)")
    for n_epochs in (15, 30, 90, 300):
        means = []
        for seed in range(20):
            epochs = head(3000 + n_epochs * 20 + seed, n_epochs=n_epochs)
            both = epochs.roi_connect(["mim", "mim_debiased"], **ALPHA_BAND)
            means.append([mrc.to_data_frame(con).value.mean() for con in both])
        plain, debiased = np.transpose(means)
        print(f"{n_epochs:6}  {mean(plain)}  {mean(debiased, 4)}", flush=True)


def mixed():
    """Fit 8 subjects with 3 snippets of 2 conditions, and no mean effect."""
    rng = np.random.default_rng(0)
    subjects, walks = np.repeat(np.arange(8), 6), np.tile(np.repeat([0, 1], 3), 8)
    table = pd.DataFrame({"subject": subjects, "walks": walks, "patient": subjects % 2})
    print("\nFalse positives of mixed models, 200 tests each")
    for name, options in [
        ("within subjects", {"term": "walks"}),
        ("between subjects", {"term": "patient"}),
        ("between, normal p-values", {"term": "patient", "small_sample": False}),
    ]:
        own = rng.standard_normal((2, 8, 200))[:, subjects]
        values = rng.standard_normal((48, 200)) + own[0]
        results = [mrc.ROIPower(v[None], np.arange(1.0, 201), ["r"]) for v in values]
        test = stats.mixed_model(
            results, table, "~ walks + patient", groups="subject", **options
        )
        flags = test.to_data_frame().pvalue <= 0.05
        print(f"{name:32}n={len(flags)}  {share(flags)}", flush=True)


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    studies = (heads, linearized, groups, pac2, pac_head, bias, mixed)
    by_name = {study.__name__: study for study in studies}
    for chosen in sys.argv[1:] or by_name:
        start = time.process_time()
        by_name[chosen]()
        print(f"({chosen}: {time.process_time() - start:.0f} CPU seconds)", flush=True)
