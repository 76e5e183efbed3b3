"""Count the false positives of the smaller tests that the findings use.

    python benchmarks/validate_additions.py [NAME ...]

It takes about a minute. Each line is a share of p-values at most 0.05 with no effect.
"""

import sys

import mne
import numpy as np
import pandas as pd
import scipy.stats
from mne_connectivity import SpectralConnectivity

import mne_roicouple as mrc


def report(label, pvalues):
    pvalues = np.asarray(pvalues)[~np.isnan(pvalues)]
    print(f"{label}: {np.mean(pvalues <= 0.05):.3f} of {len(pvalues)}", flush=True)


def regional(values, names=None):
    """Label an array (n_subjects, n_regions) as one result per subject."""
    names = names or [f"r{k}" for k in range(values.shape[1])]
    return [mrc.RegionValues(row[:, None], [10], names) for row in values]


def comodulogram(rng):
    """Test three mixed noises, whose epochs are equally loud or not."""
    for loudness, spread in (("even", 0.0), ("uneven", 0.5)):
        for null in ("flip", "shuffle"):
            for measure in ("ASB", "bispectrum"):
                tests = []
                for _ in range(100):
                    data = (np.eye(3) + 0.3) @ rng.normal(size=(40, 3, 100))
                    data *= rng.lognormal(0, spread, (40, 1, 1))
                    test = mrc.stats.surrogate_test(
                        mrc.ROIActivity(data, 100),
                        "comodulogram",
                        f_phase=[4, 7],
                        f_amp=[25, 32, 39],
                        antisymmetrize=measure == "ASB",
                        null=null,
                        n_surrogates=99,
                        random_state=rng,
                    )
                    tests.append(test)
                pooled = [mrc.stats.combine(tests[k::10]) for k in range(10)]
                label = f"{measure}, {null}, {loudness}"
                for what, each in (("cells", tests), ("pooled cells", pooled)):
                    report(f"{label}, {what}", [t.columns["pvalue"] for t in each])
                smallest = [test.columns["pvalue_corrected"].min() for test in tests]
                report(f"{label}, any cell after correction", smallest)


def hemisphere(rng):
    """Fit 8 people with 4 snippets, whose two sides correlate at 0.8."""
    table = pd.DataFrame({"subject": np.repeat(range(8), 4), "walk": [0, 0, 1, 1] * 8})
    n = 200
    shared = rng.normal(size=(8, n))[table.subject] + 2 * rng.normal(size=(32, n))
    left, right = shared + rng.normal(size=(2, 32, n))
    names = [f"r{k}-{side}" for side in ("lh", "rh") for k in range(n)]
    model = {"formula": "value ~ walk * hemisphere", "groups": "subject"}
    results = regional(np.hstack([left, right]), names)
    for term in ("walk", "walk:hemisphere"):
        test = mrc.stats.mixed_model(results, table, term=term, **model)
        report(term, test.columns["pvalue"])
    long = pd.concat([table.assign(hemisphere=code) for code in (0.5, -0.5)])
    results = regional(np.vstack([left, right]))
    test = mrc.stats.mixed_model(results, long, term="walk", **model)
    report("walk, with each side as a row", test.columns["pvalue"])


def spread(rng):
    """Compare groups of equal spread, of which one has the higher mean."""
    for sizes in ((17, 17), (10, 30)):
        for kind, draw in (("normal", rng.normal), ("skewed", rng.exponential)):
            a, b = (draw(size=(size, 4000)) for size in sizes)
            for name in ("t", "mannwhitney"):
                groups = regional(a + 1), regional(b)
                test = mrc.stats.compare(*groups, test=name, spread="absolute")
                report(f"{sizes}, {kind}, {name}", test.columns["pvalue"])


def seed_maps(rng):
    """Test the z-scored maps of 14 people who differ in their overall coupling."""
    maps = rng.normal(rng.normal(3, 1, (14, 1)), 1, (60, 14, 67))
    groups = map(regional, scipy.stats.zscore(maps, axis=-1))
    tests = [mrc.stats.compare(group, alternative="greater") for group in groups]
    report("targets", [test.columns["pvalue"] for test in tests])


def ranks(rng):
    """Correlate the ranks of two measures of 14 people that share one pattern."""
    pvalues = []
    for _ in range(20):
        values = rng.normal(size=(30, 30)) + rng.normal(size=(2, 14, 30, 30))
        values = (values + values.mT).reshape(2, 14, -1, 1)
        a, b = (
            [SpectralConnectivity(each, [10.0], 30) for each in measure]
            for measure in (values[0], np.exp(values[1]))
        )
        similarity = mrc.group.pattern_similarity(a, b, correlation="spearman")
        pvalues.append(similarity.pvalue_one)
    report("seeds whose patterns seem to differ", pvalues)


def folds(rng):
    """Score 30 features of noise in five folds, for two groups of 17."""
    selector = mrc.group.BaggingSelector(
        "lda", n_bags=200, bag_size=3, n_folds=5, n_permutations=39, random_state=rng
    )
    labels = np.arange(34) % 2
    fits = (selector.fit(rng.normal(size=(34, 30)), labels) for _ in range(100))
    report("features", [fit.pvalues_ for fit in fits])


def peaks(rng):
    """Regress peaks near 20 Hz that ignore the rhythm of each of 14 people."""
    columns = {"region": np.arange(1000), "zscore": 5}
    tables = [
        pd.DataFrame({"f1": rng.normal(10, 1, 1000), "f2": rng.normal(20, 2, 1000)})
        for _ in range(14)
    ]
    tables = [table.assign(**columns) for table in tables]
    fits = mrc.waveform.peak_regression(
        tables, n_multiples=2, n_permutations=199, random_state=rng
    )
    report("regions", fits.query("multiple == 2").pvalue)


def strength(rng):
    """Compare the coupling strength of three regions in 14 people."""
    ones = np.ones((3, 3))
    labels = (["a", "b", "c"], 10 * ones[0], ones, 0 * ones)
    pvalues = []
    for _ in range(200):
        couplings = rng.beta(2, 4, (14, 1, 1)) * rng.beta(4, 2, (14, 3, 3))
        people = [
            mrc.waveform.Waveforms(*labels, each, ones, np.full(3, 3), [""] * 3)
            for each in couplings
        ]
        options = {"n_harmonics": 3, "n_permutations": 199, "random_state": rng}
        test = mrc.waveform.manova(people, features="coupling", align=False, **options)
        pvalues.append(test.pvalue)
    report("groups", pvalues)


STUDIES = [comodulogram, hemisphere, spread, seed_maps, ranks, folds, peaks, strength]

if __name__ == "__main__":
    mne.set_log_level("error")
    for study in STUDIES:
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{study.__doc__}")
            study(np.random.default_rng(0))
