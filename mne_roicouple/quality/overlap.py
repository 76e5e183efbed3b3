"""Epochs that share samples, found from the data and not from the events."""

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.threads import small_products
from .finding import Finding
from .spans import spread

N_SIGNALS = 3  # that are compared
_ORDER = 6  # of the whitening filter
_RIDGE = 1e-3  # keeps that filter from lifting the empty part of a spectrum
_MATCH = 0.9  # the correlation at which two whitened stretches are the same
_EXACT = 1e-3  # of the mean step; single precision changes a sample by less
_FEWEST_SAMPLES = 16  # fewer could match by chance
_LEAST_SHARE = 0.02  # of repeated samples that is worth a finding


def _whitened(steps: np.ndarray) -> np.ndarray:
    """Flatten the spectrum of (n_epochs, n_signals, n_times), alike in all epochs.

    Line noise or a steady rhythm would otherwise match at any whole number of cycles.
    """
    n = steps.shape[-1]
    some = steps[spread(len(steps), 32)]
    lagged = [np.vdot(some[..., k:], some[..., : n - k]) for k in range(_ORDER + 1)]
    column = np.array(lagged[:-1])
    column[0] *= 1 + _RIDGE
    weights = scipy.linalg.solve_toeplitz(column, lagged[1:])
    white = steps[..., _ORDER:].copy()
    for lag, weight in enumerate(weights, 1):
        white -= weight * steps[..., _ORDER - lag : n - lag]
    return white.astype(np.float32)


def shared_samples(
    data: np.ndarray, onsets: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the epochs that end as the next one begins, those, and the shared samples.

    ``data`` has the shape (n_epochs, ..., n_times). ``onsets`` only give the epochs'
    order in time, since events keep their old rate when epochs are resampled.
    """
    n_epochs, n_times = len(data), data.shape[-1]
    order = np.arange(n_epochs) if onsets is None else np.argsort(onsets, kind="stable")
    nothing = np.empty(0, int)
    if n_epochs < 2 or n_times <= _ORDER + _FEWEST_SAMPLES:
        return nothing, nothing, nothing
    varying = np.argwhere(np.ptp(data[spread(n_epochs, 3)], axis=-1).any(axis=0))
    if not len(varying):
        return nothing, nothing, nothing
    chosen = varying[spread(len(varying), N_SIGNALS)]
    # Differences do not depend on an epoch's baseline.
    steps = np.diff(np.stack([data[:, *where] for where in chosen], axis=1)[order])
    white = _whitened(steps / steps.std(axis=(0, 2), keepdims=True).clip(1e-300))

    n = white.shape[-1]
    n_fft = scipy.fft.next_fast_len(2 * n, real=True)
    spectra = scipy.fft.rfft(white, n_fft)
    cross = (spectra[:-1] * spectra[1:].conj()).sum(axis=1)
    products = scipy.fft.irfft(cross, n_fft)[:, :n]  # by how much later the next starts
    power = (white**2).sum(axis=1, dtype=float)
    in_tail = power[:-1, ::-1].cumsum(axis=1)[:, ::-1]
    in_head = power[1:].cumsum(axis=1)[:, ::-1]
    # Where either epoch is flat, the products are rounding errors.
    energy = np.maximum((in_tail + in_head) / 2, 1e-4 * power.mean() * n)
    match = (products / energy)[:, : n - max(_FEWEST_SAMPLES, n // 20) + 1]
    found = np.flatnonzero(match.max(axis=1) > _MATCH)
    return order[found], order[found + 1], n_times - match[found].argmax(axis=1)


@small_products()
def repeated_samples(data: np.ndarray, onsets: np.ndarray | None = None) -> np.ndarray:
    """Return how many of its first samples each epoch shares with any other epoch.

    Beyond `shared_samples`, this finds exact repeats in epochs that are no neighbours,
    as after shuffling or concatenating them. Of two equal epochs, the later one counts.
    """
    n_epochs, n_times = len(data), data.shape[-1]
    repeated = np.zeros(n_epochs, int)
    _, later, n_shared = shared_samples(data, onsets)
    repeated[later] = n_shared
    varying = np.argwhere(np.ptp(data[spread(n_epochs, 3)], axis=-1).any(axis=0))
    if not len(varying) or n_times <= _FEWEST_SAMPLES:
        return repeated
    steps = np.diff(data[:, *varying[0]])
    tolerance = _EXACT * np.abs(steps).mean()
    stretches = sliding_window_view(steps, _FEWEST_SAMPLES, axis=1)
    # Sorting all stretches by their first step leaves few to compare with each epoch.
    firsts = stretches[..., 0].ravel()
    order = np.argsort(firsts)
    ranges = np.searchsorted(firsts[order], steps[:, :1] + [-tolerance, tolerance])
    for epoch, (low, high) in enumerate(ranges):
        start = stretches[epoch, 0]
        if repeated[epoch] or np.median(np.abs(start)) <= tolerance:  # flat is no copy
            continue
        others, offsets = np.divmod(order[low:high], stretches.shape[1])
        is_same = np.abs(stretches[others, offsets] - start).max(axis=1) <= tolerance
        is_other = np.where(offsets > 0, others != epoch, others < epoch)
        if (found := offsets[is_same & is_other]).size:
            repeated[epoch] = n_times - found.min()
    return repeated


def overlap_share(data: np.ndarray, onsets: np.ndarray | None = None) -> float:
    """Return the share of all samples that repeat those of an earlier epoch."""
    n_shared = shared_samples(data, onsets)[2]
    return float(n_shared.sum() / (len(data) * data.shape[-1]))


def find_overlap(data: np.ndarray, onsets: np.ndarray) -> list[Finding]:
    """Name overlapping epochs. Only tests and debiased measures suffer from them."""
    share = overlap_share(data, onsets)
    if share < _LEAST_SHARE:
        return []
    text = f"The epochs overlap: {share:.0%} of their samples repeat earlier ones."
    advice = (
        "Tests and debiased measures need independent epochs. For these, cut the "
        "epochs without overlap, or use the continuous recording."
    )
    return [Finding("overlap", text, advice, share, harmful=False)]
