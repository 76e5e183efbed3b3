"""The experiments of Pellegrini's two studies, one recording at a time.

Each takes a seed and returns named percentile ranks. `validate_papers.py` runs them.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

import mne
import numpy as np

import mne_roicouple as mrc
from mne_roicouple.simulation import (
    Simulation,
    percentile_rank,
    simulate_pac,
    simulate_phase_coupling,
)

Scores = dict[str, float]
BAND = {"fmin": 8, "fmax": 12, "faverage": True}
N_RIVALS = 250  # of the 2278 pairs of regions
COUNTS = range(1, 7)  # the numbers of components in experiments 1B and 6
DELAYS_MS = (10, 8, 6, 4, 2)  # experiment 5
AUTHORS = {"weight_norm": "roiconnect"}  # how the authors scale their beamformer


def _mim(sim: Simulation, inst: Any = None, **options: Any) -> float:
    inst = sim.epochs if inst is None else inst
    return percentile_rank(mrc.roi_connect(inst, "mim", **BAND, **options), sim)


def _trgc(sim: Simulation, activity: mrc.ROIActivity, seed: int) -> float:
    """Rank the true directions among random rivals, to save time.

    The rank is the share of rivals that lie below, which a sample of them estimates.
    """
    place = activity.names.index
    links = [(place(a), place(b)) for a, b in sim.truth]
    truth = {tuple(sorted(link)) for link in links}
    others = sorted(set(combinations(range(len(activity.names)), 2)) - truth)
    rivals = np.random.default_rng(seed).choice(others, N_RIVALS, replace=False)
    pairs = np.vstack([sorted(truth), rivals])
    trgc = activity.roi_connect("trgc", indices=tuple(pairs.T), **BAND)
    flow = np.full((len(activity.names),) * 2, np.nan)
    flow[tuple(pairs.T)] = trgc.get_data()[:, 0]
    flow[tuple(pairs.T[::-1])] = -trgc.get_data()[:, 0]
    return percentile_rank(flow, links, direction=True)


def _first(activity: mrc.ROIActivity, count: int) -> mrc.ROIActivity:
    """Keep the leading components, which do not depend on how many are asked for."""
    return mrc.ROIActivity(activity.data[:, :, :count], activity.sfreq, activity.names)


def measures(seed: int) -> Scores:
    """Experiment 1A, in the default setting."""
    sim = simulate_phase_coupling(random_state=seed)
    activity = sim.epochs.roi_activity()
    names = ["mim", "mic", "coh", "imcoh_abs", "net_gc", "trgc"]
    found = dict(zip(names, activity.roi_connect(names, components="all", **BAND)))
    scores = {name: percentile_rank(con, sim) for name, con in found.items()}
    for name in ("net_gc", "trgc"):
        scores[f"{name} direction"] = percentile_rank(found[name], sim, direction=True)
    flow, place = found["trgc"].get_data("dense")[..., 0], activity.names.index
    scores["trgc sign"] = np.mean([flow[place(a), place(b)] > 0 for a, b in sim.truth])
    return scores


def aggregation(seed: int) -> Scores:
    """Experiment 1B."""
    sim = simulate_phase_coupling(random_state=seed)
    six = sim.epochs.roi_activity(n_components=6)
    scores = {f"pc{k}": _mim(sim, _first(six, k)) for k in (1, 2, 3, 4, 6)}
    scores |= {f"var{k}": _mim(sim, n_components=k / 100) for k in (90, 99)}
    return scores | {k: _mim(sim, aggregate=k) for k in ("mean", "central", "after")}


def _variant(settings: dict[str, Any], **options: Any) -> Callable[[int], Scores]:
    """Score MIM with other settings of the simulation or options of the analysis."""
    return lambda seed: {
        "mim": _mim(simulate_phase_coupling(random_state=seed, **settings), **options)
    }


@cache
def _coarse_head() -> mne.Forward:
    """Return the template with 1284 sources, on which cross-validation is bearable."""
    forward = simulate_phase_coupling(n_epochs=2, random_state=0).forward
    kept = mne.SourceEstimate(np.zeros((1284, 1)), [np.arange(642)] * 2, 0, 1)
    return mne.forward.restrict_forward_to_stc(forward, kept)


def champagne_cv(seed: int) -> Scores:
    """Experiment 2 with the paper's cross-validation of Champagne's noise."""
    head = _coarse_head()
    sim = simulate_phase_coupling(forward=head, random_state=seed)
    activity = sim.epochs.roi_activity(head, inverse="champagne", reg="cv")
    return {"mim": _mim(sim, activity), "reg": activity.settings["reg"]}


def five_pairs(seed: int) -> Scores:
    """Experiment 4."""
    sim = simulate_phase_coupling(n_pairs=5, random_state=seed)
    mim, trgc = sim.epochs.roi_connect(["mim", "trgc"], **BAND)
    return {
        "mim": percentile_rank(mim, sim),
        "trgc direction": percentile_rank(trgc, sim, direction=True),
    }


def two_sources(seed: int) -> Scores:
    """Experiment 6."""
    sim = simulate_phase_coupling(sources_per_region=2, random_state=seed)
    activity = sim.epochs.roi_activity()
    return {f"pc{k}": _mim(sim, _first(activity, k)) for k in (1, 3)}


def trgc_aggregation(seed: int) -> Scores:
    """Experiment 1B for the direction of TRGC."""
    sim = simulate_phase_coupling(random_state=seed)
    six = sim.epochs.roi_activity(n_components=6)
    activities = {f"pc{k}": _first(six, k) for k in COUNTS}
    activities["var90"] = sim.epochs.roi_activity(n_components=0.9)
    for name in ("mean", "central"):
        activities[name] = sim.epochs.roi_activity(aggregate=name)
    return {name: _trgc(sim, activity, seed) for name, activity in activities.items()}


def _trgc_variant(settings: dict[str, Any], **options: Any) -> Callable[[int], Scores]:
    """Score MIM and the direction of TRGC with other settings or options."""

    def experiment(seed: int) -> Scores:
        sim = simulate_phase_coupling(random_state=seed, **settings)
        activity = sim.epochs.roi_activity(**options)
        return {"mim": _mim(sim, activity), "trgc": _trgc(sim, activity, seed)}

    return experiment


def trgc_two_sources(seed: int) -> Scores:
    """Experiment 6 for the direction of TRGC."""
    sim = simulate_phase_coupling(sources_per_region=2, random_state=seed)
    six = sim.epochs.roi_activity(n_components=6)
    return {f"pc{k}": _trgc(sim, _first(six, k), seed) for k in COUNTS}


def pac(seed: int) -> Scores:
    """Study 2's experiment EEG-BI; the modulation index gets epochs of 10 s."""
    sim, scores = simulate_pac(random_state=seed), {}
    for suffix, options in (("", {}), (" roiconnect", AUTHORS)):
        activity = sim.epochs.roi_activity(n_components=1, **options)
        joined = np.concatenate([activity.data[k::5] for k in range(5)], axis=-1)
        long = mrc.ROIActivity(joined, activity.sfreq, activity.names)
        index = mrc.comodulogram(long, [10], [60], method="canolty")
        found = {
            "asb": activity.pac_asb(10, 60),
            "bispectrum": activity.pac_asb(10, 60, antisymmetrize=False),
            "asb raw": activity.pac_asb(10, 60, normalize=False),
            "bispectrum raw": activity.pac_asb(
                10, 60, antisymmetrize=False, normalize=False
            ),
            "canolty": index.to_connectivity(),
        }
        for name, con in found.items():
            scores[name + suffix] = percentile_rank(con, sim, direction=True)
    return scores


_CORRELATED = {"correlated": True}  # experiment 2C
_BARE = {"inverse": "eloreta", "reg": 1e-7}  # as in the authors' code

# Each with its number of repetitions
EXPERIMENTS: dict[str, tuple[Callable[[int], Scores], int]] = {
    "measures": (measures, 100),
    "aggregation": (aggregation, 100),
    "dics": (_variant({}, inverse="dics", dics_band=(8, 12)), 100),
    "eloreta": (_variant({}, inverse="eloreta"), 100),
    "eloreta_bare": (_variant({}, **_BARE), 100),
    "champagne": (_variant({}, inverse="champagne"), 30),
    "champagne_cv": (champagne_cv, 20),
    "snr_low": (_variant({"snr_db": -7.4}), 100),
    "snr_high": (_variant({"snr_db": 19.1}), 100),
    "sensor_noise": (_variant({"bsr_db": -np.inf}), 100),
    "five_pairs": (five_pairs, 100),
    **{f"delay_{ms}": (_variant({"delay": ms / 1000}), 100) for ms in (10, 4, 2)},
    **{
        f"delay_{ms}_500": (_variant({"delay": ms / 1000, "sfreq": 500}, **AUTHORS), 50)
        for ms in (10, 4, 2)
    },
    "two_sources": (two_sources, 100),
    "pac": (pac, 100),
    "correlated": (_trgc_variant(_CORRELATED), 100),
    "correlated_eloreta": (_trgc_variant(_CORRELATED, inverse="eloreta"), 100),
    "correlated_eloreta_bare": (_trgc_variant(_CORRELATED, **_BARE), 100),
    "trgc_aggregation": (trgc_aggregation, 100),
    # Up to a dozen components in a region make these models slow.
    "trgc_var99": (_trgc_variant({}, n_components=0.99), 50),
    "trgc_dics": (_trgc_variant({}, inverse="dics", dics_band=(8, 12)), 100),
    "trgc_eloreta": (_trgc_variant({}, inverse="eloreta"), 100),
    "trgc_eloreta_bare": (_trgc_variant({}, **_BARE), 100),
    "trgc_champagne": (_trgc_variant({}, inverse="champagne"), 30),
    **{
        f"trgc_delay_{ms}": (_trgc_variant({"delay": ms / 1000}), 100)
        for ms in DELAYS_MS
    },
    "trgc_two_sources": (trgc_two_sources, 100),
}
