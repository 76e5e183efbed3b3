"""Decide which of the separated sources are coupled to which."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .detect import pvalue_of_largest

# The search for new sources has spent alpha already, so a link between two sources
# that both have a partner gets only this share of it.
_SHARE_OF_CROSS_LINKS = 0.2


@dataclass(frozen=True)
class Link:
    """Two coupled sources."""

    ends: tuple[int, int]
    pvalue: float  # given the stronger links


def find_links(shares: np.ndarray, signs: np.ndarray, alpha: float) -> list[Link]:
    """Accept the strongest link until none is significant.

    ``shares`` are the sources' imaginary cross-spectra from `BandData.lagged`. If a
    source leaks into another, a link repeats at a third end with the same spectrum. A
    link therefore counts only with what its accepted neighbours' spectra leave over.
    """
    count = shares.shape[-1]
    links = list[Link]()
    total = shares.sum(axis=0)
    candidates = [(i, j) for i in range(count) for j in range(i + 1, count)]

    def score(ends: tuple[int, int]) -> np.ndarray:
        """Return a link's normalized power in the data and in each surrogate."""
        spectrum = shares[:, :, *ends]
        if neighbours := [total[:, *k.ends] for k in links if set(k.ends) & set(ends)]:
            spectrum = spectrum @ scipy.linalg.null_space(neighbours)
        return np.sum((signs @ spectrum) ** 2, axis=1) / (np.sum(spectrum**2) or 1)

    scores = {ends: score(ends) for ends in candidates}
    while scores:
        pvalue = pvalue_of_largest(np.array(list(scores.values())))
        best = max(scores, key=lambda ends: scores[ends][0])
        if set(best) <= {end for link in links for end in link.ends}:
            pvalue /= _SHARE_OF_CROSS_LINKS
        del scores[best]
        if pvalue <= alpha:
            links.append(Link(best, pvalue))
            scores |= {ends: score(ends) for ends in scores if set(ends) & set(best)}
        elif pvalue * _SHARE_OF_CROSS_LINKS > alpha:
            break
    return links


def leakage(
    spectra: np.ndarray, links: list[Link], variance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Infer how sources leak into each other from the pairs that have no link.

    If pattern k holds C[k, j] of pattern j, the imaginary cross-spectra are
    B - C'B - BC to first order, where the true B vanishes outside the links.

    Parameters
    ----------
    spectra : ndarray, shape (n_lags, n_sources, n_sources)
        The imaginary cross-spectra of sources with unit power.
    links : list of Link
        The coupled pairs.
    variance : float
        The sampling variance of an entry of the spectra.

    Returns
    -------
    leaks : ndarray, shape (n_sources, n_sources)
        The estimate of C, whose entries have unit variance beforehand.
    covariance : ndarray, shape (n_sources, n_sources, n_sources)
        The uncertainty of each row.
    """
    count = spectra.shape[-1]
    eye = np.eye(count)
    linked = np.zeros((count, count), bool)
    for link in links:
        linked[link.ends] = linked[link.ends[::-1]] = True
    i, j = np.nonzero(np.triu(~linked, 1))
    true = spectra * linked
    design = np.einsum("lkp,pm->lpkm", true[:, :, i], eye[j])
    design -= np.einsum("lkp,pm->lpkm", true[:, :, j], eye[i])
    design = design.reshape(-1, count**2)
    covariance = np.linalg.inv(design.T @ design / variance + np.eye(count**2))
    leaks = covariance @ design.T @ spectra[:, i, j].ravel() / variance
    rows = np.einsum("kakb->kab", covariance.reshape((count,) * 4))
    return leaks.reshape(count, count), rows * (1 - eye)[:, None] * (1 - eye)[..., None]
