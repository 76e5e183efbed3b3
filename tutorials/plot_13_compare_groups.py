"""
Left fist or right fist? (real data)
====================================

Moving a hand weakens the alpha rhythm over the opposite motor cortex. Does its coupling
change too? This is the motor study of Pellegrini et al. (2023), on eight people. It
downloads 60 MB.
"""

# %%
# One filter per person
# ---------------------
# The people of PhysioNet's motor data set (Schalk et al., 2004) open and close the left
# or the right fist on a cue. Both hands pass through one filter, so that a difference
# cannot come from the filters. They also get equally many trials, since MIM falls with
# their number.

import matplotlib.pyplot as plt
import mne
import pandas as pd
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [1, 2, 3, 4, 5, 6, 7, 8]
RUNS = [3, 7, 11]

mne.set_log_level("error")


def load(person):
    paths = eegbci.load_data(person, RUNS, update_path=False)
    runs = [mne.io.read_raw_edf(path, preload=True) for path in paths]
    raw = mrc.align_channels(mne.concatenate_raws(runs)).filter(1, 45)
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    trials = mne.Epochs(raw, events, {"left": 1, "right": 2}, 1, 3, baseline=None)
    return trials.roi_activity().equalize_event_counts()


people = [load(person) for person in PEOPLE]

# %%
# Power and net MIM
# -----------------
# Alpha power is taken relative to the bands beside it, which removes each region's
# scale. A region's net MIM is the sum of its edges. Both give one value per region, and
# a paired test compares the hands.

alpha = {"bands": {"alpha": (8, 13)}}
power, edges, mim = {}, {}, {}
for hand in ("left", "right"):
    trials = [activity[hand] for activity in people]
    flanks = [(3, 7), (15, 40)]
    power[hand] = [mrc.roi_power(t, relative_to=flanks, **alpha) for t in trials]
    edges[hand] = [t.roi_connect("mim", **alpha) for t in trials]
    mim[hand] = [mrc.network.strength(con) for con in edges[hand]]

fig, axes = plt.subplots(2, figsize=(8, 3.8), layout="constrained")
for ax, (name, values) in zip(axes, {"Power": power, "Net MIM": mim}.items()):
    test = mrc.stats.compare(values["left"], values["right"], paired=True)
    print(name, repr(test))
    title = f"{name}, left fist less right fist"
    mrc.viz.plot_cortex(test.statistic, vmin=-4, vmax=4, label="t", title=title, ax=ax)

# %%
# Blue is less with the left fist. The expected pattern is red over the left motor
# cortex and blue over the right, and the power shows a trace of it. The strongest
# difference lies near the left eye, where an artefact is more likely than the brain:
# these recordings were not cleaned.
#
# Ask about the hemispheres
# -------------------------
# The hypothesis is not about 68 regions. It says that in the motor cortex, the hand's
# effect differs between the hemispheres. In a mixed model, ``hemisphere`` joins each
# region with its mirror image, and needs no column in the table.

motor = ["precentral-lh", "precentral-rh", "postcentral-lh", "postcentral-rh"]
table = pd.DataFrame({"person": 2 * PEOPLE, "hand": sorted(len(PEOPLE) * list(power))})
for name, values in {"Power": power, "Net MIM": mim}.items():
    test = mrc.stats.mixed_model(
        [each.pick(motor) for each in values["left"] + values["right"]],
        table,
        "value ~ hand * hemisphere",
        groups="person",
        term="hand:hemisphere",
    )
    found = test.to_data_frame()[["region", "statistic", "pvalue_corrected"]]
    print(name, found.round(3).to_string(index=False), sep="\n")

# %%
# The statistic is negative where the right fist lowers the left side more than the
# right side. Power goes that way, and neither measure is significant. The paper chose
# 26 people with a clear effect and had 75 trials per hand, against 8 and about 22 here.
# :doc:`/validation/findings` repeats this with more data.
#
# Is there coupling at all?
# -------------------------
# The paper also tests each region's net MIM against surrogates within one condition,
# and pools the people by Stouffer's method.

options = {"strength": True, "n_surrogates": 99, "random_state": 0, **alpha}
tests = [mrc.stats.surrogate_test(each["right"], "mim", **options) for each in people]
print(repr(mrc.stats.combine(tests)))

# %%
# Nearly every region has lagged coupling in some of these people. It is the difference
# between the hands that needs more data.
#
# Single edges, and separate groups
# ---------------------------------
# ``compare`` tests every edge in the same way, by default with control of the false
# discovery rate. The maximum statistic keeps the chance of any false edge at 5%.
# Clusters look for a network of connected edges; their p-value holds for the network,
# not its single edges. Choose one correction before you look at the data.

for correction in ("fdr", "max", "cluster"):
    test = mrc.stats.compare(
        edges["left"], edges["right"], paired=True, correction=correction
    )
    print(repr(test))
test.to_data_frame().drop(columns=["freq", "n"]).nsmallest(3, "pvalue")

# %%
# The table has what a paper needs: the difference (``effect``), Cohen's d
# (``effect_size``) and both means. For patients and controls, leave out ``paired``. If
# their recordings differ in length, take ``"mim_debiased"``: plain MIM would be higher
# in the shorter ones from noise alone. ``spread="absolute"`` asks whether one group
# varies more than the other.
