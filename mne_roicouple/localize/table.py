"""Describe a fitted network by regions, positions, strengths and delays."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ..head.regions import Regions
from .band import BandData
from .detect import Detection
from .refit import SourceNetwork
from .result import ENDS, UNASSIGNED
from .stability import STABLE
from .timing import measure_pair

_PER_END = {
    "probability": "float",
    "x": "float",
    "y": "float",
    "z": "float",
    "source": "int64",
}
_COLUMNS = {
    **dict.fromkeys(ENDS, "str"),
    **dict.fromkeys(("pvalue", "strength", "delay", "delay_se"), "float"),
    **{f"{end}_{key}": dtype for end in ENDS for key, dtype in _PER_END.items()},
    "stability": "float",
    "stable": "bool",
}


def outside(regions: Regions, count: int) -> np.ndarray:
    """Return the positions that belong to no region."""
    return np.setdiff1d(np.arange(count), np.concatenate(regions.members))


def most_probable(
    posterior: np.ndarray, regions: Regions
) -> tuple[int, int, np.ndarray]:
    """Return a source's region, its position in it, and each region's probability.

    What lies outside the atlas counts as one last region.
    """
    members = [*regions.members, outside(regions, len(posterior))]
    probabilities = np.minimum([posterior[found].sum() for found in members], 1)
    best = int(probabilities.argmax())
    return best, members[best][posterior[members[best]].argmax()], probabilities


def _describe_source(
    posterior: np.ndarray, regions: Regions, positions: np.ndarray | None
) -> tuple[str, np.ndarray, dict[str, float]]:
    """Return a source's region, all regions' probabilities, and its columns."""
    best, place, probabilities = most_probable(posterior, regions)
    point = np.full(3, np.nan) if positions is None else positions[place]
    columns = {"probability": probabilities[best], **dict(zip("xyz", point))}
    return [*regions.names, UNASSIGNED][best], probabilities[:-1], columns


def make_table(
    band: BandData,
    detection: Detection,
    network: SourceNetwork,
    stabilities: np.ndarray,
    regions: Regions,
    positions: np.ndarray | None,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return one row per link, and the regions' probabilities for each source."""
    # A source inherits the p-value of the test that found most of its signal.
    steps = np.linalg.qr(detection.steps.T)[0]
    order = linear_sum_assignment((network.filters @ steps) ** 2, maximize=True)[1]
    source_pvalues = detection.pvalues[order]
    measured = [
        (*measure_pair(band, network.filters[list(link.ends)], rng), link, stability)
        for link, stability in zip(network.links, stabilities)
    ]
    rows = []
    probabilities = {}
    numbers = dict[int, int]()
    measured.sort(key=lambda entry: -entry[0])  # the strongest first
    for strength, delay, error, link, stability in measured:
        row: dict[str, object] = {
            "pvalue": max(link.pvalue, *source_pvalues[list(link.ends)]),
            "strength": strength,
            "delay": abs(delay),
            "delay_se": error,
            "stability": stability,
            "stable": stability >= STABLE,
        }
        sender_first = link.ends if delay >= 0 else link.ends[::-1]
        for end, k in zip(ENDS, sender_first):
            row[end], probabilities[k], columns = _describe_source(
                network.posteriors[k], regions, positions
            )
            columns |= {"source": numbers.setdefault(k, len(numbers))}
            row |= {f"{end}_{key}": value for key, value in columns.items()}
        rows.append(row)
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table, np.reshape(list(probabilities.values()), (-1, len(regions.names)))
