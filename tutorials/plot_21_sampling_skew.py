"""
Is the flow made by the amplifier? (real data)
==============================================

In a widely used public data set, alpha activity seems to flow from the back of the head
to the front. The amplifier made that flow. Find the fault and repair it. This tutorial
downloads 8 MB.
"""

# %%
# A striking result
# -----------------
# Take two minutes each of three people from PhysioNet's motor data set (Schalk et al.,
# 2004), and average their time-reversed Granger causality (TRGC). Each call warns of
# the fault; we silence that here to see where it leads.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [2, 4, 5]
RUNS = [3]

mne.set_log_level("error")
paths = eegbci.load_data(PEOPLE, RUNS, update_path=False)
recordings = [mne.io.read_raw_edf(path, preload=True) for path in paths]


def alpha_flow(raw):
    """Return each region's mean TRGC to the others, which is positive for a sender."""
    raw = raw.copy().filter(1, None)
    trgc = raw.roi_connect("trgc", bands={"alpha": (8, 13)})
    return dict(zip(trgc.names, np.nanmean(trgc.get_data("dense")[..., 0], axis=1)))


stored = [alpha_flow(raw) for raw in recordings]

# %%
# The cause
# ---------
# This amplifier samples its 64 channels one after another, the frontocentral ones first
# and the occipital ones last. A channel that is sampled later shows the same wave
# earlier, so the back seems to lead. That gives volume conduction a lag, which no
# measure of coupling can tell from a true one.
#
# :func:`~mne_roicouple.align_channels` estimates this skew and undoes it. Call it
# first, before re-referencing, ICA or interpolation mix the channels.

aligned = [mrc.align_channels(raw, verbose="info") for raw in recordings]
repaired = [alpha_flow(raw) for raw in aligned]

# %%
# The skew is 6.25 ms in everyone, which is one sampling interval at 160 Hz.
#
# Before and after
# ----------------

flows = {"As stored": pd.DataFrame(stored), "Aligned": pd.DataFrame(repaired)}
limit = flows["As stored"].mean().abs().max()
fig, axes = plt.subplots(2, figsize=(8, 3.6), layout="constrained")
for ax, (title, flow) in zip(axes, flows.items()):
    mrc.viz.plot_cortex(
        flow.mean(), vmin=-limit, vmax=limit, label="Mean TRGC", title=title, ax=ax
    )
    print(f"{title}: the mean size of the flow is {flow.mean().abs().mean():.3f}")

# %%
# Red regions send and blue ones receive, on one scale. As stored, the back of the head
# drives the frontal and central regions. After the alignment that flow is gone.
#
# Why a group test is no safeguard
# --------------------------------
# Everyone was recorded with the same amplifier, so the false flow repeats better than
# the brain's own.

for title, flow in flows.items():
    between_people = np.corrcoef(flow)[np.triu_indices(len(flow), 1)]
    print(f"{title}: two people's maps correlate at {between_people.mean():.2f}")

# %%
# The command line aligns by default. If you know the amplifier's timing, pass it, as in
# ``mrc.align_channels(raw, 1 / 160)``. :ref:`sampling-skew` says what the estimate
# cannot detect.
