"""A methods paragraph for a paper, from the settings that were really used."""

from collections.abc import Sequence

import mne
import numpy as np

from .._version import __version__
from ..localize import Interactions
from ..localize.stability import N_HALVES, RADIUS, STABLE
from ..measures.frequencies import Band
from ..results.bands import band_text, hertz
from ..results.comodulogram import Comodulogram
from ..results.containers import StoredSettings, freqs_of, is_container
from ..results.delays import Delays
from ..results.methods import METHODS, Method
from ..results.papers import JURHAR_2025
from ..source.activity import ROIActivity
from ..stats.result import EdgeTest
from . import references
from .kinds import Reportable, measure_name, measure_settings, own_settings
from .references import Bibliography
from .source_text import data_sentences, filters_clause, source_sentences, with_and

_TESTS = {
    "surrogate": "We tested {measure} against {description}.",
    "conditions": "We tested {measure} by {description}.",
    "mixed_model": "For {measure}, we tested {description}.",
    "stouffer": "For {measure}, we used {description}.",
}
_OTHER_TEST = "For {measure}, we used the {description}."
_CORRECTIONS = {
    "max": "The family-wise error rate was controlled by the maximum statistic",
    "cluster": "The family-wise error rate was controlled over clusters",
    "none": "P-values were not corrected, and were thresholded",
}
_TRENDS = {"linear": "linearly detrended ", "constant": "demeaned "}
_NORMALIZATIONS = {True: "normalized to bicoherence", False: "without normalization"}
# The settings of an activity that its description depends on
_DEFINING = (
    "recipe",
    "reduce_rank",
    "inverse",
    "reg",
    "weight_norm",
    "aggregate",
    "n_components",
    "atlas",
    "head",
)


def _tapers(
    count: int | list[int], bandwidth: float | list[float | None] | None
) -> str:
    """Name the tapers, of which the tuned recipe can give each band its own."""
    if not isinstance(bandwidth, list):
        width = f" of {bandwidth:.3g} Hz bandwidth" if bandwidth else ""
        return f"{count} Slepian tapers{width}"
    counts = count if isinstance(count, list) else [count] * len(bandwidth)
    of_bands = (
        _tapers(n, width) if width else "a Hann window"
        for n, width in zip(counts, bandwidth)
    )
    return f"{with_and(of_bands)}, respectively"


def _spectra(settings: StoredSettings) -> str:
    if settings["mode"] == "cwt_morlet":
        return f"Morlet wavelets of {settings['n_cycles']:.3g} cycles"
    taper = "a Hann window"
    if settings["mode"] == "multitaper":
        taper = _tapers(settings["n_tapers"], settings.get("mt_bandwidth"))
    qualities = _TRENDS.get(settings.get("detrend", ""), "")
    if "n_times" in settings:  # a test of a group has none
        qualities += f"{settings['n_times'] / settings['sfreq']:.4g}-s "
    return f"Fourier spectra of {qualities}epochs with {taper}"


def _frequencies(settings: StoredSettings, freqs: np.ndarray | None, verb: str) -> str:
    """Return the words on frequencies that directly follow a measure's name."""
    if "f_phase" in settings:
        return (
            f" between the phase at {hertz(settings['f_phase'])} and the amplitude at "
            f"{hertz(settings['f_amp'])}"
        )
    is_averaged = settings.get("faverage")
    edges = settings.get("bands")
    if is_averaged and edges and not any(None in band for band in edges):
        names = settings.get("band_names") or [None] * len(edges)
        bands = (Band(low, high, name) for (low, high), name in zip(edges, names))
        return f", {verb} within {with_and(map(band_text, bands))}"
    if settings.get("band_freqs"):
        freqs = np.concatenate(settings["band_freqs"])
    if freqs is None:
        return ""
    return f", averaged over {hertz(freqs)}" if is_averaged else f" at {hertz(freqs)}"


def _details(
    method: Method, settings: StoredSettings, papers: Bibliography
) -> list[str]:
    """Return a clause for each choice that shaped the values."""
    clauses = []
    if filters := settings.get("filters"):
        aggregate = settings.get("activity", {}).get("aggregate", "pca")
        clauses.append(filters_clause(filters, aggregate))
    if method.bispectral and method.family == "pac":
        normalize = settings.get("normalize", True)
        clauses.append(_NORMALIZATIONS.get(normalize, "normalized as in ROIconnect"))
    elif method.family != "pac" and "mode" in settings:
        clauses.append(f"from {_spectra(settings)}")
    if "gc_n_lags" in settings:
        clauses.append(
            f"with an autoregressive model of order {settings['gc_n_lags']} over 0 to "
            f"{settings['gc_fmax']:g} Hz for each pair of regions"
        )
    had_components = settings.get("activity", {}).get("n_components", 1) != 1
    if had_components and not method.multivariate:
        if settings.get("components") == "all":
            clauses.append("over all pairs of components")
        else:
            clauses.append("on each region's first component")
    if settings.get("orthogonalize"):
        citation = papers.cite(references.COLCLOUGH_2015)
        clauses.append(f"after symmetric orthogonalization ({citation})")
    if settings.get("remove_evoked"):
        clauses.append("after subtracting each condition's evoked response")
    if settings.get("window"):
        clauses.append(f"in sliding windows of {settings['window']:g} s")
    if settings.get("snippet"):
        clauses.append(f"in snippets of {settings['snippet']:g} s")
    if settings.get("jackknife"):
        clauses.append("as a jackknife pseudo-value for each epoch")
    if networks := settings.get("networks"):
        clauses.append(f"and averaged it within and between {len(networks)} networks")
    return clauses


def _measure(
    name: str, settings: StoredSettings, freqs: np.ndarray | None, papers: Bibliography
) -> str:
    is_ours = "format_version" in settings or "version" in settings
    if name not in METHODS or not is_ours:
        return f"The result {name!r} was computed separately."
    method = METHODS[name]
    text = f"We computed {method.prose}"
    in_brackets = [method.abbreviation] if method.abbreviation else []
    if method.reference is not None:
        in_brackets.append(papers.cite(method.reference))
    if in_brackets:
        text += f" ({'; '.join(in_brackets)})"
    text += _frequencies(settings, freqs, "summed" if method.sums_band else "averaged")
    return ", ".join([text, *_details(method, settings, papers)]) + "."


def _part_used(settings: StoredSettings, activity: ROIActivity) -> list[str]:
    """Say which part of the data a result used, if not all."""
    used = []
    n_epochs = settings.get("n_epochs", len(activity))
    if n_epochs != len(activity) and not settings.get("condition"):
        used.append(f"{n_epochs} epochs")
    first, last = activity.times[[0, -1]]
    start = settings.get("tmin", first)
    end = settings.get("tmax", last)
    half_a_sample = 0.5 / activity.sfreq
    if max(abs(start - first), abs(end - last)) > half_a_sample:
        used.append(f"the time from {start:.3g} to {end:.3g} s")
    return [f"This used {with_and(used)}."] if used else []


def _delays(delays: Delays, papers: Bibliography) -> str:
    settings = own_settings(delays)
    citation = papers.cite(references.NIKIAS_1988)
    text = f"Time delays were estimated from the bispectrum ({citation})"
    if settings["antisymmetrize"]:
        text += f", antisymmetrized ({papers.cite(JURHAR_2025)})"
    if count := settings["n_bootstraps"]:
        text += f", with {settings['confidence']:.0%} intervals from {count} bootstraps"
    return f"{text}."


def _interactions(found: Interactions) -> str:
    settings = found.settings
    text = (
        f"The sources that interact at {hertz([found.fmin, found.fmax])} were "
        "counted by testing the imaginary part of the sensors' cross-spectrum "
        f"against {settings['n_surrogates']} time-reversal surrogates at p ≤ "
        f"{settings['alpha']:g}, and localized by fitting "
    )
    if settings.get("model") == "modes":
        text += "two dipoles to each mode of that cross-spectrum."
    else:
        text += "one dipole to each."
    if settings.get("recipe") == "tuned":
        text += " For this, all epochs were scaled to the same whitened power."
    if settings.get("stability"):
        text += (
            f" A pair counted as stable if both ends came back within {1000 * RADIUS:g}"
            f" mm in at least {STABLE * N_HALVES:g} of {N_HALVES} halves of the "
            "recording, each fitted alone."
        )
    return text


def _test(test: EdgeTest, papers: Bibliography) -> str:
    settings = own_settings(test)
    name = measure_name(test)
    measure = METHODS[name].label if name in METHODS else name
    measure = test.layout.settings.get("label", measure)  # such as a strength
    form = _TESTS.get(settings["test"], _OTHER_TEST)
    description = settings["description"]
    if form == _OTHER_TEST:  # which has an article of its own
        description = description.removeprefix("a ")
    if settings["correction"] == "fdr":
        citation = papers.cite(references.BENJAMINI_1995)
        correction = f"The false discovery rate ({citation}) was controlled"
    else:
        correction = _CORRECTIONS[settings["correction"]]
    return (
        f"{form.format(measure=measure, description=description)} "
        f"{correction} at {test.alpha:g} ({test.n_tests} tests)."
    )


def _result_sentences(
    result: Reportable, activity: ROIActivity, papers: Bibliography
) -> list[str]:
    if isinstance(result, Delays):
        return [_delays(result, papers)]
    if isinstance(result, Interactions):
        return [_interactions(result)]
    settings = measure_settings(result)
    values = result.statistic if isinstance(result, EdgeTest) else result
    if isinstance(values, Comodulogram):
        settings = settings | {"f_phase": values.f_phase, "f_amp": values.f_amp}
    sentences = []
    name = measure_name(result)
    if name is not None and name != "power":
        freqs = freqs_of(values) if is_container(values) else None
        measure = _measure(name, settings, freqs, papers)
        sentences.append(" ".join([measure, *_part_used(settings, activity)]))
    if (condition := settings.get("condition")) and "n_epochs" in settings:
        sentences.append(
            f"The condition {condition} had {settings['n_epochs']} epochs."
        )
    if isinstance(result, EdgeTest):
        sentences.append(_test(result, papers))
    return sentences


def _other_sources(
    result: Reportable, activity: ROIActivity, papers: Bibliography
) -> str:
    """Say how a result's sources differ from those of the report's activity."""
    ours: StoredSettings = dict(activity.settings)
    theirs = measure_settings(result).get("activity") or ours
    if all(theirs.get(key) == ours.get(key) for key in _DEFINING):
        return ""
    told = source_sentences(ours, len(activity.names), papers)
    n_regions = len(getattr(result, "names", activity.names))
    return "".join(
        f" For this, {sentence[0].lower()}{sentence[1:]}"
        for sentence in source_sentences(theirs, n_regions, papers)
        if sentence not in told
    )


def _paragraph(
    activity: ROIActivity, results: Sequence[Reportable], papers: Bibliography
) -> str:
    sentences = data_sentences(activity, papers)
    sentences += source_sentences(dict(activity.settings), len(activity.names), papers)
    for result in results:
        if own := _result_sentences(result, activity, papers):
            own[0] += _other_sources(result, activity, papers)
            sentences += own
    sentences.append(
        f"The analysis used mne-roicouple {__version__}, which follows ROIconnect "
        f"({papers.cite(references.PELLEGRINI_2023_ROICONNECT)}), and MNE-Python "
        f"{mne.__version__} ({papers.cite(references.GRAMFORT_2013)})."
    )
    return " ".join(dict.fromkeys(sentences))


def methods_paragraph(
    activity: ROIActivity, results: Sequence[Reportable] = ()
) -> tuple[str, list[str]]:
    """Return the paragraph, and the references that it cites."""
    papers = Bibliography()
    # Whether a year needs a letter is known only once all papers have been cited.
    _paragraph(activity, results, papers)
    return _paragraph(activity, results, papers), papers.entries()
