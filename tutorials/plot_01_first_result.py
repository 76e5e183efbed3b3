"""
Which regions of my recording interact? (real data)
===================================================

From EEG to a matrix of couplings, a table and a report. No MRI is needed. This tutorial
downloads 1 MB.
"""

# %%
# Load a recording
# ----------------
# This is a minute of rest with closed eyes, from PhysioNet's motor data set (Schalk et
# al., 2004). Any ``Raw`` or ``Epochs`` will do in its place, such as
# ``mne.io.read_raw("my.edf")`` or ``mne.read_epochs("my-epo.fif")``.

import mne
from mne.datasets import eegbci

import mne_roicouple as mrc

PEOPLE = [1]
RUNS = [2]

(path,) = eegbci.load_data(PEOPLE, RUNS, update_path=False)
raw = mne.io.read_raw_edf(path, preload=True, verbose="error")

# %%
# Some amplifiers, like this one, sample their channels one after another, which looks
# like coupling (:doc:`plot_21_sampling_skew`). Undo that first; it leaves other
# recordings as they are. Then remove drift, and any artefacts. The reference does not
# matter.

raw = mrc.align_channels(raw).filter(1, None, verbose="error")

# %%
# One line
# --------
# This places the electrodes on a template head, fits a beamformer, reduces each of 68
# regions to three signals, and measures their lagged coupling in the alpha band. The
# messages say what was decided for you. The very first call also builds the head.

con = raw.roi_connect("mim", fmin=8, fmax=13, faverage=True)
fig = mrc.viz.plot_matrix(con)

# %%
# Each cell is a pair of regions, and the matrix is symmetric. The brightest cells join
# parietal and occipital regions, where the alpha rhythm of closed eyes is strong. A
# coupling shows as a patch because every region also picks up its neighbours;
# :doc:`plot_14_ghosts` deals with that. Noise alone keeps MIM above zero, so
# :doc:`plot_12_test_one_recording` asks whether it is more than chance.
#
# The numbers
# -----------
# ``con`` is an ordinary mne-connectivity container. ``con.get_data("dense")`` is the
# array, and ``con.save("mim.h5")`` keeps it.

table = mrc.to_data_frame(con, unique=True)
print(table.nlargest(5, "value").to_string(index=False))

# %%
# A report
# --------
# Keep the regions' activity when you need it more than once. The report says whether
# the data are fit for the analysis, shows the results, and ends with a methods
# paragraph. ``report.save("report.html")`` writes it and opens it in your browser.

activity = raw.roi_activity(verbose="error")
results = activity.roi_connect(["mim", "trgc"], bands={"alpha": (8, 13)})
report = mrc.make_report(activity, results)

# %%
# The shell aligns the channels too, and writes the report and the tables to the folder
# ``results``::
#
#     mne-roicouple run S001R02.edf --out results
