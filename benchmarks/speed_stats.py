"""Time the statistical tests on the usual job, in about two minutes. Run it alone.

    python benchmarks/speed_stats.py [--tiny] [--release PATH]

The usual job has 97 channels, 90 epochs of 2 s at 100 Hz and 68 regions. The peer
computes MIM with mne-connectivity for each shuffle, scaled up from one of 200 pairs.
With --release, the test of MIM at each bin also runs in that other checkout.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings

import mne
import numpy as np
import pandas as pd
from mne_connectivity import SpectralConnectivity, spectral_connectivity_epochs
from statsmodels.regression.mixed_linear_model import MixedLM

from mne_roicouple import simulation, stats

BAND = {"fmin": 8, "fmax": 13, "faverage": True}
# This runs in a process of its own, so that any checkout can be timed alike.
EACH_BIN = """
import sys, time, numpy, mne_roicouple as mrc
activity = mrc.ROIActivity(numpy.load("signals.npy"), float(sys.argv[1]))
options = {"fmin": 1, "fmax": 45, "random_state": 0, "verbose": "error"}
mrc.stats.surrogate_test(activity.pick([0, 1]), "mim", **options)
start = time.perf_counter()
mrc.stats.surrogate_test(activity, "mim", n_surrogates=int(sys.argv[2]), **options)
print(time.perf_counter() - start)
"""


def seconds(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def peer(activity, n_pairs):
    """Return the seconds that one surrogate of all pairs would take."""
    n_epochs, n_rois, k, _ = activity.data.shape
    groups = np.arange(n_rois * k).reshape(n_rois, k)
    seeds, targets = np.triu_indices(n_rois, 1)
    taken = seconds(
        spectral_connectivity_epochs,
        activity.data.reshape(n_epochs, n_rois * k, -1),
        method="mim",
        indices=(groups[seeds[:n_pairs]], groups[targets[:n_pairs]]),
        sfreq=activity.sfreq,
        mode="fourier",
        **BAND,
    )
    return taken * max(1, len(seeds) / n_pairs)


def mixed_models(n_rois, n_peer=100):
    """Time 24 subjects in two conditions, beside statsmodels on some of the edges."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"subject": np.arange(48) // 2, "walks": np.arange(48) % 2})
    values = rng.normal(size=(48, n_rois, n_rois))
    values += rng.normal(size=(24, n_rois, n_rois))[table.subject]
    values += values.mT
    results = [SpectralConnectivity(v.reshape(-1, 1), [10.0], n_rois) for v in values]
    model = (stats.mixed_model, results, table, "value ~ walks")
    ours = min(seconds(*model, groups="subject", term="walks") for _ in range(3))
    edges = values[:, *np.triu_indices(n_rois, 1)].T
    fixed = np.c_[np.ones(48), table.walks]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of variances near zero
        each = [
            seconds(lambda y: MixedLM(y, fixed, table.subject).fit(), edge)
            for edge in edges[:n_peer]
        ]
    loop = np.mean(each) * len(edges)
    label = f"Mixed models of {len(edges)} edges"
    print(f"{label:32}{ours:7.2f} s  {loop / ours:.0f} times statsmodels' {loop:.1f} s")
    return ours, loop


def linearized_trgc(activity, count):
    """Time the test of all pairs, beside 100 fits that are scaled up from 5."""
    test = (stats.surrogate_test, activity, "trgc")
    options = {"linearize": True, "random_state": 0, **BAND}
    seconds(*test, indices=([0], [1]), **options)  # warm-up
    ours = seconds(*test, n_surrogates=count, **options)
    fit = np.median([seconds(activity.roi_connect, "trgc", **BAND) for _ in range(5)])
    ratio = f"{ours / (100 * fit):.3f} of the {100 * fit:.1f} s of 100 fits"
    print(f"{'TRGC, linearized':32}{ours:7.2f} s  {ratio}", flush=True)
    return ours, 100 * fit


def mim_at_each_bin(activity, count, release=None):
    """Time the test from 1 to 45 Hz, and that of another checkout if one is given."""
    here = os.path.dirname(os.path.dirname(os.path.dirname(stats.__file__)))
    command = [sys.executable, "-c", EACH_BIN, str(activity.sfreq), str(count)]
    with tempfile.TemporaryDirectory() as folder:
        np.save(os.path.join(folder, "signals.npy"), activity.data)

        def timed(checkout):
            variables = os.environ | {"PYTHONPATH": os.path.abspath(checkout)}
            return float(subprocess.check_output(command, cwd=folder, env=variables))

        ours = timed(here)
        theirs = None if release is None else timed(release)
    ratio = (
        f"  {theirs / ours:.1f} times the release's {theirs:.1f} s" if theirs else ""
    )
    print(f"{'MIM at each bin to 45 Hz':32}{ours:7.2f} s{ratio}", flush=True)
    return ours, theirs


def main(tiny, release):
    activity = simulation.simulate_phase_coupling(random_state=0).epochs.roi_activity()
    activity, count = (activity.pick(range(4)), 19) if tiny else (activity, 999)
    chosen = ([0, 1], [2, 3])
    print(f"{count} surrogates of {len(activity.names)} regions")
    for label, method, options in [
        ("MIM, time reversal", "mim", BAND),
        ("MIM, shuffled epochs", "mim", BAND | {"null": "shuffle"}),
        ("wPLI", "wpli", BAND),
        ("AEC", "aec", BAND),
        ("ASB", "pac_asb", {"f_phase": 6, "f_amp": 30}),
        ("TRGC, 2 pairs", "trgc", BAND | {"indices": chosen}),
    ]:
        test = (stats.surrogate_test, activity, method)
        seconds(*test, n_surrogates=19, correction=None, **options)  # warm-up
        taken = seconds(*test, n_surrogates=count, random_state=0, **options)
        ratio = ""
        if label == "MIM, time reversal":
            ratio = (
                f"  {count * peer(activity, 200) / taken:.0f} times the peer's speed"
            )
        print(f"{label:32}{taken:7.2f} s{ratio}", flush=True)
    linearized_trgc(activity, count)
    mim_at_each_bin(activity, count, release)
    mixed_models(len(activity.names))
    rng = np.random.default_rng(0)
    results = [
        activity[rng.permutation(90)[:45]].roi_connect(**BAND) for _ in range(24)
    ]
    for correction in ("fdr", "max", "cluster"):
        options = {"correction": correction, "n_permutations": 10 * count + 9}
        taken = seconds(stats.compare, results[:12], results[12:], **options)
        print(f"{'12 against 12, ' + correction:32}{taken:7.2f} s")


if __name__ == "__main__":
    mne.set_log_level("error")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true")
    parser.add_argument("--release", metavar="PATH")
    arguments = parser.parse_args()
    if arguments.release and not os.path.isdir(f"{arguments.release}/mne_roicouple"):
        parser.error("--release must be the folder that holds mne_roicouple/.")
    main(arguments.tiny, arguments.release)
