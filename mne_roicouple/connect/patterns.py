"""Which components and sources carry an edge of MIC."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import check_unique, find_regions
from .._utils.messages import Verbose
from .._utils.result import Result
from ..measures import multivariate
from ..results.methods import METHODS
from ..source.activity import ActivityLike
from ..source.entry import as_activity
from ..source.filter import ROIFilter
from ..source.options import ActivityKeywords, ActivityOptions
from .estimate import coefficients, diagnose
from .options import Selection, SpectralOptions, check_keywords
from .plan import make_plan
from .prepare import prepare
from .tuning import tasks_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class MICPatterns(Result):
    """The spatial patterns of one edge, from :func:`mic_patterns`.

    Attributes
    ----------
    names : list of str
        The seed and the target.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    mic : ndarray, shape (n_freqs,)
        The coupling.
    components : ndarray, shape (2, n_components, n_freqs)
        How strongly the coupled signal of seed and of target shows in each component.
        The sign of a pattern is arbitrary; its largest entry is made positive.
    sources : pandas.DataFrame | None
        One row per source of both regions: ``region``, the number ``source`` in the
        forward model, its position ``x``, ``y``, ``z`` in metres if known, and
        ``weight``. This is the size of the pattern at the source, averaged over
        frequencies in proportion to MIC squared, and at most 1 in each region. None
        for signals from elsewhere.
    settings : dict
        How they were computed.
    """

    names: list[str]
    freqs: np.ndarray
    mic: np.ndarray
    components: np.ndarray
    sources: pd.DataFrame | None
    settings: dict[str, object] = field(default_factory=dict)

    def __repr__(self) -> str:
        edge = " with ".join(self.names)
        return f"<MICPatterns | {edge}, {len(self.freqs)} frequencies>"

    def to_data_frame(self) -> pd.DataFrame:
        """List the patterns over components; ``sources`` is the table of the sources.

        Returns
        -------
        table : pandas.DataFrame
            One row per ``region``, ``component`` (counted from 1) and ``freq``, with
            the ``pattern`` and the edge's ``mic`` at that frequency.
        """
        region, component, freq = np.indices(self.components.shape).reshape(3, -1)
        return pd.DataFrame(
            {
                "region": np.array(self.names, dtype=object)[region],
                "component": component + 1,
                "freq": self.freqs[freq],
                "pattern": self.components.ravel(),
                "mic": self.mic[freq],
            }
        )

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw MIC over frequency, and each component's share in both patterns.

        Parameters
        ----------
        show : bool
            Whether to show the figure, where there is a screen.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.patterns import plot_mic_patterns

        return plot_mic_patterns(self, show)


def mic_patterns(
    inst: ActivityLike,
    seed: str | int,
    target: str | int,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
    **options: Unpack[ActivityKeywords],
) -> MICPatterns:
    r"""Find the components and sources that carry the MIC between two regions.

    MIC is the imaginary coherency of two weighted sums of components. The pattern of
    the weights :math:`w` is :math:`\Re S_{aa}\, w` (Ewald et al., 2012), and the
    components' loadings take it to the sources.

    Parameters
    ----------
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data.
    seed, target : str | int
        The regions' names or numbers.
    fmin, fmax, tmin, tmax, verbose
        As in :func:`roi_connect`.
    **options
        Passed to :func:`roi_activity`.

    Returns
    -------
    patterns : MICPatterns
        The patterns over components and over sources.
    """
    check_keywords(mic_patterns, options, ActivityKeywords)
    spectral = SpectralOptions(fmin, fmax)
    with public_call(verbose) as notes:
        activity = as_activity(inst, options)
        regions = find_regions([seed, target], activity.names)
        names = check_unique("seed and target", (activity.names[k] for k in regions))
        selection = Selection(tmin=tmin, tmax=tmax)
        prepared = prepare(activity.pick(names), ActivityOptions(), selection)
        task, *others = tasks_of(prepared, METHODS["mic"], spectral)
        if others:
            raise ValueError(
                "With the tuned recipe each band has its own components. Pass one band."
            )
        prepared = prepared.focused(task.focus)
        signals = prepared.signals
        plan = make_plan(METHODS["mic"], task.options, signals)
        diagnose(plan, signals)
        (coeffs,) = coefficients(plan, signals)
    (mic,) = multivariate.mic(coeffs, np.array([[0], [1]]))
    patterns = multivariate.mic_patterns(coeffs)
    sources = None
    if (filter_ := prepared.activity.filter) is not None:
        tables = [
            _source_weights(filter_, region, pattern, mic)
            for region, pattern in enumerate(patterns)
        ]
        sources = pd.concat(tables, ignore_index=True)
    settings = prepared.settings(notes) | plan.settings(signals)
    return MICPatterns(names, plan.freqs, mic, patterns, sources, settings)


def _source_weights(
    filter_: ROIFilter, region: int, pattern: np.ndarray, mic: np.ndarray
) -> pd.DataFrame:
    """Take a region's pattern, shape (n_components, n_freqs), to its sources."""
    members = filter_.regions.members[region]
    loadings = filter_.components[region].loadings
    at_sources = loadings.T @ pattern[: len(loadings)]
    # The length over each source's orientations, shape (n_sources, n_freqs)
    sizes = np.linalg.norm(at_sources.reshape(len(members), -1, len(mic)), axis=1)
    weights = (sizes / np.linalg.norm(sizes, axis=0)) @ mic**2
    table = pd.DataFrame({"region": filter_.names[region], "source": members})
    if filter_.sources.positions is not None:
        table[["x", "y", "z"]] = filter_.sources.positions[members]
    return table.assign(weight=weights / weights.max())
