"""Waveforms of many subjects: polarity, mean, stability and preferred phases."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import scipy.stats

from .._utils.arrays import nanmean
from .._utils.checks import RandomState, check_count, check_option, make_rng
from .._utils.messages import warn
from .._version import __version__
from ..measures.fourier_series import wrap
from ..results.subjects import as_subjects, in_order
from ..stats.corrections import check_alpha, fdr, surrogate_pvalue
from .result import Waveforms

_AXIS_WIDTH = 0.2  # of the strip between the two polarities, in units of skewness
_FEWEST = 3  # subjects for a test
_FEW = 8  # below this, the test of uniformity has little power
_MIN_SUBJECTS = 15  # behind a mean waveform, by default
_N_UNIFORM_DRAWS = 9999  # in the mean's test of uniformity


def as_waveforms(name: str, given: Sequence[Waveforms], fewest: int) -> list[Waveforms]:
    """Return one `Waveforms` per subject, with their regions in one order."""
    subjects = as_subjects(name, given, "result of fit_waveform()", fewest)
    for k, subject in enumerate(subjects):
        if not isinstance(subject, Waveforms):
            raise TypeError(
                f"{name}[{k}] must be a result of fit_waveform(), got "
                f"{type(subject).__name__}."
            )
    return in_order(subjects)


def stacked(subjects: Sequence[Waveforms], name: str, width: int = 0) -> np.ndarray:
    """Return an attribute as (n_subjects, n_rois, n_harmonics), padded with NaN."""
    arrays = [getattr(subject, name) for subject in subjects]
    width = width or max(array.shape[1] for array in arrays)
    padding = np.full((len(arrays[0]), width), np.nan)
    return np.array([np.hstack([array, padding])[:, :width] for array in arrays])


def align_polarity(waveforms: Sequence[Waveforms]) -> list[Waveforms]:
    """Turn waveforms upside down where that makes them more alike.

    The polarity of a source is arbitrary, and reversing it negates both symmetries. In
    their plane, this finds the strip through the origin, 0.2 wide, that holds the
    fewest waveforms of all subjects and regions, and reverses those on one side of it
    (Giehl, 2024). True differences of polarity between regions vanish too.

    Parameters
    ----------
    waveforms : list of Waveforms
        All recordings that are to be compared.

    Returns
    -------
    aligned : list of Waveforms
        New objects. ``settings["polarity_axis"]`` is the strip's angle in degrees from
        the peak-trough axis; the waveforms lie within 180° anticlockwise of it.
    """
    subjects = as_waveforms("waveforms", waveforms, 1)
    points = np.nan_to_num([w.peak_trough + 1j * w.rise_decay for w in subjects])
    degrees = np.arange(180)
    sides = np.imag(points[..., None] * np.exp(-1j * np.deg2rad(degrees)))
    distances = np.abs(sides).reshape(-1, len(degrees))
    # Of equally empty strips, take the one furthest from the waveforms.
    inside = (distances < _AXIS_WIDTH / 2).sum(axis=0)
    best = np.lexsort((-distances.sum(axis=0).round(9), inside))[0]
    aligned = []
    for subject, side in zip(subjects, sides[..., best]):
        below = np.flatnonzero(side < -1e-12).tolist()
        flipped = subject.flip(below) if below else subject
        settings = subject.settings | {"polarity_axis": int(best)}
        aligned.append(replace(flipped, settings=settings))
    return aligned


def _uniformity(
    phases: np.ndarray, n_draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return count, mean vector length and p-value over the first axis."""
    counts = (~np.isnan(phases)).sum(axis=0)
    lengths = np.abs(nanmean(np.exp(1j * phases), 0))
    draws = np.exp(2j * np.pi * rng.random((n_draws, len(phases))))
    null = np.abs(np.cumsum(draws, axis=1)) / np.arange(1, len(phases) + 1)
    pvalues = surrogate_pvalue(lengths, null[:, np.maximum(counts, 1) - 1])
    return counts, lengths, np.where(counts >= _FEWEST, pvalues, np.nan)


def _bicoherence_phases(phases: np.ndarray) -> np.ndarray:
    """Return the phase of the bicoherence that sums to each harmonic from the second.

    This inverts equation 3 in Giehl (2024).
    """
    return wrap(-np.diff(phases, axis=-1))


def phase_uniformity(
    waveforms: Sequence[Waveforms],
    *,
    kind: Literal["harmonic", "bicoherence"] = "harmonic",
    axial: bool = True,
    n_draws: int = 1000,
    random_state: RandomState = None,
) -> pd.DataFrame:
    """Test whether subjects share a phase, for each region and harmonic.

    The length of the phases' mean vector is compared with that of uniform phases.

    Parameters
    ----------
    waveforms : list of Waveforms
        One per subject.
    kind : "harmonic" | "bicoherence"
        The phases relative to the fundamental, or those of the bicoherence that sums
        to each harmonic.
    axial : bool
        Whether to double the angles that turn with the polarity, so that it does not
        matter. False tests them as they are, as Giehl (2024) does. That is valid only
        where the polarity is known: :func:`align_polarity` confines even random phases
        to half of the circle.
    n_draws : int
        The number of uniform samples.
    random_state : int | numpy.random.Generator | None
        Their seed.

    Returns
    -------
    table : pandas.DataFrame
        One row per ``region`` and ``harmonic``: the ``n`` subjects that have it, their
        mean ``phase`` (for doubled angles up to pi), ``vector_length``, ``pvalue`` and
        ``pvalue_corrected`` by FDR. Fewer than three subjects are not tested.
    """
    check_option("kind", kind, ("harmonic", "bicoherence"))
    check_option("axial", axial, (True, False))
    subjects = as_waveforms("waveforms", waveforms, _FEWEST)
    phases = stacked(subjects, "phases")
    orders = np.arange(2, phases.shape[-1] + 1)
    phases = phases[..., 1:] if kind == "harmonic" else _bicoherence_phases(phases)
    factor = np.ones(len(orders), int)
    if axial and kind == "bicoherence":  # a reversal turns all of these by pi
        factor[:] = 2
    elif axial:
        factor[orders % 2 == 0] = 2
    counts, lengths, pvalues = _uniformity(
        factor * phases, check_count("n_draws", n_draws), make_rng(random_state)
    )
    mean = np.angle(nanmean(np.exp(1j * factor * phases), 0)) / factor
    return pd.DataFrame(
        {
            "region": np.repeat(subjects[0].names, len(orders)),
            "harmonic": np.tile(orders, len(counts)),
            "n": counts.ravel(),
            "phase": mean.ravel(),
            "vector_length": lengths.ravel(),
            "pvalue": pvalues.ravel(),
            "pvalue_corrected": fdr(pvalues).ravel(),
        }
    )


def mean_waveform(
    waveforms: Sequence[Waveforms],
    *,
    align: bool = True,
    min_subjects: int | None = None,
    alpha: float | None = 0.05,
    random_state: RandomState = None,
) -> Waveforms:
    """Average each region's waveform over subjects.

    Fundamental and amplitudes are plain means, and the phases follow from the circular
    means of the bicoherence's phases (Giehl, 2024).

    Parameters
    ----------
    waveforms : list of Waveforms
        One per subject.
    align : bool
        Whether to call :func:`align_polarity` first. Pass False where you know the
        polarity.
    min_subjects : int | None
        How many subjects must have the rhythm, or a harmonic. By default 15, or half
        of the subjects if that is fewer.
    alpha : float | None
        Harmonics are kept up to the last whose bicoherence phases are not uniform at
        this false discovery rate, by :func:`phase_uniformity`. None keeps all, which
        a group of fewer than about eight needs.
    random_state : int | numpy.random.Generator | None
        The seed of that test.

    Returns
    -------
    mean : Waveforms
        Its ``pvalues`` are the corrected ones of that test, and
        ``settings["n_subjects"]`` lists how many had each harmonic in each region.
    """
    check_option("align", align, (True, False))
    subjects = as_waveforms("waveforms", waveforms, 2)
    subjects = align_polarity(subjects) if align else subjects
    if min_subjects is None:
        min_subjects = min(_MIN_SUBJECTS, math.ceil(len(subjects) / 2))
    least = check_count("min_subjects", min_subjects)
    amplitudes = stacked(subjects, "amplitudes")
    angles = _bicoherence_phases(stacked(subjects, "phases"))
    # Alignment confines even random phases to half of the circle; doubling undoes that.
    tested = 2 * angles if align else angles
    _, _, pvalues = _uniformity(tested, _N_UNIFORM_DRAWS, make_rng(random_state))
    counts = (~np.isnan(amplitudes)).sum(axis=0)
    counts[:, 1:] = (~np.isnan(angles)).sum(axis=0)
    enough = np.cumprod(counts >= least, axis=1).astype(bool)
    pvalues = fdr(np.insert(np.where(enough[:, 1:], pvalues, np.nan), 0, np.nan, 1))
    passes = enough if alpha is None else enough & (pvalues <= check_alpha(alpha))
    orders = np.arange(1, passes.shape[1] + 1)
    last = np.where(passes, orders, 0).max(axis=1)
    last[enough[:, 0] & (last == 0)] = 1  # the fundamental is not tested
    if len(subjects) < _FEW and (last < enough.sum(axis=1)).any():
        warn(
            f"{len(subjects)} subjects can hardly show that they share a phase, so the "
            "mean lacks harmonics that they have. Pass alpha=None to keep all."
        )
    kept = np.where(np.arange(passes.shape[1]) < last[:, None], 1.0, np.nan)
    steps = np.angle(nanmean(np.exp(1j * angles), 0))
    reasons = [
        _why_missing(n_kept, row.sum(), least) for n_kept, row in zip(last, enough)
    ]
    settings = {
        "version": __version__,
        "anatomy": subjects[0].settings.get("anatomy", {}),
        "n_subjects": counts.tolist(),
        "min_subjects": least,
        "alpha": alpha,
        "align": align,
    }
    return Waveforms(
        list(subjects[0].names),
        nanmean(np.array([subject.f1 for subject in subjects]), 0) * kept[:, 0],
        nanmean(amplitudes, 0) * kept,
        np.insert(wrap(-np.cumsum(steps, axis=1)), 0, 0, axis=1) * kept,
        nanmean(stacked(subjects, "coupling"), 0) * kept,
        pvalues,
        last,
        reasons,
        settings,
    )


def _why_missing(n_kept: int, n_common: int, min_subjects: int) -> str:
    """Say why a mean has only ``n_kept`` of the harmonics that enough subjects have."""
    if n_kept == 0:
        return f"fewer than {min_subjects} subjects have a shape"
    if n_kept < n_common:
        return f"the subjects share no phase of harmonic {n_kept + 1}"
    if n_kept == 1:
        return f"fewer than {min_subjects} subjects have a harmonic"
    return ""


def _correlate(
    a: np.ndarray, b: np.ndarray, circular: bool, orders: np.ndarray
) -> tuple[int, float, float]:
    """Return count, correlation and one-sided p-value, given random permutations."""
    both = ~np.isnan(a + b)
    n = int(both.sum())
    if n < _FEWEST or not (np.ptp(a[both]) and np.ptp(b[both])):
        return n, np.nan, np.nan
    if circular:
        x = np.exp(1j * a[both])
        y = np.exp(-1j * b[both])
    else:
        x, y = (scipy.stats.zscore(scipy.stats.rankdata(v[both])) for v in (a, b))
    value = np.real(x @ y) / n
    # Dropping the numbers from n on leaves a random permutation of those below.
    null = np.real(x[orders[orders < n].reshape(-1, n)] @ y) / n
    return n, float(value), float(surrogate_pvalue(value, null))


def stability(
    a: Sequence[Waveforms],
    b: Sequence[Waveforms],
    *,
    align: bool = True,
    n_permutations: int = 1000,
    random_state: RandomState = None,
) -> pd.DataFrame:
    r"""Correlate the subjects' waveform parameters between two recordings.

    Parameters
    ----------
    a, b : list of Waveforms
        The first and the second recording, with the subjects in the same order.
    align : bool
        Whether to call :func:`align_polarity` on all of them first.
    n_permutations : int
        The number of random pairings of subjects behind the one-sided p-values.
    random_state : int | numpy.random.Generator | None
        Their seed.

    Returns
    -------
    table : pandas.DataFrame
        One row per ``region``, ``parameter`` (``"f1"``, ``"amplitude"``, ``"phase"``
        or ``"coupling"``) and ``harmonic``: the ``n`` subjects that have it twice,
        ``r``, ``pvalue``, and ``pvalue_corrected`` by FDR within each parameter.

    Notes
    -----
    ``r`` is Spearman's correlation, and for phases
    :math:`\langle \cos(\phi_b - \phi_a) \rangle`. The latter is high also where all
    subjects share one phase; the p-value asks whether it is higher within subjects.
    """
    check_option("align", align, (True, False))
    first = as_waveforms("a", a, _FEWEST)
    second = as_waveforms("b", b, _FEWEST)
    check_paired(len(first), len(second))
    n = len(first)
    both = in_order(first + second)
    both = align_polarity(both) if align else both
    count = check_count("n_permutations", n_permutations)
    orders = make_rng(random_state).random((count, n)).argsort(axis=1)
    columns = [("f1", 1, np.array([subject.f1 for subject in both]))]
    for name in ("amplitudes", "phases", "coupling"):
        values = np.moveaxis(stacked(both, name), -1, 0)[1:]
        columns += [(name.removesuffix("s"), k, v) for k, v in enumerate(values, 2)]
    table = pd.DataFrame(
        [
            (region, name, k, *_correlate(v[:n, r], v[n:, r], name == "phase", orders))
            for r, region in enumerate(both[0].names)
            for name, k, v in columns
        ],
        columns=["region", "parameter", "harmonic", "n", "r", "pvalue"],
    )
    table["pvalue_corrected"] = table.groupby("parameter")["pvalue"].transform(fdr)
    return table


def check_paired(n_a: int, n_b: int) -> None:
    """Refuse two lists of different subjects."""
    if n_a != n_b:
        raise ValueError(
            f"a holds {n_a} subjects and b {n_b}. Both must hold the same subjects in "
            "the same order."
        )
