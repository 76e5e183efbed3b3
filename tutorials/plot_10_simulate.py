"""
Does the analysis find a coupling that is known to be there?
============================================================

Simulate three minutes of EEG in which two pairs of regions are coupled, analyse it like
any recording, and score the result against the truth.
"""

# %%
# Simulate
# --------
# In each pair, the receiver repeats the sender's alpha rhythm after 50 to 200 ms. The
# other 64 regions emit noise. The electrodes' gains are 5% off, and the analysis does
# not know it.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_roicouple as mrc
from mne_roicouple.simulation import percentile_rank, simulate_phase_coupling

mne.set_log_level("warning")
pairs = [("precentral-lh", "inferiorparietal-rh"), ("cuneus-lh", "parsopercularis-rh")]
sim = simulate_phase_coupling(pairs=pairs, gain_error=0.05, random_state=0)
print(sim)
print("Delays in ms:", (1000 * sim.delays).round())

# %%
# Recover
# -------
# The percentile rank is 1 if the true pairs are the strongest of all 2278, and 0.5 by
# chance. MIM and TRGC ignore what volume conduction mixes without a delay. Coherence
# does not.

alpha = {"fmin": 8, "fmax": 12, "faverage": True}
activity = sim.epochs.roi_activity()
mim, trgc, coh = activity.roi_connect(["mim", "trgc", "coh"], components="all", **alpha)
for con in (mim, trgc, coh):
    print(f"{con.method}: {percentile_rank(con, sim.truth):.3f}")
print(f"trgc with direction: {percentile_rank(trgc, sim.truth, direction=True):.3f}")

# %%
# Each panel shows all edges from the strongest to the weakest, with the true ones in
# orange. For MIM both are in the first tenth. Coherence puts both near the end, because
# its strongest edges join neighbours that merely share their signal.

fig, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
for ax, con, label in zip(axes, (mim, coh), ("MIM", "Coherence")):
    edges = mrc.to_data_frame(con, unique=True).sort_values("value", ascending=False)
    is_true = [
        (a, b) in pairs or (b, a) in pairs for a, b in zip(edges.seed, edges.target)
    ]
    ranks = np.arange(1, len(edges) + 1)
    ax.semilogx(ranks, edges.value, color="gray")
    ax.plot(ranks[is_true], edges.value[is_true], "o", color="tab:orange")
    ax.set(xlabel="Rank of the edge", ylabel=label)

# %%
# A high rank is not a clean picture
# ----------------------------------
# The arrows are the 12 strongest TRGC edges, from sender to receiver. Only two are
# real. The others are ghosts between regions near the true ends, into which the same
# two signals leak. :doc:`plot_14_ghosts` shows how to tell them apart.

mrc.viz.plot_circle(trgc, n_edges=12)

# %%
# Where it fails
# --------------
# A short delay looks more and more like volume conduction, and MIM loses sight of it.
# Each value is the mean of only three recordings; the validation pages use more.

scores = {}
for delay in (0.002, 0.004, 0.010):
    sims = (simulate_phase_coupling(delay=delay, random_state=k) for k in range(3))
    scores[1000 * delay] = np.mean(
        [percentile_rank(s.epochs.roi_connect("mim", **alpha), s.truth) for s in sims]
    )
print(pd.Series(scores, name="percentile rank").rename_axis("delay (ms)").round(2))
