"""
Which recipe should I use? (real data)
======================================

The default pipeline was validated on simulated EEG. In real recordings, the tuned
recipe finds more and repeats better. Compare the recipes on two runs of one person.
This tutorial downloads 5 MB.
"""

# %%
# Two runs of one person
# ----------------------
# These are two minutes each from PhysioNet's motor data set (Schalk et al., 2004). Its
# amplifier samples the channels in turn, so they are aligned first.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [2]
RUNS = [3, 7]

mne.set_log_level("error")
runs = []
for path in eegbci.load_data(PEOPLE, RUNS, update_path=False):
    raw = mrc.align_channels(mne.io.read_raw_edf(path, preload=True))
    runs.append(mne.make_fixed_length_epochs(raw.crop(0, 120), 2, preload=True))

# %%
# Does the result repeat?
# -----------------------
# A recipe is one argument. Each point below is one of the 2278 edges, with its alpha
# MIM in the first run against that in the second.

edges = np.triu_indices(68, 1)
fig, axes = plt.subplots(1, 3, figsize=(9, 3.2), layout="constrained")
for ax, recipe in zip(axes, (None, "roiconnect", "tuned")):
    results = [run.roi_connect(bands={"alpha": (8, 13)}, recipe=recipe) for run in runs]
    first, second = (con.get_data("dense")[..., 0][edges] for con in results)
    r = np.corrcoef(first, second)[0, 1]
    ax.plot(first, second, ".", markersize=2)
    ax.set(title=f"{recipe or 'default'}: r = {r:.2f}", xlabel="MIM, first run")
axes[0].set_ylabel("MIM, second run")

# %%
# This person gains more than most do. The scales differ, because the recipes have
# different biases, so never compare values across recipes. The tuned one has recorded
# what it chose for this band:

settings = mrc.read_settings(results[0])
print(settings["filters"], settings["n_tapers"], "tapers")

# %%
# Does it find what is there?
# ---------------------------
# Artefacts repeat too, so that alone proves little. For a known truth, reverse every
# other epoch in time, which undoes the recording's own lags and keeps its noise. Then
# plant a coupled pair with a tenth of its alpha power, and an error in the head model.

data = runs[0].get_data()
data[::2] = data[::2, :, ::-1]
noise = mne.EpochsArray(data, runs[0].info)
for recipe in (None, "tuned"):
    found = mrc.simulation.detectability(
        noise,
        "mim",
        fmin=8,
        fmax=13,
        strengths=[-10],
        n_repeats=5,
        gain_error=0.05,
        recipe=recipe,
        random_state=0,
    )
    table = found.to_data_frame().query("strength == -10")
    print(f"{recipe or 'default'}: ranks {table['rank'].astype(int).tolist()}")

# %%
# These are the places of the same five pairs among all edges; 1 is the strongest. Five
# pairs in one person are only an illustration, and :doc:`/validation/recipes` has the
# study.
#
# Conditions and the command line
# -------------------------------
# Fit one activity to all epochs, and select from it. Each band's filter then comes from
# all epochs, so it cannot create a difference between conditions::
#
#     activity = epochs.roi_activity(recipe="tuned")
#     left = activity["left"].roi_connect(bands={"alpha": (8, 13), "beta": (15, 25)})
#
# On the command line, add ``--recipe tuned --band alpha=8-13``. :ref:`recipes` gives
# the rule and its limits.
