"""The options that `run_recording` and `run_cohort` share."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from .._utils.checks import check_count, check_number, check_option, check_positive
from .._utils.files import PathLike, to_json
from .._utils.messages import listing
from ..connect.plan import Options
from ..measures.frequencies import as_frequencies, make_bands
from ..results.methods import METHODS
from ..source.aggregate import Aggregation

DEFAULT_METHODS = ("mim", "trgc", "aec")
CHANNEL_TYPES = ("eeg", "meg", "mag", "grad")
INVERSES = ("lcmv", "eloreta", "champagne")
# These options may name a file, and in a cohort one file per subject.
FILE_OPTIONS = ("forward", "atlas", "atlas_names", "noise_cov", "positions")


def method_names() -> list[str]:
    """Return the measures that can be asked for."""
    return [m.name for m in METHODS.values() if m.in_roi_connect] + ["pac_asb"]


def as_list(value: Any) -> list[Any]:
    """Return one item, several or None as a list."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not np.iterable(value) else list(value)


@dataclass
class Settings:
    """What to compute for one recording; `run_recording` describes the fields."""

    method: str | Sequence[str] | None = None
    bands: Mapping[str, tuple[float, float]] | None = None
    fmin: float | None = None
    fmax: float | None = None
    f_phase: float | tuple[float, float] | None = None
    f_amp: float | tuple[float, float] | None = None
    localize: tuple[float, float] | None = None
    conditions: str | Sequence[str] | None = None
    equalize: bool = False
    tmin: float | None = None
    tmax: float | None = None
    duration: float | None = None
    snippet: float | None = None
    remove_evoked: bool = False
    gc_fmax: float | None = None
    gc_n_lags: int | None = None
    ch_type: str | None = None
    bads: Sequence[str] | None = None
    highpass: float | str | None = "auto"
    notch: float | Sequence[float] | str | None = "auto"
    resample: float | None = None
    reject: Mapping[str, float] | None = None
    forward: PathLike | None = None
    atlas: PathLike = "aparc"
    atlas_names: PathLike | None = None
    subjects_dir: PathLike | None = None
    positions: PathLike = "auto"
    noise_cov: PathLike | None = None
    merge: str | Mapping[str, Sequence[str]] | None = None
    regions: Sequence[str] | None = None
    inverse: str = "lcmv"
    n_components: int | float = 3
    reg: float = 0.05
    report: bool = True
    save_activity: bool = False
    random_state: int = 0

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> "Settings":
        """Validate a caller's keywords, and bring each value into one spelling."""
        known = [field.name for field in fields(cls)]
        if unknown := sorted(set(options) - set(known)):
            raise TypeError(
                f"Unknown option {listing(unknown)}. Choose from {listing(known, 50)}."
            )
        settings = cls(**options)
        settings._check_measures()
        settings._check_times()
        settings._check_preparation()
        settings._check_head()
        return settings

    @property
    def methods(self) -> list[str]:
        """The measures to compute."""
        return as_list(self.method) or list(DEFAULT_METHODS)

    def record(self) -> dict[str, Any]:
        """Return the settings as they are stored in JSON."""
        bands = self.bands and [[name, *edges] for name, edges in self.bands.items()]
        return json.loads(
            to_json(asdict(self) | {"method": self.methods, "bands": bands})
        )

    def _check_measures(self) -> None:
        if self.method is not None:
            names = [str(name).lower() for name in as_list(self.method)]
            for name in names or [""]:
                check_option("method", name, method_names())
            self.method = list(dict.fromkeys(names))
        for name in ("fmin", "fmax", "gc_fmax"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))
        Options(self.fmin, self.fmax, bands=self.bands)
        if self.gc_n_lags is not None:
            check_count("gc_n_lags", self.gc_n_lags)
        given = [freqs is not None for freqs in (self.f_phase, self.f_amp)]
        if given != ["pac_asb" in self.methods] * 2:
            raise ValueError(
                "The method pac_asb and the options f_phase= and f_amp= need each "
                "other. Give all three, or none."
            )
        if self.localize is not None:
            if np.shape(self.localize) != (2,):
                raise ValueError(
                    f"localize must be a band such as (8, 13), got {self.localize!r}."
                )
            make_bands(*self.localize)
        check_count("random_state", self.random_state, 0)

    def _check_times(self) -> None:
        names = [str(name) for name in as_list(self.conditions)]
        self.conditions = list(dict.fromkeys(names)) or None
        for name in ("duration", "snippet"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        start = -np.inf if self.tmin is None else check_number("tmin", self.tmin)
        if self.tmax is not None and check_number("tmax", self.tmax) <= start:
            raise ValueError(f"tmax={self.tmax:g} must lie after tmin={start:g}.")

    def _check_preparation(self) -> None:
        check_option("ch_type", self.ch_type, (None, *CHANNEL_TYPES))
        self.bads = [str(name) for name in as_list(self.bads)] or None
        if self.highpass != "auto":
            self.highpass = (
                check_positive("highpass", self.highpass) if self.highpass else None
            )
        if not (isinstance(self.notch, str) and self.notch == "auto"):
            freqs = as_frequencies("notch", as_list(self.notch) or 0)
            self.notch = sorted(freqs[freqs > 0].tolist()) or None
        if self.resample is not None:
            check_positive("resample", self.resample)
        if not isinstance(self.reject, Mapping | None):
            raise TypeError(
                f"reject must be a dict such as {{'eeg': 150e-6}}, got {self.reject!r}."
            )
        for kind, limit in (self.reject or {}).items():
            check_option("channel type in reject", kind, ("eeg", "mag", "grad"))
            check_positive("The limit of reject", limit)

    def _check_head(self) -> None:
        check_option("inverse", self.inverse, INVERSES)
        Aggregation.checked("pca", self.n_components)
        check_number("reg", self.reg)
        self.regions = as_list(self.regions) or None
        for name in (*FILE_OPTIONS, "subjects_dir"):
            value = getattr(self, name)
            if not isinstance(value, str | os.PathLike | None):
                raise TypeError(
                    f"{name} must be a name or a path here, got "
                    f"{type(value).__name__}. Save it to a file, and pass the path."
                )
            if value is not None and is_path(name, value):
                # Workers may run in another folder.
                setattr(self, name, os.path.abspath(os.path.expanduser(value)))


def is_path(option: str, value: PathLike) -> bool:
    """Return whether an option's value is a file rather than a name like "aparc"."""
    if option not in ("atlas", "positions") or not isinstance(value, str):
        return True
    return Path(value).name != value or "{" in value or Path(value).is_file()
