"""Real noise with a known truth, from PhysioNet's motor recordings.

Reversing half of a recording's epochs in time undoes its lagged coupling, and keeps its
blinks, muscle, line noise and spatial structure. A pair of dipoles that is then added
is the only lagged coupling in it.
"""

import os
import sys
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np

import mne_roicouple as mrc
from mne_roicouple.simulation.head import HeadError
from mne_roicouple.simulation.plant import CouplingModel, Host

RUNS = (3, 4, 7, 8, 11, 12)
DEVELOPMENT = range(1, 8)
HELD_OUT = range(8, 15)
# As in `simulate_phase_coupling`
DELAYS = (0.05, 0.2)
SOURCE_SNR_DB = 3.5


@lru_cache(maxsize=len(RUNS))
def motor_epochs(person, run):
    """Return two minutes of 64 aligned channels in epochs of 2 s. Do not change it."""
    if "MNE_ROICOUPLE_DATA" not in os.environ:
        sys.exit("Set MNE_ROICOUPLE_DATA to the folder of real recordings.")
    folder = Path(os.environ["MNE_ROICOUPLE_DATA"], "MNE-eegbci-data/files/eegmmidb")
    path = folder / f"1.0.0/S{person:03}/S{person:03}R{run:02}.edf"
    raw = mne.io.read_raw_edf(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    # The files end in a flat stretch, which begins after two minutes.
    raw = mrc.align_channels(raw).crop(0, 120, include_tmax=False)
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def without_lags(epochs, rng):
    """Return a copy in which a random half of the epochs run backwards."""
    data = epochs.get_data()
    half = rng.permutation(len(data))[: len(data) // 2]
    data[half] = data[half, :, ::-1]
    return mne.EpochsArray(data, epochs.info)


def noise_host(person, run, rng):
    """Return a recording without lags, ready for `plant`."""
    return Host(without_lags(motor_epochs(person, run), rng), {})


def plant(host, kind, bands, rng, gain_error=0.05, position_error=0.0):
    """Draw a coupling of the kind "phase", "envelope" or "pac" between two regions.

    Return the sender and the receiver, and a function that gives the recording with
    this pair at some share of the recording's own power in the band.
    """
    names = host.head.regions.names
    pair = rng.choice(len(names), 2, replace=False)
    model = CouplingModel.checked(kind, bands, DELAYS, SOURCE_SNR_DB, host.epochs)
    planting = host.draw(model, pair, HeadError(gain_error, position_error), rng)

    def recording(share):
        return host.planted(planting, np.sqrt(share))

    return (names[pair[0]], names[pair[1]]), recording
