"""Set up the test of one recording from the options of its measure."""

import inspect
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import scipy.signal

from .._utils.checks import check_option
from .._utils.messages import warn
from ..connect.pac import couple
from ..connect.pac_plan import INDICES, PacOptions, make_pac_plan, pac_signals
from ..connect.plan import Options, make_plan
from ..connect.spectral import activity_for, roi_connect
from ..results.edges import Edges
from ..results.layout import Layout
from ..results.methods import METHODS, Method
from ..source.activity import ROIActivity
from ..source.parts import make_parts
from ..source.signals import Signals, prepare_signals
from .estimators import Bispectral, Estimator, Modulation, Spectral

_SELECTION = {"tmin": None, "tmax": None, "remove_evoked": False}
_PAC = {"f_phase", "f_amp", "antisymmetrize", "normalize", "orthogonalize"}
_PAC |= {"components", "indices", "duration", *_SELECTION}
_SPECTRAL = tuple(inspect.signature(roi_connect).parameters)[2:-1]


def method_to_test(name: Any, options: dict[str, Any]) -> Method:
    """Return a method's row, and refuse the options that a test cannot take."""
    if isinstance(name, list | tuple):
        raise TypeError(
            f"A test takes one method, got {name!r}. Call it once for each."
        )
    name = name.lower() if isinstance(name, str) else name
    check_option("method", name, [row.name for row in METHODS.values() if row.nulls])
    check_option("antisymmetrize", options.get("antisymmetrize", True), (True, False))
    if name == "pac_asb" and not options.get("antisymmetrize", True):
        name = "pac_bispectrum"
    if METHODS[name].family == "pac" and not {"f_phase", "f_amp"} <= set(options):
        raise TypeError(f"{name} needs its frequencies. Pass f_phase= and f_amp=.")
    if options.get("snippet") is not None:
        raise ValueError(
            "A test of one recording uses all its epochs together, and its surrogates "
            "share their bias. Leave out snippet=."
        )
    words = {k: value for k, value in options.items() if isinstance(value, str)}
    if words.get("aggregate") == "after" or (
        words.get("inverse") == "dics" and options.get("dics_band") is None
    ):
        raise ValueError(
            "A test of one recording needs one set of signals per region, which "
            "aggregate='after' and one DICS filter per frequency do not give. Use "
            "aggregate='pca', and with DICS pass dics_band=."
        )
    return METHODS[name]


@dataclass(frozen=True)
class Recording:
    """An activity and the options of a measure."""

    activity: ROIActivity
    method: Method
    options: dict[str, Any]

    @classmethod
    def of(cls, inst: Any, method: Method, options: dict[str, Any]) -> "Recording":
        """Sort the options, and fit the activity if there is none."""
        known = _PAC if method.family == "pac" else _SPECTRAL
        own = {name: value for name, value in options.items() if name in known}
        rest = {name: value for name, value in options.items() if name not in known}
        return cls(activity_for(inst, rest, own.get("duration")), method, own)

    @property
    def _selection(self) -> dict[str, Any]:
        return {name: self.options.get(name, d) for name, d in _SELECTION.items()}

    @property
    def _pac_options(self) -> PacOptions:
        names = ("normalize", "components", "orthogonalize")
        given = {name: self.options[name] for name in names if name in self.options}
        return PacOptions(self.method.name.removeprefix("pac_"), **given)

    def result(self) -> Any:
        """Return the measure, as its own function gives it."""
        if self.method.family != "pac":
            return roi_connect(self.activity, self.method.name, **self.options)
        names = ("f_phase", "f_amp", "indices", "duration")
        given: dict[str, Any] = self._selection | {
            name: self.options.get(name) for name in names
        }
        given |= {"inst": self.activity, "n_jobs": None, "verbose": None, "options": {}}
        return couple(self._pac_options, True, **given).to_connectivity()

    def windows(
        self, regions: np.ndarray | None = None, sensors: bool = False
    ) -> list[Signals]:
        """Return the signals in each time window, cut as the measure cuts them."""
        signals = prepare_signals(
            self.activity, regions, sensors=sensors, **self._selection
        )
        window, step = self.options.get("window"), self.options.get("step")
        wavelets = self.method.family == "envelope"
        wavelets |= self.options.get("mode") == "cwt_morlet"
        if window is not None or not wavelets:
            signals = signals.segments(self.options.get("duration"))
        spans = make_parts(signals, None, window, step).windows
        return [signals.samples(span) for span in spans]

    def estimators(
        self, layout: Layout, planned: np.ndarray | None = None
    ) -> list[Estimator]:
        """Return one estimator per window; ``planned`` marks the epochs to plan on."""
        if not len(layout.rows):
            raise ValueError(
                "indices holds no pair of two different regions, so there is nothing "
                "to test. Choose other pairs."
            )
        edges, method = Edges(layout.names, layout.indices), self.method

        def sample(signals: Signals) -> Signals:
            if planned is None:
                return signals
            return signals.epochs(np.repeat(planned, len(signals.data) // len(planned)))

        if method.family == "pac":
            chosen = self._pac_options
            # Orthogonalization involves all regions, whichever pairs are asked for.
            (signals,) = self.windows(None if chosen.orthogonalize else edges.regions)
            signals = pac_signals(chosen, signals)
            if chosen.orthogonalize:
                signals = replace(signals, data=signals.data[:, edges.regions])
            bands = self.options["f_phase"], self.options["f_amp"]
            pac = make_pac_plan(chosen, sample(signals), *bands, True)
            kind = Modulation if chosen.kind in INDICES else Bispectral
            return [kind(method, signals, edges, layout.rows, pac)]
        names = {field.name for field in fields(Options)} - {"duration"}
        options = Options(**{k: v for k, v in self.options.items() if k in names})
        windows = self.windows(edges.regions)
        plan = make_plan(method, options, sample(windows[0]))
        used = (each if plan.all_components else each.first() for each in windows)
        return [Spectral(method, each, edges, layout.rows, plan) for each in used]


def warn_of_overlap(signals: Signals) -> None:
    """Warn where an epoch begins with the last third or more of the one before."""
    n_epochs, n_times = len(signals.data), len(signals.times) - 1
    if n_epochs < 2 or n_times < 24:
        return
    regions, components = np.argwhere(signals.present())[:4].T
    firsts = np.unique(np.linspace(0, n_epochs - 2, 12).astype(int))
    # Differences do not depend on an epoch's baseline.
    a, b = (
        np.diff(signals.data[e[:, None], regions, components])
        for e in (firsts, firsts + 1)
    )
    shared = scipy.signal.fftconvolve(b, a[..., ::-1], axes=-1)[..., :n_times].sum(
        axis=1
    )
    energy = (a[..., ::-1] ** 2 + b**2).sum(axis=1).cumsum(axis=-1) / 2
    matches = (shared > 0.995 * energy)[:, n_times // 3 :].any(axis=1)
    if matches.mean() > 0.25:
        warn(
            "Neighbouring epochs overlap, so they are not independent and the p-values "
            "will be too small. Cut the epochs without overlap, or pass the continuous "
            "recording."
        )
