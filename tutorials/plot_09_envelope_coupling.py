"""
Is the amplitude coupling real? (real data)
===========================================

Two regions are amplitude-coupled when their rhythms wax and wane together. The
orthogonalized amplitude envelope correlation (AEC) measures this after removing what
the two signals share without a lag. That removes leakage, unless the sources' *phases*
are coupled too. This tutorial measures AEC, predicts its spurious part and removes it
(Siems and Siegel, 2020). It downloads 20 MB.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
import scipy.stats
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [1, 2, 3, 4, 5, 6, 7, 8]
RUNS = [4]

# %%
# Measure AEC
# -----------
# Take two minutes each of eight people from PhysioNet's motor data set (Schalk et al.,
# 2004). AEC uses wavelets, so it wants long epochs or continuous data. The same
# wavelets give the wPLI, a measure of phase coupling.

mne.set_log_level("error")
aec, wpli = [], []
for path in eegbci.load_data(PEOPLE, RUNS, update_path=False):
    raw = mne.io.read_raw_edf(path, preload=True)
    activity = mrc.align_channels(raw).filter(1, 45).roi_activity()
    both = activity.roi_connect(["aec", "wpli"], mode="cwt_morlet", freqs=[16])
    aec.append(both[0])
    wpli.append(both[1])

# %%
# Seed maps
# ---------
# People differ in their overall coupling. So z-score each person's map of one seed, and
# test across people where it lies above its own average.


def seed_map(con, seed):
    """Return a seed's z-scored coupling with all other regions."""
    row = con.names.index(seed)
    values = np.delete(con.get_data("dense")[row], row, axis=0)
    others = [name for name in con.names if name != seed]
    return mrc.RegionValues(scipy.stats.zscore(values), con.freqs, others)


fig, axes = plt.subplots(2, figsize=(8, 3.8), layout="constrained")
for ax, (name, results) in zip(axes, {"AEC": aec, "wPLI": wpli}.items()):
    maps = [seed_map(con, "postcentral-lh") for con in results]
    test = mrc.stats.compare(maps, alternative="greater")
    print(name, repr(test))
    title = f"{name} with the left postcentral gyrus at 16 Hz"
    mrc.viz.plot_cortex(test.effect, vmin=-1, vmax=1, label="z", title=title, ax=ax)

# %%
# Red regions are more strongly coupled with the seed than its average target. The wPLI
# stays in the seed's hemisphere, while AEC reaches into both. But no single region is
# significant in so little data. The paper's second peak in the opposite postcentral
# gyrus came from 95 people; :doc:`/validation/findings` looks for it in 14.
#
# The prediction of the spurious part and the correction take one call each, here for
# the last person. The leakage comes from the activity's filter. For the paper's filter
# per frequency, pass the recording and ``inverse="dics"`` to both ``roi_connect`` and
# ``spurious_aec``.

spurious = mrc.spurious_aec(activity, freqs=[16])
corrected = mrc.correct_aec(aec[-1], spurious)
for con in (aec[-1], spurious, corrected):
    print(f"{con.method}: {con.get_data('dense').mean():.3f} on average")

# %%
# When phase coupling passes for amplitude coupling
# -------------------------------------------------
# Now we build the signals by hand, so that the leakage is known. A seed leaks into 24
# targets, more into the near ones, and their phases follow the seed's with a lag. All
# amplitudes are independent, except that target 18 shares the seed's.

rng = np.random.default_rng(0)
sfreq, n_times, n_regions = 50, 60_000, 25
spectrum = np.exp(-0.5 * ((np.fft.fftfreq(n_times, 1 / sfreq) - 10) / 0.2) ** 2)
white = rng.standard_normal((2, n_regions, n_times))
amplitude, phase = np.fft.ifft(np.fft.fft(white) * spectrum)

amplitude[18] = (amplitude[18] + amplitude[0]) / np.sqrt(2)
phase[1:] = (phase[1:] + 3 * phase[0]) * np.exp(-1j)
sources = np.abs(amplitude) * np.cos(np.angle(phase))

mixing = np.eye(n_regions)  # mixing[i, j] is the weight of source j in signal i
mixing[1:, 0] = 0.9 * np.exp(-np.arange(n_regions - 1) / 5)
activity = mrc.ROIActivity((mixing @ sources)[None], sfreq)

aec = activity.roi_connect("aec", freqs=[10])
spurious = mrc.spurious_aec(activity, freqs=[10], mixing=mixing)
corrected = mrc.correct_aec(aec, spurious)

figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
ax.axhline(0, color="grey", linewidth=0.6)
for con, label in ((aec, "Measured"), (spurious, "Spurious"), (corrected, "Corrected")):
    pattern = con.get_data("dense")[0, 1:, 0]
    ax.plot(np.arange(1, n_regions), pattern, "o-", markersize=4, label=label)
ax.set(xlabel="Target, from near to far", ylabel="AEC with the seed")
ax.legend(frameon=False)

# %%
# The measured AEC is high for the near targets, which have no amplitude coupling at
# all. The spurious AEC, predicted from leakage and phase coupling alone, follows it
# there and misses only target 18. After the correction, that target stands alone.
#
# Two limits matter for real data. The model knows two sources at a time, so it predicts
# only a part of what third sources add. And true coupling that happens to follow the
# spurious pattern is removed with it. :doc:`/validation/group` has the figures.
