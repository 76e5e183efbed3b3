"""
Do amplitude and phase coupling form the same pattern?
======================================================

Noise makes any two coupling patterns look different, even where they are the same.
Correcting their correlation for how reliable each is between subjects tells a true
difference from noise (Siems and Siegel, 2020).
"""

import numpy as np

import mne_roicouple as mrc

# %%
# A simulated cohort
# ------------------
# Each of 16 subjects has 24 regions in four networks. Within a network, regions share
# the slow changes of their amplitude, and a rhythm that reaches each with its own lag.
# Below 11 Hz the amplitude networks are the phase networks. Above, they cut across
# them. Each subject's couplings vary at random around this plan.

sfreq, n_times, n_regions = 100, 6000, 24
grid = np.fft.rfftfreq(n_times, 1 / sfreq)
phase_networks = np.arange(n_regions) // 6
crossing_networks = np.arange(n_regions) % 4


def spectra(rng, count, band):
    """Return the spectra of noises in a band."""
    return band * np.fft.rfft(rng.standard_normal((count, n_times)))


def simulate_subject(rng):
    signals = np.zeros((n_regions, n_times))
    for band, networks in (
        (grid < 11, phase_networks),
        (grid >= 11, crossing_networks),
    ):
        lags = np.exp(2j * np.pi * rng.random((n_regions, 1)))
        shared = lags * spectra(rng, 4, band)[phase_networks]
        rhythms = np.fft.irfft(spectra(rng, n_regions, band) + 0.6 * shared)
        slow = np.fft.irfft(spectra(rng, 4, grid < 0.3))[networks]
        depth = rng.uniform(0.1, 0.6, (n_regions, 1))
        signals += rhythms * np.exp(depth * slow / slow.std())
    return mrc.ROIActivity(signals[None], sfreq)


rng = np.random.default_rng(0)
aec, wpli = [], []
for _ in range(16):
    results = simulate_subject(rng).roi_connect(
        ["aec", "wpli"], mode="cwt_morlet", fmin=4, fmax=32, verbose=False
    )
    aec.append(results[0])
    wpli.append(results[1])

# %%
# Compare the patterns
# --------------------
# A seed's *pattern* is its coupling with all other regions. The function takes one
# result per subject for each measure, from this package or from elsewhere.

similarity = mrc.group.pattern_similarity(aec, wpli)
print(similarity)
similarity.plot()

# %%
# The grey lines are the reliabilities: how well one subject's pattern matches
# another's. They cap the raw correlation, which stays far below 1 even at the low
# frequencies, where both measures have the same networks. The corrected correlation is
# near 1 there, and falls steeply where the networks differ. The shading spans the
# middle half of the seeds.
#
# Test each seed
# --------------
# ``pvalue_zero`` tests whether the patterns are related at all, and ``pvalue_one``
# whether they differ by more than noise explains. The table gives the share of the
# reliable seeds for which each holds.

table = similarity.to_data_frame().query("reliable")
table["related"] = table["pvalue_zero_corrected"] <= 0.05
table["different"] = table["pvalue_one_corrected"] <= 0.05
print(
    table.groupby("freq")[["raw", "corrected", "related", "different"]].mean().round(2)
)

# %%
# A pattern that is not reliable cannot be corrected, and is NaN. A test that finds no
# difference does not show that two patterns are equal: the less reliable they are, the
# wider the interval, which ``similarity.plot(seed=...)`` draws.
#
# To ask how much of the amplitude pattern is an artefact of phase coupling, pass the
# results of :func:`~mne_roicouple.spurious_aec` as the second measure. To compare only
# what is left, pass those of :func:`~mne_roicouple.correct_aec` as the first.
