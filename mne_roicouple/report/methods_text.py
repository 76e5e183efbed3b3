"""A methods paragraph for a paper, from the settings that were really used."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import mne
import numpy as np

from .._version import __version__
from ..head.channels import UNITS
from ..head.regions import PACKAGED
from ..measures.frequencies import Band
from ..results.bands import band_text, hertz
from ..results.containers import read_settings
from ..results.delays import Delays
from ..results.methods import METHODS
from ..results.view import is_test
from ..source.activity import ROIActivity
from .references import cite, with_references

Settings = Mapping[str, Any]

_INVERSES = {
    "lcmv": "a linearly constrained minimum variance beamformer "
    "(Van Veen et al., 1997)",
    "dics": "dynamic imaging of coherent sources (Gross et al., 2001)",
    "eloreta": "eLORETA (Pascual-Marqui, 2007)",
    "champagne": "Champagne (Wipf et al., 2010)",
}
_WEIGHTS = {None: "unit gain", "roiconnect": "ROIconnect's weight normalization"}
_MEASURES = {
    "mim": "the multivariate interaction measure",
    "mim_debiased": "a bias-corrected form of the multivariate interaction measure",
    "mic": "the maximized imaginary part of coherency",
    "gc": "spectral Granger causality",
    "net_gc": "net spectral Granger causality",
    "trgc": "net time-reversed Granger causality",
    "wpli": "the weighted phase lag index",
    "wpli2_debiased": "the debiased squared weighted phase lag index",
    "aec": "the signed correlation of pairwise orthogonalized log-power envelopes",
    "aec_spurious": "the envelope correlation that leakage and phase coupling explain",
    "aec_corrected": "the envelope correlation less its spurious part",
    "pdc": "partial directed coherence",
    "dtf": "the directed transfer function",
    "trpdc": "time-reversed partial directed coherence",
    "trdtf": "the time-reversed directed transfer function",
    "pac_asb": "the antisymmetrized bispectrum",
    "pac_bispectrum": "the bispectrum",
    "pac_canolty": "the mean vector length",
    "pac_tort": "the Kullback-Leibler modulation index",
    "pac_ozkurt": "the normalized mean vector length",
}
_TESTS = {
    "surrogate": "We tested {} against {}.",
    "conditions": "We tested {} by {}.",
    "mixed_model": "For {}, we tested {}.",
    "stouffer": "For {}, we used {}.",
}
_CORRECTIONS = {
    "max": "The family-wise error rate was controlled by the maximum statistic",
    "fdr": "The false discovery rate (Benjamini and Hochberg, 1995) was controlled",
    "cluster": "The family-wise error rate was controlled over clusters",
    "none": "P-values were not corrected, and were thresholded",
}
# The settings of an activity that its description depends on
_DEFINING = (
    "inverse",
    "reg",
    "weight_norm",
    "aggregate",
    "n_components",
    "atlas",
    "head",
)


def _and(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _data(activity: ROIActivity) -> list[str]:
    settings, texts = activity.settings, []
    done, recording = settings.get("preparation") or {}, settings.get("recording", {})
    steps = ["linearly detrended in each epoch"] * bool(done.get("detrend"))
    if done.get("highpass"):
        steps.append(f"high-pass filtered at {done['highpass']:g} Hz")
    if done.get("notch"):
        steps.append(f"notch filtered at {_and(f'{f:g}' for f in done['notch'])} Hz")
    if done.get("resample"):
        steps.append(f"resampled to {done['resample']:g} Hz")
    if steps:
        texts.append(f"The data were {_and(steps)}.")
    if reject := done.get("reject"):
        limits = (f"{v / UNITS[k][0]:g} {UNITS[k][1]}" for k, v in reject.items())
        texts.append(
            f"Epochs that exceeded {' or '.join(limits)} from peak to peak were "
            f"rejected (n = {done.get('n_rejected', 0)})."
        )
    origin = f"of {len(activity.names)} regions"
    if "n_channels" in recording:
        types = recording["channel_types"]
        kinds = _and(sorted({"EEG" if kind == "eeg" else "MEG" for kind in types}))
        average = "eeg" in types and settings["inverse"] in _INVERSES
        origin = (
            f"from {recording['n_channels']} {kinds} channels "
            f"({'average reference, ' * average}rank {settings['rank']})"
        )
    seconds = len(activity.times) / activity.sfreq
    return texts + [
        f"We analysed {len(activity)} epoch{'s' * (len(activity) > 1)} of "
        f"{seconds:.4g} s {origin}, sampled at {activity.sfreq:.6g} Hz."
    ]


def _head(settings: Settings) -> str:
    recording, count = settings.get("recording", {}), settings.get("n_sources")
    if settings.get("head") != "template":
        return f"The forward model, with {count} sources, was computed separately."
    types = recording.get("channel_types", ["eeg"])
    where = {"names": "the standard 10-05 positions"}.get(
        recording.get("placed_by"), "their positions fitted to its scalp"
    )
    placed = [f"the electrodes at {where}"] * ("eeg" in types)
    placed += ["the head placed by the digitized fiducials"] * (types != ["eeg"])
    return (
        f"The forward model was a {'three' if 'eeg' in types else 'single'}-layer "
        f"boundary element model of the fsaverage template, with {count} cortical "
        f"sources of free orientation and {_and(placed)}."
    )


def _inverse(settings: Settings) -> str:
    name = settings["inverse"]
    if name not in _INVERSES:
        return f"Sources were reconstructed with MNE-Python's {name[4:]} method."
    details = [f"a regularization of {settings['reg']:.3g}"]
    if settings.get("cross_validated"):
        details[0] += " chosen by spatial cross-validation"
    if "weight_norm" in settings:
        norm = settings["weight_norm"]
        details.append(_WEIGHTS.get(norm, f"{norm} weights"))
    if name == "dics":
        band = settings.get("dics_band")
        details.append(f"one filter for {hertz(band) if band else 'each frequency'}")
    if settings.get("noise_cov"):
        details.append("whitening by a noise covariance")
    return f"Sources were reconstructed by {_INVERSES[name]}, with {_and(details)}."


def _regions(settings: Settings, count: int) -> str:
    atlas, number = settings["atlas"], settings["n_components"]
    origin = ""
    if atlas.startswith((PACKAGED, "lh.aparc.annot", "rh.aparc.annot")):
        origin = " based on the Desikan-Killiany atlas (Desikan et al., 2006)"
    elif "." in atlas:
        origin = f" based on the atlas {atlas}"
    if settings["aggregate"] == "after":
        return (
            "Coupling was computed between single sources and averaged within pairs of "
            f"{count} regions{origin}."
        )
    if number < 1:
        kept = f"the principal components that hold {number:.0%} of its variance"
    else:
        kept = f"its first {number:g} principal components".replace(" 1 ", " ")
        kept = kept[:-1] if number == 1 else kept
    others = {"mean": "the mean of its sources", "central": "its central source"}
    kept = others.get(settings["aggregate"], kept)
    return f"Each of {count} regions{origin} was represented by {kept}."


def _sources(settings: Settings, count: int) -> list[str]:
    if "inverse" not in settings:
        return []
    if settings["inverse"] == "source estimates":
        return [
            "The sources had been reconstructed separately.",
            _regions(settings, count),
        ]
    return [_head(settings), _inverse(settings), _regions(settings, count)]


def _spectra(settings: Settings) -> str:
    if settings.get("mode") == "cwt_morlet":
        return f"Morlet wavelets of {settings['n_cycles']:.3g} cycles"
    taper = "a Hann window"
    if settings.get("mode") == "multitaper":
        taper = f"{settings['n_tapers']} Slepian tapers"
    trends = {"linear": "linearly detrended ", "constant": "demeaned "}
    epochs = trends.get(settings.get("detrend", ""), "")
    if "n_times" in settings:  # a test of a group has none
        epochs += f"{settings['n_times'] / settings['sfreq']:.4g}-s "
    return f"Fourier spectra of {epochs}epochs with {taper}"


def _bands(settings: Settings, freqs: Any) -> str:
    if "f_phase" in settings:
        slow, fast = hertz(settings["f_phase"]), hertz(settings["f_amp"])
        return f" between the phase at {slow} and the amplitude at {fast}"
    edges = settings.get("bands") or [[None, None]]
    if not settings.get("faverage") or any(None in band for band in edges):
        averaged = ", averaged over" if settings.get("faverage") else " at"
        if settings.get("band_freqs"):
            freqs = np.concatenate(settings["band_freqs"])
        return "" if freqs is None else f"{averaged} {hertz(freqs)}"
    names = settings.get("band_names") or [None] * len(edges)
    texts = (band_text(Band(low, high, n)) for (low, high), n in zip(edges, names))
    return f", averaged within {_and(texts)}"


def _measure(name: str, settings: Settings, freqs: Any) -> str:
    row = METHODS.get(name)
    if row is None or "format_version" not in settings and "version" not in settings:
        return f"The result {name!r} was computed separately."
    words = _MEASURES.get(name, f"the {row.label[0].lower()}{row.label[1:]}")
    short = f"{row.label}; " if row.label.isupper() or name == "wpli" else ""
    how = []
    if row.family == "pac":
        words = f"phase-amplitude coupling as {words}"
        if name in ("pac_asb", "pac_bispectrum"):
            norm = {True: "normalized to bicoherence", False: "without normalization"}
            how.append(
                norm.get(settings.get("normalize", True), "normalized as in ROIconnect")
            )
    elif "mode" in settings:
        how.append(f"from {_spectra(settings)}")
    if "gc_n_lags" in settings:
        how.append(
            f"with an autoregressive model of order {settings['gc_n_lags']} over 0 to "
            f"{settings['gc_fmax']:g} Hz for each pair of regions"
        )
    if (
        not row.multivariate
        and settings.get("activity", {}).get("n_components", 1) != 1
    ):
        pooled = settings.get("components") == "all"
        how.append(
            "over all pairs of components"
            if pooled
            else "on each region's first component"
        )
    if settings.get("orthogonalize"):
        how.append("after symmetric orthogonalization (Colclough et al., 2015)")
    if settings.get("remove_evoked"):
        how.append("after subtracting each condition's evoked response")
    if settings.get("window"):
        how.append(f"in sliding windows of {settings['window']:g} s")
    if settings.get("snippet"):
        how.append(f"in snippets of {settings['snippet']:g} s")
    if settings.get("networks"):
        how.append(
            f"and averaged it within and between {len(settings['networks'])} networks"
        )
    paper = f" ({short}{cite(row.paper)})" if row.paper else ""
    return (
        ", ".join([f"We computed {words}{paper}{_bands(settings, freqs)}", *how]) + "."
    )


def _part(settings: Settings, activity: ROIActivity) -> list[str]:
    """Say which part of the data a result used, if not all."""
    used, count = [], settings.get("n_epochs", len(activity))
    if count != len(activity) and not settings.get("condition"):
        used.append(f"{count} epochs")
    first, last = activity.times[[0, -1]]
    start, end = settings.get("tmin", first), settings.get("tmax", last)
    if max(abs(start - first), abs(end - last)) > 0.5 / activity.sfreq:
        used.append(f"the time from {start:.3g} to {end:.3g} s")
    return [f"This used {_and(used)}."] if used else []


def settings_of(result: Any) -> dict[str, Any]:
    """Return how any result was computed; of a test, how its measure was."""
    if is_test(result):
        return settings_of(result.statistic)
    if isinstance(result, Delays):
        return read_settings(result.delay)
    if hasattr(result, "xarray"):
        return read_settings(result)
    found = getattr(result, "settings", None)
    return found if isinstance(found, dict) else {}


def _result(result: Any, activity: ROIActivity) -> list[str]:
    settings = settings_of(result)
    if isinstance(result, Delays):
        text = "Time delays were estimated from the bispectrum (Nikias and Pan, 1988)"
        text += ", antisymmetrized (Jurhar et al., 2025)" * settings["antisymmetrize"]
        if count := settings["n_bootstraps"]:
            text += (
                f", with {settings['confidence']:.0%} intervals from {count} bootstraps"
            )
        return [text + "."]
    if type(result).__name__ == "Interactions":
        return [
            f"The sources that interact at {hertz([result.fmin, result.fmax])} were "
            "counted by testing the imaginary part of the sensors' cross-spectrum "
            f"against {settings['n_surrogates']} time-reversal surrogates at p ≤ "
            f"{settings['alpha']:g}, and located by fitting one dipole to each."
        ]
    con = result.statistic if is_test(result) else result
    name, texts = settings.get("measure", getattr(con, "method", None)), []
    if hasattr(con, "f_phase"):
        settings = settings | {"f_phase": con.f_phase, "f_amp": con.f_amp}
    if isinstance(name, str) and name != "power":
        has_freqs = "freqs" in getattr(con, "dims", ())
        texts = [_measure(name, settings, con.freqs if has_freqs else None)]
        texts = [" ".join(texts + _part(settings, activity))]
    if (condition := settings.get("condition")) and "n_epochs" in settings:
        texts.append(f"The condition {condition} had {settings['n_epochs']} epochs.")
    if is_test(result):
        label = METHODS[name].label if name in METHODS else name
        form = _TESTS.get(result.settings["test"], "For {}, we used the {}.")
        texts.append(
            f"{form.format(label, result.settings['description'])} "
            f"{_CORRECTIONS[result.settings['correction']]} at {result.alpha:g} "
            f"({result.n_tests} tests)."
        )
    return texts


def methods_paragraph(
    activity: ROIActivity, results: Sequence[Any] = ()
) -> tuple[str, list[str]]:
    """Return the paragraph, and the references that it cites."""
    own = _sources(activity.settings, len(activity.names))
    sentences = [*_data(activity), *own]
    for result in results:
        texts = _result(result, activity)
        origin = settings_of(result).get("activity") or activity.settings
        if texts and any(origin.get(k) != activity.settings.get(k) for k in _DEFINING):
            count = len(getattr(result, "names", activity.names))
            other = [text for text in _sources(origin, count) if text not in own]
            texts[0] += "".join(f" For this, {t[0].lower()}{t[1:]}" for t in other)
        sentences += texts
    sentences.append(
        f"The analysis used mne-roicouple {__version__}, which follows ROIconnect "
        f"(Pellegrini et al., 2023a), and MNE-Python {mne.__version__} (Gramfort et "
        "al., 2013)."
    )
    return with_references(" ".join(dict.fromkeys(sentences)))
