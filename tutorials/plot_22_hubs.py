"""
Which regions are hubs, and would they be again? (real data)
============================================================

Go from seven people's recordings to the strength of each region, to a graph, and to how
well both repeat in a second recording. This tutorial downloads 36 MB.
"""

# %%
# Two recordings of each person
# -----------------------------
# In runs 3 and 7 of PhysioNet's motor data set (Schalk et al., 2004), people did the
# same task for two minutes. The amplifier's :ref:`sampling skew <sampling-skew>` would
# fake hubs that repeat very well, so align the channels first. All recordings get the
# same length, because the bias of MIM depends on it.

import mne
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [8, 9, 10, 11, 12, 13, 14]
RUNS = [3, 7]

mne.set_log_level("error")


def alpha_mim(path):
    """Return the alpha MIM of one recording."""
    raw = mrc.align_channels(mne.io.read_raw_edf(path, preload=True))
    raw.crop(0, 120).filter(1, None)
    bands = {"alpha": (8, 13)}
    return raw.roi_connect("mim", bands=bands, mode="multitaper", mt_bandwidth=3)


paths = eegbci.load_data(PEOPLE, RUNS, update_path=False)  # person by person
results = [alpha_mim(path) for path in paths]
first = results[::2]
second = results[1::2]

# %%
# Hubs
# ----
# A region's strength is the sum of its edges. :func:`~mne_roicouple.average` and the
# tests across subjects take it as they take a matrix.

mean = mrc.average(results)
strength = mrc.network.strength(mean)
strength.plot()
print(strength.to_data_frame().nlargest(5, "value"))

# %%
# On average the hubs lie at the back of the head, the home of alpha. Read them as one
# area: leakage spreads each true edge over its neighbours, and a stronger rhythm is
# measured with less noise.
#
# A graph
# -------
# Keep the strongest fifth of each recording's edges, so that all graphs are equally
# dense. Such a graph often falls into parts. Efficiency is still defined then, which
# the path length is not.


def efficiency(con):
    """Return how near each region is to all others."""
    return mrc.network.measures(con, "efficiency", density=0.2)


graph = mrc.network.to_networkx(mean, density=0.2)
print(graph)
print(sorted(graph.degree, key=lambda node: -node[1])[:5])

# %%
# Does it repeat?
# ---------------
# The intraclass correlation (ICC) says whether people keep their differences in one
# edge or region. The pattern's correlation says whether a whole map comes back, and
# counts only beside that between different people.

of_edges = mrc.stats.reliability(first, second)
of_edges.plot()
print(of_edges)
for summarize in (mrc.network.strength, efficiency):
    print(mrc.stats.reliability(map(summarize, first), map(summarize, second)))

# %%
# Most recordings resemble the same person's other run most, while two people's matrices
# have little in common. So the group's map above is that of no typical person. Single
# edges and regions repeat only modestly in two minutes, and summing the edges to hubs
# does not improve on that.
#
# Seven people give only a rough ICC. Both runs also share one session and one cap, and
# a person's artefacts repeat too, so expect less on another day. With more people,
# ``mrc.stats.correlate(strengths, scores, covariates=ages)`` tests which regions follow
# a score. :doc:`/methods/network` has the definitions and their limits.
