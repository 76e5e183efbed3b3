"""The covariance and the spectrum of some pieces from all over a recording."""

from dataclasses import dataclass

import numpy as np

from .._utils.threads import blocks, thread_map
from ..measures.spectra import as_slice
from . import drift, lines
from .spans import spread
from .survey import Reader

_BLOCK = 2**18  # values that stay in the processor's cache through all steps


@dataclass(frozen=True)
class SampleFigures:
    """Figures in µV or fT, with EEG against its median, and each piece detrended."""

    cov: np.ndarray  # (n_channels, n_channels)
    freqs: np.ndarray
    power: np.ndarray  # (n_channels, n_freqs)
    energies: np.ndarray  # (n_pieces, n_channels), the sums of squares
    trends: np.ndarray  # (n_pieces, n_channels, 2), as from `drift.split_trend`
    excerpts: np.ndarray  # (n_pieces, n_signals, n_times) of a few channels
    is_zero: np.ndarray  # whether a channel is, as it is stored


def _referenced(pieces: list[np.ndarray], reader: Reader) -> np.ndarray:
    """Stack pieces in single precision, with EEG against its median."""
    data = np.empty((len(pieces), *pieces[0].shape), np.float32)
    for piece, out in zip(pieces, data):
        np.multiply(piece, 1 / reader.units[:, None], out=out, casting="same_kind")
    if not np.isfinite(data).all():
        np.nan_to_num(data, copy=False, posinf=0, neginf=0)
    if (is_eeg := reader.types == "eeg").any():
        eeg = as_slice(np.flatnonzero(is_eeg))
        ordered = data[:, eeg].swapaxes(1, 2).copy()
        ordered.sort()
        n = ordered.shape[-1]
        median = (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2
        data[:, eeg] -= median[:, None]
    return data


def _sums(pieces: list[np.ndarray], reader: Reader) -> SampleFigures:
    """Return the figures of a few pieces, with sums in place of means over them."""
    data = _referenced(pieces, reader)
    means = data.mean(axis=2)
    data -= means[..., None]
    steady, trends = drift.split_trend(data)
    trends[..., 0] += means * np.sqrt(data.shape[-1])
    freqs, power = lines.mean_spectrum(steady, reader.sfreq)
    # Each piece is summed in single precision, and the pieces in double.
    products = steady @ steady.mT
    is_zero = np.asarray(~pieces[0].any(axis=1))
    is_zero[is_zero] = ~np.any([piece[is_zero].any(axis=1) for piece in pieces], axis=0)
    return SampleFigures(
        cov=products.sum(axis=0, dtype=float) / data.shape[-1],
        freqs=freqs,
        power=power * len(pieces),
        energies=products.diagonal(axis1=1, axis2=2).copy(),
        trends=trends,
        excerpts=steady[:, spread(data.shape[1], lines.MOST_SIGNALS)],
        is_zero=is_zero,
    )


def describe_sample(pieces: list[np.ndarray], reader: Reader) -> SampleFigures:
    """Measure pieces of the shape (n_channels, n_times)."""
    parts = thread_map(
        lambda block: _sums(pieces[block], reader),
        blocks(len(pieces), _BLOCK // pieces[0].size),
        "Checking",
    )
    trends = np.concatenate([part.trends for part in parts])
    trends[..., 0] -= trends[..., 0].mean(axis=0)  # a steady offset is no drift
    return SampleFigures(
        cov=np.sum([part.cov for part in parts], axis=0) / len(pieces),
        freqs=parts[0].freqs,
        power=np.sum([part.power for part in parts], axis=0) / len(pieces),
        energies=np.concatenate([part.energies for part in parts]),
        trends=trends,
        excerpts=np.concatenate([part.excerpts for part in parts]),
        is_zero=np.all([part.is_zero for part in parts], axis=0),
    )
