"""
Does a slow rhythm here shape a fast one there?
===============================================

Phase-amplitude coupling (PAC) between regions can be faked twice: by volume conduction,
and by the shape of a single rhythm. Rule out both.
"""

# %%
# Mixing fakes coupling between sites
# -----------------------------------
# In the first pair of signals, the 10 Hz phase of x sets the 60 Hz amplitude of y. In
# the second, each signal only modulates itself. Both pairs are mixed, as sensors and
# neighbouring regions are.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_roicouple as mrc

mne.set_log_level("error")
f_phase, f_amp = np.arange(5, 15.5, 0.5), np.arange(46, 80)
fig, axes = plt.subplots(2, 2, figsize=(8, 6), layout="constrained")
for row, kind in zip(axes, ["between", "within"]):
    epochs = mrc.simulation.simulate_pac(
        kind=kind, whole_brain=False, mixing=0.5, random_state=0
    ).epochs
    pair = mrc.ROIActivity(epochs.get_data(), epochs.info["sfreq"], epochs.ch_names)
    for ax, method in zip(row, ["bispectrum", "asb"]):
        comod = mrc.comodulogram(pair, f_phase, f_amp, method=method)
        title = f"Coupling {kind} sites: {method}"
        mrc.viz.plot_comodulogram(
            comod, "x", "y", vmin=0, vmax=0.3, title=title, ax=ax, show=False
        )

# %%
# Each panel shows the coupling from x to y for every pair of frequencies. The plain
# bispectrum (left) has its peak in both rows, although the lower pair does not
# interact. The antisymmetrized bispectrum (right) keeps only the true one. The echoes
# 10 Hz above and below the carrier are its side bands.
#
# All regions at once
# -------------------
# ``pac_asb`` takes one frequency or band for each rhythm. Entry ``[i, j]`` couples the
# phase of i to the amplitude of j, and arrows point that way.

sim = mrc.simulation.simulate_pac(
    pairs=[("parsopercularis-lh", "cuneus-rh")],
    channels=32,
    n_epochs=200,
    random_state=0,
)
activity = sim.epochs.roi_activity()
pac = activity.pac_asb(f_phase=10, f_amp=60)
fig = mrc.viz.plot_circle(pac, n_edges=5)

# %%
# The strongest arrow is the simulated one. Those to its neighbours are its leakage,
# not further couplings. Only each region's first component is used; for a focal source
# in a large region, try ``components="all"``.
#
# Is it one rhythm's shape?
# -------------------------
# A rhythm that is not a sinusoid has harmonics. If it reaches another region with a
# delay, its fourth harmonic there follows its phase here, and antisymmetrization does
# not help: the coupling is real, but there is no fast rhythm. Add two such regions.

shaped = mrc.simulation.simulate_rhythm(
    amplitudes=[1, 0.4, 0.25, 0.2, 0.15, 0.1, 0.1],
    snr_db=np.inf,
    n_epochs=len(activity),
    sfreq=activity.sfreq,
    random_state=0,
).data.ravel()
copies = np.array([shaped, np.roll(shaped, 2)]).reshape(2, len(activity), -1)
copies += 0.3 * np.random.default_rng(0).standard_normal(copies.shape)
true_pair = activity.pick(sim.truth[0])
four = mrc.ROIActivity(
    np.concatenate([true_pair.data[:, :, 0], copies.swapaxes(0, 1)], axis=1),
    activity.sfreq,
    [*true_pair.names, "shaped", "shaped, delayed"],
)
pac = four.pac_asb(f_phase=10, f_amp=60)

# %%
# One call tests both ends of every edge for harmonics at these frequencies.

checked = mrc.waveform.check_pac(pac, four, random_state=0)
print(checked[["seed", "target", "value", "on_harmonics"]].head(3).round(2).to_string())

# %%
# Report an edge as coupling between two rhythms only where ``on_harmonics`` is False.
