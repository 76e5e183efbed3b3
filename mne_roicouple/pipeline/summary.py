"""The strongest edges of a result, as text."""

from typing import Any

import numpy as np

from ..measures.frequencies import Band
from ..results.containers import Container, band_matrix, method_of, read_settings
from ..results.methods import Method
from .analysis import Analysis

# Drift lies below these bands and the mains above them.
_CLASSIC = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


def band_matrices(con: Container) -> dict[str, np.ndarray]:
    """Return a matrix for each of a result's bands, or else for the classic ones.

    Measures whose sign is arbitrary are given as magnitudes.
    """
    settings = read_settings(con)
    if "freqs" not in con.dims:
        slow, fast = (
            "-".join(f"{f:g}" for f in np.unique(settings[key]))
            for key in ("f_phase", "f_amp")
        )
        found = {f"phase {slow} Hz, amplitude {fast} Hz": band_matrix(con)}
    elif settings.get("band_names"):
        columns = np.moveaxis(con.get_data("dense"), -1, 0)
        bands = zip(settings["band_names"], settings["bands"], columns)
        found = {_title(name, edges): column for name, edges, column in bands}
    else:
        freqs, found = np.array(con.freqs), {}
        for name, (low, high) in _CLASSIC.items():
            is_covered = freqs[0] <= (low + high) / 2 <= freqs[-1]
            if is_covered and Band(low, high).holds(freqs).any():
                ends = np.clip([low, high], freqs[0], freqs[-1]).round(1)
                found[_title(name, ends)] = band_matrix(con, low, high)
        whole = Band(round(freqs[0], 1), round(freqs[-1], 1))
        found = found or {str(whole): band_matrix(con)}
    is_polar = method_of(con).polar
    return {title: np.abs(m) if is_polar else m for title, m in found.items()}


def _title(name: str, edges: Any) -> str:
    span = str(Band(*edges))
    return span if span == f"{name} Hz" else f"{name} {span}"


def label_of(method: Method) -> str:
    """Return the name of what `band_matrices` holds."""
    return f"{method.label} (magnitude)" if method.polar else method.label


def has_direction(con: Container) -> bool:
    """Return whether a result's entries run from one region to the other."""
    method = method_of(con)
    return not method.polar and method.symmetry != "symmetric"


def ranked_edges(matrix: np.ndarray, directed: bool) -> np.ndarray:
    """Return the pairs that have a value, the strongest first, shape (n_pairs, 2)."""
    everything = ~np.eye(len(matrix), dtype=bool)
    pairs = np.argwhere(
        (everything if directed else np.triu(everything)) & ~np.isnan(matrix)
    )
    return pairs[np.argsort(-matrix[tuple(pairs.T)], kind="stable")]


def _edge_lines(con: Container, prefix: str) -> list[str]:
    method, directed, matrices = method_of(con), has_direction(con), band_matrices(con)
    lines = []
    for title, matrix in matrices.items():
        pairs = ranked_edges(matrix, directed)
        if not len(pairs):
            continue
        values = matrix[tuple(pairs.T)]
        if directed and method.symmetry == "antisymmetric":
            pairs, values = pairs[: len(pairs) // 2], values[: len(pairs) // 2]
        caution = "" if method.robust else "; volume conduction can produce it"
        lines.append(
            f"{prefix}{label_of(method)}, {title} (median "
            f"{np.median(values):.3g}{caution})"
        )
        for (i, j), value in zip(pairs[: 5 if len(matrices) == 1 else 3], values):
            link = "->" if directed else "--"
            lines.append(f"  {value:9.3g}  {con.names[i]} {link} {con.names[j]}")
    return lines


def interaction_lines(found: Any, prefix: str = "") -> list[str]:
    """Describe the pairs of a localization."""
    lines = [f"{prefix}Localized interactions, {found.fmin:g}-{found.fmax:g} Hz"]
    for row in found.to_data_frame().itertuples():
        lines.append(
            f"  p = {row.pvalue:.3f}  {row.sender} "
            + (
                f"-> {row.receiver}, delay {1000 * row.delay:.0f} ms"
                if row.directed
                else f"-- {row.receiver}, direction open"
            )
        )
    return lines if len(found) else [*lines, "  none is significant"]


def describe_results(analysis: Analysis) -> str:
    """Return the strongest edges of every result, and any localized pairs."""
    lines = ["Strongest edges (not tested; neighbours of a true edge score high too)"]
    for condition, results in analysis.results.items():
        prefix = "" if condition is None else f"[{condition}] "
        for con in results:
            lines += ["", *_edge_lines(con, prefix)]
        if condition in analysis.interactions:
            lines += ["", *interaction_lines(analysis.interactions[condition], prefix)]
    return "\n".join(lines)
