"""Measure the accuracy of spurious AEC and of the group analyses on planted truths.

python benchmarks/validate_group.py [study ...] [--scale 1.0]
"""

import argparse
import warnings

import mne
import numpy as np
import scipy.stats
from mne_connectivity import SpectralConnectivity
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.svm import SVC

import mne_roicouple as mrc
from mne_roicouple import group
from mne_roicouple.group.bags import Bagging
from mne_roicouple.group.features import standardized
from mne_roicouple.measures.envelope_model import coupled_sources, narrow_band_noise

LABELS = np.repeat([0, 1], 17)


def mean(values, digits=3):
    """Format a mean with the half-width of its 95% interval."""
    values = np.asarray(values, float)
    half = scipy.stats.t.isf(0.025, len(values) - 1) * scipy.stats.sem(values)
    return f"{values.mean():.{digits}f} ± {half:.{digits}f}"


def share(hits):
    """Format a count with the exact 95% interval of its share."""
    k, n = int(np.sum(hits)), np.size(hits)
    low, high = scipy.stats.binomtest(k, n).proportion_ci()
    return f"{k}/{n} = {k / n:.1%} ({low:.1%} to {high:.1%})"


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def containers(dense):
    """Label matrices of the shape (n_subjects, n, n, n_freqs)."""
    _, n, _, n_freqs = dense.shape
    freqs = list(10.0 + np.arange(n_freqs))
    return [
        SpectralConnectivity(each.reshape(n * n, n_freqs), freqs, n, indices="all")
        for each in dense
    ]


def three_results(activity, mixing):
    measured = activity.roi_connect("aec", freqs=[10])
    spurious = mrc.spurious_aec(activity, freqs=[10], mixing=mixing)
    results = measured, spurious, mrc.correct_aec(measured, spurious)
    return [con.get_data("dense")[..., 0] for con in results]


def pairs(count):
    """Pairs of sources with random phase coupling, shift and mixing."""
    print(f"{count(20)} recordings of 600 s, 15 pairs each")
    for width in (0.1, 0.4, 1.7):
        rows = []
        for seed in range(count(20)):
            rng = np.random.default_rng(seed)
            noise = narrow_band_noise(rng, (4, 15, 24000), 40, 10, width)
            signals, mixing = np.empty((30, 24000)), np.eye(30)
            for k in range(15):
                coupling, shift = rng.uniform(0, 0.8), rng.uniform(0, np.pi)
                leak = rng.uniform(0, 0.6, 2)
                mixing[2 * k, 2 * k + 1], mixing[2 * k + 1, 2 * k] = leak
                sources = coupled_sources(noise[:, k], 0, coupling, shift)
                signals[2 * k : 2 * k + 2] = sources.real
            activity = mrc.ROIActivity((mixing @ signals)[None], 40)
            y, x, _ = (np.diag(m, 1)[::2] for m in three_results(activity, mixing))
            rows.append([np.corrcoef(x, y)[0, 1], rms(y), rms(y - x)])
        cells = [mean(column) for column in np.transpose(rows)]
        print(
            f"  bandwidth {width} Hz: correlation {cells[0]}, RMS measured {cells[1]}, "
            f"error {cells[2]}"
        )


def correction(count):
    """Let a seed leak into 24 targets that lag it; one may share its amplitude."""
    print(f"{count(20)} recordings of 1200 s, bandwidth 0.2 Hz")
    for planted, third in ((0.0, 0.0), (1.0, 0.0), (0.0, 0.3)):
        rows = []
        for seed in range(count(20)):
            rng = np.random.default_rng(seed)
            amplitude, phase = narrow_band_noise(rng, (2, 25, 48000), 40, 10, 0.2)
            amplitude[1] = (amplitude[1] + planted * amplitude[0]) / np.hypot(
                1, planted
            )
            phase[1:] += rng.uniform(0, 4, (24, 1)) * phase[0]
            phase[1:] *= np.exp(1j * rng.uniform(0, np.pi, (24, 1)))
            mixing = np.eye(25)
            mixing[1:, 1:] += third * (np.eye(24, k=1) + np.eye(24, k=-1))
            mixing[1:, 0] = rng.uniform(0, 0.8, 24)
            signals = mixing @ (np.abs(amplitude) * np.cos(np.angle(phase)))
            activity = mrc.ROIActivity(signals[None], 40)
            y, x, z = (each[0] for each in three_results(activity, mixing))
            fit = np.corrcoef(x[2:], y[2:])[0, 1]
            rows.append([fit, rms(y[2:]), rms(z[2:]), y[1], z[1], z.argmax() == 1])
        cells = [mean(column) for column in np.transpose(rows)]
        print(
            f"  planted {bool(planted)}, leakage between targets {third}: correlation "
            f"{cells[0]}, RMS {cells[1]} -> {cells[2]}; target 1 {cells[3]} -> "
            f"{cells[4]}, strongest in {share(np.array(rows)[:, 5])}"
        )


def head(count):
    """Simulate a head without amplitude coupling, and pool all 2278 pairs."""
    print(f"{count(6)} recordings of 600 s, 64 channels, LCMV, 3 pairs")
    upper = np.triu_indices(68, 1)
    for coupling in (0.0, 0.7):
        rows = {"resolution": [], "zero-lag": []}
        for seed in range(count(6)):
            activity = mrc.simulation.simulate_envelope_coupling(
                amplitude_coupling=0,
                phase_coupling=coupling,
                phase_shift=np.random.default_rng(seed).uniform(0, np.pi),
                n_pairs=3,
                channels=64,
                n_epochs=30,
                duration=20,
                random_state=seed,
            ).epochs.roi_activity()
            for mixing, found in rows.items():
                y, x, z = (each[upper] for each in three_results(activity, mixing))
                found.append([rms(y), rms(y - x), np.corrcoef(x, y)[0, 1], rms(z)])
        for mixing, found in rows.items():
            cells = [mean(column) for column in np.transpose(found)]
            print(
                f"  phase coupling {coupling}, {mixing}: RMS measured {cells[0]}, "
                f"error {cells[1]}, correlation {cells[2]}, corrected {cells[3]}"
            )


def similarity(count):
    """Repeat the paper's figure 1: patterns of 45 values in 95 subjects."""
    for n_subjects in (95, 20):
        n_freqs = count(10)
        print(f"{n_subjects} subjects, {46 * n_freqs} patterns per row")
        off = ~np.eye(46, dtype=bool)
        for true in (0.0, 0.3, 0.6, 1.0):
            for snr in (0.5, 1, 2):
                rng = np.random.default_rng(0)
                x, y = standardized(np.tanh(rng.normal(size=(2, 46, 45, n_freqs))), 2)
                y = standardized(y - x * np.mean(x * y, 1, keepdims=True), 1)
                measures = []
                for pattern in (x, true * x + np.sqrt(1 - true**2) * y):
                    noise = np.tanh(rng.normal(size=(n_subjects, *x.shape)))
                    values = pattern + noise / noise.std() / snr
                    dense = np.zeros((n_subjects, 46, 46, n_freqs))
                    dense[:, off] = values.reshape(n_subjects, -1, n_freqs)
                    measures.append(containers(dense))
                found = group.pattern_similarity(*measures)
                kept = found.reliable
                print(
                    f"  true {true}, SNR {snr}: raw {found.raw.mean():.3f}, corrected "
                    f"{mean(found.corrected[kept])}, reliable {kept.mean():.0%}, above "
                    f"0 {np.mean(found.pvalue_zero[kept] <= 0.05):.1%}, below 1 "
                    f"{np.mean(found.pvalue_one[kept] <= 0.05):.1%}"
                )


def cohort(seed, n_features, effects=()):
    features = np.random.default_rng(seed).standard_normal((34, n_features))
    features[:, : len(effects)] += np.outer(LABELS, effects)
    return features


def planted(count):
    """Six of 300 features differ between 17 and 17 subjects."""
    effects = [2.0, 2.0, 1.5, 1.5, 1.0, 1.0]
    for classifier, runs, options in (
        ("lda", count(30), {"n_bags": 6000, "n_permutations": 500}),
        ("svm", count(5), {"n_bags": 1500, "n_permutations": 100}),
    ):
        ranks, found, false, overall = [], [], [], []
        for seed in range(runs):
            selector = group.BaggingSelector(classifier, random_state=seed, **options)
            chosen = selector.fit(cohort(seed, 300, effects), LABELS).get_support()
            ranks.append(scipy.stats.rankdata(-selector.scores_)[:6])
            found.append(chosen[:6])
            false.append(chosen[6:].sum() / max(1, chosen.sum()))
            overall.append(selector.pvalue_count_ <= 0.05)
        print(f"{classifier}, {runs} cohorts, {options}")
        for k in (0, 2, 4):
            print(
                f"  d = {effects[k]}: median rank "
                f"{np.median(np.array(ranks)[:, k : k + 2]):g}, significant "
                f"{share(np.array(found)[:, k : k + 2])}"
            )
        print(f"  any planted feature {share(np.any(found, axis=1))}")
        print(f"  false discovery rate {mean(false)}, count test {share(overall)}")


def null(count):
    """Labels that say nothing: any discovery is false."""
    for classifier, runs, n_features, options in (
        ("lda", count(300), 100, {"n_bags": 1000, "n_permutations": 200}),
        ("svm", count(20), 40, {"n_bags": 160, "n_permutations": 100}),
    ):
        fits = [
            group.BaggingSelector(classifier, random_state=seed, **options).fit(
                cohort(seed, n_features), LABELS
            )
            for seed in range(runs)
        ]
        print(f"{classifier}, {n_features} features, {options}")
        print(f"  any discovery {share([fit.n_significant_ > 0 for fit in fits])}")
        print(f"  count test {share([fit.pvalue_count_ <= 0.05 for fit in fits])}")
        print(f"  p <= 0.05: {mean([np.mean(fit.pvalues_ <= 0.05) for fit in fits])}")


def nested(count):
    """Nested accuracy, beside the accuracy after selecting with all subjects."""
    for classifier, effects, runs, n_permutations in (
        ("lda", (), count(30), 40),
        ("svm", (), count(20), 0),
        ("lda", (2.0, 2.0, 1.5, 1.5), count(10), 40),
    ):
        rows = []
        for seed in range(runs):
            features = cohort(seed, 60, effects)
            selector = group.BaggingSelector(
                classifier,
                n_bags=300,
                n_permutations=n_permutations,
                n_fallback=10,
                random_state=seed,
            )
            result = group.nested_accuracy(features, LABELS, selector)
            kept = selector.fit_transform(features, LABELS)
            naive = cross_val_score(SVC(kernel="linear"), kept, LABELS, cv=17).mean()
            rows.append([result.accuracy, naive, result.n_fallback_folds])
        cells = [mean(column) for column in np.transpose(rows)]
        print(
            f"{classifier}, {n_permutations} permutations, effects {effects}, {runs} "
            f"cohorts: nested {cells[0]}, not nested {cells[1]}, fallback {cells[2]}"
        )


def signs(count):
    """No group difference; subjects differ in their overall coupling, or do not."""
    for offset in (0.0, 0.3):
        found = []
        for seed in range(count(20)):
            rng = np.random.default_rng(seed)
            dense = rng.standard_normal((34, 40, 40, 20))
            dense += dense.swapaxes(1, 2) + offset * rng.standard_normal((34, 1, 1, 20))
            results = containers(dense)
            table = group.compare_edges(
                results[:17], results[17:], n_permutations=499, random_state=seed
            ).signs
            found.append(table[["pvalue", "pvalue_binomial"]].to_numpy() <= 0.05)
        permutation, binomial = np.concatenate(found).T
        print(f"offset {offset}: permutation {share(permutation)}")
        print(f"            binomial {share(binomial)}")


def solvers(count):
    """Leave-one-out accuracies of bags of 10, against scikit-learn's."""
    features = standardized(cohort(0, 300, np.linspace(0, 2, 30)), 0)
    for name, peer in (
        ("svm", SVC(kernel="linear", tol=1e-6)),
        ("svm", SVC(kernel="linear")),
        ("lda", LinearDiscriminantAnalysis()),
    ):
        bagging = Bagging(features.T.copy(), name, 1.0, 10, 0)
        bags = bagging.draw(slice(0, count(100)))
        ours = bagging.correct(bags, 2.0 * LABELS[None] - 1)[0]
        theirs = [
            cross_val_score(peer, features[:, bag], LABELS, cv=LeaveOneOut()).sum()
            for bag in bags
        ]
        print(f"{peer}: equal in {share(ours == theirs)}")


STUDIES = (pairs, correction, head, similarity, planted, null, nested, signs, solvers)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="*", help=", ".join(s.__name__ for s in STUDIES))
    parser.add_argument("--scale", type=float, default=1.0, help="of all sample sizes")
    given = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for study in STUDIES:
        if study.__name__ in given.study or not given.study:
            print(f"\n== {study.__name__}: {study.__doc__}", flush=True)
            study(lambda n: max(2, round(n * given.scale)))
