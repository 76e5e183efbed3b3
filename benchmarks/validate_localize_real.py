"""Measure on real alpha whether localized pairs come back, and find planted ones.

    python benchmarks/validate_localize_real.py [PART ...] [--sets 3] [--cache FILE]

It needs PhysioNet's motor recordings in MNE_ROICOUPLE_DATA. The method was developed on
people 1 to 7, and this takes 8 to 14. With ``--cache``, an interrupted run goes on.
"""

import argparse
import itertools
import json
from functools import cache, partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from real_noise import DEVELOPMENT, HELD_OUT, RUNS, motor_epochs, plant, without_lags
from validate_localize import share

import mne_roicouple as mrc
from mne_roicouple.simulation.plant import Host

SETS = ((3, 4), (7, 8), (11, 12))  # of runs, four minutes each
# Each run with a moved fist beside each with an imagined one; the first three are SETS
LEFT_OUT = [
    (SETS[k][0], SETS[(k + step) % 3][1]) for step in range(3) for k in range(3)
]
BAND = (8, 13)
RADIUS = 0.025
RECIPES = {"tuned": "tuned", "default": None}
# Of the alpha power, for the pairs that are planted in turn into each recording
SHARES = (0.1, 0.1, 1) * 2
done = {}


def people():
    return DEVELOPMENT if args.development else HELD_OUT


def remember(key, compute):
    if key not in done:
        done[key] = compute()
        if args.cache:
            args.cache.write_text(json.dumps(done))
    return done[key]


def epochs_of(person, runs):
    parts = [motor_epochs(person, run) for run in runs]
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
        lambda: localize(epochs_of(person, LEFT_OUT[which]), recipe, False),
    )


def eight_minutes(recipe, left_out, person):
    runs = [run for run in RUNS if run not in LEFT_OUT[left_out]]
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
    cases = list(itertools.product(range(3 * args.sets), people()))
    rows = []
    results = []
    for which, person in cases:
        found = eight_minutes(recipe, which, person)
        again = four_minutes(recipe, which, person)
        named = [set(pair) for pair in again["regions"]]
        strangers = [four_minutes(recipe, which, p) for p in people() if p != person]
        results.append(found)
        rows += zip(
            itertools.repeat(person),
            found["stable"],
            come_back(found["ends"], again["ends"]),
            [set(pair) in named for pair in found["regions"]],
            np.mean([come_back(found["ends"], s["ends"]) for s in strangers], axis=0),
        )
    whose, stable, back, same, elsewhere = map(np.array, zip(*rows))
    for name, chosen in (("stable", stable), ("not stable", ~stable)):
        count = chosen.sum()
        print(
            f"{recipe}, {name}: {count / len(cases):.2f} pairs per recording; within "
            f"25 mm {share(back[chosen].sum(), count)}; same regions "
            f"{share(same[chosen].sum(), count)}; in another person "
            f"{elsewhere[chosen].mean():.2f}"
        )
    own = [stable & (whose == person) for person in people()]
    explained = [found["explained"] for found in results if any(found["stable"])]
    print(
        f"{recipe}: stable pairs that return, by person",
        *[f"{back[chosen].sum()}/{chosen.sum()}" for chosen in own],
        f"; {len(explained)} of {len(cases)} recordings have one, with a median of",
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
    cases = list(itertools.product(range(len(SETS)), people()))
    kinds = {
        f"{recipe} map": [map_of(recipe, *case) for case in cases],
        "MIM totals": [mim_totals(*case) for case in cases],
    }
    sets, whose = np.transpose(cases)
    other_set = sets[:, None] != sets
    same_person = whose[:, None] == whose
    for name, values in kinds.items():
        r = np.corrcoef(values)
        print(
            f"{name}: r between sets {r[other_set & same_person].mean():.2f}, "
            f"between people {r[other_set & ~same_person].mean():.2f}"
        )


@cache
def any_filter():
    """Return a filter for all trials, since a localization takes only its head."""
    return motor_epochs(HELD_OUT[0], RUNS[0]).roi_activity().filter


def planted_trials(person, runs):
    rng = np.random.default_rng([person, *runs])
    host = Host(without_lags(epochs_of(person, runs), rng), {})
    trials = []
    for power_share in SHARES:
        truth, recording = plant(host, "phase", BAND, rng)
        activity = recording(power_share).roi_activity(inverse=any_filter())
        for recipe in RECIPES:
            found = localize(activity, recipe, stability=power_share == 1)
            trial = {
                "share": power_share,
                "recipe": recipe,
                "n_found": len(found["regions"]),
                "hit": set(truth) in [set(regions) for regions in found["regions"]],
                "stable": any(found["stable"][:1]),
                "peak": activity.names[np.argmax(found["map"])] in truth,
            }
            trials.append(trial)
    return trials


def planted(recordings):
    trials = []
    for runs, person in itertools.product(recordings, people()):
        compute = partial(planted_trials, person, runs)
        trials += remember(" ".join(map(str, ["planted", person, *runs])), compute)
    for (power_share, recipe), part in pd.DataFrame(trials).groupby(
        ["share", "recipe"]
    ):
        hits = part["hit"].sum()
        stable = share(part["stable"].sum(), len(part)) if power_share == 1 else "-"
        print(
            f"share {power_share}, {recipe}, {len(part)} trials: precision "
            f"{share(hits, part['n_found'].sum())}; recall {share(hits, len(part))}; "
            f"strongest pair stable {stable}; the map peaks at one end "
            f"{share(part['peak'].sum(), len(part))}"
        )


PARTS = {
    "return-tuned": lambda: returns("tuned"),
    "maps-tuned": lambda: maps("tuned"),
    "planted-2": lambda: planted([(run,) for run in RUNS[: 2 * args.sets]]),
    "planted-4": lambda: planted(SETS[: args.sets]),
    "return-default": lambda: returns("default"),
    "maps-default": lambda: maps("default"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--sets", type=int, default=3, help="thirds of each study")
    parser.add_argument("--development", action="store_true", help="people 1 to 7")
    parser.add_argument("--cache", type=Path)
    args = parser.parse_args()
    mne.set_log_level("error")
    if args.cache and args.cache.exists():
        done.update(json.loads(args.cache.read_text()))
    for part in args.parts or PARTS:
        PARTS[part]()
