"""
How do I analyse MEG?
=====================

MEG takes the same calls as EEG. Without an MRI, the template head is placed in the
helmet by the digitized nasion and ears.
"""

# %%
# A recording
# -----------
# Your own file already holds the sensors, the head's position and the three fiducials.
# Here we give them to a Neuromag helmet by hand, and simulate one coupled pair.

import mne

import mne_roicouple as mrc

mne.set_log_level("warning")
info = mne.channels.read_meg_canonical_info("neuromag")
head_position = mne.transforms.translation(0, 0, 0.045)
info["dev_head_t"] = mne.Transform("meg", "head", head_position)
fiducials = mne.channels.make_dig_montage(
    nasion=[0, 0.11, 0], lpa=[-0.08, 0, 0], rpa=[0.08, 0, 0], coord_frame="head"
)
info.set_montage(fiducials)

pair = ("postcentral-lh", "inferiorparietal-rh")
simulation = mrc.simulation.simulate_phase_coupling(
    pairs=[pair], channels=info, random_state=0
)
epochs = simulation.epochs

# %%
# Magnetometers and gradiometers together
# ---------------------------------------
# The two have different units, so each is weighted by its noise. Pass the covariance of
# an empty-room recording as ``noise_cov``; without it, MNE's typical noise levels are
# used. The notes say what was decided. Check the distance of the fiducials, and the
# rank, which is about 70 after Maxwell filtering.

activity = epochs.roi_activity(recipe="tuned")
for note in activity.notes:
    print(note["text"])
mim = activity.roi_connect("mim", fmin=8, fmax=12, faverage=True)
fig = mrc.viz.plot_cortex(mim, seed=pair[0])

# %%
# The colour is each region's coupling with the left postcentral gyrus. High values
# gather around the planted partner, the right inferior parietal region, and spill into
# its neighbours.
#
# Why a recipe?
# -------------
# The defaults come from a study of EEG, and on MEG a region's components often miss a
# focal source. Both recipes scale the filters otherwise, and drop each source's radial
# direction, which MEG hardly sees. A percentile rank of 1 means that the planted pair
# is the strongest of all 2278, and 0.5 is chance. To use one sensor type, pick it as
# always in MNE.

magnetometers = epochs.copy().pick("mag")
for recipe in (None, "roiconnect", "tuned"):
    con = magnetometers.roi_connect(
        "mim", fmin=8, fmax=12, forward=simulation.forward, recipe=recipe
    )
    print(f"{recipe}: {mrc.simulation.percentile_rank(con, simulation):.3f}")

# %%
# With your own data
# ------------------
# The template keeps its size and shape, so a forward model from the subject's MRI is
# better, and it is the only way for a file without fiducials::
#
#     activity = raw.roi_activity(
#         forward, recipe="tuned", noise_cov=empty_room, subjects_dir=folder
#     )
#
# For CTF data, keep the reference channels: ``pick("meg")`` does, and ``pick("mag")``
# does not. The data must have the compensation grade of the forward model.
