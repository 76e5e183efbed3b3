"""The results that a report can show, and where each keeps its settings."""

from typing import Protocol, TypeAlias, runtime_checkable

import pandas as pd

from ..results.containers import Container, StoredSettings, is_container, read_settings
from ..results.delays import Delays
from ..results.methods import row_key
from ..results.regions import RegionValues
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
    """Return the measure that a result holds or tests, as its key in `METHODS`."""
    values = result.statistic if isinstance(result, EdgeTest) else result
    settings = measure_settings(result)
    if isinstance(values, RegionValues):
        return settings.get("coupling", settings.get("measure"))
    name = settings.get("measure", getattr(values, "method", None))
    two_frequencies = "f_phase" in settings or not is_container(values)
    return row_key(name, two_frequencies) if isinstance(name, str) else None
