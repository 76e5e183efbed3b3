"""The z-scored seed maps of Siems and Siegel, as the AEC tutorial makes them."""

import numpy as np
import scipy.stats

import mne_roicouple as mrc

NAMES = [f"r{k}" for k in range(12)]
SFREQ = 50
N_TIMES = 3000


def envelope_coupling(rng, partner=None):
    """Return the AEC of a person whose regions all share some of their loudness."""
    freqs = np.fft.fftfreq(N_TIMES, 1 / SFREQ)
    white = rng.standard_normal((len(NAMES), N_TIMES))
    rhythms = np.fft.ifft(np.fft.fft(white) * (np.abs(freqs - 10) < 2)).real
    shared, private = rng.standard_normal((2, N_TIMES // SFREQ)).repeat(SFREQ, axis=1)
    rhythms *= np.exp(rng.uniform(0.2, 0.8) * shared)
    if partner is not None:
        rhythms[[0, partner]] *= np.exp(0.6 * private)
    activity = mrc.ROIActivity(rhythms[None], SFREQ, NAMES)
    return activity.roi_connect("aec", freqs=[10], verbose="error")


def significant_targets(rows, **options):
    maps = [mrc.RegionValues(row, [10], NAMES[1:]) for row in rows]
    test = mrc.stats.compare(
        maps, alternative="greater", random_state=0, verbose="error", **options
    )
    return np.array(NAMES[1:])[test.significant[:, 0]].tolist()


def seed_rows(rng, n_people, partner=None):
    people = [envelope_coupling(rng, partner) for _ in range(n_people)]
    return np.array([con.get_data("dense")[0, 1:] for con in people])


def test_only_the_planted_target_stands_out_from_a_persons_own_level():
    rows = seed_rows(np.random.default_rng(0), 12, partner=7)
    assert significant_targets(rows, correction="max") == NAMES[1:]
    scores = scipy.stats.zscore(rows, axis=1)
    assert significant_targets(scores, correction="max") == ["r7"]


def test_the_level_holds_without_a_planted_target():
    scores = scipy.stats.zscore(seed_rows(np.random.default_rng(1), 200), axis=1)
    groups = np.split(scores, 20)
    count = sum(len(significant_targets(each, correction=None)) for each in groups)
    # The binomial's central 99% for 220 tests at 0.05
    assert 4 <= count <= 20
