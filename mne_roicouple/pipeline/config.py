"""Write the options of an analysis as a file that ``--config`` repeats it from."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict

import numpy as np
import tomli_w

from .._version import __version__
from ..head.channels import UNITS
from .settings import RunSettings

CONFIG_ENDING = "_roicouple.toml"
COHORT_CONFIG = "roicouple_cohort.toml"
# The keywords whose flag has another name
RENAMED = {
    "bands": "band",
    "conditions": "condition",
    "n_jobs": "jobs",
    "n_surrogates": "surrogates",
    "random_state": "seed",
}
MS_PER_SECOND = 1000


def key_of(keyword: str) -> str:
    """Return an option's name in a configuration, which is that of its flag."""
    return RENAMED.get(keyword, keyword).replace("_", "-")


def rounded(value: float) -> float:
    """Return a number without the error that a change of its unit leaves."""
    return float(f"{value:.12g}")


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value if isinstance(value, bool | int | float) else str(value)


def config_text(
    command: str, inputs: Mapping[str, object], settings: RunSettings
) -> str:
    """Return a configuration with the options of the inputs and of the analysis."""
    options = asdict(settings)
    # The command line's words for "none", and its units
    options["highpass"] = settings.highpass or 0
    options["notch"] = settings.notch or 0
    options["align"] = settings.align or "off"
    if isinstance(settings.align, float):
        options["align"] = rounded(MS_PER_SECOND * settings.align)
    if settings.reject:
        limits = settings.reject.items()
        options["reject"] = {kind: rounded(x / UNITS[kind][0]) for kind, x in limits}
    content = {
        key_of(keyword): _plain(value)
        for keyword, value in {**inputs, **options}.items()
        if value is not None
    }
    return (
        f"# Written by mne-roicouple {__version__}. To repeat the analysis:\n"
        f"# mne-roicouple {command} --config THIS_FILE --out FOLDER\n"
        f"{tomli_w.dumps(content)}"
    )
