"""The papers' analyses of one person of PhysioNet's motor data set.

Every choice here follows its paper as far as the data allow, and was fixed before any
result was seen. Do not change one in order to reach a finding.
"""

from functools import lru_cache
from pathlib import Path

import mne
import numpy as np
from mne.datasets import eegbci

import mne_roicouple as mrc

RUNS = [3, 4, 7, 8, 11, 12]  # the left or the right fist, moved or imagined
PASSBAND = (1, 45)  # Hz, as in both of Pellegrini's studies
ALPHA = {"alpha": (8, 13)}
FLANKS = [(3, 7), (15, 40)]
MOTOR = ["precentral-lh", "postcentral-lh", "precentral-rh", "postcentral-rh"]
F_PHASE = np.arange(1, 12)
F_AMP = np.arange(3, 45)
N_SURROGATES = 199
NULLS = ("shuffle", "flip")  # the paper's, and this package's default
WAVELET = {"freqs": [16], "mode": "cwt_morlet"}
# The regions that hold the four peaks of Giehl et al. (2021)
RHYTHMS = {
    name: [f"{region}-lh", f"{region}-rh"]
    for name, region in {
        "sensorimotor": "postcentral",
        "parietal": "superiorparietal",
        "occipital": "lateraloccipital",
        "temporal": "superiortemporal",
    }.items()
}
RHYTHM_REGIONS = [region for pair in RHYTHMS.values() for region in pair]


def people_on_disk():
    """Return the people whose six runs `mne.datasets.eegbci` holds already."""
    home = mne.get_config("MNE_DATA", Path.home() / "mne_data")
    root = Path(mne.get_config("MNE_DATASETS_EEGBCI_PATH", home), "MNE-eegbci-data")
    found = {path.stem for path in root.rglob("S*R*.edf")}
    return [
        person
        for person in range(1, 110)
        if all(f"S{person:03}R{run:02}" in found for run in RUNS)
    ]


@lru_cache(maxsize=1)
def _recording(person):
    """Return a person's runs, aligned, filtered and joined."""
    runs = []
    for path in eegbci.load_data(person, RUNS, update_path=False):
        raw = mne.io.read_raw_edf(path, preload=True)
        eegbci.standardize(raw)
        runs.append(mrc.align_channels(raw).filter(*PASSBAND))
    return mne.concatenate_raws(runs)


def _epochs(person, codes, start, stop):
    raw = _recording(person)
    events, _ = mne.events_from_annotations(raw, {"T0": 0, "T1": 1, "T2": 2})
    last = stop - 1 / raw.info["sfreq"]
    return mne.Epochs(raw, events, codes, start, last, baseline=None, preload=True)


def _trials(person):
    """Return 1 to 3 s after each cue, as both of Pellegrini's studies take them."""
    return _epochs(person, {"left": 1, "right": 2}, 1, 3)


def _rests(person):
    """Return the pauses between trials, which stand in for a recording at rest."""
    return _epochs(person, {"rest": 0}, 0, 4)


def _keywords(recipe):
    return {} if recipe == "default" else {"recipe": recipe}


def hands(person, recipe):
    """Pellegrini, Study 1: alpha power and net MIM for each hand."""
    activity = _trials(person).roi_activity(**_keywords(recipe))
    activity = activity.equalize_event_counts()
    found = {}
    for hand in ("left", "right"):
        trials = activity[hand]
        found["power", hand] = mrc.roi_power(trials, bands=ALPHA, relative_to=FLANKS)
        mim = trials.roi_connect("mim", bands=ALPHA)
        found["net MIM", hand] = mrc.network.strength(mim)
    return found


def pac(person, recipe):
    """Pellegrini, Study 2: both bispectra of the right hand's trials."""
    trials = _trials(person)["right"]
    activity = trials.roi_activity(regions=MOTOR, n_components=1, **_keywords(recipe))
    return {
        (measure, null): mrc.stats.surrogate_test(
            activity,
            "comodulogram",
            f_phase=F_PHASE,
            f_amp=F_AMP,
            antisymmetrize=measure == "ASB",
            normalize=False,
            null=null,
            n_surrogates=N_SURROGATES,
            correction=None,
            random_state=person,
        )
        for measure in ("bispectrum", "ASB")
        for null in NULLS
    }


def envelopes(person, recipe):
    """Siems: amplitude and phase coupling at 16 Hz."""
    activity = _rests(person).roi_activity(**_keywords(recipe))
    aec, wpli = activity.roi_connect(["aec", "wpli"], **WAVELET)
    corrected = mrc.correct_aec(aec, mrc.spurious_aec(activity, freqs=[16]))
    return {"AEC": aec, "wPLI": wpli, "corrected": corrected}


def harmonics(person, recipe):
    """Giehl: the kind of alpha PAC, and the waveforms of all data and of each half."""
    rests = _rests(person)
    options = {"regions": RHYTHM_REGIONS, **_keywords(recipe)}
    seed = {"random_state": person}
    activity = rests.roi_activity(**options)
    bicoherence = mrc.waveform.cross_frequency(
        activity, f_phase=np.arange(6, 15.5, 0.5), f_amp=np.arange(4, 36, 0.5), **seed
    )
    middle = len(rests) // 2
    halves = [rests[:middle], rests[middle:]]  # each gets its own filter
    return {
        "verdicts": mrc.waveform.harmonic_test(activity, **seed),
        "peaks": mrc.waveform.find_peaks(bicoherence),
        "shapes": mrc.waveform.fit_waveform(activity, **seed),
        "halves": [mrc.waveform.fit_waveform(h, **options, **seed) for h in halves],
    }
