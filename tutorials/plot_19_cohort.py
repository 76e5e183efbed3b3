"""
Do two groups differ? A whole study in one call
===============================================

A study has many recordings. Here we write a small simulated BIDS data set, analyse all
of it with one call, load the results together with ``participants.tsv``, and test which
edges differ between two groups.

This needs mne-bids: ``pip install ".[cohort]"``.
"""

# %%
# A study with a known truth
# --------------------------
# Each of 20 subjects has two minutes of EEG from 32 channels. In the ten controls, the
# left lateral occipital cortex drives the right superior frontal cortex at 8 to 12 Hz.
# The ten patients lack this coupling. The files follow the BIDS layout; for real data,
# :func:`mne_bids.write_raw_bids` makes it.

import json
import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np

import mne_roicouple as mrc

mne.set_log_level("warning")
root = Path(tempfile.mkdtemp())
planted = ("lateraloccipital-lh", "superiorfrontal-rh")
rows = ["participant_id\tgroup"]
for k in range(1, 21):
    subject, group = f"sub-{k:02}", "control" if k <= 10 else "patient"
    truth = {"pairs": [planted]} if group == "control" else {"n_pairs": 0}
    epochs = mrc.simulation.simulate_phase_coupling(
        channels=32, n_epochs=60, random_state=k, **truth
    ).epochs
    folder = root / subject / "eeg"
    folder.mkdir(parents=True)
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    raw.save(folder / f"{subject}_task-rest_eeg.fif")
    rows.append(f"{subject}\t{group}")
(root / "participants.tsv").write_text("\n".join(rows))
description = {"Name": "Simulated study", "BIDSVersion": "1.9.0"}
_ = (root / "dataset_description.json").write_text(json.dumps(description))

# %%
# Analyse every recording
# -----------------------
# In a shell, this call is::
#
#     mne-roicouple cohort ROOT --method mim --band alpha=8-12 --merge lobes --no-report
#
# With 32 channels, lobes are a fair resolution. We skip the reports of single
# recordings to save time; the group report is always written. The table says how each
# recording fared.

options = {"method": "mim", "bands": {"alpha": (8, 12)}, "merge": "lobes"}
table = mrc.pipeline.run_cohort(root, report=False, **options)
table[["recording", "status", "rank", "n_epochs", "explained_variance"]].head()

# %%
# A second call finds every result up to date and computes nothing. After an
# interruption, or when subjects are added, it would do only what is missing.

table = mrc.pipeline.run_cohort(root, report=False, **options)
print(f"{table['computed'].sum()} of {len(table)} recordings were computed again.")

# %%
# Test the difference
# -------------------
# :func:`~mne_roicouple.pipeline.read_cohort` gives the results, and a table with a row
# for each that includes the participant's columns.
# :meth:`~mne_roicouple.pipeline.Cohort.contrast` picks the two samples, and makes sure
# that no subject counts twice.

cohort = mrc.pipeline.read_cohort(root, "mim")
controls, patients = cohort.contrast("group", "control", "patient")
test = mrc.stats.compare(controls, patients, correction="max", random_state=0)
print(test)

# %%
# Each cell is the t value of one pair of lobes; red means stronger in the controls. A
# dot marks an edge that is significant after correction for all of them. The planted
# coupling links the left occipital with the right frontal lobe. Dots in the same rows
# and columns are its ghosts: a lobe also picks up the sources of its neighbours. So
# read these dots as one finding, not as several.

test.plot()

shutil.rmtree(root)
