"""Time each step beside its fastest peer, and measure how time and memory grow.

    python benchmarks/speed.py [usual] [peers] [growth] [regions] [start] [waiting]
                               [--release PATH]

Without arguments all parts run, in about ten minutes. Run it alone. Each time is that
of the public call, from the input array to the container, after one warm-up. PATH is a
checkout of another version, which the part `waiting` times beside this one.
"""

import argparse
import compileall
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings

import mne
import numpy as np
import scipy.signal
import speed_stats
import speed_waiting
from mne_connectivity import envelope_correlation, spectral_connectivity_epochs
from speed_waiting import header, row

import mne_roicouple as mrc
from mne_roicouple.measures.wavelets import time_steps

RNG = np.random.default_rng(0)


def timed(function, repeats=5):
    """Return the median seconds after a warm-up, and the result."""
    result, seconds = function(), []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - start)
    return np.median(seconds), result


def once(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def peak_mb(function):
    """Return the most memory that a call holds at once, beyond its input."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def relative_error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def usual_epochs(n_epochs=90):
    simulate = mrc.simulation.simulate_phase_coupling
    return simulate(n_epochs=n_epochs, random_state=0).epochs


def connect(data, sfreq, method, **options):
    return mrc.ROIActivity(data, sfreq).roi_connect(method, **options)


# Each contest returns our call, the peer's seconds, the difference between the two
# results, and our count of floating-point operations.


def contest_activity():
    epochs = usual_epochs()
    forward, labels = mrc.template_forward(epochs.info), mrc.read_atlas()

    def peer(epochs):
        epochs = epochs.copy().set_eeg_reference(projection=True)
        cov = mne.compute_covariance(epochs)
        rank = mne.compute_rank(cov, info=epochs.info)
        filters = mne.beamformer.make_lcmv(
            epochs.info, forward, cov, 0.05, pick_ori="vector", rank=rank
        )
        stcs = mne.beamformer.apply_lcmv_epochs(epochs, filters)
        first = []
        for label in labels:
            parts = [stc.in_label(label).data for stc in stcs]
            sources = np.concatenate(parts, axis=-1).reshape(-1, 200 * len(stcs))
            sources -= sources.mean(axis=1, keepdims=True)
            axes = np.linalg.eigh(sources @ sources.T)[1][:, :-4:-1]
            first.append((axes.T @ sources)[0])
        return first

    def ours():
        return mrc.roi_activity(epochs, forward)

    peer(epochs[:3])
    seconds, first = once(lambda: peer(epochs))
    found = ours().data[:, :, 0].swapaxes(0, 1).reshape(68, -1)
    difference = 1 - min(abs(np.corrcoef(a, b)[0, 1]) for a, b in zip(found, first))
    flops = 2 * 97 * (18000 * (97 + 204) + 3 * 3 * 5124 * 97)
    return ours, seconds, difference, flops


def groups(pairs):
    return tuple(3 * np.array(pairs)[:, :, None] + np.arange(3))


def contest_mim():
    data, pairs = usual_epochs().roi_activity().data, np.triu_indices(68, 1)
    data -= data.mean(axis=-1, keepdims=True)  # as the peer does

    def peer(pairs):
        return spectral_connectivity_epochs(
            data.reshape(90, 204, 200),
            method="mim",
            indices=groups(pairs),
            sfreq=100,
            mode="fourier",
            fmin=0.5,
            fmax=49.5,
            rank=([3] * len(pairs[0]),) * 2,
        ).get_data()

    def ours():
        return connect(data, 100, "mim")

    peer(([0], [1]))
    seconds, theirs = once(lambda: peer(pairs))
    difference = relative_error(ours().get_data("dense")[pairs], theirs)
    return ours, seconds, difference, 99 * 2278 * 9 * 4 * 90


def contest_trgc():
    data = usual_epochs().roi_activity().data
    data -= data.mean(axis=-1, keepdims=True)
    every = np.array(np.triu_indices(68, 1))
    strength = np.abs(connect(data, 100, "trgc").get_data("dense")).max(axis=-1)
    pairs = every[:, np.argsort(strength[tuple(every)])[-8:]]

    def peer(pairs):
        both = np.hstack([pairs, pairs[::-1]])
        gc, reverse = spectral_connectivity_epochs(
            data.reshape(90, 204, 200),
            method=["gc", "gc_tr"],
            indices=groups(both),
            sfreq=100,
            mode="fourier",
            fmin=0,
            gc_n_lags=20,
            rank=([3] * both.shape[1],) * 2,
        )
        forth, back = np.split(gc.get_data() - reverse.get_data(), 2)
        return (forth - back)[:, 1:-1]

    def ours():
        return connect(data, 100, "trgc")

    peer(pairs[:, :1])
    seconds, theirs = once(lambda: peer(pairs))
    difference = relative_error(ours().get_data("dense")[tuple(pairs)], theirs)
    spectrum, recursion = 101 * 9 * 8 * 90, 2 * 216 * (3 * 210 + 8 * 20)
    flops = 2278 * (spectrum + recursion + 4 * 99 * (2 * 2 * 21 * 18 + 400))
    return ours, seconds * 2278 / 8, difference, flops


def contest_comodulogram():
    import pybispectra

    data = RNG.standard_normal((300, 68, 400))
    f_phase, f_amp = np.arange(4, 12.1, 0.5), np.arange(36, 80.1, 0.5)
    pairs = np.argwhere(~np.eye(68, dtype=bool))[RNG.choice(68 * 67, 100, False)].T

    def spectra():
        window = np.hanning(402)[1:-1]
        return np.fft.rfft(scipy.signal.detrend(data) * window)

    def peer(pairs):
        pac = pybispectra.PAC(coeffs, np.arange(201) / 2, 200.0, verbose=False)
        indices = tuple(tuple(side) for side in pairs.tolist())
        pac.compute(indices, (4, 12), (24, 80), antisym=True, norm=False, n_jobs=1)
        return pac.results.get_results()

    def ours():
        activity = mrc.ROIActivity(data, 200)
        return mrc.comodulogram(activity, f_phase, f_amp, normalize=False)

    shared, coeffs = once(spectra)
    peer(pairs[:, :2])
    seconds, theirs = once(lambda: peer(pairs))
    rows, upper = np.arange(17)[:, None], 24 + np.arange(89)
    sides = (theirs[:, rows, upper] + theirs[:, rows, upper - 8 - rows]) / 2
    difference = relative_error(ours().data[tuple(pairs)], sides)
    flops = 17 * 105 * 2 * 8 * 68**2 * 300
    return ours, shared + seconds * 68 * 67 / 100, difference, flops


def contest_aec():
    data = RNG.standard_normal((1, 200, 75000))
    steps = time_steps(75000, 250, 16, 5.83)

    def peer(data):
        # The peer gets the same time steps, a seventh of all samples.
        coeffs = mne.time_frequency.tfr_array_morlet(
            data, 250, [16], 5.83, zero_mean=True, output="complex"
        )[:, :, 0, steps.start : steps.stop : steps.step]
        con = envelope_correlation(coeffs, log=True, absolute=False)
        return con.get_data("dense")[0]

    def ours():
        return connect(data, 250, "aec", freqs=[16])

    peer(data[:, :3])
    seconds, theirs = once(lambda: peer(data))
    difference = relative_error(ours().get_data("dense"), theirs)
    return ours, seconds, difference, len(steps) * (19900 * 35 + 200 * 4 * 145)


def peers():
    square = RNG.standard_normal((2000, 2000))
    rate = 2 * 2000**3 / timed(lambda: square @ square)[0]
    print(f"\nMatrix products reach {rate / 1e9:.0f} GFLOP/s.")
    header("Step", "Ours", "Peer", "Ratio", "Peak memory", "Difference", "Of that rate")
    for name, contest in (
        ("roi_activity", contest_activity),
        ("mim", contest_mim),
        ("trgc", contest_trgc),
        ("comodulogram", contest_comodulogram),
        ("aec", contest_aec),
    ):
        ours, peer, difference, flops = contest()
        seconds = timed(ours, 15)[0]
        row(
            f"`{name}`",
            f"{seconds:.3f} s",
            f"{peer:.1f} s",
            f"{peer / seconds:.0f}×",
            f"{peak_mb(ours):.0f} MB",
            f"{difference:.0e}",
            f"{flops / seconds / rate:.0%}",
        )


def usual():
    epochs = usual_epochs()
    activity = epochs.roi_activity()
    header("The usual job, all frequencies", "Time")
    for name, step in (
        ("`roi_activity`", epochs.roi_activity),
        ("`mim`", lambda: activity.roi_connect("mim")),
        ("`trgc`", lambda: activity.roi_connect("trgc")),
        ("`aec`", lambda: activity.roi_connect("aec")),
        ("`pac_asb`", lambda: activity.pac_asb((8, 10), (30, 38))),
        (
            "Activity, MIM, TRGC, AEC",
            lambda: epochs.roi_connect(["mim", "trgc", "aec"]),
        ),
    ):
        row(name, f"{timed(step, 3)[0]:.3f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"\nThe whole process, with its imports, peaked at {peak:.0f} MB.")


def growth():
    short, long = usual_epochs(90), usual_epochs(900)
    header("From sensors", "90 epochs", "900 epochs", "Ratio")
    for method in ("mim", "trgc", "aec"):
        a, b = (
            timed(lambda e=e, m=method: e.roi_connect(m), 3)[0] for e in (short, long)
        )
        row(f"`{method}`", f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.1f}")
    size = 900 * 200 * (97 + 204) * 8 / 1e6
    peak = peak_mb(lambda: long.roi_connect("mim")) + 900 * 200 * 97 * 8 / 1e6
    print(
        f"\nMIM of 900 epochs peaks at {peak:.0f} MB with its input, "
        f"{peak / size:.2f} times the sensor and region data."
    )


def regions():
    header("8-13 Hz", "Regions", "Time", "Per pair", "Peak memory", "Input")
    for method in ("mim", "trgc", "aec"):
        for n in (68, 200, 1000):
            data = RNG.standard_normal((90, n, 3, 200))

            def call(data=data, method=method):
                return connect(data, 100, method, fmin=8, fmax=13)

            peak = peak_mb(call)  # tracing slows the call, so it is timed apart
            seconds = (timed(call, 3) if n < 1000 else once(call))[0]
            row(
                f"`{method}`",
                n,
                f"{seconds:.2f} s",
                f"{seconds / (n * (n - 1) / 2) * 1e6:.1f} µs",
                f"{peak:.0f} MB",
                f"{data.nbytes / 1e6:.0f} MB",
            )


FRESH_PROCESS = """
import time, numpy as np, mne, mne_connectivity
mne.Epochs
start = time.perf_counter()
import mne_roicouple as mrc
imported = time.perf_counter()
data = np.random.default_rng(0).standard_normal((40, 2, 3, 200))
mrc.ROIActivity(data, 100).roi_connect(["trgc", "aec", "wpli"], verbose="error")
print(imported - start, time.perf_counter() - imported)
"""


def start():
    compileall.compile_dir(mrc.__path__[0], quiet=1)  # as pip does when it installs
    header("A new process", "Import", "First TRGC, AEC and wPLI")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("Nothing compiled yet", "Compiled code cached"):
            text = subprocess.check_output(
                [sys.executable, "-c", FRESH_PROCESS],
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
            )
            row(name, *(f"{float(value):.2f} s" for value in text.split()))


def waiting(release):
    # On Linux a child's peak memory starts at its parent's, and this process is large.
    other = [] if release is None else ["--release", release]
    subprocess.run([sys.executable, speed_waiting.__file__, *other], check=True)
    print()
    activity = usual_epochs().roi_activity()
    speed_stats.mixed_models(68)
    speed_stats.linearized_trgc(activity, 999)
    speed_stats.mim_at_each_bin(activity, 999, release)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--release", metavar="PATH")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    print(f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}")
    # The usual job comes first, while the process's peak memory is its own.
    for part in (usual, peers, growth, regions, start):
        if part.__name__ in arguments.parts or not arguments.parts:
            part()
    if "waiting" in arguments.parts or not arguments.parts:
        waiting(arguments.release)
