"""The results that a report can show, and where each keeps its settings."""

from typing import Protocol, TypeAlias, runtime_checkable

import pandas as pd

from ..results.containers import Container, StoredSettings, is_container, read_settings
from ..results.delays import Delays
from ..stats.result import EdgeTest


@runtime_checkable
class Tabular(Protocol):
    """Any result that can be shown as a table, as all of the package's own can."""

    def to_data_frame(self) -> pd.DataFrame:
        """Return the table."""


Reportable: TypeAlias = Container | Tabular | pd.DataFrame


def own_settings(result: object) -> StoredSettings:
    """Return how a result was computed; of a test, how it was tested."""
    if is_container(result):
        return read_settings(result)
    if isinstance(result, Delays):
        return read_settings(result.delay)
    # A table may have a column of this name.
    settings = getattr(result, "settings", None)
    return settings if isinstance(settings, dict) else {}


def measure_settings(result: object) -> StoredSettings:
    """Return how a result was computed; of a test, how its measure was."""
    return own_settings(result.statistic if isinstance(result, EdgeTest) else result)


def measure_name(result: object) -> str | None:
    """Return the name of the measure that a result holds or tests, if it has one."""
    values = result.statistic if isinstance(result, EdgeTest) else result
    name = measure_settings(result).get("measure", getattr(values, "method", None))
    return name if isinstance(name, str) else None
