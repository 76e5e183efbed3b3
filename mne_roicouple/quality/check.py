"""Tell whether a recording is fit for a coupling analysis."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, TypedDict

import mne
import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.messages import Verbose, listing, logger, say
from .._utils.result import Content, Result
from .._version import __version__
from ..head.channels import good_channels, standard_names
from .artefacts import find_artefacts, strong_epochs
from .finding import KINDS, TITLES, Finding, by_kind, findings_table, summarize
from .overlap import N_SIGNALS, find_overlap
from .recording import Figures, Inspection, gather
from .skew import Skew
from .spans import spread
from .survey import Reader

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COLUMNS = 600  # of the picture


class QualitySettings(TypedDict):
    """What was checked."""

    version: str
    sfreq: float
    seconds: float
    continuous: bool
    ch_names: list[str]
    ch_types: list[str]


@dataclass(frozen=True, repr=False, eq=False)
class Quality(Result):
    """What :func:`check_recording` found. Printing it gives the summary.

    Attributes
    ----------
    findings : list
        One entry per fault, with the columns of :meth:`to_data_frame` as attributes.
    figures : dict
        What is measured in any case: the median channel's ``drift_share`` and
        ``line_share`` of the power, the ``line_freq`` in Hz, its ``eeg_amplitude_uv``,
        and the ``artefact_share`` of the power that lies in outsize epochs.
    settings : dict
        The channels, the sampling rate and the length of the recording.
    amplitudes : ndarray, shape (n_channels, n_steps)
        Each channel's standard deviation in equal steps of time, in the unit of the
        data. It is NaN within ``BAD`` spans.
    freqs : ndarray, shape (n_freqs,)
        The frequencies of ``power`` in Hz.
    power : ndarray, shape (n_channels, n_freqs)
        Power densities from up to 32 pieces of 2 s, with EEG against the median
        electrode.
    """

    findings: list[Finding]
    figures: Figures
    settings: QualitySettings
    amplitudes: np.ndarray
    freqs: np.ndarray
    power: np.ndarray
    skew: Skew | None = None

    def __repr__(self) -> str:
        kinds = ", ".join(by_kind(self.findings)) or "no finding"
        return f"<Quality | {self._extent()}: {kinds}>"

    def __str__(self) -> str:
        return self.summary()

    def _extent(self) -> str:
        n_channels = len(self.settings["ch_names"])
        return f"{n_channels} channels, {self.settings['seconds']:.4g} s"

    def summary(self) -> str:
        """Return the findings and their advice as text.

        Returns
        -------
        text : str
            A paragraph for each kind. Those that can change a result come first.
        """
        harmful = [finding for finding in self.findings if finding.harmful]
        minor = [finding for finding in self.findings if not finding.harmful]
        lines = [f"Checked {self._extent()}."]
        if not harmful:
            lines[0] += " Nothing was found that should change a result."
        for heading, group in (("Can change the results:", harmful), ("Minor:", minor)):
            if group:
                lines.append(heading)
            for kind, text in summarize(group).items():
                paragraph = f"- {TITLES[kind]}. {text}"
                lines += textwrap.wrap(paragraph, 88, subsequent_indent="  ")
        return "\n".join(lines)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the findings as a table.

        Returns
        -------
        table : pandas.DataFrame
            One row per finding: its ``kind``, the ``channels`` (joined by commas, and
            empty if it concerns all), its ``onset`` and ``duration`` in seconds (NaN
            if it has no one place), its ``value``, whether it is ``harmful``, the
            ``text`` and ``advice``, and any ``repair`` that was made. Onsets count
            from the first sample, with epochs laid end to end.
        """
        return findings_table(self.findings)

    def plot(
        self, *, ax: "Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Plot each channel's amplitude over time, and the spectrum, with the findings.

        Parameters
        ----------
        ax : list of matplotlib.axes.Axes | None
            Two axes to draw in; by default a new figure.
        show : bool
            Whether to show the figure, where there is a screen.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.quality import plot_quality

        return plot_quality(self, ax, show)

    def _to_content(self) -> Content:
        return super()._to_content() | {
            "findings": [finding.record() for finding in self.findings],
            "skew": None if self.skew is None else asdict(self.skew),
        }

    @classmethod
    def _from_content(cls, content: Content, version: int) -> "Quality":
        content["findings"] = [Finding.from_record(r) for r in content["findings"]]
        if content["skew"] is not None:
            content["skew"] = Skew(**content["skew"])
        return cls(**content)


def check_recording(
    inst: mne.io.BaseRaw | mne.BaseEpochs, *, verbose: Verbose = None
) -> Quality:
    """Look for faults of a recording that would give false coupling.

    Every analysis that starts at the sensors runs the same checks and warns of the
    harmful findings. This function also lists the minor ones, and draws a picture.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, which is not changed and need not be loaded. It is best checked
        as stored, since filters and a new order of the channels hide some faults. Bad
        channels and ``BAD`` spans are passed over.
    verbose : bool | str | int | None
        MNE's log level for this call. The summary is logged at the level "info".

    Returns
    -------
    quality : Quality
        The findings, as text, as a table and as a picture.

    See Also
    --------
    align_channels : Repair a sampling skew.

    Notes
    -----
    These are the kinds of findings, and what their ``value`` is.

    =================  ==========================================================
    ``dropout``        The seconds for which the signals are flat
    ``skew``           The seconds that the amplifier takes for all channels
    ``noisy_channel``  The channel's amplitude over that of the median channel
    ``flat_channel``   The share of the time for which the channel is flat
    ``bridge``         The size of the channels' difference over a distant pair's
    ``clipping``       The share of the time at the end of the channel's range
    ``artefact``       The share of the power that lies in outsize epochs
    ``overlap``        The share of the samples that repeat an earlier epoch
    ``drift``          The share of the power in offsets and trends of 2 s
    ``line_noise``     The share of the power at 50 or 60 Hz
    =================  ==========================================================

    Examples
    --------
    >>> import mne, numpy as np, mne_roicouple as mrc
    >>> data = 1e-5 * np.random.default_rng(0).standard_normal((8, 6000))
    >>> data[:, 3000:3200] = 0
    >>> raw = mne.io.RawArray(data, mne.create_info(8, 100.0, "eeg"))
    >>> table = mrc.check_recording(raw).to_data_frame()
    >>> table[["kind", "onset", "duration"]]
          kind  onset  duration
    0  dropout   30.0       2.0
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"inst must be mne.io.Raw or mne.Epochs, got {type(inst).__name__}. Read a "
            "file with MNE first. The findings of an activity are in its "
            "settings['findings']."
        )
    with public_call(verbose):
        quality = examine(inst)
        logger.info(quality.summary())
    return quality


def examine(
    inst: mne.io.BaseRaw | mne.BaseEpochs, names: Sequence[str] | None = None
) -> Quality:
    """Check some channels, by default all good ones, and tell the user nothing."""
    reader = Reader(inst, _sensors(inst.info) if names is None else names)
    inspection = gather(reader)
    if inspection.survey is None:
        raise ValueError(
            "There is nothing to check: the recording is empty or far too short, or "
            "all of it is marked as bad. Look at its annotations or its drop_log."
        )
    findings = inspection.findings + _faults_of_epochs(reader, inspection)
    settings: QualitySettings = {
        "version": __version__,
        "sfreq": reader.sfreq,
        "seconds": reader.n_samples / reader.sfreq,
        "continuous": reader.is_continuous,
        "ch_names": reader.names,
        "ch_types": reader.types.tolist(),
    }
    return Quality(
        sorted(findings, key=lambda finding: KINDS.index(finding.kind)),
        inspection.figures,
        settings,
        _amplitudes(reader, inspection.survey.starts, inspection.survey.variances),
        inspection.freqs,
        inspection.power,
        inspection.skew,
    )


def _sensors(info: mne.Info) -> list[str]:
    """Return the good channels, less those that have no place in a 10-05 cap."""
    types = good_channels(info)
    eeg = [name for name, kind in types.items() if kind == "eeg"]
    standard = standard_names(eeg)
    if len(standard) <= len(eeg) / 2:
        return list(types)
    placed = {ch["ch_name"] for ch in info["chs"] if np.abs(ch["loc"][:3]).sum() > 0}
    unknown = [name for name in eeg if name not in standard and name not in placed]
    if unknown:
        say(f"Not checked, since they name no electrode: {listing(unknown, 40)}.")
    return [name for name in types if name not in unknown]


def _faults_of_epochs(reader: Reader, inspection: Inspection) -> list[Finding]:
    """Look for artefacts and overlap, which an analysis does once it has its epochs."""
    assert inspection.survey is not None
    if not inspection.is_intact.any():
        return []
    variances = inspection.survey.variances[inspection.is_intact]
    inspection.figures["artefact_share"] = strong_epochs(variances)[1]
    if reader.is_continuous:
        onsets = inspection.survey.starts[inspection.is_intact] / reader.sfreq
        return find_artefacts(variances, [f"{onset:.0f} s" for onset in onsets])
    numbers = np.flatnonzero(inspection.is_intact)
    findings = find_artefacts(variances, [f"epoch {k}" for k in numbers])
    live = np.flatnonzero(variances.any(axis=0))
    if len(live):
        picks = reader.picks[live[spread(len(live), N_SIGNALS)]]
        data = reader.inst.get_data(picks, numbers, verbose="error")
        findings += find_overlap(data, reader.inst.events[numbers, 0])
    return findings


def _amplitudes(
    reader: Reader, starts: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """Put the pieces' amplitudes on an even grid, shape (n_channels, n_steps)."""
    n_steps = min(_MOST_COLUMNS, max(1, reader.n_samples // reader.n_times))
    centres = starts + reader.n_times // 2
    grid = np.full((n_steps, len(reader.names)), np.nan)
    np.fmax.at(grid, centres * n_steps // reader.n_samples, variances)
    return np.sqrt(grid.T)
