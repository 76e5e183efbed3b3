"""
Is this coupling more than chance?
==================================

Every matrix has a brightest cell, also that of pure noise. A surrogate test says which
edges of one recording stand out from chance.
"""

# %%
# A recording with one coupled pair
# ---------------------------------

import matplotlib.pyplot as plt
import numpy as np

import mne_roicouple as mrc

pair = ("precentral-lh", "inferiorparietal-rh")
epochs = mrc.simulation.simulate_phase_coupling(pairs=[pair], random_state=0).epochs
activity = epochs.roi_activity()

# %%
# Test all edges
# --------------
# The test takes the options of ``roi_connect``. For MIM, each surrogate runs a random
# half of the epochs backwards, which removes every time lag and keeps volume
# conduction. By default the chance of even one false edge is 5%.

alpha = {"fmin": 8, "fmax": 13, "faverage": True}
test = mrc.stats.surrogate_test(activity, "mim", random_state=0, **alpha)
print(test)

fig = test.plot()

# %%
# The colours are MIM, and the marked cells are significant. They gather around the
# planted pair, but there are many: each region also picks up its neighbours, so these
# ghost edges are truly coupled as well. The test shows *that* there is a coupling;
# :doc:`plot_14_ghosts` finds *where*. With 999 surrogates no p-value is below 0.001.
#
# Without any coupling
# --------------------

noise = mrc.simulation.simulate_phase_coupling(n_pairs=0, random_state=1).epochs
control = mrc.stats.surrogate_test(noise, "mim", random_state=0, **alpha)
print(control)

fig, ax = plt.subplots(figsize=(6, 3), layout="constrained")
for label, each in (("one coupled pair", test), ("no coupling", control)):
    pvalues = each.to_data_frame()["pvalue"]
    ax.hist(pvalues, np.linspace(0, 1, 21), histtype="step", label=label)
ax.set(xlabel="Uncorrected p-value", ylabel="Edges")
ax.legend()

# %%
# A coupling piles p-values up in the first bin. Without one they spread over the whole
# range, though unevenly, because neighbouring edges share their signals. Dozens of the
# 2278 edges still fall below 0.05 by chance, which is why the correction matters.
#
# Which way does it run?
# ----------------------
# TRGC fits a model for every pair and surrogate, so name the pairs that you have a
# hypothesis about. Choose them beforehand or from other data: pairs that were picked
# for their large values here would be significant too often.

seeds, targets = [pair[0], "cuneus-lh"], [pair[1], "insula-rh"]
direction = mrc.stats.surrogate_test(
    activity,
    "trgc",
    indices=(seeds, targets),
    n_surrogates=199,
    random_state=0,
    **alpha,
)
direction.to_data_frame()

# %%
# A positive statistic means that the seed leads the target. Without a hypothesis, test
# all pairs with ``linearize=True``. It replaces TRGC by its linear approximation, in
# the recording and in the surrogates alike, and takes seconds instead of minutes.

everywhere = mrc.stats.surrogate_test(
    activity, "trgc", linearize=True, random_state=0, **alpha
)
print(everywhere.summary(3))

# %%
# ``"aec"`` and ``"pac_asb"`` are tested in the same way, each against a null that suits
# it.
#
# Two conditions
# --------------
# With your own conditions, pass their names: ``("left", "right")``. One filter serves
# both, and their labels are permuted. Here, odd and even epochs should not differ.

odd = np.arange(len(activity)) % 2 == 1
some = activity.pick([*seeds, *targets])
print(mrc.stats.compare_conditions(some, (odd, ~odd), "mim", random_state=0, **alpha))
