"""Write doc/validation/papers.md from the scores of `papers_experiments.py`."""

import json
from dataclasses import dataclass
from itertools import chain, permutations
from pathlib import Path
from typing import TypedDict

import numpy as np
from papers_experiments import COUNTS, DELAYS_MS, Scores
from scipy.stats import bootstrap

Results = dict[str, dict[int, Scores]]
HERE = Path(__file__).parent
# What the page shows now. The cache is not shared, so a run of some experiments takes
# the figures of the others from here.
FIGURES = HERE / "papers_figures.json"
FEWEST = 3  # recordings for an interval


class Figure(TypedDict):
    """A mean with its interval as the page prints it, and the number of recordings."""

    text: str
    n: int


@dataclass(frozen=True)
class Row:
    """One of our figures, and the paper's."""

    label: str
    experiment: str
    score: str = "mim"
    paper: float | None = None
    is_bound: bool = False  # the paper says "above"

    @property
    def key(self) -> str:
        """The name of the row's figure, which rows of several tables may share."""
        return f"{self.experiment}: {self.score}"

    def values(self, results: Results) -> dict[int, float]:
        """Return the score of each seed."""
        return {k: s[self.score] for k, s in results[self.experiment].items()}


def _by_count(experiment: str, papers: dict[int, float]) -> list[Row]:
    """Return a row for each number of components."""
    return [
        Row(f"{k} component{'s' * (k > 1)}", experiment, f"pc{k}", papers.get(k))
        for k in COUNTS
    ]


_DEFAULT = Row("Default setting", "measures", paper=0.99)
_DELAYS = ((10, 0.90), (4, 0.73), (2, 0.60))
_PAC = {
    "ASB": "asb raw",
    "Bispectrum": "bispectrum raw",
    "Modulation index": "canolty",
    "ASB, normalized": "asb",
    "Bispectrum, normalized": "bispectrum",
}
TABLES = {
    "measures": [
        Row("MIM", "measures", "mim", 0.97, True),
        Row("MIC", "measures", "mic", 0.97, True),
        Row("TRGC", "measures", "trgc", 0.97, True),
        Row("Net GC", "measures", "net_gc", 0.95),
        Row("Imaginary coherency", "measures", "imcoh_abs"),
        Row("Coherence", "measures", "coh", 0.59),
    ],
    "direction": [
        Row("TRGC", "measures", "trgc direction", 0.98),
        Row("Net GC", "measures", "net_gc direction", 0.96),
    ],
    "aggregation": [
        Row("1 component", "aggregation", "pc1"),
        *(Row(f"{k} components", "aggregation", f"pc{k}", 0.99) for k in (2, 3, 4)),
        Row("6 components", "aggregation", "pc6"),
        Row("90% of the variance", "aggregation", "var90", 0.96),
        Row("99% of the variance", "aggregation", "var99", 0.73),
        Row("Mean over sources", "aggregation", "mean", 0.98),
        Row("Central source", "aggregation", "central", 0.96),
        Row("Mean after coupling (FCMEAN)", "aggregation", "after", 0.97),
    ],
    "inverses": [
        Row("LCMV", "measures", paper=0.99),
        Row("DICS, one filter for 8-12 Hz", "dics"),
        Row('Champagne, `reg="cv"`, 1284 sources', "champagne_cv", paper=0.97),
        Row("Champagne, default", "champagne", paper=0.97),
        Row("eLORETA, default", "eloreta", paper=0.65),
        Row("eLORETA, `reg=1e-7`", "eloreta_bare", paper=0.65),
    ],
    "noise": [
        Row("19.1 dB", "snr_high", paper=0.99, is_bound=True),
        Row("-7.4 dB", "snr_low"),
        Row("Sensor noise alone", "sensor_noise", paper=0.97),
    ],
    "pairs": [
        _DEFAULT,
        Row("Five pairs, MIM", "five_pairs", paper=0.91),
        Row("Five pairs, direction of TRGC", "five_pairs", "trgc direction", 0.93),
    ],
    "delays": [
        _DEFAULT,
        *(Row(f"{ms} ms", f"delay_{ms}", paper=paper) for ms, paper in _DELAYS),
    ],
    "delays_500": [
        _DEFAULT,
        *(Row(f"{ms} ms at 500 Hz", f"delay_{ms}_500", paper=p) for ms, p in _DELAYS),
    ],
    "sources": [
        Row("1 component", "two_sources", "pc1", 0.89),
        Row("3 components", "two_sources", "pc3", 0.99),
    ],
}
# These rank a sample of the pairs, and take no part in the orderings.
FURTHER_TABLES = {
    "correlated": [
        Row(f"{inverse}, {measure}", experiment, score)
        for measure, score in (("MIM", "mim"), ("direction of TRGC", "trgc"))
        for inverse, experiment in (
            ("LCMV", "correlated"),
            ("eLORETA, default", "correlated_eloreta"),
            ("eLORETA, `reg=1e-7`", "correlated_eloreta_bare"),
        )
    ],
    "trgc_aggregation": [
        *_by_count("trgc_aggregation", {3: 0.98, 4: 0.99}),
        Row("90% of the variance", "trgc_aggregation", "var90", 0.99),
        Row("99% of the variance", "trgc_var99", "trgc"),
        Row("Mean over sources", "trgc_aggregation", "mean"),
        Row("Central source", "trgc_aggregation", "central"),
    ],
    "trgc_inverses": [
        Row("LCMV", "trgc_aggregation", "pc3", 0.98),
        Row("DICS, one filter for 8-12 Hz", "trgc_dics", "trgc", 0.28),
        Row("Champagne, default", "trgc_champagne", "trgc", 0.99),
        Row("eLORETA, default", "trgc_eloreta", "trgc", 0.69),
        Row("eLORETA, `reg=1e-7`", "trgc_eloreta_bare", "trgc", 0.69),
    ],
    "trgc_delays": [
        Row(f"{ms} ms", f"trgc_delay_{ms}", "trgc", {10: 0.73, 2: 0.56}.get(ms))
        for ms in DELAYS_MS
    ],
    "trgc_sources": _by_count("trgc_two_sources", {1: 0.93, 3: 0.99, 4: 0.99, 6: 0.98}),
}


def mean_with_interval(values: list[float], sign: str = "") -> str:
    """Format a mean with its 95% bootstrap interval."""
    if len(values) < FEWEST:
        return "not run"
    low, high = bootstrap(
        (values,), np.mean, method="percentile", random_state=0
    ).confidence_interval
    return f"{np.mean(values):{sign}.3f} ({low:{sign}.3f} to {high:{sign}.3f})"


def _markdown(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _table(rows: list[Row], figures: dict[str, Figure]) -> str:
    lines: list[list[object]] = []
    for row in rows:
        figure = figures.get(row.key, {"text": "not run", "n": 0})
        ours = figure["text"]
        paper = ""
        if row.paper is not None:
            paper = f"{'above ' * row.is_bound}{row.paper:.2f}"
            if figure["n"] and abs(float(ours.split()[0]) - row.paper) > 0.0501:
                ours = f"**{ours}**"
        lines.append([row.label, paper, ours, figure["n"]])
    return _markdown(["Condition", "Paper", "Here", "Recordings"], lines)


def _differences(better: Row, worse: Row, results: Results) -> list[float]:
    first, second = better.values(results), worse.values(results)
    return [first[seed] - second[seed] for seed in first if seed in second]


def _orderings(results: Results) -> str:
    """Check each pair of rows of a table whose gap in the paper exceeds 0.05."""
    pairs = [
        (better, worse, _differences(better, worse, results))
        for rows in TABLES.values()
        for better, worse in permutations(rows, 2)
        if better.paper and worse.paper and better.paper - worse.paper > 0.0501
    ]
    pairs = [pair for pair in pairs if len(pair[2]) >= FEWEST]
    failed = [
        f"- {better.label} is not ahead of {worse.label}: the difference is "
        f"{mean_with_interval(gaps, '+')} over {len(gaps)} recordings."
        for better, worse, gaps in pairs
        if np.mean(gaps) <= 0
    ]
    text = f"Of the {len(pairs)} such orderings, {len(pairs) - len(failed)} hold here."
    return "\n\n".join([text, "\n".join(failed)]).strip()


def _pac(results: Results) -> str:
    def cells(key: str, minus: str | None = None) -> list[object]:
        return [
            mean_with_interval(
                [
                    scores[key + end] - (scores[minus + end] if minus else 0)
                    for scores in results["pac"].values()
                ],
                "+" if minus else "",
            )
            for end in (" roiconnect", "")
        ]

    rows = [[label, *cells(key)] for label, key in _PAC.items()]
    for first, second in (
        ("ASB", "Bispectrum"),
        ("ASB", "Modulation index"),
        ("Bispectrum", "Modulation index"),
    ):
        rows.append(
            [f"{first} minus {second.lower()}", *cells(_PAC[first], _PAC[second])]
        )
    return _markdown(["Measure", '`weight_norm="roiconnect"`', "Default scaling"], rows)


def _renew_rows(rows: dict[str, Figure], results: Results) -> None:
    """Replace the figure of each row whose experiment has results."""
    for row in chain(*TABLES.values(), *FURTHER_TABLES.values()):
        values = list(row.values(results).values())
        if len(values) >= FEWEST:
            rows[row.key] = {"text": mean_with_interval(values), "n": len(values)}


def _renew_passages(passages: dict[str, str], results: Results) -> None:
    """Replace each passage for which all of its experiments have results."""
    done = {name for name, scores in results.items() if len(scores) >= FEWEST}
    if "measures" in done:
        signs = [scores["trgc sign"] for scores in results["measures"].values()]
        passages["sign"] = mean_with_interval(signs)
        passages["n_default"] = str(len(signs))
    if "pac" in done:
        passages["pac"] = _pac(results)
        passages["n_pac"] = str(len(results["pac"]))
    ordered = {row.experiment for row in chain(*TABLES.values())}
    if ordered <= done:
        passages["orderings"] = _orderings(results)
    elif ordered & done:
        missing = " ".join(sorted(ordered - done))
        print(f"The orderings stay as they were. To renew them, also run: {missing}")


def write_page(results: Results, path: Path) -> None:
    """Fill the template beside this file, and keep the figures that were not rerun."""
    figures = json.loads(FIGURES.read_text("utf-8"))
    _renew_rows(figures["rows"], results)
    _renew_passages(figures["passages"], results)
    tables = {
        name: _table(rows, figures["rows"])
        for name, rows in (TABLES | FURTHER_TABLES).items()
    }
    template = (HERE / "papers_page.md").read_text("utf-8")
    path.write_text(template.format(**tables, **figures["passages"]), "utf-8")
    FIGURES.write_text(json.dumps(figures, indent=2, sort_keys=True) + "\n", "utf-8")
