"""Test whether the peaks of bicoherence follow each subject's own rhythm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._utils.checks import RandomState, check_count, make_rng
from ..results.subjects import as_subjects
from ..stats.corrections import fdr, surrogate_pvalue

_FEWEST = 3  # subjects
_COLUMNS = ["region", "multiple", "n", "r2", "error", "pvalue"]


def _stacked(name: str, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the subjects' peaks, with a column of the subjects' numbers."""
    if isinstance(tables, pd.DataFrame):
        raise TypeError(
            f"{name} must be a list with one table per subject, got one table."
        )
    subjects = as_subjects(name, tables, "table of find_peaks()", _FEWEST)
    for k, table in enumerate(subjects):
        if not {"region", "f1", "f2", "zscore"} <= set(getattr(table, "columns", ())):
            raise TypeError(
                f"{name}[{k}] must be a result of find_peaks(), got "
                f"{type(table).__name__}."
            )
    return pd.concat([each.assign(subject=k) for k, each in enumerate(subjects)])


def _fit(
    f2: np.ndarray,
    offset: np.ndarray,
    subject: np.ndarray,
    rhythms: np.ndarray,
    multiple: int,
) -> np.ndarray:
    """Return the count, R² and error of one multiple, for each row of ``rhythms``.

    The peaks come strongest first, and ``rhythms`` holds a frequency per subject.
    """
    base = rhythms[:, subject]
    used = np.round((f2 + offset) / base) == multiple
    for own in np.unique(subject)[:, None] == subject:  # keep each one's strongest
        used[:, own] &= used[:, own].cumsum(axis=1) == 1
    count = used.sum(axis=1)
    divisor = np.where(count >= _FEWEST, count, np.nan)
    mean = used @ f2 / divisor
    variance = np.sum(used * (f2 - mean[:, None]) ** 2, axis=1) / divisor
    squares = np.sum(used * (f2 + offset - multiple * base) ** 2, axis=1) / divisor
    r2 = 1 - squares / np.where(variance > 1e-12, variance, np.nan)
    return np.array([count, r2, np.sqrt(squares)])


def peak_regression(
    peaks: Sequence[pd.DataFrame],
    rhythms: Sequence[pd.DataFrame] | None = None,
    *,
    n_multiples: int = 4,
    n_permutations: int = 1000,
    random_state: RandomState = None,
) -> pd.DataFrame:
    r"""Test whether peaks of bicoherence lie at multiples of each subject's rhythm.

    Harmonics move with the rhythm's frequency from subject to subject, and an
    independent fast rhythm does not.

    Parameters
    ----------
    peaks : list of pandas.DataFrame
        One table of :func:`find_peaks` per subject.
    rhythms : list of pandas.DataFrame | None
        To test whether ``peaks`` with a very slow ``f1`` are the spectral leakage of a
        faster rhythm's harmonics: the same subjects' peaks in that rhythm's band.
    n_multiples : int
        The last multiple to test.
    n_permutations : int
        How often the rhythms' frequencies are dealt out to other subjects.
    random_state : int | numpy.random.Generator | None
        The seed of these permutations.

    Returns
    -------
    table : pandas.DataFrame
        One row per ``region`` and ``multiple``: the ``n`` subjects with such a peak,
        the share ``r2`` of its variance that the model explains, the root mean square
        ``error`` in Hz, ``pvalue``, and ``pvalue_corrected`` by FDR. Fewer than three
        subjects are not tested.

    Notes
    -----
    The models have no free parameter, so :math:`R^2` can be negative. For the
    multiple :math:`n` they are

    .. math:: \hat f_2 = n f_1, \qquad \text{or with rhythms} \quad
              \hat f_2 = n f_{1, \mathrm{rhythm}} - f_1.

    Each peak belongs to its nearest multiple, and of a subject's peaks there the
    strongest counts. That alone makes any peaks fit somewhat, so every permutation
    assigns them anew. Judge by the p-value.

    References
    ----------
    Giehl, Noury and Siegel (2021). Dissociating harmonic and non-harmonic
    phase-amplitude coupling in the human brain. NeuroImage 227.
    """
    n_multiples = check_count("n_multiples", n_multiples)
    n_permutations = check_count("n_permutations", n_permutations)
    rng = make_rng(random_state)
    table = _stacked("peaks", peaks)
    table["rhythm"] = table["f1"]
    table["offset"] = 0.0
    if rhythms is not None:
        bases = _stacked("rhythms", rhythms).groupby(["subject", "region"])["f1"]
        if len(rhythms) != len(peaks):
            raise ValueError(
                f"peaks holds {len(peaks)} subjects and rhythms {len(rhythms)}. Both "
                "must hold the same subjects in the same order."
            )
        table = table.drop(columns="rhythm").assign(offset=table["f1"])
        table = table.join(
            bases.first().rename("rhythm"), ["subject", "region"], "inner"
        )
    rows = []
    for region, found in table.groupby("region", sort=False):
        found = found.sort_values("zscore", ascending=False)
        _, first, subject = np.unique(
            found["subject"], return_index=True, return_inverse=True
        )
        own = found["rhythm"].to_numpy()[first]
        dealt = np.vstack(
            [own, rng.permuted(np.tile(own, (n_permutations, 1)), axis=1)]
        )
        f2, offset = found[["f2", "offset"]].to_numpy().T
        for multiple in range(1, n_multiples + 1):
            count, r2, error = _fit(f2, offset, subject, dealt, multiple)
            pvalue = float(surrogate_pvalue(r2[0], r2[1:]))
            rows.append((region, multiple, int(count[0]), r2[0], error[0], pvalue))
    result = pd.DataFrame(rows, columns=_COLUMNS)
    return result.assign(pvalue_corrected=fdr(result["pvalue"]))
