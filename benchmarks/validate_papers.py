"""Repeat the experiments of Pellegrini's two studies and write the validation page.

    python benchmarks/validate_papers.py [--only NAME ...] [--share 0.1] [--fresh]

Every finished recording is kept in benchmarks/.cache/papers, so the command can be
stopped and run again. Pass --fresh after a change to the package, and --share 0 to
write the page alone. Experiments that are not in the cache keep their figures, which
stand in benchmarks/papers_figures.json.
"""

import argparse
import json
import math
import time
from pathlib import Path

import mne
from papers_experiments import EXPERIMENTS, Scores
from papers_page import write_page

CACHE = Path(__file__).parent / ".cache" / "papers"
PAGE = Path(__file__).parents[1] / "doc" / "validation" / "papers.md"


def finished(name: str) -> dict[int, Scores]:
    """Return the scores of each seed that an experiment has done."""
    paths = (CACHE / name).glob("*.json")
    return dict(sorted((int(p.stem), json.loads(p.read_text())) for p in paths))


def run(names: list[str], share: float) -> None:
    """Advance all experiments in step, so that a stopped run has some of each."""
    work = sorted(
        (seed / EXPERIMENTS[name][1], name, seed)
        for name in names
        for seed in range(math.ceil(share * EXPERIMENTS[name][1]))
    )
    for done, (_, name, seed) in enumerate(work, 1):
        path = CACHE / name / f"{seed}.json"
        if path.exists():
            continue
        start = time.process_time()
        scores = EXPERIMENTS[name][0](seed)
        scores["seconds"] = time.process_time() - start
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps(scores))
        path.with_suffix(".part").replace(path)
        print(f"{done}/{len(work)} {name}, seed {seed}", flush=True)


def main() -> None:
    """Run what is missing, and renew the page's figures of all that is done."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    parser.add_argument("--share", type=float, default=1.0, help="of the repetitions")
    parser.add_argument("--fresh", action="store_true", help="discard earlier results")
    options = parser.parse_args()
    mne.set_log_level("error")
    for name in options.only if options.fresh else ():
        for path in (CACHE / name).glob("*.json"):
            path.unlink()
    run(list(options.only), options.share)
    write_page({name: finished(name) for name in EXPERIMENTS}, PAGE)
    print(f"Wrote {PAGE}")


if __name__ == "__main__":
    main()
