"""
Which of the significant edges are real? (real data)
====================================================

One interaction leaks into the neighbours of both its ends. These *ghost edges* are not
chance, so no test removes them. :func:`~mne_roicouple.localize_interactions` asks
another question: which pairs of sources are needed to explain the data? Try it on a
simulation, and then on real alpha, which downloads 10 MB.
"""

# %%
# Two true pairs
# --------------
# The electrodes' gains are off by 5%, so the head model is not exactly right.

import mne
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [2]
RUNS = [3, 4, 7, 8]

mne.set_log_level("warning")
sim = mrc.simulation.simulate_phase_coupling(
    pairs=[
        ("precentral-lh", "superiorparietal-rh"),
        ("lateraloccipital-lh", "rostralmiddlefrontal-rh"),
    ],
    gain_error=0.05,
    random_state=0,
)
activity = sim.epochs.roi_activity()
print("True delays in ms:", (1000 * sim.delays).round())

# %%
# A test finds far more than two edges
# ------------------------------------
# Every marked cell is significant after correction for all edges. The marks form
# rows and columns around the true pairs: a neighbour of one end is coupled to the
# other end and to its neighbours.

test = mrc.stats.surrogate_test(
    activity, "mim", fmin=8, fmax=12, faverage=True, n_surrogates=199, random_state=0
)
print(len(test.to_data_frame(significant=True)), "significant edges")
test.plot()

# %%
# The localization finds the pairs
# --------------------------------
# Each line names the most probable region of both ends, with its probability. The
# p-value says that the coupling exists, not that the regions are right. The stability
# is the share of the recording's halves in which the pair comes back.

found = mrc.localize_interactions(activity, 8, 12, random_state=0)
print(found)

# %%
# The dots are the sources, seen through the brain from three sides. An arrow runs from
# sender to receiver and is wider for stronger coupling. A line without an arrowhead
# would mean that the delay is too uncertain to give a direction.

found.plot()

# %%
# How sure are the regions?
# -------------------------
# A source near a border may belong to either side. ``probabilities`` has one row per
# source; report the runner-up where the first region is not clear.

table = found.to_data_frame()
for source in sorted({*table.sender_source, *table.receiver_source}):
    chances = found.probabilities[source]
    best = chances.argsort()[::-1][:2]
    print(", ".join(f"{found.names[k]} {chances[k]:.0%}" for k in best))

# %%
# The probabilities hold only as far as the head model does. With the template instead
# of the subject's own head, read a region as "here or next door".
#
# Real alpha: which pairs come back?
# ----------------------------------
# Take eight minutes of one person from PhysioNet's motor data set (Schalk et al.,
# 2004), and undo the amplifier's skew. Real rhythms are no neat dipoles: many pairs are
# significant, and few repeat. ``recipe="tuned"`` is made for such data.

paths = eegbci.load_data(PEOPLE, RUNS, update_path=False)
raw = mne.concatenate_raws([mrc.align_channels(mne.io.read_raw(p)) for p in paths])
found = mrc.localize_interactions(
    raw, 8, 13, recipe="tuned", n_surrogates=199, random_state=0, verbose="error"
)
print(found)

# %%
# Report only the stable pairs. The others, drawn dotted, have small p-values too, but
# other minutes of the same person would put them elsewhere. Even a stable pair comes
# back only about every other time, so confirm it in further data.

found.plot()

# %%
# A map that needs no pairs
# -------------------------
# The coupling is real even where no pair is stable. The map shows how much of it each
# region has. It is blurred, but it repeats well, and it suits a group.

found.to_map().plot()

# %%
# With one result per person, this tests which regions stand out in the group::
#
#     maps = [found.to_map(standardize=True) for found in results]
#     test = mrc.stats.compare(maps, alternative="greater", correction="max")
#
# :doc:`/methods/localize` lists where the method fails, and
# :doc:`/validation/localize` how often.
