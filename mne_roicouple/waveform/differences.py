"""Test whether waveforms differ between regions or conditions (Giehl, 2024)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, compress, islice
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast, get_args

import numpy as np
import pandas as pd
import scipy.stats

from .._utils.arrays import nanmean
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
from .._utils.result import Result
from .._utils.threads import thread_map
from .._version import __version__
from ..results.subjects import as_subjects
from ..stats.corrections import check_reach, fdr, surrogate_pvalue
from ..stats.statistics import sign_flips
from .across_subjects import (
    align_polarity,
    as_waveforms,
    check_paired,
    stacked,
)
from .result import Waveforms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Features = Literal["fourier", "symmetry", "coupling"]
Sessions = Waveforms | Sequence[Waveforms]  # of one subject
RegionChoice = Sequence[str | int] | Mapping[str, Sequence[str | int]] | None

_FEWEST = 3  # subjects


@dataclass(frozen=True, repr=False, eq=False)
class WaveformTest(Result):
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

    def to_data_frame(self) -> pd.DataFrame:
        """List the post-hoc tests of each parameter.

        Returns
        -------
        table : pandas.DataFrame
            A copy of ``contrast_parameters``.
        """
        return self.contrast_parameters.copy()

    def plot(self, *, ax: "Axes | None" = None, show: bool = True) -> "Figure":
        """Draw the corrected p-value of each parameter in the strongest contrasts.

        Parameters
        ----------
        ax : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure, with at most 20 contrasts.
        """
        from ..viz.group_tests import plot_waveform_test

        return plot_waveform_test(self, ax=ax, show=show)


def repeated_f(values: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Return the F of a repeated-measures ANOVA for each relabelling of the levels.

    ``values`` has the shape (n_subjects, n_levels, n_parameters), with NaN for missing
    ones and unit complex numbers for phases, whose sums of squares are the circular
    ones. ``orders`` has the shape (n_subjects, n_relabellings, n_levels).
    """
    present = ~np.isnan(values)
    present &= present.sum(axis=1, keepdims=True) > 1
    centres = nanmean(values, 1, keepdims=True)
    centred = np.where(present, values - centres, 0)
    totals = sum(row[order] for row, order in zip(centred, orders))
    counts = sum(row[order] for row, order in zip(present.astype(int), orders))
    effect = np.sum(np.abs(totals) ** 2 / np.maximum(counts, 1), axis=1)
    df_effect = np.count_nonzero(counts, axis=1) - 1
    df_error = present.sum(axis=(0, 1)) - present.any(axis=1).sum(axis=0) - df_effect
    return _f_ratio(
        effect, np.sum(np.abs(centred) ** 2, axis=(0, 1)), df_effect, df_error
    )


def paired_f(differences: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Return `repeated_f` of two levels, from one row of differences per subject."""
    n = (~np.isnan(differences)).sum(axis=0)
    filled = np.nan_to_num(differences)
    squared_sums = (signs @ filled.real) ** 2 + (signs @ filled.imag) ** 2
    effect = squared_sums / np.maximum(n, 1)
    return _f_ratio(effect, np.sum(np.abs(filled) ** 2, axis=0), 1, n - 1)


def _f_ratio(
    effect: np.ndarray,
    total: np.ndarray,
    df_effect: np.ndarray | int,
    df_error: np.ndarray,
) -> np.ndarray:
    """Return F from the sums of squares of the effect and in total."""
    error = np.maximum(total - effect, 1e-12 * total)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = effect / df_effect / (error / df_error)
    # Values that are the same at all levels differ only by rounding.
    return np.where(df_error > 0, np.where(total > 1e-24, ratio, 0.0), np.nan)


def _rank_pvalues(statistics: np.ndarray) -> np.ndarray:
    """Give each relabelling, the true one in row 0, its p-value among all."""
    # Single precision makes ties of what differs only by rounding.
    falling = -np.nan_to_num(statistics.T.astype(np.float32))
    pvalues = scipy.stats.rankdata(falling, "max", axis=1).T / len(statistics)
    return np.where(np.isnan(statistics[0]), np.nan, pvalues)


def _fisher(pvalues: np.ndarray) -> np.ndarray:
    """Combine the last axis; NaN where nothing was tested."""
    total = -2 * np.nansum(np.log(pvalues), axis=-1)
    return np.where(np.isnan(pvalues).all(axis=-1), np.nan, total)


def _test_columns(statistics: np.ndarray) -> dict[str, np.ndarray]:
    """Test row 0 against the other rows."""
    pvalues = surrogate_pvalue(statistics[0], statistics[1:])
    return {
        "statistic": statistics[0],
        "pvalue": pvalues,
        "pvalue_corrected": fdr(pvalues),
    }


def _parameters(
    recordings: list[Waveforms], features: Features, n_harmonics: int
) -> dict[str, np.ndarray]:
    """Return each parameter as (n_recordings, n_rois), phases as complex numbers."""
    if features == "coupling":
        coupling = stacked(recordings, "coupling", n_harmonics)
        return {f"coupling_{k + 1}": coupling[..., k] for k in range(1, n_harmonics)}
    plain = ("f1", "peak_trough", "rise_decay") if features == "symmetry" else ("f1",)
    found = {name: np.array([getattr(w, name) for w in recordings]) for name in plain}
    if features == "fourier":
        amplitudes = stacked(recordings, "amplitudes", n_harmonics)
        phases = np.exp(1j * stacked(recordings, "phases", n_harmonics))
        for name, values in (("amplitude", amplitudes), ("phase", phases)):
            found |= {f"{name}_{k + 1}": values[..., k] for k in range(1, n_harmonics)}
    return found


def _levels(regions: RegionChoice, names: list[str]) -> dict[str, np.ndarray]:
    """Return the regions that are averaged into each level of the ANOVA."""
    if isinstance(regions, Mapping):
        return {str(key): find_regions(group, names) for key, group in regions.items()}
    index = find_regions(names if regions is None else regions, names)
    return dict(zip(check_unique("regions", (names[k] for k in index)), index[:, None]))


class _Sample(NamedTuple):
    """The parameters of all subjects; a level is a region or a set of regions."""

    values: np.ndarray  # (n_conditions, n_subjects, n_levels, n_parameters), complex
    levels: list[str]
    parameters: list[str]


def _sample(
    conditions: list[list[Sessions]],
    align: bool,
    regions: RegionChoice,
    features: Features,
    n_harmonics: int,
) -> _Sample:
    """Average each subject's parameters over sessions, and over a level's regions."""
    cells = [
        list(entry) if isinstance(entry, list | tuple) and entry else [entry]
        for subjects in conditions
        for entry in subjects
    ]
    given = cast(list[Waveforms], [each for cell in cells for each in cell])
    recordings = as_waveforms("recordings", given, 1)
    if align:
        recordings = align_polarity(recordings)
    parameters = _parameters(recordings, features, n_harmonics)
    levels = _levels(regions, recordings[0].names)
    rows = iter(np.stack(list(parameters.values()), axis=-1).astype(complex))
    means = []
    for cell in cells:
        sessions = np.array(list(islice(rows, len(cell))))
        for index in levels.values():
            means.append(nanmean(sessions[:, index].reshape(-1, len(parameters)), 0))
    shape = (len(conditions), len(conditions[0]), len(levels), len(parameters))
    return _Sample(np.reshape(means, shape), list(levels), list(parameters))


class _Contrast(NamedTuple):
    """The paired tests of all parameters between two levels or conditions."""

    fisher: np.ndarray  # (n_relabellings,) Fisher's sum over the parameters
    summary: np.ndarray  # (4, n_parameters): n, difference, F and p-value
    pvalues: np.ndarray | None  # (n_relabellings, n_parameters), between conditions


def _contrast(sample: _Sample, pair: tuple[int, int], signs: np.ndarray) -> _Contrast:
    """Compare a level in the first condition with a level in the last."""
    first = sample.values[0, :, pair[0]]
    second = sample.values[-1, :, pair[1]]
    differences = first - second
    f_values = paired_f(differences, signs)
    pvalues = _rank_pvalues(f_values)
    is_phase = [name.startswith("phase") for name in sample.parameters]
    circular = np.angle(nanmean(first * second.conj(), 0))
    means = np.where(is_phase, circular, nanmean(differences, 0).real)
    counts = (~np.isnan(differences)).sum(axis=0)
    summary = np.array([counts, means, f_values[0], pvalues[0]])
    # Those of all pairs of regions would fill the memory, and are not needed.
    kept = pvalues if len(sample.values) > 1 else None
    return _Contrast(_fisher(pvalues), summary, kept)


def _contrast_pairs(sample: _Sample) -> tuple[list[tuple[int, int]], pd.DataFrame]:
    """Return the levels that each post-hoc test compares, and its columns of names."""
    levels = sample.levels
    if len(sample.values) > 1:
        return [(k, k) for k in range(len(levels))], pd.DataFrame({"region": levels})
    if len(levels) < 2:
        raise ValueError(
            "One region cannot be compared with others. Give at least two, or a "
            "second condition as b."
        )
    pairs = list(combinations(range(len(levels)), 2))
    names = np.array(levels, object)[pairs]
    return pairs, pd.DataFrame(names, columns=["region", "other"])


def _main_test(
    sample: _Sample,
    contrasts: list[_Contrast],
    n_permutations: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the statistic of each parameter and of all, with a row per relabelling."""
    n_conditions, n_subjects, n_levels, _ = sample.values.shape
    if n_conditions > 1:
        pvalues = [c.pvalues for c in contrasts if c.pvalues is not None]
        per_parameter = _fisher(np.stack(pvalues, axis=-1))
        return per_parameter, np.nansum(per_parameter, axis=-1)
    identity = np.arange(n_levels, dtype=np.int32)
    orders = rng.permuted(
        np.tile(identity, (n_subjects, n_permutations + 1, 1)), axis=-1
    )
    orders[:, 0] = identity
    per_parameter = repeated_f(sample.values[0], orders)
    return per_parameter, _fisher(_rank_pvalues(per_parameter))


def _parameter_table(
    labels: pd.DataFrame, parameters: list[str], contrasts: list[_Contrast]
) -> pd.DataFrame:
    """Return one row per contrast and parameter."""
    table = labels.loc[labels.index.repeat(len(parameters))].reset_index(drop=True)
    table["parameter"] = np.tile(parameters, len(contrasts))
    summaries = np.hstack([contrast.summary for contrast in contrasts])
    table[["n", "difference", "F", "pvalue"]] = summaries.T
    table["pvalue_corrected"] = fdr(table["pvalue"])
    return table.astype({"n": int})


def manova(
    a: Sequence[Sessions],
    b: Sequence[Sessions] | None = None,
    *,
    regions: RegionChoice = None,
    features: Features = "fourier",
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
    features : "fourier" | "symmetry" | "coupling"
        ``f1`` with the harmonics' amplitudes and phases, or with peak-trough and
        rise-decay symmetry. ``"coupling"`` tests no shape, but the strength of each
        significant harmonic's bicoherence, which also grows with the rhythm's
        signal-to-noise ratio.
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
    check_option("features", features, get_args(Features))
    check_option("align", align, (True, False))
    n_permutations = check_count("n_permutations", n_permutations)
    n_harmonics = check_count(
        "n_harmonics", n_harmonics, 2 if features == "coupling" else 1
    )
    conditions = [as_subjects("a", a, "Waveforms", _FEWEST)]
    n_subjects = len(conditions[0])
    if b is not None:
        conditions.append(as_subjects("b", b, "Waveforms", _FEWEST))
        check_paired(n_subjects, len(conditions[1]))
    sample = _sample(conditions, align, regions, features, n_harmonics)
    pairs, labels = _contrast_pairs(sample)
    rng = make_rng(random_state)
    signs = sign_flips(n_subjects, n_permutations, rng)

    with public_call(verbose, n_jobs) as notes:
        contrasts = thread_map(
            lambda pair: _contrast(sample, pair, signs), pairs, "Contrasts"
        )
        fisher_sums = np.array([contrast.fisher for contrast in contrasts]).T
        if np.isnan(fisher_sums[0]).all():
            raise ValueError(
                "No two subjects have a waveform on both sides of any comparison. Look "
                "at the waveforms' reasons, and choose regions with a rhythm."
            )
        per_parameter, total = _main_test(sample, contrasts, n_permutations, rng)
        if untested := list(compress(sample.parameters, np.isnan(per_parameter[0]))):
            warn(f"Too few subjects have {', '.join(untested)}, which are not tested.")
        cause = f"{n_subjects} subjects, in a contrast"
        fix = "Use more subjects or permutations"
        check_reach(2 / len(signs), 1, "none", 0.05, cause, fix)

    return WaveformTest(
        statistic=float(total[0]),
        pvalue=float(surrogate_pvalue(total[0], total[1:])),
        parameters=pd.DataFrame(
            {"parameter": sample.parameters} | _test_columns(per_parameter)
        ),
        contrasts=labels.assign(**_test_columns(fisher_sums)),
        contrast_parameters=_parameter_table(labels, sample.parameters, contrasts),
        settings={
            "version": __version__,
            "between": "regions" if b is None else "conditions",
            "n_subjects": n_subjects,
            "features": features,
            "align": align,
            "n_permutations": n_permutations,
            "notes": notes,
        },
    )
