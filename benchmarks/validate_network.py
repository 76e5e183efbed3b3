"""The level and power of correlations, and the level of the tests of one recording.

    python benchmarks/validate_network.py [correlate] [surrogates] [--repeats N]

The two parts take about ten minutes with the default of 400 data sets per row.
"""

import argparse
from collections import defaultdict

import mne
import mne_connectivity
import numpy as np

import mne_roicouple as mrc

N_SUBJECTS = 24
BAND = {"fmin": 8, "fmax": 13, "faverage": True}


def results_of(edges, n_rois):
    pairs = tuple(np.array(np.triu_indices(n_rois, 1)).tolist())
    return [
        mne_connectivity.Connectivity(each, n_rois, indices=pairs, method="noise")
        for each in edges
    ]


def correlations(repeats, rng):
    """Skewed edges of 12 regions follow a covariate, which the score follows too."""
    rows = defaultdict(list)
    for _ in range(repeats):
        age = rng.normal(size=N_SUBJECTS)
        score = age + rng.normal(size=N_SUBJECTS)
        noise = rng.exponential(size=(N_SUBJECTS, 66))
        confounded = results_of(noise + age[:, None], 12)
        stronger = results_of(noise + 2 * age[:, None], 12)
        ranks = {"covariates": age, "method": "spearman"}
        cases = {
            "no covariate": (results_of(noise, 12), score, {}),
            "pearson": (confounded, score, {"covariates": age}),
            "spearman": (confounded, score, ranks),
            "spearman, strong": (stronger, score + age, ranks),
        }
        for name, (results, values, options) in cases.items():
            test = mrc.stats.correlate(
                results, values, n_permutations=199, random_state=rng, **options
            )
            rows[name].append(rates(test))
    report(rows)
    for truth in (0.7, 0.8, 0.9):
        found = [finds_planted(truth, rng) for _ in range(min(repeats, 100))]
        print(f"One edge of 2278 at r = {truth}: found in {np.mean(found):.0%}")


def finds_planted(truth, rng):
    edges = rng.normal(size=(N_SUBJECTS, 2278))
    score = truth * edges[:, 0] + np.sqrt(1 - truth**2) * rng.normal(size=N_SUBJECTS)
    results = results_of(edges, 68)
    test = mrc.stats.correlate(results, score, n_permutations=499, random_state=rng)
    return test.significant[0, 1]


def surrogates(repeats, rng):
    """Six regions are mixtures of eight independent sources."""
    cases = {method: (method, BAND) for method in ("ciplv", "pli", "dpli", "psi")}
    cases["lagged_coh"] = ("lagged_coh", BAND)
    cases["aec_symmetric"] = ("aec_symmetric", {"freqs": [12]})
    for method in ("mim", "psi"):
        cases[f"{method}, strength"] = (method, BAND | {"strength": True})
    rows = {name: [] for name in cases}
    for _ in range(repeats):
        data = rng.normal(size=(6, 8)) @ rng.normal(size=(40, 8, 64))
        activity = mrc.ROIActivity(data, 32.0, sequence=np.arange(40))
        for name, (method, options) in cases.items():
            test = mrc.stats.surrogate_test(
                activity, method, n_surrogates=39, random_state=rng, **options
            )
            rows[name].append(rates(test))
    report(rows)


def rates(test):
    return np.mean(test.columns["pvalue"] <= 0.05), test.significant.any()


def report(rows):
    print(f"{'At 0.05':18}{'per test':>10}{'family-wise':>13}")
    for name, found in rows.items():
        each, family = np.mean(found, axis=0)
        print(f"{name:18}{each:10.3f}{family:13.3f}", flush=True)


if __name__ == "__main__":
    parts = {"correlate": correlations, "surrogates": surrogates}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--repeats", type=int, default=400)
    arguments = parser.parse_args()
    mne.set_log_level("error")
    for part in arguments.parts:
        parts[part](arguments.repeats, np.random.default_rng(0))
