"""Add a pair of coupled dipoles to a real recording."""

from dataclasses import dataclass
from typing import Any, Literal

import mne
import numpy as np
import scipy.fft

from .._utils.threads import blocks
from ..measures.spectra import hann
from ..quality.dropouts import mark_dropouts
from ..quality.finding import Finding
from ..source.entry import roi_activity
from ..source.inputs import SensorData
from ..source.recording import covariance
from .envelope import EnvelopeCoupling, check_rhythm, envelope_rhythms
from .head import HeadError, make_head
from .keywords import HeadKeywords, Keywords, keywords_of
from .pac import check_pac_bands, modulated_rhythms
from .phase import check_delays, coupled_rhythms
from .scene import draw_sources
from .signals import BandEdges, Clock, signal_share, unit_rows

CouplingKind = Literal["phase", "envelope", "pac"]

_NANO = 1e9  # nAm per Am


def _band_covariance(data: np.ndarray, sfreq: float, band: BandEdges) -> np.ndarray:
    """Return the covariance of epochs after a band-pass filter, up to a constant."""
    n_epochs, _, n_times = data.shape
    response = Clock(sfreq, 1, n_times).response(band)
    total = np.zeros(())
    for block in blocks(n_epochs, 2**20 // data[0].size):
        centred = data[block] - data[block].mean(axis=-1, keepdims=True)
        coeffs = scipy.fft.rfft(centred * hann(n_times)) * response
        parts = np.concatenate(coeffs, axis=-1).view(float)
        total = total + parts @ parts.T
    return total / n_epochs


@dataclass(frozen=True)
class Planting:
    """Two dipoles with their time courses, at 0 dB."""

    fields: np.ndarray  # (n_channels, 2)
    signals: np.ndarray  # (2, n_samples)
    moment: float  # the larger of the two rhythms' root mean squares, in nAm
    delay: float


class Host:
    """A recording into which couplings of one kind are planted."""

    def __init__(self, inst: SensorData, options: Keywords) -> None:
        own = keywords_of(HeadKeywords, options)
        # An ordinary fit settles channels, rank and regions as the analysis will.
        activity = roi_activity(inst, n_components=1, **own)
        filter_ = activity.filter
        data = activity.sensors
        assert filter_ is not None and filter_.inverse is not None and data is not None
        self.inst = inst.copy().load_data()
        # A planted signal fills the dropouts, which could then no longer be found.
        records = activity.settings["findings"]
        self.findings = mark_dropouts(
            self.inst, [Finding.from_record(r) for r in records]
        )
        self.ch_names = filter_.ch_names
        self._data = data
        self.head = make_head(
            own.get("forward"),
            inst.info,
            filter_.regions,
            own.get("positions", "auto"),
        )
        self._whitener = whitener = filter_.inverse.whitener
        # A field must get the recording's reference and lose what its cleaning removed,
        # or it would stand out in dimensions that hold no noise. Predicting the
        # channels from their referenced and projected selves does both.
        lifted = covariance(data) @ whitener.T
        self._into_span = lifted @ np.linalg.solve(whitener @ lifted, whitener)
        self.epochs = Clock(activity.sfreq, len(data), data.shape[2])
        is_raw = isinstance(inst, mne.io.BaseRaw)
        self._length = inst.n_times if is_raw else self.epochs.n_samples
        self.clock = Clock(activity.sfreq, 1, scipy.fft.next_fast_len(self._length))
        self._power: dict[BandEdges, float] = {}

    def _band_power(self, band: BandEdges) -> float:
        """Return the recording's power in a band, summed over the whitened channels."""
        if band not in self._power:
            cov = _band_covariance(self._data, self.clock.sfreq, band)
            self._power[band] = np.vdot(self._whitener @ cov, self._whitener)
        return self._power[band]

    def _passband(self) -> np.ndarray:
        """Return roughly the gain of the filters that the recording went through."""
        info = self.inst.info
        gain = np.ones(len(self.clock.freqs))
        for kind in ("highpass", "lowpass"):
            if 0 < (info[kind] or 0) < self.clock.sfreq / 2:
                gain *= self.clock.response(info[kind], kind)
        return gain

    def draw(
        self,
        coupling: "CouplingModel",
        pair: np.ndarray,
        error: HeadError,
        rng: np.random.Generator,
    ) -> Planting:
        """Make a coupling between random dipoles of two regions."""
        head = self.head
        clock = self.clock
        sources = draw_sources(head, pair, rng)
        rhythms, delay = coupling.rhythms(clock, rng)
        responses = np.array([clock.response(band) for band in coupling.bands])
        coeffs = coupling.share * unit_rows(rhythms, responses)
        sizes = clock.to_time(coeffs).std(axis=1)
        noise = unit_rows(clock.pink(2, rng) * self._passband(), responses)
        signals = clock.to_time(coeffs + (1 - coupling.share) * noise)
        rows = [head.info["ch_names"].index(name) for name in self.ch_names]
        fields = error.topographies(head, sources, head.orient(sources, rng), rng)[rows]
        seen = self._whitener @ fields
        cut = self.epochs.cut(signals[:, : self.epochs.n_samples])
        scales = np.empty(2)
        for band in dict.fromkeys(coupling.bands):
            # Dipoles that share a band share their size.
            in_band = np.array([band == other for other in coupling.bands])
            cov = _band_covariance(cut[:, in_band], clock.sfreq, band)
            power = np.vdot(seen[:, in_band] @ cov, seen[:, in_band])
            scales[in_band] = np.sqrt(self._band_power(band) / power)
        is_physical = isinstance(head.forward, mne.Forward)
        return Planting(
            self._into_span @ fields,
            scales[:, None] * signals[:, : self._length],
            _NANO * (scales * sizes).max() if is_physical else np.nan,
            delay,
        )

    def planted(self, planting: Planting, factor: float) -> SensorData:
        """Return a copy of the recording with a multiple of the dipoles' signals."""
        added = (factor * planting.fields) @ planting.signals
        if not isinstance(self.inst, mne.io.BaseRaw):
            added = self.epochs.cut(added)
        picks = [self.inst.ch_names.index(name) for name in self.ch_names]
        return self.inst.copy().apply_function(
            lambda data: data + added, picks, channel_wise=False, verbose="error"
        )


@dataclass(frozen=True)
class CouplingModel:
    """A kind of coupling, with the band of its sender and that of its receiver."""

    kind: CouplingKind
    bands: tuple[BandEdges, BandEdges]
    delays: tuple[float, float]
    share: float  # of the rhythm against its dipole's own noise

    @classmethod
    def checked(
        cls,
        kind: CouplingKind,
        bands: tuple[Any, Any],
        delay: float | tuple[float, float],
        source_snr_db: float,
        epochs: Clock,
    ) -> "CouplingModel":
        """Validate the arguments; ``bands`` is one band, or for PAC the two."""
        share = signal_share("source_snr_db", source_snr_db)
        if not share:
            raise ValueError("source_snr_db=-inf leaves no rhythm. Pass a number.")
        if kind == "pac":
            both = check_pac_bands(bands[0], bands[1], epochs)
            return cls(kind, both, (np.nan, np.nan), share)
        band = epochs.band("The band (fmin, fmax)", bands)
        limits = check_delays(delay, epochs) if kind == "phase" else (np.nan, np.nan)
        return cls(kind, (band, band), limits, share)

    def rhythms(
        self, clock: Clock, rng: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Draw the coefficients of sender and receiver, and the delay."""
        if self.kind == "pac":
            return modulated_rhythms(clock, self.bands, 1, rng)[0], np.nan
        if self.kind == "envelope":
            rhythm = check_rhythm(np.sqrt(np.prod(self.bands[0])), None, clock)
            return envelope_rhythms(clock, rhythm, EnvelopeCoupling(1.0), 1, rng)[
                0
            ], np.nan
        delays = rng.uniform(*self.delays, 1)
        response = clock.response(self.bands[0])
        return coupled_rhythms(clock, response, delays, rng)[0], float(delays[0])
