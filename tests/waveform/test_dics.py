"""One DICS filter per wavelet, in vector-length PAC and in the spurious AEC."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from waveform.rhythms import wandering

import mne_roicouple as mrc
from mne_roicouple.waveform import cross_frequency

pytestmark = pytest.mark.filterwarnings("ignore:12 channels of rank")

NAMES = [f"E{k}" for k in range(12)]
GAIN = np.random.default_rng(0).normal(size=(12, 6))
HEAD = {
    "forward": mrc.Leadfield(GAIN, NAMES),
    "atlas": np.array([1, 1, 2, 2, 3, 3]),
    "n_components": 1,
}


def recording(sources):
    noise = np.random.default_rng(1).normal(size=(12, sources.shape[1]))
    return mne.io.RawArray(
        GAIN @ sources + 0.1 * noise, mne.create_info(NAMES, 200, "eeg")
    )


def rhythm(freq, seed):
    size, phase = wandering(freq, seconds=60, seed=seed)
    return size * np.exp(1j * phase)


def test_pac_behind_a_stronger_source_of_the_region():
    slow = rhythm(6, 0)
    sources = 0.1 * np.random.default_rng(2).normal(size=(6, len(slow)))
    sources[0] += slow.real + (1 + np.cos(np.angle(slow))) * rhythm(45, 1).real / 2
    sources[1] = 5 * sources[1] + 20 * rhythm(1.5, 2).real  # the broadband component
    raw = recording(sources)
    options = {"f_phase": [6], "f_amp": [45], "random_state": 0, **HEAD}
    dics = cross_frequency(raw, "vector_length", inverse="dics", **options)
    lcmv = cross_frequency(raw, "vector_length", **options)
    assert dics.zscore[0, 0, 0] > 5
    assert dics.data[0, 0, 0] > 3 * lcmv.data[0, 0, 0]
    assert dics.settings["activity"]["inverse"] == "dics"
    with pytest.raises(ValueError, match="only for method='vector_length'"):
        cross_frequency(raw, "bicoherence", inverse="dics", **options)


def test_spurious_aec_is_that_of_each_frequencys_filter():
    sources = np.random.default_rng(3).normal(size=(6, 12000))
    shared = rhythm(10, 0)
    sources[0] += 2 * shared.real
    sources[2] += 2 * (np.exp(1j) * shared).real
    sources[1] = 4 * sources[1] + 30 * rhythm(30, 1).real  # the broadband component
    raw = recording(sources)
    each = mrc.spurious_aec(raw, freqs=[10, 30], inverse="dics", **HEAD)
    single = mrc.spurious_aec(
        raw, freqs=[10], inverse="dics", dics_band=(9, 11), **HEAD
    )
    broadband = mrc.spurious_aec(raw, freqs=[10], **HEAD)
    ours, expected, other = (
        c.get_data("dense")[0, 1, 0] for c in (each, single, broadband)
    )
    assert_allclose(ours, expected, atol=0.03)
    assert abs(other - expected) > 0.1
    with pytest.raises(ValueError, match="leakage of its own"):
        mrc.spurious_aec(raw, inverse="dics", mixing=0.2, **HEAD)
