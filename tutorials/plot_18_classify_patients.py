"""
Which couplings tell patients from controls?
============================================

A cohort has far more edges than subjects. Siems et al. (2022) reduce the edges to
components, and find those that classify well in many random combinations. They then
estimate the accuracy on subjects that took no part in any of this.

The cohort here is simulated. The paper's patient data were not available, and nothing
on this page is a clinical claim.
"""

import numpy as np
from mne_connectivity import SpectralConnectivity
from sklearn.frozen import FrozenEstimator

import mne_roicouple as mrc

# %%
# A simulated cohort
# ------------------
# Each subject has one result per measure, as ``roi_connect(["aec", "wpli"])`` returns
# them. Subjects differ in the strength of the coupling within eight networks. In
# patients, the sensorimotor network has less amplitude coupling at 16 and 23 Hz, and
# the visual network more phase coupling at 8 Hz. The effects are large, three standard
# deviations, so that a quick run finds them.

rng = np.random.default_rng(0)
names = [label.name for label in mrc.read_atlas()]
freqs = [4.0, 5.7, 8.0, 11.3, 16.0, 22.6]
networks = [
    [name.split("-")[0] in members for name in names]
    for members in (
        ("precentral", "postcentral", "paracentral", "supramarginal"),
        ("cuneus", "lingual", "pericalcarine", "lateraloccipital"),
    )
] + list(rng.random((6, 68)) < 0.12)
patterns = np.array([np.outer(n, n) * (1 - np.eye(68)) for n in networks])
spread = np.array([2.2, 1.6, 1, 0.8, 0.7, 0.6, 0.5, 0.4])[:, None]


def simulate_subject(is_patient):
    strengths = rng.standard_normal((2, 8, len(freqs)))
    strengths[0, 0, 4:] -= 3 * is_patient
    strengths[1, 1, 2] += 3 * is_patient
    results = []
    for method, strength in zip(("aec", "wpli"), strengths):
        noise = 0.01 * rng.standard_normal((68, 68, len(freqs)))
        dense = 0.3 + 0.02 * patterns.T @ (spread * strength) + noise
        rows = (dense + dense.swapaxes(0, 1)).reshape(68 * 68, -1) / 2
        results.append(SpectralConnectivity(rows, freqs, 68, names, "all", method))
    return results


labels = np.repeat(["control", "patient"], 17)
cohort = [simulate_subject(label == "patient") for label in labels]
reference = [simulate_subject(False) for _ in range(40)]

# %%
# Edge by edge
# ------------
# The direct way tests each edge. The table has the share of edges that differ before
# the correction (``increased``, ``decreased``) and after it (``significant``), and
# whether one sign prevails (``pvalue_corrected``). It says little about which
# *combinations* of couplings separate the groups.

aec = [subject[0] for subject in cohort]
direct = mrc.group.compare_edges(aec[17:], aec[:17], n_permutations=999, random_state=0)
print(direct.signs.iloc[:, :6].round(3))

# %%
# Components and their scores
# ---------------------------
# The components come from a separate reference cohort, so the group difference does not
# shape them. ``orient`` only sets their signs, so that positive means more in patients.
# The selector then classifies with many random bags of components. We use LDA and few
# bags to be quick; the defaults are a linear SVM and 1000 permutations.

pca = mrc.group.CouplingPCA(n_components=8).fit(reference).orient(cohort, labels)
features = pca.transform(cohort)
selector = mrc.group.BaggingSelector(
    "lda", n_bags=1500, bag_size=5, n_permutations=100, random_state=0
)
selected = selector.fit(features, labels).get_support()
print(pca.features_.join(selector.to_data_frame())[selected])
selector.plot(pca)

# %%
# Each line is one component. Its score is the share of its bags that are in the best
# quarter, so chance is 0.25. The high scores lie at the planted frequencies, and the
# circled ones beat the scores under permuted labels. The change in wPLI is spread over
# two components, which score high but miss significance.
#
# Back to the cortex
# ------------------
# The selected components of a measure become one weight per edge.

weights = pca.to_connectivity(selected, method="aec")
mrc.viz.plot_cortex(weights, title="Selected AEC components")

# %%
# Blue marks the regions whose amplitude coupling is relatively lower in patients: the
# sensorimotor network.
#
# How well is a new subject classified?
# -------------------------------------
# The selection has seen all subjects, so any accuracy on them is too high.
# :func:`~mne_roicouple.group.nested_accuracy` repeats it without each subject in turn.

result = mrc.group.nested_accuracy(cohort, labels, selector, pca=FrozenEstimator(pca))
print(result)
result.plot()

# %%
# Each dot is a left-out subject. Patients on the right and controls on the left are
# classified correctly, and a dot far from the line is a clear case. With 34 subjects,
# an accuracy is uncertain by some 10 to 15 percentage points.
#
# The Mahalanobis confidence is a graded measure within the cohort, for example to
# relate to the severity of symptoms. It is positive nearer to the patients.

confidence = mrc.group.classification_confidence(features[:, selected], labels)
for label in ("control", "patient"):
    print(f"Median confidence, {label}: {np.median(confidence[labels == label]):.1f}")
