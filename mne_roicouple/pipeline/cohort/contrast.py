"""Test a contrast of edges, region totals and power, on equal amounts of data."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..._utils.messages import listing, progress, silenced, warn
from ..._utils.wording import option
from ...network import strength
from ...results.containers import StoredSettings, make_container
from ...results.edges import Edges
from ...results.layout import POWER, Layout, Testable, shared_layout
from ...source.power import ROIPower
from ...stats.arithmetic import average
from ...stats.comparison import compare
from ...stats.corrections import LABELS
from ...stats.result import EdgeTest
from ..matched import MATCHED_ENDING, Estimate, MatchedFile, Rung, fewest_epochs
from ..settings import RunSettings
from .design import Cell, ContrastDesign
from .ledger import Ledger

_SAME_SECONDS = 0.02  # relative; rates and the ends of windows are rounded
_COSTLY_SHARE = 0.5  # of the median recording's epochs, below which to warn


@dataclass(frozen=True)
class Comparison:
    """The means of both samples, and the test of their difference."""

    means: tuple[Testable, Testable]
    test: EdgeTest


@dataclass(frozen=True)
class MeasureContrast:
    """The contrast of one measure."""

    edges: Comparison
    regions: Comparison
    counts: dict[str, int]  # the epochs behind each estimate, by subject


@dataclass
class Contrast:
    """All the tests of a contrast."""

    design: ContrastDesign
    power: Comparison | None = None
    measures: dict[str, MeasureContrast] = field(default_factory=dict)
    anatomy: StoredSettings = field(default_factory=dict)  # for pictures of the cortex
    how: list[str] = field(default_factory=list)  # sentences for a methods section


class _Reader:
    """The stored estimates of a design's cells, for the regions that all have."""

    def __init__(self, ledger: Ledger, design: ContrastDesign) -> None:
        self.design = design
        self._files = {}
        for name in dict.fromkeys(cell.recording for cell in design.cells()):
            folder = ledger.out / ledger.entries[name].folder
            self._files[name] = MatchedFile(folder / f"{name}{MATCHED_ENDING}")
        regions = [file.names for file in self._files.values()]
        shared = set(regions[0]).intersection(*regions)
        self.names = [name for name in regions[0] if name in shared]
        if unshared := sorted(set().union(*regions) - shared):
            warn(
                f"The contrast leaves out regions that some lack: {listing(unshared)}."
            )

    def counts(self, cell: Cell, method: str) -> set[int]:
        """Return the numbers of epochs from which a cell has an estimate."""
        if counts := self._files[cell.recording].counts(cell.condition, method):
            return counts
        raise ValueError(
            f"{cell.recording} has no estimate of it within single epochs. Use longer "
            f"ones ({option('duration')}), or a higher band."
        )

    def read(self, cell: Cell, method: str, n_epochs: int) -> Estimate:
        """Return an estimate, with its regions in the shared order."""
        file = self._files[cell.recording]
        estimate = file.read(Rung(cell.condition, method, n_epochs))
        rows = [file.names.index(name) for name in self.names]
        index = rows if method == POWER else np.ix_(rows, rows)
        return Estimate(estimate.values[index], estimate.settings)

    def shared_count(self, cells: list[Cell], method: str) -> int:
        """Return the most epochs from which all these cells have an estimate."""
        counts = {cell: self.counts(cell, method) for cell in cells}
        if shared := set.intersection(*counts.values()):
            return max(shared)
        shortest = min(cells, key=lambda cell: max(counts[cell]))
        raise ValueError(
            f"{shortest.recording} has {max(counts[shortest])} epochs, and recordings "
            f"of unequal length need {fewest_epochs(method)}, and a whole snippet "
            f"if any. Choose the others with {option('subject')}."
        )


def _as_result(estimate: Estimate, method: str, names: list[str]) -> Testable:
    settings = dict(estimate.settings)
    freqs = settings.pop("freqs")
    if method == POWER:
        settings.pop("anatomy", None)
        with np.errstate(divide="ignore"):
            values = np.log10(estimate.values)
        settings["log"] = True
        return ROIPower(values, np.array(freqs), names, settings)  # type: ignore[arg-type]
    rows = estimate.values.reshape(len(names) ** 2, -1)
    if settings.pop("magnitude"):
        method += "_magnitude"
    rows = rows[:, 0] if freqs is None else rows
    return make_container(rows, Edges(names, None), method, settings, freqs)


def _matched_counts(reader: _Reader, method: str) -> dict[str, int]:
    """Return the number of epochs that is used of each subject."""
    design = reader.design
    first, second = design.samples
    if design.paired:
        return {name: reader.shared_count(design.cells(name), method) for name in first}
    count = reader.shared_count(design.cells(), method)
    available = {cell: max(reader.counts(cell, method)) for cell in design.cells()}
    usual = min(
        np.median([available[cell] for cells in sample.values() for cell in cells])
        for sample in design.samples
    )
    if count < _COSTLY_SHARE * usual:
        shortest = min(available, key=available.__getitem__)
        warn(
            f"{shortest.recording} has only {available[shortest]} epochs, so the "
            f"contrast uses {count} of everyone, where most have {usual:.0f} or more. "
            f"To use more, choose the others with {option('subject')}."
        )
    return dict.fromkeys([*first, *second], count)


def _samples(
    reader: _Reader, method: str, counts: dict[str, int] | None
) -> list[list[Testable]]:
    """Return one result per subject and sample; without counts, from all epochs."""
    results = {}
    seconds_per_epoch = {}
    for sample in reader.design.samples:
        for subject, cells in sample.items():
            for cell in cells:
                count = counts[subject] if counts else max(reader.counts(cell, method))
                estimate = reader.read(cell, method, count)
                results[cell] = _as_result(estimate, method, reader.names)
                if counts:
                    seconds = estimate.settings["seconds"] / count
                    seconds_per_epoch[cell.recording] = seconds
    _check_lengths(seconds_per_epoch)
    layouts = [Layout.of(result) for result in results.values()]
    shared_layout(layouts, [cell.recording for cell in results])  # refuses by name
    return [
        [_mean(results[cell] for cell in cells) for cells in sample.values()]
        for sample in reader.design.samples
    ]


def _check_lengths(seconds: dict[str, float]) -> None:
    if not seconds:
        return
    shortest = min(seconds, key=seconds.__getitem__)
    longest = max(seconds, key=seconds.__getitem__)
    if seconds[longest] > (1 + _SAME_SECONDS) * seconds[shortest]:
        raise ValueError(
            f"The epochs of {shortest} last {seconds[shortest]:.3g} s, and those of "
            f"{longest} {seconds[longest]:.3g} s. Give them one window with "
            f"{option('tmin')} and {option('tmax')}."
        )


def _mean(results: Iterable[Testable]) -> Testable:
    first, *others = results
    with silenced():
        return average([first, *others]) if others else first


def _compare(
    samples: list[list[Testable]], design: ContrastDesign, random_state: int
) -> Comparison:
    first, second = samples
    test = compare(
        first,
        second,
        paired=design.paired,
        correction=design.request.correction,
        alpha=design.request.alpha,
        random_state=random_state,
    )
    return Comparison((_mean(first), _mean(second)), test)


def _of_measure(reader: _Reader, method: str, random_state: int) -> MeasureContrast:
    counts = _matched_counts(reader, method)
    samples = _samples(reader, method, counts)
    totals: list[list[Testable]] = [[strength(x) for x in each] for each in samples]
    return MeasureContrast(
        _compare(samples, reader.design, random_state),
        _compare(totals, reader.design, random_state),
        counts,
    )


def _span(counts: Iterable[int]) -> str:
    lowest, *_, highest = sorted([*counts] * 2)
    return str(lowest) if lowest == highest else f"{lowest} to {highest}"


def _describe(contrast: Contrast, settings: RunSettings) -> list[str]:
    """Say what was compared, and why the amount of data cannot have made it."""
    design = contrast.design
    sizes = [len(sample) for sample in design.samples]
    test = f"a paired t test of {sizes[0]} subjects"
    if not design.paired:
        test = f"Welch's t test of {sizes[0]} against {sizes[1]} subjects"
    correction = LABELS[design.request.correction]
    sentences = [
        f"The contrast is {design.title}, by {test}, two-sided at "
        f"{design.request.alpha:g} with {correction}. Each measure's edges, its region "
        "totals, and power count as separate families of tests."
    ]
    if contrast.measures:
        counts = _span(n for x in contrast.measures.values() for n in x.counts.values())
        who = "both levels of a subject" if design.paired else "all subjects"
        which = "spread evenly over each condition"
        if not settings.conditions:
            which = "the first of each recording or task"
        sentences.append(
            f"The couplings of {who} come from equally many epochs ({counts}), {which}."
        )
    if any("cwt_morlet" == _mode(each) for each in contrast.measures.values()):
        sentences.append(
            "Wavelets stay within single epochs, so they have equally many samples."
        )
    sentences.append(
        "Power does not depend on the number of epochs, and is tested as the logarithm "
        "of its mean over all of them."
    )
    if any(len(cells) > 1 for sample in design.samples for cells in sample.values()):
        sentences.append(
            "A subject's several runs, sessions, tasks or conditions were averaged."
        )
    return sentences


def _mode(measure: MeasureContrast) -> str | None:
    return measure.edges.test.layout.settings.get("mode")


def _warn_of_lost_bands(contrast: Contrast) -> None:
    if contrast.power is None:
        return
    wanted = contrast.power.test.layout.settings["band_names"]
    for method, measure in contrast.measures.items():
        tested = measure.edges.test.layout.settings.get("band_names") or wanted
        if lost := [name for name in wanted if name not in tested]:
            warn(
                f"The contrast of {method} lacks {listing(lost)}, which cannot be "
                f"estimated within one epoch. Use longer ones ({option('duration')})."
            )


def make_contrast(
    ledger: Ledger, design: ContrastDesign, settings: RunSettings
) -> Contrast | None:
    """Test the subjects whose recordings have results; None if they are too few."""
    done = {entry.name for entry, _ in ledger.finished()}
    subjects = {subject for sample in design.samples for subject in sample}
    unfinished = {
        subject
        for subject in subjects
        if any(cell.recording not in done for cell in design.cells(subject))
    }
    design = design.without(unfinished)
    if not design.is_testable:  # the failures have their own message
        return None
    reader = _Reader(ledger, design)
    contrast = Contrast(design)
    for method in progress([POWER, *settings.methods], "Contrast"):
        try:
            if method == POWER:
                samples = _samples(reader, POWER, None)
                contrast.power = _compare(samples, design, settings.random_state)
                cell = design.cells()[0]
                first = reader.read(cell, POWER, max(reader.counts(cell, POWER)))
                contrast.anatomy = {"anatomy": first.settings.get("anatomy", {})}
            else:
                measure = _of_measure(reader, method, settings.random_state)
                contrast.measures[method] = measure
        except ValueError as error:
            warn(f"The contrast of {method} was left out. {error}")
    _warn_of_lost_bands(contrast)
    contrast.how = _describe(contrast, settings)
    if unfinished:
        contrast.how.append(
            f"The subjects {listing(sorted(unfinished))} are left out, since a "
            "recording of theirs failed."
        )
    return contrast
