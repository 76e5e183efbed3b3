"""
Left or right fist? A study from folder to figure (real data)
=============================================================

A study is a folder of recordings, named in some way of its own. One call analyses all
of it and tests two conditions against each other. This tutorial downloads 30 MB.
"""

# %%
# The folder
# ----------
# In PhysioNet's motor data set (Schalk et al., 2004), people open and close their left
# fist (the event ``T1``) or their right one (``T2``). We take three runs each of four
# people. That is too few for a paper, but it is quick.

import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [1, 2, 3, 4]
RUNS = [3, 7, 11]

mne.set_log_level("warning")
paths = eegbci.load_data(PEOPLE, RUNS, update_path=False)
root = Path(paths[0]).parents[1]
out = Path(tempfile.mkdtemp())
print([Path(path).name for path in paths[:4]])

# %%
# Analyse every recording
# -----------------------
# The pattern says where subject and run stand in the names. Each run is checked and
# aligned, and a person's runs then share one filter. In a shell, this call is::
#
#     mne-roicouple cohort ROOT --pattern 'S{subject}R{run}.edf' --pool-runs \
#         --subject 1 2 3 4 --run 3 7 11 --condition T1 T2 --tmin 0.5 --tmax 4 \
#         --method mim --band alpha=8-13 --no-report --contrast T1 T2
#
# The warnings count the faults that remain, and a real study should follow their
# advice before it looks at a result. We skip the reports of single recordings to save
# time. The group report, ``report.html``, is always written.

options = {
    "pattern": "S{subject}R{run}.edf",
    "pool_runs": True,
    "subject": PEOPLE,
    "run": RUNS,
    "conditions": ["T1", "T2"],
    "tmin": 0.5,
    "tmax": 4,
    "method": "mim",
    "bands": {"alpha": (8, 13)},
    "report": False,
}
table = mrc.pipeline.run_cohort(root, out, contrast=("T1", "T2"), **options)
table[["recording", "status", "alignment", "rank", "n_epochs"]]

# %%
# The same call again would compute nothing, and nor would one with another contrast.
#
# The test
# --------
# Everyone has both conditions, so the test is paired. The folder ``contrast`` has a
# table for power, one for the edges and one for each region's total. The couplings come
# from equally many epochs of both conditions, since their bias depends on that number.

power = pd.read_csv(out / "contrast" / "power_regions.csv", index_col="region")
motor = power.filter(regex="^(pre|post)central", axis=0)
motor[["effect", "statistic", "pvalue", "pvalue_corrected"]].round(3)

# %%
# The effect is left minus right fist, in log₁₀ of power. Moving a hand suppresses the
# alpha rhythm of the opposite hemisphere, so we expect it to be negative on the right
# and positive on the left. Four people are too few to tell: here it is only more
# negative on the right. :doc:`The manual </cohort>` has the result of 14 people.

edges = mrc.read_result(out / "contrast" / "mim_edges.h5")
print(edges)

# %%
# The figure
# ----------
# :func:`~mne_roicouple.pipeline.read_cohort` loads power, region totals or edges.
# :meth:`~mne_roicouple.pipeline.Cohort.contrast` puts both conditions in the same order
# of people, ready for any other test or picture.

cohort = mrc.pipeline.read_cohort(out, "power")
left, right = cohort.contrast("condition", "T1", "T2", paired=True)
ratios = [a.data[:, 0] / b.data[:, 0] for a, b in zip(left, right)]
change = 100 * (pd.DataFrame(ratios, columns=left[0].names) - 1)

figure, (brain, people) = plt.subplots(
    1, 2, figsize=(9, 4), width_ratios=(3, 2), layout="constrained"
)
mean = change.mean().rename("Change (%)")
mrc.viz.plot_cortex(
    mean, title="Alpha power, left against right fist", ax=brain, show=False
)
people.plot(["Left", "Right"], change[["postcentral-lh", "postcentral-rh"]].T, "o-")
people.axhline(0, color="grey", linewidth=0.5)
people.set(xlabel="Postcentral gyrus", ylabel="Change (%)", title="Each person")
people.margins(x=0.3)

shutil.rmtree(out)
