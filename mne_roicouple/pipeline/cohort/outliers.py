"""The recordings of a cohort that lie far from the others."""

from collections import defaultdict

import numpy as np
import pandas as pd
import scipy.stats

from ..._utils.arrays import nanmean
from ..._utils.messages import progress
from .ledger import Ledger
from .matrices import MatrixKey, RunningMean, off_diagonal, read_matrices, stratum_of

MIN_RECORDINGS = 5
LIMIT = 3.5  # robust standard deviations (Iglewicz and Hoaglin, 1993)
# The least spread that is assumed: a few recordings often agree closely by chance.
_MIN_SPREAD = 0.1
_FIGURES = {
    "n_epochs": "number of epochs",
    "rank": "rank",
    "eeg_amplitude_uv": "EEG amplitude in µV",
}
_SIMILARITY = "correlation with the others' mean matrix"


def _figures(ledger: Ledger, means: dict[MatrixKey, RunningMean]) -> pd.DataFrame:
    """Return what is compared between recordings, as a long table."""
    rows = []
    for entry, record in progress(ledger.finished(), "Outliers", len(ledger.entries)):
        for column, figure in _FIGURES.items():
            value = record["quality"][column]
            rows.append((entry.name, stratum_of(entry), figure, value))
        first_method = record["results"][0]["method"]
        for key, names, matrix in read_matrices(ledger, entry):
            if key.method != first_method:
                continue
            size = float(nanmean(np.abs(off_diagonal(matrix))))
            similarity = means[key].similarity(names, matrix)
            rows.append((entry.name, key.stratum, f"mean size of {key.method}", size))
            rows.append((entry.name, key.stratum, _SIMILARITY, similarity))
    labels = ["recording", "stratum", "figure"]
    table = pd.DataFrame(rows, columns=[*labels, "value"]).astype({"value": float})
    # The bands of a recording are averaged.
    return table.groupby(labels, as_index=False, sort=False).mean().dropna()


def _robust_scores(values: np.ndarray) -> np.ndarray:
    spread = scipy.stats.median_abs_deviation(values, scale="normal")
    return (values - np.median(values)) / max(spread, _MIN_SPREAD)


def _is_far(figure: str, values: np.ndarray) -> np.ndarray:
    if figure == _SIMILARITY:  # to resemble the others closely is no fault
        return _robust_scores(values) < -LIMIT
    logarithms = np.log(values.clip(np.finfo(float).tiny))
    return np.abs(_robust_scores(logarithms)) > LIMIT


def find_outliers(
    ledger: Ledger, means: dict[MatrixKey, RunningMean]
) -> dict[str, list[str]]:
    """Return what sets each outlying recording apart from the others of its task."""
    found: dict[str, list[str]] = defaultdict(list)
    figures = _figures(ledger, means)
    for (stratum, figure), part in figures.groupby(["stratum", "figure"]):
        if len(part) < MIN_RECORDINGS:
            continue
        values = part["value"].to_numpy()
        usual = f"median {np.median(values):.3g}"
        if stratum:
            usual += f"; {stratum}"
        for row in part[_is_far(figure, values)].itertuples():
            found[row.recording].append(f"{figure} {row.value:.3g} ({usual})")
    return dict(sorted(found.items()))
