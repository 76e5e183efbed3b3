"""Test whether waveforms differ between regions or conditions (Giehl, 2024)."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from .._utils.calls import public_call
from .._utils.checks import (
    RandomState,
    check_count,
    check_option,
    check_unique,
    find_regions,
    make_rng,
)
from .._utils.messages import Verbose, warn
from .._utils.threads import thread_map
from .._version import __version__
from ..stats.corrections import check_reach, fdr, surrogate_pvalue
from .across_subjects import (
    align_polarity,
    as_waveforms,
    check_paired,
    stacked,
    subject_mean,
)
from .result import Waveforms
from .subjects import as_subjects, sign_flips

_FEWEST = 3  # subjects


@dataclass(frozen=True, repr=False, eq=False)
class WaveformTest:
    """Whether and how waveforms differ, from :func:`manova`.

    Attributes
    ----------
    statistic, pvalue : float
        Fisher's sum over all parameters, and its p-value: does anything differ?
    parameters : pandas.DataFrame
        The same question for each ``parameter``: its ``statistic``, ``pvalue`` and
        ``pvalue_corrected`` by FDR. Between regions the statistic is F, and between
        conditions Fisher's sum over the regions.
    contrasts : pandas.DataFrame
        The post-hoc tests, with the same three columns: for each pair of regions
        ``region`` and ``other``, or between the conditions for each ``region``.
    contrast_parameters : pandas.DataFrame
        For each contrast and ``parameter``, the ``n`` subjects that have it on both
        sides, the mean ``difference`` (first less second; for phases circular), ``F``,
        ``pvalue``, and ``pvalue_corrected`` by FDR over the whole table.
    settings : dict
        How it was tested.
    """

    statistic: float
    pvalue: float
    parameters: pd.DataFrame
    contrasts: pd.DataFrame
    contrast_parameters: pd.DataFrame
    settings: dict[str, Any]

    def __repr__(self) -> str:
        count = (self.contrasts["pvalue_corrected"] <= 0.05).sum()
        return (
            f"<WaveformTest | {self.settings['between']}, p = {self.pvalue:.3g}, "
            f"{count} of {len(self.contrasts)} contrasts with corrected p <= 0.05>"
        )


def repeated_f(values: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Return the F of a repeated-measures ANOVA for each relabelling of the levels.

    ``values`` has the shape (n_subjects, n_levels, n_parameters), with NaN for missing
    ones and unit complex numbers for phases, whose sums of squares are the circular
    ones. ``orders`` has the shape (n_subjects, n_relabellings, n_levels).
    """
    present = ~np.isnan(values)
    present &= present.sum(axis=1, keepdims=True) > 1
    centres = subject_mean(values.swapaxes(0, 1))[:, None]
    centred = np.where(present, values - centres, 0)
    totals = sum(row[order] for row, order in zip(centred, orders))
    counts = sum(row[order] for row, order in zip(present.astype(int), orders))
    effect = np.sum(np.abs(totals) ** 2 / np.maximum(counts, 1), axis=1)
    df_effect = np.count_nonzero(counts, axis=1) - 1
    df_error = present.sum(axis=(0, 1)) - present.any(axis=1).sum(axis=0) - df_effect
    return _f(effect, np.sum(np.abs(centred) ** 2, axis=(0, 1)), df_effect, df_error)


def paired_f(differences: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Return `repeated_f` of two levels, from one row of differences per subject."""
    n, filled = (~np.isnan(differences)).sum(axis=0), np.nan_to_num(differences)
    effect = ((signs @ filled.real) ** 2 + (signs @ filled.imag) ** 2) / np.maximum(
        n, 1
    )
    return _f(effect, np.sum(np.abs(filled) ** 2, axis=0), 1, n - 1)


def _f(effect: Any, total: Any, df_effect: Any, df_error: Any) -> np.ndarray:
    error = np.maximum(total - effect, 1e-12 * total)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = effect / df_effect / (error / df_error)
    # Values that are the same at all levels differ only by rounding.
    return np.where(df_error > 0, np.where(total > 1e-24, ratio, 0.0), np.nan)


def _ranked(statistics: np.ndarray) -> np.ndarray:
    """Give each relabelling, the true one in row 0, its p-value among all."""
    # Single precision makes ties of what differs only by rounding.
    falling = -np.nan_to_num(statistics.T.astype(np.float32))
    pvalues = scipy.stats.rankdata(falling, "max", axis=1).T / len(statistics)
    return np.where(np.isnan(statistics[0]), np.nan, pvalues)


def _fisher(pvalues: np.ndarray) -> np.ndarray:
    """Combine the last axis; NaN where nothing was tested."""
    total = -2 * np.nansum(np.log(pvalues), axis=-1)
    return np.where(np.isnan(pvalues).all(axis=-1), np.nan, total)


def _outcome(statistics: np.ndarray) -> dict[str, np.ndarray]:
    """Test row 0 against the other rows."""
    pvalues = surrogate_pvalue(statistics[0], statistics[1:])
    return {
        "statistic": statistics[0],
        "pvalue": pvalues,
        "pvalue_corrected": fdr(pvalues),
    }


def _parameters(
    recordings: list[Waveforms], features: str, n_harmonics: int
) -> dict[str, np.ndarray]:
    """Return each parameter as (n_recordings, n_rois), phases as complex numbers."""
    plain = ("f1", "peak_trough", "rise_decay") if features == "symmetry" else ("f1",)
    found = {name: np.array([getattr(w, name) for w in recordings]) for name in plain}
    if features == "fourier":
        amplitudes = stacked(recordings, "amplitudes", n_harmonics)
        phases = np.exp(1j * stacked(recordings, "phases", n_harmonics))
        for name, values in (("amplitude", amplitudes), ("phase", phases)):
            found |= {f"{name}_{k + 1}": values[..., k] for k in range(1, n_harmonics)}
    return found


def _levels(regions: Any, names: list[str]) -> dict[str, np.ndarray]:
    if isinstance(regions, Mapping):
        return {str(key): find_regions(group, names) for key, group in regions.items()}
    index = find_regions(names if regions is None else regions, names)
    return dict(zip(check_unique("regions", (names[k] for k in index)), index[:, None]))


def _table(
    sides: list[list[Any]], align: bool, regions: Any, features: str, n_harmonics: int
) -> tuple[np.ndarray, list[str], list[str]]:
    """Return values (n_sides, n_subjects, n_levels, n_parameters) and both labels."""
    cells = [
        list(entry) if isinstance(entry, list | tuple) and entry else [entry]
        for side in sides
        for entry in side
    ]
    recordings = as_waveforms("recordings", [one for cell in cells for one in cell], 1)
    recordings = align_polarity(recordings) if align else recordings
    parameters = _parameters(recordings, features, n_harmonics)
    levels = _levels(regions, recordings[0].names)
    rows = iter(np.stack(list(parameters.values()), axis=-1).astype(complex))
    values = [
        [
            subject_mean(own[:, index].reshape(-1, len(parameters)))
            for index in levels.values()
        ]
        for cell in cells
        for own in [np.array(list(islice(rows, len(cell))))]
    ]
    shape = (len(sides), len(sides[0]), len(levels), len(parameters))
    return np.reshape(values, shape), list(levels), list(parameters)


def _contrast(
    first: np.ndarray, second: np.ndarray, names: list[str], signs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the relabellings' p-values, and n, difference and F of each parameter."""
    differences = first - second
    values = paired_f(differences, signs)
    is_phase = [name.startswith("phase") for name in names]
    turn = np.angle(subject_mean(first * second.conj()))
    means = np.where(is_phase, turn, subject_mean(differences).real)
    return _ranked(values), np.array(
        [(~np.isnan(differences)).sum(0), means, values[0]]
    )


def manova(
    a: Any,
    b: Any = None,
    *,
    regions: Any = None,
    features: str = "fourier",
    n_harmonics: int = 4,
    align: bool = True,
    n_permutations: int = 5000,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> WaveformTest:
    r"""Test whether waveforms differ between regions, or between two conditions.

    Each parameter gets the F of a repeated-measures ANOVA and a p-value from permuting
    the labels within subjects. Fisher's sum of these p-values is tested against the
    same permutations. A subject that lacks a harmonic still counts for the others.

    Parameters
    ----------
    a : list
        For each subject a :class:`Waveforms`, or a list of them from several sessions,
        which are averaged. Without ``b``, the regions are compared.
    b : list | None
        The same subjects in another condition or session, to compare with ``a``.
    regions : list of str or int | dict | None
        The regions to test; by default all. A dict averages regions into named groups,
        as in ``{"motor": ["precentral-lh", "precentral-rh"], ...}``.
    features : "fourier" | "symmetry"
        ``f1`` with the harmonics' amplitudes and phases, or with peak-trough and
        rise-decay symmetry.
    n_harmonics : int
        The last harmonic among the Fourier parameters; 4 gives seven parameters.
    align : bool
        Whether to call :func:`align_polarity` on all recordings first.
    n_permutations : int
        The number of permutations. Contrasts use all that exist where these are fewer.
    random_state : int | numpy.random.Generator | None
        Their seed.
    n_jobs, verbose
        As in :func:`mne_roicouple.roi_connect`.

    Returns
    -------
    test : WaveformTest
        The main test and the post-hoc tests.

    Notes
    -----
    Phases enter as :math:`Z = e^{i\phi}`, with the circular sum of squares
    :math:`\sum |Z|^2 - |\sum Z|^2 / N`.

    References
    ----------
    Giehl (2024). The wave shapes of alpha: cross-frequency relationships in the resting
    human brain. Dissertation, University of Tübingen, section 4.2.7.
    """
    check_option("features", features, ("fourier", "symmetry"))
    check_option("align", align, (True, False))
    count = check_count("n_permutations", n_permutations)
    given = {"a": a} if b is None else {"a": a, "b": b}
    sides = [as_subjects(k, v, "Waveforms", _FEWEST) for k, v in given.items()]
    check_paired(n := len(sides[0]), len(sides[-1]))
    order = check_count("n_harmonics", n_harmonics)
    values, levels, names = _table(sides, align, regions, features, order)
    if b is None:
        if len(levels) < 2:
            raise ValueError(
                "One region cannot be compared with others. Give at least two, or a "
                "second condition as b."
            )
        pairs = list(combinations(range(len(levels)), 2))
        labels = pd.DataFrame(
            np.array(levels, object)[pairs], None, ["region", "other"]
        )
    else:
        pairs = [(k, k) for k in range(len(levels))]
        labels = pd.DataFrame({"region": levels})
    rng = make_rng(random_state)
    signs = sign_flips(n, count, rng)

    def contrast(pair: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, Any]:
        first, second = values[0, :, pair[0]], values[-1, :, pair[1]]
        pvalues, summary = _contrast(first, second, names, signs)
        kept = None if b is None else pvalues  # all pairs' would fill the memory
        return _fisher(pvalues), np.vstack([summary, pvalues[0]]), kept

    with public_call(verbose, n_jobs) as notes:
        sums, summaries, kept = zip(*thread_map(contrast, pairs, "Contrasts"))
        if np.isnan(np.array(sums)[:, 0]).all():
            raise ValueError(
                "No two subjects have a waveform on both sides of any comparison. Look "
                "at the waveforms' reasons, and choose regions with a rhythm."
            )
        if b is None:
            identity = np.tile(
                np.arange(len(levels), dtype=np.int32), (n, count + 1, 1)
            )
            orders = rng.permuted(identity, axis=-1)
            orders[:, 0] = identity[:, 0]
            each = repeated_f(values[0], orders)
            total = _fisher(_ranked(each))
        else:
            each = _fisher(np.stack(kept, axis=-1))
            total = np.nansum(each, axis=-1)
        if untested := [name for name, f in zip(names, each[0]) if np.isnan(f)]:
            warn(f"Too few subjects have {', '.join(untested)}, which are not tested.")
        cause, fix = f"{n} subjects", "Use more subjects or permutations"
        check_reach(2 / len(signs), 1, "none", 0.05, f"{cause}, in a contrast", fix)
    details = labels.loc[labels.index.repeat(len(names))].reset_index(drop=True)
    details["parameter"] = names * len(pairs)
    details[["n", "difference", "F", "pvalue"]] = np.hstack(summaries).T
    details["pvalue_corrected"] = fdr(details["pvalue"])
    settings = {
        "version": __version__,
        "between": "regions" if b is None else "conditions",
        "n_subjects": n,
        "features": features,
        "align": align,
        "n_permutations": count,
        "notes": notes,
    }
    return WaveformTest(
        float(total[0]),
        float(surrogate_pvalue(total[0], total[1:])),
        pd.DataFrame({"parameter": names} | _outcome(each)),
        labels.assign(**_outcome(np.array(sums).T)),
        details.astype({"n": int}),
        settings,
    )
