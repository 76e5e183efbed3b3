"""Write doc/validation/papers.md from the scores of `papers_experiments.py`."""

from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import numpy as np
from papers_experiments import Scores
from scipy.stats import bootstrap

Results = dict[str, dict[int, Scores]]
HERE = Path(__file__).parent


@dataclass(frozen=True)
class Row:
    """One of our figures, and the paper's."""

    label: str
    experiment: str
    score: str = "mim"
    paper: float | None = None
    is_bound: bool = False  # the paper says "above"

    def values(self, results: Results) -> dict[int, float]:
        """Return the score of each seed."""
        return {k: s[self.score] for k, s in results[self.experiment].items()}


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
_AGGREGATES = [
    ("1 component", "pc1", None),
    ("3 components", "pc3", 0.98),
    ("4 components", "pc4", 0.99),
    ("90% of the variance", "var90", 0.99),
    ("Mean over sources", "mean", None),
    ("Central source", "central", None),
]
FURTHER_TABLES = {
    "correlated": [
        Row("LCMV, MIM", "correlated"),
        Row("eLORETA, MIM", "correlated_eloreta"),
        Row("LCMV, direction of TRGC", "correlated", "trgc"),
        Row("eLORETA, direction of TRGC", "correlated_eloreta", "trgc"),
    ],
    "trgc": [
        *(Row(f"1B: {text}", "trgc_aggregation", *rest) for text, *rest in _AGGREGATES),
        Row("2: DICS, one filter for 8-12 Hz", "trgc_dics", "trgc", 0.28),
        Row("2: eLORETA", "trgc_eloreta", "trgc", 0.69),
        Row("2: Champagne", "trgc_champagne", "trgc", 0.99),
        Row("5: a delay of 10 ms", "trgc_delay_10", "trgc", 0.73),
        Row("5: a delay of 2 ms", "trgc_delay_2", "trgc", 0.56),
        Row("6: two sources, 1 component", "trgc_two_sources", "pc1", 0.93),
        Row("6: two sources, 3 components", "trgc_two_sources", "pc3", 0.99),
    ],
}


def mean_with_interval(values: list[float], sign: str = "") -> str:
    """Format a mean with its 95% bootstrap interval."""
    if len(values) < 3:
        return "not run"
    low, high = bootstrap(
        (values,), np.mean, method="percentile", random_state=0
    ).confidence_interval
    return f"{np.mean(values):{sign}.3f} ({low:{sign}.3f} to {high:{sign}.3f})"


def _markdown(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _table(rows: list[Row], results: Results) -> str:
    lines: list[list[object]] = []
    for row in rows:
        values = list(row.values(results).values())
        ours, paper = mean_with_interval(values), ""
        if row.paper is not None:
            paper = f"{'above ' * row.is_bound}{row.paper:.2f}"
            if len(values) >= 3 and abs(np.mean(values) - row.paper) > 0.05:
                ours = f"**{ours}**"
        lines.append([row.label, paper, ours, len(values)])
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
    pairs = [pair for pair in pairs if len(pair[2]) >= 3]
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


def write_page(results: Results, path: Path) -> None:
    """Fill the template beside this file with the current figures."""
    tables = TABLES | FURTHER_TABLES
    fields = {name: _table(rows, results) for name, rows in tables.items()}
    signs = [scores["trgc sign"] for scores in results["measures"].values()]
    fields |= {
        "orderings": _orderings(results),
        "pac": _pac(results),
        "n_pac": str(len(results["pac"])),
        "n_default": str(len(signs)),
        "sign": mean_with_interval(signs),
    }
    path.write_text(
        (HERE / "papers_page.md").read_text("utf-8").format(**fields), "utf-8"
    )
