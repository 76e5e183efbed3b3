"""Score a result against the couplings that are known to be there."""

import numpy as np
from scipy.stats import rankdata

from ..results.containers import Container, band_matrix, edges_of, method_of
from ..results.edges import guess_symmetry
from ..results.methods import Symmetry
from .result import Simulation
from .scene import RegionPairs, find_pairs


def edge_scores(matrix: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    """Return the symmetric matrix of each pair's strength in either direction.

    A negative value of a symmetric measure, such as AEC, scores low: the simulators
    plant positive coupling. The pictures rank such a measure by magnitude instead.
    """
    if symmetry in ("antisymmetric", "hermitian") or np.iscomplexobj(matrix):
        matrix = np.abs(matrix)
    return np.fmax(matrix, matrix.T)


def true_ranks(
    matrix: np.ndarray, symmetry: Symmetry, pairs: np.ndarray, direction: bool
) -> tuple[np.ndarray, int]:
    """Return the ranks of the true edges, from 1 for the strongest, and their range."""
    if direction:
        scores = np.maximum(matrix, 0) if symmetry == "antisymmetric" else matrix
        places = pairs
        rivals = ~np.eye(len(matrix), dtype=bool)
    else:
        scores = edge_scores(matrix, symmetry)
        places = np.sort(pairs)
        rivals = np.tri(len(matrix)) == 0
    if np.isnan(scores[tuple(places.T)]).any():
        raise ValueError(
            "The result holds no value for one of the true pairs. Compute it for all "
            "regions, without indices=."
        )
    rivals &= ~np.isnan(scores)
    ranks = np.zeros(scores.shape)
    ranks[rivals] = rankdata(-scores[rivals])
    return ranks[tuple(np.unique(places, axis=0).T)], int(rivals.sum())


def normalized_rank(ranks: np.ndarray, n_scores: int) -> float:
    """Scale a mean rank to 1 for the first places and to 0 for the last."""
    if n_scores <= len(ranks):
        raise ValueError(
            "The result holds only the true pairs, so there is nothing to rank them "
            "against. Compute it for more regions."
        )
    return float(1 - (ranks.mean() - (len(ranks) + 1) / 2) / (n_scores - len(ranks)))


def matrix_of(
    con: Container | np.ndarray, fmin: float | None = None, fmax: float | None = None
) -> tuple[np.ndarray, list[str], Symmetry]:
    """Return the mean of a result over a band, its regions and its symmetry."""
    if not isinstance(con, np.ndarray):
        method = method_of(con)
        symmetry = "hermitian" if method.polar else method.symmetry
        return band_matrix(con, fmin, fmax), edges_of(con).names, symmetry
    if con.ndim != 2 or len(con) != len(con.T) or (fmin, fmax) != (None, None):
        raise ValueError(
            "An array must have the shape (n_rois, n_rois) and takes no fmin or fmax, "
            f"got {con.shape}. Average it over the band first."
        )
    names = [str(k) for k in range(len(con))]
    if np.iscomplexobj(con):
        return con, names, "hermitian"
    matrix = con.astype(float)
    # Rounding errors around zero must not hide a symmetry.
    tolerance = 1e-9 * np.abs(matrix[np.isfinite(matrix)]).max(initial=0)
    symmetry = guess_symmetry(np.where(np.abs(matrix) < tolerance, 0.0, matrix))
    return matrix, names, symmetry


def percentile_rank(
    con: Container | np.ndarray,
    truth: RegionPairs | Simulation,
    *,
    direction: bool = False,
    fmin: float | None = None,
    fmax: float | None = None,
) -> float:
    r"""Score how highly a result ranks the pairs that are truly coupled.

    Parameters
    ----------
    con : mne-connectivity container | ndarray, shape (n_rois, n_rois)
        The result, which is averaged over its frequencies.
    truth : list of tuple | Simulation
        The coupled (sender, receiver) regions, by name or number.
    direction : bool
        False scores detection: each pair counts once, with the magnitude of a signed
        flow or the larger of two directions. True also asks for the right direction,
        and ranks all ordered pairs. Of an antisymmetric measure such as TRGC only the
        positive values count, so all pairs that point the wrong way come last.
    fmin, fmax : float | None
        The band in Hz to average over; by default all that the result holds.

    Returns
    -------
    rank : float
        1 if the true pairs are the strongest and 0 if they are the weakest. Chance is
        0.5.

    Notes
    -----
    With the ranks :math:`r_i` of :math:`N` true pairs among :math:`F` values,
    equations 44 to 47 of Pellegrini et al. (2023) reduce to

    .. math:: \mathrm{PR} = 1 - \frac{\bar r - (N + 1) / 2}{F - N},

    which is the area under the ROC curve. Equal values share their mean rank, and
    pairs without a value are left out.

    References
    ----------
    Pellegrini, Delorme, Nikulin and Haufe (2023). Identifying good practices for
    detecting inter-regional linear functional connectivity from EEG. NeuroImage 277.
    """
    matrix, names, symmetry = matrix_of(con, fmin, fmax)
    pairs = find_pairs(truth.truth if isinstance(truth, Simulation) else truth, names)
    if not len(pairs) or (pairs[:, 0] == pairs[:, 1]).any():
        raise ValueError(
            "A percentile rank needs at least one true pair, each of two different "
            "regions. Without such a coupling, count false positives instead."
        )
    if direction and symmetry not in ("antisymmetric", "general"):
        raise ValueError(
            "This measure does not tell the sender from the receiver. Pass "
            "direction=False, or use a directed measure such as 'trgc'."
        )
    return normalized_rank(*true_ranks(matrix, symmetry, pairs, bool(direction)))
