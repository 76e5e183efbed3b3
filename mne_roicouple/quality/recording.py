"""Run every detector on the sensors of a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypedDict

import mne
import numpy as np

from .._utils.messages import listing
from .._utils.threads import small_products
from .._utils.wording import either
from . import drift, dropouts, electrodes, lines
from .artefacts import strong_epochs
from .finding import Finding
from .sample import SampleFigures, describe_sample
from .skew import Skew, estimate_skew
from .survey import PieceFigures, Reader, survey, touches

_SHORTEST_FOR_DRIFT = 1.0  # seconds; in shorter pieces, ordinary waves are trends too


class Figures(TypedDict):
    """Sizes that are measured whether or not they amount to a finding."""

    drift_share: float  # of the median channel's power
    line_share: float
    line_freq: float
    eeg_amplitude_uv: float | None
    artefact_share: float


def _no_figures() -> Figures:
    return {
        "drift_share": 0.0,
        "line_share": 0.0,
        "line_freq": lines.MAINS[0],
        "eeg_amplitude_uv": None,
        "artefact_share": 0.0,
    }


@dataclass
class Inspection:
    """What the sensors show, however the recording is later cut into epochs."""

    findings: list[Finding] = field(default_factory=list)
    figures: Figures = field(default_factory=_no_figures)
    skew: Skew | None = None
    survey: PieceFigures | None = None  # None if the recording is too short for any
    is_intact: np.ndarray = field(default_factory=lambda: np.empty(0, bool))  # by piece
    freqs: np.ndarray = field(default_factory=lambda: np.empty(0))
    power: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))


@small_products()
def gather(reader: Reader) -> Inspection:
    """Look for all faults but those of epochs, without a word to the user."""
    inspection = Inspection()
    longest = max((stop - start for start, stop in reader.spans), default=0)
    if longest < max(reader.n_times, dropouts.block_length(reader.sfreq)):
        return inspection
    inspection.survey = found = survey(reader)
    inspection.findings = _find_dropouts(reader, found.liveliness)
    flat_spans = dropouts.dropout_spans(inspection.findings, reader.sfreq)
    is_finite = np.isfinite(found.variances)
    if not is_finite.all():
        inspection.findings.append(_not_finite(reader, is_finite))
    inspection.is_intact = is_finite.all(axis=1)
    inspection.is_intact &= ~touches(found.starts, reader.n_times, flat_spans)
    if not inspection.is_intact.any():
        return inspection
    inspection.skew = estimate_skew(reader.inst)
    if inspection.skew is not None:
        inspection.findings.append(skew_finding(inspection.skew))
    sample = describe_sample(reader.sample(flat_spans), reader)
    _examine_signal(reader, found, sample, inspection)
    return inspection


def _find_dropouts(reader: Reader, liveliness: dropouts.Liveliness) -> list[Finding]:
    if not reader.is_continuous:
        return dropouts.find_in_epochs(liveliness)
    found = liveliness.dropouts()
    if dropouts.is_by_design(found, liveliness.lengths, reader.n_times):
        return dropouts.recurring_finding(found, reader.sfreq)

    def read(offset: int, start: int, stop: int) -> np.ndarray:
        return reader.samples(offset + start, offset + stop)

    findings = []
    for dropout in found:
        offset = reader.spans[dropout.stretch][0]
        start, stop = dropouts.exact_span(dropout, partial(read, offset), reader.sfreq)
        onset = (offset + start) / reader.sfreq
        duration = (stop - start) / reader.sfreq
        findings.append(dropouts.dropout_finding(onset, duration, f"at {onset:.1f} s"))
    return findings


def _not_finite(reader: Reader, is_finite: np.ndarray) -> Finding:
    names = tuple(np.array(reader.names)[~is_finite.all(axis=0)].tolist())
    seconds = (~is_finite).any(axis=1).sum() * reader.n_times / reader.sfreq
    text = f"The data hold NaN or infinite values in the channels {listing(names)}."
    advice = (
        "Mark these channels as bad, drop the epochs, or cover the spans with "
        "mne.preprocessing.annotate_nan()."
    )
    return Finding("dropout", text, advice, float(seconds), names)


def skew_finding(skew: Skew) -> Finding:
    """Return the finding that names a skew and its repair."""
    advice = "Volume conduction then looks like lagged coupling. " + either(
        python="Call align_channels() on the recording before all other steps.",
        command_line="Correct it with --align auto.",
    )
    return Finding("skew", skew.describe(), advice, skew.seconds, tuple(skew.offsets))


def _examine_signal(
    reader: Reader, found: PieceFigures, sample: SampleFigures, inspection: Inspection
) -> None:
    """Add the faults of channels, line noise and drift, and the figures."""
    cov = sample.cov
    n_times = sample.excerpts.shape[-1]
    variances = found.variances[inspection.is_intact].mean(axis=0)
    live_groups = []
    for group in reader.groups:
        is_flat = electrodes.is_flat(variances[group])
        inspection.findings += _find_flat(reader, group[is_flat], sample)
        if is_flat.all():
            continue
        live = group[~is_flat]
        live_groups.append(live)
        names = [reader.names[k] for k in live]
        within = cov[np.ix_(live, live)]
        inspection.findings += electrodes.find_noisy(names, within, variances[live])
        inspection.findings += electrodes.find_bridges(names, within)
        inspection.findings += _find_stuck(reader, found, inspection.is_intact, live)

    inspection.freqs = sample.freqs
    inspection.power = sample.power * reader.units[:, None] ** 2
    mains, shares = lines.line_shares(sample.freqs, sample.power)
    figures = inspection.figures
    figures["line_freq"] = mains
    figures["line_share"] = float(np.median(shares))
    figures["drift_share"] = drift.drift_share(sample.energies, sample.trends, shares)
    if (is_eeg := reader.types == "eeg").any():
        sizes = np.sqrt(sample.energies / n_times)
        figures["eeg_amplitude_uv"] = float(np.median(sizes[:, is_eeg]))
    peaks = lines.common_peaks(sample.excerpts, reader.sfreq)
    inspection.findings += lines.find_line_noise(peaks, mains, figures["line_share"])
    if round(n_times / reader.sfreq, 1) >= _SHORTEST_FOR_DRIFT:
        spatial = _spatial_drift(reader, found, inspection.is_intact, cov, live_groups)
        inspection.findings += drift.find_drift(figures["drift_share"], spatial)


def _find_flat(
    reader: Reader, rows: np.ndarray, sample: SampleFigures
) -> list[Finding]:
    """Name flat channels of one type; a lone electrode at zero may be the reference."""
    is_lone_electrode = len(rows) == 1 and reader.types[rows[0]] == "eeg"
    may_be_reference = is_lone_electrode and bool(sample.is_zero[rows[0]])
    return electrodes.find_flat([reader.names[k] for k in rows], may_be_reference)


def _spatial_drift(
    reader: Reader,
    found: PieceFigures,
    is_intact: np.ndarray,
    steady_cov: np.ndarray,
    groups: list[np.ndarray],
) -> float:
    """Return the largest `drift.spatial_share` among the types of sensors.

    Drift comes in few, slow events that a sample would miss, so all pieces count but
    those with artefacts.
    """
    strong, _ = strong_epochs(found.variances[is_intact])
    drift_cov = drift.drift_covariance(
        np.delete(found.trends[is_intact], strong, axis=0)
    )
    shares = [0.0]
    for rows in groups:
        reference = np.eye(len(rows))
        if reader.types[rows[0]] == "eeg":
            reference -= 1 / len(rows)  # the average, as in the analysis
        within = np.ix_(rows, rows)
        covs = (reference @ cov[within] @ reference for cov in (steady_cov, drift_cov))
        shares.append(drift.spatial_share(*covs))
    return max(shares)


def _find_stuck(
    reader: Reader, found: PieceFigures, is_intact: np.ndarray, rows: np.ndarray
) -> list[Finding]:
    """Name the channels that are clipped, or else flat, for a part of the time."""
    names = [reader.names[k] for k in rows]
    shares = electrodes.clipped_shares(
        found.extremes[:, is_intact][..., rows],
        found.counts[:, is_intact][..., rows],
        found.n_counted,
    )
    clipped = electrodes.find_clipping(names, shares)
    total = sum(found.liveliness.lengths) / reader.sfreq
    seconds = found.liveliness.flat_seconds[rows]
    # A channel at the end of its range is flat too, and is named once.
    seconds[shares * total > seconds / 2] = 0
    return clipped + electrodes.find_partly_flat(names, seconds, total)


def sensor_findings(
    inst: mne.io.BaseRaw | mne.BaseEpochs, names: Sequence[str]
) -> list[Finding]:
    """Return the findings of `gather` for some channels of a recording."""
    return gather(Reader(inst, names)).findings
