"""The command ``check``: a recording's faults as a table and a picture."""

import shutil
import textwrap
from pathlib import Path

from ..._utils.calls import public_call
from ..._utils.files import PathLike
from ..._utils.messages import warn
from ..._utils.system import move_file
from ..._utils.tables import write_csv
from ...quality.check import Quality, examine
from ...quality.finding import TITLES, by_kind, summarize
from ..inputs.bids import bids_root_of, read_recording
from ..preparation import mark_bads, wanted_channels
from ..run import locate
from ..settings import RunSettings
from ..store import claim

_WIDEST = 100  # columns of text that still read well
_DPI = 150


def _table(quality: Quality) -> str:
    """Return a row for each kind of fault, with what was found and the advice."""
    if not quality.findings:
        return "The checks found no fault."
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    texts = summarize(quality.findings)
    head = f"{'Fault':<15}{'Count':>5}  {'Harmful':<9}"
    rows = [f"{head}Finding and advice"]
    for kind, findings in by_kind(quality.findings).items():
        harm = "yes" if any(finding.harmful for finding in findings) else "no"
        rows += textwrap.wrap(
            texts[kind],
            max(width, 2 * len(head)),
            initial_indent=f"{TITLES[kind]:<15}{len(findings):>5}  {harm:<9}",
            subsequent_indent=" " * len(head),
            break_on_hyphens=False,  # flags stay whole
        )
    return "\n".join(rows)


def _save(quality: Quality, table: Path, picture: Path) -> None:
    from ...viz.style import offscreen  # slow to import

    with claim(table.parent) as staging, offscreen():
        write_csv(quality.to_data_frame(), staging / table.name)
        quality.plot(show=False).savefig(staging / picture.name, dpi=_DPI)
        for path in (table, picture):
            move_file(staging / path.name, path)


def check_file(
    file: PathLike, out: PathLike | None, settings: RunSettings, overwrite: bool
) -> str:
    """Examine a recording, save its findings, and return them as text."""
    path, name, folder = locate(file, out)
    table = folder / f"{name}_check.csv"
    picture = folder / f"{name}_check.png"
    with public_call(verbose=None):
        inst = read_recording(path, bids_root_of(path))
        mark_bads(inst, settings.bads)
        names = list(wanted_channels(inst, settings)) if settings.ch_type else None
        quality = examine(inst, names)
        if not overwrite and (table.exists() or picture.exists()):
            warn(
                f"The files of an earlier check in {folder} were kept. Pass "
                "--overwrite to replace them."
            )
            return _table(quality)
        _save(quality, table, picture)
    return f"{_table(quality)}\n\nEvery finding is listed in {table}; open {picture}"
