"""Refuse a result that cannot fit in memory, before the slow work."""

import numpy as np

from .._utils.checks import check_memory
from ..results.edges import Edges
from ..results.methods import Method
from ..source.parts import Parts
from ..source.signals import Signals
from .plan import Options, Plan

_FIX = "Use fewer regions, chosen pairs (indices=), or a narrower range with faverage."


def check_all_pairs(
    methods: list[Method], options: Options, n_regions: int, n_times: int, sfreq: float
) -> None:
    """Check the least that all pairs need, before the regions' signals exist."""
    grid = np.fft.rfftfreq(n_times, 1 / sfreq)[1:-1]
    n_bins = np.any([band.holds(grid) for band in options.wanted()], axis=0).sum()
    is_plain = options.freqs is None and options.mode != "cwt_morlet"
    if not is_plain or options.duration is not None:
        return
    n_spectra = sum(method.family == "spectral" for method in methods)
    check_memory(
        n_regions**2 * n_spectra * n_bins * (4.0 if options.averaged else 20.0),
        f"{n_regions**2} pairs at {n_bins} frequencies",
        _FIX,
    )


def check_size(plans: list[Plan], edges: Edges, signals: Signals, parts: Parts) -> None:
    """Check all that the plans need; the signals are those of one estimate."""
    n_parts = len(parts.snippets) * len(parts.windows)
    n_bytes, spectra = 0.0, 0.0
    for plan in plans:
        item = 16 if plan.method.symmetry == "hermitian" else 8
        n_values = 2 * n_parts * len(plan.result_freqs) + len(plan.freqs) / 2
        n_bytes += edges.n_rows * (item * n_values + 150)  # containers name each row
        if plan.tapers is not None and plan.bins is not None:
            n_times = plan.tapers.shape[1]
            spectra = max(
                spectra, signals.data.size / n_times * len(plan.bins) * len(plan.tapers)
            )
    check_memory(
        n_bytes + 16 * spectra,
        f"{edges.n_rows} pairs at {len(plans[0].freqs)} frequencies",
        _FIX,
    )
