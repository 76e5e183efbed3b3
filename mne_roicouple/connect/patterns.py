"""Which components and sources carry an edge of MIC."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import check_unique, find_regions
from .._utils.messages import Verbose
from ..measures import multivariate
from ..results.methods import METHODS
from ..source.entry import as_activity
from ..source.signals import prepare_signals
from .estimate import coefficients, diagnose
from .plan import Options, make_plan


@dataclass(frozen=True, repr=False, eq=False)
class MICPatterns:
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
    """

    names: list[str]
    freqs: np.ndarray
    mic: np.ndarray
    components: np.ndarray
    sources: pd.DataFrame | None

    def __repr__(self) -> str:
        edge = " with ".join(self.names)
        return f"<MICPatterns | {edge}, {len(self.freqs)} frequencies>"


def mic_patterns(
    inst: Any,
    seed: str | int,
    target: str | int,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
    **options: Any,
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
    with public_call(verbose):
        activity = as_activity(inst, options)
        regions = find_regions([seed, target], activity.names)
        names = check_unique("seed and target", (activity.names[k] for k in regions))
        signals = prepare_signals(activity, regions, tmin=tmin, tmax=tmax)
        plan = make_plan(METHODS["mic"], Options(fmin, fmax), signals)
        diagnose(plan, signals)
        coeffs = next(coefficients(plan, signals))
    mic = multivariate.mic(coeffs, np.array([[0], [1]]))[0]
    patterns = multivariate.mic_patterns(coeffs)
    if (filter_ := activity.filter) is None:
        return MICPatterns(names, plan.freqs, mic, patterns, None)
    tables = []
    for name, region, pattern in zip(names, regions, patterns):
        members, loadings = (
            filter_._regions.members[region],
            filter_._components[region].loadings,
        )
        spread = (loadings.T @ pattern[: len(loadings)]).reshape(
            len(members), -1, len(mic)
        )
        size = np.linalg.norm(spread, axis=1)
        weight = size / np.linalg.norm(size, axis=0) @ mic**2
        table = pd.DataFrame({"region": name, "source": members})
        if filter_._sources.positions is not None:
            table[["x", "y", "z"]] = filter_._sources.positions[members]
        tables.append(table.assign(weight=weight / weight.max()))
    return MICPatterns(
        names, plan.freqs, mic, patterns, pd.concat(tables, ignore_index=True)
    )
