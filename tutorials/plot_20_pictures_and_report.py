"""
How do I make the figures for a paper?
======================================

Every picture takes a result and a band, returns a Matplotlib figure, and draws into
your own axes if you pass ``ax=``. :func:`~mne_roicouple.make_report` puts a whole
analysis on one page. The recording here is simulated, with one planted pair.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import mne_roicouple as mrc

sim = mrc.simulation.simulate_phase_coupling(
    pairs=[("superiorparietal-lh", "middletemporal-rh")], channels=64, random_state=0
)
activity = sim.epochs.roi_activity()
mim, trgc = activity.roi_connect(["mim", "trgc"], fmin=2, fmax=30)
sender, receiver = sim.truth[0]

# %%
# Look at the spectra first
# -------------------------
# Each thin line is a region's power, and the dashed line is the 1/f background of their
# mean. A rhythm stands out from it as a peak. On the right, the black line is the mean
# coupling of all pairs, the grey range holds 90% of them, and the pairs with the
# highest peaks are named. The coupling at 8 to 12 Hz is plain, though few regions show
# that rhythm in their power.

fig, axes = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
mrc.viz.plot_power(activity, ax=axes[0], show=False)
mrc.viz.plot_spectrum(mim, ax=axes[1])

# %%
# All pairs
# ---------
# A cell runs from its row to its column. TRGC has a sign, so its colours diverge from
# zero: red means that the row's region leads, and the mirrored cell is blue. One true
# pair makes a whole patch, because the neighbours of both ends pick up its signals.
#
# ``hemi=``, ``lobe=``, ``networks=`` and ``regions=`` show a part of the matrix.
# Without a band you get the mean over all frequencies, and the title says so.

mrc.viz.plot_matrix(trgc, band=(8, 12), lobe=["temporal", "parietal"])

# %%
# The strongest edges
# -------------------
# The left hemisphere is on the left and the front at the top. Arrows run from sender to
# receiver, and darker, thicker ones are stronger. These are the strongest edges, which
# any data have. Given a test from :mod:`mne_roicouple.stats` in place of the result,
# the circle shows only significant edges, and the matrix marks them.

mrc.viz.plot_circle(trgc, band=(8, 12), n_edges=10)

# %%
# On the brain
# ------------
# The cortex shows one value per region. For TRGC that is the net outflow: senders are
# red and receivers blue. With ``seed=`` it is that region's coupling with each other
# one. ``kind="glass"`` draws regions as dots and the strongest edges between them,
# which is also what a volume atlas gets.

layout = [["net", "seed"], ["glass", "glass"]]
fig, axes = plt.subplot_mosaic(layout, figsize=(10, 7), layout="constrained")
options = {"band": (8, 12), "show": False}
mrc.viz.plot_cortex(trgc, ax=axes["net"], **options)
mrc.viz.plot_cortex(mim, seed=sender, ax=axes["seed"], **options)
mrc.viz.plot_cortex(trgc, kind="glass", n_edges=3, ax=axes["glass"], **options)
plt.show()

# %%
# ``fig.savefig("figure.pdf")`` keeps text and lines as vectors. To compare two
# conditions, give both pictures the same ``vmin=`` and ``vmax=``.
#
# Click through it
# ----------------
# The :doc:`explorer </explorer>` links these views. Click a region to see where it
# connects, click a cell of the matrix to see its spectrum, and drag across the spectrum
# to choose a band. ``.save("explorer.html")`` writes it as one file.

mrc.viz.explore([mim, trgc])

# %%
# The report
# ----------
# The report needs no network, so it can be mailed or archived. It tells whether the
# data are fit for the analysis and what their power looks like. Then come the explorer,
# the strongest couplings in each band, and how all was computed. It ends with a methods
# paragraph, to which you should add whatever you did before ``roi_activity``.

report = mrc.make_report(activity, [mim, trgc], bands={"alpha": (8, 12)})
with tempfile.TemporaryDirectory() as folder:
    report.save(Path(folder, "report.html"), open_browser=False, verbose=False)
    print(f"{Path(folder, 'report.html').stat().st_size / 1e6:.1f} MB")
