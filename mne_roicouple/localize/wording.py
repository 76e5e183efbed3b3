"""What the printout, the terminal, the picture and the report say of the pairs."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .stability import RADIUS

if TYPE_CHECKING:
    from .result import Interactions

STABILITY = (
    "Stability is the share of the recording's halves in which both ends of a pair "
    f"come back within {1000 * RADIUS:g} mm."
)
_N_REGIONS_NAMED = 3


def stable_first(found: "Interactions") -> pd.DataFrame:
    """Return the table with the stable pairs on top, and otherwise in its order."""
    return found.to_data_frame().sort_values("stable", ascending=False, kind="stable")


def is_assessed(table: pd.DataFrame) -> bool:
    """Return whether the pairs' stability is known."""
    return bool(table["stability"].notna().all())


def verdict(found: "Interactions") -> str:
    """Say how far the pairs, of which there is at least one, can be trusted."""
    table = found.to_data_frame()
    if not is_assessed(table):
        return "Stability was not assessed, and many pairs in real data do not repeat."
    count = int(table["stable"].sum())
    if not count:
        return "No pair is stable. The coupling is real, but its pairs do not repeat."
    subject = (
        "1 stable pair explains" if count == 1 else f"{count} stable pairs explain"
    )
    return f"{subject} {found.explained:.0%} of the lagged coupling that was found."


def map_sentence(found: "Interactions") -> str | None:
    """Name the regions that lead the map, if there is coupling to map."""
    if found.region_coupling is None or found.pvalue > found.settings["alpha"]:
        return None
    leading = np.argsort(-found.region_coupling)[:_N_REGIONS_NAMED]
    names = ", ".join(found.names[k] for k in leading)
    return f"The map of the coupling is highest in {names}."


def _pair_lines(table: pd.DataFrame, indent: str) -> list[str]:
    lines = []
    for row in table.to_dict("records"):
        stability = f"stability {row['stability']:.1f}, " if is_assessed(table) else ""
        lines.append(
            f"{indent}{row['sender']} ({row['sender_probability']:.0%}) "
            f"{'->' if row['directed'] else '--'} "
            f"{row['receiver']} ({row['receiver_probability']:.0%}): {stability}"
            f"strength {row['strength']:.2f}, delay {1000 * row['delay']:.0f} +/- "
            f"{1000 * row['delay_se']:.0f} ms, p = {row['pvalue']:.3g}"
        )
    return lines


def describe_pairs(found: "Interactions") -> list[str]:
    """Return indented lines: the stable pairs, the others, and what they amount to."""
    table = found.to_data_frame()
    lines = []
    if not is_assessed(table):
        lines += _pair_lines(table, "  ")
    else:
        headings = {True: "Stable:", False: "NOT STABLE, and likely to change:"}
        for is_stable, heading in headings.items():
            if pairs := _pair_lines(table[table["stable"] == is_stable], "    "):
                lines += [f"  {heading}", *pairs]
    if len(table):
        lines.append(f"  {verdict(found)}")
    if sentence := map_sentence(found):
        lines.append(f"  {sentence}")
    return lines
