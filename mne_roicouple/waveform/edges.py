"""Check whether the edges of a PAC result lie on a rhythm's harmonics."""

from dataclasses import replace
from typing import NamedTuple, Unpack, cast

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import RandomState, find_regions, make_rng
from .._utils.messages import Verbose, listing
from ..results.comodulogram import Comodulogram, pair_rows
from ..results.containers import Container, edges_of, read_settings, rows_of
from ..source.activity import ActivityLike
from ..source.entry import as_activity
from ..source.options import split_keywords
from ..stats.result import EdgeTest
from .evidence import OFF_MULTIPLE
from .harmonics import HarmonicKeywords, harmonic_test

_NEAR = 0.2  # share of a harmonic within which the phase's frequency counts as on it
_BAND = 1.3  # the rhythm is looked for within this factor of the phase's frequency


class _PacEdges(NamedTuple):
    """The edges that are to be checked."""

    names: list[str]
    pairs: np.ndarray  # (2, n_edges)
    values: np.ndarray  # (n_edges,)
    f_phase: np.ndarray  # (n_edges, n_freqs), like f_amp
    f_amp: np.ndarray

    def select(self, keep: np.ndarray) -> "_PacEdges":
        """Return the edges of a mask."""
        return _PacEdges(
            self.names,
            self.pairs[:, keep],
            self.values[keep],
            self.f_phase[keep],
            self.f_amp[keep],
        )


def _comodulogram_edges(comod: Comodulogram) -> _PacEdges:
    """Return each edge at the frequencies of its highest value."""
    pairs, maps = pair_rows(comod)
    flat = maps.reshape(len(maps), -1)
    best = np.nan_to_num(flat, nan=-np.inf).argmax(axis=1)
    row, column = np.unravel_index(best[:, None], maps.shape[1:])
    values = flat[np.arange(len(flat)), best]
    return _PacEdges(
        list(comod.names), pairs, values, comod.f_phase[row], comod.f_amp[column]
    )


def _container_edges(con: Container) -> _PacEdges:
    """Return the edges of a result of `pac_asb`, which share their frequencies."""
    settings = read_settings(con) if hasattr(con, "xarray") else {}
    if "f_phase" not in settings:
        raise TypeError(
            "pac must be a result of pac_asb() or comodulogram(), or a test of "
            f"one, got {getattr(con, 'method', type(con).__name__)}."
        )
    edges = edges_of(con)
    values = rows_of(con)
    return _PacEdges(
        list(edges.names),
        edges.ends,
        values,
        np.tile(settings["f_phase"], (len(values), 1)),
        np.tile(settings["f_amp"], (len(values), 1)),
    )


def _edges(pac: Container | Comodulogram | EdgeTest) -> _PacEdges:
    """Return the edges that have a value, and of a test the significant ones."""
    if isinstance(pac, EdgeTest) and isinstance(pac.effect, Comodulogram):
        # Each edge counts at its highest significant cell.
        effect = pac.effect
        passes = pac.significant
        if effect.indices is not None:
            passes = passes[tuple(effect.indices)]
        return _edges(replace(effect, data=np.where(passes, effect.data, np.nan)))
    if isinstance(pac, EdgeTest):
        edges = _edges(pac.effect)
        return edges.select(pac.significant[tuple(edges.pairs)])
    if isinstance(pac, Comodulogram):
        edges = _comodulogram_edges(pac)
    else:
        edges = _container_edges(pac)
    keep = ~np.isnan(edges.values)
    if pac.method == "pac_asb":  # antisymmetrization leaves nothing within a region
        keep &= edges.pairs[0] != edges.pairs[1]
    return edges.select(keep)


def _harmonic_of(
    rows: pd.DataFrame, f_phase: np.ndarray, f_amp: np.ndarray
) -> np.ndarray:
    """Return on which harmonic of each row's rhythm the amplitude lies, or 0."""
    f1, count = (rows[name].to_numpy(float)[:, None] for name in ("f1", "n_harmonics"))
    verdict = rows["verdict"].to_numpy()[:, None]
    has_harmonics = (verdict == "harmonic") | ((verdict == "ambiguous") & (count > 1))
    count = np.where(count > 1, count, np.inf)  # not in a row, so of unknown reach
    slow = f_phase / f1
    slow_order = np.maximum(np.round(slow), 1)
    on_phase = (
        (np.abs(slow - slow_order) <= _NEAR * slow_order) & (slow_order <= count)
    ).any(axis=1)
    # A rhythm's frequency varies, and its harmonics follow where the phase was taken.
    local = (f_phase / slow_order).mean(axis=1, keepdims=True)
    fast = np.hstack([f_amp / f1, f_amp / local])
    fast_order = np.round(fast)
    # The harmonic after the last significant one may only have been too weak.
    on_amp = (
        (np.abs(fast - fast_order) <= OFF_MULTIPLE)
        & (fast_order >= 2)
        & (fast_order <= count + 1)
    )
    lowest = np.where(on_amp & has_harmonics, fast_order, np.inf).min(axis=1)
    return np.where(on_phase & np.isfinite(lowest), lowest, 0).astype(int)


def _bands(f_phase: np.ndarray) -> list[tuple[np.ndarray, float, float]]:
    """Group edges by their phase's frequencies, and give each group a band."""
    low = f_phase.min(axis=1)
    high = f_phase.max(axis=1)
    left = np.ones(len(low), bool)
    groups = []
    while left.any():
        members = left & (low <= _BAND * low[left].min())
        groups.append(
            (members, low[members].min() / _BAND, high[members].max() * _BAND)
        )
        left &= ~members
    return groups


def _rows_for(table: pd.DataFrame, names: np.ndarray) -> pd.DataFrame:
    """Return the row of a table of `harmonic_test` for each of some regions."""
    if absent := sorted({"region", "f1", "verdict", "n_harmonics"} - set(table)):
        raise ValueError(
            f"The table lacks the columns {listing(absent)}. Pass the table of "
            "harmonic_test(), or the data."
        )
    return table.iloc[find_regions(names, [str(name) for name in table["region"]])]


def check_pac(
    pac: Container | Comodulogram | EdgeTest,
    inst: ActivityLike | pd.DataFrame,
    *,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Unpack[HarmonicKeywords],
) -> pd.DataFrame:
    """Ask whether the edges of a PAC result lie on the harmonics of either region.

    Antisymmetrization removes what volume conduction does with one rhythm's harmonics.
    It does not remove them from two regions whose rhythms are coupled with a delay,
    and such an edge says nothing about a second, fast rhythm.

    Parameters
    ----------
    pac : mne_connectivity.Connectivity | Comodulogram | EdgeTest
        A result of :func:`mne_roicouple.pac_asb`, of which every edge is checked; a
        comodulogram, of which each edge's highest value is; or a test of ``pac_asb``,
        of which the significant edges are.
    inst : ROIActivity | mne.Epochs | mne.io.Raw | source estimates | pandas.DataFrame
        The data behind it, on which :func:`harmonic_test` looks for a rhythm within a
        factor of 1.3 of the phase's frequency, in each region's first component. Or
        that function's table.
    random_state, n_jobs, verbose
        As in :func:`harmonic_test`.
    **options
        Passed to :func:`harmonic_test`, and on to :func:`mne_roicouple.roi_activity`.

    Returns
    -------
    table : pandas.DataFrame
        One row per edge, the strongest first: ``seed``, ``target``, ``f_phase``,
        ``f_amp``, ``value`` and ``on_harmonics``. For seed and target follow ``_f1``,
        ``_verdict`` and ``_harmonic``. The last is the harmonic on which ``f_amp``
        lies, or 0. It is set where the region has harmonics, ``f_phase`` lies on one
        or on the fundamental, and ``f_amp`` lies on a significant one or the next.
    """
    names, pairs, values, f_phase, f_amp = _edges(pac)
    ends = np.array(names, dtype=object)[pairs]
    table = pd.DataFrame({"seed": ends[0], "target": ends[1]})
    table["f_phase"] = f_phase.mean(axis=1)
    table["f_amp"] = f_amp.mean(axis=1)
    table["value"] = values
    table["on_harmonics"] = False
    for side in ("seed", "target"):
        table[f"{side}_f1"] = np.nan
        table[f"{side}_verdict"] = "none"
        table[f"{side}_harmonic"] = 0
    fitting, given = split_keywords(options)
    is_table = isinstance(inst, pd.DataFrame)
    rng = make_rng(random_state)
    if is_table and options:
        raise ValueError(
            f"{listing(options)} cannot change a finished table. Pass the "
            "data in its place."
        )
    with public_call(verbose, n_jobs):
        activity = None if is_table else as_activity(inst, fitting)
        for members, fmin, fmax in _bands(f_phase):
            found = inst
            if activity is not None:
                part = activity.pick(sorted(set(ends[:, members].ravel())))
                usual = {"components": "first", "fmin": fmin, "fmax": fmax}
                search = cast(HarmonicKeywords, usual | given)
                found = harmonic_test(part, random_state=rng, **search)
            for side, regions in zip(("seed", "target"), ends[:, members]):
                rows = _rows_for(found, regions)
                for name in ("f1", "verdict"):
                    table.loc[members, f"{side}_{name}"] = rows[name].to_numpy()
                table.loc[members, f"{side}_harmonic"] = _harmonic_of(
                    rows, f_phase[members], f_amp[members]
                )
    table["on_harmonics"] = (table["seed_harmonic"] + table["target_harmonic"]) > 0
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)
