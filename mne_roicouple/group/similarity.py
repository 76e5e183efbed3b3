"""How alike the spatial patterns of two coupling measures are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import scipy.stats

from .._utils.calls import public_call
from .._utils.checks import check_number, check_option
from .._utils.messages import Verbose, say, warn
from .._utils.result import Result
from .._utils.threads import thread_map
from .._version import __version__
from ..results.containers import Container
from ..results.layout import Layout
from ..stats.corrections import check_alpha, fdr
from .features import stack, standardized

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MIN_SUBJECTS = 4
_MIN_TARGETS = 4


@dataclass(frozen=True, repr=False, eq=False)
class PatternSimilarity(Result):
    """The correlation of two measures' patterns, from :func:`pattern_similarity`.

    All arrays but ``freqs`` have the shape (n_rois, n_freqs), with a row per seed.

    Attributes
    ----------
    raw : ndarray
        The correlation between one subject's pattern of ``a`` and another's of ``b``.
    corrected : ndarray
        That correlation corrected for attenuation. It scatters around the true value,
        so it can pass 1. NaN where the patterns are not ``reliable``.
    standard_error : ndarray
        The jackknife standard error of ``corrected``.
    reliability_a, reliability_b : ndarray
        The correlation between different subjects' patterns of one measure.
    reliable : ndarray of bool
        Where both reliabilities are significantly above 0.
    pvalue_zero, pvalue_one : ndarray
        One-sided tests that ``corrected`` lies above 0 (the patterns are related) and
        below 1 (they differ). NaN where the patterns are not ``reliable``.
    pvalue_zero_corrected, pvalue_one_corrected : ndarray
        The same, adjusted for the false discovery rate across each seed's frequencies.
        They are also available as ``pvalue_zero_fdr`` and ``pvalue_one_fdr``.
    names : list of str
        The seeds.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz; one NaN for results without any.
    methods : tuple of str
        The measures ``a`` and ``b``.
    n_subjects : int
        The number of subjects.
    settings : dict
        The level ``alpha`` of the reliabilities, the ``correlation``, the range of the
        edges' ``lengths`` in metres if some were chosen, and the ``notes``.
    """

    raw: np.ndarray
    corrected: np.ndarray
    standard_error: np.ndarray
    reliability_a: np.ndarray
    reliability_b: np.ndarray
    reliable: np.ndarray
    pvalue_zero: np.ndarray
    pvalue_one: np.ndarray
    pvalue_zero_fdr: np.ndarray = field(init=False)
    pvalue_one_fdr: np.ndarray = field(init=False)
    pvalue_zero_corrected: np.ndarray = field(init=False)
    pvalue_one_corrected: np.ndarray = field(init=False)
    names: list[str]
    freqs: np.ndarray
    methods: tuple[str, str]
    n_subjects: int
    settings: dict[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for suffix in ("fdr", "corrected"):
            for name in ("pvalue_zero", "pvalue_one"):
                adjusted = np.array([fdr(row) for row in getattr(self, name)])
                object.__setattr__(self, f"{name}_{suffix}", adjusted)

    def __repr__(self) -> str:
        return (
            f"<PatternSimilarity | {' and '.join(self.methods)}, {self.n_subjects} "
            f"subjects, {len(self.names)} seeds x {len(self.freqs)} frequencies, "
            f"{self.reliable.mean():.0%} reliable>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """List the similarities.

        Returns
        -------
        table : pandas.DataFrame
            One row per ``seed`` and ``freq``, with a column for each array.
        """
        table = {
            "seed": np.repeat(self.names, len(self.freqs)),
            "freq": np.tile(self.freqs, len(self.names)),
        }
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray) and values.ndim == 2:
                table[name] = values.ravel()
        return pd.DataFrame(table)

    def plot(self, **options: Any) -> "Figure":
        """Draw the spectrum with :func:`mne_roicouple.viz.plot_similarity`."""
        from ..viz.group import plot_similarity

        return plot_similarity(self, **options)


def pattern_similarity(
    a: Sequence[Container],
    b: Sequence[Container],
    *,
    correlation: Literal["pearson", "spearman"] = "pearson",
    length_quantiles: tuple[float, float] | None = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> PatternSimilarity:
    r"""Correlate the patterns of two measures, corrected for their reliability.

    A seed's pattern is its coupling with all other regions. Noise lowers the
    correlation of two patterns, and the correction undoes this (Siems and Siegel,
    2020). Only different subjects are correlated, so noise that the measures share
    within a recording does not count as similarity.

    Parameters
    ----------
    a, b : list of mne-connectivity containers
        One result per subject, of at least four subjects in the same order. All have
        the same regions and frequencies. Epochs or snippets are averaged.
    correlation : "pearson" | "spearman"
        Whether to correlate each pattern's values or their ranks. Ranks show whether
        two patterns differ by more than a curved relation between the measures.
    length_quantiles : tuple of float | None
        Use only the edges whose length, between the regions' centres, lies between
        these quantiles of all lengths: ``(0.75, 1)`` is the longest quarter. Seeds with
        fewer than four such edges are NaN.
    alpha : float
        The false discovery rate, over all seeds and frequencies, at which a
        reliability counts as above 0.
    n_jobs : int | None
        The number of threads.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    similarity : PatternSimilarity
        The raw and corrected correlations, the reliabilities and the tests.

    Notes
    -----
    With correlations :math:`\bar r` averaged as Fisher's z over all pairs of different
    subjects (Spearman, 1904):

    .. math:: r_\mathrm{corrected} = \bar r_{ab} / \sqrt{\bar r_{aa} \, \bar r_{bb}}

    All tests are t-tests of jackknife pseudo-values, which leave out one subject at a
    time.

    Examples
    --------
    Two measures of ten subjects share one pattern, each under noise of its own. The
    raw correlation is near 0.5, and the correction recovers the true value of 1.

    >>> import numpy as np
    >>> from mne_connectivity import SpectralConnectivity
    >>> from mne_roicouple.group import pattern_similarity
    >>> rng = np.random.default_rng(0)
    >>> pattern = rng.normal(size=(40, 40))
    >>> def measure(method):
    ...     values = pattern + rng.normal(size=(40, 40))
    ...     data = (values + values.T).reshape(-1, 1)
    ...     return SpectralConnectivity(data, [10.0], 40, method=method)
    >>> aec = [measure("aec") for _ in range(10)]
    >>> wpli = [measure("wpli") for _ in range(10)]
    >>> similarity = pattern_similarity(aec, wpli, verbose="error")
    >>> print(f"{similarity.raw.mean():.1f}, {similarity.corrected.mean():.1f}")
    0.5, 1.0
    """
    alpha = check_alpha(alpha)
    check_option("correlation", correlation, ("pearson", "spearman"))
    ranked = correlation == "spearman"
    with public_call(verbose, n_jobs) as notes:
        layout, first = stack("a", a)
        other, second = stack("b", b, like=layout)
        _check_subjects(len(first), len(second))
        edge_numbers = _edge_numbers(layout), _edge_numbers(other)
        shared = (edge_numbers[0] != 0) & (edge_numbers[1] != 0)
        lengths = None
        if length_quantiles is not None:
            shared, lengths = _of_length(shared, layout, length_quantiles)
        seeds = np.flatnonzero(shared.sum(axis=1) >= _MIN_TARGETS)
        if not seeds.size:
            raise ValueError(
                f"A pattern needs at least {_MIN_TARGETS} targets, and no seed has "
                f"more than {shared.sum(axis=1).max()}. Use more regions or pairs."
            )

        def correlate(seed: int) -> np.ndarray:
            x = _patterns(first, edge_numbers[0][seed, shared[seed]], ranked)
            y = _patterns(second, edge_numbers[1][seed, shared[seed]], ranked)
            return np.array([_mean_z(x, x), _mean_z(y, y), _mean_z(x, y)])

        # Axes: seed; a with a, b with b, a with b; frequency; all, then each left out
        z = np.full((len(shared), 3, first.shape[2], 1 + len(first)), np.nan)
        z[seeds] = thread_map(correlate, seeds.tolist(), "Seeds")
        z = z.swapaxes(0, 1)
        above_zero = _jackknife(z[:2])[0]
        reliable = np.all([fdr(p) <= alpha for p in above_zero], axis=0)
        reliability_a, reliability_b, raw = np.tanh(z)
        reliable &= (reliability_a > 0).all(axis=-1) & (reliability_b > 0).all(axis=-1)
        corrected = raw / np.sqrt(
            np.where(reliable[..., None], reliability_a * reliability_b, np.nan)
        )
        if not reliable.any():
            warn(
                "No pattern is reliable between subjects in both measures, so all "
                "corrected correlations are NaN. Use more subjects or longer data."
            )
        elif n_unreliable := (~reliable[seeds]).sum():
            say(
                f"Left out {n_unreliable} of {reliable[seeds].size} patterns as "
                "unreliable."
            )
    pvalue_zero, error = _jackknife(corrected)
    return PatternSimilarity(
        raw=raw[..., 0],
        corrected=corrected[..., 0],
        standard_error=error,
        reliability_a=reliability_a[..., 0],
        reliability_b=reliability_b[..., 0],
        reliable=reliable,
        pvalue_zero=pvalue_zero,
        pvalue_one=_jackknife(1 - corrected)[0],
        names=list(layout.names),
        freqs=np.array([np.nan] if layout.freqs is None else layout.freqs),
        methods=(layout.method, other.method),
        n_subjects=len(first),
        settings={
            "version": __version__,
            "alpha": alpha,
            "correlation": correlation,
            "lengths": lengths,
            "notes": notes,
        },
    )


def _check_subjects(n_a: int, n_b: int) -> None:
    if n_a != n_b:
        raise ValueError(
            f"a holds {n_a} subjects and b holds {n_b}. Pass both results of each "
            "subject, in the same order."
        )
    if n_a < _MIN_SUBJECTS:
        raise ValueError(
            f"Too few subjects: there are {n_a}, and the jackknife of correlations "
            f"between subjects needs at least {_MIN_SUBJECTS}."
        )


def _edge_numbers(layout: Layout) -> np.ndarray:
    """Return the number of the edge between each seed and target, counted from 1.

    It is 0 where there is none, and negative where the edge's value must be negated.
    """
    numbers = 1 + np.arange(len(layout.rows))
    edge_numbers = np.zeros((len(layout.names),) * 2, int)
    if layout.symmetry != "general":
        sign = -1 if layout.symmetry == "antisymmetric" else 1
        edge_numbers[tuple(layout.pairs[::-1])] = sign * numbers
    edge_numbers[tuple(layout.pairs)] = numbers
    return edge_numbers


def _of_length(
    shared: np.ndarray, layout: Layout, quantiles: tuple[float, float]
) -> tuple[np.ndarray, list[float]]:
    """Narrow a mask of edges to a range of lengths, and return that range too."""
    if np.shape(quantiles) != (2,) or not (
        0
        <= check_number("length_quantiles", quantiles[0])
        < check_number("length_quantiles", quantiles[1])
        <= 1
    ):
        raise ValueError(
            "length_quantiles must be (low, high) between 0 and 1, such as (0.75, 1) "
            f"for the longest quarter of the edges, got {quantiles!r}."
        )
    centres = layout.settings.get("anatomy", {}).get("centres", {})
    if not centres.keys() >= set(layout.names):
        raise ValueError(
            "The results in a do not say where their regions lie, so the edges have no "
            "lengths. Compute them from a recording and a head, or choose the edges "
            "yourself with indices=."
        )
    points = np.array([centres[name] for name in layout.names])
    lengths = np.linalg.norm(points[:, None] - points, axis=-1)
    low, high = np.quantile(lengths[shared], quantiles)
    return shared & (lengths >= low) & (lengths <= high), [float(low), float(high)]


def _patterns(values: np.ndarray, edge_numbers: np.ndarray, ranked: bool) -> np.ndarray:
    """Return one seed's z-scores, shape (n_freqs, n_subjects, n_targets)."""
    chosen = values[:, np.abs(edge_numbers) - 1] * np.sign(edge_numbers)[:, None]
    if ranked:
        chosen = scipy.stats.rankdata(chosen, axis=1)
    return standardized(np.ascontiguousarray(chosen.transpose(2, 0, 1)), -1)


def _mean_z(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Average Fisher's z between subjects: of all, then without each in turn.

    A flat pattern correlates with none.
    """
    _, n, n_targets = x.shape
    z = np.arctanh(np.clip(x @ y.mT / n_targets, -1 + 1e-12, 1 - 1e-12))
    z[:, np.arange(n), np.arange(n)] = 0
    per_subject = z.sum(axis=1) + z.sum(axis=2)
    total = per_subject.sum(axis=1, keepdims=True) / 2
    without_each = (total - per_subject) / ((n - 1) * (n - 2))
    return np.hstack([total / (n * (n - 1)), without_each])


def _jackknife(estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Test that the values of `_mean_z` lie above 0; return p and standard error."""
    n = estimates.shape[-1] - 1
    pseudo = n * estimates[..., :1] - (n - 1) * estimates[..., 1:]
    error = pseudo.std(axis=-1, ddof=1) / np.sqrt(n)
    # The floor keeps rounding errors from passing for evidence.
    return scipy.stats.t.sf(pseudo.mean(axis=-1) / (error + 1e-10), n - 1), error
