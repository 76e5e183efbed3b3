"""Find out which couplings an analysis can detect in a given recording."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from .._utils.calls import public_call
from .._utils.checks import (
    RandomState,
    check_count,
    check_number,
    check_option,
    check_positive,
    make_rng,
)
from .._utils.messages import Verbose, progress
from ..quality.screen import already_checked
from ..results.methods import find_method
from ..stats.corrections import check_alpha
from .analysis import OwnAnalysis, Procedure
from .detection import Detectability
from .head import HeadError
from .keywords import Keywords
from .plant import CouplingKind, CouplingModel, Host, Planting
from .scene import Pairs, choose_pairs, find_pairs

Extra = bool | Mapping[str, object]
Unit = Literal["dB", "nAm"]

_STRENGTHS = {"dB": (-15, -10, -5, 0, 5, 10), "nAm": (5, 10, 20, 50, 100, 200)}
_NO_STRENGTH = {"dB": -np.inf, "nAm": 0.0}


def _check_strengths(
    strengths: Sequence[float] | float | None, unit: Unit
) -> list[float]:
    """Return the strengths to try, in rising order."""
    check_option("unit", unit, _STRENGTHS)
    given = _STRENGTHS[unit] if strengths is None else np.atleast_1d(strengths).tolist()
    check = check_number if unit == "dB" else check_positive
    if not given:
        raise ValueError("strengths is empty. Give at least one, or pass None.")
    return sorted({check("Each strength", strength) for strength in given})


def _extra(name: str, value: Extra, alpha: float) -> Keywords | None:
    """Return the options of a further analysis, or None if it is not wanted."""
    if isinstance(value, Mapping):
        if taken := sorted({"alpha", "random_state"} & set(value)):
            raise ValueError(f"Pass {taken[0]} to detectability(), not within {name}.")
        return {"alpha": alpha, **value}
    check_option(name, value, (True, False))
    return {"alpha": alpha} if value else None


def _kind(
    method: str | OwnAnalysis, coupling: CouplingKind | None, has_pac_bands: bool
) -> CouplingKind:
    """Return the kind of coupling to plant, by default the one that a measure sees."""
    check_option("coupling", coupling, (None, "phase", "envelope", "pac"))
    measured: CouplingKind
    if callable(method):
        measured = "pac" if has_pac_bands else "phase"
    elif method == "pac_asb":
        measured = "pac"
    else:
        measured = "envelope" if find_method(method).family == "envelope" else "phase"
    kind = coupling or measured
    if (kind == "pac") != has_pac_bands or (measured == "pac") != has_pac_bands:
        raise ValueError(
            "Phase-amplitude coupling takes method='pac_asb' with both f_phase and "
            "f_amp. All other couplings take fmin and fmax."
        )
    return kind


def detectability(
    inst: mne.BaseEpochs | mne.io.BaseRaw,
    method: str | OwnAnalysis = "mim",
    *,
    fmin: float = 8.0,
    fmax: float = 12.0,
    f_phase: float | tuple[float, float] | None = None,
    f_amp: float | tuple[float, float] | None = None,
    strengths: Sequence[float] | float | None = None,
    unit: Unit = "dB",
    pairs: Pairs = None,
    n_repeats: int = 10,
    coupling: CouplingKind | None = None,
    delay: float | tuple[float, float] = (0.05, 0.2),
    source_snr_db: float = 3.5,
    gain_error: float = 0.0,
    position_error: float = 0.0,
    test: Extra = False,
    localize: Extra = False,
    alpha: float = 0.05,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Detectability:
    """Plant couplings in a recording, and see whether its analysis finds them.

    One pair of dipoles at a time is added to a copy of the recording, through its head
    model and at each strength. The whole analysis then runs anew, the inverse included,
    so the planted edge competes with the recording's own noise and couplings.

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The recording, which is not changed.
    method : str | callable
        A method of :func:`~mne_roicouple.roi_connect`, ``"pac_asb"``, or a function
        that turns a recording into a result for all pairs of the same regions.
    fmin, fmax : float
        The band in Hz of both the planted rhythm and the analysis.
    f_phase, f_amp : float | tuple of float | None
        For phase-amplitude coupling, its two rhythms instead.
    strengths : sequence of float | None
        The strengths to try; by default -15 to 10 dB, or 5 to 200 nAm.
    unit : "dB" | "nAm"
        ``"dB"`` is the power of the two dipoles over that of the recording, within the
        band and over all channels: at 0 dB they double it. Deep pairs are then given
        larger dipoles. ``"nAm"`` is the root mean square of each dipole's rhythm, so
        deep pairs are fainter. For PAC, each dipole has the same decibels in its own
        band, and nAm is the size of the larger.
    pairs : list of tuple | None
        The (sender, receiver) regions, which are planted one after the other. None
        draws a random pair for each repeat.
    n_repeats : int
        How often each is planted, with new dipoles, signals and delay.
    coupling : "phase" | "envelope" | "pac" | None
        A delayed copy of a rhythm, rhythms with one envelope and independent phases, or
        a modulated carrier. None is the kind that ``method`` measures.
    delay, source_snr_db, gain_error, position_error
        As in :func:`simulate_phase_coupling`.
    test : bool | dict
        Whether to also run :func:`~mne_roicouple.stats.surrogate_test`, or its options,
        such as ``{"n_surrogates": 199}``.
    localize : bool | dict
        Likewise for :func:`~mne_roicouple.localize_interactions`.
    alpha : float
        The level of both.
    random_state : int | numpy.random.Generator | None
        The seed.
    n_jobs : int | None
        The number of threads; -1 is all cores, and None as many as NumPy uses.
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        Passed to the measure and to :func:`~mne_roicouple.roi_activity`, such as
        ``forward``, ``atlas`` or ``merge``.

    Returns
    -------
    result : Detectability
        The planted edge's rank and direction, and the distance of the strongest edge
        from it, as a table and as curves over strength.

    Notes
    -----
    Where the measure has no direction, that of a planted delay is judged by TRGC
    between the two regions.

    Without ``gain_error`` and ``position_error``, one head model both plants and
    analyses, and the result is an upper bound on what the recording can show.
    """
    _check_request(inst, method, options)
    frequencies: Keywords = {"fmin": fmin, "fmax": fmax}
    is_pac = f_phase is not None or f_amp is not None
    if is_pac:
        if f_phase is None or f_amp is None:
            raise ValueError("Phase-amplitude coupling needs both f_phase and f_amp.")
        frequencies = {"f_phase": f_phase, "f_amp": f_amp}
    kind = _kind(method, coupling, is_pac)
    levels = _check_strengths(strengths, unit)
    n_repeats = check_count("n_repeats", n_repeats)
    error = HeadError(gain_error, position_error)
    check_alpha(alpha)
    procedure = Procedure(
        method,
        frequencies,
        options,
        has_delay=kind == "phase",
        test=_extra("test", test, alpha),
        localize=_extra("localize", localize, alpha),
    )
    pair_rng, plant_rng, test_rng = make_rng(random_state).spawn(3)

    with public_call(verbose, n_jobs) as notes:
        host = Host(inst, options)
        if unit == "nAm" and not isinstance(host.head.forward, mne.Forward):
            raise ValueError(
                "The unit of a Leadfield's sources is unknown. Pass unit='dB', or an "
                "mne.Forward."
            )
        bands = (f_phase, f_amp) if is_pac else (fmin, fmax)
        model = CouplingModel.checked(kind, bands, delay, source_snr_db, host.epochs)
        names = host.head.regions.names
        chosen = _choose(names, pairs, n_repeats, pair_rng)
        centres = _region_centres(host)
        # Only the analysis of the recording as it is logs its decisions and warnings.
        with already_checked(host.findings):
            untouched = procedure.run(host.inst, test_rng)
        streams = plant_rng.spawn(len(chosen))
        work = list(product(range(len(chosen)), [_NO_STRENGTH[unit], *levels]))
        rows = []
        for k, strength in progress(work, "Planting"):
            pair = names[chosen[k, 0]], names[chosen[k, 1]]
            with mne.use_log_level("error"), already_checked(host.findings):
                if strength == _NO_STRENGTH[unit]:  # the first of each pair's strengths
                    planting = host.draw(model, chosen[k], error, streams[k])
                    factor = 0.0
                    trial = untouched
                else:
                    factor = _amplitude_factor(strength, unit, planting)
                    trial = procedure.run(host.planted(planting, factor), test_rng)
                row: dict[str, float | str] = {
                    "strength": strength,
                    "repeat": k % n_repeats,
                }
                row |= _describe_planting(pair, planting, factor)
                rows.append(row | trial.judge(pair, centres, alpha))

    settings = {
        "method": method if isinstance(method, str) else "own analysis",
        "coupling": kind,
        "bands": model.bands,
        "unit": unit,
        "alpha": alpha,
        "n_edges": len(untouched.names) * (len(untouched.names) - 1) // 2,
        "source_snr_db": source_snr_db,
        "notes": notes,
    }
    return Detectability(pd.DataFrame(rows), settings | error.settings)


def _check_request(inst: object, method: object, options: Keywords) -> None:
    """Refuse data, methods and options with which no edge can be planted and ranked."""
    if not isinstance(inst, mne.BaseEpochs | mne.io.BaseRaw):
        raise TypeError(
            f"inst must be mne.Epochs or mne.io.Raw, got {type(inst).__name__}. A "
            "coupling is planted at the sensors, so pass the recording itself."
        )
    if isinstance(method, list | tuple):
        raise TypeError("Pass one method, and call detectability() once for each.")
    if fixed := sorted({"indices", "bands", "freqs", "faverage"} & set(options)):
        raise ValueError(
            f"detectability() ranks all pairs within fmin and fmax, so it takes no "
            f"{fixed[0]}. Choose what is planted with pairs=."
        )


def _region_centres(host: Host) -> dict[str, np.ndarray]:
    """Return each region's mean position; none for a lead field without positions."""
    regions = host.head.regions
    points = host.head.leadfield.positions
    if points is None:
        return {}
    return {
        name: points[members].mean(axis=0)
        for name, members in zip(regions.names, regions.members)
    }


def _amplitude_factor(strength: float, unit: Unit, planting: Planting) -> float:
    """Return the factor that brings dipoles from 0 dB to a strength."""
    if unit == "dB":
        return 10 ** (strength / 20)
    return strength / planting.moment


def _describe_planting(
    pair: tuple[str, str], planting: Planting, factor: float
) -> dict[str, float | str]:
    """Return the table's entries on what was planted."""
    return {
        "sender": pair[0],
        "receiver": pair[1],
        "delay": planting.delay,
        "snr_db": 20 * np.log10(factor) if factor else -np.inf,
        "moment_nam": factor * planting.moment,
    }


def _choose(
    names: list[str], pairs: Pairs, repeats: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the regions of each planting, shape (n_plantings, 2)."""
    if len(names) < 3:
        raise ValueError(
            f"{len(names)} regions leave no other edge to rank the planted one "
            "against. Use at least 3."
        )
    if pairs is None:
        return np.concatenate(
            [choose_pairs(names, 1, None, rng) for _ in range(repeats)]
        )
    found = [choose_pairs(names, 0, [pair], rng) for pair in find_pairs(pairs, names)]
    if not found:
        raise ValueError("pairs is empty. Name a pair, or pass None for random ones.")
    return np.concatenate(found).repeat(repeats, axis=0)
