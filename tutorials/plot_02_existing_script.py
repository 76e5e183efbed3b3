"""
How do I add this to my MNE script?
===================================

Conditions, metadata and time windows work as they do for ``Epochs``.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
# Your script so far
# ------------------
# These epochs stand in for yours. They run from -1 to 1 s. Two regions are coupled only
# after the stimulus, and only in the condition "attend".

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_roicouple as mrc

mne.set_log_level("warning")
pair = ("precentral-lh", "inferiorparietal-rh")
simulate = mrc.simulation.simulate_phase_coupling
coupled = simulate(pairs=[pair], delay=0.03, n_epochs=120, random_state=0).epochs
data = simulate(n_pairs=0, n_epochs=120, random_state=1).epochs.get_data()
data[::2, :, 100:] += coupled.get_data()[::2, :, 100:]

epochs = mne.EpochsArray(
    data,
    coupled.info,
    events=np.c_[200 * np.arange(120), np.zeros(120, int), np.tile([1, 2], 60)],
    event_id={"attend": 1, "ignore": 2},
    tmin=-1,
    metadata=pd.DataFrame({"block": np.repeat([1, 2], 60)}),
)

# %%
# Check the recording first
# -------------------------
# :func:`~mne_roicouple.check_recording` looks for faults that would pass for coupling.
# These epochs have none, so we spoil a copy with a loose electrode and a dropout.

spoiled = epochs.get_data()
spoiled[:, 20] *= 50
spoiled[40, :, 50:] = 0
quality = mrc.check_recording(mne.EpochsArray(spoiled, epochs.info))
print(quality)
quality.plot()

# %%
# The loose electrode is the red row, and the triangle marks the dropout. Every analysis
# runs the same checks: it would leave that epoch out, and warn of the electrode.
#
# Fit once, then select
# ---------------------
# Fit the activity to all epochs, so that the conditions share one filter and one set of
# components. Separate filters would differ, and so would every result. Equal numbers of
# epochs give both conditions the same bias.

activity = epochs.roi_activity().equalize_event_counts()
print(activity["attend"])
print(activity["block == 2"])

# %%
# When does the coupling start?
# -----------------------------
# ``indices`` computes just the pairs that you name, and ``window`` slides through the
# epochs. ``remove_evoked`` keeps a response that merely arrives at two regions one
# after the other from counting as coupling.

fig, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for ax, condition in zip(axes, ("attend", "ignore")):
    con = activity[condition].roi_connect(
        "mim",
        bands={"alpha": (8, 13)},
        indices=([pair[0]], [pair[1]]),
        window=0.5,
        step=0.05,
        remove_evoked=True,
    )
    mrc.viz.plot_time_course(con, title=condition, ax=ax, show=False)
axes[0].set_ylim(0, 0.35)

# %%
# MIM rises on the left as the window passes the stimulus, and stays at its noise level
# on the right. The rise starts before 0 s because each point covers half a second.
# ``stats.compare_conditions`` tests such a difference.
#
# Back to MNE
# -----------
# The components are also available as ``Epochs``, for anything else that MNE does.

print(activity.pick(pair).to_epochs().ch_names)
