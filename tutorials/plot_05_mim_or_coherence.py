"""
Why MIM and not coherence?
==========================

Every source reaches every electrode at once, and no inverse undoes that completely. See
what this does to both measures when the truth is known.
"""

# %%
# One head has no coupling at all. In the other, two regions are coupled.

import matplotlib.pyplot as plt
import mne

import mne_roicouple as mrc

mne.set_log_level("warning")
simulate = mrc.simulation.simulate_phase_coupling
pair = ("precentral-lh", "inferiorparietal-rh")
heads = {
    "no coupling": simulate(n_pairs=0, random_state=0),
    "one pair": simulate(pairs=[pair], random_state=0),
}

fig, axes = plt.subplots(2, 2, figsize=(10, 9), layout="constrained")
for row, (name, sim) in zip(axes, heads.items()):
    activity = sim.epochs.roi_activity()
    coh, mim = activity.roi_connect(["coh", "mim"], bands={"alpha": (8, 12)})
    shared = {"vmin": 0, "show": False}
    mrc.viz.plot_matrix(coh, vmax=1, title=f"Coherence, {name}", ax=row[0], **shared)
    mrc.viz.plot_matrix(mim, vmax=0.16, title=f"MIM, {name}", ax=row[1], **shared)

# %%
# Coherence, on the left, is strong between neighbours whether or not anything is
# coupled: it shows the head, not the brain's activity. Leakage has no delay, and MIM
# counts only what has one. On the right it stays flat without coupling, and lights up
# around the planted pair.
#
# At which frequency?
# -------------------
# Without a band, the result has every frequency. The coupling was planted at 8 to 12
# Hz.

fig = mrc.viz.plot_spectrum(activity.roi_connect("mim"), *pair)

# %%
# Outside that band MIM is small but not zero. That is its bias, about 4.5 divided by
# the number of epochs, which ``"mim_debiased"`` removes:

for n_epochs in (30, 90):
    for con in activity[:n_epochs].roi_connect(["mim", "mim_debiased"], fmin=20):
        mean = mrc.to_data_frame(con).value.mean()
        print(f"{n_epochs} epochs, {con.method}: {mean:.3f}")

# %%
# These are the measures that volume conduction can fool:

print(mrc.list_methods().query("not robust").method.tolist())
