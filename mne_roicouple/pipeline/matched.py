"""Estimates from fixed numbers of epochs, from which any fair contrast can be made.

The bias of nearly every measure depends on the amount of data, and which recordings
will be compared is not known when one is computed. So each keeps its band matrices for
a ladder of counts that all recordings share, and a contrast takes the highest rung that
all of its estimates have.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._utils.files import check_version, to_json
from .._utils.messages import silenced
from ..connect.options import Selection
from ..quality.spans import spread
from ..results.containers import Container, StoredSettings, freqs_of, read_settings
from ..results.layout import POWER
from ..results.methods import METHODS
from ..results.view import make_view
from ..source.activity import ROIActivity, with_sequence
from ..source.power import ROIPower
from .measuring import ConditionResults, bands_to_test, measure, measure_power
from .record import FORMAT_VERSION
from .settings import RunSettings

MATCHED_ENDING = "_matched.npz"
# The lowest rung and the factor between two, by whether the measure is autoregressive.
# Such a model takes as long for few epochs as for many, so it gets fewer rungs.
_LADDERS = {False: (10, np.sqrt(2)), True: (20, 2.0)}
# The settings of an estimate that a contrast needs
_KEPT = ("faverage", "bands", "band_names", "band_freqs", "f_phase", "f_amp", "mode")


class Rung(NamedTuple):
    """Which of a recording's estimates is meant."""

    condition: str | None
    method: str
    n_epochs: int


@dataclass(frozen=True)
class Estimate:
    """A measure in bands, of the shape (n_rois, n_rois, n_bands), or power."""

    values: np.ndarray  # of power: (n_rois, n_bands)
    settings: StoredSettings  # with ``freqs``, and the ``seconds`` of data behind it


def fewest_epochs(method: str) -> int:
    """Return the lowest rung of a measure."""
    return _LADDERS[METHODS[method].family == "var"][0]


def ladder(method: str, n_epochs: int, n_fewest: int) -> list[int]:
    """Return the counts for a condition, given that of the recording's smallest one."""
    lowest, step = _LADDERS[METHODS[method].family == "var"]
    rungs = (round(lowest * step**k) for k in count())
    shared = takewhile(lambda rung: rung <= n_epochs, rungs)
    return sorted({*shared, n_fewest, n_epochs})


def take_epochs(activity: ROIActivity, n_epochs: int, of_events: bool) -> ROIActivity:
    """Return some epochs that cover the same time as those of another condition.

    Events of several kinds share one session, and tasks each have their own.
    """
    chosen = spread(len(activity), n_epochs) if of_events else slice(n_epochs)
    # Without joins, wavelets have equally many samples wherever the data were broken.
    return with_sequence(activity[chosen], None)


def _as_estimate(con: Container, seconds: float) -> Estimate:
    view = make_view(con)
    values = np.stack([band.matrix for _, band in view.by_band()], axis=-1)
    stored = read_settings(con)
    settings = {key: stored[key] for key in _KEPT if key in stored}
    settings |= {"freqs": freqs_of(con), "seconds": seconds}
    # An arbitrary sign would cancel in a mean over recordings.
    settings["magnitude"] = view.method.polar or np.iscomplexobj(con.get_data())
    return Estimate(abs(values) if settings["magnitude"] else values, settings)


def _measure_in_bands(
    activity: ROIActivity, method: str, settings: RunSettings, selection: Selection
) -> Container | None:
    """Compute a measure in the bands for which these epochs are long enough."""
    bands = dict(bands_to_test(settings, activity.sfreq))
    while bands:
        with suppress(ValueError):
            in_bands = replace(settings, bands=bands)
            return measure(activity, [method], in_bands, selection)[0]
        del bands[min(bands, key=bands.__getitem__)]  # the slowest
    return None


def _rungs(
    activity: ROIActivity,
    wholes: list[Container],
    n_fewest: int,
    settings: RunSettings,
    selection: Selection,
) -> Iterator[tuple[str, int, Estimate]]:
    seconds = len(activity.times) / activity.sfreq
    if selection.tmin is not None or selection.tmax is not None:
        start = activity.times[0] if selection.tmin is None else selection.tmin
        stop = activity.times[-1] if selection.tmax is None else selection.tmax
        seconds = stop - start
    for whole in wholes:
        method = whole.method
        # Joins between epochs matter to wavelets alone.
        is_top_rung = bool(settings.bands) and METHODS[method].family != "envelope"
        for n_epochs in ladder(method, len(activity), n_fewest):
            con: Container | None = whole
            if n_epochs < len(activity) or not is_top_rung:
                part = take_epochs(activity, n_epochs, bool(settings.conditions))
                con = _measure_in_bands(part, method, settings, selection)
            if con is not None:
                yield method, n_epochs, _as_estimate(con, n_epochs * seconds)


def _band_power(
    activity: ROIActivity,
    power: ROIPower | None,
    settings: RunSettings,
    selection: Selection,
) -> Estimate | None:
    if not settings.bands:
        in_bands = replace(settings, bands=bands_to_test(settings, activity.sfreq))
        try:
            power = measure_power(activity, in_bands, selection)
        except ValueError:  # a band may hold no bin of short epochs
            return None
    if power is None:
        return None
    stored: StoredSettings = dict(power.settings)
    kept = {key: stored[key] for key in (*_KEPT, "anatomy") if key in stored}
    return Estimate(power.data, kept | {"freqs": power.freqs})


def matched_estimates(
    parts: Mapping[str | None, ROIActivity],
    results: Mapping[str | None, ConditionResults],
    settings: RunSettings,
    selection: Selection,
) -> dict[Rung, Estimate]:
    """Return each condition's measures at its counts, and its power from all epochs."""
    n_fewest = min(map(len, parts.values()))
    estimates = {}
    with silenced():  # the whole estimates have given the warnings
        for condition, part in parts.items():
            wholes = results[condition].couplings
            for method, n, each in _rungs(part, wholes, n_fewest, settings, selection):
                estimates[Rung(condition, method, n)] = each
            if power := _band_power(
                part, results[condition].power, settings, selection
            ):
                estimates[Rung(condition, POWER, len(part))] = power
    return estimates


def write_matched(
    estimates: Mapping[Rung, Estimate], names: list[str], path: Path
) -> None:
    """Save the estimates so that each can be read by itself."""
    index = [[*rung, estimate.settings] for rung, estimate in estimates.items()]
    arrays = [
        # Power has no fixed unit, and may lie outside the range of single precision.
        estimate.values.astype(float if rung.method == POWER else np.float32)
        for rung, estimate in estimates.items()
    ]
    np.savez_compressed(
        path, *arrays, format_version=FORMAT_VERSION, names=names, index=to_json(index)
    )


class MatchedFile:
    """A recording's saved estimates."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with np.load(path) as stored:
            check_version(str(path), int(stored["format_version"]), FORMAT_VERSION)
            self.names: list[str] = stored["names"].tolist()
            self.rungs = [Rung(*row[:3]) for row in json.loads(stored["index"].item())]

    def counts(self, condition: str | None, method: str) -> set[int]:
        """Return the numbers of epochs from which there is an estimate."""
        return {rung.n_epochs for rung in self.rungs if rung[:2] == (condition, method)}

    def read(self, rung: Rung) -> Estimate:
        """Return one estimate."""
        position = self.rungs.index(rung)
        with np.load(self._path) as stored:
            settings = json.loads(stored["index"].item())[position][-1]
            return Estimate(stored[f"arr_{position}"].astype(float), settings)
