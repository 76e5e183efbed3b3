"""Look for the papers' findings in PhysioNet's motor data set, and print the tables.

    python benchmarks/validate_findings.py [--download 109] [--only NAME ...] [--fresh]

It takes every person whose runs `mne.datasets.eegbci` has on disk. Each finished
analysis is kept in benchmarks/.cache/findings, so the command can be stopped and run
again. Pass --fresh after a change to the package.
"""

import argparse
import sys
from pathlib import Path

import findings_analyses as analyses
import findings_verdicts as verdicts
import joblib
import mne
from mne.datasets import eegbci

CACHE = joblib.Memory(Path(__file__).parent / ".cache" / "findings", verbose=0)
RECIPES = ("default", "tuned")
STUDIES = {
    "hands": (analyses.hands, verdicts.hands),
    "pac": (analyses.pac, verdicts.pac),
    "envelopes": (analyses.envelopes, verdicts.envelopes),
    "harmonics": (analyses.harmonics, verdicts.harmonics),
}
FEWEST = 5  # people; the similarity of patterns needs four after one is left out


def analyse(person, studies, recipes):
    """Return a person's results by study and recipe, from the cache where it can."""
    return {
        (study, recipe): CACHE.cache(STUDIES[study][0])(person, recipe)
        for study in studies
        for recipe in recipes
    }


def print_table(study, recipes, people):
    """Print a study's claims in Markdown, with a column per recipe."""
    judge = STUDIES[study][1]
    columns = [judge([each[study, recipe] for each in people]) for recipe in recipes]
    print(f"\n{study}, {len(people)} people\n")
    print("| Finding |", " | ".join(map(str.capitalize, recipes)), "|")
    print("| --- " * (1 + len(recipes)) + "|")
    for rows in zip(*columns):
        cells = [f"**{row.verdict}**: {row.effect}" for row in rows]
        print(f"| {rows[0].claim} |", " | ".join(cells), "|")


def main():
    """Run what is missing, and print all tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--download", type=int, default=0, help="people, 15 MB each")
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--recipes", nargs="+", choices=RECIPES, default=RECIPES)
    parser.add_argument("--fresh", action="store_true", help="discard earlier results")
    options = parser.parse_args()
    mne.set_log_level("error")
    if options.fresh:
        CACHE.clear(warn=False)
    for person in range(1, options.download + 1):
        eegbci.load_data(person, analyses.RUNS, update_path=False)
    people = []
    for person in analyses.people_on_disk():
        try:
            people.append(analyse(person, options.only, options.recipes))
        except ValueError as error:  # a few of the 109 have faulty files or cues
            print(f"Person {person} is left out: {error}", flush=True)
        else:
            print(f"Person {person} is done", file=sys.stderr, flush=True)
    if len(people) < FEWEST:
        sys.exit(f"There are {len(people)} people. Pass --download {FEWEST} or more.")
    for study in options.only:
        print_table(study, options.recipes, people)


if __name__ == "__main__":
    main()
