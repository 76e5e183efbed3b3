"""Analyse a simulated recording, and set the findings beside the truth."""

from pathlib import Path
from typing import Any

from ...results.containers import band_matrix
from ...simulation import percentile_rank, simulate_phase_coupling
from ..analysis import Analysis
from ..run import analyse_into
from ..settings import Settings
from ..store import RECORD_ENDING, REPORT, read_record
from ..summary import interaction_lines, ranked_edges

_BAND = (8.0, 12.0)


def _is_demo_folder(out: Path) -> bool:
    """Return whether the folder's report, if it has one, is that of an earlier demo."""
    record, report = read_record(out / f"demo{RECORD_ENDING}"), out / REPORT
    if not report.exists():
        return True
    return record is not None and record["files"].get(REPORT) == report.stat().st_size


def _comparison(analysis: Analysis, simulation: Any) -> list[str]:
    mim, trgc = analysis.results[None][:2]
    names = list(mim.names)
    strength, flow = band_matrix(mim, *_BAND), band_matrix(trgc, *_BAND)
    order = ranked_edges(strength, directed=False).tolist()
    planted = [[names.index(name) for name in pair] for pair in simulation.truth]
    lines = [f"Planted interactions, {_BAND[0]:g}-{_BAND[1]:g} Hz"]
    for (i, j), delay in zip(planted, simulation.delays):
        lines.append(
            f"  {names[i]} -> {names[j]}, delay {1000 * delay:.0f} ms: MIM rank "
            f"{order.index(sorted((i, j))) + 1} of {len(order)}, TRGC direction "
            f"{'right' if flow[i, j] > 0 else 'wrong'}"
        )
    lines += ["", "Found: the strongest edges of MIM, with the direction from TRGC"]
    for pair in order[:5]:
        i, j = pair if flow[tuple(pair)] > 0 else pair[::-1]
        mark = "  (planted)" if [i, j] in planted or [j, i] in planted else ""
        lines.append(f"  {strength[i, j]:9.3g}  {names[i]} -> {names[j]}{mark}")
    score = percentile_rank(strength, [tuple(pair) for pair in planted])
    return [
        *lines,
        "  Neighbours of planted regions score high too; localization avoids that.",
        "",
        *interaction_lines(analysis.interactions[None]),
        "",
        f"Percentile rank of the planted pairs in MIM: {score:.3f} (1 is perfect, 0.5 "
        "is chance).",
    ]


def run_demo(out: Path, random_state: int, overwrite: bool) -> str:
    """Write the results of a simulated recording, and return what was found."""
    settings = Settings.checked(
        {
            "method": ("mim", "trgc", "aec"),
            "localize": _BAND,
            "random_state": random_state,
        }
    )
    made: list[Any] = []

    def simulate() -> Any:
        made.append(simulate_phase_coupling(band=_BAND, random_state=random_state))
        return made[0].epochs

    overwrite = overwrite or _is_demo_folder(out)
    analysis = analyse_into(simulate, "demo", out, settings, overwrite)
    return "\n".join(_comparison(analysis, made[0]))
