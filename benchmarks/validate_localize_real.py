"""Measure on real alpha whether localized pairs come back, and find planted ones.

    python benchmarks/validate_localize_real.py [PART ...] [--cache FILE]

It needs PhysioNet's motor recordings in MNE_ROICOUPLE_DATA. The method was developed on
people 1 to 7, and this takes 8 to 14. With ``--cache``, an interrupted run goes on.
"""

import argparse
import itertools
import json
import os
from functools import cache, lru_cache
from pathlib import Path

import mne
import numpy as np
from validate_localize import share

import mne_roicouple as mrc
from mne_roicouple.simulation.head import HeadError
from mne_roicouple.simulation.plant import CouplingModel, Host

PEOPLE = range(8, 15)
SETS = ((3, 4), (7, 8), (11, 12))  # of runs, four minutes each
CASES = list(itertools.product(range(len(SETS)), PEOPLE))
BAND = (8, 13)
RADIUS = 0.025
RECIPES = {"tuned": "tuned", "default": None}
N_PLANTINGS = {0.1: 4, 1: 2}  # per set of runs, by the share of the alpha power
done = {}


def remember(key, compute):
    if key not in done:
        done[key] = compute()
        if args.cache:
            args.cache.write_text(json.dumps(done))
    return done[key]


@cache
def aligned_run(person, run):
    folder = Path(os.environ["MNE_ROICOUPLE_DATA"]) / "MNE-eegbci-data/files/eegmmidb"
    raw = mne.io.read_raw_edf(folder / f"1.0.0/S{person:03}/S{person:03}R{run:02}.edf")
    # A file can end in a flat stretch, which the first two minutes leave out.
    raw = mrc.align_channels(raw).set_annotations(None)
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)[:60]


def epochs_of(person, runs):
    parts = [aligned_run(person, run) for run in runs]
    return mne.EpochsArray(np.concatenate([p.get_data() for p in parts]), parts[0].info)


def localize(inst, recipe, stability, max_pairs=10):
    found = mrc.localize_interactions(
        inst,
        *BAND,
        recipe=RECIPES[recipe],
        stability=stability,
        max_pairs=max_pairs,
        n_surrogates=99,
        random_state=0,
    )
    table = found.to_data_frame()
    return {
        "regions": found.pairs,
        "ends": table.filter(regex="_[xyz]$").to_numpy().tolist(),
        "stable": table["stable"].tolist(),
        "explained": found.explained,
        "model": found.settings["model"],
        "map": found.region_coupling.tolist(),
    }


def four_minutes(recipe, which, person):
    return remember(
        f"four {recipe} {which} {person}",
        lambda: localize(epochs_of(person, SETS[which]), recipe, False),
    )


def eight_minutes(recipe, left_out, person):
    runs = [run for k, runs in enumerate(SETS) if k != left_out for run in runs]
    return remember(
        f"eight {recipe} {left_out} {person}",
        lambda: localize(epochs_of(person, runs), recipe, True),
    )


def come_back(ends, others):
    """Return for each pair whether another has both ends within the radius."""
    ends = np.reshape(ends, (-1, 1, 2, 3))
    others = np.reshape(others, (-1, 2, 3))
    distances = np.linalg.norm(ends - np.r_[others, others[:, ::-1]], axis=-1)
    return (distances.max(axis=-1) <= RADIUS).any(axis=1)


def returns(recipe):
    rows = []
    results = []
    for which, person in CASES:
        found = eight_minutes(recipe, which, person)
        again = four_minutes(recipe, which, person)
        named = [set(pair) for pair in again["regions"]]
        strangers = [four_minutes(recipe, which, p) for p in PEOPLE if p != person]
        results.append(found)
        rows += zip(
            itertools.repeat(person),
            found["stable"],
            come_back(found["ends"], again["ends"]),
            [set(pair) in named for pair in found["regions"]],
            np.mean([come_back(found["ends"], s["ends"]) for s in strangers], axis=0),
        )
    people, stable, back, same, elsewhere = map(np.array, zip(*rows))
    for name, chosen in (("stable", stable), ("not stable", ~stable)):
        count = chosen.sum()
        print(
            f"{recipe}, {name}: {count / len(CASES):.2f} pairs per recording; within "
            f"25 mm {share(back[chosen].sum(), count)}; same regions "
            f"{share(same[chosen].sum(), count)}; in another person "
            f"{elsewhere[chosen].mean():.2f}"
        )
    own = [stable & (people == person) for person in PEOPLE]
    explained = [found["explained"] for found in results if any(found["stable"])]
    print(
        f"{recipe}: stable pairs that return, by person",
        *[f"{back[chosen].sum()}/{chosen.sum()}" for chosen in own],
        f"; {len(explained)} of {len(CASES)} recordings have one, with a median of",
        f"{np.median(explained):.2f} explained; modes were fitted to",
        sum(found["model"] == "modes" for found in results),
    )


def mim_totals(which, person):
    def compute():
        con = mrc.roi_connect(
            epochs_of(person, SETS[which]), "mim", fmin=8, fmax=13, faverage=True
        )
        return mrc.network.strength(con).data[:, 0].tolist()

    return remember(f"mim {which} {person}", compute)


def map_of(recipe, which, person):
    def compute():  # a map does not depend on the search for pairs
        epochs = epochs_of(person, SETS[which])
        return localize(epochs, recipe, False, max_pairs=1)["map"]

    return remember(f"map {recipe} {which} {person}", compute)


def maps(recipe):
    kinds = {
        f"{recipe} map": [map_of(recipe, *case) for case in CASES],
        "MIM totals": [mim_totals(*case) for case in CASES],
    }
    sets, people = np.transpose(CASES)
    other_set = sets[:, None] != sets
    same_person = people[:, None] == people
    for name, values in kinds.items():
        r = np.corrcoef(values)
        print(
            f"{name}: r between sets {r[other_set & same_person].mean():.2f}, "
            f"between people {r[other_set & ~same_person].mean():.2f}"
        )


@lru_cache(1)
def host_of(which, person):
    """Return a recording whose lags are undone by reversing a half of its epochs."""
    epochs = epochs_of(person, SETS[which])
    data = epochs.get_data()
    turned = np.random.default_rng([which, person]).random(len(data)) < 0.5
    data[turned] = data[turned, :, ::-1]
    epochs = mne.EpochsArray(data, epochs.info)
    return Host(epochs, {}), epochs.roi_activity().filter


def planted_trial(which, person, power_share, trial):
    host, filter_ = host_of(which, person)
    rng = np.random.default_rng([which, person, trial, 1])
    pair = rng.choice(len(filter_.regions.names), 2, replace=False)
    coupling = CouplingModel.checked("phase", BAND, (0.05, 0.2), 3.5, host.epochs)
    planting = host.draw(coupling, pair, HeadError(0.05, 0.0), rng)
    # A localization takes only the head from a filter, so one serves all trials.
    activity = host.planted(planting, power_share**0.5).roi_activity(inverse=filter_)
    truth = {filter_.regions.names[k] for k in pair}
    scores = {}
    for recipe in RECIPES:
        found = localize(activity, recipe, stability=power_share == 1)
        scores[recipe] = {
            "n_found": len(found["regions"]),
            "hit": truth in [set(regions) for regions in found["regions"]],
            "stable": any(found["stable"][:1]),
            "map": int(np.argmax(found["map"])) in pair.tolist(),
        }
    return scores


def planted(power_share):
    trials = [
        remember(
            f"planted {which} {person} {power_share} {trial}",
            lambda c=(which, person, power_share, trial): planted_trial(*c),
        )
        for which, person in CASES
        for trial in range(N_PLANTINGS[power_share])
    ]
    for recipe in RECIPES:
        total = {key: sum(t[recipe][key] for t in trials) for key in trials[0][recipe]}
        stable = share(total["stable"], len(trials)) if power_share == 1 else "-"
        print(
            f"share {power_share}, {recipe}, {len(trials)} trials: precision "
            f"{share(total['hit'], total['n_found'])}; recall "
            f"{share(total['hit'], len(trials))}; strongest pair stable {stable}; "
            f"the map peaks at one end {share(total['map'], len(trials))}"
        )


PARTS = {
    "return-tuned": lambda: returns("tuned"),
    "maps-tuned": lambda: maps("tuned"),
    "planted-weak": lambda: planted(0.1),
    "planted-strong": lambda: planted(1),
    "return-default": lambda: returns("default"),
    "maps-default": lambda: maps("default"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--cache", type=Path)
    args = parser.parse_args()
    mne.set_log_level("error")
    if args.cache and args.cache.exists():
        done.update(json.loads(args.cache.read_text()))
    for part in args.parts or PARTS:
        PARTS[part]()
