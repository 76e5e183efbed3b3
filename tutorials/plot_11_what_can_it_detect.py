"""
What can my recording detect?
=============================

Finding no coupling means little unless the recording could have shown one. Plant
couplings of known strength in it, and see which of them the analysis finds.
"""

# %%
# Plant and analyse
# -----------------
# Simulated background activity from 64 electrodes stands in for your recording. Pass
# your own ``Epochs`` or ``Raw`` instead, with the options of your analysis.
#
# Each repeat adds a delayed alpha rhythm between two random regions. At 0 dB it has as
# much alpha power as the whole recording, and at -10 dB a tenth. Four repeats keep this
# page quick; use 20 or more for figures that you report.

import mne

from mne_roicouple.simulation import detectability, simulate_phase_coupling

mne.set_log_level("warning")
epochs = simulate_phase_coupling(n_pairs=0, channels=64, random_state=0).epochs

settings = {"fmin": 8, "fmax": 12, "n_repeats": 4, "random_state": 0}
settings |= {"strengths": [-20, -10, 0], "gain_error": 0.05}
result = detectability(epochs, "mim", **settings)
print(result)

# %%
# Higher is better in every panel. The left one shows where the planted edge ranks among
# all 2278, and the middle one how far the strongest edge lies from it. Dashed lines
# and open markers are the same pairs with nothing planted: a strength that does not
# rise above them is invisible. The right panel counts successes.

result.plot()

# %%
# Fewer electrodes, less data
# ---------------------------
# Now we plant the same couplings in one minute from a clinical cap of 19 electrodes.
# So few cannot separate 68 regions, and ``verbose`` silences the warning about that.
# To see what is lost, compare ``median_rank`` and ``distance_mm`` with those above.

ten_twenty = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
clinical = epochs[:30].pick(ten_twenty)
print(detectability(clinical, "mim", verbose="error", **settings))

# %%
# One pair that you care about
# ----------------------------
# ``pairs`` names the regions, and ``unit="nAm"`` gives the dipoles a physical size, so
# that a deep pair is fainter at the scalp. ``test`` adds how often the planted edge
# survives :func:`~mne_roicouple.stats.surrogate_test`, which is the power of that test.
# ``localize=True`` would do the same for :func:`~mne_roicouple.localize_interactions`.

motor = detectability(
    clinical,
    "mim",
    pairs=[("precentral-lh", "precentral-rh")],
    strengths=[20, 100],
    unit="nAm",
    n_repeats=3,
    test={"n_surrogates": 99},
    random_state=0,
    verbose="error",
)
print(motor.summary()[["median_rank", "right_direction", "significant"]])
