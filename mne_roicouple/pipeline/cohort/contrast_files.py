"""The tables of a contrast, its summary, and its folder."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..._utils.system import move_file
from ..._utils.tables import write_csv
from ..._version import __version__
from ...results.bands import hertz
from ...results.layout import POWER
from ..record import FORMAT_VERSION, read_json, write_json
from ..store import save_result

if TYPE_CHECKING:
    from ...stats.result import EdgeTest
    from .contrast import Contrast

FOLDER = "contrast"
_RECORD = "contrast.json"
_N_NAMED = 3  # of each table's rows, on the terminal


def _table(test: "EdgeTest", power: pd.DataFrame | None) -> pd.DataFrame:
    """Return a test's rows, and for a coupling whether power differs there too."""
    table = test.to_data_frame()
    if "band" not in table:  # coupling between two frequencies
        band = hertz(test.layout.settings["f_amp"])
        table.insert(table.columns.get_loc("freq") + 1, "band", band)
    elif power is not None:
        differing = power.loc[power["significant"]].set_index(["band", "region"]).index
        ends = [name for name in ("seed", "target", "region") if name in table]
        table["power_differs"] = False
        for end in ends:
            table["power_differs"] |= table.set_index(["band", end]).index.isin(
                differing
            )
    return table


def contrast_tests(contrast: "Contrast") -> dict[str, "EdgeTest"]:
    """Return each test under the name of its files."""
    tests = {f"{POWER}_regions": contrast.power.test} if contrast.power else {}
    for method, measure in contrast.measures.items():
        tests[f"{method}_edges"] = measure.edges.test
        tests[f"{method}_regions"] = measure.regions.test
    return tests


def contrast_tables(contrast: "Contrast") -> dict[str, pd.DataFrame]:
    """Return each table under the name of its files."""
    power = _table(contrast.power.test, None) if contrast.power else None
    return {
        name: _table(test, None if name.startswith(POWER) else power)
        for name, test in contrast_tests(contrast).items()
    }


def clearest(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the rows with the smallest p-values."""
    return table.sort_values(["pvalue_corrected", "pvalue"], kind="stable").head(count)


def _summary(contrast: "Contrast", tables: dict[str, pd.DataFrame]) -> list[str]:
    lines = [*contrast.how, ""]
    for name, table in tables.items():
        found = table[table["significant"]]
        measure, _, kind = name.rpartition("_")
        line = (
            f"{measure}: {len(found)} of {len(table)} tests of {kind} are significant"
        )
        if len(found) and "power_differs" in found:
            line += f"; power differs too at {found['power_differs'].sum()} of them"
        lines.append(line if len(found) else f"{line}; these come closest")
        for row in clearest(found if len(found) else table, _N_NAMED).to_dict(
            "records"
        ):
            where = row.get("region") or f"{row['seed']} to {row['target']}"
            lines.append(
                f"  t = {row['statistic']:5.2f}, p = {row['pvalue']:.2g}, corrected "
                f"{row['pvalue_corrected']:.2g}: {row['band']}, {where}"
            )
    return lines


def remove_contrast(out: Path) -> None:
    """Delete the files of an earlier contrast, and no others."""
    folder = out / FOLDER
    record = read_json(folder / _RECORD)
    for name in [*record["files"], _RECORD] if record else []:
        if Path(name).name == name:
            (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def write_contrast(contrast: "Contrast", out: Path, staging: Path) -> None:
    """Put a contrast's files in the place of an earlier one's, the record last."""
    staged = staging / FOLDER
    staged.mkdir()
    tables = contrast_tables(contrast)
    for name, test in contrast_tests(contrast).items():
        write_csv(tables[name], staged / f"{name}.csv")
        save_result(test, staged / f"{name}.h5")
    files = sorted(path.name for path in staged.iterdir())
    design = contrast.design
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "column": design.column,
        "levels": design.levels,
        "paired": design.paired,
        "correction": design.request.correction,
        "alpha": design.request.alpha,
        "subjects": [list(sample) for sample in design.samples],
        "n_epochs": {name: each.counts for name, each in contrast.measures.items()},
        "summary": _summary(contrast, tables),
        "files": files,
    }
    write_json(record, staged / _RECORD)
    folder = out / FOLDER
    if all(
        (folder / path.name).is_file()
        and (folder / path.name).read_bytes() == path.read_bytes()
        for path in staged.iterdir()
    ):
        return
    remove_contrast(out)
    folder.mkdir(exist_ok=True)
    for name in (*files, _RECORD):
        move_file(staged / name, folder / name)


def read_summary(out: Path) -> list[str]:
    """Return the lines that tell what a folder's contrast has found, if it has one."""
    record = read_json(out / FOLDER / _RECORD)
    return record["summary"] if record else []
