"""Fit the filters of single sources with one of the package's own inverses."""

from dataclasses import dataclass
from typing import get_args

import mne
import numpy as np

from .._utils.checks import check_number, check_option
from .._utils.messages import say, warn
from .._utils.wording import either, option
from ..head.leadfield import Leadfield, compensation_grade
from ..measures.frequencies import band_bins, make_bands
from ..measures.spectra import hann
from . import priors
from .beamformer import WEIGHT_NORMS, beamformer, reg_from_data
from .filter import Inverse
from .options import ActivityOptions, InverseName
from .orientations import drop_silent, drop_weakest, times
from .recording import SensorEpochs, covariance
from .sensors import SensorSpace, sensor_space
from .settings import FilterSettings
from .spectra import BROADBAND, SensorSpectra
from .stream import EpochData, as_regions, transform

_PRIOR_UPDATES = {"eloreta": priors.eloreta, "champagne": priors.champagne}
_MIN_SAMPLES_PER_CHANNEL = 5
_RANK_FOR_THREE = 24
_RANK_FOR_FOUR = 48
_SHARP_MEG_REG = 0.5  # below this, a MEG beamformer gets a remark


@dataclass(frozen=True)
class FittedInverse:
    """The sources' filters, and what is needed to reduce them to regions."""

    inverse: Inverse
    cov: np.ndarray  # of the channels; the components are taken from it
    settings: FilterSettings
    spectra: SensorSpectra | None  # for the tuned recipe's filters of single bands


def check_inverse_options(options: ActivityOptions) -> None:
    """Refuse options that none of the package's own inverses can follow."""
    check_option("inverse", options.inverse, get_args(InverseName))
    check_option("weight_norm", options.weight_norm, WEIGHT_NORMS)
    has_prior = options.inverse in _PRIOR_UPDATES
    if options.reg == "cv":
        if not has_prior:
            raise ValueError(
                f"{option('reg', 'cv')} is for 'eloreta' and 'champagne'. Give a "
                "beamformer a number such as 0.05."
            )
    else:
        reg = check_number("reg", options.reg)
        if reg < 0 or (reg == 0 and has_prior):
            raise ValueError(
                f"{option('reg', reg)} is too small. Pass a number such as 0.05."
            )
    if options.inverse == "dics" and np.asarray(options.dics_band).shape != (2,):
        raise ValueError(
            "inverse='dics' needs its band, such as dics_band=(8, 13). Only "
            "roi_connect(), spurious_aec() and vector-length PAC can do without, with "
            "one filter per frequency."
        )
    if options.inverse != "dics" and options.dics_band is not None:
        raise ValueError("dics_band is for inverse='dics'. Pass both or neither.")


def fit_inverse(
    sensors: SensorEpochs,
    info: mne.Info,
    leadfield: Leadfield,
    options: ActivityOptions,
) -> FittedInverse:
    """Fit the inverse that the options name to the lead field's channels."""
    names = leadfield.ch_names
    types = dict(zip(names, info.get_channel_types(names)))
    has_meg = set(types.values()) != {"eeg"}
    n_samples = sensors.data.shape[0] * sensors.data.shape[2]
    cov = sensors.cov
    space = sensor_space(
        cov, sensors.means, info, types, options.noise_cov, options.rank
    )
    rank = len(space.whitener)
    _describe_sensors(types, rank, n_samples)
    settings: FilterSettings = {
        "inverse": str(options.inverse),
        "rank": rank,
        "noise_cov": options.noise_cov is not None,
    }
    if options.recipe is not None:
        settings["recipe"] = options.recipe
    spectra = None
    if options.recipe == "tuned" and options.inverse == "lcmv":
        spectra = SensorSpectra.of(sensors.data, info["sfreq"])
        cov = spectra.covariance((BROADBAND,), space.whitener)
        if "n_components" not in options.given:
            settings["n_components_of_bands"] = _components_of_bands(rank)
    if options.dics_band is not None:
        cov = _band_covariance(sensors.data, info["sfreq"], options.dics_band)
        settings["dics_band"] = [float(edge) for edge in options.dics_band]
    gain = _whitened_gain(leadfield, space.whitener)
    if options.reduce_rank and _can_reduce(gain, options):
        gain = drop_weakest(gain)
        settings["reduce_rank"] = True
    white_cov = space.whitener @ cov @ space.whitener.T

    if options.inverse in _PRIOR_UPDATES:
        update = _PRIOR_UPDATES[options.inverse]
        settings["reg"] = _noise_of_prior(update, options, gain, white_cov, space)
        if options.reg == "cv":
            settings["cross_validated"] = True
        # reg is a share of the mean over channels, and this is one over dimensions.
        share = settings["reg"] * rank / len(names)
        kernel = priors.prior_filters(update, gain, white_cov, share)
    else:
        reg = float(options.reg)
        if options.recipe == "tuned" and "reg" not in options.given:
            reg = reg_from_data(white_cov, len(names))
            settings["reg_from_data"] = True
        if has_meg and options.recipe is None and reg < _SHARP_MEG_REG:
            _advise_meg_recipes()
        loading = reg * np.trace(white_cov) / len(names)
        kernel = beamformer(gain, white_cov, loading, options.weight_norm)
        settings["reg"] = reg
        settings["weight_norm"] = options.weight_norm
        is_plain_lcmv = options.inverse == "lcmv" and spectra is None
        if is_plain_lcmv and options.weight_norm == "roiconnect":
            cov = _second_moment(cov, sensors.means, space.whitener, n_samples)

    grade = compensation_grade(info) if has_meg else None
    inverse = Inverse(list(names), space.whitener, kernel, gain, grade)
    return FittedInverse(inverse, cov, settings, spectra)


def _components_of_bands(rank: int) -> int:
    """Return the tuned recipe's number of components for the filter of a band.

    More of them miss fewer sources. But the fewer dimensions the data have, the sooner
    neighbouring regions come to hold the same signals.
    """
    if rank < _RANK_FOR_THREE:
        return 2
    return 3 if rank < _RANK_FOR_FOUR else 4


def _can_reduce(gain: np.ndarray, options: ActivityOptions) -> bool:
    """Return whether sources have three orientations; refuse if the user needs them."""
    if gain.shape[1] == 1 and "reduce_rank" in options.given:
        raise ValueError(
            "reduce_rank=True drops one of three orientations, and the sources of this "
            "forward model have one. Leave it out, or use free orientations."
        )
    return gain.shape[1] > 1


def _advise_meg_recipes() -> None:
    say(
        "The defaults come from a study of EEG, and a MEG beamformer with them can "
        f"miss a focal source. {option('recipe', 'tuned')} and "
        f"{option('recipe', 'roiconnect')} suit MEG: they scale the filters otherwise, "
        "and reduce each source's lead field to rank 2 (reduce_rank)."
    )


def _describe_sensors(types: dict[str, str], rank: int, n_samples: int) -> None:
    """Say what the filter is fitted to, and warn if that is too little."""
    reference = ""
    if "eeg" in types.values():
        reference = ", with the average reference for EEG"
    say(f"Using {len(types)} channels of rank {rank}{reference}.")
    if n_samples < _MIN_SAMPLES_PER_CHANNEL * len(types):
        warn(
            f"{n_samples} samples are few for the covariance of {len(types)} channels, "
            "so the filter is unreliable. Use more data."
        )


def _whitened_gain(leadfield: Leadfield, whitener: np.ndarray) -> np.ndarray:
    """Return the lead field in the shape (n_sources, n_orientations, rank)."""
    n_channels, n_sources = leadfield.gain.shape[:2]
    rows = leadfield.gain.reshape(n_channels, -1).T
    return drop_silent((rows @ whitener.T).reshape(n_sources, -1, len(whitener)))


def _noise_of_prior(
    update: priors.Update,
    options: ActivityOptions,
    gain: np.ndarray,
    white_cov: np.ndarray,
    space: SensorSpace,
) -> float:
    """Return the ``reg`` that eLORETA or Champagne will use."""
    if options.reg == "cv":
        # The folds hold channels, so the principal axes are turned back into these.
        channel_gain = times(gain, space.basis.T)
        channel_cov = space.basis @ white_cov @ space.basis.T
        chosen = priors.cross_validate(update, channel_gain, channel_cov)
        say(f"Spatial cross-validation chose reg={chosen:.3g}.")
        return chosen
    if options.inverse == "champagne":
        # Less noise than the data show in every direction is fitted by false sources.
        n_channels = len(space.basis)
        floor = np.linalg.eigvalsh(white_cov)[0] / np.trace(white_cov) * n_channels
        if floor > options.reg:
            hint = either(python=" reg='cv' may choose better.", command_line="")
            say(
                f"Raised Champagne's noise to {option('reg', round(floor, 4))}, "
                f"the least that the data show in any direction.{hint}"
            )
            return float(floor)
    return float(options.reg)


def _band_covariance(
    data: EpochData, sfreq: float, band: tuple[float, float]
) -> np.ndarray:
    """Return the real part of the mean cross-spectrum in a band."""
    _, n_channels, n_times = data.shape
    grid = np.fft.rfftfreq(n_times, 1 / sfreq)
    bins = band_bins(make_bands(*band)[0], grid, sfreq / 2, sfreq)
    coeffs = transform(as_regions(data), hann(n_times), bins)
    # Real and imaginary parts count as samples: Re(x y*) = Re x Re y + Im x Im y.
    return covariance(coeffs.reshape(len(bins), n_channels, -1).view(float))


def _second_moment(
    cov: np.ndarray, means: np.ndarray, whitener: np.ndarray, n_samples: int
) -> np.ndarray:
    """Return the uncentred covariance, from which ROIconnect takes its components."""
    offset_power = np.sum((whitener @ means) ** 2)
    signal_power = np.vdot(whitener @ cov, whitener)
    if offset_power > signal_power:
        warn(
            "The channels' offsets are larger than their signals. With "
            "weight_norm='roiconnect' they steer the components, as in ROIconnect. "
            "High-pass filter the recording first."
        )
    return cov + np.outer(means, means) * (n_samples / (n_samples - 1))
