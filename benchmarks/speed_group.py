"""Time feature bagging beside scikit-learn, and the other group analyses.

python benchmarks/speed_group.py [--scale 1.0]
"""

import argparse
import time
from dataclasses import replace

import mne
import numpy as np
import sklearn
from sklearn.svm import SVC

import mne_roicouple as mrc
from mne_roicouple.group import BaggingSelector
from mne_roicouple.group.bags import Bagging
from mne_roicouple.group.features import standardized

PAPER = 2e7 * 1001  # bags times labelings


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def main(scale):
    rng = np.random.default_rng(0)
    features = standardized(rng.standard_normal((34, 1380)), 0)
    labels = np.repeat([-1.0, 1.0], 17)
    for name in ("svm", "lda"):  # compile
        BaggingSelector(name, n_bags=138, n_permutations=0).fit(features, labels)

    print("34 subjects, 1380 features, bags of 10")
    ours, peer = (
        Bagging(features.T.copy(), classifier, 1.0, 10, 0)
        for classifier in ("svm", SVC(kernel="linear"))
    )
    few, many = max(2, round(150 * scale)), max(138, round(50_000 * scale))
    bags = ours.draw(slice(0, few))
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        slow, _ = timed(peer.correct, bags, labels[None])
        # At its default tolerance, libsvm misplaces subjects right at the boundary.
        converged = replace(peer, classifier=SVC(kernel="linear", tol=1e-6))
        theirs = converged.correct(bags, labels[None])
    equal = (ours.correct(bags, labels[None]) == theirs).sum()
    selector = BaggingSelector("svm", n_bags=many, n_permutations=0, n_jobs=1)
    fast = timed(selector.fit, features, labels)[0] / many
    print(
        f"SVM, one thread: {1 / fast:.0f} bags/s, scikit-learn {few / slow:.1f} "
        f"bags/s, {slow / few / fast:.0f} times; equal accuracy in {equal} of {few}"
    )
    print(f"  the paper's size: {PAPER * fast / 86400:.1f} days of one core")

    n_bags = max(138, round(100_000 * scale))
    for n_jobs in (1, -1):
        selector = BaggingSelector("lda", n_bags=n_bags, n_jobs=n_jobs, random_state=0)
        seconds = timed(selector.fit, features, labels)[0]
        print(
            f"LDA, n_jobs={n_jobs}: {n_bags} bags x 1000 permutations in "
            f"{seconds:.1f} s; the paper's size: {seconds * 2e7 / n_bags / 3600:.1f} h"
        )

    n = max(5, round(457 * scale))
    activity = mrc.ROIActivity(rng.standard_normal((1, n, 75_000)), 250)
    options = {"freqs": [16], "n_jobs": -1}
    small = activity.pick([0, 1])
    small.roi_connect("aec", **options), small.roi_connect("wpli", mode="cwt_morlet")
    seconds = timed(mrc.spurious_aec, activity, mixing="zero-lag", **options)[0]
    measured = timed(activity.roi_connect, "aec", **options)[0]
    print(
        f"spurious_aec, {n} sources, 300 s, 16 Hz, table included: {seconds:.1f} s "
        f"(the measured AEC: {measured:.1f} s)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of all sizes")
    mne.set_log_level("error")
    main(parser.parse_args().scale)
