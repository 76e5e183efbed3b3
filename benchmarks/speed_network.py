"""Time the phase measures, the jackknife and correlations, in 90 s. Run it alone.

    python benchmarks/speed_network.py [--tiny] [--cpu]

The usual job has 90 epochs of 2 s at 100 Hz and 68 regions, here at all pairs and bins.
The peer is mne-connectivity; for lagged coherence, which it lacks, its coherency. With
--cpu the times are the processor's, which suits a busy machine.
"""

import sys
import time
from functools import partial

import mne
import mne_connectivity
import numpy as np

import mne_roicouple as mrc

SFREQ = 100.0
RANGE = {"fmin": 2.5, "fmax": 49.5}
ALPHA = {"alpha": (8, 13)}
METHODS = ("plv", "ciplv", "ppc", "pli", "dpli", "psi", "lagged_coh")
CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter


def seconds(function, repeats=1):
    """Return the median time of some calls, after one that warms up if they repeat."""
    if repeats > 1:
        function()
    times = []
    for _ in range(repeats):
        start = CLOCK()
        function()
        times.append(CLOCK() - start)
    return np.median(times)


def peer(data, method, mode):
    options = {"sfreq": SFREQ, "mode": mode, **RANGE}
    if method == "psi":
        return mne_connectivity.phase_slope_index(data, **options)
    method = "cohy" if method == "lagged_coh" else method
    return mne_connectivity.spectral_connectivity_epochs(data, method=method, **options)


def phase_measures(activity, mode):
    data = activity.data[:, :, 0].copy()
    peer(data[:3, :3], "plv", mode)
    print(f"{mode:14}{'ours':>9}{'peer':>10}{'ratio':>7}")
    for method in METHODS:
        ours = seconds(partial(activity.roi_connect, method, mode=mode, **RANGE), 9)
        theirs = seconds(partial(peer, data, method, mode))
        print(f"{method:14}{ours:7.3f} s{theirs:8.2f} s{theirs / ours:7.0f}")


def jackknife(activity):
    for method in ("mim", "wpli"):
        measure = partial(mrc.roi_connect, method=method, bands=ALPHA)
        ours = seconds(partial(measure, activity, jackknife=True), 3)
        by_hand = len(activity) * seconds(partial(measure, activity[1:]), 3)
        print(f"Jackknife of alpha {method}: {ours:.2f} s, in a loop {by_hand:.1f} s")


def correlations(data, rng, n_permutations):
    results = [
        mrc.ROIActivity(rng.normal(size=data[:30].shape), SFREQ).roi_connect(
            bands=ALPHA
        )
        for _ in range(100)
    ]
    score, age = rng.normal(size=(2, 100))
    options = {"covariates": age, "n_permutations": n_permutations}
    taken = seconds(partial(mrc.stats.correlate, results, score, **options))
    print(
        f"{n_permutations} permutations of 100 subjects, one covariate: {taken:.2f} s"
    )
    taken = seconds(partial(mrc.network.measures, results[0]))
    print(f"All measures of one weighted graph: {taken:.2f} s")


def main(tiny):
    epochs = mrc.simulation.simulate_phase_coupling(random_state=0).epochs
    activity = epochs.roi_activity(merge="lobes" if tiny else None)
    for mode in ("fourier", "multitaper"):
        phase_measures(activity, mode)
    jackknife(activity)
    correlations(activity.data[:, :, 0], np.random.default_rng(0), 5000)


if __name__ == "__main__":
    mne.set_log_level("error")
    main("--tiny" in sys.argv)
