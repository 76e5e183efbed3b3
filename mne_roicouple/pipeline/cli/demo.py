"""Analyse a simulated recording, and set what is found beside the truth."""

from functools import cache
from pathlib import Path

from ...results.view import make_view
from ...simulation import Simulation, percentile_rank, simulate_phase_coupling
from ..analysis import RecordingResults
from ..record import read_record
from ..run import analyse_into
from ..settings import RunSettings
from ..store import REPORT
from .summary import edge_line, interaction_lines

_NAME = "demo"
_BAND = (8.0, 12.0)
_N_EDGES = 5


def _is_demo_folder(out: Path) -> bool:
    """Return whether the folder's report, if it has one, is that of an earlier demo."""
    report = out / REPORT
    if not report.exists():
        return True
    record = read_record(out, _NAME)
    return record is not None and record["files"].get(REPORT) == report.stat().st_size


def _comparison(results: RecordingResults, simulation: Simulation) -> list[str]:
    own = results.conditions[None]
    assert own.interactions is not None
    mim, trgc, _ = (make_view(con).flat(_BAND) for con in own.couplings)
    names = mim.names
    ranked = [set(pair) for pair in mim.strongest(None).T.tolist()]
    planted = [(names.index(a), names.index(b)) for a, b in simulation.truth]

    assert simulation.delays is not None
    lines = [f"Planted interactions, {_BAND[0]:g}-{_BAND[1]:g} Hz"]
    for (i, j), delay in zip(planted, simulation.delays):
        direction = "right" if trgc.matrix[i, j] > 0 else "wrong"
        lines.append(
            f"  {names[i]} -> {names[j]}, delay {1000 * delay:.0f} ms: MIM rank "
            f"{ranked.index({i, j}) + 1} of {len(ranked)}, TRGC direction {direction}"
        )

    lines += ["", "Found: the strongest edges of MIM, with the direction from TRGC"]
    for i, j in mim.strongest(_N_EDGES).T.tolist():
        if trgc.matrix[i, j] < 0:
            i, j = j, i
        line = edge_line(mim.matrix[i, j], names[i], names[j], directed=True)
        if (i, j) in planted or (j, i) in planted:
            line += "  (planted)"
        lines.append(line)

    score = percentile_rank(mim.matrix, planted)
    return [
        *lines,
        "  Neighbours of planted regions score high too; localization avoids that.",
        "",
        *interaction_lines(own.interactions),
        "",
        f"Percentile rank of the planted pairs in MIM: {score:.3f} (1 is perfect, 0.5 "
        "is chance).",
    ]


def run_demo(out: Path, random_state: int, overwrite: bool) -> str:
    """Write the results of a simulated recording, and return what was found."""
    settings = RunSettings.checked(
        {
            "method": ["mim", "trgc", "aec"],
            "localize": _BAND,
            "random_state": random_state,
        }
    )

    @cache  # so that it runs once, and only after the folder has proved to be free
    def simulation() -> Simulation:
        return simulate_phase_coupling(band=_BAND, random_state=random_state)

    results = analyse_into(
        lambda: {_NAME: simulation().epochs},
        _NAME,
        out,
        settings,
        overwrite=overwrite or _is_demo_folder(out),
    )
    return "\n".join(_comparison(results, simulation()))
