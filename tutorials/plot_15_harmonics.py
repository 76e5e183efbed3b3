"""
One rhythm or two? (real data)
==============================

The harmonics of one rhythm look like phase-amplitude coupling (PAC) between two. Four
measures together tell them apart (Giehl, Noury and Siegel, 2021). This tutorial learns
their marks on known signals, and then looks at a real person. It downloads 8 MB.
"""

# %%
# Two signals with PAC
# --------------------
# The first is a 10 Hz rhythm with four harmonics. In the second, a 10 Hz rhythm
# modulates an independent one at 40 Hz. A third signal is a plain sinusoidal rhythm.

import mne
import numpy as np
from mne.datasets import eegbci

import mne_roicouple as mrc

mne.set_log_level("warning")
signals = [
    mrc.simulation.simulate_rhythm(kind, sfreq=160, random_state=0).data
    for kind in ("A", "B", "sinusoid")
]
names = ["Harmonics", "Modulated carrier", "Sinusoid"]
activity = mrc.ROIActivity(np.concatenate(signals, axis=1), 160, names)
grid = {"f_phase": np.arange(7, 26), "f_amp": np.arange(5, 56), "random_state": 0}
fig = mrc.viz.plot_cross_frequency(activity, "Harmonics", **grid)

# %%
# Red is coupling beyond that of shifted surrogates, and grey was not computed. Look
# above 10 Hz on the horizontal axis. Bicoherence has a peak at every multiple,
# beginning at (10, 10), and the harmonics follow the rhythm in amplitude and in phase.

fig = mrc.viz.plot_cross_frequency(activity, "Modulated carrier", **grid)

# %%
# Vector-length PAC responds again, so it cannot decide. But bicoherence has just two
# peaks, at the carrier and 10 Hz below it, and the last two panels show nothing at the
# carrier, which has its own amplitude and phase. The faint marks at 30 and 50 Hz are
# the side bands, which move with the slow rhythm's frequency; note the colour scale.
#
# A verdict for every region
# --------------------------
# ``harmonic_test`` applies these rules. It takes epochs or a raw recording too.

table = mrc.waveform.harmonic_test(activity, fmin=7, fmax=14, random_state=0)
columns = ["region", "f1", "verdict", "n_harmonics", "f_carrier", "reason"]
print(table[columns].round(1).to_string(index=False))

# %%
# ``"none"`` means no rhythm in the band, or no coupling with it. ``"ambiguous"`` means
# that the measures disagree, or that a region has both kinds. The other columns hold
# the evidence. For the peaks of one map:

bicoherence = mrc.waveform.cross_frequency(activity, "bicoherence", **grid)
print(mrc.waveform.find_peaks(bicoherence).round(2).to_string(index=False))

# %%
# Whole ratios alone prove nothing, since this carrier lies on a multiple too. With one
# such result per subject, :func:`~mne_roicouple.waveform.cluster_test` tests the maps,
# and :func:`~mne_roicouple.waveform.peak_regression` whether the peaks move with each
# subject's rhythm.
#
# A real person
# -------------
# Take six minutes from PhysioNet's motor data set (Schalk et al., 2004). A surrogate
# test of the whole comodulogram asks for PAC within two regions.

PEOPLE = [7]
RUNS = [4, 8, 12]

paths = eegbci.load_data(PEOPLE, RUNS, update_path=False, verbose="error")
runs = [mne.io.read_raw_edf(path, preload=True) for path in paths]
regions = ["postcentral-lh", "postcentral-rh"]
with mne.use_log_level("error"):
    raw = mrc.align_channels(mne.concatenate_raws(runs)).filter(1, None)
    activity = raw.roi_activity(regions=regions)
    test = mrc.stats.surrogate_test(
        activity,
        "comodulogram",
        f_phase=np.arange(6, 16),
        f_amp=np.arange(18, 43),
        antisymmetrize=False,
        indices=(regions, regions),
        n_surrogates=199,
        random_state=0,
    )
fig = test.plot()

# %%
# The dots mark significant PAC between a phase near 12 Hz and amplitudes near 24 and
# 36 Hz. These are multiples of the slow rhythm, so ask whether it is one rhythm.

table = mrc.waveform.harmonic_test(activity, random_state=0)
print(table[columns].round(1).to_string(index=False))
shapes = mrc.waveform.fit_waveform(activity, random_state=0)
fig = shapes.plot(excerpts=activity)

# %%
# It is, on both sides: this is the mu rhythm, with sharp peaks and flat troughs. The
# fitted cycles on the left come from all six minutes, and the excerpts on the right
# show that shape in the signal itself. The warning is right too, since the fifth
# harmonic of 12 Hz cannot be told from the mains.
