"""Sum the edges of each region."""

import numpy as np

from .._utils.arrays import nanmean
from .._utils.calls import public_call
from .._utils.messages import Verbose, say, warn
from ..results.containers import Container, StoredSettings, check_container
from ..results.edges import to_matrix
from ..results.regions import (
    RegionValues,
    Summary,
    choose_summary,
    frequency_axis,
    strength_settings,
    sum_edges,
)
from ..results.view import View, make_view


def matrices(view: View) -> np.ndarray:
    """Return the mean over snippets and times, shape (n_rois, n_rois, n_freqs)."""
    if view.times is not None and len(view.times) > 1:
        say(f"Averaged over {len(view.times)} times.")
    rows = nanmean(view.values, 2)
    return to_matrix(rows, view.pairs, len(view.names), view.method.symmetry)


def region_values(
    view: View, data: np.ndarray, settings: StoredSettings, names: list[str]
) -> RegionValues:
    """Label values of the shape (n_rois, n_freqs) that come from a view's edges."""
    freqs = frequency_axis(view.freqs, view.settings)
    inherited = {key: value for key, value in view.settings.items() if key != "measure"}
    return RegionValues(data, freqs, list(names), inherited | settings)


def strength(
    con: Container, *, summary: Summary = "auto", verbose: Verbose = None
) -> RegionValues:
    r"""Sum each region's edges.

    .. math:: s_i = \sum_{j \ne i} c_{ij}

    For MIM this is the net MIM of Pellegrini et al. (2023). For a directed measure it
    is the net outflow, which is positive for a sender: the same sum for a net measure
    such as TRGC, and the sum of :math:`c_{ij} - c_{ji}` for the others.

    Parameters
    ----------
    con : mne-connectivity container
        A result. Its snippets and times are averaged.
    summary : "auto" | "total" | "net" | "outflow" | "inflow"
        All edges of a region, those that leave it minus those that arrive, or either
        part. An edge of a net measure counts the way that it is positive. "auto" is
        "net" for a directed measure other than PAC, and "total" otherwise.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    strength : RegionValues
        In the unit of the measure, and what :func:`.viz.plot_cortex` draws of ``con``.

    Notes
    -----
    Negative values, as of AEC or a debiased measure, count with their sign, so that
    noise cancels. Complex values, and those whose sign follows the arbitrary polarity
    of the components (``imcoh``, ``dpli``), count by their magnitude. Edges that are
    NaN are left out, and a region that has no other is NaN.

    Examples
    --------
    Region A drives B and C:

    >>> import numpy as np
    >>> import mne_roicouple as mrc
    >>> signals = np.random.default_rng(0).normal(size=(60, 3, 200))
    >>> signals[:, 1:, 2:] += signals[:, :1, :-2]
    >>> activity = mrc.ROIActivity(signals, 100.0, ["A", "B", "C"])
    >>> con = activity.roi_connect("trgc", bands={"alpha": (8, 13)})
    >>> np.sign(mrc.network.strength(con).data[:, 0])
    array([ 1., -1., -1.])
    """
    check_container(con)
    view = make_view(con)
    summary = choose_summary(view.method, summary)
    with public_call(verbose) as notes:
        dense = matrices(view)
        others = ~np.eye(len(dense), dtype=bool)[..., None]
        counts = (np.isfinite(dense) & others).sum(axis=1)
        if len(np.unique(counts[counts > 0])) > 1:
            warn(
                f"The regions have between {counts[counts > 0].min()} and "
                f"{counts.max()} edges with a value, so their sums cannot be compared "
                "with each other. Compute all pairs, without indices=."
            )
    settings = strength_settings(view.method, summary)
    settings["notes"] = view.settings.get("notes", []) + notes
    return region_values(
        view, sum_edges(dense, view.method, summary), settings, view.names
    )
