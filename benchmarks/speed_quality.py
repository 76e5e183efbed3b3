"""Time what the checks of a recording add to a job from the sensors.

    python benchmarks/speed_quality.py

The usual job is MIM at all frequencies from 97 channels and 90 epochs of 2 s at 100 Hz.
It runs in turn with the checks and with all detectors replaced by stubs.
"""

import time
from contextlib import ExitStack
from unittest.mock import patch

import mne
import numpy as np

import mne_roicouple as mrc

N_REPEATS = 9
STUBS = {"sensor_findings": [], "epoch_faults": ([], 0.0)}


def seconds(inst, with_checks):
    """Return the wall time and the CPU time of one job."""
    with ExitStack() as stack:
        for name, value in ({} if with_checks else STUBS).items():
            target = f"mne_roicouple.source.screening.{name}"
            stack.enter_context(patch(target, return_value=value))
        wall = time.perf_counter()
        cpu = time.process_time()
        inst.roi_connect("mim")
        return time.perf_counter() - wall, time.process_time() - cpu


def compare(title, inst, target=""):
    seconds(inst, True)
    runs = [[seconds(inst, False), seconds(inst, True)] for _ in range(N_REPEATS)]
    without, checked = np.min(runs, axis=0)
    wall, cpu = checked / without - 1
    print(
        f"{title:28}{without[0]:.3f} s, checked {checked[0]:.3f} s: "
        f"{wall:+.0%} (CPU {cpu:+.0%})  {target}",
        flush=True,
    )


if __name__ == "__main__":
    mne.set_log_level("error")
    epochs = mrc.simulation.simulate_phase_coupling(random_state=0).epochs
    compare("The usual job", epochs, "< 15%")
    compare(
        "As continuous data", mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    )
    longer = mrc.simulation.simulate_phase_coupling(n_epochs=900, random_state=0).epochs
    compare("900 epochs", longer)
