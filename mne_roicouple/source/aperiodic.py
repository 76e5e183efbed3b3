"""Separate the 1/f background of region power from its rhythms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import check_positive, import_extra
from .._utils.messages import Verbose, listing, progress, warn
from .._utils.result import Result
from ..measures.frequencies import Band
from .activity import ActivityLike
from .options import ActivityKeywords
from .power import PowerPlotKeywords, PowerSettings, ROIPower, roi_power

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MIN_BINS = 8
_MIN_PEAK_HEIGHT = 0.05  # in log10 units above the background
_MAX_PEAK_WIDTH = 12  # Hz
_MAX_ALPHA = 25  # Hz; from here on, the beta band above it would be empty


@dataclass(frozen=True, repr=False, eq=False)
class AperiodicFit(Result):
    """The 1/f background of each region, from :func:`fit_aperiodic`.

    Attributes
    ----------
    power : ROIPower
        The spectra that were fitted.
    offset, exponent : ndarray, shape (n_rois,)
        The background is ``10 ** offset / f ** exponent``; NaN where the fit failed.
    r_squared : ndarray, shape (n_rois,)
        How well background and peaks together fit the log power.
    peaks : pandas.DataFrame
        One row per peak: ``region``, ``freq`` and ``width`` in Hz, and ``height`` in
        log10 units above the background.
    """

    power: ROIPower
    offset: np.ndarray
    exponent: np.ndarray
    r_squared: np.ndarray
    peaks: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<AperiodicFit | {len(self.offset)} regions, median exponent "
            f"{np.nanmedian(self.exponent):.2f}>"
        )

    @property
    def settings(self) -> PowerSettings:
        """How the power was computed and fitted."""
        return self.power.settings

    @property
    def background(self) -> ROIPower:
        """The fitted 1/f spectra, in the unit of the power."""
        data = 10 ** self.offset[:, None] / self.power.freqs ** self.exponent[:, None]
        return replace(self.power, data=data)

    @property
    def corrected(self) -> ROIPower:
        """The decimal logarithm of the power over its background."""
        data = np.log10(self.power.data / self.background.data)
        settings = self.power.settings | {"log": True, "corrected": True}
        return replace(self.power, data=data, settings=settings)

    def alpha_frequency(self, fmin: float = 7.0, fmax: float = 13.0) -> float:
        """Return the individual alpha frequency.

        Parameters
        ----------
        fmin, fmax : float
            The range in Hz in which to look.

        Returns
        -------
        freq : float
            The highest peak of the corrected spectrum averaged over regions, refined
            between the bins by a parabola. Without a peak that stands 0.05 log10 units
            above the background, it is NaN, with a warning.
        """
        freqs = self.power.freqs
        curve = np.nanmean(self.corrected.data, axis=0)
        left = curve[:-2]
        middle = curve[1:-1]
        right = curve[2:]
        is_peak = (middle > left) & (middle >= right) & (middle > _MIN_PEAK_HEIGHT)
        found = np.flatnonzero(is_peak & Band(fmin, fmax).holds(freqs[1:-1]))
        if not found.size:
            warn(
                f"There is no alpha peak from {fmin:g} to {fmax:g} Hz. Use fixed bands."
            )
            return np.nan
        k = found[middle[found].argmax()]
        shift = 0.5 * (left[k] - right[k]) / (left[k] - 2 * middle[k] + right[k])
        return float(freqs[k + 1] + shift * (freqs[1] - freqs[0]))

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with the columns region, offset, exponent and r_squared."""
        return pd.DataFrame(
            {
                "region": self.power.names,
                "offset": self.offset,
                "exponent": self.exponent,
                "r_squared": self.r_squared,
            }
        )

    def plot(
        self,
        regions: str | Sequence[str | int] | None = None,
        **options: Unpack[PowerPlotKeywords],
    ) -> "Figure":
        """Draw the fit; the arguments are those of :func:`.viz.plot_power`."""
        from ..viz.power import plot_power

        return plot_power(self, regions, **options)


def _spectra(
    inst: ROIPower | ActivityLike, fmin: float, fmax: float, options: ActivityKeywords
) -> ROIPower:
    """Return the plain power spectra within the range of the fit."""
    if not isinstance(inst, ROIPower):
        power = roi_power(inst, fmin, fmax, **options)
    else:
        power = inst
    has_unused_options = power is inst and bool(options)
    settings = power.settings
    if has_unused_options or settings.get("log") or settings.get("faverage"):
        raise ValueError(
            "A 1/f fit needs the plain spectrum. Pass power without log, faverage or "
            "bands, and give any options to roi_power()."
        )
    inside = Band(fmin, fmax).holds(power.freqs)
    if inside.sum() < _MIN_BINS:
        raise ValueError(
            f"{inside.sum()} bins are too few for a 1/f fit. Widen fmin to fmax, or "
            "use longer epochs."
        )
    return replace(power, data=power.data[:, inside], freqs=power.freqs[inside])


def _fit_spectrum(
    specparam: ModuleType, freqs: np.ndarray, spectrum: np.ndarray, max_n_peaks: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return offset, exponent and R squared, and each peak's freq, height and width."""
    failed = np.full(3, np.nan), np.zeros((0, 3))
    if not (spectrum > 0).all():
        return failed
    step = freqs[1] - freqs[0]
    model = specparam.SpectralModel(
        peak_width_limits=(2 * step, max(_MAX_PEAK_WIDTH, 4 * step)),
        max_n_peaks=max_n_peaks,
        min_peak_height=_MIN_PEAK_HEIGHT,
        verbose=False,
    )
    scale = np.median(spectrum)  # so that the fit does not depend on the unit
    model.fit(freqs, spectrum / scale)
    if not model.results.has_model:
        return failed
    offset, exponent = model.get_params("aperiodic")
    parameters = [offset + np.log10(scale), exponent, model.get_metrics("gof")]
    return np.array(parameters), np.reshape(model.get_params("periodic"), (-1, 3))


def fit_aperiodic(
    inst: ROIPower | ActivityLike,
    fmin: float = 2.0,
    fmax: float = 40.0,
    *,
    max_n_peaks: int = 4,
    verbose: Verbose = None,
    **options: Unpack[ActivityKeywords],
) -> AperiodicFit:
    """Fit a 1/f background and peaks to each region's power, with specparam.

    Parameters
    ----------
    inst : ROIPower | ROIActivity | mne.Epochs | mne.io.Raw | source estimates
        The data, or their power without ``log`` or band averages.
    fmin, fmax : float
        The range of the fit in Hz. Keep it within the recording's filters and below
        the line noise.
    max_n_peaks : int
        The most peaks per region.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Passed to :func:`roi_activity`.

    Returns
    -------
    fit : AperiodicFit
        The parameters, the corrected spectra and the alpha frequency.

    References
    ----------
    Donoghue et al. (2020). Parameterizing neural power spectra into periodic and
    aperiodic components. Nature Neuroscience 23.
    """
    specparam = import_extra("specparam", "specparam>=2.0.0rc7")
    with public_call(verbose) as notes:
        power = _spectra(inst, check_positive("fmin", fmin), fmax, options)
        parameters = np.empty((3, len(power.names)))
        peaks = []
        for k, name in enumerate(progress(power.names, "Fitting")):
            parameters[:, k], found = _fit_spectrum(
                specparam, power.freqs, power.data[k], max_n_peaks
            )
            peaks += [(name, *peak) for peak in found]
        offset, exponent, r_squared = parameters
        if failed := np.array(power.names)[np.isnan(offset)].tolist():
            warn(f"The 1/f fit failed for {listing(failed)}, which are NaN.")
    earlier = power.settings.get("notes", [])
    settings = power.settings | {
        "max_n_peaks": max_n_peaks,
        "notes": earlier + [note for note in notes if note not in earlier],
    }
    table = pd.DataFrame(peaks, columns=["region", "freq", "height", "width"])
    return AperiodicFit(
        replace(power, settings=settings), offset, exponent, r_squared, table
    )


def individual_bands(alpha_frequency: float) -> dict[str, tuple[float, float]]:
    """Return the bands of Pellegrini's gait study for one person.

    Parameters
    ----------
    alpha_frequency : float
        The individual alpha frequency in Hz, as from
        :meth:`AperiodicFit.alpha_frequency`.

    Returns
    -------
    bands : dict
        ``"theta_alpha"`` from 0.4 to 1.2 times that frequency, and ``"beta"`` from
        there to 30 Hz; ready for ``bands=``.
    """
    alpha = check_positive("alpha_frequency", alpha_frequency)
    if alpha >= _MAX_ALPHA:
        raise ValueError(f"{alpha:g} Hz is no alpha frequency. Pass one of 7 to 13 Hz.")
    return {"theta_alpha": (0.4 * alpha, 1.2 * alpha), "beta": (1.2 * alpha, 30.0)}
