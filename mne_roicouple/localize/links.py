"""Decide which of the separated sources are coupled to which."""

import itertools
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


class _Candidates:
    """The links that are not yet decided, each with its score per row of signs.

    If a source leaks into another, a link repeats at a third end with the same
    spectrum. A link therefore counts only with what its accepted neighbours' spectra
    leave over.
    """

    def __init__(self, shares: np.ndarray, signs: np.ndarray) -> None:
        self._shares = shares
        self._signs = signs
        self._total = shares.sum(axis=0)
        self.links = list[Link]()
        pairs = itertools.combinations(range(shares.shape[-1]), 2)
        self.scores = {ends: self._score(ends) for ends in pairs}

    def _score(self, ends: tuple[int, int]) -> np.ndarray:
        """Return a link's normalized power in the data and in each surrogate."""
        spectrum = self._shares[:, :, *ends]
        neighbours = [
            self._total[:, *link.ends]
            for link in self.links
            if set(link.ends) & set(ends)
        ]
        if neighbours:
            spectrum = spectrum @ scipy.linalg.null_space(neighbours)
        power = np.sum((self._signs @ spectrum) ** 2, axis=1)
        return power / (np.sum(spectrum**2) or 1)

    def take_best(self) -> tuple[int, int]:
        """Remove the candidate that is strongest in the data, and return it."""
        best = max(self.scores, key=lambda ends: self.scores[ends][0])
        del self.scores[best]
        return best

    def accept(self, link: Link) -> None:
        """Keep a link, and score its neighbours anew."""
        self.links.append(link)
        for ends in self.scores:
            if set(ends) & set(link.ends):
                self.scores[ends] = self._score(ends)


def find_links(shares: np.ndarray, signs: np.ndarray, alpha: float) -> list[Link]:
    """Accept the strongest link until none is significant.

    ``shares`` are the sources' imaginary cross-spectra from `BandData.lagged`.
    """
    candidates = _Candidates(shares, signs)
    while candidates.scores:
        pvalue = pvalue_of_largest(np.array(list(candidates.scores.values())))
        best = candidates.take_best()
        if set(best) <= {end for link in candidates.links for end in link.ends}:
            pvalue /= _SHARE_OF_CROSS_LINKS
        if pvalue <= alpha:
            candidates.accept(Link(best, pvalue))
        elif pvalue * _SHARE_OF_CROSS_LINKS > alpha:
            break
    return candidates.links


def strongest_links(shares: np.ndarray, count: int) -> list[Link]:
    """Accept ``count`` links in the order of `find_links`, without a test."""
    candidates = _Candidates(shares, np.ones((1, len(shares))))
    while candidates.scores and len(candidates.links) < count:
        candidates.accept(Link(candidates.take_best(), np.nan))
    return candidates.links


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
