"""The sentences of a methods paragraph on the data and on their sources."""

from collections.abc import Iterable, Sequence
from string import digits

from ..head.channels import UNITS
from ..head.downloads import ATLASES
from ..head.regions import PACKAGED
from ..quality.cleaning import describe_cleaning
from ..results.bands import hertz
from ..results.containers import StoredSettings
from ..source.activity import ROIActivity
from ..source.spectra import BROADBAND
from . import references
from .markup import counted
from .references import Bibliography

_INVERSES = {
    "lcmv": (
        "a linearly constrained minimum variance beamformer",
        references.VAN_VEEN_1997,
    ),
    "dics": ("dynamic imaging of coherent sources", references.GROSS_2001),
    "eloreta": ("eLORETA", references.PASCUAL_MARQUI_2007_ELORETA),
    "champagne": ("Champagne", references.WIPF_2010),
}
_WEIGHTS = {
    None: "unit gain",
    "array-gain": "array gain",
    "roiconnect": "ROIconnect's weight normalization",
}
_BROAD = hertz(BROADBAND)
_ATLAS_PAPERS = {
    "schaefer": references.SCHAEFER_2018,
    "yeo": references.YEO_2011,
    "destrieux": references.DESTRIEUX_2010,
}
_DESIKAN_ATLASES = (PACKAGED, "lh.aparc.annot", "rh.aparc.annot")


def with_and(items: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _repairs(settings: StoredSettings) -> list[str]:
    sentences = []
    if alignment := settings.get("recording", {}).get("alignment"):
        sentences.append(alignment["text"])
    dropouts = [
        finding
        for finding in settings.get("findings", [])
        if finding["kind"] == "dropout" and finding["repair"]
    ]
    if dropouts:
        seconds = sum(finding["duration"] or 0 for finding in dropouts)
        sentences.append(
            f"We left out {counted(len(dropouts), 'dropout')} of the signal "
            f"({seconds:.3g} s)."
        )
    return sentences


def _preparation(applied: StoredSettings) -> list[str]:
    steps = []
    if applied.get("detrend"):
        steps.append("linearly detrended in each epoch")
    if applied.get("highpass"):
        steps.append(f"high-pass filtered at {applied['highpass']:g} Hz")
    if applied.get("notch"):
        freqs = with_and(f"{freq:g}" for freq in applied["notch"])
        steps.append(f"notch filtered at {freqs} Hz")
    if applied.get("resample"):
        steps.append(f"resampled to {applied['resample']:g} Hz")
    sentences = [f"The data were {with_and(steps)}."] if steps else []
    if reject := applied.get("reject"):
        limits = (
            f"{limit / UNITS[kind][0]:g} {UNITS[kind][1]}"
            for kind, limit in reject.items()
        )
        sentences.append(
            f"Epochs that exceeded {' or '.join(limits)} from peak to peak were "
            f"rejected (n = {applied.get('n_rejected', 0)})."
        )
    return sentences


def _cleaning(settings: StoredSettings, papers: Bibliography) -> list[str]:
    cleaning = settings.get("recording", {}).get("cleaning")
    if not cleaning:
        return []
    return [
        "Channels that were flat, noisy or uncorrelated with all others were left out "
        f"({papers.cite(references.BIGDELY_SHAMLO_2015)}). Components of an extended "
        f"Infomax ICA ({papers.cite(references.ABLIN_2018)}) that ICLabel "
        f"({papers.cite(references.PION_TONACHINI_2019)}) classified as eye, muscle or "
        "heart with a probability of at least 0.8 were projected out of the data and "
        "the lead field, and epochs with more than five times the median power were "
        "rejected.",
        describe_cleaning(cleaning),
    ]


def _channels(settings: StoredSettings) -> str:
    recording = settings["recording"]
    types = recording["channel_types"]
    kinds = with_and(sorted({"EEG" if kind == "eeg" else "MEG" for kind in types}))
    details = f"rank {settings['rank']}"
    if "eeg" in types and settings["inverse"] in _INVERSES:
        details = f"average reference, {details}"
    return f"{recording['n_channels']} {kinds} channels ({details})"


def data_sentences(activity: ROIActivity, papers: Bibliography) -> list[str]:
    """Say what was done to the recording, and how much of it was analysed."""
    settings: StoredSettings = dict(activity.settings)
    if "n_channels" in settings.get("recording", {}):
        origin = f"from {_channels(settings)}"
    else:
        origin = f"of {len(activity.names)} regions"
    seconds = len(activity.times) / activity.sfreq
    return [
        *_repairs(settings),
        *_preparation(settings.get("preparation") or {}),
        *_cleaning(settings, papers),
        f"We analysed {counted(len(activity), 'epoch')} of {seconds:.4g} s {origin}, "
        f"sampled at {activity.sfreq:.6g} Hz.",
    ]


def _head(settings: StoredSettings) -> str:
    n_sources = settings.get("n_sources")
    if settings.get("head") != "template":
        return f"The forward model, with {n_sources} sources, was computed separately."
    recording = settings.get("recording", {})
    types = recording.get("channel_types", ["eeg"])
    placed = []
    if "eeg" in types and recording.get("placed_by") == "names":
        placed.append("the electrodes at the standard 10-05 positions")
    elif "eeg" in types:
        placed.append("the electrodes at their positions fitted to its scalp")
    if types != ["eeg"]:
        placed.append("the head placed by the digitized fiducials")
    layers = "three" if "eeg" in types else "single"
    return (
        f"The forward model was a {layers}-layer boundary element model of the "
        f"fsaverage template, with {n_sources} cortical sources of free orientation "
        f"and {with_and(placed)}."
    )


def _inverse(settings: StoredSettings, papers: Bibliography) -> str:
    name = settings["inverse"]
    if name not in _INVERSES:
        method = name.removeprefix("mne ")
        return f"Sources were reconstructed with MNE-Python's {method} method."
    regularization = f"a regularization of {settings['reg']:.3g}"
    if settings.get("cross_validated"):
        regularization += " chosen by spatial cross-validation"
    if settings.get("reg_from_data"):
        regularization += " chosen from the covariance's eigenvalues"
    details = [regularization]
    if name == "lcmv" and settings.get("recipe") == "tuned":
        details.insert(0, f"a covariance that weights all octaves of {_BROAD} alike")
    if settings.get("reduce_rank"):
        details.append("each source's lead field reduced to rank 2")
    if "weight_norm" in settings:
        norm = settings["weight_norm"]
        details.append(_WEIGHTS.get(norm, f"{norm} weights"))
    if name == "dics":
        band = settings.get("dics_band")
        details.append(f"one filter for {hertz(band) if band else 'each frequency'}")
    if settings.get("noise_cov"):
        details.append("whitening by a noise covariance")
    words, paper = _INVERSES[name]
    return (
        f"Sources were reconstructed by {words} ({papers.cite(paper)}), with "
        f"{with_and(details)}."
    )


def _representative(aggregate: str, n_components: float) -> str:
    if aggregate == "mean":
        return "the mean of its sources"
    if aggregate == "central":
        return "its central source"
    if n_components < 1:
        return f"the principal components that hold {n_components:.0%} of its variance"
    if n_components == 1:
        return "its first principal component"
    return f"its first {n_components:g} principal components"


def _regions(settings: StoredSettings, n_regions: int, papers: Bibliography) -> str:
    atlas = settings["atlas"]
    regions = f"{n_regions} regions"
    if atlas.startswith(_DESIKAN_ATLASES):
        citation = papers.cite(references.DESIKAN_2006)
        regions += f" based on the Desikan-Killiany atlas ({citation})"
    elif (name := atlas.split(",")[0]) in ATLASES:  # ", merged" may follow
        citation = papers.cite(_ATLAS_PAPERS[name.rstrip(digits)])
        regions += f" based on the atlas {name} ({citation})"
    elif "." in atlas:  # the name of a file
        regions += f" based on the atlas {atlas}"
    if settings["aggregate"] == "after":
        return (
            "Coupling was computed between single sources and averaged within pairs of "
            f"{regions}."
        )
    kept = _representative(settings["aggregate"], settings["n_components"])
    return f"Each of {regions} was represented by {kept}."


def source_sentences(
    settings: StoredSettings, n_regions: int, papers: Bibliography
) -> list[str]:
    """Say how the regions' signals came from the sensors, if that is known."""
    if "inverse" not in settings:
        return []
    regions = _regions(settings, n_regions, papers)
    if settings["inverse"] == "source estimates":
        return ["The sources had been reconstructed separately.", regions]
    sentences = [_head(settings), _inverse(settings, papers), regions]
    if recipe := settings.get("recipe"):
        sentences.insert(0, f'We used the recipe "{recipe}" of mne-roicouple.')
    return sentences


def filters_clause(filters: Sequence[StoredSettings], aggregate: str) -> str:
    """Say which filters the tuned recipe fitted for a result."""
    described = (
        f"{' plus '.join(map(hertz, each['ranges']))} "
        f"(regularization {each['reg']:.2g})"
        for each in filters
    )
    clause = f"with the beamformer fitted anew to {with_and(described)}"
    if aggregate != "pca":
        return clause
    kept = _representative(aggregate, filters[0]["n_components"])
    return f"{clause} and each region represented by {kept}"
