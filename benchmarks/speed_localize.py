"""Time a localization, from the epochs to the pairs, in a minute. Run it alone.

    python benchmarks/speed_localize.py [--tiny]

The usual job has 97 channels, 90 epochs of 2 s at 100 Hz and two coupled pairs. No
other package does this work, so there is no peer.
"""

import sys
import timeit

import mne

import mne_roicouple as mrc

JOBS = {
    "the usual job": {},
    "no coupling": {"n_pairs": 0},
    "five pairs": {"n_pairs": 5},
    "30 minutes": {"n_epochs": 900},
}
OPTIONS = ({}, {"stability": False}, {"recipe": "tuned"})


def seconds(epochs, repeat, options):
    def run():
        mrc.localize_interactions(epochs, 8, 13, random_state=0, **options)

    return min(timeit.repeat(run, number=1, repeat=repeat))


def main():
    mne.set_log_level("error")
    is_tiny = "--tiny" in sys.argv
    print("| Recording | Seconds | Without stability | Tuned |")
    print("| --- | --- | --- | --- |")
    for name, changes in ({"tiny": {"channels": 19}} if is_tiny else JOBS).items():
        sim = mrc.simulation.simulate_phase_coupling(
            gain_error=0.05, random_state=0, **changes
        )
        cells = [f"{seconds(sim.epochs, 1 if is_tiny else 2, o):.2f}" for o in OPTIONS]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
